"""Streams of a moving scene, with each kind of pattern and cycle."""

import numpy as np
import pytest

import spcam
from spcam import psnr

from ..helpers import correlation, kinds, light
from .definitions import half_of, path, stepped, walsh, zigzag

COUNT, SHAPE = 6, (16, 16)
FILM = spcam.load_film("astronaut", 16, COUNT, motion="pan")
TRUTH = FILM[2::4]
WAVES = half_of(path("circular", SHAPE), SHAPE)
CELLS = np.array(zigzag(SHAPE))


def moments(count):
    return FILM[np.rint(np.linspace(0, len(FILM) - 1, count)).astype(int)]


def noisy(readings):
    return readings + np.random.default_rng(0).normal(0, 0.01, np.shape(readings))


def fringes(waves, phases):
    each = zip(moments(len(waves)), waves, strict=True)
    return noisy(np.ravel([stepped(scene, [wave], phases) for scene, wave in each]))


def walsh_readings(cells, paired):
    on = np.einsum("ky,kx->kyx", *walsh(16)[cells.T]) > 0
    frames = np.stack([on, ~on], axis=1).reshape(-1, *SHAPE) if paired else on
    return noisy(np.sum(frames * moments(len(frames)), axis=(1, 2)))


def follows(recording, least=0.93):
    result = spcam.reconstruct(recording, "fast")
    assert not result.warnings and result.image.shape == TRUTH.shape
    assert min(map(correlation, result.image, TRUTH)) > least
    assert correlation(result.image[0], TRUTH[-1]) < correlation(result.image[0], TRUTH[0]) - 0.03
    return result


@pytest.mark.parametrize("phases", [(0, 90, 180, 270), (0, 120, 240)])
@pytest.mark.parametrize(("length", "pictures"), [(len(WAVES), None), (60, COUNT)])
def test_fourier_readings_make_a_picture_of_each_pass(phases, length, pictures):
    readings = fringes(WAVES[:length] * COUNT, phases)
    follows(spcam.load_recording(readings, "fourier", 16, pictures=pictures))


@pytest.mark.parametrize("phases", [(0, 90, 180, 270), (0, 120, 240)])
def test_a_cycle_of_frequencies_is_cut_anywhere(phases):
    readings = fringes((WAVES[:60] * 9)[:500], phases)
    follows(spcam.load_recording(readings, "fourier", 16, order=WAVES[:60], pictures=COUNT))


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("count", "shape"), [(100, -1), (128, -1), (100, (COUNT, -1))])
def test_each_picture_may_have_the_same_first_patterns(paired, count, shape):
    readings = walsh_readings(np.tile(CELLS[:count], (COUNT, 1)), paired).reshape(shape)
    recording = spcam.load_recording(readings, "walsh", 16, order="zigzag", pictures=COUNT)
    assert f"the first {count} patterns" in follows(recording, 0.9).notes[0]


@pytest.mark.parametrize("paired", [False, True])
def test_a_listed_order_may_have_coarse_patterns_that_recur(paired):
    cells = np.vstack([[*CELLS[:40], *CELLS[40 + k % 3 :: 3]] for k in range(COUNT)])
    readings = walsh_readings(cells, paired)
    follows(spcam.load_recording(readings, "walsh", 16, order=cells, pictures=COUNT))
    with pytest.raises(spcam.InputError, match=r"twice.*`pictures`"):
        spcam.load_recording(readings, "walsh", 16, order=cells)


@pytest.mark.parametrize("shift", [1, -2])
def test_the_delay_of_a_stream_is_found(shift):
    scene = spcam.load_scene("astronaut", 32)
    masks = np.random.default_rng(0).random((2400, 32, 32)) < 0.5
    recording = spcam.load_recording(np.roll(light(masks, scene), shift), masks, pictures=4)
    result = spcam.reconstruct(recording, "fast")
    assert kinds(result) == ["delay"] and psnr(scene, result.image[1]) > 25
    advised = spcam.reconstruct(recording, "preview", repair=False)
    assert f"`delay` by {abs(shift)}" in advised.warnings[0]


@pytest.mark.parametrize("paired", [False, True])
def test_a_reading_that_was_lost_on_the_way_is_a_warning(paired):
    readings = np.delete(walsh_readings(np.tile(CELLS, (COUNT, 1)), paired), 901)
    options = {"order": "zigzag", "pairing": "interleaved" if paired else "single"}
    recording = spcam.load_recording(readings, "walsh", 16, pictures=COUNT, **options)
    assert "slip" in kinds(spcam.reconstruct(recording, "preview"))


@pytest.mark.parametrize("sets", [2, 3, 6])
def test_fourier_sets_may_stand_side_by_side(sets):
    rows = np.array([stepped(scene, WAVES, (0, 90, 180, 270), 0.5).ravel() for scene in TRUTH])
    for stored in (rows[:sets], rows[:sets].T):
        film = spcam.reconstruct(spcam.load_recording(stored, "fourier", 16), "preview").image
        assert np.allclose(film, TRUTH[:sets], atol=1e-6)
