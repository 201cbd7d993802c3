"""Each family of patterns, from its definition and back."""

import numpy as np
import pytest
import scipy.fft
from PIL import Image
from scipy.linalg import hadamard

import spcam
from spcam import InputError, psnr

from ..helpers import correlation, kinds
from . import definitions as made
from .definitions import phasor

SCENE = spcam.load_scene("camera", 32)
FOUR, THREE = (0, 90, 180, 270), (0, 120, 240)


def read(readings, patterns, size=32, effort="preview", **options):
    return spcam.reconstruct(spcam.load_recording(readings, patterns, size, **options), effort)


def gives(scene, readings, patterns, **options):
    result = read(readings, patterns, scene.shape, **options)
    assert result.warnings == ()
    return np.allclose(result.image, scene, atol=1e-6)


@pytest.mark.parametrize("phases", [FOUR, THREE, (0, 180, 90, 270), (0, 72, 144, 216, 288)])
@pytest.mark.parametrize("name", ["circular", "spiral", "square"])
@pytest.mark.parametrize("is_half", [True, False])
def test_fourier_along_a_path(phases, name, is_half):
    path = made.path(name, SCENE.shape)
    readings = made.stepped(SCENE, made.half_of(path, SCENE.shape) if is_half else path, phases)
    stated = {"phases": phases, "order": name}
    assert gives(0.8 * SCENE, readings.ravel() + 7, "fourier", **stated)
    assert gives(0.8 * SCENE, readings.T.ravel(), "fourier", **stated)
    assert gives(0.8 * SCENE, readings, "fourier", **stated)
    assert len(phases) == 5 or gives(0.8 * SCENE, readings.ravel(), "fourier")


@pytest.mark.parametrize("shape", [(32, 32), (24, 40), (21, 33)])
def test_fourier_as_a_spectrum(shape, tmp_path):
    scene = spcam.load_scene("camera", shape)
    corner = np.fft.fft2(scene)
    middle, half = np.fft.fftshift(corner), np.zeros(shape, complex)
    half[: shape[0] // 2 + 1] = middle[: shape[0] // 2 + 1]
    raw = made.stepped(scene, made.plane(shape), FOUR, 0.5)
    np.savez(tmp_path / "s.npz", spectrum=middle, sizes=shape)
    np.savetxt(tmp_path / "s.csv", np.column_stack([middle.real.ravel(), middle.imag.ravel()]))
    for source in (
        corner, middle, half, middle[: shape[0] // 2 + 1], np.fft.rfft2(scene), corner.ravel(),
        raw.reshape(*shape, 4), raw.T.reshape(4, *shape), raw.ravel(),
        tmp_path / "s.npz", tmp_path / "s.csv",
    ):  # fmt: skip
        assert gives(scene, source, "fourier"), np.shape(source)


@pytest.mark.parametrize("origin", [0, 16, 17])
def test_fourier_in_an_order_of_ones_own(origin, random):
    half = random.permutation(made.half_of(made.plane(SCENE.shape), SCENE.shape))
    readings = made.stepped(SCENE, half, THREE, 0.5).ravel()
    assert gives(SCENE, readings, "fourier", order=half + origin)
    assert gives(SCENE, readings, "fourier", order=np.repeat(half + origin, 3, axis=0))


@pytest.mark.parametrize("phases", [FOUR, THREE])
def test_a_partial_noisy_fourier_recording_with_drift_is_refined(phases, photo, random):
    path = made.half_of(made.path("circular", photo.shape), photo.shape)[:800]
    readings = made.stepped(photo, path, phases, 0.5).ravel()
    readings = readings * np.linspace(1, 1.1, len(readings)) + random.normal(0, 1, len(readings))
    linear, best = (read(readings, "fourier", 64, effort) for effort in ("preview", "best"))
    assert psnr(photo, best.image) > psnr(photo, linear.image) + 1 > 22 and not best.warnings
    assert best.noise == pytest.approx(2**0.5 if len(phases) == 4 else (8 / 3) ** 0.5, rel=0.3)


def test_wrong_fourier_options_are_named(photo):
    half = made.half_of(made.path("spiral", photo.shape), photo.shape)
    readings = made.stepped(photo, half, FOUR).ravel()
    assert '`order="spiral"`' in read(readings, "fourier", 64, order="circular").warnings[0]
    assert "0,90,180,270" in read(readings, "fourier", 64, phases="0,180,90,270").warnings[0]
    assert read(readings[1:], "fourier", 64, phases=4).warnings
    with pytest.raises(InputError, match="fit no known path"):
        read(readings, "fourier", 32)
    with pytest.raises(InputError, match="three or more different angles"):
        read(readings, "fourier", 64, phases="0,1.57,3.14")


def test_dct():
    grid, total = made.cosines(32) @ SCENE @ made.cosines(32).T, SCENE.sum()
    along = grid[tuple(np.transpose(made.zigzag(SCENE.shape)))]
    assert gives(SCENE, grid, "dct") and gives(
        SCENE, (total + grid.ravel()) / 2, "dct", pairing="single"
    )
    assert gives(SCENE, made.in_pairs(along, total) + 3, "dct", order="zigzag")
    assert gives(SCENE, scipy.fft.dctn(SCENE, norm="ortho"), "dct")
    assert '`order="zigzag-jpeg"`' in read(along, "dct").warnings[0]


def test_raster():
    scene, snake = np.where(SCENE > 0.2, SCENE, 0)[:, :24], SCENE.copy()
    snake[1::2] = snake[1::2, ::-1]
    assert gives(scene, scene, "raster") and gives(scene, scene.ravel(), "raster")
    assert gives(scene, scene.T.ravel(), "raster", order="column-major")
    assert gives(SCENE, snake.ravel(), "raster", order="snake")
    assert '`order="snake"`' in read(snake.ravel(), "raster").warnings[0]


@pytest.mark.parametrize(
    ("shape", "sequence", "direction"),
    [
        ((31, 33), made.maximal(10), 1),
        ((31, 33), made.maximal(10, taps=[3], state=[0] * 9 + [1]), -1),
        ((15, 17), np.roll(made.maximal(8), 100), 1),
        ((29, 31), made.twin_prime(29, 31), 1),
        ((17, 19), made.twin_prime(17, 19), -1),
    ],
)
def test_cyclic_s_matrices(shape, sequence, direction):
    scene, matrix = spcam.load_scene("camera", shape), made.s_matrix(sequence, direction)
    assert np.array_equal(
        4 * matrix.astype(int) @ matrix.T, (len(matrix) + 1) * (1 + np.eye(len(matrix)))
    )
    readings = matrix @ scene.ravel()
    # Another sequence, shifted to the right, is its reverse shifted to the left.
    is_turned = direction < 0 and shape == (31, 33)
    assert gives(scene, readings, "s-matrix") or (
        is_turned and gives(scene[::-1, ::-1], readings, "s-matrix")
    )


def test_an_s_matrix_on_a_square_in_noise(random):
    readings = made.s_matrix(made.maximal(10)) @ SCENE.ravel()[:-1] + random.normal(0, 1, 1023)
    linear, best = (read(readings, "s-matrix", effort=effort) for effort in ("preview", "best"))
    assert psnr(SCENE, best.image) > psnr(SCENE, linear.image) + 3 > 25 and not best.warnings
    with pytest.raises(InputError, match="no cyclic S-matrix has 30 x 30"):
        read(readings, "s-matrix", 30)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["bior2.2", "db2", "sym4", "bior4.4"])
@pytest.mark.parametrize("convention", ["usual", "opposite", "swapped", "means", "jpeg 2000"])
def test_wavelets_and_their_conventions(wavelet, convention, photo):
    grid = made.nested(photo, wavelet, 3)
    for half in (32, 16, 8):
        bands = grid[: 2 * half, : 2 * half].reshape(2, half, 2, half)
        beside, below = bands[0, :, 1].copy(), bands[1, :, 0].copy()
        changed = {"opposite": (-beside, -below), "swapped": (below, beside)}
        bands[0, :, 1], bands[1, :, 0] = changed.get(convention, (beside, below))
        gains = {"means": [[0.5, 0.5], [0.5, 0.5]], "jpeg 2000": [[0.5, 1], [1, 2]]}
        bands *= np.reshape(gains.get(convention, np.ones(4)), (2, 1, 2, 1))
    assert gives(photo, grid, wavelet)


def test_legall_with_its_finest_level_unmeasured_is_refined(photo):
    grid = np.pad(made.nested(photo, "bior2.2", 3)[:32, :32], (0, 32))
    linear, best = (read(grid, "legall", 64, effort) for effort in ("preview", "best"))
    assert psnr(photo, best.image) > psnr(photo, linear.image) > 21


FIELD = (0.3 + SCENE) * phasor(2 * spcam.load_scene("coins", 32))


def interfering(matrix, phases):
    through = matrix @ FIELD.ravel()
    return np.abs(through[:, None] + 20 * phasor(np.radians(phases))) ** 2 / 40


@pytest.mark.parametrize("phases", [FOUR, THREE])
def test_a_complex_field(phases):
    signs = hadamard(1024)
    both = np.stack([signs > 0, signs < 0], axis=1).reshape(2048, -1)
    for matrix, patterns in (
        (signs, "hadamard"),
        (signs > 0, "hadamard"),
        (both, "hadamard"),
        (np.eye(1024), "raster"),
    ):
        readings = interfering(matrix, phases)
        for source in (readings, readings.ravel(), readings.T.ravel()):
            assert gives(FIELD, source, patterns, phases=phases)


def test_a_noisy_field_is_refined_and_written(cli, random):
    readings = interfering(hadamard(1024), FOUR).ravel() + random.normal(0, 4, 4096)
    np.savetxt("r.txt", readings)
    status, _, errors = cli("reconstruct r.txt --patterns hadamard --size 32 --phases 0,90,180,270")
    image, linear = np.load("r-image-001.npy"), read(readings, "hadamard", phases=FOUR).image
    assert (status, "warning" in errors) == (0, False) and image.dtype == complex
    assert np.linalg.norm(image - FIELD) < 0.8 * np.linalg.norm(linear - FIELD)
    amplitude, phase = np.hsplit(np.asarray(Image.open("r-image-001.png").convert("HSV")), 2)
    assert correlation(amplitude[..., 2], np.abs(FIELD)) > 0.95
    assert correlation(np.sin(2 * np.pi * phase[..., 0] / 255), np.sin(np.angle(FIELD))) > 0.8
    problem = spcam.problem(spcam.load_recording(readings, "hadamard", 32, phases=4))
    assert np.allclose(problem.operator.T @ problem.values, linear.ravel(), atol=0.5)
    assert "options" in kinds(read(readings[1:], "hadamard", phases=(0, 180, 90, 270)))


def test_a_full_set_of_packed_random_masks_is_not_taken_for_noise(monkeypatch):
    monkeypatch.setattr("spcam.recordings.own_files.MAX_RANK", 100)
    scene, masks = (
        spcam.load_scene("coins", 24),
        np.random.default_rng(0).random((576, 24, 24)) < 0.5,
    )
    result = spcam.reconstruct(spcam.load_recording(np.sum(masks * scene, (1, 2)), masks), "fast")
    assert spcam.psnr(scene, result.image) > 30
