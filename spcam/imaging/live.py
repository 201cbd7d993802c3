"""Live view's pictures: one model of the bench, which is applied at once and refitted meanwhile."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.imaging.calibrating import Calibrated
from spcam.imaging.result import Result, result_of
from spcam.imaging.shots import Exposure, checked_part, of_run, row_times
from spcam.imaging.solving import recovered, sharpened
from spcam.plans.films import as_film
from spcam.plans.plan import Plan, sequence_of, with_sequence
from spcam.plans.sequence import FrameSequence
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.edges import chequer_shares
from spcam.recon.calibration.renewing import renewed
from spcam.recon.film.watching import Watcher
from spcam.recon.findings import Finding, missing_readings
from spcam.recon.solvers.solve import Solver
from spcam.runs.run import Run

_FITTED_FRAMES, _BETWEEN_FITS, _LAG = 8192, 64, 2  # and pictures
#: With one of these, readings must be mended before the model applies to them.
_MENDED = {"inverted", "clipped"}
_FEWEST_FITTED = 600  # frames; a frame that comes again tells little more
_MENDING = 4  # pictures, whose references show how
_QUIET = 3e-4  # of all-on: below this, the decoder of hash tables needs no help


class LiveView:
    """It is given the pictures of a film of this `opening` and `cycle`, in their order.

    If it `waits`, a model is used from a fixed number of pictures after its readings, so that the
    pictures do not depend on the computer's speed.
    """

    def __init__(
        self,
        plan: Plan,
        opening: FrameSequence,
        cycle: int,
        effort: str,
        checker: Executor,
        waits: bool,
    ) -> None:
        self._plan, self._opening, self._cycle = plan, opening, cycle
        self._solver, self._checker, self._waits = Solver(effort), checker, waits
        self._recent: deque[tuple[int, Run]] = deque(
            maxlen=max(
                min(_FITTED_FRAMES // opening.count, cycle), 1 + _FEWEST_FITTED // opening.count
            )
        )
        self._watcher, self._unit, self._due = Watcher(plan.shape, effort), 0.0, 0
        self._fit: Calibrated | None = None
        self._findings: list[Finding] = []
        self._checking: tuple[int, Future[tuple[Calibrated, list[Finding]]]] | None = None
        self._last: Array | None = None

    def _as_film(self, count: int) -> Run:
        """The last so many pictures."""
        numbers, runs = zip(*list(self._recent)[-count:], strict=True)
        film = as_film(self._opening, len(runs), self._cycle, numbers[0])
        readings = np.concatenate([run.readings for run in runs])
        return Run(with_sequence(self._plan, film), readings, runs[0].bench)

    def _check(self, run: Run) -> tuple[Calibrated, list[Finding]]:
        with threads.serial_blas():
            return checked_part(run, 0, run.plan.pictures or 1, True, follows=False)

    def _keep_up(self, number: int) -> None:
        if self._checking:
            since, job = self._checking
            if number >= since + _LAG if self._waits else job.done():
                with suppress(InputError):  # such as pictures that are all clipped
                    self._fit, self._findings = job.result()
                self._checking = None
        if number >= self._due and not self._checking:
            self._due = number + min(6 * number + 4, _BETWEEN_FITS)
            run = self._as_film(len(self._recent))
            if self._fit is None:
                self._fit, self._findings = self._check(run)
            else:
                self._checking = number, self._checker.submit(self._check, run)

    def _exposure(self, number: int, run: Run) -> Exposure:
        if self._recent and self._recent[-1][0] != number - 1:
            self._recent.clear()
        self._recent.append((number, run))
        self._keep_up(number)
        assert self._fit and self._fit.model
        sequence, fit, model = sequence_of(run.plan, run.choices), self._fit, self._fit.model
        design, timeline = sequence.design, sequence.timeline
        is_plain = timeline.is_paired or design.has_random_signs
        if not is_plain or _MENDED & {each.kind for each in self._findings}:
            return of_run(self._as_film(_MENDING), 0, min(len(self._recent), _MENDING), True)[0][0][
                -1
            ]
        unit, plain = fit.observation.unit, design.plain_edge_shares
        late = fit.observation.places - np.arange(len(fit.timeline))
        delay = int(late[fit.observation.places >= 0][-1])  # as it was at the end of that fit
        readings = taken_at(run.readings, np.arange(len(timeline)) + delay)
        lit, last = plain, self._last
        if last is not None and last.max() > 0 and model.loss and not design.table_ends():
            lit = design.edge_shares(np.maximum(last, 0))
        chequer = chequer_shares(design.shape)
        measured = renewed(model, timeline, readings / unit, design.balanced, plain, lit, chequer)
        times = row_times(timeline, np.arange(len(timeline)), len(timeline))
        return Exposure(design, measured.in_units_of(1 / unit), times)

    def result(self, pictures: Sequence[tuple[int, Run]]) -> Result:
        """Of the last of these, which each have their number."""
        with threads.serial_blas():
            exposures = [self._exposure(*each) for each in pictures]
            newest, run = exposures[-1], pictures[-1][1]
            measured, usable = newest.measured, [each for each in exposures if each.has_readings]
            unit = measured.pixel_unit(self._plan.pixels)
            if not 1 / 8 < unit / (self._unit or np.inf) < 8 and usable:
                self._unit, self._watcher = unit, Watcher(self._plan.shape, self._solver.effort)
            if not usable:
                image = np.zeros(self._plan.shape) if self._last is None else self._last
            elif newest.patterns.table_ends() and measured.noise < _QUIET * abs(measured.total):
                solver = replace(self._solver, previous=self._last)
                image = recovered(newest.patterns, measured.in_units_of(self._unit), solver).image
            else:
                image = self._watcher.picture([x.shot(self._unit, self._solver) for x in usable])
            self._last, findings = image, list(self._findings)
            if run.missing:
                findings.append(missing_readings(run.missing, len(run.readings)))
            image = self._unit * sharpened(image, measured).astype(float)
        return result_of(image, run, measured.noise, findings, measured.blur.mean, _fitted=measured)
