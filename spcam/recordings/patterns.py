"""What every family of patterns behind a recording has; and Hadamard's."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from spcam.recon import walsh
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.forecast import Coverage
from spcam.recon.likelihood import View
from spcam.recon.operators.base import Operator
from spcam.recon.operators.walsh import WalshOperator
from spcam.recon.patterns import Patterns, Recovery, System
from spcam.recon.solvers import rowspace
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.rowspace import RowSpace
from spcam.recon.solvers.solve import Solver, solve
from spcam.recordings.orders import named, natural_numbers

#: Every family and order that gives another sequence of Hadamard patterns, up to a transposition.
SEQUENCES = (
    ("hadamard", "natural"), ("walsh", "row-major"), ("hadamard", "sequency"),
    ("walsh", "zigzag-jpeg"), ("walsh", "zigzag-natural"), ("walsh", "diagonal"),
    ("walsh", "cake-cutting-rows"), ("walsh", "cake-cutting-natural"),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Family(Patterns):
    """`shown` numbers the patterns in the order of the readings."""

    shape: Shape
    shown: Array
    _spaces: dict[bytes, RowSpace] = field(default_factory=dict, init=False)

    #: Whether pattern 0 is all-on, and each of the others passes half of the light.
    starts_all_on: ClassVar[bool] = False
    #: Whether a constant in all values would print a pattern, by which it can be found.
    shows_offset: ClassVar[bool] = True
    #: The only way to take its readings, if there is just one.
    usual_pairing: ClassVar[str | None] = None

    @property
    def is_calibrated_by_frames(self) -> bool:
        """Whether a pattern and its complement add up to all-on."""
        return self.starts_all_on

    def standardised(self, values: Array, levels: int | None) -> tuple["Family", Array, list[str]]:
        """The patterns and values in our convention, where groups differ; and what was found."""
        return self, values, []

    @property
    def rows(self) -> int:
        return len(self.shown)

    @property
    def has_repeats(self) -> bool:
        """As the patterns of a stream may."""
        return len(np.unique(self.shown)) < self.rows

    @abstractmethod
    def operator(self, numbers: Array) -> Operator:
        """For some of the patterns."""

    def space(self, known: Array) -> RowSpace:
        """For the patterns `shown[known]`. The pictures of a video share it."""
        if known.tobytes() not in self._spaces:
            if len(self._spaces) > 1:
                self._spaces.popitem()
            self._spaces[known.tobytes()] = rowspace.of_operator(self.operator(self.shown[known]))
        return self._spaces[known.tobytes()]

    @cached_property
    def every_row(self) -> Operator:
        return self.operator(self.shown)

    def linear(self, values: Array) -> Array:
        """The plain picture from the first so many values. NaN counts as 0."""
        every = np.nan_to_num(np.pad(values[: self.rows], (0, max(self.rows - len(values), 0))))
        return self.space(np.ones(self.rows, bool)).linear(every)

    def nearly_known(self, values: Array) -> Array:
        """The rows that have values; or all, if few have none, so that checks can share a space."""
        known = np.isfinite(values)
        return known | (known.mean() > 0.9)

    def without_offset(
        self, values: Array, used: Array, by_smoothness: bool = False, sure: bool = False
    ) -> tuple[Array, float]:
        """The values less any constant that is in them all, and their picture's total."""
        is_centred = self.swing == 2 and self.balanced.any()
        own = np.nan_to_num(values, nan=0 if is_centred else float(np.nanmean(values)))[used]
        offset = rowspace.fitted_offset(space := self.space(used), own)
        if offset is None and by_smoothness and self.shows_offset:
            offset = rowspace.smoothest_offset(space, own, sure)
        own -= offset or 0
        if space.is_exact or space.inverse:
            return values - (offset or 0), float(space.linear(own).sum())
        return values - (offset or 0), self._level(own, used) * self.shape[0] * self.shape[1]

    @cached_property
    def _flat(self) -> Array:
        return self.signed_of(np.ones(self.shape))

    def _level(self, values: Array, used: Array) -> float:
        """Of the flat picture that comes nearest to the values of these rows."""
        flat = self._flat[used]
        return float(flat @ values / (flat @ flat or np.inf))

    def view(self, measured: Measurements) -> View | None:
        if self.every_row.is_orthogonal:
            return super().view(measured)
        used, level = self.nearly_known(measured.signed), measured.total / np.prod(self.shape)
        space = self.space(used)
        return View(
            0,
            measured.signed - level * self._flat,
            level,
            lambda values: space.linear(values[used]),
            float(np.exp(np.log(space.gains).mean())) if space.is_exact else None,
            unexplained=(lambda values: space.unexplained(values[used])) if space.spare else None,
        )

    def signed_of(self, image: Array) -> Array:
        return self.every_row.forward(image)

    def system(self, measured: Measurements) -> System:
        return System(self.every_row, measured.signed, measured.variances)

    def fidelity(self, measured: Measurements) -> DataFidelity:
        space = self.space(known := np.isfinite(measured.signed))
        if space.is_direct:
            return super().fidelity(measured)
        noise = np.sqrt(measured.signed_variance)
        return space.fidelity(space.coordinates(measured.signed[known]), noise)

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        space = self.space(known := np.isfinite(measured.signed))
        if solver.is_linear and space.inverse:
            return Recovery(space.linear(measured.signed[known]))
        return Recovery(solve(self.fidelity(measured), solver))


@dataclass(frozen=True, eq=False)
class Spectrum(Family):
    """A full orthogonal set, whose patterns are the cells of a grid as large as the picture."""


@dataclass(frozen=True, eq=False)
class HadamardGrid(Spectrum):
    """Cell (i, j) is row i of one Hadamard matrix down the picture, times row j of one across."""

    by_sequency: bool

    has_random_signs, starts_all_on = False, True

    def _natural(self, numbers: Array) -> Array:
        return natural_numbers(self.shape)[numbers] if self.by_sequency else numbers

    def operator(self, numbers: Array) -> Operator:
        return WalshOperator(walsh.pixel_codes(self.shape), self._natural(numbers))

    @cached_property
    def walsh_numbers(self) -> Array:
        return self._natural(self.shown)

    def rivals(self) -> dict[str, Patterns]:
        return {
            f'`patterns="{name}"` `order="{order}"`': _in_order(name, order, self.shape, self.rows)
            for name, order in SEQUENCES
        }

    def edge_shares(self, picture: Array | None = None) -> Array:
        return walsh.edge_shares(self.shape, self.walsh_numbers, picture)

    def coverage(self, variances: Array) -> Coverage:
        return walsh.coverage(self.shape, self.walsh_numbers, variances)


@lru_cache(maxsize=len(SEQUENCES))
def _in_order(name: str, order: str, shape: Shape, count: int) -> HadamardGrid:
    return HadamardGrid(shape, named(order, name, shape)[:count], name == "walsh")
