"""Step 4: past runs, and any recording."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QTabWidget

from spcam.console import theme, widgets
from spcam.console.jobs import desk, pictures
from spcam.console.jobs.requests import SourceRequest
from spcam.console.pages.findings import Findings
from spcam.console.pages.options_form import OptionsForm
from spcam.console.pages.viewer import Viewer
from spcam.console.pages.views import icon_of
from spcam.console.session import Session
from spcam.console.widgets import Facts, Page, button, column, label, panel, row
from spcam.console.workers import Task
from spcam.errors import InputError

_STILL = "Picture (*.png);;Values, TIFF (*.tif);;Values, NumPy (*.npy)"
_EXPORTS = {
    "picture": f"Film (*.gif);;Video (*.mp4);;{_STILL}",
    "band": f"ENVI cube (*.hdr);;{_STILL}",
}
_FOLDER = Qt.ItemDataRole.UserRole


class ResultsPage(Page):
    #: A source's path, and its `Solved`.
    solved = Signal(object, object)
    resume_asked = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.request: SourceRequest | None = None
        self.task: Task | None = None
        self._listing: Task | None = None
        self._solving: Task | None = None
        self.exporting: Task | None = None
        #: Whether the line of messages has something more urgent than this picture.
        self._is_quiet = False
        self.runs = QListWidget()
        self.runs.setViewMode(QListWidget.ViewMode.IconMode)
        self.runs.setMovement(QListWidget.Movement.Static)
        self.runs.setIconSize(QSize(desk.THUMBNAIL_PX, desk.THUMBNAIL_PX))
        self.runs.setGridSize(QSize(150, desk.THUMBNAIL_PX + 42))
        self.runs.setWordWrap(True)
        self.runs.itemClicked.connect(lambda item: self.open(Path(item.data(_FOLDER))))
        self.title = label(
            "Pick a run, or drop a run folder or a file of readings here.", wrap=True
        )
        self.viewer, self.findings, self.facts = Viewer(), Findings(), Facts()
        self.options, self.bar = OptionsForm(), QProgressBar()
        self.bar.setFixedSize(160, self.title.fontMetrics().height())
        self.bar.hide()
        self.apply = button("Read it so  (F5)", self.start)
        self.export, self.resume = button("Export…", self._export), button("Resume", self._resume)
        self.plots, self._sides = QTabWidget(), QTabWidget()
        self.plots.setFixedHeight(180)
        self.plots.addTab(self.findings.plot, "Readings")
        self.plots.addTab(self.viewer.profile, "Line profile")
        self.plots.addTab(self.viewer.spectrum, "Spectrum")
        self.viewer.has_line.toggled.connect(lambda is_on: self.plots.setCurrentIndex(int(is_on)))
        self.plots.currentChanged.connect(self._show_plot)
        self._sides.addTab(self.facts, "Facts")
        self._sides.addTab(panel(column((self.options, 1), self.apply)), "Options")
        opening = button("Open a file…", self._browse), button("Other folder…", self._other_folder)
        middle = column(row((self.title, 1), self.bar), (self.viewer, 1), self.plots)
        right = column(
            label("Findings", colour=theme.BLUE), (self.findings.words, 2), (self._sides, 3)
        )
        right.addLayout(row(self.resume, (self.export, 1)))
        self.setLayout(
            row(
                panel(column((self.runs, 1), *opening), width=176),
                (middle, 1),
                panel(right, width=320),
            )
        )
        session.runs_changed.connect(self.list_runs)
        session.run_ready.connect(lambda folder: self._solve(SourceRequest(folder), True))
        session.run_grown.connect(self._renew)
        self._clear()

    def list_runs(self) -> None:
        session = self._session
        session.desk.withdraw(self._listing)
        self._listing = session.desk.submit(desk.past_runs, session.folder)
        self._listing.done.connect(self._list)
        self._listing.failed.connect(session.complain)

    def _list(self, runs: list[desk.PastRun]) -> None:
        self.runs.clear()
        for run in runs:
            blank = np.full((desk.THUMBNAIL_PX,) * 2, 42)
            icon = icon_of(blank if run.thumbnail is None else run.thumbnail)
            item = QListWidgetItem(
                icon, run.folder.name + " (unfinished)" * (not run.is_finished), self.runs
            )
            item.setData(_FOLDER, str(run.folder))
            item.setSelected(bool(self.request and self.request.path == run.folder))

    def _browse(self) -> None:
        if path := widgets.ask_for_file(self, "Readings, or a run.json", self._session.folder):
            self.open(path)

    def _other_folder(self) -> None:
        if folder := widgets.ask_for_folder(self, "The folder for runs", self._session.folder):
            self._session.choose_folder(folder)
            self._session.say(f"runs are now kept in {folder}")

    def open(self, path: Path) -> None:
        """A file is read by the plan beside it, if there is one. Else its patterns are sought."""
        path, options = path.absolute(), dict[str, str]()
        if path.name in ("run.json", "readings.csv") and path.with_name("run.json").is_file():
            path = path.parent
        if not path.is_dir():
            plan = path.with_name("plan.json")
            options = {"plan": str(plan)} if plan.is_file() else {"patterns": "auto"}
        self.options.fill(options)
        self._solve(SourceRequest(path, options))

    def start(self) -> None:
        if self.request is None:
            self._browse()
            return
        try:
            options = {} if self.request.path.is_dir() else self.options.options()
        except InputError as error:
            self._session.complain(str(error))
        else:
            self._solve(SourceRequest(self.request.path, options))

    def _clear(self) -> None:
        is_file = bool(self.request and self.request.options)
        self.viewer.show_pictures(None)
        self.findings.clear()
        self.facts.clear()
        self.export.setEnabled(False)
        self.resume.hide()
        self.plots.setTabVisible(2, False)
        self._sides.setTabVisible(1, is_file)
        self._sides.setCurrentIndex(int(is_file))

    def _busy_with(self, task: Task) -> None:
        self.task = self._session.followed(task)
        self.bar.setValue(0)
        self.bar.show()
        task.news.connect(self._hear)
        task.stopped.connect(lambda: self._session.say("stopped"))
        task.ended.connect(self.bar.hide)
        task.ended.connect(self._session.work_changed)
        self._session.work_changed.emit()

    def _hear(self, news: float | pictures.Solved | pictures.Unfinished) -> None:
        if isinstance(news, pictures.Solved):
            self._show(news)
        elif isinstance(news, pictures.Unfinished):
            self.resume.show()
        else:
            self.bar.setValue(int(100 * news))

    def _show_plot(self, tab: int) -> None:
        if self.plots.widget(tab) is self.viewer.profile:
            self.viewer.has_line.setChecked(True)

    def _renew(self, folder: Path) -> None:
        self.list_runs()
        if self.request and self.request.path == folder:
            self._solve(self.request, is_quiet=True)

    def _solve(self, request: SourceRequest, is_new: bool = False, is_quiet: bool = False) -> None:
        session, earlier = self._session, self._solving
        if earlier and not earlier.is_over:  # which may go on to write a report
            earlier.blockSignals(True)
            if not self.export.isEnabled():
                earlier.stop()
        self.request, self._is_quiet = request, is_quiet
        self._clear()
        self.title.setText(request.path.name)
        task = self._solving = session.solver.submit(pictures.solve, request, is_new)
        self._busy_with(task)
        task.done.connect(lambda _: self.list_runs())
        if not is_quiet:
            session.say(f"computing the picture of {request.path.name}")
            session.commanded.emit(request.command())

    def _show(self, solved: pictures.Solved) -> None:
        assert self.request
        session, path = self._session, self.request.path
        self.bar.hide()
        self.viewer.show_pictures(solved.pictures)
        self.findings.show(solved.readings, solved.findings)
        self.facts.add_all(solved.facts)
        self.options.fill(solved.options)
        self.plots.setTabVisible(2, solved.pictures.layer == "band")
        self.plots.setCurrentIndex(
            2 if solved.pictures.layer == "band" else int(self.viewer.has_line.isChecked())
        )
        self.export.setEnabled(True)
        self.solved.emit(path, solved)
        if self._is_quiet:
            return
        if warnings := [each.message for each in solved.findings if each.is_warning]:
            session.complain(f"the picture of {path.name} has a warning: {warnings[0]}")
        else:
            session.say(f"the picture of {path.name} is ready in Results, with no warning")

    def _resume(self) -> None:
        if self.request:
            self.resume_asked.emit(self.request.path)

    def _export(self) -> None:
        session, request, shown = self._session, self.request, self.viewer.pictures
        if not (request and shown):
            return
        start = request.path.with_name(f"{request.path.stem}-image")
        if out := widgets.ask_for_new_file(
            self, "Export", start, _EXPORTS.get(shown.layer, _STILL)
        ):
            task = self.exporting = session.solver.submit(pictures.export, request, out.absolute())
            self._busy_with(task)
            session.say(f"writing {out}")
            task.done.connect(lambda _: session.say(f"written to {out}"))
            session.commanded.emit(request.command(out=out))
