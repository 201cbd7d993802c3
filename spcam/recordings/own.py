"""A user's own patterns: any matrix, or binary masks that are too many for one."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import edge_shares
from spcam.recon.forecast import Coverage
from spcam.recon.operators.base import Operator
from spcam.recon.operators.matrix import MatrixOperator
from spcam.recon.operators.packed import PackedOperator
from spcam.recordings.patterns import Family


@dataclass(frozen=True, eq=False)
class Own(Family):
    """Patterns go from 0 to 1, or from -1 to 1 if `signed`. `stored` has one in each row."""

    stored: Array
    signed: bool
    _variants: dict[tuple[bool, bool], "Own"] = field(default_factory=dict, init=False)

    @abstractmethod
    def packed(self, numbers: Array) -> Array:
        """The mirrors that are on, eight to a byte."""

    def as_shown(self, signed: bool, invert: bool) -> "Own":
        """The light that each pattern passes or, if `signed`, that less its complement's."""
        if (signed, invert) not in self._variants:
            is_same = signed == self.signed and not invert
            self._variants[signed, invert] = self if is_same else self._changed(signed, invert)
        return self._variants[signed, invert]

    @abstractmethod
    def _changed(self, signed: bool, invert: bool) -> Self: ...

    @abstractmethod
    def are_complements(self, first: Array, second: Array) -> bool:
        """Whether these patterns add up to a constant, pair by pair."""

    @property
    def is_binary(self) -> bool:
        return True

    @property
    def swing(self) -> int:
        return 1 + self.signed

    @property
    def is_calibrated_by_frames(self) -> bool:
        return self.is_binary

    @cached_property
    def _balanced(self) -> Array:
        lit = np.bitwise_count(self.packed(self.shown)).sum(axis=(1, 2))
        return np.abs(lit / (self.shape[0] * self.shape[1]) - 0.5) < 0.1

    @property
    def balanced(self) -> Array:
        return self._balanced

    def edge_shares(self, picture: Array | None = None) -> Array:
        if not self.is_binary:
            return super().edge_shares(picture)
        return edge_shares(
            self.shape, self.rows, lambda a, b: self.packed(self.shown[a:b]), picture
        )

    def coverage(self, variances: Array) -> Coverage:
        return super().coverage(variances if self.signed else 4 * variances)


@dataclass(frozen=True, eq=False)
class Matrix(Own):
    """Each stored row is a row-major picture."""

    def operator(self, numbers: Array) -> Operator:
        return MatrixOperator(self.stored[numbers], self.shape)

    def packed(self, numbers: Array) -> Array:
        return np.packbits(self.stored[numbers].reshape(-1, *self.shape) > 0, axis=-1)

    @cached_property
    def _is_binary(self) -> bool:
        return bool(np.all((self.stored == 1) | (self.stored == (-1 if self.signed else 0))))

    @property
    def is_binary(self) -> bool:
        return self._is_binary

    def _changed(self, signed: bool, invert: bool) -> Self:
        matrix = self.stored
        if signed != self.signed:
            matrix = 2 * matrix - 1 if signed else (matrix + 1) / 2
        if invert:
            matrix = -matrix if signed else 1 - matrix
        return replace(self, stored=matrix, signed=signed)

    def are_complements(self, first: Array, second: Array) -> bool:
        return bool(np.ptp(self.stored[first] + self.stored[second]) < 1e-6)

    def differences(self, first: Array, second: Array) -> Self:
        """Patterns with three values, such as Haar's, are shown as their + and their − part."""
        matrix = self.stored[first] - self.stored[second]
        return replace(self, shown=np.arange(len(matrix)), stored=matrix, signed=True)


@dataclass(frozen=True, eq=False)
class Masks(Own):
    """Each stored row is a packed frame."""

    def operator(self, numbers: Array) -> Operator:
        return PackedOperator(
            self.shape, len(numbers), lambda a, b: self.stored[numbers[a:b]], -int(self.signed)
        )

    def packed(self, numbers: Array) -> Array:
        return self.stored[numbers]

    @property
    def _all_on(self) -> Array:
        return np.packbits(np.ones(self.shape[1], bool))

    def _changed(self, signed: bool, invert: bool) -> Self:
        stored = self.stored ^ self._all_on if invert else self.stored
        return replace(self, stored=stored, signed=signed)

    def are_complements(self, first: Array, second: Array) -> bool:
        return bool(np.all(self.stored[first] ^ self.stored[second] == self._all_on))
