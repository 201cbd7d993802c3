"""Units of readings: prefixes, and decibels."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from spcam.recon.arrays import Array

#: What may stand behind a number.
PATTERN = (
    r"(?:dB[mWV]?|[fpnuµμmk]?[VAWJ](?:DC|AC|rms|/[cm]?m\^?[2²])?|lu?x|counts?|cts|cps|ADU|[mu]?s)"
)
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
#: The decibels of a factor of ten, and the unit of 0 dB.
_DECIBELS = {"dB": (10, ""), "dBm": (10, "mW"), "dBW": (10, "W"), "dBV": (20, "V")}
_NAMED = re.compile(r"(?i:(?<![a-z])d ?b ?[mwv](?![a-z]))|dB[mWV]?(?![a-zA-Z])")
#: With a number of their own, decibels are a setting such as a gain.
_SETTING = re.compile(r"(?<![a-z\d])\d[\d.,]*[ _]?d ?b ?[mwv]?|db[mwv]?[)\]]? ?[:=] ?[-+]?\d", re.I)


def is_unit(text: str) -> bool:
    return bool(re.fullmatch(PATTERN, text))


def decibels_in(name: str) -> str | None:
    """
    >>> [decibels_in(name) for name in ("Power (dBm)", "p_dbm", "loss [dB]", "gain 30 dB")]
    ['dBm', 'dBm', 'dB', None]
    """
    match = _NAMED.search(_SETTING.sub("", name))
    found = match and match[0].lower().replace(" ", "")
    return next((unit for unit in _DECIBELS if unit.lower() == found), None)


def linear(values: Array | float, unit: str) -> Array:
    """Decibels as a power or a voltage. Values in any other unit are left as they are."""
    with np.errstate(over="ignore"):
        return (
            np.power(10.0, values / _DECIBELS[unit][0]) if unit in _DECIBELS else np.array(values)
        )


def linear_unit(unit: str) -> str:
    return _DECIBELS[unit][1] if unit in _DECIBELS else unit


def _parts(unit: str) -> tuple[float, str]:
    unit = unicodedata.normalize("NFKC", linear_unit(unit))
    if len(unit) > 1 and unit[0] in _PREFIXES and unit[1] in "VAWJs":
        return _PREFIXES[unit[0]], unit[1:]
    return 1.0, {"lux": "lx", "count": "counts", "cts": "counts"}.get(unit, unit)


def first_of(units: Iterable[str]) -> str:
    return next(filter(is_unit, units), "")


def converted(values: Array, units: list[str], base: bool = False) -> Array:
    """All in the first's linear unit, or in its `base` unit. A value without one is left as it is.

    Raises `ValueError` with the number of the first value whose unit is of another kind.
    """
    names, places = np.unique(units, return_inverse=True)
    first, kind = _parts(first_of(units))
    values, others = np.array(values, float), []
    for number, unit in enumerate(names.tolist()):
        if unit and _parts(unit)[1] != kind:
            others.append(units.index(unit))
        elif unit:
            own = places == number
            values[own] = linear(values[own], unit) * (_parts(unit)[0] / (1 if base else first))
    if others:
        raise ValueError(min(others))
    return values
