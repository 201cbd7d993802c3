"""Each fault is mended or named, and a healthy bench is left in peace."""

import re

import numpy as np
import pytest

import spcam

from ..faults import BENCHES, DESIGNS, Case
from ..helpers import correlation, kinds

MENDED = ("late", "early", "lost", "doubled", "slow", "ac", "step")
SCENE = spcam.load_scene("camera", 64)


@pytest.mark.parametrize("bench", ["lab", "typical"])
@pytest.mark.parametrize("fault", [*MENDED, "amplifier inverted", "outliers", "overload"])
def test_the_default_plan_is_mended_and_says_so(fault, bench):
    case = Case(fault, bench=bench)
    likeness, result = case.outcome()
    assert likeness > 0.96 and case.is_named(result)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("bench", BENCHES)
def test_a_healthy_run_has_no_warning(design, bench):
    ratio = 2 if design == "recording in pairs" else 1
    case = Case("healthy", design, bench, "coins", 32, ratio)
    readings = case.readings(spcam.load_scene("coins", 32))
    assert spcam.reconstruct(case.source(readings), "fast").warnings == ()


@pytest.mark.parametrize("seed", range(1, 40))
def test_a_sample_of_the_survey(seed):
    case = Case.drawn(seed)
    likeness, result = case.outcome()
    # In a recording that shows each pattern once, a moved scene is a scene with ghosts.
    can_be_seen = not (case.fault == "moved" and "recording" in case.design)
    assert likeness >= 0.9 or case.is_named(result) or not can_be_seen, case
    assert case.fault != "healthy" or not result.warnings


@pytest.mark.parametrize("fault", ["no light", "few photons"])
def test_no_texture_is_invented(fault):
    result = Case(fault).outcome("best")[1]
    assert np.ptp(result.image) == 0 and "no picture" in result.warnings[0]


def test_what_came_before_the_lamp_went_off_is_used():
    case = Case("healthy")
    readings = case.readings(SCENE)
    readings[600:] = readings[0]
    result = spcam.reconstruct(case.source(readings))
    assert [(each.kind, each.frames[0]) for each in result.findings] == [("lamp-off", 600)]
    assert correlation(result.image, SCENE) > 0.96


@pytest.mark.parametrize("design", ["banded", "auto", "hadamard", "random", "recording in pairs"])
def test_one_dropout_is_left_out_by_its_number(design):
    case = Case("healthy", design, "typical", ratio=2 if "pairs" in design else 0.5)
    readings = case.readings(SCENE)
    twin = spcam.reconstruct(case.source(readings), "fast")
    readings[1501] = 0
    result = spcam.reconstruct(case.source(readings), "fast")
    (found,) = (each for each in result.findings if each.kind == "outliers")
    assert 1501 in found.frames and len(found.frames) <= 2 and "1501" in found.message
    assert correlation(result.image, twin.image) > 0.995


def test_advice_works_when_it_is_followed():
    case = Case("healthy", "recording in pairs", "typical", side=32, ratio=2)
    scene = spcam.load_scene("camera", 32)
    readings, options = case.readings(scene), {"order": "natural", "patterns": "hadamard"}
    (advice,) = spcam.reconstruct(spcam.load_recording(readings, size=32, **options)).warnings
    options |= dict(re.findall(r'`(\w+)="([\w-]+)"`', advice))
    result = spcam.reconstruct(spcam.load_recording(readings, size=32, **options))
    assert kinds(result) == [] and correlation(result.image, scene) > 0.97


def test_strict_fails_on_a_warning_and_not_on_a_note(cli):
    plan = Case("healthy").plan()
    spcam.save_plan(plan, "plan.json")
    for name in ("late", "clipped"):
        case = Case(name)
        np.savetxt(f"{name}.txt", case.spoilt(SCENE, case.readings(SCENE)))
    line = "reconstruct {}.txt --plan plan.json --effort fast"
    assert cli(line.format("late") + " --strict")[0] == 0
    assert cli(line.format("clipped"))[0] == 0
    status, _, errors = cli(line.format("clipped") + " --strict")
    assert status == 1 and "clip" in errors


def test_the_report_names_the_bench_the_units_and_each_finding(tmp_path, monkeypatch):
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    texts = []
    monkeypatch.setattr(
        Figure,
        "savefig",
        lambda self, *_, **__: texts.extend(t.get_text() for t in self.findobj(Text)),
    )
    run = spcam.acquire(spcam.Plan(64), spcam.simulated_bench(SCENE, "typical"))
    late = spcam.Run(run.plan, np.roll(run.readings, 1), run.bench)
    result = spcam.reconstruct(late, "fast")
    spcam.write_report(result, tmp_path / "report.png")
    page = "\n".join(texts)
    for words in (
        "bench typical",
        "reading (V)",
        "fitted",
        "Edge loss",
        "Error",
        result.notes[0][:80],
    ):
        assert words in page


def plain_scene(name):
    scene = np.zeros((16, 16))
    if name == "half":
        scene[:, :8] = 1
    else:
        scene.flat[[53, 170][: int(name[0])]] = 1
    return scene


@pytest.mark.parametrize("name", ["1 point", "2 points", "half"])
@pytest.mark.parametrize(
    "options",
    [
        {"ratio": 1},
        {"ratio": 1, "design": "auto"},
        {"ratio": 1, "design": "hadamard"},
        {"design": "beam"},
        {"design": "hhs", "sparsity": 2, "wavelet": None},
        {"design": "ssmp", "sparsity": 2, "wavelet": "db2"},
    ],
    ids=str,
)
def test_a_scene_that_is_no_photograph_is_no_fault(name, options):
    bench = spcam.simulated_bench(plain_scene(name), "lab")
    result = spcam.reconstruct(spcam.acquire(spcam.Plan(16, **options), bench), "fast")
    assert set(kinds(result)) <= {"not-sparse", "profiles", "pattern"}
    assert "pattern" not in kinds(result) or (name == "half" and not result.warnings)


@pytest.mark.parametrize("name", ["1 point", "2 points", "half"])
@pytest.mark.parametrize("order", ["natural", "zigzag-jpeg"])
def test_nor_is_it_in_a_recording(name, order):
    plan, scene = spcam.Plan(16, 2, design="hadamard", order=order, pairs=True), plain_scene(name)
    readings = spcam.simulated_bench(scene)(plan.frames()[~plan.is_reference])
    recording = spcam.load_recording(readings, "hadamard", 16, order=order, pairing="interleaved")
    result = spcam.reconstruct(recording)
    assert not result.findings and np.allclose(result.image, scene)


def test_a_raster_of_a_ramp_is_not_taken_for_a_droop():
    ramp = np.linspace(0, 1, 256).reshape(16, 16)
    run = spcam.acquire(spcam.Plan(16, 1, design="raster"), spcam.simulated_bench(ramp))
    result = spcam.reconstruct(run)
    assert not result.findings and spcam.psnr(ramp, result.image) > 100
