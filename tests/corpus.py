"""Small seeded benches, healthy and faulty, by which each heuristic of the checks is judged.

`benchmarks/heuristics.py` runs them all. `test_heuristics.py` runs, for each heuristic, one that
needs it.
"""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard
from scipy.signal import lfilter

import spcam
from spcam import Plan, Run
from spcam.plans.plan import sequence_of

from . import faults, ways
from .helpers import light
from .targets import TARGETS, target

REAL = Path(__file__).parents[2] / "shared/recordings"
PHOTOGRAPHS = ("camera", "astronaut", "coins", "coffee")
WRONG_WORD_DB = 3  # a false alarm, or a fault that is not named, counts as so much


class Trial(NamedTuple):
    source: object
    #: None if there is no picture to be had.
    scene: np.ndarray | None
    #: The kinds of finding that name the fault; none for a healthy bench.
    causes: tuple = ()


def merit(trial):
    """The PSNR in dB after the best gain, less a penalty for a wrong word."""
    try:
        results = (
            trial.source() if callable(trial.source) else [spcam.reconstruct(trial.source, "fast")]
        )
    except spcam.InputError:
        return -WRONG_WORD_DB
    found = [finding for each in results for finding in each.findings]
    is_named = any(each.kind in trial.causes for each in found)
    is_right = is_named if trial.causes else not any(each.is_warning for each in found)
    image, psnr = np.squeeze([each.image for each in results]), 0
    if trial.scene is not None and image.shape == trial.scene.shape:
        image = image * abs(np.vdot(image, trial.scene)) / (np.vdot(image, image) or 1)
        psnr = min(np.nan_to_num(spcam.psnr(trial.scene, image), posinf=50), 50)
    return float(psnr - WRONG_WORD_DB * (not is_right))


def pick(random, options):
    return list(options)[random.integers(len(options))]


def any_scene(random, side=32):
    name = pick(random, PHOTOGRAPHS * 2 + TARGETS)
    return (
        target(name, side, random.integers(99)) if name in TARGETS else spcam.load_scene(name, side)
    )


@cache
def pair_frames():
    on = hadamard(1024).reshape(-1, 32, 32) > 0
    return np.stack([on, ~on], axis=1).reshape(-1, 32, 32)


def surveyed(random):
    case = faults.Case.drawn(int(random.integers(10**6)))
    case = replace(case, side=32, ratio=case.ratio if "recording" in case.design else 1)
    scene = case.picture()
    readings = case.readings(scene)
    readings = readings if case.fault == "healthy" else case.spoilt(scene, readings)
    is_hopeless = case.fault in ("no light", "few photons", "another plan")
    return Trial(case.source(readings), None if is_hopeless else scene, faults.CAUSES[case.fault])


def lamp_of(random, count):
    time, lamp = np.arange(count), np.ones(count)
    kinds = pick(random, ["h", "j", "w", "p", "hj", "hjw", "d"])
    if "h" in kinds:
        cycles = random.uniform(0.03, 0.45)
        lamp += sum(
            0.02 * 0.5**k * np.sin(2 * np.pi * cycles * (k + 1) * time + k) for k in range(3)
        )
    if "j" in kinds:
        lamp += random.normal(0, 0.025, 99)[np.cumsum(random.random(count) < 8 / count)]
    if "w" in kinds:
        lamp += np.cumsum(random.normal(0, 1e-3, count))
    if "p" in kinds:
        lamp += 0.03 * (np.convolve(random.random(count) < 5 / count, np.ones(9), "same") > 0)
    return lamp - ("d" in kinds) * 0.3 * -np.expm1(-3 * time / count)


def under_lamp(random, side=32):
    scene, noise = any_scene(random, side), pick(random, [3e-4, 1e-3, 3e-3])
    options = pick(random, [{"noise": noise}] * 3 + [{"noise": noise, "pairs": True}, {}, None])
    plan = (
        None
        if options is None and side == 32
        else Plan(side, side / 32, **options or {"noise": noise})
    )
    frames = plan.frames() if plan else pair_frames()
    optics = {"optics": {"edge_loss": pick(random, [0, 0.2])}}
    lit = spcam.simulated_bench(scene, optics)(frames) * lamp_of(random, len(frames))
    readings, causes = lit + scene.sum() * random.normal(0.02, noise, len(lit)), ()
    if random.random() < 0.25:
        readings[random.integers(len(lit), size=2)], causes = 0, ("outliers",)
    return Trial(
        Run(plan, readings) if plan else spcam.load_recording(readings, "hadamard", 32),
        scene,
        causes,
    )


def two_detectors(random):
    scene, kind = any_scene(random), pick(random, ["reference", "complement"])
    plan = Plan(
        32,
        1,
        second=kind,
        **pick(random, [{"noise": 1e-3}, {}, {"design": "hadamard", "pairs": True}]),
    )
    bench = spcam.simulated_bench(scene, {"optics": {"edge_loss": pick(random, [0, 0.3])}})
    frames, total, time = plan.frames(), scene.sum(), np.linspace(0, 1, plan.frame_count)
    other = bench(~frames) if kind == "complement" else total + 0 * time
    both = np.c_[bench(frames), 0.7 * other] * lamp_of(random, len(frames))[
        :, None
    ] ** random.integers(2)
    fault = pick(random, ["", "", "drifts", "glitch", "unplugged", "swapped"])
    both[:, 1] *= {"drifts": 1 + 0.04 * time, "unplugged": time < random.uniform(0.3, 0.9)}.get(
        fault, 1
    )
    both[random.integers(len(time), size=3), 1] *= 2 if fault == "glitch" else 1
    both += total * random.normal(0.03, [1e-3, pick(random, [3e-4, 1e-3, 1e-2])], both.shape)
    causes = ("second",) * (fault in ("unplugged", "swapped"))
    return Trial(Run(plan, both[:, ::-1] if fault == "swapped" else both), scene, causes)


WALSH_PLANS = (
    {"ratio": 1, "noise": 1e-3},
    {"ratio": 0.5, "noise": 2.5e-3},
    {"ratio": 1, "design": "hadamard"},
    {"ratio": 0.3, "design": "hadamard"},
    {"ratio": 0.5, "design": "dct"},
)


def ruling(random):
    (y, x), period = np.indices((32, 32)), pick(random, [2, 3, 4, 6, 8, 16])
    marks = pick(random, [x // period, y // period, x // period + y // period]) % 2
    beam = np.exp(-pick(random, [0, 0.002, 0.01]) * ((x - 15) ** 2 + (y - 17) ** 2))
    beam = beam if random.random() < 0.7 else spcam.load_scene("camera", 32)
    scene = beam * np.maximum(marks, pick(random, [0, 0.05, 0.4]))
    bench = spcam.simulated_bench(scene, pick(random, ["lab", "typical", "counting"]))
    return Trial(spcam.acquire(Plan(32, **pick(random, WALSH_PLANS)), bench), scene)


def flashed(random):
    scene, plan = any_scene(random), Plan(32, **pick(random, WALSH_PLANS))
    readings = light(plan.frames(), scene) + scene.sum() * random.normal(
        0.02, 1e-3, plan.frame_count
    )
    wrong = random.choice(len(readings), random.integers(1, 6))
    readings[wrong] += pick(random, [0.6, 0.25, 0.1, -0.45]) * scene.sum()
    return Trial(Run(plan, readings), scene, ("outliers",))


def healthy(random):
    """With an edge loss of any shape, and sometimes a coarse converter or a bent detector."""
    scene, plan = any_scene(random), Plan(32, 1, **pick(random, [*faults.DESIGNS.values()][:6]))
    is_run = random.random() < 0.6
    frames = plan.frames() if is_run else pair_frames()[:: pick(random, [1, 1, 2])]
    down, across = (np.diff(frames, axis=k).mean(axis=(1, 2)) for k in (1, 2))
    plateau = np.exp(-((down / 0.3) ** 2) - (across / 0.12) ** 2)
    passed = pick(random, [1, 1 - 0.2 * down - 0.1 * across, 0.5 + 0.5 * plateau])
    lamp = 1 + pick(random, [0, -0.1, 0.05]) * np.linspace(0, 1, len(frames)) ** 0.5
    lit = lamp * (light(frames, scene) / scene.sum() + (passed - 1) / 2)
    lit += (
        0.02
        - pick(random, [0, 0, 0.03]) * lit**2
        + random.normal(0, 10 ** random.uniform(-5, -2.3), len(lit))
    )
    readings = pick(
        random, [lit, lit, np.round(200 * lit), random.poisson(2e4 * np.maximum(lit, 0))]
    )
    return Trial(
        Run(plan, readings) if is_run else spcam.load_recording(readings, "hadamard", 32), scene
    )


def moved(random):
    scene, slow = spcam.load_scene(pick(random, PHOTOGRAPHS), 32), random.random() < 0.4
    plan = pick(random, [Plan(32, 1, noise=0.01), Plan(32, 2, noise=3e-3), Plan(32, 1), None])
    frames, bench = (
        plan.frames() if plan else ways.random_masks(700),
        spcam.simulated_bench(scene, "lab"),
    )
    shifts = np.linspace(0, 3, 8) if slow else 6 * (np.arange(8) >= random.integers(3, 7))
    parts = []
    for shift, some in zip(shifts, np.array_split(frames, 8), strict=True):
        bench.look_at(np.roll(scene, round(shift), axis=1))
        parts.append(bench(some))
    readings = np.concatenate(parts) + random.normal(
        0, 2e-3 * bench.scale * scene.sum(), len(frames)
    )
    return Trial(
        Run(plan, readings) if plan else spcam.load_recording(readings, frames), scene, ("moved",)
    )


def few_points(random):
    scene = np.zeros((16, 16))
    scene.flat[random.choice(256, 3, replace=False)] = 1, 0.7, 0.5
    design = pick(random, ["peeling", "ssmp", "count-sketch"])
    plan = Plan(16, design=design, sparsity=3, wavelet=None, pairs=random.random() < 0.3)
    settings = {"optics": {"edge_loss": pick(random, [0, 0.3])}, "detector": {"noise_v": 2e-3}}
    readings, is_spoilt = (
        spcam.simulated_bench(scene, settings)(plan.frames()),
        random.random() < 0.5,
    )
    readings[random.integers(20, len(readings) - 9)] += is_spoilt * 3
    return Trial(Run(plan, readings), scene, ("outliers",) * is_spoilt)


def small(random):
    """Plans with so few frames that a statistic of theirs is mostly chance."""
    scene, design = any_scene(random, 32), pick(random, ["auto", "banded", "hadamard", "random"])
    side, noise = pick(random, [8, 16]), pick(random, [1e-4, 1e-3, 1e-2])
    scene = scene.reshape(side, -1, side, 32 // side).mean(axis=(1, 3))
    options = {"noise": noise} if design == "auto" else {"pairs": random.random() < 0.5}
    plan = Plan(side, pick(random, [0.6, 1] if side < 16 else [0.2, 0.4]), design=design, **options)
    bench = spcam.simulated_bench(scene, {"optics": {"edge_loss": pick(random, [0, 0.3])}})
    readings = bench(plan.frames()) / scene.sum() + random.normal(0.02, noise, plan.frame_count)
    return Trial(Run(plan, pick(random, [readings] * 2 + [np.round(60 * readings)])), scene)


def flickering(random):
    """A lamp that changes widely from one pair to the next, and hardly within one."""
    scene, plan = any_scene(random), Plan(32, 1, pairs=True, **pick(random, [{}, {"noise": 1e-3}]))
    width, time = pick(random, [2, 4, 8]), np.arange(plan.frame_count)
    lamp = 1 + pick(random, [0.01, 0.05]) * random.normal(size=len(time))[time // width]
    readings = lamp * light(plan.frames(), scene) / scene.sum()
    return Trial(Run(plan, readings + random.normal(0.02, 3e-4, len(time))), scene)


def grey(random):
    """Patterns that are not half on, where edges lose much of the light."""
    scene, options = any_scene(random), {"pairs": random.random() < 0.5}
    plan = Plan(32, 0.5, design=pick(random, ["dct", "fourier", "raster"]), **options)
    settings = {"preset": "lab", "optics": {"edge_loss": pick(random, [0.3, 0.6, 0.9])}}
    return Trial(spcam.acquire(plan, spcam.simulated_bench(scene, settings)), scene)


def film(random):
    """Its source bleaches, starts dark or blinks, in step with the pictures or not."""
    pictures, second = (
        pick(random, [6, 6, 6, 40]),
        pick(random, [None, None, "reference", "complement"]),
    )
    options = pick(random, [{"noise": 2e-3}, {"noise": 2e-3}, {}, {"design": "hadamard"}])
    side = 32 if pictures < 9 else 16
    scene, plan = (
        any_scene(random, side),
        Plan(side, 0.4, pictures=pictures, second=second, **options),
    )
    time = np.arange(plan.frame_count) * pictures / plan.frame_count
    level = pick(
        random, [1 + 0 * time, 1 - 0.8 * time / pictures, time >= 2, time // 1 % 2, time // 1.7 % 2]
    )
    lit = level * light(plan.frames(), scene)
    other = {"reference": scene.sum() + 0 * lit, "complement": level * scene.sum() - lit}
    lit = np.c_[lit, other[second]] if second else lit
    truth = np.multiply.outer(np.reshape(level, (pictures, -1)).mean(axis=1), scene)
    return Trial(Run(plan, lit + scene.sum() * random.normal(0.02, 2e-3, lit.shape)), truth)


def on_another_way(random):
    name = pick(random, [name for name, way in ways.WAYS.items() if way.pictures or way.channels])
    way = replace(ways.WAYS[name], scene_name=pick(random, PHOTOGRAPHS), seed=random.integers(99))
    fault = pick(random, [each for each in ways.FAULTS if each not in ways.OF_A_STILL])
    readings = way.spoilt(fault, 1 if way.channels else None)
    scene = np.array([way.scene] * way.pictures) if way.pictures else way.scene
    source = partial(way.results, readings) if way.kind == "live" else way.source(readings)
    return Trial(source, scene, tuple(ways.CAUSES[fault]))


def slow_detector(random):
    scene, leak = any_scene(random), pick(random, [0.01, 0.03, 0.2, 0.6])
    plan = pick(random, [Plan(32, 1, noise=1e-3), Plan(32, 1), None, None])
    frames = plan.frames() if plan else pair_frames()[:: pick(random, [1, 2])]
    filters = [
        ([1 - leak], [1, -leak]),
        ([1 - leak / 2, leak / 2], [1]),
        ([1, -1], [1, leak / 5 - 1]),
    ]
    readings = lfilter(*pick(random, filters), light(frames, scene))
    readings += scene.sum() * random.normal(0.02, pick(random, [1e-4, 2e-3]), len(frames))
    pairing = "interleaved" if len(frames) > 1024 else "single"
    source = (
        Run(plan, readings)
        if plan
        else spcam.load_recording(readings, "hadamard", 32, pairing=pairing)
    )
    return Trial(source, scene, ("response",))


def unusual(random):
    """Healthy benches at the edge of what is known: very quiet, very lossy, coarse or even."""
    side = pick(random, [32, 32, 64])
    scene = pick(random, [any_scene(random, side)] * 4 + [np.ones((side, side))])
    loss = {"edge_loss": pick(random, [0, 0.3, 0.8]), "edge_curve": pick(random, [0, 0.6])}
    bench = spcam.simulated_bench(scene, {"optics": loss})
    plans = [
        {"noise": 3e-3},
        {"noise": 3e-3},
        {"pairs": True},
        {"design": "hadamard", "pairs": True},
    ]
    plan, is_run = Plan(side, 0.6, **pick(random, plans)), side > 32 or random.random() < 0.7
    frames = plan.frames() if is_run else pair_frames()[::2]
    lamp = 1 + pick(random, [0, 0.05]) * np.linspace(0, 1, len(frames))
    noise = pick(random, [0, 1e-5, 1e-3, 1e-2])
    readings = lamp * bench(frames) / scene.sum() + random.normal(0.02, noise, len(frames))
    readings = np.round(25 * readings) if random.random() < 0.2 else readings
    if is_run and random.random() < 0.3:  # a glitch that a pair's sum does not show
        readings[pick(random, sequence_of(plan).timeline.pairs[:40]) + np.arange(2)] += 0.05, -0.05
    patterns = pick(random, [("hadamard", 32), (frames,)])
    return Trial(
        Run(plan, readings) if is_run else spcam.load_recording(readings, *patterns), scene
    )


def real(number):
    """A short exposure against a long one; or a part of a recording against the whole."""
    if number == 0:
        brief, long = (
            np.load(path).ravel() * 1.0 for path in sorted(REAL.glob("photon-counter/*"))
        )
        truth = np.reshape(hadamard(1024) @ (long[::2] - long[1::2]), (32, 32))
        return Trial(spcam.load_recording(brief, "hadamard", 32), truth / truth.max())
    options = {"patterns": "walsh", "size": 64, "order": "zigzag", "pairing": "interleaved"}
    whole = spcam.load_recording(sorted(REAL.glob("walsh-pairs/*.txt"))[number % 2], **options)
    truth = spcam.reconstruct(whole, "fast").image
    return Trial(
        spcam.load_recording(whole.readings[0, : 2000 * (1 + number // 3)], **options),
        truth / truth.max(),
    )


KINDS = {
    "surveyed": (surveyed, 150),
    "healthy": (healthy, 70),
    "lamp": (under_lamp, 50),
    "long lamp": (partial(under_lamp, side=64), 4),
    "second": (two_detectors, 36),
    "ruling": (ruling, 60),
    "flashed": (flashed, 30),
    "slow": (slow_detector, 24),
    "moved": (moved, 16),
    "points": (few_points, 24),
    "film": (film, 16),
    "way": (on_another_way, 14),
    "unusual": (unusual, 70),
    "small": (small, 80),
    "flicker": (flickering, 10),
    "grey": (grey, 12),
}
NAMES = [f"{kind} {number}" for kind, (_, count) in KINDS.items() for number in range(count)]
NAMES += [f"real {number}" for number in range(5) if REAL.is_dir()]


@cache
def trial_named(name):
    kind, number = name.rsplit(" ", 1)
    if kind == "real":
        return real(int(number))
    return KINDS[kind][0](np.random.default_rng([list(KINDS).index(kind), int(number)]))
