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
    pictures, channels : tuple of int
        The pictures of a film, and the colours or bands, that it is about; empty for all.
    """

    kind: str
    message: str
    is_warning: bool = True
    frames: tuple[int, ...] = field(default=(), repr=False)
    pictures: tuple[int, ...] = field(default=(), repr=False)
    channels: tuple[int, ...] = field(default=(), repr=False)


def listed(numbers: Sequence[int], noun: str = "frame") -> str:
    """
    >>> listed([3]), listed(range(0, 18, 2)), listed(range(4, 9), "picture")
    ('frame 3', 'frames 0, 2, 4, 6, 8, 10 and 3 more', 'pictures 4 to 8')
    """
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{noun}s {numbers[0]} to {numbers[-1]}"
    more = f" and {len(numbers) - 6:,} more" if len(numbers) > 6 else ""
    return f"{noun}{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:6]))}{more}"


def note(kind: str, message: str, frames: tuple[int, ...] = ()) -> Finding:
    return Finding(kind, message, False, frames)


def missing_readings(count: int, total: int, frames: Sequence[int] = ()) -> Finding:
    words = f"{count:,} of {total:,} readings are missing or clipped"
    return Finding("missing", words, frames=tuple(frames))
