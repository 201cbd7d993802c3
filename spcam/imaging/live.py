"""Live view's pictures. A check of recent readings gives the bench model, which is then applied to
each new picture at once. The check is made again in the background, or at once if a fault shows."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spcam.errors import InputError
from spcam.imaging.calibration import Calibration, calibrated
from spcam.imaging.check import Checked, check, repaired
from spcam.imaging.film_solving import shot_of
from spcam.imaging.findings import gathered
from spcam.imaging.observation import Observation
from spcam.imaging.picture_problems import PictureProblem, problems_of
from spcam.imaging.repairs import REPAIRS
from spcam.imaging.result import Result, result_of
from spcam.imaging.run_origin import RunOrigin
from spcam.imaging.solving import recovered, sharpened
from spcam.plans.films import as_film
from spcam.plans.plan import Plan, with_sequence
from spcam.plans.sequence import FrameSequence
from spcam.recon import threads
from spcam.recon.arrays import Array, Shape
from spcam.recon.film.watching import Watcher
from spcam.recon.solvers.solve import Solver
from spcam.runs.run import Run

_MOST_CHECKED_FRAMES = 8192  # a longer check would take too much of the solver's time
_FEWEST_CHECKED_FRAMES = 600  # are needed for the edge loss, even if they come again
_BETWEEN_CHECKS = 64  # pictures at most; the first checks come sooner, since they have few readings
_CHECK_LAG = 2  # pictures, after which a check that is waited for comes into use
_MENDING_PICTURES = 4  # are checked at once when a fault shows, for the references that they have
_QUIET = 3e-4  # of all-on: with less noise, the decoder of hash tables needs no earlier pictures


class _Channel:
    """The pictures of one channel, each of which builds on those before it."""

    def __init__(self, number: int, shape: Shape, solver: Solver) -> None:
        self._number, self._solver, self._unit = number, solver, 0.0
        self._watcher, self.last = Watcher(shape, solver), np.zeros(shape)

    def image(self, problems: Sequence[PictureProblem]) -> Array:
        """Of the last of these; if none has readings, the last image stays."""
        if not (usable := [each for each in problems if each.has_readings]):
            return self.last
        patterns, measured = usable[-1].patterns, usable[-1].channels[self._number]
        if not 1 / 8 < (unit := measured.pixel_unit(self.last.size)) / (self._unit or np.inf) < 8:
            self._unit, self._watcher = unit, Watcher(patterns.shape, self._solver)
        if patterns.table_ends() and measured.noise < _QUIET * abs(measured.total):
            solver = replace(self._solver, previous=self.last if self.last.any() else None)
            self.last = recovered(patterns, measured, solver).image
        else:
            shots = [shot_of(x, x.channels[self._number], self._unit, self._solver) for x in usable]
            self.last = self._unit * self._watcher.picture(shots).astype(float)
        return sharpened(self.last, measured)


class LiveView:
    """It is given the pictures of a film with this `opening` and `cycle`, in their order.

    If it `waits`, each check comes into use a fixed number of pictures after its readings, so that
    the pictures do not depend on the computer's speed.
    """

    def __init__(
        self,
        plan: Plan,
        opening: FrameSequence,
        cycle: int,
        solver: Solver,
        checker: Executor,
        waits: bool,
    ) -> None:
        self._plan, self._opening, self._cycle = plan, opening, cycle
        self._solver, self._checker, self._waits = solver, checker, waits
        most = min(_MOST_CHECKED_FRAMES // opening.count, cycle)
        fewest = max(1 + _FEWEST_CHECKED_FRAMES // opening.count, 2)
        self._recent: deque[tuple[int, Run]] = deque(maxlen=max(most, fewest))
        self._channels: list[_Channel] = []
        self._first_levels: Sequence[float] = ()
        self._checked: Checked | None = None
        self._checking: tuple[int, Future[Checked]] | None = None
        self._due = 0

    def _observed(self, count: int | None = None) -> Observation:
        """The last so many pictures, or all that are kept."""
        numbers, runs = zip(*list(self._recent)[-(count or 0) :], strict=True)
        film = as_film(self._opening, len(runs), self._cycle, numbers[0])
        readings = np.concatenate([run.readings for run in runs])
        origin = RunOrigin(Run(with_sequence(self._plan, film), readings, runs[0].bench))
        origin.first_levels = self._first_levels = self._first_levels or origin.first_levels
        return origin.observe(range(len(runs)))

    def _check(self, observation: Observation) -> Checked:
        with threads.serial_blas():
            return check(observation, is_quick=True)

    def _latest_check(self, number: int) -> Checked:
        if self._checking:
            since, job = self._checking
            if number >= since + _CHECK_LAG if self._waits else job.done():
                with suppress(InputError):  # such as pictures that are all clipped
                    self._checked = job.result()
                self._checking = None
        if number >= self._due and not self._checking:
            self._due = number + min(6 * number + 4, _BETWEEN_CHECKS)
            if self._checked:
                self._checking = number, self._checker.submit(self._check, self._observed())
        self._checked = self._checked or self._check(self._observed())
        return self._checked

    def _under_model(self, plain: Observation, earlier: Calibration) -> Calibration | None:
        """The newest picture under an `earlier` model of the bench; None if a fault shows."""
        own, patterns = plain.continuing(earlier.observation), plain.patterns.first
        light = np.maximum(sum(each.last for each in self._channels), 0)
        if np.any(light) and earlier.model and earlier.model.loss and not patterns.table_ends():
            edges = plain.patterns.edge_shares
            own = replace(own, lit_edges=np.hstack([edges, patterns.edge_shares(light) - edges]))
        now = calibrated(replace(own, bench=earlier.model, unit=earlier.observation.unit), True)
        quick = [each for each in REPAIRS if each.is_quick]
        now = repaired(now, quick)
        is_moved = now.observation.delay != own.delay or now.observation.weights is not own.weights
        is_wrong = any(finding.is_warning for each in quick for finding in each.remarks(now))
        return None if is_moved or is_wrong else now

    def _problem(self, number: int, run: Run) -> PictureProblem:
        if self._recent and self._recent[-1][0] != number - 1:
            self._recent.clear()
        self._recent.append((number, run))
        checked, plain = self._latest_check(number), self._observed(1)
        # Without pairs or random signs, one picture cannot tell its own level.
        if plain.timeline.is_paired or plain.patterns.first.has_random_signs:
            channels = [self._under_model(plain, each) for each in checked.channels]
            if all(channels):
                sound = tuple(filter(None, channels))
                lasting = [x for x in checked.findings if not x.pictures and x.kind != "missing"]
                found, told = [*lasting, *plain.findings], {each.kind for each in lasting}
                for channel, each in enumerate(sound):
                    own = (x for x in each.observation.repairs.values() if x.kind not in told)
                    found += [replace(x, channels=(channel,)) for x in own]
                findings = tuple(replace(each, pictures=()) for each in found)
                return next(problems_of(Checked(sound[0], sound, findings, checked.repaired)))
        mended = self._check(self._observed(_MENDING_PICTURES))
        if any(
            a.observation.lasting_repairs != b.observation.lasting_repairs
            for a, b in zip(mended.channels, checked.channels, strict=True)
        ):
            self._checked = mended
        return list(problems_of(mended))[-1]

    def result(self, pictures: Sequence[tuple[int, Run]]) -> Result:
        """Of the last of these, which each have their number."""
        with threads.serial_blas():
            problems = [self._problem(*each) for each in pictures]
            newest, run = problems[-1], pictures[-1][1]
            self._channels = self._channels or [
                _Channel(k, self._plan.shape, self._solver) for k in range(len(newest.channels))
            ]
            values = np.stack([each.image(problems) for each in self._channels], axis=-1)
        assert self._checked
        axes = replace(self._checked.repaired.origin.axes, pictures=None)
        findings = gathered((x for each in problems for x in each.findings), axes)
        return result_of(axes.image_of(values), run, axes, newest.summed.noise, findings, newest)
