"""Which Walsh patterns are strong in this scene, and how to spend further frames on them.

A pattern whose signed value has the variance S, and whose readings so far have the precision p,
leaves the squared error 1 / (1 / S + p). Frames go where they lower the sum of those most. All
values are shares of all-on. The choices are stored with the run, so these rules may change.
"""

import numpy as np

from spcam.recon import walsh
from spcam.recon.allocation import ALLOCATION
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.spectrum import Spectrum

#: In turn: the widths of a neighbourhood down and across, in the logarithm of the sign changes; and
#: how many measured patterns the expectation so far is worth. A width of 0 is one row or column.
_NEIGHBOURHOODS = ((np.inf, np.inf, 1),) * 2 + ((0.45, 0.45, 2), (0, 1.5, 7), (1.5, 0, 7))
_MOST_RATIO, _LEAST_RATIO = 10, 0.1
#: Of a photograph's: a ruling has nothing in the coarse patterns, and all in some fine one.
_FAINTEST = 0.2
_OVER_PAIRS = 1.02  # what another way must gain, since pairs also check themselves
_SPARSITY = 1.5  # the solver makes more of a weak pattern than a linear estimate would


def _near(count: int, width: float) -> Array:
    places = np.log1p(np.arange(count))
    return np.exp(-0.5 * (np.subtract.outer(places, places) / (width or 1e-9)) ** 2)


def expected_variances(shape: Shape, signed: Array, precisions: Array) -> Array:
    """Of each pattern in the order "strength", from the values and precisions in that order.

    It starts as a photograph's, and is scaled by what ever closer neighbours have of theirs. Rows
    and columns count because a slit, a ruling or a letter is nearly a product of two profiles.
    """
    cells = walsh.cells(shape, walsh.ordered_patterns(shape, "strength"))
    expected, squares, weights = np.zeros((3, *shape))
    numbers = np.maximum(np.arange(len(signed)), 1.0)
    expected[cells] = ALLOCATION.strength * numbers**-ALLOCATION.slope
    squares[cells], weights[cells] = signed**2, precisions
    least = _FAINTEST * expected
    for down, across, worth in _NEIGHBOURHOODS:
        rows, columns = _near(shape[0], down), _near(shape[1], across)
        clarity = expected * weights / (1 + expected * weights)
        ratios = clarity * (squares * weights - 1) / (1 + expected * weights)
        seen, due = (rows @ x @ columns for x in (np.minimum(ratios, _MOST_RATIO), clarity**2))
        expected *= np.maximum((seen + worth) / (due + worth), _LEAST_RATIO)
    expected = np.maximum(expected, least * (weights == 0))
    expected[0, 0] = 1e-30  # the references tell all-on
    return _SPARSITY * expected[cells]


def filled(variances: Array, precisions: Array, noise: float, frames: int, size: int) -> Array:
    """Water-filling: how many of so many frames each pattern gets, in showings of this `size`, if
    one frame measures its value with the variance `noise`."""
    floors, showings = noise * (1 / variances + precisions) / size, frames // size
    floors -= floors.min()
    low, high = 0.0, showings + 1.0
    for _ in range(60):
        water = (low + high) / 2
        is_short = np.ceil(np.maximum(water - floors, 0)).sum() <= showings
        low, high = (water, high) if is_short else (low, water)
    counts = np.ceil(np.maximum(low - floors, 0)).astype(int)
    counts[np.argsort(floors + counts, kind="stable")[: showings - counts.sum()]] += 1
    return size * counts


def best_use(
    variances: Array, precisions: Array, spectrum: Spectrum, frames: int, sizes: tuple[int, ...]
) -> tuple[int, Array]:
    """Of these sizes of a showing, the one that leaves the least error; and each pattern's frames.
    Among single frames, a pattern that comes twice is a pair."""
    tried = []
    for size in sizes:
        counts = filled(variances, precisions, spectrum.white, frames, size)
        signal = float(np.median(variances[counts > 0]))
        own, paired = (spectrum.frame_variance(each, signal) for each in (size, max(size, 2)))
        counts = filled(variances, precisions, own, frames, size)
        gained = counts % 2 / own + counts // 2 * 2 / paired
        error = np.sum(1 / (1 / variances + precisions + gained))
        tried.append((error * (1 if size == 2 else _OVER_PAIRS), size, counts))
    return min(tried, key=lambda each: each[:2])[1:]
