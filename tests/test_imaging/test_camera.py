"""From scene to picture, through binary frames and a bench that is not ours."""

from dataclasses import replace

import numpy as np
import pytest

import spcam
from spcam import Plan, acquire, psnr, reconstruct
from spcam.recon.calibration.measurements import Measurements

from ..helpers import light, perfect, relative_error

ORDERS = ["natural", "sequency", "zigzag", "cake-cutting", "scrambled"]
KINDS = [
    {},
    {"design": "random"},
    {"design": "raster"},
    *({"design": "hadamard", "order": order} for order in ORDERS),
]


def picture(scene, ratio=0.25, effort="best", method=None, **kind):
    run = acquire(Plan(scene.shape, ratio, **kind), perfect(scene))
    return reconstruct(run, effort, method=method).image


@pytest.mark.parametrize("shape", [(8, 8), (16, 32), (19, 43)])
@pytest.mark.parametrize("kind", [*KINDS, {"pairs": True, "ratio": 2}], ids=str)
def test_a_complete_plan_gives_the_scene_back(kind, shape, random):
    scene = random.random(shape)
    assert np.abs(picture(scene, **{"ratio": 1, **kind}) - scene).max() < 1e-8


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(9, 9), (8, 130), (33, 17), (65, 63)])
def test_more_frames_give_a_better_picture_at_any_size(shape):
    scene = spcam.load_scene("camera", shape)
    scores = [psnr(scene, picture(scene, ratio)) for ratio in (0.02, 0.2, 0.5, 0.97)]
    assert scores == sorted(scores) and scores[-1] > 25


def test_an_odd_size_costs_little():
    even, odd = (spcam.load_scene("camera", side) for side in (128, 129))
    assert psnr(odd, picture(odd)) > psnr(even, picture(even)) - 0.7


def test_banded_beats_hadamard_and_each_solver_adds():
    scene = spcam.load_scene("coffee", 128)
    methods = ("linear", "tv", "refined")
    usual = [psnr(scene, picture(scene, method=m, design="hadamard")) for m in methods]
    ours = [psnr(scene, picture(scene, effort=e)) for e in ("preview", "fast", "best")]
    assert usual[0] + 2 < usual[1] < usual[2] and ours == sorted(ours)
    assert ours[2] > usual[1] + 2


@pytest.mark.parametrize("kind", [{"design": "random"}, {"design": "raster"}, KINDS[-1]], ids=str)
def test_the_other_designs_make_pictures(kind, photo):
    best, linear = (psnr(photo, picture(photo, effort=e, **kind)) for e in ("best", "preview"))
    assert best > max(21, linear + 1)


def test_the_pixel_basis_finds_stars():
    scene = spcam.load_scene("stars", 128)
    assert np.abs(picture(scene, 0.08, wavelet=None) - scene).max() < 0.01


@pytest.mark.parametrize("design", ["banded", "hadamard", "random", "raster"])
@pytest.mark.parametrize(("gain", "offset"), [(1e-15, 0), (3e9, 1e12), (-2, 5000)])
def test_units_and_offset_do_not_matter(design, gain, offset, photo, random):
    plan = Plan(photo.shape, design=design)
    readings = light(plan.frames(), photo) + 0.1 * random.normal(size=plan.frame_count)
    plain = reconstruct(spcam.Run(plan, readings)).image
    scaled = reconstruct(spcam.Run(plan, gain * readings + offset)).image
    assert relative_error(scaled / abs(gain), plain) < 1e-4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("design", ["banded", "hadamard", "random", "raster"])
@pytest.mark.parametrize("level", [0, 0.4])
def test_a_blank_scene_comes_back_blank(design, level):
    assert np.allclose(picture(np.full((24, 20), level), design=design), level, atol=2e-3)


@pytest.mark.parametrize("pairs", [False, True])
def test_drift_of_lamp_and_offset_is_removed(pairs, photo):
    plan = Plan(photo.shape, pairs=pairs)
    time, clean = np.linspace(0, 1, plan.frame_count), light(plan.frames(), photo)
    drifting = (1 + 0.05 * np.sin(2 * time)) * clean + 300 + 40 * time
    steady, drifted = (reconstruct(spcam.Run(plan, r)).image for r in (clean, drifting))
    assert relative_error(drifted, steady) < 0.01
    assert spcam.psnr(photo, drifted) > spcam.psnr(photo, steady) - 0.05


@pytest.mark.parametrize("pairs", [False, True])
def test_the_noise_is_measured_and_used(pairs, random, monkeypatch):
    scene = spcam.load_scene("camera", 128)
    plan = Plan(scene.shape, 0.5, pairs=pairs)
    run = acquire(plan, lambda f: light(f, scene) + 8 * random.normal(size=len(f)))
    aware = reconstruct(run)
    assert aware.noise == pytest.approx(8, rel=0.25)
    monkeypatch.setattr(Measurements, "cautious", lambda self: replace(self, noise=0.0))
    assert psnr(scene, aware.image) > psnr(scene, reconstruct(run).image) + 2


def test_pairs_withstand_flicker(photo):
    def loss(pairs):
        plan, lamps = Plan(photo.shape, pairs=pairs), ({"lamp": {"flicker": f}} for f in (0, 0.02))
        runs = (acquire(plan, spcam.simulated_bench(photo, lamp)) for lamp in lamps)
        steady, flickering = (psnr(photo, reconstruct(run).image) for run in runs)
        return steady - flickering

    assert loss(True) < 0.2 and loss(False) > 1


@pytest.mark.parametrize(("preset", "least"), [("lab", 23), ("hobby", 21)])
def test_real_benches_give_a_recognisable_picture(preset, least, photo):
    bench = spcam.simulated_bench(photo, preset)
    image = reconstruct(acquire(Plan(photo.shape), bench)).image
    assert psnr(photo, image / bench.scale) > least and not bench.clipped


@pytest.mark.parametrize("design", ["banded", "hadamard", "random", "raster"])
def test_missing_readings_are_not_taken_for_zero(design, photo):
    plan = Plan(photo.shape, design=design)
    readings = light(plan.frames(), photo)
    whole = psnr(photo, reconstruct(spcam.Run(plan, readings)).image)
    readings[[2, 400, 700]] = np.nan, np.inf, np.nan
    result = reconstruct(spcam.Run(plan, readings))
    assert psnr(photo, result.image) > whole - 0.5
    assert result.warnings == (f"3 of {plan.frame_count:,} readings are missing or clipped",)


def test_channels_come_back_on_the_last_axis(photo):
    scenes = np.stack([photo, 2 * photo.T], axis=-1)
    run = acquire(Plan(photo.shape, 1), lambda frames: np.tensordot(frames, scenes, 2))
    assert np.allclose(reconstruct(run).image, scenes)


def test_a_bench_may_reuse_its_buffer(photo):
    buffer = np.empty(100)

    def bench(frames):
        buffer[: len(frames)] = light(frames, photo)
        return buffer[: len(frames)]

    plan, counts = Plan(photo.shape), []
    run = acquire(plan, bench, batch=30, progress=counts.append)
    assert np.allclose(run.readings, light(plan.frames(), photo))
    assert np.diff([0, *counts]).max() == 30 and counts[-1] == plan.frame_count


@pytest.mark.parametrize("answer", [None, 1.0, [1, 2], "abc", [[1], [2, 3]]])
def test_a_bench_that_answers_wrongly_is_named(answer):
    with pytest.raises(spcam.BenchError, match="the bench answered"):
        acquire(Plan((16, 16)), lambda frames: answer)


def test_the_last_digits_of_the_readings_do_not_spread():
    scene = spcam.load_scene("coffee", 192)
    run = acquire(Plan(192), spcam.simulated_bench(scene))
    image = reconstruct(run).image
    scaled, short = (
        spcam.Run(run.plan, r) for r in (3.7e-9 * run.readings, run.readings.astype("f4"))
    )
    assert np.abs(reconstruct(scaled).image / 3.7e-9 - image).max() < 1e-9
    assert relative_error(reconstruct(short).image, image) < 1e-4
