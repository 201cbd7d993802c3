"""A worker process: it runs one job after another on its main thread, as a command would.

A job that is asked to stop does so when it next tells its news. If that takes too long, as during
an upload or a compilation, it is interrupted as by Ctrl-C; and then the process is not used again.
"""

import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from importlib import import_module
from queue import SimpleQueue
from types import FrameType
from typing import Any

from spcam.capture.signals import interrupt_on_every_ending
from spcam.errors import SpcamError
from spcam.hardware.errors import DeviceError
from spcam.io.wording import failure

_PATIENCE_S = 0.4


class Say(Enum):
    """Each message is one of these, and a value."""

    RUN, ADJUST, STOP = auto(), auto(), auto()
    NEWS, COMPILING, DONE, FAILED, STOPPED, RETIRING = (auto() for _ in range(6))


class Job:
    """What a running job has of the window."""

    def __init__(self, send: Callable[[Say, Any], None]) -> None:
        self._send = send
        self.stopping, self.ended = threading.Event(), threading.Event()
        #: What the user has changed since it began.
        self.changes: dict[str, Any] = {}
        #: Whether its process must not be used again, since it has run a user's code.
        self.is_last = False

    def tell(self, news: Any = None) -> None:
        """Send any news, and end here if the user has said so."""
        if news is not None:
            self._send(Say.NEWS, news)
        self.wait(0)

    def wait(self, seconds: float) -> None:
        if self.stopping.wait(max(seconds, 0)):
            raise KeyboardInterrupt


def _sentence(error: BaseException) -> str:
    if isinstance(error, SpcamError | DeviceError | OSError | MemoryError):
        return failure(error)
    traceback.print_exception(error)
    return f"something unforeseen went wrong ({type(error).__name__}: {error})"


class _Server:
    def __init__(self, orders: Any, answers: Any) -> None:
        self._orders, self._answers = orders, answers
        self._waiting: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[Any] = SimpleQueue()
        self._job: Job | None = None
        self._is_running = self._is_leaving = False
        self._ending = threading.Lock()

    def _send(self, kind: Say, value: Any = None) -> None:
        """Through a thread, so that a slow window holds nothing up, and no message is cut."""
        self._outbox.put((kind, value))

    def _post(self) -> None:
        with suppress(OSError):
            for message in iter(self._outbox.get, None):
                self._answers.send(message)

    def _listen(self) -> None:
        """The pipe closes with the window, however that ends."""
        with suppress(EOFError, OSError):
            while True:
                kind, value = self._orders.recv()
                if kind is Say.RUN:
                    self._job = Job(self._send)
                    self._waiting.put((self._job, value))
                elif self._job and kind is Say.ADJUST:
                    self._job.changes = value
                elif self._job:
                    threading.Thread(target=self._stop, args=[self._job], daemon=True).start()
        self._waiting.put(None)
        if self._job:
            self._stop(self._job)

    def _stop(self, job: Job) -> None:
        job.stopping.set()
        while not job.ended.wait(_PATIENCE_S):
            with self._ending:
                if job.ended.is_set():
                    return
                self._is_leaving = True
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:  # which also ends a sleep
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _on_signal(self, _: int, frame: FrameType | None) -> None:
        """Parking and closing must go on, as must all that is done while an error is on its way."""
        self._is_leaving = True
        if self._job:
            self._job.stopping.set()
        self._waiting.put(None)
        callers = {each.f_code.co_name for each, _ in traceback.walk_stack(frame)}
        if self._is_running and sys.exception() is None and not callers & {"park", "close"}:
            raise KeyboardInterrupt

    def _outcome(self, job: Job, order: bytes) -> tuple[Say, Any]:
        """The order is unpickled here: that imports, which two threads must not do at once."""
        from spcam.recon.jit import on_compiling

        try:
            try:
                self._is_running = True
                with on_compiling(lambda: self._send(Say.COMPILING)):
                    job.tell()
                    function, arguments = pickle.loads(order)
                    return Say.DONE, function(job, *arguments)
            finally:
                self._is_running = False
        except KeyboardInterrupt:
            return Say.STOPPED, None
        except BaseException as error:  # a user's own bench may call sys.exit
            return Say.FAILED, _sentence(error)

    def serve(self, modules: tuple[str, ...]) -> None:
        interrupt_on_every_ending(self._on_signal)
        poster = threading.Thread(target=self._post, daemon=True)
        for thread in (poster, threading.Thread(target=self._listen, daemon=True)):
            thread.start()
        for module in modules:  # while the user reads the window
            if self._waiting.empty():
                import_module(module)
        for job, order in iter(self._waiting.get, None):
            outcome = self._outcome(job, order)
            with self._ending:
                job.ended.set()
                self._is_leaving |= job.is_last
            if self._is_leaving:
                self._send(Say.RETIRING)
            self._send(*outcome)
            if self._is_leaving:
                break
        self._outbox.put(None)
        poster.join(2)


def serve(orders: Any, answers: Any, modules: tuple[str, ...]) -> None:
    """The two ends of pipes to the window, and what to import before the first job."""
    _Server(orders, answers).serve(modules)
