"""Clicking through the four steps."""

import json
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, QSettings, Qt, QUrl
from PySide6.QtGui import QDropEvent, QFontDatabase
from PySide6.QtWidgets import QLabel
from scipy.linalg import hadamard

import spcam
from spcam import hardware
from spcam.console.jobs.bench import _for_resuming
from spcam.console.jobs.requests import BenchRequest
from spcam.console.session import Session
from spcam.hardware.paired import DETECTORS, DMDS, Setup
from spcam.plans import designs

from ..helpers import correlation
from .conftest import User, opened, shut

SCENE = spcam.load_scene("camera", 16)
#: The real drivers on emulators. Files beside it unplug the detector, and tell of the mirrors.
UNPLUGGABLE = """
import time
from dataclasses import replace
from pathlib import Path

import spcam
from spcam import hardware
from spcam.hardware.paired import Setup
from spcam.sim.emulators.wires import Wires

HERE = Path(__file__).parent
(HERE / "loaded").touch()
DEVICES = {"dmd": {"driver": "dlpc900", "model": "DLP5500"}, "detector": {"driver": "arduino"}}


class Rig:
    def __init__(self, shape, scene):
        self.wires = Wires(Setup.from_sections(DEVICES), spcam.simulated_bench(scene, "hobby"))
        self.bench, self.shown = self.wires.open(), 0

    def __call__(self, frames):
        if self.shown > 100 and (HERE / "unplug").exists():
            self.wires.unplug_detector()
        while self.shown > 100 and (HERE / "hang").exists():
            (HERE / "hanging").touch()
            time.sleep(0.05)
        self.shown += len(frames)
        return self.bench(frames)

    def close(self):
        time.sleep(0.5)  # longer than Stop waits before it interrupts
        self.bench.close()
        (HERE / "mirrors").write_text("parked" if self.wires.dmd.safe else "running")
"""


def through_align_capture_and_results(user, level):
    align = user.go_to("align")
    user.click(align.start_button)
    user.wait(lambda: align.meter.is_live)
    assert float(align.meter.level.text()) == pytest.approx(level, rel=0.1)
    user.click(align.patterns["off"])
    user.wait(lambda: float(align.meter.level.text()) < level / 10)
    user.click(align.patterns["on"])
    user.click(align.check_button)
    user.reads("Nothing is wrong")
    assert "Edge loss" in align.report.toPlainText() and not align.meter.is_live
    capture = user.plans(16, 2)
    user.wait(lambda: "Quality" in capture.plan.estimate.toPlainText())
    assert "Frames: 512" in capture.plan.estimate.toPlainText()
    user.click(capture.start_button)
    user.reads("is ready")
    results = user.go_to("results")
    user.wait(lambda: results.runs.count() == 1 and user.is_idle())
    assert correlation(results.viewer.pictures.best, SCENE) > 0.97
    assert correlation(capture.picture.values, SCENE) > 0.97 and capture.bar.value() == 512
    assert user.repeats("capture") == 0
    ours, theirs = Path("kept/capture-001"), Path("runs/capture-001")
    assert {x.name for x in ours.iterdir()} == {x.name for x in theirs.iterdir()}
    assert np.allclose(np.load(ours / "image.npy"), np.load(theirs / "image.npy"))


def test_the_four_steps_on_the_simulator(user):
    user.plans(16, 1)
    user.click(user.go_to("bench").connect_button)
    user.reads("simulated bench")
    through_align_capture_and_results(user, 1.02)
    assert user.repeats("check") == 0


def test_the_four_steps_on_an_emulated_dlpc900_and_arduino(user):
    user.plans(16, 1)
    bench = user.go_to("bench")
    dmd, detector = (bench.devices.sections[name] for name in ("dmd", "detector"))
    assert (dmd.driver.currentText(), detector.driver.currentText()) == ("dlpc900", "arduino")
    dmd.editors["model"].setCurrentText("DLP5500")
    detector.editors["samples"].setText("many")
    user.answers("my bench.toml")
    user.click(bench.save)
    user.reads("detector.samples must be a whole number")
    detector.editors["samples"].setText("2")
    bench.devices.emulate.setCurrentText("hobby")
    user.click(bench.save)
    assert tomllib.loads(Path("my bench.toml").read_text()) == {
        "emulate": "hobby",
        "dmd": {"driver": "dlpc900", "model": "DLP5500"},
        "detector": {"driver": "arduino", "samples": 2},
    }
    user.press("F5")
    user.reads("emulated photodiode")
    through_align_capture_and_results(user, 4.5)


def test_the_form_has_every_driver_and_gives_back_a_file(user):
    form = user.window.bench.devices
    listed = user.plans(32, 1, "raster").plan.design
    names = [listed.itemText(k) for k in range(listed.count())]
    assert names[0] == "auto" and len(names) == 8 and set(names) < set(designs.DESIGNS)
    for name, drivers in (("dmd", DMDS), ("detector", DETECTORS)):
        assert form.sections[name].driver.count() == len(drivers)
    for path in Path(hardware.__file__).with_name("examples").glob("*.toml"):
        form.fill(entries := tomllib.loads(path.read_text()))
        assert Setup.from_sections(entries) == (Setup.from_sections(form.bench_file()))
    form.fill({"dmd": {"driver": "dlpc900"}, "detector": {"driver": "arduino"}})


def test_the_clipping_light(user):
    Path("bright.toml").write_text('preset = "hobby"\n[lamp]\nphotocurrent_a = 9e-6\n')
    user.answers("bright.toml")
    user.click(user.go_to("bench").browse)
    meter = user.go_to("align").meter
    user.press("F5")
    user.wait(lambda: meter.is_clipping)
    user.press("Escape")
    user.reads("mirrors are parked")


def test_stop_and_resume_with_a_picture_that_sharpens(user):
    capture = user.plans(32, 16, paced=True)
    user.press("F5")
    user.wait(lambda: capture.picture.values.size and "left" in capture.time_left.text())
    assert not capture.start_button.isEnabled()
    user.click(user.go_to("align").check_button)
    user.reads("stop that first")
    user.press("Escape")
    user.reads("Resume goes on")
    early = spcam.load_run("kept/capture-001")
    assert 0 < early.missing < early.plan.frame_count
    user.go_to("capture").paced.setChecked(False)
    user.click(capture.resume_button)
    user.reads("is ready")
    run, kept = spcam.load_run("kept/capture-001"), np.isfinite(early.readings)
    assert not run.missing and len(run.restarts) == 1 and not capture.resume_button.isEnabled()
    assert np.array_equal(run.readings[kept][:-30], early.readings[kept][:-30])


def choose_own_code(user, marker):
    Path("rig.py").write_text(UNPLUGGABLE)
    Path(marker).touch()
    user.answers("rig.py")
    user.click(user.go_to("bench").browse)
    assert user.window.bench.code_name.currentText() == "Rig" and not Path("loaded").exists()
    user.click(user.plans(16, 1).start_button)


def resumes(user, marker):
    assert Path("mirrors").read_text() == "parked" and spcam.load_run("kept/capture-001").missing
    Path(marker).unlink()
    user.click(user.window.capture.resume_button)
    user.reads("capture-001 is ready")
    assert correlation(user.window.results.viewer.pictures.best, SCENE) > 0.95


def test_an_unplugged_device_is_a_sentence_and_the_run_resumes(user):
    choose_own_code(user, "unplug")
    assert "check the cable" in user.reads("Resume goes on")
    resumes(user, "unplug")


def test_stop_ends_a_read_that_does_not_return(user):
    choose_own_code(user, "hang")
    user.wait(Path("hanging").exists)
    user.click(user.window.stop_button)
    user.reads("Resume goes on")
    resumes(user, "hang")


def test_closing_parks_the_mirrors_and_code_is_not_remembered(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    user = User(window := opened("own.ini"), qtbot, monkeypatch)
    assert window.session.bench.bench == "typical"
    window.session.choose_folder(Path("kept"))
    window.bench.preset.setCurrentText("hobby")
    choose_own_code(user, "hang")
    user.wait(Path("hanging").exists)
    shut(window)
    assert Path("mirrors").read_text() == "parked"
    assert not spcam.resume("kept/capture-001", spcam.simulated_bench(SCENE, "hobby")).missing
    settings = QSettings("own.ini", QSettings.Format.IniFormat)
    again = Session(settings)
    assert (again.bench.bench, again.folder) == ("hobby", tmp_path / "kept")
    for spelling in ("rig.py:Rig", "rig.PY:Rig ", "rig.py/"):
        settings.setValue("bench", f"{tmp_path}/{spelling}")
        assert Session(settings).bench.bench == "typical"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("1 / 0", "own.py, line 2: ZeroDivisionError"),
        ("__import__('os')._exit(1)", "without a word"),
    ],
)
def test_the_console_goes_on_after_a_bench_fails(code, words, user):
    Path("own.py").write_text(f"def bench(frames):\n    {code}\n")
    user.window.open(Path("own.py"))
    user.click(user.go_to("align").start_button)
    user.reads(words)
    user.window.bench.simulated.setChecked(True)
    user.click(user.go_to("bench").connect_button)
    user.reads("simulated bench")


def test_a_run_resumes_only_on_its_own_bench(user):
    run = spcam.Run(spcam.Plan(8, 1), np.zeros(spcam.Plan(8, 1).frame_count))
    own = replace(run, bench={"kind": "code", "name": "C:\\lab\\two.py:left"})
    assert _for_resuming(own, BenchRequest("two.py:left")).bench == "two.py:left"
    for other in ("two.py:right", "typical"):
        with pytest.raises(spcam.InputError, match=r"taken by two\.py:left"):
            _for_resuming(own, BenchRequest(other))
    file = {"dmd": {"driver": "alp"}, "detector": {"driver": "arduino", "port": "COM3"}}
    own = replace(
        run, bench={"kind": "devices", "settings": Setup.from_sections(file).to_sections()}
    )
    assert _for_resuming(own, BenchRequest(None, "COM7")).port == "COM7"
    for dmd, port in (("alp", "COM9"), ("dlpc900", None)):
        Path("b.toml").write_text(
            f'dmd.driver = "{dmd}"\ndetector = {{driver = "arduino", port = "COM9"}}'
        )
        assert _for_resuming(own, BenchRequest("b.toml")) == BenchRequest(None, port)


def test_another_bench_ends_the_meter_and_clears_the_check(user):
    align = user.go_to("align")
    align.report.add("Verdict", "of the old bench")
    user.click(align.start_button)
    user.wait(lambda: align.meter.is_live)
    user.window.bench.preset.setCurrentText("hobby")
    user.reads("mirrors are parked")
    assert not align.meter.is_live and not align.report.toPlainText()


def test_looking_at_a_run_changes_no_file(user):
    spcam.acquire(spcam.Plan(16, 1), spcam.simulated_bench(SCENE), out="kept/old")
    Path("kept/old/image.png").write_text("mine")
    results = drop(user, "kept/old/readings.csv")
    user.wait(lambda: results.viewer.pictures and user.is_idle())
    assert Path("kept/old/image.png").read_text() == "mine"


def test_a_senseless_plan_is_named_before_the_start(user):
    capture = user.plans(5, 1)
    user.wait(lambda: "Problem" in capture.plan.estimate.toPlainText())
    user.click(capture.start_button)
    user.reads("from 8 to 2,048")
    assert not Path("kept").exists()


def test_live_view_records_a_film_with_a_slider(user):
    capture = user.plans(16, 1)
    user.click(capture.live_button)
    user.wait(lambda: capture.live_count > 1 and capture.picture.values.shape == (16, 16))
    user.click(capture.record)
    user.wait(lambda: Path("kept/live-001/readings.csv").exists())
    user.wait(lambda: Path("kept/live-001/readings.csv").read_text().count("\n") > 3 * 256)
    user.click(user.window.stop_button)
    results = user.go_to("results")
    user.wait(lambda: results.runs.count() == 1 and results.runs.item(0).text().startswith("live"))
    results.runs.itemClicked.emit(results.runs.item(0))
    user.wait(lambda: results.viewer.pictures)
    results.viewer.slider.setValue(2)
    assert results.viewer.slider.isVisible() and not capture.record.isChecked()
    assert np.array_equal(results.viewer.items[0].image, results.viewer.pictures.best[2])


def test_a_film_with_a_second_detector(user):
    user.click(user.plans(16, 1, pictures=3, second="reference").start_button)
    user.reads("is ready")
    run = spcam.load_run("kept/capture-001")
    assert run.readings.shape == (768, 2) and user.window.results.viewer.slider.maximum() == 2


def drop(user, path):
    (data := QMimeData()).setUrls([QUrl.fromLocalFile(str(Path(path).absolute()))])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *buttons))
    return user.window.results


def test_a_dropped_recording_shows_its_options_findings_and_values(user):
    name = "a&amp; b.csv" if sys.platform == "win32" else "<h1>a&amp; b.csv"
    on, scene = hadamard(1024) > 0, spcam.load_scene("camera", 32)
    readings = np.stack([on, ~on], axis=1).reshape(-1, 1024) @ scene.ravel()
    readings[700] = np.nan
    np.savetxt(name, readings)
    results = drop(user, name)
    user.reads("1 of 2,048 readings are missing")
    assert results.isVisible() and results.title.text() == name
    assert results.options.options() == {
        "patterns": "hadamard", "size": "32", "order": "natural", "pairing": "interleaved",
    }  # fmt: skip
    assert results.findings.words.item(0).text().startswith("1. 1 of 2,048")
    assert results.findings.marks[0].getData()[0].tolist() == [700]
    viewer = results.viewer
    viewer.point_at(3, 20)
    assert f"Row 3, column 20: {viewer.pictures.best[0, 3, 20]:.4g}" in viewer.values.text()
    user.click(viewer.has_line)
    assert np.allclose(viewer.profiles[0].getData()[1][[0, -1]], scene[16, [3, 28]], atol=0.03)
    results.options.editors["order"].setCurrentText("column-major")
    user.click(results.apply)
    user.wait(lambda: viewer.pictures and user.is_idle())
    assert correlation(viewer.pictures.best, scene.T) > 0.99
    user.answers(name.replace(".csv", ".npy"))
    user.click(results.export)
    user.reads("Written to")
    exported = np.load(name.replace(".csv", ".npy"))
    assert user.repeats("reconstruct") == 0
    assert np.array_equal(exported, np.load(name.replace(".csv", ".npy")))
    np.save("theirs.npy", readings)
    user.answers("theirs.npy")
    user.click(results.export)
    user.reads("which is data")


def test_a_cube_has_each_pixels_spectrum(user):
    cube = SCENE[..., None] * [1, 2, 4, 3]
    header = "400,500,600,700"
    np.savetxt("cube.csv", hadamard(256) @ cube.reshape(256, 4), delimiter=",", header=header)
    results = drop(user, "cube.csv")
    user.wait(lambda: results.viewer.pictures)
    results.viewer.point_at(2, 12)
    nm, spectrum = results.viewer.spectra[0].getData()
    assert nm.tolist() == [400, 500, 600, 700] and np.allclose(spectrum, cube[2, 12], rtol=0.05)
    assert results.viewer.spectrum.isVisible() and results.viewer.layer_name.text() == "600 nm"


def test_a_damaged_run_is_a_sentence(user):
    Path("kept/odd").mkdir(parents=True)
    Path("kept/odd/run.json").write_text(json.dumps([1]))
    user.window.results.list_runs()
    user.wait(lambda: user.window.results.runs.count() == 1)
    drop(user, "kept/odd")
    user.reads("run.json")


def test_no_label_takes_rich_text_and_the_window_fits_a_small_screen(user):
    labels = user.window.findChildren(QLabel)
    assert len(labels) > 50 and {x.textFormat() for x in labels} == {Qt.TextFormat.PlainText}
    user.window.session.complain("a long name " * 200)
    least = user.window.minimumSizeHint()
    assert (least.width() <= 1340 and least.height() <= 680) or not QFontDatabase.families()


@pytest.mark.parametrize("module", ["PySide6.QtWidgets", "pyqtgraph"])
def test_without_the_extra_the_command_says_what_to_install(module, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, errors = cli("console")
    assert status == 1 and "pip install PySide6-Essentials pyqtgraph" in errors
