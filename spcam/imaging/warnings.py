"""What no repair mends: readings that hold no picture, a bent detector, and a poor result."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.picture import Picture, have_edges
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role
from spcam.recon.findings import Finding, listed, note
from spcam.recon.likelihood import MARGIN_NATS, View, margin, series_nats, white_nats

#: With one of these the picture is flat, since any texture would be invented.
FLAT = ("no-light", "no-detail")
#: With one of these it is no picture of the scene.
NO_PICTURE = ("no-light", "no-detail", "scrambled", "options")
#: A film may have dark pictures, and a spectrum dark bands. These are told only if all are so.
FOR_LACK_OF_LIGHT = (*FLAT, "noisy")
_QUIET = 0.5  # the true noise is no less than this share of its estimate
_LOUD = 1.5  # and no more than this
_EVEN_NOISE = 0.04  # of all-on: with less noise in a value, a scene without detail is even
_EVEN_GUESSED_NOISE = 1e-3  # the same if only the picture tells the noise, which a scramble mimics
_FEWEST_ROWS = 48  # so many rows of a table can show whether they hold a scene
_FEWEST_WALSH_ROWS = 600  # far more, since any few coarse patterns make a blurred scene
_HOLDOUT_Z_SCORE = 2.8  # a picture that predicts held-out rows so well is real
_CLEAR_EDGES = 3  # margins: if a film's pictures have such edges, one without any is scrambled
_ONE_PATTERN = 2 / 3  # of the power: a picture with so much in one pattern is a ruling
_ALIKE = 0.3  # a picture that correlates so with the one beside it is not scrambled
_ALIKE_Z_SCORE = 3.5  # down to half of that will do, if it is so far beyond chance
_BEND = 0.05  # of all-on: a smaller bend of the detector's response hardly shows in the picture
_BEND_PER_LOSS = 0.4  # so much of the edge loss may pass for a bend
_BEND_Z_SCORE = 6  # and so many times the noise
_MOST_LOSS = 2 / 3  # of a chequerboard's light: more than any real bench that is known to us loses
_MOST_NOISE = 0.02  # of all-on: more than any such bench has
_NEGATIVE_ENERGY = 0.01  # of the picture's: ringing and noise put less than this below zero
_IN_PAIRS = "show each frame with its complement, by `pairs=True`"
_LOWER = "lower the light or the gain"


def _of_pictures(
    now: Calibration, fault_of: Callable[[Picture], Finding | None]
) -> Iterator[Finding]:
    """The faults of each picture. One that all of them have names no picture."""
    faults = [fault_of(picture) for picture in now.pictures]
    for fault in filter(None, dict.fromkeys(faults)):
        numbers = [k for k, own in zip(now.observation.window, faults, strict=True) if own == fault]
        yield replace(fault, pictures=(*numbers,)) if len(numbers) < len(faults) else fault


def _no_light(now: Calibration) -> Iterator[Finding]:
    is_counting = now.model is not None and now.model.noise.is_counting
    cause = "too few photons arrive" if is_counting else "the mirrors hardly change the readings"
    advice = "check the lamp, the lens cap and the alignment"
    fault = Finding("no-light", f"this is no picture: {cause}; {advice}")
    if len(now.timeline.where(Role.DARK)):
        yield from _of_pictures(now, lambda x: None if x.has_light else fault)


def _holdout_z_score(picture: Picture) -> float:
    """How much better than chance the picture from most rows predicts the others."""
    patterns, measured = picture.patterns, picture.measured.cautious()
    rows = np.arange(len(measured.signed))
    held = (rows % 4 == 1) & (rows > _FEWEST_ROWS) & np.isfinite(measured.signed)
    if held.sum() < _FEWEST_ROWS:
        return np.nan
    rest = replace(measured, signed=np.where(held, np.nan, measured.signed))
    image = Picture(patterns, rest).quick_image()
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
    if sizes.max() ** 2 > _ONE_PATTERN * (sizes @ sizes):
        return False
    if np.sum(sizes > _LOUD) > max(
        view.count / 3, _FEWEST_ROWS / 2 if is_mixed else _FEWEST_WALSH_ROWS
    ):
        return True
    if np.sum(is_strong := sizes > 3 * _LOUD) < _FEWEST_ROWS / 4:
        return False
    image = view.transform(np.where(is_strong, view.values, 0))
    return bool(min(np.diff(image, axis=axis).var() for axis in (0, 1)) > image.var())


def _structure_fault(picture: Picture, has_noise: bool) -> Finding | None:
    """A picture without edges is of noise, of an even scene, or of other patterns' readings."""
    view, measured = picture.view, picture.measured.cautious()
    if view is None or len(finite(measured.signed)) < _FEWEST_ROWS * 2 / 3:
        return None
    is_mixed = bool(picture.patterns.table_ends()) or view.shares is None
    if is_mixed and have_edges(picture):
        return None
    widths = np.maximum(np.sqrt(measured.variances), picture.least)
    z_scores, own = measured.signed / widths, view.with_values(view.values / widths[view.rows])
    z_scores[view.rows] = own.values
    if _is_only_noise(z_scores, own, picture.negative):
        limit = (_EVEN_NOISE if has_noise else _EVEN_GUESSED_NOISE) * abs(measured.total)
        if measured.signed_variance**0.5 < limit or have_edges(picture):
            return None
        words = "this is no picture, unless the scene is even: no detail stands out of the noise"
        return Finding("no-detail", f"{words}; use more light or frames, and check the patterns")
    if not _would_show_edges(own, is_mixed) or have_edges(picture):
        return None
    # A scene that is truly white makes the later tables scatter as much as the first.
    later = np.delete(z_scores, view.rows)[-view.count :]
    is_white = len(finite(later)) > 8 and deviation(later) > 0.6 * deviation(own.values)
    if is_white or picture.edges > margin(view.count) / 4:
        return None
    if is_mixed and _holdout_z_score(picture) > _HOLDOUT_Z_SCORE:
        return None
    return Finding(
        "scrambled",
        "this is no picture, unless the scene is a random texture: the readings vary, but not as "
        "these patterns would make them; check that the plan, or the patterns and their order, are "
        "the ones that were shown",
    )


def _no_structure(now: Calibration) -> Iterator[Finding]:
    """A film's pictures may each have too few rows to show the edges that they show together. Then
    none is blamed by itself."""
    pictures, has_noise = now.pictures, bool(now.model and np.isfinite(now.model.noise.variance))
    is_scene, sound = len(pictures) > 1 and have_edges(*pictures), list[Picture]()
    if (
        is_scene
        and np.quantile([x.haar_edges / margin(x.count) for x in pictures], 0.75) < _CLEAR_EDGES
    ):
        return
    for one, other in pairwise(pictures):
        are_fresh = one.patterns is not other.patterns and one.patterns.table_ends()
        if (
            (is_scene or are_fresh)
            and one.view
            and other.view
            and _are_alike(one.view.detail, other.view.detail)
        ):
            sound += one, other
    for fault in _of_pictures(
        now, lambda x: None if x in sound else _structure_fault(x, has_noise)
    ):
        if len(pictures) == 1 or (fault.kind == "scrambled" and is_scene):
            yield fault
        elif fault.kind == "scrambled" and len(fault.pictures or pictures) > len(pictures) / 4:
            yield replace(fault, pictures=())


def _are_alike(one: Array, other: Array) -> bool:
    if one.shape != other.shape:  # the probe of the first picture has a grid of its own
        return False
    least = np.clip(_ALIKE_Z_SCORE / one.size**0.5, _ALIKE / 2, _ALIKE)
    return bool(np.vdot(one, other) > least * np.linalg.norm(one) * np.linalg.norm(other))


def _bent_at_all_on(now: Calibration) -> Iterator[Finding]:
    """The total is extrapolated from frames with edges, so the loss makes it less sure."""
    model, timeline, all_on = now.model, now.timeline, now.patterns.first.all_on_row
    rows = [] if all_on is None else [own.start + all_on for own in now.patterns.rows]
    is_all_on = (timeline.roles == Role.ROW.value) & np.isin(timeline.rows, rows)
    frames = np.flatnonzero(is_all_on | (timeline.roles == Role.BRIGHT.value))
    if not (model and len(timeline.where(Role.DARK)) and len(timeline.measuring) > 8):
        return
    light = (now.residuals + model.level - model.dark)[frames] / model.lamp[frames]
    totals = model.totals[timeline.pictures[frames]]
    short = 1 - ranked((light / (totals + 1e-300))[np.abs(totals) > abs(model.total) / 2])
    tolerance, noise = _BEND + _BEND_PER_LOSS * model.loss.mean, now.pictures[0].measured.noise
    width = max(noise, 2 * model.scatter[frames].max(initial=0) * timeline.is_paired)
    if abs(short) > tolerance + _BEND_Z_SCORE * width / abs(model.total or np.nan):
        numbers = now.observation.frame_numbers(frames)[:1]
        if short < 0 and len(timeline.groups) and not model.loss:
            words = "edges lose light, and these patterns cannot tell that from signal"
            yield Finding("edge-loss", f"{words}; {_IN_PAIRS}")
            return
        words = (
            f"all-on ({listed(numbers)}) reads {abs(short):.0%} {'below' if short > 0 else 'above'}"
        )
        words = f"the detector's response is bent: {words} twice half-on; {_LOWER}"
        yield Finding("bent", words, frames=numbers)


def _bent_at_half_on(now: Calibration) -> Iterator[Finding]:
    """Random frames are not quite half on, and what that adds is known from the total."""
    picture = now.brightest
    view, measured = picture.view, picture.measured
    if view is None or view.gain or len(picture.patterns.table_ends()) != 1:
        return
    known = np.isfinite(view.values)
    flat, left = (measured.signed[view.rows] - view.values)[known], view.values[known]
    if (size := float(np.linalg.norm(flat))) < 1e-6 * abs(measured.total) or not size:
        return
    slope = 1 + float(flat @ left) / size**2
    error = _BEND_Z_SCORE * float(np.std(left - (slope - 1) * flat)) / size
    if (
        slope > error
        and abs(slope - 1) > 1.5 * (_BEND + _BEND_PER_LOSS * measured.blur.mean) + error
    ):
        words = f"near half-on it has {slope:.0%} of its mean slope"
        yield Finding("bent", f"the detector's response is bent: {words}; {_LOWER}")


def _unseparated_loss(now: Calibration) -> Iterator[Finding]:
    """Where single frames have no random signs, loss and signal look alike."""
    model, patterns, measured = now.model, now.patterns.first, now.brightest.measured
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


def _brighter_than_all(now: Calibration) -> Iterator[Finding]:
    """A bright block of a raster may be a star, but not if the blocks add up to more than all."""
    if now.patterns.balanced.any() or not now.brightest.view or not len(now.timeline.groups):
        return
    measured = now.brightest.measured.in_units_of(now.brightest.measured.total or 1)
    # Each block has the dark level's error.
    excess = np.nansum(measured.lit) - 1 - 2 * measured.noise * len(measured.lit)
    row = int(np.nanargmax(measured.lit))
    if min(excess, measured.lit[row]) > 0.15 and measured.lit[row] > 10 * ranked(measured.lit, 0.9):
        numbers = now.observation.frame_numbers(np.array(now.timeline.first_frames([row])))
        words = f"the blocks add up to more than all-on, so the brightest ({listed(numbers)})"
        yield Finding("outliers", f"{words} may be an outlier", frames=numbers)


WARNINGS: tuple[Callable[[Calibration], Iterator[Finding]], ...] = (
    _no_light,
    _no_structure,
    _bent_at_all_on,
    _bent_at_half_on,
    _unseparated_loss,
    _brighter_than_all,
)


def too_noisy(
    measured: Measurements, is_counting: bool, image: Array, error: Callable[[], float]
) -> Iterator[Finding]:
    share = np.sqrt(measured.signed_variance) / 2 / (abs(measured.total) or np.inf)
    if share > _MOST_NOISE and error() > 0.3 * image.std():
        cause = "too few photons arrive" if is_counting else f"the noise is {share:.0%} of all-on"
        yield Finding(
            "noisy", f"only the coarsest shapes are real: {cause}; use more light or frames"
        )


def below_zero(image: Array, white: float, energy: float) -> Iterator[Finding]:
    """`white` and `energy` are those of the brightest picture."""
    share, deep = (float(np.mean(image / white < -depth)) for depth in (0.03, 0.15))
    words = f"{100 * share:.0f} % of the picture is below zero"
    negative = np.sum(np.minimum(image * np.sign(white), 0) ** 2)
    if deep > 0.02 or negative > _NEGATIVE_ENERGY * energy:
        advice = "check that no reading was lost; if the scene moved, make a film with `pictures=N`"
        yield Finding("negative", f"{words}, which no light gives; {advice}")
    elif share > 0.02:
        yield note("negative", f"{words}, and is kept so")
