"""Read a user's own patterns, from an array, a file or a folder of pictures."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io import arrays, cells
from spcam.io.images import read_image
from spcam.io.instruments import read_columns
from spcam.plans.sizes import checked_shape
from spcam.recon.arrays import Array, Shape
from spcam.recon.solvers.rowspace import MAX_RANK
from spcam.recordings.own import Masks, Matrix, Own

MAX_ENTRIES, MAX_MIRRORS = 2**28, 2**33
_MOST_STORED = 2**27  # entries; beyond, masks that are fewer than the pixels are packed
_PICTURES = (".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg", ".gif", ".pbm", ".pgm")
_PLUS = re.compile(r"(?<![a-z])(p|pos|positive|plus)(?![a-z])|\+")
_MINUS = re.compile(r"(?<![a-z])(n|m|neg|negative|minus)(?![a-z])|-(?=[_. ]|$)")


def _natural(name: str) -> list[Any]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]


def _signed_files(files: dict[str, Path]) -> tuple[list[Path], str] | None:
    """All + pictures and then their − ones, if the names say which is which; and the pairing that
    the names suggest."""
    plus, minus = (
        {mark.sub("±", name): file for name, file in files.items() if mark.search(name)}
        for mark in (_PLUS, _MINUS)
    )
    if plus.keys() != minus.keys() or 2 * len(plus) != len(files):
        return None
    names = sorted(plus, key=_natural)
    is_sign_first = len({name.partition("±")[0] for name in names}) == 1
    ordered = [each[name] for each in (plus, minus) for name in names]
    return ordered, "halves" if is_sign_first else "interleaved"


def _pictures(files: list[Path], shape: Shape) -> Iterator[Array]:
    for file in files:
        picture = np.atleast_3d(read_image(file)).mean(axis=2)
        if picture.shape[0] % shape[0] or picture.shape[1] % shape[1]:
            raise InputError(
                f"{file} is {picture.shape[0]} x {picture.shape[1]}, which is no whole multiple of "
                f"{shape[0]} x {shape[1]}; crop the patterns, or change `size`"
            )
        blocks = picture.reshape(shape[0], picture.shape[0] // shape[0], shape[1], -1)
        yield blocks.mean(axis=(1, 3), dtype=np.float32)


def _too_many(count: int, pixels: int, limit: int, kind: str) -> InputError:
    return InputError(
        f"{count:,} {kind} patterns of {pixels:,} pixels are over the limit of {limit:,} "
        "numbers; give a smaller `size`, or use named patterns"
    )


def _as_masks(pictures: Iterable[Array], count: int, shape: Shape) -> Masks | None:
    """None if any is grey."""
    if count * shape[0] * shape[1] > MAX_MIRRORS:
        raise _too_many(count, shape[0] * shape[1], MAX_MIRRORS, "binary")
    packed, levels = np.empty((count, shape[0], -(-shape[1] // 8)), np.uint8), set()
    for frame, picture in zip(packed, pictures, strict=True):
        low, high = float(picture.min()), float(picture.max())
        levels |= {low, high}
        if len(levels) > 2 or np.any((picture != low) & (picture != high)):
            return None
        frame[:] = np.packbits(picture > 0, axis=-1)
    is_binary = max(levels) > 0 and min(levels) in (0, -max(levels))
    return Masks(shape, np.arange(count), packed, min(levels) < 0) if is_binary else None


def _stored(pictures: Callable[[], Iterable[Array]], count: int, shape: Shape) -> Own:
    """`pictures` gives them anew each time that it is called."""
    pixels = shape[0] * shape[1]
    is_large = count * pixels > (_MOST_STORED if count < pixels / 2 else MAX_ENTRIES)
    is_large |= min(count, pixels) > MAX_RANK
    if is_large and (masks := _as_masks(pictures(), count, shape)):
        return masks
    if count * pixels > MAX_ENTRIES:
        raise _too_many(count, pixels, MAX_ENTRIES, "grey")
    matrix = np.empty((count, *shape), np.float32 if count * pixels > 2**25 else np.float64)
    for row, picture in zip(matrix, pictures(), strict=True):
        row[:] = picture
    peak = np.abs(matrix).max()
    if not 0 < peak < np.inf:
        raise InputError("the patterns are all zero, or have missing values; save them again")
    matrix /= peak
    return Matrix(shape, np.arange(count), matrix.reshape(count, -1), bool(matrix.min() < 0))


def _from_folder(folder: Path, shape: Shape | None) -> tuple[Own, str | None]:
    found = [f for f in folder.iterdir() if f.suffix.lower() in _PICTURES and f.name[0] != "."]
    if not found:
        raise InputError(f"{folder} has no picture files; name the folder of the patterns")
    signed = _signed_files({file.stem.lower(): file for file in found})
    files, pairing = signed or (sorted(found, key=lambda file: _natural(file.name.lower())), None)
    size = shape or checked_shape(read_image(files[0]).shape[:2])
    own = _stored(lambda: _pictures(files, size), len(files), size)
    if pairing == "interleaved":
        own = replace(own, shown=own.shown.reshape(2, -1).T.ravel())
    return own, pairing


def _from_table(path: Path, sheet: str | None) -> Array:
    """A line or a column that was passed over would shift all patterns after it."""
    table = read_columns(path, "patterns", sheet)
    numbers = [name for name in table.names if name and cells.parse(name)]
    if len(numbers) > len(table.names) / 2 and len(set(numbers)) < len(numbers):
        raise InputError(
            f"{path}, line {table.first_line - 1}: not every cell is a number; mend it"
        )
    if np.any(np.diff(table.numbers) > 1):
        raise InputError(f"{path} has a column without numbers among the patterns; mend it")
    return np.delete(table.values, [row for row, _ in table.blanks], axis=0)


def _read_file(source: str, shape: Shape | None) -> tuple[Array, bool]:
    """The array of FILE or FILE:VARIABLE, and whether it comes from MATLAB."""
    match = re.fullmatch(r"(.*\.\w{2,5}):([^\\]+)", source)
    path, variable = (Path(match[1]), match[2]) if match else (Path(source), None)
    if path.suffix.lower() not in arrays.READERS:
        return _from_table(path, variable), False

    def fits(array: Array) -> bool:
        pixels = shape[0] * shape[1] if shape else 64
        return np.squeeze(array).ndim in (2, 3) and array.size >= 8 * pixels

    found = arrays.read_arrays(path, "patterns", variable, fits)
    option = f'`patterns="{path.name}:NAME"`'
    return arrays.only_array(path, found, "patterns", option), path.suffix.lower() == ".mat"


def _is_last(sides: tuple[int, ...], shape: Shape | None, matlab: bool) -> bool:
    """Whether a stack has its patterns along the last axis."""
    if shape:
        return sides[:2] == shape and (sides[1:] != shape or matlab)
    if (sides[0] == sides[1]) != (sides[1] == sides[2]):
        return sides[0] == sides[1]
    return matlab or sides[2] > 4 * max(sides[:2])


def _as_stack(array: Array, shape: Shape | None, column_major: bool, matlab: bool) -> Array:
    array = array.squeeze() if array.ndim > 2 and array.squeeze().ndim > 1 else array
    if array.ndim not in (2, 3) or array.dtype.kind not in "buif":
        raise InputError(f"the patterns are {array.dtype} {array.shape}; give a matrix or a stack")
    if array.ndim == 3:
        if shape and array.dtype == np.uint8 and array.shape[1:] == (shape[0], -(-shape[1] // 8)):
            return np.unpackbits(array, axis=-1, count=shape[1])
        stack = np.moveaxis(array, 2, 0) if _is_last(array.shape, shape, matlab) else array
        if shape in (None, stack.shape[1:]):
            return stack
    for matrix in (array, array.T) if array.ndim == 2 else ():
        size = shape or (round(matrix.shape[1] ** 0.5),) * 2
        if matrix.shape[1] == size[0] * size[1]:
            if column_major:
                return matrix.reshape(-1, *size[::-1]).swapaxes(1, 2)
            return matrix.reshape(-1, *size)
    wanted = f"{shape[0]} x {shape[1]}" if shape else "square"
    raise InputError(f"patterns of shape {array.shape} are not {wanted}; give their `size`")


def read_own(source: Any, shape: Shape | None, column_major: bool) -> tuple[Own, str | None]:
    """A matrix with flat patterns, a stack or a folder; and the pairing, if names show one."""
    if not isinstance(source, str | Path):
        array, matlab = np.asarray(source), False
    elif Path(source).is_dir():
        return _from_folder(Path(source), shape)
    else:
        array, matlab = _read_file(str(source), shape)
    stack = _as_stack(array, shape, column_major, matlab)
    return _stored(lambda: stack, len(stack), checked_shape(stack.shape[1:])), None
