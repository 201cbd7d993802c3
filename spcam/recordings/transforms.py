"""The families of Fourier, cosine and raster patterns."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.forecast import Coverage
from spcam.recon.operators.base import Operator
from spcam.recon.operators.cosine import CosineOperator
from spcam.recon.operators.fourier import FourierOperator
from spcam.recon.operators.pixels import Pixels
from spcam.recon.patterns import Patterns
from spcam.recon.solvers.tv import gradient_sizes
from spcam.recordings.orders import on_grid
from spcam.recordings.patterns import Spectrum

#: The orders that give other pictures, up to a transposition.
ORDERS = {
    "dct": ("row-major", "zigzag-jpeg", "diagonal", "circular", "square"),
    "raster": ("row-major", "snake"),
}


def _in_other_orders(patterns: Spectrum, name: str) -> dict[str, Spectrum]:
    cells = {order: on_grid(order, name, patterns.shape) for order in ORDERS[name]}
    return {
        f'`order="{order}"`': replace(patterns, shown=own[: patterns.rows])
        for order, own in cells.items()
    }


@dataclass(frozen=True, eq=False)
class _Waves(Spectrum):
    has_random_signs, starts_all_on = False, True

    @abstractmethod
    def operator(self, numbers: Array) -> FourierOperator | CosineOperator: ...

    def coverage(self, variances: Array) -> Coverage:
        return Coverage.of_waves(self.operator(self.shown), variances)


@dataclass(frozen=True, eq=False)
class FourierGrid(_Waves):
    """See `FourierOperator` for its cells."""

    def operator(self, numbers: Array) -> FourierOperator:
        return FourierOperator(self.shape, numbers)


@dataclass(frozen=True, eq=False)
class CosineGrid(_Waves):
    def operator(self, numbers: Array) -> CosineOperator:
        return CosineOperator(self.shape, numbers)

    def rivals(self) -> dict[str, Patterns]:
        return {**_in_other_orders(self, "dct")}

    def standardised(self, values: Array, levels: int | None) -> tuple[Self, Array, list[str]]:
        """Coefficients of the orthonormal transform, taken for those of patterns of height 1,
        would leave streaks along both axes."""
        scaled = values * self.every_row.lengths
        ways: list[Spectrum] = [self, *_in_other_orders(self, "dct").values()]
        if gradient_sizes(self.linear(scaled))[1] < min(
            gradient_sizes(x.linear(values))[1] for x in ways
        ):
            return self, scaled, ["patterns of length 1"]
        return self, values, ["patterns of height 1"]


@dataclass(frozen=True, eq=False)
class RasterGrid(Spectrum):
    shows_offset, usual_pairing = False, "differenced"

    def operator(self, numbers: Array) -> Operator:
        return Pixels(self.shape, numbers)

    def rivals(self) -> dict[str, Patterns]:
        return {**_in_other_orders(self, "raster")}

    @property
    def balanced(self) -> Array:
        return np.zeros(self.rows, bool)

    def coverage(self, variances: Array) -> Coverage:
        known = variances[np.isfinite(variances)]
        return Coverage.even(self.shape, len(known) / np.prod(self.shape), float(known.mean()))
