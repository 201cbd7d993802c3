"""Test patterns, with a meter of what the detector sees: for aiming, focusing and the gain."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count as forever

import numpy as np

from spcam.capture.aiming_patterns import pattern_frame
from spcam.capture.checked import AnyBench, CheckedBench, first_and_second, shape_of
from spcam.hardware.frames import pack
from spcam.hardware.paired import PairedBench
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.robust import finite
from spcam.recon.checks import real, whole

_READINGS, _SKIPPED = 12, 4  # of each frame; the first may still be of the frame before


@dataclass(frozen=True)
class Alignment:
    """One look at the meter of `align`. NaN is what could not be measured.

    Attributes
    ----------
    level : float
        The mean reading while the pattern is shown.
    noise : float
        The standard deviation of one such reading.
    other : float
        The mean reading with the complement, if the pattern blinks.
    clipped : bool
        Whether any reading was out of the detector's range.
    second : Alignment or None
        The same for a second detector.
    """

    level: float
    noise: float
    other: float
    clipped: bool
    second: "Alignment | None" = None

    @property
    def contrast(self) -> float:
        """The difference between the pattern and its complement, over their sum."""
        return (self.level - self.other) / (abs(self.level) + abs(self.other) or np.nan)


def _mean_and_deviation(readings: Array) -> tuple[float, float]:
    known = finite(readings)
    return (float(known.mean()), float(known.std(ddof=1))) if len(known) > 1 else (np.nan, np.nan)


def _watched(checked: CheckedBench, frame: Array, seconds: float, has_second: bool) -> Array:
    """(2, count): each detector's readings over at least so long."""
    bench, readings, end = checked.bench, list[Array](), time.monotonic() + seconds
    while not readings or time.monotonic() < end:
        if isinstance(bench, PairedBench):  # whose sequences would flicker between uploads
            some = bench.watch(frame, _READINGS - _SKIPPED)
        else:
            frames, size = np.repeat(frame[None], _READINGS, axis=0), bench.batch or _READINGS
            some = np.concatenate(
                [checked.read(frames[at : at + size]) for at in range(0, _READINGS, size)]
            )[_SKIPPED:]
        readings.append(first_and_second(some, has_second))
        time.sleep(min(max(end - time.monotonic(), 0), 0.01))
    return np.hstack(readings)


def align(
    bench: AnyBench,
    pattern: str = "on",
    *,
    blink: bool = True,
    seconds: float = 0.25,
    count: int | None = None,
    shape: Shape | int | None = None,
    second: bool = False,
) -> Iterator[Alignment]:
    """Show a test pattern, and yield what the detector reads, again and again.

    Parameters
    ----------
    bench : Bench or callable
        As for `acquire`. It is parked when the loop ends.
    pattern : str, default "on"
        "on", "off", "left", "top", "spot", "cross", "stripes" or "chequer".
    blink : bool, default True
        Show the pattern and its complement in turn. If not, it is steady.
    seconds : float, default 0.25
        How long each is shown at least.
    count : int, optional
        How often to yield; by default there is no end.
    shape : int or (int, int), optional
        Of the frames. By default that of a `Bench`, and 32 x 32 for a function.
    second : bool, default False
        Its two channels are a first and a second detector. A bench file says so itself.

    Yields
    ------
    Alignment
        One look at the meter.

    Examples
    --------
    >>> next(align(lambda frames: 1 + frames.mean(axis=(1, 2)), seconds=0)).level
    2.0
    """
    checked = CheckedBench(bench, shape_of(bench, shape))
    frame, seconds = (
        pattern_frame(pattern, checked.bench.shape),
        real("`seconds`", seconds, -1e-9, 3600),
    )
    second = bool(second) or checked.bench.has_second
    with checked.parking():
        for _ in forever() if count is None else range(whole("`count`", count, 1)):
            clipped = checked.bench.clipped
            shown = _watched(checked, pack(frame), seconds, second)
            others = _watched(checked, pack(~frame), seconds, second) if blink else shown[:, :0]
            first, beside = (
                Alignment(
                    *_mean_and_deviation(own),
                    _mean_and_deviation(other)[0],
                    checked.bench.clipped > clipped
                    and bool(np.isnan([*own, *other]).any() or not second),
                )
                for own, other in zip(shown, others, strict=True)
            )
            yield replace(first, second=beside) if second else first
