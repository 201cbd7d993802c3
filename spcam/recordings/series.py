"""Which numbers of a file are the readings: a spectrum, or columns."""

from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.io.traces import one_column
from spcam.recon.arrays import Array, Shape
from spcam.recordings import pairing as pairings


def _without_padding(grid: Array) -> Array:
    """NaN for the zeros, which are unmeasured. But coarse readings are often truly zero: if
    other small values repeat too, only the zeros beyond the last non-zero cells are padding."""
    used = np.isfinite(grid) & (grid != 0)
    repeats = np.unique(np.abs(grid[used]), return_counts=True)[1]
    if repeats.max(initial=0) > max(4, 0.02 * used.sum()):
        backwards = used[::-1, ::-1]
        used = np.maximum.accumulate(np.maximum.accumulate(backwards, 0), 1)[::-1, ::-1]
    return np.where(used, grid, np.nan)


def as_spectra(values: Array, shape: Shape, is_padded: bool) -> Array | None:
    """(pictures, cells) if this is a grid or a stack of them. In a raster, zero is a reading."""
    if values.ndim == 3 and values.shape[1:] != shape:
        values = np.moveaxis(values, 2, 0)
    if values.shape[-2:] != shape:
        return None
    grids = values.reshape(-1, *shape)
    return np.array([(_without_padding(grid) if is_padded else grid).ravel() for grid in grids])


def from_columns(found: Numbers, column: Any, pairing: str | None, edges: Array) -> Array:
    """(pictures, readings), or (pictures, patterns, 2) for a pairing by columns. `found` has only
    the columns to use."""
    if found.values.ndim > 2:
        if found.values.ndim == 3 and found.values.shape[2] == 2 and pairing in (None, "columns"):
            return found.values
        raise InputError(
            f"{found.path} has shape {found.values.shape}, which is no list of readings; "
            "check `size`"
        )
    values = found.values
    two = values.shape[1] == 2 and column != "all"
    if two and (pairing == "columns" or (not pairing and pairings.steady_ways(values, [0], edges))):
        return values[None]
    if pairing == "columns":
        raise InputError(
            f'{found.path} has the columns {found.listing}; name two, as in `column="0,1"`'
        )
    if column is not None or (values.shape[1] > 3 * found.is_text and not any(found.names)):
        return values.T
    return one_column(found)[None]
