"""A stream of readings of a moving scene, cut into pictures. Its patterns may come in a cycle."""

from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding, note
from spcam.recordings import pairing as pairings
from spcam.recordings.own import Own
from spcam.recordings.pairing import FRAMES, Pairs
from spcam.recordings.recording import Recording, details_of, with_details

_FEWEST = 8  # patterns of a picture


def cut(readings: Array, pictures: int, pairing: str, delay: int) -> tuple[Array, list[Finding]]:
    """One row for each picture, from rows that follow each other."""
    if pairing == "halves":
        raise InputError(
            "a pattern and its complement are half a set apart, so they cannot be cut into other "
            "pictures than the sets; leave `pictures` out"
        )
    series = np.concatenate(list(readings))
    series = pairings.shifted(series, delay)[: len(series) - max(delay, 0)]
    step = 4 if pairing == "alternating" else FRAMES[pairing]
    each = len(series) // (pictures * step) * step
    if each < _FEWEST * FRAMES[pairing]:
        raise InputError(
            f"{len(series):,} readings are too few for {pictures:,} pictures; lower `pictures`"
        )
    words = f"the last {len(series) % each:,} readings make no whole picture, and were left out"
    notes = [note("columns", words)] if len(series) > pictures * each else []
    return series[: pictures * each].reshape(pictures, each, *series.shape[1:]), notes


def part_of_stream(recording: Recording, number: int) -> Recording:
    """One picture as a recording. A pattern that comes twice in it has the mean of its readings."""
    family, frames = details_of(recording).patterns, FRAMES[recording.pairing]
    readings = recording.readings[number].reshape(recording.readings.shape[1] // frames, -1)
    places = (number * len(readings) + np.arange(min(len(readings), family.rows))) % family.rows
    turns = np.arange(len(readings)) % len(places)
    sums, counts = (
        np.transpose([np.bincount(turns, column) for column in each.T])
        for each in (np.nan_to_num(readings), np.isfinite(readings))
    )
    readings, shown = sums / np.where(counts, counts, np.nan), family.shown[places]
    if isinstance(family, Own):
        family = replace(family, stored=family.stored[shown], shown=np.arange(len(shown)))
    else:
        if family.starts_all_on and 0 not in shown:  # the level of the others stands in for it
            readings, shown = np.vstack([readings, np.nan * readings[:1]]), np.append(shown, 0)
        family = replace(family, shown=shown)
    readings = readings.reshape(1, -1, *recording.readings.shape[2:])
    is_turned = recording.pairing in ("alternating", "abba")
    pairs = Pairs.alternating(readings, recording.pairing, 0, family.rows) if is_turned else None
    part = replace(recording, readings=readings)
    return with_details(part, patterns=family, pairs=pairs, findings=(), is_stream=False)
