"""`banded`: coarse levels in full, and three signed hash tables for each finer Haar band."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from spcam.hardware.frames import pack
from spcam.plans.designs.base import FILM_KEYS, CameraDesign, Request, spans
from spcam.plans.mixing import Mixer
from spcam.recon.arrays import Array, Shape
from spcam.recon.banded import budget
from spcam.recon.banded.decode import decode
from spcam.recon.banded.screening import screened, screened_by_picture
from spcam.recon.banded.sketch import Sketch, TableSums
from spcam.recon.banded.tables import Table
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.checks import whole
from spcam.recon.forecast import Coverage
from spcam.recon.hashing import subkey
from spcam.recon.likelihood import View
from spcam.recon.operators.base import Operator, Stack
from spcam.recon.operators.mixed import MixedTable, unmix
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.schedule import LARGE_PATCHES, SMALL_PATCHES
from spcam.recon.solvers.solve import Solver, solve
from spcam.recon.transforms import haar

_THIN = 0.15  # rows for each pixel, below which larger patches see more


def _flip_key(table: Table) -> int:
    return subkey(table.key, 2)


def negative_pixels(shape: Shape, table: Table) -> Array:
    """The pixels that their buckets count negatively."""
    turned = table.assign(shape)[1].reshape(haar.band_shape(shape, table.level)) < 0
    atoms = haar.negative_pixels(shape, table.level, table.band)
    return haar.paint(turned, shape, table.level) ^ atoms


def unmixed_sums(table: Table, measured: Measurements, key: int) -> TableSums:
    """In orthonormal units, from the table's own frames, which were mixed with `key`."""
    buckets, missing = unmix(measured.signed, key, measured.total if table.band == "sum" else None)
    noise = measured.signed_variance / table.buckets / 4**table.level
    return TableSums(table, buckets / 2**table.level, noise, missing)


def _buckets(shape: Shape, table: Table) -> Array:
    return table.assign(shape)[0].reshape(haar.band_shape(shape, table.level))


def _operator(shape: Shape, table: Table) -> MixedTable:
    wiring = table.level, _buckets(shape, table), negative_pixels(shape, table)
    return MixedTable(*wiring, table.buckets, _flip_key(table), table.buckets - table.rows)


_kept_operator = lru_cache(maxsize=32)(_operator)  # for live view


@lru_cache(maxsize=4)
def _flat_values(shape: Shape, table: Table) -> Array:
    """Frames are not quite half on if some buckets are empty, or some atoms cut off."""
    return _operator(shape, table).forward(np.ones(shape))


@lru_cache(maxsize=2)
def _mixer(shape: Shape, table: Table) -> tuple[Mixer, Array]:
    mixer = Mixer(shape, table.level, _buckets(shape, table), table.buckets, _flip_key(table))
    return mixer, pack(negative_pixels(shape, table))


@dataclass(frozen=True)
class Banded(CameraDesign):
    makes_films, first_format = True, 1

    tables: tuple[Table, ...]

    @classmethod
    def resolve(cls, request: Request) -> Self:
        request.refuse_wavelets()
        if request.complete:
            sizes = budget.complete(request.shape)
        elif request.wavelet is None:
            sizes = budget.pixels(request.shape, request.budget)
        else:
            sizes = budget.pyramid(request.shape, request.budget)
        tables = (Table(*size, subkey(request.key, index)) for index, size in enumerate(sizes))
        return cls(request.shape, tuple(tables))

    @classmethod
    def from_json(cls, shape: Shape, data: dict[str, Any]) -> Self:
        tables = tuple(Table(**table) for table in data["tables"])
        for table in tables:
            whole("a table's level", table.level, 0, haar.depth(shape))
        return cls(shape, tables)

    @cached_property
    def _starts(self) -> list[int]:
        return np.cumsum([0, *(table.rows for table in self.tables)]).tolist()

    @property
    def rows(self) -> int:
        return self._starts[-1]

    def landmarks(self) -> Array:
        return np.array(self._starts[1:]) - 1

    def frames(self, start: int, stop: int) -> Array:
        parts = []
        for number, first, last in spans(self._starts[1:], start, stop):
            table = self.tables[number]
            mixer, negative = _mixer(self.shape, table)
            skipped = table.buckets - table.rows
            parts.append(mixer.frames(negative, first + skipped, last + skipped))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def operator(self) -> Operator:
        build = _kept_operator if self.shape[0] * self.shape[1] <= 512**2 else _operator
        return Stack([build(self.shape, table) for table in self.tables])

    def coverage(self, variances: Array) -> Coverage:
        found, pixels = Coverage.even(self.shape, 0, 1), self.shape[0] * self.shape[1]
        for table, own in zip(self.tables, np.split(variances, self._starts[1:-1]), strict=True):
            if known := np.isfinite(own).sum():
                share = (known + table.buckets - table.rows) / haar.band_size(
                    self.shape, table.level
                )
                variance = float(np.nanmean(own)) / pixels
                found += Coverage.of_band(self.shape, table.level, table.band, share, variance)
        return found

    def table_ends(self) -> list[int]:
        return self._starts[1:]

    def table_sums(self, measured: Measurements, count: int | None = None) -> list[TableSums]:
        """Of the first so many tables, or of all, less those that have no reading."""
        sums: list[TableSums] = []
        for table, rows in zip(self.tables[:count], pairwise(self._starts), strict=False):
            own = measured.part(slice(*rows))
            if np.isfinite(own.signed).any() or not sums:
                sums.append(unmixed_sums(table, own, _flip_key(table)))
        return sums

    def view(self, measured: Measurements) -> View:
        """Of the first table, with a pixel for each of its atoms."""
        table, level = self.tables[0], measured.total / (self.shape[0] * self.shape[1])
        values, buckets = measured.signed[: table.rows], _buckets(self.shape, table)
        if buckets.size != table.buckets or any(side % 2**table.level for side in self.shape):
            values = values - level * _flat_values(self.shape, table)
        loads = np.bincount(buckets.ravel(), minlength=table.buckets)[buckets] * 4**table.level

        def transform(own: Array) -> Array:
            return unmix(own, _flip_key(table), 0.0)[0][buckets] / loads

        gain = table.buckets**0.5 * 4**table.level if buckets.size <= table.buckets else None
        return View(0, values, level, transform, gain)

    def fidelity(self, measured: Measurements) -> Sketch:
        return Sketch(self.shape, self.table_sums(measured))

    def in_film(self, turn: int) -> Self:
        tables = (replace(table, key=subkey(table.key, FILM_KEYS + turn)) for table in self.tables)
        return replace(self, tables=tuple(tables))

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        if solver.is_linear and self.tables[0].level:
            return Recovery(Sketch(self.shape, self.table_sums(measured, 1)).linear())
        sums = self.table_sums(measured)
        for rounds_left in range(solver.schedule.screenings * solver.repair, -1, -1):
            sums[0] = screened(sums[0], self.shape) if solver.repair else sums[0]
            sketch = Sketch(self.shape, sums)
            decoder = cache(partial(decode, sketch, solver.schedule.sweeps))
            cleaner = rounds_left and sketch.top and screened_by_picture(sketch, decoder()[0])
            if not cleaner:
                break
            sums = cleaner
        is_thin = self.rows < _THIN * self.shape[0] * self.shape[1]
        solver = replace(solver, groupings=(LARGE_PATCHES if is_thin else SMALL_PATCHES,))
        return Recovery(solve(sketch, solver, decoder, points=not sketch.apart))
