"""Open a recording of a complex field: each pattern interferes with a reference, whose phase is
stepped."""

from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding, note
from spcam.recordings import pairing as pairings
from spcam.recordings import phases
from spcam.recordings.fourier import as_grids
from spcam.recordings.path_search import strongest
from spcam.recordings.patterns import Family
from spcam.recordings.recording import Recording
from spcam.recordings.request import EXTRA, Request, leading, remarks

_PAIRINGS, _STEADY = ("single", "differenced", "interleaved", "halves"), 0.4


def component(values: Array, angle: float) -> Array:
    """Of complex values, along the direction with this angle."""
    return values.real * np.cos(angle) + values.imag * np.sin(angle)


def _inferred(values: Array, family: Family) -> str:
    """Masks of 0 and 1 all pass about half of the whole field; masks of ±1 about none."""
    if not family.balanced.any():
        return "single"
    if len(values) > family.rows + EXTRA:
        along = component(values, np.angle(values[strongest(values)]))
        steady = pairings.steady_ways(along, [0], np.zeros((family.rows, 2)))
        return steady[0][0] if steady else "interleaved"
    spread = np.nanmedian(
        np.abs(values - np.nanmedian(values.real) - 1j * np.nanmedian(values.imag))
    )
    return "single" if np.nanmedian(np.abs(values)) > 2 * spread else "differenced"


def _of_patterns(values: Array, family: Family, pairing: str) -> Array:
    count = family.rows
    if pairing not in _PAIRINGS or not 2 <= len(values) <= count * pairings.FRAMES[pairing]:
        raise InputError(
            f"the readings are {len(values):,} groups of phases, which do not fit {count:,} "
            f"patterns with pairing {pairing}; check `size`, `phases` and `pairing`"
        )
    if pairing in pairings.IN_PAIRS:
        values = np.subtract(*pairings.pairs(values, pairing, 0, count))
    elif pairing == "single" and family.starts_all_on:
        whole = values[family.shown[: len(values)] == 0]
        values = 2 * values - (whole[0] if len(whole) else 2 * np.nanmean(values))
    return np.pad(values, (0, count - len(values)), constant_values=np.nan)


def opened(request: Request, family: Family) -> Recording:
    assert request.phases
    angles, steps = request.phases, len(request.phases)
    counts = [k * family.rows + more for k in (1, steps, 2 * steps) for more in (0, request.delay)]
    found = request.numbers(counts)
    is_spectra, (bands, used) = request.is_spectra(found), request.bands(found)
    grids = as_grids(bands, family.shape, (steps,))
    if grids is not None and grids.shape[1:3] == family.shape:
        readings = grids.reshape(len(grids), -1, steps)
        family = replace(family, shown=np.arange(readings.shape[1]))
    else:
        readings, used = request.steps(found, counts)
    lead = leading(readings, is_spectra)
    apart, together = (
        phases.unsteadiness(phases.grouped(lead, steps, each, request.delay), angles, False)
        for each in ("halves", "interleaved")
    )
    layout, score = ("halves", apart) if apart < 0.5 * together else ("interleaved", together)
    findings = [
        *remarks(used, found),
        note("conventions", f"a field from phases {phases.as_text(angles)}"),
    ]
    if score > _STEADY:
        words = "the readings of a pattern do not follow one sine wave; check `phases` and `delay`"
        findings.append(Finding("options", words))
    groups = np.array([phases.grouped(each, steps, layout, request.delay) for each in readings])
    values = phases.demodulated(groups, angles)[1]
    # Each wavelength has its own phase, so their sum may cancel.
    pairing = request.pairing or _inferred(values[strongest(np.nansum(abs(values), 1))], family)
    values = np.array([_of_patterns(each, family, pairing) for each in values])
    return request.recording(
        family,
        readings,
        pairing,
        findings=(*findings,),
        complex_values=values,
        is_spectra=is_spectra,
        wavelengths_nm=used.wavelengths_nm,
    )
