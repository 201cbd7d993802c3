"""`readings.csv`: one line for each frame shown, only ever appended to.

After an interruption the log goes on with the plan's first group of references, shown again, and
then with the frames that were still to come. A frame that was shown again has a second line,
which counts.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spcam.errors import InputError
from spcam.io.appending import Appender
from spcam.io.tables import MAX_BYTES
from spcam.io.text import read_text
from spcam.io.writing import unused
from spcam.plans.schedule import Restart
from spcam.recon.arrays import Array

_BLANK = ("", "#N/A", "NA")
_USUAL = re.compile(rb"frame,(reading|channel_0[\w,]*)\r?\n")


def _header(readings: Array) -> str:
    channels = [f"channel_{k}" for k in range(readings.shape[-1] * (readings.ndim - 1))]
    return ",".join(["frame", *(channels or ["reading"])])


def _lines(frames: Array, readings: Array) -> list[str]:
    rows = (readings if readings.ndim == 2 else readings[:, None]).tolist()
    return [
        ",".join(map(repr, [frame, *row])) for frame, row in zip(frames.tolist(), rows, strict=True)
    ]


class Log(Appender):
    """It remembers what it holds, so that no other program can take readings out of it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "capture")
        self._kept = bytearray()

    def _write_again(self) -> None:
        self.start_again(
            self._kept, unused(self.path.with_name(f"{self.path.stem}-edited"), ".csv")
        )

    def mend(self, logged: "Logged") -> None:
        """Make it ready for more lines. If it has been saved in another form, that is kept beside
        it, and its entries are written again in the usual one."""
        content = self.content()
        whole = content[: content.rfind(b"\n") + 1]
        if _USUAL.match(whole) and not re.search(rb"\r(?!\n)|[;\t\0]", content):
            self._kept = bytearray(whole)
            self.cut_to(whole)
        elif len(logged.entries):
            lines = _lines(logged.entries[:, 0].astype(int), logged.entries[:, 1:])
            self._kept = bytearray(
                "".join(f"{x}\n" for x in [_header(logged.readings), *lines]).encode()
            )
            self._write_again()
        else:
            self.cut_to(b"")

    def restore(self) -> None:
        if self.was_touched:
            self._write_again()

    def append(self, first: int, readings: Array) -> None:
        """Readings for the frames from number `first` on. They read back exactly."""
        self.restore()
        lines = _lines(np.arange(first, first + len(readings)), readings)
        self._kept += self.write([_header(readings), *lines] if self.is_empty else lines)


@dataclass(frozen=True)
class Logged:
    """A reading for each frame, NaN where there is none; and the frame that is due next."""

    readings: Array
    restarts: tuple[Restart, ...] = ()
    taken: int = 0
    retaken: int = 0
    #: The lines as numbers.
    entries: Array = field(default_factory=lambda: np.zeros((0, 2)))


def _entries(path: Path, lines: list[str], start: int, count: int) -> Iterator[list[float]]:
    mark = next((mark for mark in ";\t" if mark in lines[start]), ",")
    width = len(lines[start].strip(mark + " ").split(mark))
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = next(csv.reader([line], delimiter=mark)) if '"' in line else line.split(mark)
        cells = [cell.strip(' "').replace(",", ".") for cell in cells]
        if not any(cells):
            continue
        try:
            frame = float(cells[0])
            if frame % 1 or not 0 <= frame < count or len(cells) < width or any(cells[width:]):
                raise ValueError(line)
            yield [float("nan" if cell.upper() in _BLANK else cell) for cell in cells[:width]]
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not a frame number below {count} and "
                "its reading; mend the line, or delete it"
            ) from None


def read_log(path: Path, count: int, group: int, finished: bool) -> Logged:
    """The log of `count` frames, of which the first `group` are references.

    In a run that did not finish, a last line without its end may be half a number and is dropped.
    """
    lines = []
    if finished or (path.exists() and path.stat().st_size):
        lines = read_text(path, "readings", MAX_BYTES).split("\n")[: None if finished else -1]
    heads = [i for i, line in enumerate(lines[:20]) if line.strip(' "')[:5].lower() == "frame"]
    if lines and not heads:
        raise InputError(f"{path} has no header line; its first line should be frame,reading")
    if lines and not re.search(r"reading|channel", lines[heads[0]], re.IGNORECASE):
        raise InputError(f"{path} has no column of readings; its header should be frame,reading")
    table = np.array(list(_entries(path, lines, heads[0], count)) if lines else [])
    if not len(table):
        return Logged(np.full(count, np.nan))
    frames, values = table[:, 0].astype(int), table[:, 1:]
    if len(frames) > 20 and np.mean(np.diff(frames) != 1) > 0.5:
        raise InputError(f"{path} has been sorted; put its lines back in the order of their frames")
    if values.shape[1] == 1 and "channel" not in lines[heads[0]]:
        values = values[:, 0]
    readings, taken, retaken = np.full((count, *values.shape[1:]), np.nan), 0, 0
    restarts: list[Restart] = []
    for shown in np.split(np.arange(len(frames)), np.flatnonzero(frames[1:] == 0) + 1):
        references, rest = shown[frames[shown] < group], shown[frames[shown] >= group]
        if taken > group and not len(rest):
            continue  # it was interrupted again before it measured anything
        if taken > group and frames[rest[0]] > group:
            again = np.full_like(readings[:group], np.nan)
            again[frames[references]] = values[references]
            restarts = [r for r in restarts if r.frame < frames[rest[0]]]
            restarts.append(Restart(int(frames[rest[0]]), again))
            shown = rest
        readings[frames[shown[0]] :] = np.nan
        once, last = np.unique(frames[shown][::-1], return_index=True)
        readings[once], taken = values[shown][::-1][last], int(once[-1]) + 1
        retaken += len(shown) - len(once)
    return Logged(readings, tuple(restarts), taken, retaken, table)
