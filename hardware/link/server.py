"""The device's end of the protocol, for any bench."""

import time
import zlib
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress

import numpy as np

from spcam.hardware.bench import Bench
from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import Array, Shape
from spcam.hardware.link import messages
from spcam.hardware.link.messages import Flag, Identity, Refusal
from spcam.hardware.link.responder import Refused, Responder

_MOST_FRAMES, _MOST_BYTES = 1024, 2**24
_IDLE_S = 20  # of silence, after which the computer is taken to have died


class Server(Responder):
    """The bench is opened for the size of the frames that come, and closed when they stop.

    It runs on the `worker`, one other thread, so that requests are answered while frames are shown.
    """

    def __init__(
        self,
        open_bench: Callable[[Shape], Bench],
        name: str,
        buffer: int = 4096,
        worker: Executor | None = None,
        channels: int = 1,
    ) -> None:
        sizes = buffer, _MOST_FRAMES, _MOST_BYTES, channels, 8
        self.identity = Identity(messages.VERSION, messages.SHOWS_FRAMES, *sizes, name)
        self._open, self._worker = open_bench, worker or ThreadPoolExecutor(1)
        self._bench: Bench | None = None
        self._job: Future[None] | None = None
        self._done: list[tuple[int, Array, Array]] = []
        self._frames, self._shape, self._heard = np.zeros(0, np.uint8), (0, 0), time.perf_counter()
        super().__init__()

    def receive(self, data: bytes) -> bytes:
        """Call this with no data, too, now and then: it parks a bench that has been left."""
        if data:
            self._heard = time.perf_counter()
        elif time.perf_counter() - self._heard > _IDLE_S:
            self._heard = np.inf
            self._worker.submit(self._release)
        return super().receive(data)

    def on_load(self, payload: bytes) -> None:
        batch, count, height, width = messages.LOAD.unpack(payload)
        size = count * height * -(-width // 8)
        if not (0 < size <= _MOST_BYTES and count <= _MOST_FRAMES):
            raise Refused(Refusal.BAD_REQUEST, "the batch is empty or too large")
        if batch != self._batch:
            self._abandon()
            self._batch, self._count, self._shape = batch, count, (height, width)
            self._frames = np.zeros(size, np.uint8)

    def on_upload(self, payload: bytes) -> None:
        batch, offset = messages.UPLOAD.unpack_from(payload)
        self._check(batch)
        data = np.frombuffer(payload, np.uint8, offset=messages.UPLOAD.size)
        if offset + len(data) > len(self._frames):
            raise Refused(Refusal.BAD_REQUEST, "the upload runs past the batch")
        self._frames[offset : offset + len(data)] = data

    def on_run(self, payload: bytes) -> None:
        batch, checksum = messages.RUN.unpack(payload)
        self._check(batch)
        if zlib.crc32(self._frames.data) != checksum:
            raise Refused(Refusal.NO_SUCH_BATCH)
        if self._job is None:
            frames = self._frames.reshape(self._count, self._shape[0], -1)
            self._job = self._worker.submit(self._show, batch, frames, self._shape)
            wait([self._job], timeout=0.05)

    def on_stop(self, payload: bytes) -> None:
        self._abandon()
        wait([self._worker.submit(self._release)], timeout=0.05)

    def close(self) -> None:
        self._abandon()
        self._worker.submit(self._release)
        self._worker.shutdown()

    def _abandon(self) -> None:
        self._batch, self._job = -1, None
        self._records = self._records[:0]

    def _status(self) -> tuple[int, float]:
        if self._job and self._job.done() and (error := self._job.exception()):
            raise DeviceError(str(error) or repr(error))
        while self._done:
            batch, values, flags = self._done.pop(0)
            if batch == self._batch:
                self._store(values, flags)
        bench = self._bench
        return len(self._records), (bench.full_scale if bench else None) or 0.0

    def _show(self, batch: int, frames: Array, shape: Shape) -> None:
        try:
            if self._bench is None or self._bench.shape != shape:
                self._release()
                self._bench = self._open(shape)
            bench, size = self._bench, self._bench.batch or len(frames)
            for start in range(0, len(frames), size):
                if batch != self._batch:
                    return
                clipped, values = (
                    bench.clipped,
                    np.asarray(bench.read(frames[start : start + size]), float),
                )
                values = np.where(np.isfinite(values), values, np.nan).reshape(len(values), -1)
                if values.shape[1] != self.identity.channels:
                    raise DeviceError("the bench changed its number of channels; serve it again")
                bad = Flag.CLIPPED if bench.clipped > clipped else Flag.FAILED
                flags = np.where(np.isnan(values).any(axis=1), bad, Flag.GOOD)
                self._done.append((batch, values, flags))
        except BaseException:
            self._release()
            raise

    def _release(self) -> None:
        bench, self._bench = self._bench, None
        if bench:
            with suppress(DeviceError):
                bench.close()
