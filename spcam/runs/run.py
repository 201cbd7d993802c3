"""A run: a plan and its readings, in memory and as a folder."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from spcam import __version__
from spcam.errors import InputError
from spcam.io import html
from spcam.io.cells import OVERLOAD
from spcam.io.films import read_film
from spcam.io.images import read_image, write_values
from spcam.io.writing import Place, check_folder, plain_errors, whole_file
from spcam.plans.plan import Plan, plan_facts, sequence_of
from spcam.plans.schedule import Restart
from spcam.plans.storage import read_record, write_record
from spcam.recon.arrays import Array
from spcam.recon.checks import real
from spcam.runs.log import Log, Logged, read_log

#: What a run folder holds: the measurement, and what can be made again from it.
RECORDED = ("run.json", "readings.csv", "choices.npz", "scene.npy")
DERIVED = ("image.npy", "image.png", "image.gif", "image.hdr", "image.img", "report.png")


def as_readings(values: Any) -> Array | None:
    """A float64 copy with NaN for overloads, or None if this is no column or table of numbers."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in "buif" or array.ndim not in (1, 2) or 0 in array.shape[1:]:
        return None
    return np.where(np.abs(array.astype(np.float64)) < OVERLOAD, array.astype(np.float64), np.nan)


@dataclass(frozen=True, eq=False)
class Run:
    """A plan and its readings. `acquire` makes one, and so can you.

    Parameters
    ----------
    plan : Plan
        The frames that were shown.
    readings : array_like
        (frames,) or (frames, channels), in the order shown; (frames, 2) if the plan has a `second`
        detector. NaN is a missing reading.
    bench : mapping, optional
        What is known of the bench, as JSON data.
    restarts : tuple, optional
        Where the run was resumed: each has a `frame`, and the `references` that were read there.
    choices : tuple of numpy.ndarray, optional
        What a plan that adapts to its readings chose.
    retaken : int, default 0
        How many frames were shown again because their readings were outliers.
    """

    plan: Plan
    readings: Array = field(repr=False)
    bench: Mapping[str, Any] = field(default_factory=dict, repr=False)
    restarts: tuple[Restart, ...] = field(default=(), repr=False)
    choices: tuple[Array, ...] = field(default=(), repr=False)
    retaken: int = 0

    def __post_init__(self) -> None:
        readings = as_readings(self.readings)
        if readings is None:
            raise InputError("readings must be real numbers, (frames,) or (frames, channels)")
        if len(readings) != self.plan.frame_count:
            raise InputError(
                f"there are {len(readings):,} readings, but the plan has "
                f"{self.plan.frame_count:,} frames; give one for each, references included"
            )
        if self.plan.second and readings.shape[1:] != (2,):
            if not np.isnan(readings).all():
                raise InputError(
                    f"the plan has a {self.plan.second} detector, so each frame needs two "
                    f"readings, not {readings[0].size}; give the first detector's and then its"
                )
            readings = np.full((len(readings), 2), np.nan)
        readings.flags.writeable = False
        object.__setattr__(self, "readings", readings)

    @property
    def missing(self) -> int:
        """How many frames lack a reading."""
        return int(np.isnan(self.readings).reshape(len(self.readings), -1).any(axis=1).sum())

    @property
    def frames_shown(self) -> int:
        """The cost of the finished run: the plan's frames, and any that came on top."""
        again = self.retaken - spared_frames(self)
        return self.plan.frame_count + again + sum(len(r.references) for r in self.restarts)

    def _repr_html_(self) -> str:
        return html.card(run_facts(self))

    def save(self, folder: Place) -> None:
        """Write a run folder.

        Parameters
        ----------
        folder : path
            One that already holds a run is refused.
        """
        with recording(Path(folder), self.plan, self.bench) as log:
            save_choices(Path(folder), self.choices)
            start = 0
            for restart in self.restarts:
                log.append(start, self.readings[start : restart.frame])
                log.append(0, restart.references)
                start = restart.frame
            log.append(start, self.readings[start:])


def spared_frames(run: Run) -> int:
    """How many frames gave up their place to one that was shown again."""
    return run.retaken if sequence_of(run.plan).is_capped else 0


def channels_of(run: Run) -> tuple[int, ...]:
    """The last axis of its picture, if that has one. A second detector is no channel."""
    return () if run.plan.second else run.readings.shape[1:]


def run_facts(run: Run) -> html.Facts:
    channels = f" in {run.readings.shape[1]} channels" if channels_of(run) else ""
    return [*plan_facts(run.plan, run.choices), ("Readings", f"{run.missing:,} missing{channels}")]


def _is_unstarted(folder: Path) -> bool:
    """Whether it holds only a run that ended before its first reading, or before its record."""
    log, others = folder / "readings.csv", ("scene.npy", *DERIVED)
    if any((folder / name).exists() for name in others):
        return False
    if not (folder / "run.json").is_file():
        return log.is_file() and not log.stat().st_size and not (folder / "choices.npz").exists()
    try:
        is_finished = read_record(folder / "run.json")[1].get("finished") is not False
    except InputError:
        return False
    return not is_finished and not (log.exists() and log.stat().st_size)


def check_run_folder(folder: Path) -> None:
    if not _is_unstarted(folder):
        check_folder(folder, RECORDED + DERIVED)


@contextmanager
def started(
    folder: Path, plan: Plan, bench: Mapping[str, Any]
) -> Iterator[tuple[Log, dict[str, Any]]]:
    """A new run folder that is not finished: its log, and the rest of its record."""
    check_run_folder(folder)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    facts = {"spcam": __version__, "started": now, "bench": dict(bench)}
    with plain_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with Log(folder / "readings.csv") as log:
        if not log.is_empty:  # another capture was quicker
            check_folder(folder, RECORDED)
        (folder / "choices.npz").unlink(missing_ok=True)
        write_record(folder / "run.json", plan, finished=False, **facts)
        yield log, facts


@contextmanager
def recording(folder: Path, plan: Plan, bench: Mapping[str, Any]) -> Iterator[Log]:
    """Start a run folder. It is marked finished only if the block ends without an error."""
    with started(folder, plan, bench) as (log, facts):
        yield log
        log.restore()
        write_record(folder / "run.json", plan, finished=True, **facts)


def save_choices(folder: Path, choices: tuple[Array, ...]) -> None:
    if choices:
        with whole_file(folder / "choices.npz") as file:
            np.savez_compressed(file, *choices)


def _load_choices(path: Path, needed: bool) -> tuple[Array, ...]:
    if not (needed or path.exists()):
        return ()
    try:
        with np.load(path, allow_pickle=False) as tables:
            return tuple(tables[f"arr_{number}"] for number in range(len(tables)))
    except (OSError, ValueError, KeyError, EOFError, MemoryError, BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is missing or damaged, and this run needs it; restore it"
        ) from error


def _record(folder: Path) -> tuple[Plan, dict[str, Any]]:
    if not (folder / "run.json").is_file():
        cause = "has no run.json" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}; name a run folder, or readings with their plan")
    return read_record(folder / "run.json")


def _open(folder: Path, plan: Plan, record: dict[str, Any]) -> tuple[Run, Logged]:
    group, finished = len(sequence_of(plan).references.group), bool(record.get("finished"))
    logged = read_log(folder / "readings.csv", plan.frame_count, group, finished)
    choices = _load_choices(folder / "choices.npz", logged.taken > sequence_of(plan).decided)
    bench = record.get("bench", {})
    if not isinstance(bench, dict) or not isinstance(bench.get("notes", []), list):
        raise InputError(
            f"{folder / 'run.json'} has been edited: its bench must be a table; restore it"
        )
    return Run(plan, logged.readings, bench, logged.restarts, choices, logged.retaken), logged


@contextmanager
def continuing(folder: Path) -> Iterator[tuple[Run, int, Log]]:
    """Open a run folder for more readings: the run so far, its number of frames, and its log."""
    plan, record = _record(folder)
    with Log(folder / "readings.csv") as log:
        run, logged = _open(folder, plan, record)
        if not record.get("finished"):
            log.mend(logged)
        yield run, plan.frame_count if record.get("finished") else logged.taken, log
        if not record.get("finished"):
            log.restore()
        facts = {name: record[name] for name in ("spcam", "started", "bench") if name in record}
        write_record(folder / "run.json", plan, finished=True, **facts)


def is_finished(folder: Path) -> bool:
    return bool(_record(folder)[1].get("finished"))


def load_run(folder: Place) -> Run:
    """Open a run folder, of this release or of an earlier one.

    Parameters
    ----------
    folder : path
        As written by `acquire`, `Run.save` or a command.

    Returns
    -------
    Run
        Frames that an interrupted run never showed are NaN.

    Raises
    ------
    InputError
        If a file is missing, damaged or changed.
    """
    return _open(Path(folder), *_record(Path(folder)))[0]


def save_scene(folder: Path, scene: Array) -> None:
    """Keep a simulated run's scene beside it, for scoring and for the report only."""
    write_values(folder / "scene.npy", scene, "minisblack")


def stored_scene(folder: Path, run: Run) -> tuple[Array | None, float]:
    """What `save_scene` kept, if anything, and the reading units per unit of that scene."""
    if not (folder / "scene.npy").is_file() or "scale" not in run.bench:
        return None, 1.0
    scene = (read_film if run.plan.pictures else read_image)(folder / "scene.npy")
    scale = real(f"the bench's scale in {folder / 'run.json'}", run.bench["scale"])
    pictures = (run.plan.pictures,) if run.plan.pictures else ()
    if not scale or scene.shape != (*pictures, *run.plan.shape, *channels_of(run)):
        raise InputError(
            f"{folder / 'scene.npy'} or its scale does not fit the run; delete that file"
        )
    return scene, scale
