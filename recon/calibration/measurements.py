"""Calibrated values: one for each row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import NO_LOSS, EdgeLoss


@dataclass(frozen=True)
class Measurements:
    """Without offset, drift and the even part of the edge loss. NaN is a row with no reading."""

    #: Light on the mirrors that were on, less light on those that were off.
    signed: Array
    #: Light on the mirrors that were on.
    lit: Array
    #: Light on all mirrors.
    total: float
    #: Standard deviation of one reading of a half-on frame, and of a dark one.
    noise: float
    dark_noise: float
    #: How many such readings a typical row is worth: 2 for a pair.
    repeats: float
    #: Each row's variance, over that of a typical row.
    spread: Array | float = 1.0
    #: The noise is uncertain, and probably below this many times its value.
    caution: float = 1.0
    #: The blur that is still in the signed values.
    blur: EdgeLoss = NO_LOSS

    @property
    def signed_variance(self) -> float:
        return 4 * self.noise**2 / self.repeats

    @property
    def variances(self) -> Array:
        """The variance of each signed value."""
        return self.signed_variance * np.broadcast_to(self.spread, self.signed.shape)

    def part(self, rows: slice) -> Self:
        """The measurements of some rows. Its `signed_variance` is the mean of theirs."""
        spread = np.broadcast_to(self.spread, self.signed.shape)[rows]
        mean = float(spread.mean()) if len(spread) else 1.0
        signed, lit = self.signed[rows], self.lit[rows]
        return replace(
            self, signed=signed, lit=lit, repeats=self.repeats / mean, spread=spread / mean
        )

    def lit_variance(self, share: Array | float) -> Array | float:
        """The variance of a frame with this share of the light, since shot noise grows with it."""
        return self.dark_noise**2 + max(self.noise**2 - self.dark_noise**2, 0) * 2 * share

    def cautious(self) -> Self:
        """For a solver: to assume too much noise costs far less than too little."""
        noise, dark_noise = self.caution * self.noise, self.caution * self.dark_noise
        return replace(self, noise=noise, dark_noise=dark_noise, caution=1.0)

    def rounded(self, step: float) -> Self:
        signed, total, noise = (
            np.rint(x / step) * step for x in (self.signed, self.total, self.noise)
        )
        return replace(self, signed=signed, total=float(total), noise=float(noise))

    def in_units_of(self, unit: float) -> Self:
        return replace(
            self,
            signed=self.signed / unit,
            lit=self.lit / unit,
            total=self.total / unit,
            noise=self.noise / abs(unit),
            dark_noise=self.dark_noise / abs(unit),
        )

    def pixel_unit(self, pixels: int) -> float:
        """The unit in which the picture's values are near +1."""
        largest = max(abs(self.total), np.nanmax(np.abs(self.signed), initial=0))
        return float(np.copysign(largest or 1.0, self.total)) / pixels


def combined(channels: Sequence[Measurements], weights: Array, raw: Measurements) -> Measurements:
    """The weighted sum of channels, each with its own drift taken out. Its noise is that of the
    same sum of the `raw` readings, since channels share the lamp's noise."""
    signed, lit, total = (
        weights @ np.array([getattr(channel, name) for channel in channels])
        for name in ("signed", "lit", "total")
    )
    strongest = max(channels, key=lambda channel: abs(channel.total))
    return replace(raw, signed=signed, lit=lit, total=total, blur=strongest.blur)


def principal_components(channels: Sequence[Measurements]) -> Array:
    """An orthogonal matrix whose rows mix the channels, from the strongest mixture down."""
    signed = np.array([channel.signed for channel in channels])
    signed = signed[:, np.isfinite(signed).all(axis=0)]
    return np.linalg.eigh(signed @ signed.T)[1].T[::-1]
