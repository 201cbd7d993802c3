"""Which design gives the best picture, over the picture's size and the bench's noise."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from spcam.capture.simulation import load_scene
from spcam.io.spreadsheets import Row
from spcam.plans.plan import Plan
from spcam.studies.cells import grid
from spcam.studies.figures.recipe import PHOTOGRAPHS, WIDE, Recipe, scored_picture
from spcam.studies.plotting import COLOURS, groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DESIGNS = ("auto", "adaptive", "banded", "hadamard")
_EDGE_LOSS = 0.15
_REAL_NOISE = 2e-3  # the least that is known of a real bench


def cells(quick: bool) -> Iterator[Row]:
    return grid(
        {
            "side": (32, 64) if quick else (32, 64, 128, 256),
            "noise": (1e-5, 3e-3) if quick else (1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 2e-2),
            "design": _DESIGNS,
            "scene": PHOTOGRAPHS[: 1 if quick else 3],
        }
    )


def measure(side: int, noise: float, design: str, scene: str) -> Iterator[Row]:
    truth = load_scene(scene, side)
    bench = {"optics": {"edge_loss": _EDGE_LOSS}, "detector": {"noise_v": noise * truth.sum()}}
    yield scored_picture(truth, Plan((side, side), design=design), bench)[1]


def draw(figure: "Figure", rows: list[Row]) -> None:
    axes, sides, noises = figure.subplots(), [*groups(rows, "side")], [*groups(rows, "noise")]
    for (side, noise), cell in groups(rows, "side", "noise").items():
        scores = {
            name: float(np.mean([row["psnr_db"] for row in some]))
            for name, some in groups(cell, "design").items()
        }
        best, x, y = max(scores, key=scores.__getitem__), noises.index(noise), sides.index(side)
        colour = COLOURS[_DESIGNS.index(best)]
        axes.bar(x, 0.94, 0.96, y - 0.47, color=colour, alpha=0.3)
        axes.text(x, y + 0.18, best, ha="center", va="center", weight="bold", size=9)
        behind = "" if best == "auto" else f"\nauto {scores['auto']:.1f}"
        axes.text(x, y, f"{scores[best]:.1f} dB{behind}", ha="center", va="top")
    axes.set_xticks(range(len(noises)), [np.format_float_positional(noise) for noise in noises])
    axes.set_yticks(range(len(sides)), [f"{side} × {side}" for side in sides])
    axes.set(
        title="The best design and its PSNR, from 25 % as many frames as pixels",
        xlabel="noise of one reading, as a share of all-on",
        ylabel="pixels",
        xlim=(-0.5, len(noises) - 0.5),
        ylim=(-0.5, len(sides) - 0.2),
        frame_on=False,
    )
    axes.tick_params(length=0)
    real = [x for x, noise in enumerate(noises) if noise >= _REAL_NOISE]
    axes.plot([real[0] - 0.48, real[-1] + 0.48], [len(sides) - 0.45] * 2, "k", linewidth=1)
    axes.text(float(np.mean(real)), len(sides) - 0.42, "real benches", ha="center", va="bottom")


RECIPE: Recipe = Recipe(cells, measure, draw, (WIDE, 4.1))
