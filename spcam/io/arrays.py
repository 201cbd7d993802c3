"""Files of named arrays: NumPy's, MATLAB's, and other containers. Nothing is ever unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from spcam.errors import InputError
from spcam.io.containers import MAX_BYTES, Segments, check_size, from_hdf5, from_tdms, is_wanted
from spcam.io.json_trees import from_json
from spcam.io.text import check_file, unreadable
from spcam.recon.arrays import Array


def declared_bytes(file: IO[bytes]) -> int:
    """The size of the array that a .npy header announces."""
    is_short = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_short else np.lib.format.read_array_header_2_0
    shape, _, kind = read(file)
    return math.prod(shape) * kind.itemsize


def _from_matlab(value: Any) -> Any:
    if hasattr(value, "toarray"):
        return value.toarray() if 8 * math.prod(value.shape) <= MAX_BYTES else None
    if not isinstance(value, np.ndarray) or not value.dtype.hasobject:
        return value
    items = value.ravel("F")
    if not value.dtype.names:
        return [_from_matlab(item) for item in items]
    fields = {name: [_from_matlab(item[name]) for item in items] for name in value.dtype.names}
    return {name: each[0] if len(each) == 1 else each for name, each in fields.items()}


def _some(names: list[str], variable: str | None) -> list[str]:
    """Those that `variable` may name; or all, if it is deeper in them or nowhere."""
    return [name for name in names if is_wanted(name.removesuffix(".npy"), variable)] or names


def _from_npy(path: Path, variable: str | None) -> dict[str, Any]:
    with path.open("rb") as file:
        check_size(path, declared_bytes(file))
    values = np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    return {name: values[name] for name in values.dtype.names or ()} or {path.stem: values}


def _from_npz(path: Path, variable: str | None) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        names = _some(archive.namelist(), variable)
        check_size(path, sum(archive.getinfo(name).file_size for name in names))
        found = {}
        for name in names:
            with archive.open(name) as member:
                try:
                    check_size(path, declared_bytes(member))
                    member.seek(0)
                    found[name.removesuffix(".npy")] = np.lib.format.read_array(member)
                except InputError:
                    raise
                except ValueError:  # a pickle, such as a dict of settings
                    continue
        return found


def _from_mat(path: Path, variable: str | None) -> dict[str, Any]:
    with path.open("rb") as file:
        head = file.read(520)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return from_hdf5(path, variable)
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings(action="ignore"):
        shapes = {}
        with suppress(Exception):  # it fails on some files that can be loaded
            shapes = {name: shape * (kind != "sparse") for name, shape, kind in whosmat(path)}
        names = _some(list(shapes), variable)
        check_size(path, sum(math.prod(map(int, shapes[name])) for name in names))
        variables = loadmat(path, variable_names=names if variable and names else None)
    return {k: _from_matlab(v) for k, v in variables.items() if k[:2] != "__" and k != "None"}


READERS: dict[str, Callable[[Path, str | None], dict[str, Any]]] = {
    ".npy": _from_npy,
    ".npz": _from_npz,
    ".mat": _from_mat,
    **dict.fromkeys((".h5", ".hdf5", ".hdf", ".he5"), from_hdf5),
    ".tdms": from_tdms,
    **dict.fromkeys((".json", ".jsonl"), from_json),
}


def _named(name: str, value: Any, listed: bool) -> Iterator[tuple[str, Array, bool]]:
    """Every array, and whether to offer it. Cells of one shape are offered as their stack."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "buifc" and value.size > 1:
        yield name, value, listed
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _named(f"{name}/{key}" if name else key, item, listed)
    elif isinstance(value, list):
        shapes = {np.squeeze(v).shape if isinstance(v, np.ndarray) else None for v in value}
        if stack := len(shapes) == 1 and None not in shapes:
            yield from _named(name, np.stack([np.squeeze(item) for item in value]), listed)
        for index, item in enumerate(value):
            yield from _named(f"{name}/{index}", item, listed and not stack)


def read_arrays(
    path: Path,
    what: str,
    variable: str | None,
    fits: Callable[[Array], bool],
    kinds: str = "buif",
    join: Callable[[list[Array]], Array] = np.stack,
) -> dict[str, Array]:
    """The arrays of that name or in that group; or else the only one, or those that fit, or all.

    `join` makes one array of a channel that comes in many segments.
    """
    is_read_in_part = variable and READERS[path.suffix.lower()] in (from_hdf5, _from_npz, _from_mat)
    check_file(path, what, 2**62 if is_read_in_part else MAX_BYTES)
    with unreadable(path, "is damaged, or holds objects and not real numbers; save a plain array"):
        tree = READERS[path.suffix.lower()](path, variable)
        tree = {
            name: join(each.parts) if isinstance(each, Segments) else each
            for name, each in tree.items()
            if not isinstance(each, Segments) or each.parts[0].dtype.kind in kinds
        }
        arrays = list(_named("", tree, True))
    arrays = [each for each in arrays if each[1].dtype.kind in kinds]
    offered = {name: array for name, array, listed in arrays if listed}
    if not offered:
        raise InputError(f"{path} has no array of real numbers; save the {what} as one")
    if variable is None:
        chosen = {name: array for name, array in offered.items() if fits(array)} or offered
    else:
        wanted = variable.replace(".", "/").strip("/")
        chosen = (
            {name: array for name, array, _ in arrays if name in (variable, wanted)}
            or {name: array for name, array, _ in arrays if name.endswith(f"/{wanted}")}
            or {name: array for name, array in offered.items() if name.startswith(f"{wanted}/")}
        )
        if not chosen:
            raise InputError(f"{path} has no array {variable!r}, only {_listing(offered)}")
    (name, first), *others = chosen.items()
    return {name: first} if all(np.array_equal(first, other) for _, other in others) else chosen


def _listing(arrays: dict[str, Array]) -> str:
    return ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:12])


def only_array(path: Path, arrays: dict[str, Array], what: str, option: str) -> Array:
    if len(arrays) > 1:
        raise InputError(
            f"{path} has several arrays: {_listing(arrays)}; name the {what} with {option}"
        )
    return next(iter(arrays.values()))
