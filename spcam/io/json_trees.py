"""JSON files, as a tree of dicts and lists whose leaves are arrays."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io import cells, units
from spcam.io.text import read_text
from spcam.recon.arrays import Array

_MOST_BYTES = 3 * 10**8
_FEWEST, _RAREST = 17, 16  # keys that number a series; a key of so few records is no column
_DIGITS = re.compile(r"\d+")


def _is_plain(item: Any) -> bool:
    return not isinstance(item, list | dict)


def _converted(values: Array, named: list[str], base: bool = False) -> Array:
    try:
        return units.converted(values, named, base)
    except ValueError as error:
        number = error.args[0]
        raise ValueError(
            f"item {number} has the unit {named[number]!r:.40}, unlike the rest"
        ) from None


def _number(value: Any) -> tuple[float, str] | None:
    if isinstance(value, str):
        return cells.parse(value)
    return (np.nan, "") if value is None else (value, "") if type(value) in (int, float) else None


def _series(items: list[Any]) -> Array | None:
    """None if most of them are words."""
    found = list(map(_number, items))
    wrong = [k for k, each in enumerate(found) if each is None]
    if 0 < len(wrong) < len(items) / 2 and len(items) >= _FEWEST:
        raise ValueError(f"item {wrong[0]} of a list, {items[wrong[0]]!r:.40}, is not a number")
    if wrong:
        return None
    values, named = zip(*filter(None, found), strict=True)
    if len(items) < _FEWEST and any(named):
        return None  # settings
    return _converted(np.array(values, float), list(named), True)


def _is_units(items: Any) -> bool:
    is_list = isinstance(items, list) and len(items) >= _FEWEST
    return is_list and 2 * sum(isinstance(x, str) and units.is_unit(x) for x in items) > len(items)


def _is_unit_key(key: str) -> bool:
    return key.lower() in ("unit", "units")


def _may_be_readings(name: str, values: Any) -> bool:
    """No clock; and not in decibels by its name, which are left to whoever reads that."""
    is_series = isinstance(values, np.ndarray) and values.ndim == 1
    return is_series and bool((np.diff(values) < 0).any()) and not units.decibels_in(name)


def _columns(columns: dict[str, Any]) -> dict[str, Any]:
    """A column of units belongs to the nearest readings before it, or else after it. One unit by
    itself, here or among the settings, is that of all."""
    columns = {name: _as_list(each) for name, each in columns.items()}
    for settings in [each for each in columns.values() if isinstance(each, dict)]:
        if all(map(_is_plain, settings.values())):
            columns = {key: x for key, x in settings.items() if _is_unit_key(key)} | columns
    found, names = {name: _as_arrays(each) for name, each in columns.items()}, list(columns)
    for place, (name, named) in enumerate(columns.items()):
        is_of_all = _is_unit_key(name) and isinstance(named, str) and units.is_unit(named)
        if is_of_all or _is_units(named):
            near = (*names[:place][::-1], *names[place + 1 :])
            others = [other for other in near if _may_be_readings(other, found[other])]
            for other in others if is_of_all else others[:1]:
                each = [named] * len(found[other]) if is_of_all else named
                if len(each) == len(found[other]):
                    found[other] = _converted(found[other], [str(unit or "") for unit in each])
    return found


def _numbers_in(key: str) -> list[float]:
    return list(map(float, re.findall(r"\d+(?:\.\d+)?", key)))


def _as_list(value: Any) -> Any:
    """An object whose keys number its items, as pandas writes them, is a list in their order."""
    if not isinstance(value, dict) or len(value) < _FEWEST:
        return value
    if Counter(_DIGITS.sub("0", key) for key in value).most_common(1)[0][1] < 0.9 * len(value):
        return value
    keys = [_DIGITS.findall(key) for key in value]
    if not all(len(each) == 1 and len(each[0]) < 20 for each in keys):
        is_sorted = list(value) == sorted(value)  # as text, so that 10 comes before 2
        return [value[key] for key in (sorted(value, key=_numbers_in) if is_sorted else value)]
    numbered = dict(zip((int(each[0]) for each in keys), value.values(), strict=True))
    first, last = min(numbered), max(numbered)
    if len(numbered) < len(value):
        return list(value.values())
    if first <= 1 and last < 1.1 * len(value) and all(map(_is_plain, value.values())):
        return [numbered.get(number) for number in range(first, last + 1)]
    return [numbered[number] for number in sorted(numbered)]


def _of_records(records: list[dict[str, Any]]) -> Any:
    """One array for each of their keys; or if each has a key of its own, one of their values."""
    counts = Counter(key for record in records for key in record)
    if len(counts) == len(records) >= _FEWEST and all(len(record) == 1 for record in records):
        return _as_arrays([item for record in records for item in record.values()])
    usual = [key for key, count in counts.items() if count * _RAREST >= len(records)]
    for number in (0, len(records) - 1) if usual else ():
        if records[number] and not records[number].keys() & set(usual):
            raise ValueError(
                f"record or line {number + 1} has none of the keys of the rest, so it may be a "
                "title or a lost reading"
            )
    return _columns({key: [record.get(key) for record in records] for key in usual})


def _of_rows(rows: list[list[Any]], names: list[str] | None = None) -> Any:
    """A table. Columns of words, such as times, are left out."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for number, row in enumerate(rows):
        if len(row) != width:
            raise ValueError(
                f"item {number} of a list has {len(row)} entries, and the rest {width}"
            )
    if not names and all(isinstance(x, str) and not cells.parse(x) for x in rows[0]):
        names, rows = rows[0], rows[1:]
    is_named = names is not None and len(set(names)) == width
    keys = names if names and is_named else [str(k) for k in range(width)]
    found = _columns(dict(zip(keys, map(list, zip(*rows, strict=True)), strict=True)))
    kept = [each for each in found.values() if each is not None]
    return found if is_named and width < _FEWEST else np.column_stack(kept) if kept else None


def _is_table(value: Any) -> bool:
    is_rows = isinstance(value, list) and len(value) >= _FEWEST
    if not (is_rows and all(isinstance(row, list) and all(map(_is_plain, row)) for row in value)):
        return False
    return Counter(map(len, value)).most_common(1)[0][1] > 0.9 * len(value)


def _as_arrays(value: Any) -> Any:
    value = _as_list(value)
    if isinstance(value, dict):
        if isinstance(value.get("columns"), list) and _is_table(value.get("data")):
            return {"data": _of_rows(value["data"], list(map(str, value["columns"])))}
        return _columns(value)
    if not isinstance(value, list) or not value:
        return None
    if all(isinstance(item, dict) or item is None for item in value) and any(value):
        return _of_records([item or {} for item in value])
    if _is_table(value):
        return _of_rows(value)
    if 2 * sum(map(_is_plain, value)) > len(value) >= _FEWEST or all(map(_is_plain, value)):
        return _series(value)
    rows = list(map(_as_arrays, value))
    shapes = {row.shape if isinstance(row, np.ndarray) else None for row in rows}
    return np.array(rows) if len(shapes) == 1 and None not in shapes else rows


def from_json(path: Path, variable: str | None = None) -> dict[str, Any]:
    """One document, or one on each line."""
    text = read_text(path, "JSON", _MOST_BYTES).strip()
    try:
        try:
            tree = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg == "Extra data":
                tree = _documents(text)
            else:  # as Python prints a list
                tree = json.loads(text.replace("nan", "NaN"))
        if isinstance(tree, dict) and (top := re.split("[/.]", variable or "")[0]) in tree:
            tree = {key: each for key, each in tree.items() if key == top or _is_unit_key(key)}
        tree = _as_arrays(tree)
    except ValueError as error:
        raise InputError(f"{path} is not usable JSON: {error}; mend that") from error
    return tree if isinstance(tree, dict) else {path.stem: tree}


def _documents(text: str) -> list[Any]:
    documents = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            documents += [json.loads(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            raise ValueError(f"line {number}: {error.msg}") from error
    return documents
