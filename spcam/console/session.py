"""What the pages share: the bench, the folder, the workers, and the line of messages."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal

from spcam.console.jobs import bench, desk, pictures
from spcam.console.jobs.requests import BenchRequest
from spcam.console.workers import Task, Worker

_CODE = re.compile(r"\.py(\W|$)", re.IGNORECASE)  # in any spelling that might be tidied into code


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
    #: One that has more readings than it had.
    run_grown = Signal(object)
    #: What was measured of the bench no longer holds.
    bench_replaced = Signal()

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
        #: Those that have not ended; all but the last have been told to stop.
        self._tasks: list[Task] = []
        #: The bench that they work on.
        self.bench_at_work = self.bench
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
        return request if (name or port) and not _CODE.search(name) else BenchRequest()

    def choose_bench(self, request: BenchRequest) -> None:
        if request != self.bench:
            self.bench = request
            for key, value in () if _CODE.search(request.bench or "") else vars(request).items():
                self._settings.setValue(key, str(value or ""))
            self.replace_bench()

    def replace_bench(self) -> None:
        """Whatever only shows the old one ends. Readings that are kept go on."""
        self.checked = None
        if self.may_be_ended:
            self.stop()
        self.bench_replaced.emit()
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
        if self._tasks and not self.may_be_ended:
            self.complain("the bench is taking readings that are kept; stop that first")
            return None
        earlier, task = list(self._tasks), self.followed(self._devices.submit(job, *arguments))
        self._tasks.append(task)
        task.stopped.connect(self._stopped)
        task.ended.connect(lambda: self._ended(task))
        for each in earlier:
            each.stop()
        self.doing, self.may_be_ended, self.bench_at_work = doing, may_be_ended, self.bench
        self.work_changed.emit()
        return task

    def _stopped(self) -> None:
        if all(task.is_over for task in self._tasks):
            self.say("stopped; the mirrors are parked")

    def _ended(self, task: Task) -> None:
        self._tasks.remove(task)
        if not self._tasks:
            self.doing = ""
            self.work_changed.emit()

    def stop(self) -> None:
        if self._tasks:
            self.say("stopping, as soon as the device's own read returns")
            self._tasks[-1].stop()

    def close(self) -> None:
        self._settings.sync()
        for worker in self.workers:
            worker.close()
