"""A run of two detectors as the readings of one, under a steady lamp."""

from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import calibrated
from spcam.imaging.checking import OUT_OF_ORDER, repaired
from spcam.imaging.observation import Observation, observe_run
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.robust import finite, ranked
from spcam.recon.calibration.second import both_beams, direction, fault_of, shared_lamp
from spcam.recon.calibration.timeline import Role
from spcam.recon.findings import Finding
from spcam.runs.run import Run

_ALONE = "the picture is from the first alone"


def _warned(observation: Observation, words: str) -> Observation:
    return replace(observation, findings=(*observation.findings, Finding("second", words)))


def _in_order(first: Observation, second: Observation) -> tuple[Observation, Observation]:
    """The first detector is the one whose light grows with the mirrors that are on."""
    own, other = (direction(first.timeline, each.series) for each in (first, second))
    is_light = (ranked(first.series) > 0) != bool(first.origin.inverted)
    if other and (own == 0 or (own == -1 and other == 1 and is_light)):
        words = "the two detectors are swapped, and were read the other way round; swap their wires"
        return _warned(second, words), first
    return first, second


def _kind(first: Observation, second: Observation, planned: str) -> tuple[str | None, str | None]:
    """What the second detector is, or None if it is of no use; and what is wrong with it."""
    if fault := fault_of(second.series[np.isfinite(first.series)]):
        return None, f"the second detector {fault}; {_ALONE}"
    own, other = (direction(first.timeline, each.series) for each in (first, second))
    if own is None or other is None:
        return planned, None
    if other and other * np.sign(ranked(second.series)) == own * np.sign(ranked(first.series)):
        return None, f"the second detector sees the same mirrors as the first; {_ALONE}"
    if (kind := "complement" if other else "reference") == planned:
        return kind, None
    sees = "has the light of the mirrors that are off" if other else "does not see the mirrors"
    return kind, f'the second detector {sees}, and was used as `second="{kind}"`; check it'


def _steadied(first: Observation, second: Array, kind: str) -> Observation:
    """Both detectors are late alike, so the first's own references place the readings."""
    fit = calibrated(first)
    mended, findings = repaired(fit)
    if any(each.kind in OUT_OF_ORDER for each in findings):
        fit = calibrated(replace(first, places=mended.observation.places))
    model, timeline, places = fit.model, fit.timeline, fit.observation.places
    assert model
    series, other = fit.observation.series, taken_at(second, places)
    half = (model.level - model.dark) / model.lamp
    if not half.all():
        return first
    seen = both_beams(model, timeline, series, other) if kind == "complement" else other
    is_half_on = timeline.roles >= Role.RECOVER.value
    is_half_on[timeline.measuring] = first.patterns.balanced[timeline.rows[timeline.measuring]]
    is_half_on[timeline.pairs] = is_half_on[timeline.pairs + 1] = True
    own = np.where(is_half_on, (series - model.dark) / half, np.nan)
    lamp = shared_lamp(kind, seen, own, timeline.pairs, timeline.where(Role.EVEN))
    stream, has_reading = first.stream.copy(), places >= 0
    steady = first.unit * (model.dark + (series - model.dark) / lamp)
    stream[places[has_reading], 0] = steady[has_reading]
    return replace(first, stream=stream)


def detectors(run: Run) -> tuple[Observation, Observation, str | None]:
    """The first with any warnings, the second, and what that is; None if it is of no use."""
    lit = [k for k in (0, 1) if len(finite(run.readings[:, k]))]
    if len(lit) < 2:
        which = "first" if lit == [1] else "second"
        words = f"all readings of the {which} detector are clipped or missing; check it"
        alone = _warned(observe_run(run, lit[0] if lit else 0), words)
        return alone, alone, None
    first, second = _in_order(observe_run(run, 0), observe_run(run, 1))
    kind, fault = _kind(first, second, str(run.plan.second))
    return _warned(first, fault) if fault else first, second, kind


def observe(run: Run) -> Observation:
    """With whatever a second detector tells of the lamp taken out."""
    if not run.plan.second:
        return observe_run(run)
    first, second, kind = detectors(run)
    return _steadied(first, second.stream[:, 0] / second.unit, kind) if kind else first
