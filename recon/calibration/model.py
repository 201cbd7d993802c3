"""The bench model. Reading k, of a frame that shows row r with the sign s = ±1, is

    y_k = response(dark_k + lamp_k (total passed_k + s signed_r) / 2) + noise_k.

`model_fit.fit_model` fits it, and `signed_values.apply_model` solves it for the signed values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import EdgeLoss
from spcam.recon.calibration.noise import Noise
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.calibration.timeline import Timeline

_CLEAR_Z_SCORE = 5  # an edge loss is taken for real if it is so many standard errors
_LEAST_LOSS = 0.01  # and if a chequerboard loses so much; less would not show in the picture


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
        """The factor by which undoing the response multiplies a reading's own frame."""
        return 1 + self.leak / (1 - self.decay)

    def undone(self, readings: Array) -> Array:
        """A slow detector's first reading is lost, since what came before it is not known."""
        if not self or np.isnan(readings).all():
            return readings
        from scipy.signal import lfilter

        known = np.flatnonzero(np.isfinite(readings))
        series = np.interp(np.arange(len(readings)), known, readings[known])
        away = series - series[len(series) // 2 :].mean()
        series += self.droop * (np.cumsum(away) - away)
        sharp = lfilter([1, -self.decay], [1, self.leak - self.decay], series - series[0])
        sharp[known[0]] = np.nan if self.leak else sharp[known[0]]
        return series[0] + self.gain * sharp + 0 * readings


INSTANT = Response()


@dataclass(frozen=True, eq=False)
class Unsteady:
    """A lamp that is followed from one reading to the next."""

    spectrum: Spectrum
    #: For each reading: the lamp as the other rows predict it, and its jump just before, or 0.
    predicted: Array
    jumps: Array


@dataclass(frozen=True, eq=False)
class BenchModel:
    """The arrays have one number for each reading."""

    dark: Array
    #: 1 at the start of a still picture, and on average over each picture of a film. It is 1
    #: throughout a picture that has too little light to show it.
    lamp: Array
    #: What the frame would read without any signal: dark + lamp x total x passed / 2.
    level: Array
    #: The standard deviation of a pair's mean, or of a single reading, about that level.
    scatter: Array
    #: The all-on reading of each picture.
    totals: Array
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
    #: The rms of the smooth level's random walk, and its lines in cycles a frame.
    wander: float
    lines: tuple[float, ...]
    #: What each frame passes; and that as a function of edge shares, unless there is no loss.
    passed: Array
    passes: Callable[[Array], Array] | None
    #: None if the lamp is smooth.
    unsteady: Unsteady | None = None

    @property
    def total(self) -> float:
        """The all-on reading of the brightest picture."""
        return float(self.totals[np.argmax(np.abs(self.totals))])

    @property
    def steady_level(self) -> Array:
        """What each frame would read above dark, without signal and under a steady lamp."""
        return (self.level - self.dark) / self.lamp

    @property
    def has_clear_loss(self) -> bool:
        return self.loss_z_score > _CLEAR_Z_SCORE and self.loss.mean > _LEAST_LOSS

    def residuals(self, timeline: Timeline, readings: Array) -> Array:
        """The readings less their level."""
        return residuals_about(self.level, timeline, self.response.undone(readings))


def residuals_about(level: Array, timeline: Timeline, readings: Array) -> Array:
    """The readings less the level. If one reading of a pair is missing, the other is left out too:
    it would bring in the flicker that the pair cancels."""
    residuals, pairs = readings - level, timeline.pairs
    broken = pairs[np.isnan(residuals[pairs] + residuals[pairs + 1])]
    residuals[broken] = residuals[broken + 1] = np.nan
    return residuals
