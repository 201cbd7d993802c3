"""The console's four steps, on the simulator. It needs no screen."""

import os
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

import spcam


def with_faults(folder):
    """A run of a chart, with a few spoilt readings and some that are missing."""
    plan, bench = spcam.Plan(64, 0.5), spcam.simulated_bench(spcam.load_scene("chart", 64), "lab")
    readings = spcam.acquire(plan, bench).readings.copy()
    readings[[90, 420, 655]] *= [1.5, 0.6, 1.4]
    readings[1500:1504] = np.nan
    spcam.Run(plan, readings).save(folder)


def take(path):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QEventLoop, QSettings, QTimer
    from PySide6.QtWidgets import QApplication

    from spcam.console import theme
    from spcam.console.window import Window

    def pause(milliseconds):
        loop = QEventLoop()  # QTest.qWait would keep Python's other threads waiting
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    def wait(condition):
        while not condition():
            pause(20)

    def shoot(page, name):
        window.go_to(page)
        here = f"{folder}{os.sep}"  # which means nothing to a reader
        window.message.setText(window.message.text().replace(here, ""))
        window.commands.setItemText(0, window.commands.itemText(0).replace(here, ""))
        pause(50)
        window.grab().save(str(path.with_name(f"console-{name}.png")))

    theme.darken(QApplication.instance() or QApplication([]))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        window = Window(QSettings("settings.ini", QSettings.Format.IniFormat))
        window.show()
        shoot(window.bench, "bench")
        window.align.check_button.click()
        wait(window.align.report.toPlainText)
        window.align.start()
        pause(20_000)
        shoot(window.align, "align")
        window.capture.start()
        wait(lambda: window.capture.bar.value() > 3000 and window.capture.picture.values.size)
        shoot(window.capture, "capture")
        wait(lambda: window.results.runs.count() == 1)
        with_faults("runs/chart-001")
        window.open(Path("runs/chart-001"))
        wait(lambda: window.results.runs.count() == 2)
        window.results.viewer.point_at(20, 31)
        shoot(window.results, "results")
        window.close()
