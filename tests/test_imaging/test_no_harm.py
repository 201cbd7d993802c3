"""Healthy readings are left alone, and the picture says how good it is."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam import InputError, Plan
from spcam.imaging import calibration
from spcam.plans.designs import DESIGNS
from spcam.plans.designs.base import CameraDesign

from ..faults import Case
from ..helpers import correlation, kinds, light
from ..targets import TARGETS, target

SIGNS, REAL = hadamard(1024), Path("../shared/recordings").absolute()
SCENE = spcam.load_scene("camera", 32)


@cache
def pair_frames():
    on = SIGNS.reshape(-1, 32, 32) > 0
    return np.stack([on, ~on], axis=1).reshape(-1, 32, 32)


def plain(readings):
    return (SIGNS @ (readings[::2] - readings[1::2])).reshape(32, 32) / 1024


def pictured(readings, effort="fast", **options):
    return spcam.reconstruct(spcam.load_recording(readings, "hadamard", 32, **options), effort)


def is_left_alone(result):
    """A note may say that noise went below zero, or that another pairing fits too."""
    return not result.warnings and set(kinds(result)) <= {"negative", "pairing"}


@pytest.mark.parametrize("bench", ["lab", "typical"])
@pytest.mark.parametrize("name", TARGETS)
def test_a_target_in_pairs_is_left_alone(name, bench):
    scene = target(name, 32, seed=len(bench))
    readings = spcam.simulated_bench(scene, bench)(pair_frames())
    result = pictured(readings)
    assert result.run.pairing == "interleaved" and is_left_alone(result)
    assert correlation(result.image, scene) > correlation(plain(readings), scene) - 0.01


@pytest.mark.parametrize("design", ["auto", "banded"])
@pytest.mark.parametrize("name", TARGETS)
def test_a_target_under_a_plan_is_left_alone(name, design):
    scene = target(name, 32, seed=len(design))
    run = spcam.acquire(Plan(32, 1, design=design), spcam.simulated_bench(scene, "lab"))
    result = spcam.reconstruct(run, "fast")
    assert kinds(result) == [] and correlation(result.image, scene) > 0.9


def test_where_two_pairings_fit_the_usual_one_stands_and_the_other_is_named():
    scene = np.zeros((32, 32))
    scene[22:25, 6:9] = 1
    result = pictured(light(pair_frames(), scene))
    assert np.allclose(result.image, scene) and not result.warnings
    assert '`pairing="halves"`' in result.notes[0]


def test_a_scene_that_is_one_pattern_is_no_outlier():
    scene = 0.1 + (SIGNS[260].reshape(32, 32) > 0)
    result = pictured(spcam.simulated_bench(scene, "lab")(pair_frames()[::2]), pairing="single")
    assert kinds(result) == ["pattern"] and not result.warnings
    assert correlation(result.image, scene) > 0.99


@pytest.mark.parametrize("design", ["banded", "auto", "recording in pairs"])
def test_a_healthy_run_is_calibrated_once(design, monkeypatch):
    case = Case("healthy", design, "typical", ratio=2 if "pairs" in design else 0.5)
    source, fits, fit = case.source(case.readings(case.picture())), [], calibration.fit_model
    monkeypatch.setattr(calibration, "fit_model", lambda *a, **k: fits.append(1) or fit(*a, **k))
    spcam.reconstruct(source, "preview")
    assert len(fits) == 1


def levelling_off(random):
    """Counts whose edge loss ends at a half, and has a part for each pattern that nobody knows."""
    frames = pair_frames()
    down, across = (np.diff(frames, axis=k).mean(axis=(1, 2)) for k in (1, 2))
    plateau = np.exp(-((down / 0.3) ** 2) - (across / 0.12) ** 2)
    passed = 0.5 + 0.5 * plateau * np.repeat(random.uniform(0.85, 1.15, 1024), 2)
    half = SCENE.sum() / 2
    signal = light(frames, SCENE) - half
    return random.poisson(10 * np.maximum(half * passed + signal, 0)).astype(float)


def test_a_loss_that_levels_off_is_no_fault(random):
    result = pictured(levelling_off(random), "best")
    assert is_left_alone(result) and correlation(result.image, SCENE) > 0.93


def test_the_preview_is_the_plain_picture():
    readings = spcam.simulated_bench(SCENE, {"optics": {"edge_loss": 0.4}})(pair_frames())
    result = pictured(readings, "preview")
    assert result.edge_loss > 0.3 and correlation(result.image, plain(readings)) > 0.9999


def test_a_doubtful_pair_is_weighed_down_and_kept(random):
    readings = light(pair_frames(), SCENE) + random.normal(0, 0.2, 2048)
    readings[1400] += 2.6
    stated = spcam.problem(spcam.load_recording(readings, "hadamard", 32))
    lengths = np.linalg.norm(stated.operator @ np.eye(1024), axis=1)
    assert not stated.findings and len(lengths) == 1024 and lengths[700] < 0.5 * np.median(lengths)


@pytest.mark.parametrize(("fault", "kind"), [("late", "delay"), ("outliers", "outliers")])
def test_without_repair_nothing_is_moved_or_left_out(fault, kind):
    case = Case(fault, side=32, ratio=1)
    run = case.source(case.spoilt(SCENE, case.readings(SCENE)))
    result = spcam.reconstruct(run, "preview", repair=False)
    (finding,) = (each for each in result.findings if each.kind == kind)
    assert finding.is_warning and "not repaired" in finding.message
    assert len(spcam.problem(run, repair=False).values) == 1024
    mended = spcam.reconstruct(run, "preview")
    assert correlation(result.image, SCENE) < 0.9 < correlation(mended.image, SCENE)


def test_no_repair_on_the_command_line(cli):
    case = Case("late")
    spcam.save_plan(case.plan(), "plan.json")
    np.savetxt("r.txt", case.spoilt(case.picture(), case.readings(case.picture())))
    line = "reconstruct r.txt --plan plan.json --effort preview --strict"
    assert cli(line)[0] == 0
    status, _, errors = cli(f"{line} --no-repair")
    assert status == 1 and "late; that was not repaired" in errors


def test_reconstruct_solves_the_problem():
    run = spcam.acquire(Plan(32, 0.5), spcam.simulated_bench(SCENE, "typical"))
    stated = spcam.problem(run)
    result = spcam.reconstruct(stated, "fast")
    assert result.run is run and np.array_equal(result.image, spcam.reconstruct(run, "fast").image)
    with pytest.raises(InputError, match="changed or made by hand"):
        spcam.reconstruct(replace(stated, values=2 * stated.values))
    with pytest.raises(InputError, match="repaired already"):
        spcam.reconstruct(stated, repair=False)


@pytest.mark.parametrize("design", ["banded", "hadamard"])
def test_progress_rises_to_the_end(design):
    run, shares = spcam.acquire(Plan(32, design=design), spcam.simulated_bench(SCENE, "lab")), []
    spcam.reconstruct(run, progress=shares.append)
    assert shares == sorted(shares) and shares[0] > 0 and shares[-2] > 0.9 and shares[-1] == 1
    assert np.diff(shares).max() < 0.1


def test_a_long_reconstruction_shows_a_bar(cli, monkeypatch):
    assert "Reconstructing" not in cli("simulate --size 16 --effort preview")[2]
    monkeypatch.setattr("spcam.cli.display.SLOW_S", -1)
    assert "100/100" in cli("simulate --size 16 --effort fast")[2].partition("Reconstructing")[2]


@pytest.mark.parametrize("effort", ["preview", "best"])
def test_noise_is_never_zero_where_nothing_is_spare(effort, random):
    masks = random.choice([-1.0, 1.0], (120, 1024))
    readings = masks.sum(axis=1) + random.normal(0, 2, 120)
    result = spcam.reconstruct(spcam.load_recording(readings, masks, 32), effort)
    assert result.noise > 0
    if effort == "best":
        assert result.noise == pytest.approx(2, rel=0.3) and result.image.std() < 0.02


def test_a_white_card_gets_no_speckle():
    for seed in range(4):
        bench = spcam.simulated_bench(np.ones((32, 32)), "typical", seed)
        result = spcam.reconstruct(spcam.acquire(Plan(32, 0.5, seed=seed), bench))
        assert result.image.std() < 0.03 * bench.scale and not result.warnings


def test_the_error_grows_when_the_picture_is_poor(random):
    values, noise = SIGNS @ SCENE.ravel(), random.normal(size=1024)
    scrambled = np.append(values[0], random.permutation(values[1:]))
    for readings in (values + noise, values + 6 * noise, scrambled):
        result = pictured(readings, "best")
        assert 0.5 < result.error / np.std(result.image - SCENE) < 3


@pytest.mark.skipif(not REAL.is_dir(), reason=f"the real recordings are not in {REAL}")
def test_a_real_photon_counter_is_left_alone():
    brief, long = (np.load(path).ravel() * 1.0 for path in sorted(REAL.glob("photon-counter/*")))
    best, preview = pictured(brief, "best"), pictured(long, "preview")
    assert is_left_alone(best) and is_left_alone(preview)
    assert correlation(best.image, plain(long)) > 0.88
    assert correlation(preview.image, plain(long)) > 0.99


def spoilt_and_scene(case):
    scene = case.picture()
    source = case.source(case.spoilt(scene, case.readings(scene)))
    return spcam.reconstruct(source, "fast"), scene


def test_a_first_reading_that_is_too_low_is_no_delay():
    """Any other reading in its place would leave less negative light."""
    result, scene = spoilt_and_scene(Case("bent", "recording", "ideal", "board", 32, 1, 379))
    assert "delay" not in kinds(result) and correlation(result.image, scene) > 0.9


def test_a_delay_is_found_though_it_cuts_off_the_last_references():
    result, scene = spoilt_and_scene(Case("late", "banded", "counting", "chart", 64, 0.25, 650))
    assert "delay" in kinds(result) and correlation(result.image, scene) > 0.85


def test_a_loss_beyond_any_bench_is_a_warning():
    result, _ = spoilt_and_scene(Case("ac", "recording", "counting", "cross", 64, 1, 697))
    assert result.warnings


@pytest.mark.skipif(not REAL.is_dir(), reason=f"the real recordings are not in {REAL}")
def test_a_real_chart_has_edge_loss_and_one_dropout():
    path = next(REAL.glob("walsh-pairs/usaf1*"))
    result = spcam.reconstruct(spcam.load_recording(path, "walsh", 64, order="zigzag"), "fast")
    assert 0.25 < result.edge_loss < 0.45 and len(result.warnings) == 1
    assert kinds(result)[0] == "outliers" and set(kinds(result)[1:]) <= {"step"}  # its lamp jumps
    assert set(range(8172, 8180)) <= set(result.findings[0].frames) <= set(range(8170, 8180))


def test_a_new_design_of_dark_frames_is_not_taken_for_half_on(monkeypatch):
    @dataclass(frozen=True)
    class Lines(CameraDesign):
        rows: int = 32

        @classmethod
        def resolve(cls, request):
            return cls(request.shape)

        def frames(self, start, stop):
            return np.packbits(np.eye(32, dtype=bool)[start:stop, :, None].repeat(32, 2), axis=-1)

    monkeypatch.setitem(DESIGNS, "lines", Lines)
    ramp = np.linspace(0, 1, 32)[:, None] * np.ones(32)
    run = spcam.acquire(Plan(32, design="lines"), spcam.simulated_bench(ramp))
    assert spcam.psnr(ramp, spcam.reconstruct(run).image) > 40
