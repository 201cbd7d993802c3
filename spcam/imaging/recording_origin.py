"""A recording as observations. A stream is cut into pictures; else each full set is one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from spcam.errors import InputError
from spcam.imaging.observation import Axes, Observation, Origin
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.findings import Finding, missing_readings, note
from spcam.recon.patterns import Patterns, PatternSets
from spcam.recon.solvers import rowspace
from spcam.recordings import pairing
from spcam.recordings.own import Own
from spcam.recordings.pairing import Pairs
from spcam.recordings.patterns import Family, HadamardGrid
from spcam.recordings.recording import Recording, details_of, is_field, with_details
from spcam.recordings.streams import delayed, each_once, picture_of_stream

_TURNED = ("alternating", "abba")
_NO_READINGS = "the recording has no usable readings; check `column` and `delay`"


@dataclass(frozen=True)
class _Piece:
    """One picture's part of an `Observation`."""

    patterns: Family
    timeline: Timeline
    stream: Array
    places: Array
    numbers: Array
    findings: list[Finding]


class RecordingOrigin(Origin):
    def __init__(self, recording: Recording) -> None:
        self._recording, details, count = recording, details_of(recording), len(recording.readings)
        pictures = count if recording.is_video or details.is_stream else None
        channels = count if details.is_spectra else None
        self.axes = Axes(
            pictures, recording.shape, channels, details.is_stream, is_field(recording)
        )
        self.sign_advice = "" if is_field(recording) else f"try `invert={not recording.invert}`"
        doubts = (each for each in details.findings if each.is_warning and each.kind != "slip")
        self.may_be_delayed = _is_in_order(recording) and not any(doubts)
        # Pictures with the same patterns share them, with all that has been worked out of them.
        self._each_once = lru_cache(64)(
            lambda shown: each_once(replace(details.patterns, shown=np.array(shown)))
        )

    def observe(self, window: range, delay: int = 0) -> Observation:
        recording, details = self._recording, details_of(self._recording)
        if details.is_stream:
            recording = delayed(recording, delay) if delay else recording
            pieces = [self._of_stream(recording, number) for number in window]
        else:
            recording = replace(recording, delay=recording.delay + delay)
            if delay and recording.pairing in _TURNED:
                given = recording.readings, recording.pairing, recording.delay
                pairs = Pairs.alternating(*given, details.patterns.rows)
                recording = with_details(recording, pairs=pairs)
            pieces = [_piece(recording, window.start, details.patterns)]
        families, timelines, streams, places, numbers, findings = zip(
            *(vars(each).values() for each in pieces), strict=True
        )
        offsets = np.cumsum([0, *map(len, streams)])
        distinct = min(details.patterns.rows, len(np.unique(details.patterns.shown)))
        return Observation(
            self,
            window,
            PatternSets(families, max(sum(each.rows for each in families) // distinct, 1)),
            Timeline.of_film(timelines) if self.axes.pictures else timelines[0],
            np.concatenate(streams),
            np.concatenate([np.where(x < 0, -1, x + offsets[k]) for k, x in enumerate(places)]),
            np.concatenate(numbers),
            np.ones(streams[0].shape[1]),
            (*details.findings, *(each for found in findings for each in found)),
            delay=delay,
        )

    def _of_stream(self, recording: Recording, number: int) -> _Piece:
        own = picture_of_stream(recording, number)
        piece = _piece(own, 0, *self._each_once((*details_of(own).patterns.shown.tolist(),)))
        findings = [replace(each, pictures=(number,)) for each in piece.findings]
        numbers = piece.numbers + number * own.readings.shape[1]
        return replace(piece, numbers=numbers, findings=findings)

    def delay_advice(self, delay: int) -> str:
        if self.axes.is_continuous:
            return f"{'raise' if delay > 0 else 'lower'} `delay` by {abs(delay)}"
        return f"give `delay={self._recording.delay + delay}`"

    def with_other_pairings(self, window: range) -> Iterator[tuple[str, str, Observation]]:
        recording, family = self._recording, details_of(self._recording).patterns
        may_differ = recording.pairing in ("single", "interleaved", "halves")
        if not (self.may_be_delayed and may_differ) or self.axes.is_continuous:
            return
        if self.axes.pictures:
            readings = _stream(recording, window.start)
            if recording.pairing == "single" and len(readings) == family.rows:
                return
            recording = replace(recording, readings=readings.T)
        elif recording.pairing == "single" and isinstance(family, Own):  # it lists any complements
            return
        readings, delays = recording.readings.sum(axis=0), [recording.delay + k for k in (0, 1)]
        if steady := pairing.steady_ways(readings, delays, family.plain_edge_shares):
            cause = "the readings pair off to a constant in another way"
        elif recording.pairing != "single":
            kind = "differenced" if pairing.are_differences(readings) else "single"
            cause, steady = "the pairs do not add up to a constant", [(kind, recording.delay)]
        for kind, delay in (way for way in steady if way[0] != recording.pairing):
            words = f'`pairing="{kind}"`' + f" `delay={delay}`" * (delay != recording.delay)
            origin = RecordingOrigin(replace(recording, pairing=kind, delay=delay))
            yield cause, words, origin.observe(range(1))

    def as_values(self, patterns: Patterns, measured: Measurements, unit: float) -> Measurements:
        assert isinstance(patterns, Family)
        recording, details = self._recording, details_of(self._recording)
        values, repeats = measured.signed, measured.repeats * 4 / patterns.swing**2
        if not _shows_frames(recording, patterns):  # a value is one reading, or two's difference
            repeats = 4.0 if recording.pairing in ("single", "differenced") else 2.0
        elif patterns.swing == 1:
            values = measured.lit
        if recording.invert and not isinstance(patterns, Own):  # those are inverted already
            values = -values
        if patterns.starts_all_on and np.isfinite(measured.total):
            values = np.where(patterns.shown == 0, measured.total, values)
        if np.isfinite(values).sum() < 2:
            raise InputError(_NO_READINGS)
        given = details.pairs.noise if details.pairs and details.noise is None else details.noise
        if given is not None:
            measured = replace(measured, noise=given / unit, caution=1.0)
        values, total = patterns.without_offset(values, patterns.nearly_known(values))
        return replace(measured, signed=values, total=total, repeats=repeats)

    def completed(self, patterns: Patterns, measured: Measurements, quick: bool) -> Measurements:
        assert isinstance(patterns, Family)
        known, recording = np.isfinite(measured.signed), self._recording
        # Shown inverted and singly, Hadamard patterns never light the first pixel.
        unlit = recording.invert and recording.pairing == "single"
        unlit = unlit and isinstance(patterns, HadamardGrid)
        values, total = patterns.without_offset(measured.signed, known, unlit or not quick, unlit)
        measured = replace(measured, signed=values, total=total)
        if np.isfinite(measured.noise):
            return measured
        noise = rowspace.estimate_noise(patterns.space(known), values[known], quick)
        return replace(measured, noise=noise * measured.repeats**0.5 / 2)

    def noise_of(self, measured: Measurements) -> float:
        return measured.signed_variance**0.5


def _shows_frames(recording: Recording, family: Family) -> bool:
    pairs = details_of(recording).pairs
    are_readings = pairs.is_in_time if pairs else recording.pairing != "differenced"
    return family.is_calibrated_by_frames and are_readings and not is_field(recording)


def _is_in_order(recording: Recording) -> bool:
    """Other families' values are in a layout of their own, or were rearranged as they were read."""
    is_listed = isinstance(details_of(recording).patterns, HadamardGrid | Own)
    return is_listed and not is_field(recording)


def _stream(recording: Recording, picture: int, layout: Array | None = None) -> Array:
    """(readings, channels). The rows of spectra are the channels of one picture. A set of single
    frames comes with the next, since the two may be one set of pairs."""
    readings = recording.readings if layout is None else layout
    if details_of(recording).is_spectra:
        return readings.reshape(len(readings), -1).T
    with_next = picture % 2 == 0 and recording.pairing == "single"
    return readings[picture : picture + 1 + with_next].reshape(-1, 1)


def _as_shown(recording: Recording, family: Family, rows_shown: Array) -> tuple[Timeline, Array]:
    """One picture's timeline, and the index in its readings of each frame; -1 for none."""
    pairs, readings = details_of(recording).pairs, recording.readings[0]
    places: Array = np.arange(readings.size, dtype=float).reshape(readings.shape)
    if pairs and recording.pairing in _TURNED:
        places = pairs.numbers.T
    elif pairs:
        places = np.arange(pairs.numbers.size).reshape(-1, 2).T
    elif recording.pairing == "single":
        places = pairing.shifted(places, recording.delay)[None, : len(rows_shown)]
    else:
        places = np.array(
            pairing.pairs(places, recording.pairing, recording.delay, len(rows_shown))
        )
    grids = np.array([places, *np.indices(places.shape)])
    in_time = grids if recording.pairing == "halves" and not pairs else grids.transpose(0, 2, 1)
    places, roles, rows = np.nan_to_num(in_time, nan=-1).astype(int).reshape(3, -1)
    rows = rows_shown[pairs.rows[rows] if pairs else rows]
    if family.starts_all_on:  # which makes it a reference
        whole = family.shown[rows] == 0
        roles[whole] = np.where(roles[whole] == recording.invert, Role.BRIGHT, Role.DARK)
    return Timeline(roles, rows, family.rows), places


def _gaps(readings: Array) -> list[Finding]:
    """A few readings that are missing. If many are, their patterns were not shown at all."""
    frames = np.flatnonzero(np.isnan(readings))
    if not 0 < len(frames) < 0.05 * readings.size:
        return []
    return [missing_readings(len(frames), readings.size, frames.tolist())]


def _miscount(recording: Recording, family: Family) -> list[Finding]:
    full = pairing.FRAMES[recording.pairing] * family.rows
    excess = recording.readings.shape[1] - recording.delay - full
    if not 0 < abs(excess) <= min(4, family.rows // 64) or (excess < 0 and recording.delay):
        return []
    words = (
        f"there are {abs(excess)} readings too {'many' if excess > 0 else 'few'} for the patterns; "
        "if any was lost or doubled on the way, those after it belong to the wrong patterns"
    )
    return [Finding("slip", words)]


def _piece(recording: Recording, picture: int, family: Family, rows: Array | None = None) -> _Piece:
    """`rows` has the family's row of each pattern that was shown, if some were shown again."""
    details, pairs = details_of(recording), details_of(recording).pairs
    findings = _miscount(recording, family) if rows is None and _is_in_order(recording) else []
    if isinstance(family, Own) and not is_field(recording):
        family = family.as_shown(recording.pairing != "single", recording.invert)
    own = slice(None) if details.is_spectra else slice(picture, picture + 1)
    places = np.arange(family.rows)
    if _shows_frames(recording, family):
        timeline, places = _as_shown(recording, family, places if rows is None else rows)
        is_relaid = pairs is not None and recording.pairing not in _TURNED
        stream = _stream(recording, picture, pairs.readings if pairs and is_relaid else None)
        numbers = pairs.numbers.ravel()[places] if pairs and is_relaid else places
        findings += _gaps(recording.readings[own].sum(axis=0))
        return _Piece(family, timeline, stream, places, numbers, findings)
    values = recording.values[own]
    if rows is not None:
        counts = np.bincount(rows, np.isfinite(values[0]), family.rows)
        sums = np.bincount(rows, np.nan_to_num(values[0]), family.rows)
        values = sums[None] / np.where(counts, counts, np.nan)
    if np.isfinite(values).sum() < 2:
        raise InputError(_NO_READINGS)
    if is_field(recording):
        values = np.stack([values.real, values.imag + 0 * values.real], axis=1)
        values = values.reshape(-1, family.rows)
    else:
        family, _, notes = family.standardised(values.sum(axis=0), details.levels)
        findings += [note("conventions", words) for words in notes]
        if notes:
            values = np.array([family.standardised(v, details.levels)[1] for v in values])
    timeline = Timeline(0 * places, places, family.rows, shows_frames=False)
    return _Piece(family, timeline, values.T, places, places, findings)
