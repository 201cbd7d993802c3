"""ViALUX's library, under the real ALP4lib package: so the package's own calls are exercised."""

import ctypes
from typing import Any

import numpy as np

from spcam.hardware.errors import require
from spcam.hardware.frames import Shape
from spcam.sim.emulators.rig import Rig

_OK, _NOT_IDLE, _BAD_PARAMETER, _MEMORY_FULL, _IN_USE, _REMOVED = 0, 1002, 1005, 1007, 1008, 1012
_PICTURES, _DARK_PHASE_US = 1000, 44
#: By width: the bytes of a packed row, and the unused ones at its start.
_ROWS = {1024: (128, 0), 1920: (256, 0), 1400: (176, 1)}


def _int(value: Any) -> int:
    return int(getattr(value, "value", value))


def _set(reference: Any, value: int | None) -> int:
    reference._obj.value = value or 0
    return _BAD_PARAMETER if value is None else _OK


class AlpLibrary:
    """The functions of the C library that the driver reaches. It holds one sequence."""

    def __init__(self, rig: Rig, mirrors: Shape) -> None:
        self._rig, self._mirrors, self._count, self._times = rig, mirrors, 0, (0, 33_334)
        self._controls: dict[int, int] = {}
        self._frames: list[Any] = []
        self.running = self.unplugged = False
        self.closed = True

    @property
    def safe(self) -> bool:
        return not self.running and not self._count

    def AlpDevAlloc(self, number: Any, flags: Any, device: Any) -> int:
        self.closed = False
        return _set(device, 1)

    def AlpDevInquire(self, device: Any, what: Any, answer: Any) -> int:
        height, width = self._mirrors
        answers = {2003: _PICTURES - self._count, 2021: 1, 2057: height, 2058: width}
        return _set(answer, answers.get(_int(what)))

    def AlpDevControl(self, device: Any, what: Any, value: Any) -> int:
        self._controls[_int(what)] = _int(value)
        return _NOT_IDLE if self.running else _OK

    AlpProjControl = AlpDevControl

    def AlpSeqAlloc(self, device: Any, depth: Any, count: Any, sequence: Any) -> int:
        if self.unplugged or self._count or _int(count) > _PICTURES:
            return _REMOVED if self.unplugged else _MEMORY_FULL
        self._count = _int(count)
        self._controls |= {2110: 0, 2104: 2105, 2101: 0, 2102: self._count - 1}
        self._frames = [None] * self._count
        return _set(sequence, 7 if _int(depth) == 1 else None)

    def AlpSeqControl(self, device: Any, sequence: Any, what: Any, value: Any) -> int:
        status = self.AlpDevControl(device, what, value)
        is_in_order = 0 <= self._controls[2101] <= self._controls[2102] < self._count
        return status if is_in_order else _BAD_PARAMETER

    def AlpSeqInquire(self, device: Any, sequence: Any, what: Any, answer: Any) -> int:
        return _set(answer, {2211: _DARK_PHASE_US + 1}.get(_int(what)))

    def AlpSeqPut(self, device: Any, sequence: Any, offset: Any, count: Any, data: Any) -> int:
        (height, width), packed = self._mirrors, self._controls[2110] == 2
        row_bytes, unused = _ROWS[width] if packed else (width, 0)
        first, count = _int(offset), _int(count) or self._count
        if first + count > self._count:
            return _BAD_PARAMETER
        memory = ctypes.cast(data, ctypes.POINTER(ctypes.c_uint8))
        rows = np.ctypeslib.as_array(memory, (count, height, row_bytes))[:, self._rig.rows]
        bits = np.unpackbits(rows[:, :, unused:], axis=-1) if packed else rows >> 7
        self._frames[first : first + count] = bits[:, :, self._rig.columns]
        return _OK

    def AlpSeqTiming(self, device: Any, sequence: Any, light: Any, picture: Any, *sync: Any) -> int:
        self._times = _int(light), _int(picture)
        dark_us = _DARK_PHASE_US if self._controls[2104] == 2105 else 0
        return _OK if self._times[1] - self._times[0] >= dark_us else _BAD_PARAMETER

    def AlpProjStart(self, device: Any, sequence: Any) -> int:
        self.running = True
        frames = np.array(self._frames[self._controls[2101] : self._controls[2102] + 1])
        self._rig.play(frames, self._times[1], stepped=self._controls.get(2300) == 2302)
        return _OK

    def AlpProjStartCont(self, device: Any, sequence: Any) -> int:
        self.running = True
        self._rig.hold(self._frames[-1])
        return _OK

    def AlpDevHalt(self, device: Any) -> int:
        self.running = False
        self._rig.hold(None)
        return _OK

    def AlpSeqFree(self, device: Any, sequence: Any) -> int:
        self._count *= self.running
        return _IN_USE if self.running else _OK

    def AlpDevFree(self, device: Any) -> int:
        self.closed = not self.running
        return _NOT_IDLE if self.running else _OK


def package_over(library: AlpLibrary) -> Any:
    """An `ALP4` object as its constructor leaves it, but with this as the loaded library."""
    kind = require("ALP4", "ALP4lib").ALP4
    alp = kind.__new__(kind)
    alp._ALPLib, alp._lastDDRseq, alp.Seqs = library, None, []
    alp.ALP_ID, alp.DMDType = ctypes.c_ulong(0), ctypes.c_long(0)
    return alp
