"""What the pages share: the bench, the folder, the workers, and the line of messages."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal

from spcam.console.jobs import bench, desk, pictures
from spcam.console.jobs.requests import BenchRequest
from spcam.console.workers import Task, Worker


def in_plain_words(message: str) -> str:
    """The library's messages name Python arguments, in backticks.

    >>> in_plain_words('the picture is negative; try `invert=True`, or `order="snake"`')
    'the picture is negative; try invert on, or order snake'
    """

    def plain(match: re.Match[str]) -> str:
        value = {"True": "on", "False": "off"}.get(match[2], (match[2] or "").strip('"'))
        return f"{match[1].replace('source', 'bench')} {value}".strip()

    return re.sub(r"`([a-z_]+)(?:=([^`]*))?`", plain, " ".join(message.split()))


def sentence(message: str) -> str:
    """A first word that may be a name is left as it is."""
    words = in_plain_words(message)
    is_word = re.match(r"[a-z]+[ ,;]", words)
    return (words[0].upper() + words[1:] if is_word else words).rstrip(".") + "."


class Session(QObject):
    #: A sentence, and whether it is of a failure.
    said = Signal(str, bool)
    commanded = Signal(str)
    bench_changed, runs_changed, work_changed = Signal(), Signal(), Signal()
    #: The folder of a capture that has just been finished.
    run_ready = Signal(object)

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self.bench = self._remembered_bench()
        self.folder = Path(self._text("folder") or "runs").absolute()
        #: Of the frames, as the Capture page has it; and whether that has a second detector.
        self.size, self.has_second = "64", False
        #: The noise and the edge loss that a check of this bench has measured.
        self.checked: tuple[float, float] | None = None
        self._devices, self.solver = Worker(bench.MODULES), Worker(pictures.MODULES)
        self.desk = Worker(desk.MODULES)
        self._task: Task | None = None
        #: What the bench is doing, if anything; and whether other work may end that.
        self.doing, self.may_be_ended = "", True

    @property
    def workers(self) -> tuple[Worker, ...]:
        return self._devices, self.desk, self.solver

    def _text(self, key: str) -> str:
        value = self._settings.value(key, "")
        return value if isinstance(value, str) else ""

    def _remembered_bench(self) -> BenchRequest:
        """Code is never taken from what is remembered, whoever put it there."""
        name, port, baud = (self._text(key) for key in ("bench", "port", "baud"))
        rate = int(baud) if baud.isdecimal() and len(baud) < 10 else None
        request = BenchRequest(name or None, port or None, rate, self._text("scene") or "camera")
        return request if (name or port) and not request.is_code else BenchRequest()

    def choose_bench(self, request: BenchRequest) -> None:
        if request != self.bench:
            self.bench, self.checked = request, None
            for key, value in vars(request).items() if not request.is_code else ():
                self._settings.setValue(key, str(value or ""))
            self.bench_changed.emit()

    def choose_folder(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.remember_folder()
        self.runs_changed.emit()

    def remember_folder(self) -> None:
        self._settings.setValue("folder", str(self.folder))

    def say(self, message: str) -> None:
        self.said.emit(sentence(message), False)

    def complain(self, message: str) -> None:
        self.said.emit(sentence(message), True)

    def followed(self, task: Task) -> Task:
        """Its failure and its compiling are told."""
        task.failed.connect(self.complain)
        task.compiling.connect(
            lambda: self.say("compiling for this computer; later runs skip this")
        )
        return task

    def on_bench(
        self, doing: str, job: Callable[..., Any], *arguments: Any, may_be_ended: bool = True
    ) -> Task | None:
        """A meter or a live view gives way to new work, but readings that are kept do not."""
        if self._task and not self.may_be_ended:
            self.complain("the bench is taking readings that are kept; stop that first")
            return None
        if self._task:
            self._task.stop()
        task = self._task = self.followed(self._devices.submit(job, *arguments))
        task.stopped.connect(lambda: self._stopped(task))
        task.ended.connect(lambda: self._ended(task))
        self.doing, self.may_be_ended = doing, may_be_ended
        self.work_changed.emit()
        return task

    def _stopped(self, task: Task) -> None:
        if task is self._task:
            self.say("stopped; the mirrors are parked")

    def _ended(self, task: Task) -> None:
        if task is self._task:
            self._task, self.doing = None, ""
            self.work_changed.emit()

    def stop(self) -> None:
        if self._task:
            self.say("stopping, as soon as the device's own read returns")
            self._task.stop()

    def close(self) -> None:
        self._settings.sync()
        for worker in self.workers:
            worker.close()
