"""From an observation to its bench model, and to the measurements of each of its pictures."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from spcam.imaging.observation import Observation
from spcam.imaging.picture import Picture
from spcam.imaging.score import Score, score_of
from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import chequer_shares
from spcam.recon.calibration.level_update import with_new_level
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.model_fit import Shown, fit_model
from spcam.recon.calibration.noise import Estimate, Holds
from spcam.recon.calibration.residuals import z_scores
from spcam.recon.calibration.robust import deviation, finite
from spcam.recon.calibration.signed_values import apply_model
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.calibration.unsteady_lamp import is_coloured, with_tracked_lamp
from spcam.recon.likelihood import MARGIN_NATS, margin
from spcam.recon.patterns import PatternSets
from spcam.recon.transforms import haar

R = TypeVar("R")
_FAR_ROW_Z_SCORE = 5  # a sparse design's row that is so far off is worth decoding the picture for
_DETAIL_GROWTH = 5  # a photograph's variance grows by this factor from one Haar level to the next


@dataclass(frozen=True, eq=False)
class Calibration:
    """It is in the observation's unit. Values that are no readings of frames have no model."""

    observation: Observation
    model: BenchModel | None
    pictures: tuple[Picture, ...]
    #: Whether the level was fitted to all frames, or to the references alone.
    from_rows: bool = True
    _answers: dict[object, Any] = field(default_factory=dict, init=False)

    def once(self, question: Callable[["Calibration"], R]) -> R:
        """Work out the answer only the first time that it is asked for."""
        if question not in self._answers:
            self._answers[question] = question(self)
        return cast(R, self._answers[question])

    @property
    def patterns(self) -> PatternSets:
        return self.observation.patterns

    @property
    def timeline(self) -> Timeline:
        return self.observation.timeline

    @property
    def margin(self) -> float:
        """What another way to read all these pictures must gain, in nats."""
        return margin(sum(each.count for each in self.pictures))

    @property
    def edges(self) -> float:
        return sum(each.edges for each in self.pictures)

    @property
    def has_light(self) -> bool:
        return any(each.has_light for each in self.pictures)

    @property
    def brightest(self) -> Picture:
        return max(self.pictures, key=lambda picture: abs(picture.measured.total))

    @cached_property
    def residuals(self) -> Array:
        """For each frame, its reading less the model's level: half its signed value, and noise."""
        series = self.observation.series
        return self.model.residuals(self.timeline, series) if self.model else series

    @cached_property
    def z_scores(self) -> Array:
        """For each frame, how far its reading is from what the model allows."""
        if self.model is None:
            return np.zeros(len(self.timeline))
        scores = z_scores(self.model, self.timeline, self.residuals, self.patterns.table_ends)
        if self.patterns.first.has_own_decoder and len(singles := self.timeline.singles):
            decoded = _decoded_z_scores(self.pictures[0])
            scores[singles] = np.maximum(scores[singles], decoded[self.timeline.rows[singles]])
        return scores

    @cached_property
    def score(self) -> Score:
        return score_of(self.observation, self.model, self.pictures, self.residuals, self.z_scores)

    def with_findings(self, observation: Observation) -> "Calibration":
        """For an observation that differs only in its findings. All that is worked out is kept."""
        other = copy(self)
        object.__setattr__(other, "observation", observation)
        return other

    def row_changes(self, residuals: Array) -> list[Array]:
        """For each picture, what its values would gain if the frames had these residuals."""
        timeline, change = self.timeline, residuals - self.residuals
        counts = np.maximum(timeline.row_sums(np.isfinite(self.residuals)), 1)
        scale = self.patterns.first.swing if self.model else 1
        changes = scale * timeline.row_sums(timeline.signs * change) / counts
        return [changes[rows] for rows in self.patterns.rows]


def has_white_signals(observation: Observation) -> bool:
    """Whether any scene gives neighbouring frames unrelated signals. A plan's random signs do. A
    user's masks are tried on a few scenes of one point."""
    sets, timeline, first = observation.patterns, observation.timeline, observation.patterns.first
    if sets.echoes > 2 or not (first.has_random_signs and sets.balanced.all()):
        return False
    frames = timeline.singles[timeline.pictures[timeline.singles] == 0]
    if len(timeline.groups) or not len(frames):
        return bool(len(timeline.groups))
    for pixel in np.random.default_rng(0).integers(np.prod(first.shape), size=6):
        point = np.zeros(first.shape)
        point.flat[pixel] = 1
        values = first.signed_of(point)[timeline.rows[frames]]
        values = (values - values.mean()) * timeline.signs[frames]
        if not values.any() or is_coloured(frames, values / values.std()):
            return False
    return True


def _model(observation: Observation, from_rows: bool, earlier: BenchModel | None) -> BenchModel:
    sets, timeline, series = observation.patterns, observation.timeline, observation.series
    is_unpaired = bool(sets.table_ends) or not len(timeline.pairs)
    shown = Shown(
        sets.balanced,
        lambda: sets.edge_shares if observation.lit_edges is None else observation.lit_edges,
        chequer_shares(sets.first.shape),
        sets.first.has_random_signs and is_unpaired and not observation.is_plain,
        sets.echoes,
    )
    if observation.bench:
        return with_new_level(observation.bench, timeline, series, shown)
    raw = finite(
        observation.stream[:, observation.columns] * observation.weights[observation.columns]
    )
    are_counts = observation.correction is None and (raw == np.rint(np.abs(raw))).all()
    fit = partial(fit_model, timeline, shown=shown, count=are_counts / observation.unit)
    if not observation.follows_lamp:
        return fit(series, response=observation.response, from_rows=from_rows)
    # The frames are in the order of their readings, except in pairs that were shown turned.
    order, known = np.arange(len(timeline)), np.flatnonzero(observation.places >= 0)
    order[known] = known[np.argsort(observation.places[known], kind="stable")]
    sharp, is_white = observation.response.undone(series), has_white_signals(observation)
    fit = partial(fit, from_rows=from_rows)
    model = with_tracked_lamp(fit, timeline, sharp, order, is_white, earlier)
    return replace(model, response=observation.response)


def calibrated(
    observation: Observation, from_rows: bool | None = None, earlier: BenchModel | None = None
) -> Calibration:
    """Fit the bench model, and solve it for each picture's measurements. An `earlier` model of the
    same series saves some of the work of following the lamp."""
    sets, timeline, series = observation.patterns, observation.timeline, observation.series
    if from_rows is None:
        return _with_likelier_level(calibrated(observation, True))
    model = _model(observation, from_rows, earlier) if timeline.shows_frames else None
    measured = Measurements(series, series, np.nan, np.nan, np.nan, repeats=4)
    measured, pictures = apply_model(model, timeline, series) if model else measured, []
    for number, (patterns, rows) in enumerate(zip(sets.sets, sets.rows, strict=True)):
        own = measured.part(rows) if len(sets.sets) > 1 else measured
        own = replace(own, total=float(model.totals[number])) if model else own
        own = observation.origin.as_values(patterns, own, observation.unit)
        pictures.append(Picture(patterns, own, observation.least * patterns.swing))
    return Calibration(observation, model, tuple(pictures), from_rows)


def _with_likelier_level(fitted: Calibration) -> Calibration:
    """Without random signs and references, some of a scene can pass for drift or edge loss. There
    the level is fitted to the rows only if that shortens the description of the readings. A clear
    edge loss is to be expected, so its own description is free."""
    timeline, model = fitted.timeline, fitted.model
    is_safe = timeline.is_paired or (
        fitted.patterns.first.has_random_signs and len(timeline.groups)
    )
    if is_safe or not (model and model.nats):
        return fitted
    plain = calibrated(fitted.observation, False)
    cost = -model.nats - fitted.margin if model.has_clear_loss else MARGIN_NATS
    return fitted if fitted.score.nats + cost < plain.score.nats else plain


def _with_noise_floor(picture: Picture, model: BenchModel | None) -> Measurements:
    """The finest diagonal detail of a complete linear picture is noise, and some of the scene."""
    measured = picture.measured
    if not (model and measured.noise == model.noise.variance**0.5 > 0 and (view := picture.view)):
        return measured
    if not view.gain or view.count < 0.95 * view.detail.size or min(view.detail.shape) < 16:
        return measured
    fine, coarse = (bands[3] for bands in haar.analyse(view.detail, 2))
    unit = np.quantile(measured.variances[view.rows], 0.2) / measured.noise**2 / view.gain**2
    variance = deviation(fine, 0.6) ** 2
    excess = max(deviation(coarse, 0.6) ** 2 / (variance or np.inf) - 1, 0) / (_DETAIL_GROWTH - 1)
    noise = model.noise.pooled(Estimate(variance / unit, 0.4 * fine.size, Holds.MORE, excess))
    share = (noise.variance / model.noise.variance) ** 0.5
    noises = {"noise": share * measured.noise, "dark_noise": share * measured.dark_noise}
    return replace(measured, **noises, caution=noise.caution)


def completed(now: Calibration) -> Calibration:
    """With what only the pictures can tell of the noise and the offset. The pictures of a stream
    have few rows each, so they share one quick estimate of the noise."""
    origin, is_shared = now.observation.origin, len(now.pictures) > 1
    quick = is_shared or now.observation.is_plain
    each = [
        origin.completed(x.patterns, _with_noise_floor(x, now.model), quick) for x in now.pictures
    ]
    if is_shared:
        noise = float(np.median([measured.noise for measured in each]))
        each = [replace(measured, noise=noise) for measured in each]
    return replace(now, pictures=tuple(map(Picture.with_measured, now.pictures, each)))


def _decoded_z_scores(picture: Picture) -> Array:
    """For a sparse design with a row that stands out: how far each row is from what the decoded
    picture would give. That says nothing unless the picture explains nearly all of them."""
    patterns, measured = picture.patterns, picture.measured
    none, mixed = np.zeros(patterns.rows), np.abs(finite(measured.signed[patterns.balanced]))
    if not len(mixed) or mixed.max() <= _FAR_ROW_Z_SCORE * deviation(mixed, 0.7):
        return none
    image, total = picture.quick_image(), abs(measured.total)
    misfits = np.nan_to_num(np.abs(measured.signed - patterns.signed_of(image)))
    scores = misfits / (2 * deviation(misfits, 0.8) + picture.least)
    are_few = np.sum(scores > _FAR_ROW_Z_SCORE) <= 1 + len(scores) / 100
    return scores if are_few and abs(image.sum() - measured.total) < total / 4 else none
