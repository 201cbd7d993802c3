"""Where the reference frames stand among the frames that measure.

The references come in groups of four: all mirrors off, a frame that lets the detector recover,
and the two halves of a chequerboard. The halves add up to all-on plus all-off, less what their
edges lose. Each is half on, like a measuring frame, so it does not clip, and has about the same
noise.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.checks import one_of, whole
from spcam.recon.hashing import hash64

MAX_FRAMES = 2**24


_FULL_GROUP = ("dark", "recover", "even", "odd")
_REFERENCES = {role.name.lower(): role for role in Role if role >= Role.DARK}


def reference_frame(role: Role, shape: Shape) -> Array:
    if role in (Role.DARK, Role.BRIGHT):
        return np.full(shape, role == Role.BRIGHT)
    odd = np.not_equal.outer(np.arange(shape[0]) % 2, np.arange(shape[1]) % 2)
    return ~odd if role == Role.EVEN else odd


@dataclass(frozen=True)
class References:
    """`count` groups of reference frames, spread from the start of a run to its end."""

    group: tuple[str, ...]
    count: int

    def __post_init__(self) -> None:
        whole("the number of reference groups", self.count, 1, MAX_FRAMES)
        for name in self.group:
            one_of("reference frame", name, _REFERENCES)

    @classmethod
    def for_budget(cls, frames: int) -> Self:
        """One frame in 64 of a long run; more of a short one, which still has to show its noise."""
        if frames < 48:
            return cls(("dark", "bright")[-min(frames, 2) :], 1)
        return cls(_FULL_GROUP, max(frames // 256, min(frames // 48, 12), 2))

    @property
    def frames(self) -> int:
        return self.count * len(self.group)


@dataclass(frozen=True, eq=False)
class Restart:
    """A run was interrupted, and went on from `frame` after new readings of the first group."""

    frame: int
    references: Array


def with_references(roles: Array, rows: Array, places: Array, group: tuple[str, ...]) -> Array:
    """(2, frames): these roles and rows, with a group of references before each of the `places`."""
    references = np.tile([_REFERENCES[name] for name in group], len(places))
    at = np.repeat(places, len(group))
    return np.array([np.insert(roles, at, references), np.insert(rows, at, 0)])


def group_places(count: int, rows: int) -> Array:
    """Before which rows so many groups stand, from the start to the end."""
    before = np.arange(count) * rows // max(count - 1, 1)
    # Uneven spacing keeps the references from falling in step with the mains.
    reach = np.uint64(max(1, rows // count // 4))
    before[1:-1] -= (hash64(0, np.arange(count))[1:-1] % reach).astype(int)
    return before


def in_order(rows: int, references: References, pairs: bool) -> Timeline:
    """Each row in turn and, with `pairs`, its complement at once."""
    each = 1 + pairs
    numbers = np.arange(rows * each, dtype=np.int32)
    places = each * group_places(references.count, rows)
    roles, shown = with_references(numbers % each, numbers // each, places, references.group)
    return Timeline(roles.astype(np.int8), shown, rows)
