"""Any board that prints a number a line, as a first Arduino sketch does."""

import math
import re
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.hardware.devices import Detector, DetectorSection
from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import Array
from spcam.hardware.link.port import Port
from spcam.hardware.link.text import LineReader
from spcam.hardware.sections import number

_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\b(?:nan|inf|ovf)\b", re.I)
_BOOT_TIMEOUTS, _LEARNED = 3, 4  # a board may restart when its port opens, and print a greeting


@dataclass(frozen=True)
class LinesSection(DetectorSection):
    baud: int = number(9600, 300, 10**8)
    #: Which of a line's numbers is the light, from 0; -1 if a line has only one.
    column: int = number(-1, -1, 255)
    #: Which is a second detector's; -1 if there is none.
    second_column: int = number(-1, -1, 255)
    #: Lines averaged in one reading.
    samples: int = number(1, 1, 10**5)
    #: Whole lines to pass over first: their light may have been measured before the frame.
    skip: int = number(1, 0, 10**4)
    #: What to send, with a newline, if the board prints only when asked.
    query: str = ""
    #: The value at which it clips, such as 1023; 0 if unknown.
    full_scale: float = number(0, 0)
    timeout_s: float = number(2.0, 1e-3, 600)

    def open(self, wire: Any = None) -> Detector:
        return Lines(Port(self.port, self.baud, wire), self)

    def reading_seconds(self, singly: bool) -> float:
        return (self.samples + (0 if self.query else self.skip + 1)) * 80 / self.baud + 0.004


class Lines(Detector):
    """Lines have no checksum. But they all have one form, and one that differs is passed over."""

    def __init__(self, port: Port, section: LinesSection) -> None:
        self._port, self._section, self._lines = port, section, LineReader(port)
        self.name, self.full_scale = f"a board on {port.name}", section.full_scale or None
        self.has_second = section.second_column >= 0
        try:
            self._form = self._usual_form()
            count = self._form.count("#")
            if section.column >= count or (section.column < 0 and count > 1):
                raise DeviceError(
                    f"{port.name} prints {count} numbers a line ({self._form}); set "
                    "detector.column to the light's, from 0"
                )
            if section.second_column >= count or section.second_column == section.column % count:
                raise DeviceError(
                    f"{port.name} prints {self._form}; set detector.second_column to another of "
                    "its numbers than the first detector's, from 0"
                )
        except BaseException:
            port.close()
            raise

    def _next(self, deadline: float) -> str | None:
        if self._section.query:
            self._lines.drop()
            self._port.write(f"{self._section.query}\n".encode())
        while (line := self._lines.line(deadline)) == self._section.query:
            pass  # an echo
        return line

    def _usual_form(self) -> str:
        timeout_s, forms = self._section.timeout_s, list[str]()
        end = time.monotonic() + (_BOOT_TIMEOUTS + _LEARNED) * timeout_s
        while time.monotonic() < end:
            if line := self._next(time.monotonic() + timeout_s):
                forms = [*forms[1 - _LEARNED :], _form_of(line)]
                if forms == [forms[0]] * _LEARNED and "#" in forms[0]:
                    return forms[0]
        heard = (
            f"prints {forms[-1][:40]!r}, and no steady line of numbers" if forms else "is silent"
        )
        raise DeviceError(f"{self._port.name} {heard}; check detector.baud and detector.query")

    def sample(self) -> float | Array:
        section, values = self._section, list[list[float]]()
        columns = [section.column, section.second_column][: 1 + self.has_second]
        while not section.query and len(self._lines.drop()) > 64:
            pass  # the system hands a backlog over in pieces
        skipped = 0 if section.query else 1 + section.skip  # the first may be half a line
        deadline = time.monotonic() + section.timeout_s
        while len(values) < section.samples:
            if time.monotonic() > deadline or (line := self._next(deadline)) is None:
                raise DeviceError(
                    f"{self._port.name} has stopped printing numbers; check the board"
                )
            if skipped or _form_of(line) != self._form:
                skipped = max(skipped - 1, 0)
                continue
            texts = [_NUMBER.findall(line)[column] for column in columns]
            values.append([math.inf if text.lower() == "ovf" else float(text) for text in texts])
            deadline = time.monotonic() + section.timeout_s
        is_clipped = np.abs(values) >= (self.full_scale or math.inf)
        self.clipped += int(is_clipped.any(axis=0).sum())
        means = np.where(is_clipped, np.nan, values).mean(axis=0)
        return means if self.has_second else float(means[0])

    def close(self) -> None:
        self._port.close()


def _form_of(line: str) -> str:
    return " ".join(_NUMBER.sub("#", line).split())
