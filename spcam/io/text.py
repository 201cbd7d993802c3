"""Text files, however they were saved."""

import codecs
import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spcam.errors import FileError, InputError
from spcam.io.writing import plain_errors, whole_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, what: str, most_bytes: int) -> None:
    """Refuse what is missing, empty or too large, before any of it is read."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the {what} file")
    if not path.exists():
        raise InputError(f"the {what} file {path} does not exist; check the path")
    size = path.stat().st_size
    if not size:
        raise InputError(f"the {what} file {path} is empty; save it again")
    if size > most_bytes:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, but the limit for a {what} file is "
            f"{most_bytes / 1e6:,.0f} MB; check that it is the right file"
        )


@contextmanager
def unreadable(path: Path, words: str) -> Iterator[None]:
    """The libraries that read files raise a dozen kinds of error for a damaged one."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise FileError.of(error, path) from error
    except MemoryError as error:
        raise InputError(f"{path} declares more than the memory holds; save it again") from error
    except Exception as error:
        raise InputError(f"{path} {words}") from error


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4000]
    if 4 * head[1::2].count(0) > len(head) > 4 * head[::2].count(0):
        return "utf-16-le"
    if 4 * head[::2].count(0) > len(head) > 4 * head[1::2].count(0):
        return "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, what: str, most_bytes: int = 10**7) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending turned into a newline."""
    check_file(path, what, most_bytes)
    with plain_errors(path):
        raw = path.read_bytes()
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")  # what a power cut, or DOS, leaves at the end
    if "\0" in text:
        binary = ", or give the `dtype` of its raw numbers" if what == "readings" else ""
        raise InputError(f"{path} is not a text file; save the {what} as plain text{binary}")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def read_toml(path: Path, what: str) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, what))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "mend that line, and put a path with backslashes in 'single quotes'"
        raise InputError(f"{path} is not valid TOML: {error}; {remedy}") from error


def _toml_lines(entries: Mapping[str, Any], name: str = "") -> Iterator[str]:
    tables = {key: value for key, value in entries.items() if isinstance(value, Mapping)}
    for key in (key for key in entries if key not in tables):
        value = entries[key]
        text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        yield f"{key} = {value if isinstance(value, float) else text}"
    for key, table in tables.items():
        yield from ("", f"[{name}{key}]", *_toml_lines(table, f"{name}{key}."))


def write_toml(path: Path, entries: Mapping[str, Any], title: str) -> None:
    """Plain values, and tables of such."""
    with whole_file(path) as file:
        file.write("\n".join([f"# {title}", *_toml_lines(entries), ""]).encode())
