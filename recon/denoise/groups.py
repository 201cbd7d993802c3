"""Shrinkage of groups of similar patches. It continues edges and repeats textures.

Similar patches, as the rows of a matrix Z less their mean, span few directions. Taking away
λ (Z Zᵀ + λ)⁻¹ Z scales each singular value s by s² / (s² + λ), and needs no decomposition.

A patch's weight falls to 0 as it comes near to losing its place in a group. Else the last digit
of a reading could swap two patches, and that would spread through the picture.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.denoise.lanes import LANES, greater, lesser, load, spread, store, tagged
from spcam.recon.jit import inline, kernel

_FADE = 0.05  # the share of the distance over which a weight falls
_STRIP = 8  # rows of patches in one piece of work
_NEAR_ZERO = 1e-20


@dataclass(frozen=True)
class Grouping:
    """Patches of `side` pixels on a grid of `stride`, each with the most similar within `reach`.
    The number of `members` is a multiple of 4."""

    side: int
    stride: int
    reach: int
    members: int


@kernel
def _match(planes: Array, firsts: Array, own: Array, others: Array, best: Array) -> None:
    """For sixteen patches from each of `firsts`, the least squared distances, in order, each with
    the number of its row of `others` for its last digits.

    `own` and a row of `others` are the places of a patch's pixels in `planes`, from its start.
    """
    count, mask = best.shape[1], (1 << int(np.log2(len(others)) + 1)) - 1
    for block in range(len(firsts)):
        first, kept = firsts[block], best[block]
        for number in range(len(others)):
            even, odd = spread(_NEAR_ZERO), spread(0)
            for at in range(len(own)):
                step = load(planes, first + own[at]) - load(planes, first + others[number, at])
                even, odd = odd, even + step * step
            cost = tagged(even + odd, number, mask)
            for rank in range(count):
                held = load(kept, rank * LANES)
                store(kept, rank * LANES, lesser(held, cost))
                cost = greater(held, cost)


@kernel
def _members(best: Array, own: Array, offsets: Array, size: int) -> tuple[Array, Array, Array]:
    """From `_match`, for patches that start at `own` (blocks, lanes), or are only filling if that
    is negative: where the members start, their weights, and the squared weights at each start."""
    mask, digits = (1 << int(np.log2(len(offsets)) + 1)) - 1, best.view(np.int32)
    shape = len(best), best.shape[1] - 1, LANES
    starts, weights = np.empty(shape, np.uint32), np.empty(shape, np.float32)
    squares = np.zeros(size, np.float32)
    for block, member, lane in np.ndindex(shape):
        cut = best[block, -1, lane] + np.float32(1e-10)
        weight = min((cut - best[block, member, lane]) / (np.float32(_FADE) * cut), np.float32(1))
        weight *= np.float32(1 if own[block, lane] >= 0 else 1e-9)
        start = np.uint32(abs(own[block, lane]) + offsets[digits[block, member, lane] & mask])
        starts[block, member, lane], weights[block, member, lane] = start, weight
        squares[start] += weight * weight
    return starts, weights, squares


@inline
def _factorise(rows: Array, factors: Array, level: float) -> None:
    """Z Zᵀ + λ = L D Lᵀ in each lane. L goes below the diagonal, and λ / D on it."""
    members, pixels, _ = rows.shape
    size, ridge = pixels * LANES, spread(level)
    for a in range(members):
        for b in range(0, a + 1, 4):
            p = q = r = s = spread(0)
            for at in range(b * size, (b + 1) * size, LANES):
                one = load(rows, (a - b) * size + at)
                p, q = p + one * load(rows, at), q + one * load(rows, at + size)
                r, s = r + one * load(rows, at + 2 * size), s + one * load(rows, at + 3 * size)
            for k, total in enumerate((p, q, r, s)):
                store(factors, (a * members + b + k) * LANES, total)
        # Single precision needs a ridge that grows with the matrix.
        ridge = ridge + spread(2e-6) * load(factors, a * (members + 1) * LANES)
    for a in range(members):
        row, left = a * members * LANES, load(factors, a * (members + 1) * LANES) + ridge
        for b in range(a):  # first L D, whose earlier entries each later one needs
            total = load(factors, row + b * LANES)
            for k in range(0, b * LANES, LANES):
                total = total - load(factors, row + k) * load(factors, b * members * LANES + k)
            store(factors, row + b * LANES, total)
        for b in range(a):
            total = load(factors, row + b * LANES)
            lower = total * load(factors, b * (members + 1) * LANES)
            store(factors, row + b * LANES, lower)
            left = left - lower * total
        store(factors, a * (members + 1) * LANES, spread(1) / left)
    for a in range(0, members * (members + 1) * LANES, (members + 1) * LANES):
        store(factors, a, ridge * load(factors, a))


@inline
def _substitute(rows: Array, factors: Array, a: int, backwards: bool) -> None:
    """Row a loses what L, or else Lᵀ after D, gives it of the rows that are done."""
    members, pixels, _ = rows.shape
    size = pixels * LANES
    gain = load(factors, a * (members + 1) * LANES) if backwards else spread(1)
    for at in range(a * size, (a + 1) * size, 4 * LANES):
        p, q = gain * load(rows, at), gain * load(rows, at + LANES)
        r, s = gain * load(rows, at + 2 * LANES), gain * load(rows, at + 3 * LANES)
        for b in range(a + 1, members) if backwards else range(a):
            factor = load(factors, (b * members + a if backwards else a * members + b) * LANES)
            done = at + (b - a) * size
            p, q = p - factor * load(rows, done), q - factor * load(rows, done + LANES)
            r = r - factor * load(rows, done + 2 * LANES)
            s = s - factor * load(rows, done + 3 * LANES)
        for k, total in enumerate((p, q, r, s)):
            store(rows, at + k * LANES, total)


@kernel
def _solve(rows: Array, factors: Array) -> None:
    """Z becomes λ (Z Zᵀ + λ)⁻¹ Z."""
    for a in range(len(rows)):
        _substitute(rows, factors, a, False)
    for a in range(len(rows) - 1, -1, -1):
        _substitute(rows, factors, a, True)


@inline
def _centre(rows: Array, shares: Array) -> None:
    """Each patch less the weighted mean of its group, times its weight."""
    members, pixels, _ = rows.shape
    total = spread(0)
    for member in range(members):
        total = total + load(shares, member * LANES) * load(shares, member * LANES)
    for at in range(0, pixels * LANES, LANES):
        mean = spread(0)
        for member in range(members):
            share = load(shares, member * LANES)
            mean = mean + share * share * load(rows, member * pixels * LANES + at)
        mean = mean / total
        for member in range(members):
            place = member * pixels * LANES + at
            store(rows, place, load(shares, member * LANES) * (load(rows, place) - mean))


@kernel
def _shrink(flat: Array, starts: Array, weights: Array, patch: Array, level: float) -> Array:
    """The sum of what the groups (blocks, members, lanes) remove from each pixel."""
    members, removed = starts.shape[1], np.zeros_like(flat)
    rows = np.zeros((members, -(-len(patch) // 4) * 4, LANES), np.float32)
    factors = np.empty((members, members, LANES), np.float32)
    for block in range(len(starts)):
        for member in range(members):
            for lane in range(LANES):
                start = starts[block, member, lane]
                for at in range(len(patch)):
                    rows[member, at, lane] = flat[start + patch[at]]
        _centre(rows, weights[block])
        _factorise(rows, factors, level)
        _solve(rows, factors)
        for member in range(members):
            for lane in range(LANES):
                start, share = starts[block, member, lane], weights[block, member, lane]
                for at in range(len(patch)):
                    removed[start + patch[at]] += share * rows[member, at, lane]
    return removed


@cache
def _steps(reach: int) -> Array:
    """(2, places): down and across within a disc, the nearest first."""
    steps = np.indices((2 * reach + 1,) * 2).reshape(2, -1) - reach
    steps = steps[:, np.hypot(*steps) < reach + 0.5]
    return steps[:, np.argsort(np.hypot(*steps), kind="stable")]


class Groups:
    """The groups of a picture, around the patches of a grid that `shift` moves."""

    def __init__(self, image: Array, shift: int, grouping: Grouping) -> None:
        side, stride, reach = grouping.side, grouping.stride, grouping.reach
        self._grouping, self._margin = grouping, reach + side + stride
        padded = np.pad(image.astype(np.float32), self._margin, mode="symmetric")
        self._width = padded.shape[1]
        top, corner = (
            self._margin - shift % stride,
            self._margin - (shift + shift // stride * 2) % stride,
        )
        down = np.arange(top, self._margin + len(image), stride)
        self._across = np.arange(corner, self._margin + image.shape[1], stride)
        self._patch = (
            np.add.outer(np.arange(side) * self._width, np.arange(side)).ravel().astype(np.uint32)
        )
        # With every `stride`-th column side by side, the patches of a row are the lanes.
        wide = np.pad(padded, [(0, 0), (0, stride * LANES + -self._width % stride)])
        self._planes = np.ascontiguousarray(wide.reshape(len(wide), -1, stride).swapaxes(1, 2))
        rows, columns = np.indices((side, side)).reshape(2, 1, -1) + _steps(reach)[:, :, None]
        columns += corner
        self._places = (rows * stride + columns % stride) * self._planes.shape[
            2
        ] + columns // stride
        self._strips = threads.each(
            self._strip, np.split(down, range(_STRIP, len(down), _STRIP)), image.size
        )
        counts = self._added([strip[3] for strip in self._strips], padded.shape)
        for axis in (0, 1):
            counts = np.sum([np.roll(counts, k, axis) for k in range(side)], axis=0)
        self._counts = counts[self._margin : -self._margin, self._margin : -self._margin]

    def _strip(self, down: Array) -> tuple[slice, Array, Array, Array]:
        """The stretch of the flat picture that these rows of patches reach; where in it their
        groups' members start, and their weights; and the squared weights at each start."""
        grouping, columns = self._grouping, np.arange(0, len(self._across), LANES)
        firsts = np.add.outer(down * self._planes[0].size, columns).ravel()
        best = np.full((len(firsts), grouping.members + 1, LANES), np.inf, np.float32)
        _match(self._planes, firsts, self._places[0], self._places, best)
        lanes = np.add.outer(columns, np.arange(LANES))
        tops = (down - down[0] + grouping.reach) * self._width
        own = np.add.outer(tops, self._across.take(lanes, mode="clip"))
        own = np.where(lanes < len(self._across), own, -own).reshape(-1, LANES)
        ends = down[0] - grouping.reach, down[-1] + grouping.reach + grouping.side
        stretch = slice(*(end * self._width for end in ends))
        offsets = [self._width, 1] @ _steps(grouping.reach)
        return stretch, *_members(best, own, offsets, stretch.stop - stretch.start)

    def _added(self, parts: list[Array], shape: tuple[int, ...]) -> Array:
        total = np.zeros(shape, np.float32)
        for (stretch, *_rest), part in zip(self._strips, parts, strict=True):
            total.reshape(-1)[stretch] += part
        return total

    def shrink(self, image: Array, level: float) -> Array:
        """Each float32 pixel's mean over all patches that cover it. `level` is λ."""
        padded, margin = np.pad(image, self._margin, mode="symmetric"), self._margin

        def removed(strip: tuple[slice, Array, Array, Array]) -> Array:
            stretch, starts, weights, _ = strip
            return _shrink(padded.ravel()[stretch], starts, weights, self._patch, level)

        total = self._added(threads.each(removed, self._strips, image.size), padded.shape)
        return image - total[margin:-margin, margin:-margin] / self._counts


class Guide:
    """A picture whose groups serve several others, and are searched for only once."""

    def __init__(self, image: Array) -> None:
        self._image = image
        self._groups: dict[tuple[int, Grouping], Groups] = {}

    def groups(self, shift: int, grouping: Grouping) -> Groups:
        key = shift % grouping.stride, grouping  # few enough to keep
        if key not in self._groups:
            self._groups[key] = Groups(self._image, *key)
        return self._groups[key]
