"""Open a recording: find its readings, and give each pattern its value."""

from dataclasses import replace
from typing import Any

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.io.traces import from_trace
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import whole
from spcam.recon.findings import note
from spcam.recordings import fields, fourier, streams
from spcam.recordings import pairing as pairings
from spcam.recordings.families import family_of, family_of_stream
from spcam.recordings.haar import HaarGrid
from spcam.recordings.inferring import inferred, one_for_each_pair, other_pairing
from spcam.recordings.own import Own
from spcam.recordings.pairing import FRAMES, Pairs
from spcam.recordings.patterns import Family, Spectrum
from spcam.recordings.recording import Recording, with_details
from spcam.recordings.request import EXTRA, Request, leading, remarks
from spcam.recordings.s_matrix import SMatrix
from spcam.recordings.series import as_spectra, from_columns
from spcam.recordings.transforms import FourierGrid

_UNMEASURED_ZEROS = 16  # so many zeros at the end are padding


def _as_sets(
    request: Request, found: Numbers, readings: Array, count: int, pairing: str
) -> tuple[Array, int]:
    """One row for each picture, where several are on end; and the delay that is left."""
    full, delay = count * FRAMES[pairing], request.delay
    taken = readings.shape[1] - max(delay, 0)
    if taken > full and len(readings) == 1 and taken % full == 0:
        series = pairings.shifted(readings[0], delay)[:taken]
        return series.reshape(-1, full, *readings.shape[2:]), 0
    if taken > full + min(EXTRA, full // 64) or taken < 2:
        raise InputError(
            f"{found.path} has {readings.shape[1]:,} readings{found.start}, but {count:,} patterns "
            f"with pairing {pairing} give {full:,}; check `size` and `pairing`, skip a lead-in "
            "with `delay`, or add `trace=True` for a raw time series"
        )
    return readings.copy(), delay


def _are_sets(request: Request, readings: Array, family: Family, pairing: str) -> bool:
    """Whether each of the pictures that the user asks for has one full set."""
    taken = len(readings) * (readings.shape[1] - max(request.delay, 0))
    full = (request.pictures or 1) * family.rows * FRAMES[pairing]
    return taken == full and request.pictures != 1 and not family.has_repeats


def _with_own_pairs(
    family: Family, named: str | None, pairing: str | None, series: Array
) -> tuple[Family, str | None]:
    """A list of + and − pictures may have a reading for each, or one difference for each pair."""
    if not isinstance(family, Own) or pairing == "single":
        return family, pairing
    is_short = len(series) <= family.rows // 2 + EXTRA
    has_differences = pairing == "differenced" or (not pairing and pairings.are_differences(series))
    if not (named or pairing not in (None, "differenced") or (is_short and has_differences)):
        return family, pairing
    layout = named or (pairing if pairing in ("interleaved", "halves") else None)
    if (paired := one_for_each_pair(family, layout)) is None:
        return family, pairing
    if pairing or (is_short and has_differences):
        return paired, pairing or "differenced"
    found = inferred(series, paired, 0) if paired.balanced.mean() > 0.5 else "single"
    return paired, found if found not in ("single", "differenced") else named


def _counts(request: Request, family: Family, named: str | None) -> list[int]:
    """The numbers of readings that would be no surprise."""
    may_list_pairs = isinstance(family, Own) and (named or request.pairing)
    sizes = {family.rows, family.rows // 2} if may_list_pairs else {family.rows}
    frames = [FRAMES[request.pairing]] if request.pairing else [1, 2]
    return [k * size + extra for size in sizes for k in frames for extra in {0, request.delay}]


def _without_padding(readings: Array) -> None:
    for row in readings:
        measured = np.flatnonzero(row)
        if len(measured) and len(row) - measured[-1] > _UNMEASURED_ZEROS:
            row[measured[-1] + 1 :] = np.nan


def _as_lit(recording: Recording) -> Recording:
    """An S-matrix's values are the light through its masks. With their complements, that is half of
    the difference and the sum."""
    values = recording.values
    is_paired = recording.pairing not in ("single", "differenced")
    if (
        not is_paired or abs(np.nanmean(values)) > abs(np.nanmean(recording.readings)) / 2
    ):  # or darks
        return recording
    lit = values / 2 + np.nanmean(recording.readings.reshape(len(values), -1), axis=1)[:, None]
    rows = np.arange(lit.shape[1])
    pairs = Pairs(np.stack([lit, 0 * lit], axis=-1), np.column_stack([rows, rows]), rows, False)
    return with_details(recording, pairs=pairs)


def _of_plain_readings(request: Request, family: Family, named: str | None) -> Recording:
    pairing, counts = request.pairing, _counts(request, family, named)
    used = found = request.numbers(counts)
    is_spectra, is_signed = request.is_spectra(found), bool(family.balanced.any())
    if is_spectra and found.values.ndim == 3:
        is_pairs = found.values.shape[2] == 2 != found.values.shape[1] and pairing == "columns"
        values = found.values.swapaxes(0, 1) if is_pairs else request.bands(found)[0]
        used = found = replace(found, values=values)
    is_table = request.trace or request.column is not None or (is_spectra and found.values.ndim < 3)
    may_be_grid = isinstance(family, Spectrum) and not is_table
    if may_be_grid and (readings := as_spectra(found.values, family.shape, is_signed)) is not None:
        family = replace(family, shown=np.arange(readings.shape[1]))
        are_signed = is_signed and (family.usual_pairing or pairings.are_differences(readings[0]))
        pairing = pairing or ("differenced" if are_signed else "single")
    elif request.trace:
        series, used = from_trace(found, request.column, request.trigger, counts)
        readings = series[None]
    else:
        used, column = request.columns(found), "all" if is_spectra else request.column
        readings = from_columns(used, column, pairing, family.plain_edge_shares)
    series = leading(readings, is_spectra)
    family, pairing = _with_own_pairs(family, named, pairing, series)
    each = (len(series) - request.delay) // (request.pictures or 1)
    if series.ndim == 1 and not family.has_repeats and streams.cycle_of(series, [each]):
        series = series[: each + request.delay]  # or later pictures might pass for complements
    is_inferred, pairing = not pairing, pairing or inferred(series, family, request.delay)
    if request.pictures and not is_spectra and not _are_sets(request, readings, family, pairing):
        return streams.as_stream(request, family, readings, pairing, remarks(used, found))
    readings, delay = _as_sets(request, found, readings, family.rows, pairing)
    if pairing == "differenced" and family.balanced.mean() > 0.5:
        _without_padding(readings)
    findings, full = remarks(used, found), family.rows * FRAMES[pairing]
    findings += tuple(other_pairing(series, family, pairing, delay)) if is_inferred else ()
    if request.trace and (taken := readings.shape[1] - max(delay, 0)) % full:
        words = f"the trace has {taken:,} readings, where a full set has {full:,}"
        findings += (note("columns", words),)
    is_turned = pairing in ("alternating", "abba")
    pairs = Pairs.alternating(readings, pairing, delay, family.rows) if is_turned else None
    recording = replace(request, delay=delay).recording(
        family,
        readings,
        pairing,
        findings=findings,
        pairs=pairs,
        is_spectra=is_spectra,
        wavelengths_nm=used.wavelengths_nm,
    )
    return _as_lit(recording) if isinstance(family, SMatrix) else recording


def opened(request: Request, patterns: Any, shape: Shape | None) -> Recording:
    family, named = (family_of_stream if request.pictures else family_of)(
        patterns, shape, request.order
    )
    if request.levels is not None:
        if not isinstance(family, HaarGrid):
            raise InputError("only wavelet patterns have levels; leave `levels` out")
        request = replace(request, levels=whole("levels", request.levels, 1, family.levels))
    if isinstance(family, HaarGrid) and request.pairing == "single":
        raise InputError(
            "a wavelet pattern has three values or more, so two frames; use another `pairing`"
        )
    if isinstance(family, FourierGrid):
        return fourier.opened(request, family.shape)
    if request.phases:
        return fields.opened(request, family)
    return _of_plain_readings(request, family, named)
