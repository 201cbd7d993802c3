"""What can go wrong on a serial line, made to happen."""

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spcam.hardware.sections import Section, number


@dataclass(frozen=True)
class Faults(Section):
    # Chances for each byte, in both directions.
    lose: float = number(0, 0, 1)
    flip: float = number(0, 0, 1)
    repeat: float = number(0, 0, 1)
    stray: float = number(0, 0, 1)
    # Chances for each burst of bytes that reaches the device.
    echo: float = number(0, 0, 1)
    stall: float = number(0, 0, 1)
    reset: float = number(0, 0, 1)
    vanish: float = number(0, 0, 1)
    #: The chance that a trigger pulse is missed, and that a stray one comes.
    triggers: float = number(0, 0, 1)
    #: The share by which the detector's clock runs ahead of the DMD's.
    fast: float = number(0, -0.5, 0.5)
    #: What a device holds back while nobody reads: a printing board's bytes, or a QE Pro's spectra.
    backlog: int = number(0, 0, 10**5)
    stall_s: float = number(1, 0, 3600)
    #: How long the device is deaf at first, and after each reset.
    boot_s: float = number(0, 0, 3600)
    seed: int = number(0, 0)


class Device(Protocol):
    def receive(self, data: bytes) -> bytes: ...

    def reset(self) -> None: ...


class Line:
    """A device behind a faulty cable, and behind an input buffer that silently overflows."""

    def __init__(self, device: Device, faults: Faults, buffer: int = 4096) -> None:
        self.device, self._faults, self._room = device, faults, buffer - 1
        self._random = np.random.default_rng(faults.seed)
        self._inbox, self._busy_until, self._deaf_until = b"", 0.0, -1.0
        self.gone, self.overflowed = False, 0

    def _happens(self, chance: float) -> bool:
        return bool(chance) and self._random.random() < chance

    def _damage(self, data: bytes) -> bytes:
        faults = self._faults
        chances = np.array([faults.lose, faults.flip, faults.repeat, faults.stray])
        if not (data and chances.any()):
            return data
        damaged = bytearray(data)
        for at, kind in np.argwhere(self._random.random((len(data), 4)) < chances)[::-1].tolist():
            byte = data[at]
            flipped, stray = byte ^ 1 << self._random.integers(8), self._random.integers(256)
            damaged[at : at + 1] = bytes([[], [flipped], [byte, byte], [stray, byte]][kind])
        return bytes(damaged)

    def carry(self, data: bytes) -> bytes:
        """Bytes in, and the bytes that come back by now. Call it with none to poll."""
        faults, now = self._faults, time.monotonic()
        if data:
            self.gone |= self._happens(faults.vanish)
            if self._deaf_until < 0 or self._happens(faults.reset):
                self.device.reset()
                self._inbox, self._deaf_until = b"", now + faults.boot_s
            if self._happens(faults.stall):
                self._busy_until = now + faults.stall_s
            if now >= self._deaf_until:
                self._inbox += self._damage(data)
                self.overflowed += max(len(self._inbox) - self._room, 0)
                self._inbox = self._inbox[: self._room]
        if self.gone:
            raise OSError("the device was unplugged")
        if now < self._busy_until:
            return b""
        inbox, self._inbox = self._inbox, b""
        reply = self.device.receive(inbox)
        if inbox and self._happens(faults.echo):  # the request, and so its reply, come twice
            reply += self.device.receive(inbox)
        return self._damage(reply)


class LoopPort:
    """A `Line` with as much of pyserial's interface as the drivers use."""

    def __init__(self, line: Line) -> None:
        self.line, self._waiting, self.closed = line, b"", False

    def write(self, data: bytes) -> None:
        if self.closed:
            raise OSError("the port is closed")
        self._waiting += self.line.carry(data)

    @property
    def in_waiting(self) -> int:
        self.write(b"")
        return len(self._waiting)

    def read(self, count: int) -> bytes:
        if not self._waiting:
            time.sleep(0.0005)
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data

    def close(self) -> None:
        self.closed = True
