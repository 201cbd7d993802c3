"""From an observation to calibrated measurements, and what the checks ask of those."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from spcam.imaging.observation import Observation
from spcam.imaging.scoring import PictureCode, Score, score_of
from spcam.recon.arrays import Array
from spcam.recon.calibration.applying import apply_model
from spcam.recon.calibration.edges import chequer_shares
from spcam.recon.calibration.fitting import Shown, fit_model
from spcam.recon.calibration.flicker import with_flicker
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.residuals import z_scores
from spcam.recon.calibration.robust import deviation, finite
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.likelihood import MARGIN_NATS, View
from spcam.recon.patterns import Patterns
from spcam.recon.solvers.solve import Solver

_STANDS_OUT, _OF_TOTAL = 5, 0.008


@dataclass(frozen=True, eq=False)
class Calibrated:
    """One mixture of an observation's channels, in its unit. Values that are no frames' readings
    have no model."""

    observation: Observation
    model: BenchModel | None
    measured: Measurements
    #: Whether the level was fitted to all frames, or to the references alone.
    from_rows: bool = True
    #: Of the channels in the mixture; by default their sum.
    weights: Array | None = None

    @property
    def patterns(self) -> Patterns:
        return self.observation.patterns

    @property
    def timeline(self) -> Timeline:
        return self.observation.timeline

    def with_measured(self, measured: Measurements) -> "Calibrated":
        """If only the noise differs, what is known of the picture is kept."""
        other = replace(self, measured=measured)
        if measured.signed is self.measured.signed:
            vars(other).update(view=self.view, picture=self.picture)
        return other

    @property
    def readings(self) -> Array:
        own, weights = self.observation, self.weights
        return own.series if weights is None else own.mixed(weights)

    @cached_property
    def swings(self) -> Array:
        series = self.observation.series
        return self.model.swings(self.timeline, series) if self.model else series

    @cached_property
    def z_scores(self) -> Array:
        """How far each reading is from what the model allows."""
        if self.model is None:
            return np.zeros(len(self.timeline))
        scores = z_scores(self.model, self.timeline, self.swings, self.patterns.table_ends())
        if self.patterns.has_own_decoder and len(singles := self.timeline.singles):
            decoded = _decoded_z_scores(self.patterns, self.measured)
            scores[singles] = np.maximum(scores[singles], decoded[self.timeline.rows[singles]])
        return scores

    @cached_property
    def view(self) -> View | None:
        view = (
            self.patterns.view(self.measured) if np.isfinite(self.measured.signed).any() else None
        )
        return view if view and view.count > 1 else None

    @cached_property
    def picture(self) -> PictureCode:
        return PictureCode(self.view, self.observation)

    @cached_property
    def score(self) -> Score:
        parts = self.model, self.measured, self.swings, self.z_scores, self.picture
        return score_of(self.observation, *parts)


def calibrated_mixture(
    observation: Observation,
    weights: Array,
    from_rows: bool,
    edges: Array | None = None,
    earlier: BenchModel | None = None,
) -> Calibrated:
    """`edges` stand in for the patterns' plain edge shares. An `earlier` model of the same
    mixture saves some work."""
    counts, timeline = observation.readings[:, weights != 0], observation.timeline
    readings, patterns = observation.mixed(weights), observation.patterns
    if timeline.shows_frames:
        are_counts = (
            set(weights) <= {0, 1}
            and not ((counts < 0) | (counts != np.rint(counts)))[counts == counts].any()
        )
        is_unpaired = bool(patterns.table_ends()) or not len(timeline.pairs)
        shown = Shown(
            patterns.balanced,
            lambda: patterns.plain_edge_shares if edges is None else edges,
            chequer_shares(patterns.shape),
            patterns.has_random_signs and is_unpaired and not observation.is_plain,
            patterns.echoes,
        )
        count = are_counts / observation.unit
        if observation.flickers:
            fit = partial(fit_model, timeline, shown=shown, count=count, from_rows=from_rows)
            sharp, order = observation.response.undone(readings), observation.time_order
            model = with_flicker(
                fit, timeline, sharp, order, observation.has_white_signals, earlier
            )
            model = replace(model, response=observation.response)
        else:
            model = fit_model(timeline, readings, shown, observation.response, count, from_rows)
        measured = apply_model(model, timeline, readings)
    else:
        model, measured = None, Measurements(readings, readings, np.nan, np.nan, np.nan, repeats=4)
    measured = observation.origin.as_values(patterns, measured, observation.unit)
    return Calibrated(observation, model, measured, from_rows, weights)


def calibrated(observation: Observation) -> Calibrated:
    """Of the sum of the channels.

    Without random signs and references, some of a scene can pass for drift or loss. There the
    level is fitted to the rows only if that shortens the readings' description. A clear edge loss
    is to be expected, so its own description is free.
    """
    timeline, every = observation.timeline, np.ones(observation.stream.shape[1])
    fitted = calibrated_mixture(observation, every, True)
    is_safe = timeline.is_paired or (observation.patterns.has_random_signs and len(timeline.groups))
    if is_safe or not (fitted.model and fitted.model.nats):
        return fitted
    plain = calibrated_mixture(observation, every, False)
    cost = (
        -fitted.model.nats - fitted.picture.margin if fitted.model.has_clear_loss else MARGIN_NATS
    )
    return fitted if fitted.score.nats + cost < plain.score.nats else plain


def quick_picture(patterns: Patterns, measured: Measurements) -> Array:
    unit = measured.pixel_unit(patterns.shape[0] * patterns.shape[1])
    measured = replace(measured, noise=np.nan_to_num(measured.noise)).in_units_of(unit)
    return unit * patterns.recover(measured, Solver("fast", network=False)).image.astype(float)


def _decoded_z_scores(patterns: Patterns, measured: Measurements) -> Array:
    """For a sparse design with a row that stands out: how far each is from the decoded picture's.
    That says nothing unless the picture explains nearly all of them."""
    none, mixed = np.zeros(patterns.rows), np.abs(finite(measured.signed[patterns.balanced]))
    if not len(mixed) or mixed.max() <= _STANDS_OUT * deviation(mixed, 0.7):
        return none
    image = quick_picture(patterns, measured)
    misfits = np.nan_to_num(np.abs(measured.signed - patterns.signed_of(image)))
    scores = misfits / (2 * deviation(misfits, 0.8) + _OF_TOTAL * abs(measured.total) or np.inf)
    has_light = abs(image.sum() - measured.total) < abs(measured.total) / 4
    return scores if has_light and np.sum(scores > _STANDS_OUT) <= 1 + len(scores) / 100 else none
