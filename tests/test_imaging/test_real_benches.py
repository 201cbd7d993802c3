"""Edge loss, wander, noise and counts: what real benches have."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import correlate2d
from skimage.restoration import denoise_tv_chambolle

import spcam
from spcam import Plan
from spcam.imaging.result import model_of

from ..helpers import correlation, kinds, light

SCENE = spcam.load_scene("coffee", 32)
NOISE = 0.002 * SCENE.sum()


def pictured(plan, settings, scene=SCENE, **options):
    bench = spcam.simulated_bench(scene, settings, seed=1)
    result = spcam.reconstruct(spcam.acquire(plan, bench), **options)
    return spcam.psnr(scene, result.image / bench.scale), result


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pairs": True},
        {"design": "auto"},
        {"design": "adaptive"},
        {"design": "random"},
        {"design": "hadamard", "pairs": True},
    ],
    ids=str,
)
def test_curved_and_skewed_edge_loss_is_fitted_and_taken_out(options):
    plan, detector = Plan(32, 0.9, **options), {"noise_v": NOISE / 4}
    optics = {"edge_loss": 0.3, "edge_skew": 0.3, "edge_curve": 0.6}
    result = pictured(plan, {"detector": detector, "optics": optics})[1]
    assert result.edge_loss == pytest.approx(0.3, rel=0.2) and not result.warnings
    assert result.noise == pytest.approx(NOISE / 4, rel=0.5)
    assert correlation(result.image, SCENE) > (0.97 if plan.design == "random" else 0.98)


def test_a_loss_that_the_simulator_does_not_know_is_fitted_too():
    """Here each lit mirror loses by its dark neighbours, the diagonal ones included."""
    kernel, random = np.array([[1, 3, 1], [5, 0, 5], [1, 3, 1]]) / 50, np.random.default_rng(0)

    def bench(frames):
        kept = [f * (1 - correlate2d(~f, kernel, "same", "symm")) for f in frames]
        return light(np.array(kept), SCENE) + random.normal(0, NOISE / 4, len(frames))

    result = spcam.reconstruct(spcam.acquire(Plan(32, 1), bench))
    assert correlation(result.image, SCENE) > 0.98


def test_a_bench_without_loss_is_given_none():
    assert pictured(Plan(32, 1), {"detector": {"noise_v": NOISE}})[1].edge_loss < 0.02


def test_a_recording_in_pairs_shows_its_loss_and_not_as_noise():
    plan = Plan(32, 2, design="hadamard", order="zigzag-jpeg", pairs=True)
    settings = {"optics": {"edge_loss": 0.3}, "detector": {"noise_v": NOISE}}
    readings = spcam.simulated_bench(SCENE, settings)(plan.frames())[~plan.is_reference]
    result = spcam.reconstruct(spcam.load_recording(readings, "hadamard", 32, order="zigzag-jpeg"))
    assert result.run.pairing == "interleaved" and not result.warnings
    assert result.edge_loss == pytest.approx(0.3, abs=0.03)
    assert result.noise == pytest.approx(2**0.5 * NOISE, rel=0.2)


def test_a_sparse_design_that_cannot_tell_loss_from_signal_names_pairs():
    stars = np.zeros((32, 32))
    stars[[3, 20, 27], [9, 14, 30]] = 1, 0.7, 0.5
    options, settings = {"design": "hashed", "sparsity": 3}, {"optics": {"edge_loss": 0.3}}
    result = pictured(Plan(32, **options, wavelet="db2"), settings)[1]
    assert any("pairs=True" in each.message for each in result.findings if each.kind == "edge-loss")
    result = pictured(Plan(32, **options, wavelet=None, pairs=True), settings, stars)[1]
    assert correlation(result.image, stars) > 0.95


def test_a_beam_is_found_through_edge_loss():
    scene = spcam.load_scene("beam", 64)
    plain, lossy = (
        spcam.locate_beam(spcam.acquire(Plan(64, design="beam"), spcam.simulated_bench(scene, s)))
        for s in ("ideal", {"optics": {"edge_loss": 0.3}})
    )
    assert (lossy.row, lossy.column) == pytest.approx((plain.row, plain.column), abs=0.5)
    assert lossy.width_px == pytest.approx(plain.width_px, rel=0.15)


def test_wander_between_the_references_is_followed():
    plan, scene = Plan(64, 1), spcam.load_scene("coffee", 64)
    lamp = 1 + 0.01 * np.sin(np.arange(plan.frame_count) / 25)
    noise = np.random.default_rng(0).normal(0, 5e-4 * scene.sum(), len(lamp))
    steady, wandering = (
        spcam.reconstruct(spcam.Run(plan, light(plan.frames(), scene) * each + noise))
        for each in (1, lamp)
    )
    assert np.std(model_of(wandering).lamp - lamp) < 0.4 * np.std(lamp)
    assert wandering.noise < 0.3 * np.std(lamp) * scene.sum()
    assert spcam.psnr(scene, wandering.image) > spcam.psnr(scene, steady.image) - 4


@pytest.mark.parametrize("network", [True, False])
def test_a_noisy_complete_run_beats_the_best_blur_and_keeps_up_with_total_variation(network, photo):
    settings = {"detector": {"noise_v": 0.003 * photo.sum()}}
    score, result = pictured(Plan(64, 1), settings, photo, network=network)
    linear = spcam.reconstruct(result.run, "preview").image
    blurs = [gaussian_filter(linear, sigma) for sigma in (0.5, 0.7, 1, 1.4)]
    flats = [denoise_tv_chambolle(linear, weight=weight) for weight in (0.05, 0.1, 0.15, 0.25)]
    assert score > max(spcam.psnr(photo, each) for each in blurs)
    assert score > max(spcam.psnr(photo, each) for each in flats) - 0.1


def test_more_noisy_frames_never_give_a_worse_picture():
    scores = [
        pictured(Plan(32, r), {"detector": {"noise_v": 3 * NOISE}})[0] for r in (0.25, 0.5, 1)
    ]
    assert np.diff(scores).min() > -0.3


def test_the_network_can_be_turned_off(monkeypatch):
    monkeypatch.setattr("spcam.recon.solvers.learned.correction", lambda *_: 1 / 0)
    assert pictured(Plan(32, 1), "typical", network=False)[0] > 22
    with pytest.raises(ZeroDivisionError):
        pictured(Plan(32, 1), "typical")


def test_counts_have_poisson_noise():
    result = pictured(Plan(32, 1), "counting")[1]
    assert model_of(result).noise.is_counting and not result.warnings
    chequerboard = result.run.readings[2]
    assert result.noise == pytest.approx(chequerboard**0.5, rel=0.15)


@pytest.mark.parametrize("preset", ["typical", "counting"])
def test_the_estimated_error_is_within_a_factor_of_two(preset, photo):
    result = pictured(Plan(64, 1, design="auto"), preset, photo)[1]
    true = np.std(result.image - result.run.bench["scale"] * photo)
    assert 0.5 < result.error / true < 2


def test_shadows_below_zero_are_kept_and_told():
    plan, scene = Plan(32, 1), SCENE - 0.2
    noise = np.random.default_rng(0).normal(0, NOISE / 4, plan.frame_count)
    result = spcam.reconstruct(spcam.Run(plan, light(plan.frames(), scene) + noise))
    shadows = scene < -0.05
    assert result.image[shadows].mean() == pytest.approx(scene[shadows].mean(), abs=0.02)
    assert "negative" in kinds(result)


@pytest.mark.parametrize("preset", ["typical", "counting"])
def test_a_twin_reads_like_its_bench(preset, photo):
    plan = Plan(64, 1, pairs=True)
    run = spcam.acquire(plan, spcam.simulated_bench(photo, preset))
    twin = spcam.acquire(plan, spcam.simulated_bench(photo, spcam.fit_bench(run), seed=5))
    ours, theirs = spcam.reconstruct(run, "preview"), spcam.reconstruct(twin, "preview")
    assert twin.readings.mean() == pytest.approx(run.readings.mean(), rel=0.03)
    assert theirs.noise == pytest.approx(ours.noise, rel=0.2)
    assert theirs.edge_loss == pytest.approx(ours.edge_loss, abs=0.03)


def test_the_steps_of_a_coarse_converter_are_noise_and_no_outliers():
    from scipy.linalg import hadamard

    scene, on = spcam.load_scene("camera", 32), hadamard(1024) > 0
    light = np.stack([on @ scene.ravel(), ~on @ scene.ravel()], axis=1).ravel() / scene.sum()
    lamp = 30 + 0.3 * np.random.default_rng(0).normal(size=len(light))
    recording = spcam.load_recording(np.round(lamp * light), "hadamard", 32, pairing="interleaved")
    result = spcam.reconstruct(recording)
    assert "outliers" not in [finding.kind for finding in result.findings]
    assert 0.2 < result.noise < 0.7
