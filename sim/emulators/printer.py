"""A board that prints its readings, a line at a time."""

import numpy as np

from spcam.sim.emulators.rig import Rig

FULL_SCALE = 5.0
_HOST_BYTES, _PACKET_BYTES = 4095, 64


class PrinterEmulator:
    """Its lines arrive in pieces that are cut anywhere. One that `waits` for a query answers each
    byte of it, as the simplest sketch does. Any other prints whenever the port is looked at, and
    after a change of the light one more line has the old value.

    With a `backlog` it has native USB, and prints flat out. By the time that the light changes, the
    computer's buffer is full of old lines, and so many more bytes wait in the board.
    """

    def __init__(self, rig: Rig, waits: bool, has_second: bool = False, backlog: int = 0) -> None:
        self._rig, self._waits, self._count, self._value = rig, waits, 0, np.zeros(2)
        self._has_second, self._backlog = has_second, backlog
        self._pieces: list[int]
        rig.on_hold = self._on_hold
        self.reset()

    def _on_hold(self) -> None:
        self._is_stale = True
        if self._backlog:
            room = _HOST_BYTES + self._backlog - len(self._rest)
            self._rest += self._text() * (room // len(self._text()))
            self._pieces = [0, 0, _HOST_BYTES]

    def reset(self) -> None:
        self._rest, self._is_stale = b"photodiode v2 ready\r\n", False
        self._pieces = []

    def _text(self) -> bytes:
        first, second = np.nan_to_num(self._value, nan=FULL_SCALE)
        return f"light: {first:.9f} V{f', lamp: {second:.9f} V' * self._has_second}\r\n".encode()

    def _line(self) -> bytes:
        self._value = self._value if self._is_stale and not self._waits else self._rig.sample_both()
        self._is_stale = False
        return self._text()

    def receive(self, data: bytes) -> bytes:
        self._count += 1
        size = 5 + self._count % 11
        if self._backlog:
            size = self._pieces.pop() if self._pieces else _PACKET_BYTES
        if self._waits:
            self._rest += b"".join(self._line() for _ in data)
        elif len(self._rest) < size:
            self._rest += self._line() * (1 + size // len(self._text()))
        some, self._rest = self._rest[:size], self._rest[size:]
        return some
