"""Outliers that are too small to stand out among the raw readings.

One wrong reading prints its own pattern over the whole picture, which gives it away.
"""

from dataclasses import replace

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.banded.sketch import Sketch, TableSums
from spcam.recon.transforms import haar
from spcam.recon.transforms.hadamard import Hadamard

_FEWEST, _SIGMAS = 200, 6.5
_FEWEST_BY_PICTURE, _SIGMAS_BY_PICTURE = 12, 5.3


def _without(entry: TableSums, outliers: Array) -> TableSums:
    matrix = Hadamard.of_order(entry.table.buckets)
    missing = outliers if entry.missing is None else outliers | entry.missing
    return replace(entry, sums=matrix.unmix(matrix.mix(entry.sums) * ~missing), missing=missing)


def screened(coarse: TableSums, shape: Shape) -> TableSums:
    """A large coarse table, with such readings marked as missing.

    Mixing the smooth parts of the coarse picture again points at the reading.
    """
    from scipy.ndimage import median_filter, uniform_filter

    table = coarse.table
    grid, matrix = haar.band_shape(shape, table.level), Hadamard.of_order(table.buckets)
    if not _FEWEST <= grid[0] * grid[1] <= table.buckets:
        return coarse
    buckets, sums = table.assign(shape)[0], coarse.sums
    for attempt in range(4):
        smooth = median_filter(sums[buckets].reshape(grid), 3)
        if coarse.missing is not None:
            sums = coarse.completed(np.bincount(buckets, smooth.ravel(), table.buckets))
        rough = sums[buckets].reshape(grid) - smooth
        rough /= uniform_filter(rough**2, 5) + 1e-6 * np.mean(smooth**2) + 1e-30
        scores = matrix.mix(np.bincount(buckets, rough.ravel(), table.buckets))
        outliers = np.abs(scores) > _SIGMAS * np.linalg.norm(rough) + 1e-3
        outliers[0] = False
        if outliers.any():
            coarse = _without(coarse, outliers)
        elif coarse.missing is None or attempt > 1:
            break
    return coarse


def screened_by_picture(sketch: Sketch, image: Array) -> list[TableSums] | None:
    """The same for all tables, from the picture that they gave. None if there is no outlier.

    A reading's score is the slope of the picture's total variation along its pattern.
    """
    slope = np.zeros(image.shape, np.float32)
    for axis in (0, 1):
        steps = np.diff(image, axis=axis)
        slope -= np.diff(steps / np.hypot(steps, 2e-3), axis=axis, prepend=0, append=0)
    pyramid, tables, found = haar.analyse(slope, sketch.top), [], False
    for (level, name), band in sketch.bands.items():
        sums = band.add_up(pyramid[level - 1][haar.BANDS.index(name)])
        for entry, own in zip(
            sketch.groups[level, name], np.split(sums, band.starts[1:-1]), strict=True
        ):
            rows, power = entry.table.rows, Hadamard.of_order(len(own)).mix(own) ** 2
            power[: len(own) - rows] = 0
            power *= 1 if entry.missing is None else ~entry.missing
            outliers = (
                power * (rows - 1) > _SIGMAS_BY_PICTURE**2 * (power.sum() - power) + 1e-2 * rows
            )
            if rows >= _FEWEST_BY_PICTURE and outliers.any():
                entry, found = _without(entry, outliers), True
            tables.append(entry)
    return tables if found else None
