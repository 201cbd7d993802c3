"""Light that steps, or goes off. In a film that is the scene's own doing, and is not told."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, leaving_out
from spcam.recon.calibration.level import Kind, Samples
from spcam.recon.calibration.model_fit import level_samples
from spcam.recon.calibration.robust import deviation, ranked
from spcam.recon.likelihood import MARGIN_NATS

_WIDTHS = (8, 32, 128, 512)  # samples of the level that are averaged on either side of a step
_LEVEL_ERROR = 0.002  # of the level: the model is no more exact than this
_LOSS_ERROR = 0.12  # of the edge loss: without references, so much of it can pass for a step
_OFF = 0.15  # of the lamp's brightest: with less, the lamp is off
#: What a dark sample says for a lamp that is off, by its `Kind`. One frame may rightly be dark.
_DARK_NATS = np.array([0.5, 2, 16])


class _Step(NamedTuple):
    nats: float
    #: The first reading after it, and the lamp on either side.
    frame: int = 0
    before: float = 1.0
    after: float = 1.0


def _samples(now: Calibration) -> Samples:
    assert now.model
    light = now.model.response.undone(now.observation.series) - now.model.dark
    return level_samples(now.timeline, light, now.patterns.balanced, 0)


def _largest_step(now: Calibration, samples: Samples, steps: list[int]) -> _Step:
    """The means on either side of each place are compared, and judged by how much they differ
    elsewhere. Places beside the known `steps` are passed over."""
    model, timeline = now.model, now.timeline
    assert model
    light = model.level - model.dark
    steady = model.passed * timeline.picture_means(light / model.passed)[timeline.pictures]
    if not (steady := steady[samples.frames]).all():
        return _Step(0)
    lamp, variances = samples.values / steady, (model.scatter[samples.frames] / steady) ** 2
    misfits = lamp - light[samples.frames] / steady
    weights = 1 / (variances + misfits**2 / 9 + (_LEVEL_ERROR / 4) ** 2)
    sums = np.pad(np.cumsum([weights, weights * lamp], axis=1), [(0, 0), (1, 0)])
    known, best, count = np.searchsorted(samples.frames, steps), _Step(0), len(lamp)
    least = _LEVEL_ERROR + _LOSS_ERROR * model.loss.mean * (not len(timeline.groups))
    # A short run has only its references, and a film's light may switch just beside a known step.
    shortest = (2,) if count < 4 * _WIDTHS[0] or timeline.starts else ()
    for width in (w for w in (*shortest, *_WIDTHS) if w < max(count / 2, 3)):
        places = np.arange(1, count, -(-width // 4))
        places = places[np.abs(places[:, None] - known).min(axis=1, initial=count) >= width]
        if len(places) < 2:
            continue
        left = sums[:, places] - sums[:, np.maximum(places - width, 0)]
        right = sums[:, np.minimum(places + width, count)] - sums[:, places]
        before, after = left[1] / left[0], right[1] / right[0]
        z_scores = (after - before) / np.sqrt(1 / left[0] + 1 / right[0] + least**2)
        z_scores /= max(deviation(z_scores, 0.4), 1)
        if (nats := z_scores[k := np.argmax(np.abs(z_scores))] ** 2 / 2) > best.nats:
            near = slice(max(places[k] - width, 0), places[k] + width)
            costs = weights[near] * ((lamp[near] - before[k]) ** 2 - (lamp[near] - after[k]) ** 2)
            first = near.start + 1 + int(np.argmin(np.cumsum(costs)[:-1]))
            # Between two references that are far apart, it is taken to be in the middle.
            frame = (samples.frames[first - 1] + samples.frames[first] + 2) // 2
            best = _Step(nats, int(min(frame, samples.frames[first])), before[k], after[k])
    return best


def split(now: Calibration) -> Iterator[Proposal]:
    """The largest step of a still picture; or all steps of a film, whose source may blink."""
    own, timeline, steps = now.observation, now.timeline, list[int]()
    if now.model is None or now.model.unsteady:
        return
    samples, fault = _samples(now), None
    for _ in range(4 * len(timeline.starts) or 1):
        nats, frame, before, after = _largest_step(now, samples, [*timeline.steps, *steps])
        if nats <= MARGIN_NATS:
            break
        if not timeline.starts:
            if min(before, after) <= _OFF * max(before, after):
                return
            words = f"the light steps at frame {own.numbers[frame]}, by {after / before - 1:+.0%}"
            fault = own.finding("step", words, [frame], is_warning=False)
        steps.append(frame)
    if steps:
        timeline = replace(timeline, breaks=tuple(sorted({*timeline.breaks, *steps})))
        other = replace(own, timeline=timeline, steps=(*own.steps, *steps))
        yield Proposal(
            other, leaving_out, fault, "each side was calibrated", topic=("step", *steps)
        )


def without_dark(now: Calibration) -> Iterator[Proposal]:
    """The stretch of dark samples that says most for a lamp that was off."""
    if now.model is None or now.timeline.starts:
        return
    own, samples = now.observation, _samples(now)
    light = samples.values * np.sign(samples.values.sum())
    is_dark = np.abs(light) < _OFF * ranked(light, 0.95)
    sums = np.append(0, np.cumsum(_DARK_NATS[samples.kinds] * np.where(is_dark, 1, -8)))
    gains = sums - np.minimum.accumulate(sums)
    if gains[last := int(np.argmax(gains))] <= MARGIN_NATS:
        return
    first = int(np.argmin(sums[: last + 1]))
    ends = samples.frames + np.where(samples.kinds == Kind.SINGLE.value, 1, 2)
    start = int(ends[first - 1]) if first else 0
    stop = samples.frames[last] if last < len(ends) else len(now.timeline)
    until = "on" if stop == len(now.timeline) else f"to {own.numbers[stop - 1]}"
    words = f"the lamp was off, or the light blocked, from frame {own.numbers[start]} {until}"
    fault, other = own.finding("lamp-off", words, [start]), own.without(np.arange(start, stop))
    remedy, advice = "the picture is from the other frames", "check the lamp, and repeat the run"
    yield Proposal(other, leaving_out, fault, remedy, advice, ("lamp-off", start))
