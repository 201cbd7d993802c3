"""Pictures with a spectrum in each pixel: ENVI files, and their colours."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spcam.errors import InputError
from spcam.io.images import MAKER, black_to_white, is_ours
from spcam.io.writing import whole_file
from spcam.recon.arrays import Array

#: The peaks and the widths, in nm, of plain red, green and blue filters.
_FILTERS = ((610, 40), (545, 35), (455, 30))
_FLOAT32 = 4  # ENVI's number for that type


def is_envi(path: Path) -> bool:
    return path.suffix.lower() == ".hdr"


def check_envi_name(path: Path) -> None:
    """Its values go beside it, where they must not replace another program's."""
    values = path.with_suffix(".img")
    if values.exists() and not (path.is_file() and is_ours(path)):
        raise InputError(f"the cube would replace {values}, which is data; give it another name")


def write_envi(path: Path, cube: Array, wavelengths_nm: Sequence[float] | None) -> None:
    """A header, and beside it an .img of 32-bit floats, band after band."""
    if np.iscomplexobj(cube):
        raise InputError("a complex field is no ENVI cube; end the name in .npy or .tif")
    check_envi_name(path)
    bands = np.moveaxis(np.atleast_3d(cube), 2, 0)
    entries = {
        "description": f"{{{MAKER}, in reading units per pixel}}",
        "samples": bands.shape[2],
        "lines": bands.shape[1],
        "bands": len(bands),
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": _FLOAT32,
        "interleave": "bsq",
        "byte order": 0,
    }
    if wavelengths_nm:
        listed = ",\n ".join(f"{each:.10g}" for each in wavelengths_nm)
        entries |= {"wavelength units": "Nanometers", "wavelength": f"{{{listed}}}"}
    with whole_file(path) as file:
        file.write("\n".join(["ENVI", *(f"{k} = {v}" for k, v in entries.items()), ""]).encode())
    with whole_file(path.with_suffix(".img")) as file:
        file.write(bands.astype("<f4").tobytes())


def colour_picture(cube: Array, wavelengths_nm: Sequence[float] | None) -> tuple[Array, bool]:
    """RGB from 0 to 1, in which a flat spectrum is grey; and whether the colours are near the
    eye's. If the bands do not span what that sees, their three thirds stand in."""
    places = np.array(wavelengths_nm or range(cube.shape[2]), float)
    is_visible = bool(wavelengths_nm) and all(
        np.abs(places - peak).min() < width for peak, width in _FILTERS
    )
    third = np.ptp(places) / 3
    thirds = [(places.max() - (k + 0.5) * third, third / 2 or 1) for k in range(3)]
    weights = np.array(
        [
            np.exp(-(((places - at) / width) ** 2) / 2)
            for at, width in (_FILTERS if is_visible else thirds)
        ]
    )
    return black_to_white(cube @ (weights / weights.sum(axis=1)[:, None]).T), is_visible
