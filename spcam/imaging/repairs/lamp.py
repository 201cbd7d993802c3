"""A lamp that steps, or goes off."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.arrays import Array
from spcam.recon.calibration.fitting import level_samples
from spcam.recon.calibration.level import Kind, Samples
from spcam.recon.calibration.robust import deviation, ranked

_WIDTHS, _OF_LEVEL = (8, 32, 128, 512), 0.002
_OF_LOSS = 0.12  # without references, edge loss that the model misses passes for a step
_OFF = 0.15  # of the lamp's brightest
#: What a dark sample says for a lamp that is off, by its kind. A single frame may rightly be dark.
_DARK_NATS = np.array([0.5, 2, 16])


class Step(NamedTuple):
    nats: float
    #: The first reading after it, and the lamp on either side.
    frame: int = 0
    before: float = 1.0
    after: float = 1.0


def _samples(now: Calibrated) -> Samples:
    assert now.model
    light = now.model.response.undone(now.observation.series) - now.model.dark
    return level_samples(now.timeline, light, now.patterns.balanced, 0)


def _largest_step(now: Calibrated) -> Step:
    """Means on either side of each place are compared, and judged by how they differ elsewhere."""
    model, samples = now.model, _samples(now)
    assert model
    passed = ((model.level - model.dark) / model.lamp)[samples.frames]
    if not passed.all():
        return Step(0)
    lamp, variances = samples.values / passed, (model.scatter[samples.frames] / passed) ** 2
    weights = 1 / (variances + (lamp - model.lamp[samples.frames]) ** 2 / 9 + (_OF_LEVEL / 4) ** 2)
    sums = np.pad(np.cumsum([weights, weights * lamp], axis=1), [(0, 0), (1, 0)])
    known = np.searchsorted(samples.frames, now.timeline.breaks)
    best, count = Step(0), len(lamp)
    least = _OF_LEVEL + _OF_LOSS * model.loss.mean * (not len(now.timeline.groups))
    for width in (2, *_WIDTHS) if count < 4 * _WIDTHS[0] else (w for w in _WIDTHS if w < count / 2):
        places = np.arange(1, count, -(-width // 4))
        places = places[np.abs(places[:, None] - known).min(axis=1, initial=count) >= width]
        if len(places) < 2:
            continue
        left, right = (
            sums[:, places] - sums[:, np.maximum(places - width, 0)],
            sums[:, np.minimum(places + width, count)] - sums[:, places],
        )
        before, after = left[1] / left[0], right[1] / right[0]
        errors = np.sqrt(1 / left[0] + 1 / right[0] + least**2)
        z_scores = (after - before) / errors
        z_scores /= max(deviation(z_scores, 0.4), 1)
        if (nats := z_scores[k := np.argmax(np.abs(z_scores))] ** 2 / 2) > best.nats:
            near = slice(max(places[k] - width, 0), places[k] + width)
            costs = weights[near] * ((lamp[near] - before[k]) ** 2 - (lamp[near] - after[k]) ** 2)
            first = near.start + 1 + int(np.argmin(np.cumsum(costs)[:-1]))
            # Between two references that are far apart, it is taken to be in the middle.
            frame = (samples.frames[first - 1] + samples.frames[first] + 2) // 2
            best = Step(nats, int(min(frame, samples.frames[first])), before[k], after[k])
    return best


def stepping(now: Calibrated) -> float:
    return _largest_step(now).nats if now.model and not now.model.unsteady else 0.0


def split(now: Calibrated) -> Iterator[Proposal]:
    _, frame, before, after = _largest_step(now)
    if now.patterns.is_film or min(before, after) > _OFF * max(before, after):
        timeline = replace(now.timeline, breaks=tuple(sorted({*now.timeline.breaks, frame})))
        number = int(now.observation.numbers[frame])
        yield Proposal(
            replace(now.observation, timeline=timeline),
            Effect.LEAVES_OUT,
            "step",
            f"the light steps at frame {number}, by {after / (before or np.nan) - 1:+.0%}",
            "each side was calibrated",
            frames=(number,),
            topic=number,
        )


def _darkest(now: Calibrated) -> tuple[float, Array]:
    """The stretch of dark samples that says most, and its frames."""
    samples = _samples(now)
    light = samples.values * np.sign(samples.values.sum())
    is_dark = np.abs(light) < _OFF * ranked(light, 0.95)
    if not is_dark.any():
        return 0.0, samples.frames[:0]
    sums = np.append(0, np.cumsum(_DARK_NATS[samples.kinds] * np.where(is_dark, 1, -8)))
    gains = sums - np.minimum.accumulate(sums)
    last = int(np.argmax(gains))
    first = int(np.argmin(sums[: last + 1]))
    ends = samples.frames + np.where(samples.kinds == Kind.SINGLE.value, 1, 2)
    start = ends[first - 1] if first else 0
    stop = samples.frames[last] if last < len(ends) else len(now.timeline)
    return float(gains[last]), np.arange(start, stop)


def dark_stretch(now: Calibrated) -> float:
    return _darkest(now)[0] if now.model and not now.patterns.is_film else 0.0


def without_dark(now: Calibrated) -> Iterator[Proposal]:
    frames = _darkest(now)[1]
    first, last = now.observation.numbers[frames[[0, -1]]].tolist()
    until = "on" if frames[-1] == len(now.timeline) - 1 else f"to {last}"
    yield Proposal(
        now.observation.without(frames),
        Effect.LEAVES_OUT,
        "lamp-off",
        f"the lamp was off, or the light blocked, from frame {first} {until}",
        "the picture is from the other frames; check the lamp, and repeat the run",
        is_warning=True,
        frames=(first,),
        topic=first,
    )
