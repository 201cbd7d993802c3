"""What a user says of a file of readings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers, read_numbers
from spcam.io.traces import from_trace, one_column
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding, note
from spcam.recordings.patterns import Family
from spcam.recordings.recording import Details, Recording

#: Readings too many, which may have been doubled on the way.
EXTRA = 4


@dataclass(frozen=True)
class Request:
    """The checked arguments of `load_recording`, but for the patterns."""

    source: Any
    order: Any = None
    pairing: str | None = None
    delay: int = 0
    invert: bool = False
    column: int | str | None = None
    variable: str | None = None
    trace: bool = False
    trigger: int | str | None = None
    noise: float | None = None
    levels: int | None = None
    phases: tuple[float, ...] | None = None
    spectra: bool = False
    dtype: Any = None
    pictures: int | None = None

    def numbers(
        self, counts: list[int], may_be_complex: bool = False, as_stored: bool = False
    ) -> Numbers:
        if isinstance(self.source, Numbers):  # a search reads its file once
            if np.iscomplexobj(self.source.values) and not may_be_complex:
                raise InputError("these patterns have real readings")
            return self.source
        found = read_numbers(
            self.source,
            None if self.trace else counts,
            self.variable,
            dtype=self.dtype,
            may_be_complex=may_be_complex and not self.trace,
            as_stored=as_stored,
            spectra=self.spectra,
        )
        shape = found.values.shape
        if len(shape) == 2 and shape[0] == self.pictures != shape[1] and self.column is None:
            return found.transposed()  # each row is a picture
        return found

    def columns(self, found: Numbers) -> Numbers:
        if found.values.ndim != 2 or (self.spectra and not found.is_text and self.column is None):
            return found
        return found.in_frame_order().chosen(self.column)

    def recording(self, family: Family, readings: Array, pairing: str, **more: Any) -> Recording:
        if self.pictures and more.get("is_spectra"):
            raise InputError("spectra cannot be cut into a film; leave `pictures` out")
        details = Details(family, self.noise, self.levels, **more)
        return Recording(family.shape, readings, pairing, self.delay, self.invert, details)

    def is_spectra(self, found: Numbers) -> bool:
        """Whether the last axis is of wavelengths."""
        return not self.trace and (self.spectra or (found.is_spectra and self.column is None))

    def bands(self, found: Numbers) -> tuple[Array, Numbers]:
        """The numbers of each wavelength, or all as one; and their columns."""
        if not self.is_spectra(found):
            return found.values[None], found
        used = self.columns(found)
        return np.moveaxis(used.values, -1, 0), used

    def steps(self, found: Numbers, counts: list[int]) -> tuple[Array, Numbers]:
        """For each band, phase-stepped readings: one series, or a column for each phase. And the
        file's columns."""
        if self.is_spectra(found) and found.values.ndim <= 3:
            return self.bands(found)
        readings, used = self._steps(found, counts)
        return readings[None], used

    def _steps(self, found: Numbers, counts: list[int]) -> tuple[Array, Numbers]:
        if self.trace:
            return from_trace(found, self.column, self.trigger, counts)
        used = self.columns(found)
        if used.values.ndim != 2:
            raise InputError(
                f"{found.path} has shape {found.values.shape}, which is no list of readings; "
                "check `size`"
            )
        if used.values.shape[1] > len(used.values):
            return used.values.T, used
        is_stepped = used.values.shape[1] in ((len(self.phases),) if self.phases else (3, 4))
        return used.values if is_stepped else one_column(used), used


def liveliest(readings: Array) -> int:
    """The first picture, unless it is all but dark."""
    swings = np.nan_to_num(readings).reshape(len(readings), -1).std(axis=1)
    return int(np.argmax(swings > 0.3 * swings.max()))


def leading(readings: Array, is_spectra: bool) -> Array:
    """The row by which the layout of all is judged: the bands' sum, or a lively picture."""
    if not is_spectra:
        return readings[liveliest(readings)]
    return np.where(np.isnan(readings).all(axis=0), np.nan, np.nansum(readings, axis=0))


def remarks(used: Numbers, found: Numbers) -> tuple[Finding, ...]:
    return tuple(note("columns", words) for words in used.remark(found))
