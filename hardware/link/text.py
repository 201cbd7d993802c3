"""Lines of text on a port, with any ending."""

import re
import time
from typing import Protocol

_LONGEST_LINE = 4096


class Wire(Protocol):
    name: str

    def write(self, data: bytes) -> None: ...

    def read(self, wait: bool = True) -> bytes: ...

    def close(self) -> None: ...


class LineReader:
    """Half a line is never returned: neither one that has not ended, nor the rest of one whose
    start was dropped."""

    def __init__(self, port: Wire) -> None:
        self._port, self._rest, self._is_cut = port, b"", False

    def drop(self, wait: bool = False) -> bytes:
        """Forget all that has arrived, and return it. If that is nothing, `wait` a moment."""
        dropped, self._rest = self._rest + self._port.read(wait), b""
        self._is_cut = dropped[-1] not in b"\r\n" if dropped else self._is_cut
        return dropped

    def start_afresh(self) -> None:
        """For a device that is known to have finished, so that its next byte begins a line."""
        self._rest, self._is_cut = b"", False

    def line(self, deadline: float) -> str | None:
        """The next line that is not empty."""
        while True:
            late = time.monotonic() > deadline
            while match := re.search(rb"[\r\n]", self._rest):
                line, self._rest = self._rest[: match.start()], self._rest[match.end() :]
                is_cut, self._is_cut = self._is_cut, False
                if line and not is_cut:
                    return line.decode("ascii", errors="replace").strip()
            if late or len(self._rest) > _LONGEST_LINE:
                self._rest, self._is_cut = b"", self._is_cut or bool(self._rest)
                return None
            self._rest += self._port.read()
