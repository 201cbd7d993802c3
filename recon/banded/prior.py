"""What a coarser level, and the details found so far, say about a level's Haar details."""

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.constants import PRIOR
from spcam.recon.jit import kernel
from spcam.recon.transforms import haar


@kernel
def stencil(values: Array, centre: float, down: float, across: float, corner: float) -> Array:
    """A symmetric 3 x 3 filter. Beyond the edge, the edge is repeated."""
    height, width = values.shape
    result = np.empty_like(values)
    sides = np.empty(width + 2, np.float32)
    c, d, a, k = np.float32(centre), np.float32(down), np.float32(across), np.float32(corner)
    for i in range(height):
        above, row, below = values[max(i - 1, 0)], values[i], values[min(i + 1, height - 1)]
        for j in range(width):
            sides[j + 1] = a * row[j] + k * (above[j] + below[j])
        sides[0], sides[-1] = sides[1], sides[-2]
        for j in range(width):
            result[i, j] = c * row[j] + d * (above[j] + below[j]) + sides[j] + sides[j + 2]
    return result


def _along_rows(values: Array) -> tuple[Array, Array, Array]:
    """Each cell's left half less its mean, by interpolation; its squared slope and curvature."""
    width = values.shape[1]
    wide = values[:, np.clip(np.arange(-2, width + 2), 0, width - 1)]
    before, after = wide[:, 1:-3] - values, wide[:, 3:-1] - values
    detail = PRIOR.near * (before - after) - PRIOR.far * (wide[:, :-4] - wide[:, 4:])
    return detail, before**2 + after**2, (before + after) ** 2


def predict(sums: Array, shape: Shape, level: int) -> tuple[Array, list[Array]]:
    """The four bands that a smooth picture with these sums has, and the details' variances."""
    ragged = any(size % 2**level for size in shape)
    cover = haar.coverage(shape, level).astype(np.float32) if ragged else np.float32(1)
    means = sums / cover
    x, slope_x, curve_x = _along_rows(means)
    y, slope_y, curve_y = (part.T for part in _along_rows(means.T))
    xy, twist, _ = _along_rows(y)
    bands = np.ascontiguousarray(np.stack([means, x, y, xy]))
    if ragged:
        finer = haar.coverage(shape, level - 1).astype(np.float32)
        bands = haar.split(haar.merge(bands, finer.shape) * finer)
        bands[0] = sums
    energies = (
        PRIOR.slope * slope_x + PRIOR.side_slope * slope_y + PRIOR.curve * curve_x,
        PRIOR.slope * slope_y + PRIOR.side_slope * slope_x + PRIOR.curve * curve_y,
        PRIOR.twist * twist + PRIOR.diagonal_slope * (slope_x + slope_y),
    )
    spread = [stencil(np.ascontiguousarray(e), 1 / 4, 1 / 8, 1 / 8, 1 / 16) for e in energies]
    return bands, [cover * (e + PRIOR.floor * e.mean() + 1e-12) for e in spread]


def adapt(name: str, start: Array, energy: dict[str, Array]) -> Array:
    """New prior variances: large details come in lines along an edge, and in all three bands."""
    if name == "xy":
        down = sideways = (PRIOR.along + PRIOR.across) / 2
        others = PRIOR.others_on_diagonal * (energy["x"] + energy["y"])
    else:
        down, sideways = (PRIOR.along, PRIOR.across) if name == "x" else (PRIOR.across, PRIOR.along)
        others = PRIOR.other_bands * (energy["y" if name == "x" else "x"] + energy["xy"])
    return (
        PRIOR.keep * start + stencil(energy[name], PRIOR.own, down, sideways, PRIOR.corner) + others
    )
