"""The two promises: released programs keep working, and released runs keep opening."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import spcam
from spcam.plans.plan import sequence_of

from . import released

STORED = Path(__file__).parent / "stored"
EVENTFUL = sorted(path.parent for path in STORED.glob("*/*/opened.npz"))


@pytest.fixture(params=[1, 2, 3], ids="version {}".format)
def promised(request):
    pins = json.loads((STORED / f"v{request.param}/released.json").read_text())
    return {"version": request.param, **pins}


def test_the_same_arguments_give_the_same_frames(promised):
    for arguments, frames in promised["plans"].items():
        assert released.frames_of(json.loads(arguments)) == frames, arguments


def test_the_same_arguments_give_the_same_rows(promised):
    for arguments, rows in promised["designs"].items():
        given = json.loads(arguments)
        has_grown = given["name"] in ("hashed", "count-sketch") and given.get("epsilon", 1) < 0.5
        if has_grown and promised["version"] == 1:
            assert released.rows_of(given)[0] > rows[0]  # those were too few for the bound
            continue
        assert released.rows_of(given) == pytest.approx(rows, abs=1e-6), arguments


def test_sketches_of_the_first_release_decode_with_their_own_sizes():
    stored = dict(np.load(STORED / "v1/sketches.npz"))
    indices, values = stored.pop("indices"), stored.pop("values")
    assert len(stored) == 6
    for arguments, sketch in stored.items():
        design = spcam.make_design(**json.loads(arguments))
        found = design.decode(sketch)
        assert np.array_equal(found.indices, indices) and np.allclose(found.values, values)
        assert found.sparse_enough and not design.update(sketch, indices, -values).any()
        with pytest.raises(spcam.InputError, match="use the design that made it"):
            design.decode(sketch[1:])


def test_every_released_call_still_fits_its_signature(promised):
    today = released.signatures()
    for name, then in promised["signatures"].items():
        assert name in today
        if then:
            positional = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
            assert today[name][: len(positional)] == positional, name
            assert [each for each in then if each not in today[name]] == [], name
            assert all(each in then or each[2] is not None for each in today[name]), name


def test_every_released_flag_keeps_its_default(promised):
    today = released.flags()
    assert {flag: today.get(flag) for flag in promised["flags"]} == promised["flags"]


@pytest.mark.parametrize("folder", EVENTFUL, ids=lambda folder: "/".join(folder.parts[-2:]))
def test_an_eventful_run_opens_as_it_did(folder):
    run, then = spcam.load_run(folder), np.load(folder / "opened.npz")
    assert np.array_equal(run.readings, then["readings"], equal_nan=True)
    assert (run.retaken, run.frames_shown) == (then["retaken"], then["frames_shown"])
    assert [restart.frame for restart in run.restarts] == then["restart_frames"].tolist()
    assert np.array_equal([each.references for each in run.restarts], then["restart_references"])
    if "frames_sha256" in then:  # with those that the run chose
        sequence = sequence_of(run.plan, run.choices)
        frames = sequence.frames(0, sequence.decided)
        assert hashlib.sha256(frames.tobytes()).hexdigest() == then["frames_sha256"]
    score = spcam.psnr(then["scene"], spcam.reconstruct(run).image)
    assert score > min(spcam.psnr(then["scene"], then["image"]), 60) - 0.5


@pytest.mark.parametrize(
    "name", ["v1/interrupted", "v1/interrupted-adaptive", "v2/interrupted", "v3/interrupted"]
)
def test_an_interrupted_run_of_an_earlier_release_resumes(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    then = np.load(folder / "opened.npz")
    run = spcam.resume(folder, spcam.simulated_bench(then["scene"]))
    assert not run.missing and np.array_equal(run.readings[:300], then["readings"][:300])
    score = spcam.psnr(then["scene"], spcam.reconstruct(run).image)
    assert score > spcam.psnr(then["scene"], then["image"]) + 1


def test_an_interrupted_film_of_an_earlier_release_resumes(tmp_path):
    folder = shutil.copytree(STORED / "v3/film-interrupted", tmp_path / "film")
    then = np.load(folder / "opened.npz")
    run = spcam.resume(folder, spcam.simulated_bench(then["scene"][0]))
    assert not run.missing and np.array_equal(run.readings[:300], then["readings"][:300])
    assert len(spcam.reconstruct(run, "preview").image) == 4 > len(then["image"])


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/*/")), ids=lambda each: each.name)
def test_a_plan_is_saved_in_the_oldest_format_that_holds_it(folder, tmp_path):
    """Version 2 could read a probed `auto`, but not the rounds that it now chooses."""
    spcam.save_plan(plan := spcam.load_plan(folder), tmp_path / "plan.json")
    version = json.loads((tmp_path / "plan.json").read_text())["format_version"]
    is_probed = plan.design == "auto" and plan.noise is None
    assert version == (3 if is_probed else int(folder.parent.name[1]))
