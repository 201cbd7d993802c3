"""One detector under a lamp that wanders, jumps and hums."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam import Plan
from spcam.imaging.result import model_of
from spcam.plans.plan import sequence_of

from ..helpers import kinds, light
from ..targets import target

SCENE, TIME = spcam.load_scene("astronaut", 32), np.arange(9000)
HUM = 1 + 0.02 * np.sin(2 * np.pi * (0.23 * TIME + 1e-7 * TIME**2)) + 0.005 * np.sin(2.89 * TIME)
JUMPS = (200, 431, 437, 600, 640, 811, 950)
JUMPING = 1 + 0.025 * (-1) ** np.searchsorted(JUMPS, TIME, "right")
WANDER = 1 + np.cumsum(np.random.default_rng(1).normal(0, 2e-3, len(TIME)))


def bench(lamp, scene=SCENE, noise=1e-3):
    lamps, random = iter(lamp + 0 * TIME), np.random.default_rng(0)

    def read(frames):
        lit = light(frames, scene) / scene.sum() * np.fromiter(lamps, float, len(frames))
        return lit + 0.02 + noise * random.normal(size=len(frames))

    return read


def score(source, scene=SCENE):
    image = spcam.reconstruct(source, "fast").image
    return spcam.psnr(scene, image * np.sum(image * scene) / np.sum(image**2))


def unfollowed(source, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("spcam.imaging.repairs.unsteady_lamp.can_be_tracked", lambda *_: False)
        return score(source)


@pytest.mark.parametrize("lamp", [HUM, JUMPING], ids=["hum", "jumps"])
@pytest.mark.parametrize("options", [{"design": "auto"}, {"noise": 1e-3}], ids=str)
def test_hum_and_jumps_cost_little(lamp, options, monkeypatch):
    steady, unsteady = (spcam.acquire(Plan(32, 1, **options), bench(x)) for x in (1, lamp))
    assert score(unsteady) > max(score(steady) - 2, unfollowed(unsteady, monkeypatch) + 1)
    assert not spcam.reconstruct(unsteady, "fast").warnings


@pytest.mark.parametrize(
    ("options", "lamp", "gain"),
    [({}, JUMPING * HUM, 1.5), ({"design": "hadamard", "pairs": True}, HUM, 3)],
    ids=["banded", "hadamard"],
)
def test_it_serves_other_designs(options, lamp, gain, monkeypatch):
    run = spcam.acquire(Plan(32, 1, **options), bench(lamp))
    assert score(run) > unfollowed(run, monkeypatch) + gain


def test_the_jumps_are_named_in_one_note():
    run = spcam.acquire(Plan(32, 1, noise=1e-3, pairs=True), bench(JUMPING))
    for repair in (True, False):
        (finding,) = spcam.reconstruct(run, "fast", repair=repair).findings
        assert finding.kind == "step" and not finding.is_warning
        assert finding.frames == pytest.approx(JUMPS, abs=2)


def test_each_row_is_told_what_is_left_in_it():
    plan = Plan(32, 2, noise=3e-3)
    stated = spcam.problem(spcam.acquire(plan, bench(WANDER * JUMPING)))
    seen = stated.operator @ SCENE.ravel()
    misses = (stated.values - seen * (seen[1:] @ stated.values[1:]) / (seen[1:] @ seen[1:]))[1:]
    for part in np.array_split(misses, 3):
        assert np.std(part) == pytest.approx(stated.noise, rel=0.25)


@cache
def masks(kind):
    on = hadamard(1024).reshape(-1, 32, 32) > 0
    if kind == "random":
        return np.random.default_rng(2).random((900, 32, 32)) < 0.5
    order = [on, ~on] if kind == "interleaved" else [on, ~on, ~on, on]
    return np.stack(order, axis=1).reshape(-1, 32, 32)


@pytest.mark.parametrize("kind", ["interleaved", "abba", "random"])
def test_it_serves_recordings(kind, monkeypatch):
    readings = bench(HUM, noise=3e-4)(masks(kind))
    if kind == "random":
        recording = spcam.load_recording(readings, masks(kind))
    else:
        recording = spcam.load_recording(readings, "hadamard", 32, pairing=kind)
    assert score(recording) > unfollowed(recording, monkeypatch) + 3


@pytest.mark.parametrize("name", ["pinhole", "spot", "ruling"])
@pytest.mark.parametrize("named", [True, False])
def test_a_scene_in_single_hadamard_frames_is_not_taken_for_the_lamp(name, named):
    on = masks("interleaved")[::2]
    readings = bench(1, target(name, 32))(on)
    recording = spcam.load_recording(readings, *(("hadamard", 32) if named else (on,)))
    assert model_of(spcam.reconstruct(recording, "fast")).unsteady is None


def test_a_steady_lamp_is_not_followed():
    result = spcam.reconstruct(spcam.acquire(Plan(32, 1, design="auto"), bench(1)), "fast")
    assert model_of(result).unsteady is None and kinds(result) == []


def test_auto_shows_its_patterns_as_the_lamp_asks():
    def shown_as(lamp, ratio=0.5, scene=SCENE):
        run = spcam.acquire(Plan(len(scene), ratio, design="auto"), bench(lamp, scene))
        return sequence_of(run.plan, run.choices).design.describe()

    random, large = np.random.default_rng(4), spcam.load_scene("astronaut", 64)
    fast = (-1) ** TIME * np.cos(np.cumsum(random.normal(0.03, 0.1, len(TIME))))
    assert "singly" in shown_as(1) and "singly" in shown_as(HUM, scene=large)
    assert "patterns, in pairs" in shown_as(WANDER**3, scene=1 + large)
    assert "+ - - +" in shown_as(1 + 0.03 * fast, 8)


def test_auto_spends_its_frames_where_the_scene_has_detail():
    def mean_score(plan):
        scenes = (target(name, 64) for name in ("bars", "letter", "slit"))
        return np.mean([score(spcam.acquire(plan, bench(1, x, 3e-3)), x) for x in scenes])

    assert mean_score(Plan(64, 0.25, design="auto")) > mean_score(Plan(64, 0.25, noise=3e-3)) + 3


def test_check_tells_the_lamp_and_what_would_help(cli):
    steady, humming, jumping, wandering = (
        spcam.check_bench(bench(lamp)).lamp for lamp in (1, HUM, JUMPING, WANDER)
    )
    assert steady.white == pytest.approx(2e-3, rel=0.15) and not (steady.lines or steady.jumps)
    assert steady.gain_of_reference == 0 and steady.gain_of_pairs <= 0 < steady.gain_of_complement
    assert np.allclose(humming.lines, [(0.23, 0.02), (0.46, 0.005)], atol=1.5e-3)
    assert np.abs(jumping.jumps) == pytest.approx([0.05] * len(JUMPS), rel=0.15)
    assert wandering.wander > 0.01 and wandering.gain_of_reference > 1
    out = cli("check --bench unsteady")[1]
    assert (
        "hum every 10 frames" in out and "--second reference +" in out and "not linear" not in out
    )


@pytest.mark.parametrize("second", [None, "reference", "complement"])
def test_a_twin_has_the_lamp_and_the_second_detector(second, cli):
    lamp = {"flicker": 0.02, "flicker_hz": 130, "harmonics": 0.4, "jump": 0.04, "jump_s": 0.2}
    settings = {
        "timing": {"exposure_us": 1000},
        "lamp": {"photocurrent_a": 1, **lamp},
        "detector": {"noise_v": 1e-3, "offset_v": 0.02},
        "second": {"kind": second or "none", "light": 0.6, "noise": 2},
    }
    plan = Plan(32, 4, noise=3e-3, second=second)
    twin = spcam.fit_bench(spcam.acquire(plan, spcam.simulated_bench(SCENE, settings), out="run"))
    assert {name: twin["lamp"][name] for name in lamp} == pytest.approx(lamp, rel=0.3)
    assert twin["detector"]["noise_v"] == pytest.approx(1e-3, rel=0.2)
    if second:
        assert twin["second"]["kind"] == second
        assert twin["second"]["light"] == pytest.approx(0.6, rel=0.1)
        assert twin["second"]["noise"] == pytest.approx(2, rel=0.4)
    assert cli("fit run --out twin.toml")[0] == 0 and cli("plan --bench twin.toml")[0] == 0


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize(("hz", "harmonics"), [(100, 0), (50, 0.3)])
def test_hum_of_a_few_converter_steps_is_hum_and_no_jumps(hz, harmonics, bits):
    lamp = {"flicker": 5e-3, "flicker_hz": hz, "harmonics": harmonics}
    settings = {"preset": "hobby", "adc": {"bits": bits}, "lamp": lamp}
    found = spcam.check_bench(spcam.simulated_bench(spcam.load_scene("camera", 32), settings)).lamp
    assert len(found.jumps) <= 1 and found.lines[0][0] == pytest.approx(hz / 1000, rel=0.01)
