"""A recording with the column of a second detector."""

from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import deviation, ranked
from spcam.recon.calibration.second import fault_of, shared_lamp
from spcam.recon.findings import Finding, note

_UNSTEADY = 0.25  # of its level: no lamp flickers so, and no half-on frames scatter so
_CLEARLY_OPPOSED = -0.5


def _changes(column: Array) -> Array:
    return np.nan_to_num(column - ranked(column)) / (abs(ranked(column)) or np.inf)


def _follows_patterns(column: Array, other: Array) -> bool:
    """Some patterns pass far more light than most, or far less."""
    return bool(np.ptp(_changes(column)) > max(2 * _UNSTEADY, np.ptp(_changes(other)) / 2))


def _telling(first: Array, second: Array) -> Array:
    """(2, count): both columns' changes where either stands out; or else all of them."""
    both = np.array([_changes(first), _changes(second)])[:, np.isfinite(first + second)]
    stands_out = np.abs(both).max(axis=0) > 2 * _UNSTEADY
    return both[:, stands_out] if stands_out.any() else both


def _kind(first: Array, second: Array, given: str) -> str:
    """What the second column is seen to be. Where no pattern stands out, it is as `given`."""
    x, y = _telling(first, second)
    if x @ y < _CLEARLY_OPPOSED * np.linalg.norm(x) * np.linalg.norm(y) and y @ y > x @ x / 25:
        return "complement"
    if _follows_patterns(second, first):
        return "same" if _follows_patterns(first, second) else "swapped"
    return "reference" if _follows_patterns(first, second) else given


def _steadied(first: Array, second: Array, kind: str) -> Array:
    """Lamp and signal both move the two beams in the ratio of their gains. Their sum has no signal,
    and has the edge loss, so that is divided out with the lamp."""
    own, seen = first.real, second
    if kind == "complement":
        sizes = np.linalg.norm(_telling(own, second), axis=1) * [ranked(own), ranked(second)]
        seen = own + second * sizes[0] / (sizes[1] or np.inf)
    is_half_on = deviation(_changes(own), 0.5) < _UNSTEADY
    return first / shared_lamp(kind, seen, own if is_half_on else np.nan * own)


def steadied(
    found: Numbers,
    given: str,
    where: int | str,
    column: int | str | None,
    trigger: int | str | None,
) -> tuple[Numbers, Finding]:
    """The file without the second detector, which is `given` to be of this kind, and with the light
    divided by the lamp that it shows."""
    if found.values.ndim != 2 or found.values.shape[1] < 2:
        raise InputError(f"{found.path} has no second column; leave `{given}` out")
    place = found.find(where, f"`{given}`")
    rest = found.keep([k for k in range(len(found.numbers)) if k != place])
    if column not in (None, "all") and found.numbers[place] in found.chosen(column).numbers:
        raise InputError(f"`column` and `{given}` name the same column; name two")
    second, name = found.values[:, place].real, f"column {found.keep([place]).listing}"
    clock = None if trigger is None else rest.numbers[rest.find(trigger, "`trigger`")]
    lights = [rest.numbers.index(n) for n in rest.chosen(column).numbers if n != clock]
    values, fault = rest.values.copy(), fault_of(second)
    kind = "" if fault else _kind(values[:, lights].real.sum(axis=1), second, given)
    if kind == "same" or (kind in ("swapped", "complement") and len(lights) != 1):
        fault = "follows the patterns, and is not the complement of one column of readings"
    if fault:
        return rest, Finding("second", f"the {given}, {name}, {fault}; it was not used")
    if kind == "swapped":
        values[:, lights[0]], second = second, values[:, lights[0]].real.copy()
    for k in lights:
        values[:, k] = _steadied(values[:, k], second, kind.replace("swapped", "reference"))
    words = {
        "swapped": f"{name} follows the patterns and the readings do not, so the two were swapped",
        "reference": f"{name} does not see the mirrors, and was used as the `reference`",
        "complement": f"{name} has the light of the mirrors that are off, and was used as that",
    }
    finding = Finding("second", f"{words[kind]}; check the columns")
    if kind == given:
        finding = note("columns", f"the readings are divided by the lamp, as {name} shows it")
    return replace(rest, values=values), finding
