"""The order in which a recording's patterns were shown."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import read_numbers
from spcam.recon import walsh
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of

# For a plan these two break their ties in other ways.
_SHORT_NAMES = {"zigzag": "zigzag-jpeg", "cake-cutting": "cake-cutting-rows"}
PLAIN = ("row-major", "column-major", "natural")
NAMES = tuple(dict.fromkeys([*PLAIN, *_SHORT_NAMES, *walsh.ORDERS]))


def is_name(order: Any) -> bool:
    return isinstance(order, str) and not Path(order).suffix and not Path(order).is_file()


def natural_numbers(shape: Shape) -> Array:
    """The natural number of the Hadamard pattern in each cell of the grid of sequencies."""
    down, across = (
        np.argsort(walsh.sign_changes(np.arange(side), side.bit_length() - 1)) for side in shape
    )
    return np.add.outer(down * shape[1], across).ravel()


def named(name: str, family: str, shape: Shape) -> Array:
    """Cells of the family's grid, by their row-major numbers."""
    name = one_of("order", name.replace("zig-zag", "zigzag"), NAMES)
    name, cells = _SHORT_NAMES.get(name, name), np.arange(shape[0] * shape[1])
    if family == "hadamard":
        return walsh.ordered_patterns(shape, name)
    if name == "column-major":
        return cells.reshape(shape).T.ravel()
    if name in ("row-major", "sequency") or (name == "natural" and family != "walsh"):
        return cells
    if family == "walsh":
        return np.argsort(natural_numbers(shape))[walsh.ordered_patterns(shape, name)]
    return np.argsort(walsh.grid_rank(name, *np.indices(shape)).ravel(), kind="stable")


def on_grid(name: str, family: str, shape: Shape) -> Array:
    """The same for the families that have orders of their own."""
    own = {"raster": ("snake",), "dct": ("circular", "square")}[family]
    usual = PLAIN if family == "raster" else NAMES
    name = one_of("order", name.replace("zig-zag", "zigzag"), (*usual, *own))
    if name not in own:
        return named(name, family, shape)
    down, across = np.indices(shape)
    if name == "snake":
        rank = down * shape[1] + np.where(down % 2, shape[1] - 1 - across, across)
    else:
        down, across = down * shape[1], across * shape[0]
        rank = down**2 + across**2 if name == "circular" else np.maximum(down, across)
    return np.argsort(rank.ravel(), kind="stable")


def read_order(order: Any) -> Array:
    """A list of whole numbers, or two columns of them."""
    if isinstance(order, str | Path):
        found = read_numbers(Path(order), None, what="order")
        is_pairs = found.values.shape[1:] == (2,) and not (np.diff(found.values[:, 0]) == 1).all()
        if is_pairs and re.fullmatch(r"col.*|[fk]?_?x", found.names[0].strip().lower()):
            found = found.keep([1, 0])
        order = (found if is_pairs or found.values.shape[1] == 1 else found.without_clocks()).values
    numbers = np.asarray(order).squeeze()
    numbers = numbers.T if numbers.ndim == 2 and len(numbers) == 2 else numbers
    is_list = numbers.ndim == 1 or numbers.shape[1:] == (2,)
    if is_list and numbers.dtype.kind == "f" and np.isnan(numbers).any():
        number = np.argwhere(np.isnan(numbers))[0, 0] + 1
        raise InputError(f"entry {number} of the order is missing; fill it in")
    if not is_list or numbers.dtype.kind not in "uif" or not np.all(numbers % 1 == 0):
        raise InputError(
            "the order must be one list of whole numbers, or two for rows and columns; mend it"
        )
    return numbers.astype(int)


def passed_over(order: Any, shape: Shape | None) -> list[str]:
    """The lines of an order's file that may have been entries. One lost entry shifts all others."""
    if not isinstance(order, str | Path) or is_name(order):
        return []
    try:
        found = read_numbers(Path(order), shape and [shape[0] * shape[1]], what="order")
    except InputError:  # which `read_order` raises in its turn
        return []
    return [f"in the order, {words}" for words in found.remarks]


def once_each(entries: Array, most: int = 2) -> Array:
    """An order may have an entry for each frame: so many alike in a row, or the list repeated."""
    for times in range(most, 1, -1):
        if len(entries) % times == 0:
            in_turn = entries.reshape(-1, times, *entries.shape[1:]).swapaxes(0, 1)
            for parts in (in_turn, entries.reshape(times, -1, *entries.shape[1:])):
                if (parts == parts[0]).all():
                    return parts[0]
    return entries


def once(entries: Array) -> tuple[Array, Array]:
    """Each entry as it first comes, and the place among those of every entry."""
    _, firsts, places = np.unique(entries, return_index=True, return_inverse=True, axis=0)
    return entries[np.sort(firsts)], np.argsort(np.argsort(firsts))[places.ravel()]


def _of_frames(numbers: Array, count: int) -> Array:
    """Pattern numbers, where the frames are numbered: in turn, in two halves, or by their signs."""
    first = int(numbers.min() > 0)
    if numbers.min() < 0:
        return once_each(np.abs(numbers)) if np.sum(numbers) == 0 else numbers
    for patterns in ((numbers - first) // 2, (numbers - first) % count):
        if numbers.max() - first < 2 * count and len(once := once_each(patterns)) < len(numbers):
            return once + first if numbers.max() - first >= count else numbers
    return numbers


def listed(order: Any, count: int, shape: Shape | None = None) -> Array:
    """From a file or a sequence of pattern numbers, or of rows and columns in a grid of `shape`.
    They count from 0 or from 1."""
    numbers = once_each(read_order(order), 4)
    if numbers.ndim == 2:
        first = int(numbers.min() > 0)
        if shape is None or numbers.min() < 0 or np.any(numbers - first >= shape):
            grid = (
                f"a grid of {shape[0]} x {shape[1]}"
                if shape
                else "these patterns, which are a list"
            )
            raise InputError(f"the order's rows and columns do not fit {grid}; check `size`")
        numbers = (numbers - first) @ [shape[1], 1] + first
    numbers = _of_frames(numbers, count)
    least, most = int(numbers.min()), int(numbers.max())
    if least < 0 or most > count or (least == 0 and most == count):
        raise InputError(
            f"the order runs from {least} to {most}, but there are {count:,} patterns; check `size`"
        )
    if least > 1 and most < count:
        raise InputError(
            f"the order starts at {least}, so it may count from 0 or from 1; "
            "list all patterns in it"
        )
    if len(np.unique(numbers)) < len(numbers):
        raise InputError(
            "the order names a pattern twice; list each once, and use `pairing` for complements; "
            "or give `pictures` if it is a film"
        )
    return numbers.astype(int) - (least > 0)
