"""The window's side of a worker process."""

import multiprocessing
import pickle
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Signal

from spcam.console.jobs.serving import Say, serve

_DIED = "the work ended without a word, perhaps for lack of memory or in a maker's library"


class Task(QObject):
    """One job. It is `done`, `failed` or `stopped`, and then it has `ended`."""

    news, done, failed = Signal(object), Signal(object), Signal(str)
    stopped, ended, compiling = Signal(), Signal(), Signal()

    def __init__(self, worker: "Worker", job: Callable[..., Any], arguments: Any) -> None:
        super().__init__()
        self._worker, self.order = worker, pickle.dumps((job, arguments))
        self.changes: dict[str, Any] = {}
        self.is_over = self.is_stopping = False

    def stop(self) -> None:
        if not (self.is_over or self.is_stopping):
            self.is_stopping = True
            self._worker.stop(self)

    def adjust(self, **changes: Any) -> None:
        self.changes |= changes
        self._worker.adjust(self)

    def finish(self, kind: Say, value: Any = None) -> None:
        self.is_over = True
        if kind is Say.STOPPED:
            self.stopped.emit()
        else:
            (self.done if kind is Say.DONE else self.failed).emit(value)
        self.ended.emit()


class Worker(QObject):
    """It runs its tasks in their order, and makes a new process whenever the last has ended."""

    _heard = Signal(object, object, object)

    def __init__(self, modules: tuple[str, ...]) -> None:
        super().__init__()
        self._modules, self._is_closed = modules, False
        self._queue: deque[Task] = deque()
        self._task: Task | None = None
        self._orders: Any = None
        self.processes: list[Any] = []
        self._heard.connect(self._hear)

    def wake(self) -> None:
        if self._orders or self._is_closed:
            return
        context = multiprocessing.get_context("spawn")
        (theirs, self._orders), (answers, mouth) = context.Pipe(False), context.Pipe(False)
        process = context.Process(target=serve, args=(theirs, mouth, self._modules))
        process.start()
        theirs.close()
        mouth.close()
        self.processes = [*(each for each in self.processes if each.is_alive()), process]
        threading.Thread(target=self._listen, args=(answers, self._orders), daemon=True).start()

    def _listen(self, answers: Any, orders: Any) -> None:
        with suppress(RuntimeError), answers:  # the window may be gone
            with suppress(EOFError, OSError):
                while True:
                    self._heard.emit(orders, *answers.recv())
            self._heard.emit(orders, None, None)

    def _hear(self, orders: Any, kind: Say | None, value: Any) -> None:
        task = self._task
        if kind is None and orders is not self._orders:
            return  # one that has retired
        if kind in (None, Say.RETIRING):
            self._let_go()
        if task is None or kind is Say.RETIRING or self._is_closed:
            return
        if kind is Say.NEWS:
            task.news.emit(value)
        elif kind is Say.COMPILING:
            task.compiling.emit()
        else:
            self._task = None
            task.finish(kind or Say.FAILED, value if kind else _DIED)
            self._next()
            if kind:
                self.wake()

    def _let_go(self) -> None:
        if self._orders:
            self._orders.close()
        self._orders = None

    def _send(self, kind: Say, value: Any = None) -> None:
        with suppress(OSError):  # `_hear` learns of a process that has died
            if self._orders:
                self._orders.send((kind, value))

    def _next(self) -> None:
        if self._queue and not self._task and not self._is_closed:
            self.wake()
            self._task = self._queue.popleft()
            self._send(Say.RUN, self._task.order)
            self.adjust(self._task)

    def submit(self, job: Callable[..., Any], *arguments: Any) -> Task:
        self._queue.append(task := Task(self, job, arguments))
        self._next()
        return task

    def withdraw(self, task: Task | None) -> None:
        """Forget a task. One that has begun goes on unheard, which is quicker than to stop it."""
        if task and not task.is_over:
            task.blockSignals(True)
            if task in self._queue:
                self.stop(task)

    def stop(self, task: Task) -> None:
        if task is self._task:
            self._send(Say.STOP)
        elif task in self._queue:
            self._queue.remove(task)
            task.finish(Say.STOPPED)

    def adjust(self, task: Task) -> None:
        if task is self._task and task.changes:
            self._send(Say.ADJUST, task.changes)

    def close(self) -> None:
        """Its process stops its job, parks any mirrors, and ends."""
        self._is_closed = True
        self._let_go()
