"""A lamp that no smooth level fits. The bench model then follows it, and no reading is blamed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration, has_white_signals
from spcam.imaging.observation import Observation
from spcam.imaging.picture import Picture
from spcam.imaging.repairs.proposal import Proposal
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.unsteady_lamp import can_be_tracked, flickers
from spcam.recon.findings import Finding, listed
from spcam.recon.likelihood import MARGIN_NATS

_LEAST_JUMP = 0.01  # of the light: a smaller jump is followed, but is not worth a note
_DROPOUT = 0.15  # of all-on: no jump of the lamp moves a reading so far


def starting_points(own: Observation, now: Calibration) -> Iterator[Observation]:
    """A lamp's jumps pass for steps and outliers. So a better model of the lamp is tried first
    without those repairs, and then with them."""
    assert now.model
    misfits = taken_at(own.mixed_stream, own.places) - now.model.level
    are_small = not np.any(
        np.abs(misfits[np.isin(own.places, own.outliers)]) > _DROPOUT * abs(now.model.total)
    )
    if (own.steps or own.outliers) and are_small:
        timeline = replace(own.timeline, breaks=(*sorted({*own.timeline.breaks} - {*own.steps}),))
        kept = {key: x for key, x in own.repairs.items() if x.kind not in ("step", "outliers")}
        yield replace(own, timeline=timeline, steps=(), outliers=(), repairs=kept)
    yield own


def _unexplained(picture: Picture) -> float:
    """What a sparse design's answer leaves of its rows."""
    misfits = picture.measured.signed - picture.patterns.signed_of(picture.quick_image())
    return float(np.sqrt(np.nanmean(misfits**2))) / abs(picture.measured.total)


def _judge(now: Calibration, trial: Calibration) -> float:
    """The picture must get likelier: some of the scene or of its edge loss may pass for the lamp,
    and the strong signals of tables hide it. With weak, white signals it need only not lose."""
    if now.patterns.first.has_own_decoder:
        return _unexplained(now.pictures[0]) - _unexplained(trial.pictures[0])
    is_safe = has_white_signals(now.observation) and not now.patterns.table_ends
    return now.score.picture_gain(trial.score) + (trial.margin if is_safe else -MARGIN_NATS)


def followed(now: Calibration) -> Iterator[Proposal]:
    own, model = now.observation, now.model
    if model is None or own.is_plain or not can_be_tracked(model, now.residuals):
        return
    is_unsteady = own.steps or flickers(model, now.timeline, now.residuals)
    if is_unsteady and (now.timeline.is_paired or has_white_signals(own)):
        for start in starting_points(own, now):
            yield Proposal(replace(start, follows_lamp=True), _judge)


def jumps(now: Calibration) -> Iterator[Finding]:
    sizes = now.model.unsteady.jumps if now.model and now.model.unsteady else 0
    if len(frames := np.flatnonzero(np.abs(sizes) > _LEAST_JUMP)) and not now.timeline.starts:
        words = f"the light jumps at {listed(now.observation.frame_numbers(frames))}"
        yield now.observation.finding("step", f"{words}; that was followed", frames, False)
