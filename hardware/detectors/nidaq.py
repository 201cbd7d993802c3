"""An analogue input of a National Instruments card, triggered by the DMD, through NI-DAQmx."""

import re
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.hardware.devices import Detector, DetectorSection, Timing
from spcam.hardware.errors import BatchLost, DeviceError, calling, require
from spcam.hardware.frames import Array
from spcam.hardware.sections import choice, number

_TIMED_OUT = -200284  # some of the samples have not been acquired
#: These take PFI only as a start trigger or for a counter.
_NO_CLOCK = re.compile(r"USB-600[012389]")
_USUAL_RATE_HZ = 250_000
_IN_BLOCKS = (
    ". A USB card delivers samples in blocks, late; raise detector.timeout_s, or set timing.sync "
    "to computer"
)
_FLOATING = (
    "An NI input is differential by default, so a photodiode from AI to ground leaves its other "
    'side floating. Set detector.terminal = "rse" for that.'
)


def _calling(doing: str) -> AbstractContextManager[None]:
    remedy = (
        "check detector.port, trigger and range_v in NI MAX, and that the card can be triggered"
    )
    return calling(f"the NI card failed to {doing}", remedy)


@dataclass(frozen=True)
class NidaqSection(DetectorSection):
    """The `port` is the input, such as "Dev1/ai0"."""

    triggers = True

    #: A second detector's input, on the same card.
    second_port: str = ""
    #: The terminal that gets the DMD's trigger output.
    trigger: str = "PFI0"
    range_v: float = number(10, 1e-3, 1e3)
    terminal: str = choice("default", "rse", "nrse", "diff", "pseudo_diff")
    #: Conversions averaged in one reading, at this rate. More than one needs a card that can be
    #: triggered again, such as the X series.
    samples: int = number(1, 1, 10**4)
    rate_hz: float = number(_USUAL_RATE_HZ, 1, 10**9)
    timeout_s: float = number(1.0, 1e-3, 600)

    def open(self, wire: Any = None) -> Detector:
        if not self.port:
            raise DeviceError('the NI card has no input; set detector.port, as in "Dev1/ai0"')
        return Nidaq(wire or require("nidaqmx", "nidaqmx").Task, self)

    def reading_seconds(self, singly: bool) -> float:
        return 0.002 + self.samples / self.rate_hz if singly else 0.0


class Nidaq(Detector):
    """The card's task goes on after the last frame, so that a stray trigger is counted too."""

    capacity = 2**16

    def __init__(self, new_task: Any, section: NidaqSection) -> None:
        self._constants = require("nidaqmx.constants", "nidaqmx")
        self._new_task, self._section, self._task = new_task, section, None
        self.name, self.full_scale = f"NI {section.port}", section.range_v
        self._count, self._period_s, self.has_second = 0, 0.0, bool(section.second_port)
        self.advice = _FLOATING if section.terminal == "default" else ""
        self._rate_hz, self._is_clocked, task = section.rate_hz, False, self._renew()
        with _calling("tell its model"):
            self._model = " ".join(str(each.product_type) for each in task.devices)
        if _NO_CLOCK.search(self._model):
            self.lacks_triggers = f"an NI {self._model} cannot take triggers as its sample clock"

    def _renew(self) -> Any:
        self.close()
        section, self._count, self._is_clocked = self._section, 0, False
        with _calling("open its input"):
            task = self._new_task()
            try:
                terminal = self._constants.TerminalConfiguration[section.terminal.upper()]
                for port in filter(None, (section.port, section.second_port)):
                    task.ai_channels.add_ai_voltage_chan(
                        port,
                        terminal_config=terminal,
                        min_val=-section.range_v,
                        max_val=section.range_v,
                    )
            except BaseException:
                task.close()
                raise
        self._task = task
        return task

    def _readings(self, volts: Any) -> Array:
        """With two inputs, the library gives one list for each."""
        each = np.reshape(volts, (*np.shape(volts)[:-1], -1, self._section.samples))
        clipped = (np.abs(each) >= 0.999 * self._section.range_v).any(axis=-1)
        self.clipped += int(clipped.sum())
        return np.where(clipped, np.nan, each.mean(axis=-1)).T

    def sample(self) -> float | Array:
        task = self._renew() if self._count or self._task is None else self._task
        section = self._section
        with _calling("read"):
            if section.samples > 1 and not self._is_clocked:
                if self._rate_hz == _USUAL_RATE_HZ:  # which a small card does not reach
                    self._rate_hz = min(self._rate_hz, float(task.timing.samp_clk_max_rate))
                finite = self._constants.AcquisitionType.FINITE
                task.timing.cfg_samp_clk_timing(
                    self._rate_hz, sample_mode=finite, samps_per_chan=section.samples
                )
                self._is_clocked = True
            task.start()
            try:
                volts = task.read(
                    section.samples, section.timeout_s + section.samples / self._rate_hz
                )
            finally:
                task.stop()
        return self._readings(volts)[0]

    def arm(self, count: int, timing: Timing, lead: bool) -> None:
        section, kinds = self._section, self._constants.AcquisitionType
        if (
            needed := timing.settle_us + 1e6 * section.samples / section.rate_hz
        ) > timing.exposure_us:
            raise DeviceError(
                f"settling and {section.samples} samples take {needed:.0f} us, longer than the "
                "exposure; lower timing.settle_us or detector.samples, or raise timing.exposure_us"
            )
        task, seconds = self._renew(), self._constants.DigitalWidthUnits.SECONDS
        self._count, self._period_s = count, timing.period_us / 1e6
        device = section.port.strip("/").partition("/")[0]
        source = section.trigger if "/" in section.trigger else f"/{device}/{section.trigger}"
        with _calling("wait for triggers"):
            if section.samples == 1:  # the triggers are its sample clock
                task.timing.cfg_samp_clk_timing(
                    section.rate_hz, source, sample_mode=kinds.CONTINUOUS
                )
                if timing.settle_us:
                    task.timing.delay_from_samp_clk_delay_units = seconds
                    task.timing.delay_from_samp_clk_delay = timing.settle_us / 1e6
            else:
                task.timing.cfg_samp_clk_timing(
                    section.rate_hz, sample_mode=kinds.FINITE, samps_per_chan=section.samples
                )
                start = task.triggers.start_trigger
                start.cfg_dig_edge_start_trig(source)
                start.retriggerable = True
                if timing.settle_us:
                    start.delay_units, start.delay = seconds, timing.settle_us / 1e6
            task.in_stream.input_buf_size = 1024 * (1 + count * section.samples // 512)
            task.start()

    def collect(self) -> Array:
        task, section, volts = self._task, self._section, None
        assert task is not None
        with _calling("read"):
            try:
                volts = task.read(
                    self._count * section.samples, self._count * self._period_s + section.timeout_s
                )
            except Exception as error:
                if getattr(error, "error_code", None) != _TIMED_OUT:
                    raise
            time.sleep(2 * self._period_s)
            seen = task.in_stream.total_samp_per_chan_acquired / section.samples
            task.stop()
        if seen != self._count or volts is None:
            raise BatchLost(
                f"the NI card counted {seen:g} triggers for {self._count} frames; check "
                "detector.trigger, and the wire's ground and voltage level"
                + _IN_BLOCKS
                * ("USB" in self._model and seen < self._count)
            )
        return self._readings(volts)

    def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with suppress(Exception):
                task.close()
