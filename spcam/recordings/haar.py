"""Measured Haar coefficients in the nested layout, whose conventions differ between groups."""

from dataclasses import dataclass, replace

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.forecast import Coverage
from spcam.recon.operators.base import Operator
from spcam.recon.operators.haar import HaarOperator
from spcam.recon.transforms import haar
from spcam.recordings.patterns import Spectrum


@dataclass(frozen=True, eq=False)
class HaarGrid(Spectrum):
    """The coarse sums are at the top left, with left-minus-right details to their right."""

    levels: int

    shows_offset, usual_pairing = False, "differenced"

    def standardised(
        self, values: Array, levels: int | None
    ) -> tuple["HaarGrid", Array, list[str]]:
        return _standardised(self, values, levels)

    def operator(self, numbers: Array) -> Operator:
        return HaarOperator(self.shape, self.levels, numbers)

    def coverage(self, variances: Array) -> Coverage:
        down, across = np.divmod(self.shown, self.shape[1])
        return Coverage.of_cells(self.shape, down, across, variances)


def count_levels(grid: Array, most: int) -> int:
    """Sums of light have one sign, and details have both."""
    for levels in range(1, most):
        block = grid[: grid.shape[0] >> levels, : grid.shape[1] >> levels]
        ring = block.copy()
        ring[: len(block) // 2, : block.shape[1] // 2] = 0
        # Three details may share a sign by chance, but are then far below the sum beside them.
        large = block.size > 4 or abs(ring.sum()) > abs(block[0, 0])
        if abs(ring.sum()) > 0.9 * np.abs(ring).sum() and large:
            return levels
    return most


def _match(details: Array, sums: Array, axis: int) -> tuple[float, float]:
    """The slope of details against what a smooth picture would have, and its significance."""
    if sums.shape[axis] < 4 or not details.any():
        return 0.0, 0.0
    smooth = -np.gradient(sums, axis=axis) / 4
    agreement, size = float(np.sum(details * smooth)), float(np.sum(smooth**2)) or np.inf
    return agreement / size, agreement / (float(np.linalg.norm(details * smooth)) or np.inf)


def _standardised(
    patterns: HaarGrid, values: Array, levels: int | None
) -> tuple[HaarGrid, Array, list[str]]:
    """The patterns with their number of levels, the values in our convention, and what was found.

    A detail goes with the slope of the coarser picture. That shows whether its sign is turned,
    whether the two directions are swapped, and whether the patterns were ±1 and not of length 1.
    """
    grid = np.zeros(patterns.shape)
    grid.flat[patterns.shown] = np.nan_to_num(values)
    levels = levels or count_levels(grid, patterns.levels)
    pyramid = haar.unnest(grid, levels)
    notes = [f"{levels} Haar levels"]

    def scores(swap: bool, signs: tuple[int, int]) -> tuple[Array, list[float]]:
        sums, significance, slopes = pyramid[-1][0], np.zeros(2), []
        for bands in reversed(pyramid):
            x, y = bands[[2, 1] if swap else [1, 2]] * np.reshape(signs, (2, 1, 1))
            matches = np.array([_match(x, sums, 1), _match(y, sums, 0)])
            significance += matches[:, 1]
            slopes += [matches[:, 0].mean()] if matches[:, 1].min() > 3 else []
            finer = (2 * len(sums), 2 * sums.shape[1])
            sums = haar.merge(np.array([sums, x, y, bands[3] * signs[0] * signs[1]]), finer)
        return significance / np.sqrt(levels), slopes

    usual = scores(False, (1, 1))[0].sum()
    options = [(swap, (x, y)) for swap in (False, True) for x in (1, -1) for y in (1, -1)]
    swap, signs = max(options, key=lambda option: scores(*option)[0].sum())
    if scores(swap, signs)[0].sum() < max(usual + 4, 5):
        swap, signs = False, (1, 1)
    slopes = scores(swap, signs)[1]
    binary = len(slopes) > 1 and slopes[-1] < 0.68 * min(slopes[0], 1)
    found = {
        "swapped directions": swap,
        "details of the opposite sign": -1 in signs,
        "patterns of height 1": binary,
    }
    notes += [words for words, holds in found.items() if holds]
    for level, bands in enumerate(pyramid, 1):
        bands[1:3] = bands[[2, 1] if swap else [1, 2]]
        bands *= np.reshape([1, *signs, signs[0] * signs[1]], (4, 1, 1)) / 2 ** (level * binary)
    standard = haar.nest(pyramid).ravel()[patterns.shown]
    missing = standard == 0 if swap else np.isnan(values)  # a gap has moved with its band
    return replace(patterns, levels=levels), np.where(missing, np.nan, standard), notes
