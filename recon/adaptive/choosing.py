"""Choose the next tables: over the details with the largest expected error, at whichever level.

A detail with far more variance than the last that the frames will reach gets a bucket to itself.
The others share buckets: most of them turn out small, and one reading then clears several.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from spcam.recon.adaptive.details import Details
from spcam.recon.adaptive.variances import variances as expected_errors
from spcam.recon.arrays import Array
from spcam.recon.constants import CHOOSING
from spcam.recon.hashing import shuffles, subkey
from spcam.recon.transforms import haar


@dataclass(frozen=True)
class _Offer:
    """The best table at one level. Its first so many places are `alone` in their buckets."""

    worth: float
    level: int
    places: Array
    bands: Array
    alone: int


def _offer(level: int, variances: Array, buckets: int, bar: float, noise: float) -> _Offer:
    """`variances` is (3, places)."""
    best = variances.max(axis=0)
    places = np.argsort(-best, kind="stable")
    first = best[places[:buckets]].astype(np.float64)
    alone = min(int(np.sum(first > bar)), buckets - 1)
    places = places[: alone + round(CHOOSING.load * (buckets - alone))]
    worth = float(np.sum(first**2 / (first + noise / buckets / 4**level))) * CHOOSING.coarser**level
    return _Offer(worth, level, places, variances[:, places].argmax(axis=0), alone)


def choose(known: Details, tables: list[tuple[int, int]], rows: int, noise: float) -> list[Array]:
    """The choices for a round of tables, each given by its order and its key.

    `rows` are still to be spent. `noise` is the variance of a frame's signed value.
    """
    variances = expected_errors(known)
    everything = np.concatenate([variance.ravel() for variance in variances.values()])
    bar, choices = CHOOSING.alone * np.quantile(everything, max(1 - rows / len(everything), 0)), []
    for order, key in tables:
        offers = (
            _offer(level, variance, order - 1, bar, noise) for level, variance in variances.items()
        )
        best = max(offers, key=lambda offer: offer.worth)
        shared, chosen = order - 1 - best.alone, (best.bands, best.places)
        dealt = best.alone + shuffles(subkey(key, 2), shared, ceil(CHOOSING.load)).ravel()
        buckets = np.concatenate([np.arange(best.alone), dealt])[: len(best.places)]
        choices.append(np.zeros(haar.band_shape(known.shape, best.level), np.int32))
        choices[-1].flat[best.places] = 4 * (1 + buckets) + 1 + best.bands
        # The next table of this round should not measure the same again.
        variance = variances[best.level][chosen]
        variances[best.level][chosen] *= (
            1 + 1e-6 - variance / np.bincount(buckets, variance)[buckets]
        )
    return choices
