"""Files of several pictures."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io import images
from spcam.io.containers import reader_for
from spcam.io.text import check_file, unreadable
from spcam.io.writing import whole_file
from spcam.recon.arrays import Array

VIDEOS = (".mp4", ".avi", ".mov", ".mkv", ".webm")
MAX_VALUES = 10**9
_PICTURE_MS, _LEAST_SIDE = 100, 256  # a player would blur a smaller video


def _ffmpeg(path: Path) -> Any:
    return reader_for(path, 'a video (see the extra "video")', "imageio_ffmpeg", "imageio-ffmpeg")


def _check_size(path: Path, values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(f"{path} has over {MAX_VALUES:,} values; make a shorter or smaller copy")


def _from_tiff(path: Path) -> Array:
    """Other channels than three are added up, as one detector would."""
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        series, first = tiff.series, tiff.pages.first
        _check_size(path, sum(each.size for each in series))
        axes, values = "I" + series[0].axes, np.array([each.asarray() for each in series])
        if first.photometric == tifffile.PHOTOMETRIC.PALETTE:
            axes, values = axes + "S", first.colormap.T[values]
        elif first.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
            values = (
                np.iinfo(values.dtype).max if values.dtype.kind == "u" else values.max()
            ) - values
    values = np.maximum(values, 0) if values.min() > -0.1 * values.max() else values
    values = images.as_light(path, values)
    if (channels := max(axes.rfind("S"), axes.rfind("C"))) < 0:
        return values.reshape(-1, *values.shape[-2:])
    values = np.moveaxis(values, channels, -1)
    values = values.reshape(-1, *values.shape[-3:])
    if axes[channels] == "S" and values.shape[3] in (2, 4):
        values = values[..., :-1] * values[..., -1:]
    return values if values.shape[3] == 3 else values.mean(axis=3)


def _from_animation(path: Path) -> Array:
    """Clear is black. A picture repeats if it lasts longer than others, as merged ones do."""
    from PIL import Image, ImageSequence

    pictures, durations = [], []
    with Image.open(path) as opened:
        _check_size(path, 3 * getattr(opened, "n_frames", 1) * opened.width * opened.height)
        for each in ImageSequence.Iterator(opened):
            black = Image.new("RGBA", opened.size, "black")
            pictures.append(np.asarray(Image.alpha_composite(black, each.convert("RGBA")))[..., :3])
            durations.append(each.info.get("duration") or _PICTURE_MS)
    repeats = np.rint(np.divide(durations, min(durations))).astype(int)
    _check_size(path, int(repeats.sum()) * pictures[0].size)
    return np.repeat(pictures, repeats, axis=0)


def _pictures(path: Path) -> Array:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        _check_size(path, (mapped := np.load(path, mmap_mode="r", allow_pickle=False)).size)
        return np.array(mapped)
    if suffix in (".tif", ".tiff"):
        return _from_tiff(path)
    pictures = []
    if suffix in VIDEOS:
        with closing(_ffmpeg(path).read_frames(str(path.resolve()))) as frames:
            width, height = next(frames)["size"]
            for frame in frames:
                pictures.append(np.frombuffer(frame, np.uint8).reshape(height, width, 3))
                _check_size(path, len(pictures) * len(frame))
        return np.array(pictures)
    return _from_animation(path)


def read_film(path: Path) -> Array:
    """(pictures, height, width), or with RGB last; scaled as `read_image` does."""
    check_file(path, "scene", images.MAX_BYTES)
    with unreadable(path, "is damaged or no film; use a .npy or TIFF stack, a GIF or a video"):
        values = _pictures(path)
    is_stack = values.ndim == 3 or (values.ndim == 4 and values.shape[3] == 3)
    if values.dtype.kind not in "buif" or not is_stack or not values.size or values.shape[2] < 5:
        raise InputError(
            f"{path} holds {values.dtype} {values.shape}; a film is (pictures, height, width)"
        )
    # A film that spcam computed has small overshoots.
    is_near = values.dtype.kind == "f" and values.min() > -0.1 * values.max()
    return images.as_light(path, np.maximum(values, 0) if is_near else values)


def read_clip(path: Path) -> Array | None:
    """The same, or None if the file has only one picture."""
    suffix = path.suffix.lower()
    if suffix in (".png", ".webp"):
        check_file(path, "scene", images.MAX_BYTES)
        with unreadable(path, "is damaged or not a picture; save it again"):
            from PIL import Image

            with Image.open(path) as opened:
                if getattr(opened, "n_frames", 1) < 2:
                    return None
    elif suffix not in (*VIDEOS, ".npy", ".tif", ".tiff", ".gif"):
        return None
    if suffix == ".npy":
        check_file(path, "scene", images.MAX_BYTES)
        with unreadable(path, "is damaged or no NumPy file; save it again"):
            sides = np.load(path, mmap_mode="r", allow_pickle=False).shape
        if len(sides) < 3 or sides[2] < 5:
            return None
    film = read_film(path)
    return film if len(film) > 1 or suffix in VIDEOS else None


def contact_sheet(stack: Array) -> Array:
    from skimage.util import montage

    return montage(
        stack,
        fill=(0,) * 3 if stack.ndim > 3 else 0,
        padding_width=1,
        channel_axis=-1 if stack.ndim > 3 else None,
    )


def check_film_name(path: Path) -> None:
    if path.suffix.lower() == ".mp4" and not path.is_dir():
        _ffmpeg(path)
    else:
        images.check_image_name(path)


def _write_mp4(path: Path, shown: Array) -> None:
    zoom = 2 * -(-_LEAST_SIDE // (2 * min(shown.shape[1:3])))  # H.264 needs even sides
    with TemporaryDirectory() as folder:
        made, size = Path(folder, "film.mp4"), (zoom * shown.shape[2], zoom * shown.shape[1])
        options = ["-metadata", f"comment={images.MAKER}", "-movflags", "+faststart"]
        form = "gray" if shown.ndim == 3 else "rgb24"
        writer = _ffmpeg(path).write_frames(
            str(made),
            size,
            form,
            fps=1000 / _PICTURE_MS,
            quality=8,
            macro_block_size=1,
            output_params=options,
        )
        with closing(writer):
            writer.send(None)
            for picture in shown:
                writer.send(np.ascontiguousarray(picture.repeat(zoom, 0).repeat(zoom, 1)))
        with whole_file(path) as file:
            file.write(made.read_bytes())


def write_film(path: Path, stack: Array) -> None:
    """Pictures on one scale: a stack, a GIF, an MP4, or a PNG contact sheet."""
    check_film_name(path)
    suffix, is_rgb = path.suffix.lower(), stack.ndim == 4 and stack.shape[3] == 3
    if suffix in (".npy", ".tif", ".tiff"):
        is_planar = stack.ndim == 4 and not is_rgb and suffix != ".npy"
        values = np.moveaxis(stack, 3, 1) if is_planar else stack
        return images.write_values(path, values, "rgb" if is_rgb else "minisblack")
    stack = stack.mean(axis=3) if stack.ndim == 4 and not is_rgb else stack
    if suffix == ".png":
        return images.write_image(path, contact_sheet(stack))
    shown = images.as_bytes(images.black_to_white(stack))
    if suffix == ".mp4":
        return _write_mp4(path, shown)
    from PIL import Image

    first, *rest = map(Image.fromarray, shown)
    with whole_file(path) as file:
        options = {"duration": _PICTURE_MS, "loop": 0, "comment": images.MAKER}
        return first.save(file, "GIF", save_all=True, append_images=rest, **options)
