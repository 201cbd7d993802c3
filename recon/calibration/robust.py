"""Sizes that a few outliers do not move."""

from statistics import NormalDist

import numpy as np

from spcam.recon.arrays import Array

_CUT_Z_SCORE = 3.5  # a larger value counts as this, which hardly biases a Gaussian variance


def finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def ranked(values: Array, share: float = 0.5) -> float:
    """The finite value that has this share of them below it; NaN if there is none."""
    known = finite(values)
    rank = round(share * (len(known) - 1))
    return float(np.partition(known, rank)[rank]) if len(known) else np.nan


def deviation(values: Array, share: float = 0.75) -> float:
    """The σ of Gaussian values about zero, from the size that this `share` of them are under."""
    return ranked(np.abs(values), share) / NormalDist().inv_cdf((1 + share) / 2)


def mean_square(values: Array) -> float:
    """The mean square of the finite values, with outliers cut down."""
    return float(np.minimum(finite(values) ** 2, (_CUT_Z_SCORE * deviation(values)) ** 2).mean())


def converter_step(readings: Array, fewest_levels: int = 6) -> float:
    """The step of which all differences are multiples, or 0. Frames of a plain scene may rightly
    have only a few levels."""
    gaps = np.diff(np.unique(finite(readings)))
    if len(gaps) < fewest_levels - 1 or len(gaps) > len(readings) / 4:
        return 0.0
    multiples = gaps[gaps < 16 * gaps.min()] / gaps.min()
    is_lattice = (
        len(multiples) > len(gaps) / 2 and np.abs(multiples - multiples.round()).max() < 0.1
    )
    return float(gaps.min()) if is_lattice else 0.0
