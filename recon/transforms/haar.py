"""The orthonormal two-dimensional Haar transform.

Level 0 is the pixels. An atom of level l is ±2^-l on a square of 2^l pixels a side. A picture
of any size is taken to lie in the top left corner of a black canvas, so atoms at its right and
bottom edges are cut off.
"""

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.jit import kernel

#: A band's sign on the four quarters of its square. "x" is left minus right, "y" top minus bottom.
QUARTERS = {
    "sum": ((1, 1), (1, 1)),
    "x": ((1, -1), (1, -1)),
    "y": ((1, 1), (-1, -1)),
    "xy": ((1, -1), (-1, 1)),
}
BANDS = tuple(QUARTERS)
DETAILS = BANDS[1:]


def band_shape(shape: Shape, level: int) -> Shape:
    """How many atoms of a level touch the picture, down and across."""
    return -(-shape[0] >> level), -(-shape[1] >> level)


def band_size(shape: Shape, level: int) -> int:
    height, width = band_shape(shape, level)
    return height * width


def depth(shape: Shape) -> int:
    """The level at which one atom covers the picture."""
    return (max(shape) - 1).bit_length()


def coverage(shape: Shape, level: int) -> Array:
    """The fraction of each atom's square that lies inside the picture."""
    side = 1 << level
    down, across = (np.minimum(1, (size - np.arange(0, size, side)) / side) for size in shape)
    return np.outer(down, across)


@kernel
def _split(fine: Array, bands: Array) -> None:
    for i in range(bands.shape[1]):
        top, bottom = fine[2 * i], fine[2 * i + 1]
        for j in range(bands.shape[2]):
            a, b, c, d = top[2 * j], top[2 * j + 1], bottom[2 * j], bottom[2 * j + 1]
            bands[0, i, j] = (a + b + c + d) * 0.5
            bands[1, i, j] = (a - b + c - d) * 0.5
            bands[2, i, j] = (a + b - c - d) * 0.5
            bands[3, i, j] = (a - b - c + d) * 0.5


@kernel
def _merge(bands: Array, fine: Array) -> None:
    for i in range(bands.shape[1]):
        top, bottom = fine[2 * i], fine[2 * i + 1]
        for j in range(bands.shape[2]):
            s, x, y, xy = bands[0, i, j], bands[1, i, j], bands[2, i, j], bands[3, i, j]
            top[2 * j] = (s + x + y + xy) * 0.5
            top[2 * j + 1] = (s - x + y - xy) * 0.5
            bottom[2 * j] = (s + x - y - xy) * 0.5
            bottom[2 * j + 1] = (s - x - y + xy) * 0.5


def split(fine: Array) -> Array:
    """One level down: the four `BANDS`, as an array (4, ceil(height / 2), ceil(width / 2))."""
    if fine.shape[0] % 2 or fine.shape[1] % 2:
        fine = np.pad(fine, [(0, size % 2) for size in fine.shape])
    bands = np.empty((4, fine.shape[0] // 2, fine.shape[1] // 2), fine.dtype)
    _split(np.ascontiguousarray(fine), bands)
    return bands


def merge(bands: Array, shape: Shape) -> Array:
    """The adjoint and left inverse of `split`, for a finer level of the given shape."""
    fine = np.empty((2 * bands.shape[1], 2 * bands.shape[2]), bands.dtype)
    _merge(bands, fine)
    return fine[: shape[0], : shape[1]]


def analyse(image: Array, levels: int) -> list[Array]:
    """`split`, repeated on the sums. Item l - 1 holds the bands of level l."""
    pyramid = []
    for _ in range(levels):
        pyramid.append(split(image))
        image = pyramid[-1][0]
    return pyramid


def synthesise(pyramid: list[Array], shape: Shape) -> Array:
    """The adjoint and left inverse of `analyse`. Only the last level's sums are read."""
    image = pyramid[-1][0]
    for level in range(len(pyramid), 0, -1):
        bands = np.concatenate([image[None], pyramid[level - 1][1:]])
        image = merge(bands, band_shape(shape, level - 1))
    return image


def nest(pyramid: list[Array]) -> Array:
    """The usual layout: the coarsest sums at the top left. The sides must halve evenly."""
    grid = pyramid[-1][0]
    for _, x, y, xy in reversed(pyramid):
        grid = np.block([[grid, x], [y, xy]])
    return grid


def unnest(grid: Array, levels: int) -> list[Array]:
    """The inverse of `nest`. Only the last level's sums mean anything."""
    pyramid = []
    for _ in range(levels):
        pyramid.append(np.array([q for half in np.vsplit(grid, 2) for q in np.hsplit(half, 2)]))
        grid = pyramid[-1][0]
    return pyramid


def paint(cells: Array, shape: Shape, level: int) -> Array:
    """Give each pixel the value of the atom that covers it."""
    rows, columns = (np.arange(size) >> level for size in shape)
    return cells[:, columns][rows]


def negative_pixels(shape: Shape, level: int, band: str) -> Array:
    """Where the atoms of a band are negative."""
    rows, columns = (np.arange(size) >> max(level - 1, 0) & 1 for size in shape)
    return (np.array(QUARTERS[band]) < 0)[:, columns][rows]
