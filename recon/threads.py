"""Work on all cores. The pieces never depend on their number, so neither does any result."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")
_WORTH_IT = 10_000
_inside = threading.local()


def thread_count() -> int:
    """SPCAM_THREADS; or OMP_NUM_THREADS, which Dask and clusters set; or the cores at hand."""
    stated = os.environ.get("SPCAM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    return int(stated) if stated.isdecimal() and int(stated) else _cores()


@cache
def _cores() -> int:
    from loky import cpu_count  # which heeds a container's limit

    return int(cpu_count())


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """A process that was forked has lost its parent's threads."""
    return ThreadPoolExecutor(count, "spcam")


def each(function: Callable[[T], R], items: Iterable[T], pixels: int = _WORTH_IT) -> list[R]:
    """`list(map(function, items))`, for a function that spends its time outside Python.

    It is worth threads if each call works on enough `pixels`. The caller works too.
    A call from within such a function stays on its thread.
    """
    pieces = list(items)
    helpers = min(thread_count(), len(pieces)) - 1
    if helpers < 1 or pixels < _WORTH_IT or getattr(_inside, "is_working", False):
        return list(map(function, pieces))
    results: dict[int, R] = {}
    waiting = iter(list(enumerate(pieces)))

    def work() -> None:
        _inside.is_working = True
        try:
            for number, piece in waiting:
                results[number] = function(piece)
        finally:
            _inside.is_working = False
            for _ in waiting:  # after an error or Ctrl-C, nobody takes more
                pass

    pool = _pool(thread_count() - 1, os.getpid())
    jobs = [pool.submit(work) for _ in range(helpers)]
    work()
    for job in jobs:
        if not job.cancel():
            job.result()
    return [results[number] for number in range(len(pieces))]


class _Blas:
    """NumPy's and SciPy's BLAS each keep threads that spin while they wait. On our small matrices
    they gain nothing, and take the cores from each other and from our own threads."""

    def __init__(self) -> None:
        self._lock, self._wishes = threading.Lock(), {True: 0, False: 0}
        self._limiter: Any = None

    @contextmanager
    def wish(self, is_serial: bool) -> Iterator[None]:
        self._count(is_serial, +1)
        try:
            yield
        finally:
            self._count(is_serial, -1)

    def _count(self, is_serial: bool, change: int) -> None:
        with self._lock:
            self._wishes[is_serial] += change
            is_wanted = self._wishes[True] and not self._wishes[False]
            if is_wanted and not self._limiter:
                self._limiter = _controller().limit(limits=1, user_api="blas")
            elif self._limiter and not is_wanted:
                self._limiter.restore_original_limits()
                self._limiter = None


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401, which loads SciPy's own BLAS
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_BLAS = _Blas()
#: Within this, BLAS has one thread in the whole process.
serial_blas = partial(_BLAS.wish, True)
#: Except within this, which is for large matrices and for a user's own code.
free_blas = partial(_BLAS.wish, False)
