"""The report of a cube: its colour picture, a few spectra, some bands and the findings."""

from pathlib import Path

import numpy as np

from spcam.imaging.result import Result
from spcam.io.cubes import colour_picture
from spcam.io.images import black_to_white
from spcam.io.writing import whole_file
from spcam.recon.arrays import Array
from spcam.reporting.readings import bench_name, draw_findings, draw_readings, reading_unit
from spcam.runs.run import Run

_COLOURS = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
_BANDS = 6


def telling_pixels(cube: Array, count: int) -> list[tuple[int, int]]:
    """The brightest, and then each that is least like a mixture of those before; well apart."""
    from scipy.ndimage import uniform_filter

    left, places = uniform_filter(cube, (3, 3, 1)), []
    rows, columns = np.indices(cube.shape[:2])
    is_free = np.ones(cube.shape[:2], bool)
    for _ in range(count):
        sizes = np.where(is_free, np.linalg.norm(left, axis=2), -1)
        row, column = map(int, np.unravel_index(np.argmax(sizes), sizes.shape))
        direction = left[row, column] / (sizes[row, column] or 1)
        left = left - (left @ direction)[..., None] * direction
        is_free &= np.hypot(rows - row, columns - column) > max(cube.shape[:2]) / 6
        places.append((row, column))
    return places


def write_cube_report(result: Result, path: Path) -> None:
    from matplotlib.figure import Figure

    cube, run, nm = result.image, result.run, result.wavelengths_nm
    places, unit = np.array(nm or range(cube.shape[2])), " nm" if nm else ""
    figure = Figure(figsize=(14.5, 10.2), layout="constrained")
    grid = figure.add_gridspec(3, 1, height_ratios=(5, 2.7, 1.3))
    picture, spectra = np.ravel(
        grid[0].subgridspec(1, 2, width_ratios=(2, 3)).subplots(squeeze=False)
    )
    colours, is_true = colour_picture(cube, nm)
    picture.imshow(colours)
    title = "Colour picture" if is_true else "False colours: the last third is red, the first blue"
    picture.set(title=title, xticks=[], yticks=[])
    for colour, (row, column) in zip(_COLOURS, telling_pixels(cube, len(_COLOURS)), strict=True):
        picture.plot(column, row, "o", color=colour, markeredgecolor="white", markersize=10)
        spectra.plot(places, cube[row, column], color=colour, label=f"row {row}, column {column}")
    spectra.plot(places, cube.mean(axis=(0, 1)), "k--", label="mean")
    of_reading = f" ({reading_unit(run)})" if isinstance(run, Run) else ""
    spectra.set(title="Spectra", ylabel=f"reading per pixel{of_reading}")
    spectra.set_xlabel("wavelength (nm)" if nm else "band")
    spectra.legend()
    bands = np.unique(((np.arange(_BANDS) + 0.5) * len(places) / _BANDS).astype(int))
    widths = [1] * len(bands) + [3] * isinstance(run, Run)
    panels = np.ravel(
        grid[1].subgridspec(1, len(widths), width_ratios=widths).subplots(squeeze=False)
    )
    for axes, band in zip(panels, bands, strict=False):
        axes.imshow(black_to_white(cube[..., band]), cmap="gray", vmin=0, vmax=1)
        axes.set(title=f"{'band ' * (not nm)}{places[band]:.5g}{unit}", xticks=[], yticks=[])
    if isinstance(run, Run):
        draw_readings(panels[-1], run, result)
    source = bench_name(run) if isinstance(run, Run) else "a recording"
    size = f"{cube.shape[0]} x {cube.shape[1]} pixels in {len(places):,} bands"
    figure.suptitle(f"{size}; {source}", parse_math=False)
    draw_findings(figure.add_subplot(grid[2]), result, 190)
    with whole_file(path) as file:
        figure.savefig(file, format="png", dpi=100)
