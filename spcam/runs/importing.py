"""A run from the readings that another program took with a plan's frames."""

from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers, read_numbers
from spcam.io.traces import from_trace
from spcam.io.writing import Place
from spcam.plans.plan import Plan, sequence_of
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import has_references, taken_at
from spcam.recon.checks import whole
from spcam.runs.run import Run

_MISCOUNT = 3  # readings that may have been lost or doubled


def _follows_plan(plan: Plan, column: Array) -> bool:
    return has_references(sequence_of(plan).timeline, column)


def _lit_columns(found: Numbers, plan: Plan, delay: int) -> Numbers:
    """Several columns are channels only if they follow the mirrors: no clock or thermometer."""
    is_spectrum = not any(found.names) and found.values.shape[1] > 3 * found.is_text
    if found.values.shape[1] == 1 or is_spectrum or found.is_spectra:
        return found
    values = taken_at(found.values, np.arange(plan.frame_count) + delay)
    lit = [k for k, column in enumerate(values.T) if _follows_plan(plan, column)]
    if not lit:
        raise InputError(
            f"{found.path} has the columns {found.listing}; name the readings with `column`, or "
            'give `column="all"` for channels'
        )
    return found.keep(lit)


def _two_detectors(found: Numbers, column: int | str | None) -> Numbers:
    """A second detector that is dark or clipped never changes, and is kept to be named."""
    used = found.chosen(column)
    if column is None and len(used.numbers) == 1:
        is_still = np.nanmax(found.values, 0, initial=-np.inf) <= np.nanmin(
            found.values, 0, initial=np.inf
        )
        used = found.keep(
            [k for k, n in enumerate(found.numbers) if is_still[k] or n in used.numbers]
        )
    if len(used.numbers) != 2:
        raise InputError(
            f"the plan has two detectors, and {found.path} has the columns {found.listing}; name "
            'the first and the second, as in `column="0,1"`'
        )
    return used


def _from_trace(
    found: Numbers, plan: Plan, column: Any, trigger: Any, counts: list[int]
) -> tuple[Array, Numbers]:
    if not plan.second:
        return from_trace(found, column, trigger, counts)
    if trigger is None:
        raise InputError("a trace of two detectors needs its `trigger`; name that column")
    clock = found.find(trigger, "`trigger`")
    used = _two_detectors(found.keep([k for k in range(len(found.numbers)) if k != clock]), column)
    return np.column_stack([from_trace(found, n, trigger, counts)[0] for n in used.numbers]), used


def load_readings(
    path: Place,
    plan: Plan,
    *,
    column: int | str | None = None,
    variable: str | None = None,
    trace: bool = False,
    trigger: int | str | None = None,
    delay: int = 0,
    invert: bool = False,
    dtype: Any = None,
) -> Run:
    """Open the readings that another program took with a plan's frames.

    Parameters
    ----------
    path : path
        A file of any kind that `load_recording` reads, with one reading for each frame, references
        included. A column called "frame" gives each line its place.
    plan : Plan
        The frames that were shown.
    column : int or str, optional
        The readings' column, by name or by number from 0; "1,2,3" or "all" for channels. By
        default, the columns that follow the reference frames. With a `second` detector, two.
    variable : str, optional
        The readings' array, group or sheet, in a file that has several.
    trace : bool, default False
        The file is a raw time series, with many samples for each frame.
    trigger : int or str, optional
        The trace's trigger column.
    delay : int, default 0
        Reading k + delay belongs to frame k.
    invert : bool, default False
        The mirrors that are off light the detector, or the amplifier inverts.
    dtype : str, optional
        The type of a raw binary file, as for `load_recording`.

    Returns
    -------
    Run
        The plan and these readings, for `reconstruct`.

    Raises
    ------
    InputError
        If the file cannot be read, or has another number of readings.
    """
    delay, count = whole("`delay`", delay, -1000, 10**7), sequence_of(plan).count
    counts, trace = sorted({count, count + delay}), trace or trigger is not None
    found = read_numbers(Path(path), None if trace else counts, variable, dtype=dtype)
    if trace:
        readings, used = _from_trace(found, plan, column, trigger, counts)
    elif found.values.ndim == 2 and plan.second:
        used = _two_detectors(found.in_frame_order(count), column)
        readings = used.values
    elif found.values.ndim == 2:
        used = found.in_frame_order(count).chosen(column)
        is_near = abs(len(used.values) - count - delay / 2) <= _MISCOUNT + abs(delay) / 2
        used = _lit_columns(used, plan, delay) if column is None and is_near else used
        readings = used.values[:, 0] if used.values.shape[1] == 1 else used.values
    else:
        raise InputError(f"{path} has shape {found.values.shape}; save one reading for each frame")
    excess = min((len(readings) - each for each in counts), key=abs)
    placed = taken_at(readings, np.arange(count) + delay)
    # A few too many or too few can be realigned, if the references show.
    light = placed[:, 0] if plan.second else placed.reshape(count, -1).sum(axis=1)
    if excess and (abs(excess) > _MISCOUNT or not _follows_plan(plan, light)):
        raise InputError(
            f"{path} has {len(readings):,} readings{found.start}, but the plan has {count:,} "
            "frames; record one for every frame, references included, and check that the plan "
            "is theirs; skip a lead-in with `delay`, or add `trace=True` for a raw time series"
        )
    about: dict[str, Any] = {"kind": "file", "name": Path(path).name}
    if used.wavelengths_nm and readings.ndim == 2:
        about["wavelengths_nm"] = list(used.wavelengths_nm)
    if notes := used.remark(found):
        about["notes"] = list(notes)
    return Run(plan, placed, about | {"invert": True} if invert else about)
