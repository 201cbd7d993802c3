"""What no repair mends: readings that hold no picture, a bent detector, and a poor result."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated, quick_picture
from spcam.io.images import white_level
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role
from spcam.recon.findings import Finding, listed, note
from spcam.recon.likelihood import MARGIN_NATS, View, series_nats, white_nats
from spcam.recon.patterns import Patterns

#: With one of these the picture is flat, since any texture would be invented.
FLAT = ("no-light", "no-detail")
#: With one of these it is no picture of the scene.
NO_PICTURE = ("no-light", "no-detail", "scrambled", "options")
_QUIET, _LOUD = 0.5, 1.5  # the true noise is within these shares of its estimate
#: A signed value's noise over the total, below which a scene without detail is known to be even.
_EVEN, _QUIETEST = 0.04, 1e-3
_NOISY = 0.02  # of all-on: more than any real bench that is known to us
_MOST_LOSS = 2 / 3  # likewise, of a frame's light at its edges
_NEGATIVE = 0.01  # of the energy
_FEWEST_MIXED, _FEWEST_LOUD, _HOLDOUT_Z_SCORE = 48, 600, 2.8
_BEND, _BEND_OF_LOSS, _BEND_Z_SCORE = 0.05, 0.4, 6
_IN_PAIRS = "show each frame with its complement, by `pairs=True`"
_LOWER = "lower the light or the gain"


def _no_light(now: Calibrated) -> Iterator[Finding]:
    if len(now.timeline.where(Role.DARK)) and abs(now.measured.total) <= 3 * now.measured.noise:
        is_counting = now.model is not None and now.model.noise.is_counting
        cause = (
            "too few photons arrive" if is_counting else "the mirrors hardly change the readings"
        )
        remedy = "check the lamp, the lens cap and the alignment"
        yield Finding("no-light", f"this is no picture: {cause}; {remedy}")


def _holdout_z_score(patterns: Patterns, measured: Measurements) -> float:
    """How much better than chance the picture from most rows predicts the others."""
    rows = np.arange(len(measured.signed))
    held = (rows % 4 == 1) & (rows > _FEWEST_MIXED) & np.isfinite(measured.signed)
    if held.sum() < _FEWEST_MIXED:
        return np.nan
    image = quick_picture(
        patterns, replace(measured, signed=np.where(held, np.nan, measured.signed))
    )
    flat = patterns.signed_of(np.full(image.shape, image.mean()))
    products = ((patterns.signed_of(image) - flat) * (measured.signed - flat))[held]
    votes = np.sign(products) * np.sqrt(np.abs(products))
    return float(votes.sum() / (np.linalg.norm(votes) or np.inf))


def _is_only_noise(z_scores: Array, view: View, negative: float) -> bool:
    """Whether nothing describes the rows, over their noise, better than noise does. A picture
    with `negative` light must do so by more."""
    count, energy = len(finite(z_scores)), float(np.nansum(z_scores**2))
    noise = np.clip(energy / count, _QUIET**2, _LOUD**2)
    as_noise = count * np.log(2 * np.pi * noise) / 2 + energy / noise / 2
    if as_noise > series_nats(z_scores, _QUIET) + MARGIN_NATS:
        return False
    as_white = white_nats(float(np.nansum(view.values**2)), view.count, 0)
    return as_white < view.nats(_QUIET) + min(MARGIN_NATS / 2 + negative, MARGIN_NATS)


def _would_show_edges(view: View, is_mixed: bool) -> bool:
    """Whether so much stands out of the noise, which is 1, that a scene could not lack them. A few
    strong patterns are a scene if they are coarse, and a handful are one in any case."""
    sizes = np.nan_to_num(np.abs(view.values))
    if np.sum(sizes > _LOUD) > max(view.count / 3, _FEWEST_MIXED / 2 if is_mixed else _FEWEST_LOUD):
        return True
    if np.sum(is_strong := sizes > 3 * _LOUD) < _FEWEST_MIXED / 4:
        return False
    image = view.transform(np.where(is_strong, view.values, 0))
    return bool(min(np.diff(image, axis=axis).var() for axis in (0, 1)) > image.var())


def no_structure(now: Calibrated) -> Iterator[Finding]:
    """A picture without edges is of noise, of an even scene, or of other patterns' readings."""
    view, picture, measured = now.view, now.picture, now.measured.cautious()
    if view is None or len(finite(measured.signed)) < _FEWEST_MIXED * 2 / 3:
        return
    is_mixed = bool(now.patterns.table_ends()) or view.shares is None
    if is_mixed and picture.has_edges:
        return
    widths = np.maximum(np.sqrt(measured.variances), picture.least)
    z_scores, own = measured.signed / widths, view.with_values(view.values / widths[view.rows])
    z_scores[view.rows] = own.values
    if _is_only_noise(z_scores, own, picture.negative):
        # Where only the picture tells the noise, other patterns' readings pass for noise too.
        is_measured = now.model is not None and np.isfinite(now.model.noise.variance)
        is_even = measured.signed_variance**0.5 < (_EVEN if is_measured else _QUIETEST) * abs(
            measured.total
        )
        if not is_even and not picture.has_edges:
            words = (
                "this is no picture, unless the scene is even: no detail stands out of the noise"
            )
            yield Finding("no-detail", f"{words}; use more light or frames, and check the patterns")
        return
    if (
        not _would_show_edges(own, is_mixed)
        or picture.has_edges
        or picture.edges > picture.margin / 4
    ):
        return
    # A scene that is truly white makes the later tables scatter as much as the first.
    later = np.delete(z_scores, view.rows)[-view.count :]
    is_white = len(finite(later)) > 8 and deviation(later) > 0.6 * deviation(own.values)
    if not (is_white or (is_mixed and _holdout_z_score(now.patterns, measured) > _HOLDOUT_Z_SCORE)):
        yield Finding(
            "scrambled",
            "this is no picture, unless the scene is a random texture: the readings vary, but not "
            "as these patterns would make them; check that the plan, or the patterns and their "
            "order, are the ones that were shown",
        )


def _bent_at_all_on(now: Calibrated) -> Iterator[Finding]:
    """The total is extrapolated from frames with edges, so the loss makes it less sure."""
    model, timeline, measured = now.model, now.timeline, now.measured
    is_all_on = (timeline.roles == Role.ROW.value) & (timeline.rows == now.patterns.all_on_row)
    frames = np.flatnonzero(is_all_on | (timeline.roles == Role.BRIGHT.value))
    if not (model and len(timeline.where(Role.DARK)) and len(timeline.measuring) > 8):
        return
    light = (now.observation.series - model.dark)[frames] / model.lamp[frames]
    short = 1 - ranked(light) / (model.total or np.nan)
    tolerance = _BEND + _BEND_OF_LOSS * model.loss.mean
    width = max(measured.noise, 2 * model.scatter[frames].max(initial=0) * timeline.is_paired)
    if abs(short) > tolerance + _BEND_Z_SCORE * width / abs(model.total or np.nan):
        numbers = now.observation.frame_numbers(frames)[:1]
        if short < 0 and len(timeline.groups) and not model.loss:
            words = "edges lose light, and these patterns cannot tell that from signal"
            yield Finding("edge-loss", f"{words}; {_IN_PAIRS}")
            return
        words = (
            f"all-on ({listed(numbers)}) reads {abs(short):.0%} {'below' if short > 0 else 'above'}"
        )
        yield Finding(
            "bent",
            f"the detector's response is bent: {words} twice half-on; {_LOWER}",
            frames=numbers,
        )


def _bent_at_half_on(now: Calibrated) -> Iterator[Finding]:
    """Random frames are not quite half on, and what that adds is known from the total."""
    view, measured = now.view, now.measured
    if view is None or view.gain or len(now.patterns.table_ends()) != 1:
        return
    known = np.isfinite(view.values)
    flat, left = (measured.signed[view.rows] - view.values)[known], view.values[known]
    if (size := float(np.linalg.norm(flat))) < 1e-6 * abs(measured.total) or not size:
        return
    slope = 1 + float(flat @ left) / size**2
    error = _BEND_Z_SCORE * float(np.std(left - (slope - 1) * flat)) / size
    if (
        slope > error
        and abs(slope - 1) > 1.5 * (_BEND + _BEND_OF_LOSS * measured.blur.mean) + error
    ):
        words = f"near half-on it has {slope:.0%} of its mean slope"
        yield Finding("bent", f"the detector's response is bent: {words}; {_LOWER}")


def _unseparated_loss(now: Calibrated) -> Iterator[Finding]:
    """Where single frames have no random signs, loss and signal look alike."""
    model, patterns, measured = now.model, now.patterns, now.measured
    if model is None or now.timeline.is_paired:
        return
    if patterns.has_own_decoder and not patterns.balanced.all():
        # No frame can pass more than all-on, unless the chequerboards understate that.
        most = np.nanmax(np.abs(measured.signed), initial=0) - 12 * measured.noise
        if model.has_clear_loss or most > 1.02 * abs(measured.total):
            words = f"edges lose light, and grey patterns cannot tell that from signal; {_IN_PAIRS}"
            yield Finding("edge-loss", words)
    elif model.has_clear_loss and not patterns.has_random_signs:
        words = f"these patterns cannot tell edge loss from the picture's first corner; {_IN_PAIRS}"
        yield Finding("edge-loss", words, model.loss.mean > _MOST_LOSS)


def _brighter_than_all(now: Calibrated) -> Iterator[Finding]:
    """A bright block of a raster may be a star, but not if the blocks add up to more than all."""
    measured = now.measured.in_units_of(now.measured.total or 1)
    if now.patterns.balanced.any() or now.view is None or not len(now.timeline.groups):
        return
    # Each block has the dark level's error.
    excess = np.nansum(measured.lit) - 1 - 2 * measured.noise * len(measured.lit)
    row = int(np.nanargmax(measured.lit))
    if min(excess, measured.lit[row]) > 0.15 and measured.lit[row] > 10 * ranked(measured.lit, 0.9):
        numbers = now.observation.frame_numbers(np.array(now.timeline.first_frames([row])))
        words = f"the blocks add up to more than all-on, so the brightest ({listed(numbers)})"
        yield Finding("outliers", f"{words} may be an outlier", frames=numbers)


WARNINGS: tuple[Callable[[Calibrated], Iterator[Finding]], ...] = (
    _no_light,
    no_structure,
    _bent_at_all_on,
    _bent_at_half_on,
    _unseparated_loss,
    _brighter_than_all,
)


def with_warnings(now: Calibrated, findings: list[Finding]) -> list[Finding]:
    """Where there is no picture, one cause is told: what was mended on the way means nothing."""
    findings = list(findings)
    for check in WARNINGS:
        if not any(each.kind in NO_PICTURE for each in findings):
            findings += check(now)
    if any(each.kind in NO_PICTURE for each in findings):
        return [
            each for each in findings if each.kind not in ("outliers", "delay", "step", "moved")
        ]
    return findings


def too_noisy(
    measured: Measurements, is_counting: bool, image: Array, error: Callable[[], float]
) -> Iterator[Finding]:
    share = np.sqrt(measured.signed_variance) / 2 / (abs(measured.total) or np.inf)
    if share > _NOISY and error() > 0.3 * image.std():
        cause = "too few photons arrive" if is_counting else f"the noise is {share:.0%} of all-on"
        yield Finding(
            "noisy", f"only the coarsest shapes are real: {cause}; use more light or frames"
        )


def below_zero(image: Array) -> Iterator[Finding]:
    share, deep = (float(np.mean(image / white_level(image) < -depth)) for depth in (0.03, 0.15))
    words = f"{100 * share:.0f} % of the picture is below zero"
    if deep > 0.02 or np.sum(np.minimum(image * np.sign(image.sum()), 0) ** 2) > _NEGATIVE * np.sum(
        image**2
    ):
        remedy = "check that no reading was lost; if the scene moved, make a film with `pictures=N`"
        yield Finding("negative", f"{words}, which no light gives; {remedy}")
    elif share > 0.02:
        yield note("negative", f"{words}, and is kept so")
