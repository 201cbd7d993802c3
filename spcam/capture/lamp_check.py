"""The lamp's spectrum from one frame that is held, and what would help against it."""

from dataclasses import dataclass

import numpy as np

from spcam.imaging.quality import predicted_psnr
from spcam.plans.plan import Plan
from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import NO_LOSS
from spcam.recon.calibration.unsteady_lamp import FEWEST, held_lamp

_SHAPE, _RATIO = (64, 64), 0.5
_SIGNAL = 1e-5  # the variance of a typical row's value over all-on², in such a plan
#: The variance of a reading with a second detector as noisy as the first, over that of the first.
_WITH_REFERENCE, _WITH_COMPLEMENT = 1.25, 0.5


@dataclass(frozen=True)
class LampSpectrum:
    """How the light changes from frame to frame. Sizes are shares of the light.

    Attributes
    ----------
    frames : int
        How many readings show this.
    white : float
        The standard deviation of what has no memory: the detector's noise, and any as fast.
    wander : float
        That of the slower changes, without lines and jumps.
    lines : tuple of (float, float)
        The cycles a frame of each hum, as its alias from 0 to 0.5, and its amplitude.
    jumps : tuple of float
        The size of each that was seen.
    gain_of_pairs, gain_of_reference, gain_of_complement : float
        In dB, over single frames and one detector: the forecast for a photograph by `auto`, at
        64 x 64 and ratio 0.5. A second detector is taken to be as noisy as the first.
    """

    frames: int
    white: float
    wander: float
    lines: tuple[tuple[float, float], ...]
    jumps: tuple[float, ...]
    gain_of_pairs: float
    gain_of_reference: float
    gain_of_complement: float


def _forecast(variance: float, pairs: bool = False) -> float:
    noise = float(np.clip(variance**0.5 / 2, 1e-7, 1))
    return predicted_psnr(Plan(_SHAPE, _RATIO, noise=noise, pairs=pairs), noise, NO_LOSS) or 0.0


def lamp_spectrum(light: Array) -> LampSpectrum | None:
    """From the readings of a half-on frame, less the dark level; None if they are too few."""
    if np.isfinite(light).sum() < FEWEST:
        return None
    spectrum, jumps = held_lamp(light)
    single, paired = (spectrum.frame_variance(size, _SIGNAL) for size in (1, 2))
    white, wander = spectrum.white, sum(spectrum.wander)
    alone = _forecast(single)
    return LampSpectrum(
        len(light),
        white**0.5,
        (wander + spectrum.walk * len(light) / 6) ** 0.5,
        tuple((line.cycles, float(line.height)) for line in spectrum.clear_lines()),
        tuple(jumps.tolist()),
        _forecast(paired, True) - alone,
        max(_forecast(_WITH_REFERENCE * white) - alone, 0),
        _forecast(_WITH_COMPLEMENT * white) - alone,
    )
