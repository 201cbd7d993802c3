from pathlib import Path

import numpy as np
import pytest

import spcam
from spcam import InputError, Plan, acquire
from spcam.plans.plan import sequence_of
from spcam.recon.adaptive.variances import evidence, variances
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.transforms import haar

from ..helpers import CAMERA, light, perfect, score, shown_frames


def test_adaptive_beats_banded_in_a_few_rounds():
    plan, bench = Plan(128, design="adaptive"), spcam.simulated_bench(CAMERA)
    run = acquire(plan, bench)
    assert bench.shown == plan.frame_count <= 0.25 * CAMERA.size and run.plan == plan
    assert len(sequence_of(plan).design.rounds) <= 9
    assert score(run) > score(acquire(Plan(128), bench))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("shape", "pairs"), [((8, 8), False), ((33, 47), False), ((9, 70), True)])
def test_adaptive_at_any_size_and_ratio(shape, pairs):
    scene = spcam.load_scene("camera", shape)
    plans = [
        Plan(shape, r * (1 + pairs), design="adaptive", pairs=pairs) for r in (0.05, 0.3, 0.9, 1)
    ]
    scores = [score(acquire(plan, perfect(scene)), scene) for plan in plans]
    assert scores == sorted(scores) and scores[-1] > 120


def test_an_adaptive_run_is_stored_and_resumes_with_its_own_choices(tmp_path, photo):
    plan, folder = Plan(64, design="adaptive"), tmp_path / "run"
    whole = acquire(plan, perfect(photo))
    for stop in (100, 500, 777):

        def interrupt(done, stop=stop):
            if done >= stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            if folder.exists():
                spcam.resume(folder, perfect(photo), progress=interrupt, batch=50)
            acquire(plan, perfect(photo), out=folder, progress=interrupt, batch=50)
        assert score(spcam.load_run(folder), photo) > 11
    run = spcam.resume(folder, perfect(photo))
    assert np.allclose(light(shown_frames(run), photo), run.readings)
    assert score(run, photo) == pytest.approx(score(whole, photo), abs=0.2)
    (folder / "choices.npz").unlink()
    with pytest.raises(InputError, match=r"choices\.npz is missing"):
        spcam.load_run(folder)


def test_adaptive_on_the_command_line(cli):
    status, _, err = cli("patterns --design adaptive --out p")
    assert status == 1 and "cannot be listed" in err and not Path("p").exists()
    assert cli("simulate --size 48 --design adaptive --bench lab --out a")[0] == 0
    image = np.load("a/image.npy")
    assert cli("reconstruct a")[0] == 0 and np.array_equal(np.load("a/image.npy"), image)


def test_the_expected_errors_of_details_are_near_the_true_ones():
    plan = Plan(128, design="adaptive")
    run = acquire(plan, spcam.simulated_bench(CAMERA))
    design = sequence_of(plan, run.choices[:9]).design
    signed = design.signed_of(CAMERA)
    known = design.details(Measurements(signed, signed, CAMERA.sum(), 1e-6, 1e-6, 1))
    errors = haar.analyse(evidence(known)[1] - CAMERA, known.top)
    expected, true = variances(known)[1].ravel() ** 0.5, np.abs(errors[0][1:]).ravel()
    for fifth in np.array_split(np.argsort(expected), 5)[1:]:
        assert 0.6 < true[fifth].mean() / expected[fifth].mean() < 1.6


def test_a_complete_picture_is_called_exact(cli):
    assert cli("simulate --size 16 --ratio 1")[1].split("PSNR")[1].split()[0] == "exact"
