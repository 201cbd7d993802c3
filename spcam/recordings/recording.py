"""Readings that were taken with other patterns than spcam's."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.findings import Finding
from spcam.recordings import pairing as pairings
from spcam.recordings.pairing import Pairs
from spcam.recordings.patterns import Family


@dataclass(frozen=True, eq=False)
class Details:
    """The inside of a recording."""

    patterns: Family
    #: As the user gave them.
    noise: float | None = None
    levels: int | None = None
    #: What was found as the file was read.
    findings: tuple[Finding, ...] = ()
    #: The readings, if their layout is not one that `pairing.pairs` takes.
    pairs: Pairs | None = None
    #: A complex field's value for each pattern, (pictures, patterns).
    complex_values: Array | None = None
    #: Whether the rows of readings are the wavelengths of one picture.
    is_spectra: bool = False
    wavelengths_nm: tuple[float, ...] | None = None
    #: Whether they are pieces of one stream, whose patterns go on from each to the next.
    is_stream: bool = False
    #: Those that were inferred.
    options: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class Recording:
    """Readings that were taken with other patterns than spcam's. `load_recording` makes one.

    Attributes
    ----------
    shape : (int, int)
        Height and width of a picture.
    readings : numpy.ndarray
        One row for each picture or wavelength: the readings as shown, or as found in a trace.
    pairing : str
        As given to `load_recording`, or as inferred.
    delay : int
        Reading k + delay belongs to pattern k.
    invert : bool
        Whether pattern value 0 is the bright state.
    """

    shape: Shape
    readings: Array = field(repr=False)
    pairing: str
    delay: int
    invert: bool
    _details: Details = field(repr=False)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `load_recording` that were inferred, by which it can be opened again."""
        return dict(self._details.options)

    @property
    def is_video(self) -> bool:
        """Whether it has more than one picture."""
        return len(self.readings) > 1 and not self._details.is_spectra

    @property
    def values(self) -> Array:
        """(pictures, patterns): each pattern's reading, less its complement's if it has one."""
        count = self._details.patterns.rows
        if self._details.complex_values is not None:
            return self._details.complex_values
        if self._details.pairs:
            return self._details.pairs.values(count)
        values = np.full((len(self.readings), count), np.nan)
        for row, readings in zip(values, self.readings, strict=True):
            if self.pairing in pairings.IN_PAIRS:
                found = np.subtract(*pairings.pairs(readings, self.pairing, self.delay, count))
            else:
                found = pairings.shifted(readings, self.delay)[:count]
            row[: len(found)] = found
        return values


def details_of(recording: Recording) -> Details:
    return recording._details


def with_details(recording: Recording, **changes: Any) -> Recording:
    return replace(recording, _details=replace(recording._details, **changes))


def is_field(source: object) -> bool:
    """Whether this is a recording whose picture is complex."""
    return isinstance(source, Recording) and source._details.complex_values is not None
