"""Each heuristic of the checks earns its place."""

import importlib
import pkgutil
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam.imaging.warnings import below_zero

from ..corpus import NAMES, merit, trial_named
from ..heuristics import HEURISTICS, SIZES, switched_off

LEAST_LOSS_DB = 0.3
BENCHES = {name: witness for name, (_, witness) in HEURISTICS.items() if witness in NAMES}


@cache
def usual_merit(bench):
    return merit(trial_named(bench))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a guard that is off lets arithmetic fail
@pytest.mark.parametrize("name", BENCHES)
def test_a_bench_is_worse_without_it(name):
    usual = usual_merit(BENCHES[name])
    with switched_off(name):
        assert merit(trial_named(BENCHES[name])) < usual - LEAST_LOSS_DB


def test_every_threshold_is_listed_and_its_witness_exists():
    listed = {*HEURISTICS, *(f"{module}.{name}" for module in SIZES for name in SIZES[module])}
    thresholds = set()
    for package in ("spcam.imaging", "spcam.recon.calibration"):
        for each in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            text = Path(importlib.import_module(each.name).__file__).read_text(encoding="utf-8")
            names = re.findall(r"^([A-Z_]+) = \(?[-\d]", text, re.MULTILINE)
            thresholds |= {f"{each.name.removeprefix('spcam.')}.{name}" for name in names}
    assert thresholds - listed == set()
    tests = "".join(x.read_text(encoding="utf-8") for x in Path(__file__).parents[1].rglob("*.py"))
    for name, (_, witness) in HEURISTICS.items():
        with switched_off(name):  # which fails if it is gone
            assert witness is None or witness in NAMES or f"def {witness}(" in tests


def test_points_that_the_edge_loss_blurs_are_decoded_sharp():
    random, scene = np.random.default_rng(0), np.zeros((32, 32))
    scene.flat[random.choice(1024, 8, replace=False)] = random.uniform(0.2, 1, 8)
    bench = spcam.simulated_bench(scene, "typical")
    run = spcam.acquire(spcam.Plan(32, design="peeling", sparsity=8, wavelet=None), bench)
    assert spcam.psnr(scene, spcam.reconstruct(run).image / bench.scale) > 50


def test_a_few_deep_shadows_are_warned_of():
    """They are too few to count, as are the ghosts of a few stars."""
    image = np.zeros((32, 32))
    image[3, 4], image[20, 9] = 1, -0.4
    assert [each.is_warning for each in below_zero(image, 1, np.sum(image**2))] == [True]


def test_a_reference_with_hum_of_its_own_does_a_recording_no_harm(tmp_path, random):
    scene, path = spcam.load_scene("coins", 32), tmp_path / "readings.csv"
    first = (hadamard(1024) > 0) @ scene.ravel() / scene.sum()
    second = 0.7 + 0.02 * np.sin(0.9 * np.arange(1024))
    np.savetxt(path, np.c_[first, second] + random.normal(0.02, 1e-3, (1024, 2)), delimiter=",")
    alone, both = (
        spcam.reconstruct(spcam.load_recording(path, "hadamard", 32, column=0, **given), "fast")
        for given in ({}, {"reference": 1})
    )
    scores = [spcam.psnr(scene, each.image * scene.sum()) for each in (alone, both)]
    assert scores[1] > scores[0] - 0.2 > 30
