"""The bench model. Reading k, of a frame that shows row r with the sign s = ±1, is

    y_k = response(dark_k + lamp_k (total passed_k + s signed_r) / 2) + noise_k.

`fitting.fit_model` fits it, and `applying.apply_model` solves it for the signed values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import EdgeLoss
from spcam.recon.calibration.noise import Noise
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.calibration.timeline import Timeline

_CLEAR_Z_SCORE, _LEAST_LOSS = 5, 0.01


@dataclass(frozen=True)
class Response:
    """A frame adds 1 to its own reading, `leak` to the next, and `decay` times less to each later
    one; all scaled to a sum of 1. AC coupling then takes `droop` of each reading from the rest."""

    leak: float = 0.0
    decay: float = 0.0
    droop: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.leak or self.droop)

    @property
    def gain(self) -> float:
        """What undoing it multiplies a reading's own part by."""
        return 1 + self.leak / (1 - self.decay)

    def undone(self, readings: Array) -> Array:
        if not self or np.isnan(readings).all():
            return readings
        from scipy.signal import lfilter

        known = np.flatnonzero(np.isfinite(readings))
        series = np.interp(np.arange(len(readings)), known, readings[known])
        away = series - series[len(series) // 2 :].mean()
        series += self.droop * (np.cumsum(away) - away)
        sharp = lfilter([1, -self.decay], [1, self.leak - self.decay], series - series[0])
        return series[0] + self.gain * sharp + 0 * readings


INSTANT = Response()


@dataclass(frozen=True, eq=False)
class Unsteady:
    """A lamp that is followed from one reading to the next."""

    spectrum: Spectrum
    #: For each reading: the lamp as the other showings predict it, and its jump just before, or 0.
    predicted: Array
    jumps: Array


@dataclass(frozen=True, eq=False)
class BenchModel:
    """The arrays have one number for each reading."""

    dark: Array
    #: 1 at the start, and everywhere if there is too little light to tell.
    lamp: Array
    #: What the frame would read without any signal: dark + lamp x total x passed / 2.
    level: Array
    #: The standard deviation of a pair's mean, or of a single reading, about that level.
    scatter: Array
    total: float
    loss: EdgeLoss
    #: The loss over its standard error.
    loss_z_score: float
    response: Response
    noise: Noise
    #: Each reading's variance, over that of `noise`.
    noise_profile: Array
    #: The variance of a repeated pair's sum over that of its difference; 1 if none is repeated.
    flicker: float
    #: The length of the lamp's and the loss's description.
    nats: float
    #: Of the smooth level: the rms of its random walk, and its lines in cycles a frame.
    wander: float
    lines: tuple[float, ...]
    #: What each frame passes; and that as a function of edge shares, unless there is no loss.
    passed: Array
    passes: Callable[[Array], Array] | None
    #: None if the lamp is smooth.
    unsteady: Unsteady | None = None

    @property
    def has_clear_loss(self) -> bool:
        return self.loss_z_score > _CLEAR_Z_SCORE and self.loss.mean > _LEAST_LOSS

    def swings(self, timeline: Timeline, readings: Array) -> Array:
        """The readings less their level."""
        return swings_about(self.level, timeline, self.response.undone(readings))


def swings_about(level: Array, timeline: Timeline, readings: Array) -> Array:
    """Half of a pair is left out: it would bring in the flicker that the pair cancels."""
    swings, pairs = readings - level, timeline.pairs
    broken = pairs[np.isnan(swings[pairs] + swings[pairs + 1])]
    swings[broken] = swings[broken + 1] = np.nan
    return swings
