"""The one score: the length in nats of a description of all the readings.

Each reading is described once: as a reference, in a pair's sum, as a repeat, in a row of the
picture, or as left out. To that come the bench model's own description, and what no light can do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spcam.imaging.observation import Observation
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.residuals import reference_residuals, surprise
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role
from spcam.recon.likelihood import View, margin, series_nats, white_nats

# The largest signed value, over the total: where the edge loss is known, and where it may hide
# half of that total. And the tolerance of either.
_LARGEST, _LARGEST_UNDER_LOSS, _OF_TOTAL = 1.2, 3.4, 0.02
_SAME_NATS = 1e-3


@dataclass(frozen=True)
class Score:
    nats: float
    #: The part that describes so many rows, and what their picture saves on their mere series.
    picture_nats: float
    rows: int
    saving_nats: float
    #: The part that describes the references.
    reference_nats: float


@dataclass(frozen=True, eq=False)
class PictureCode:
    """The descriptions of the rows that have a linear picture. All are 0 if there is none."""

    view: View | None
    observation: Observation

    @property
    def least(self) -> float:
        return self.observation.least * self.observation.patterns.swing

    @cached_property
    def as_series(self) -> float:
        return (
            series_nats(self.view.values - ranked(self.view.values), self.least)
            if self.view
            else 0.0
        )

    @cached_property
    def as_picture(self) -> float:
        return self.view.nats(self.least) if self.view else 0.0

    @property
    def saving(self) -> float:
        return self.as_series - self.as_picture

    @cached_property
    def negative(self) -> float:
        return self.view.negative_nats() if self.view and self.observation.origin.is_light else 0.0

    def _edges(self, is_quick: bool) -> float:
        if not (view := self.view):
            return 0.0
        own = view.nats(self.least, True) if is_quick else self.as_picture
        white = white_nats(float(np.nansum(view.values**2)), view.count, self.least)
        if view.gain and self.observation.patterns.table_ends():  # those would give white noise
            return white - own
        # Where the patterns are the description's own cosines or wavelets, signs say nothing. Then
        # a spectrum that is not white passes, but is not set against another picture's edges.
        saved = view.with_random_signs().nats(self.least, is_quick) - own
        return saved if abs(saved) > _SAME_NATS else min(white - own, 3 * self.margin)

    @cached_property
    def edges(self) -> float:
        """What the picture saves on that of the same values with random signs."""
        return self._edges(False)

    @cached_property
    def has_edges(self) -> bool:
        return self._edges(True) > self.margin or self.edges > self.margin

    @property
    def margin(self) -> float:
        return margin(self.view.count if self.view else 0)


def range_z_scores(observation: Observation, measured: Measurements) -> Array:
    """For each row, how far it is beyond what all the light could give."""
    timeline, balanced = observation.timeline, observation.patterns.balanced
    if not (len(timeline.groups) or len(timeline.where(Role.BRIGHT))):
        return np.zeros(len(measured.signed))
    largest = abs(measured.total) * (_LARGEST if balanced.all() else _LARGEST_UNDER_LOSS)
    usual = np.fmax(measured.signed_variance**0.5, deviation(measured.signed[balanced], 0.5))
    width = np.nan_to_num(usual) + _OF_TOTAL * abs(measured.total) + observation.resolution
    return np.nan_to_num(np.maximum(np.abs(measured.signed) - largest, 0) / width)


def sign_nats(observation: Observation, measured: Measurements) -> float:
    """Light is positive, unless the sign is to be left alone."""
    if observation.origin.inverted is False or not measured.total < 0:
        return 0.0
    width = np.fmax(measured.noise, observation.resolution)
    return float(surprise(np.array(measured.total / width)))


def _unused_nats(observation: Observation, swings: Array) -> float:
    """A stretch of readings that belongs to no frame costs its place, and its values."""
    stream = observation.stream.sum(axis=1) / observation.unit
    is_unused = np.isfinite(stream)
    is_unused[observation.places[np.isfinite(swings)]] = False
    if not is_unused.any():
        return 0.0
    values, stretches = stream[is_unused], np.sum(np.diff(is_unused, prepend=0) > 0)
    anywhere = np.log(2 * (np.ptp(finite(stream)) + observation.resolution))
    alike = anywhere + series_nats(values - ranked(values), observation.resolution)
    return float(stretches * np.log(len(stream)) + min(len(values) * anywhere, alike))


def _bench_nats(observation: Observation, model: BenchModel, swings: Array) -> float:
    """Of the pairs' sums and the repeats, each as an orthonormal combination."""
    timeline = observation.timeline
    pairs, (first, second) = timeline.pairs, timeline.repeats
    units, sizes = timeline.signs * swings, timeline.unit_sizes
    units[pairs] = (units[pairs] + units[pairs + 1]) / 2
    parts = (
        (swings[pairs] + swings[pairs + 1]) / 2**0.5,
        (units[first] - units[second]) / np.sqrt(1 / sizes[first] + 1 / sizes[second]),
    )
    return model.nats + sum(series_nats(part, observation.least) for part in parts)


def _stretch_nats(observation: Observation, model: BenchModel, swings: Array) -> float:
    """Calibration stretches the rows and the response all readings, which changes their lengths."""
    timeline = observation.timeline
    shown, lamps = (timeline.row_sums(each + 0 * swings) for each in (1, model.lamp))
    stretches = (lamps / np.sqrt(np.maximum(shown, 1)))[shown > 0] / observation.patterns.swing
    return float(np.log(stretches).sum() - len(finite(swings)) * np.log(model.response.gain))


def score_of(
    observation: Observation,
    model: BenchModel | None,
    measured: Measurements,
    swings: Array,
    z_scores: Array,
    picture: PictureCode,
) -> Score:
    timeline, others = observation.timeline, measured.signed.copy()
    others[picture.view.rows if picture.view else slice(0)] = np.nan
    rows = min(picture.as_series, picture.as_picture)
    rows += series_nats(others - np.nan_to_num(ranked(others)), picture.least)
    surprises, is_single = surprise(z_scores), timeline.unit_sizes == 1
    beyond = surprise(range_z_scores(observation, measured))
    rows += surprises[is_single].sum()
    rest = picture.negative + beyond.sum() + sign_nats(observation, measured)
    rest += _unused_nats(observation, swings)
    references = float(surprises[timeline.unit_sizes == 0].sum())
    if model:
        rows += _stretch_nats(observation, model, swings)
        rest += _bench_nats(observation, model, swings) + surprises[timeline.pairs].sum()
        dark, *lit = reference_residuals(model, timeline, swings)
        references += sum(series_nats(np.ravel(x, "F"), observation.least) for x in (dark, lit))
    count = len(finite(measured.signed))
    return Score(float(rows + rest + references), float(rows), count, picture.saving, references)
