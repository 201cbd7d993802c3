"""A study file, as the list of cells that it asks for."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from spcam import __version__
from spcam.capture.simulation import SCENES, bench_settings, is_name, load_scene, read_sections
from spcam.errors import InputError
from spcam.hardware.sections import unknown_key
from spcam.io import images
from spcam.io.spreadsheets import Row
from spcam.io.text import check_file, read_toml
from spcam.io.writing import Place
from spcam.plans.designs import DESIGNS, ratio_or_default
from spcam.plans.plan import Plan
from spcam.plans.sizes import checked_shape
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of, size_from_text, whole
from spcam.recon.solvers.solve import EFFORTS, METHODS
from spcam.sim.settings import PRESETS
from spcam.studies.cells import grid, photograph

MAX_CELLS = 100_000
_KEYS = ("scenes", "plans", "benches", "seeds")
#: The keys of a plan, and their defaults.
PLAN_KEYS: Row = {
    "size": 256,
    "design": "banded",
    "ratio": None,
    "sparsity": None,
    "wavelet": "haar",
    "order": None,
    "pairs": False,
    "noise": None,
    "effort": "best",
    "method": None,
}
_NAMES = {"design": DESIGNS, "effort": EFFORTS, "method": METHODS}

StudySource = Place | Mapping[str, Any]


@dataclass(frozen=True)
class Cell:
    """`labels` are its columns of the results. `file` is the scene's, if it has one."""

    labels: Row
    settings: Row
    file: Path | None
    file_digest: str | None

    @property
    def shape(self) -> Shape:
        return self.labels["height"], self.labels["width"]

    @cached_property
    def key(self) -> str:
        """The same only for a cell that must give the same numbers."""
        given = {name: value for name, value in self.labels.items() if value is not None}
        facts = json.dumps([__version__, given, self.settings, self.file_digest], sort_keys=True)
        return hashlib.sha256(facts.encode()).hexdigest()[:24]


def measure(labels: Row, settings: Row, scene: Array | None) -> Row:
    """A cell's numbers. A scene from a file is sent along: a worker may not see that file."""
    shape, seed = (labels["height"], labels["width"]), labels["seed"]
    options = {name: labels[name] for name in PLAN_KEYS.keys() - {"size", "effort", "method"}}
    plan = Plan(shape, seed=seed, **options)
    scene = load_scene(labels["scene"], shape, seed) if scene is None else scene
    return photograph(scene, plan, settings, labels["effort"], labels["method"])[1]


def _listed(name: str, value: Any, kinds: tuple[type, ...] = (str, int, float)) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError(f"{name} is an empty list; give at least one value")
    for each in values:
        if not isinstance(each, kinds):
            raise InputError(f"{name} cannot be {each!r:.40}; see the study file in the manual")
    return values


def _plan_axes(plan: Mapping[str, Any]) -> dict[str, list[Any]]:
    for key in plan.keys() - PLAN_KEYS.keys():
        raise unknown_key(f"plans.{key}", PLAN_KEYS, _KEYS)
    axes = {k: _listed(k, plan[k]) if k in plan else [usual] for k, usual in PLAN_KEYS.items()}
    for key in _NAMES.keys() & plan.keys():
        axes[key] = [one_of(key, name, _NAMES[key]) for name in axes[key]]
    axes["size"] = [checked_shape(size_from_text(str(size))) for size in axes["size"]]
    return axes


def _plan_labels(plan: Row) -> Row:
    """With the ratio written one way, so that a study can spell out what it first left unsaid."""
    height, width = plan.pop("size")
    ratio = ratio_or_default(plan["design"], plan["ratio"], plan["sparsity"])
    return {
        "height": height,
        "width": width,
        **plan,
        "ratio": float(ratio) if type(ratio) is int else ratio,
    }


def _path(name: str, folder: Path, names: Any, what: str) -> Path | None:
    """The file of a name that is not built in. It is relative to the study file."""
    if is_name(name, names, folder):
        one_of(what, name, names)
        return None
    check_file(folder / name, what, images.MAX_BYTES)
    return folder / name


def _bench_axes(bench: Any, folder: Path) -> tuple[str, Row, dict[str, list[Any]]]:
    """Its name, the sections that it starts from, and the settings that it lists."""
    if isinstance(bench, str):
        return bench, read_sections(_path(bench, folder, PRESETS, "bench") or bench)[0], {}
    base = {key: value for key, value in bench.items() if not isinstance(value, Mapping)}
    axes = {
        f"{section}.{key}": _listed(f"{section}.{key}", values)
        for section in bench
        if section not in base
        for key, values in bench[section].items()
    }
    return str(base.pop("name", base.get("preset", "ideal"))), base, axes


def _benches(name: str, base: Row, axes: dict[str, list[Any]]) -> list[tuple[Row, Row]]:
    """The labels and the settings of each bench."""
    benches = []
    for changes in grid(axes):
        sections = dict(base)
        for path, value in changes.items():
            section, key = path.split(".", 1)
            sections[section] = {**sections.get(section, {}), key: value}
        benches.append(({"bench": name, **changes}, bench_settings(sections)[0].to_json()))
    return benches


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _cells(study: Mapping[str, Any], folder: Path) -> list[Cell]:
    for key in study.keys() - set(_KEYS):
        raise unknown_key(key, _KEYS, [f"plans.{key}" for key in PLAN_KEYS])
    if "scenes" not in study:
        raise InputError('it names no scenes; begin it with scenes = ["camera"]')
    scenes = _listed("scenes", study["scenes"], (str,))
    seeds = [whole("a seed", seed, 0, 2**53) for seed in _listed("seeds", study.get("seeds", 0))]
    plans = [_plan_axes(plan) for plan in _listed("plans", study.get("plans", {}), (Mapping,))]
    listed = _listed("benches", study.get("benches", "ideal"), (str, Mapping))
    kinds = [_bench_axes(bench, folder) for bench in listed]
    count = len(scenes) * len(seeds)
    for grids in (plans, [axes for _, _, axes in kinds]):
        count *= sum(prod(map(len, axes.values())) for axes in grids)
    if count > MAX_CELLS:
        raise InputError(f"it has {count:,} cells, over the limit of {MAX_CELLS:,}; split it")
    files = {name: _path(name, folder, SCENES, "scene") for name in scenes}
    digests = {name: _digest(path) for name, path in files.items() if path}
    benches = [bench for kind in kinds for bench in _benches(*kind)]
    blank = dict.fromkeys(name for labels, _ in benches for name in labels)
    options = [_plan_labels(plan) for axes in plans for plan in grid(axes)]
    cells = []
    for scene, plan, (bench, settings), seed in product(scenes, options, benches, seeds):
        labels = {"scene": scene, **plan, **blank, **bench, "seed": seed}
        cells.append(Cell(labels, settings, files[scene], digests.get(scene)))
    return list({cell.key: cell for cell in cells}.values())


def read_study(source: StudySource) -> list[Cell]:
    """Names and files are checked here. A plan that is impossible fails later, as a cell."""
    if isinstance(source, Mapping):
        study, folder, where = source, Path(), "the study"
    else:
        study, folder, where = read_toml(Path(source), "study"), Path(source).parent, str(source)
    try:
        return _cells(study, folder)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error
