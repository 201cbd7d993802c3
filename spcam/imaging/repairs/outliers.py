"""Readings that are plainly wrong: far off what the model allows, or printed over the picture."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.imaging.scoring import range_z_scores
from spcam.recon.arrays import Array
from spcam.recon.calibration.residuals import surprise
from spcam.recon.findings import Finding, listed
from spcam.recon.likelihood import MARGIN_NATS
from spcam.recon.solvers.tv import roughness

_SUSPECT_Z_SCORE = (2 * MARGIN_NATS) ** 0.5
_NEIGHBOURS, _MOST_CLEARED, _MOST_SHARE = 32, 12, 0.05
#: A print has this share of the total at least, and this share of its own roughness goes with it.
_OF_TOTAL, _OF_ROUGHNESS = 0.02, 0.4


def _without(now: Calibrated, frames: Array) -> Proposal:
    """A pair goes as a whole. All outliers share one finding."""
    frames = np.append(frames, frames[now.timeline.unit_sizes[frames] == 2] + 1)
    every = tuple(sorted({*now.observation.outliers, *frames.tolist()}))
    numbers = now.observation.frame_numbers(np.array(every))
    is_one = len(numbers) == 1
    return Proposal(
        replace(now.observation.without(frames), outliers=every),
        Effect.LEAVES_OUT,
        "outliers",
        f"the readings have {len(numbers):,} outlier{'' if is_one else 's'} ({listed(numbers)})",
        f"{'it was' if is_one else 'they were'} left out",
        is_warning=True,
        frames=numbers,
    )


def _z_scores(now: Calibrated) -> Array:
    """A single reading is also far off if it has more than all the light."""
    scores, singles = now.z_scores.copy(), now.timeline.singles
    beyond = range_z_scores(now.observation, now.measured)[now.timeline.rows[singles]]
    scores[singles] = np.maximum(scores[singles], beyond)
    return scores * (scores > _SUSPECT_Z_SCORE)


def far_off(now: Calibrated) -> float:
    return float(surprise(_z_scores(now)).sum())


def without_far_off(now: Calibrated) -> Iterator[Proposal]:
    if len(frames := np.flatnonzero(_z_scores(now))) <= _most(now):
        yield _without(now, frames)


def _most(now: Calibrated) -> float:
    """If more are far off, the model is at fault."""
    return _MOST_CLEARED + _MOST_SHARE * len(now.timeline)


def unrepaired(now: Calibrated) -> Iterator[Finding]:
    if len(frames := np.flatnonzero(now.z_scores > _SUSPECT_Z_SCORE)) > _most(now):
        words = f"{len(frames):,} readings are far from what any known bench gives, and were kept"
        remedy = "check the plan or the options, the trigger and the detector's range"
        yield Finding("misfit", f"{words}; {remedy}", frames=now.observation.frame_numbers(frames))


def _printed(now: Calibrated) -> tuple[float, Array]:
    """What the picture saves without some single readings, and their frames.

    Large values are common among Walsh patterns. But a true one fits the scene, so that to take it
    out makes the picture rougher; a wrong one prints its own pattern.
    """
    view, timeline, frames = now.view, now.timeline, now.timeline.singles
    if view is None or view.count < _NEIGHBOURS or now.patterns.table_ends():
        return 0.0, frames[:0]
    if not (now.patterns.balanced.any() and now.observation.origin.is_light and len(frames)):
        return 0.0, frames[:0]
    sizes = np.nan_to_num(np.abs(view.values))
    blocks = np.sort(np.resize(sizes, (-(-len(sizes) // _NEIGHBOURS), _NEIGHBOURS)), axis=1)
    usual = 1.5 * blocks[:, _NEIGHBOURS // 2].repeat(_NEIGHBOURS)[: len(sizes)] + now.picture.least
    total = abs(now.measured.total)
    is_suspect = sizes > np.minimum(_SUSPECT_Z_SCORE * usual + _OF_TOTAL * total, 0.8 * total)
    suspects = np.intersect1d(np.flatnonzero(is_suspect), timeline.rows[frames])
    if not len(suspects):
        return 0.0, frames[:0]
    nats, rows, cleared = now.picture.as_picture, list[int](), 0
    for row in suspects[np.argsort(-sizes[suspects])].tolist():
        trial = view.with_values(np.where(np.arange(len(sizes)) == row, 0, view.values))
        gain = roughness(view.detail) - roughness(trial.detail)
        is_smoother = gain > _OF_ROUGHNESS * roughness(view.detail - trial.detail)
        if is_smoother and (own := trial.nats(now.picture.least)) < nats - MARGIN_NATS:
            view, nats, rows = trial, own, [*rows, row]
        elif (cleared := cleared + 1) == _MOST_CLEARED:
            break
    # If the scene is these very patterns, its picture gains no more than the mere series does.
    rest = replace(now.picture, view=view)
    gain = rest.saving - now.picture.saving + now.picture.negative - rest.negative if rows else 0.0
    return gain, frames[np.isin(timeline.rows[frames], rows)]


def printed(now: Calibrated) -> float:
    return _printed(now)[0]


def without_printed(now: Calibrated) -> Iterator[Proposal]:
    yield _without(now, _printed(now)[1])
