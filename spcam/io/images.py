"""Picture files."""

import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from spcam.errors import InputError
from spcam.io.text import check_file, unreadable
from spcam.io.writing import plain_errors, whole_file
from spcam.recon.arrays import Array

MAX_PIXELS, MAX_BYTES = 10**8, 2 * 10**9
SUFFIXES = (".npy", ".png", ".tif", ".tiff", ".gif")
_PHOTOMETRIC = 262
MAKER = "spcam picture"
# A .npy file has no place for its maker, so ours are known by a header that is padded further.
_NPY_HEADER = 310
_NPY_START = b"\x93NUMPY\x01\x00" + _NPY_HEADER.to_bytes(2, "little")


def _check_size(path: Path, pixels: int) -> None:
    if pixels > MAX_PIXELS:
        raise InputError(f"{path} has over {MAX_PIXELS // 10**6} megapixels; make a smaller copy")


def _black_is_zero(path: Path, values: Array) -> Array:
    """For a TIFF file in which white is zero. Pillow turns only some kinds over by itself."""
    import tifffile

    stored = tifffile.imread(path, key=0)
    if not np.isclose(stored.sum(dtype=float), values.sum(dtype=float)):
        return values
    is_ranged = stored.dtype.kind == "u" and stored.itemsize <= 2
    return (np.iinfo(stored.dtype).max if is_ranged else max(stored.max(), 1)) - values


def _decode(path: Path) -> Array:
    from PIL import Image, ImageOps, UnidentifiedImageError

    if path.suffix.lower() == ".npy":
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        _check_size(path, int(np.prod(mapped.shape[:2])))
        return np.array(mapped)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as opened:
            _check_size(path, opened.width * opened.height)
            picture = ImageOps.exif_transpose(opened)
            if picture.mode == "F" or picture.mode.startswith("I"):
                values = np.asarray(picture)
                if opened.format == "TIFF" and opened.getexif().get(_PHOTOMETRIC) == 0:
                    values = _black_is_zero(path, values)
                sixteen = picture.mode == "I" and values.min() >= 0 and values.max() < 2**16
                return values.astype(np.uint16) if sixteen else values
            grey = picture.mode in ("1", "L") and "transparency" not in picture.info
            return np.asarray(picture.convert("L" if grey else "RGBA"))
    except UnidentifiedImageError:
        import tifffile  # for 64-bit and colour floats, which Pillow lacks

        with tifffile.TiffFile(path) as tiff:
            page = tiff.pages.first
            _check_size(path, page.imagelength * page.imagewidth)
            values = np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
            return _black_is_zero(path, values) if page.photometric == 0 else values


def as_light(path: Path, values: Array) -> Array:
    if not np.isfinite(values).all() or values.min() < 0:
        raise InputError(f"{path} has negative or missing values; a scene is light, 0 or more")
    ranged = values.dtype.kind == "u" and values.itemsize <= 2
    return values / (np.iinfo(values.dtype).max if ranged else max(values.max(), 1.0))


def read_image(path: Path) -> Array:
    """Grey (height, width) or RGB (height, width, 3), upright, from 0 to 1. Clear is black.

    8- and 16-bit files are scaled by their full range. Other numbers are kept if they are at
    most 1, and else divided by the largest.
    """
    check_file(path, "scene", MAX_BYTES)
    with unreadable(path, "is damaged or not a picture; use a PNG, TIFF, JPEG, BMP or .npy file"):
        values = _decode(path)
    channels = values.shape[2] if values.ndim == 3 else 1
    if (
        values.dtype.kind not in "buif"
        or values.ndim not in (2, 3)
        or channels > 4
        or not values.size
    ):
        raise InputError(f"{path} holds {values.dtype} {values.shape}; a scene is one 2-D picture")
    image = np.atleast_3d(as_light(path, values))
    if channels in (2, 4):
        image = image[..., :-1] * image[..., -1:]
    return (image if channels > 2 else image[..., 0]).astype(np.float64)


def white_level(image: Array) -> float:
    """The value shown as white: the brightest but a few overshoots, with the mean's sign."""
    sign = -1.0 if image.mean() < 0 else 1.0
    top, high = np.quantile(sign * image, [1, 0.999])
    return sign * float(high if high > 0.7 * top else top) or 1.0


def black_to_white(image: Array) -> Array:
    """Black is 0, unless more than a few overshoots lie below that: shadows are not flattened."""
    scaled = image / white_level(image)
    black = float(np.quantile(scaled, 0.002)) if np.mean(scaled < -0.03) >= 0.02 else 0.0
    return np.clip((scaled - black) / (1 - black), 0, 1)


def _amplitude_and_phase(field: Array) -> Array:
    """Side by side. The phase is a hue, and fades where there is no light to have one."""
    from matplotlib.colors import hsv_to_rgb

    amplitude = black_to_white(np.abs(field))
    hue = np.angle(field) / (2 * np.pi) % 1
    phase = hsv_to_rgb(np.dstack([hue, 0.8 + 0 * hue, np.minimum(4 * amplitude, 1)]))
    return np.hstack([np.dstack([amplitude] * 3), phase])


def viewable(image: Array) -> Array:
    """From 0 to 1, grey or RGB. Any other number of channels is averaged, and of a field's
    the brightest is shown."""
    if np.iscomplexobj(image):
        bands = np.atleast_3d(image)
        return _amplitude_and_phase(bands[..., np.argmax(np.abs(bands).sum(axis=(0, 1)))])
    if image.ndim == 3 and image.shape[2] != 3:
        image = image.mean(axis=2)
    return black_to_white(image)


def as_bytes(values: Array) -> Array:
    """0 to 1 as 0 to 255."""
    return np.rint(255.0 * np.clip(values, 0, 1)).astype(np.uint8)


def check_image_name(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES or path.is_dir():
        raise InputError(
            f"cannot write a picture as {path}; end the name in .npy, .png, .tif or .gif, or for "
            "a cube in .hdr"
        )


def write_image(path: Path, image: Array) -> None:
    """.npy and .tif keep the values, as 64- and 32-bit floats. .png has 8 bits, for viewing."""
    check_image_name(path)
    if path.suffix.lower() in (".png", ".gif"):
        from PIL import Image, PngImagePlugin

        picture, info = Image.fromarray(as_bytes(viewable(image))), PngImagePlugin.PngInfo()
        info.add_text("Software", MAKER)
        with whole_file(path) as file:
            picture.save(file, path.suffix[1:], pnginfo=info, comment=MAKER)
    elif np.iscomplexobj(image) and path.suffix.lower() != ".npy":
        bands = np.moveaxis(image, 2, 0) if image.ndim == 3 else image
        write_values(path, np.array([np.abs(bands), np.angle(bands)]), "minisblack")
    elif image.ndim == 2 or image.shape[2] == 3 or path.suffix.lower() == ".npy":
        write_values(path, image, "rgb" if image.ndim == 3 else "minisblack")
    else:
        write_values(path, np.moveaxis(image, 2, 0), "minisblack")


def _write_npy(file: BinaryIO, values: Array) -> None:
    header = repr(np.lib.format.header_data_from_array_1_0(values)).ljust(_NPY_HEADER - 1) + "\n"
    file.write(_NPY_START + header.encode() + values.tobytes())


def is_ours(path: Path) -> bool:
    """Whether this is a picture that spcam wrote."""
    with plain_errors(path), path.open("rb") as file:
        head = file.read(2**20 if path.suffix.lower() == ".mp4" else 4096)
    if path.suffix.lower() == ".npy":
        return head.startswith(_NPY_START) and head[200:319].isspace()
    return MAKER.encode() in head


def write_values(path: Path, values: Array, photometric: str) -> None:
    check_image_name(path)
    with whole_file(path) as file:
        if path.suffix.lower() == ".npy":
            _write_npy(file, np.ascontiguousarray(values))
        else:
            import tifffile

            tifffile.imwrite(
                file, values.astype(np.float32), photometric=photometric, software=MAKER
            )
