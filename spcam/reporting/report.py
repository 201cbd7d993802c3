"""`report.png`: one page on which a run can be judged."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spcam.errors import InputError
from spcam.hardware.frames import unpack
from spcam.imaging.result import Result, is_cube
from spcam.io.images import viewable, white_level
from spcam.io.writing import Place, whole_file
from spcam.plans.plan import sequence_of
from spcam.recon.arrays import Array
from spcam.recon.metrics import in_words, psnr, ssim
from spcam.recon.transforms import haar
from spcam.reporting.cube import write_cube_report
from spcam.reporting.film import write_film_report
from spcam.reporting.readings import (
    bench_name,
    draw_drift,
    draw_findings,
    draw_readings,
    reading_unit,
)
from spcam.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def nested_coefficients(image: Array, levels: int = 4) -> Array:
    """Haar coefficients in the usual layout: the coarsest at the top left."""
    levels = min(levels, haar.depth(image.shape))
    pyramid = haar.analyse(np.pad(image, [(0, -size % 2**levels) for size in image.shape]), levels)
    return haar.nest(pyramid)


def _show(axes: "Axes", values: Array, title: str, label: str | None = None, **style: Any) -> None:
    shown = axes.imshow(values, interpolation="antialiased", **style)
    axes.set(title=title, xticks=[], yticks=[])
    if label:
        axes.figure.colorbar(shown, ax=axes, label=label, shrink=0.8)


def _draw_frames(axes: "Axes", run: Run) -> None:
    plan, sequence = run.plan, sequence_of(run.plan, run.choices)
    axes.set_title("Four of the frames (white is on)")
    axes.set_axis_off()
    for place, index in enumerate(sequence.typical_frames()):
        inset = axes.inset_axes((place % 2 * 0.51, 0.55 - place // 2 * 0.5, 0.49, 0.44))
        frame = unpack(sequence.frames(index, index + 1), plan.shape[1])[0]
        corner = (
            frame[:64, :64] if 0.25 < frame.mean() < 0.75 and plan.design != "hadamard" else frame
        )
        inset.imshow(corner, cmap="gray", vmin=0, vmax=1)
        note = "" if corner.shape == frame.shape else ", corner"
        inset.set(xticks=[], yticks=[], xlabel=f"frame {index:,}{note}")


def write_report(
    result: Result, path: Place, scene: Array | None = None, scale: float = 1.0
) -> None:
    """Draw the picture, some frames, the readings, their drift and all findings as a PNG file.

    A cube, of a run or of a recording, gets its colour picture and a few spectra.

    Parameters
    ----------
    result : Result
        From `reconstruct`.
    path : path
        The file to write.
    scene : numpy.ndarray, optional
        The truth, from 0 to 1. With it, the report also has the scene, the error and the scores.
    scale : float, default 1.0
        The bench's reading units per unit of the scene.
    """
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    if is_cube(result):
        return write_cube_report(result, Path(path))
    if not isinstance(result.run, Run):
        raise InputError("a report needs a run of one of spcam's plans; use result.save")
    if result.run.plan.pictures:
        return write_film_report(result, result.run, Path(path), scene, scale)
    plan, image = result.run.plan, result.image / scale
    figure = Figure(figsize=(14.5, 10.2), layout="constrained")
    grid = figure.add_gridspec(3, 1, height_ratios=(4.4, 3.5, 1.3))
    top = np.ravel(grid[0].subgridspec(1, 3).subplots(squeeze=False))
    lower = np.ravel(grid[1].subgridspec(1, 2 if scene is None else 4).subplots(squeeze=False))
    frames, wavelets = top[1:] if scene is None else lower[2:]
    figure.suptitle(
        f"{plan.design}, {plan.shape[0]} x {plan.shape[1]} pixels from {plan.frame_count:,} frames "
        f"({100 * plan.frame_count / plan.pixels:.3g} %); {bench_name(result.run)}",
        parse_math=False,
    )
    if scene is None:
        title = f"Picture: white is {white_level(result.image):.3g} ({reading_unit(result.run)})"
        _show(top[0], viewable(image), title, cmap="gray", vmin=0, vmax=1)
    else:
        grey: dict[str, Any] = {"cmap": "gray", "vmin": 0, "vmax": scene.max() or 1}
        _show(top[0], scene, "Scene", **grey)
        scores = f"PSNR {in_words(psnr(scene, image), 1)}, SSIM {ssim(scene, image):.3f}"
        _show(top[1], np.clip(image, 0, 1), f"Picture: {scores}", **grey)
        error = np.atleast_3d(image - scene).mean(axis=2)
        reach = abs(white_level(np.abs(error)))
        style = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        _show(top[2], error, "Error", "picture - scene", **style)
    _draw_frames(frames, result.run)
    draw_readings(lower[0], result.run, result)
    draw_drift(lower[1], result.run, result)
    draw_findings(figure.add_subplot(grid[2]), result, 190)
    sizes = np.abs(nested_coefficients(image.mean(axis=2) if image.ndim == 3 else image))
    sizes = np.maximum(sizes / (sizes.max() or 1), 1e-4)
    title, label = "Recovered Haar coefficients", "magnitude / largest"
    _show(wavelets, sizes, title, label, cmap="magma", norm=LogNorm(1e-4, 1))
    with whole_file(Path(path)) as file:
        return figure.savefig(file, format="png", dpi=100)
