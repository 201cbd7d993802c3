"""Readings as values without any calibration, to tell how they are paired."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.robust import converter_step, finite, ranked
from spcam.recon.likelihood import View, margin, series_nats
from spcam.recordings import pairing
from spcam.recordings.patterns import Family

_RECENT = 8
_FINEST = 1e-5  # of the readings' range


def signed_values(readings: Array, paired: str, delay: int, count: int) -> Array:
    if paired in pairing.IN_PAIRS:
        return np.subtract(*pairing.pairs(readings, paired, delay, count))
    values = pairing.shifted(readings, delay)[:count]
    return values - np.nan_to_num(ranked(values)) if paired == "single" else values


def resolution(readings: Array) -> float:
    """The deviation below which the readings tell nothing."""
    span = np.nanmax(readings) - np.nanmin(readings)
    return float(max(converter_step(readings) / 12**0.5, _FINEST * span, 1e-100))


def view_of(patterns: Family, values: Array) -> View:
    """Of the first so many patterns."""
    values = np.pad(values * 1.0, (0, patterns.rows - len(values)), constant_values=np.nan)
    values, total = patterns.without_offset(values, patterns.nearly_known(values))
    view = patterns.view(Measurements(values, values, total, 1, 1, 1))
    assert view
    return view


def level_nats(series: Array, least: float) -> float:
    """Of readings or sums about a level: a steady one, the last value, or the last few's mean."""
    known = finite(series)
    before = np.convolve(np.pad(known, (_RECENT, 0), mode="edge"), np.ones(_RECENT), "valid")
    levels = ranked(known), np.append(known[0], known[:-1]), before[:-1] / _RECENT
    return min(series_nats(known - level, least) for level in levels)


def nats(patterns: Family, readings: Array, paired: str, delay: int) -> float:
    """The length of the description of up to twice as many readings as there are patterns."""
    least, count = resolution(readings), patterns.rows

    def as_picture(values: Array) -> float:
        view = view_of(patterns, values)
        return min(view.nats(least), series_nats(view.values, least))

    if paired == "single":  # two pictures, of which the second may be much like the first
        one, other = (signed_values(readings, paired, delay + k, count) for k in (0, count))
        both = one[: len(other)]
        alike = sum(as_picture((both + k * other) / 2**0.5) for k in (1, -1)) + margin(count)
        return min(as_picture(one) + as_picture(other), alike if len(other) == count else np.inf)
    first, second = pairing.pairs(
        readings, "halves" if paired == "halves" else "interleaved", delay, count
    )
    values, sums = (first - second) / 2**0.5, level_nats((first + second) / 2**0.5, least)
    if paired in ("alternating", "abba"):
        values[1::2] *= -1
    if paired != "abba":
        return as_picture(values) + sums
    one, other = values[:-1:2], values[1::2]
    return as_picture((one + other) / 2**0.5) + series_nats((one - other) / 2**0.5, least) + sums
