"""Readings on a timeline, with named axes: the one form that runs and recordings both take."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import INSTANT, BenchModel, Response
from spcam.recon.calibration.robust import converter_step, ranked
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.findings import Finding
from spcam.recon.patterns import Patterns, PatternSets

_ROUNDING = 1e-7  # of the largest readings: digits below this tell nothing


@dataclass(frozen=True)
class Axes:
    """The axes of the image: picture, row, column and channel. None is an axis that it lacks."""

    pictures: int | None
    shape: Shape
    channels: int | None
    #: Whether the pictures are cut from one stream of frames, and are not each a full set.
    is_continuous: bool = False
    #: Whether the image is a complex field. Each channel is then read as its two parts in turn.
    is_complex: bool = False

    @property
    def image_shape(self) -> tuple[int, ...]:
        return tuple(size for size in (self.pictures, *self.shape, self.channels) if size)

    def image_of(self, values: Array) -> Array:
        """From real values (pictures, height, width, channels) to the image that a user gets."""
        values = values[..., ::2] + 1j * values[..., 1::2] if self.is_complex else values
        return values.reshape(self.image_shape)

    def values_of(self, image: Array) -> Array:
        """The inverse of `image_of`."""
        image = np.stack([np.real(image), np.imag(image)], axis=-1) if self.is_complex else image
        return np.reshape(image, (self.pictures or 1, *self.shape, -1))


class Origin(ABC):
    """A run or a recording. It gives observations, and answers all that depends on which it is."""

    axes: Axes
    #: The advice for a picture that is negative. None if a repair may turn its sign.
    sign_advice: str | None = None
    #: Whether the user said that the mirrors are inverted.
    is_inverted = False
    #: Whether only the picture can show that the readings are late. In a run the references do.
    may_be_delayed = False
    #: For each of two detectors, its median reading in the first picture.
    first_levels: Sequence[float] = ()

    @abstractmethod
    def observe(self, window: range, delay: int = 0) -> "Observation":
        """The readings of these pictures, with reading k + delay given to frame k."""

    def delay_advice(self, delay: int) -> str:
        """The argument by which a user would say so."""
        return ""

    def with_other_pairings(self, window: range) -> Iterator[tuple[str, str, "Observation"]]:
        """For each other way to pair the readings: the reason, the arguments and the result."""
        return iter(())

    def as_values(self, patterns: Patterns, measured: Measurements, unit: float) -> Measurements:
        """One picture's measurements in the convention of its patterns, with their total."""
        return measured

    def completed(self, patterns: Patterns, measured: Measurements, quick: bool) -> Measurements:
        """The same with an offset and a noise, where no references have shown them."""
        return measured if np.isfinite(measured.noise) else replace(measured, noise=0, dark_noise=0)

    def noise_of(self, measured: Measurements) -> float:
        """The standard deviation that `Result.noise` states."""
        return measured.noise


@dataclass(frozen=True, eq=False)
class Observation:
    """A window of pictures. A still picture is a window of one, and a grey one has one channel."""

    origin: Origin
    #: The numbers of the pictures.
    window: range
    patterns: PatternSets
    timeline: Timeline
    #: (readings, columns), as they were taken. A column is a channel, or a second detector.
    stream: Array
    #: For each frame of the timeline, the index of its reading in the stream, or -1 for none.
    places: Array
    #: For each frame, the number by which a person knows it.
    numbers: Array
    #: The weight of each column in the `series`. They choose a channel, a detector and the sign.
    weights: Array
    #: What was found as the readings were opened.
    findings: tuple[Finding, ...] = ()
    #: The kind of the second detector, while it is sound.
    second: str | None = None
    #: By how many frames the last readings are late.
    delay: int = 0

    #: The finding of each repair that was made, by its topic. The next fields hold the repairs.
    repairs: Mapping[object, Finding] = field(default_factory=dict)
    response: Response = INSTANT
    #: The indices in the stream of the readings that are left out as outliers.
    outliers: tuple[int, ...] = ()
    #: Those breaks of the timeline that are steps of the light, and no restarts.
    steps: tuple[int, ...] = ()
    #: What is added to each reading of the first detector, for the lamp that the second shows.
    correction: Array | None = None
    #: Whether the bench model follows the lamp from one reading to the next.
    follows_lamp: bool = False

    #: Whether nothing is estimated that the linear picture can do without.
    is_plain: bool = False
    #: Whether other orders and pairings are tried. Once in a film is enough.
    tries_options: bool = True
    #: The patterns' edge shares, and what the light of a first picture adds to them.
    lit_edges: Array | None = None
    #: A model of earlier readings. If it is given, only the level of the light is fitted anew.
    bench: BenchModel | None = None
    #: Readings are divided by this, which keeps squares of picowatts and of counts within range.
    unit: float = 0.0

    def __post_init__(self) -> None:
        if not self.unit:
            sizes = np.abs(self.stream[:, self.columns])
            unit = np.nan_to_num(ranked(sizes, 0.9)) or np.nanmax(sizes, initial=0)
            object.__setattr__(self, "unit", float(unit or 1))

    @property
    def columns(self) -> Array:
        """Those that have a weight."""
        return np.flatnonzero(self.weights)

    @cached_property
    def mixed_stream(self) -> Array:
        """The weighted sum of the stream's columns, in the `unit`."""
        return self.stream[:, self.columns] @ (self.weights[self.columns] / self.unit)

    def in_frames(self, values: Array) -> Array:
        """From values in the order of the stream to those of the frames, without the outliers."""
        is_outlier = np.isin(self.places, self.outliers) if self.outliers else False
        return taken_at(values, np.where(is_outlier, -1, self.places))

    @cached_property
    def series(self) -> Array:
        """For each frame, the reading that the bench model is to explain."""
        added = 0 if self.correction is None else self.correction * self.weights.sum()
        return self.in_frames(self.mixed_stream + added)

    @cached_property
    def second_series(self) -> Array:
        """For each frame, the second detector's reading."""
        return self.in_frames(self.stream[:, 1 - self.columns[0]] / self.unit)

    @cached_property
    def resolution(self) -> float:
        """The standard deviation below which the readings tell nothing, in the `unit`."""
        return max(converter_step(self.mixed_stream) / 12**0.5, _ROUNDING)

    @property
    def least(self) -> float:
        """The same, once the detector's response is undone."""
        return self.resolution * self.response.gain

    def mixture(self, weights: Array) -> Self:
        """The observation of a weighted sum of the channels."""
        return replace(self, weights=self.weights * weights)

    def without(self, frames: Array) -> Self:
        places = self.places.copy()
        places[frames] = -1
        return replace(self, places=places)

    def shifted(self, shifts: Array) -> Self:
        """Give each frame the reading of the frame that is so many later."""
        places = taken_at(self.places.astype(float), np.arange(len(shifts)) + shifts)
        places = np.nan_to_num(places, nan=-1).astype(int)
        return replace(self, places=places, delay=self.delay + int(shifts[-1]))

    def read_as(self, other: "Observation") -> "Observation":
        """The `other` way to read the same readings, with these weights and these settings."""
        kept = "weights", "findings", "unit", "is_plain", "tries_options", "lit_edges"
        return replace(other, **{name: getattr(self, name) for name in kept})

    @property
    def lasting_repairs(self) -> dict[object, Finding]:
        """Those that hold for all later readings too."""
        lasting = "delay", "slip", "response", "inverted", "second", "options"
        return {topic: each for topic, each in self.repairs.items() if each.kind in lasting}

    def continuing(self, earlier: "Observation") -> "Observation":
        """This window with those repairs of an `earlier` one that last."""
        own = self.origin.observe(self.window, earlier.delay) if earlier.delay else self
        return replace(
            self.read_as(own),
            weights=earlier.weights,
            response=earlier.response,
            second=earlier.second,
            repairs=earlier.lasting_repairs,
        )

    def finding(
        self, kind: str, words: str, frames: Sequence[int] | Array = (), is_warning: bool = True
    ) -> Finding:
        """A finding about these frames of the timeline, and about their pictures."""
        frames = np.asarray(frames, int)
        pictures = np.unique(self.timeline.pictures[frames]) + self.window.start
        return Finding(kind, words, is_warning, self.frame_numbers(frames), (*pictures.tolist(),))

    def frame_numbers(self, frames: Array) -> tuple[int, ...]:
        return tuple(np.unique(self.numbers[frames]).tolist())
