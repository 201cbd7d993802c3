"""A second detector: its faults, and its use against the lamp where that does good."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, certain
from spcam.imaging.repairs.unsteady_lamp import starting_points
from spcam.recon.arrays import Array
from spcam.recon.calibration import second_detector
from spcam.recon.calibration.alignment import group_shifts, taken_at
from spcam.recon.calibration.robust import ranked
from spcam.recon.calibration.second_detector import both_beams, direction, picture_medians
from spcam.recon.calibration.timeline import Role
from spcam.recon.findings import Finding


def _directions(now: Calibration) -> tuple[int | None, int | None]:
    """Whether the light on each detector grows with the mirrors that are on. An amplifier that
    inverts has negative readings, which is allowed for."""
    own, timeline = now.observation, now.timeline
    first, second = map(own.response.undone, (own.series * own.weights.sum(), own.second_series))
    if direction(timeline, first) == 0:  # then only the second can place the references
        shifts = np.append(group_shifts(timeline, second), 0)
        latest = np.searchsorted(timeline.groups, np.arange(len(second)), "right") - 1
        second = taken_at(second, np.arange(len(second)) + shifts[latest])
    signs = (np.sign(ranked(x)) * (-1 if own.origin.is_inverted else 1) for x in (first, second))
    found = (direction(timeline, x) for x in (first, second))
    own_way, other_way = (way and int(way * sign) for way, sign in zip(found, signs, strict=True))
    return own_way, other_way


def swapped(now: Calibration) -> Iterator[Proposal]:
    """A complement on the first input passes for inverted mirrors, so that repair comes first."""
    own = now.observation
    first = -1 if "inverted" in own.repairs else 0
    if own.second and "swapped" not in own.repairs and _directions(now) == (first, 1):
        other = own.origin.observe(own.window)
        other = replace(other, weights=other.weights[::-1], is_plain=own.is_plain, unit=0.0)
        fault = Finding(
            "second", "the two detectors are swapped, and were read the other way round"
        )
        yield Proposal(other, certain, fault, advice="swap their wires", topic="swapped")


def _lights(now: Calibration, kind: str) -> tuple[Array, Array]:
    """The light as the second detector shows it, and as the first does with its signal."""
    model, own = now.model, now.observation
    assert model
    first, second = (model.response.undone(each) for each in (own.series, own.second_series))
    seen = both_beams(model, now.timeline, first, second) if kind == "complement" else second
    return seen, (first - model.dark) / model.passed


def picture_lamps(now: Calibration, kind: str | None) -> Array:
    """For each picture of a film, the lamp as a reference shows it. One detector cannot tell that
    from the scene's brightness, and nor can a complement."""
    own, starts = now.observation, now.timeline.starts
    if kind != "reference" or not starts:
        return np.ones(len(now.pictures))
    levels = picture_medians(own.second_series, starts)[list(starts)]
    return np.nan_to_num(
        levels * own.unit / (own.origin.first_levels[1 - own.columns[0]] or np.nan), nan=1
    )


def _fault(now: Calibration) -> tuple[str | None, str]:
    """What the second detector is, or None if it is of no use; and what is wrong with it."""
    own, model, planned = now.observation, now.model, str(now.observation.second)
    assert model
    is_read = np.isfinite(own.series)
    if fault := second_detector.fault_of(own.second_series[is_read], own.series[is_read]):
        return None, fault
    first, second = _directions(now)
    if second and second == first:
        return None, "sees the same mirrors as the first"
    kind = planned if not first or second is None else "complement" if second else "reference"
    seen, light = _lights(now, kind)
    if not now.timeline.starts:  # a still scene's level has none of the signal's scatter
        light = (model.level - model.dark) / model.passed
    frame = second_detector.failure(
        kind, seen, np.where(now.timeline.roles == Role.DARK.value, np.nan, light)
    )
    if frame is not None:
        return None, f"changes near frame {own.numbers[frame]}, and the first does not"
    if second_detector.has_drifted(picture_lamps(now, kind)):
        return None, "has changed more than twofold since the film began"
    sees = "has the light of the mirrors that are off" if second else "does not see the mirrors"
    return kind, "" if kind == planned else f'{sees}, and was used as `second="{kind}"`'


def identified(now: Calibration) -> Iterator[Proposal]:
    if not now.observation.second:
        return
    kind, fault = _fault(now)
    if fault:
        advice = "check it" if kind else "the picture is from the first alone"
        finding = Finding("second", f"the second detector {fault}")
        yield Proposal(replace(now.observation, second=kind), certain, finding, advice=advice)


def steadied(now: Calibration) -> Iterator[Proposal]:
    """It is used only if the picture gets likelier, so it is never worse than the first alone."""
    own, model, timeline = now.observation, now.model, now.timeline
    if not (own.second and model):
        return
    now = replace(now, observation=replace(own, outliers=())) if own.outliers else now
    seen, light = _lights(now, own.second)
    is_half_on = timeline.roles >= Role.RECOVER.value
    is_half_on[timeline.measuring] = now.patterns.balanced[timeline.rows[timeline.measuring]]
    is_half_on[timeline.pairs] = is_half_on[timeline.pairs + 1] = True
    pairs = timeline.pairs, timeline.where(Role.EVEN)
    light = np.where(is_half_on, light, np.nan)
    lamp = second_detector.shared_lamp(own.second, seen, light, timeline.starts, *pairs)
    changes = np.nan_to_num((now.observation.series - model.dark) * (1 / lamp - 1))
    correction, has_reading = np.zeros(len(own.stream)), own.places >= 0
    correction[own.places[has_reading]] = changes[has_reading] * own.weights.sum()
    # To divide readings by the lamp also changes the length of their description.
    stretch = float(np.log(lamp[np.isfinite(own.series)]).sum())

    def judge(before: Calibration, trial: Calibration) -> float:
        return before.score.nats - trial.score.nats - stretch

    for start in starting_points(own, now):
        yield Proposal(replace(start, correction=correction), judge)
