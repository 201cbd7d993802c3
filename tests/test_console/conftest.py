"""One console for many tests, since its processes take seconds to start."""

import os
import shlex
import sys
from pathlib import Path

import pytest

if sys.platform == "linux":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from PySide6.QtCore import QSettings, Qt

from spcam.cli import main
from spcam.console import theme
from spcam.console.window import Window

PATIENCE_MS = 300_000  # a cold worker compiles


def opened(settings):
    window = Window(QSettings(str(settings), QSettings.Format.IniFormat))
    window.show()
    return window


def shut(window):
    window.close()
    for process in (each for worker in window.session.workers for each in worker.processes):
        process.join(PATIENCE_MS / 1000)
        assert process.exitcode == 0


class User:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self._qtbot, self._monkeypatch = window, qtbot, monkeypatch

    def go_to(self, page):
        tabs = self.window.steps
        place = tabs.tabRect(["bench", "align", "capture", "results"].index(page)).center()
        self._qtbot.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=place)
        return getattr(self.window, page)

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        place = widget.rect().center()
        place.setX(min(place.x(), 10))  # a check box ends with its words
        self._qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=place)

    def press(self, key):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        self._qtbot.keyClick(self.window, getattr(Qt.Key, f"Key_{key}"))

    def answers(self, path):
        """To the next file dialogs."""
        for name in ("ask_for_file", "ask_for_new_file", "ask_for_folder"):
            self._monkeypatch.setattr(f"spcam.console.widgets.{name}", lambda *_: Path(path))

    def wait(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def reads(self, words):
        """The message, once it has these words. A failure before that ends the wait."""
        message = self.window.message

        def has_failed():
            return theme.RED in message.styleSheet() and self.is_idle()

        self.wait(lambda: words in message.text() or has_failed())
        assert words in message.text()
        return message.text()

    def is_idle(self):
        return not self.window.stop_button.isEnabled()

    def plans(self, size, ratio, design="auto", pictures=1, second="none", paced=False):
        page = self.go_to("capture")
        page.plan.pixels.setCurrentText(str(size))
        page.plan.ratio.setValue(ratio)
        self.wait(lambda: page.plan.design.findText(design) >= 0)
        page.plan.design.setCurrentText(design)
        page.plan.pictures.setValue(pictures)
        page.plan.second.setCurrentText(second)
        page.paced.setChecked(paced)
        return page

    def repeats(self, name):
        """Run the last such command that the window has shown."""
        box = self.window.commands
        lines = (box.itemText(k) for k in range(box.count()))
        line = next(each for each in lines if each.startswith(f"spcam {name}"))
        words = shlex.split(line.replace("\\", "/") if sys.platform == "win32" else line)
        return main(words[1:])


@pytest.fixture(scope="module")
def console(qapp, tmp_path_factory):
    theme.darken(qapp)
    yield (window := opened(tmp_path_factory.mktemp("console") / "settings.ini"))
    shut(window)


@pytest.fixture
def user(console, qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    console.session.choose_folder(tmp_path / "kept")
    console.bench.preset.setCurrentText("typical")
    console.bench.simulated.setChecked(True)
    console.session.say("a new test")
    yield (own := User(console, qtbot, monkeypatch))
    console.session.stop()
    own.wait(own.is_idle)
