"""Compute the figures' cells, and write their files."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from spcam.errors import InputError, SpcamError
from spcam.io.spreadsheets import Row, write_csv
from spcam.io.writing import Place, check_folder
from spcam.recon.checks import one_of
from spcam.studies.figures import (
    bounds,
    corruption,
    designs,
    film,
    mirrors,
    noise,
    quality,
    recoveries,
    rows,
    timing,
    tracking,
    transitions,
    typical,
)
from spcam.studies.plotting import page
from spcam.studies.workers import Progress, Workers

RECIPES = {
    "mirrors": mirrors.RECIPE,
    "recoveries": recoveries.RECIPE,
    "quality": quality.RECIPE,
    "transitions": transitions.RECIPE,
    "timing": timing.RECIPE,
    "bounds": bounds.RECIPE,
    "corruption": corruption.RECIPE,
    "noise": noise.RECIPE,
    "rows": rows.RECIPE,
    "tracking": tracking.RECIPE,
    "typical": typical.RECIPE,
    "designs": designs.RECIPE,
    "film": film.RECIPE,
}
FIGURES = tuple(RECIPES)
_NUMBERS = {str(number): name for number, name in enumerate(FIGURES, 1)}


def _measure(name: str, cell: Row) -> list[Row]:
    return [cell | row for row in RECIPES[name].measure(**cell)]


def _paths(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}.{suffix}" for suffix in ("png", "pdf", "csv")]


def _write(folder: Path, name: str, table: list[Row]) -> None:
    *pictures, numbers = _paths(folder, name)
    plain = [{k: v for k, v in row.items() if not isinstance(v, np.ndarray)} for row in table]
    write_csv(numbers, plain)
    with page(RECIPES[name].inches, *pictures) as figure:
        RECIPES[name].draw(figure, table)


def make_figures(
    out: Place,
    names: Iterable[str] | str | None = None,
    *,
    quick: bool = False,
    replace: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Compute figures afresh.

    Parameters
    ----------
    out : path
        The folder for NAME.png, NAME.pdf and NAME.csv.
    names : str or iterable of str, optional
        Some of `FIGURES`, or their numbers from 1; by default all.
    quick : bool, default False
        Take smaller problems and fewer trials.
    replace : bool, default False
        Write over earlier files of these figures.
    workers : int, optional
        Local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask cluster to use in their place.
    progress : callable, optional
        Called with the number of cells done and the number of all.

    Returns
    -------
    list of pathlib.Path
        The PNG files.
    """
    asked = FIGURES if names is None else [names] if isinstance(names, str) else names
    chosen = dict.fromkeys(one_of("figure", _NUMBERS.get(str(n), n), FIGURES) for n in asked)
    folder, pool = Path(out), Workers(workers, scheduler)
    check_folder(folder, ())
    for path in (path for name in chosen for path in _paths(folder, name)):
        if path.exists() and not replace:
            raise InputError(f"{path} exists; name a new folder, or add `replace=True`")
    cells = [(name, cell) for name in chosen for cell in RECIPES[name].cells(quick)]
    numbers = {name: [n for n, cell in enumerate(cells) if cell[0] == name] for name in chosen}
    tables: dict[int, list[Row]] = {}
    if progress:
        progress(0, len(cells))
    with closing(pool.compute([partial(_measure, *cell) for cell in cells])) as outcomes:
        for number, outcome in outcomes:
            name, cell = cells[number]
            if outcome.error:
                raise SpcamError(f"the figure {name} failed at {cell}: {outcome.error}")
            tables[number] = outcome.value
            if all(n in tables for n in numbers[name]):
                _write(folder, name, [row for n in numbers[name] for row in tables[n]])
            if progress:
                progress(len(tables), len(cells))
    return [_paths(folder, name)[0] for name in chosen]
