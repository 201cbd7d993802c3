"""The jobs that compute pictures."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import spcam
from spcam.console.jobs.requests import SourceRequest
from spcam.console.jobs.serving import Job
from spcam.recon.arrays import Array
from spcam.recon.checks import size_from_text
from spcam.recon.findings import Finding

MODULES = "spcam.imaging.reconstruction", "spcam.imaging.sources", "spcam.reporting.folders"
_MOST_POINTS, _PREVIEW_PICTURES = 20_000, 3
#: The last result, for an export.
_kept: list[tuple[SourceRequest, "spcam.Result"]] = []


@dataclass(frozen=True)
class Readings:
    """Some or all of them, with their numbers."""

    frames: Array
    values: Array
    is_reference: Array


@dataclass(frozen=True)
class Pictures:
    """Both are (pictures or bands, height, width), with RGB last if they are in colour."""

    best: Array
    plain: Array
    #: "picture" for a film, "band" for a cube, "part" for a field's amplitude and phase, or "".
    layer: str = ""
    wavelengths_nm: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Solved:
    pictures: Pictures
    readings: Readings
    facts: list[tuple[str, str]]
    findings: tuple[Finding, ...]
    #: Those that were given, and those that were inferred.
    options: dict[str, Any]


class Unfinished:
    """The run can be resumed."""


def preview(job: Job, folder: Path) -> Array | None:
    """The picture of a run that is under way, from 0 to 255; None if it is too early."""
    from spcam.io.images import as_bytes, viewable
    from spcam.runs.films import part_of_film

    try:
        run = spcam.load_run(folder)
        if not run.plan.pictures:
            return as_bytes(viewable(spcam.reconstruct(run, "fast").image))
        each = run.plan.frame_count // run.plan.pictures
        stop = max((run.plan.frame_count - run.missing) // each, 1)
        part = part_of_film(run, max(stop - _PREVIEW_PICTURES, 0), stop) if stop > 1 else run
        return as_bytes(viewable(spcam.reconstruct(part, "fast").image[-1]))
    except spcam.SpcamError:
        return None


def _opened(request: SourceRequest) -> "spcam.Run | spcam.Recording":
    from spcam.imaging.sources import open_source

    options = dict(request.options)
    if isinstance(options.get("size"), str):
        options["size"] = size_from_text(options["size"])
    plan, patterns = options.pop("plan", None), options.pop("patterns", None)
    return open_source(request.path, plan and Path(plan), patterns, options)


def _pictures(result: "spcam.Result", plain: "spcam.Result") -> Pictures:
    from spcam.imaging.result import axes_of

    both = np.array([result.image, plain.image])
    if np.iscomplexobj(both):
        both = both.reshape(*both.shape[:3], -1).sum(axis=3)
        both, layer = np.stack([np.abs(both), np.angle(both)], axis=1), "part"
    elif axes_of(result).pictures:
        both, layer = both if both.shape[4:] in ((), (3,)) else both.mean(axis=4), "picture"
    elif both.shape[3:] in ((), (3,)) and not result.wavelengths_nm:
        both, layer = both[:, None], ""
    else:
        both, layer = np.moveaxis(both, 3, 1), "band"
    best, linear = both.astype(np.float32)
    return Pictures(best, linear, layer, result.wavelengths_nm)


def _readings(source: "spcam.Run | spcam.Recording") -> Readings:
    from spcam.reporting.readings import series_of

    values, is_reference = series_of(source)
    frames = np.arange(len(values))
    frames = frames[is_reference | (frames % (len(values) // _MOST_POINTS | 1) == 0)]
    frames = frames[np.isfinite(values[frames])]
    return Readings(frames, values[frames], is_reference[frames])


def _result(job: Job, request: SourceRequest) -> "spcam.Result":
    told = [0.0]

    def progress(share: float) -> None:
        is_new = share > told[0] + 0.01
        told[0] = share if is_new else told[0]
        job.tell(share if is_new else None)

    _kept[:] = [(request, spcam.reconstruct(_opened(request), progress=progress))]
    return _kept[0][1]


def solve(job: Job, request: SourceRequest, is_new: bool) -> None:
    """Its news is `Unfinished` if the run is, the share that is done, and then `Solved`. After that
    a finished run gets its pictures and its report, if it `is_new` or has none of them."""
    from spcam.imaging.result import result_facts
    from spcam.plans.plan import plan_facts
    from spcam.reporting.folders import save_pictures, save_report, scores
    from spcam.runs.run import DERIVED, is_finished

    folder = request.path
    is_whole = folder.is_dir() and is_finished(folder)  # before it is read, since it may go on
    job.tell(Unfinished() if folder.is_dir() and not is_whole else None)
    result = _result(job, request)
    source, options, facts = result.run, dict(request.options), result_facts(result)
    if isinstance(source, spcam.Run):
        facts = plan_facts(source.plan, source.choices) + facts
    else:
        options |= {"pairing": source.pairing, **source.options}
    facts += scores(result, folder) if folder.is_dir() else []
    pictures = _pictures(result, spcam.reconstruct(source, "preview", repair=False))
    job.tell(Solved(pictures, _readings(source), facts, result.findings, options))
    if is_whole and (is_new or not any((folder / name).exists() for name in DERIVED)):
        save_pictures(result, folder)
        save_report(result, folder)


def export(job: Job, request: SourceRequest, out: Path) -> None:
    from spcam.io.outputs import check_output

    check_output(out, request.path, *map(request.options.get, ("patterns", "order")))
    (_kept[0][1] if _kept and _kept[0][0] == request else _result(job, request)).save(out)
