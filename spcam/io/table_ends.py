"""Where the readings of a text table begin and end. A reading that is taken for a title or a footer
would shift all others, so what may be one is refused or named."""

import re
from collections.abc import Iterator

from spcam.io import cells
from spcam.io.table_forms import COMMENT, Form

_FOOTER_LINES = 5
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")


def _outline(cell: str) -> str:
    return re.sub(r"\d", "0", cell.lstrip("+-"))


def ends(form: Form, is_strict: bool) -> tuple[int, int]:
    """The first line of readings, and their end. If it `is_strict`, any line beside them that may
    be a spoilt one is among them."""
    start = _first_reading(form, is_strict) if form.columns else len(form.lines)
    return start, _end_of_readings(form, start, is_strict)


def _first_reading(form: Form, is_strict: bool) -> int:
    """A line of a preamble has words, or too few cells."""
    last = len(form.lines) - 1
    for index, line in enumerate(form.lines):
        row, whole = form.cells(index), len(form.split(line)) > form.columns[-1]
        if set(row) == {"-"} and form.width > 1 and not _is_stamped(form, index):
            continue  # a line of units
        if line.strip() == '""' and index < last and not form.is_data(index + 1):
            continue  # an empty line between a title and a header
        if not (is_strict or index) and line.strip() == "0" and "." in form.lines[-1]:
            continue  # the header that pandas gives to a series
        is_wrong = _has_sheet_error(form, index) or (index and _is_damaged(form, index))
        if is_wrong or (is_strict and _is_stamped(form, index)) or (whole and form.is_data(index)):
            return _with_earlier(form, index) if is_strict else index
    return len(form.lines)


def _with_earlier(form: Form, start: int) -> int:
    """Lines just above that begin as readings do, or all but do, are readings. One or two with
    too few cells are a count or a size, and one with words a header."""
    first = start
    while first and (_begins_as_data(form, first - 1) or _is_mistyped(form, first - 1)):
        first -= 1
    above = range(first, start)
    is_wrong = len(above) > 2 or any(_is_mistyped(form, k) for k in above)
    return first if is_wrong else start


def _is_stamped(form: Form, index: int) -> bool:
    """Whether it begins with a time or a name that is written as those of the readings are."""
    row = form.split(form.lines[index])
    if 0 in form.columns or len(row) != form.width or not re.search(r"\d", row[0]):
        return False
    return {_outline(row[0])} == {_outline(other[0]) for other in form.sample[-3:]}


def _begins_as_data(form: Form, index: int) -> bool:
    first = form.cells(index)[0]
    found = None if COMMENT.match(form.lines[index]) else cells.parse(first)
    return bool(found and found[0] == found[0])


def _is_mistyped(form: Form, index: int) -> bool:
    """Whether it would be a line like the others, if one character of it were mended."""
    if len(form.split(form.lines[index])) != form.width or COMMENT.match(form.lines[index]):
        return False
    wrong = [
        (k, x) for k, x in zip(form.columns, form.cells(index), strict=True) if not cells.parse(x)
    ]
    if len(wrong) != 1 or not re.fullmatch(r"[-+.,\dOl].{1,30}", cell := wrong[0][1]):
        return False
    others = [row[wrong[0][0]] for row in form.sample if cells.parse(row[wrong[0][0]])]
    forms = {_outline(each) for each in others}
    mended = (cell[:k] + digit + cell[k + 1 :] for k in range(len(cell)) for digit in ("", "0"))
    return any(_outline(each) in forms and cells.parse(each) for each in mended)


def _is_damaged(form: Form, index: int) -> bool:
    """Whether this is a first reading gone wrong. To skip that would shift all others."""
    row, above = form.cells(index), form.cells(index - 1)
    headed = all(above) and not any(map(cells.parse, above))
    numeric = all(re.search(r"\d", cell) for cell in row) and any(map(cells.parse, row))
    numeric |= _begins_as_data(form, index) and len(form.split(form.lines[index])) == form.width
    broken = headed and numeric and not COMMENT.match(form.lines[index])
    return broken and None in map(cells.parse, row)


def _has_sheet_error(form: Form, index: int) -> bool:
    return any(map(_SPREADSHEET_ERROR.fullmatch, form.cells(index)))


def _is_summary(form: Form, index: int) -> bool:
    """Whether it has a word of its own, such as Total, where the readings have a time or a name
    that recurs."""
    label, labels = form.split(form.lines[index])[0], [_outline(row[0]) for row in form.sample]
    if 0 in form.columns or not re.fullmatch(r"[^\W\d]\D*", label) or labels.count(label) > 1:
        return False
    earlier = labels[:-_FOOTER_LINES]
    return 0 < 4 * len(set(earlier)) <= len(earlier)


def _end_of_readings(form: Form, start: int, is_strict: bool) -> int:
    """Before any short footer."""
    stop = len(form.lines)
    while stop > max(start + 1, len(form.lines) - _FOOTER_LINES):
        is_begun = len(form.columns) > 1 and _begins_as_data(form, stop - 1)
        is_doubtful = is_begun or _is_stamped(form, stop - 1) or _is_mistyped(form, stop - 1)
        if (
            (is_strict and is_doubtful)
            or _has_sheet_error(form, stop - 1)
            or (form.is_data(stop - 1) and not _is_summary(form, stop - 1))
        ):
            break
        stop -= 1
    return stop


def passed_over(form: Form, start: int, stop: int, commented: list[int]) -> Iterator[str]:
    """The lines beside and among the readings that are no header, but may have been a reading."""

    def is_text(index: int) -> bool:
        line = form.lines[max(index, 0)]
        return index >= 0 and bool(line.strip(' \t,;"')) and not COMMENT.match(line)

    above = start - 1
    is_second = is_text(above) and is_text(above - 1) and len(form.columns) == 1
    is_like = is_text(above) and (_begins_as_data(form, above) or _is_stamped(form, above))
    footer = [index for index in range(stop, len(form.lines)) if is_text(index)]
    for index in (*[above] * (is_second or is_like), *commented, *footer[:1]):
        yield f"line {index + 1}, {form.lines[index][:40]!r}, was not taken for a reading"
