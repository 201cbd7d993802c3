"""Optical flow for noisy pictures, which is smooth in space and in time.

Between pictures a and b, the flow f minimises

    Σ w (∇ · f + b - a)² + λ |∇f|,

linearised about the last flow, as in Brox, Bruhn, Papenberg and Weickert, High Accuracy Optical
Flow Estimation Based on a Theory for Warping (2004). The weight w falls where the pictures differ
anyway. The first term is summed over cells and over neighbouring pairs of pictures, and then
solved. `benchmarks/films.py` sets it beside scikit-image's TV-L1.
"""

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.constants import FILM
from spcam.recon.film.warping import outside, smooth, warped
from spcam.recon.jit import kernel

_MOST_CELLS, _SWEEPS, _OVERSHOOT, _DAMPING = 48, 10, 1.85, 0.003


def cell_side(shape: Shape) -> int:
    return max(2, -(-max(shape) // _MOST_CELLS))


def no_flow(shape: Shape) -> Array:
    """On the cells: (2, rows, columns)."""
    return np.zeros((2, *(-(-side // cell_side(shape)) for side in shape)), np.float32)


def on_pixels(cells: Array, shape: Shape) -> Array:
    side = cell_side(shape)
    blocks = cells.repeat(side, axis=-2).repeat(side, axis=-1)[..., : shape[0], : shape[1]]
    return smooth(blocks, side / 2.5)


@kernel
def _summed(mean: Array, change: Array, weights: Array, flow: Array, side: int) -> Array:
    height, width = mean.shape
    sums = np.zeros((5, -(-height // side), -(-width // side)), np.float32)
    for i in range(height):
        up, down = max(i - 1, 0), min(i + 1, height - 1)
        for j in range(width):
            left, right = max(j - 1, 0), min(j + 1, width - 1)
            y = (mean[down, j] - mean[up, j]) / (down - up)
            x = (mean[i, right] - mean[i, left]) / (right - left)
            rest, w = y * flow[0, i, j] + x * flow[1, i, j] - change[i, j], weights[i, j]
            for k, term in enumerate((y * y, y * x, x * x, y * rest, x * rest)):
                sums[k, i // side, j // side] += w * term
    return sums


def equations(before: Array, after: Array, flow: Array, blur: float) -> Array:
    """(5, rows, columns): each cell's normal equations for the whole flow, half-way between the
    pictures. `flow` is the last one, on the pixels."""
    pair = np.array([warped(before, flow, 0.5), warped(after, flow, -0.5)])
    pair = smooth(pair, blur)
    change = pair[1] - pair[0]
    change -= np.median(change[::2, ::2])  # a change of brightness is no motion
    squares = smooth(change**2, max(blur, 1.5))
    usual = np.median(squares[::2, ::2]) + (FILM.least_change * pair[0].std()) ** 2 + 1e-20
    weights = (
        (1 - np.maximum(outside(flow, 0.5), outside(flow, -0.5)))
        / usual
        / (1 + squares / usual) ** FILM.robust
    )
    return _summed((pair[0] + pair[1]) / 2, change, weights, flow, cell_side(before.shape))


@kernel
def _relax(
    sums: Array, flow: Array, stiffness: float, soft: float, edge: float, rounds: int
) -> None:
    """Over-relaxation, with the stiffness of each cell lagged."""
    rows, columns = flow.shape[1:]
    stiff = np.empty((rows, columns), np.float32)
    for _ in range(rounds):
        for i, j in np.ndindex(rows, columns):
            below, beside, bend = min(i + 1, rows - 1), min(j + 1, columns - 1), soft**2
            for k in range(2):
                bend += (flow[k, below, j] - flow[k, i, j]) ** 2
                bend += (flow[k, i, beside] - flow[k, i, j]) ** 2
            stiff[i, j] = stiffness / (np.sqrt(bend) + bend / edge)
        for _sweep in range(_SWEEPS):
            for i, j in np.ndindex(rows, columns):
                total, y, x = 1e-4 * stiffness, sums[3, i, j], sums[4, i, j]
                for a, b in ((i - 1, j), (i, j - 1), (i + 1, j), (i, j + 1)):
                    if 0 <= a < rows and 0 <= b < columns:
                        link = stiff[min(a, i), min(b, j)]
                        total, y, x = (
                            total + link,
                            y + link * flow[0, a, b],
                            x + link * flow[1, a, b],
                        )
                yy, xy, xx = sums[0, i, j] + total, sums[1, i, j], sums[2, i, j] + total
                inverse = 1 / (yy * xx - xy * xy)
                flow[0, i, j] += _OVERSHOOT * ((xx * y - xy * x) * inverse - flow[0, i, j])
                flow[1, i, j] += _OVERSHOOT * ((yy * x - xy * y) * inverse - flow[1, i, j])


def _with_affine_step(sums: Array, cells: Array, terms: Array) -> Array:
    """A shift, turn, zoom or shear of all cells together, which sweeps would find only slowly."""
    yy, xy, xx, y, x = sums.reshape(5, -1).astype(float)
    down, across = cells.reshape(2, -1)
    matrix = np.block([[terms * w @ terms.T for w in row] for row in ((yy, xy), (xy, xx))])
    rest = np.append(terms @ (y - yy * down - xy * across), terms @ (x - xy * down - xx * across))
    step = np.linalg.solve(matrix + (_DAMPING * np.trace(matrix) + 1) * np.eye(6), rest)
    return cells + (step.reshape(2, 3) @ terms).reshape(cells.shape)


def solved_flow(sums: Array, cells: Array, stiffness: float, rounds: int = 4) -> Array:
    """From these `equations` and this start. The bend that most cells share costs nothing."""
    size = np.array(cells.shape[1:])[:, None, None]
    places = np.indices(cells.shape[1:]) - (size - 1) / 2
    terms = np.vstack([np.ones(size.prod()), (2 * places / size).reshape(2, -1)])
    cells = _with_affine_step(sums, cells, terms)
    bends = [np.median(np.diff(cells, axis=k), axis=(1, 2)) for k in (1, 2)]
    shared = np.tensordot(np.transpose(bends), places, 1)
    sums, own = sums.astype(np.float32), (cells - shared).astype(np.float32)
    sums[3:] -= sums[:2] * shared[0] + sums[1:3] * shared[1]
    _relax(sums, own, stiffness, FILM.soft_bend, FILM.edge_bend, rounds)
    return np.clip(own + shared, -size, size).astype(np.float32)


def carried(sums: Array, cells: Array, shape: Shape, share: float = 1.0) -> Array:
    """Equations as those of the next pair of pictures, or with a `share` of -1 of the last: a
    moving thing takes them along."""
    size = np.array(cells.shape[1:])[:, None, None]
    places = np.rint(np.indices(cells.shape[1:]) - share * cells / cell_side(shape)).astype(int)
    return sums[:, *np.clip(places, 0, size - 1)]


def film_flows(film: Array, cells: Array, blur: float) -> Array:
    """The flows on the cells between all neighbouring pictures, improved by one step."""
    shape, keep = film.shape[1:], FILM.flow_memory
    pairs = zip(film, film[1:], on_pixels(cells, shape), strict=False)
    own = np.array([equations(*each, blur) for each in pairs])
    sums, counts = own.copy(), np.ones(len(own))
    for step, order in ((1, range(1, len(own))), (-1, range(len(own) - 2, -1, -1))):
        held, count = 0 * own[0], 0.0
        for k in order:
            held, count = (
                keep * carried(held + own[k - step], cells[k], shape, step),
                keep * (count + 1),
            )
            sums[k] += held
            counts[k] += count
    each = zip(sums / counts[:, None, None, None], cells, strict=True)
    return np.array([solved_flow(*own, FILM.stiffness) for own in each])
