import numpy as np
import pytest

import spcam
from spcam import Plan, acquire, psnr, reconstruct

from ..helpers import CAMERA, light, perfect, score
from ..targets import target


def with_outliers(readings, random):
    wrong = random.random(len(readings)) < 0.01
    return np.where(wrong, random.uniform(0, 2 * CAMERA.sum(), len(readings)), readings)


@pytest.mark.parametrize("kind", [{}, {"pairs": True}], ids=str)
def test_one_per_cent_of_outliers_costs_under_a_decibel(kind, random):
    clean = acquire(Plan(128, **kind), perfect(CAMERA))
    readings = with_outliers(clean.readings, random)
    readings[[0, 2]] = 5 * CAMERA.sum()  # two references too
    result = reconstruct(spcam.Run(clean.plan, readings))
    assert psnr(CAMERA, result.image) > score(clean) - 1 and "outliers" in result.warnings[0]


@pytest.mark.parametrize(("side", "ratio"), [(64, 0.1), (64, 0.25), (128, 0.1)])
def test_outliers_cost_as_little_in_a_small_plan(side, ratio, random):
    scene = spcam.load_scene("coins", side)
    clean, losses = acquire(Plan(side, ratio), perfect(scene)), []
    for _ in range(6):
        readings = clean.readings.copy()
        wrong = random.choice(len(readings), len(readings) // 100, replace=False)
        readings[wrong] = random.uniform(0, scene.sum(), len(wrong))
        losses.append(score(clean, scene) - score(spcam.Run(clean.plan, readings), scene))
    assert np.mean(losses) < 1


def test_an_outlier_that_hides_in_a_small_table_is_found(photo):
    clean = acquire(Plan(64), perfect(photo))
    readings = clean.readings.copy()
    readings[30] += 4 * readings[4:60].std()
    assert score(spcam.Run(clean.plan, readings), photo) > score(clean, photo) - 0.3


def test_an_outlier_that_hides_among_the_coarse_readings_is_found():
    clean = acquire(Plan(128), perfect(CAMERA))
    readings = clean.readings.copy()
    readings[200] += 4 * readings[10:80].std()
    assert score(spcam.Run(clean.plan, readings)) > score(clean) - 0.2


@pytest.mark.parametrize("preset", ["ideal", "lab", "hobby"])
@pytest.mark.parametrize("name", ["camera", "stars", "chart"])
def test_an_honest_bench_has_no_outliers(name, preset):
    run = acquire(Plan(128), spcam.simulated_bench(spcam.load_scene(name, 128), preset))
    assert not run.retaken and not reconstruct(run, "preview").warnings


@pytest.mark.parametrize("ratio", [0.25, 1])
def test_outliers_are_shown_again_within_the_ratio(ratio, tmp_path, photo):
    plan, bench, wrong = Plan(64, ratio), spcam.simulated_bench(photo), [20, 21, 150]

    def glitching(frames):
        return bench(frames) + 900 * np.isin(
            bench.shown - len(frames) + np.arange(len(frames)), wrong
        )

    acquire(plan, glitching, out=tmp_path)
    run = spcam.load_run(tmp_path)
    assert run.retaken == 3 and bench.shown == plan.frame_count + 3 * (ratio == 1)
    assert np.allclose(run.readings[wrong], light(plan.frames()[wrong], photo))
    assert not reconstruct(run).warnings


Y, X = np.indices((32, 32))
RULINGS = {
    "knife edge": X < 16,
    "ruling": X // 4 % 2,
    "chequerboard": (X // 4 + Y // 4) % 2,
    "ruling of 3 mirrors": Y // 3 % 2,
    "chequerboard in a beam": (X // 2 + Y // 2)
    % 2
    * np.exp(-((X - 15) ** 2 + (Y - 17) ** 2) / 600),
}
WALSH_PLANS = [Plan(32, 1, design="hadamard"), Plan(32, 1, noise=2e-3)]


@pytest.mark.parametrize("plan", WALSH_PLANS, ids=lambda plan: plan.design)
@pytest.mark.parametrize("name", RULINGS)
def test_a_ruling_is_no_flash(name, plan):
    run = acquire(plan, spcam.simulated_bench(1.0 * RULINGS[name], "typical", 2))
    mended, plain = (reconstruct(run, "fast", repair=repair) for repair in (True, False))
    assert np.array_equal(mended.image, plain.image) and not mended.warnings


@pytest.mark.parametrize("plan", WALSH_PLANS, ids=lambda plan: plan.design)
@pytest.mark.parametrize("name", ["camera", "letter", "spot", "ruling"])
def test_five_flashes_are_left_out_of_any_scene(name, plan, random):
    scene = (
        spcam.load_scene(name, 32)
        if name == "camera"
        else 1.0 * RULINGS[name]
        if name in RULINGS
        else target(name, 32)
    )
    readings = light(plan.frames(), scene) + scene.sum() * random.normal(
        0.02, 1e-3, plan.frame_count
    )
    is_flash = np.isin(np.arange(len(readings)), [211, 402, 577, 790, 933])
    known, found = (
        reconstruct(spcam.Run(plan, readings + np.where(is_flash, added, 0)), "fast")
        for added in (np.nan, 0.6 * scene.sum())
    )
    assert psnr(scene, found.image) > psnr(scene, known.image) - 1
    assert set(np.flatnonzero(is_flash)) <= set(found.findings[0].frames)
