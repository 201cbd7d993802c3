"""Stacks and animations as other programs save them."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from spcam.io.films import read_clip

LEVELS = np.array([0, 0, 0, 100, 200, 200], np.uint8)
STACK = np.multiply.outer(LEVELS, np.ones((8, 8), np.uint8))
RAMP = np.tile(257 * np.arange(255, -1, -1, dtype=np.uint16), (3, 1))
TIFFS = {
    "white is zero": (255 - STACK, {"photometric": "miniswhite"}),
    "palette": (255 - STACK, {"photometric": "palette", "colormap": RAMP}),
    "two channels": (np.stack([STACK] * 2, 1), {"imagej": True, "metadata": {"axes": "TCYX"}}),
    "truncated": (STACK, {"imagej": True, "truncate": True, "metadata": {"axes": "TYX"}}),
}


def levels(path):
    film = read_clip(path)
    return np.rint(255 * film.reshape(len(film), -1).mean(axis=1)).tolist()


@pytest.mark.parametrize("form", TIFFS)
def test_tiff(form, tmp_path):
    values, options = TIFFS[form]
    tifffile.imwrite(tmp_path / "a.tif", values, **options)
    assert levels(tmp_path / "a.tif") == LEVELS.tolist()


@pytest.mark.parametrize("name", ["a.gif", "a.png"])
def test_equal_pictures_that_were_merged_keep_their_time(name, tmp_path):
    first, *rest = map(Image.fromarray, STACK)
    first.save(tmp_path / name, save_all=True, append_images=rest, duration=50)
    assert levels(tmp_path / name) == LEVELS.tolist()


def test_one_picture_is_no_film(tmp_path):
    for name in ("a.tif", "a.png", "a.gif"):
        Image.new("RGBA", (8, 8), "white").save(tmp_path / name)
        assert read_clip(tmp_path / name) is None
