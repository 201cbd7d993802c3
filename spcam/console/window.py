"""The window: four steps from left to right, Stop, a line of messages, and the commands."""

from pathlib import Path

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QStackedWidget, QTabBar, QWidget

from spcam.console import theme
from spcam.console.jobs.pictures import Solved
from spcam.console.pages.align import AlignPage
from spcam.console.pages.bench import BenchPage
from spcam.console.pages.capture import CapturePage
from spcam.console.pages.results import ResultsPage
from spcam.console.session import Session
from spcam.console.widgets import Page, button, choices, column, label, row
from spcam.io.images import as_bytes, viewable

#: What a screen of 1366 x 768 leaves beside a title bar and a task bar.
SIZE = 1340, 680
STEPS = "Bench", "Align", "Capture", "Results"


class Window(QWidget):
    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.setWindowTitle("spcam console")
        self.setAcceptDrops(True)
        self.session = session = Session(settings)
        session.workers[0].wake()
        self.message, self._bench_name = label(wrap=True), label(wrap=True, colour=theme.DIM)
        self.message.setFixedHeight(2 * self.message.fontMetrics().lineSpacing() + 4)
        self.commands = choices(())
        self.commands.setPlaceholderText("The command that repeats what you do appears here.")
        self.stop_button = button("Stop  (Esc)", self.stop, "stop")
        session.said.connect(self._say)
        session.commanded.connect(self._add_command)
        session.say("pick a bench, or keep this one; then go through the steps from left to right")
        self.bench, self.align = BenchPage(session), AlignPage(session)
        self.capture, self.results = CapturePage(session), ResultsPage(session)
        self.steps, self._pages = QTabBar(), QStackedWidget()
        self.steps.setObjectName("steps")
        self.steps.setDrawBase(False)
        for number, page in enumerate((self.bench, self.align, self.capture, self.results)):
            self.steps.addTab(f"{number + 1}  {STEPS[number]}")
            self._pages.addWidget(page)
            self._key(f"Ctrl+{number + 1}").activated.connect(lambda page=page: self.go_to(page))
        self.steps.currentChanged.connect(self._pages.setCurrentIndex)
        self._key("F5").activated.connect(self._start)
        self._key("F6").activated.connect(self._watch)
        self._key("Esc").activated.connect(self.stop)
        copy = button("Copy", lambda: QApplication.clipboard().setText(self.commands.currentText()))
        self.setLayout(
            column(
                row(self.steps, label("    "), (self._bench_name, 1), self.stop_button),
                (self._pages, 1),
                self.message,
                row(label("Command", colour=theme.DIM), (self.commands, 1), copy),
            )
        )
        session.work_changed.connect(self._show_state)
        session.bench_changed.connect(self._show_state)
        self.results.solved.connect(self._show_final)
        self.results.resume_asked.connect(self._resume)
        self._show_state()
        self.results.list_runs()
        QTimer.singleShot(1500, session.solver, session.solver.wake)
        self.resize(*SIZE)

    def _key(self, keys: str) -> QShortcut:
        return QShortcut(QKeySequence(keys), self, autoRepeat=False)

    def go_to(self, page: Page) -> None:
        self.steps.setCurrentIndex(self._pages.indexOf(page))

    def _start(self) -> None:
        page = self._pages.currentWidget()
        assert isinstance(page, Page)
        if focused := self.focusWidget():  # so that what is being typed counts
            focused.clearFocus()
        page.start()

    def _watch(self) -> None:
        self.go_to(self.capture)
        self.capture.watch()

    def _resume(self, folder: Path) -> None:
        self.go_to(self.capture)
        self.capture.resume(folder)

    def stop(self) -> None:
        """The bench; or if that is at rest, the solver."""
        if self.session.doing:
            self.session.stop()
        elif self.results.task:
            self.results.task.stop()

    def _say(self, words: str, is_failure: bool) -> None:
        self.message.setText(words)
        self.message.setStyleSheet(f"color: {theme.RED if is_failure else theme.TEXT}")

    def _add_command(self, line: str) -> None:
        if self.commands.itemText(0) != line:
            self.commands.insertItem(0, line)
        self.commands.setCurrentIndex(0)

    def _show_state(self) -> None:
        session, solving = self.session, self.results.task
        self._bench_name.setText(
            f"Bench: {(session.bench_at_work if session.doing else session.bench).name[-60:]}"
            + f" – {session.doing}" * bool(session.doing)
        )
        self.stop_button.setEnabled(bool(session.doing or (solving and not solving.is_over)))

    def _show_final(self, path: Path, solved: Solved) -> None:
        if path == self.capture.folder and not self.session.doing:
            own = solved.pictures
            image = own.best.mean(axis=0) if own.layer == "band" else own.best[-1]
            self.capture.picture.show_picture(as_bytes(viewable(image)))

    def open(self, path: Path) -> None:
        """A bench file is chosen, and nothing of it runs before a start. Anything else is read."""
        is_bench = path.suffix.lower() in (".toml", ".py") and path.is_file()
        self.go_to(self.bench if is_bench else self.results)
        (self.bench.choose_file if is_bench else self.results.open)(path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        for url in [url for url in event.mimeData().urls() if url.isLocalFile()][:1]:
            self.open(Path(url.toLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        exporting = self.results.exporting
        if exporting and not exporting.is_over:
            self.session.stop()
            self.session.say("closing, once the export is written")
            exporting.done.connect(lambda _: self.close())
            event.ignore()
        else:
            self.session.close()
