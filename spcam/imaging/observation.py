"""The readings of one picture on their timeline: the one form that all checks take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spcam.errors import InputError
from spcam.plans.plan import sequence_of
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.flicker import is_coloured
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import INSTANT, Response
from spcam.recon.calibration.robust import converter_step, ranked
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.findings import Finding, missing_readings, note
from spcam.recon.patterns import Patterns
from spcam.runs.run import Run, spared_frames

_POINTS = 6
_FINEST = 1e-7  # of the largest readings: digits below this are rounding


@dataclass(frozen=True)
class Origin:
    """What the readings' source leaves open. A plan, as here, leaves nothing but their sign."""

    #: True if the user said that the mirrors are inverted; False if the sign is to be left alone.
    inverted: bool | None = None
    #: False if the channels are the parts of a complex field, which may have either sign.
    is_light: bool = True
    #: Whether other options are tried. In a video one picture does that for all.
    leads: bool = True

    def with_other_delays(self) -> Iterator[tuple[int, str, "Observation"]]:
        """By how much later each reads, the argument that says so, and the observation."""
        return iter(())

    def with_other_pairings(self) -> Iterator[tuple[str, str, "Observation"]]:
        """A reason for each, the arguments, and the observation."""
        return iter(())

    def as_values(self, patterns: Patterns, measured: Measurements, unit: float) -> Measurements:
        """In the patterns' own convention, with their total."""
        return measured

    def completed(self, patterns: Patterns, measured: Measurements, plain: bool) -> Measurements:
        """With the offset and the noise, where no references showed them."""
        return measured if np.isfinite(measured.noise) else replace(measured, noise=0, dark_noise=0)


@dataclass(frozen=True, eq=False)
class Observation:
    patterns: Patterns
    timeline: Timeline
    #: (readings, channels), as they were taken.
    stream: Array
    #: For each frame of the timeline: its reading in the stream, or -1 for none; and the number by
    #: which a person knows it.
    places: Array
    numbers: Array
    origin: Origin
    findings: tuple[Finding, ...] = ()
    response: Response = INSTANT
    #: The frames whose readings were left out as outliers.
    outliers: tuple[int, ...] = ()
    #: Whether nothing is estimated that the linear picture can do without.
    is_plain: bool = False
    #: Whether the lamp has fast changes, which the bench model is to follow.
    flickers: bool = False
    #: Readings are divided by this, which keeps squares of picowatts and of counts within range.
    unit: float = 0.0

    def __post_init__(self) -> None:
        if not self.unit:
            sizes = np.abs(self.stream)
            unit = np.nan_to_num(ranked(sizes, 0.9)) or np.nanmax(sizes, initial=0)
            object.__setattr__(self, "unit", float(unit or 1))

    @cached_property
    def readings(self) -> Array:
        """(frames, channels)."""
        return taken_at(self.stream, self.places)

    @cached_property
    def series(self) -> Array:
        """The sum of the channels for each frame, in the `unit`."""
        return self.readings.sum(axis=1) / self.unit

    def mixed(self, weights: Array) -> Array:
        """The same for a mixture of the channels. Those without weight may be missing."""
        return self.readings[:, weights != 0] @ (weights[weights != 0] / self.unit)

    @cached_property
    def resolution(self) -> float:
        """The deviation below which the readings tell nothing, in the `unit`."""
        return max(converter_step(self.stream.sum(axis=1)) / self.unit / 12**0.5, _FINEST)

    @property
    def least(self) -> float:
        """The same, once the detector's response is undone."""
        return self.resolution * self.response.gain

    @property
    def time_order(self) -> Array:
        """The frames in the order of their readings. Only pairs that were turned are not."""
        known = np.flatnonzero(self.places >= 0)
        order = np.arange(len(self.places))
        order[known] = known[np.argsort(self.places[known], kind="stable")]
        return order

    @cached_property
    def has_white_signals(self) -> bool:
        """Whether any scene gives neighbouring frames unrelated signals. Random signs do; a user's
        masks are tried on a few points."""
        patterns, timeline = self.patterns, self.timeline
        if patterns.echoes > 2 or not (patterns.has_random_signs and patterns.balanced.all()):
            return False
        if len(timeline.groups) or not len(frames := timeline.singles):
            return bool(len(timeline.groups))
        for pixel in np.random.default_rng(0).integers(np.prod(patterns.shape), size=_POINTS):
            point = np.zeros(patterns.shape)
            point.flat[pixel] = 1
            values = patterns.signed_of(point)[timeline.rows[frames]]
            values = (values - values.mean()) * timeline.signs[frames]
            if not values.any() or is_coloured(frames, values / values.std()):
                return False
        return True

    def without(self, frames: Array) -> Self:
        places = self.places.copy()
        places[frames] = -1
        return replace(self, places=places)

    def shifted(self, shifts: Array) -> Self:
        """Each frame gets the reading of the one so many later."""
        places = taken_at(self.places.astype(float), np.arange(len(shifts)) + shifts)
        return replace(self, places=np.nan_to_num(places, nan=-1).astype(int))

    def frame_numbers(self, frames: Array) -> tuple[int, ...]:
        return tuple(np.unique(self.numbers[frames]).tolist())


def observe_run(run: Run, detector: int | None = None) -> Observation:
    """Of all channels, or of one `detector` of two. The references that were read at each restart
    take their place among the readings."""
    sequence = sequence_of(run.plan, run.choices)
    own = slice(None) if detector is None else slice(detector, detector + 1)
    plain, readings = sequence.timeline, run.readings.reshape(len(run.readings), -1)[:, own]
    gaps = np.flatnonzero(np.isnan(readings).any(axis=1))
    if np.isnan(readings).all(axis=0).any():
        raise InputError("the run has no usable readings; resume or repeat it")
    numbers, breaks = np.arange(len(plain)), []
    for restart in run.restarts:
        at, group = restart.frame + len(numbers) - len(plain), len(restart.references)
        numbers = np.insert(numbers, at, np.arange(group))
        readings = np.insert(readings, at, restart.references.reshape(group, -1)[:, own], axis=0)
        breaks.append(at)
    timeline = plain
    if breaks:
        timeline = Timeline(plain.roles[numbers], plain.rows[numbers], plain.row_count, (*breaks,))
    findings = []
    if (missing := len(gaps) - spared_frames(run)) > 0:
        findings.append(missing_readings(missing, run.plan.frame_count, gaps.tolist()))
    findings += [
        note("columns", words) for words in run.bench.get("notes", ()) if isinstance(words, str)
    ]
    scale = run.bench.get("scale")
    is_negative = isinstance(scale, float) and scale < 0  # a simulated bench that says so
    origin = Origin(True if run.bench.get("invert") else False if is_negative else None)
    places, readings = np.arange(len(timeline)), -readings if origin.inverted else readings
    return Observation(sequence.design, timeline, readings, places, numbers, origin, (*findings,))
