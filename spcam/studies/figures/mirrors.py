"""From a binary row to mirrors to a reading: one frame of a small `banded` plan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from spcam.capture.acquisition import acquire
from spcam.capture.simulation import load_scene, simulated_bench
from spcam.io.spreadsheets import Row
from spcam.plans.designs.banded import Banded
from spcam.plans.plan import Plan, sequence_of
from spcam.recon.transforms import haar
from spcam.studies.figures.recipe import WIDE, Recipe
from spcam.studies.plotting import COLOURS, GUIDE, groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVEL = 2


def measure(side: int, seed: int) -> Iterator[Row]:
    scene, plan = load_scene("camera", side), Plan((side, side), 0.15, seed=seed)
    layout, bench = sequence_of(plan).design, simulated_bench(scene)
    assert isinstance(layout, Banded)
    table = [(table.level, table.band) for table in layout.tables].index((_LEVEL, "x"))
    number = int(np.flatnonzero(~plan.is_reference)[layout.table_ends()[table] - 1])
    frame, readings = plan.frames(number, number + 1)[0], acquire(plan, bench).readings
    row = haar.analyse(2.0 * frame - 1, _LEVEL)[-1][1] / 2**_LEVEL
    coefficients = haar.analyse(scene, _LEVEL)[-1][1]
    all_on = bench(np.ones((1, side, side), bool))[0]
    quantities = {
        "row": row,
        "coefficient": coefficients,
        "mirror": frame,
        "scene": scene,
        "reading": readings,
        "is_reference": plan.is_reference,
        "frame": number,
        "all_on": all_on,
        "product_from_reading": (2 * readings[number] - all_on) / 2**_LEVEL,
        "product_from_scene": np.sum(row * coefficients),
    }
    for name, values in quantities.items():
        for index, value in enumerate(np.ravel(values).astype(float).tolist()):
            yield {"quantity": name, "index": index, "value": value}


def draw(figure: "Figure", rows: list[Row]) -> None:
    from matplotlib.colors import ListedColormap

    got = {k: np.array([r["value"] for r in v]) for k, v in groups(rows, "quantity").items()}
    panels, side = (
        figure.subplot_mosaic("aaaa;bcde;ffff", height_ratios=[1, 3.4, 2.8]),
        rows[0]["side"],
    )
    signs, atoms = got["row"], side >> _LEVEL
    for sign, colour in zip((1, -1), COLOURS, strict=False):
        panels["a"].bar(np.flatnonzero(signs == sign), sign, color=colour)
    panels["a"].set(xlabel="coefficient", ylabel="entry", yticks=[-1, 1], xlim=(-1, len(signs)))
    panels["a"].set_title("(a) A ±1 row over the coefficients of one Haar band")
    for name, values, title, colours in (
        ("b", signs.reshape(atoms, atoms), "The atoms' signs", ListedColormap(COLOURS[1::-1])),
        ("c", got["mirror"], "Mirrors (white is on)", "gray"),
        ("d", got["scene"], "Scene", "gray"),
        ("e", got["mirror"] * got["scene"], "Detected light", "gray"),
    ):
        square = values if values.ndim == 2 else values.reshape(side, side)
        panels[name].imshow(square, cmap=colours, vmin=0, vmax=1, extent=(0, side, side, 0))
        ticks = [0, side // 2, side]
        panels[name].set(title=f"({name}) {title}", xlabel="x (pixels)", xticks=ticks, yticks=ticks)
    panels["b"].set_ylabel("y (pixels)")
    axes, number, readings = panels["f"], int(got["frame"][0]), got["reading"]
    frames, all_on = np.flatnonzero(got["is_reference"] == 0), got["all_on"][0]
    axes.axhline(all_on / 2, **GUIDE, label="half of all-on")
    axes.plot(frames, readings[frames], ".", color=COLOURS[0], label="measuring frames")
    axes.plot(number, readings[number], "o", color=COLOURS[1], markersize=7, label="this frame")
    axes.margins(y=0.25)
    axes.legend(ncols=3, loc="upper right")
    axes.set(xlabel="frame", ylabel="reading (white pixels)")
    axes.set_title("(f) A reading's distance from half of all-on is the row times the coefficients")


RECIPE: Recipe = Recipe(lambda quick: [{"side": 32, "seed": 0}], measure, draw, (WIDE, 5.2))
