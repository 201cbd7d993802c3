"""A recording with a column that watches the lamp."""

from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import deviation, finite, ranked
from spcam.recon.calibration.second import fault_of, shared_lamp
from spcam.recon.findings import Finding, note

_NO_PAIRS = np.zeros(0, int)
_UNSTEADY = 0.25  # of its level: no lamp flickers so, and no half-on frames scatter so


def _is_steady(column: Array) -> bool:
    return deviation(column - ranked(column), 0.5) < _UNSTEADY * abs(ranked(column))


def _jumpiness(column: Array) -> float:
    """Some patterns pass far more light than most, or far less."""
    known = finite(column)
    return float(np.ptp(known) / (abs(ranked(known)) or np.inf)) if len(known) else 0.0


def divided(
    found: Numbers, reference: int | str, column: int | str | None, trigger: int | str | None
) -> tuple[Numbers, Finding]:
    """The file without its `reference`, and with the light divided by the lamp that this shows."""
    if found.values.ndim != 2 or found.values.shape[1] < 2:
        raise InputError(f"{found.path} has no second column; leave `reference` out")
    place = found.find(reference, "`reference`")
    rest = found.keep([k for k in range(len(found.numbers)) if k != place])
    if column not in (None, "all") and found.numbers[place] in found.chosen(column).numbers:
        raise InputError("`column` and `reference` name the same column; name two")
    seen, name = found.values[:, place].real, found.keep([place]).listing
    clock = None if trigger is None else rest.numbers[rest.find(trigger, "`trigger`")]
    lights = [rest.numbers.index(n) for n in rest.chosen(column).numbers if n != clock]
    fault = fault_of(seen)
    if not fault and _jumpiness(seen) > max(
        2 * _UNSTEADY, *(_jumpiness(rest.values[:, k].real) / 2 for k in lights)
    ):
        fault = "follows the patterns, so it is swapped with the readings or is their complement"
    if fault:
        return rest, Finding("second", f"the reference, column {name}, {fault}; it was not used")
    values = rest.values.copy()
    for k in lights:
        own = values[:, k].real
        values[:, k] /= shared_lamp(
            "reference", seen, own if _is_steady(own) else np.nan * own, _NO_PAIRS
        )
    words = f"the readings are divided by the lamp, as column {name} shows it"
    return replace(rest, values=values), note("columns", words)
