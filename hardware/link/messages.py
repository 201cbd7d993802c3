"""What the packets say. All numbers are little-endian."""

import struct
from dataclasses import astuple, dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np

VERSION = 1


class Kind(IntEnum):
    IDENTIFY = 1
    LOAD = 2
    UPLOAD = 3
    RUN = 4
    ARM = 5
    READ = 6
    STOP = 7
    READ_BYTES = 8


#: A reply has its request's kind with this bit set, or else the kind `ERROR`.
REPLY, ERROR = 0x80, 0xFF


class Refusal(IntEnum):
    UNKNOWN_REQUEST = 1
    BAD_REQUEST = 2
    NO_SUCH_BATCH = 3
    DEVICE_FAILED = 4


class Flag(IntEnum):
    GOOD = 0
    CLIPPED = 1
    OVERRUN = 2
    MISTIMED = 3
    FAILED = 4


class Mode(IntEnum):
    NOW = 0
    FOLLOW = 1
    LEAD = 2


LOAD = struct.Struct("<IHHH")  # batch, frames, height, width
UPLOAD = struct.Struct("<II")  # batch, offset; then bytes of the packed frames
RUN = struct.Struct("<II")  # batch, CRC-32 of all its frames
ARM = struct.Struct("<IHBBII")  # batch, readings, mode, samples, settle_us, period_us
READ = struct.Struct("<IHH")  # batch, first frame, most readings
READ_BYTES = struct.Struct("<IQH")  # batch, offset in its records, most bytes
STATUS = struct.Struct("<IHHf")  # batch, readings ready, triggers seen, full scale; then records

SHOWS_FRAMES, TAKES_TRIGGERS, HAS_SECOND_PIN = 1, 2, 4
#: Added to the mode of ARM. The batch then has two channels, and at most half as many frames.
BOTH_PINS = 0x80
#: With more channels, the identity has 0 for them and their number before the name; and records
#: may be longer than a packet, so they are fetched by READ_BYTES.
FEW_CHANNELS = 255
_IDENTITY, _MANY = struct.Struct("<BBHHIBB"), struct.Struct("<I")


@dataclass(frozen=True)
class Identity:
    version: int
    abilities: int
    buffer_bytes: int
    most_frames: int
    most_frame_bytes: int
    channels: int
    value_bytes: int
    name: str

    def encode(self) -> bytes:
        *sizes, channels, value_bytes, name = astuple(self)
        many = _MANY.pack(channels) if channels > FEW_CHANNELS else b""
        return (
            _IDENTITY.pack(*sizes, 0 if many else channels, value_bytes)
            + many
            + name.encode()[:200]
        )

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        (*sizes, channels, value_bytes), rest = (
            _IDENTITY.unpack_from(payload),
            payload[_IDENTITY.size :],
        )
        if not channels and len(rest) >= _MANY.size:
            channels, rest = _MANY.unpack_from(rest)[0], rest[_MANY.size :]
        fields: list[Any] = [*sizes, channels, value_bytes, rest.decode(errors="replace")]
        return cls(*fields)

    def record(self, channels: int | None = None) -> np.dtype:
        """One reading on the wire."""
        value = f"<f{self.value_bytes}", (channels or self.channels,)
        return np.dtype([("frame", "<u2"), ("flag", "u1"), ("value", *value)])
