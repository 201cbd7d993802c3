"""A film's source may bleach, blink or start dark, with one detector or two."""

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam import Plan

from ..helpers import kinds, light

SCENE, COUNT = spcam.load_scene("camera", 32), 8
#: From the time in pictures to the brightness.
COURSES = {
    "bleaches": lambda time: 1 - 0.08 * time,
    "starts dark": lambda time: 1.0 * (time >= 3),
    "blinks": lambda time: 1.0 - time // 1 % 2,
    "blinks in its own time": lambda time: 1 - 0.9 * (time // 2.6 % 2),
}


def bench(levels, second=None, scene=SCENE, lamp=1):
    random, coming = (
        np.random.default_rng(0),
        iter(np.column_stack(np.broadcast_arrays(levels, lamp))),
    )

    def read(frames):
        level, power = np.transpose([next(coming) for _ in frames])
        on, total = level * light(frames, scene), scene.sum()
        other = {"reference": total + 0 * on, "complement": level * total - on}
        lit = power[:, None] * np.c_[on, 0.8 * other[second]] if second else power * on
        return lit + total * random.normal(0.02, 2e-3, lit.shape)

    return read


def brightness(result, scene=SCENE):
    return result.image.mean(axis=(1, 2)) / scene.mean()


@pytest.mark.parametrize("second", [None, "reference", "complement"])
@pytest.mark.parametrize("course", COURSES)
def test_the_brightness_is_kept_and_is_no_fault(course, second):
    plan = Plan(32, 0.25, design="auto", pictures=COUNT, second=second)
    levels = COURSES[course](np.arange(plan.frame_count) * COUNT / plan.frame_count)
    result = spcam.reconstruct(spcam.acquire(plan, bench(levels, second)), "fast")
    means = levels.reshape(COUNT, -1).mean(axis=1)
    assert brightness(result) == pytest.approx(means, abs=0.05) and not result.warnings
    best = int(np.argmax(means[::-1]))
    assert spcam.psnr(SCENE, result.image[::-1][best] / means.max()) > 23


@pytest.mark.parametrize("second", [None, "reference", "complement"])
@pytest.mark.parametrize("pictures", [None, 8], ids=["sets", "stream"])
def test_so_it_is_in_a_recording(pictures, second):
    scene, on = spcam.load_scene("camera", 16), hadamard(256).reshape(-1, 16, 16) > 0
    frames = np.tile(np.stack([on, ~on], axis=1).reshape(-1, 16, 16), (4, 1, 1))
    levels = np.repeat([0, 1, 0.5, 0.9], 512)
    options = {"pairing": "interleaved", "pictures": pictures} | ({second: 1} if second else {})
    recording = spcam.load_recording(
        bench(levels, second, scene)(frames), "hadamard", 16, **options
    )
    result = spcam.reconstruct(recording, "fast")
    means = levels.reshape(pictures or 4, -1).mean(axis=1)
    assert brightness(result, scene) == pytest.approx(means, abs=0.05) and not result.warnings


def test_a_film_that_is_all_dark_says_so():
    plan = Plan(32, 0.25, noise=2e-3, pictures=4)
    result = spcam.reconstruct(spcam.acquire(plan, bench(np.zeros(plan.frame_count))), "fast")
    assert kinds(result) == ["no-light"] and result.findings[0].pictures == ()


def test_a_reference_takes_out_the_lamp_across_windows_and_a_dark_gap():
    scene, plan = (
        spcam.load_scene("camera", 16),
        Plan(16, 0.5, noise=2e-3, pictures=48, second="reference"),
    )
    time = np.arange(plan.frame_count) / plan.frame_count
    is_open = np.repeat(np.abs(np.arange(48) - 23.5) > 4, 128)
    run = spcam.acquire(plan, bench(is_open, "reference", scene, 1 - 0.3 * time))
    result = spcam.reconstruct(run, "preview")
    assert (
        brightness(result, scene) == pytest.approx(1.0 * is_open[::128], abs=0.04)
        and not result.warnings
    )


@pytest.mark.parametrize("second", ["reference", "complement"])
@pytest.mark.parametrize("picture", [10, 24], ids=["within a window", "between two"])
def test_a_second_detector_that_fails_in_a_film_is_dropped(picture, second):
    scene, plan = (
        spcam.load_scene("camera", 16),
        Plan(16, 0.5, noise=2e-3, pictures=48, second=second),
    )
    readings = bench(np.ones(plan.frame_count), second, scene)(plan.frames())
    readings[128 * picture :, 1] = bench(np.zeros(plan.frame_count), None, scene)(plan.frames())[
        128 * picture :
    ]
    result = spcam.reconstruct(spcam.Run(plan, readings), "preview")
    assert brightness(result, scene) == pytest.approx(1, abs=0.02) and kinds(result) == ["second"]
