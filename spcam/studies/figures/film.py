"""A moving scene on the `typical` bench: picture by picture, as live view, and as a film."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from spcam.capture.acquisition import acquire
from spcam.capture.simulation import load_film, simulated_bench
from spcam.capture.streaming import live
from spcam.imaging.reconstruction import reconstruct
from spcam.io.spreadsheets import Row
from spcam.plans.plan import Plan
from spcam.recon.metrics import psnr
from spcam.studies.figures.recipe import WIDE, Recipe
from spcam.studies.plotting import groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WAYS, _SHOWN = ("Scene", "One by one", "Live view", "Film"), 5


def cells(quick: bool) -> Iterator[Row]:
    for way in _WAYS:
        yield {"way": way, "side": 32 if quick else 64, "pictures": 6 if quick else 24}


def measure(way: str, side: int, pictures: int) -> Iterator[Row]:
    scene, plan = (
        load_film("astronaut", side, pictures, motion="turn"),
        Plan((side, side), design="auto"),
    )
    bench = simulated_bench(scene, "typical", frames=pictures * plan.frame_count)
    if way == "Film":
        film = Plan(plan.shape, design="auto", pictures=pictures)
        images = reconstruct(acquire(film, bench)).image
    elif way == "Live view":
        images = np.array([result.image for result in live(plan, bench, count=pictures)])
    elif way == "One by one":
        images = np.array([reconstruct(acquire(plan, bench)).image for _ in range(pictures)])
    else:
        images = bench.scale * scene[2::4]
    for number in np.linspace(1, pictures - 1, _SHOWN).round().astype(int).tolist():
        image = images[number] / bench.scale
        score = {} if way == "Scene" else {"psnr_db": psnr(scene[2::4][number], image)}
        yield {"picture": number, "frames": plan.frame_count, "image": image, **score}


def draw(figure: "Figure", rows: list[Row]) -> None:
    ways = groups(rows, "way")
    for line, way in zip(figure.subplots(len(_WAYS), _SHOWN), _WAYS, strict=True):
        for axes, row in zip(line, ways[way], strict=True):
            axes.imshow(row["image"], cmap="gray", vmin=0, vmax=1, interpolation="none")
            title = f"{row['psnr_db']:.1f} dB" if "psnr_db" in row else f"Picture {row['picture']}"
            axes.set(title=title, xticks=[], yticks=[], frame_on=False)
        line[0].set_ylabel(way)


RECIPE: Recipe = Recipe(cells, measure, draw, (WIDE, 6.4))
