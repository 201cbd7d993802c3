"""Each effect of the simulator, alone, against its formula."""

import numpy as np
import pytest
from scipy.constants import e as ELECTRON

import spcam
from spcam.sim.bench import SimulatedBench
from spcam.sim.settings import PRESETS, Settings

from ..helpers import light

SHAPE = (9, 13)
FLAT = np.full(SHAPE, 1 / 117)


def bench(scene=FLAT, seed=0, **sections):
    return SimulatedBench(scene, Settings().changed(sections), seed)


def steady(*levels):
    """Frames that are all on or all off."""
    return np.broadcast_to(np.array(levels, bool)[:, None, None], (len(levels), *SHAPE))


def lit(count):
    return steady(*[1] * count)


def raster(shape):
    return np.eye(shape[0] * shape[1], dtype=bool).reshape(-1, *shape)


@pytest.mark.parametrize("shape", [SHAPE, (70, 130)])
def test_ideal_is_the_inner_product(shape, random):
    scene, frames = random.random(shape), random.random((20, *shape)) < 0.5
    assert np.allclose(bench(scene)(frames), light(frames, scene), rtol=1e-13)


def test_blur_spreads_a_point_by_its_sigma():
    scene = np.zeros((21, 21))
    scene[10, 10] = 1
    spot = bench(scene, optics={"blur_px": 1.5})(raster(scene.shape)).reshape(21, 21)
    assert spot.sum() == pytest.approx(1)
    assert spot.sum(axis=0) @ (np.arange(21) - 10) ** 2 == pytest.approx(1.5**2, rel=0.01)


def test_contrast_is_on_over_off():
    assert bench(optics={"contrast": 200})(steady(1, 0)) == pytest.approx([1, 1 / 200])


def test_stuck_mirrors_are_half_on_and_half_off():
    device = bench(np.ones((200, 200)), optics={"stuck_fraction": 0.1})
    on, off = device(np.array([np.ones((200, 200)), np.zeros((200, 200))], bool)) / 40_000
    assert (on, off) == pytest.approx((0.95, 0.05), abs=0.004)


@pytest.mark.parametrize(("wait", "late"), [(0, 0.2), (10, 1 / 9), (25, 0)])
def test_settling_mirrors_show_the_last_frame_for_a_while(wait, late):
    device = bench(timing={"exposure_us": 100, "wait_us": wait}, optics={"settling_us": 20})
    assert device(steady(1, 1, 0, 0)) == pytest.approx([1 - late, 1, late, 0])


def test_bandwidth_gives_an_exponential_step_response():
    device = bench(timing={"exposure_us": 20, "wait_us": 5}, detector={"bandwidth_hz": 14e3})
    times = 20 * np.arange(4)[:, None] + 5 + 15 * (np.arange(1000) + 0.5) / 1000
    expected = 1 - np.exp(-2 * np.pi * 14e3 * times * 1e-6).mean(axis=1)
    assert device(lit(4)) == pytest.approx(expected, abs=1e-6)


def test_warm_up_and_drift():
    lamp = {"warmup": 0.05, "warmup_s": 30, "drift_per_hour": -0.2}
    seconds = np.arange(100) + 0.5
    expected = 1 + 0.05 * (1 - np.exp(-seconds / 30)) - 0.2 * seconds / 3600
    assert bench(timing={"exposure_us": 1e6}, lamp=lamp)(lit(100)) == pytest.approx(expected)


def test_flicker_is_averaged_over_the_exposure():
    lamp = {"flicker": 0.1, "flicker_hz": 120}
    seconds = 3e-3 * (np.arange(20)[:, None] + (np.arange(1000) + 0.5) / 1000)
    expected = 1 + 0.1 * np.sin(2 * np.pi * 120 * seconds).mean(axis=1)
    assert bench(timing={"exposure_us": 3000}, lamp=lamp)(lit(20)) == pytest.approx(expected)


def test_ambient_light_gain_and_offset():
    device = bench(
        5 * FLAT,
        lamp={"photocurrent_a": 2e-6, "ambient": 0.25},
        detector={"gain_v_per_a": 1e6, "offset_v": 0.1},
    )
    assert device(steady(0, 1)) == pytest.approx([0.6, 2.6])
    assert device.scale == pytest.approx(2 / 5)


def test_shot_noise_variance_equals_the_mean():
    device = bench(
        timing={"exposure_us": 1000},
        lamp={"photocurrent_a": 50 * ELECTRON / 1e-3},
        detector={"shot_noise": True, "gain_v_per_a": 1e-3 / ELECTRON},
    )
    counts = device(lit(20_000))
    assert np.allclose(counts, np.rint(counts))
    assert counts.mean() == pytest.approx(50, rel=0.01)
    assert counts.var() == pytest.approx(50, rel=0.04)


def test_read_noise_is_white_with_its_sigma():
    noise = bench(detector={"noise_v": 0.02})(lit(20_000)) - 1
    assert noise.std() == pytest.approx(0.02, rel=0.02)
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.03


def test_adc_rounds_to_steps_and_clips():
    scene = np.zeros(SHAPE)
    scene[0, :5] = [0, 1.6, 2.4, 7.9, 12]
    device = bench(scene, detector={"offset_v": -1}, adc={"bits": 3, "range_v": 8})
    assert np.array_equal(device(raster(SHAPE)[:5]), [np.nan, 1, 1, 7, np.nan], equal_nan=True)
    assert device.clipped == 2


@pytest.mark.parametrize("preset", ["lab", "hobby", "typical", "counting"])
def test_readings_depend_on_the_seed_and_not_on_the_batches(preset, random):
    scene, frames = random.random(SHAPE), random.random((300, *SHAPE)) < 0.5
    whole, pieces, other = (SimulatedBench(scene, PRESETS[preset], seed) for seed in (1, 1, 2))
    readings = whole(frames)
    assert np.array_equal(readings, np.concatenate([pieces(f) for f in np.split(frames, [1, 77])]))
    assert not np.array_equal(readings, other(frames))


def test_grey_frames_are_refused():
    with pytest.raises(ValueError, match="bool"):
        bench()(np.full((1, *SHAPE), 0.5))


@pytest.mark.parametrize(("skew", "curve"), [(0, 0), (0.5, 0), (-0.3, 0.8)])
def test_a_mirror_loses_light_to_each_neighbour_that_is_off(skew, curve, random):
    scene, frames = random.random(SHAPE), random.random((20, *SHAPE)) < 0.6
    off = np.pad(~frames, [(0, 0), (1, 1), (1, 1)], mode="edge") * 1.0
    down, across = off[:, :-2, 1:-1] + off[:, 2:, 1:-1], off[:, 1:-1, :-2] + off[:, 1:-1, 2:]
    borders = np.diff(frames, axis=1).sum(axis=(1, 2)) + np.diff(frames, axis=2).sum(axis=(1, 2))
    lost = 0.3 / 4 * light(frames * ((1 + skew) * down + (1 - skew) * across), scene)
    expected = light(frames, scene) - lost * (1 + curve * (1 - borders / 234))
    optics = {"edge_loss": 0.3, "edge_skew": skew, "edge_curve": curve}
    assert bench(scene, optics=optics)(frames) == pytest.approx(expected)


def test_wander_has_its_size_and_equal_power_in_each_decade():
    lamp = {"wander": 0.01, "wander_s": 1}
    series = bench(timing={"exposure_us": 20}, lamp=lamp)(lit(100_000))
    power = np.abs(np.fft.rfft(series - series.mean())) ** 2
    decades = [power[2 * 10**k : 20 * 10**k].sum() / power.sum() for k in range(3)]
    assert series.std() == pytest.approx(0.01, rel=0.2) and decades == pytest.approx(
        [0.25] * 3, abs=0.1
    )


def test_a_detector_that_is_not_linear_bends():
    scene = np.zeros(SHAPE)
    scene[0, :2] = 0.25, 0.75
    frames = np.concatenate([raster(SHAPE)[:2], lit(1)])
    expected = [x * (1 - 0.2 * x) for x in (0.25, 0.75, 1)]
    assert bench(scene, detector={"nonlinearity": 0.2})(frames) == pytest.approx(expected)


def test_ac_coupling_lets_a_step_decay():
    times = 1e-3 * (np.arange(5)[:, None] + (np.arange(1000) + 0.5) / 1000)
    device = bench(timing={"exposure_us": 1000}, detector={"ac_hz": 50})
    assert device(lit(5)) == pytest.approx(np.exp(-2 * np.pi * 50 * times).mean(axis=1), abs=1e-6)


def test_a_delay_carries_over_from_batch_to_batch():
    device = bench(timing={"delay_frames": 2})
    assert [*device(steady(1)), *device(steady(0, 1, 1, 0))] == pytest.approx([0, 0, 1, 0, 1])


def test_a_counter_has_dark_counts_and_dead_time():
    device = bench(
        timing={"exposure_us": 1000},
        lamp={"photocurrent_a": 1e6 * ELECTRON},
        detector={"counting": True, "dark_counts_hz": 4000, "dead_time_ns": 250},
    )
    dark, bright = device(steady(*[0] * 9000)), device(lit(9000))
    assert (dark.mean(), dark.var()) == pytest.approx((4, 4), rel=0.05) and not np.any(bright % 1)
    assert bright.mean() == pytest.approx(1004 / 1.251, rel=0.002)
    assert bright.var() == pytest.approx(1004 / 1.251**3, rel=0.05)
    assert device.scale == pytest.approx(1000)


def lamp_of(**lamp):
    settings = {"timing": {"exposure_us": 1000}, "lamp": {"photocurrent_a": 1, **lamp}}
    return spcam.simulated_bench(np.ones((8, 8)), settings)(np.ones((4000, 8, 8), bool))


def test_the_lamp_jumps_once_in_each_period():
    steps = np.diff(lamp_of(jump=0.03, jump_s=0.02))
    assert 190 < np.count_nonzero(steps) <= 200
    assert np.std(steps[steps != 0]) == pytest.approx(0.03, rel=0.2)


def test_the_flicker_has_harmonics():
    heights = np.abs(np.fft.rfft(lamp_of(flicker=0.1, flicker_hz=10, harmonics=0.5))) / 2000
    assert np.allclose(heights[40:201:40], [0.1, 0.05, 0.025, 0.0125, 0], atol=1e-4)
