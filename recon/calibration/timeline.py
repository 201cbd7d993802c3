"""What was on the mirrors at each reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from spcam.recon.arrays import Array


class Role(IntEnum):
    """The numbers are part of a plan's digest."""

    ROW = 0
    COMPLEMENT = 1
    DARK = 2
    BRIGHT = 3
    #: Half a chequerboard that lets a slow detector recover from the dark; then the two halves.
    RECOVER = 4
    EVEN = 5
    ODD = 6


@dataclass(frozen=True, eq=False)
class Timeline:
    """A row may be shown any number of times, as it is or as its complement."""

    roles: Array
    #: The row that each reading shows or complements. It means nothing for a reference.
    rows: Array
    row_count: int
    #: The readings before which the bench was stopped, so that lamp and offset may have jumped.
    breaks: tuple[int, ...] = ()
    #: False if each reading is a row's value already: a difference, or a coefficient.
    shows_frames: bool = True
    #: The first reading of each picture of a film, whose scene may change. A still scene has none.
    starts: tuple[int, ...] = ()

    @classmethod
    def of_film(cls, pictures: Sequence["Timeline"]) -> "Timeline":
        """Join the timelines of a film's pictures. Each picture keeps rows of its own."""
        starts = np.cumsum([0, *map(len, pictures)]).tolist()
        first_rows = np.cumsum([0, *(each.row_count for each in pictures)]).tolist()
        roles = np.concatenate([each.roles for each in pictures])
        rows = np.concatenate([each.rows + first_rows[k] for k, each in enumerate(pictures)])
        breaks = tuple(starts[1:-1])
        return cls(roles, rows, first_rows[-1], breaks, pictures[0].shows_frames, (*starts[:-1],))

    def __len__(self) -> int:
        return len(self.roles)

    @cached_property
    def _places(self) -> dict[Role, Array]:
        return {role: np.flatnonzero(self.roles == role.value) for role in Role}

    def where(self, role: Role) -> Array:
        return self._places[role]

    @property
    def groups(self) -> Array:
        """The dark frame of each full group of references, which is its first."""
        return self.where(Role.EVEN) - 2

    def first_frames(self, rows: Sequence[int]) -> list[int]:
        """The first reading of any row from each of these on."""
        highest = np.maximum.accumulate(self.rows[self.measuring])
        return self.measuring[np.searchsorted(highest, rows)].tolist()

    @cached_property
    def measuring(self) -> Array:
        """The readings that are no references."""
        return np.flatnonzero(self.roles <= Role.COMPLEMENT.value)

    @cached_property
    def pairs(self) -> Array:
        """The readings of a row whose complement follows at once."""
        firsts = np.flatnonzero(self.roles[:-1] == Role.ROW.value)
        follows = self.roles[firsts + 1] == Role.COMPLEMENT.value
        return firsts[follows & (self.rows[firsts + 1] == self.rows[firsts])]

    @cached_property
    def singles(self) -> Array:
        """The measuring readings that are in no pair."""
        alone = self.roles <= Role.COMPLEMENT.value
        alone[self.pairs] = alone[self.pairs + 1] = False
        return np.flatnonzero(alone)

    @cached_property
    def unit_sizes(self) -> Array:
        """2 at the first reading of a pair, 1 at a single one, and else 0."""
        sizes = np.zeros(len(self), int)
        sizes[self.singles], sizes[self.pairs] = 1, 2
        return sizes

    @cached_property
    def repeats(self) -> Array:
        """(2, count): a pair or a single reading, and the next one of the same row."""
        firsts = np.flatnonzero(self.unit_sizes)
        firsts = firsts[np.argsort(self.rows[firsts], kind="stable")]
        return np.array([firsts[:-1], firsts[1:]])[:, np.diff(self.rows[firsts]) == 0]

    @property
    def is_paired(self) -> bool:
        return len(self.pairs) > len(self.singles)

    @cached_property
    def signs(self) -> Array:
        return np.where(self.roles == Role.COMPLEMENT.value, -1, 1)

    def row_sums(self, values: Array) -> Array:
        """From one value for each reading to one for each row. NaN counts as 0."""
        own = values[self.measuring]
        own = np.where(own == own, own, 0)
        return np.bincount(self.rows[self.measuring], own, self.row_count).astype(float)

    @cached_property
    def pictures(self) -> Array:
        """For each reading, the number of its picture."""
        return np.searchsorted(self.starts[1:], np.arange(len(self)), "right")

    def picture_means(self, values: Array) -> Array:
        """From one value for each reading to the mean of each picture's, without NaN."""
        is_known = np.isfinite(values)
        counts = np.bincount(self.pictures, is_known)
        sums = np.bincount(self.pictures, np.where(is_known, values, 0))
        return sums / np.where(counts, counts, np.nan)

    @cached_property
    def steps(self) -> tuple[int, ...]:
        """The readings before which the light may jump: at a break, and at each new picture."""
        return tuple(sorted({*self.breaks, *self.starts[1:]}))
