"""An AC-coupled detector, whose level sinks by a share of the sum of all readings so far."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.calibration.robust import deviation, finite, ranked

_BLOCK, _FEWEST, _IMPULSE_Z_SCORE = 8, 12, 4
_SLOWEST, _FASTEST = 0.002, 0.5
_OF_SWING = 0.05  # by which the dark level may drift


def _by_level(now: Calibrated) -> tuple[float, float]:
    """The droop and its standard error. It shows where that sum changes most: at the start, and
    across the dark frames."""
    series, frames = now.observation.series, now.timeline.measuring
    if len(frames) < _BLOCK * _FEWEST or not now.patterns.balanced.any():
        return 0.0, 1.0
    away = np.nan_to_num(series - ranked(series[len(series) // 2 :]))
    blocks = frames[: len(frames) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    rises, gains = (np.diff(each[blocks].mean(axis=1)) for each in (away, np.cumsum(away) - away))
    gains -= ranked(gains)
    is_impulse = np.abs(gains) > _IMPULSE_Z_SCORE * deviation(gains, 0.5)
    rises, gains, usual = rises[is_impulse], gains[is_impulse], deviation(rises)
    if not (size := float(gains @ gains)):
        return 0.0, 1.0
    droop = -float(rises @ gains) / size
    misfits = np.hypot(rises + droop * gains, usual)
    return droop, float(np.linalg.norm(misfits * gains)) / size + _SLOWEST / 20


def _by_darks(now: Calibrated) -> tuple[float, float]:
    """The same from the first dark frame, before which nothing had sunk."""
    series, darks = now.observation.series, now.timeline.groups
    darks = darks[np.isfinite(series[darks])]
    if len(darks) < 2:
        return 0.0, 1.0
    later = finite(series)
    away = np.nan_to_num(series - np.mean(later[len(later) // 2 :]))
    sums, sinks = (np.cumsum(away) - away)[darks[1:3]], series[darks[0]] - series[darks[1:3]]
    size, swing = float(sums @ sums) or np.inf, abs(series[darks[0] + 2] - series[darks[0]])
    return float(sinks @ sums) / size, _OF_SWING * swing / size**0.5 + _SLOWEST / 20


def _droops(now: Calibrated) -> dict[float, float]:
    """The evidence for each that is possible."""
    if now.model is None or now.model.response.droop:
        return {}
    estimates = (estimate(now) for estimate in (_by_level, _by_darks))
    return {d: (d / error) ** 2 / 2 for d, error in estimates if _SLOWEST < d < _FASTEST}


def drooping(now: Calibrated) -> float:
    return max(_droops(now).values(), default=0.0)


def undone(now: Calibrated) -> Iterator[Proposal]:
    for droop in _droops(now):
        yield Proposal(
            replace(now.observation, response=replace(now.observation.response, droop=droop)),
            Effect.MOVES,
            "response",
            f"the detector is AC-coupled, with a time constant of {1 / droop:.0f} frames",
            "that was undone, but it is better to couple it by DC",
        )
