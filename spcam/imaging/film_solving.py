"""Solve the pictures in their order, a window at a time, each with the help of its neighbours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice, pairwise
from math import prod

import numpy as np

from spcam.imaging.picture_problems import PictureProblem
from spcam.imaging.solving import in_shares, recovered, sharpened, solved_alone
from spcam.imaging.warnings import NO_PICTURE
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.film.chain import Shot
from spcam.recon.film.solving import solve_film
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.solve import Solver

_KEPT_PICTURES = 24  # are solved together, which bounds the memory
_HELPING_PICTURES = 4  # on either side are solved with them, so that the windows leave no seam
_EXACT = 1e-3  # of a pixel's mean: a complete picture with less noise needs no neighbours


def shot_of(problem: PictureProblem, measured: Measurements, unit: float, solver: Solver) -> Shot:
    """One channel of a picture, as the solvers of films take it."""
    patterns, measured = problem.patterns, measured.in_units_of(unit)
    still = cache(lambda: patterns.fidelity(measured.cautious()))

    def fidelity(change: Array | None) -> DataFidelity:
        if change is None:
            return still()
        signed = measured.signed - problem.times * patterns.signed_of(change)
        return patterns.fidelity(replace(measured.cautious(), signed=signed))

    def alone(effort: str) -> Array:
        return recovered(patterns, measured, replace(solver, effort=effort, progress=None)).image

    share = np.isfinite(measured.signed).sum() / (patterns.shape[0] * patterns.shape[1])
    return Shot(fidelity, alone, float(share), bool(patterns.table_ends()))


def _gain_from_neighbours(problems: Sequence[PictureProblem], solver: Solver) -> bool:
    usable = [
        x for x in problems if x.has_readings and all(f.kind not in NO_PICTURE for f in x.findings)
    ]
    if len(problems) < 2 or not usable or solver.is_linear or solver.method == "tv":
        return False
    first = usable[0]
    unit = first.summed.pixel_unit(prod(first.patterns.shape))
    fidelity = first.patterns.fidelity(first.summed.in_units_of(unit).cautious())
    is_exact = fidelity.complete and fidelity.noise_variance < _EXACT**2
    return not is_exact and sum(each.has_readings for each in problems) > 1


def _solved_together(problems: Sequence[PictureProblem], solver: Solver) -> list[Recovery]:
    """The sum of the channels shows the motion for all of them. A picture without readings is the
    nearest one that has some."""
    known = np.flatnonzero([each.has_readings for each in problems])
    used, films, flows = [problems[k] for k in known.tolist()], [], None
    channels = list(zip(*(each.channels for each in used), strict=True))
    layers = [tuple(each.summed for each in used)] * (len(channels) > 1) + channels
    progress, pixels = in_shares(solver.progress, len(layers)), prod(used[0].patterns.shape)
    solver = replace(solver, effort=solver.effort.replace("preview", "fast"))
    for number, layer in enumerate(layers):
        units = [measured.pixel_unit(pixels) for measured in layer]
        unit = float(np.copysign(np.abs(units).mean(), sum(units)))
        shots = [shot_of(*each, unit, solver) for each in zip(used, layer, strict=True)]
        film, flows = solve_film(shots, solver, progress(number) or (lambda _: None), flows)
        films.append(unit * np.array(list(map(sharpened, film, layer)), float))
    nearest = np.abs(np.arange(len(problems))[:, None] - known).argmin(axis=1)
    return list(map(Recovery, np.stack(films[-len(channels) :], axis=-1)[nearest]))


def solved(
    problems: Iterable[PictureProblem], count: int, solver: Solver, starts: Array | None
) -> Iterator[tuple[PictureProblem, Recovery]]:
    """Each of so many problems with its image (height, width, channels). Pictures that are given
    `starts` stand alone."""
    windows = max(-(-(count - 2 * _HELPING_PICTURES) // _KEPT_PICTURES), 1)
    progress, coming = in_shares(solver.progress, windows), iter(problems)
    held, first = list[PictureProblem](), 0
    ends = np.linspace(0, count, windows + 1).astype(int).tolist()
    for number, (start, end) in enumerate(pairwise(ends)):
        held += islice(coming, end + _HELPING_PICTURES - first - len(held))
        kept, own = slice(start - first, end - first), replace(solver, progress=progress(number))
        if starts is None and _gain_from_neighbours(held, solver):
            recoveries = _solved_together(held, own)[kept]
        else:
            recoveries = solved_alone(
                held[kept], own, starts if starts is None else starts[start:end]
            )
        yield from zip(held[kept], recoveries, strict=True)
        held, first = held[end - _HELPING_PICTURES - first :], end - _HELPING_PICTURES
