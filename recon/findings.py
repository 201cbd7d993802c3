"""What the checks and the decoders find out about some readings."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """One thing that was found in the readings, or done about it.

    Programs should test `kind`. The words of `message` may change.

    Attributes
    ----------
    kind : str
        The cause, such as "missing" or "outliers". The manual lists all kinds.
    message : str
        The same for a person, with the remedy if there is one.
    is_warning : bool
        Whether the picture may be the worse for it. If not, this is a note.
    frames : tuple of int
        The numbers of the frames concerned, from 0, or the first from which it holds.
    """

    kind: str
    message: str
    is_warning: bool = True
    frames: tuple[int, ...] = field(default=(), repr=False)


def listed(frames: Sequence[int]) -> str:
    """
    >>> listed([3]), listed(range(9))
    ('frame 3', 'frames 0, 1, 2, 3, 4, 5 and 3 more')
    """
    more = f" and {len(frames) - 6:,} more" if len(frames) > 6 else ""
    return f"frame{'s' if len(frames) > 1 else ''} {', '.join(map(str, frames[:6]))}{more}"


def note(kind: str, message: str, frames: tuple[int, ...] = ()) -> Finding:
    return Finding(kind, message, False, frames)


def missing_readings(count: int, total: int, frames: Sequence[int] = ()) -> Finding:
    words = f"{count:,} of {total:,} readings are missing or clipped"
    return Finding("missing", words, frames=tuple(frames))
