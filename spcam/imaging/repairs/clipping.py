"""A detector that clips. In a pair, the complement says what a clipped reading was."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, leaving_out
from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import finite, ranked
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.findings import Finding

_FEWEST_CLIPPED = 6  # fewer equal readings may be chance
_HEAP = 4  # times as many readings as any value near it has: so many are at a detector's limit
_ADVICE = "lower the light or the gain"


def _at_limit(timeline: Timeline, readings: Array) -> Array:
    """Whether each reading is an extreme value that far more rows share than any near it."""
    rows, is_clipped = finite(readings[timeline.measuring]), np.zeros(len(readings), bool)
    for sign in (1, -1) if len(rows) else ():
        limit = sign * np.nanmax(sign * readings)
        if (heap := np.count_nonzero(rows == limit)) < _FEWEST_CLIPPED:
            continue
        values, counts = np.unique(-sign * rows, return_counts=True)
        # A few points give few values, of which the extremes are all-on and all-off; and dark
        # frames that were read out of place are a heap too, but far from all others.
        if len(values) <= 6 or limit in readings[timeline.where(Role.DARK)]:
            continue
        is_near = sign > 0 or values[1] - values[0] < 0.3 * (ranked(-sign * rows) - values[0])
        evens = timeline.where(Role.EVEN)
        all_on = readings[evens] + readings[evens + 1] - readings[timeline.groups]
        is_all_on = np.isclose(all_on, limit, 1e-9, 0).any()
        if heap >= _FEWEST_CLIPPED + _HEAP * counts[1:6].max() and is_near and not is_all_on:
            is_clipped |= readings == limit
    return is_clipped


def _clipped(now: Calibration) -> tuple[Array, Array, Finding | None]:
    """The readings (frames, channels), which of them are clipped, and the fault if any is. A
    raster's plain areas rightly read alike."""
    own, columns = now.observation, now.observation.columns
    readings = own.in_frames(own.stream[:, columns])
    if now.model is None or not (now.patterns.first.has_own_decoder or now.patterns.balanced.any()):
        return readings, readings, None
    is_clipped = np.column_stack([_at_limit(now.timeline, column) for column in readings.T])
    if not len(frames := np.flatnonzero(is_clipped.any(axis=1))):
        return readings, is_clipped, None
    words = f"{len(frames):,} readings from frame {own.numbers[frames[0]]} on are at its limit"
    fault = own.finding("clipped", f"the detector clips: {words}", frames)
    channels = columns[is_clipped.any(axis=0)].tolist() if own.origin.axes.channels else []
    return readings, is_clipped, replace(fault, channels=tuple(channels))


def from_complements(now: Calibration) -> Iterator[Proposal]:
    if not (now.timeline.is_paired and (found := _clipped(now))[2]):
        return
    own, pairs, stream = now.observation, now.timeline.pairs, now.observation.stream.copy()
    for column, readings, at_limit in zip(own.columns, found[0].T, found[1].T, strict=True):
        sums = readings[pairs] + readings[pairs + 1]
        is_whole = ~(at_limit[pairs] | at_limit[pairs + 1]) & np.isfinite(sums)
        if is_whole.mean() > 0.3:
            sums = np.interp(pairs, pairs[is_whole], sums[is_whole])
            for one, other in ((pairs, pairs + 1), (pairs + 1, pairs)):
                alone = at_limit[one] & ~at_limit[other]
                stream[own.places[one[alone]], column] = (sums - readings[other])[alone]
    remedy = "their complements stand in for them"
    yield Proposal(replace(own, stream=stream), leaving_out, found[2], remedy, _ADVICE)


def clipped(now: Calibration) -> Iterator[Finding]:
    if fault := _clipped(now)[2]:
        yield replace(fault, message=f"{fault.message}; {_ADVICE}")
