"""For each fault: the readings, the picture without repairs, and spcam's picture."""

import sys
from pathlib import Path

import numpy as np

import spcam

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.faults import Case

FAULTS = (
    "late", "lost", "slow", "ac", "step", "mirrors inverted", "outliers",
    "clipped", "bent", "lamp off", "moved", "no light", "another plan",
)  # fmt: skip


def draw(figure):
    scene = spcam.load_scene("camera", 64)
    grid = figure.subplots(len(FAULTS) + 1, 3, width_ratios=(1.9, 1, 1))
    for (plot, raw, mended), fault in zip(grid, ("healthy", *FAULTS), strict=True):
        case = Case(
            fault, "auto" if fault == "moved" else "banded", ratio=0.5 if fault == "moved" else 0.25
        )
        readings = case.readings(scene)
        run = case.source(readings if fault == "healthy" else case.spoilt(scene, readings))
        result, unchecked = spcam.reconstruct(run), spcam.reconstruct(run, "fast", repair=False)
        plot.plot(run.readings, ".", markersize=1.5)
        references = np.flatnonzero(run.plan.is_reference)
        plot.plot(references, run.readings[references], ".", markersize=3)
        kinds = ", ".join(dict.fromkeys(finding.kind for finding in result.findings)) or "none"
        plot.set_title(f"{fault} (findings: {kinds})", fontsize="medium", loc="left")
        for axes, image, name in (
            (raw, unchecked.image, "--no-repair"),
            (mended, result.image, "spcam"),
        ):
            axes.imshow(image, cmap="gray")
            axes.set_title(name, fontsize="medium")
            axes.set_axis_off()
    grid[-1, 0].set(xlabel="frame", ylabel="reading (V)")
