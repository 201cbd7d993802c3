"""Stand-ins for what PyVISA, seabreeze and NI-DAQmx give a driver. Tests hold their signatures
against those of the real libraries."""

from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from spcam.hardware.frames import Array
from spcam.sim.emulators.faults import Faults, Line
from spcam.sim.emulators.rig import Rig


class _Timeout(Exception):
    def __init__(self, error_code: int) -> None:
        self.error_code = error_code


class _Plugged:
    gone = closed = False

    def _check(self) -> None:
        if self.gone or self.closed:
            raise OSError("the device has been removed")

    def close(self) -> None:
        self.closed = True


class VisaResource(_Plugged):
    """The resource manager, and the one resource that it opens."""

    timeout = 2000.0

    def __init__(self, line: Line) -> None:
        self.line, self._reply = line, b""

    def open_resource(self, resource_name: str, **kwargs: Any) -> Self:
        return self

    def clear(self) -> None:
        self._reply = b""

    def write_raw(self, message: bytes) -> int:
        self._check()
        self._reply = self.line.carry(message)  # a reply that was not read is lost
        return len(message)

    def read_raw(self) -> bytes:
        self._check()
        reply, self._reply = self._reply, b""
        if not reply:
            raise _Timeout(-1073807339)
        return reply


class Spectrometer(_Plugged):
    """It sees one broad line. The first spectrum after a pause was finished long ago, and the
    second had begun before the call. A QE Pro has older ones `buffered`, and gives those first."""

    model, max_intensity, integration_time_micros_limits = "emulated", 65535.0, (10, 10**7)
    COUNTS_PER_V, PIXELS = 5000.0, 128

    def __init__(self, rig: Rig, buffered: int = 0) -> None:
        self._rig, self._stale, self._last = rig, 0, 0.0
        self.line_shape = np.exp(-(((self.wavelengths() - 550) / 120) ** 2))
        buffer = SimpleNamespace(clear=self._clear) if buffered else None
        self.f, self._held = SimpleNamespace(data_buffer=buffer), buffered
        rig.on_hold = self._on_hold

    def _on_hold(self) -> None:
        self._stale = 2 + self._held

    def _clear(self) -> None:
        self._stale = min(self._stale, 2)

    def trigger_mode(self, mode: int) -> None:
        self._check()

    def from_serial_number(self, serial: str | None = None) -> Self:
        return self

    def integration_time_micros(self, integration_time_micros: int) -> None:
        self._check()

    def wavelengths(self) -> Array:
        return np.linspace(400, 800, self.PIXELS)

    def intensities(
        self, correct_dark_counts: bool = False, correct_nonlinearity: bool = False
    ) -> Array:
        self._check()
        self._last = self._last if self._stale else self._rig.sample()
        self._stale = max(self._stale - 1, 0)
        return np.nan_to_num(
            self.COUNTS_PER_V * self._last * self.line_shape, nan=self.max_intensity
        )


class DaqCard(_Plugged):
    """Called, it makes a new task, as `nidaqmx.Task` does."""

    def __init__(self, rig: Rig, faults: Faults) -> None:
        self._rig, self._mishap = rig, faults.triggers
        self._random = np.random.default_rng([faults.seed, 1])
        self.devices = [SimpleNamespace(product_type="PCIe-6363")]
        self.samp_clk_max_rate = 2e6
        rig.on_triggers = self._on_triggers

    def __call__(self) -> Self:
        self.closed, self._is_running, self._each, self._inputs = False, False, 0, 0
        self._volts = np.zeros((0, 2))
        self._check()
        self.ai_channels = self.timing = self
        self.triggers = SimpleNamespace(start_trigger=self)
        self.in_stream = SimpleNamespace(total_samp_per_chan_acquired=0, input_buf_size=0)
        self.retriggerable, self._source, self.rate_hz = False, "", 0.0
        return self

    def add_ai_voltage_chan(
        self, physical_channel: str, *, terminal_config: Any, min_val: float, max_val: float
    ) -> None:
        self._top, self._inputs = max_val, self._inputs + 1

    def cfg_samp_clk_timing(
        self, rate: float, source: str = "", *, sample_mode: Any, samps_per_chan: int = 1000
    ) -> None:
        if rate > self.samp_clk_max_rate or (source and "USB-600" in self.devices[0].product_type):
            raise ValueError("Requested value is not a supported value for this property.")
        self.rate_hz = rate
        self._source, self._each = source, 1 if sample_mode.name == "CONTINUOUS" else samps_per_chan

    def cfg_dig_edge_start_trig(self, trigger_source: str) -> None:
        self._source = trigger_source

    def start(self) -> None:
        self._check()
        self._is_running = self._source.endswith("/PFI0")

    def stop(self) -> None:
        self._is_running = False

    def _on_triggers(self, volts: Array, period_us: int) -> None:
        if self._is_running:
            missed, stray = self._random.random((2, len(volts))) < self._mishap
            seen = np.repeat(volts, 1 - missed + stray, axis=0)[
                : None if self._each == 1 or self.retriggerable else 1
            ]
            self._volts = np.repeat(seen, self._each, axis=0)
            self.in_stream.total_samp_per_chan_acquired = len(self._volts)

    def read(self, number_of_samples_per_channel: int, timeout: float = 10.0) -> list[Any]:
        self._check()
        count = number_of_samples_per_channel
        volts = (
            self._volts[:count] if self._source else np.tile(self._rig.sample_both(), (count, 1))
        )
        if len(volts) < count:
            raise _Timeout(-200284)
        each = np.nan_to_num(volts, nan=self._top).T.tolist()
        return each if self._inputs == 2 else each[0]
