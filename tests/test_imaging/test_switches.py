"""Each repair and each warning has readings that need it, and fail when it is switched off."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.signal import lfilter

import spcam
from spcam import Plan, Run
from spcam.imaging import check, reconstruction, warnings
from spcam.imaging.repairs import REPAIRS, motion

from ..faults import Case
from ..helpers import correlation, kinds
from ..targets import target
from . import test_flicker

SCENE = spcam.load_scene("camera", 32)
NOISY = {"detector": {"noise_v": 2.0}}
PLAID = 1.5 + hadamard(1024)[731].reshape(32, 32)


def spoilt(fault, design="banded", bench="lab", **more):
    ratio = 2 if design == "recording in pairs" else 1
    case = Case(fault, design, bench, side=32, ratio=ratio, **more)
    return case.source(case.spoilt(SCENE, case.readings(SCENE)))


@cache
def pairs(order="natural"):
    plan = Plan(32, 2, design="hadamard", order=order, pairs=True)
    return spcam.simulated_bench(SCENE, "lab")(plan.frames()[~plan.is_reference])


def recording(readings, **options):
    return spcam.load_recording(readings, "hadamard", 32, **options)


def changed(readings, where, value):
    readings = readings.copy()
    readings[where] = value
    return readings


def run_of(plan, bench="lab", change=lambda readings: readings, scene=SCENE):
    return Run(plan, change(spcam.simulated_bench(scene, bench)(plan.frames())))


def moved(plan, bench, share=0.5):
    frames, cut = plan.frames(), int(share * plan.frame_count)
    device = spcam.simulated_bench(spcam.load_scene("camera", plan.shape), bench)
    before = device(frames[:cut])
    device.look_at(np.roll(device.scene, 9, axis=1))
    return Run(plan, np.append(before, device(frames[cut:])))


def flicker(count):
    return np.random.default_rng(0).normal(1, 0.02, count)


def two(change):
    settings = {"preset": "lab", "second": {"kind": "reference"}}
    return run_of(Plan(32, 1, second="reference"), settings, change)


def behind_masks():
    masks = np.random.default_rng(0).random((700, 32, 32)) < 0.5
    film = spcam.load_film("astronaut", 32, motion="pan")
    return spcam.simulated_bench(film, frames=len(masks))(masks), masks


def is_mended(source, kind, least):
    result = spcam.reconstruct(source, "fast")
    return (kind is None or kind in kinds(result)) and correlation(result.image, SCENE) > least


def is_told(source, kind):
    result = spcam.reconstruct(source, "fast")
    return any(each.kind == kind and each.is_warning for each in result.findings)


#: By the name of a repair's proposals: the readings, the finding, and the least correlation.
MENDED = {
    "references.realigned": (lambda: spoilt("lost"), "slip", 0.95),
    "slips.among_pairs": (lambda: recording(np.delete(pairs(), 901)), "slip", 0.98),
    "slips.among_singles": (lambda: recording(np.delete(pairs()[::2], 400)), "slip", 0.97),
    "options.other_delays": (lambda: recording(np.roll(pairs(), 2)), "delay", 0.98),
    "options.other_pairings": (
        lambda: recording(pairs().reshape(-1, 2).T.ravel(), pairing="interleaved"),
        "options",
        -1,
    ),
    "options.other_orders": (lambda: recording(pairs("zigzag-jpeg")), "options", -1),
    "sign.turned": (lambda: spoilt("amplifier inverted"), "inverted", 0.98),
    "lag.undone": (lambda: spoilt("slow"), "response", 0.98),
    "coupling.undone": (lambda: spoilt("ac"), "response", 0.98),
    "lamp_steps.split": (
        lambda: run_of(
            Plan(32, 1, design="hadamard"), change=lambda r: r / (1 + 2 * (np.arange(len(r)) > 500))
        ),
        "step",
        0.98,
    ),
    "lamp_steps.without_dark": (
        lambda: recording(changed(pairs("zigzag-jpeg"), np.s_[1200:], 0.005), order="zigzag-jpeg"),
        "lamp-off",
        0.98,
    ),
    "clipping.from_complements": (
        lambda: recording(np.minimum(pairs(), np.quantile(pairs(), 0.95))),
        "clipped",
        0.98,
    ),
    "outliers.without_far_off": (lambda: recording(changed(pairs(), 701, 0)), "outliers", 0.98),
    "outliers.without_artefacts": (
        lambda: recording(changed(pairs()[::2], 701, 0.8 * pairs()[2])),
        "outliers",
        0.98,
    ),
    "second_detector.swapped": (lambda: two(lambda both: both[:, ::-1]), "second", 0.98),
    "second_detector.identified": (
        lambda: two(lambda both: changed(both, np.s_[600:, 1], 0)),
        "second",
        0.98,
    ),
    "second_detector.steadied": (
        lambda: two(lambda both: both * flicker(len(both))[:, None]),
        None,
        0.98,
    ),
    "unsteady_lamp.followed": (
        lambda: recording(pairs() * (1 + 0.03 * np.sin(np.arange(2048) * 1.3))),
        None,
        0.99,
    ),
    "motion.one_side": (lambda: moved(Plan(32, 2, noise=0.01), "typical", 0.6), "moved", 0.93),
}


def name_of(function):
    return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"


@pytest.mark.parametrize("repair", REPAIRS, ids=lambda repair: name_of(repair.proposals))
def test_each_repair_is_needed(repair, monkeypatch):
    make, *expected = MENDED[name_of(repair.proposals)]
    assert is_mended(make(), *expected)
    monkeypatch.setattr(check, "REPAIRS", [each for each in REPAIRS if each is not repair])
    assert not is_mended(make(), *expected)


@pytest.mark.parametrize("step", [1, 2], ids=["in pairs", "single"])
def test_a_slow_detector_is_undone_without_references(step):
    slow = lfilter([0.7], [1, -0.3], pairs()[::step])
    assert is_mended(recording(slow, pairing=("interleaved", "single")[step - 1]), "response", 0.98)


def test_ac_coupling_is_undone_without_references():
    coupled = lfilter([1, -1], [1, -0.98], pairs())
    assert is_mended(recording(coupled, pairing="interleaved"), "response", 0.97)


def many_flashes(readings):
    return np.where(np.random.default_rng(0).random(len(readings)) < 0.08, 3 * readings, readings)


UNREPAIRED = {
    "references.misplaced": (
        lambda: spoilt("another plan", "auto", "typical", seed=1),
        "scrambled",
    ),
    "clipping.clipped": (lambda: spoilt("clipped"), "clipped"),
    "outliers.misfit": (lambda: run_of(Plan(32, 1), change=many_flashes), "misfit"),
    "outliers.lone_patterns": (
        lambda: run_of(Plan(32, 1, design="hadamard"), NOISY, scene=PLAID),
        "pattern",
    ),
    "unsteady_lamp.jumps": (
        lambda: spcam.acquire(
            Plan(32, 1, noise=1e-3, pairs=True), test_flicker.bench(test_flicker.JUMPING)
        ),
        "step",
    ),
    "motion.slight_move": (lambda: spcam.load_recording(*behind_masks()), "moved"),
}


@pytest.mark.parametrize(
    "repair",
    [each for each in REPAIRS if each.remarks.__name__ != "<lambda>"],
    ids=lambda repair: name_of(repair.remarks),
)
def test_each_fault_that_is_left_is_told(repair, monkeypatch):
    make, kind = UNREPAIRED[name_of(repair.remarks)]
    assert kind in kinds(spcam.reconstruct(make(), "fast"))
    silent = [each._replace(remarks=lambda _: ()) if each is repair else each for each in REPAIRS]
    monkeypatch.setattr(check, "REPAIRS", silent)
    assert kind not in kinds(spcam.reconstruct(make(), "fast"))


BENT, LOSS = {"detector": {"nonlinearity": 0.3}}, {"optics": {"edge_loss": 0.3}}
TOLD = {
    "_no_light": (lambda: spoilt("no light"), "no-light"),
    "_no_structure": (
        lambda: Run(
            Plan(32, 1), run_of(Plan(32, 1, design="random")).readings[: Plan(32, 1).frame_count]
        ),
        "scrambled",
    ),
    "_bent_at_all_on": (lambda: run_of(Plan(32, 1, design="hadamard"), BENT), "bent"),
    "_bent_at_half_on": (lambda: spoilt("bent", "random", seed=3), "bent"),
    "_unseparated_loss": (
        lambda: run_of(Plan(32, design="hashed", sparsity=1, wavelet="db2"), LOSS),
        "edge-loss",
    ),
    "_brighter_than_all": (
        lambda: run_of(Plan(32, 1, design="raster"), "ideal", lambda r: changed(r, 300, r[2])),
        "outliers",
    ),
}


@pytest.mark.parametrize("warning", warnings.WARNINGS, ids=lambda warning: warning.__name__)
def test_each_warning_is_needed(warning, monkeypatch):
    make, kind = TOLD[warning.__name__]
    assert is_told(make(), kind)
    monkeypatch.setattr(
        check, "WARNINGS", [each for each in warnings.WARNINGS if each is not warning]
    )
    assert not is_told(make(), kind)


def test_noise_on_an_even_light_is_no_detail():
    settings = {"detector": {"noise_v": 0.05 * SCENE.sum()}}
    result = spcam.reconstruct(run_of(Plan(32, 0.25), settings, scene=0 * SCENE + SCENE.mean()))
    assert kinds(result) == ["no-detail"] and np.ptp(result.image) == 0


@pytest.mark.parametrize(
    ("name", "make", "kind"),
    [
        (
            "too_noisy",
            lambda: run_of(
                Plan(32, 1), {"detector": {"noise_v": 0.03 * 1024}}, scene=2 * target("edge", 32)
            ),
            "noisy",
        ),
        (
            "below_zero",
            lambda: run_of(
                Plan(32, 1),
                "ideal",
                lambda r: r - run_of(Plan(32, 1), "ideal", scene=0.3 + 0 * SCENE).readings,
            ),
            "negative",
        ),
    ],
)
def test_each_warning_of_the_picture_is_needed(name, make, kind, monkeypatch):
    assert is_told(make(), kind)
    monkeypatch.setattr(reconstruction, name, lambda *_: iter(()))
    assert not is_told(make(), kind)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("_by_repeats", lambda: moved(Plan(32, 1, noise=0.01), "typical")),
        (
            "_by_chequers",
            lambda: moved(Plan(64, 0.5, design="hadamard"), {"detector": {"noise_v": 0.003}}),
        ),
        ("_by_coarse_repeats", lambda: moved(Plan(32, 1, noise=0.01), "typical")),
        ("_by_trend", lambda: spcam.load_recording(*behind_masks())),
        ("_by_halves", lambda: moved(Plan(64, 1), {"detector": {"noise_v": 2.0}})),
    ],
)
def test_each_sign_of_a_move_is_needed(name, make, monkeypatch):
    for other in (each for each in vars(motion) if each.startswith("_by_") and each != name):
        monkeypatch.setattr(motion, other, lambda _: (0.0, 0))
    assert is_told(make(), "moved")
    monkeypatch.setattr(motion, name, lambda _: (0.0, 0))
    assert not is_told(make(), "moved")
