"""Meters' habits, boards that print, and the drivers that go through a maker's library."""

import inspect
import sys
import time
from contextlib import closing
from pathlib import Path
from threading import Event, Thread
from types import SimpleNamespace

import numpy as np
import pytest

import spcam
from spcam.hardware.detectors.lines import LinesSection
from spcam.hardware.detectors.meter import MeterSection
from spcam.hardware.detectors.ocean import OceanSection
from spcam.hardware.errors import DeviceError, require
from spcam.hardware.link.text import LineReader
from spcam.hardware.paired import Setup
from spcam.plans.devices import Device
from spcam.sim.emulators import libraries
from spcam.sim.emulators.faults import Faults, Line, LoopPort
from spcam.sim.emulators.meter import MeterEmulator
from spcam.sim.emulators.terminal import Terminal

from ..helpers import correlation
from .rigs import DETECTORS, SCENE, SHAPE, some_frames, truth, volts, wires


@pytest.mark.parametrize(
    "address",
    ["USB0::0x1313::0x8078::P0001::INSTR", "GPIB0::5::INSTR", "TCPIP0::localhost::inst0::INSTR"],
)
def test_a_meter_through_the_real_pyvisa(address):
    library = f"{Path(__file__).with_name('meters.yaml')}@sim"
    meter = MeterSection(port=address, model="pm100", library=library).open()
    assert meter.name.startswith("Thorlabs") and [meter.sample(), meter.sample()] == [1.25e-3] * 2
    meter.close()
    silent = MeterSection(port=address, query="POW?", library=library, timeout_s=0.02).open()
    with pytest.raises(DeviceError, match=r"answers POW\? with nothing"):
        silent.sample()


def test_a_keithley_keeps_the_range_and_speed_that_were_set_on_it():
    for model, path in (("keithley2000", "SENS:VOLT"), ("keithley6485", "SENS:CURR")):
        emulator = MeterEmulator(model, lambda: 1.5)
        emulator.settings |= (own := {f"{path}:RANG": "2", f"{path}:NPLC": "5"})
        meter = MeterSection(model=model).open(LoopPort(Line(emulator, Faults())))
        assert meter.sample() == 1.5 and own.items() <= emulator.settings.items()


@pytest.mark.parametrize("is_stated", [True, False])
def test_the_timeout_follows_the_averaging(is_stated):
    emulator = MeterEmulator("pm101", lambda: 1e-3)
    emulator.settings["SENS:AVER"] = "400"
    port = LoopPort(Line(emulator, Faults()))
    meter = MeterSection(model="pm101", averaging=400 * is_stated, timeout_s=0.02).open(port)
    write, read, ready = port.write, port.read, [0.0]

    def slow_write(data):
        ready[0] = time.monotonic() + 0.1 if data.startswith(b"READ") else ready[0]
        write(data)

    port.write = slow_write
    port.read = lambda count: read(count) if time.monotonic() > ready[0] else b""
    assert meter.sample() == 1e-3


class Printing:
    """A port on which these lines come round and round, one for each read that waits."""

    in_waiting = 0

    def __init__(self, *lines):
        self._lines, self._count = lines, 0

    def read(self, count):
        self._count += 1
        return self._lines[self._count % len(self._lines)]

    def close(self):
        pass


@pytest.mark.parametrize(
    ("lines", "section", "value"),
    [
        ([b"512\r\n"], {}, 512),
        ([b"A0 = 2.5V\n"], {}, 2.5),
        ([b"1200,-1.5e-3\r"], {"column": 1}, -1.5e-3),
        ([b"10\n", b"20\n"], {"samples": 4}, 15),
        ([*[b"7\n"] * 5, b"7 7\n", b"error\n"], {"samples": 20}, 7),
        ([b"1023\n"], {"full_scale": 1023}, np.nan),
    ],
)
def test_what_boards_print(lines, section, value):
    board = LinesSection(**section).open(Printing(*lines))
    assert np.array_equal(board.sample(), value, equal_nan=True) and board.clipped == np.isnan(
        value
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"", "is silent"),
        (b"\xfe\x80x\n", "check detector.baud"),
        (b"1,2\n", "set detector.column"),
    ],
)
def test_a_board_that_prints_no_reading_is_named(line, words):
    with pytest.raises(DeviceError, match=words):
        LinesSection(timeout_s=0.01).open(Printing(line))


def test_a_spectrometer_gives_a_cube_with_its_wavelengths(monkeypatch):
    monkeypatch.setitem(DETECTORS, "ocean", {"driver": "ocean", "from_nm": 500, "bands": 16})
    with wires("alp", "ocean", latency_ms=0).open() as bench:
        run = spcam.acquire(spcam.Plan(SHAPE, 1), bench)
    cube, nm = spcam.reconstruct(run).image, np.array(run.bench["wavelengths_nm"])
    assert cube.shape == (*SHAPE, 16) and 500 < nm[0] < nm[-1] < 800
    assert correlation(cube, SCENE[..., None] * np.exp(-(((nm - 550) / 120) ** 2))) > 0.97


@pytest.mark.parametrize("detector", ["nidaq", "nidaq-averaging"])
def test_a_card_at_20_000_frames_a_second_counts_its_triggers(detector):
    timing, frames = {"exposure_us": 40, "dark_us": 44, "settle_us": 4}, some_frames(300)
    if detector == "nidaq":
        timing |= {"exposure_us": 6, "settle_us": 2}
    with wires("alp", detector, faults=Faults(triggers=0.001, seed=3), **timing).open() as bench:
        assert np.allclose(bench(frames), truth(frames))
    with (
        wires("alp", detector, faults=Faults(triggers=0.2), **timing).open() as bench,
        pytest.raises(DeviceError, match=r"counted \d+ triggers for 300"),
    ):
        bench(frames)


def test_the_stand_ins_have_the_real_libraries_signatures():
    import nidaqmx
    import pyvisa
    from nidaqmx.error_codes import DAQmxErrors
    from nidaqmx.task import InStream, Timing
    from nidaqmx.task.collections import AIChannelCollection
    from nidaqmx.task.triggering import StartTrigger, Triggers
    from seabreeze.spectrometers import Spectrometer

    card = [nidaqmx.Task, Timing, AIChannelCollection, StartTrigger, Triggers, InStream]
    visa = [pyvisa.ResourceManager, pyvisa.resources.MessageBasedResource]
    for ours, theirs in (
        (libraries.DaqCard, card),
        (libraries.Spectrometer, [Spectrometer]),
        (libraries.VisaResource, visa),
    ):
        methods = [
            name for name, _ in inspect.getmembers(ours, inspect.isfunction) if name[0] != "_"
        ]
        for name in methods:
            real = next(getattr(kind, name) for kind in theirs if hasattr(kind, name))
            known = [each for each in inspect.signature(real).parameters if each != "self"]
            own = list(inspect.signature(getattr(ours, name)).parameters.values())[1:]
            in_order = [each.name for each in own if each.kind == each.POSITIONAL_OR_KEYWORD]
            assert known[: len(in_order)] == in_order and {each.name for each in own} <= set(
                known
            ), name
    for kind, names in {
        Timing: [
            "samp_clk_max_rate",
            "delay_from_samp_clk_delay",
            "delay_from_samp_clk_delay_units",
        ],
        StartTrigger: ["retriggerable", "delay", "delay_units"],
        InStream: ["input_buf_size", "total_samp_per_chan_acquired"],
        nidaqmx.Task: ["ai_channels", "timing", "triggers", "in_stream", "devices"],
        nidaqmx.system.Device: ["product_type"],
        Spectrometer: ["model", "max_intensity", "integration_time_micros_limits"],
    }.items():
        assert all(isinstance(getattr(kind, name), property) for name in names)
    assert DAQmxErrors.SAMPLES_NOT_YET_AVAILABLE == -200284
    assert pyvisa.constants.StatusCode.error_timeout == -1073807339


def test_a_board_whose_clock_is_fast_still_steps_the_dmd():
    frames, timing = some_frames(4), {"sync": "detector", "exposure_us": 20_000}
    with wires(faults=Faults(fast=0.01), **timing).open() as bench:
        assert np.allclose(bench(frames), truth(frames))
    with (
        wires(faults=Faults(fast=0.05), **timing).open() as bench,
        pytest.raises(DeviceError, match="counted 1 triggers"),
    ):
        bench(frames)


def test_a_dlpc900_that_refuses_the_first_stop_works():
    emulated, frames = wires(), some_frames(3)
    emulated.dmd.stops_only_patterns = True
    with emulated.open() as bench:
        assert np.allclose(bench(frames), truth(frames))


@pytest.mark.parametrize(
    ("detector", "backlog"), [("lines", 256), ("lines", 8192), ("ocean", 50), ("lines-asked", 0)]
)
def test_what_a_device_holds_back_is_never_a_later_frames_reading(detector, backlog):
    frames, emulated = some_frames(5), wires("alp", detector, faults=Faults(backlog=backlog))
    with emulated.open() as bench:
        assert np.allclose(volts(bench(frames), emulated), truth(frames))


def test_the_rest_of_a_dropped_line_is_no_line():
    pieces = iter([b"512\r\n5", b"1", b"2\r", b"\n513\r\n51", b"", b"4\n515\n"])
    lines = LineReader(SimpleNamespace(read=lambda wait=True: next(pieces)))
    assert lines.drop() and lines.line(np.inf) == "513"
    assert lines.drop() and lines.line(np.inf) == "515"


def test_a_slow_sketch_gets_the_time_for_each_line():
    class Slow(Printing):
        def read(self, count):
            time.sleep(0.05)
            return super().read(count)

    assert LinesSection(timeout_s=0.03, skip=3).open(Slow(b"512\r\n")).sample() == 512


def real_spectrometer(counts, curve, covered=range(4)):
    """seabreeze's own class, over a made-up device."""
    from seabreeze.spectrometers import Spectrometer

    class Device:
        model, serial_number, is_open = "SR4", "SR400001", False
        open = close = lambda self: None
        f = SimpleNamespace(
            nonlinearity_coefficients=SimpleNamespace(get_nonlinearity_coefficients=lambda: curve),
            spectrometer=SimpleNamespace(
                get_electric_dark_pixel_indices=lambda: list(covered),
                get_wavelengths=lambda: np.linspace(400, 800, len(counts)),
                get_intensities=lambda: np.array(counts, float),
                get_maximum_intensity=lambda: 65535.0,
                get_integration_time_micros_limits=lambda: (1000, 10**8),
                set_integration_time_micros=lambda _: None,
            ),
        )

    backend = SimpleNamespace(SeaBreezeDevice=Device, SeaBreezeError=RuntimeError)
    return type("Mocked", (Spectrometer,), {"_backend": backend})(Device())


@pytest.mark.parametrize("curve", [[1, -1e-7], [1, -1.6e-6, -1e-12]])
def test_saturation_is_judged_before_the_corrections(curve):
    device = real_spectrometer([2500] * 4 + [30_000, 61_000, 65_535], curve)
    wire = SimpleNamespace(from_serial_number=lambda _: device)
    bands = OceanSection(correct=True, bands=0).open(wire).sample()
    assert np.allclose(bands[:-1], device.intensities(True, True)[:-1]) and np.isnan(bands[-1])


def test_a_newer_spectrometer_is_found_with_the_other_back_end(monkeypatch):
    from seabreeze import backends, spectrometers

    device = real_spectrometer([1] * 8, [1])

    def backend():
        seen = [device] * (backends.BackendConfig.requested == "pyseabreeze")
        return SimpleNamespace(SeaBreezeAPI=lambda: SimpleNamespace(list_devices=lambda: seen))

    monkeypatch.setattr(backends, "get_backend", backend)
    monkeypatch.setattr(backends.BackendConfig, "requested", "cseabreeze")
    monkeypatch.setattr(spectrometers.Spectrometer, "from_serial_number", lambda _: device)
    assert OceanSection().open().name == "Ocean SR4"
    with pytest.raises(DeviceError, match="cseabreeze sees none; pyseabreeze sees SR400001"):
        OceanSection(port="other").open()


@pytest.mark.parametrize(("rate_hz", "used_hz"), [(6000, 6000), (250_000, 48_000)])
def test_a_small_usb_card_gets_the_computers_sync_and_its_own_clock(rate_hz, used_hz, monkeypatch):
    monkeypatch.setitem(DETECTORS, "small", DETECTORS["nidaq-averaging"] | {"rate_hz": rate_hz})
    emulated, frames = wires("alp", "small"), some_frames(3)
    emulated.port.devices[0].product_type, emulated.port.samp_clk_max_rate = "USB-6009", 48_000
    with emulated.open() as bench:
        assert np.allclose(bench(frames), truth(frames)) and emulated.port.rate_hz == used_hz
    insisting = wires("alp", "small", sync="dmd")
    insisting.port.devices = emulated.port.devices
    with pytest.raises(DeviceError, match=r"USB-6009 cannot .* timing\.sync"):
        insisting.open()


@pytest.mark.parametrize(("detector", "words"), [("nidaq", '"rse"'), ("lines", "2.45 V")])
def test_a_check_that_sees_no_light_gives_the_detectors_advice(detector, words):
    with wires(
        "alp", detector, scene=0 * SCENE + 1e-9, light={"adc": {"bits": 10}}
    ).open() as bench:
        assert words in spcam.check_bench(bench).problems[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("model", "baud"), [("pm101", 0), ("keithley6485", 19_200)])
def test_an_asrl_address_gets_the_baud_and_the_ending_of_a_serial_port(model, baud):
    import termios

    terminal, emulator, stop = Terminal(None), MeterEmulator(model, lambda: 2e-3), Event()

    def serve():
        while not stop.is_set():
            terminal.write(emulator.receive(terminal.read()))

    (thread := Thread(target=serve)).start()
    try:
        section = MeterSection(f"ASRL{terminal.name}::INSTR", model, baud, library="@py")
        with closing(section.open()) as meter:
            speed = termios.tcgetattr(terminal._far)[4]
            assert meter.sample() == 2e-3 and speed == getattr(termios, f"B{baud or 115_200}")
    finally:
        stop.set(), thread.join(), terminal.close()


def test_a_usb_meter_names_what_keeps_it_from_opening(monkeypatch):
    section = MeterSection(port="USB0::0x1313::0x8078::P1::INSTR", model="pm100", library="@py")
    with pytest.raises(DeviceError, match="TLPM"):
        section.open(SimpleNamespace(open_resource=lambda *_, **__: 1 / 0))
    monkeypatch.setitem(sys.modules, "usb.core", None)
    with pytest.raises(DeviceError, match="pip install pyusb"):
        section.open()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "needs Maker; run: pip install Maker"),
        ("import six_or_so", "six_or_so, which it needs, is not; run: pip install six_or_so"),
        ("raise OSError('no maker.dll')", r"does not load \(no maker\.dll\)"),
    ],
)
def test_a_failed_import_names_its_cause(source, words, tmp_path, monkeypatch):
    if source:
        (tmp_path / "makers_library.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(DeviceError, match=words):
        require("makers_library", "Maker")


@pytest.mark.parametrize(("layout", "rows"), [({}, 1128), ({"diamond": False}, 600)])
def test_a_bench_file_has_one_layout_for_export_and_capture(layout, rows):
    dmd = {"driver": "projector", "width": 912, "height": 1140}
    file = {"dmd": dmd, "detector": DETECTORS["lines"], "layout": layout}
    captured = Setup.from_sections(file).layout
    assert captured == Device.of(file, None, SHAPE).layout
    assert np.sum(captured.owners(SHAPE, (1140, 912))[0] >= 0) == rows


def test_an_answer_that_comes_too_late_is_never_another_frames():
    emulated = wires("alp", "lines-asked")
    with emulated.open() as bench:
        emulated.port.line._busy_until = time.monotonic() + 1.5 * bench.detector._patience_s
        with pytest.raises(DeviceError, match="stopped printing"):
            bench(some_frames(3))
