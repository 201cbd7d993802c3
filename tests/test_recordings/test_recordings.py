"""Recordings made with other people's patterns, which are built here from SciPy and PyWavelets."""

from pathlib import Path

import numpy as np
import pytest
import pywt
import tifffile
from PIL import Image
from scipy.io import loadmat, savemat
from scipy.linalg import hadamard

import spcam
from spcam import InputError, psnr
from spcam.cli.flags import with_flags

SCENE = spcam.load_scene("camera", (8, 16))
NATURAL = hadamard(128)


def walsh(side):
    return hadamard(side)[np.argsort((np.diff(hadamard(side)) != 0).sum(axis=1))]


def result(readings, patterns="hadamard", size=SCENE.shape, effort="preview", **options):
    return spcam.reconstruct(spcam.load_recording(readings, patterns, size, **options), effort)


def gives_scene(*arguments, scene=SCENE, **options):
    found = result(*arguments, size=scene.shape, **options)
    return np.allclose(found.image, scene, atol=1e-6) and not found.warnings


def readings_of(matrix, pairing, scene=SCENE):
    on, off = ((1 + sign * matrix) / 2 @ scene.ravel() for sign in (1, -1))
    both = np.stack([on, off], axis=1)
    kinds = {"interleaved": both.ravel(), "halves": both.T.ravel(), "columns": both}
    return {"single": on, "differenced": on - off, **kinds}[pairing]


@pytest.mark.parametrize("pairing", ["single", "interleaved", "halves", "columns", "differenced"])
@pytest.mark.parametrize("patterns", ["hadamard", "walsh", "own"])
def test_every_pairing_stated_or_inferred_late_or_inverted(patterns, pairing):
    matrix = np.kron(walsh(8), walsh(16)) if patterns == "walsh" else NATURAL
    patterns, readings = matrix if patterns == "own" else patterns, readings_of(matrix, pairing)
    assert gives_scene(readings, patterns, pairing=pairing) and gives_scene(readings, patterns)
    assert gives_scene(
        np.concatenate([readings[-3:], readings]), patterns, pairing=pairing, delay=3
    )
    found = result(readings_of(-matrix, pairing), patterns, pairing=pairing, invert=True)
    assert np.allclose(found.image.ravel()[1:], SCENE.ravel()[1:]) and not found.warnings


def test_orders(tmp_path, random):
    grid = walsh(8) @ SCENE @ walsh(16).T
    assert gives_scene(grid.T.ravel(), "walsh", order="column-major")
    assert gives_scene(NATURAL @ SCENE.ravel(), "walsh", order="natural")
    assert gives_scene(NATURAL @ SCENE.T.ravel(), order="column-major")
    assert gives_scene(walsh(128) @ SCENE.ravel(), order="sequency")
    cells = list(np.ndindex(8, 16))
    for name, key in (
        ("zigzag", lambda c: (sum(c), c[0] if sum(c) % 2 else -c[0])),
        ("diagonal", lambda c: (sum(c), c[0])),
        ("cake-cutting", lambda c: ((c[0] + 1) * (c[1] + 1), c[0])),
    ):
        readings = [grid[cell] for cell in sorted(cells, key=key)]
        assert gives_scene(readings, "walsh", order=name) and gives_scene(readings, order=name)
    shuffle = random.permutation(128)
    for first in (0, 1):
        np.savetxt(tmp_path / "order.txt", shuffle + first, fmt="%d")
        assert gives_scene(NATURAL[shuffle] @ SCENE.ravel(), order=tmp_path / "order.txt")
    np.savetxt(tmp_path / "order.txt", np.arange(1, 129), fmt="%d")
    assert gives_scene(NATURAL @ SCENE.ravel(), NATURAL, order=str(tmp_path / "order.txt"))


def test_own_patterns_in_every_form(tmp_path, random):
    stack = random.random((150, 8, 16)) < 0.5
    readings = stack.reshape(150, -1) @ SCENE.ravel() + 40  # an unknown offset
    np.save(tmp_path / "a.npy", stack * np.uint8(255))
    np.savez(tmp_path / "b.npz", rows=2 * stack.reshape(150, -1).T - 1, note=[1, 2])
    savemat(
        tmp_path / "c.mat",
        {"P": stack.transpose(1, 2, 0), "Q": stack.transpose(0, 2, 1).reshape(150, -1)},
    )
    (tmp_path / "d").mkdir()
    for number, pattern in enumerate(stack, 1):
        Image.fromarray(np.kron(pattern, np.ones((3, 3), bool))).save(tmp_path / f"d/p{number}.png")
    for name in ("a.npy", "b.npz", "c.mat:P", "d"):
        assert gives_scene(readings, str(tmp_path / name)), name
    assert gives_scene(readings, f"{tmp_path}/c.mat:Q", order="column-major")
    assert np.allclose(result(readings, tmp_path / "a.npy", size=None).image, SCENE)
    with pytest.raises(InputError, match=r'`patterns="c\.mat:NAME"`'):
        result(readings, tmp_path / "c.mat")


def test_own_patterns_that_list_their_complements():
    listed = np.stack([NATURAL > 0, NATURAL < 0], axis=1).reshape(256, -1)
    assert gives_scene(listed @ SCENE.ravel() + 5, listed, pairing="interleaved")
    assert gives_scene(listed @ SCENE.ravel() + 5, listed)


@pytest.mark.parametrize("levels", [2, 4, 6])
@pytest.mark.parametrize("convention", ["usual", "opposite", "swapped", "height 1"])
def test_haar_conventions_are_recognised(levels, convention, photo):
    coarse, *details = pywt.wavedec2(photo, "haar", level=levels)
    grid = coarse * 2 ** (levels * (convention == "height 1"))
    for level, (y, x, xy) in zip(range(levels, 0, -1), details, strict=True):
        x, y = {"opposite": (-x, -y), "swapped": (y, x)}.get(convention, (x, y))
        gain = 2 ** (level * (convention == "height 1"))
        grid = np.block([[grid, gain * x], [gain * y, gain * xy]])
    assert gives_scene(grid, "haar", scene=photo)


@pytest.mark.parametrize("form", ["first part", "spectrum", "padded"])
def test_a_partial_noisy_recording_with_an_offset_is_refined(form, photo, random):
    grid = (
        (walsh(64) @ photo @ walsh(64).T + photo.sum()) / 2 + 100 + random.normal(0, 0.5, (64, 64))
    )
    down, across = np.indices(grid.shape)
    order = np.lexsort((down.ravel(), (down + across).ravel()))
    readings, pairing = grid.ravel()[order][:1035], "single"
    if form == "spectrum":
        readings = np.where(down + across < 45, grid, 0)
    elif form == "padded":
        readings, pairing = np.pad(2 * readings - readings[0], (0, 4096 - 1035)), "differenced"
    linear, best = (
        result(1e-9 * readings, "walsh", 64, effort, order="diagonal", pairing=pairing).image / 1e-9
        for effort in ("preview", "best")
    )
    assert psnr(photo, best) > psnr(photo, linear) + 2 and abs(best[0, 0] - photo[0, 0]) < 0.5


def test_refinement_of_any_pattern_set_knows_the_noise(random):
    scene, matrix = spcam.load_scene("camera", 32), random.random((1200, 1024)) < 0.5
    for count, noise, gain in ((400, 0, 4), (400, 1, 4), (1200, 1, 6)):
        readings = matrix[:count] @ scene.ravel() + random.normal(30, noise, count)
        readings[7] = np.nan
        linear, best = (result(readings, matrix[:count], 32, e) for e in ("preview", "best"))
        assert psnr(scene, best.image) > max(psnr(scene, linear.image) + gain, 21)
    assert best.noise == pytest.approx(1, rel=0.2)


def test_wrong_options_are_noticed_and_the_remedy_named(random):
    tall = random.choice([-1, 1], (200, 128))
    for readings, options, remedy in (
        (readings_of(NATURAL, "halves"), {"pairing": "interleaved"}, "try --pairing halves"),
        (readings_of(NATURAL, "interleaved"), {"pairing": "single"}, "try --pairing interleaved"),
        (readings_of(NATURAL, "single"), {"pairing": "interleaved"}, "--pairing single"),
        (readings_of(-NATURAL, "interleaved"), {}, "try --invert"),
        (readings_of(-NATURAL, "single"), {}, "try --invert"),
        (readings_of(NATURAL, "columns"), {"invert": True}, "try without --invert"),
        (readings_of(-tall, "single"), {"patterns": tall}, "try --invert"),
    ):
        warnings = result(readings, **options).warnings
        assert len(warnings) == 1 and remedy in with_flags(warnings[0]), (remedy, warnings)


def test_a_wrong_delay_is_mended_and_named(random):
    tall = random.choice([-1, 1], (200, 128))
    late = np.append(30.0, readings_of(NATURAL, "interleaved"))[:-1]
    for readings, options, delay in (
        (late, {"pairing": "interleaved"}, 1),
        (np.roll(readings_of(NATURAL, "single"), 2), {}, 2),
        (np.roll(readings_of(tall, "single"), 2), {"patterns": tall}, 2),
    ):
        mended, told = result(readings, **options), result(readings, delay=delay, **options)
        assert f"--delay {delay}" in with_flags(mended.notes[0])
        assert np.array_equal(mended.image, told.image)


def trace_of(levels, random, gap, jitter, period=12):
    """A lead-in of other light, the readings_of, and a tail. Also the trigger."""
    light, trigger = [np.repeat([3.0, 0, 6, 0], [90, 50, 200, 40])], [np.zeros(380)]
    for level in levels:
        length = period + random.integers(-jitter, jitter + 1)
        light.append(np.where(np.arange(length) < length - gap, level, 0))
        trigger.append(5.0 * (np.arange(length) < 2))
    light = np.convolve(np.concatenate([*light, np.zeros(70)]), [0.7, 0.3])[:-1]
    return light + random.normal(0, 0.02, len(light)), np.concatenate([*trigger, np.zeros(70)])


@pytest.mark.parametrize(("gap", "jitter"), [(4, 0), (4, 2), (0, 0), (0, 1)])
@pytest.mark.parametrize("pairing", ["single", "interleaved"])
def test_a_trace_without_a_trigger(gap, jitter, pairing, random):
    levels = readings_of(NATURAL, pairing)
    found = spcam.load_recording(
        trace_of(levels, random, gap, jitter)[0], "hadamard", (8, 16), trace=True
    )
    assert found.pairing == pairing and np.allclose(found.readings[0], levels, atol=0.1)


def test_a_trace_with_a_trigger_that_was_once_missed(tmp_path, random):
    levels = readings_of(NATURAL, "interleaved")
    light, trigger = trace_of(levels, random, gap=0, jitter=2)
    start = np.flatnonzero(trigger)[100]
    trigger[start : start + 2], levels[50] = 0, np.nan
    np.savetxt(
        tmp_path / "t.csv", np.column_stack([np.arange(len(light)), trigger, light]), delimiter=","
    )
    for options in ({}, {"trigger": 1, "column": 2}):
        found = spcam.load_recording(tmp_path / "t.csv", "hadamard", (8, 16), trace=True, **options)
        assert np.allclose(found.readings[0], levels, atol=0.1, equal_nan=True)


@pytest.mark.parametrize("count", [2, 4])
def test_like_pictures_on_end_are_no_halves(count):
    scenes = np.array([np.roll(SCENE, k, axis=1) for k in range(count)])
    assert np.allclose(result((scenes.reshape(count, -1) @ NATURAL).ravel()).image, scenes)


def test_a_video_from_the_command_line(cli):
    scenes = np.array([np.roll(SCENE, k, axis=1) for k in range(5)])
    readings = scenes.reshape(5, -1) @ NATURAL
    np.save("rows.npy", readings)
    np.savetxt("columns.csv", readings.T, delimiter=";")
    np.savetxt("long.txt", readings.ravel())
    np.save("grids.npy", readings.reshape(5, 8, 16))
    for name in ("rows.npy", "columns.csv", "long.txt", "grids.npy"):
        line = f"reconstruct {name} --patterns hadamard --size 8x16 --effort preview --out v"
        assert "5 pictures" in cli(f"{line}.npy")[1] and np.allclose(np.load("v.npy"), scenes)
    assert [cli(f"{line}.{suffix}")[0] for suffix in ("gif", "tif", "png")] == [0, 0, 0]
    assert Image.open("v.gif").n_frames == 5 and np.allclose(tifffile.imread("v.tif"), scenes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--patterns hadamard", "give --size"),
        ("--patterns fresnel --size 8", "give hadamard, walsh, haar"),
        ("--patterns walsh --size 12", "powers of two"),
        ("--patterns walsh --size 8 --pairing single --order r.txt", "whole numbers"),
        ("--patterns walsh --size 16 --order spiral", "choose from row-major"),
        ("--patterns walsh --size 16 --pairing columns", "name two"),
        ("--patterns haar --size 16 --pairing single", "three values"),
        ("--patterns walsh --size 16 --trace", "no regular pulses"),
        ("--patterns walsh --size 16 --variable y", "use --column"),
        ("--delay 2", "add --patterns"),
    ],
)
def test_bad_options_get_one_line(options, words, cli, random):
    np.savetxt("r.txt", random.random(128))
    status, out, err = cli(f"reconstruct r.txt {options}")
    assert status == 1 and not out and err.count("\n") == 1 and words in err


REAL = Path("../shared/recordings").absolute()


@pytest.mark.skipif(not REAL.is_dir(), reason=f"the real recordings are not in {REAL}")
def test_real_recordings():
    def correlation(a, b):
        return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]

    log, theirs, video, matrix, target = (
        min(REAL.glob(f"*/{name}"))
        for name in ("*mannequin*.csv", "*mannequin*.mat", "*hand*.mat", "peppers*.mat", "Jas*.mat")
    )
    traced = spcam.load_recording(log, "walsh", 32, trace=True)
    assert correlation(traced.values, loadmat(theirs)["meas"]) > 0.95
    named, own = (result(video, p, 32, order="column-major").image for p in ("walsh", matrix))
    assert named.shape == (36, 32, 32) and np.allclose(named, own)
    assert (
        correlation(result(target, "haar", 128, "best", variable="W").image, loadmat(target)["F"])
        > 0.92
    )
