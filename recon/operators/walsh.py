"""Rows of Sylvester's Hadamard matrix, by the fast Walsh-Hadamard transform."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.operators.base import Operator
from spcam.recon.transforms.hadamard import fwht


class WalshOperator(Operator):
    """Entry (k, pixel) is (-1)^popcount(patterns[k] & codes[pixel]). No pattern is listed twice."""

    def __init__(self, codes: Array, patterns: Array) -> None:
        self.shape, self.rows = codes.shape, len(patterns)
        self._codes, self._patterns = codes, patterns
        self._order = 1 << int(codes.max()).bit_length()
        self.is_orthogonal = self._order == codes.size

    def _transform(self, values: Array, source: Array, target: Array) -> Array:
        line = np.zeros(self._order)
        line[source] = values
        return fwht(line)[target]

    def forward(self, image: Array) -> Array:
        return self._transform(image, self._codes, self._patterns)

    def adjoint(self, values: Array) -> Array:
        return self._transform(values, self._patterns, self._codes)
