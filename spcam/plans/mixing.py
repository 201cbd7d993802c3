"""Half-on binary frames that carry the buckets of a hash table.

Every pixel belongs to one bucket and has a sign. Frame r turns a mirror on where
sign x H[r, bucket] x flip[r] is +1, for a Hadamard matrix H. The flips are coin tosses: they
turn any error of the baseline into weak white noise, where it would else pile up in a few buckets.
"""

from functools import cache

import numpy as np

from spcam.hardware.frames import pack, unpack
from spcam.recon.arrays import Array, Shape
from spcam.recon.hashing import coins
from spcam.recon.transforms.hadamard import Hadamard, gray


@cache
def _widened(level: int) -> Array:
    """For each byte, the bytes that have each of its bits 2^level times."""
    return pack(np.repeat(unpack(np.arange(256, dtype=np.uint8)[:, None], 8), 1 << level, axis=1))


def pack_cells(cells: Array, shape: Shape, level: int) -> Array:
    """The packed frame that shows each bool cell on a square of 2^level pixels a side."""
    wide = _widened(level).take(pack(cells), axis=0).reshape(len(cells), -1)
    inside = pack(np.ones(shape[1], bool))
    return np.repeat(wide[:, : len(inside)] & inside, 1 << level, axis=0)[: shape[0]]


def bit_planes(cells: Array, bits: int, shape: Shape, level: int = 0) -> Array:
    """Packed frames, one for each of the low bits of the cells' numbers."""
    planes = np.empty((bits, shape[0], -(-shape[1] // 8)), np.uint8)
    for bit in range(bits):
        planes[bit] = pack_cells((cells >> bit & 1).astype(bool), shape, level)
    return planes


def parity(planes: Array, row: int) -> Array:
    """Where row `row` of Sylvester's matrix is -1: the XOR of the planes that it names."""
    return np.bitwise_xor.reduce(planes[[b for b in range(len(planes)) if row >> b & 1]], axis=0)


class Mixer:
    """The frames of one table. `buckets` has one number for each Haar atom of `level`."""

    def __init__(self, shape: Shape, level: int, buckets: Array, order: int, key: int) -> None:
        self._shape, self._level, self._matrix = shape, level, Hadamard.of_order(order)
        self._all = pack(np.ones(shape, bool))
        planes = bit_planes(buckets, self._matrix.bits, shape, level)
        self._steps = np.stack([planes, planes ^ self._all])
        self._columns = (buckets >> self._matrix.bits).astype(np.intp)
        self._core = self._matrix.paley_core()
        self._flips = coins(key, order).tolist()
        self._last_paley: tuple[int, Array | int] = 0, 0

    def frames(self, negative: Array, start: int, stop: int) -> Array:
        """Packed frames for rows `start` up to `stop`. `negative` is the packed signs."""
        frames = np.empty((stop - start, *self._all.shape), np.uint8)
        for at, row in enumerate(range(start, stop)):
            block, step = divmod(row, 1 << self._matrix.bits)
            if at and step:  # in Gray-code order, one plane away from the last frame
                turn = int(self._flips[row] != self._flips[row - 1])
                plane = self._steps[turn, (step & -step).bit_length() - 1]
                np.bitwise_xor(frames[at - 1], plane, out=frames[at])
            else:
                off = negative ^ self._paley(block) ^ parity(self._steps[0], gray(step))
                frames[at] = off if self._flips[row] else off ^ self._all
        return frames

    def _paley(self, row: int) -> Array | int:
        if not row:
            return 0
        kept = self._last_paley
        if kept[0] != row:
            minus = np.concatenate([[False], np.roll(self._core, 1 - row) < 0])
            frame = pack_cells(minus.take(self._columns), self._shape, self._level)
            kept = self._last_paley = row, frame
        return kept[1]
