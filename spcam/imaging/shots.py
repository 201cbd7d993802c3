"""The measurements of a film's pictures, from a run or from a recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import takewhile

import numpy as np

from spcam.imaging.calibrating import Calibrated, calibrated, calibrated_mixture
from spcam.imaging.checking import repaired
from spcam.imaging.flickering import under_any_lamp
from spcam.imaging.pictures import Picture
from spcam.imaging.recordings import SHIFTS, is_in_order, observe_picture
from spcam.imaging.second import observe
from spcam.imaging.solving import recovered
from spcam.imaging.warnings import no_structure, with_warnings
from spcam.plans.films import Film
from spcam.recon.arrays import Array
from spcam.recon.calibration.applying import apply_model
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.film.chain import Shot
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS
from spcam.recon.patterns import Patterns
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.solve import Solver
from spcam.recordings.recording import Recording
from spcam.recordings.streams import delayed, part_of_stream
from spcam.runs.films import part_of_film
from spcam.runs.run import Run

#: What a scene that changes, or one short picture of it, can pass for.
OF_THE_SCENE = ("step", "missing", "no-detail")


@dataclass(frozen=True, eq=False)
class Exposure:
    """One picture's rows in reading units. Any change of the light is still in them: a scene that
    gets brighter cannot be told from a lamp that does."""

    patterns: Patterns
    measured: Measurements
    #: When each row was read, from -1/2 at the picture's first frame to 1/2 at its last.
    times: Array

    @property
    def has_readings(self) -> bool:
        return bool(np.isfinite(self.measured.signed).sum() > 1)

    def shot(self, unit: float, solver: Solver) -> Shot:
        patterns, measured = self.patterns, self.measured.in_units_of(unit)

        still = cache(lambda: patterns.fidelity(measured.cautious()))

        def fidelity(change: Array | None) -> DataFidelity:
            if change is None:
                return still()
            signed = measured.signed - self.times * patterns.signed_of(change)
            return patterns.fidelity(replace(measured.cautious(), signed=signed))

        def alone(effort: str) -> Array:
            return recovered(patterns, measured, replace(solver, effort=effort)).image

        share = np.isfinite(measured.signed).sum() / (patterns.shape[0] * patterns.shape[1])
        return Shot(fidelity, alone, float(share), bool(patterns.table_ends()))


def row_times(timeline: Timeline, frames: Array, each: int) -> Array:
    """From the number of each reading, or NaN, if a picture has so many."""
    times = (frames % each + 0.5) / each - 0.5
    return timeline.row_sums(times) / np.maximum(timeline.row_sums(1 + 0 * times), 1)


def _exposures(film: Film, fit: Calibrated) -> list[Exposure]:
    model, timeline, observation = fit.model, fit.timeline, fit.observation
    assert model
    undivided = replace(model, lamp=np.ones(len(timeline)))
    measured = apply_model(undivided, timeline, fit.readings)
    if not np.isfinite(measured.noise):
        measured = replace(measured, noise=0, dark_noise=0)
    measured = measured.in_units_of(1 / observation.unit)
    # The references of a restart come on top of a picture's frames, and have the first numbers.
    numbers = np.maximum.accumulate(observation.numbers)
    pictures, each = (numbers - numbers[0]) // film.opening.count, film.opening.count
    levels, passed = (np.bincount(pictures, x) for x in (model.level - model.dark, model.passed))
    totals, times = 2 * observation.unit * levels / passed, row_times(timeline, numbers, each)
    rows = map(slice, film.row_starts, film.row_starts[1:])
    return [
        Exposure(design, replace(measured.part(own), total=float(total)), times[own])
        for design, own, total in zip(film.designs, rows, totals, strict=True)
    ]


def _lit_edges(film: Film, fit: Calibrated) -> Array | None:
    """The edge shares, with each border counted by the light that its own picture has on it."""
    if not fit.measured.blur or len(fit.timeline.singles) < 8:
        return None
    flat = np.ones(film.shape)
    rough = [
        x.patterns.fidelity(x.measured).linear() / (x.measured.total or 1)
        if x.has_readings
        else 0 * flat
        for x in _exposures(film, fit)
    ]
    light = np.array([sum(rough[max(k - 1, 0) : k + 2]) for k in range(len(rough))])
    plain = film.plain_edge_shares
    return np.hstack([plain, film.edge_shares(np.maximum(light, 1e-12)) - plain])


def checked_part(
    run: Run, first: int, stop: int, repair: bool, follows: bool = True
) -> tuple[Calibrated, list[Finding]]:
    """These pictures of a film under one model of the bench, which `follows` an unsteady lamp."""
    part = part_of_film(run, first, stop)
    observation = observe(part)
    numbers = observation.numbers + first * len(part.readings) // (stop - first)
    plain = calibrated(replace(observation, numbers=numbers))
    plain, fit, findings = (
        under_any_lamp(plain, repair) if follows else (plain, *repaired(plain, repair))
    )
    findings = with_warnings(fit, findings) if np.isfinite(fit.measured.noise) else findings
    return fit if repair else plain, [each for each in findings if each.kind not in OF_THE_SCENE]


def of_run(
    run: Run, first: int, stop: int, repair: bool
) -> tuple[list[list[Exposure]], list[Finding]]:
    """The pictures of the channels' sum, and then of each channel if there are several."""
    fit, findings = checked_part(run, first, stop, repair)
    film, channels = fit.patterns, fit.observation.stream.shape[1]
    assert isinstance(film, Film)
    edges, mixtures = (
        _lit_edges(film, fit),
        [np.ones(channels), *np.eye(channels)[: channels * (channels > 1)]],
    )
    fits = (
        calibrated_mixture(fit.observation, weights, fit.from_rows, edges, None if k else fit.model)
        for k, weights in enumerate(mixtures)
    )
    return [_exposures(film, each) for each in fits], findings


def _exposure(fit: Calibrated) -> Exposure:
    lamp = float(fit.model.lamp.mean()) if fit.model else 1.0
    measured = fit.measured.in_units_of(1 / (lamp * fit.observation.unit))
    places = fit.observation.places
    times = row_times(fit.timeline, np.where(places >= 0, places, np.nan), places.max() + 1)
    return Exposure(fit.patterns, measured, times)


def of_set(picture: Picture) -> Exposure:
    """A full set of a recording, which has been checked by itself. Nothing says that the scene
    moved evenly while its patterns were shown."""
    exposure = _exposure(picture.fit)
    return replace(exposure, times=0 * exposure.times)


def _has_scene(edges: list[float]) -> bool:
    """From what each part's picture saves on one with random signs."""
    return bool(np.sum(edges) > MARGIN_NATS + 2 * np.std(edges) * len(edges) ** 0.5)


def realigned(recording: Recording, repair: bool) -> tuple[Recording, list[Finding]]:
    """A stream with another delay, if that gives each of a few parts a far shorter description.
    Where the readings show a scene as they are, the other delay is only named."""
    if not is_in_order(recording):
        return recording, []
    count = len(recording.readings)
    parts = {k: part_of_stream(recording, k) for k in {count // 3, 2 * count // 3}}
    parts = {k: part for k, part in parts.items() if np.isfinite(part.readings).mean() > 0.9}

    def fits(shift: int) -> Iterator[Calibrated]:
        moved = delayed(recording, shift)
        return (calibrated(observe_picture(part_of_stream(moved, *each))) for each in parts.items())

    plain, gains = list(fits(0)), {}
    for shift in SHIFTS if plain else ():
        own = (
            one.score.nats - other.score.nats - one.picture.margin
            for one, other in zip(plain, fits(shift), strict=True)
        )
        if len(won := list(takewhile(lambda gain: gain > 0, own))) == len(plain):
            gains[shift] = sum(won)
    if not gains:
        return recording, []
    shift = max(gains, key=gains.__getitem__)
    if not _has_scene([each.picture.edges for each in fits(shift)]):
        return recording, []
    fault = f"the readings are {abs(shift)} {'late' if shift > 0 else 'early'}"
    if repair and not _has_scene([each.picture.edges for each in plain]):
        return delayed(recording, shift), [Finding("delay", f"{fault}; they were realigned")]
    change = f"{'raise' if shift > 0 else 'lower'} `delay` by {abs(shift)}"
    return recording, [Finding("options", f"the film is far cleaner if {fault}; {change}")]


def of_stream(recording: Recording, first: int, stop: int) -> tuple[list[Exposure], list[Finding]]:
    """Each part has too few rows for the repairs, but together they show if there is a scene."""
    fits = []
    for number in range(first, stop):
        fit = calibrated(observe_picture(part_of_stream(recording, number)))
        measured = fit.observation.origin.completed(fit.patterns, fit.measured, True)
        fits.append(fit.with_measured(measured))
    exposures = list(map(_exposure, fits))
    noise = float(np.median([each.measured.noise for each in exposures]))
    exposures = [replace(x, measured=replace(x.measured, noise=noise)) for x in exposures]
    if _has_scene([each.picture.edges for each in fits]):
        return exposures, []
    if not any(any(no_structure(each)) for each in fits[:: -(-len(fits) // 3)]):
        return exposures, []  # so few coarse patterns need not show edges
    words = (
        "this is no film, unless the scene is even or a random texture: no picture has edges; "
        "check the light, the patterns, their order and `delay`, or lower `pictures`"
    )
    return exposures, [Finding("scrambled", words)]
