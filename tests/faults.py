"""Seeded runs with the ordinary faults of a bench. `benchmarks/fault_survey.py` tries more."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

import spcam

from .targets import TARGETS, target

SCENES = ("camera", "astronaut", "coins", "coffee", "chelsea", "rocket", "phantom", "chart", "cell")
BENCHES = ("ideal", "lab", "hobby", "typical", "counting")
#: A recording is a plan's readings without its references.
DESIGNS = {
    "banded": {},
    "banded in pairs": {"pairs": True},
    "auto": {"noise": 0.003},
    "hadamard": {"design": "hadamard"},
    "hadamard in pairs": {"design": "hadamard", "order": "cake-cutting", "pairs": True},
    "random": {"design": "random"},
    "recording in pairs": {"design": "hadamard", "order": "zigzag-jpeg", "pairs": True},
    "recording": {"design": "hadamard", "order": "natural"},
}
NO_PICTURE = ("no-light", "no-detail", "noisy", "scrambled")
#: For each fault, the kinds of finding that name its cause.
CAUSES = {
    "healthy": (),
    "late": ("delay",),
    "early": ("delay",),
    "lost": ("slip",),
    "doubled": ("slip",),
    "slow": ("response",),
    "ac": ("response",),
    "step": ("step",),
    "mirrors inverted": ("inverted",),
    "amplifier inverted": ("inverted",),
    "outliers": ("outliers",),
    "dropout": ("outliers",),
    "overload": ("missing", "outliers"),
    "clipped": ("clipped",),
    "bent": ("bent",),
    "lamp off": ("lamp-off",),
    "moved": ("moved",),
    "no light": NO_PICTURE,
    "few photons": NO_PICTURE,
    "another plan": ("scrambled", "options"),
}


@dataclass(frozen=True)
class Case:
    fault: str
    design: str = "banded"
    bench: str = "lab"
    scene: str = "camera"
    side: int = 64
    ratio: float = 0.25
    seed: int = 0

    @classmethod
    def drawn(cls, seed):
        """A quarter of them are healthy, and every other forty are of a laboratory's targets."""
        random = np.random.default_rng([seed, 1])
        fault, design, bench, scene = (
            str(random.choice(list(names))) for names in (CAUSES, DESIGNS, BENCHES, SCENES)
        )
        side = int(random.choice([32, 64, 128] if "recording" in design else [32, 48, 64, 128]))
        ratio = float(
            random.choice([0.5, 1] if side < 64 else [0.25, 0.5] if side < 128 else [0.25])
        )
        if "recording" in design:
            side, ratio = min(side, 64), 2 if "pairs" in design else 1
        scene = str(random.choice(TARGETS)) if seed // 40 % 2 else scene
        return cls("healthy" if seed % 4 == 0 else fault, design, bench, scene, side, ratio, seed)

    def picture(self):
        if self.scene in TARGETS:
            return target(self.scene, self.side, self.seed)
        return spcam.load_scene(self.scene, self.side)

    def plan(self, **changes):
        options = {"seed": self.seed, **DESIGNS[self.design], **changes}
        return spcam.Plan(self.side, self.ratio, **options)

    def readings(self, scene, plan=None, inverted=False):
        plan = plan or self.plan()
        readings = spcam.simulated_bench(scene, self.bench, self.seed)(plan.frames() ^ inverted)
        return readings[~plan.is_reference] if "recording" in self.design else readings

    def source(self, readings):
        if "recording" not in self.design:
            return spcam.Run(self.plan(), np.resize(readings, self.plan().frame_count))
        options = DESIGNS[self.design]
        pairing = "interleaved" if "pairs" in options else "single"
        return spcam.load_recording(
            readings, "hadamard", self.side, order=options["order"], pairing=pairing
        )

    def spoilt(self, scene, healthy):
        random, count = np.random.default_rng([self.seed, 2]), len(healthy)
        dark = spcam.simulated_bench(scene, self.bench)(np.zeros((9, *scene.shape), bool)).mean()
        light, at = healthy - dark, int(random.uniform(0.1, 0.9) * count)
        half, later, shift = np.median(light), np.arange(count) >= at, random.integers(1, 4)
        size, noise = random.uniform(0, 1), 1e-3 * half * random.normal(size=count)
        match self.fault:
            case "late":
                return np.append([dark] * shift, healthy[:-shift])
            case "early":
                return np.append(healthy[shift:], [dark] * shift)
            case "lost":
                return np.delete(healthy, at)
            case "doubled":
                return np.insert(healthy, at, healthy[at])
            case "slow":
                return dark + lfilter([0.9 - 0.4 * size], [1, -0.1 - 0.4 * size], light)
            case "ac":
                return dark + lfilter([1, -1], [1, -0.995 + 0.1 * size], light)
            case "step":
                return dark + light * np.where(later, random.choice([0.7, 0.9, 1.05, 1.3]), 1)
            case "mirrors inverted":
                return self.readings(scene, inverted=True)
            case "amplifier inverted":
                return -healthy
            case "outliers":
                return np.where(
                    random.random(count) < 0.004, random.uniform(0, 4 * half, count), healthy
                )
            case "dropout":
                return np.where(later & ~np.roll(later, shift), 0, healthy)
            case "overload":
                return np.where(np.arange(count) == at, 9.9e37, healthy)
            case "clipped":
                return np.minimum(healthy, np.quantile(healthy, 0.5 + 0.45 * size))
            case "bent":
                return dark + half * np.tanh((0.5 + size) * light / half)
            case "lamp off":
                return np.where(later, dark + noise, healthy)
            case "moved":
                moved = np.roll(scene, int(self.side * (0.1 + 0.3 * size)), axis=1)
                return np.where(later, self.readings(moved), healthy)
            case "no light":
                return dark + noise
            case "few photons":
                return random.poisson(np.maximum(light, 0) / half * 50**size / 2).astype(float)
        other = (
            {"order": "sequency"}
            if "order" in DESIGNS[self.design] or self.design == "hadamard"
            else {}
        )
        return self.readings(scene, self.plan(seed=self.seed + 1, **other))

    def outcome(self, effort="fast"):
        """The picture's correlation with its healthy twin's, and the result."""
        scene = self.picture()
        healthy = self.readings(scene)
        twin = spcam.reconstruct(self.source(healthy), effort)
        if self.fault == "healthy":
            return 1.0, twin
        result = spcam.reconstruct(self.source(self.spoilt(scene, healthy)), effort)
        if min(np.ptp(twin.image), np.ptp(result.image)) == 0:
            return 0.0, result
        return np.corrcoef(twin.image.ravel(), result.image.ravel())[0, 1], result

    def is_named(self, result):
        return any(finding.kind in CAUSES[self.fault] for finding in result.findings)
