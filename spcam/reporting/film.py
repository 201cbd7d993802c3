"""The report of a film: some of its pictures, its readings and the findings."""

from pathlib import Path

import numpy as np

from spcam.imaging.result import Result
from spcam.io.images import black_to_white
from spcam.io.writing import whole_file
from spcam.recon.arrays import Array
from spcam.recon.metrics import in_words, psnr
from spcam.reporting.readings import bench_name, draw_findings, draw_readings
from spcam.runs.run import Run

_SHOWN = 6


def write_film_report(
    result: Result, run: Run, path: Path, scene: Array | None, scale: float
) -> None:
    from matplotlib.figure import Figure

    plan, film = run.plan, result.image / scale
    numbers = np.unique(np.linspace(0, len(film) - 1, _SHOWN).round().astype(int))
    rows = {"Picture": black_to_white(film[numbers])}
    if scene is not None:
        rows = {"Scene": scene[numbers], "Picture": film[numbers]}
    figure = Figure(figsize=(14.5, 5 + 2.6 * len(rows)), layout="constrained")
    grid = figure.add_gridspec(3, 1, height_ratios=(2.6 * len(rows), 3.2, 1.3))
    panels = grid[0].subgridspec(len(rows), len(numbers)).subplots(squeeze=False)
    for line, (name, pictures) in zip(panels, rows.items(), strict=True):
        for axes, number, picture in zip(line, numbers, pictures, strict=True):
            shown = picture.mean(axis=2) if picture.shape[2:] not in ((), (3,)) else picture
            axes.imshow(np.clip(shown, 0, 1), cmap="gray", vmin=0, vmax=1)
            is_scored = scene is not None and name == "Picture"
            score = f": {in_words(psnr(scene[number], picture), 1)}" if is_scored else ""  # type: ignore[index]
            axes.set(title=f"{name} {number}{score}", xticks=[], yticks=[])
    figure.suptitle(
        f"{plan.design}, {len(film):,} pictures of {plan.shape[0]} x {plan.shape[1]} pixels from "
        f"{plan.frame_count:,} frames; {bench_name(run)}",
        parse_math=False,
    )
    draw_readings(figure.add_subplot(grid[1]), run, result)
    draw_findings(figure.add_subplot(grid[2]), result, 190)
    with whole_file(path) as file:
        figure.savefig(file, format="png", dpi=100)
