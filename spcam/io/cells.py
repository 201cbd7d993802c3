"""Numbers as people and programs write them."""

import math
import re
import unicodedata

from spcam.io import units

_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_STAMP = re.compile(r"^[ \t]*\[?\d\d:\d\d:\d\d[.,:]?\d*\]?[ \t]*->[ \t]?", re.MULTILINE)
_WRAPPER = re.compile(r"(?:np\.|numpy\.)?(?:float|u?int)\d*\(|(?:np\.)?array\(")
_IN_BRACKETS = re.compile(r"(?<![\w(\[])\((\d+\.\d+)\)")  # a spreadsheet's way to write a minus
_BRACKETS = str.maketrans("", "", "[]()")
_SPACED_UNIT = re.compile(rf"(?<=\d)[ \u00a0]({units.PATTERN})\b")
_WITH_UNIT = re.compile(rf"(?:[^\W\d]\w*[:=])?(.*?[\d.])({units.PATTERN})?")
#: From this size on, a meter means "overload".
OVERLOAD = 9.8e37


def tidy(text: str) -> str:
    """Without serial-monitor stamps and Python's wrappers, and with units against their numbers."""
    if "->" in text:
        text = _STAMP.sub("", text)
    tail = text[-4000:]
    if _WRAPPER.search(tail) or tail.rstrip().endswith(("]", ")")):
        text = _WRAPPER.sub("", _IN_BRACKETS.sub(r"-\1", text)).translate(_BRACKETS)
    return _SPACED_UNIT.sub(r"\1", text) if _SPACED_UNIT.search(tail) else text


def parse(cell: str) -> tuple[float, str] | None:
    """The number and its unit. NaN is a missing reading; None is no number at all."""
    try:
        return float(cell), ""
    except ValueError:
        cell = re.sub(r"[\s']", "", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
    if cell.lower() in _MISSING:
        return math.nan, ""
    if not (match := _WITH_UNIT.fullmatch(cell)):
        return None
    digits = match[1]
    if "," in digits and "." in digits:  # the first of the two marks groups thousands
        if not re.fullmatch(r"[-+]?\d{1,3}([.,])\d{3}(\1\d{3})*[.,]\d+", digits):
            return None
        digits = digits.replace("," if digits.index(",") < digits.index(".") else ".", "")
    try:
        return float(digits.replace(",", ".")), match[2] or ""
    except ValueError:
        return None
