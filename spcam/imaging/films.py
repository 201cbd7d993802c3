"""From a film's readings to its pictures, a window at a time."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from spcam.errors import InputError
from spcam.imaging import shots
from spcam.imaging.pictures import Picture
from spcam.imaging.result import Result, result_of
from spcam.imaging.shots import Exposure
from spcam.imaging.solving import Progress, sharpened
from spcam.recon.arrays import Array
from spcam.recon.film.solving import solve_film
from spcam.recon.findings import Finding, missing_readings
from spcam.recon.solvers.solve import Solver
from spcam.recordings.recording import Recording, details_of
from spcam.runs.run import Run, channels_of

#: The pictures that a window keeps, and those on either side that only help them.
_KEPT, _MARGIN = 24, 4
_MOST_OF_A_KIND = 3
_EXACT = 1e-3  # of a pixel's mean: a complete picture with less noise needs no neighbours
#: From the first picture and the end to the exposures of the sum, and of any channels.
Source = Callable[[int, int], list[list[Exposure]]]


def _windows(count: int) -> list[tuple[int, int, int, int]]:
    """The first picture and the end of each, and of what it keeps."""
    ends = (
        np.linspace(0, count, max(-(-(count - 2 * _MARGIN) // _KEPT), 1) + 1).astype(int).tolist()
    )
    pairs = pairwise(ends)
    return [(max(a - _MARGIN, 0), min(b + _MARGIN, count), a, b) for a, b in pairs]


def _solved(
    exposures: list[Exposure], solver: Solver, tell: Progress, flows: Array | None
) -> tuple[Array, Array | None]:
    """A picture without readings is the nearest one that has some."""
    known = np.flatnonzero([each.has_readings for each in exposures])
    used, shape = [exposures[k] for k in known], exposures[0].patterns.shape
    if not used:
        return np.zeros((len(exposures), *shape)), None
    units = [each.measured.pixel_unit(shape[0] * shape[1]) for each in used]
    unit = float(np.copysign(np.abs(units).mean(), sum(units)))
    own = [each.shot(unit, solver) for each in used]
    first = own[0].fidelity(None)
    is_exact = first.complete and first.noise_variance < _EXACT**2
    if len(own) < 2 or solver.is_linear or solver.method == "tv" or is_exact:
        film = np.array([shot.alone(solver.effort) for shot in own])
    else:
        is_alike = flows is not None and len(flows) == len(own) - 1
        solver = replace(solver, effort=solver.effort.replace("preview", "fast"))
        film, flows = solve_film(own, solver, tell, flows if is_alike else None)
    if not solver.is_linear:
        film = np.array([sharpened(x, e.measured) for x, e in zip(film, used, strict=True)])
    nearest = np.abs(np.arange(len(exposures))[:, None] - known).argmin(axis=1)
    return unit * film[nearest].astype(float), flows


def solved_film(
    source: Source,
    shape: tuple[int, ...],
    solver: Solver,
    progress: Progress | None,
    match: bool = False,
) -> Array:
    """(pictures, height, width, channels). With `match`, each window is scaled to the last."""
    film, windows, last = np.zeros(shape), _windows(shape[0]), 0.0
    for number, (first, stop, start, end) in enumerate(windows):
        summed, *channels = mixtures = source(first, stop)
        flows, solved = None, []
        for part, exposures in enumerate(mixtures):

            def tell(
                share: float, done: int = number * len(mixtures) + part, each: int = len(mixtures)
            ) -> None:
                if progress:
                    progress((done + share) / (len(windows) * each))

            images, flows = _solved(exposures, solver, tell, flows)
            solved.append(images[start - first : end - first])
        totals = np.array([each.measured.total for each in summed])
        gain = last / totals[: start - first].sum() if match and last else 1.0
        last = gain * totals[end - first - _MARGIN : end - first].sum()
        film[start:end] = gain * np.stack(solved[1:] if channels else solved, axis=-1)
    if progress:
        progress(1.0)
    return film


def film_of_sets(pictures: Sequence[Picture], solver: Solver, progress: Progress | None) -> Array:
    exposures = [shots.of_set(each) for each in pictures]
    shape = len(pictures), *pictures[0].patterns.shape, 1
    return solved_film(lambda first, stop: [exposures[first:stop]], shape, solver, progress)


def _missing(readings: Array, each: int) -> tuple[int, list[Finding]]:
    """How many pictures were begun, and what they lack."""
    gaps = np.isnan(readings.reshape(len(readings), -1))
    is_missing = np.asarray(gaps.all(axis=1))
    if is_missing.all():
        raise InputError("the film has no usable readings; resume or repeat it")
    count, findings = (len(readings) - 1 - int(np.argmin(is_missing[::-1]))) // each + 1, []
    if count * each < len(readings):
        words = f"the film ends after {count:,} of {len(readings) // each:,} pictures; resume it"
        findings.append(Finding("missing", words))
    if len(frames := np.flatnonzero(gaps[: count * each].any(axis=1))):
        findings.append(missing_readings(len(frames), count * each, frames.tolist()))
    return count, findings


def reconstruct_film(source: Run | Recording, solver: Solver, progress: Progress | None) -> Result:
    """Of a film's run, or of a recording that is a stream."""
    is_run, noises, losses = isinstance(source, Run), [], []
    if isinstance(source, Run):
        assert source.plan.pictures
        each, shape = len(source.readings) // source.plan.pictures, source.plan.shape
        channels, (count, findings) = channels_of(source), _missing(source.readings, each)
    else:
        each, shape, channels = source.readings[0].size, source.shape, ()
        count, findings = _missing(source.readings.ravel(), each)
        stream, delays = shots.realigned(source, solver.repair)
        findings += [*details_of(source).findings, *delays]

    def exposures(first: int, stop: int) -> list[list[Exposure]]:
        if isinstance(source, Run):
            mixtures, found = shots.of_run(source, first, stop, solver.repair)
        else:
            own, found = shots.of_stream(stream, first, stop)
            mixtures = [own]
        findings.extend(found)
        measured = mixtures[-1][0].measured
        noises.append(measured.noise if is_run else measured.signed_variance**0.5)
        losses.append(measured.blur.mean)
        return mixtures

    match = isinstance(source, Run) and source.plan.second is not None
    film = solved_film(exposures, (count, *shape, *(channels or (1,))), solver, progress, match)
    seen: Counter[str] = Counter()
    kept = []
    for finding in dict.fromkeys(findings):
        seen[finding.kind] += 1
        if seen[finding.kind] <= _MOST_OF_A_KIND:
            kept.append(finding)
    image = film if channels else film[..., 0]
    return result_of(image, source, float(np.median(noises)), kept, float(np.median(losses)))
