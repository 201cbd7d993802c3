"""How far each reading is from what the bench model allows, in standard deviations.

The model is always a little wrong, so each deviation includes a tolerance for that.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role, Timeline

# Tolerances: of all-on; of a pair's difference, for a bent detector; and of what edges lose.
_OF_TOTAL, _OF_DIFFERENCE, _OF_LOSS = 5e-4, 0.03, 0.05
_FEWEST, _LONGEST_LEG = 24, 1024
# A surprise starts here, and ends at the most that any reading can cost.
_USUAL_NATS, _MOST_NATS = 8.0, 100.0


def surprise(z_scores: Array) -> Array:
    """In nats: what a reading costs beyond any that chance gives."""
    return np.clip(np.nan_to_num(z_scores) ** 2 / 2 - _USUAL_NATS, 0, _MOST_NATS)


def pair_tolerances(model: BenchModel, pairs: Array, swings: Array) -> Array:
    """Of each pair's mean."""
    bent = _OF_DIFFERENCE * (swings[pairs] - swings[pairs + 1])
    return np.sqrt(model.scatter[pairs] ** 2 + bent**2 + (_OF_TOTAL * model.total) ** 2)


def reference_residuals(model: BenchModel, timeline: Timeline, swings: Array) -> Array:
    """(4, groups). The two halves of the chequerboard differ by the scene's own signed value."""
    places = timeline.groups + np.arange(4)[:, None]
    residuals = swings[places] / model.lamp[places]
    residuals[0] = (swings + model.level - model.dark)[timeline.groups]
    signed = np.nan_to_num(ranked(residuals[2] - residuals[3]))
    return residuals - signed / 2 * np.array([[0], [-1], [1], [-1]])


def table_z_scores(values: Array, around: Array, tolerance: float) -> Array:
    """A mixed table's values scatter like one Gaussian. A small one says little of its width, so it
    is judged among the values `around` it as well."""
    count = len(finite(values))
    if (known := len(finite(around))) < _FEWEST or not count:
        return 0 * values
    width = deviation(around - ranked(around), 0.9)
    if known > count > 2:
        width = max(width, deviation(values - ranked(around), 0.7))
    return (values - ranked(around)) / (np.hypot(width * (1 + 2 / known**0.5), tolerance) or np.inf)


def legs(timeline: Timeline, table_ends: Sequence[int], breaks: Sequence[int] = ()) -> list[int]:
    """Frame numbers that cut a run into stretches of like readings, from 0 to the end."""
    ends = [end for end in table_ends if end < timeline.row_count]
    cuts = sorted({0, *timeline.first_frames(ends), *breaks, len(timeline)})
    pieces = (np.linspace(a, b, -(-(b - a) // _LONGEST_LEG), False) for a, b in pairwise(cuts))
    return [*np.concatenate(list(pieces)).astype(int).tolist(), len(timeline)]


def leg_z_scores(
    timeline: Timeline, readings: Array, start: int, stop: int, total: float
) -> tuple[Array, Array]:
    """The measuring frames of one of the `legs`, and their z-scores among each other."""
    first, last = np.searchsorted(timeline.measuring, (start, stop)).tolist()
    frames, reach = timeline.measuring[first:last], max(2 * _FEWEST - (last - first), 0)
    if np.any(np.diff(timeline.rows[frames]) < 0):  # a probe, and no table
        return frames, np.zeros(len(frames))
    around = timeline.measuring[max(first - reach, 0) : last + reach]
    return frames, table_z_scores(readings[frames], readings[around], _OF_TOTAL * total)


def z_scores(
    model: BenchModel, timeline: Timeline, swings: Array, table_ends: Sequence[int]
) -> Array:
    """For each reading; 0 where nothing is known of it. A pair's stands at its first reading."""
    scores, noise = np.zeros(len(swings)), np.nan_to_num(model.noise.variance) ** 0.5
    if table_ends and not timeline.is_paired:
        for leg in pairwise(legs(timeline, table_ends)):
            frames, own = leg_z_scores(timeline, swings, *leg, model.total)
            scores[frames] = own
    if len(pairs := timeline.pairs) >= _FEWEST:
        of_loss = _OF_LOSS * model.loss.mean * model.total / 2
        tolerances = np.hypot(pair_tolerances(model, pairs, swings), of_loss)
        scores[pairs] = (swings[pairs] + swings[pairs + 1]) / 2 / (tolerances + 1e-300)
    if len(timeline.groups) > 2:
        for step, own in enumerate(reference_residuals(model, timeline, swings)):
            own = own - ranked(own)
            width = np.hypot(np.fmax(deviation(own, 0.5), noise), _OF_TOTAL * model.total)
            scores[timeline.groups + step] = own / (width or np.inf)
    if len(timeline.where(Role.DARK)) and model.total:  # no frame is darker than all-off
        frames = timeline.singles
        light = (swings + model.level - model.dark)[frames] * np.sign(model.total)
        below = np.maximum(-light, 0) / np.hypot(noise, 5 * _OF_TOTAL * model.total)
        scores[frames] = np.fmax(np.abs(scores[frames]), below)
    return np.abs(np.nan_to_num(scores))
