"""How to spend a number of frames on a bench with a given noise, as a share of all-on.

The same arguments must give the same frames in every release, so these numbers never change. They
were fitted on the tuning pictures by `benchmarks/fit_constants.py`.
"""

from dataclasses import dataclass

import numpy as np

from spcam.recon.arrays import Array, Shape

TYPICAL_NOISE = 0.0025


@dataclass(frozen=True)
class Allocation:
    #: Walsh pattern number k has a signed value of variance strength x k^-slope x all-on².
    strength: float = 0.09
    slope: float = 1.3
    #: The least share of the frames that are in pairs.
    paired: float = 0.1
    #: Hash tables are ahead from so many rows on, up to this noise.
    least_table_rows: int = 800
    most_table_noise: float = 2.4e-4
    #: The rms of a photograph's first seven Walsh values, over all-on.
    contrast: float = 0.044


ALLOCATION = Allocation()


def equivalent_noise(noise: float, contrast: float) -> float:
    """The noise that would be as hard on a typical photograph. The probe's few patterns give only
    a rough `contrast`, so that counts by half, in the logarithm."""
    return noise * float(np.clip(ALLOCATION.contrast / max(contrast, noise, 1e-9), 1 / 4, 4)) ** 0.5


def favours_tables(
    shape: Shape, frames: int, noise: float, pairs: bool, fitted: Allocation = ALLOCATION
) -> bool:
    rows, each = frames // (1 + pairs), noise / (1 + pairs) ** 0.5
    is_partial = rows < 0.95 * shape[0] * shape[1]
    return is_partial and rows >= fitted.least_table_rows and each <= fitted.most_table_noise


def walsh_counts(
    shape: Shape, frames: int, noise: float, pairs: bool, fitted: Allocation = ALLOCATION
) -> list[int]:
    """Item j is how many patterns get more than j frames, by water-filling.

    A pattern of variance S, measured with variance v in one frame, is best shown μ - v / S times.
    """
    each, most = 1 + pairs, shape[0] * shape[1] - 1
    units, variance = frames // each, 4 * max(noise, 1e-6) ** 2 / each
    least_twice = 0 if pairs else min(int(fitted.paired * units / 2), most)

    def counts(water: float) -> list[int]:
        depths = water - np.arange(np.ceil(water))
        wanted = np.minimum((depths * fitted.strength / variance) ** (1 / fitted.slope), most)
        found = np.append(wanted, 0).astype(int)
        found[:2] = np.maximum(found[:2], least_twice)
        return found[found > 0].tolist()

    low, high = 1e-15, units + 1.0
    for _ in range(80):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if sum(counts(middle)) <= units else (low, middle)
    return np.repeat(counts(low), each).tolist()


def turn_counts(
    shape: Shape, frames: int, noise: float, pairs: bool, cycle: int, turn: int
) -> Array:
    """The frames of each Walsh pattern after all-on, in one picture of a film. Half of all frames
    go as for that picture alone, and half as for its whole `cycle`, which is a power of two. So
    coarse patterns come in every picture, and fine ones take turns."""
    each, shares = 1 + pairs, np.zeros(shape[0] * shape[1] - 1, np.int64)
    units = frames // each
    coarse = min(units // 10, len(shares))  # which come in every picture, however quiet the bench
    shares[:coarse] = cycle
    for pictures, own in ((1, units - coarse), (cycle, units * cycle)):
        for count in walsh_counts(shape, own * each, noise, pairs)[::each]:
            shares[:count] += cycle // pictures
    offset = 2 * int(f"{turn % cycle:0{cycle.bit_length() - 1}b}"[::-1], 2)  # far from the last
    return each * np.diff((np.cumsum(shares) + offset) // (2 * cycle), prepend=0)
