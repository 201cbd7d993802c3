"""Readings that are late, lost or doubled: told by the references, and placed by the picture."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration, calibrated
from spcam.imaging.observation import Observation
from spcam.imaging.picture import have_edges
from spcam.imaging.repairs.proposal import Proposal, moving
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import group_shifts, taken_at
from spcam.recon.calibration.robust import finite, ranked
from spcam.recon.findings import Finding

_ROUNDS = 3  # of placing the slips, each with the picture that the last round gave
_MOST_SLIPS = 8  # if there are more, the frames around each are left out and not placed
_UNSURE_NATS = 4  # places of a slip that are within this of the likeliest are left out with it


def _expected(observation: Observation, frames: Array) -> Array:
    """What each frame should have read, by the picture that the other frames give. That is worked
    out only for the pictures of these `frames`, each from the nearest picture that has rows."""
    fit, timeline = calibrated(observation), observation.timeline
    assert fit.model
    signed, counts = np.zeros(timeline.row_count), np.array([x.count for x in fit.pictures])
    whole = np.flatnonzero(counts >= counts.max() / 2)
    for number in np.unique(timeline.pictures[frames]):
        image = fit.pictures[whole[np.abs(whole - number).argmin()]].quick_image()
        signed[fit.patterns.rows[number]] = fit.patterns.sets[number].signed_of(image)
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


def realigned(now: Calibration) -> Iterator[Proposal]:
    if (
        len(now.timeline.groups)
        and (at_groups := group_shifts(now.timeline, now.observation.series)).any()
    ):
        yield _with_shifts(now, at_groups)
        if np.ptp(at_groups) and (usual := int(ranked(at_groups))):
            yield _with_shifts(now, np.full_like(at_groups, usual))


def _with_shifts(now: Calibration, at_groups: Array) -> Proposal:
    """`at_groups` says by how many frames the readings are late at each group of references."""
    observation, darks, series = now.observation, now.timeline.groups, now.observation.series
    shifts = at_groups[np.maximum(np.searchsorted(darks, np.arange(len(series)), "right") - 1, 0)]
    between = {k: np.arange(darks[k] + 4, darks[k + 1]) for k in np.flatnonzero(np.diff(at_groups))}
    unsure = dict(between)

    def moved() -> Observation:
        return observation.shifted(shifts).without(np.concatenate([darks[:0], *unsure.values()]))

    for _ in range(_ROUNDS if 0 < len(between) <= _MOST_SLIPS else 0):
        expected = _expected(moved(), np.concatenate(list(between.values())))
        for k, frames in ((k, frames) for k, frames in between.items() if len(frames) > 1):
            before, after = (taken_at(series, frames + shift) for shift in at_groups[k : k + 2])
            first, last = _slip_range(before, after, expected[frames])
            lost = max(at_groups[k] - at_groups[k + 1], 0)
            unsure[k] = frames[max(first - lost - 1, 0) : last + lost + 1]
            shifts[frames] = np.where(frames < frames[0] + first, *at_groups[k : k + 2])
    faults, named = [], []
    if late := int(at_groups[0]):
        faults.append(
            f"the readings are {_counted(late, 'frame')} {'late' if late > 0 else 'early'}"
        )
    for k, frames in unsure.items():
        change = int(at_groups[k + 1] - at_groups[k])
        named.append(np.append(frames, darks[k + 1])[len(frames) // 2])
        what = f"{_counted(change, 'reading')} {'were' if abs(change) > 1 else 'was'}"
        number = observation.numbers[named[-1]]
        faults.append(f"{what} {'doubled' if change > 0 else 'lost'} near frame {number}")
    kind, words = "slip" if unsure else "delay", ", and ".join(faults[:_MOST_SLIPS])
    fault = observation.finding(kind, words, [0] * bool(late) + named, len(unsure) > 2)
    fault = replace(fault, pictures=()) if late else fault
    return Proposal(moved(), moving, fault, "the readings were realigned")


def _counted(count: int, noun: str) -> str:
    return f"{abs(count)} {noun}{'s' * (abs(count) > 1)}"


def misplaced(now: Calibration) -> Iterator[Finding]:
    """Every plan starts with its references, but each has the others in places of its own."""
    darks, series = (
        now.timeline.groups,
        taken_at(now.observation.mixed_stream, now.observation.places),
    )
    if len(darks) < 3 or np.isnan(series[:4]).any():
        return
    swing = np.mean(series[2:4]) - series[0]
    is_lit = (series[darks[1:-1]] - series[0]) / (swing or np.inf) > 0.6
    is_clear = abs(swing) > max(10 * abs(series[1] - series[3]), np.ptp(finite(series)) / 10)
    if is_clear and is_lit.mean() > 0.7 and not have_edges(*now.pictures):
        words = "the dark frames are not where the plan has them; check that these are its readings"
        yield Finding("scrambled", words)
