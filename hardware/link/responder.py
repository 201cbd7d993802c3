"""What every device's end of the protocol does."""

import struct
from abc import ABC, abstractmethod

import numpy as np

from spcam.hardware.errors import DeviceError
from spcam.hardware.link import messages
from spcam.hardware.link.messages import Identity, Kind, Refusal
from spcam.hardware.link.packets import MAX_PAYLOAD, Packet, Parser


class Refused(Exception):
    def __init__(self, code: Refusal, reason: str = "") -> None:
        super().__init__(code, reason)
        self.payload = bytes([code]) + reason.encode()[:400]


class Responder(ABC):
    """A request is answered by the method `on_` + its kind, in lower case."""

    identity: Identity

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget everything, as at power-on."""
        self._parser, self._batch, self._count = Parser(), -1, 0
        self._records = np.zeros(0, self.identity.record())

    def receive(self, data: bytes) -> bytes:
        """The bytes to send in answer to these."""
        requests = [packet for packet in self._parser.feed(data) if packet.kind < messages.REPLY]
        return b"".join(self._answer(request).encode() for request in requests)

    def _answer(self, request: Packet) -> Packet:
        name = {int(kind): kind.name.lower() for kind in Kind}.get(request.kind)
        try:
            if not hasattr(self, f"on_{name}"):
                raise Refused(Refusal.UNKNOWN_REQUEST)
            payload = getattr(self, f"on_{name}")(request.payload) or b""
            return Packet(request.sequence, request.kind | messages.REPLY, payload)
        except Refused as refused:
            payload = refused.payload
        except struct.error:
            payload = Refused(Refusal.BAD_REQUEST).payload
        except DeviceError as error:
            payload = Refused(Refusal.DEVICE_FAILED, str(error)).payload
        return Packet(request.sequence, messages.ERROR, payload)

    def _check(self, batch: int) -> None:
        if batch != self._batch:
            raise Refused(Refusal.NO_SUCH_BATCH)

    @abstractmethod
    def _status(self) -> tuple[int, float]:
        """Triggers seen, and the reading that clips or 0."""

    def on_identify(self, payload: bytes) -> bytes:
        return self.identity.encode()

    def _read(self, batch: int, first: int, most: int, unit: int) -> bytes:
        """In units of so many bytes."""
        self._check(batch)
        status, records = self._status(), self._records
        head = messages.STATUS.pack(batch, len(records), *status)
        room = (MAX_PAYLOAD - len(head)) // unit if len(records) == self._count else 0
        return head + records.view(np.uint8)[first * unit :][: min(most, room) * unit].tobytes()

    def on_read(self, payload: bytes) -> bytes:
        batch, first, most = messages.READ.unpack(payload)
        return self._read(batch, first, most, self._records.itemsize)

    def on_read_bytes(self, payload: bytes) -> bytes:
        batch, offset, most = messages.READ_BYTES.unpack(payload)
        return self._read(batch, offset, most, 1)

    def _store(self, values: np.ndarray, flags: np.ndarray) -> None:
        """Add readings to the batch."""
        new: np.ndarray = np.zeros(len(values), self._records.dtype)
        new["frame"], new["flag"] = len(self._records) + np.arange(len(new)), flags
        new["value"] = np.reshape(values, new["value"].shape)
        self._records = np.concatenate([self._records, new])
