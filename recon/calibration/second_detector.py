"""A second detector: what it sees, whether it works, and the lamp that it shows.

A reference shows the lamp directly. A complement shows it in its sum with the first detector. The
first detector's light is divided by as much of that lamp as it is seen to share. So each detector
counts by its variance, and the gain and offset of the second need not be known.
"""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role, Timeline

KINDS = ("reference", "complement")
_LEAST_SWING = 0.1  # of its level: a detector that mirrors change by less does not see them
_SWING_Z_SCORE = 4  # a smaller change of its readings may be noise
_LARGEST_FLICKER = 0.5  # of the lamp: a larger change is a glitch, or a lamp that is off
_DRIFT_TERMS = 4  # the slowest cosines, which are drift that each detector may have by itself
_LEAST_SHARE = 0.15  # a band that is shared less has little lamp, and may match the scene
_SPECTRUM_BINS = 17  # neighbouring frequencies whose power is averaged
_CLEAR_POWER = 1.5  # times the spectrum's floor: more than this is surely the lamp's
_UNSHARED_CHANGE = 0.15  # of the light: a second detector that changes so by itself has failed
_LARGEST_DRIFT = 2  # a reference whose level changes by more than this factor in a film has failed
_FAILURE_FRAMES = 32  # a change must last about so long; a shorter one is a glitch
#: How much of the drift, the clear changes and the rest the first detector is expected to share,
#: and the standard deviations of those guesses.
_SHARED = {"reference": np.array([1, 1, 0.5]), "complement": np.ones(3)}
_SHARED_ERRORS = np.array([0.3, 0.3, 0.7])


def direction(timeline: Timeline, readings: Array) -> int | None:
    """1 if a detector reads more as mirrors turn on, -1 if it reads less, and 0 if the same. None
    if the references cannot tell. In a film the brightest pictures tell."""
    dark, recover, even, odd = readings[timeline.groups + np.arange(4)[:, None]]
    swings = (even + odd) / 2 - dark
    is_lit = np.abs(swings) >= bool(timeline.starts) * ranked(np.abs(swings), 0.9) / 2
    if np.isnan(swing := ranked(swings[is_lit])):
        return None
    if abs(swing) <= _LEAST_SWING * abs(ranked(readings)):
        return 0
    return (
        int(np.sign(swing)) if abs(swing) > _SWING_Z_SCORE * deviation(recover - odd, 0.5) else None
    )


def fault_of(second: Array, first: Array | None = None) -> str | None:
    """Why a second detector's readings are of no use, if they are not. What goes with the `first`
    detector's readings is signal, and does not count as noise."""
    known = finite(second)
    if len(known) < 0.9 * len(second):
        return "has many readings that are clipped or missing"
    if not np.ptp(known):
        return "never changes, so it is dark or clipped"
    levels, counts = np.unique(known, return_counts=True)
    if len(levels) > 8 and counts[-1] > max(0.05 * len(known), 2 * counts[-4:-1].max()):
        return "is clipped"
    steps = np.nan_to_num(np.diff(second))
    if first is not None:
        shared = np.nan_to_num(np.diff(first))
        steps -= shared * (shared @ steps) / (shared @ shared or np.inf)
    noise = deviation(steps) / 2**0.5
    return "is dark" if np.abs(known).mean() < 3 * noise and np.ptp(known) < 12 * noise else None


def both_beams(model: BenchModel, timeline: Timeline, first: Array, second: Array) -> Array:
    """The light of both detectors together, in the first one's unit and without the edge loss.

    The ratio of their gains is a median, in which the frames with most signal count most.
    """
    light, is_dark = first - model.dark, timeline.roles == Role.DARK.value
    totals = model.totals[timeline.pictures] * model.lamp
    expected = np.where(is_dark, totals, 2 * (model.level - model.dark)) - light
    if not (is_usual := np.isfinite(expected + second) & ~is_dark).any():
        return np.nan * first
    x, y = expected - expected[is_usual].mean(), second - second[is_usual].mean()
    is_known = np.isfinite(x + y) & (x != 0)
    weights, ratios = x[is_known] ** 2, y[is_known] / x[is_known]
    gain = np.quantile(ratios, 0.5, weights=weights / weights.max(), method="inverted_cdf")
    return (light + expected[is_usual].mean() + y / (gain or np.nan)) / model.passed


def failure(kind: str, seen: Array, own: Array) -> int | None:
    """The reading near which the second detector begins to show a large change of the light that
    the first does not show. `seen` and `own` are the light by each, in any units."""
    from scipy.ndimage import uniform_filter1d

    known = np.flatnonzero(np.isfinite(seen + own))
    if len(known) < 2 * _FAILURE_FRAMES:
        return None
    levels = uniform_filter1d([seen[known], own[known]], _FAILURE_FRAMES)
    scales = np.abs(np.take_along_axis(levels, np.abs(levels).argmax(1)[:, None], 1)) + 1e-300
    second, first = (levels - levels[:, _FAILURE_FRAMES // 2, None]) / scales
    # A reference stays as it is when the scene changes; both beams together do not.
    unshared = np.abs(second - first) if kind == "complement" else np.abs(second) - np.abs(first)
    error = np.diff(own[known]).std() / scales[1, 0] / _FAILURE_FRAMES**0.5
    if unshared.max() < _UNSHARED_CHANGE + _SWING_Z_SCORE * error:
        return None
    return int(known[np.argmax(unshared > unshared.max() / 2)])


def has_drifted(lamps: Array) -> bool:
    """Whether a reference that shows these lamps in a film, each over the first, has failed."""
    return not np.abs(np.log(np.abs(lamps) + 1e-300)).max() <= np.log(_LARGEST_DRIFT)


def picture_medians(values: Array, starts: tuple[int, ...]) -> Array:
    """For each reading, the median of the values of its picture."""
    pictures = np.split(values, starts[1:])
    return np.concatenate([np.full(len(each), ranked(each) or np.nan) for each in pictures])


def _bands(change: Array) -> Array:
    """(3, readings): the drift; what stands out of the spectrum's floor, by Wiener's filter; and
    the rest, which is the detector's noise or a lamp as white as that."""
    from scipy.fft import dct, idct
    from scipy.ndimage import uniform_filter1d

    spectrum = dct(change, norm="ortho")
    slow = spectrum * (np.arange(len(change)) < _DRIFT_TERMS)
    power = np.maximum(uniform_filter1d((spectrum - slow) ** 2, _SPECTRUM_BINS), 1e-300)
    clear = (spectrum - slow) * np.clip(1 - _CLEAR_POWER * ranked(power, 0.4) / power, 0, 1)
    return idct([slow, clear, spectrum - slow - clear], norm="ortho")


def _shares(kind: str, samples: list[Array]) -> Array:
    """A robust regression of the first detector's changes, the last row of each set of samples, on
    the second's three bands."""
    shares = prior = _SHARED[kind]
    for _ in range(4):
        matrix, vector = np.diag(_SHARED_ERRORS**-2), prior / _SHARED_ERRORS**2
        for bands, own in ((each[:-1], each[-1]) for each in samples):
            misfits = own - shares @ bands
            misfits -= ranked(misfits)
            weights = 1 / (max(deviation(misfits, 0.5), 1e-9) ** 2 + (misfits / 3) ** 2)
            centred = bands - (bands @ weights / weights.sum())[:, None]
            matrix += (centred * weights) @ centred.T
            vector += (centred * weights) @ own
        # A gain that is a little off leaks some signal, which must not be taken for the lamp.
        limits = (0, 2) if kind == "complement" else (-4, 4)
        shares = np.clip(np.linalg.solve(matrix, vector), *limits)
    return np.where(np.abs(shares) < _LEAST_SHARE, 0, shares)


def shared_lamp(
    kind: str, seen: Array, own: Array, starts: tuple[int, ...], *pairs: Array
) -> Array:
    """The lamp at each reading, from those changes of the second detector that the first shares.

    `seen` is the light as the second detector shows it. `own` is the light as the first does, plus
    a signal about zero, and NaN where it cannot tell. All `pairs` cancel that signal. The lamp is 1
    at the start of a still picture. In a film, whose pictures begin at `starts`, it has only the
    changes within each picture.
    """
    pictures = np.split(own, starts[1:])
    levels = np.concatenate(
        [np.full(len(x), np.nansum(x) / max(len(finite(x)), 1)) for x in pictures]
    )
    change = seen / picture_medians(seen, starts) - 1
    known = np.flatnonzero(np.abs(change) < _LARGEST_FLICKER)
    if len(known) < 2 * _DRIFT_TERMS:
        return np.ones(len(seen))
    span, both = np.arange(known[0], known[-1] + 1), np.zeros((4, len(seen)))
    both[:3, span], both[3] = _bands(np.interp(span, known, change[known])), np.nan
    both[3, known] = own[known] / np.where(levels, levels, np.nan)[known] - 1
    samples = [both, *((both[:, firsts] + both[:, firsts + 1]) / 2 for firsts in pairs)]
    samples = [each[:, np.isfinite(each[3])] for each in samples]
    shares = _shares(kind, [each for each in samples if each.shape[1] > _DRIFT_TERMS])
    start = 1 if starts else max(1 + shares[0] * both[0, span[0]], _LARGEST_FLICKER)
    return np.maximum(1 + shares @ both[:3], _LARGEST_FLICKER / 2) / start
