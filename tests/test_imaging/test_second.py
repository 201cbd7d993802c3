"""A second detector takes the lamp out, and does no harm when it is wrong."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam import BenchError, InputError, Plan, Run

from ..helpers import correlation, kinds

SCENE, KINDS = spcam.load_scene("astronaut", 32), ("reference", "complement")
LAMP = {"wander": 0.02, "wander_s": 2, "jump": 0.03, "jump_s": 0.1, "flicker": 0.02}


def bench(kind="none", lamp=LAMP, scene=SCENE, noise_v=1e-3, **second):
    settings = {
        "timing": {"exposure_us": 1000},
        "optics": {"edge_loss": 0.2},
        "lamp": {"photocurrent_a": 1, **lamp},
        "detector": {"noise_v": noise_v, "offset_v": 0.02},
        "second": {"kind": kind, "light": 0.7, "noise": 0.7, "offset_v": 0.1, **second},
    }
    return spcam.simulated_bench(scene, settings)


def steady_bench(kind):
    """A reference adds its own noise: of a half-on reading, half as much as the first has."""
    return bench(lamp={}, noise_v=1e-3 * (np.hypot(1, 0.5) if kind == "reference" else 1))


@cache
def run_of(kind, design="banded", pairs=False):
    return spcam.acquire(Plan(32, 0.9, design=design, pairs=pairs, second=kind), bench(kind))


def alone(run):
    plan = Plan(32, 0.9, design=run.plan.design, pairs=run.plan.pairs)
    return Run(plan, run.readings[:, 0], choices=run.choices)


def score(source, effort="fast"):
    return score_of(spcam.reconstruct(source, effort).image)


def score_of(image):
    return spcam.psnr(SCENE, image * np.sum(image * SCENE) / np.sum(image**2))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("design", "pairs"), [("auto", False), ("banded", False), ("hadamard", True)]
)
def test_it_gives_back_what_the_lamp_took(kind, design, pairs):
    run = run_of(kind, design, pairs)
    steady = score(spcam.acquire(alone(run).plan, steady_bench(kind)), "best")
    assert score(run, "best") > max(steady - 1, score(alone(run), "best") + 1)
    result = spcam.reconstruct(run, "fast")
    assert result.image.shape == (32, 32) and kinds(result) == []


@pytest.mark.parametrize("kind", KINDS)
def test_a_noisy_one_costs_nothing_under_a_steady_lamp(kind):
    run = spcam.acquire(Plan(32, 0.9, second=kind), bench(kind, {}, noise=10))
    assert score(run) > score(alone(run)) - 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_without_noise_it_leaves_the_picture_exact(kind):
    light = spcam.simulated_bench(SCENE, {"second": {"kind": kind, "offset_v": 9}})
    image = spcam.reconstruct(spcam.acquire(Plan(32, 1, second=kind), light), "preview").image
    assert np.allclose(image, SCENE, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_it_serves_a_sparse_design(kind):
    stars = np.zeros((32, 32))
    stars[[3, 20, 11], [7, 25, 14]] = 1, 0.6, 0.8
    plan = Plan(32, design="peeling", sparsity=4, wavelet=None, second=kind)
    result = spcam.reconstruct(spcam.acquire(plan, bench(kind, scene=stars, noise_v=1e-4)))
    assert correlation(result.image, stars) > 0.995


SPOILT = {
    "is dark": lambda first, second: 1e-3 * np.random.default_rng(0).normal(size=len(first)),
    "never changes": lambda first, second: 5 + 0 * second,
    "is clipped": lambda first, second: np.minimum(second, np.median(second)),
    "clipped or missing": lambda first, second: np.nan * second,
    "same mirrors": lambda first, second: 0.5 * first,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("words", SPOILT)
def test_a_useless_one_is_named_and_the_first_gives_its_picture(kind, words):
    run = run_of(kind)
    spoilt = np.column_stack([run.readings[:, 0], SPOILT[words](*run.readings.T)])
    result = spcam.reconstruct(Run(run.plan, spoilt), "fast")
    assert words in result.warnings[0] and result.findings[0].kind == "second"
    assert np.array_equal(result.image, spcam.reconstruct(alone(run), "fast").image)


@pytest.mark.parametrize("kind", KINDS)
def test_swapped_wires_and_the_other_kind_are_named_and_used(kind):
    run, other = run_of(kind), KINDS[kind == "reference"]
    right = spcam.reconstruct(run, "fast").image
    for wrong, words in (
        (Run(run.plan, run.readings[:, ::-1]), "swapped"),
        (Run(Plan(32, 0.9, second=other), run.readings), f'`second="{kind}"`'),
    ):
        result = spcam.reconstruct(wrong, "fast")
        assert words in result.warnings[0] and np.array_equal(result.image, right)


@pytest.mark.parametrize("kind", KINDS)
def test_late_readings_are_still_realigned(kind):
    run = run_of(kind)
    late = Run(run.plan, np.vstack([run.readings[[0, 0]], run.readings[:-2]]))
    assert kinds(spcam.reconstruct(late, "fast")) == ["delay"] and score(late) > score(run) - 0.5


def test_one_column_is_refused():
    with pytest.raises(BenchError, match="second detector"):
        spcam.acquire(Plan(32, second="reference"), bench())
    with pytest.raises(InputError, match="two readings"):
        Run(run_of("reference").plan, run_of("reference").readings[:, 0])
    with pytest.raises(InputError, match="complement"):
        Plan(32, second="lamp")


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_stored_and_read_from_a_file(kind, tmp_path):
    run = run_of(kind)
    run.save(tmp_path / "run")
    assert spcam.load_run(tmp_path / "run").plan == run.plan
    table = np.column_stack([np.arange(len(run.readings)) / 1e3, run.readings])
    np.savetxt(tmp_path / "two.csv", table, delimiter=",", header="time,CH1,CH2", comments="")
    assert np.array_equal(
        spcam.load_readings(tmp_path / "two.csv", run.plan).readings, run.readings
    )


def test_the_commands(cli):
    status, out, _ = cli(
        "simulate --size 32 --ratio 1 --design auto --bench unsteady "
        "--second complement --effort fast --out a"
    )
    assert status == 0 and "the second is the complement" in out and "PSNR" in out
    assert cli("reconstruct a --effort preview")[0] == 0


@cache
def recorded(kind="reference"):
    on = hadamard(1024).reshape(-1, 32, 32) > 0
    return bench(kind)(np.stack([on, ~on], axis=1).reshape(-1, 32, 32))


def test_a_recording_is_divided_by_its_reference(tmp_path):
    np.savetxt(
        path := tmp_path / "two.csv", recorded(), delimiter=",", header="CH1,CH2", comments=""
    )
    divided = spcam.load_recording(path, "hadamard", 32, reference="CH2")
    assert score(divided) > score(spcam.load_recording(path, "hadamard", 32, column="CH1")) + 3


def test_a_trace_is_divided_by_its_reference():
    trace = np.repeat(recorded(), 8, axis=0)
    trace = np.pad(
        np.column_stack([trace, np.arange(len(trace)) % 8 < 2]), [(1, 0), (0, 0)], "wrap"
    )
    divided, plain = (
        spcam.load_recording(trace, "hadamard", 32, trigger=2, column=0, reference=reference)
        for reference in (1, None)
    )
    assert score(divided) > score(plain) + 3


def from_columns(table, **options):
    return spcam.load_recording(table, "hadamard", 32, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_recording_has_what_a_steady_lamp_would_give(kind):
    on = hadamard(1024).reshape(-1, 32, 32) > 0
    steady = steady_bench(kind)(np.stack([on, ~on], axis=1).reshape(-1, 32, 32))
    gain = score(from_columns(recorded(kind), **{kind: 1})) - score(from_columns(steady))
    assert gain > (0.5 if kind == "complement" else -1)


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("reference", {"reference": 0}, "swapped"),
        ("reference", {"complement": 1}, "does not see the mirrors"),
        ("complement", {"reference": 1}, "mirrors that are off"),
    ],
)
def test_a_recording_with_other_columns_than_said_is_named_and_used(kind, options, words):
    wrong, right = (from_columns(recorded(kind), **each) for each in (options, {kind: 1}))
    result = spcam.reconstruct(wrong, "fast")
    assert words in result.warnings[0] and np.array_equal(wrong.readings, right.readings)


def test_a_reference_that_sees_the_same_mirrors_is_named():
    both = recorded()[:, [0, 0]] * [1, 0.5]
    result = spcam.reconstruct(from_columns(both, reference=1), "fast")
    plain = spcam.reconstruct(from_columns(both[:, 0]), "fast")
    assert "follows the patterns" in result.warnings[0]
    assert np.array_equal(result.image, plain.image)


@pytest.mark.parametrize("kind", KINDS)
def test_a_trace_of_a_plan_has_both_detectors(kind, tmp_path):
    run = run_of(kind)
    trace = np.repeat(run.readings, 8, axis=0)
    trace = np.column_stack([trace, np.arange(len(trace)) % 8 < 2])
    np.save(tmp_path / "trace.npy", np.pad(trace, [(1, 0), (0, 0)], "wrap"))
    loaded = spcam.load_readings(tmp_path / "trace.npy", run.plan, trigger=2)
    assert np.allclose(loaded.readings, run.readings)


def pinhole(place):
    scene = np.zeros((32, 32))
    scene[place] = 1
    return scene


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.3, 0.8])
def test_one_that_fails_half_way_is_named_and_the_first_gives_its_picture(kind, share):
    run = run_of(kind)
    for readings, opened in (
        (run.readings.copy(), lambda both: Run(run.plan, both) if both.ndim == 2 else alone(run)),
        (
            recorded(kind).copy(),
            lambda both: from_columns(both, **{kind: 1} if both.ndim == 2 else {}),
        ),
    ):
        later = readings[int(share * len(readings)) :, 1]
        later[:] = np.random.default_rng(0).normal(0.1, 1e-3, len(later))
        result = spcam.reconstruct(opened(readings), "fast")
        assert result.findings[0].kind == "second" and result.findings[0].is_warning
        assert np.array_equal(result.image, spcam.reconstruct(opened(readings[:, 0]), "fast").image)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("place", [(11, 20), (0, 0), (31, 31)])
def test_a_pinhole_is_no_fault_of_the_second_detector(kind, place):
    on, scene = hadamard(1024).reshape(-1, 32, 32) > 0, pinhole(place)
    run = spcam.acquire(Plan(32, 0.5, design="auto", second=kind), bench(kind, {}, scene))
    both = bench(kind, {}, scene)(np.stack([on, ~on], axis=1).reshape(-1, 32, 32))
    # In a recording, a first pixel that is bright by itself is taken for an offset.
    for source in (run, from_columns(both, pairing="interleaved", **{kind: 1}))[: 1 + any(place)]:
        result = spcam.reconstruct(source, "fast")
        assert "second" not in kinds(result) and "inverted" not in kinds(result)
        assert np.unravel_index(np.argmax(result.image), (32, 32)) == place


def test_a_long_trace_shows_its_lamp_in_blocks(monkeypatch):
    monkeypatch.setattr("spcam.recordings.second._MOST_SAMPLES", 8192)
    trace = np.repeat(recorded(), 20, axis=0)
    trace = np.pad(
        np.column_stack([trace, np.arange(len(trace)) % 20 < 5]), [(1, 0), (0, 0)], "wrap"
    )
    divided = spcam.load_recording(trace, "hadamard", 32, trigger=2, column=0, reference=1)
    assert score(divided) > score(from_columns(recorded(), reference=1)) - 1


@pytest.mark.parametrize("kind", KINDS)
def test_it_serves_live_view(kind):
    def last(second, lamp):
        *_, result = spcam.live(
            Plan(32, 0.25, design="auto", second=second), bench(second or "none", lamp), count=8
        )
        return score_of(result.image)

    assert last(kind, {}) > last(None, {}) - 0.3 and last(kind, LAMP) > last(None, LAMP) + 1
