"""A photodiode on an Arduino that runs hardware/firmware/photodiode."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.hardware.devices import ESP32_RANGE, Detector, DetectorSection, Timing
from spcam.hardware.errors import BatchLost, DeviceError, repeating
from spcam.hardware.frames import Array
from spcam.hardware.link import messages
from spcam.hardware.link.client import TIMEOUT_S, Link
from spcam.hardware.link.messages import Flag, Kind, Mode
from spcam.hardware.link.port import DEFAULT_BAUD, Port
from spcam.hardware.sections import number

_LATE_US = 100  # the firmware flags a reading that begins so long after its time


@dataclass(frozen=True)
class ArduinoSection(DetectorSection):
    triggers = leads = True

    baud: int = number(DEFAULT_BAUD, 300, 10**8)
    #: Whether to read a second detector, on A1.
    second: bool = False
    #: Conversions of each pin that are averaged in one reading.
    samples: int = number(4, 1, 255)
    #: How long one takes. This is an Uno's.
    conversion_us: float = number(116, 0.1, 10**6)
    reference_v: float = number(5.0, 1e-6)
    #: Where the amplifier saturates, if that is below the reference.
    clip_v: float = number(0, 0)
    timeout_s: float = number(TIMEOUT_S, 1e-3, 60)

    @property
    def converting_us(self) -> float:
        return (1 + self.second) * self.samples * self.conversion_us

    def open(self, wire: Any = None) -> Detector:
        return Arduino(Link(Port(self.port, self.baud, wire), self.timeout_s), self)

    def reading_seconds(self, singly: bool) -> float:
        if singly:  # two requests and their replies, each with the lag of a USB bridge
            return 10 * 90 / self.baud + 0.008 + self.converting_us / 1e6
        return 10 * (8 + 4 * self.second) / self.baud


class Arduino(Detector):
    def __init__(self, link: Link, section: ArduinoSection) -> None:
        self._link, self._section, self._count, self._period_s = link, section, 0, 0.0
        self.name, self.has_second = link.identity.name, section.second
        self.capacity = link.identity.most_frames // (1 + section.second)
        self.advice = ESP32_RANGE if section.reference_v < 5 else ""
        self.full_scale = min(section.clip_v or np.inf, section.reference_v)
        if not link.identity.abilities & messages.TAKES_TRIGGERS:
            link.port.close()
            raise DeviceError(f"{link.port.name} is a whole bench, not a detector; use `port`")
        if section.second and not link.identity.abilities & messages.HAS_SECOND_PIN:
            link.port.close()
            raise DeviceError(
                f"the firmware on {link.port.name} reads one pin; upload hardware/firmware/"
                "photodiode again, or leave detector.second out"
            )

    def _arm(self, count: int, mode: Mode, settle_us: int, period_us: int) -> None:
        self._count, self._period_s = count, period_us / 1e6
        pins = messages.BOTH_PINS * self._section.second
        request = (
            self._link.next_batch(),
            count,
            mode | pins,
            self._section.samples,
            settle_us,
            period_us,
        )
        self._link.ask(Kind.ARM, messages.ARM.pack(*request))

    def sample(self) -> float | Array:
        def once() -> Array:
            self._arm(1, Mode.NOW, 0, 0)
            return self.collect()

        return repeating(once)[0]

    def arm(self, count: int, timing: Timing, lead: bool) -> None:
        needed = timing.settle_us + self._section.converting_us + _LATE_US
        if needed > timing.exposure_us:
            raise DeviceError(
                f"settling and {self._section.samples} samples take {needed:.0f} us, longer than "
                "the exposure; raise timing.exposure_us, or lower detector.samples or "
                "timing.settle_us"
            )
        self._arm(count, Mode.LEAD if lead else Mode.FOLLOW, timing.settle_us, timing.period_us)

    def collect(self) -> Array:
        time.sleep(self._count * self._period_s)  # on some boards an answer would delay a reading
        patience_s = 3 * (self._period_s + self._link.timeout_s)
        fetched = self._link.fetch(self._count, patience_s, 1 + self._section.second)
        if fetched is None or self._link.triggers != self._count:
            raise BatchLost(
                f"the detector counted {self._link.triggers} triggers for {self._count} frames; "
                "check the trigger wires, their ground and their voltage level"
            )
        values, flags = fetched
        if np.any(flags == Flag.OVERRUN):
            raise BatchLost("frames came faster than they could be read; raise timing.exposure_us")
        if np.any(flags == Flag.MISTIMED):
            raise BatchLost("triggers came unevenly; shield the trigger wire and check its ground")
        values = values if self._section.second else values[:, 0]
        volts = values * (self._section.reference_v / (self._link.full_scale + 1))
        clipped = np.isnan(volts) | (volts >= (self._section.clip_v or np.inf))
        self.clipped += int(np.count_nonzero(clipped))
        return np.where(clipped, np.nan, volts)

    def close(self) -> None:
        self._link.stop()
        self._link.port.close()
