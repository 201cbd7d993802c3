"""Tables of readings in LabVIEW's, Excel's and sound files, and in raw binary ones."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io import tables, units
from spcam.io.containers import MAX_BYTES, reader_for
from spcam.io.tables import TextTable, parse_table
from spcam.io.text import check_file, read_text, unreadable
from spcam.io.writing import plain_errors
from spcam.recon.arrays import Array

MAX_READINGS = 10**8
_MOST_SHEET_BYTES, _MOST_CELLS = 5 * 10**8, 10**7
_NUMBER_CELL = re.compile(r"(?:^|\t)[-+]?[\d.,]*\d", re.MULTILINE)
_FORMULA = re.compile(r"(?:^|\t)=", re.MULTILINE)
_NO_VALUE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def _columns(values: Array, names: tuple[str, ...] = ()) -> TextTable:
    values = values.reshape(len(values), -1)
    return TextTable(values, tuple(range(values.shape[1])), names or ("",) * values.shape[1], 1)


def _from_lvm(path: Path, what: str) -> TextTable:
    """Segments with the same channels follow each other. LabVIEW may also write no header."""
    text = read_text(path, what, tables.MAX_BYTES).lstrip("\n").rstrip() + "\n"
    if not text.startswith("LabVIEW Measurement"):
        return parse_table(path, text)
    import lvm_read

    text = re.sub(r"\n\s*\n(?=[\t,]?[-+]?\d)", "\n", re.sub(r" +$", "", text, flags=re.MULTILINE))
    with unreadable(path, "is damaged; save it again from LabVIEW, or as plain columns"):
        file = lvm_read.read_str(text)  # its `read` would unpickle a file beside this one
        segments = [file[k] for k in range(file["Segments"])]
        names = segments[0]["Channel names"]
        if any(each["Channel names"] != names for each in segments):
            raise InputError(f"the segments of {path} have other channels; save each by itself")
        width = min(len(names), *(each["data"].shape[1] for each in segments))
        values = np.concatenate([each["data"][:, :width] for each in segments])
    kept = [k for k in range(width) if names[k] not in ("X_Value", "Comment")]
    if not kept or np.isnan(values[:, kept]).all(axis=1).mean() > 0.5:
        raise InputError(f"most lines of {path} are not numbers as its header has them; mend that")
    first = file.get("X_Columns") == "No"  # that column is there, but empty
    numbers, names = tuple(k + first for k in kept), tuple(names[k] for k in kept)
    labels = segments[0].get("Y_Unit_Label") or []
    labels = [labels[k] if k < len(labels) else "" for k in range(len(kept))]
    decibels = [
        units.decibels_in(f"{n} ({u})" if u else n) for n, u in zip(names, labels, strict=True)
    ]
    columns = [
        units.linear(values[:, k], unit or "") for k, unit in zip(kept, decibels, strict=True)
    ]
    return TextTable(np.column_stack(columns), numbers, names, 1)


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def _rows(sheet: Any, formulas: Any) -> Iterator[Any]:
    """With the same sheet's `formulas` where no value is stored."""
    sheet.reset_dimensions()  # other programs often state them wrongly
    if formulas is None:
        yield from sheet.iter_rows(values_only=True)
        return
    formulas.reset_dimensions()
    for both in zip(*(each.iter_rows(values_only=True) for each in (sheet, formulas)), strict=True):
        yield [text if value is None else value for value, text in zip(*both, strict=True)]


def _of_sheet(path: Path, text: str) -> TextTable:
    table = parse_table(path, text)
    remarks = (f"a column has {tables.UNCALCULATED}",) * bool(_FORMULA.search(text))
    return replace(table, remarks=table.remarks + remarks)


def _sheets(path: Path, what: str) -> dict[str, Callable[[], TextTable]]:
    """Each sheet is read as if it were text. A formula counts by the value that Excel stored."""
    openpyxl = reader_for(path, "an Excel file", "openpyxl")
    check_file(path, what, _MOST_SHEET_BYTES)
    texts, count = {}, 0
    too_large = InputError(f"{path} is too large for a workbook; save the {what} as CSV")
    with unreadable(path, "is damaged or has a password; save it again, or as CSV"):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_SHEET_BYTES:
                raise too_large
            sheets = (name for name in archive.namelist() if "worksheets/" in name)
            lacks_values = any(_NO_VALUE.search(archive.read(name)) for name in sheets)
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book,
            closing(openpyxl.load_workbook(path, read_only=True)) as formulas,
        ):
            for sheet in book.worksheets:
                rows = []
                for row in _rows(sheet, formulas[sheet.title] if lacks_values else None):
                    rows.append(list(map(_cell_text, row)))
                    if (count := count + len(row)) > _MOST_CELLS:
                        raise too_large
                width = max(map(len, rows), default=0)
                if width * len(rows) > _MOST_CELLS:
                    raise too_large
                lines = ("\t".join(row + [""] * (width - len(row))) for row in rows)
                texts[sheet.title] = "\n".join(lines)
    with_numbers: dict[str, Callable[[], TextTable]] = {
        name: partial(_of_sheet, path, text)
        for name, text in texts.items()
        if len(_NUMBER_CELL.findall(text[:100_000])) >= 8
    }
    if not with_numbers and lacks_values:
        raise InputError(f"each reading of {path} is {tables.UNCALCULATED}")
    if not with_numbers:
        raise InputError(f"{path} has no sheet of numbers; save the {what} in one")
    return with_numbers


def _from_wav(path: Path, what: str) -> TextTable:
    """Full scale is 1."""
    from scipy.io import wavfile

    check_file(path, what, 4 * MAX_READINGS)
    with (
        unreadable(path, "is damaged, cut short or compressed; save it again as PCM"),
        warnings.catch_warnings(action="ignore"),
    ):
        warnings.filterwarnings("error", "Reached EOF")
        samples = wavfile.read(path)[1]
        if samples.dtype.kind != "f":
            limits = np.iinfo(samples.dtype)
            half = (int(limits.max) - int(limits.min) + 1) / 2
            samples = samples / half - (limits.min == 0)
        return _columns(samples, ("left", "right") if samples.shape[1:] == (2,) else ())


def _from_xls(path: Path, what: str) -> TextTable:
    check_file(path, what, tables.MAX_BYTES)
    with plain_errors(path), path.open("rb") as file:
        if file.read(4) == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path} is an old Excel file; save it as .xlsx or CSV")
    return tables.read_table(path, what)  # many programs give that name to text


_READERS = {".lvm": _from_lvm, ".wav": _from_wav, ".xls": _from_xls}


def read_columns(path: Path, what: str, sheet: str | None = None) -> TextTable:
    """By the file's suffix. Any that is not known is text."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        if sheet is not None:
            raise InputError(f"{path} is one table, and has no variables; use `column`")
        return _READERS.get(path.suffix.lower(), tables.read_table)(path, what)
    sheets = _sheets(path, what)
    chosen = [name for name in sheets if sheet is None or name.lower() == sheet.lower()]
    if len(chosen) != 1:
        raise InputError(
            f"{path} has numbers in the sheets {', '.join(sheets)}; name one with `variable`"
        )
    return sheets[chosen[0]]()


def _oddness(values: Array) -> float:
    """For integers the typical step from one to the next. For floats that in decades, and by how
    many they are beyond any unit."""
    with np.errstate(all="ignore"):
        sample, beyond = values[:10_000].astype(float), 0.0
        if values.dtype.kind == "f":
            sample = np.nan_to_num(np.log10(np.abs(sample[sample != 0])))
            beyond = max(float(np.median(np.abs(sample))) - 20, 0) if len(sample) else 0
        steps = np.abs(np.diff(sample, axis=0))
    return beyond + float(np.median(steps)) if len(steps) > 8 else 0.0


def from_raw(path: Path, dtype: Any, what: str) -> TextTable:
    """`dtype` is NumPy's: "int16", ">f8" for big-endian, or "2i2" for two channels in turn."""
    kind = None
    with suppress(TypeError, ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
        kind = np.dtype(dtype)
    if kind is None or kind.base.kind not in "uif" or len(kind.shape) > 1 or not kind.itemsize:
        raise InputError(f'`dtype` is a type such as "int16", ">f8" or "2i2", not {dtype!r}')
    check_file(path, what, min(MAX_BYTES, MAX_READINGS * kind.base.itemsize))
    with plain_errors(path):
        raw = path.read_bytes()
    if int.from_bytes(raw[:4], "big") * kind.itemsize == len(raw) - 4 > 0:
        raw = raw[4:]  # LabVIEW puts the count first
    if len(raw) % kind.itemsize:
        raise InputError(
            f"{path} has {len(raw):,} bytes, which is no whole number of {dtype}; check `dtype`, "
            "and that the file has no header"
        )
    values = np.frombuffer(raw, kind)
    own, swapped = _oddness(values), _oddness(values.byteswap())
    if own > 8 * swapped > 0 or (kind.base.kind == "f" and own > 4):
        other = kind.base.newbyteorder().str
        remedy = (
            f'try `dtype="{"".join(map(str, kind.shape))}{other}"`'
            if own > 8 * swapped
            else "check `dtype`"
        )
        raise InputError(f"as {dtype} the numbers of {path} look like random bytes; {remedy}")
    return _columns(values)
