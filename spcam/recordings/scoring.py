"""Whether one way of opening a recording gives a picture, and how surely.

The score is the checks' own, in nats for each reading: what the picture saves on the shortest
description of the readings that knows nothing of pictures.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import finite, ranked
from spcam.recon.likelihood import View, margin, spectrum_nats
from spcam.recon.transforms import haar
from spcam.recordings import pairing, trials
from spcam.recordings.fields import component
from spcam.recordings.haar import HaarGrid
from spcam.recordings.orders import natural_numbers
from spcam.recordings.patterns import Family, HadamardGrid, Spectrum
from spcam.recordings.recording import Recording, details_of, is_field
from spcam.recordings.transforms import FourierGrid, RasterGrid
from spcam.recordings.wavelets import WaveletGrid

_FEWEST, _SURROGATES, _COARSEST = 48, 3, 8
_OF_WAVELETS = 0.04  # their conventions are fitted, which saves that much by itself
_PART = 0.04  # what it costs to assume that only part of a set was measured


class Verdict(NamedTuple):
    #: In nats for each reading.
    saving: float
    #: How alike neighbouring parts of the picture are, from 0 to 1.
    coherence: float
    #: The length of the picture alone, which tells near orders of one family apart.
    picture_nats: float


def _plainest(series: Array, least: float) -> float:
    """For each reading: as one series, or as the sums and the differences of pairs."""
    first, second = series[:-1:2], series[1::2]
    in_pairs = sum(trials.level_nats((first + k * second) / 2**0.5, least) for k in (1, -1))
    return min(trials.level_nats(series, least), in_pairs) / len(finite(series))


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


def _spectrum(family: Family, values: Array) -> Array:
    """The values in their places by frequency."""
    grid, cells = np.full(family.shape, np.nan), family.shown
    if isinstance(family, HadamardGrid):
        cells = np.argsort(natural_numbers(family.shape))[family.walsh_numbers]
    grid.flat[cells] = values
    return np.fft.fftshift(grid) if isinstance(family, FourierGrid) else grid


def _picture_nats(family: Family, values: Array, view: View, least: float) -> tuple[float, float]:
    """The length of the values, and what their edges save of it.

    Wrong patterns often give tiles, which suit Haar's bands. A scene's edges are as sharp
    anywhere, so the picture is described after a shift by a third of its size.
    """
    if isinstance(family, RasterGrid):  # each pixel by what its neighbours do not predict
        image = np.pad(view.detail, (1, 0), mode="edge")
        predicted = 0.7 * image[1:, :-1] + 0.65 * image[:-1, 1:] - 0.35 * image[:-1, :-1]
        return spectrum_nats(view.detail - predicted, least), np.inf
    shifts, plain = [side // 3 | 1 for side in family.shape], view.transform
    shifted = replace(view, transform=lambda own: np.roll(plain(own), shifts, (0, 1)))
    if not isinstance(family, Spectrum):
        return view.nats(least), np.inf
    is_sum: Array | bool = False
    if isinstance(family, HaarGrid):  # its coarse sums are light, and positive
        down, across = np.divmod(family.shown, family.shape[1])
        is_sum = np.maximum(down / family.shape[0], across / family.shape[1]) < 0.5**family.levels
    # The values' sizes by frequency; and their signs, by what the picture saves on random ones.
    random = np.mean(
        [shifted.with_random_signs(is_sum, seed).nats(least) for seed in range(_SURROGATES)]
    )
    edges = min(float(random) - shifted.nats(least), view.count)
    return spectrum_nats(_spectrum(family, values), least) - edges, edges


def _coherence(image: Array) -> float:
    """The correlation of neighbours, the lesser of down and across, at the scale where noise hides
    it least. A few bright points count for little."""
    image, best = np.clip(image, *np.quantile(image, [0.005, 0.995])), 0.0
    while min(image.shape) >= _COARSEST:
        steps = max(np.mean(np.diff(image, axis=axis) ** 2) for axis in (0, 1))
        best, image = max(best, 1 - steps / (2 * image.var() or np.inf)), haar.split(image)[0]
    return float(best) if np.ptp(image) else 0.0


def score(recording: Recording) -> Verdict | None:
    """None if there are too few values to tell, or they give no edges."""
    details, every = details_of(recording), recording.readings
    number = int(np.argmax(np.nanstd(every.reshape(len(every), -1), axis=1)))
    family, values, readings = details.patterns, recording.values[number], every[number].ravel()
    if is_field(recording):
        values = component(values, np.angle(np.nansum(values**2)) / 2)
    readings = values if recording.pairing == "differenced" or is_field(recording) else readings
    count = len(finite(values))
    if count < (_FEWEST if family.balanced.any() else 0.9 * family.rows) or not np.nanstd(values):
        return None
    least, standard = trials.resolution(readings), values
    if recording.pairing == "single" and family.starts_all_on:
        values = standard = values - ranked(values)
    elif recording.pairing == "differenced" or not family.starts_all_on:
        family, standard, _ = family.standardised(values, details.levels)
    view, plainest = trials.view_of(family, standard), _plainest(readings, least)
    nats, edges = _picture_nats(family, values, view, least)
    # Phase steps with a steady mean are a mark of their own, unless any pairs pass for them.
    if edges < margin(count) and recording.options.get("phases", "0,180").split(",")[1] == "180":
        return None
    length, is_whole = nats / count, count > 0.99 * view.detail.size
    if (sums := _pair_sums(recording, number)) is not None:
        length = (length + trials.level_nats(sums, least) / len(finite(sums)) - np.log(2)) / 2
    saving = plainest - length - _PART * (not is_whole) - margin(count) / count
    saving -= _OF_WAVELETS * isinstance(family, WaveletGrid)
    return Verdict(float(saving), _coherence(view.detail), view.nats(least))
