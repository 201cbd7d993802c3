"""Haar coefficients in the nested layout."""

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.operators.base import Operator
from spcam.recon.transforms import haar


class HaarOperator(Operator):
    """The orthonormal coefficients at `cells`, which are row-major numbers in the layout."""

    is_orthogonal = True

    def __init__(self, shape: Shape, levels: int, cells: Array) -> None:
        self.shape, self.rows, self._levels, self._cells = shape, len(cells), levels, cells

    @property
    def lengths(self) -> float:
        return 1.0

    def forward(self, image: Array) -> Array:
        return haar.nest(haar.analyse(image, self._levels)).ravel()[self._cells]

    def adjoint(self, values: Array) -> Array:
        grid = np.bincount(self._cells, values, self.shape[0] * self.shape[1]).reshape(self.shape)
        return haar.synthesise(haar.unnest(grid, self._levels), self.shape)
