"""An AC-coupled detector, whose level sinks by a share of the sum of all readings so far."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, filtering
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS

_BLOCK_FRAMES = 8  # are averaged into one sample of the level
_SLOWEST_DROOP = 0.002  # in a frame; a slower one is drift, which the bench model has already


def _by_level(now: Calibration) -> tuple[float, float]:
    """The droop and its standard error. It shows where the sum of the readings changes most: at the
    start, and across the dark frames."""
    series, frames = now.observation.series, now.timeline.measuring
    if len(frames) < 12 * _BLOCK_FRAMES or not now.patterns.balanced.any():
        return 0.0, 1.0
    away = np.nan_to_num(series - ranked(series[len(series) // 2 :]))
    blocks = frames[: len(frames) // _BLOCK_FRAMES * _BLOCK_FRAMES].reshape(-1, _BLOCK_FRAMES)
    rises, gains = (np.diff(each[blocks].mean(axis=1)) for each in (away, np.cumsum(away) - away))
    gains -= ranked(gains)
    usual = deviation(rises)
    if not (size := float(gains @ gains)):
        return 0.0, 1.0
    droop = -float(rises @ gains) / size
    misfits = np.hypot(rises + droop * gains, usual)
    return droop, float(np.linalg.norm(misfits * gains)) / size + _SLOWEST_DROOP / 20


def _by_darks(now: Calibration) -> tuple[float, float]:
    """The same from the first dark frame, before which nothing had sunk."""
    series, darks = now.observation.series, now.timeline.groups
    darks = darks[np.isfinite(series[darks])]
    if len(darks) < 2:
        return 0.0, 1.0
    later = finite(series)
    away = np.nan_to_num(series - np.mean(later[len(later) // 2 :]))
    sums, sinks = (np.cumsum(away) - away)[darks[1:3]], series[darks[0]] - series[darks[1:3]]
    return float(sinks @ sums) / (float(sums @ sums) or np.inf), _SLOWEST_DROOP / 20


def undone(now: Calibration) -> Iterator[Proposal]:
    own = now.observation
    if now.model is None or own.response.droop:
        return
    for droop, error in (_by_level(now), _by_darks(now)):
        if _SLOWEST_DROOP < droop < 0.5 and (droop / error) ** 2 / 2 > MARGIN_NATS:
            words = f"the detector is AC-coupled, with a time constant of {1 / droop:.0f} frames"
            other = replace(own, response=replace(own.response, droop=droop))
            # What was lost for good is the mean level, and so the course of a film's brightness.
            fault = Finding("response", words, is_warning=bool(now.timeline.starts))
            advice = "it is better to couple it by DC"
            yield Proposal(other, filtering, fault, "that was undone", advice)
