"""The coefficients of any of PyWavelets' wavelets, periodized, in the nested layout."""

from functools import cached_property

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.operators.base import Operator
from spcam.recon.transforms.wavelets import Wavelet


class WaveletOperator(Operator):
    """`cells` are row-major numbers in the layout. The sides must halve evenly."""

    def __init__(self, shape: Shape, name: str, levels: int, cells: Array) -> None:
        import pywt

        self.shape, self.rows, self._wavelet = shape, len(cells), Wavelet(shape, name, levels)
        self.is_orthogonal = name == "bior1.1" or pywt.Wavelet(name).orthogonal
        places = np.arange(self._wavelet.coarse_size).reshape(shape[0] >> levels, -1)
        for _ in range(levels):
            below, beside, both = np.arange(places.size, 4 * places.size).reshape(3, *places.shape)
            places = np.block([[places, beside], [below, both]])
        self._places = places.ravel()[cells]

    @cached_property
    def lengths(self) -> Array | float:
        if self.is_orthogonal:
            return 1.0
        sizes = self._wavelet.coarse_size << 2 * np.arange(self._wavelet.level)
        starts = np.append(0, np.outer(sizes, [1, 2, 3]))
        atoms = (self._wavelet.adjoint(np.eye(1, self._wavelet.size, at)) for at in starts)
        lengths = np.array([np.linalg.norm(atom) for atom in atoms])
        return lengths[np.searchsorted(starts, self._places, "right") - 1]

    def _flat(self, values: Array) -> Array:
        return np.bincount(self._places, values, self._wavelet.size)[None]

    def forward(self, image: Array) -> Array:
        return self._wavelet.analyse(np.asarray(image, float))[self._places]

    def adjoint(self, values: Array) -> Array:
        return self._wavelet.adjoint(self._flat(values))[0]

    def inverse(self, values: Array) -> Array:
        """The picture whose other coefficients are 0."""
        return self._wavelet.synthesise(self._flat(values))[0]
