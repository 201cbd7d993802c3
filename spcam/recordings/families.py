"""The families of patterns that a recording can name. Each is one module, and one line here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of
from spcam.recordings import orders
from spcam.recordings.haar import HaarGrid
from spcam.recordings.own_files import read_own
from spcam.recordings.patterns import Family, HadamardGrid
from spcam.recordings.s_matrix import SMatrix
from spcam.recordings.transforms import CosineGrid, FourierGrid, RasterGrid
from spcam.recordings.wavelets import WaveletGrid

_OTHER_NAMES = {"legall": "bior2.2", "cdf53": "bior2.2", "cdf97": "bior4.4", "smatrix": "s-matrix"}


def _shown(name: str, shape: Shape, order: Any) -> Array:
    if order is not None and not orders.is_name(order):
        return orders.listed(order, shape[0] * shape[1], shape)
    of_name = orders.on_grid if name in ("dct", "raster") else orders.named
    return of_name(order or "row-major", name, shape)


def _hadamard(name: str, shape: Shape, order: Any) -> Family:
    if any(side & (side - 1) for side in shape):
        raise InputError(
            f"{name} patterns do not exist for {shape[0]} x {shape[1]}; the sides are powers of two"
        )
    return HadamardGrid(shape, _shown(name, shape, order), name == "walsh")


def _wavelet(name: str, shape: Shape, order: Any) -> Family:
    levels = min((side & -side).bit_length() - 1 for side in shape)
    if not levels:
        raise InputError(
            f"{name} patterns do not exist for {shape[0]} x {shape[1]}; the sides are even"
        )
    shown = _shown(name, shape, order)
    return (
        HaarGrid(shape, shown, levels)
        if name == "haar"
        else WaveletGrid(shape, shown, levels, name)
    )


def _reordered(family: Family, order: Any, what: str) -> Family:
    """For patterns that are a list."""
    if order is None or (
        orders.is_name(order) and one_of(f"order for {what}", order, orders.PLAIN)
    ):
        return family
    return replace(family, shown=orders.listed(order, family.rows))


#: Each makes the family from a shape and an order. Fourier's order depends on its readings.
FAMILIES: dict[str, Callable[[Shape, Any], Family]] = {
    "hadamard": partial(_hadamard, "hadamard"),
    "walsh": partial(_hadamard, "walsh"),
    "haar": partial(_wavelet, "haar"),
    "fourier": lambda shape, order: FourierGrid(shape, np.arange(shape[0] * shape[1])),
    "dct": lambda shape, order: CosineGrid(shape, _shown("dct", shape, order)),
    "raster": lambda shape, order: RasterGrid(shape, _shown("raster", shape, order)),
    "s-matrix": lambda shape, order: _reordered(SMatrix.of(shape), order, "an S-matrix"),
}


def _maker(source: Any) -> Callable[[Shape, Any], Family] | None:
    """None for a user's own. A file or a folder comes before any name but the first three."""
    if not isinstance(source, str) or (source not in list(FAMILIES)[:3] and Path(source).is_dir()):
        return None
    import pywt

    name = _OTHER_NAMES.get(source.lower(), source.lower())
    if name in FAMILIES:
        return FAMILIES[name]
    if name in pywt.wavelist(kind="discrete"):
        return partial(_wavelet, name)
    if not Path(source).suffix.lstrip(".0123456789") and not Path(source).exists():
        raise InputError(
            f"unknown patterns {source!r}; give {', '.join(FAMILIES)}, auto, a wavelet such as "
            "db4, a folder of pictures, or a file"
        )
    return None


def family_of_stream(source: Any, shape: Shape | None, order: Any) -> tuple[Family, str | None]:
    """As `family_of`, but a listed order may name a pattern again and again."""
    if order is None or orders.is_name(order):
        return family_of(source, shape, order)
    entries, places = orders.once(orders.once_each(orders.read_order(order), 4))
    family, pairing = family_of(source, shape, entries)
    if family.rows != len(entries):  # they number frames or name pairs
        return family_of(source, shape, order)
    return replace(family, shown=family.shown[places]), pairing


def family_of(source: Any, shape: Shape | None, order: Any) -> tuple[Family, str | None]:
    """The patterns, and the pairing if their files' names show one."""
    if maker := _maker(source):
        if shape is None:
            raise InputError(
                f"{source} patterns need the picture's size; give `size`, as in `size=64`"
            )
        return maker(shape, order), None
    own, pairing = read_own(source, shape, orders.is_name(order) and order == "column-major")
    if pairing and order is not None and not orders.is_name(order):
        halves = own.shown.reshape(2, -1) if pairing == "halves" else own.shown.reshape(-1, 2).T
        if len(listed := orders.listed(order, own.rows)) <= own.rows // 2 > listed.max():
            both = halves[:, listed]
            return replace(own, shown=(both if pairing == "halves" else both.T).ravel()), pairing
    return _reordered(own, order, "your own patterns"), pairing
