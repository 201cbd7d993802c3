"""A stream of readings of a moving scene, cut into pictures. Its patterns may come in a cycle."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding, note
from spcam.recordings import pairing as pairings
from spcam.recordings.orders import once
from spcam.recordings.own import Own
from spcam.recordings.pairing import FRAMES, Pairs
from spcam.recordings.patterns import Family
from spcam.recordings.recording import Recording, details_of, with_details
from spcam.recordings.request import EXTRA, Request
from spcam.recordings.trials import signed_values

_FEWEST = 8  # patterns of a picture
#: The correlation of values a cycle apart; and by how much a later candidate must beat an earlier.
_ALIKE, _MORE_ALIKE = 0.4, 0.1
_STEADY, _UNSTEADY = 0.2, 0.6  # of pairs' sums; see `pairing.unsteadiness`


def cycle_of(values: Array, candidates: Iterable[int]) -> int | None:
    """The number of values after which they come again, if it is one of these."""
    values = np.nan_to_num(values - np.nanmedian(values.real))
    values = values / np.sqrt(np.abs(values) + 1e-300)  # or the all-on pattern alone would decide
    best, record = None, _ALIKE
    for lag in (each for each in candidates if _FEWEST <= each <= len(values) - _FEWEST):
        earlier, later = values[:-lag], values[lag:]
        alike = np.vdot(earlier, later).real / (
            np.linalg.norm(earlier) * np.linalg.norm(later) or 1
        )
        if alike > max(record, 4 / len(later) ** 0.5):
            best, record = lag, alike + _MORE_ALIKE
    return best


def _cut(series: Array, pictures: int, pairing: str) -> tuple[Array, list[Finding]]:
    step = 4 if pairing == "alternating" else FRAMES[pairing]
    each = len(series) // (pictures * step) * step
    if each < _FEWEST * FRAMES[pairing]:
        raise InputError(
            f"{len(series):,} readings are too few for {pictures:,} pictures; lower `pictures`"
        )
    left = len(series) - pictures * each
    words = f"the last {left:,} readings make no whole picture, and were left out"
    notes = [note("columns", words)] if left else []
    return series[: pictures * each].reshape(pictures, each, *series.shape[1:]), notes


def _starts_again(family: Family, parts: Array, pairing: str) -> bool:
    """Whether each picture has the same first patterns of a longer list. A user's own masks may
    look alike from part to part, and are taken as listed."""
    each, series = parts.shape[1] // FRAMES[pairing], np.concatenate(list(parts))
    if isinstance(family, Own) or family.has_repeats or each >= family.rows:
        return False
    paired = "interleaved" if pairing in ("alternating", "abba") else pairing
    values = signed_values(series, paired, 0, len(series))[:: 1 + (pairing == "abba")]
    return cycle_of(values, (each, family.rows)) == each


def _slips(family: Family, count: int, parts: Array, pairing: str) -> list[Finding]:
    """A lost or doubled reading shows in the count, or where pairs stop adding up."""
    full, edges = family.rows * FRAMES[pairing], np.zeros((parts.shape[1], 2))
    rest = "those after it belong to the wrong patterns"
    if FRAMES[pairing] > 1:
        sums = [pairings.unsteadiness(each[::2], each[1::2], edges) for each in parts]
        if min(sums) < _STEADY and _UNSTEADY < sums[-1] < np.inf:
            picture = int(np.argmax(np.array(sums) > _UNSTEADY))
            return [
                Finding("slip", f"a reading was lost or doubled near picture {picture}; {rest}")
            ]
    excess = (count + full // 2) % full - full // 2
    if count > full / 2 and count % len(parts) and 0 < abs(excess) <= min(EXTRA, full // 64):
        words = f"the readings are {abs(excess)} off whole sets; if any was lost or doubled, {rest}"
        return [Finding("slip", words)]
    return []


def as_stream(
    request: Request, family: Family, readings: Array, pairing: str, findings: Iterable[Finding]
) -> Recording:
    """From rows of readings that follow each other."""
    assert request.pictures
    if pairing == "halves":
        raise InputError(
            "a pattern and its complement are half a set apart, so they cannot be cut into other "
            "pictures than the sets; leave `pictures` out"
        )
    series = np.concatenate(list(readings))
    series = pairings.shifted(series, request.delay)[: len(series) - max(request.delay, 0)]
    parts, notes = _cut(series, request.pictures, pairing)
    if _starts_again(family, parts, pairing):
        family = replace(family, shown=family.shown[: parts.shape[1] // FRAMES[pairing]])
        notes.append(note("conventions", f"each picture has the first {family.rows:,} patterns"))
    notes += _slips(family, len(series), parts, pairing)
    return replace(request, delay=0).recording(
        family, parts, pairing, findings=(*findings, *notes), is_stream=True
    )


def delayed(recording: Recording, shift: int) -> Recording:
    """The stream with reading k + shift in place k."""
    series = np.concatenate(list(recording.readings))
    moved = pairings.shifted(series, shift)[: len(series)]
    return replace(recording, readings=moved.reshape(recording.readings.shape))


def picture_of_stream(recording: Recording, number: int) -> Recording:
    """One picture as a recording, whose patterns are listed as they were shown, repeats and all."""
    family, readings = details_of(recording).patterns, recording.readings[number : number + 1]
    count = readings.shape[1] // FRAMES[recording.pairing]
    family = replace(family, shown=family.shown[(number * count + np.arange(count)) % family.rows])
    is_turned = recording.pairing in ("alternating", "abba")
    pairs = Pairs.alternating(readings, recording.pairing, 0, count) if is_turned else None
    return with_details(replace(recording, readings=readings), patterns=family, pairs=pairs)


def each_once(family: Family) -> tuple[Family, Array]:
    """The patterns without their repeats, and the row there of each that was shown."""
    shown, rows = once(family.shown)
    if family.starts_all_on and 0 not in shown:  # the level of the others stands in for it
        shown = np.append(shown, 0)
    if isinstance(family, Own):
        return replace(family, stored=family.stored[shown], shown=np.arange(len(shown))), rows
    return replace(family, shown=shown), rows
