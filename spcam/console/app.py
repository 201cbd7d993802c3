"""Open the console, and wait until its mirrors are parked."""

import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication

from spcam.capture.signals import interrupt_on_every_ending
from spcam.console import theme
from spcam.console.jobs.requests import BenchRequest
from spcam.console.window import Window

_SIGNAL_MS = 200  # Python hears of a signal only while it runs


def run_console(run: Path | None, bench: str | None) -> None:
    application = QApplication.instance() or QApplication(["spcam"])
    assert isinstance(application, QApplication)
    theme.darken(application)
    settings = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "spcam", "console")
    window = Window(settings)

    def unforeseen(
        kind: type[BaseException], error: BaseException, _: TracebackType | None
    ) -> None:
        traceback.print_exception(error)
        window.session.complain(f"something unforeseen went wrong ({kind.__name__}: {error})")

    sys.excepthook = unforeseen
    interrupt_on_every_ending(lambda *_: application.closeAllWindows())
    pulse = QTimer(window, interval=_SIGNAL_MS)
    pulse.timeout.connect(lambda: None)
    pulse.start()
    try:
        if bench:
            window.bench.show_request(BenchRequest(bench, scene=window.session.bench.scene))
        if run:
            window.open(run)
        window.show()
        application.exec()
    finally:
        window.session.close()
        for process in (each for worker in window.session.workers for each in worker.processes):
            process.join()
