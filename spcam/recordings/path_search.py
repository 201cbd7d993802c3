"""Which path through the frequencies a Fourier recording took."""

from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of
from spcam.recon.findings import Finding, note
from spcam.recon.operators.fourier import opposite
from spcam.recon.solvers.tv import gradient_sizes
from spcam.recordings import orders, paths
from spcam.recordings.paths import Path

_TRIED, _TRIED_SIDE = 1000, 64  # frequencies by which a path is judged, and a grid that holds them
_BETTER, _FAR_BETTER, _RARE = 0.01, 0.035, 0.01


def strongest(values: Array) -> int:
    return int(np.argmax(np.nan_to_num(np.abs(values))))


def _fits(path: Path, shape: Shape, values: Array) -> bool:
    """By the count, and by the place of zero frequency."""
    zero, size = strongest(values), path.size(shape)
    if path.name in paths.OUTWARDS:
        return len(values) <= size and zero < 12
    return len(values) == size and not path.cells(shape)[zero]


def _unlikeness(sizes: Array, floor: float) -> float:
    """The mean length of a code for each size of a grid, from those around it. NaN is none."""
    from scipy.ndimage import uniform_filter

    known, sizes = np.isfinite(sizes), np.nan_to_num(sizes) + floor
    sums, counts = (
        25 * uniform_filter(each, 5, mode="constant") - each
        for each in (known * np.sqrt(sizes), known * 1.0)
    )
    scales = ((sums + 0.1 * np.sqrt(sizes[known]).mean()) / (counts + 0.1))[known] ** 2
    return float(np.mean(np.log(scales) + 4 * np.log1p(sizes[known] / (3 * scales))))


def _cost(path: Path, shape: Shape, values: Array) -> float:
    """Least if neighbours are of like size, opposites agree, and the picture has sharp edges."""
    cells = path.cells(shape)[: len(values)]
    grid = np.full(shape, np.nan, complex)
    grid.flat[cells] = values[: len(cells)]
    mirrored = grid.ravel()[opposite(shape, np.arange(grid.size))].reshape(shape).conj()
    twice = np.isfinite(grid + mirrored) & (grid != 0) & (mirrored != 0)
    agreement = np.cos(np.angle(grid[twice] * mirrored[twice].conj()))
    grid = np.where(np.isnan(grid), mirrored, grid)
    image = np.fft.irfft2(np.nan_to_num(grid)[:, : shape[1] // 2 + 1], shape)
    sizes = np.abs(np.fft.fftshift(grid))
    # A picture repeats beyond its edges, and that seam belongs there.
    wrapped = np.pad(image, (0, 1), mode="wrap")
    (inside, _), (slope, evenness) = gradient_sizes(image), gradient_sizes(wrapped)
    cost = np.log((evenness * inside + 1e-300) / (slope + 1e-300))
    cost += _unlikeness(sizes, 1e-9 * np.nanmax(sizes) + 1e-300)
    return float(cost + (0.5 - 2 * agreement.mean()) * (path.part == "whole"))


def _first_cost(path: Path, shape: Shape, values: Array) -> float:
    """A path that goes outwards starts in the same way on a smaller grid."""
    if path.name in paths.BY_LINES:
        return _cost(path, shape, values)
    steps = range(1, max(min(shape) // _TRIED_SIDE, 1) + 1)
    step = max(each for each in steps if not shape[0] % each and not shape[1] % each)
    return _cost(path, (shape[0] // step, shape[1] // step), values[:_TRIED])


def _ranked(shape: Shape, values: Array) -> dict[Path, float]:
    """The paths that fit, and what each costs beyond the best."""
    fitting = [path for path in paths.variants(None) if _fits(path, shape, values)]
    fitting = [path for path in fitting if path.size(shape) == len(values)] or fitting
    kinds = [
        {
            path: _first_cost(path, shape, values) + _RARE * path.is_rare
            for path in fitting
            if path.name in names
        }
        for names in (paths.OUTWARDS, paths.BY_LINES)
    ]
    bests = [min(costs, key=costs.__getitem__) for costs in kinds if costs]
    whole = [_cost(path, shape, values) for path in bests] if len(bests) > 1 else [0.0]
    return {
        path: cost - costs[best] + own - min(whole)
        for costs, best, own in zip(filter(None, kinds), bests, whole, strict=False)
        for path, cost in costs.items()
    }


def _first_good(costs: dict[Path, float]) -> Path | None:
    return next((path for path in costs if costs[path] < min(costs.values()) + _BETTER), None)


def cells_along(shape: Shape, values: Array, order: Any, steps: int) -> tuple[Array, list[Finding]]:
    """The cell of each complex value. `order` is a name, a list, or None to infer it."""
    if order is not None and not orders.is_name(order):
        cells = paths.listed(order, shape, steps, strongest(values))
        if len(cells) < len(values):
            raise InputError(
                f"the order has {len(cells):,} frequencies, but the readings {len(values):,}; "
                "check `phases`"
            )
        return cells[: len(values)], []
    name, costs = order and one_of("order for fourier", order, paths.NAMES), _ranked(shape, values)
    best = _first_good(costs)
    path = _first_good({path: cost for path, cost in costs.items() if name in (None, path.name)})
    if path is None or best is None:
        usual = "check `size` and `phases`, or give the `order` as a file"
        raise InputError(
            f"{len(values):,} frequencies, of which number {strongest(values):,} is the strongest, "
            f"fit no {name or 'known'} path for {shape[0]} x {shape[1]}; "
            + (f'try `order="{best.name}"`' if best else usual)
        )
    findings = [note("conventions", path.words)]
    if costs[path] > _FAR_BETTER:
        words = f'the picture is far cleaner with `order="{best.name}"`; try that'
        findings.append(Finding("options", words))
    return path.cells(shape)[: len(values)], findings
