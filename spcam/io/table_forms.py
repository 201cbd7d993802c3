"""The form of a table in a text file: its delimiter, and which columns hold numbers. It is judged
from the last lines, which are past any title."""

import csv
import re
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np

from spcam.errors import InputError
from spcam.io import cells, units

_SAMPLE_LINES, _MOST_SCANNED = 200, 200_000
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?[^\W\d]*|nan", re.IGNORECASE)
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|#{2,19}\s*$)|%|//)")


def _delimiter(sample: list[str]) -> str | None:
    lines = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample if line.strip()]
    data = [line for line in lines if not re.match(r"\W*[^\W\d]{2}", line)]
    data = data if 2 * len(data) >= len(lines) else lines
    for mark in ";\t|":
        if 2 * sum(mark in line for line in data) > len(data):
            return mark
    if not any("," in line for line in data):
        return "," if any('"' in line for line in sample) else None
    if 2 * sum("," in line for line in data) < len(data):
        return None
    if any(re.search(r'", ?|, ?"', line) for line in sample[-3:]):
        return ","
    if not all(_COMMA_NUMBER.fullmatch(part) for line in data for part in line.split()):
        return ","
    # 12,5 is one number, unless a header has two names, or the 12 counts up, or they pair off.
    if any(re.fullmatch(r"[^\d,][^,]*,[^\d\s,][^,]*", line) for line in lines[:1]):
        return ","
    parts = [line.partition(",") for line in data]
    if all(first.isdigit() and second.isdigit() for first, _, second in parts) and len(parts) > 2:
        firsts, seconds = (np.array([float(part[k]) for part in parts]) for k in (0, 2))
        if np.all(np.diff(firsts) > 0) or np.std(firsts + seconds) < 0.2 * np.std(firsts):
            return ","
    return None


def _are_units(texts: list[str]) -> bool:
    """A single letter beside other words is a label, such as the V of H and V."""
    known = list(filter(units.is_unit, texts))
    return len(known) > 0.9 * len(texts) or sum(len(each) > 1 for each in known) > 0.1 * len(texts)


class Form:
    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path, self.lines = path, lines
        size = max(3, min(_SAMPLE_LINES, 10**6 // max(map(len, [*lines[-3:], "."]))))
        sample = [line for line in lines[-size:] if not COMMENT.match(line)]
        self.mark = _delimiter(sample)
        rows = [row for row in map(self.split, sample) if any(row)]
        self.width = Counter(map(len, rows[-12:])).most_common(1)[0][0] if rows else 0
        score: Counter[int] = Counter()
        for row in reversed(rows):  # numbers count for a column, and words against it
            for column, found in enumerate(map(cells.parse, row)):
                score[column] += 3 if found and found[0] == found[0] else -1 if not found else 0
            if sum(score.values()) > 40 * len(row):
                break
        self.columns = sorted(k for k, count in score.items() if count > 0 and k < self.width)
        self.sample = [row for row in rows if len(row) == self.width]
        #: For a column of numbers, the one that has their units.
        self.beside = self._unit_columns()
        self._refuse_thousands(rows)

    def _unit_columns(self) -> dict[int, int]:
        """One belongs to the nearest numbers before it, or else after it."""
        rows, found = self.sample, {}
        for column in sorted(set(range(self.width)) - set(self.columns), reverse=True):
            if self.columns and _are_units([row[column] for row in rows]):
                before = [k for k in self.columns if k < column]
                is_counter = len(before) == 1 < len(self.columns) and column + 1 in self.columns
                is_counter = is_counter and all(row[before[0]].isdigit() for row in rows)
                found[before[-1] if before and not is_counter else self.columns[len(before)]] = (
                    column
                )
        return found

    def split(self, line: str) -> list[str]:
        if not self.mark:
            return line.split()
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.mark)]
        try:
            return next(csv.reader([line], delimiter=self.mark, skipinitialspace=True))
        except csv.Error:
            return [line]

    def _refuse_thousands(self, rows: list[list[str]]) -> None:
        """1.024 beside 998 is more likely a thousand than one. All lines are read to see that."""

        def texts(lines: list[list[str]], column: int) -> list[str]:
            own = (line[column].lstrip("+-") for line in lines if column < len(line))
            return [text for text in own if text[:1].isdigit()]

        every: list[list[str]] = []
        for column, mark in product(self.columns if len(rows) > 1 else (), ".,"):
            pattern = re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+|\d{{1,3}}")
            if not all(map(pattern.fullmatch, texts(rows, column))):
                continue
            every = every or list(map(self.split, self.lines[-_MOST_SCANNED:]))
            own = texts(every, column)
            marked = [text for text in own if mark in text]
            if 0 < len(marked) < len(own) and all(map(pattern.fullmatch, own)):
                line = next(n for n, text in enumerate(self.lines, 1) if marked[0] in text)
                raise InputError(
                    f"{self.path}, line {line}: the {'comma' if mark == ',' else 'point'} in "
                    f"{marked[0]!r} may mark thousands or decimals; save the numbers without "
                    "thousands separators"
                )

    def cells(self, index: int) -> list[str]:
        row = self.split(self.lines[index])
        return [row[column] if column < len(row) else "" for column in self.columns]

    def is_data(self, index: int) -> bool:
        line, row = self.lines[index], self.cells(index)
        if COMMENT.match(line) or not (any(row) or line.strip() == '""'):
            return False
        following = self.split(self.lines[index + 1])[:1] if index + 1 < len(self.lines) else []
        is_first = not index or following == ["0"] or not self.lines[index - 1].strip()
        if is_first and len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:
            return False  # the header that pandas gives to an array
        return None not in map(cells.parse, row)
