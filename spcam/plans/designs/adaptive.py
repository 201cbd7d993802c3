"""`adaptive`: each round hashes the Haar details whose posterior variance is largest."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from spcam.errors import InputError
from spcam.hardware.frames import pack
from spcam.plans.designs.banded import Banded, unmixed_sums
from spcam.plans.designs.base import CameraDesign, Request, spans
from spcam.plans.mixing import Mixer
from spcam.recon.adaptive.choosing import choose
from spcam.recon.adaptive.details import Details, turned
from spcam.recon.arrays import Array, Shape
from spcam.recon.banded.budget import full_order, pyramid
from spcam.recon.banded.screening import screened
from spcam.recon.banded.sketch import Sketch
from spcam.recon.banded.tables import Table
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.forecast import Coverage
from spcam.recon.hashing import subkey
from spcam.recon.likelihood import View
from spcam.recon.operators.base import Operator, Stack
from spcam.recon.operators.mixed import MixedTable
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.schedule import LARGE_PATCHES, SMALL_PATCHES
from spcam.recon.solvers.solve import Solver, solve
from spcam.recon.transforms import haar
from spcam.recon.transforms.hadamard import nearest_order

_ROUNDS, _TABLES_IN_A_ROUND = 8, 3
_SMALLEST = 32  # a table spends a frame on the atoms that are not chosen, so it must not be tiny


def _top(shape: Shape, rows: int) -> int:
    """The level that is measured in full: the coarsest whose places fill a table, if that fits."""
    levels, order = range(1, haar.depth(shape) + 1), rows / (_ROUNDS * _TABLES_IN_A_ROUND)
    filling = [k for k in levels if haar.band_size(shape, k) >= 1.3 * max(order, _SMALLEST)]
    return max(*filling, 1, next(k for k in levels if full_order(shape, k) - 1 <= rows / 2))


def _rounds(rows: int, places: int) -> tuple[tuple[int, ...], ...]:
    count = min(_ROUNDS * _TABLES_IN_A_ROUND, max(rows // _SMALLEST, -(-rows // places), 1))
    orders = []
    for left in range(count, 0, -1):
        if rows // left >= 2:
            orders.append(nearest_order(rows // left, -1, 1 / 32))
            rows -= orders[-1]
    step = -(-count // _ROUNDS)
    return tuple(tuple(orders[at : at + step]) for at in range(0, len(orders), step))


@dataclass(frozen=True)
class Adaptive(CameraDesign):
    first_format = 1

    coarse: Table
    #: The orders of each round's tables. Bucket 0 of a table holds the places that are not chosen.
    rounds: tuple[tuple[int, ...], ...]
    key: int
    #: One for each table so far. They belong to a run, not to its plan.
    choices: tuple[Array, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def resolve(cls, request: Request) -> Self:
        shape, rows = request.shape, request.budget
        if request.wavelet != "haar":
            raise InputError("the adaptive design chooses Haar details; leave the wavelet out")
        top = 0 if request.complete else _top(shape, rows)
        coarse = Table(top, "sum", full_order(shape, top), subkey(request.key, 0))
        rounds = _rounds(rows - coarse.rows, haar.band_size(shape, top)) if top else ()
        return cls(shape, coarse, rounds, subkey(request.key, 1))

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_json().items() if name != "choices"}

    @classmethod
    def from_json(cls, shape: Shape, data: dict[str, Any]) -> Self:
        return cls(shape, Table(**data["coarse"]), tuple(map(tuple, data["rounds"])), data["key"])

    @cached_property
    def _first(self) -> Banded:
        return Banded(self.shape, (self.coarse,))

    @cached_property
    def _orders(self) -> list[int]:
        return [order for orders in self.rounds for order in orders]

    @cached_property
    def _levels(self) -> dict[tuple[int, ...], int]:
        """A choice's shape tells its level."""
        return {haar.band_shape(self.shape, k): k for k in range(1, self.coarse.level + 1)}

    def table_ends(self) -> list[int]:
        return np.cumsum([self.coarse.rows, *self._orders]).tolist()

    @property
    def rows(self) -> int:
        return self.table_ends()[-1]

    @property
    def decided_rows(self) -> int:
        return self.table_ends()[len(self.choices)]

    def with_choices(self, choices: tuple[Array, ...]) -> Self:
        fitting = len(choices) <= len(self._orders) and all(
            choice.shape in self._levels
            and choice.dtype.kind == "i"
            and 0 <= choice.min() <= choice.max() < 4 * order
            for choice, order in zip(choices, self._orders, strict=False)
        )
        if not fitting:
            raise InputError("the stored choices do not belong to this plan; use the run's own")
        return replace(self, choices=choices)

    def choose(self, measured: Measurements, spectrum: Spectrum | None = None) -> tuple[Array, ...]:
        done, firsts = len(self.choices), np.cumsum([0, *map(len, self.rounds)]).tolist()
        orders = enumerate(self.rounds[firsts.index(done)], done)
        tables = [(order, subkey(self.key, number)) for number, order in orders]
        details, left = self.details(measured), self.rows - self.decided_rows
        return *self.choices, *choose(details, tables, left, measured.signed_variance)

    def _wiring(self, number: int) -> tuple[int, Array, Array, int, int]:
        """A table's level, buckets, negative pixels, order and key."""
        if number >= len(self.choices):
            raise InputError(
                "an adaptive plan chooses its frames from the readings, so they cannot be listed "
                "beforehand; use spcam capture or acquire, or the banded design"
            )
        choice, key = self.choices[number], subkey(self.key, number)
        level, (buckets, bands) = self._levels[choice.shape], np.divmod(choice, 4)
        # The other places show diagonal atoms, which with their random signs nearly cancel.
        shown = haar.paint(np.where(bands, bands, 3).astype(np.uint8), self.shape, level)
        negative = haar.paint(turned(key, choice.size).reshape(choice.shape), self.shape, level)
        for band, name in enumerate(haar.DETAILS, 1):
            negative ^= (shown == band) & haar.negative_pixels(self.shape, level, name)
        return level, buckets, negative, self._orders[number], key

    def _table_frames(self, number: int, start: int, stop: int) -> Array:
        level, buckets, negative, order, key = self._wiring(number)
        return Mixer(self.shape, level, buckets, order, key).frames(pack(negative), start, stop)

    def operator(self) -> Operator:
        tables = (MixedTable(*self._wiring(number)) for number in range(len(self.choices)))
        return Stack([self._first.operator(), *tables])

    def frames(self, start: int, stop: int) -> Array:
        parts = [
            self._table_frames(number - 1, *rows) if number else self._first.frames(*rows)
            for number, *rows in spans(self.table_ends(), start, stop)
        ]
        return np.concatenate(parts)

    def coverage(self, variances: Array) -> Coverage:
        """That of `banded` with as many rows."""
        known = variances[np.isfinite(variances)]
        sizes = pyramid(self.shape, len(known))
        tables = Banded(self.shape, tuple(Table(*size, key=0) for size in sizes))
        return tables.coverage(np.full(tables.rows, known.mean() if len(known) else np.nan))

    def details(self, measured: Measurements, repair: bool = True) -> Details:
        first, *rest = (measured.part(slice(*rows)) for rows in pairwise([0, *self.table_ends()]))
        (whole,) = self._first.table_sums(first)
        coarse = Sketch(self.shape, [screened(whole, self.shape) if repair else whole])
        noise = float(coarse.bands[coarse.top, "sum"].noise.mean())
        details = Details(self.shape, coarse.top, coarse.coarse(), noise)
        for number, (choice, own) in enumerate(zip(self.choices, rest, strict=False)):
            if np.isfinite(own.signed).any():
                table = Table(
                    self._levels[choice.shape], "x", len(own.signed), subkey(self.key, number)
                )
                details.add(choice, unmixed_sums(table, own, table.key))
        return details

    def view(self, measured: Measurements) -> View:
        return self._first.view(measured)

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        if not self.choices:
            first = measured.part(slice(self.coarse.rows))
            return self._first.recover(first, solver)
        details = self.details(measured, solver.repair)
        solver = replace(solver, groupings=(LARGE_PATCHES, SMALL_PATCHES))
        return Recovery(solve(details, solver, lambda: details.descend(solver.schedule.sweeps)[:2]))
