"""Which columns of a raw time series are the light and the trigger."""

from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.recon.arrays import Array
from spcam.recon.traces import plateaus


def _is_trigger(column: Array) -> bool:
    sample = column[np.isfinite(column)][:1_000_000]
    level = (sample - sample.min()) / (np.ptp(sample) or np.inf)
    switches = np.count_nonzero(np.diff(level > 0.5))
    return bool(switches > 8 and np.mean(np.abs(level - 0.5) > 0.42) > 0.97)


def one_column(found: Numbers) -> Array:
    if found.values.ndim != 2 or found.values.shape[1] != 1:
        raise InputError(
            f"{found.path} has the columns {found.listing}; name the readings with `column`"
        )
    return found.values[:, 0]


def from_trace(
    found: Numbers, column: Any, trigger: Any, counts: list[int]
) -> tuple[Array, Numbers]:
    """One reading for each frame, and the column that they are from."""
    if found.values.ndim != 2:
        raise InputError(
            f"a trace is a column, but {found.path} has shape {found.values.shape}; "
            "leave `trace` out"
        )
    light = None if column is None else found.numbers[found.find(column, "`column`")]
    clock = None if trigger is None else found.numbers[found.find(trigger, "`trigger`")]
    rest = found.without_clocks()
    if clock is None and len(rest.numbers) > 1:
        flagged = [
            n for k, n in enumerate(rest.numbers) if n != light and _is_trigger(rest.values[:, k])
        ]
        called = [
            n
            for n, name in zip(rest.numbers, rest.names, strict=True)
            if name.lower().startswith(("trig", "sync"))
        ]
        clock = next((each[0] for each in (called, flagged) if len(each) == 1), None)
    if light is None:
        used = rest.keep([k for k, n in enumerate(rest.numbers) if n != clock])
    else:
        used = found.keep([found.numbers.index(light)])
    if clock is None:
        return plateaus.untriggered(one_column(used), counts), used
    pulses = found.values[:, found.numbers.index(clock)]
    return plateaus.triggered(one_column(used), pulses, counts), used
