"""A second detector: what it sees, and the lamp that it shows.

A reference shows the lamp directly. With the complement's light, the sum of both detectors does,
and the edge loss too. Either way the first detector's light is divided by as much of that as it is
seen to share. So each counts by its variance, and the second's gain and offset need not be known.
"""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import group_shifts, taken_at
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.timeline import Role, Timeline

KINDS = ("reference", "complement")
_SWING, _SWING_Z_SCORE = 0.1, 4  # of a detector's level, and of its noise
_STRONG, _TOTAL_OF_LOSS = 8, 0.1
_FAR = 0.5  # a larger change is no flicker: a glitch, or a lamp that is off
_BINS, _OF_FLOOR, _SLOW_TERMS = 17, 1.5, 4
_STEPS, _CAUCHY, _MOST_SHARED = 4, 3, 4
#: How much of the slow, the clear and the remaining changes the first is expected to share; and the
#: standard deviations of those guesses.
_SHARED = {"reference": np.array([1, 1, 0.5]), "complement": np.ones(3)}
_UNSURE = np.array([0.3, 0.3, 0.7])


def direction(timeline: Timeline, readings: Array) -> int | None:
    """1 if a detector reads more as mirrors turn on, -1 if less, and 0 if the same. None if there
    are no references to tell."""
    if not len(timeline.groups) or not len(finite(readings)):
        return None
    darks = timeline.groups + group_shifts(timeline, readings)
    dark, recover, even, odd = taken_at(readings, darks + np.arange(4)[:, None])
    if np.isnan(swing := ranked((even + odd) / 2 - dark)):
        return None
    least = max(_SWING * abs(ranked(readings)), _SWING_Z_SCORE * deviation(recover - odd, 0.5))
    return int(np.sign(swing)) if abs(swing) > least else 0


def both_beams(model: BenchModel, timeline: Timeline, first: Array, second: Array) -> Array:
    """The light of both detectors, over what the first's model expects of that under a steady lamp.

    The second's gain is from the frames with most signal, as a weighted median.
    """
    half = (model.level - model.dark) / model.lamp
    light = first - model.dark
    expected = 2 * half * model.lamp - light
    is_usual = np.isfinite(expected + second) & (timeline.roles != Role.DARK.value)
    if not is_usual.any():
        return np.nan * first
    x, y = expected - expected[is_usual].mean(), second - second[is_usual].mean()
    misfit = deviation(light[timeline.where(Role.EVEN)] - half[timeline.where(Role.EVEN)], 0.5)
    width = np.fmax(misfit, model.noise.variance**0.5) + 1e-9 * abs(model.total)
    # A dark frame's complement is all-on, which is extrapolated from frames with edges.
    is_dark = timeline.roles == Role.DARK.value
    unsure = is_dark * is_dark.sum() * (_TOTAL_OF_LOSS * model.loss.mean * model.total) ** 2
    strong = np.isfinite(x + y) & (is_dark | (np.abs(x) > _STRONG * width)) & (x != 0)
    weights = (x**2 / (np.nan_to_num(width) ** 2 + unsure + 1e-300))[strong]
    if not strong.any():
        return np.nan * first
    ratios = y[strong] / x[strong]
    gain = np.quantile(ratios, 0.5, weights=weights / weights.max(), method="inverted_cdf")
    return (light + expected[is_usual].mean() + y / (gain or np.nan)) / (2 * half)


def _parts(change: Array) -> Array:
    """(3, readings): the drift; what stands out of the spectrum's floor, by Wiener's filter; and
    the rest, which is the detector's noise or a lamp as white as that."""
    from scipy.fft import dct, idct
    from scipy.ndimage import uniform_filter1d

    spectrum = dct(change, norm="ortho")
    slow = spectrum * (np.arange(len(change)) < _SLOW_TERMS)
    power = np.maximum(uniform_filter1d((spectrum - slow) ** 2, _BINS), 1e-300)
    clear = (spectrum - slow) * np.clip(1 - _OF_FLOOR * ranked(power, 0.4) / power, 0, 1)
    return idct([slow, clear, spectrum - slow - clear], norm="ortho")


def shared_lamp(kind: str, seen: Array, own: Array, *pairs: Array) -> Array:
    """The lamp at each reading, 1 at the start: those of the second's changes that both share.

    `seen` is the lamp as the second detector shows it, in any unit. `own` is the lamp as the first
    does, plus a signal about zero, and NaN where it cannot. All `pairs` cancel that signal.
    """
    change = seen / (ranked(seen) or np.nan) - 1
    known = np.flatnonzero(np.abs(change) < _FAR)
    lamp, prior = np.ones(len(seen)), _SHARED[kind]
    if len(known) < 2 * _SLOW_TERMS:
        return lamp
    span = np.arange(known[0], known[-1] + 1)
    parts = np.zeros((3, len(seen)))
    parts[:, span] = _parts(np.interp(span, known, change[known]))
    values = np.full(len(seen), np.nan)
    values[known] = own[known] / (ranked(own) or np.nan) - 1
    alone = np.vstack([parts, values])
    means = ((alone[:, firsts] + alone[:, firsts + 1]) / 2 for firsts in pairs)
    both = (each[:, np.isfinite(each[-1])] for each in (alone, *means))
    sets = [(each[:-1], each[-1]) for each in both if each.shape[1] > _SLOW_TERMS]
    shared = prior
    for _ in range(_STEPS):
        matrix, vector = np.diag(_UNSURE**-2), prior / _UNSURE**2
        for terms, target in sets:
            left = target - shared @ terms
            left -= ranked(left)
            weights = 1 / (max(deviation(left, 0.5), 1e-9) ** 2 + (left / _CAUCHY) ** 2)
            centred = terms - (terms @ weights / weights.sum())[:, None]
            matrix += (centred * weights) @ centred.T
            vector += (centred * weights) @ target
        # A gain that is a little off leaks some signal, which must not be taken for the lamp.
        limits = (0, 2) if kind == "complement" else (-_MOST_SHARED, _MOST_SHARED)
        shared = np.clip(np.linalg.solve(matrix, vector), *limits)
    start = 1 + shared[0] * parts[0, span[0]]
    return np.maximum(1 + shared @ parts, _FAR / 2) / max(start, _FAR)


def fault_of(readings: Array) -> str | None:
    """Why a second detector's readings are of no use, if they are not."""
    known = finite(readings)
    if len(known) < 0.9 * len(readings):
        return "has many readings that are clipped or missing"
    if not np.ptp(known):
        return "never changes, so it is dark or clipped"
    spread = deviation(np.diff(known)) / 2**0.5
    levels, counts = np.unique(known, return_counts=True)
    if len(levels) > 8 and counts[-1] > max(0.05 * len(known), 2 * counts[-4:-1].max()):
        return "is clipped"
    return "is dark" if np.abs(known).mean() < 3 * spread and np.ptp(known) < 12 * spread else None
