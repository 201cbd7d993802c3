"""How readings belong to patterns and their complements, and whether they seem to."""

from dataclasses import dataclass

import numpy as np

from spcam.recon.arrays import Array

#: Readings for each pattern. "alternating" is + − − + over two patterns, and "abba" over one.
FRAMES = {
    "single": 1,
    "interleaved": 2,
    "halves": 2,
    "columns": 1,
    "differenced": 1,
    "alternating": 2,
    "abba": 4,
}
PAIRINGS = tuple(FRAMES)
IN_PAIRS = ("interleaved", "halves", "columns")
# Of the spread that the sums of unrelated readings would have. Less proof is needed if there
# are two readings for each pattern.
_CONSTANT, _CONSTANT_IF_TWICE = 0.35, 0.8


@dataclass(frozen=True, eq=False)
class Pairs:
    """Readings in any other layout, as each pattern and its complement."""

    #: (pictures, pairs, 2).
    readings: Array
    #: (pairs, 2): the number by which a person knows each.
    numbers: Array
    #: The row of each pair. A row may have several.
    rows: Array
    #: Whether they are readings in the order of time, which can be calibrated as such.
    is_in_time: bool = True
    #: Of a reading, if their sums do not show it.
    noise: float | None = None

    @classmethod
    def alternating(cls, readings: Array, pairing: str, delay: int, count: int) -> "Pairs":
        """From (pictures, readings), in which every other pair has the complement first."""
        each = FRAMES[pairing] // 2
        numbers = np.arange(readings.shape[1], dtype=float)
        places = np.column_stack(pairs(numbers, "interleaved", delay, each * count))
        places[1::2] = places[1::2, ::-1]
        places = np.nan_to_num(places, nan=-1).astype(int)
        padded = np.pad(readings, [(0, 0), (0, 1)], constant_values=np.nan)
        return cls(padded[:, places], places, np.arange(len(places)) // each)

    def values(self, count: int) -> Array:
        """(pictures, rows): the mean difference."""
        differences = self.readings[..., 0] - self.readings[..., 1]
        sums, shown = (
            np.array([np.bincount(self.rows, picture, count) for picture in each])
            for each in (np.nan_to_num(differences), np.isfinite(differences))
        )
        return sums / np.where(shown, shown, np.nan)


def is_abba(readings: Array) -> bool:
    """Whether in each four the last repeats the first, and the third the second."""
    fours = readings[: len(readings) // 4 * 4].reshape(-1, 4)
    first, second, third, last = fours[np.isfinite(fours).all(axis=1)][1:].T
    repeated, turned = first - second + last - third, first - second - last + third
    return len(first) > 8 and bool(np.linalg.norm(turned) < 0.4 * np.linalg.norm(repeated))


def shifted(readings: Array, delay: int) -> Array:
    """Reading k + delay in place k. Those that were never taken are NaN."""
    gap = np.full((abs(delay), *readings.shape[1:]), np.nan)
    return np.concatenate([readings[delay:], gap] if delay >= 0 else [gap, readings])


def pairs(readings: Array, pairing: str, delay: int, count: int) -> tuple[Array, Array]:
    """The readings of up to `count` patterns, and of their complements."""
    if pairing == "columns":
        first, second = shifted(readings, delay)[:count].T
        return first, second
    moved = shifted(readings, delay)
    if pairing == "halves":
        half = min(
            count, (len(readings) - delay * ((len(readings) - delay) % 2 == 0 and delay % 2)) // 2
        )
        return moved[:half], moved[half : 2 * half]
    size = min(count, len(moved) // 2)
    return moved[0 : 2 * size : 2], moved[1 : 2 * size : 2]


def unsteadiness(first: Array, second: Array, edges: Array) -> float:
    """How much the sums vary from pair to pair: 0 if they are constant, about 1 if by chance.

    What goes with the patterns' `edges` is edge loss, and does not count.
    """
    known = np.isfinite(first + second)
    sums, differences = (first + second)[known], (first - second)[known]
    if len(sums) < 8 or not np.ptp(differences):
        return np.inf
    steps = np.diff(sums)
    if len(sums) > 64:
        down, across = edges[: len(known)][known].T
        terms = np.diff([down, across, down**2, across**2, down * across]).T
        steps = steps - terms @ np.linalg.lstsq(terms, steps)[0]
    return float(np.linalg.norm(steps) / np.linalg.norm(np.diff(differences)))


def steady_ways(readings: Array, delays: list[int], edges: Array) -> list[tuple[str, int]]:
    """The pairings and delays whose pairs add up to a constant, the usual ones first. A small scene
    may pair off in several ways, and then the steadiest need not be the true one."""
    kinds, count = ["columns"] if readings.ndim == 2 else ["interleaved", "halves"], len(edges)
    edges = edges * (readings.size != count)  # a full set of single frames gets no allowance
    tried = {
        (k, d): unsteadiness(*pairs(readings, k, d, count), edges) for k in kinds for d in delays
    }
    if readings.size == count:  # a scene in one half of the picture makes its halves pair off too
        tried = {way: own * (3 if way[0] == "halves" else 1) for way, own in tried.items()}
    limit = _CONSTANT_IF_TWICE if abs(readings.size - 2 * count) <= 8 else _CONSTANT
    limit = min(limit, max(1.2 * min(tried.values()), _CONSTANT))
    return [way for way, own in tried.items() if own < limit]


def are_differences(readings: Array) -> bool:
    """Half-on frames read about half of all-on; differences scatter about zero."""
    known = readings[np.isfinite(readings)]
    return bool(len(known)) and abs(np.median(known)) < 0.2 * np.abs(known).max()
