"""Whether one way of opening a recording gives a picture, and how surely.

Scores are in nats for each reading: what the picture saves on the shortest description of the
readings that knows nothing of pictures.
"""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recordings import pairing
from spcam.recordings.evidence import description, edges, spectrum
from spcam.recordings.fields import component
from spcam.recordings.patterns import Family
from spcam.recordings.recording import Recording, details_of, is_field
from spcam.recordings.transforms import RasterGrid
from spcam.recordings.wavelets import WaveletGrid

_FEWEST, _FLOOR = 48, 1e-4
# What must be saved, and by edges; what these give by chance, times the root of the count; and what
# it costs to assume that only part of a set was measured.
_STANDS_OUT, _EDGES, _BY_CHANCE, _PART = 0.03, 0.03, 1.5, 0.04
_OF_RASTERS = 0.1  # which as a series are smooth already, and so save little
_OF_WAVELETS = 0.04  # their conventions are fitted, which gives some edges by itself


def _plainest(series: Array, floor: float, in_pairs: bool = True) -> float:
    ways = series - np.nanmedian(series), np.diff(series)
    lengths = [description(each, floor) for each in ways]
    if in_pairs:
        first, second = series[:-1:2], series[1::2]
        parts = (_plainest(first + sign * second, floor, False) for sign in (1, -1))
        lengths.append((sum(parts) - np.log(2)) / 2)
    return min(lengths)


def _floor(values: Array) -> float:
    """Below this no digit is described: a share of their size, or half a converter's step."""
    sizes = np.unique(np.abs(values[np.isfinite(values)]))
    step = np.diff(sizes).min() if len(sizes) > 1 else 1.0
    return float(max(_FLOOR * np.nanmean(np.abs(values - np.nanmedian(values))), step / 2))


def _pair_sums(recording: Recording, number: int) -> Array | None:
    details = details_of(recording)
    if recording.pairing == "differenced" or is_field(recording):
        return None
    if details.pairs:
        return details.pairs.readings[number].sum(axis=1)
    if recording.pairing not in pairing.IN_PAIRS:
        return None
    readings, count = recording.readings[number], details.patterns.rows
    return np.add(*pairing.pairs(readings, recording.pairing, recording.delay, count))


def _is_smooth_both_ways(family: Family, values: Array) -> bool:
    image = family.linear(np.nan_to_num(values - np.nanmean(values)))
    steps = [np.abs(np.diff(image, axis=axis)).mean() for axis in (0, 1)]
    return bool(max(steps) < 3 * min(steps) and max(steps) < 0.8 * np.abs(image).mean())


def score(recording: Recording) -> float | None:
    """None if no picture stands out."""
    details, every = details_of(recording), recording.readings
    number = int(np.argmax(np.nanstd(every.reshape(len(every), -1), axis=1)))
    family, values, readings = details.patterns, recording.values[number], every[number].ravel()
    if is_field(recording):
        values = component(values, np.angle(np.nansum(values**2)) / 2)
    readings = values if recording.pairing == "differenced" or is_field(recording) else readings
    count = int(np.isfinite(values).sum())
    if count < (_FEWEST if family.balanced.any() else 0.9 * family.rows):
        return None
    floor, standard = _floor(values), values
    if recording.pairing == "single" and family.starts_all_on:
        values = standard = values - np.nanmedian(values)
    elif recording.pairing == "differenced" or not family.starts_all_on:
        family, standard, _ = family.standardised(values, details.levels)
    length = description(spectrum(family, values), floor)
    if (sums := _pair_sums(recording, number)) is not None:
        length = (length + _plainest(sums, floor, False) - np.log(2)) / 2
    sharp = edges(family, standard) - _BY_CHANCE / np.sqrt(count)
    sharp -= _OF_WAVELETS if isinstance(family, WaveletGrid) else 0
    saved = _plainest(readings, floor) - length + sharp
    saved -= _PART if count < 0.99 * np.prod(family.shape) else 0
    if isinstance(family, RasterGrid):
        is_scene, saved = _is_smooth_both_ways(family, values), saved + _OF_RASTERS
    else:  # phase steps with a steady mean are a mark of their own, unless any pairs pass for them
        is_scene = sharp > _EDGES or recording.options.get("phases", "0,180").split(",")[1] != "180"
    return float(saved) if is_scene and saved > _STANDS_OUT else None
