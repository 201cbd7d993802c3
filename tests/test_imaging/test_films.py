"""Films of moving scenes."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy.linalg import hadamard

import spcam
from spcam import InputError, Plan, Run, psnr
from spcam.plans.plan import sequence_of

from ..helpers import kinds, light, shown_frames

COUNT = 8
STILL = spcam.load_scene("astronaut", 32)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def moving(motion="pan", side=32, count=COUNT):
    return spcam.load_film("astronaut", side, count, motion=motion)


def filmed(film, plan, settings="typical", **options):
    bench = spcam.simulated_bench(film, settings, frames=plan.frame_count)
    return spcam.acquire(plan, bench, **options), bench.scale


def stepwise(pictures, plan, noise=1e-3):
    """A run in which each picture's frames see one of these."""
    frames = np.split(plan.frames(), len(pictures))
    clean = np.concatenate([light(*each) for each in zip(frames, pictures, strict=True)])
    return Run(plan, clean + noise * STILL.sum() * np.random.default_rng(0).normal(size=len(clean)))


def singly(film, plan, settings="typical"):
    """The PSNR of some of its pictures, each held still for as many frames."""
    scores = []
    for scene in film[2::12]:
        bench = spcam.simulated_bench(scene, settings)
        image = spcam.reconstruct(spcam.acquire(replace(plan, pictures=None), bench)).image
        scores.append(psnr(scene, image / bench.scale))
    return np.mean(scores)


@pytest.mark.parametrize(
    ("motion", "options", "settings", "gain"),
    [
        ("pan", {"design": "auto"}, "typical", 3),
        ("ball", {"design": "auto"}, "typical", 2),
        ("turn", {"noise": 2.5e-3, "pairs": True}, "typical", 2),
        ("pan", {}, "ideal", 3),
        ("pan", {"design": "random"}, "ideal", 3),
        ("pan", {"design": "hadamard", "pairs": True}, "typical", 0.3),
        (
            "pan",
            {"design": "auto", "second": "reference"},
            {"preset": "unsteady", "second": {"kind": "reference"}},
            2,
        ),
    ],
    ids=str,
)
def test_a_film_beats_single_pictures_of_a_scene_that_waits(motion, options, settings, gain):
    plan, film = Plan(32, 0.25, pictures=COUNT, **options), moving(motion)
    run, scale = filmed(film, plan, settings)
    result = spcam.reconstruct(run)
    assert result.image.shape == (COUNT, 32, 32) and not result.warnings
    assert psnr(film[2::4], result.image / scale) > singly(film, plan, settings) + gain


def test_a_quiet_bench_gets_hash_tables_with_fresh_keys():
    plan, film = Plan(64, 0.25, design="auto", pictures=4), moving("pan", 64, 4)
    run, _ = filmed(film, plan, "ideal")
    frames = shown_frames(run).reshape(4, -1, 64, 64)
    assert sequence_of(plan, run.choices).design.describe() == "hash tables"
    assert np.mean(np.all(frames[1] == frames[2], axis=(1, 2))) < 0.1
    assert psnr(film[2::4], spcam.reconstruct(run).image) > singly(film, plan, "ideal") + 1


def test_the_frames_of_a_film_never_change():
    plans = [Plan(32, pictures=18, **each) for each in ({}, {"noise": 0.002}, {"design": "random"})]
    digests = [
        hashlib.sha256(plan.frames(packed=True).tobytes()).hexdigest()[:12] for plan in plans
    ]
    assert digests == ["62e102aff63b", "5710f0501e2d", "7d23b4285b37"]
    frames = plans[1].frames().reshape(18, 256, 32, 32)
    assert np.array_equal(frames[1], frames[17]) and not np.array_equal(frames[1], frames[2])


def test_a_cut_leaves_no_ghost():
    other, plan = spcam.load_scene("coins", 32), Plan(32, 0.5, noise=1e-3, pictures=COUNT)
    pictures = np.array([STILL] * 4 + [other] * 4)
    result = spcam.reconstruct(stepwise(pictures, plan))
    for number, ghost in ((3, other - STILL), (4, STILL - other)):
        assert abs(np.vdot(result.image[number] - pictures[number], ghost)) < 0.05 * np.sum(
            ghost**2
        )
    assert not result.warnings


def test_unrelated_pictures_are_as_good_as_alone(monkeypatch):
    names = "camera", "coins", "astronaut", "coffee"
    pictures = np.array([spcam.load_scene(name, 32) for name in names])
    run = stepwise(pictures, Plan(32, 0.5, noise=1e-3, pictures=4))
    together = spcam.reconstruct(run).image
    monkeypatch.setattr("spcam.recon.film.solving._ALONE", (-1, 0))
    assert psnr(pictures, together) > psnr(pictures, spcam.reconstruct(run).image) - 0.1 > 24


@pytest.mark.parametrize(
    "gains", [np.linspace(0.3, 1, COUNT), [1, 1, 1, 0, 0, 1, 1, 1]], ids=["ramp", "dark"]
)
def test_a_scene_that_gets_brighter_is_not_a_drifting_lamp(gains):
    pictures = np.multiply.outer(gains, STILL)
    result = spcam.reconstruct(
        stepwise(pictures, Plan(32, 0.5, noise=1e-3, pictures=COUNT)), "fast"
    )
    assert result.image.mean(axis=(1, 2)) == pytest.approx(pictures.mean(axis=(1, 2)), abs=0.02)
    assert psnr(pictures, result.image) > 24 and not result.warnings


def test_a_long_film_is_solved_in_windows_without_a_seam():
    plan, shares = Plan(16, 0.5, noise=2e-3, pictures=70), []
    run, scale = filmed(film := moving("turn", 16, 70), plan, {"detector": {"noise_v": 0.2}})
    image = spcam.reconstruct(run, "fast", progress=shares.append).image / scale
    scores = [psnr(*each) for each in zip(film[2::4], image, strict=True)]
    assert (
        min(scores[2:-2]) > np.median(scores) - 3 and shares == sorted(shares) and shares[-1] == 1
    )


def test_it_is_stored_resumed_and_checked_like_any_run():
    plan, film = Plan(32, 0.25, design="auto", pictures=COUNT), moving()
    bench = spcam.simulated_bench(film, "typical", frames=plan.frame_count)

    def stop(done):
        if done >= 900:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        spcam.acquire(plan, bench, out="run", progress=stop, batch=100)
    early = spcam.reconstruct(spcam.load_run("run"), "fast")
    assert len(early.image) == 4 and "ends after 4 of 8" in early.warnings[0]
    run = spcam.resume("run", bench)
    good = psnr(film[2::4], spcam.reconstruct(run, "fast").image / bench.scale)
    assert run.plan == plan and good > singly(film, plan) + 1.5
    run = filmed(film, plan)[0]
    late = spcam.reconstruct(Run(plan, np.roll(run.readings, 2), choices=run.choices), "fast")
    assert kinds(late) == ["delay"] and psnr(film[2::4], late.image / bench.scale) > good - 1


def test_colours_share_their_motion():
    film, plan = (
        spcam.load_film("astronaut", 32, 4, colour=True),
        Plan(32, 0.5, noise=1e-3, pictures=4),
    )
    run, scale = filmed(film, plan, "lab")
    result = spcam.reconstruct(run, "fast")
    assert result.image.shape == (4, 32, 32, 3) and psnr(film[2::4], result.image / scale) > 22
    for name in ("a.gif", "a.tif", "a.png"):
        result.save(name)
    assert tifffile.imread("a.tif").shape == result.image.shape


@pytest.mark.parametrize("options", [{"design": "adaptive"}, {"design": "peeling", "sparsity": 3}])
def test_a_design_that_cannot_make_films_says_so(options):
    with pytest.raises(InputError, match="cannot make a film; use one of banded, auto"):
        Plan(32, pictures=4, **options)


@pytest.mark.parametrize(
    "options", [{"pictures": 0}, {"pictures": 10**6}, {"pictures": 3, "ratio": 0.01}]
)
def test_senseless_films_are_refused(options):
    with pytest.raises(InputError, match=r"`pictures`|`ratio`"):
        Plan(32, **options)


def stream(masks, film, noise=1e-3):
    bench = spcam.simulated_bench(
        film, {"detector": {"noise_v": noise * STILL.sum()}}, frames=len(masks)
    )
    return bench(masks)


@pytest.mark.parametrize("cycle", [2048, 600, 200])
def test_a_stream_of_masks_in_a_cycle_is_cut_into_a_film(cycle):
    masks = np.random.default_rng(0).random((cycle, 32, 32)) < 0.5
    readings = stream(np.resize(masks, (2048, 32, 32)), film := moving(), 1e-4)
    result = spcam.reconstruct(spcam.load_recording(readings, masks, pictures=COUNT))
    alone = spcam.reconstruct(spcam.load_recording(readings[:256][:cycle], masks[:256])).image
    assert psnr(film[2::4], result.image) > psnr(film[2], alone) + 3 and not result.warnings


def test_a_stream_of_other_patterns_is_no_film():
    masks = np.random.default_rng(0).random((2049, 32, 32)) < 0.5
    recording = spcam.load_recording(stream(masks, moving())[9:], masks[:-9], pictures=COUNT)
    assert kinds(spcam.reconstruct(recording, "preview")) == ["scrambled"]


def test_named_patterns_in_pairs_make_a_stream_too():
    order = np.random.default_rng(0).permutation(1024)
    on = hadamard(1024)[np.resize(order, 2051)].reshape(-1, 32, 32) > 0
    readings = stream(np.stack([on, ~on], axis=1).reshape(-1, 32, 32), film := moving())
    recording = spcam.load_recording(readings, "hadamard", 32, order=order, pictures=COUNT)
    result = spcam.reconstruct(recording)
    assert recording.pairing == "interleaved" and "last 6 readings" in result.notes[0]
    assert psnr(film[2::4], result.image) > 19


def test_full_sets_gain_from_their_neighbours():
    on, film = hadamard(1024).reshape(-1, 32, 32) > 0, moving()[2::4]
    frames = np.stack([on, ~on], axis=1).reshape(-1, 32, 32)
    sets = np.array([light(frames, each) for each in film])
    sets += np.random.default_rng(0).normal(0, 0.01 * STILL.sum(), sets.shape)
    alone = [spcam.reconstruct(spcam.load_recording(x, "hadamard", 32)).image for x in sets[::3]]
    together = spcam.reconstruct(spcam.load_recording(sets.ravel(), "hadamard", 32)).image
    assert psnr(film[::3], together[::3]) > psnr(film[::3], alone) + 1


def test_a_single_picture_of_a_moving_scene_names_pictures():
    masks = np.random.default_rng(0).random((1024, 32, 32)) < 0.5
    recording = spcam.load_recording(stream(masks[:700], moving("pan", 32, 24)), masks[:700])
    run = filmed(moving("turn", 32, 24), Plan(32, 2, design="auto"))[0]
    for source in (recording, run):
        result = spcam.reconstruct(source, "fast")
        assert "moved" in kinds(result) and "`pictures=N`" in result.warnings[0]


def test_the_commands_make_save_and_read_films(cli):
    pytest.importorskip("imageio_ffmpeg")
    plan = "--size 24x31 --pictures 5 --ratio 0.4"
    status, out, _ = cli(f"simulate coins {plan} --motion turn --effort fast --out a")
    assert status == 0 and "5 pictures" in out and "PSNR" in out and Path("a/report.png").exists()
    for name in ("b.mp4", "b.mp4", "b.tif", "b.gif", "b.npy"):
        assert cli(f"reconstruct a --effort fast --out {name}")[0] == 0
    for name in ("b.mp4", "b.gif", "a/scene.npy"):
        clip = spcam.load_film(name, (24, 31), 4)[::4]
        assert np.corrcoef(clip.ravel(), np.load("a/scene.npy").ravel())[0, 1] > 0.6
    assert cli(f"simulate b.mp4 {plan} --effort preview")[0] == 0
    assert "5 pictures" in cli(f"plan {plan} --bench typical")[1]
    assert cli(f"patterns {plan} --out frames")[0] == 0
    assert spcam.load_plan("frames") == Plan((24, 31), 0.4, pictures=5)
    assert cli(f"capture {plan} --bench lab --effort preview --out c")[0] == 0
    assert "--pictures" in cli("simulate --motion pan")[2]


def test_a_gap_in_any_channel_is_reported():
    film = spcam.load_film("astronaut", 16, 3, colour=True)
    run = filmed(film, plan := Plan(16, 0.5, noise=1e-3, pictures=3), "lab")[0]
    readings = run.readings.copy()
    readings[200, 2] = np.nan
    (finding,) = spcam.reconstruct(Run(plan, readings), "preview").findings
    assert finding.kind == "missing" and finding.frames == (200,)
