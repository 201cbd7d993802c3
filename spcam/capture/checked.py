"""Any bench or function, as a bench whose answers are checked."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spcam.errors import BenchError, InputError
from spcam.hardware.bench import Bench
from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import unpack
from spcam.plans.sizes import checked_shape
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import whole
from spcam.runs.run import as_readings

_FIRST_BATCH, _BATCH_S = 2, 1.0
AnyBench = Bench | Callable[[Array], ArrayLike]


@contextmanager
def as_bench_error() -> Iterator[None]:
    try:
        yield
    except DeviceError as error:
        raise BenchError(str(error)) from error


def shape_of(bench: AnyBench, shape: Shape | int | None) -> Shape:
    """As given; or that of a `Bench`, and 32 x 32 for a function."""
    usual = bench.shape if isinstance(bench, Bench) else (32, 32)
    return checked_shape(usual if shape is None else shape)


def first_and_second(readings: Array, has_second: bool) -> Array:
    """(2, count): the first detector's readings, or the channels' sum; and a second's or NaN."""
    columns = readings.reshape(len(readings), -1).T
    if has_second and len(columns) != 2:
        raise BenchError(f"the bench gives {len(columns)} readings a frame; leave `second` out")
    return columns if has_second else np.array([columns.sum(axis=0), np.nan * columns[0]])


class FunctionBench(Bench):
    """A function from bool frames to readings."""

    name = "function"

    def __init__(self, function: Callable[[Array], Any], shape: Shape) -> None:
        self._function, self.shape = function, shape

    def read(self, packed: Array) -> Array:
        return self._function(unpack(packed, self.shape[1]))

    def describe(self) -> dict[str, Any]:
        return {"kind": "function"}


class CheckedBench:
    """`batch` is the most frames to read at a time; by default the bench's own choice, or else as
    many as take about a second."""

    def __init__(self, bench: AnyBench, shape: Shape, batch: int | None = None) -> None:
        if not callable(bench):
            raise InputError(f"a bench must be callable, not {bench!r:.40}; see spcam.open_bench")
        self.bench = bench if isinstance(bench, Bench) else FunctionBench(bench, shape)
        if self.bench.shape != shape:
            raise InputError(
                f"the bench shows {self.bench.shape} but the plan is {shape}; match them"
            )
        self._is_timed = batch is None and not self.bench.batch
        if batch is None:
            pixels = 2**28 if self.bench is bench else 2**25  # a function gets a byte for each
            batch = self.bench.batch or min(1024, pixels // (shape[0] * shape[1]))
        self._most = whole("the batch size", batch, 1)
        self.batch = min(_FIRST_BATCH, self._most) if self._is_timed else self._most
        self._quickest = math.inf
        self.about = {**self.bench.describe(), **self.bench.facts}
        self.channels: tuple[int, ...] | None = None

    @contextmanager
    def parking(self) -> Iterator[None]:
        try:
            with as_bench_error():
                yield
        finally:
            with suppress(DeviceError):
                self.bench.park()

    def _resize(self, count: int, seconds: float) -> None:
        """A batch is what an interruption loses, so it should take about a second. But a bench that
        spends its time on each call, as on an upload, must not be called for ever fewer frames."""
        if count < self.batch:
            return
        self._quickest = min(self._quickest, seconds)
        allowed = max(_BATCH_S, 3 * self._quickest) / max(seconds, 1e-6)
        self.batch = max(
            min(int(count * min(allowed, 8)), self._most), min(_FIRST_BATCH, self._most)
        )

    def read(self, frames: Array) -> Array:
        """Readings for some packed frames."""
        start = time.perf_counter()
        answer = self.bench.read(frames)
        if self._is_timed:
            self._resize(len(frames), time.perf_counter() - start)
        readings = as_readings(answer)
        if readings is None or len(readings) != len(frames):
            got = f"{len(readings)} readings" if readings is not None else f"{answer!r:.40}"
            raise BenchError(
                f"the bench answered {len(frames)} frames with {' '.join(got.split())}; "
                "return real numbers, of shape (count,) or (count, channels)"
            )
        if self.channels not in (None, readings.shape[1:]):
            raise BenchError("the bench changed its number of channels; keep it for a whole run")
        self.channels = readings.shape[1:]
        return readings
