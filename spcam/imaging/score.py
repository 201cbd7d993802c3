"""The one score: the length in nats of a description of all the readings.

Each reading is described once: as a reference, in a pair's sum, as a repeat, in a row of the
picture, or as left out. To that come the bench model's own description, and what no light can do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spcam.imaging.observation import Observation
from spcam.imaging.picture import Picture
from spcam.recon.arrays import Array
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.residuals import reference_residuals, surprise
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role
from spcam.recon.likelihood import series_nats

_LARGEST_VALUE = 1.2  # of all-on: no signed value is larger, even with the edge loss's errors
_LARGEST_GREY_VALUE = 3.4  # the same where an edge loss that is not known may hide half of all-on


@dataclass(frozen=True)
class Score:
    nats: float
    #: The part that describes the rows, and their number.
    picture_nats: float
    rows: int
    #: What the pictures save on describing their rows as a mere series.
    saving_nats: float
    #: The part that describes the references.
    reference_nats: float

    def picture_gain(self, other: "Score") -> float:
        """What the `other` saves on the rows' description, if it had as many rows."""
        each = self.picture_nats / max(self.rows, 1) - other.picture_nats / max(other.rows, 1)
        return each * min(self.rows, other.rows)


def range_z_scores(observation: Observation, pictures: Sequence[Picture]) -> Array:
    """For each row, how far its value is beyond what all the light could give."""
    timeline, scores = observation.timeline, []
    if not (len(timeline.groups) or len(timeline.where(Role.BRIGHT))):
        return np.zeros(timeline.row_count)
    for measured, balanced in ((each.measured, each.patterns.balanced) for each in pictures):
        largest = abs(measured.total) * (_LARGEST_VALUE if balanced.all() else _LARGEST_GREY_VALUE)
        usual = np.fmax(measured.signed_variance**0.5, deviation(measured.signed[balanced], 0.5))
        width = np.nan_to_num(usual) + observation.resolution
        scores.append(np.nan_to_num(np.maximum(np.abs(measured.signed) - largest, 0) / width))
    return np.concatenate(scores)


def negative_total_nats(observation: Observation, pictures: Sequence[Picture]) -> float:
    """What it costs if the total light of the brightest picture is negative."""
    measured = max((each.measured for each in pictures), key=lambda own: abs(own.total))
    width = np.fmax(measured.noise, observation.resolution)
    return float(surprise(np.array(min(measured.total, 0) / width)))


def _unused_nats(observation: Observation, residuals: Array) -> float:
    """A stretch of readings that belongs to no frame costs its place, and its values."""
    stream = observation.mixed_stream
    is_unused = np.isfinite(stream)
    is_unused[observation.places[np.isfinite(residuals)]] = False
    if not is_unused.any():
        return 0.0
    values, stretches = stream[is_unused], np.sum(np.diff(is_unused, prepend=0) > 0)
    anywhere = np.log(2 * (np.ptp(finite(stream)) + observation.resolution))
    alike = anywhere + series_nats(values - ranked(values), observation.resolution)
    return float(stretches * np.log(len(stream)) + min(len(values) * anywhere, alike))


def _bench_nats(observation: Observation, model: BenchModel, residuals: Array) -> float:
    """The description of the model, the pairs' sums and the differences between repeats."""
    timeline = observation.timeline
    pairs, (first, second) = timeline.pairs, timeline.repeats
    units, sizes = timeline.signs * residuals, timeline.unit_sizes
    units[pairs] = (units[pairs] + units[pairs + 1]) / 2
    parts = (
        (residuals[pairs] + residuals[pairs + 1]) / 2**0.5,
        (units[first] - units[second]) / np.sqrt(1 / sizes[first] + 1 / sizes[second]),
    )
    return model.nats + sum(series_nats(part, observation.least) for part in parts)


def _stretch_nats(observation: Observation, model: BenchModel, residuals: Array) -> float:
    """Calibration stretches the rows and the response all readings, which changes their lengths."""
    timeline = observation.timeline
    shown, lamps = (timeline.row_sums(each + 0 * residuals) for each in (1, model.lamp))
    stretches = (lamps / np.sqrt(np.maximum(shown, 1)))[
        shown > 0
    ] / observation.patterns.first.swing
    return float(np.log(stretches).sum() - len(finite(residuals)) * np.log(model.response.gain))


def score_of(
    observation: Observation,
    model: BenchModel | None,
    pictures: Sequence[Picture],
    residuals: Array,
    z_scores: Array,
) -> Score:
    timeline, origin, surprises = observation.timeline, observation.origin, surprise(z_scores)
    rows, count = surprises[timeline.unit_sizes == 1].sum(), 0
    for picture in pictures:
        others = picture.measured.signed.copy()
        others[picture.view.rows if picture.view else slice(0)] = np.nan
        rows += min(picture.as_series, picture.as_picture)
        rows += series_nats(others - np.nan_to_num(ranked(others)), picture.least)
        count += len(finite(picture.measured.signed))
    rest = surprise(range_z_scores(observation, pictures)).sum()
    rest += 0 if origin.axes.is_complex else sum(each.negative for each in pictures)
    rest += negative_total_nats(observation, pictures) if origin.sign_advice is None else 0
    rest += _unused_nats(observation, residuals)
    references = float(surprises[timeline.unit_sizes == 0].sum())
    if model:
        rows += _stretch_nats(observation, model, residuals)
        rest += _bench_nats(observation, model, residuals) + surprises[timeline.pairs].sum()
        dark, *lit = reference_residuals(model, timeline, residuals)
        references += sum(series_nats(np.ravel(x, "F"), observation.least) for x in (dark, lit))
    saving = sum(each.saving for each in pictures)
    return Score(float(rows + rest + references), float(rows), count, saving, references)
