"""The computer's end of the protocol.

One request is in flight at a time, and it fits the device's buffer. Every request may be repeated
without harm, and names its batch, so a retry can neither shift nor double a reading.
"""

import secrets
import time
from contextlib import suppress

import numpy as np

from spcam.hardware.errors import BatchLost, DeviceError
from spcam.hardware.frames import Array
from spcam.hardware.link import messages
from spcam.hardware.link.messages import Flag, Identity, Kind, Refusal
from spcam.hardware.link.packets import OVERHEAD, Packet, Parser
from spcam.hardware.link.port import Port

TIMEOUT_S = 0.3
_ATTEMPTS = 12
_HANDSHAKE_TIMEOUTS = 16  # nearly 5 s, for a board that restarts when its port opens
_SMALLEST, _LARGEST = 48, 2048


class Link:
    def __init__(self, port: Port, timeout_s: float = TIMEOUT_S) -> None:
        self.port, self.timeout_s, self._parser = port, timeout_s, Parser()
        # Random starts, so that nothing left over from an earlier program is taken for an answer.
        self._sequence, self.batch = secrets.randbits(16), secrets.randbits(31)
        self._size, self._alive = 512, False
        #: What the last `fetch` heard.
        self.triggers, self.full_scale = 0, 0.0
        try:
            self.identity = self._identify()
        except BaseException:
            port.close()
            raise

    def _identify(self) -> Identity:
        reply = self._exchange(Kind.IDENTIFY, b"", 64, [1.0] * _HANDSHAKE_TIMEOUTS)
        if reply is None:
            raise DeviceError(
                f"nothing on {self.port.name} answers at {self.port.baud} baud; check the port and "
                "the rate, and that it runs spcam serve or the spcam firmware"
            )
        if reply.payload[:1] != bytes([messages.VERSION]) or len(reply.payload) < 12:
            raise DeviceError(f"{self.port.name} speaks another protocol version; update both ends")
        return Identity.decode(reply.payload)

    def _exchange(
        self, kind: Kind, payload: bytes, reply_size: int, waits: list[float]
    ) -> Packet | None:
        self._sequence = (self._sequence + 1) % 2**16
        request, self._alive = Packet(self._sequence, kind, payload).encode(), False
        travel = 1.2 * self.port.seconds(len(request) + reply_size + OVERHEAD)
        for wait in waits:
            self.port.write(request)
            deadline = time.monotonic() + wait * self.timeout_s + travel
            while True:
                late = time.monotonic() > deadline  # look once more, in case we were the slow one
                for reply in self._parser.feed(self.port.read()):
                    answers = reply.kind in (kind | messages.REPLY, messages.ERROR)
                    if answers and reply.sequence == self._sequence:
                        self._alive = True
                        return reply
                if late:
                    break
            self._size = max(self._size // 2, _SMALLEST)  # shorter packets get through more often
        return None

    def ask(self, kind: Kind, payload: bytes = b"", reply_size: int = 0) -> bytes:
        """The reply's payload."""
        reply = self._exchange(kind, payload, reply_size, [1.15**k for k in range(_ATTEMPTS)])
        if reply is None:
            raise DeviceError(
                f"{self.port.name} has stopped answering; check the cable and the power"
            )
        self._size = min(self._size + self._size // 8, _LARGEST)
        if reply.kind != messages.ERROR:
            return reply.payload
        if reply.payload[:1] == bytes([Refusal.NO_SUCH_BATCH]):
            raise BatchLost(f"{self.port.name} keeps restarting; check its power supply")
        reason = reply.payload[1:].decode(errors="replace") or f"it refused {kind.name}"
        raise DeviceError(f"{self.port.name}: {reason}")

    def next_batch(self) -> int:
        self.batch += 1
        return self.batch

    def upload(self, data: bytes) -> None:
        offset, room = 0, self.identity.buffer_bytes - 1
        while offset < len(data):
            size = min(self._size, room - OVERHEAD - messages.UPLOAD.size)
            while True:
                payload = messages.UPLOAD.pack(self.batch, offset) + data[offset : offset + size]
                excess = (
                    len(Packet((self._sequence + 1) % 2**16, Kind.UPLOAD, payload).encode()) - room
                )
                if excess <= 0:
                    break
                size -= (excess + 1) // 2
            self.ask(Kind.UPLOAD, payload)
            offset += size

    def fetch(
        self, count: int, patience_s: float, channels: int | None = None
    ) -> tuple[Array, Array] | None:
        """The batch's values, NaN unless good, and its flags. None if it stalls for that long."""
        record, data = self.identity.record(channels), bytearray()
        kind, form, unit = Kind.READ, messages.READ, record.itemsize
        if self.identity.channels > messages.FEW_CHANNELS:
            kind, form, unit = Kind.READ_BYTES, messages.READ_BYTES, 1
        ready, progress, pause = 0, time.monotonic(), 0.002
        others = BatchLost(f"{self.port.name} sends the readings of other frames; restart it")
        while left := count * record.itemsize - len(data):
            most = max(1, min(self._size, left) // unit)
            request = form.pack(self.batch, len(data) // unit, most)
            reply = self.ask(kind, request, messages.STATUS.size + most * unit)
            part = reply[messages.STATUS.size :]
            if len(reply) < messages.STATUS.size or len(part) % unit:
                raise DeviceError(f"{self.port.name} breaks the protocol; update it")
            batch, now, self.triggers, self.full_scale = messages.STATUS.unpack_from(reply)
            if batch != self.batch or len(part) > most * unit:
                raise others
            data += part
            if now > ready or part:
                ready, progress = now, time.monotonic()
            elif time.monotonic() - progress > patience_s:
                return None
            if not part:
                time.sleep(pause := min(1.5 * pause, 0.05))
        records = np.frombuffer(data, record)
        if np.any(records["frame"] != np.arange(count)):
            raise others
        values = records["value"]
        # Of several channels, those that are not good come as NaN, and the others count.
        is_good = (records["flag"] == Flag.GOOD) | np.isnan(values).any(axis=1)
        values = np.where(is_good[:, None], values, np.nan)
        return values.astype(np.float64), records["flag"]

    def stop(self) -> None:
        """Tell the device to park, without waiting long for one that is not there."""
        with suppress(DeviceError):
            self._exchange(Kind.STOP, b"", 0, [1.0] * (4 if self._alive else 2))
