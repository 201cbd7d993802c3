"""The noise of a reading and its uncertainty, from estimates of which most only bound it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import finite, mean_square

_UNKNOWN_EXCESS = 2.5  # the mean logarithm of a bound's excess, where nothing is known of it
_CAUTION = 0.85  # the chance that the noise is below its cautious value


class Holds(IntEnum):
    """What an estimate may hold: detail or edge loss as well as the noise, or not all the noise."""

    LESS = -1
    NOISE = 0
    MORE = 1


@dataclass(frozen=True)
class Estimate:
    """A variance with so many degrees of freedom."""

    variance: float
    freedom: float
    holds: Holds = Holds.NOISE
    #: If it is not known to be 0, the share by which a bound is likely to be off.
    excess: float = 0.0

    @classmethod
    def of(cls, values: Array, holds: Holds = Holds.NOISE, spent: int = 0) -> list[Self]:
        """The estimate from values about zero, if a fit has not `spent` all their freedom."""
        freedom = len(finite(values)) - spent
        if freedom < 1:
            return []
        return [cls(mean_square(values) * (freedom + spent) / freedom, freedom, holds)]

    def likelihood(self, variances: Array) -> Array:
        """The likelihood of each of these true variances. The logarithm of a bound's excess is
        taken to be exponential: half of the time with a small mean, and else with a large one."""
        from scipy.special import log_ndtr

        freedom, logs = self.freedom, np.log(self.variance / variances + 1e-30)
        width = np.sqrt(2 / freedom)
        exact = np.exp(freedom / 2 * (1 + logs - np.exp(np.minimum(logs, 50))))
        exact /= width * np.sqrt(2 * np.pi)
        if not self.holds:
            return exact + 1e-200

        def with_excess(mean: float) -> Array:
            away = self.holds * logs / width
            return (
                np.exp(log_ndtr(away - width / mean) + (width / mean - 2 * away) * width / mean / 2)
                / mean
            )

        near = with_excess(np.log1p(self.excess)) if self.excess > width / 4 else exact
        return near + with_excess(_UNKNOWN_EXCESS) + 1e-9


@dataclass(frozen=True)
class Noise:
    """The noise in the reading of a chequerboard, or of a half-on frame if there is none."""

    estimates: tuple[Estimate, ...] = ()
    #: The posterior's median, which is NaN if nothing tells it; and the cautious value over that.
    variance: float = np.nan
    caution: float = 1.0
    #: The share of it that is shot noise.
    shot: float = 0.0
    is_counting: bool = False
    #: The variance that a converter's steps add.
    least: float = 0.0

    def pooled(self, *more: Estimate) -> Self:
        """The noise by its own estimates and these together."""
        estimates = (*self.estimates, *more)
        exact = [each for each in estimates if not each.holds]
        bounds = [each.variance for each in estimates if each.holds == Holds.MORE]
        if not exact and not bounds:
            return replace(self, estimates=estimates)
        weights = [each.freedom for each in exact]
        centre = np.average([e.variance for e in exact], None, weights) if exact else min(bounds)
        if not centre > self.least:
            return replace(self, estimates=estimates, variance=self.least, caution=1.0)
        variances = centre * np.exp(grid := np.linspace(-4, 3, 351))
        logs = sum(np.log(each.likelihood(variances)) for each in estimates)
        belief = np.exp(logs - np.max(logs))
        shares = (np.cumsum(belief) - belief / 2) / belief.sum()
        median, high = centre * np.exp(np.interp([0.5, _CAUTION], shares, grid))
        variance = max(float(median), self.least)
        caution = max(float(high / variance) ** 0.5, 1)
        return replace(self, estimates=estimates, variance=variance, caution=caution)
