import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import spcam

from ..helpers import light, perfect


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_simulate_prints_its_figures_and_writes_a_run(cli):
    status, out, err = cli("simulate coins --size 40x56 --bench lab")
    folder = Path("runs/coins-001")
    run, image = spcam.load_run(folder), np.load(folder / "image.npy")
    assert status == 0 and f"{run.plan.frame_count}/{run.plan.frame_count}" in err
    assert re.search(rf"Frames +{run.plan.frame_count} ", out) and "SSIM" in out
    assert f"{run.plan.frame_count * 200e-6:.3g} s" in out
    score = spcam.psnr(spcam.load_scene("coins", (40, 56)), image / run.bench["scale"])
    assert f"{score:.2f} dB" in out and score > 20
    assert Image.open(folder / "image.png").size == (56, 40)
    assert np.asarray(Image.open(folder / "report.png")).std() > 30

    for name in ("scene.npy", "image.npy", "report.png"):
        (folder / name).unlink()
    assert cli(f"reconstruct {folder}")[0] == 0
    assert np.array_equal(np.load(folder / "image.npy"), image) and (folder / "report.png").exists()
    assert "coins-002" in cli("simulate coins --size 8 --ratio 0.02")[1]


def test_readings_made_elsewhere_give_the_librarys_picture(cli):
    scene = spcam.load_scene("camera", (30, 45))
    assert cli("patterns --size 30x45 --ratio 0.4 --seed 2 --out p")[0] == 0
    frames = np.unpackbits(np.load("p/frames.npy"), axis=-1, count=45)
    np.savetxt("r.txt", light(frames, scene))
    run = spcam.acquire(spcam.Plan((30, 45), 0.4, seed=2), perfect(scene))
    expected = spcam.reconstruct(run).image
    for ending in ("", "--out a.tif"):
        assert cli(f"reconstruct r.txt --plan p/plan.json {ending}")[0] == 0
    assert np.allclose(np.load("r-image-001.npy"), expected, atol=1e-5)
    assert np.allclose(tifffile.imread("a.tif"), expected, atol=1e-5)


def test_plan_counts_and_writes_nothing(cli):
    status, out, _ = cli("plan --size 100 --ratio 0.5 --design hadamard --bench hobby")
    assert status == 0 and not contents()
    assert re.search(r"Frames +5000 .*Bytes +6500000 .*Bench time +5 s", out, re.DOTALL)


def test_clipping_is_reported(cli):
    Path("b.toml").write_text('preset = "hobby"\n[lamp]\nphotocurrent_a = 1e-5\n')
    assert "ADC clipped" in cli("simulate --size 16 --bench b.toml")[2]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate gone.png", "does not exist"),
        ("simulate broken.png", "damaged or not a picture"),
        ("simulate camra", "did you mean camera"),
        ("simulate --ratio 0", "above 0"),
        ("simulate --ratio 25", "write 0.25"),
        ("simulate --ratio many", "--ratio"),
        ("simulate --size big", "not a size"),
        ("simulate --size 100000", "2,048"),
        ("simulate --design magic", "choose from banded"),
        ("simulate --effort most", "choose from preview"),
        ("simulate --bench key.toml", "unknown key 'lamp.colour'"),
        ("simulate --bench broken.png", "not valid TOML"),
        ("simulate --size 16 --out run", "already holds a run"),
        ("simulate --size 16 --out short.txt/inside", "is a file"),
        ("patterns --size 16 --out p", "already holds plan.json"),
        ("patterns --size 2048 --out new", "over the limit"),
        ("patterns --size 16 --format gif --out new", "choose from npy"),
        ("reconstruct gone", "does not exist"),
        ("reconstruct short.txt", "add --plan"),
        ("reconstruct short.txt --plan p/plan.json", "has 3 readings"),
        ("reconstruct short.txt --plan broken.png", "not valid JSON"),
        ("reconstruct run --out picture.jpg", "end the name in"),
        ("reconstruct r.npy --plan p/plan.json --out r.npy", "would replace"),
        ("develop", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(line, words, cli):
    plan = spcam.Plan((16, 16))
    spcam.export_patterns(plan, "p")
    spcam.acquire(plan, perfect(np.ones((16, 16))), out="run")
    np.save("r.npy", np.ones(plan.frame_count))
    Path("broken.png").write_text("not a picture")
    Path("short.txt").write_text("1\n5\n3\n")
    Path("key.toml").write_text("[lamp]\ncolour = 1\n")
    before = contents()
    status, out, err = cli(line)
    assert status and not out and err.count("\n") == 1 and words in err
    assert contents() == before


def test_help_loads_nothing_heavy():
    code = "import sys, spcam.cli as c; c.main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "simulate" in words and not {"numpy", "numba", "rich"} & set(words)


def test_with_no_place_for_a_cache_it_compiles_and_says_so(tmp_path):
    no_cache = "import numba.core.caching as c; c.CacheImpl._locator_classes = []"
    code = f"{no_cache}; import spcam.cli; raise SystemExit(spcam.cli.main())"
    line = [sys.executable, "-c", code, "simulate", "--size", "16", "--effort", "preview"]
    child = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert child.returncode == 0 and child.stderr.count("Compiling") == 1


def test_plan_says_how_much_averaging_a_slow_upload_leaves_free(cli):
    for driver, is_slow in (("dlpc900", True), ("alp", False)):
        Path("bench.toml").write_text(f'[dmd]\ndriver = "{driver}"\n[detector]\ndriver = "nidaq"\n')
        assert ("times the exposure" in cli("plan --size 64 --bench bench.toml")[1]) == is_slow
