"""The names of a text table's columns, among the lines above its numbers."""

import re
from collections.abc import Sequence

from spcam.io import cells, units

_UNIT_WORDS = re.compile(
    r"[(\[].*[)\]]|-*|volts?|seconds?|sec|sequence|watts?|amp(ere)?s?|a\.?u\.?|arb\.?",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(
    r"^\W*(?:(?:measurement|power|data|vertical|y)\W*)?units?\W+(\w+)", re.IGNORECASE
)
_OWN_UNIT = re.compile(r"[(\[/]|volt|time", re.IGNORECASE)
_BRACKETED = re.compile(r"\S+(?: [(\[]\S*[)\]])?")


def words_of(line: str, count: int) -> list[str]:
    """The header of so many columns that are parted by spaces. A unit in brackets is no column."""
    if count == 1:
        return [line.strip()]
    return line.split() if len(line.split()) == count else _BRACKETED.findall(line)


def _is_unit(cell: str) -> bool:
    return units.is_unit(cell) or bool(_UNIT_WORDS.fullmatch(cell))


def _worth(head: Sequence[str]) -> float:
    """Names differ, and are neither units nor, as a rule, numbers."""
    return sum(0.5 if cells.parse(cell) else 1 for cell in set(head) if not _is_unit(cell))


def names_of(heads: Sequence[Sequence[str]], count: int) -> tuple[str, ...]:
    """From the cells of the last two lines above so many columns. One of them may be of units or
    settings; if either could be the header, a column has both names."""
    worths = list(map(_worth, heads))
    best = [head for head, worth in zip(heads, worths, strict=True) if worth == max(worths)]
    best = best if any(worths) else best[:1]
    return tuple(
        " / ".join(dict.fromkeys(head[k] for head in best if head[k])) for k in range(count)
    )


def decibels_of(heads: Sequence[Sequence[str]], preamble: Sequence[str], count: int) -> list[str]:
    """For each column its kind of decibel, or nothing. A preamble may state one for all."""
    stated = [units.decibels_in(m[1]) for line in preamble if (m := _STATED_UNIT.search(line))]
    nearest = [next((x[k] for x in heads[::-1] if x[k].strip("-")), "") for k in range(count)]
    named = [units.decibels_in(name) or "" for name in nearest]
    if not any(named) and len(set(stated)) == 1 and stated[0]:
        own = [" ".join(head[k] for head in heads) for k in range(count)]
        powers = [k for k, name in enumerate(own) if "power" in name.lower()] or range(
            count > 1, count
        )
        return [
            stated[0] if k in powers and not _OWN_UNIT.search(own[k]) else "" for k in range(count)
        ]
    return named
