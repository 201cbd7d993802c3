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

_TOTAL_ERROR = 5e-4  # of all-on: the model is no more exact than this, however quiet the bench
_BEND_ERROR = 0.03  # of a pair's difference: a slightly bent detector adds so much to its mean
_LOSS_ERROR = 0.05  # of the edge loss: its curve may miss a pattern by so much
_FEWEST_VALUES = 24  # fewer do not show how widely they scatter
_LONGEST_LEG = 1024  # frames, after which a capture looks for outliers to show again
_USUAL_NATS = 8.0  # chance gives a reading that costs so much in any long run
_MOST_NATS = 100.0  # no reading costs more, so that one outlier cannot decide on a repair


def surprise(z_scores: Array) -> Array:
    """What each reading costs in nats, beyond the most that chance would give."""
    return np.clip(np.nan_to_num(z_scores) ** 2 / 2 - _USUAL_NATS, 0, _MOST_NATS)


def pair_tolerances(model: BenchModel, pairs: Array, residuals: Array) -> Array:
    """The standard deviation that each pair's mean may have about the level."""
    bent = _BEND_ERROR * (residuals[pairs] - residuals[pairs + 1])
    return np.sqrt(model.scatter[pairs] ** 2 + bent**2 + (_TOTAL_ERROR * model.total) ** 2)


def reference_residuals(model: BenchModel, timeline: Timeline, residuals: Array) -> Array:
    """(4, groups). The two halves of the chequerboard differ by the scene's own signed value,
    which is taken out: one value for a still scene, and in a film each group's own."""
    places = timeline.groups + np.arange(4)[:, None]
    own, lamp = residuals[places], model.lamp[places]
    own[0] += (model.level - model.dark)[timeline.groups]
    signed = own[2] / lamp[2] - own[3] / lamp[3]
    signed = np.nan_to_num(signed if timeline.starts else ranked(signed))
    return own - signed * lamp / 2 * np.array([[0], [-1], [1], [-1]])


def table_z_scores(values: Array, around: Array, tolerance: float) -> Array:
    """A mixed table's values scatter like one Gaussian. A small one says little of its width, so it
    is judged among the values `around` it as well."""
    count = len(finite(values))
    if (known := len(finite(around))) < _FEWEST_VALUES or not count:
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
    frames, reach = timeline.measuring[first:last], max(2 * _FEWEST_VALUES - (last - first), 0)
    if np.any(np.diff(timeline.rows[frames]) < 0):  # a probe, and no table
        return frames, np.zeros(len(frames))
    around = timeline.measuring[max(first - reach, 0) : last + reach]
    return frames, table_z_scores(readings[frames], readings[around], _TOTAL_ERROR * total)


def z_scores(
    model: BenchModel, timeline: Timeline, residuals: Array, table_ends: Sequence[int]
) -> Array:
    """The z-score of each reading, or 0 if nothing tells it. A pair's is at its first reading."""
    scores, noise = np.zeros(len(residuals)), np.nan_to_num(model.noise.variance) ** 0.5
    if table_ends and not timeline.is_paired:
        for leg in pairwise(legs(timeline, table_ends)):
            frames, own = leg_z_scores(timeline, residuals, *leg, model.total)
            scores[frames] = own
    if len(pairs := timeline.pairs) >= _FEWEST_VALUES:
        of_loss = _LOSS_ERROR * model.loss.mean * model.total / 2
        tolerances = np.hypot(pair_tolerances(model, pairs, residuals), of_loss)
        scores[pairs] = (residuals[pairs] + residuals[pairs + 1]) / 2 / (tolerances + 1e-300)
    if len(timeline.groups) > 2:
        for step, own in enumerate(reference_residuals(model, timeline, residuals)):
            own = own - ranked(own)
            width = np.hypot(np.fmax(deviation(own, 0.5), noise), _TOTAL_ERROR * model.total)
            scores[timeline.groups + step] = own / (width or np.inf)
    if len(timeline.where(Role.DARK)) and model.total:  # no frame is darker than all-off
        frames = timeline.singles
        light = (residuals + model.level - model.dark)[frames] * np.sign(model.total)
        below = np.maximum(-light, 0) / np.hypot(noise, 5 * _TOTAL_ERROR * model.total)
        scores[frames] = np.fmax(np.abs(scores[frames]), below)
    return np.abs(np.nan_to_num(scores))
