"""The error to expect of a picture, from what was measured at each spatial frequency.

Frequencies are grouped in octaves down and across. A scene's variance falls as a power of the
frequency. Of each block a share is measured, with some noise; the error is what a Wiener filter
would leave, with fitted allowances for what a solver that knows edges does better.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.edges import EdgeLoss
from spcam.recon.constants import FORECAST, Forecast
from spcam.recon.operators.cosine import CosineOperator
from spcam.recon.operators.fourier import FourierOperator


def octaves(side: int) -> Array:
    """For each number of sign changes along a side, its octave: 0 for the finest."""
    return np.unique(np.floor(np.log2(side / (np.arange(side) + 0.5))), return_inverse=True)[1]


def _block_sums(shape: Shape, down: Array, across: Array, weights: Array | None = None) -> Array:
    rows, columns = map(octaves, shape)
    blocks = rows[down] * (columns[0] + 1) + columns[across]
    size = (rows[0] + 1) * (columns[0] + 1)
    return np.bincount(blocks.ravel(), weights, size).reshape(rows[0] + 1, -1)


def _sizes(shape: Shape) -> Array:
    return np.outer(*(np.bincount(octaves(side)) for side in shape))


@dataclass(frozen=True)
class Coverage:
    """For each block: the share that was measured, and that share over the noise's variance."""

    shape: Shape
    shares: Array
    precisions: Array

    @classmethod
    def even(cls, shape: Shape, share: float, variance: float) -> Self:
        """Rows that see all frequencies alike. Variances are of rows of length 1."""
        shares = np.full(_sizes(shape).shape, min(share, 1))
        return cls(shape, shares, share / max(variance, 1e-30) + 0 * shares)

    @classmethod
    def of_cells(cls, shape: Shape, down: Array, across: Array, variances: Array) -> Self:
        """One row for each of these pairs of sign changes. NaN is a row without a reading."""
        known, precisions = np.isfinite(variances), 1 / np.maximum(variances, 1e-30)
        sums = (
            _block_sums(shape, down[known], across[known], w) for w in (None, precisions[known])
        )
        return cls(shape, *(each / _sizes(shape) for each in sums))

    @classmethod
    def of_waves(cls, waves: CosineOperator | FourierOperator, variances: Array) -> Self:
        """The variances are those of the operator's values."""
        return cls.of_cells(waves.shape, *waves.sign_changes(), variances / waves.lengths**2)

    @classmethod
    def of_band(cls, shape: Shape, level: int, band: str, share: float, variance: float) -> Self:
        """Rows that see one Haar band alike."""
        even = cls.even(shape, share, variance)
        down, across = np.indices(even.shares.shape)
        inside = down == level - 1 if "y" in band else down >= level
        inside &= across == level - 1 if "x" in band else across >= level
        return cls(shape, even.shares * inside, even.precisions * inside)

    def linear_noise(self) -> float:
        """The rms noise of a pixel of the linear picture."""
        variances = self.shares**2 / np.maximum(self.precisions, 1e-30)
        return float(np.sqrt(np.average(variances, weights=_sizes(self.shape))))

    def __add__(self, other: "Coverage") -> "Coverage":
        shares = np.minimum(self.shares + other.shares, 1)
        return Coverage(self.shape, shares, self.precisions + other.precisions)


def _frequencies(shape: Shape) -> tuple[Array, Array]:
    """The mean number of sign changes in each octave, for the longer side's length."""
    down, across = (
        np.bincount(octaves(side), np.arange(side)) / np.bincount(octaves(side)) * max(shape) / side
        for side in shape
    )
    return down[:, None], across[None, :]


def _spectrum(shape: Shape, fitted: Forecast) -> Array:
    """Variances of orthonormal coefficients, for a contrast of 1. The mean is left out."""
    down, across = _frequencies(shape)
    distance = (down**fitted.roundness + across**fitted.roundness) ** (1 / fitted.roundness)
    return (distance > 0) * max(shape) ** 2 / (1 + distance) ** fitted.slope


def _gains(shape: Shape, loss: EdgeLoss) -> Array:
    down, across = (each / max(shape) for each in _frequencies(shape))
    return np.clip(1 - (loss.down * down + loss.across * across) / 2, 0.25, 1)


def _left(coverage: Coverage, spectrum: Array, loss: EdgeLoss, fitted: Forecast) -> Array:
    """The share of each block's variance that stays unknown."""
    precisions = coverage.precisions / np.maximum(coverage.shares, 1e-9)
    signal = fitted.noise_gain * spectrum * precisions * _gains(coverage.shape, loss) ** 2
    unseen = (1 - coverage.shares) ** fitted.sparsity_gain
    return unseen + (1 - unseen) / (1 + signal)


def expected_error(
    coverage: Coverage,
    contrast: float,
    loss: EdgeLoss,
    blur_px: float = 0.0,
    fitted: Forecast = FORECAST,
) -> float:
    """The rms error of a pixel, for a scene with this much detail and optics with this blur."""
    shape = coverage.shape
    spectrum, (down, across) = contrast**2 * _spectrum(shape, fitted), _frequencies(shape)
    left = _left(coverage, spectrum, loss, fitted)
    blurred = -np.expm1(-((np.pi * blur_px / max(shape)) ** 2) * (down**2 + across**2) / 2)
    left += (1 - left) * blurred**2
    return float(np.sqrt(np.average(spectrum * left, weights=_sizes(shape))))


def _contrast_of(
    image: Array, coverage: Coverage, loss: EdgeLoss, fitted: Forecast = FORECAST
) -> float:
    """The scene's detail, from the picture's in the finest blocks that were well measured."""
    from scipy.fft import dctn

    shape, power = image.shape, dctn(image, norm="ortho").ravel() ** 2
    energies = _block_sums(shape, np.arange(shape[0])[:, None], np.arange(shape[1]), power)
    unit, variance = _spectrum(shape, fitted), float(image.var()) / 10
    for _ in range(4):
        seen = 1 - _left(coverage, variance * unit, loss, fitted)
        weights = seen**2 / np.where(unit > 0, unit, np.inf)
        expected = np.sum(weights * seen * unit * _sizes(shape))
        variance = float(np.sum(weights * energies) / expected) if expected else 0.0
    return variance**0.5


def estimated_error(
    image: Array, coverage: Coverage, loss: EdgeLoss, fitted: Forecast = FORECAST
) -> float:
    """The rms error of a pixel of this picture. Texture hides more than a few sharp edges do."""
    slopes = np.hypot(*np.gradient(image))
    evenness = slopes.mean() / (np.sqrt(np.mean(slopes**2)) or 1)
    error = expected_error(coverage, _contrast_of(image, coverage, loss, fitted), loss, 0, fitted)
    return float(error * fitted.own_share * evenness**fitted.texture_power)
