"""The layout, the meters' dialects, the ALP's errors and the projector's window."""

import numpy as np
import pytest

from spcam.hardware.detectors.meter import MeterSection
from spcam.hardware.dmds.dlpc900_messages import reports
from spcam.hardware.dmds.projector import ProjectorSection
from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import pack, unpack
from spcam.hardware.layout import Layout
from spcam.sim.emulators.faults import Faults, Line, LoopPort
from spcam.sim.emulators.meter import MeterEmulator

from .rigs import DETECTORS, some_frames, truth, wires

FRAME = np.array([[1, 1, 0], [0, 1, 0]], bool)


def placed(**layout):
    return unpack(Layout(**layout).place(pack(FRAME[None]), (2, 3), (10, 12)), 12)[0]


def drawn(frame, down, across, top, left):
    mirrors = np.zeros((10, 12), bool)
    mirrors[top : top + 2 * down, left : left + 3 * across] = np.kron(
        frame, np.ones((down, across))
    )
    return mirrors


def test_blocks_windows_flips_inversion_and_diamonds():
    assert np.array_equal(placed(), drawn(FRAME, 4, 4, 1, 0))
    assert np.array_equal(placed(block=2, flip_x=True), drawn(FRAME[:, ::-1], 2, 2, 3, 3))
    assert np.array_equal(placed(flip_y=True, invert=True), ~drawn(FRAME[::-1], 4, 4, 1, 0))
    assert np.array_equal(placed(top=5, left=1, height=2, width=5), drawn(FRAME, 1, 1, 5, 2))
    assert np.array_equal(placed(diamond=True), drawn(FRAME, 4, 2, 1, 3))


class Script:
    """A port that expects exactly these commands, and gives these replies."""

    def __init__(self, *pairs):
        self.pairs, self._waiting = list(pairs), b""

    def write(self, data):
        expected, reply = self.pairs.pop(0)
        assert data == expected
        self._waiting += reply

    @property
    def in_waiting(self):
        return len(self._waiting)

    def read(self, count):
        data, self._waiting = self._waiting[:count], self._waiting[count:]
        return data


HELLO = (b"\n", b""), (b"*IDN?\n", b"Maker,Meter,1,2\n")


@pytest.mark.parametrize(
    ("section", "ending", "commands"),
    [
        (
            {"model": "pm101", "wavelength_nm": 633, "range": 1e-3, "averaging": 10},
            b"\n",
            "CONF:POW|SENS:POW:UNIT W|INP:FILT 0|*CLS|SENS:CORR:WAV 633|"
            "SENS:POW:RANG 0.001|SENS:AVER 10",
        ),
        (
            {"model": "keithley6485", "range": 2e-6, "averaging": 1},
            b"\r",
            "SYST:ZCH OFF|SENS:AVER OFF|SENS:MED OFF|ARM:SOUR IMM|ARM:COUN 1|TRIG:SOUR IMM|"
            "TRIG:COUN 1|FORM:ELEM READ|*CLS|SENS:CURR:RANG 2e-06|SENS:CURR:NPLC 1",
        ),
        (
            {"model": "keithley2000", "averaging": 1},
            b"\r",
            "SENS:FUNC 'VOLT:DC'|SENS:VOLT:AVER:STAT OFF|INIT:CONT OFF|SAMP:COUN 1|TRIG:SOUR IMM|"
            "TRIG:COUN 1|FORM:ELEM READ|*CLS|:SENS:VOLT:NPLC 1",
        ),
        ({"setup": "A 1; B", "ending": "crlf"}, b"\r\n", "A 1|B"),
    ],
)
def test_each_meters_exact_commands(section, ending, commands):
    hello = b"*IDN?" + ending, b"Maker,Meter,1,2\n\r"
    reading = b"READ?" + ending, b"+1.040564E-06A,+2.236299E+02,+1.380000E+02\r\n"
    checks = [(b"SYST:ERR?" + ending, b'0,"No error"\n'), hello, reading] * ("model" in section)
    setup = [(command.encode() + ending, b"") for command in commands.split("|")]
    port = Script((ending, b""), hello, *setup, *checks, reading)
    assert MeterSection(**section).open(port).sample() == 1.040564e-06 and not port.pairs


@pytest.mark.parametrize(
    ("reply", "value", "clipped"),
    [
        (b"READ?\r\n+.11E-9\r\n", 0.11e-9, 0),
        (b"+9.9E37\n", np.nan, 1),
        (b"-INF\n", np.nan, 1),
        (b"+9.91E37\n", np.nan, 0),
    ],
)
def test_echoes_and_overloads(reply, value, clipped):
    meter = MeterSection().open(Script(*HELLO, (b"READ?\n", reply)))
    assert np.array_equal(meter.sample(), value, equal_nan=True) and meter.clipped == clipped


def test_half_a_number_is_never_used_and_a_late_one_is_dropped():
    port = Script(
        *HELLO,
        (b"READ?\n", b"1.2"),
        (b"*IDN?\n", b"34E-3\nMaker,Meter,1,2\n"),
        (b"READ?\n", b"5\n"),
    )
    assert MeterSection(timeout_s=0.01).open(port).sample() == 5 and not port.pairs


def test_a_line_without_an_end_is_not_read_for_ever():
    port = Script(*HELLO)
    meter = MeterSection(timeout_s=0.01).open(port)
    port.write, port.read = (lambda data: None), (lambda count: b"1" * 100)
    with pytest.raises(DeviceError, match="no meter answers"):
        meter.sample()


@pytest.mark.parametrize(
    ("fault", "confirm"), [("lose", ""), ("repeat", ""), ("flip", "FETC?"), ("stray", "FETC?")]
)
def test_a_damaged_reply_is_asked_for_again(fault, confirm):
    line = Line(MeterEmulator("keithley2000", lambda: 1.040564e-6), Faults(**{fault: 0.002}))
    meter = MeterSection(model="keithley2000", confirm=confirm, timeout_s=0.01).open(LoopPort(line))
    assert {meter.sample() for _ in range(800)} == {1.040564e-6}


def test_a_setting_that_the_meter_refuses_is_named():
    line = Line(MeterEmulator("keithley6485", lambda: 0.0), Faults())
    with pytest.raises(DeviceError, match=r"refused a setting \(-222"):
        MeterSection(model="keithley6485", averaging=9999).open(LoopPort(line))


def test_an_amplifier_that_saturates_below_the_reference(monkeypatch):
    monkeypatch.setitem(DETECTORS, "arduino", DETECTORS["arduino"] | {"clip_v": 3.7})
    frames = some_frames(3)
    frames[1] = True
    with wires().open() as bench:
        readings = bench(frames)
    assert np.allclose(readings, truth(frames) * [1, np.nan, 1], equal_nan=True)
    assert bench.clipped == 1 and bench.full_scale == 3.7


def test_clipping_is_named_when_it_spoils_the_latency():
    light = {"lamp": {"photocurrent_a": 20.0}, "adc": {"bits": 10}}
    emulated = wires("alp", "keithley2000", light=light, latency_ms=-1)
    with emulated.open() as bench, pytest.raises(DeviceError, match="clipping"):
        bench(some_frames(1))


@pytest.mark.parametrize("sent", range(1, 8))
def test_a_dlpc900_opens_after_a_program_died_within_an_upload(sent):
    emulated, frames = wires(), some_frames(2)
    for report in reports(0, 1, 0x1A2B, bytes(506))[:sent]:
        emulated.dmd.write(b"\0" + report)
    with emulated.open() as bench:
        assert np.allclose(bench(frames), truth(frames))


def test_the_alps_errors_are_named_and_it_prints_nothing(capsys):
    emulated = wires("alp")
    with emulated.open() as bench:
        emulated.dmd.unplugged = True
        with pytest.raises(DeviceError, match="the ALP failed to load frames"):
            bench(some_frames(1))
    assert not capsys.readouterr().out


def test_the_projectors_window_shows_only_black_and_white(monkeypatch, random):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    import pygame

    with pytest.raises(DeviceError, match="the screens are: 0 is 1024 x 768"):
        ProjectorSection().open()
    projector = ProjectorSection(display=0, width=1024, height=768).open()
    frame = random.random((768, 1024)) < 0.5
    projector.hold(pack(frame))
    screen = pygame.surfarray.array3d(pygame.display.get_surface())
    projector.close()
    assert np.array_equal(screen, np.broadcast_to(255 * frame.T[:, :, None], screen.shape))
