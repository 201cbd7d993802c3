"""A recording as observations: one for each of its pictures."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from spcam.errors import InputError
from spcam.imaging.observation import Observation, Origin
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.findings import Finding, missing_readings, note
from spcam.recon.patterns import Patterns
from spcam.recon.solvers import rowspace
from spcam.recordings import pairing
from spcam.recordings.own import Own
from spcam.recordings.pairing import Pairs
from spcam.recordings.patterns import Family, HadamardGrid
from spcam.recordings.recording import Recording, details_of, is_field, with_details

SHIFTS = (1, -1, 2, -2, 3, -3, 4)
_TURNED = ("alternating", "abba")
_NO_READINGS = "the recording has no usable readings; check `column` and `delay`"


@dataclass(frozen=True)
class RecordingOrigin(Origin):
    """Picture number `picture` of a recording."""

    recording: Recording = field(kw_only=True)
    picture: int = 0

    @property
    def _may_reread(self) -> bool:
        return self.leads and is_in_order(self.recording)

    def _reread(self, recording: Recording) -> Observation:
        if recording.pairing in _TURNED:
            rows = details_of(recording).patterns.rows
            pairs = Pairs.alternating(recording.readings, recording.pairing, recording.delay, rows)
            recording = with_details(recording, pairs=pairs)
        return observe_picture(recording, self.picture, True)

    def with_other_delays(self) -> Iterator[tuple[int, str, Observation]]:
        for shift in SHIFTS if self._may_reread else ():
            delay = self.recording.delay + shift
            yield shift, f"`delay={delay}`", self._reread(replace(self.recording, delay=delay))

    def with_other_pairings(self) -> Iterator[tuple[str, str, Observation]]:
        recording, family = self.recording, details_of(self.recording).patterns
        is_listed = isinstance(family, Own) and not recording.is_video  # with any complements
        if not self._may_reread or recording.pairing not in ("single", "interleaved", "halves"):
            return
        if _is_two_pictures(recording, self.picture):
            recording = replace(recording, readings=_stream(recording, self.picture).T)
        elif recording.pairing == "single" and is_listed:
            return
        readings, delays = recording.readings.sum(axis=0), [recording.delay + k for k in (0, 1)]
        if steady := pairing.steady_ways(readings, delays, family.plain_edge_shares):
            cause = "the readings pair off to a constant in another way"
        elif recording.pairing != "single":
            kind = "differenced" if pairing.are_differences(readings) else "single"
            cause, steady = "the pairs do not add up to a constant", [(kind, recording.delay)]
        for kind, delay in (way for way in steady if way[0] != recording.pairing):
            words = f'`pairing="{kind}"`' + f" `delay={delay}`" * (delay != recording.delay)
            yield cause, words, observe_picture(replace(recording, pairing=kind, delay=delay))

    def as_values(self, patterns: Patterns, measured: Measurements, unit: float) -> Measurements:
        assert isinstance(patterns, Family)
        recording, details = self.recording, details_of(self.recording)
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

    def completed(self, patterns: Patterns, measured: Measurements, plain: bool) -> Measurements:
        assert isinstance(patterns, Family)
        known, recording = np.isfinite(measured.signed), self.recording
        # Shown inverted and singly, Hadamard patterns never light the first pixel.
        unlit = recording.invert and recording.pairing == "single"
        unlit = unlit and isinstance(patterns, HadamardGrid)
        values, total = patterns.without_offset(measured.signed, known, unlit or not plain, unlit)
        measured = replace(measured, signed=values, total=total)
        if np.isfinite(measured.noise):
            return measured
        noise = rowspace.estimate_noise(patterns.space(known), values[known], plain)
        return replace(measured, noise=noise * measured.repeats**0.5 / 2)


def _shows_frames(recording: Recording, family: Family) -> bool:
    pairs = details_of(recording).pairs
    are_readings = pairs.is_in_time if pairs else recording.pairing != "differenced"
    return family.is_calibrated_by_frames and are_readings and not is_field(recording)


def is_in_order(recording: Recording) -> bool:
    """Other families' values are in a layout of their own, or were rearranged as they were read."""
    return isinstance(details_of(recording).patterns, HadamardGrid | Own) and not is_field(
        recording
    )


def _is_two_pictures(recording: Recording, picture: int) -> bool:
    """Whether this picture and the next could be pairs that were taken for single frames."""
    is_first = picture % 2 == 0 and picture + 1 < len(recording.readings)
    return recording.is_video and recording.pairing == "single" and is_first


def _stream(recording: Recording, picture: int, layout: Array | None = None) -> Array:
    """(readings, channels). The rows of spectra are the channels of one picture."""
    readings = recording.readings if layout is None else layout
    if details_of(recording).is_spectra:
        return readings.reshape(len(readings), -1).T
    return readings[picture : picture + 1 + _is_two_pictures(recording, picture)].reshape(-1, 1)


def _as_shown(recording: Recording, family: Family) -> tuple[Timeline, Array]:
    """One picture's timeline, and the place in its readings of each frame; -1 for none."""
    pairs, readings = details_of(recording).pairs, recording.readings[0]
    places: Array = np.arange(readings.size, dtype=float).reshape(readings.shape)
    if pairs and recording.pairing in _TURNED:
        places = pairs.numbers.T
    elif pairs:
        places = np.arange(pairs.numbers.size).reshape(-1, 2).T
    elif recording.pairing == "single":
        places = pairing.shifted(places, recording.delay)[None, : family.rows]
    else:
        places = np.array(pairing.pairs(places, recording.pairing, recording.delay, family.rows))
    grids = np.array([places, *np.indices(places.shape)])
    in_time = grids if recording.pairing == "halves" and not pairs else grids.transpose(0, 2, 1)
    places, roles, rows = np.nan_to_num(in_time, nan=-1).astype(int).reshape(3, -1)
    rows = pairs.rows[rows] if pairs else rows
    if family.starts_all_on:  # which makes it a reference
        whole = family.shown[rows] == 0
        roles[whole] = np.where(roles[whole] == recording.invert, Role.BRIGHT, Role.DARK)
    return Timeline(roles, rows, family.rows), places


def _gaps(readings: Array) -> list[Finding]:
    """A few. Many are patterns that were not shown."""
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


def observe_picture(recording: Recording, picture: int = 0, leads: bool = False) -> Observation:
    details = details_of(recording)
    family, pairs, findings = details.patterns, details.pairs, list(details.findings)
    if isinstance(family, Own) and not is_field(recording):
        family = family.as_shown(recording.pairing != "single", recording.invert)
    findings += _miscount(recording, family) if is_in_order(recording) else []
    own = slice(None) if details.is_spectra else slice(picture, picture + 1)
    if _shows_frames(recording, family):
        timeline, places = _as_shown(recording, family)
        is_relaid = pairs is not None and recording.pairing not in _TURNED
        stream = _stream(recording, picture, pairs.readings if pairs and is_relaid else None)
        numbers = pairs.numbers.ravel()[places] if pairs and is_relaid else places
        findings += _gaps(recording.readings[own].sum(axis=0))
    else:
        values, places = recording.values[own], np.arange(family.rows)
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
        stream, numbers = values.T, places
    leads = leads and not any(each.is_warning for each in details.findings)
    origin = RecordingOrigin(False, not is_field(recording), leads, picture, recording=recording)
    return Observation(family, timeline, stream, places, numbers, origin, tuple(findings))
