"""Each figure's numbers say what its picture claims."""

import base64
import csv
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import spcam
from spcam.studies.figures.unmixed import unmixed


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    spcam.make_figures(folder, quick=True)
    return folder


@pytest.fixture
def numbers(folder):
    def column(figure, name, **where):
        with (folder / f"{figure}.csv").open(encoding="utf-8-sig", newline="") as file:
            rows = [r for r in csv.DictReader(file) if all(r[k] == str(where[k]) for k in where)]
        assert rows
        return np.array([float(row[name]) for row in rows])

    return column


def test_all_are_written_and_listed(folder, cli):
    listing = cli("figures --help")[1]
    for number, name in enumerate(spcam.FIGURES, 1):
        picture = np.asarray(Image.open(folder / f"{name}.png").convert("L"))
        edge = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
        assert picture.std() > 10 and edge.min() == 255, f"{name} is empty or cut off"
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f"{number} {name} " in listing


def test_they_come_out_the_same_and_replace_nothing_unasked(folder, cli):
    assert cli("figures 1 tracking --quick --workers 1 --out again")[0] == 0
    assert len(list(Path("again").iterdir())) == 6
    for path in Path("again").iterdir():
        assert path.read_bytes() == (folder / path.name).read_bytes()
    Path("again/mirrors.csv").write_text("mine")
    assert "--replace" in cli("figures mirrors --out again")[2]
    assert "did you mean rows" in cli("figures row --out again")[2]
    assert Path("again/mirrors.csv").read_text() == "mine"
    assert cli("figures mirrors --out again --replace")[0] == 0
    assert Path("again/mirrors.csv").read_bytes() == (folder / "mirrors.csv").read_bytes()


def test_a_film_is_better_than_live_view_and_that_than_single_pictures(numbers):
    ways = "One by one", "Live view", "Film"
    assert np.all(np.diff([numbers("film", "psnr_db", way=way).mean() for way in ways]) > 0.5)


def test_the_pictures_numbers(numbers):
    row, coefficients, reading = (
        numbers("mirrors", "value", quantity=name)
        for name in ("row", "coefficient", "product_from_reading")
    )
    assert set(row) == {-1, 1} and row @ coefficients == pytest.approx(reading[0], rel=1e-5)
    assert np.all(np.diff(numbers("recoveries", "psnr_db", picture="banded")) > 0)
    order = ("best k Haar terms, k = frames", "banded", "Hadamard, total variation", "count-sketch")
    scores = [numbers("quality", "psnr_db", recipe=name, ratio=0.3).mean() for name in order]
    assert scores == sorted(scores, reverse=True)
    assert numbers("quality", "frames", ratio=0.3).max() <= 0.3 * 128**2
    mixed, apart = (
        numbers("noise", "psnr_db", patterns=name, effect="ADC bits", level=12).mean()
        for name in ("banded (mixed)", "its tables, unmixed")
    )
    assert mixed > apart + 2
    few, many = (numbers("typical", "psnr_db", recipe="auto", ratio=r).mean() for r in (0.25, 4))
    linear = numbers("typical", "psnr_db", recipe="Hadamard pairs, linear").max()
    assert few < many and linear < many
    auto, banded = (
        numbers("designs", "psnr_db", design=d, noise=0.003) for d in ("auto", "banded")
    )
    assert np.all(auto > banded - 0.3)


def test_the_decoders_numbers(numbers):
    share, entries, k = (numbers("transitions", name) for name in ("share_exact", "entries", "k"))
    assert share[entries <= k].mean() > 0.99 and share[entries > 100 * k].max() == 0
    assert numbers("timing", "n").max() == 2**32 and numbers("timing", "decode_ms").min() > 0
    least, error, bound = (numbers("bounds", name) for name in ("least_possible", "error", "bound"))
    assert np.all(least <= error * (1 + 1e-6)) and np.all(error <= bound)
    few, many = (
        numbers("corruption", "error_over_best", design="count-sketch", corrupted_percent=percent)
        for percent in (10.0, 50.0)
    )
    assert few.max() < 1.5**0.5 < many.min()
    rows = numbers("rows", "rows", design="peeling", n=2**20, k=1024, sizing="default")
    assert rows == spcam.make_design("peeling", 2**20, 1024).rows
    assert np.all(numbers("tracking", "worst_row_error") <= numbers("tracking", "gamma"))
    assert numbers("tracking", "worst_pixel_error", gamma=0.002).max() < 0.02


def test_unmixed_tables_light_few_mirrors_and_keep_the_budget(photo):
    plan = unmixed(spcam.Plan(64))
    assert 0.97 * 1024 < plan.frame_count <= 1024
    assert plan.frames()[~plan.is_reference].mean() < 0.05
    run = spcam.acquire(plan, spcam.simulated_bench(photo))
    assert spcam.psnr(photo, spcam.reconstruct(run).image) > 19


def pictures(html):
    found = re.findall(r"base64,([^\"]+)", html)
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(each)))) for each in found]


@pytest.mark.parametrize("design", ["banded", "adaptive"])
def test_plans_runs_and_results_show_in_a_notebook(design, photo):
    plan = spcam.Plan(64, design=design)
    run = spcam.acquire(plan, spcam.simulated_bench(photo))
    result = spcam.Result(photo, run, 0.5, warnings=("<b>odd</b>",))
    assert all(f"{plan.frame_count} (" in each._repr_html_() for each in (plan, run, result))
    assert [set(frame.ravel()) for frame in pictures(plan._repr_html_())] == [{0, 255}] * 4
    assert np.corrcoef(pictures(result._repr_html_())[0].ravel(), photo.ravel())[0, 1] > 0.99
    assert "&lt;b&gt;odd" in result._repr_html_()


def test_a_video_shows_as_a_contact_sheet(random):
    recording = spcam.load_recording(random.random((4, 8, 8)), "walsh", 8, pairing="differenced")
    html = spcam.reconstruct(recording, "preview")._repr_html_()
    assert "4 x 8 x 8" in html and pictures(html)[0].shape == (19, 19)
