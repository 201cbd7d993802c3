"""A recording with the column of a second detector."""

from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import deviation, ranked
from spcam.recon.calibration.second_detector import (
    failure,
    fault_of,
    has_drifted,
    picture_medians,
    shared_lamp,
)
from spcam.recon.findings import Finding, note

_UNSTEADY = 0.25  # of its level: no lamp flickers so, and no half-on frames scatter so
_CLEARLY_OPPOSED = -0.5
_MOST_SAMPLES = 2**18  # a longer trace shows the lamp in the means of blocks, in far less time


def _level(column: Array) -> float:
    """Behind a pinhole half of the readings are dark, so the median alone will not do."""
    return (ranked(column, 0.25) + ranked(column, 0.75)) / 2


def _changes(column: Array) -> Array:
    return np.nan_to_num(column - _level(column)) / (abs(_level(column)) or np.inf)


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


def _block_means(column: Array, size: int) -> Array:
    starts = np.arange(0, len(column), size)
    return np.add.reduceat(column, starts) / np.diff(starts, append=len(column))


def _evened(column: Array, starts: tuple[int, ...]) -> Array:
    """With each picture of a film raised to the level of the brightest."""
    pictures = np.split(column, starts[1:])
    levels = list(map(_level, pictures))
    brightest = max(levels, key=abs)
    return np.concatenate([x + brightest - own for x, own in zip(pictures, levels, strict=True)])


def _lamp(first: Array, second: Array, kind: str, starts: tuple[int, ...]) -> Array | str:
    """What to divide the first column by; or else what is wrong with the second.

    Lamp and signal both move the two beams in the ratio of their gains. Their sum has no signal,
    and has the edge loss, so that is divided out with the lamp.
    """
    seen = second
    if kind == "complement":
        both = _evened(first, starts), _evened(second, starts)
        sizes = np.linalg.norm(_telling(*both), axis=1) * list(map(_level, both))
        seen = first + second * sizes[0] / (sizes[1] or np.inf)
    if (at := failure(kind, seen, first)) is not None:
        return f"changes after {at / len(first):.0%} of the readings, and the first does not"
    is_half_on = deviation(first / picture_medians(first, starts) - 1, 0.5) < _UNSTEADY
    lamp = shared_lamp(kind, seen, first if is_half_on else np.nan * first, starts)
    levels = picture_medians(second, starts) if kind == "reference" else np.ones(1)
    if has_drifted(levels / levels[0]):
        return "changes more than twofold during the film"
    return lamp * levels / levels[0]


def steadied(
    found: Numbers,
    given: str,
    where: int | str,
    column: int | str | None,
    trigger: int | str | None,
    pictures: int = 1,
) -> tuple[Numbers, Finding]:
    """The file without the second detector, which is `given` to be of this kind, and with the light
    divided by the lamp that it shows. The brightness of each of a film's `pictures` is the
    scene's own, unless a reference shows otherwise."""
    if found.values.ndim != 2 or found.values.shape[1] < 2:
        raise InputError(f"{found.path} has no second column; leave `{given}` out")
    place = found.find(where, f"`{given}`")
    rest = found.keep([k for k in range(len(found.numbers)) if k != place])
    if column not in (None, "all") and found.numbers[place] in found.chosen(column).numbers:
        raise InputError(f"`column` and `{given}` name the same column; name two")
    second, name = found.values[:, place].real, f"column {found.keep([place]).listing}"
    clock = None if trigger is None else rest.numbers[rest.find(trigger, "`trigger`")]
    lights = [rest.numbers.index(n) for n in rest.chosen(column).numbers if n != clock]
    values, size = rest.values.copy(), -(-len(second) // _MOST_SAMPLES)
    firsts = [_block_means(values[:, k].real, size) for k in lights]
    fault = fault_of(second[::size], values[::size, lights].real.sum(axis=1))
    means = _block_means(second, size)
    starts = tuple(k * len(means) // pictures for k in range(pictures)) if pictures > 1 else ()
    summed = _evened(np.sum(firsts, axis=0), starts)
    kind = "" if fault else _kind(summed, _evened(means, starts), given)
    if kind == "same" or (kind in ("swapped", "complement") and len(lights) != 1):
        fault = "follows the patterns, and is not the complement of one column of readings"
    if kind == "swapped" and not fault:
        values[:, lights[0]], firsts, means = second, [means], firsts[0]
    for k, first in zip(lights, firsts, strict=True) if not fault else ():
        lamp = _lamp(first, means, kind.replace("swapped", "reference"), starts)
        if isinstance(lamp, str):
            fault = lamp
        else:
            values[:, k] /= np.repeat(lamp, size)[: len(values)]
    if fault:
        return rest, Finding("second", f"the {given}, {name}, {fault}; it was not used")
    words = {
        "swapped": f"{name} follows the patterns and the readings do not, so the two were swapped",
        "reference": f"{name} does not see the mirrors, and was used as the `reference`",
        "complement": f"{name} has the light of the mirrors that are off, and was used as that",
    }
    finding = Finding("second", f"{words[kind]}; check the columns")
    if kind == given:
        finding = note("columns", f"the readings are divided by the lamp, as {name} shows it")
    return replace(rest, values=values), finding
