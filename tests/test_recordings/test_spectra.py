"""Every family and pairing with a spectrum for each frame, and the cubes' files."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam.io.cubes import colour_picture
from spcam.recordings.pairing import PAIRINGS

from ..helpers import correlation
from . import definitions as defined

SHAPE, NM = (16, 16), [450, 500, 550, 600, 650]
COLOURS = spcam.load_scene("astronaut", 16, colour=True)
CUBE = COLOURS @ np.array([np.interp(NM, (450, 550, 650), row) for row in np.eye(3)[::-1]])
FLAT, WAVES = CUBE.reshape(256, -1), defined.half_of(defined.path("circular", SHAPE), SHAPE)
MASKS = np.random.default_rng(0).random((300, *SHAPE)) < 0.5
#: Each family's patterns from -1 to 1.
SIGNED = {
    "hadamard": hadamard(256),
    "walsh": np.kron(defined.walsh(16), defined.walsh(16)),
    "dct": np.kron(defined.cosines(16), defined.cosines(16)),
    "raster": np.eye(256),
    "s-matrix": 2.0 * np.pad(defined.s_matrix(defined.maximal(8)), [(0, 0), (0, 1)]) - 1,
    "own": 2.0 * MASKS.reshape(-1, 256) - 1,
    **{
        name: np.transpose([defined.nested(x.reshape(SHAPE), name, 2).ravel() for x in np.eye(256)])
        for name in ("haar", "db2")
    },
}


def laid_out(values, pairing):
    on, off = (FLAT.sum(axis=0) + values) / 2, (FLAT.sum(axis=0) - values) / 2
    if pairing in ("single", "differenced", "halves"):
        return {"single": on, "differenced": values, "halves": np.vstack([on, off])}[pairing]
    both = np.stack([on, off, off, on] if pairing == "abba" else [on, off], axis=1)
    if pairing == "alternating":
        both[1::2] = both[1::2, ::-1]
    return both if pairing == "columns" else both.reshape(-1, len(NM))


def image(*arguments, **options):
    return spcam.reconstruct(spcam.load_recording(*arguments, 16, **options), "preview").image


@pytest.mark.parametrize("pairing", PAIRINGS)
@pytest.mark.parametrize("family", SIGNED)
def test_each_band_is_as_it_would_be_alone(family, pairing):
    if family in ("haar", "db2") and pairing == "single":
        pytest.skip("a wavelet needs two frames")
    readings, patterns = (
        laid_out(SIGNED[family] @ FLAT, pairing),
        MASKS if family == "own" else family,
    )
    if family in ("raster", "s-matrix") and pairing in ("single", "differenced"):
        readings = (SIGNED[family] > 0) @ FLAT  # they have no other values
    cube = image(readings, patterns, pairing=pairing, spectra=True)
    assert family != "s-matrix" or np.allclose(cube[:-1], CUBE[:-1], atol=0.01)
    assert cube.shape == CUBE.shape and correlation(cube[1:-1], CUBE[1:-1]) > 0.999
    alone = image(readings[..., 1], patterns, pairing=pairing)
    assert np.allclose(cube[1:-1, :, 1], alone[1:-1], atol=0.01)


@pytest.mark.parametrize("phases", [(0, 90, 180, 270), (0, 120, 240)])
@pytest.mark.parametrize("layout", ["interleaved", "halves", "columns", "complex", "grid"])
def test_fourier(layout, phases):
    steps = np.stack([defined.stepped(x, WAVES, phases, 0.25) for x in CUBE.T.swapaxes(1, 2)], -1)
    spectrum = np.fft.fft2(CUBE, axes=(0, 1)) / 2
    readings = {
        "interleaved": steps.reshape(-1, len(NM)),
        "halves": np.concatenate(steps.swapaxes(0, 1)),
        "columns": steps,
        "complex": spectrum[*np.transpose(WAVES)],
        "grid": spectrum,
    }[layout]
    assert np.allclose(2 * image(readings, "fourier", spectra=True), CUBE, atol=1e-6)


def test_a_field_has_one_picture_for_each_wavelength():
    field = CUBE * defined.phasor(np.linspace(0, 3, len(NM)) * np.linspace(0, 1, 16)[:, None])
    through = hadamard(256) @ field.reshape(256, -1)
    readings = (
        np.abs(through[:, None] + 40 * defined.phasor(np.arange(4)[:, None] * np.pi / 2)) ** 2
    )
    found = image(readings.reshape(-1, len(NM)), "hadamard", phases=4, spectra=True)
    assert np.allclose(found / 80, field, atol=1e-6)


def test_a_cube_opens_in_the_spectral_package_with_its_wavelengths(cli):
    import spectral

    header = ",".join(f"{each} nm" for each in NM)
    np.savetxt("r.csv", laid_out(SIGNED["walsh"] @ FLAT, "halves"), "%.9g", ",", header=header)
    command = "reconstruct r.csv --patterns walsh --size 16 --effort preview"
    assert cli(command)[0] == 0 and Path("r-report-001.png").exists()
    opened = spectral.open_image("r-image-001.hdr")
    assert np.allclose(opened.load().view(np.ndarray), CUBE, atol=1e-5)
    assert opened.bands.centers == NM and opened.bands.band_unit == "Nanometers"
    Path("theirs.img").write_text("data")
    assert "which is data" in cli(f"{command} --out theirs.hdr")[2]
    assert cli(f"{command} --out ours.hdr")[0] == cli(f"{command} --out ours.hdr")[0] == 0


def test_a_plans_readings_keep_their_wavelengths(tmp_path):
    plan = spcam.Plan(16, 1)
    readings = plan.frames().reshape(-1, 256) @ FLAT
    np.savetxt(
        tmp_path / "r.csv", readings, delimiter=",", header="0.45um,0.5um,0.55um,0.6um,0.65um"
    )
    result = spcam.reconstruct(spcam.load_readings(tmp_path / "r.csv", plan), "preview")
    assert result.wavelengths_nm == pytest.approx(NM)


def test_the_colour_picture_has_the_scenes_colours():
    colours, is_true = colour_picture(CUBE, NM)
    tints = [each - each.mean(axis=2, keepdims=True) for each in (colours, COLOURS)]
    assert is_true and correlation(*tints) > 0.95
    assert not colour_picture(CUBE, [each + 600 for each in NM])[1]
