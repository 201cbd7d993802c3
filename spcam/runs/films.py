"""Some pictures of a film's run, as a run of their own."""

from dataclasses import replace

from spcam.plans.films import Film, as_film
from spcam.plans.plan import sequence_of, with_sequence
from spcam.runs.run import Run


def film_of(run: Run) -> Film:
    film = sequence_of(run.plan, run.choices).design
    assert isinstance(film, Film)
    return film


def part_of_film(run: Run, first: int, stop: int) -> Run:
    film = film_of(run)
    start, end = first * film.opening.count, stop * film.opening.count
    part = as_film(film.opening, stop - first, film.cycle, film.first + first)
    restarts = (replace(r, frame=r.frame - start) for r in run.restarts if start < r.frame < end)
    return Run(with_sequence(run.plan, part), run.readings[start:end], run.bench, tuple(restarts))
