"""Tables of numbers in text files. Plain stretches are left to NumPy's fast reader."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from spcam.errors import InputError
from spcam.io import cells, headers, table_ends, units
from spcam.io.table_forms import COMMENT, Form
from spcam.io.text import read_text
from spcam.recon.arrays import Array

MAX_BYTES = 10**9
_CHUNK_LINES = 50_000
UNCALCULATED = "a formula without a stored value; open the file in Excel and save it"


@dataclass(frozen=True)
class TextTable:
    """The columns that hold numbers: `numbers` are their places in the file, from 0."""

    values: Array
    numbers: tuple[int, ...]
    names: tuple[str, ...]
    first_line: int
    #: The rows that are empty lines, and so all NaN, and their line numbers.
    blanks: tuple[tuple[int, int], ...] = ()
    #: What was passed over or converted.
    remarks: tuple[str, ...] = ()
    #: The same without lines at its ends that may be no readings, if it has such.
    shorter: "TextTable | None" = None


class Doubt(InputError):
    """A line at the start or the end may be a spoilt reading. The table `without` it is right if it
    has the expected count."""

    def __init__(self, words: str, without: TextTable) -> None:
        super().__init__(words)
        self.without = without


class _Reader:
    def __init__(self, form: Form) -> None:
        self._form, self._named = form, form.width  # the columns that the header names
        #: For each column, the unit and the line of each row that has a unit.
        self.units: dict[int, dict[int, tuple[str, int]]] = {k: {} for k in form.columns}
        self.blanks: list[tuple[int, int]] = []
        #: The first comment among the readings that begins with a number.
        self.commented: list[int] = []

    def heads(self, start: int) -> list[list[str]]:
        """The cells above the columns, in up to two lines that may be their header."""
        above = [line for line in self._form.lines[max(start - 4, 0) : start] if line.strip()][-2:]
        split = (
            self._form.split
            if self._form.mark
            else partial(headers.words_of, count=self._form.width)
        )
        rows = [split(line.lstrip("#% ")) for line in above]
        rows = [
            row
            for row in rows
            if any(row)
            and (
                len(row) > self._form.columns[-1]
                if self._form.mark
                else len(row) == self._form.width
            )
        ]
        self._named = max([self._form.width, *(len(self._filled(row)) for row in rows)])
        return [[row[column] for column in self._form.columns] for row in rows]

    @staticmethod
    def _filled(row: list[str]) -> list[str]:
        return row[: max((k + 1 for k, cell in enumerate(row) if cell), default=0)]

    def read(self, start: int, stop: int, row: int) -> Array:
        """These lines, of which the first will be the table's `row`."""
        text, count = "\n".join(self._form.lines[start:stop]), stop - start
        is_even = (
            not self._form.mark or text.count(self._form.mark) == (self._form.width - 1) * count
        )
        lines = (text if self._form.mark == "," else text.replace(",", ".")).split("\n")
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            if is_even and not self._form.beside:
                used = self._form.columns if self._form.mark else None
                values = np.loadtxt(
                    lines, delimiter=self._form.mark, comments=None, ndmin=2, usecols=used
                )
                if values.shape == (count, len(self._form.columns)):
                    return values
        rows: list[list[float]] = []
        for index in range(start, stop):
            if COMMENT.match(line := self._form.lines[index]):
                self.commented += [index] * (
                    line.lstrip("#%/ ")[:1].isdigit() and not self.commented
                )
            else:
                if not self._form.lines[index].strip(f" \t\u00a0{self._form.mark or ''}"):
                    self.blanks.append((row + len(rows), index + 1))
                rows.append(self._row(index, row + len(rows)))
        return np.array(rows).reshape(-1, len(self._form.columns))

    def _row(self, index: int, number: int) -> list[float]:
        where, row = (
            f"{self._form.path}, line {index + 1}",
            self._form.split(self._form.lines[index]),
        )
        if not self._form.mark:
            is_odd = len(row) not in (0, self._form.width)
        else:  # a decimal comma makes one cell two
            is_odd = len(self._filled(row)) > self._named and len(self._form.columns) < sum(
                bool(cells.parse(cell)) for cell in takewhile(bool, row)
            )
        if is_odd:
            raise InputError(
                f"{where}: {self._form.lines[index][:40]!r} does not have {self._form.width} "
                "columns like the rest; mend it, with nan for a missing reading"
            )
        row, values = row + [""] * (self._form.width - len(row)), []
        for column in self._form.columns:
            if not (found := cells.parse(cell := row[column])):
                fault = UNCALCULATED if cell.startswith("=") else "not a number; mend it"
                raise InputError(f"{where}: {cell[:40]!r} is {fault}, or write nan there")
            if unit := found[1] or (
                row[self._form.beside[column]] if column in self._form.beside else ""
            ):
                self.units[column][number] = unit, index + 1
            values.append(found[0])
        return values

    def in_one_unit(self, column: int, values: Array, decibels: str) -> tuple[Array, str]:
        """A column in the first unit that it has, but not in decibels; and what was done."""
        own = {row: each for row, each in self.units[column].items() if values[row] == values[row]}
        named = [own[row][0] if row in own else decibels for row in range(len(values))]
        if not (kinds := list(dict.fromkeys(filter(None, named)))):
            return values, ""
        try:
            values = units.converted(values, named)
        except ValueError as error:
            unit, line = own.get(error.args[0], (decibels, 1))
            raise InputError(
                f"{self._form.path}, line {line}: the unit {unit[:40]!r} cannot be converted to "
                f"{units.first_of(kinds)!r}, which came first; give all readings one unit"
            ) from None
        target = units.linear_unit(units.first_of(kinds))
        others = " and ".join(kind for kind in kinds if kind != target)
        return values, others and f"{others} in column {column} became {target or 'a ratio'}"


def read_table(path: Path, what: str = "readings") -> TextTable:
    text = read_text(path, what, MAX_BYTES)
    if what == "order" and re.search(r"^ *-?\d+,0*[1-9]\d* *$", text, re.MULTILINE):
        text = text.replace(",", ";")  # among whole numbers that is no decimal comma
    return parse_table(path, text)


def parse_table(path: Path, text: str) -> TextTable:
    lines = cells.tidy(text).split("\n")
    while lines and not lines[-1].strip(" \t,;"):
        lines.pop()
    form = Form(path, lines)
    strict, lenient = (table_ends.ends(form, is_strict) for is_strict in (True, False))
    shorter = None
    with suppress(InputError):
        shorter = _table(form, lenient) if lenient != strict else None
    try:
        return replace(_table(form, strict), shorter=shorter)
    except InputError as error:
        raise (Doubt(str(error), shorter) if shorter else error) from None


def _table(form: Form, ends: tuple[int, int]) -> TextTable:
    (start, stop), lines, reader = ends, form.lines, _Reader(form)
    if start == len(lines):
        raise InputError(f"{form.path} has no line of numbers; save one reading a line")
    heads, columns = reader.heads(start), tuple(form.columns)
    parts, rows = [], 0
    for first in range(start, stop, _CHUNK_LINES):
        parts.append(reader.read(first, min(first + _CHUNK_LINES, stop), rows))
        rows += len(parts[-1])
    values, remarks = (
        np.concatenate(parts),
        list(table_ends.passed_over(form, start, stop, reader.commented)),
    )
    for k, decibels in enumerate(headers.decibels_of(heads, lines[:start], len(columns))):
        if decibels or reader.units[columns[k]]:
            values[:, k], remark = reader.in_one_unit(columns[k], values[:, k], decibels)
            remarks += [remark] if remark else []
    names = headers.names_of(heads, len(columns))
    return TextTable(values, columns, names, start + 1, tuple(reader.blanks), tuple(remarks))
