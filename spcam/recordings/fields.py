"""Open a recording of a complex field: each pattern interferes with a reference, whose phase is
stepped."""

from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding, note
from spcam.recordings import pairing as pairings
from spcam.recordings import phases
from spcam.recordings.fourier import as_grid
from spcam.recordings.path_search import strongest
from spcam.recordings.patterns import Family
from spcam.recordings.recording import Recording
from spcam.recordings.request import EXTRA, Request, remarks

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
    found = used = request.numbers(counts)
    grid = as_grid(found.values, family.shape, (steps,))
    if grid is not None and grid.shape[:2] == family.shape:
        readings = grid.reshape(-1, steps)
        family = replace(family, shown=np.arange(len(readings)))
    else:
        readings, used = request.steps(found, counts)
    layouts = [
        phases.grouped(readings, steps, each, request.delay) for each in ("interleaved", "halves")
    ]
    scores = [phases.unsteadiness(groups, angles, False) for groups in layouts]
    best = int(scores[1] < 0.5 * scores[0])
    findings = [
        *remarks(used, found),
        note("conventions", f"a field from phases {phases.as_text(angles)}"),
    ]
    if scores[best] > _STEADY:
        words = "the readings of a pattern do not follow one sine wave; check `phases` and `delay`"
        findings.append(Finding("options", words))
    values = phases.demodulated(layouts[best], angles)[1]
    pairing = request.pairing or _inferred(values, family)
    values = _of_patterns(values, family, pairing)[None]
    return request.recording(
        family, readings[None], pairing, findings=(*findings,), complex_values=values
    )
