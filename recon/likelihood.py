"""How unlikely some values are, as the length in nats of their shortest description.

A linear picture is described as points, as Haar bands or as cosines, whichever is shortest. Points
suit a spot, Haar bands a slit, a card or a photograph, and cosines a ruling. Values that make no
picture are described as a series. In each case the description is a true code, or nearly: a value's
size is expected from its band and from the values before it. So lengths can be compared between any
two ways of reading the same numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import ranked
from spcam.recon.forecast import octaves

#: What a claim must gain to be believed: odds of three million to one.
MARGIN_NATS = 15.0
_LOWER_QUARTILE = 0.3186  # of the size of a standard normal number
_GAUSS, _STUDENT = np.log(2 * np.pi) / 2, np.log(8 / 3)  # the latter has four degrees of freedom
_BAND_NATS = 3.0  # to say that a band has a variance of its own, and which
#: The earlier neighbours that tell a value's size: steps down and across, and a weight.
_IN_A_GRID = ((0, 1, 2), (1, 0, 2), (1, 1, 1), (1, -1, 1), (0, 2, 1), (2, 0, 1))
_IN_A_SERIES = tuple((0, step, 1) for step in range(1, 9))
_LONE = 20  # times the mean square of its band: a value that is described by itself
_ALIASED = 0.25
_RINGING = 0.2  # of the peak: how far below zero an incomplete or noisy picture may go


def margin(count: float) -> float:
    """`MARGIN_NATS`, and what chance gives when all of so many values are described anew."""
    return MARGIN_NATS + count**0.5 / 2


def _context(sizes: Array) -> Array:
    """The variance that each value's earlier neighbours suggest."""
    (height, width), reach = sizes.shape, len(_IN_A_SERIES)
    padded, total = np.zeros((height + 2, width + 2 * reach)), np.zeros(sizes.shape)
    padded[2:, reach:-reach] = sizes
    for down, across, weight in _IN_A_GRID if height > 1 else _IN_A_SERIES:
        total += weight * padded[2 - down : 2 - down + height, reach - across :][:, :width]
    return (total / reach) ** 2


@lru_cache(maxsize=16)
def _bands(shape: tuple[int, ...]) -> Array:
    """The number of each cell's block of octaves, as `Coverage` has them."""
    down, across = map(octaves, shape)
    return np.add.outer(down * (across[0] + 1), across).ravel()


def _nats(
    grid: Array,
    bands: Array,
    shares: Array,
    least: float,
    has_context: bool = True,
    is_whole: Array | bool = True,
) -> float:
    """Each band is coded in the best way: as a Gaussian of its own, or as noise from which
    some values stand out, alone or in clusters. A value counts by its band's share, and only in a
    band that `is_whole` can any stand out."""
    sizes, counts = np.abs(grid), np.bincount(bands, minlength=len(shares))
    squares, weights = sizes.ravel() ** 2, shares * counts
    measured = squares[(shares >= shares.max() / 2)[bands]]
    quartile = np.partition(measured, len(measured) // 4)[len(measured) // 4]
    floor = max(quartile / _LOWER_QUARTILE**2, least**2)
    anywhere = np.log(2 * np.sqrt(squares.max() + floor) * weights.sum())
    costs = np.minimum(squares / (2 * floor) + (_GAUSS + np.log(floor) / 2), anywhere)
    standing_out = shares * np.bincount(bands, costs, len(shares))
    if has_context:
        excess = np.maximum(_context(sizes).ravel() - floor, 0)
        variances = floor + excess
        heavy = _STUDENT + np.log(variances) / 2 + 2.5 * np.log1p(squares / (4 * variances))
        costs += (np.minimum(heavy, anywhere) - costs) * np.minimum(excess / floor, 1)
        standing_out = np.minimum(standing_out, shares * np.bincount(bands, costs, len(shares)))
    is_usual = (
        squares <= (_LONE * np.bincount(bands, squares, len(shares)) / np.maximum(counts, 1))[bands]
    )
    usual, energies = (np.bincount(bands, is_usual * each, len(shares)) for each in (1, squares))
    own = np.maximum(energies / np.maximum(usual, 1), least**2)
    gaussian = usual * (_GAUSS + np.log(own) / 2) + energies / own / 2 + (counts - usual) * anywhere
    gaussian = shares * gaussian + _BAND_NATS * (weights > 1e-6)
    return float(np.minimum(np.where(is_whole, standing_out, np.inf), gaussian).sum())


def series_nats(values: Array, least: float) -> float:
    """Of values in their order, about zero. NaN is none. No detail below `least` is described."""
    known = values[np.isfinite(values)][None]
    if not known.size:
        return 0.0
    bands = _bands(known.shape)
    return _nats(known, bands, np.ones(bands[0] + 1), least)


def spectrum_nats(grid: Array, least: float) -> float:
    """Of values in their places by frequency, where neighbours are of like size. NaN is none."""
    from scipy.ndimage import distance_transform_edt

    known = np.isfinite(grid)
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    bands = np.where(known.ravel(), _bands(grid.shape), _bands(grid.shape)[0] + 1)
    counts = np.bincount(bands, minlength=_bands(grid.shape)[0] + 2)
    return _nats(grid[*nearest], bands, np.append(counts[:-1] > 0, 0.0), least)


def white_nats(energy: float, count: float, least: float) -> float:
    """Of so many values with this sum of squares, as one Gaussian."""
    variance = max(energy / count, least**2, 1e-300) if count else 1.0
    return float(count * (_GAUSS + np.log(variance) / 2) + energy / variance / 2)


@lru_cache(maxsize=4)
def _haar_matrix(side: int) -> Array:
    """Orthonormal for any side, with the coarsest row first."""
    sums, details = np.eye(side), []
    while len(sums) > 1:
        first, second = sums[: len(sums) - 1 : 2], sums[1::2]
        details.append(first / first.sum(1)[:, None] - second / second.sum(1)[:, None])
        sums = np.vstack([first + second, sums[2 * len(second) :]])
    matrix = np.vstack([sums, *details[::-1]])
    return matrix / np.linalg.norm(matrix, axis=1)[:, None]


@dataclass(frozen=True, eq=False)
class View:
    """Some rows as a linear picture, on the coarsest grid that holds it."""

    #: The number of the first of these rows.
    first: int
    #: What the rows have beyond a flat picture, and that picture's level. NaN is missing.
    values: Array
    level: float
    #: From such values, without NaN, to their picture.
    transform: Callable[[Array], Array]
    #: A typical value over its coefficient in the picture; None if the rows are not orthogonal.
    gain: float | None
    #: For each block of octaves, the share that the rows measure; None if that is even.
    shares: Array | None = None
    #: What no picture explains of such values, if there are more rows than pixels.
    unexplained: Callable[[Array], Array] | None = None

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.values))

    @cached_property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())

    @cached_property
    def detail(self) -> Array:
        """The picture, less its level."""
        return self.transform(np.nan_to_num(self.values))

    def nats(self, least: float, is_quick: bool = False) -> float:
        """Of the values, by way of their picture: if it `is_quick`, only by Haar bands."""
        from scipy.fft import dctn

        image, values = self.detail - self.detail.mean(), np.nan_to_num(self.values)
        count, energy = min(self.count, image.size), float(np.sum(image**2))
        if not energy:
            return white_nats(0, self.count, least)
        gain = self.gain or np.sqrt(values @ values / self.count * count / energy)
        bands, share = _bands(image.shape), count / image.size
        sizes = np.bincount(bands)
        shares = np.ones(len(sizes)) if self.shares is None else self.shares.ravel() + 1e-12
        is_even, shares[-1] = np.ptp(shares) < 1e-6, 1e-12  # the mean is not among the values
        shares *= count / (shares @ sizes)
        if is_even:  # what such rows leave out comes back as noise everywhere
            least = max(
                least,
                gain * np.sqrt(_ALIASED * max(1 - (count + 1) / image.size, 0) * energy / count),
            )
        down, across = map(_haar_matrix, image.shape)
        # Rows that measure part of a band leave out whole cosines, which must not pass for small.
        are_whole = (shares > 0.95) | is_even
        grids: list[tuple[Array, Array | bool]] = [(down @ image @ across.T, True)]
        lengths = [white_nats(gain**2 * energy, count, least) + _BAND_NATS]
        if not is_quick:
            points = (image - ranked(image)) * (gain / share**0.5)
            lengths.append(_nats(points, 0 * bands, np.array([share]), least, share > 0.9))
            grids.append((dctn(image, norm="ortho"), are_whole))
        for grid, whole in grids:
            grid = grid * np.where(shares > 1e-6, shares**-0.5, 0)[bands].reshape(grid.shape)
            if (seen := shares @ np.bincount(bands, grid.ravel() ** 2)) > energy / 4:
                grid *= gain * np.sqrt(energy / seen)
                lengths.append(_nats(grid, bands, shares, least, True, whole))
        if not (spare := self.count - count):
            return min(lengths)
        left = values @ values * spare / self.count
        if self.unexplained:
            left = np.sum(self.unexplained(values) ** 2)
        elif self.gain:
            left = max(values @ values - gain**2 * energy, 0)
        return min(lengths) + white_nats(float(left), spare, least)

    def with_values(self, values: Array) -> "View":
        fields = self.level, self.transform, self.gain, self.shares, self.unexplained
        return View(self.first, values, *fields)

    def with_random_signs(self, kept: Array | bool = False, seed: int = 0) -> "View":
        """The same sizes without a scene's edges. Some values may be `kept`."""
        signs = np.random.default_rng(seed).integers(2, size=len(self.values)) | kept
        return self.with_values(np.where(signs, self.values, -self.values))

    def negative_nats(self) -> float:
        """Up to one for each value's worth of pixels whose light has the wrong sign."""
        image = ((self.level + self.detail) * (-1 if self.level < 0 else 1)).ravel()[1:]
        depths = np.minimum(image, 0) / (_RINGING * np.abs(image).max() or 1)
        return float(np.minimum(depths**2, 1).mean() * min(self.count, image.size))
