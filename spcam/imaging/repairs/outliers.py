"""Readings that are plainly wrong: far off what the model allows, or the cause of an artefact.

Under single Walsh frames a flash is one large reading, and adds its own pattern to the picture. So
does a knife edge, a ruling or a chequerboard. Such a reading is left out only if no light could
give it, or if its pattern is no ruling and lies over another scene.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.picture import Picture, have_edges
from spcam.imaging.repairs.proposal import Proposal, leaving_out
from spcam.imaging.score import range_z_scores
from spcam.recon.arrays import Array
from spcam.recon.calibration.residuals import surprise
from spcam.recon.calibration.robust import ranked
from spcam.recon.findings import Finding, listed
from spcam.recon.likelihood import MARGIN_NATS, View
from spcam.recon.solvers.tv import roughness

_FAR_Z_SCORE = (2 * MARGIN_NATS) ** 0.5
_MOST_OUTLIERS = 0.05  # of the readings, and a dozen: if more are far off, the model is at fault
_BLINK = 0.3  # of its brightest: a film whose light changes by more has a source that changes
_NEIGHBOURS = 32  # rows, whose median size shows which of them stand out
_MOST_SUSPECTS = 24  # the largest values that are tried at a time
_ADDED_ROUGHNESS = 0.4  # of its own: a pattern that adds more does not fit the scene's edges
_RINGING = 0.1  # of the peak: an incomplete picture of healthy readings may go so far below zero
_BLACK = 0.25  # of the mean: an error of the total can put a black background so far below zero
_DARKENING = 0.2  # of a pattern: on a black background, up to half of it shows as negative light
_RULING_POWER = 0.6  # of a pattern's power: a ruling or a chequerboard has this in four waves


class _Artefacts(NamedTuple):
    """The rows of one picture whose patterns do not fit the rest of it."""

    wrong: tuple[int, ...] = ()
    #: Whether a black background shows them all, which settles it whatever the score.
    is_certain: bool = False
    #: One that may as well be the scene, and whether it looks like a ruling.
    lone: tuple[int, ...] = ()
    is_ruling: bool = True


def _may_be_blinks(now: Calibration, frames: Array) -> bool:
    """Whether a film's light changes so much that these readings may have caught it changing."""
    if not (now.model and now.timeline.starts):
        return False
    levels = np.abs(now.model.level - now.model.dark) / now.model.passed
    light = np.abs(
        now.observation.mixed_stream[now.observation.places[frames]] - now.model.dark[frames]
    )
    return bool(np.ptp(levels) > _BLINK * levels.max() and light.max() < 2 * levels.max())


def _without(now: Calibration, frames: Array) -> Proposal:
    """A pair goes as a whole. All outliers share one finding."""
    own, frames = (
        now.observation,
        np.append(frames, frames[now.timeline.unit_sizes[frames] == 2] + 1),
    )
    outliers = np.union1d(own.outliers, own.places[frames]).astype(int)
    frames = np.flatnonzero(np.isin(own.places, outliers))
    count, numbers = len(frames), listed(own.frame_numbers(frames))
    words = f"the readings have {count:,} outlier{'s' * (count > 1)} ({numbers})"
    remedy = f"{'they were' if count > 1 else 'it was'} left out"
    other = replace(own, outliers=tuple(outliers.tolist()))
    fault = own.finding("outliers", words, frames, not _may_be_blinks(now, frames))
    return Proposal(other, leaving_out, fault, remedy)


def _are_too_many(now: Calibration, frames: Array) -> bool:
    return len(frames) > 12 + _MOST_OUTLIERS * len(now.timeline)


def without_far_off(now: Calibration) -> Iterator[Proposal]:
    """A single reading is also far off if it has more than all the light."""
    scores, singles = now.z_scores.copy(), now.timeline.singles
    beyond = range_z_scores(now.observation, now.pictures)[now.timeline.rows[singles]]
    scores[singles] = np.maximum(scores[singles], beyond)
    frames = np.flatnonzero(scores > _FAR_Z_SCORE)
    if surprise(scores[frames]).sum() > MARGIN_NATS and not _are_too_many(now, frames):
        yield _without(now, frames)


def misfit(now: Calibration) -> Iterator[Finding]:
    if _are_too_many(now, frames := np.flatnonzero(now.z_scores > _FAR_Z_SCORE)):
        words = f"{len(frames):,} readings are far from what any known bench gives, and were kept"
        advice = "check the plan or the options, the trigger and the detector's range"
        yield now.observation.finding("misfit", f"{words}; {advice}", frames)


def _suspects(picture: Picture, view: View, singles: Array) -> dict[int, Array]:
    """The rows whose values stand out of their neighbours', each with its pattern artefact."""
    sizes, total = np.nan_to_num(np.abs(view.values)), abs(picture.measured.total)
    blocks = np.sort(np.resize(sizes, (-(-len(sizes) // _NEIGHBOURS), _NEIGHBOURS)), axis=1)
    usual = 1.5 * blocks[:, _NEIGHBOURS // 2].repeat(_NEIGHBOURS)[: len(sizes)] + picture.least
    limits = np.minimum(_FAR_Z_SCORE * usual, 0.8 * total + 5 * usual.min())
    rows = np.intersect1d(np.flatnonzero(sizes > limits), singles)
    return {
        row: np.sign(view.level)
        * view.transform(np.where(np.arange(len(sizes)) == row, view.values[row], 0))
        for row in rows[np.argsort(-sizes[rows])][:_MOST_SUSPECTS].tolist()
    }


def _darkening(image: Array, patterns: dict[int, Array]) -> list[int]:
    """The rows whose patterns put a black background below zero. Ringing and noise would hide that
    in any one pixel, but not in the median of a pattern's dark side."""
    rows, limit = list[int](), -_BLACK * image.mean()
    while len(rows) < len(patterns):
        negative = np.minimum(image, 0)
        shares = {
            k: np.vdot(negative, x) / np.vdot(x, x) for k, x in patterns.items() if k not in rows
        }
        row = max(shares, key=shares.__getitem__)
        if shares[row] < _DARKENING or ranked(image[patterns[row] < 0]) > limit:
            break
        rows, image = [*rows, row], image - patterns[row]
    return rows


def _strangers(image: Array, patterns: dict[int, Array]) -> dict[int, Array]:
    """Those patterns that only make the picture rougher; a true one fits the scene's edges. All are
    taken out at first, since they would hide each other."""
    patterns, image, count = dict(patterns), image - sum(patterns.values()), -1
    while count != (count := len(patterns)):
        for row, pattern in list(patterns.items()):
            if roughness(image + pattern) - roughness(image) < _ADDED_ROUGHNESS * roughness(
                pattern
            ):
                image = image + patterns.pop(row)
    return patterns


def _is_ruling(pattern: Array) -> bool:
    powers = np.sort(np.abs(np.fft.fft2(pattern - pattern.mean())).ravel() ** 2)
    return bool(powers[-4:].sum() >= _RULING_POWER * powers.sum())


def _artefacts_of_all(now: Calibration) -> list[_Artefacts]:
    """In a table all values scatter alike, so `without_far_off` serves there."""
    is_light = not now.observation.origin.axes.is_complex
    if now.patterns.table_ends or not (is_light and now.patterns.balanced.any()):
        return []
    rows, found = now.timeline.rows[now.timeline.singles], []
    for picture, own in zip(now.pictures, now.patterns.rows, strict=True):
        singles = rows[(rows >= own.start) & (rows < own.stop)] - own.start
        found.append(_artefacts(picture, singles) if len(singles) else _Artefacts())
    return found


def _artefacts(picture: Picture, singles: Array) -> _Artefacts:
    view = picture.view
    if not (
        view
        and view.level
        and view.count >= _NEIGHBOURS
        and (patterns := _suspects(picture, view, singles))
    ):
        return _Artefacts()
    image = (view.level + view.detail) * np.sign(view.level)
    variance = np.nansum(picture.measured.variances[view.rows]) / np.nansum(view.values**2)
    noise, impossible = image.std() * variance**0.5, _darkening(image, patterns)
    image = image - sum(patterns.pop(row) for row in impossible)
    patterns, darkening = _strangers(image, patterns), len(impossible)

    def negative(own: Array) -> float:
        """How many values' worth of pixels have more negative light than noise and ringing give."""
        return float(np.mean(own < -3 * noise - _RINGING * own.max()) * view.count)

    def without(rows: list[int]) -> Picture:
        signed = picture.measured.signed.copy()
        signed[view.first + np.array(rows, int)] = np.nan
        return picture.with_measured(replace(picture.measured, signed=signed))

    rest = image - sum(patterns.values())
    allowed = 1.5 * negative(rest) + MARGIN_NATS
    likeliest = sorted(patterns.items(), key=lambda x: (not _is_ruling(x[1]), x[1].max()))
    for row, pattern in likeliest if negative(image) > allowed else ():
        if negative(rest + pattern) > allowed:
            impossible.append(row)
        else:
            rest = rest + pattern
    if len(impossible) > _MOST_SUSPECTS // 2:  # then the total is too low, and not the readings
        return _Artefacts()

    def lie_over_a_scene(rows: list[int]) -> bool:
        clean = without(impossible + rows)
        is_cleaner = clean.saving > without(impossible).saving + MARGIN_NATS
        return is_cleaner and (clean.saving > MARGIN_NATS or have_edges(clean))

    possible = [row for row in patterns if row not in impossible]
    plaids = [row for row in possible if not _is_ruling(patterns[row])]
    if plaids and lie_over_a_scene(plaids):
        return _Artefacts((*impossible, *plaids))
    sizes = np.sort(np.nan_to_num(np.abs(view.values)))
    stands_alone = len(possible) == 1 and abs(view.values[possible[0]]) > 3 * sizes[-2]
    is_lone = stands_alone or (len(possible) == 1 and lie_over_a_scene(possible))
    is_certain = len(impossible) == darkening
    return _Artefacts((*impossible,), is_certain, (*possible,) if is_lone else (), not plaids)


def _darkened(now: Calibration, trial: Calibration) -> float:
    """A row that is left out counts as 0 in the linear picture, which may lengthen the description
    of a simple scene. So the score may not stand in the way, but any other repair comes first."""
    return leaving_out(now, trial) or 1.0


def _frames(now: Calibration, rows: list[tuple[int, ...]]) -> Array:
    """The single frames of these rows of each picture."""
    every = [own.start + row for own, x in zip(now.patterns.rows, rows, strict=True) for row in x]
    return now.timeline.singles[np.isin(now.timeline.rows[now.timeline.singles], every)]


def without_artefacts(now: Calibration) -> Iterator[Proposal]:
    found = now.once(_artefacts_of_all)
    if any(each.wrong for each in found):
        proposal = _without(now, _frames(now, [each.wrong for each in found]))
        is_certain = all(each.is_certain for each in found if each.wrong)
        yield replace(proposal, judge=_darkened if is_certain else leaving_out)


def lone_patterns(now: Calibration) -> Iterator[Finding]:
    """A pattern that is no ruling is an unlikely scene, so it gets a warning."""
    found = now.once(_artefacts_of_all)
    if any(each.lone for each in found):
        frames = _frames(now, [each.lone for each in found])
        numbers = listed(now.observation.frame_numbers(frames))
        words = (
            f"one pattern ({numbers}) lies over the picture, and was kept; "
            "if the scene is no such edge or ruling, a flash spoilt that reading"
        )
        yield now.observation.finding("pattern", words, frames, not all(x.is_ruling for x in found))
