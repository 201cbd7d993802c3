"""A detector that clips. In a pair, the complement says what a clipped reading was."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import finite, ranked
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.findings import Finding

_FEWEST, _HEAP = 6, 4
_REMEDY = "lower the light or the gain"


def _at_limit(timeline: Timeline, readings: Array) -> Array:
    """Whether each reading is an extreme value that far more rows share than any near it."""
    rows, is_clipped = finite(readings[timeline.measuring]), np.zeros(len(readings), bool)
    for sign in (1, -1) if len(rows) else ():
        limit = sign * np.nanmax(sign * readings)
        if (heap := np.count_nonzero(rows == limit)) < _FEWEST:
            continue
        values, counts = np.unique(-sign * rows, return_counts=True)
        # A few points give few values, of which the extremes are all-on and all-off; and dark
        # frames that were read out of place are a heap too, but far from all others.
        if len(values) <= _FEWEST or limit in readings[timeline.where(Role.DARK)]:
            continue
        is_near = sign > 0 or values[1] - values[0] < 0.3 * (ranked(-sign * rows) - values[0])
        evens = timeline.where(Role.EVEN)
        all_on = readings[evens] + readings[evens + 1] - readings[timeline.groups]
        is_all_on = np.isclose(all_on, limit, 1e-9, 0).any()
        if heap >= _FEWEST + _HEAP * counts[1:_FEWEST].max() and is_near and not is_all_on:
            is_clipped |= readings == limit
    return is_clipped


def _clipped(now: Calibrated) -> Array:
    """(frames, channels). A raster's plain areas rightly read alike."""
    readings, patterns = now.observation.readings, now.patterns
    if now.model is None or not (patterns.has_own_decoder or patterns.balanced.any()):
        return np.zeros(readings.shape, bool)
    return np.column_stack([_at_limit(now.timeline, column) for column in readings.T])


def _fault(now: Calibrated, clipped: Array) -> tuple[str, tuple[int, ...]]:
    frames = now.observation.frame_numbers(np.nonzero(clipped)[0])
    words = f"{len(frames):,} readings from frame {frames[0]} on are at its limit"
    return f"the detector clips: {words}", frames


def heaped(now: Calibrated) -> float:
    return 4.0 * _clipped(now).sum() if now.timeline.is_paired else 0.0


def from_complements(now: Calibrated) -> Iterator[Proposal]:
    observation, pairs, clipped = now.observation, now.timeline.pairs, _clipped(now)
    stream = observation.stream.copy()
    for channel, (column, at_limit) in enumerate(
        zip(observation.readings.T, clipped.T, strict=True)
    ):
        sums = column[pairs] + column[pairs + 1]
        is_whole = ~(at_limit[pairs] | at_limit[pairs + 1]) & np.isfinite(sums)
        if is_whole.mean() > 0.3:
            sums = np.interp(pairs, pairs[is_whole], sums[is_whole])
            for own, other in ((pairs, pairs + 1), (pairs + 1, pairs)):
                alone = at_limit[own] & ~at_limit[other]
                stream[observation.places[own[alone]], channel] = (sums - column[other])[alone]
    fault, frames = _fault(now, clipped)
    remedy = f"their complements stand in for them; {_REMEDY}"
    observation = replace(observation, stream=stream)
    yield Proposal(observation, Effect.LEAVES_OUT, "clipped", fault, remedy, True, frames)


def unrepaired(now: Calibrated) -> Iterator[Finding]:
    if (clipped := _clipped(now)).any():
        fault, frames = _fault(now, clipped)
        yield Finding("clipped", f"{fault}; {_REMEDY}", frames=frames)
