"""Whether the lamp is unsteady. Then the bench model follows it, and no reading is blamed."""

from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated, calibrated, quick_picture
from spcam.imaging.checking import repaired
from spcam.recon.calibration.flicker import FEWEST, flickers, has_light
from spcam.recon.findings import Finding, listed, note
from spcam.recon.likelihood import MARGIN_NATS

_LEAST_TOLD = 0.01
_DROPOUT = 0.15  # of all-on: no jump of the lamp moves a reading so far
_OF_THE_LAMP = {"step", "outliers", "misfit"}  # what its jumps can pass for


def _may_gain(fit: Calibrated, found: list[str]) -> bool:
    observation, model = fit.observation, fit.model
    if model is None or observation.is_plain or np.isfinite(fit.swings).sum() < 2 * FEWEST:
        return False
    if not has_light(model):
        return False
    is_unsteady = "step" in found or flickers(model, fit.timeline, fit.swings)
    return is_unsteady and (fit.timeline.is_paired or observation.has_white_signals)


def _unexplained(fit: Calibrated) -> float:
    """What a sparse design's answer leaves of its rows."""
    misfits = fit.measured.signed - fit.patterns.signed_of(
        quick_picture(fit.patterns, fit.measured)
    )
    return float(np.sqrt(np.nanmean(misfits**2))) / abs(fit.measured.total)


def _is_better(followed: Calibrated, smooth: Calibrated) -> bool:
    """The picture must get likelier: some of the scene or of its edge loss may pass for the lamp,
    and the strong signals of tables hide it. With weak, white signals it need only not lose."""
    if followed.patterns.has_own_decoder:
        return _unexplained(followed) < _unexplained(smooth)
    scores = followed.score, smooth.score
    new, old = (each.picture_nats / max(each.rows, 1) for each in scores)
    gain = (old - new) * min(each.rows for each in scores)
    is_safe = followed.observation.has_white_signals and not followed.patterns.table_ends()
    return gain > (-followed.picture.margin if is_safe else MARGIN_NATS)


def _jumps(fit: Calibrated) -> list[Finding]:
    jumps = fit.model.unsteady.jumps if fit.model and fit.model.unsteady else 0
    frames = fit.observation.frame_numbers(np.flatnonzero(np.abs(jumps) > _LEAST_TOLD))
    words = f"the light jumps at {listed(frames)}; that was followed" if frames else ""
    return [note("step", words, frames)] if frames else []


def under_any_lamp(first: Calibrated, repair: bool) -> tuple[Calibrated, Calibrated, list[Finding]]:
    """The readings as they are, and as repaired; and what was found.

    The checks come first, since a slow detector or a slip would pass for an unsteady lamp.
    """
    smooth, findings = repaired(first, repair)
    found = [each.kind for each in findings if each not in first.observation.findings]
    if not _may_gain(smooth, found):
        return first, smooth, findings
    left_out = np.abs(first.swings[list(smooth.observation.outliers)] / (first.measured.total or 1))
    is_lamp = _OF_THE_LAMP.issuperset(found) and not np.any(left_out > _DROPOUT)
    fit = plain = calibrated(replace((first if is_lamp else smooth).observation, flickers=True))
    fit, told = repaired(fit, repair) if is_lamp and found else (fit, findings)
    if not _is_better(fit, smooth):
        return first, smooth, findings
    return plain if is_lamp else first, fit, [*told, *_jumps(fit)]
