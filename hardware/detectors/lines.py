"""Any board that prints a number a line, as a first Arduino sketch does."""

import math
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.hardware.devices import ESP32_RANGE, Detector, DetectorSection
from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import Array
from spcam.hardware.link.port import Port
from spcam.hardware.link.text import LineReader
from spcam.hardware.sections import number

_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\b(?:nan|inf|ovf)\b", re.I)
_BOOT_TIMEOUTS, _LEARNED = 3, 4  # a board may restart when its port opens, and print a greeting
#: In this time a UART at 115200 baud brings half as many bytes, and native USB over twice as many.
_WINDOW_S, _FAST_BYTES = 0.02, 460
_MOST_WAITING, _MOST_ANSWERS = 2**20, 16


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
    #: The old bytes that a board with native USB may hold back while nobody reads: a Teensy 4's.
    backlog_bytes: int = number(8192, 0, 10**6)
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
        self.advice = ESP32_RANGE
        #: The usual and the longest wait for a line, and whether it prints at the speed of USB.
        self._pause_s, self._patience_s, self._is_fast = 0.0, section.timeout_s, False
        #: The lines that answer one query; 0 if the board prints unasked.
        self._answers = 0
        try:
            self._form = self._usual_form()
            self._answers = self._counted_answers() if section.query else 0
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

    def _line(self, wait_s: float) -> str | None:
        deadline = time.monotonic() + wait_s
        while (line := self._lines.line(deadline)) == self._section.query != "":
            pass  # an echo
        return line

    def _ask(self) -> None:
        if self._section.query:
            self._port.write(f"{self._section.query}\n".encode())

    def _usual_form(self) -> str:
        """A board that has printed once is given as long again for each next line."""
        timeout_s, forms, times = self._section.timeout_s, list[str](), [time.monotonic()]
        longest_s = (_BOOT_TIMEOUTS + _LEARNED) * timeout_s
        while (left_s := times[min(len(times), _LEARNED) - 1] + longest_s - time.monotonic()) > 0:
            self._ask()
            if line := self._line(timeout_s if self._section.query else left_s):
                forms = [*forms[1 - _LEARNED :], _form_of(line)]
                times.append(time.monotonic())
                if forms == [forms[0]] * _LEARNED and "#" in forms[0]:
                    self._pause_s = float(np.diff(times[-_LEARNED:]).max())
                    self._patience_s += 2 * self._pause_s
                    return forms[0]
        heard = (
            f"prints {forms[-1][:40]!r}, and no steady line of numbers" if forms else "is silent"
        )
        raise DeviceError(f"{self._port.name} {heard}; check detector.baud and detector.query")

    def _until_quiet(self) -> int:
        """Pass over what a board that was asked still has to say, and count its lines."""
        quiet_s = 2 * self._pause_s + 2 * _WINDOW_S + self._port.seconds(4 * len(self._form) + 32)
        count = 0
        while count <= 4 * _MOST_ANSWERS and self._line(quiet_s):
            count += 1
        return count

    def _counted_answers(self) -> int:
        """A sketch that answers every byte prints again for the newline."""
        self._until_quiet()
        self._ask()
        count = bool(self._line(self._patience_s)) + self._until_quiet()
        return max(count, 1) * (count <= _MOST_ANSWERS)

    def _pass_backlog(self) -> None:
        """The system hands its own over in pieces. A board with native USB then sends what it has
        held back, as fast as it can; so lines are old until they slow down, or too many have come.
        """
        waiting = 0
        while (size := len(self._lines.drop())) > 64 and waiting < _MOST_WAITING:
            waiting += size
        passed, is_fast = 0, self._is_fast or waiting + size > _FAST_BYTES
        while is_fast and passed < 2 * self._section.backlog_bytes:
            before, end = passed, time.monotonic() + _WINDOW_S
            while time.monotonic() < end and passed < 2 * self._section.backlog_bytes:
                passed += len(self._lines.drop(wait=True))
            is_fast = passed - before > _FAST_BYTES
            self._is_fast |= is_fast

    def _unasked(self) -> Iterator[str | None]:
        self._pass_backlog()
        for _ in range(self._section.skip):
            if self._line(self._patience_s) is None:
                yield None
        while True:
            yield self._line(self._patience_s)

    def _asked(self) -> Iterator[str | None]:
        """Each query's whole answer is read, so that none of it is left for another frame."""
        if self._lines.drop().strip():
            self._until_quiet()
            self._lines.start_afresh()
        while True:
            self._ask()
            lines = [self._line(self._patience_s) for _ in range(self._answers)]
            yield None if None in lines else lines[0]

    def sample(self) -> float | Array:
        section, values = self._section, list[list[float]]()
        columns = [section.column, section.second_column][: 1 + self.has_second]
        deadline = math.inf
        for line in self._asked() if self._answers else self._unasked():
            if line and _form_of(line) == self._form:
                texts = [_NUMBER.findall(line)[column].lower() for column in columns]
                values.append([math.inf if text == "ovf" else float(text) for text in texts])
                deadline = math.inf
            elif (
                time.monotonic() > deadline or line is None
            ):  # a late answer would shift all others
                raise DeviceError(
                    f"{self._port.name} has stopped printing numbers; check the board"
                )
            else:
                deadline = min(deadline, time.monotonic() + self._patience_s)
            if len(values) == section.samples:
                break
        is_clipped = np.abs(values) >= (self.full_scale or math.inf)
        self.clipped += int(is_clipped.any(axis=0).sum())
        means = np.where(is_clipped, np.nan, values).mean(axis=0)
        return means if self.has_second else float(means[0])

    def close(self) -> None:
        self._port.close()


def _form_of(line: str) -> str:
    return " ".join(_NUMBER.sub("#", line).split())
