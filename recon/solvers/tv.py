"""Recovery by total variation: the usual laboratory solver.

It minimises |A x - y|² / (2 σ) + w TV(x) by the primal-dual method of Chambolle and Pock, A
First-Order Primal-Dual Algorithm for Convex Problems with Applications to Imaging (2011).
"""

from collections.abc import Iterator

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.jit import kernel
from spcam.recon.solvers.fidelity import DataFidelity

_WEIGHT, _MOST_WEIGHT = 0.25, 1.0  # of the total variation, in standard deviations of the noise


@kernel
def _descend(image: Array, ahead: Array, down: Array, across: Array, step: float) -> Array:
    """Move the dual field up the gradient of `ahead`; return `image` + step x its divergence."""
    height, width = image.shape
    moved = np.empty_like(image)
    for i in range(height):
        row, below = ahead[i], ahead[min(i + 1, height - 1)]
        for j in range(width):
            p = down[i + 1, j] + (below[j] - row[j]) / (8 * step)
            q = across[i, j + 1] + (row[min(j + 1, width - 1)] - row[j]) / (8 * step)
            length = max(1.0, np.sqrt(p * p + q * q))
            down[i + 1, j], across[i, j + 1] = p / length, q / length
        for j in range(width):
            flow = down[i + 1, j] - down[i, j] + across[i, j + 1] - across[i, j]
            moved[i, j] = image[i, j] + step * flow
    return moved


def roughness(image: Array) -> float:
    """The anisotropic total variation."""
    return float(sum(np.abs(np.diff(image, axis=axis)).sum() for axis in (0, 1)))


def gradient_sizes(image: Array) -> tuple[float, float]:
    """The mean size of the steps between pixels, and that over their rms: 0.8 for Gaussian steps,
    and less for the few sharp edges of a scene."""
    steps = np.abs(np.concatenate([np.diff(image, axis=axis).ravel() for axis in (0, 1)]))
    return float(steps.mean()), float(steps.mean() / (np.sqrt(np.mean(steps**2)) or np.inf))


def total_variation(
    fidelity: DataFidelity, steps: int, noise_ratio: float = 0.0
) -> Iterator[Array]:
    """Steps to the picture of least isotropic total variation that fits.

    Long steps come first, to fill in a poor start, and short ones last, to settle.
    The weight grows with `noise_ratio`, which is the noise over the contrast.
    """
    image = ahead = np.ascontiguousarray(fidelity.linear(), np.float64)
    contrast = float(image.std())
    if contrast < 1e-9:
        yield image
        return
    height, width = fidelity.shape
    down, across = np.zeros((height + 1, width)), np.zeros((height, width + 1))
    sigma = max(np.sqrt(fidelity.noise_variance), 1e-12)
    weight = min(_WEIGHT * np.sqrt(1 + 2 * noise_ratio**2), _MOST_WEIGHT)
    for step in contrast * np.geomspace(0.3, 0.02, steps):
        moved = _descend(image, ahead, down, across, step)
        moved = np.ascontiguousarray(fidelity.prox(moved, step * sigma / weight), np.float64)
        image, ahead = moved, 2 * moved - image
        yield image
