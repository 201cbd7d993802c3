"""Readings by what a person says of them: a run folder, or a file with its plan or its patterns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spcam.errors import InputError
from spcam.plans.storage import load_plan
from spcam.recordings.opening import load_recording
from spcam.recordings.recording import Recording
from spcam.runs.importing import load_readings
from spcam.runs.run import Run, load_run

_WITH_PLAN = {"column", "variable", "trace", "trigger", "delay", "invert", "dtype"}


def open_source(
    source: Path, plan: Path | None, patterns: str | None, options: Mapping[str, Any]
) -> Run | Recording:
    """An option that is None or False is not given."""
    source = source.parent if source.name == "run.json" else source
    given = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    if patterns:
        if plan:
            raise InputError("a plan has its own patterns; give `plan` or `patterns`, not both")
        return load_recording(source, patterns, **given)
    for name in given.keys() - (_WITH_PLAN if plan else set()):
        needs = "`patterns` or `plan`" if name in _WITH_PLAN else "`patterns`"
        raise InputError(f"`{name}` is for a file of readings; add {needs}, or leave it out")
    if plan:
        return load_readings(source, load_plan(plan), **given)
    if source.is_file():
        raise InputError(f"{source} is not a run folder; for readings, add `plan` or `patterns`")
    return load_run(source)
