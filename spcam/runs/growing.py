"""The run folder of a film whose length is not known beforehand."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from spcam.plans.films import as_film
from spcam.plans.plan import Plan, sequence_of, with_sequence
from spcam.plans.schedule import MAX_FRAMES
from spcam.plans.storage import write_record
from spcam.recon.arrays import Array
from spcam.runs.run import save_choices, started

_FIRST_PICTURES = 16


class GrowingFilm:
    """Its plan always has room for the readings so far, so it opens however the program ends. At
    the end it has just the pictures that were begun."""

    def __init__(self, folder: Path, picture: Plan, cycle: int, bench: Mapping[str, Any]) -> None:
        self._folder, self._picture, self._cycle, self._bench = folder, picture, cycle, bench
        self._exits, self._taken = ExitStack(), 0
        self._plan = self._of(_FIRST_PICTURES)

    def _of(self, pictures: int) -> Plan:
        pictures = min(pictures, MAX_FRAMES // self._picture.frame_count)
        film = as_film(sequence_of(self._picture), pictures, self._cycle)
        return with_sequence(self._picture, film)

    def __enter__(self) -> Self:
        self._log, self._facts = self._exits.enter_context(
            started(self._folder, self._plan, self._bench)
        )
        return self

    def choose(self, choices: tuple[Array, ...]) -> None:
        save_choices(self._folder, choices)

    def append(self, readings: Array) -> None:
        if self._taken + len(readings) > self._plan.frame_count:
            self._plan = self._of(
                2 * -(-(self._taken + len(readings)) // self._picture.frame_count)
            )
            write_record(self._folder / "run.json", self._plan, finished=False, **self._facts)
        self._log.append(self._taken, readings)
        self._taken += len(readings)

    def __exit__(self, *error: object) -> None:
        with self._exits:
            self._log.restore()
            pictures, rest = divmod(self._taken, self._picture.frame_count)
            plan = self._of(max(pictures + bool(rest), 1))
            write_record(
                self._folder / "run.json", plan, finished=pictures > 0 == rest, **self._facts
            )
