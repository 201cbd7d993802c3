"""Show a plan's frames on a bench and keep what it reads."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from spcam.capture.checked import AnyBench, CheckedBench
from spcam.errors import BenchError, InputError
from spcam.imaging.calibration import calibrated
from spcam.imaging.check import OUT_OF_ORDER, repaired
from spcam.imaging.repairs import REPAIRS
from spcam.imaging.run_origin import RunOrigin
from spcam.io.writing import Place
from spcam.plans.plan import Plan, sequence_of
from spcam.plans.schedule import Restart
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.calibration.residuals import leg_z_scores, legs, surprise
from spcam.recon.calibration.unsteady_lamp import spectrum_of
from spcam.recon.likelihood import MARGIN_NATS
from spcam.runs.log import Log
from spcam.runs.run import Run, continuing, load_run, recording, save_choices, spared_frames

Progress = Callable[[int], None]


def next_choices(run: Run) -> tuple[Array, ...]:
    """Those of a plan that adapts to its readings, with one more."""
    with threads.serial_blas():
        fit = repaired(calibrated(observation := RunOrigin(run).observe(range(1))), REPAIRS)
        assert fit.model
        measured = observation.origin.completed(fit.patterns.first, fit.pictures[0].measured, True)
        measured = measured.in_units_of(measured.pixel_unit(run.plan.pixels))
        spectrum = spectrum_of(fit.model, fit.timeline, fit.residuals)
        return sequence_of(run.plan, run.choices).design.choose(measured, spectrum)


class _Capture:
    """An unbroken stretch of a capture. It goes leg by leg: between two legs, outliers are
    taken again, and an adaptive plan makes its next choice."""

    def __init__(
        self,
        run: Run,
        reader: CheckedBench,
        folder: Path | None,
        log: Log | None,
        progress: Progress | None,
    ) -> None:
        self._run, self._reader, self._folder, self._log = run, reader, folder, log
        self._sequence, self._progress = sequence_of(run.plan, run.choices), progress
        self._readings = run.readings.copy()

    @property
    def run(self) -> Run:
        return replace(self._run, readings=self._readings)

    def _keep(self, first: int, readings: Array) -> None:
        if self._run.plan.second and readings.shape[1:] != (2,):
            raise BenchError(
                f"the plan has a second detector, but the bench gives {readings[0].size} readings "
                "a frame, not two; give it a second input, or leave `second` out"
            )
        if self._log:
            self._log.append(first, readings)
        if self._readings.shape[1:] != readings.shape[1:]:  # only the first batch can tell
            self._readings = np.full((len(self._readings), *readings.shape[1:]), np.nan)
        self._readings[first : first + len(readings)] = readings

    def _show(self, start: int, stop: int) -> None:
        while start < stop:
            frames = self._sequence.frames(start, min(start + self._reader.batch, stop))
            self._keep(start, self._reader.read(frames))
            start += len(frames)
            if self._progress:
                self._progress(start)

    def _restart(self, start: int) -> None:
        group = len(self._sequence.references.group)
        references = self._reader.read(self._sequence.frames(0, group))
        if self._log:
            self._log.append(0, references)
        earlier = [restart for restart in self._run.restarts if restart.frame < start]
        self._run = replace(self._run, restarts=(*earlier, Restart(start, references)))

    def _choose(self) -> None:
        plan, choices = self._run.plan, next_choices(self.run)
        if self._folder:
            save_choices(self._folder, choices)
        self._run, self._sequence = replace(self._run, choices=choices), sequence_of(plan, choices)

    def _outliers(self, start: int, stop: int) -> Array:
        """Those that a leg's own readings show, in any channel."""
        timeline, columns = self._sequence.timeline, self._readings.reshape(len(self._readings), -1)
        columns = columns[:, :1] if self._run.plan.second else columns
        is_wrong = np.zeros(len(timeline), bool)
        for column in columns.T if len(timeline.groups) else ():
            dark, _, even, odd = column[:4]
            frames, z_scores = leg_z_scores(timeline, column, start, stop, even + odd - 2 * dark)
            is_wrong[frames] |= surprise(z_scores) > MARGIN_NATS
        return np.flatnonzero(is_wrong)

    def _is_in_step(self) -> bool:
        """If readings are late, or hold the frames before, a frame shown again spoils more."""
        with threads.serial_blas(), suppress(InputError):
            now = calibrated(RunOrigin(self.run).observe(range(1)))
            findings = repaired(
                now, [x for x in REPAIRS if x.competes]
            ).observation.repairs.values()
            return not any(each.kind in (*OUT_OF_ORDER, "response") for each in findings)
        return False

    def _retake(self, start: int, stop: int, most: int) -> None:
        if self._run.plan.pictures or not self._sequence.design.table_ends() or most < 1:
            return
        outliers = self._outliers(start, stop)[:most].tolist()
        if outliers and not self._is_in_step():
            return
        size = self._reader.batch
        for some in (outliers[at : at + size] for at in range(0, len(outliers), size)):
            frames = np.concatenate([self._sequence.frames(k, k + 1) for k in some])
            for frame, reading in zip(some, self._reader.read(frames), strict=True):
                self._keep(frame, reading[None])
        self._run = replace(self._run, retaken=self._run.retaken + len(outliers))

    def _show_leg(self, first: int, stop: int) -> None:
        """Frames that are shown again take the place of the last measuring frames, the least
        useful, so that the ratio stays a ceiling. A complete plan has none to spare."""
        measuring = self._sequence.timeline.measuring
        spared = measuring[len(measuring) - spared_frames(self._run) :]
        for frame in spared[(spared >= first) & (spared < stop)].tolist():
            self._show(first, frame)
            self._keep(frame, np.nan * self._readings[:1])
            first = frame + 1
        self._show(first, stop)
        allowed = len(measuring) // 25
        if self._sequence.is_capped:
            allowed = min(allowed, len(measuring) - int(np.searchsorted(measuring, stop)))
        self._retake(first, stop, allowed - self._run.retaken)

    def finish(self, start: int) -> None:
        if start:
            self._restart(start)
        while start < self._sequence.count:
            if start >= self._sequence.decided:
                self._choose()
            sequence = self._sequence
            cuts = legs(sequence.timeline, sequence.design.table_ends(), [start, sequence.decided])
            for first, stop in pairwise(cut for cut in cuts if start <= cut <= sequence.decided):
                self._show_leg(first, stop)
            start = sequence.decided


def acquire(
    plan: Plan,
    bench: AnyBench,
    *,
    out: Place | None = None,
    progress: Progress | None = None,
    batch: int | None = None,
) -> Run:
    """Show every frame of a plan on a bench, and keep the readings.

    Parameters
    ----------
    plan : Plan
        The frames.
    bench : Bench or callable
        One from `open_bench` or `simulated_bench`, which is left parked however this ends; or any
        function from bool frames (count, height, width) to readings (count,) or (count, channels).
    out : path, optional
        A new run folder. Each batch reaches it before the next is shown.
    progress : callable, optional
        Called after each batch with the number of frames read so far.
    batch : int, optional
        The most frames to give the bench at a time. By default, as many as take about a second.

    Returns
    -------
    Run
        The plan and its readings, for `reconstruct`.

    Raises
    ------
    BenchError
        If the bench fails, or does not answer with one reading for each frame.
    InputError
        If `out` already holds a run.

    Examples
    --------
    >>> run = acquire(Plan(16, 0.5), lambda frames: frames.sum(axis=(1, 2)))
    >>> run.readings.shape == (run.plan.frame_count,)
    True
    """
    reader, folder = CheckedBench(bench, plan.shape, batch), None if out is None else Path(out)
    empty = Run(plan, np.full(plan.frame_count, np.nan), reader.about)
    with (
        recording(folder, plan, reader.about) if folder else nullcontext() as log,
        reader.parking(),
    ):
        capture = _Capture(empty, reader, folder, log, progress)
        capture.finish(0)
    return capture.run


def resume(
    folder: Place, bench: AnyBench, *, progress: Progress | None = None, batch: int | None = None
) -> Run:
    """Finish an interrupted run, and return the whole of it.

    New references are shown first, since lamp and offset may have changed. The scene and the
    optics must not have.

    Parameters
    ----------
    folder : path
        The run folder.
    bench : Bench or callable
        As for `acquire`.
    progress : callable, optional
        Called after each batch with the number of frames read so far.
    batch : int, optional
        The most frames to give the bench at a time.

    Returns
    -------
    Run
        With the earlier readings and the new ones.
    """
    with continuing(Path(folder)) as (run, taken, log):
        reader = CheckedBench(bench, run.plan.shape, batch)
        reader.channels = run.readings.shape[1:] if taken else None
        if taken < run.plan.frame_count:
            with reader.parking():
                capture = _Capture(run, reader, Path(folder), log, progress)
                capture.finish(sequence_of(run.plan, run.choices).restart(taken))
    return load_run(folder)
