"""A bench made of any DMD and any detector."""

import time
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from spcam.hardware.bench import Bench
from spcam.hardware.detectors.arduino import ArduinoSection
from spcam.hardware.detectors.lines import LinesSection
from spcam.hardware.detectors.meter import MeterSection
from spcam.hardware.detectors.nidaq import NidaqSection
from spcam.hardware.detectors.ocean import OceanSection
from spcam.hardware.devices import Detector, DetectorSection, Dmd, DmdSection, Timing
from spcam.hardware.dmds.alp import AlpSection
from spcam.hardware.dmds.dlpc900 import Dlpc900Section
from spcam.hardware.dmds.projector import ProjectorSection
from spcam.hardware.errors import DeviceError, repeating
from spcam.hardware.frames import Array, Shape, pack
from spcam.hardware.layout import Layout
from spcam.hardware.sections import unknown_key

DMDS: dict[str, type[DmdSection]] = {
    "dlpc900": Dlpc900Section,
    "alp": AlpSection,
    "projector": ProjectorSection,
}
DETECTORS: dict[str, type[DetectorSection]] = {
    "arduino": ArduinoSection,
    "lines": LinesSection,
    "scpi": MeterSection,
    "ocean": OceanSection,
    "nidaq": NidaqSection,
}

_LONGEST_LATENCY_S = 0.6
_TYPICAL_LATENCY_S = 0.08


def driver_section(name: str, sections: dict[str, Any], drivers: dict[str, Any]) -> Any:
    values = dict(sections[name]) if isinstance(sections.get(name), dict) else {}
    driver = values.pop("driver", None)
    if not isinstance(driver, str) or driver not in drivers:
        raise ValueError(f"[{name}] needs a driver: one of {', '.join(drivers)}, not {driver!r}")
    return drivers[driver]().changed(name, values)


@dataclass(frozen=True)
class Setup:
    """A bench file that names devices."""

    dmd: DmdSection
    detector: DetectorSection
    layout: Layout
    timing: Timing

    @classmethod
    def from_sections(cls, sections: dict[str, Any]) -> Self:
        names = ("dmd", "detector", "layout", "timing")
        for name in sections.keys() - set(names):
            raise unknown_key(name, names)
        setup = cls(
            dmd := driver_section("dmd", sections, DMDS),
            driver_section("detector", sections, DETECTORS),
            Layout.on(dmd.mirrors, sections.get("layout", {})),
            Timing().changed("timing", sections.get("timing", {})),
        )
        if setup.sync != "computer" and not (setup.dmd.triggers and setup.detector.triggers):
            raise ValueError(
                "these devices have no trigger between them; set timing.sync to computer"
            )
        if setup.sync == "detector" and not setup.detector.leads:
            raise ValueError("this detector cannot step the DMD; set timing.sync to dmd")
        return setup

    def to_sections(self) -> dict[str, Any]:
        sections = asdict(self)
        for name, drivers in (("dmd", DMDS), ("detector", DETECTORS)):
            kinds = {kind: driver for driver, kind in drivers.items()}
            sections[name]["driver"] = kinds[type(getattr(self, name))]
        return sections

    @property
    def sync(self) -> str:
        if self.timing.sync != "auto":
            return self.timing.sync
        return "dmd" if self.dmd.triggers and self.detector.triggers else "computer"

    def frame_seconds(self, packed: Array, shape: Shape) -> tuple[float, float]:
        """Estimates for one frame like these: its upload, and its exposure and reading."""
        singly = self.sync == "computer"
        frames = self.layout.place(packed, shape, self.dmd.mirrors)
        wait = self.timing.period_us / 1e6
        if singly:
            wait = (
                self.timing.latency_ms / 1e3 if self.timing.latency_ms >= 0 else _TYPICAL_LATENCY_S
            )
        upload = self.dmd.upload_seconds(frames, singly) / len(frames)
        return upload, wait + self.detector.reading_seconds(singly)

    def _for(self, detector: Detector) -> Self:
        if not detector.lacks_triggers or self.sync == "computer":
            return self
        if self.timing.sync != "auto":
            raise DeviceError(f"{detector.lacks_triggers}; set timing.sync to computer")
        return replace(self, timing=replace(self.timing, sync="computer"))

    def open(self, shape: Shape, dmd_wire: Any = None, detector_wire: Any = None) -> "PairedBench":
        with ExitStack() as opened:
            detector = self.detector.open(detector_wire)
            opened.callback(detector.close)
            dmd = self.dmd.open(dmd_wire)
            opened.callback(dmd.close)
            self.layout.owners(shape, dmd.mirrors)
            setup = self._for(detector)
            opened.pop_all()
        return PairedBench(setup, shape, dmd, detector)


class PairedBench(Bench):
    def __init__(self, setup: Setup, shape: Shape, dmd: Dmd, detector: Detector) -> None:
        self.shape, self.setup, self.dmd, self.detector = shape, setup, dmd, detector
        self.name, self.full_scale = f"{dmd.name} and {detector.name}", detector.full_scale
        self.advice = detector.advice
        self._singly, self.has_second = setup.sync == "computer", detector.has_second
        room = min(dmd.capacity, detector.capacity) - setup.timing.delay_frames
        self.batch = 16 if self._singly else max(1, min(room, 4 * 10**6 // setup.timing.period_us))
        #: The wait after each frame with the computer's sync: as set, or once it is measured.
        self.latency_s = setup.timing.latency_ms / 1e3 if setup.timing.latency_ms >= 0 else None
        self.shows_parts = bool(dmd.memory) and not self._singly
        kept = dmd.memory - setup.timing.delay_frames if self.shows_parts else self.batch
        self.memory = None if self._singly else kept
        #: The frames that will come in a cycle, and the place in them of the next.
        self._cycle: Array | None = None
        self._next = 0
        #: The frame that is held, and the sequence that is stored.
        self._watched: Array | None = None
        self._stored: Array | None = None

    def describe(self) -> dict[str, Any]:
        settings = self.setup.to_sections()
        return {"kind": "devices", "name": self.name, "settings": settings, **self.detector.facts}

    def _placed(self, packed: Array) -> Array:
        return self.setup.layout.place(packed, self.shape, self.dmd.mirrors)

    def keep(self, packed: Array) -> None:
        self._cycle, self._next = packed, 0

    def read(self, packed: Array) -> Array:
        delay, parts, self._watched = self.setup.timing.delay_frames, [], None
        for start in range(0, len(packed), self.batch or 1):
            own, first = packed[start:][: self.batch], self._next
            if self._cycle is not None and np.array_equal(self._cycle[first:][: len(own)], own):
                self._next = (first + len(own)) % len(self._cycle)
                show = partial(self._of_cycle, self._cycle, first, first + len(own) + delay)
            else:
                frames = self._placed(self._with_delay(own))
                show = partial(self._one_by_one if self._singly else self._in_sequence, frames)
            parts.append(repeating(show)[delay:])
        self.clipped = self.detector.clipped
        return np.concatenate(parts or [np.zeros(0)])

    def _with_delay(self, packed: Array) -> Array:
        return np.concatenate([packed, *[packed[-1:]] * self.setup.timing.delay_frames])

    def _of_cycle(self, cycle: Array, first: int, stop: int) -> Array:
        stored, self._stored = self._stored, None
        if stored is not cycle:
            frames, size = self._with_delay(cycle), self.dmd.capacity
            pieces = (self._placed(frames[k : k + size]) for k in range(0, len(frames), size))
            self.dmd.store(pieces, len(frames), self.setup.timing, self.setup.sync == "detector")
        self.dmd.select(first, stop)
        return self._played(cycle, stop - first)

    def _in_sequence(self, frames: Array) -> Array:
        stored, self._stored = self._stored, None  # after any fault they are sent again
        if stored is not None and stored is not self._cycle and np.array_equal(stored, frames):
            self.dmd.rewind()
        else:
            self.dmd.load(frames, self.setup.timing, stepped=self.setup.sync == "detector")
        return self._played(frames, len(frames))

    def _played(self, stored: Array, count: int) -> Array:
        lead = self.setup.sync == "detector"
        if lead:  # whichever follows must be ready first
            self.dmd.start()
        self.detector.arm(count, self.setup.timing, lead)
        if not lead:
            self.dmd.start()
        readings = self.detector.collect()
        self._stored = stored
        return readings

    def _one_by_one(self, frames: Array) -> Array:
        if self.latency_s is None:
            self.latency_s = self._measure_latency()
        readings = []
        for frame in frames:
            self.dmd.hold(frame)
            time.sleep(self.latency_s)
            readings.append(self.detector.sample())
        return np.array(readings)

    def watch(self, frame: Array, count: int) -> Array:
        """Readings while one frame stays on the mirrors. It needs neither triggers nor light."""
        if self._watched is None or not np.array_equal(frame, self._watched):
            self.dmd.hold(self._placed(frame[None])[0])
            self._watched, self._stored = frame, None
            time.sleep(_TYPICAL_LATENCY_S if self.latency_s is None else self.latency_s)
        readings = np.array([self.detector.sample() for _ in range(count)])
        self.clipped = self.detector.clipped
        return readings

    def _brightness(self) -> float:
        sample = np.ravel(self.detector.sample())
        return float(sample[0] if self.has_second else sample.sum())

    def _measure_latency(self) -> float:
        """How long the reading takes to settle after a step from dark to half light and back."""
        half = np.broadcast_to(np.arange(self.shape[1]) % 2 == 0, self.shape)
        dark, lit = self._placed(pack(np.array([half & False, half])))
        self.dmd.hold(dark)
        time.sleep(_LONGEST_LATENCY_S)
        longest, clipped = 0.0, self.detector.clipped
        for frame in (lit, dark):
            before = self._brightness()
            self.dmd.hold(frame)
            start, times, values = time.perf_counter(), [0.0], [before]
            while times[-1] < _LONGEST_LATENCY_S or len(values) < 8:
                values.append(self._brightness())
                times.append(time.perf_counter() - start)
            final = np.array(values[-len(values) // 4 :])
            step, ripple = abs(final.mean() - before), float(np.ptp(final))
            if self.detector.clipped > clipped:
                raise DeviceError("the detector is clipping; lower the light or the gain")
            if not step > 4 * ripple:
                raise DeviceError(
                    "the latency cannot be measured, because a step of light gave no steady "
                    "change; check the light, or set timing.latency_ms and run spcam check"
                    + f". {self.advice}"
                    * bool(self.advice)
                )
            away = np.abs(np.array(values) - final.mean()) > max(2e-3 * step, 2 * ripple)
            longest = max(longest, times[np.flatnonzero(away)[-1] + 1])
        return 1.25 * longest + self.dmd.jitter_s

    def park(self) -> None:
        self._watched = self._stored = self._cycle = None
        self.dmd.park()

    def close(self) -> None:
        try:
            self.dmd.close()
        finally:
            self.detector.close()
