"""The compiled firmware, under simavr, between the real driver and the simulator's light."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spcam
from spcam import hardware
from spcam.hardware.errors import DeviceError
from spcam.hardware.link.messages import Kind
from spcam.sim.emulators.dlpc900 import Dlpc900Emulator
from spcam.sim.emulators.rig import Rig

from .rigs import LIGHT, SCENE, STEP_V, setup, some_frames, truth


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    missing = [tool for tool in ("avr-gcc", "make", "cc", "g++") if not shutil.which(tool)]
    missing += [
        p for p in ("/usr/share/arduino/Arduino.mk", "/usr/include/simavr") if not Path(p).exists()
    ]
    if missing:
        (pytest.fail if os.environ.get("SPCAM_NEEDS_SIMAVR") else pytest.skip)(
            f"the firmware cannot be built and run without {', '.join(missing)}; see .ci/run"
        )
    folder = tmp_path_factory.mktemp("firmware")
    shutil.copytree(
        Path(hardware.__file__).parent / "firmware/photodiode", folder, dirs_exist_ok=True
    )
    subprocess.run(["make", "-s", "OBJDIR=out"], cwd=folder, check=True)
    source = Path(__file__).with_name("harness.c")
    subprocess.run(
        ["cc", "-O2", source, "-o", folder / "harness", "-lsimavr", "-lelf", "-lutil"], check=True
    )
    return folder


class ChipRig(Rig):
    """Sends the light and the triggers to the simulated chip."""

    def __init__(self, chip, *arguments):
        self._chip, self.tamper = chip, lambda levels, period: (levels, period)
        super().__init__(*arguments)

    def tell(self, *words):
        self._chip.stdin.write(" ".join(map(str, words)) + "\n")
        self._chip.stdin.flush()
        assert "done\n" in iter(self._chip.stdout.readline, "")

    def _millivolts(self, mirrors):
        volts = self.light.read(self._frames(mirrors))
        return np.rint(1000 * np.nan_to_num(volts, nan=5)).astype(int)

    def hold(self, mirrors):
        self.tell("hold", 0 if mirrors is None else self._millivolts(mirrors[None])[0])

    def play(self, mirrors, period_us, stepped):
        levels, period_us = self.tamper(self._millivolts(mirrors), period_us)
        self.tell("play", int(stepped), period_us, len(levels), *levels)


@pytest.fixture
def board(built):
    """Opens a DLPC900 emulator and the firmware as one bench."""
    command = [built / "harness", built / "out/photodiode.elf"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as chip:
        port = next(line for line in chip.stdout if line.startswith("port ")).split()[1]

        def connect(scene=SCENE, light=LIGHT, second=False, **timing):
            chosen = setup(**timing)
            detector = replace(chosen.detector, port=port, baud=115_200, timeout_s=0.3)
            detector = replace(detector, second=second, samples=4 // (1 + second))
            rig = ChipRig(
                chip, spcam.simulated_bench(scene, light), chosen.layout, chosen.dmd.mirrors
            )
            emulator = Dlpc900Emulator(rig, chosen.dmd.model)
            return replace(chosen, detector=detector).open(scene.shape, emulator), rig

        yield connect
        chip.kill()


def test_a_capture_through_the_firmware_gives_the_picture(board):
    scene = spcam.load_scene("camera", 32)
    plan, direct = spcam.Plan(scene.shape, 0.5), spcam.simulated_bench(scene, LIGHT)
    with board(scene)[0] as bench:
        run, expected = spcam.acquire(plan, bench), spcam.acquire(plan, direct)
    assert bench.name.endswith("spcam photodiode")
    assert np.abs(run.readings - expected.readings).max() <= 1.01 * STEP_V
    picture, wanted = (spcam.reconstruct(r).image / direct.scale for r in (run, expected))
    assert spcam.psnr(wanted, picture) > 33 and spcam.psnr(scene, picture) > 24


@pytest.mark.parametrize("sync", ["dmd", "detector", "computer"])
def test_each_sync_reads_each_frame_and_flags_clipping(board, sync):
    frames, bright = some_frames(12), LIGHT | {"lamp": {"photocurrent_a": 6.0}}
    frames[5] = True
    with board(light=bright, sync=sync)[0] as bench:
        readings = bench(frames)
    expected = spcam.simulated_bench(SCENE, bright)(frames)
    assert (
        np.allclose(readings, expected, atol=1.01 * STEP_V, equal_nan=True) and bench.clipped == 1
    )


@pytest.mark.parametrize("sync", ["dmd", "computer"])
@pytest.mark.parametrize(("millivolts", "volts"), [(1499, 307 * STEP_V), (5000, np.nan)])
def test_the_second_pin_is_read_and_clips_by_itself(board, sync, millivolts, volts):
    (bench, rig), frames = board(second=True, sync=sync), some_frames(6)
    rig.tell("beside", millivolts)
    with bench:
        expected = np.column_stack([truth(frames), np.full(6, volts)])
        assert np.allclose(bench(frames), expected, atol=1.01 * STEP_V, equal_nan=True)


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda levels, period: (levels, 400), "faster than they could be read"),
        (lambda levels, period: ([*levels, 1], period), "counted 7 triggers for 6"),
        (lambda levels, period: ([levels[0], -1, *levels[1:]], period), "unevenly"),
    ],
    ids=["overrun", "extra", "missed and extra"],
)
def test_bad_triggers_are_flagged(board, tamper, words, monkeypatch):
    monkeypatch.setattr("spcam.hardware.errors._ATTEMPTS", 1)
    bench, rig = board()
    rig.tamper = tamper
    with bench, pytest.raises(DeviceError, match=words):
        bench(some_frames(6))


@pytest.mark.parametrize("sync", ["dmd", "detector"])
def test_a_missed_trigger_repeats_the_batch_and_corruption_is_ignored(board, sync):
    (bench, rig), signs, frames = board(sync=sync), [1, -1], some_frames(6)
    rig.tamper = lambda levels, period: (
        [*levels[:3], signs.pop() * levels[3], *levels[4:]],
        period,
    )
    with bench:
        link = bench.detector._link
        link.port.write(bytes(range(256)))
        with pytest.raises(DeviceError, match="refused UPLOAD"):
            link.ask(Kind.UPLOAD, b"\x7e\x7d")
        assert np.allclose(bench(frames), truth(frames), atol=1.01 * STEP_V) and not signs


def test_the_board_steps_a_dmd_whose_clock_is_slower(board):
    (bench, rig), frames = board(sync="detector", exposure_us=20_000), some_frames(4)
    rig.tell("slow", 1.01)
    with bench:
        assert np.allclose(bench(frames), truth(frames), atol=1.01 * STEP_V)


@pytest.mark.parametrize("tag", ["BOARD_TAG=leonardo", "BOARD_TAG=mega BOARD_SUB=atmega2560"])
def test_the_sketch_builds_for_other_avr_boards(built, tag):
    folder = tag.split("=")[-1]
    subprocess.run(["make", "-s", f"OBJDIR={folder}", *tag.split()], cwd=built, check=True)
    assert (built / folder / "photodiode.hex").stat().st_size > 5000


@pytest.mark.parametrize(
    ("core", "bits"),
    [
        ("ARDUINO_ARCH_RENESAS", 14),
        ("ARDUINO_ARCH_RP2040", 12),
        ("ARDUINO_ARCH_ESP32", 12),
        ("TEENSYDUINO", 12),
        ("ARDUINO_ARCH_MEGAAVR", 10),
    ],
)
def test_the_sketch_needs_only_what_every_core_has(built, core, bits):
    """Against a header of our own: those cores and their compilers are not used here."""
    source = f'#include "photodiode.ino"\nstatic_assert(FULL_SCALE == {2**bits - 1}, "");\n'
    header = Path(__file__).with_name("Arduino.h")
    flags = ["-std=gnu++17", "-fsyntax-only", "-Wall", "-Werror", f"-D{core}", "-include", header]
    subprocess.run(["g++", *flags, "-xc++", "-"], input=source, text=True, cwd=built, check=True)
