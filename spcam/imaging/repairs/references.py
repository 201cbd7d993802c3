"""Readings that are late, lost or doubled: told by the references, and placed by the picture."""

from collections.abc import Iterator

import numpy as np

from spcam.imaging.calibrating import Calibrated, calibrated, quick_picture
from spcam.imaging.observation import Observation
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import group_shifts, taken_at
from spcam.recon.calibration.robust import ranked
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS

_ROUNDS, _MOST_SLIPS = 3, 8
_UNSURE_NATS = 4


def misplaced(now: Calibrated) -> float:
    if not len(now.timeline.groups):
        return 0.0
    return 2 * MARGIN_NATS * np.count_nonzero(group_shifts(now.timeline, now.observation.series))


def _expected(observation: Observation) -> Array:
    """What each frame should have read, by the picture that the others give."""
    fit, timeline = calibrated(observation), observation.timeline
    assert fit.model
    signed = fit.patterns.signed_of(quick_picture(fit.patterns, fit.measured))
    return fit.model.level + timeline.signs * signed[timeline.rows] * fit.model.lamp / 2


def _slip_range(before: Array, after: Array, expected: Array) -> tuple[int, int]:
    """The first and the last place where the readings may pass from one series to the other."""
    misfits = np.nan_to_num(np.array([before, after]) - expected) ** 2
    misfits = np.minimum(misfits, 9 * ranked(misfits, 0.8))
    costs = np.append(0, np.cumsum(misfits[0] - misfits[1]))
    best = int(np.argmin(costs))
    variance = np.mean(np.append(misfits[0, :best], misfits[1, best:]))
    likely = np.flatnonzero(costs <= costs[best] + 2 * _UNSURE_NATS * variance)
    return int(likely[0]), int(likely[-1])


def realigned(now: Calibrated) -> Iterator[Proposal]:
    at_groups = group_shifts(now.timeline, now.observation.series)
    yield _with_shifts(now, at_groups)
    if np.ptp(at_groups) and (usual := int(ranked(at_groups))):
        yield _with_shifts(now, np.full_like(at_groups, usual))


def _with_shifts(now: Calibrated, at_groups: Array) -> Proposal:
    observation, darks, series = now.observation, now.timeline.groups, now.observation.series
    shifts = at_groups[np.maximum(np.searchsorted(darks, np.arange(len(series)), "right") - 1, 0)]
    between = {k: np.arange(darks[k] + 4, darks[k + 1]) for k in np.flatnonzero(np.diff(at_groups))}
    unsure = dict(between)

    def moved() -> Observation:
        return observation.shifted(shifts).without(np.concatenate([darks[:0], *unsure.values()]))

    for _ in range(_ROUNDS if 0 < len(between) <= _MOST_SLIPS else 0):
        expected = _expected(moved())
        for k, frames in ((k, frames) for k, frames in between.items() if len(frames) > 1):
            before, after = (taken_at(series, frames + shift) for shift in at_groups[k : k + 2])
            first, last = _slip_range(before, after, expected[frames])
            lost = max(at_groups[k] - at_groups[k + 1], 0)
            unsure[k] = frames[max(first - lost, 0) : last + lost]
            shifts[frames] = np.where(frames < frames[0] + first, *at_groups[k : k + 2])
    faults, frames_named = [], []
    if late := int(at_groups[0]):
        faults.append(
            f"the readings are {_counted(late, 'frame')} {'late' if late > 0 else 'early'}"
        )
        frames_named.append(0)
    for k, frames in unsure.items():
        change = int(at_groups[k + 1] - at_groups[k])
        frames_named.append(
            int(observation.numbers[np.append(frames, darks[k + 1])[len(frames) // 2]])
        )
        what = f"{_counted(change, 'reading')} {'were' if abs(change) > 1 else 'was'}"
        faults.append(f"{what} {'doubled' if change > 0 else 'lost'} near frame {frames_named[-1]}")
    return Proposal(
        moved(),
        Effect.MOVES,
        "slip" if unsure else "delay",
        ", and ".join(faults[:_MOST_SLIPS]),
        "the readings were realigned",
        is_warning=len(unsure) > 2,
        frames=tuple(frames_named),
    )


def _counted(count: int, noun: str) -> str:
    return f"{abs(count)} {noun}{'s' * (abs(count) > 1)}"


def unrepaired(now: Calibrated) -> Iterator[Finding]:
    """Every plan starts with its references, but each has the others in places of its own."""
    darks, series = now.timeline.groups, now.observation.series
    if len(darks) < 3 or np.isnan(series[:4]).any():
        return
    swing, inner = np.mean(series[2:4]) - series[0], darks[1:-1]
    is_lit = (series[inner] - series[0]) / (swing or np.inf) > 0.6
    is_clear = abs(swing) > 10 * abs(series[1] - series[3])
    if (
        is_clear
        and np.mean(is_lit | np.isin(inner, now.observation.outliers)) > 0.7
        and not now.picture.has_edges
    ):
        words = "the dark frames are not where the plan has them; check that these are its readings"
        yield Finding("scrambled", words)
