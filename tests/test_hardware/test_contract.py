"""What every DMD does with every detector, each real driver against its emulator."""

from pathlib import Path

import numpy as np
import pytest

import spcam
from spcam import hardware
from spcam.capture.benches import BenchChoice
from spcam.hardware import paired
from spcam.hardware.errors import DeviceError

from . import rigs
from .rigs import DETECTORS, DMDS, LIGHT, SCENE, SHAPE, some_frames, truth, volts, wires

PAIRS = [
    *((dmd, "arduino", "auto") for dmd in DMDS),
    *((dmd, "arduino", sync) for dmd in ("dlpc900", "alp") for sync in ("detector", "computer")),
    *(("alp", meter, "auto") for meter in DETECTORS if meter != "arduino"),
    ("dlpc900", "pm101", "auto"),
    ("dlpc900", "nidaq", "auto"),
    ("projector", "nidaq", "auto"),
    ("projector", "keithley2000", "auto"),
]
every = pytest.mark.parametrize(("dmd", "detector", "sync"), PAIRS)


def test_the_suite_covers_every_driver():
    assert {section["driver"] for section in DMDS.values()} == set(paired.DMDS)
    assert {section["driver"] for section in DETECTORS.values()} == set(paired.DETECTORS)


@every
def test_a_capture_gives_the_in_process_picture_run_after_run(dmd, detector, sync):
    plan, emulated = spcam.Plan(SHAPE, 0.25), wires(dmd, detector, sync=sync)
    expected = spcam.acquire(plan, spcam.simulated_bench(SCENE, LIGHT))
    with emulated.open() as bench:
        for batch in (None, 7):
            run = spcam.acquire(plan, bench, batch=batch)
            run = spcam.Run(plan, volts(run.readings, emulated))
            assert np.allclose(run.readings, expected.readings, atol=1e-6) and emulated.dmd.safe
    assert np.allclose(spcam.reconstruct(run).image, spcam.reconstruct(expected).image, atol=1e-5)
    # A named meter's first reading is taken twice. A board that prints reads all the time.
    again = DETECTORS[detector].get("model", "generic") != "generic"
    assert emulated.rig.light.shown == 2 * plan.frame_count + again or "lines" in detector
    assert not (hasattr(emulated.port, "line") and emulated.port.line.overflowed)
    bench.close()
    assert emulated.dmd.closed and emulated.port.closed


@every
def test_a_clipped_reading_is_marked(dmd, detector, sync):
    frames = some_frames(3)
    frames[1] = True
    with wires(
        dmd, detector, sync=sync, light=LIGHT | {"lamp": {"photocurrent_a": 6.0}}
    ).open() as bench:
        assert (
            np.isnan(bench(frames).reshape(3, -1).sum(axis=1)).tolist() == [False, True, False]
            and bench.clipped == 1
        )


@every
@pytest.mark.parametrize("ending", [spcam.BenchError, KeyboardInterrupt])
def test_mirrors_are_left_safe_when_the_detector_goes_or_on_ctrl_c(dmd, detector, sync, ending):
    emulated = wires(dmd, detector, sync=sync)

    def mishap(done):
        assert not emulated.dmd.safe
        emulated.unplug_detector()
        if ending is KeyboardInterrupt:
            raise KeyboardInterrupt

    with emulated.open() as bench:
        with pytest.raises(ending):
            spcam.acquire(spcam.Plan(SHAPE), bench, batch=6, progress=mishap)
        assert emulated.dmd.safe


@pytest.mark.parametrize("dmd", ["dlpc900", "alp"])
def test_more_frames_than_the_devices_hold(dmd):
    frames = some_frames(430)
    with wires(dmd, layout={"flip_x": True, "invert": True, "diamond": True}).open() as bench:
        assert np.allclose(bench(frames), truth(frames))


def test_delay_frames_undoes_a_late_detector():
    emulated, frames = wires("alp", delay_frames=1), some_frames(20)
    on_time = emulated.rig.on_triggers
    emulated.rig.on_triggers = lambda readings, period: on_time(np.roll(readings, 1, 0), period)
    with emulated.open() as bench:
        assert np.allclose(bench(frames), truth(frames))


def test_a_projectors_latency_is_measured(monkeypatch):
    monkeypatch.setattr(paired, "_LONGEST_LATENCY_S", 0.15)
    monkeypatch.setitem(DMDS, "slow", DMDS["projector"] | {"refresh_hz": 100})
    frames = some_frames(5)
    with wires("slow", "pm101", latency_ms=-1).open() as bench:
        assert np.allclose(bench(frames), truth(frames)) and bench.latency_s > 0.02
    with (
        wires("slow", "pm101", latency_ms=-1, scene=0 * SCENE).open() as bench,
        pytest.raises(DeviceError, match="latency cannot be measured"),
    ):
        bench(frames)


@pytest.mark.parametrize(
    ("dmd", "timing", "words"),
    [
        ("dlpc900", {"exposure_us": 100}, "at least 105"),
        ("dlpc900", {"exposure_us": 600}, "longer than the exposure"),
        ("alp", {"dark_us": 10}, "44 or more"),
    ],
)
def test_impossible_timing_is_named(dmd, timing, words):
    with wires(dmd, **timing).open() as bench, pytest.raises(DeviceError, match=words):
        bench(some_frames(1))


@pytest.mark.parametrize(
    "path", sorted(Path(hardware.__file__).parent.glob("examples/*.toml")), ids=lambda p: p.stem
)
def test_the_example_files_work_on_emulators(path, tmp_path, monkeypatch):
    monkeypatch.setattr(paired, "_LONGEST_LATENCY_S", 0.15)
    assert BenchChoice.of(path).light is None
    (tmp_path / "b.toml").write_text(path.read_text().replace("# emulate", "emulate"))
    with spcam.open_bench(SHAPE, tmp_path / "b.toml") as bench:
        dark, bright = bench(np.arange(2)[:, None, None] > np.zeros(SHAPE)).reshape(2, -1).sum(1)
    assert bright > 20 * dark > 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dmd": {"driver": "dlp"}}, "one of dlpc900, alp, projector"),
        ({"dmd": {"driver": "alp", "modle": "xga"}}, "did you mean dmd.model"),
        ({"detector": {"driver": "arduino", "port": 3}}, "detector.port must be text"),
        ({"detector": {"driver": "arduino"}}, "set detector.port"),
        ({"detector": {"driver": "arduino", "port": "no-such-port"}}, "cannot open no-such-port"),
        ({"detector": {"driver": "scpi"}, "timing": {"sync": "dmd"}}, "no trigger"),
        ({"detector": {"driver": "nidaq"}, "timing": {"sync": "detector"}}, "cannot step"),
        ({"detector": {"driver": "nidaq"}}, "set detector.port"),
        ({"layuot": {}}, "did you mean layout"),
        ({"emulate": "lab", "layout": {"block": 200}}, "do not fit"),
        ({"emulate": "lab", "layout": {"top": 5000}}, "not within"),
    ],
)
def test_a_bad_bench_file_is_named(change, words):
    with pytest.raises(spcam.SpcamError, match=words):
        spcam.open_bench(SHAPE, rigs.setup().to_sections() | change)
