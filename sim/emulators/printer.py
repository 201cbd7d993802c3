"""A board that prints its readings, a line at a time."""

import numpy as np

from spcam.sim.emulators.rig import Rig

FULL_SCALE = 5.0


class PrinterEmulator:
    """Unless it waits for a query, it prints whenever the port is looked at, and its lines are cut
    anywhere. After a change of the light, one more line still has the old value."""

    def __init__(self, rig: Rig, waits: bool, has_second: bool = False) -> None:
        self._rig, self._waits, self._count, self._value = rig, waits, 0, np.zeros(2)
        self._has_second = has_second
        rig.on_hold = self._on_hold
        self.reset()

    def _on_hold(self) -> None:
        self._is_stale = True

    def reset(self) -> None:
        self._rest, self._is_stale = b"photodiode v2 ready\r\n", False

    def _line(self) -> bytes:
        self._value = self._value if self._is_stale and not self._waits else self._rig.sample_both()
        self._is_stale, self._count = False, self._count + 1
        first, second = np.nan_to_num(self._value, nan=FULL_SCALE)
        return f"light: {first:.9f} V{f', lamp: {second:.9f} V' * self._has_second}\r\n".encode()

    def receive(self, data: bytes) -> bytes:
        if self._waits:
            return b"".join(self._line() for _ in range(data.count(b"\n")))
        self._rest = self._rest or self._line()
        size = 5 + self._count % 11
        some, self._rest = self._rest[:size], self._rest[size:]
        return some
