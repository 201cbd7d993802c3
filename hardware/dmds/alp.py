"""ViALUX boards, through the ALP4lib package and ViALUX's own library."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.hardware.devices import Dmd, DmdSection, Timing
from spcam.hardware.errors import DeviceError, calling, require
from spcam.hardware.frames import Array, Shape, unpack
from spcam.hardware.sections import choice, number

_FREE_PICTURES, _BIN_MODE, _DATA_FORMAT, _SHORTEST_PICTURE = 2003, 2104, 2110, 2211
_NORMAL, _UNINTERRUPTED, _BYTES, _PACKED = 2105, 2106, 0, 2
_PROJECTION, _MASTER, _SLAVE = 2300, 2301, 2302
_POLARITY, _HIGH, _EDGE, _RISING = 2004, 2006, 2005, 2009
_FIRST_FRAME, _LAST_FRAME = 2101, 2102
_MOST_BYTES = 2**27  # in one call

MODELS = {"xga": (768, 1024), "1080p": (1080, 1920), "wuxga": (1200, 1920), "sxga+": (1050, 1400)}
#: By width: the unused bytes before and after a packed row. Other boards get a byte a mirror.
_PADDING = {1024: (0, 0), 1920: (0, 16), 1400: (1, 0)}


def _calling(doing: str) -> AbstractContextManager[None]:
    remedy = "check its cable, dmd.version and dmd.library, and that no other program has it"
    return calling(f"the ALP failed to {doing}", remedy)


@dataclass(frozen=True)
class AlpSection(DmdSection):
    #: For estimates and the emulator. A real board tells its own.
    model: str = choice(*MODELS)
    version: str = choice("4.3", "4.1", "4.2", "4.4", "5.0", "5.1")
    #: The folder of ViALUX's library, if it is not found by itself.
    library: str = ""
    upload_mb_s: float = number(30, 1e-3)

    @property
    def mirrors(self) -> Shape:
        return MODELS[self.model]

    def open(self, wire: Any = None) -> Dmd:
        with _calling("open"):
            alp = wire or require("ALP4", "ALP4lib").ALP4(self.version, self.library or None)
            alp.Initialize()
            return Alp(alp)

    def upload_seconds(self, frames: Array, singly: bool) -> float:
        return frames.size / (1e6 * self.upload_mb_s) + 0.02 * len(frames) * singly


class Alp(Dmd):
    """ALP4lib's `Wait` has no deadline and is never called: the detector knows when a run ends."""

    def __init__(self, alp: Any) -> None:
        self._alp, self._loaded = alp, False
        self.mirrors = alp.nSizeY, alp.nSizeX
        self.name = f"ViALUX ALP, {alp.nSizeX} x {alp.nSizeY}"
        each = self._rows(np.zeros((1, alp.nSizeY, -(-alp.nSizeX // 8)), np.uint8)).size
        self.memory = alp.DevInquire(_FREE_PICTURES)
        self.capacity = min(self.memory, _MOST_BYTES // each)
        alp.DevControl(_POLARITY, _HIGH)
        alp.DevControl(_EDGE, _RISING)

    def _rows(self, frames: Array) -> Array:
        """The library reads raw memory, and checks neither its size nor its order."""
        padding = _PADDING.get(self.mirrors[1])
        if padding is None:
            return np.ascontiguousarray(unpack(frames, self.mirrors[1]) * np.uint8(255))
        return np.ascontiguousarray(np.pad(frames, [(0, 0), (0, 0), padding]))

    def _put(self, pieces: Iterable[Array], count: int, bin_mode: int, projection: int) -> None:
        self.park()
        self._alp.SeqAlloc(nbImg=count, bitDepth=1)
        self._loaded = True
        self._alp.SeqControl(_DATA_FORMAT, _PACKED if self.mirrors[1] in _PADDING else _BYTES)
        self._alp.SeqControl(_BIN_MODE, bin_mode)
        done = 0
        for frames in pieces:
            self._alp.SeqPut(self._rows(frames), PicOffset=done, PicLoad=len(frames))
            done += len(frames)
        self._alp.ProjControl(_PROJECTION, projection)

    def load(self, frames: Array, timing: Timing, stepped: bool) -> None:
        self.store([frames], len(frames), timing, stepped)

    def store(self, pieces: Iterable[Array], count: int, timing: Timing, stepped: bool) -> None:
        with _calling("load frames"):
            self._put(pieces, count, _NORMAL, _SLAVE if stepped else _MASTER)
            if timing.dark_us < 44 or timing.period_us < self._alp.SeqInquire(_SHORTEST_PICTURE):
                raise DeviceError(
                    "frames are too short for the ALP; raise timing.exposure_us, "
                    "or timing.dark_us to 44 or more"
                )
            self._alp.SetTiming(illuminationTime=timing.exposure_us, pictureTime=timing.period_us)

    def select(self, first: int, stop: int) -> None:
        """At no moment may the first frame be beyond the last."""
        self.rewind()
        with _calling("select frames"):
            for control, frame in (_FIRST_FRAME, 0), (_LAST_FRAME, stop - 1), (_FIRST_FRAME, first):
                self._alp.SeqControl(control, frame)

    def rewind(self) -> None:
        with _calling("stop"):
            self._alp.Halt()

    def start(self) -> None:
        with _calling("start"):
            self._alp.Run(loop=False)

    def hold(self, frame: Array) -> None:
        with _calling("show a frame"):
            self._put([frame[None]], 1, _UNINTERRUPTED, _MASTER)
            self._alp.SetTiming(illuminationTime=0, pictureTime=1000)  # 0 is the library's default
            self._alp.Run(loop=True)

    def park(self) -> None:
        if self._loaded:
            self._loaded = False
            with _calling("stop"):
                self._alp.Halt()
                self._alp.FreeSeq()

    def close(self) -> None:
        """Freeing the board parks its mirrors."""
        if self._alp is not None:
            with suppress(DeviceError):
                self.park()
            alp, self._alp = self._alp, None
            with suppress(DeviceError), _calling("close"):
                alp.Free()
