"""HDF5 and TDMS files, each as a tree of dicts and lists whose leaves are arrays."""

import logging
import posixpath
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.hardware.errors import import_failure
from spcam.io import units
from spcam.recon.arrays import Array

MAX_BYTES = 2**31 + 2**20
_MOST_ITEMS, _MOST_LINKS = 10**5, 16
#: With more groups that have the same channels, each is a frame's or a stretch of one log.
_MOST_GROUPS = 16


@dataclass(frozen=True)
class Segments:
    """One channel's samples in each of many groups."""

    parts: list[Array]


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} declares over 2 GB of arrays; name the one to read with `variable`, or save "
            "only what is needed"
        )


def reader_for(path: Path, kind: str, module: str, package: str | None = None) -> Any:
    """Import what only one kind of file needs."""
    try:
        return import_module(module)
    except ImportError as error:
        user = f"{path} is {kind}, which"
        raise InputError(import_failure(user, module, package or module, error)) from error


def is_wanted(name: str, variable: str | None, fields: tuple[str, ...] = ()) -> bool:
    """Whether `variable` may name this array, one of its `fields` or cells, or a group of it."""
    if variable is None:
        return True
    wanted, own = f"/{variable.replace('.', '/').strip('/')}/", f"/{name.replace('.', '/')}/"
    ends = [own, *(f"{own}{field}/" for field in fields)]
    return wanted.startswith(own) or own.startswith(wanted) or any(x.endswith(wanted) for x in ends)


def _in_linear_units(values: Array, name: str, unit: Any) -> Array:
    """Decibels that are in its name too are left to whoever reads that."""
    text = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
    if values.dtype.kind not in "if" or units.decibels_in(name.rpartition("/")[2]):
        return values
    return units.linear(values, units.decibels_in(text) or "")


def _linked(h5py: Any, file: Any, name: str) -> Any:
    """The item of this name, by links within the file; or None."""
    item, parts, links = file, name.split("/"), 0
    while parts and links <= _MOST_LINKS:
        if not (part := parts.pop(0)) or part == ".":
            continue
        link = item.get(part, getlink=True) if isinstance(item, h5py.Group) else None
        if isinstance(link, h5py.SoftLink):
            item, parts = file, posixpath.join(item.name, link.path).split("/") + parts
            links += 1
        elif isinstance(link, h5py.HardLink):
            item = item[part]
        else:
            return None
    return None if parts else item


def from_hdf5(path: Path, variable: str | None = None) -> dict[str, Any]:
    """Only what `variable` may name is read. Links to other files are not followed."""
    is_matlab = path.suffix.lower() == ".mat"
    h5py = reader_for(path, "a MATLAB v7.3 file" if is_matlab else "an HDF5 file", "h5py")
    items, size, passed = 0, 0, []

    def convert(item: Any, name: str, wanted: str | None) -> Any:
        nonlocal items, size
        if (items := items + 1) > _MOST_ITEMS:
            raise InputError(f"{path} has over {_MOST_ITEMS:,} items; save only what is needed")
        if isinstance(item, h5py.Group):
            own = [n for n in item if isinstance(item.get(n, getlink=True), h5py.HardLink)]
            return {
                n: convert(item[n], posixpath.join(name, n), wanted) for n in own if n[0] != "#"
            }
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return None
        if item.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in item.attrs:
            return None
        if not is_wanted(name, wanted, item.dtype.names or ()):
            return passed.append(f"{name} {item.shape}")
        check_size(path, size := size + item.nbytes)
        if h5py.check_ref_dtype(item.dtype):
            return [convert(item.file[each], name, None) for each in item[()].ravel()]
        try:
            values = np.asarray(item[()])
        except OSError as error:
            raise InputError(
                f"the dataset {name} of {path} is damaged, or has a compression that h5py lacks; "
                "name another with `variable`, or save it with gzip"
            ) from error
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        if values.dtype.names:
            return {field: values[field] for field in values.dtype.names}
        unit = next((item.attrs[key] for key in item.attrs if key.lower() in ("unit", "units")), "")
        values = _in_linear_units(values, name, unit)
        return values.T if is_matlab else values  # MATLAB's axes are stored in reverse

    with h5py.File(path, "r") as file:
        if variable and (named := _linked(h5py, file, variable)) is not None:
            return {variable.strip("/"): convert(named, variable, None)}
        tree = dict(convert(file, "", variable))
    if passed and not size:
        raise InputError(f"{path} has no array {variable!r}, only {', '.join(passed[:12])}")
    return tree


def from_tdms(path: Path, variable: str | None = None) -> dict[str, Any]:
    """Groups of channels, scaled as the file says."""
    nptdms = reader_for(path, "a LabVIEW TDMS file", "nptdms", "npTDMS")
    import_module("nptdms.log").log_manager.set_level(logging.ERROR)
    with path.open("rb") as stream:  # with no index file
        file = nptdms.TdmsFile.read_metadata(stream)
        if file.file_status.incomplete_final_segment:
            raise InputError(f"{path} ends in the middle of its data; copy or save it again")
        check_size(path, sum(8 * len(each) for group in file.groups() for each in group.channels()))
        stream.seek(0)
        tree = {
            group.name: {
                each.name: _in_linear_units(
                    each[:], each.name, each.properties.get("unit_string", "")
                )
                for each in group.channels()
            }
            for group in nptdms.TdmsFile.read(stream).groups()
        }
    if variable and any(f"{variable}/".startswith(f"{name}/") for name in tree):
        return tree
    kinds = [tuple(channels) for channels in tree.values()]
    usual = max(set(kinds), key=kinds.count, default=())
    if kinds.count(usual) <= _MOST_GROUPS:
        return tree
    first, last = kinds.index(usual), len(kinds) - kinds[::-1].index(usual)
    groups = list(tree.values())[first:last]  # one that lacks a channel keeps its place
    return {name: Segments([group.get(name, np.zeros(0)) for group in groups]) for name in usual}
