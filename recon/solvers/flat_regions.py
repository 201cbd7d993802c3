"""Refinement spreads what a thin sketch leaves unexplained evenly, and its groups make faint
streaks of that. They show only where the picture is flat, and are taken from there."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.constants import REFINEMENT

_WINDOW = 7


def _mean(image: Array, side: int = _WINDOW) -> Array:
    from scipy.ndimage import uniform_filter

    return uniform_filter(image, side)


def _steepness(image: Array, side: int) -> Array:
    """The odds against a flat region, from the squared gradient over its mean."""
    down, across = np.gradient(_mean(image, side))
    gradient = _mean(down**2 + across**2, 2 * side - 1)
    return (REFINEMENT.flat_gradient_weight * gradient / (gradient.mean() + 1e-20)) ** 2


def _without_ripples(image: Array, size: float) -> Array:
    """A guided filter: each window that varies by less than `size` gives way to its mean."""
    mean = _mean(image)
    flat = 1 / (1 + ((_mean(image**2) - mean**2) / size**2) ** 2)
    return image * (1 - _mean(flat)) + _mean(flat * mean)


def without_streaks(refined: Array, decoded: Array, error: float, noise_variance: float) -> Array:
    """Belief propagation knows where nothing is, so its `decoded` picture is kept where that is
    flat and refinement has changed it little; with noise it is the rougher. Beside an edge it
    rings, so what ripples remain in flat regions are smoothed."""
    squared_error = error**2 + 1e-14
    noisy = REFINEMENT.flat_noise_weight * noise_variance / squared_error
    changed = (_mean((refined - decoded) ** 2) / squared_error / REFINEMENT.flat_change) ** 2
    image = refined + (decoded - refined) / (1 + _steepness(decoded, 7) + changed + noisy)
    size = REFINEMENT.ripple_share * squared_error**0.5
    smooth = _without_ripples(_without_ripples(image.astype(np.float64), size), size)
    return image + (smooth - image) / (1 + _steepness(smooth, 3) / 4 + noisy**2)
