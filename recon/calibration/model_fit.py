"""Fit the bench model to the readings on a timeline."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.level import Kind, Level, Samples, fit_level
from spcam.recon.calibration.model import INSTANT, BenchModel, Response, residuals_about
from spcam.recon.calibration.robust import converter_step, deviation, finite, ranked
from spcam.recon.calibration.scatter import chequer_variance, fit_noise, flicker
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.errors import InputError

_DEGREE = 6  # at most, of the polynomial through the dark frames
_FEWEST_ROWS = 8  # fewer cannot show the level, so the references alone do
_LOSS_Z_SCORE = 2.5  # rows must be so much brighter than chequerboards for a loss to be fitted
_EXACT_LOSS_Z_SCORE = 4.5  # and so much if the references are exact, since a fit then adds error
_LEAST_GAIN = 1.01  # edges that seem to gain more light than this hide a lamp that fades
_LIGHT_Z_SCORE = 5  # with less light over the noise, the lamp is not divided out
_DIMMEST = 0.1  # of the lamp: to divide by less would magnify the noise without bound


@dataclass(frozen=True)
class Shown:
    """What the fit may assume of the frames."""

    #: For each row, whether its signed value is as likely negative as positive.
    balanced: Array
    #: For each row its two edge shares, and perhaps what the picture adds to them.
    edges: Callable[[], Array]
    #: The edge shares of a chequerboard.
    chequer: Array
    #: Whether to seek lines in the lamp's spectrum. Without random signs a scene passes for one,
    #: and pairs' sums cannot tell one from its alias; `flicker` follows those.
    may_hum: bool
    #: See `Patterns.echoes`.
    echoes: float = 1.0


def _trend(times: Array, values: Array, at: Array) -> Array:
    """The polynomial that Schwarz's criterion prefers, through values without their outliers."""
    count, centre = len(values), ranked(values)
    if count < 3:
        return np.interp(at, times, values)
    firsts = np.clip(np.arange(count) - 2, 0, max(count - 5, 0))
    medians = np.sort(values[firsts[:, None] + np.arange(min(count, 5))])[:, min(count, 5) // 2]
    usual = deviation(np.diff(values), 0.4)
    values = np.where(np.abs(values - medians) > 8 * usual, medians, values) - centre
    scaled, wanted = (np.interp(each, times[[0, -1]], (-1, 1)) for each in (times, at))
    degree = min(_DEGREE, (count - 1) // 2)
    basis = np.polynomial.legendre.legvander(scaled, degree)
    triangle = np.linalg.inv(np.linalg.cholesky(basis.T @ basis + 1e-12 * np.eye(degree + 1)))
    parts, terms = triangle @ (values @ basis), np.arange(1, degree + 2)
    misfits = np.maximum(values @ values - np.cumsum(parts**2), 1e-14 * (values @ values))
    best = 1 + int(np.argmin(misfits / (count - terms) * count ** (terms / count)))
    return centre + np.polynomial.legendre.legval(wanted, parts[:best] @ triangle[:best, :best])


def _dark_level(timeline: Timeline, readings: Array) -> Array:
    """0 if there are no dark frames. A stretch without any has the level before it."""
    darks, level = timeline.where(Role.DARK), np.zeros(len(readings))
    darks = darks[np.isfinite(readings[darks])]
    for start, stop in pairwise([0, *timeline.breaks, len(timeline)]) if len(darks) else ():
        own = darks[(darks >= start) & (darks < stop)]
        if len(own):
            level[start:stop] = _trend(own, readings[own], np.arange(start, stop))
        else:
            level[start:stop] = level[start - 1] if start else readings[darks[0]]
    return level


def level_samples(
    timeline: Timeline, light: Array, balanced: Array, variance: float, has_offset: bool = True
) -> Samples:
    """The samples of the half-on level: single frames, and the means of pairs and of references.

    `light` is the readings less the dark level, and has at least this variance. If an unknown
    offset is in them, all-on says nothing of half-on.
    """
    kinds, means = np.full(len(light), -1), light.copy()
    kinds[timeline.singles[balanced[timeline.rows[timeline.singles]]]] = Kind.SINGLE
    evens, brights = timeline.where(Role.EVEN), timeline.where(Role.BRIGHT)
    for firsts, kind in ((timeline.pairs, Kind.PAIR), (evens, Kind.REFERENCE)):
        kinds[firsts], means[firsts] = kind, (light[firsts] + light[firsts + 1]) / 2
    if len(timeline.where(Role.DARK)) or not has_offset:
        kinds[brights] = Kind.PAIR if len(timeline.pairs) else Kind.REFERENCE
        means[brights] /= 2
    frames = np.flatnonzero((kinds >= 0) & np.isfinite(means))
    least = np.where(kinds[frames], variance / 2, variance)
    return Samples(frames, means[frames], kinds[frames], least, timeline.rows[frames])


def _with_reference_variance(timeline: Timeline, samples: Samples, variances: Array) -> Samples:
    """Flicker moves all references of a group alike, so their differences do not show it. It is at
    most the scatter between groups, and at most that of the rows."""
    is_reference = samples.kinds == Kind.REFERENCE.value
    times, values = samples.frames[is_reference], samples.values[is_reference]
    if len(times) < 3:
        return samples
    stretches = np.searchsorted(timeline.steps, times, "right")
    means = np.bincount(stretches, values)[stretches] / np.bincount(stretches)[stretches]
    values = values - means
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    bends = (values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])) / 1.5**0.5
    scatter = min(
        deviation(bends, 0.6), 1.3 * deviation(values - _trend(times, values, times), 0.6)
    )
    common = np.fmin(scatter**2, ranked(variances[~is_reference], 0.1))
    least = np.maximum(samples.least_variances, is_reference * common)
    return replace(samples, least_variances=least)


def _steady_level(timeline: Timeline, samples: Samples, spread: float = 1e-10) -> Level | None:
    """One constant for each stretch, if its samples differ by no more than `spread`."""
    lamp, parts = (
        np.ones(len(timeline)),
        np.split(samples.values, np.searchsorted(samples.frames, timeline.steps)),
    )
    if any(np.ptp(part) > spread for part in parts if len(part)):
        return None
    for (start, stop), part in zip(pairwise([0, *timeline.steps, len(lamp)]), parts, strict=True):
        lamp[start:stop] = np.median(part if len(part) else samples.values)
    return Level(lamp, np.ones(len(timeline)))


def _loss_first(timeline: Timeline, samples: Samples, edges: Array) -> Level | None:
    """Where fineness grows with time, a fading lamp and edges that gain light can fit as well as a
    loss does. No edges gain light, so the loss is fitted first, to a steady lamp."""
    at_once = replace(samples, frames=0 * samples.frames)
    steady = fit_level(at_once, len(timeline), (), edges)
    if not steady.loss:
        return None
    rest = replace(samples, values=samples.values / steady.passed[samples.frames], edges=None)
    lamp = fit_level(rest, len(timeline), timeline.steps, None)
    return replace(steady, lamp=lamp.lamp, nats=steady.nats + lamp.nats)


def frame_edges(timeline: Timeline, of_rows: Array, chequer: Array) -> Array:
    """From the edge shares of the rows and of a chequerboard to those of each frame."""
    edges = np.zeros((len(timeline), of_rows.shape[1]))
    edges[timeline.measuring] = of_rows[timeline.rows[timeline.measuring]]
    edges[timeline.roles >= Role.RECOVER.value, :2] = chequer
    return edges


def _level(timeline: Timeline, samples: Samples, shown: Shown, from_rows: bool) -> Level:
    """The references alone give the level if the rows add nothing to them. An edge loss is fitted
    only if the rows are brighter than the chequerboards, or if there are no chequerboards."""
    length, is_reference = len(timeline), samples.kinds == Kind.REFERENCE.value
    has_chequers, rows = is_reference.any() and len(timeline.groups) > 0, ~is_reference
    references = samples[np.flatnonzero(is_reference)] if is_reference.any() else samples
    if has_chequers or (from_rows and rows.sum() >= _FEWEST_ROWS):
        has_pairs = has_chequers and Kind.PAIR in samples.kinds
        steady = _steady_level(timeline, samples[np.flatnonzero(samples.kinds >= has_pairs)])
    else:
        steady = _steady_level(timeline, references, np.inf)
    if steady:
        return steady
    variances = samples.variances(samples.values - samples.rough_level())
    samples, may_lose, z_score = _with_reference_variance(timeline, samples, variances), True, 0.0
    if has_chequers:
        references, is_exact = samples[np.flatnonzero(is_reference)], True
        if from_rows and rows.sum() >= _FEWEST_ROWS:
            excess = samples.values - np.interp(
                samples.frames, references.frames, references.values
            )
            weights, variance = 1 / variances[rows], references.least_variances.mean()
            error = np.sqrt(1 / weights.sum() + variance / len(references.values))
            z_score = abs(np.average(excess[rows], weights=weights)) / error
            is_exact = variance * weights.max() < 1e-4 and Kind.PAIR not in samples.kinds
        if is_exact and z_score < _EXACT_LOSS_Z_SCORE:
            return _steady_level(timeline, references) or fit_level(
                references, length, timeline.steps, None
            )
        may_lose = z_score > _LOSS_Z_SCORE
    may_hum = has_chequers and shown.may_hum and not timeline.is_paired
    if not (may_lose and (of_rows := shown.edges()).any()):
        return fit_level(samples, length, timeline.steps, None, may_hum)
    edges = frame_edges(timeline, of_rows, shown.chequer)
    samples = replace(samples, edges=edges[samples.frames])
    level = fit_level(samples, length, timeline.steps, edges, may_hum, echoes=shown.echoes)
    if (
        not (has_chequers or level.loss)
        and level.passed.mean() > _LEAST_GAIN > level.lamp[-1] / level.lamp[0]
    ):
        level = _loss_first(timeline, samples, edges) or level
    return replace(level, loss_z_score=max(level.loss_z_score, z_score))


def fit_model(
    timeline: Timeline,
    readings: Array,
    shown: Shown,
    response: Response = INSTANT,
    count: float = 0.0,
    from_rows: bool = True,
) -> BenchModel:
    """`readings` has one number for each frame of the timeline, NaN if it is missing.

    If they may be counts, `count` is one. Unless it is fitted `from_rows`, the level is that of the
    references, or half of all-on.
    """
    step, readings = converter_step(readings), response.undone(readings)
    dark, darks = _dark_level(timeline, readings), timeline.where(Role.DARK)
    light = readings - dark
    variance = max(step**2 / 12, chequer_variance(timeline, light))
    has_offset = from_rows and len(timeline.measuring) >= _FEWEST_ROWS
    samples = level_samples(timeline, light, shown.balanced, variance, has_offset)
    if not len(samples.values) and not len(darks):  # such as a recording of sparse masks
        samples = level_samples(timeline, light, np.ones_like(shown.balanced), variance)
    if not len(samples.values) or (len(timeline.groups) and not len(finite(readings[darks]))):
        raise InputError(
            "the dark or the lit reference readings are all missing or clipped; "
            "check the bench, and repeat the run"
        )
    pictures = np.split(samples.values, np.searchsorted(samples.frames, timeline.starts[1:]))
    brightest = max(pictures, key=lambda values: np.abs(values).sum())
    sizes = np.abs(brightest)
    unit = float(np.copysign(ranked(sizes, 0.9), ranked(brightest))) or sizes.max(initial=0) or 1.0
    scaled = samples.in_units_of(unit)
    fitted = _level(timeline, scaled, shown, from_rows)
    half = unit * fitted.lamp * fitted.passed
    residuals = residuals_about(half, timeline, light)
    residuals[darks] = light[darks]
    edges = shown.edges() if fitted.loss else None
    noise, profile = fit_noise(timeline, residuals, half, dark, shown.balanced, edges, count, step)
    misfits = (samples.values - half[samples.frames]) / unit
    if edges is not None:
        scaled = replace(scaled, edges=edges[samples.rows])
    scatter = np.zeros(len(light))
    scatter[samples.frames] = abs(unit) * np.sqrt(scaled.variances(misfits))
    levels = timeline.picture_means(fitted.lamp) if timeline.starts else fitted.lamp[:1]
    has_light = np.abs(unit * levels) > _LIGHT_Z_SCORE * np.nan_to_num(noise.variance) ** 0.5
    lamp = fitted.lamp / np.where(has_light, levels, np.nan)[timeline.pictures]
    lamp, totals = np.maximum(np.nan_to_num(lamp, nan=1), _DIMMEST), 2 * unit * levels
    if not len(darks):  # the offset is unknown, but all-on is half of the total above the level
        is_bright = timeline.roles == Role.BRIGHT.value
        above = timeline.picture_means(np.where(is_bright, residuals / lamp, np.nan))
        totals = np.where(np.isnan(above), totals, 2 * above)
    return BenchModel(
        dark=dark,
        lamp=lamp,
        level=dark + half,
        scatter=scatter,
        totals=totals,
        loss=fitted.loss,
        loss_z_score=fitted.loss_z_score,
        response=response,
        noise=noise,
        noise_profile=profile,
        flicker=flicker(timeline, light),
        nats=fitted.nats,
        wander=fitted.wander,
        lines=fitted.lines,
        passed=fitted.passed,
        passes=fitted.passes,
    )
