"""A run as observations."""

import numpy as np

from spcam.errors import InputError
from spcam.imaging.observation import Axes, Observation, Origin
from spcam.plans.plan import sequence_of
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.robust import ranked
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.findings import Finding, missing_readings, note
from spcam.recon.patterns import PatternSets
from spcam.runs.films import film_of
from spcam.runs.run import Run, channels_of, spared_frames


class RunOrigin(Origin):
    """A film ends with the last picture that was begun."""

    def __init__(self, run: Run) -> None:
        self._run, self._readings = run, run.readings.reshape(len(run.readings), -1)
        self._frames_each = len(run.readings) // (run.plan.pictures or 1)
        self.is_inverted, scale = bool(run.bench.get("invert")), run.bench.get("scale")
        if isinstance(scale, float) and scale < 0 and not self.is_inverted:
            self.sign_advice = ""  # a simulated bench that says so
        notes = (words for words in run.bench.get("notes", ()) if isinstance(words, str))
        self._findings, self._second = [note("columns", words) for words in notes], run.plan.second
        self._weights = np.full(self._readings.shape[1], -1.0 if self.is_inverted else 1.0)
        is_missing = np.isnan(self._readings)
        if self._second:
            self._weights[1 - (first := int(is_missing[:, 0].all()))] = 0
            if first:
                words = "all readings of the first detector are clipped or missing; check it"
                self._findings, self._second = [*self._findings, Finding("second", words)], None
        is_missing = is_missing[:, self._weights != 0]
        if is_missing.all(axis=0).any():
            raise InputError("the run has no usable readings; resume or repeat it")
        count = int(np.flatnonzero(~is_missing.all(axis=1))[-1]) // self._frames_each + 1
        gaps = np.flatnonzero(is_missing[: count * self._frames_each].any(axis=1)).tolist()
        if (missing := len(gaps) - spared_frames(run)) > 0:
            self._findings.insert(0, missing_readings(missing, count * self._frames_each, gaps))
        if count < (planned := run.plan.pictures or 1):
            words = f"the film ends after {count:,} of {planned:,} pictures; resume it"
            self._findings.insert(0, Finding("missing", words))
        self.first_levels = [ranked(x) for x in self._readings[: self._frames_each, :2].T]
        pictures, channels = run.plan.pictures and count, (*channels_of(run), None)[0]
        self.axes = Axes(pictures, run.plan.shape, channels, is_continuous=bool(pictures))

    def observe(self, window: range, delay: int = 0) -> Observation:
        """The references that were read at each restart take their place among the readings."""
        run, each = self._run, self._frames_each
        if film := run.plan.pictures and film_of(run):
            sequences = [film.picture(number) for number in window]
            plain = Timeline.of_film([sequence.timeline for sequence in sequences])
        else:
            sequences = [sequence_of(run.plan, run.choices)]
            plain = sequences[0].timeline
        first, order, breaks = window.start * each, np.arange(len(plain)), list[int]()
        numbers, readings = (
            first + order + (film.first * each if film else 0),
            taken_at(self._readings, first + order + delay),
        )
        for restart in (r for r in run.restarts if first < r.frame < first + len(plain)):
            at, group = restart.frame - first + len(order) - len(plain), len(restart.references)
            order = np.insert(order, at, np.arange(group))
            numbers = np.insert(numbers, at, np.arange(group))
            readings = np.insert(readings, at, restart.references.reshape(group, -1), axis=0)
            breaks.append(at)
        starts = np.searchsorted(np.maximum.accumulate(order), plain.starts).tolist()
        roles, rows = plain.roles[order], plain.rows[order]
        timeline = Timeline(roles, rows, plain.row_count, (*breaks,), starts=(*starts,))
        echoes = max(len(window) / film.cycle, 1) if film else 1
        return Observation(
            self,
            window,
            PatternSets(tuple(sequence.design for sequence in sequences), echoes),
            timeline if film or breaks else plain,
            readings,
            np.arange(len(timeline)),
            numbers,
            self._weights,
            tuple(self._findings),
            self._second,
            delay=delay,
        )
