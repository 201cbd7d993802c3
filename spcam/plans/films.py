"""A film: one design for each picture, in a cycle. Each picture has rows of its own."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np

from spcam.errors import InputError
from spcam.plans.designs import DESIGNS
from spcam.plans.designs.base import CameraDesign, Request
from spcam.plans.schedule import MAX_FRAMES, References
from spcam.plans.sequence import FrameSequence
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.checks import whole

#: The pictures after which a film's frames come again.
CYCLE = 16
FEWEST_FRAMES = 48  # of a picture, which begins with a full group of references


@lru_cache(maxsize=2 * CYCLE)
def _turn(opening: FrameSequence, cycle: int, turn: int) -> FrameSequence:
    if cycle == 1 and not getattr(opening.design, "probed", False):
        return opening
    return replace(opening, design=opening.design.in_film(turn))


@dataclass(frozen=True)
class Film(CameraDesign):
    """So many pictures, from number `first` on. It makes frames; each picture's own design
    checks and solves that picture's readings."""

    #: The frames of picture 0, which may probe the bench.
    opening: FrameSequence
    cycle: int
    count: int
    first: int = 0

    @classmethod
    def resolve(cls, request: Request) -> Self:
        raise NotImplementedError("a film is made of another design, by `as_film`")

    def picture(self, number: int) -> FrameSequence:
        number += self.first
        return _turn(self.opening, self.cycle, number % self.cycle) if number else self.opening

    @property
    def _is_decided(self) -> bool:
        return self.opening.decided == self.opening.count

    @cached_property
    def designs(self) -> list[CameraDesign]:
        """Of the pictures that are decided, or else of the opening."""
        return [self.picture(k).design for k in range(self.count if self._is_decided else 1)]

    @cached_property
    def row_starts(self) -> Array:
        return np.cumsum([0, *(design.rows for design in self.designs)])

    @property
    def rows(self) -> int:
        return int(self.row_starts[-1])

    @property
    def decided_rows(self) -> int:
        return self.rows if self._is_decided else self.opening.design.decided_rows

    def frame_count(self, references: References, pairs: bool) -> int:
        return self.count * self.opening.count

    def timeline(self, references: References, pairs: bool) -> Timeline:
        roles = np.full((self.count, self.opening.count), Role.ROW, np.int8)
        rows = np.full(roles.shape, self.rows - 1, np.int32)
        for number, start in enumerate(self.row_starts[:-1]):
            own = self.picture(number).timeline
            roles[number], rows[number] = own.roles, own.rows + start
        return Timeline(roles.ravel(), rows.ravel(), self.rows)

    def frames(self, start: int, stop: int) -> Array:
        return self.frames_at(np.arange(start, stop))

    def frames_at(self, rows: Array) -> Array:
        pictures = np.searchsorted(self.row_starts, rows, "right") - 1
        ends = [0, *np.flatnonzero(np.diff(pictures)) + 1, len(rows)]
        return np.concatenate(
            [
                self.designs[pictures[a]].frames_at(rows[a:b] - self.row_starts[pictures[a]])
                for a, b in pairwise(ends)
            ]
        )

    def choose(self, measured: Measurements, spectrum: Spectrum | None = None) -> tuple[Array, ...]:
        return self.opening.design.choose(measured, spectrum)

    def with_choices(self, choices: tuple[Array, ...]) -> Self:
        return replace(self, opening=self.opening.with_choices(choices))

    def describe(self) -> str:
        return self.opening.design.describe()

    def to_json(self) -> dict[str, Any]:
        return {"opening": self.opening.design.to_json(), "cycle": self.cycle}

    def table_ends(self) -> list[int]:
        each = zip(self.row_starts.tolist(), self.designs, strict=False)
        return [start + end for start, design in each for end in design.table_ends()]


def checked_pictures(pictures: object, design: str) -> int:
    if not DESIGNS[design].makes_films:
        able = ", ".join(name for name, kind in DESIGNS.items() if kind.makes_films)
        raise InputError(f"the {design} design cannot make a film; use one of {able}")
    return whole("`pictures`", pictures, 1, MAX_FRAMES)


def as_film(opening: FrameSequence, count: int, cycle: int, first: int = 0) -> FrameSequence:
    if opening.count < FEWEST_FRAMES:
        raise InputError(
            f"a film needs {FEWEST_FRAMES} frames for each picture, not {opening.count}; "
            "raise `ratio`"
        )
    if count * opening.count > MAX_FRAMES:
        raise InputError(
            f"a plan may have {MAX_FRAMES:,} frames, not {count * opening.count:,}; "
            "lower `pictures`"
        )
    film = Film(opening.design.shape, opening, cycle, count, first)
    return replace(opening, design=film, budget=count * opening.budget)
