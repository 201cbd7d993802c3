"""What the `banded` design knows of a picture: bucket sums and their noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spcam.recon import threads
from spcam.recon.arrays import Array, Shape
from spcam.recon.banded.tables import Table
from spcam.recon.jit import kernel
from spcam.recon.transforms import haar
from spcam.recon.transforms.hadamard import Hadamard


@dataclass(frozen=True)
class TableSums:
    """A table's bucket sums, and the variance of one.

    If some of the Hadamard mixtures behind them are `missing`, `sums` has zero for those.
    """

    table: Table
    sums: Array
    noise: float
    missing: Array | None = None

    def guess(self) -> tuple[Array, float]:
        """Unbiased sums, with the missing mixtures counted as noise."""
        if self.missing is None:
            return self.sums, self.noise
        share = 1 - float(self.missing.mean())
        mean = self.sums.mean() if self.table.band == "sum" else 0.0  # mixture 0 is never missing
        sums = mean + (self.sums - mean) / share
        return sums, self.noise / share + (1 - share) * float(np.mean((sums - mean) ** 2))

    def completed(self, expected: Array) -> Array:
        """The sums, with the missing mixtures taken from `expected` ones."""
        matrix = Hadamard.of_order(self.table.buckets)
        return self.sums + matrix.unmix(matrix.mix(expected) * self.missing)


@dataclass(frozen=True)
class BandSketch:
    """All tables of one band, with their buckets numbered in one sequence.

    `slots[t, i]` is twice the bucket of coefficient i in table t, plus 1 if its sign is negative.
    Table t owns the buckets from `starts[t]` up to `starts[t + 1]`.
    """

    slots: Array
    starts: Array
    loads: Array
    sums: Array
    noise: Array

    def add_up(self, values: Array, signed: bool = True) -> Array:
        """The bucket sums that these coefficients would give."""
        halves = np.zeros(2 * len(self.sums))
        _scatter(self.slots, values.ravel(), halves)
        return halves[::2] - halves[1::2] if signed else halves[::2] + halves[1::2]


@kernel
def _scatter(slots: Array, values: Array, halves: Array) -> None:
    for table in range(len(slots)):
        for i in range(len(values)):
            halves[slots[table, i]] += values[i]


@kernel
def _project(
    values: Array, slots: Array, starts: Array, loads: Array, sums: Array, slack: Array, dual: Array
) -> None:
    """One Gauss-Seidel sweep towards the least |change|² + Σ misfit² / slack, from `dual`."""
    halves = np.empty(2 * len(sums), np.float32)
    for bucket in range(len(sums)):
        halves[2 * bucket], halves[2 * bucket + 1] = dual[bucket], -dual[bucket]
    for table in range(len(slots)):
        for i in range(len(values)):
            values[i] += halves[slots[table, i]]
    halves[:] = 0
    for table in range(len(slots)):
        slot = slots[table]
        for i in range(len(values)):
            halves[slot[i]] += values[i]
        for b in range(starts[table], starts[table + 1]):
            misfit = sums[b] - halves[2 * b] + halves[2 * b + 1] - slack[b] * dual[b]
            step = misfit / (loads[b] + slack[b]) if loads[b] else 0.0
            dual[b] += step
            halves[2 * b], halves[2 * b + 1] = step, -step
        for i in range(len(values)):
            values[i] += halves[slot[i]]


@lru_cache(maxsize=16)
def _wiring(shape: Shape, tables: tuple[Table, ...]) -> tuple[Array, Array, Array]:
    starts = np.cumsum([0, *(table.buckets for table in tables)])
    slots = np.empty((len(tables), haar.band_size(shape, tables[0].level)), np.uint32)
    for slot, table, start in zip(slots, tables, starts, strict=False):
        bucket, sign = table.assign(shape)
        slot[:] = 2 * (bucket + start) + (sign < 0)
    return slots, starts, np.bincount(slots.ravel() >> 1, minlength=starts[-1])


class Sketch:
    """Bucket sums by (level, band), in orthonormal units. It is a `DataFidelity`."""

    is_uniform, sweeps = True, 3

    def __init__(self, shape: Shape, measured: Iterable[TableSums]) -> None:
        self.shape = shape
        self.groups: dict[tuple[int, str], list[TableSums]] = {}
        for entry in measured:
            self.groups.setdefault((entry.table.level, entry.table.band), []).append(entry)
        self.bands = {}
        for name, group in self.groups.items():
            tables = tuple(entry.table for entry in group)
            sums, noises = zip(*(entry.guess() for entry in group), strict=True)
            noise = np.repeat(noises, [table.buckets for table in tables])
            self.bands[name] = BandSketch(*_wiring(shape, tables), np.concatenate(sums), noise)
        self.top = next(level for level, band in self.bands if band == "sum")
        first = self.groups[self.top, "sum"][0]
        self.noise_variance = first.noise
        #: Whether each sum of the top level has a bucket to itself.
        self.apart = first.table.buckets >= haar.band_size(shape, self.top)
        self.complete = self.top == 0 and self.apart and first.missing is None
        self._duals = {name: np.zeros(len(band.sums)) for name, band in self.bands.items()}
        self._canvas = np.zeros([n << self.top for n in haar.band_shape(shape, self.top)], "f4")

    def coarse(self) -> Array:
        """The sums of the top level, each read from its buckets as if it had them to itself."""
        base = self.bands[self.top, "sum"]
        shares = base.sums / np.maximum(base.loads, 1)
        return shares[base.slots >> 1].mean(axis=0).reshape(haar.band_shape(self.shape, self.top))

    def linear(self) -> Array:
        """The coarse picture, enlarged."""
        means = self.coarse() / haar.coverage(self.shape, self.top) / 2**self.top
        return haar.paint(means, self.shape, self.top)

    @staticmethod
    def _known(band: BandSketch, group: list[TableSums], values: Array) -> tuple[Array, Array]:
        """Sums and their noise, such that a missing mixture does not pull at `values`."""
        if all(entry.missing is None for entry in group):
            return band.sums, band.noise
        expected = np.split(band.add_up(values), band.starts[1:-1])
        sums = [
            e.sums if e.missing is None else e.completed(x)
            for e, x in zip(group, expected, strict=True)
        ]
        return np.concatenate(sums), np.repeat([e.noise for e in group], np.diff(band.starts))

    def prox(self, image: Array, variance: float) -> Array:
        """See `DataFidelity`. Each call goes on from the last answer, so they converge."""
        inside = np.s_[: self.shape[0], : self.shape[1]]
        self._canvas[inside] = image
        pyramid = haar.analyse(self._canvas, self.top) or [self._canvas[None].copy()]

        def project(key: tuple[int, str]) -> None:
            (level, name), band = key, self.bands[key]
            height, width = haar.band_shape(self.shape, level)
            view = pyramid[level - 1][haar.BANDS.index(name), :height, :width]
            values, dual = view.flatten(), self._duals[level, name]
            sums, noise = self._known(band, self.groups[level, name], values)
            _project(values, band.slots, band.starts, band.loads, sums, noise / variance, dual)
            view[:] = values.reshape(view.shape)

        threads.each(project, sorted(self.bands), image.size // 16)
        nearest = haar.synthesise(pyramid, self._canvas.shape) if self.top else pyramid[0][0]
        # Outside the picture the canvas is black. What leaks there is pushed back next time.
        self._canvas -= nearest
        return nearest[inside]
