"""What an adaptive run knows: hash tables over only some of the Haar details.

A table has one level. Its *choice* gives each place of that level a number: 4 x bucket + band,
or 0 if no atom is chosen there. Atoms of one place overlap, so a table has at most one of them.
"""

from dataclasses import dataclass

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.banded.passing import Beliefs
from spcam.recon.banded.prior import adapt, predict
from spcam.recon.banded.sketch import BandSketch, TableSums
from spcam.recon.constants import PRIOR
from spcam.recon.hashing import coins, subkey
from spcam.recon.transforms import haar


def turned(key: int, places: int) -> Array:
    """The places whose atoms count negatively in the table with this key."""
    return coins(subkey(key, 1), places)


@dataclass(frozen=True)
class _Measured:
    """`details` are numbered through the three bands of the level. Bucket 0 is of no use."""

    details: Array
    buckets: Array
    signs: Array
    found: TableSums
    dual: Array
    loads: Array


class Details:
    """The coarse sums and the tables measured so far. It is a `DataFidelity`."""

    complete, is_uniform, sweeps = False, True, 3

    def __init__(self, shape: Shape, top: int, sums: Array, noise: float) -> None:
        self.shape, self.top, self._sums = shape, top, sums.astype(np.float32)
        self.noise_variance = noise
        self._tables: dict[int, list[_Measured]] = {level: [] for level in range(top, 0, -1)}

    def add(self, choice: Array, found: TableSums) -> None:
        places, (buckets, bands) = np.flatnonzero(choice), np.divmod(choice[choice > 0], 4)
        signs = 1 - 2 * turned(found.table.key, choice.size)[places]
        details, dual = (bands - 1) * choice.size + places, np.zeros(len(found.sums))
        if len(places):
            loads = np.maximum(np.bincount(buckets, minlength=len(dual)), 1)
            table = _Measured(details, buckets, signs, found, dual, loads)
            self._tables[found.table.level].append(table)

    def _sketch(self, level: int) -> tuple[Array, BandSketch]:
        """The details that are in any table, and their buckets. Row t of the slots is a detail's
        t-th table; if it has fewer, that is a bucket whose noise drowns everything."""
        tables = self._tables[level]
        details, counts = np.unique(np.concatenate([t.details for t in tables]), return_counts=True)
        slots, used = np.zeros((counts.max(), len(details)), np.uint32), np.zeros_like(counts)
        starts = np.cumsum([0, *(len(table.dual) for table in tables)])
        for table, start in zip(tables, starts, strict=False):
            which = np.searchsorted(details, table.details)
            slots[used[which], which] = 2 * (start + table.buckets) + (table.signs < 0)
            used[which] += 1
        sums, noises = zip(*(table.found.guess() for table in tables), strict=True)
        loads = np.bincount(slots.ravel() >> 1, minlength=starts[-1])
        noise = np.repeat(noises, np.diff(starts))
        loads[0], noise[0] = 0, 1e9
        return details, BandSketch(slots, starts, loads, np.concatenate(sums), noise)

    def _infer(self, sums: Array, level: int, sweeps: int) -> tuple[Array, Array]:
        """The level's four bands, by message passing, and the variances of the three details."""
        bands, starts = predict(sums, self.shape, level)
        start = np.array(starts, np.float32)
        if not self._tables[level]:
            return bands, start
        details, sketch = self._sketch(level)
        unexplained, used = sketch.sums - sketch.add_up(bands[1:].flat[details]), sketch.loads > 0
        expected, noise = sketch.add_up(start.flat[details], signed=False)[used], sketch.noise[used]
        weight = expected / (expected + expected.mean() + noise) ** 2
        signal = max((unexplained[used] ** 2 - noise) @ weight, 0.1 * noise @ weight)
        start *= max(signal / (expected @ weight), 1e-6) ** PRIOR.trust
        beliefs, variance = Beliefs(sketch, unexplained, start.flat[details]), start
        for _ in range(sweeps):
            beliefs.sweep(variance.flat[details])
            found = variance.copy()
            found.flat[details] = beliefs.mean**2 + beliefs.variance
            energy = dict(zip(haar.DETAILS, found, strict=True))
            variance = np.array([adapt(n, s, energy) for n, s in zip(energy, start, strict=True)])
        bands[1:].flat[details] += beliefs.mean
        variance.flat[details] = beliefs.variance
        return bands, variance

    def descend(self, sweeps: int) -> tuple[Array, float, dict[int, Array]]:
        """The picture, the rms error that it is expected to have, and each level's variances."""
        sums, variances = self._sums, {}
        for level in self._tables:
            bands, variances[level] = self._infer(sums, level, sweeps)
            sums = haar.merge(bands, haar.band_shape(self.shape, level - 1))
        squared_error = sum(float(variance.sum()) for variance in variances.values())
        return sums, float(np.sqrt(squared_error / sums.size)), variances

    def unmeasured(self, level: int) -> tuple[Array, Array]:
        """For each detail, (3, height, width): the share of it that its buckets leave open, and
        the variance that is left from those which it had to itself, or infinity."""
        shape = 3, *haar.band_shape(self.shape, level)
        share, precision = np.ones(shape, np.float32), np.full(shape, 1e-30)
        for table in self._tables[level]:
            loads, noise = table.loads[table.buckets], table.found.guess()[1]
            share.flat[table.details] *= 1 - 1 / loads
            precision.flat[table.details] += (loads == 1) / (noise + 1e-20)
        return share, 1 / precision

    def linear(self) -> Array:
        ground = self._sums / haar.coverage(self.shape, self.top) / 2**self.top
        return self.prox(haar.paint(ground, self.shape, self.top).astype(np.float32), 1e12)

    def prox(self, image: Array, variance: float) -> Array:
        """See `DataFidelity`. Each call is one more Gauss-Seidel sweep, from the last answer."""
        pyramid = haar.analyse(image, self.top)
        pyramid[-1][0] += (self._sums - pyramid[-1][0]) * (
            variance / (variance + self.noise_variance)
        )
        for level, tables in self._tables.items():
            values = pyramid[level - 1][1:].reshape(-1)
            for table in tables:
                values[table.details] += table.signs * table.dual[table.buckets]
            for table in tables:
                found, size = table.found, len(table.dual)
                seen = np.bincount(table.buckets, table.signs * values[table.details], size)
                seen[0] = found.sums[0]
                sums = found.sums if found.missing is None else found.completed(seen)
                slack = found.noise / variance
                step = (sums - seen - slack * table.dual) / (table.loads + slack)
                table.dual[:] += step
                values[table.details] += table.signs * step[table.buckets]
        return haar.synthesise(pyramid, self.shape)
