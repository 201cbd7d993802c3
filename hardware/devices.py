"""The two halves of a bench. Each driver has a section of the bench file, which opens it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar

from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import Array, Shape
from spcam.hardware.sections import Section, choice, number

ESP32_RANGE = "An ESP32's converter is uncalibrated, and straight only from 0.15 to 2.45 V."


@dataclass(frozen=True)
class Timing(Section):
    """`sync` says who paces the frames: the DMD, the detector's board, or the computer."""

    sync: str = choice("auto", "dmd", "detector", "computer")
    exposure_us: int = number(1000, 1, 10**7)
    #: Between two exposures. Without it a DMD's trigger output has no edges.
    dark_us: int = number(105, 1, 10**7)
    #: From the start of an exposure until the detector reads.
    settle_us: int = number(200, 0, 10**7)
    #: With the computer's sync, from showing a frame until the detector reads; -1 measures it.
    latency_ms: float = number(-1, -1, 60_000)
    #: Reading k + delay_frames belongs to frame k.
    delay_frames: int = number(0, 0, 16)

    @property
    def period_us(self) -> int:
        return self.exposure_us + self.dark_us


class Dmd(ABC):
    """Frames are packed, and cover all mirrors. `park` and `close` are safe to repeat."""

    name: str
    mirrors: Shape
    #: The most frames in one `load`.
    capacity: int = 1
    #: The most frames in one `store`, of which any stretch can be shown; 0 if it cannot do that.
    memory: int = 0
    #: By how much the moment when a held frame appears may vary.
    jitter_s: float = 0.0

    @abstractmethod
    def hold(self, frame: Array) -> None:
        """Show one frame until the next call."""

    def load(self, frames: Array, timing: Timing, stepped: bool) -> None:
        """Store a sequence. If `stepped`, each frame will wait for a pulse on the trigger input."""
        raise DeviceError(f"{self.name} has no triggers; set timing.sync to computer")

    def store(self, pieces: Iterable[Array], count: int, timing: Timing, stepped: bool) -> None:
        """As `load`, for so many frames in pieces of at most `capacity`."""
        raise NotImplementedError

    def select(self, first: int, stop: int) -> None:
        """Get ready to show this stretch of what `store` was given."""
        raise NotImplementedError

    def rewind(self) -> None:
        """Get ready to show the stored sequence again."""
        return

    def start(self) -> None:
        """Show the stored sequence once, with a pulse on the trigger output for each frame."""
        raise DeviceError(f"{self.name} has no triggers; set timing.sync to computer")

    @abstractmethod
    def park(self) -> None:
        """Stop, and leave the mirrors in a state that does them no harm."""

    @abstractmethod
    def close(self) -> None:
        """Park, and let go of the device."""


class Detector(ABC):
    """A reading that was clipped is NaN, and is counted in `clipped`."""

    name: str
    #: The most readings in one `arm`.
    capacity: int = 1
    #: The reading at which it clips, if known.
    full_scale: float | None = None
    clipped: int = 0
    #: Whether it reads a second detector too.
    has_second: bool = False
    #: What is worth knowing if the readings are not as they should be.
    advice: str = ""
    #: Why this very device cannot be triggered, though its driver can.
    lacks_triggers: str = ""
    #: What to store with a run.
    facts: Mapping[str, Any] = MappingProxyType({})

    @abstractmethod
    def sample(self) -> float | Array:
        """One reading, or one for each channel, begun after this call."""

    def arm(self, count: int, timing: Timing, lead: bool) -> None:
        """Read once for each of the next `count` triggers. If `lead`, also step the DMD."""
        raise DeviceError(f"{self.name} has no triggers; set timing.sync to computer")

    def collect(self) -> Array:
        """The readings since `arm`. Raises `BatchLost` unless each surely has its own frame."""
        raise DeviceError(f"{self.name} has no triggers; set timing.sync to computer")

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. It is safe to repeat."""


@dataclass(frozen=True)
class DmdSection(Section, ABC):
    triggers: ClassVar[bool] = True

    @property
    @abstractmethod
    def mirrors(self) -> Shape:
        """The size to plan with. An opened device tells its own."""

    @abstractmethod
    def open(self, wire: Any = None) -> Dmd:
        """`wire` stands in for the USB device, library or window."""

    @abstractmethod
    def upload_seconds(self, frames: Array, singly: bool) -> float:
        """An estimate for these frames, sent as a sequence or `singly`."""


@dataclass(frozen=True)
class DetectorSection(Section, ABC):
    triggers: ClassVar[bool] = False
    #: Whether it can also step the DMD.
    leads: ClassVar[bool] = False

    port: str = ""

    @abstractmethod
    def open(self, wire: Any = None) -> Detector:
        """`wire` stands in for the serial port, or for the library."""

    @abstractmethod
    def reading_seconds(self, singly: bool) -> float:
        """An estimate of what one reading adds to the exposure."""
