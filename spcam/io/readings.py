"""Readings that some other program saved: which numbers of a file they are."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io import arrays, units
from spcam.io.cells import OVERLOAD
from spcam.io.instruments import MAX_READINGS, from_raw, read_columns
from spcam.io.tables import Doubt, TextTable
from spcam.recon.arrays import Array

_MOST_LISTS = 16
_WAVELENGTH = re.compile(r"\d+([.,]\d*)?(e\+?\d+)? ?(nm|[uµ]m)?")
_FRAME = re.compile(r"frame[ _]?(no\.?|nr\.?|number|index|#)?", re.IGNORECASE)


@dataclass(frozen=True)
class Numbers:
    """`values` is (rows, columns), or an array of more axes. NaN is missing."""

    path: Path
    values: Array
    numbers: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    #: Where in the file they start, for messages.
    start: str = ""
    #: Whether it is a table that may have other columns than readings.
    is_text: bool = False
    #: What was passed over or converted.
    remarks: tuple[str, ...] = ()

    @property
    def listing(self) -> str:
        both = list(zip(self.numbers, self.names, strict=True))[:12]
        listed = ", ".join(f"{number} ({name})" if name else str(number) for number, name in both)
        return listed + " and more" * (len(self.numbers) > len(both))

    @property
    def _bands(self) -> list[int]:
        return [k for k, name in enumerate(self.names) if _WAVELENGTH.fullmatch(name.strip())]

    @property
    def is_spectra(self) -> bool:
        """Whether the columns are named by their wavelengths, and not just numbered."""
        named = [self.names[k].strip() for k in self._bands]
        is_numbered = named[:2] in (["0", "1"], ["1", "2"])
        return len(named) >= max(4, len(self.names) - 3) and not is_numbered

    @property
    def wavelengths_nm(self) -> tuple[float, ...] | None:
        """Of the columns, if they are named so."""
        if not self.is_spectra or len(self._bands) < len(self.names):
            return None
        found = (re.match(r"([\d.,e+]+) ?(.?)", name.strip()) for name in self.names)
        return tuple(
            float(m[1].replace(",", ".")) * (1 if m[2] in "n" else 1e3) for m in found if m
        )

    def transposed(self) -> "Numbers":
        count = len(self.values)
        return Numbers(
            self.path, self.values.T, tuple(range(count)), ("",) * count, remarks=self.remarks
        )

    def keep(self, which: Array | list[int]) -> "Numbers":
        numbers, names = tuple(self.numbers[k] for k in which), tuple(self.names[k] for k in which)
        return replace(self, values=self.values[:, which], numbers=numbers, names=names)

    def find(self, column: int | str, option: str) -> int:
        """The place in `values` of the column with this name, or this number from 0."""
        text, names = str(column).strip().lower(), [name.lower() for name in self.names]
        for hits in (
            [k for k, number in enumerate(self.numbers) if str(number) == text],
            [k for k, name in enumerate(names) if name == text],
            [k for k, name in enumerate(names) if text in name.split(" / ")],
            [k for k, name in enumerate(names) if f"/{name}".endswith(f"/{text}")],
            [k for k, name in enumerate(names) if name and text.endswith(f"/{name}")],
            [k for k, name in enumerate(names) if re.match(rf"{re.escape(text)}(?!\d)\D", name)],
            [k for k, name in enumerate(names) if text and name.startswith(text)],
        ):
            if len(hits) == 1:
                return hits[0]
        raise InputError(
            f"{self.path} has no column {column!r} of numbers; give {option} one of {self.listing}"
        )

    def in_frame_order(self, count: int | None = None) -> "Numbers":
        """Obey a column called frame: each line goes to its place, and of two the later counts."""
        named = [k for k, name in enumerate(self.names) if _FRAME.fullmatch(name.strip())]
        if len(named) != 1 or self.values.shape[1] < 2:
            return self
        frames = self.values[:, named[0]]
        is_numbering = (
            np.all(frames % 1 == 0) and 0 <= frames.min() <= frames.max() < 2 * len(frames) + 16
        )
        if not is_numbering or len(np.unique(frames)) < 0.9 * len(frames):
            return self
        from_one = frames.min() >= 1 and (count is None or frames.max() >= count)
        frames = frames.astype(int) - from_one
        rest = self.keep([k for k in range(len(self.names)) if k != named[0]]).without_clocks()
        values = np.full((max(frames.max() + 1, count or 0), rest.values.shape[1]), np.nan)
        values[frames] = rest.values
        return replace(rest, values=values)

    def chosen(self, column: int | str | None) -> "Numbers":
        """Columns by name or number, as in "1,2"; "all" or None is all but the clocks."""
        if column in (None, "all"):
            return self.without_clocks()
        whole = str(column).strip().lower() in (name.lower() for name in self.names)
        return self.keep(
            [
                self.find(name, "`column`")
                for name in ([column] if whole else str(column).split(","))
            ]
        )

    def remark(self, of: "Numbers") -> tuple[str, ...]:
        """What was done to the file, and which of its columns these are if it has several."""
        if len(of.numbers) < 2 or not of.is_text:
            return of.remarks
        if nm := self.wavelengths_nm:
            return (
                *of.remarks,
                f"the readings are of {len(nm)} wavelengths, {nm[0]:g} to {nm[-1]:g} nm",
            )
        several = f"{len(self.numbers)} columns, " if len(self.numbers) > 1 else "column "
        return *of.remarks, f"the readings are from {several}{self.listing}"

    def without_clocks(self) -> "Numbers":
        """Less the columns that only count up, or that never change while others do."""
        values = self.values.real
        if self.is_spectra:
            return self.keep(self._bands)
        if values.ndim != 2 or len(values) < 3:
            return self
        steps = np.diff(values, axis=0)
        rises, falls = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
        even = np.isclose(steps, steps[0], atol=0).all(axis=0)
        clock = (falls == 0) & (rises > 1) & (even | (values.shape[1] > 1))
        unused = clock | np.isnan(values).all(axis=0)
        still = rises + falls == 0
        kept = np.flatnonzero(~(unused | (still & ~(unused | still).all())))
        if not len(kept):
            words = f"every column of {self.path} only counts up; save the readings too"
            raise InputError("; ".join([words, *self.remarks]))
        return self.keep(kept)


def _settle_blanks(
    path: Path, table: TextTable, counts: Collection[int] | None, what: str
) -> Array:
    """An empty line is spacing, or a missing reading. The expected `counts` may tell which; and an
    order that has every number lacks none."""
    if not table.blanks:
        return table.values
    rows = [row for row, _ in table.blanks]
    closed, regular = np.delete(table.values, rows, axis=0), len(set(np.diff([-1, *rows]))) == 1
    if what == "order":
        if np.prod(np.ptp(closed[:, -2:], axis=0) + 1) in (len(closed), len(closed) ** 2):
            return closed
    elif counts is None or len(closed) in counts:
        return closed
    elif len(table.values) in counts:
        return table.values
    elif table.values.shape[1] > 1:
        return closed
    if regular and len(rows) > 1:
        return closed
    raise InputError(
        f"{path}, line {table.blanks[0][1]}: this empty line may be a missing "
        f"{'entry' if what == 'order' else 'reading'} or only a gap; "
        f"{'fill it in' if what == 'order' else 'write nan there'}, or delete it"
    )


def _with_wavelengths(table: TextTable) -> TextTable:
    """A first line that rises from column to column, as no other does, is their header."""
    values = table.values
    if any(table.names) or values.shape[1] < 8 or len(values) < 8 or table.blanks:
        return table
    rises = np.min(np.diff(values[:4, 1:], axis=1), axis=1) > 0
    steps = np.diff(values[0, 1:])
    if not rises[0] or (rises[1:].any() and np.ptp(steps) > 0.5 * steps.mean()) or rises.all():
        return table
    names = tuple(f"{value:g}" if value > 0 else "" for value in values[0])
    return replace(table, values=values[1:], names=names, first_line=table.first_line + 1)


def _table(path: Path, counts: Collection[int] | None, sheet: str | None, what: str) -> TextTable:
    """Doubtful lines at the ends are left out if that makes the count right."""

    def fits(table: TextTable) -> bool:
        count = len(table.values) - len(table.blanks)
        return what == "readings" and (counts is None or count in counts)

    try:
        table = read_columns(path, what, sheet)
    except Doubt as doubt:
        if not fits(doubt.without):
            raise InputError(str(doubt)) from None
        return doubt.without
    return table.shorter if table.shorter and fits(table.shorter) and not fits(table) else table


def _joined(counts: Collection[int] | None, spectra: bool, parts: list[Array]) -> Array:
    """Segments are spectra, full sets, stretches of one series, or each the samples of a frame."""
    sizes, means = set(map(len, parts)), np.array([x.mean() if len(x) else np.nan for x in parts])
    if counts is None:
        return np.concatenate(parts)
    inside = np.mean([np.abs(np.diff(part)).mean() for part in parts if len(part) > 1] or 0)
    are_frames = len(parts) in counts or inside < np.nanmean(np.abs(np.diff(means))) / 2
    if len(sizes) == 1 and (spectra or (not are_frames and sizes <= set(counts))):
        return np.stack(parts)
    return np.concatenate(parts) if not are_frames and sum(map(len, parts)) in counts else means


def _from_arrays(
    path: Path,
    counts: Collection[int] | None,
    variable: str | None,
    what: str,
    kinds: str,
    spectra: bool,
) -> Numbers:
    """Several lists of one length are columns."""

    def fits(array: Array) -> bool:
        if counts is None:
            return array.size > 100
        return array.size in counts or any(side in counts for side in array.shape)

    found = arrays.read_arrays(path, what, variable, fits, kinds, partial(_joined, counts, spectra))
    remarks: tuple[str, ...] = ()
    for name, values in found.items():
        decibels = name != path.stem and units.decibels_in(name.rpartition("/")[2])
        if decibels and values.dtype.kind in "if":
            found[name] = units.linear(values, decibels)
            remarks += (f"{name} is in decibels, and was made linear",)
    lists = [array.squeeze() for array in found.values()]
    if 1 < len(lists) <= _MOST_LISTS and all(each.shape == (lists[0].size,) for each in lists):
        groups, names = zip(*(name.rpartition("/")[::2] for name in found), strict=True)
        names = names if len(set(groups)) == 1 else tuple(found)
        return Numbers(
            path, np.column_stack(lists), tuple(range(len(lists))), names, "", True, remarks
        )
    return Numbers(
        path, arrays.only_array(path, found, what, "`variable`").squeeze(), remarks=remarks
    )


def _is_in_rows(values: Array, counts: Collection[int] | None, is_stated: bool) -> bool:
    """Whether each row is a series. If rows and columns may both be, neighbouring sets are more
    alike than neighbouring readings."""
    rows, columns = values.shape
    if rows <= 3 or is_stated or counts is None:
        return columns > rows and (rows <= 3 or not is_stated)
    if columns not in counts or rows * columns in counts:
        return False
    if rows not in counts and (rows < columns or rows > max(counts) * 1.1):
        return True
    down, across = (np.nanmean(np.abs(np.diff(values[:256, :256], axis=k))) for k in (0, 1))
    return bool(down < across / (2 if rows in counts else 1))


def read_numbers(
    source: Any,
    counts: Collection[int] | None,
    variable: str | None = None,
    what: str = "readings",
    *,
    dtype: Any = None,
    may_be_complex: bool = False,
    as_stored: bool = False,
    spectra: bool = False,
) -> Numbers:
    """`counts` are the numbers of readings that would be no surprise; None for a time series.

    A table with one series to a row is transposed, unless it has `spectra` or is wanted
    `as_stored`.
    """
    path = Path(source if isinstance(source, str | os.PathLike) else "the array")
    kinds = "buifc" if may_be_complex else "buif"
    if not isinstance(source, str | os.PathLike):
        found = Numbers(path, np.atleast_1d(np.squeeze(source)))
        if found.values.dtype.kind not in kinds or not found.values.size:
            raise InputError(f"the {what} must be a file, or an array of real numbers")
    elif path.suffix.lower() in arrays.READERS and dtype is None:
        found = _from_arrays(path, counts, variable, what, kinds, spectra)
    else:
        table = (
            _table(path, counts, variable, what) if dtype is None else from_raw(path, dtype, what)
        )
        table = _with_wavelengths(table) if what == "readings" else table
        start = f" from line {table.first_line} on" if table.first_line > 1 else ""
        values = _settle_blanks(path, table, counts, what)
        found = Numbers(path, values, table.numbers, table.names, start, True, table.remarks)
        if counts and len(values) + 1 in counts and table.first_line > 1 and not table.remarks:
            words = f"line {table.first_line - 1} was taken for a header, and not for a reading"
            found = replace(found, remarks=(words,))
    if found.values.size > MAX_READINGS:
        raise InputError(f"{path} has over {MAX_READINGS:,} numbers; save only the readings")
    with np.errstate(invalid="ignore"):
        values = found.values.astype(complex if np.iscomplexobj(found.values) else float)
    values = values[:, None] if values.ndim == 1 else values
    values[~(np.abs(values) < OVERLOAD)] = np.nan
    if values.ndim == 2 and _is_in_rows(values, counts, as_stored or spectra or found.is_spectra):
        values, found = values.T, Numbers(path, values, remarks=found.remarks)
    if values.ndim == 2 and not found.numbers:
        found = replace(found, numbers=tuple(range(values.shape[1])), names=("",) * values.shape[1])
    return replace(found, values=values)
