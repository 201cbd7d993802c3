"""The two ways to show a block of rows: mixed binary frames, and bit planes of grey patterns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from spcam.hardware.frames import pack
from spcam.plans.mixing import Mixer, pack_cells
from spcam.plans.sparse.parts import Part, Tiles
from spcam.recon.arrays import Array
from spcam.recon.hashing import subkey
from spcam.recon.operators.mixed import unmix
from spcam.recon.sparse.blocks import Block, Tests
from spcam.recon.transforms.hadamard import nearest_order

PLANES = 8


@lru_cache(maxsize=4096)
def _order(buckets: int) -> int:
    """Stored plans depend on this choice."""
    return nearest_order(buckets, +1, 1 / 32)


@dataclass(frozen=True)
class Mixed:
    """Hash tables over tiles. Each table is mixed once for its sums, and once for each bit test
    with the sign turned where the bit is set."""

    part: Tiles
    block: Tests
    key: int

    @cached_property
    def _orders(self) -> Array:
        sizes, which = np.unique(np.diff(self.block.family.starts), return_inverse=True)
        return np.array([_order(size) for size in sizes.tolist()])[which]

    @cached_property
    def _starts(self) -> Array:
        return np.concatenate([[0], np.cumsum(self._orders)]) * (1 + self.block.bits)

    @property
    def count(self) -> int:
        return int(self._starts[-1])

    def frames(self, start: int, stop: int) -> Iterator[Array]:
        while start < stop:
            table = int(np.searchsorted(self._starts, start, side="right")) - 1
            order = int(self._orders[table])
            test, row = divmod(start - int(self._starts[table]), order)
            mixer, negative = _table(self, table)
            last = min(order, row + stop - start)
            yield mixer.frames(negative ^ _bit_signs(self.part, test), row, last)
            start += last - row

    def read(self, signed: Array, variance: float) -> tuple[Array, float]:
        """The block's rows, and the largest variance among them."""
        rows, worst = [], 0.0
        sizes = np.diff(self.block.family.starts)
        for table, values in enumerate(np.split(signed, self._starts[1:-1])):
            key = subkey(self.key, table)
            tests = values.reshape(1 + self.block.bits, -1)
            sums = np.array([unmix(test, key)[0] for test in tests]).T[: sizes[table]]
            sums[:, 1:] = (sums[:, :1] - sums[:, 1:]) / 2
            rows.append(sums.ravel())
            # A missing row is noise as large as the others are, on average.
            lost = np.mean(np.isnan(tests)) * np.mean(np.nan_to_num(tests) ** 2)
            worst = max(worst, (variance + lost) / tests.shape[1])
        level = self.part.geometry[0]
        return np.concatenate(rows) / 2**level, worst / 4**level


@lru_cache(maxsize=2)
def _table(encoding: Mixed, table: int) -> tuple[Mixer, Array]:
    shape, family = encoding.part.shape, encoding.block.family
    level, entries, negative = encoding.part.geometry
    number = np.array([[table]])
    order, key = int(encoding._orders[table]), subkey(encoding.key, table)
    turned = np.broadcast_to(family.sign(number, entries), entries.shape) < 0
    mixer = Mixer(shape, level, family.bucket(number, entries), order, key)
    return mixer, pack(negative) ^ pack_cells(turned, shape, level)


@lru_cache(maxsize=32)
def _bit_signs(part: Tiles, test: int) -> Array:
    level, entries, _ = part.geometry
    return pack_cells((2 * entries >> test & 1).astype(bool), part.shape, level)


@dataclass(frozen=True)
class Grey:
    """Any rows. Each pattern is scaled to its own peak, rounded to 2^PLANES levels from -peak to
    +peak, and shown as that many binary frames, the most significant first."""

    part: Part
    block: Block

    @property
    def count(self) -> int:
        return PLANES * self.block.rows

    def _patterns(self, start: int, stop: int) -> Iterator[tuple[Array, Array, Array]]:
        """Exact patterns, their rounded codes and each one's step, a few at a time."""
        batch = max(1, 2**20 // (self.part.shape[0] * self.part.shape[1]))
        for first in range(start, stop, batch):
            exact = self.part.adjoint(self.block.dense(first, min(first + batch, stop)))
            steps = np.abs(exact).max(axis=(1, 2), keepdims=True) / (2**PLANES - 1)
            # Levels are the odd multiples of a step, so zero is a tie, and symmetric wavelets make
            # more. The odd offset settles them the same way whatever a machine's last digit is.
            codes = exact / (2 * np.maximum(steps, 1e-300)) + (2 ** (PLANES - 1) + 1.2345e-4)
            yield exact, codes.astype(np.uint8), steps

    def frames(self, start: int, stop: int) -> Iterator[Array]:
        at = start - start % PLANES
        masks = (1 << np.arange(PLANES)[::-1]).astype(np.uint8)[:, None, None]
        for _, codes, _ in self._patterns(start // PLANES, -(-stop // PLANES)):
            planes = np.concatenate(pack(codes[:, None] & masks))
            yield planes[max(start - at, 0) : stop - at]
            at += len(planes)

    def _rounded(self, start: int, stop: int) -> Iterator[tuple[Array, Array, Array]]:
        for exact, codes, steps in self._patterns(start, stop):
            yield exact, (2.0 * codes - (2**PLANES - 1)) * steps, steps.ravel()

    def read(self, signed: Array, variance: float, guess: Array) -> tuple[Array, float]:
        """The block's rows and their largest variance, less the error that the rounding would
        make on the picture `guess`. A row with a missing plane is taken from that picture."""
        weights = 2.0 ** np.arange(PLANES)[::-1]
        parts = [
            (np.tensordot(exact, guess), np.tensordot(shown, guess), steps)
            for exact, shown, steps in self._rounded(0, self.block.rows)
        ]
        wanted, expected, steps = map(np.concatenate, zip(*parts, strict=True))
        surprise = np.nan_to_num(signed.reshape(-1, PLANES) @ weights * steps - expected)
        return wanted + surprise, variance * float(weights @ weights * steps.max() ** 2)

    def rounding(self) -> tuple[float, float]:
        """The squared error of the rounding, and the squared patterns, over up to 32 rows."""
        error = energy = 0.0
        for row in np.unique(np.arange(32) * self.block.rows // 32).tolist():
            ((exact, shown, _),) = self._rounded(row, row + 1)
            error, energy = error + np.sum((shown - exact) ** 2), energy + np.sum(exact**2)
        return error, energy
