"""The bench model under a lamp that is not steady: when it is needed, and its fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.lamp_tracker import Followed, Series, follow, follow_again
from spcam.recon.calibration.lines import strongest_line
from spcam.recon.calibration.model import BenchModel, Unsteady
from spcam.recon.calibration.noise import Estimate, Holds, Noise
from spcam.recon.calibration.robust import converter_step, finite, mean_square, ranked
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.calibration.timeline import Role, Timeline

FEWEST = 64  # readings; fewer show no spectrum
_COLOUR_NATS = 7.0  # neighbouring readings must be alike by so much for the lamp to be followed
_ROUNDING = 2e-6  # of all-on: smaller changes are the arithmetic's own
_FLICKER = 8  # times the variance of their differences: a steady lamp's sums have it 1 time in 100
_LIGHT_Z_SCORE = 8  # with less light over the noise, the lamp cannot be followed


def is_coloured(frames: Array, z_scores: Array, weights: Array | float = 1.0) -> bool:
    """Whether these values at these frames have a line, or any likeness to their neighbours."""
    if len(frames) < FEWEST:
        return False
    values = z_scores * weights
    sums, squares = np.cumsum(values), np.cumsum(values**2)
    nats = 0.0
    for lag in (1, 2, 4, 8, 16):  # each value against those from so far back to twice as far
        near, far = (np.s_[lag : -lag or None], np.s_[: -2 * lag])
        own = values[2 * lag :]
        variance = own**2 @ (squares[near] - squares[far])
        nats += max(float((own @ (sums[near] - sums[far])) ** 2 / (variance or np.inf)) - 1, 0) / 2
    return nats > _COLOUR_NATS or strongest_line(frames, values) is not None


def can_be_tracked(model: BenchModel, readings: Array) -> bool:
    """Whether there are enough readings to show the lamp, and enough light in every picture."""
    least = _LIGHT_Z_SCORE * np.nan_to_num(model.noise.variance) ** 0.5
    return bool(np.abs(model.totals).min() > least and np.isfinite(readings).sum() >= 2 * FEWEST)


def flickers(model: BenchModel, timeline: Timeline, residuals: Array) -> bool:
    """Whether the smooth level leaves some of the lamp in the pairs' sums, or in all readings; or
    wanders so much itself that it must have taken some of the signal too."""
    if model.wander * abs(model.total) > max(
        model.noise.variance**0.5, _ROUNDING * abs(model.total)
    ):
        return True
    pairs, means = timeline.pairs, residuals.copy()
    means[pairs] = (residuals[pairs] + residuals[pairs + 1]) / 2
    is_used = (
        (timeline.unit_sizes > 0)
        & np.isfinite(means)
        & (model.scatter > _ROUNDING * abs(model.total))
    )
    choices = [is_used & (timeline.unit_sizes == 2)] + [is_used] * (not timeline.is_paired)
    for frames in map(np.flatnonzero, choices):
        scatter = model.scatter[frames]
        weights = np.minimum(ranked(scatter, 0.2) / scatter, 1)
        if is_coloured(frames, means[frames] / scatter, weights):
            return True
    return False


def spectrum_of(model: BenchModel, timeline: Timeline, residuals: Array) -> Spectrum:
    """If the lamp is not followed, the pairs' sums still tell what single frames would suffer."""
    if model.unsteady:
        return model.unsteady.spectrum
    half = abs(model.total) / 2 or np.inf
    variance = model.noise.variance * ranked(
        model.noise_profile[timeline.measuring] + 0 * residuals[timeline.measuring]
    )
    steady = Spectrum.steady(variance**0.5 / half / 2)
    if model.flicker > _FLICKER:
        return replace(steady, wander=(steady.white * (model.flicker - 1), *steady.wander[1:]))
    means = finite(residuals[timeline.pairs] + residuals[timeline.pairs + 1]) / 2 / half
    if len(means) < FEWEST:
        return steady
    chance = steady.white / 2 * model.noise.caution**2 * (1 + 2 * np.sqrt(2 / len(means)))
    return replace(steady, misfit=max(mean_square(means) - chance, 0))


def held_lamp(light: Array) -> tuple[Spectrum, Array]:
    """The spectrum and the sizes of the jumps, from the light of one frame again and again."""
    values, ones = light / ranked(light) - 1, np.ones(len(light))
    least, frames = (converter_step(values, 2) ** 2 / 12, np.flatnonzero(np.isfinite(values)))
    width = float(np.std(values[frames]))
    if width < _ROUNDING or not is_coloured(frames, (values[frames] - np.nanmean(values)) / width):
        return Spectrum(max(width**2, least)), np.zeros(0)
    followed = follow(Series(values, ones, ones, -ones.astype(int), least=least))
    return followed.spectrum, followed.jumps[followed.jumps != 0]


def _drift(lamp: Array, jumps: Array | None) -> Array:
    """A curve that spares the random walk some work. Jumps must not bend it, so until they are
    known it is a line with the median slope."""
    times, steps = np.linspace(-1, 1, len(lamp)), 0 if jumps is None else np.cumsum(jumps)
    blocks = np.array_split(np.flatnonzero(np.isfinite(lamp)), 24)
    centres, levels = (np.array([ranked(x[own]) for own in blocks]) for x in (times, lamp - steps))
    if jumps is None:
        curve: Array = times * ranked(np.diff(levels) / np.diff(centres))
    else:
        curve = np.polyval(np.polyfit(centres, levels, 2), times)
    return curve + ranked(lamp - curve)


class _Lamp:
    """One model's level, and the readings about it as a `Series` in this `order` of time."""

    def __init__(
        self,
        model: BenchModel,
        timeline: Timeline,
        light: Array,
        order: Array,
        is_white: bool,
        jumps: Array | None = None,
    ) -> None:
        self.steady = model.steady_level
        self.half = ranked(self.steady * model.lamp)
        is_reference = timeline.roles >= Role.DARK.value
        is_lit = ~is_reference | (timeline.roles >= Role.RECOVER.value)
        self._gains, self._order = self.steady / self.half, order
        rough = np.where(is_lit & np.isfinite(light), light / self.steady, np.nan)
        self._trend = _drift(rough, jumps)
        rows = np.where(is_reference, -timeline.roles.astype(int), timeline.rows)
        self.series = Series(
            ((rough - self._trend) * self._gains)[order],
            self._gains[order],
            timeline.signs[order],
            rows[order],
            timeline.steps,
            is_white,
            model.noise.least / self.half**2,
            1 + model.noise.shot * (self._gains[order] / ranked(self._gains) - 1),
        )

    def in_frames(self, values: Array) -> Array:
        return values[np.argsort(self._order)]

    def brightness(self, added: Array) -> Array:
        """The lamp at each frame, if it adds so much to the series."""
        lamp = self._trend + self.in_frames(added) / self._gains
        known = np.flatnonzero(np.isfinite(lamp))
        return np.maximum(np.interp(np.arange(len(lamp)), known, lamp[known]), 0.1)

    def unsteady(self, followed: Followed) -> Unsteady:
        predicted = self.brightness(self.series.values - followed.residuals)
        return Unsteady(followed.spectrum, predicted, self.in_frames(followed.jumps))


def _followed_model(
    model: BenchModel, timeline: Timeline, lamp: _Lamp, followed: Followed
) -> BenchModel:
    brightness, unsteady = lamp.brightness(followed.lamp), lamp.unsteady(followed)
    variances = lamp.in_frames(followed.variances) * lamp.half**2
    usual = ranked(np.where(variances > 0, variances, np.nan)[timeline.measuring])
    noise = Noise(
        shot=model.noise.shot, is_counting=model.noise.is_counting, least=model.noise.least
    )
    scatter, pairs = model.scatter.copy(), timeline.pairs
    scatter[pairs] = abs(lamp.half) * np.sqrt(lamp.in_frames(followed.mean_variances)[pairs])
    start = np.array([ranked(brightness[: len(brightness) // FEWEST + 8])])
    levels = timeline.picture_means(brightness) if timeline.starts else start
    # Without references or repeats, the pairs' sums may hold more than the noise.
    is_sure = len(timeline.groups) or timeline.repeats.size
    freedom = max(followed.freedom / 2, 4)
    estimates = [Estimate(usual, freedom, Holds.NOISE if is_sure else Holds.MORE)]
    estimates += [each for each in model.noise.estimates if each.holds is Holds.LESS]
    if not is_sure:  # the quietest rows bound it too
        estimates += [each for each in model.noise.estimates if each.holds is Holds.MORE][-1:]
    return replace(
        model,
        lamp=brightness / levels[timeline.pictures],
        level=model.dark + lamp.steady * unsteady.predicted,
        scatter=scatter,
        totals=model.totals * levels,
        noise=noise.pooled(*estimates) if followed.freedom else Noise(),
        noise_profile=np.where(variances > 0, variances / usual, 1),
        unsteady=unsteady,
    )


def with_tracked_lamp(
    fit: Callable[[Array], BenchModel],
    timeline: Timeline,
    readings: Array,
    order: Array,
    is_white: bool,
    earlier: BenchModel | None = None,
) -> BenchModel:
    """`fit` gives a model with a smooth level. The lamp is followed about that level, unless an
    `earlier` model has done so. Then the edge loss is fitted to readings that are divided by the
    lamp, and the lamp is followed once more."""
    model = earlier or fit(readings)
    if not can_be_tracked(model, readings):
        return model
    light, unsteady = readings - model.dark, model.unsteady
    if not unsteady:
        lamp = _Lamp(model, timeline, light, order, is_white)
        unsteady = lamp.unsteady(follow(lamp.series))
    steadied = fit(model.dark + light / unsteady.predicted)
    # Readings that are divided by the lamp are no longer counts, or a converter's steps.
    steadied = replace(steadied, noise=replace(model.noise, estimates=steadied.noise.estimates))
    lamp = _Lamp(steadied, timeline, light, order, is_white, unsteady.jumps)
    followed = follow_again(lamp.series, unsteady.spectrum, unsteady.jumps[order])
    return _followed_model(steadied, timeline, lamp, followed)
