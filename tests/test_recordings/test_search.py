"""`--patterns auto`."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam import InputError

from ..helpers import correlation
from ..targets import target
from . import definitions as made

SCENE = spcam.load_scene("camera", 32)
WALSH, TOTAL = made.walsh(32) @ SCENE @ made.walsh(32).T, SCENE.sum()
ZIGZAG = tuple(np.transpose(made.zigzag(SCENE.shape)))
HALF = made.half_of(made.path("circular", SCENE.shape), SCENE.shape)


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("hadamard", (hadamard(1024) > 0) @ SCENE.ravel()),
        ("walsh", made.in_pairs(WALSH[ZIGZAG], TOTAL)),
        ("walsh", WALSH),
        ("dct", (made.cosines(32) @ SCENE @ made.cosines(32).T).ravel()),
        ("fourier", made.stepped(SCENE, HALF, (0, 120, 240)).ravel()),
        ("raster", 50 * SCENE.ravel()),
        ("s-matrix", 5 * made.s_matrix(made.maximal(10)) @ SCENE.ravel()[:-1]),
        ("haar", 30 * made.nested(SCENE, "haar", 3)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_family_is_found_and_its_options_repeat_it(name, readings, random):
    readings = readings + random.normal(0, 0.1, readings.shape)
    found = spcam.load_recording(readings, "auto")
    result = spcam.reconstruct(found, "fast")
    assert found.options["patterns"] == name and correlation(result.image, SCENE) > 0.98
    again = spcam.load_recording(readings, **found.options)
    assert np.array_equal(spcam.reconstruct(again, "fast").image, result.image)


def test_where_there_is_no_picture_it_says_so(random):
    masks = random.random((1024, 1024)) < 0.5
    for readings in (
        masks @ SCENE.ravel(),
        random.normal(size=2048),
        WALSH[ZIGZAG] * random.choice([-1, 1], 1024),
    ):
        with pytest.raises(InputError, match="no picture stands out"):
            spcam.load_recording(readings, "auto")


def test_the_command_prints_options_that_give_the_same_picture(cli):
    np.savetxt("r.txt", made.in_pairs(WALSH[ZIGZAG], TOTAL))
    options = re.search(r"Found +(.*)", cli("reconstruct r.txt --patterns auto --out a.npy")[1])[1]
    assert options == "--patterns walsh --size 32 --order zigzag-jpeg --pairing interleaved"
    assert cli(f"reconstruct r.txt {options} --out b.npy")[0] == 0
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))


REAL = Path("../shared/recordings").absolute()


@pytest.mark.skipif(not REAL.is_dir(), reason=f"the real recordings are not in {REAL}")
@pytest.mark.parametrize(
    ("name", "size", "order"),
    [
        ("ala1*", 64, "zigzag-jpeg"),
        ("usaf1*", 64, "zigzag-jpeg"),
        ("touch*.csv", 32, "row-major"),
        ("touch-hand*", 32, "row-major"),
    ],
)
def test_real_recordings_are_found_unaided(name, size, order):
    path = min(REAL.glob(f"*/{name}"))
    options = spcam.load_recording(path, "auto").options
    assert (options["patterns"], options["size"], options["order"]) == ("walsh", size, order)
    if size == 64:
        warnings = spcam.reconstruct(spcam.load_recording(path, "hadamard", 64), "fast").warnings
        assert '`patterns="walsh"` `order="zigzag-jpeg"`' in warnings[0]


def test_a_scene_with_its_pixels_out_of_place_is_doubted(random):
    bits = np.arange(1024).reshape([2] * 10).transpose(random.permutation(10)).ravel()
    for scene in (SCENE.ravel()[bits], random.permutation(target("letter", 32).ravel())):
        with suppress(InputError):  # to refuse it is right too
            recording = spcam.load_recording((hadamard(1024) > 0) @ scene, "auto", 32)
            assert "stands out only a little" in spcam.reconstruct(recording, "preview").warnings[0]


@pytest.mark.parametrize("kind", ["drift", "heavy tails"])
def test_no_scene_is_found_in_noise(kind, random):
    noise = random.standard_t(3 if kind == "heavy tails" else 100, 1024)
    noise += 5 + 0.1 * np.cumsum(random.normal(size=1024)) if kind == "drift" else 0
    with pytest.raises(InputError, match="no picture stands out"):
        spcam.load_recording(noise, "auto")
