"""Texas Instruments' DLPC900 (LightCrafter 6500 and 9000) over USB HID: patterns on the fly."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from spcam.hardware.devices import Dmd, DmdSection, Timing
from spcam.hardware.dmds import rle
from spcam.hardware.dmds.dlpc900_messages import (
    ACKNOWLEDGE,
    CHUNK_BYTES,
    ERRORS,
    FAILED,
    READ,
    REPORT_BYTES,
    Command,
    reports,
    table_entry,
)
from spcam.hardware.errors import DeviceError, require
from spcam.hardware.frames import Array, Shape, pack, unpack
from spcam.hardware.sections import choice, number

VENDOR, PRODUCT = 0x0451, 0xC900
_CAPACITY = 384  # 16 full images, within the 400 entries of the table
_ON_THE_FLY, _STOP, _START = 3, 0, 2
_TIMEOUT_MS, _GREETING_MS = 10_000, 300
_SHORTEST_US = 105  # a DLP6500's, for a board that does not tell its own
_HOLD_US = 10**7
_IMAGE_COMMANDS = (
    (Command.BEGIN_IMAGE, Command.IMAGE_DATA),
    (Command.BEGIN_SECOND_IMAGE, Command.SECOND_IMAGE_DATA),
)
_COMMAND_S = 0.002  # with its reply


#: Mirrors and controllers, in the order of the type byte from 1.
MODELS = {
    "DLP6500": ((1080, 1920), 1),
    "DLP9000": ((1600, 2560), 2),
    "DLP670S": ((1600, 2716), 2),
    "DLP500YX": ((1200, 2048), 2),
    "DLP5500": ((768, 1024), 1),
}


class _Refusal(DeviceError):
    """The board answered, and said no."""


def _images(planes: Array, model: str) -> list[bytes]:
    """One image for each controller: the left half, then the right."""
    (_, width), controllers = MODELS[model]
    if controllers == 1:
        return [rle.encode(planes, width)]
    mirrors, half = unpack(planes, width), width // 2
    return [rle.encode(pack(mirrors[:, :, at : at + half]), half) for at in (0, half)]


@dataclass(frozen=True)
class Dlpc900Section(DmdSection):
    #: For estimates and the emulator. A real board tells its own.
    model: str = choice(*MODELS)
    #: Which of several boards, from 0.
    index: int = number(0, 0, 63)
    upload_kb_s: float = number(63, 1e-3)

    @property
    def mirrors(self) -> Shape:
        return MODELS[self.model][0]

    def open(self, wire: Any = None) -> Dmd:
        return Dlpc900(wire or self._connect())

    def _connect(self) -> Any:
        hid = require("hid", "hidapi")
        boards = [b for b in hid.enumerate(VENDOR, PRODUCT) if b["interface_number"] in (0, -1)]
        if self.index >= len(boards):
            raise DeviceError(
                f"{len(boards)} DLPC900 boards are on USB; check the power, the cable and "
                "dmd.index. A LightCrafter 4500 has no DLPC900, and buffers only 48 frames: use "
                "the projector driver, or spcam patterns"
            )
        device = hid.device()
        try:
            device.open_path(boards[self.index]["path"])
        except OSError as error:
            raise DeviceError(
                "the DLPC900 cannot be opened; close TI's program, or on Linux add the udev rule"
            ) from error
        return device

    def upload_seconds(self, frames: Array, singly: bool) -> float:
        step = 1 if singly else rle.PLANES
        images = [
            i
            for at in range(0, len(frames), step)
            for i in _images(frames[at : at + step], self.model)
        ]
        commands = len(frames) * (10 if singly else 1) + 2 * len(images)
        return sum(map(len, images)) / (1e3 * self.upload_kb_s) + _COMMAND_S * commands


class Dlpc900(Dmd):
    capacity = _CAPACITY

    def __init__(self, device: Any) -> None:
        self._device, self._sequence, self._parked = device, 0, True
        try:
            kind = self._greet()
            if not 1 <= kind <= len(MODELS):
                raise DeviceError(
                    f"the DLPC900 has a DMD of unknown type {kind}; check its firmware"
                )
            self._model = list(MODELS)[kind - 1]
            self._shortest_us = _SHORTEST_US
            with suppress(DeviceError):
                shortest = self._ask(Command.SHORTEST_EXPOSURES, read=True)
                self._shortest_us = int.from_bytes(shortest[:2], "little")
        except BaseException:
            device.close()
            raise
        self.name, self.mirrors = f"DLPC900 with {self._model}", MODELS[self._model][0]

    def _greet(self) -> int:
        """The DMD's type. If a program was killed within a message, the board takes the first
        few queries for the rest of that."""
        for _ in range(len(reports(0, 0, 0, bytes(CHUNK_BYTES)))):
            with suppress(DeviceError):
                return self._ask(Command.DMD_TYPE, read=True, timeout_ms=_GREETING_MS)[0]
        return self._ask(Command.DMD_TYPE, read=True)[0]

    def _send(self, flags: int, command: int, data: bytes) -> None:
        if self._device is None:
            raise DeviceError("the DLPC900 has been closed; open the bench again")
        self._sequence = (self._sequence + 1) % 256
        pending = reports(flags, self._sequence, command, data)
        try:
            while pending:
                self._write(pending.pop(0))
        except KeyboardInterrupt:  # the board would take the next command for the rest of this one
            for report in pending:
                self._write(report)
            raise

    def _write(self, report: bytes) -> None:
        with suppress(OSError, ValueError):
            if self._device.write(b"\0" + report) >= 0:
                return
        raise DeviceError("the DLPC900 has gone; check its USB cable and power")

    def _reply(self, timeout_ms: int = _TIMEOUT_MS) -> bytes:
        for _ in range(8):  # replies that an interrupted program never collected
            try:
                reply = bytes(self._device.read(REPORT_BYTES, timeout_ms))
            except (OSError, ValueError):
                break
            if len(reply) < 4:
                break
            if reply[1] == self._sequence:
                return reply
        raise DeviceError("the DLPC900 does not answer; switch it off and on")

    def _ask(
        self, command: Command, data: bytes = b"", read: bool = False, timeout_ms: int = _TIMEOUT_MS
    ) -> bytes:
        self._send(ACKNOWLEDGE | READ * read, command, data)
        reply = self._reply(timeout_ms)
        if reply[0] & FAILED:
            raise self._refusal(command, self._error_code())
        return reply[4 : 4 + int.from_bytes(reply[2:4], "little")]

    def _error_code(self) -> int:
        self._send(ACKNOWLEDGE | READ, Command.ERROR_CODE, b"")
        return self._reply()[4]

    def _refusal(self, command: int, code: int) -> DeviceError:
        cause = ERRORS[code] if code < len(ERRORS) else "internal error"
        return _Refusal(
            f"the DLPC900 refused command {command:04X}: {cause} (code {code}); "
            "check the timing section, or switch the board off and on"
        )

    def _program(
        self, frames: Array, exposure_us: int, dark_us: int, stepped: bool, shows: int
    ) -> None:
        if self._parked:
            self._parked = False
            self._ask(Command.IDLE, b"\0")
            # Changing mode while running can hang it. In video mode there is nothing to stop.
            with suppress(_Refusal):
                self._ask(Command.SEQUENCE, bytes([_STOP]))
            self._ask(Command.MODE, bytes([_ON_THE_FLY]))
            self._ask(Command.SEQUENCE, bytes([_STOP]))
            self._ask(Command.TRIGGER_OUT_1, struct.pack("<Bhh", 0, 0, 0))
            self._ask(Command.TRIGGER_IN_1, struct.pack("<HB", 105, 0))
        else:
            self._ask(Command.SEQUENCE, bytes([_STOP]))
        for index in range(len(frames)):
            self._ask(Command.TABLE_ENTRY, table_entry(index, exposure_us, dark_us, stepped))
        table_size = struct.pack("<HI", len(frames), shows)
        self._ask(Command.TABLE_SIZE, table_size)
        for index in reversed(range(-(-len(frames) // rle.PLANES))):
            planes = frames[index * rle.PLANES :][: rle.PLANES]
            for side, image in enumerate(_images(planes, self._model)):
                self._upload(*_IMAGE_COMMANDS[side], index, image)
        self._ask(Command.TABLE_SIZE, table_size)

    def _upload(self, begin: Command, data: Command, index: int, image: bytes) -> None:
        self._ask(begin, struct.pack("<HI", index, len(image)))
        for at in range(0, len(image), CHUNK_BYTES):
            chunk = image[at : at + CHUNK_BYTES]
            self._send(0, data, struct.pack("<H", len(chunk)) + chunk)
        if code := self._error_code():
            raise self._refusal(data, code)

    def load(self, frames: Array, timing: Timing, stepped: bool) -> None:
        if timing.exposure_us < self._shortest_us:
            raise DeviceError(f"this DMD needs timing.exposure_us of at least {self._shortest_us}")
        self._program(frames, timing.exposure_us, timing.dark_us, stepped, shows=len(frames))

    def rewind(self) -> None:
        self._ask(Command.SEQUENCE, bytes([_STOP]))

    def start(self) -> None:
        self._ask(Command.SEQUENCE, bytes([_START]))

    def hold(self, frame: Array) -> None:
        self._program(frame[None], _HOLD_US, 0, stepped=False, shows=0)
        self.start()

    def park(self) -> None:
        """Idle mode flips the mirrors half and half, so that none takes a set."""
        if not self._parked:
            self._parked = True
            self._ask(Command.SEQUENCE, bytes([_STOP]))
            self._ask(Command.IDLE, b"\1")

    def close(self) -> None:
        if self._device is not None:
            with suppress(DeviceError):
                self.park()
            self._device.close()
            self._device = None
