"""A second detector through each driver that takes one, against its emulator."""

from dataclasses import replace

import numpy as np
import pytest

import spcam
from spcam.hardware.errors import DeviceError
from spcam.hardware.link.bench import SerialBench
from spcam.hardware.link.client import Link
from spcam.hardware.link.messages import TAKES_TRIGGERS
from spcam.hardware.link.port import Port
from spcam.hardware.link.server import Server
from spcam.sim.emulators.arduino import ArduinoEmulator
from spcam.sim.emulators.faults import Faults, Line, LoopPort
from spcam.sim.emulators.wires import Wires

from .rigs import LIGHT, SCENE, SHAPE, setup, some_frames, truth

SECOND = {
    "arduino": {"second": True, "samples": 2},
    "lines": {"column": 0, "second_column": 1},
    "nidaq": {"second_port": "Dev1/ai1"},
    "nidaq-averaging": {"second_port": "Dev1/ai1"},
}


def two(kind="complement", **second):
    return spcam.simulated_bench(SCENE, LIGHT | {"second": {"kind": kind, **second}})


def opened(detector, light, **timing):
    chosen = setup("alp", detector, **timing)
    chosen = replace(chosen, detector=replace(chosen.detector, **SECOND[detector]))
    return Wires(chosen, light).open()


@pytest.mark.parametrize("sync", ["auto", "computer"])
@pytest.mark.parametrize("detector", SECOND)
def test_both_are_read_and_each_clips_by_itself(detector, sync):
    frames = some_frames(6)
    frames[3] = False
    expected = two(light=1.5)(frames)
    with opened(detector, two(light=1.5), sync=sync) as bench:
        assert np.allclose(bench(frames), expected, atol=1e-5, equal_nan=True)
    assert np.isnan(expected).sum() == bench.clipped == 1 and bench.has_second


def test_an_earlier_firmware_serves_one_pin_and_says_why_not_two(monkeypatch):
    earlier = replace(ArduinoEmulator.identity, abilities=TAKES_TRIGGERS)
    monkeypatch.setattr(ArduinoEmulator, "identity", earlier)
    with Wires(setup("alp"), spcam.simulated_bench(SCENE, LIGHT)).open() as bench:
        assert np.allclose(bench(some_frames(3)), truth(some_frames(3)), atol=1e-5)
    with pytest.raises(DeviceError, match="reads one pin"):
        opened("arduino", two())


@pytest.mark.parametrize("channels", [2, 64, 700])
def test_a_serial_line_carries_channels(channels):
    scene = SCENE[..., None] * np.linspace(1, 0.2, channels)
    light, frames = LIGHT | {"lamp": {"photocurrent_a": 6.0}}, some_frames(20)
    frames[4] = True
    server = Server(lambda shape: spcam.simulated_bench(scene, light), "test", channels=channels)
    port = Port("loop", 10**8, LoopPort(Line(server, Faults(), 4096)))
    with SerialBench(Link(port, 0.01), SHAPE) as bench:
        readings = bench(frames)
    server.close()
    assert np.array_equal(readings, spcam.simulated_bench(scene, light)(frames), equal_nan=True)
    assert np.isnan(readings[4, 0]) and np.isfinite(readings[4, -1])


@pytest.mark.parametrize("kind", ["reference", "complement"])
def test_align_and_check_show_both(kind):
    now = next(spcam.align(two(kind), seconds=0))
    assert now.contrast > 0.9 and now.second.contrast == pytest.approx(
        -(kind == "complement"), abs=0.1
    )
    found = spcam.check_bench(two(kind))
    assert (found.second, found.problems) == (kind, ())
    swapped = spcam.check_bench(lambda frames: two(kind)(frames)[:, ::-1], SHAPE, second=True)
    assert "swapped" in swapped.problems[0]
    assert "second detector has many" in spcam.check_bench(two(kind, light=9)).problems[0]
