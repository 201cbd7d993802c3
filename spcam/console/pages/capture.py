"""Step 3: take a picture or a film, or watch."""

import time
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QProgressBar

from spcam.console import theme
from spcam.console.jobs import bench, pictures
from spcam.console.jobs.requests import BenchRequest, command
from spcam.console.pages.plan_form import PlanForm
from spcam.console.pages.views import Screen
from spcam.console.session import Session
from spcam.console.widgets import Page, button, column, label, panel, row
from spcam.console.workers import Task
from spcam.io.wording import duration
from spcam.io.writing import unused
from spcam.recon.arrays import Array

_RATE_S = 1.0  # over which live view's rate is averaged


class CapturePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._task: Task | None = None
        self._preview: Task | None = None
        #: The run that is being taken or recorded, and one that was cut short.
        self.folder: Path | None = None
        self._unfinished: Path | None = None
        #: The first count of frames or pictures, and its time; and live view's pictures so far.
        self._first: tuple[int, float] | None = None
        self.live_count = 0
        self._live: dict[str, object] = {}  # the options with which it was begun
        self.plan, self.picture = (
            PlanForm(session),
            Screen("The picture appears as readings arrive."),
        )
        self.paced = QCheckBox("A simulated bench takes its real time")
        self.paced.setChecked(True)
        self.start_button = button("Start  (F5)", self.start, "start")
        self.resume_button = button("Resume", self.resume)
        self.live_button, self.record = (
            button("Live view  (F6)", self.watch),
            button("Record", self._record),
        )
        self.record.setCheckable(True)
        self.record.setToolTip("Keep live view's readings, as a film")
        self.bar, self.time_left = QProgressBar(), label(wrap=True, colour=theme.DIM)
        self.bar.setFormat("%v of %m frames")
        buttons = (
            row((self.start_button, 1), self.resume_button),
            row(self.live_button, self.record),
        )
        settings = panel(column((self.plan, 1), self.paced, *buttons), "Plan", 380)
        self.setLayout(
            row(settings, (column((self.picture, 1), row((self.bar, 2), (self.time_left, 1))), 1))
        )
        session.work_changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        is_free = not self._session.doing or self._session.may_be_ended
        self.start_button.setEnabled(is_free)
        self.live_button.setEnabled(is_free)
        self.record.setEnabled(is_free or self._session.doing == "live view")
        self.resume_button.setEnabled(is_free and self._unfinished is not None)

    def _offer(self, folder: Path | None) -> None:
        self._unfinished = folder
        self.resume_button.setText(
            f"Resume {folder.name[-16:].replace('&', '&&')}" if folder else "Resume"
        )
        self._enable()

    def _new_folder(self, stem: str) -> Path:
        self._session.remember_folder()
        return unused(self._session.folder / stem)

    def start(self) -> None:
        session, wanted, folder = self._session, self.plan.request, self._new_folder("capture")
        arguments = session.bench, wanted, folder, self.paced.isChecked()
        if task := session.on_bench("capturing", bench.capture, *arguments, may_be_ended=False):
            session.commanded.emit(command("capture", **wanted.options, **session.bench.options))
            self._follow(task, folder)

    def resume(self, folder: Path | None = None) -> None:
        session, folder = self._session, folder or self._unfinished
        arguments = session.bench, folder, self.paced.isChecked()
        if folder and (
            task := session.on_bench("capturing", bench.resume, *arguments, may_be_ended=False)
        ):
            self._follow(task, folder)

    def _begin(self, task: Task, folder: Path | None) -> None:
        self._task, self.folder, self._first = task, folder, None
        self._session.solver.withdraw(self._preview)
        self.picture.show_picture(None)
        self.bar.reset()

    def _follow(self, task: Task, folder: Path) -> None:
        self._begin(task, folder)
        self.time_left.setText("")
        self._session.say(f"capturing into {folder}")
        task.news.connect(self._advance)
        task.done.connect(lambda _: self._finished(folder))
        task.stopped.connect(lambda: self._cut_short(folder, None))
        task.failed.connect(lambda words: self._cut_short(folder, words))

    def _advance(self, news: bench.Progress | BenchRequest) -> None:
        session = self._session
        if isinstance(news, BenchRequest):
            session.commanded.emit(command("capture", resume=self.folder, **news.options))
            return
        first, start = self._first = self._first or (news.done, time.monotonic())
        self.bar.setRange(0, news.total)
        self.bar.setValue(news.done)
        if news.done > first:
            left = (time.monotonic() - start) * (news.total - news.done) / (news.done - first)
            self.time_left.setText(f"about {duration(max(round(left), 1))} left")
        if news.clipped:
            session.complain(
                "the detector is clipping, and those readings are left out; lower the light"
            )
        if news.done < news.total and (not self._preview or self._preview.is_over):
            self._preview = session.solver.submit(pictures.preview, self.folder)
            self._preview.done.connect(self._show_preview)

    def _show_preview(self, image: Array | None) -> None:
        if image is not None:
            self.picture.show_picture(image)

    def _finished(self, folder: Path) -> None:
        self.time_left.setText("all frames are read")
        self._offer(None if folder == self._unfinished else self._unfinished)
        self._session.run_ready.emit(folder)

    def _cut_short(self, folder: Path, cause: str | None) -> None:
        self.time_left.setText("")
        if not (folder / "run.json").exists():
            return
        self._offer(folder)
        self._session.run_grown.emit(folder)
        kept = "the readings so far are kept, and Resume goes on from there"
        if cause:
            self._session.complain(f"{cause.rstrip('.')}; {kept}")
        else:
            self._session.say(f"stopped; the mirrors are parked, {kept}")

    def _tell_live(self) -> None:
        session = self._session
        again = unused(self.folder.with_name(f"{self.folder.name}-again")) if self.folder else None
        session.commanded.emit(command("live", **self._live, out=again))
        session.may_be_ended = self.folder is None
        session.work_changed.emit()
        session.say(f"recording into {self.folder}" if self.folder else "live view; Esc stops it")

    def watch(self) -> None:
        session, wanted = self._session, replace(self.plan.request, pictures=None)
        folder = self._new_folder("live") if self.record.isChecked() else None
        if task := session.on_bench("live view", bench.watch, session.bench, wanted, folder):
            self._begin(task, folder)
            self._live = wanted.options | session.bench.options
            task.news.connect(self._show_live)
            task.ended.connect(lambda: self._end_live(task))
            self._tell_live()

    def _record(self) -> None:
        """It begins live view, if that is not running."""
        if self._session.doing != "live view" or not self._task:
            if self.record.isChecked():
                self.watch()
            return
        folder = self._new_folder("live") if self.record.isChecked() else None
        self._task.adjust(folder=folder)
        self._end_recording()
        self.folder = folder
        self._tell_live()

    def _end_live(self, task: Task) -> None:
        if task is self._task:
            self.record.setChecked(False)
            self._end_recording()

    def _end_recording(self) -> None:
        folder, self.folder = self.folder, None
        if folder and (folder / "run.json").exists():
            self._session.run_grown.emit(folder)

    def _show_live(self, news: bench.LivePicture | str) -> None:
        if isinstance(news, str):
            self._session.say(news)
            return
        self.picture.show_picture(news.image)
        self.live_count, now = news.count, time.monotonic()
        first, start = self._first = self._first or (news.count, now)
        if now > start + _RATE_S:
            self._first, rate = (news.count, now), (news.count - first) / (now - start)
            self.time_left.setText(f"picture {news.count:,}; {rate:.3g} a second")
            if news.warnings:
                self._session.complain(news.warnings[0])
