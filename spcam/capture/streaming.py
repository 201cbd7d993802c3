"""One picture after another."""

from collections.abc import Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from spcam.capture.checked import AnyBench, CheckedBench, FunctionBench
from spcam.capture.feed import Feed, makes_film
from spcam.imaging.check import FEW_CHANNELS
from spcam.imaging.live import LiveView
from spcam.imaging.reconstruction import check_solver, reconstruct
from spcam.imaging.result import Result
from spcam.io.writing import Place
from spcam.plans.plan import Plan
from spcam.recon.checks import whole
from spcam.recon.solvers.refine import Denoiser
from spcam.recon.solvers.solve import Solver
from spcam.runs.run import Run

_TOGETHER = 3  # the most pictures that the solver takes at once


class _Pictures:
    """The solver's side. Spectra, `preview` and designs that make no film are
    reconstructed one by one, each from the last."""

    def __init__(self, feed: Feed, solver: Solver, checker: Executor, waits: bool) -> None:
        self._feed, self._solver, self._checker, self._waits = feed, solver, checker, waits
        self._view: LiveView | None = None
        self._last: Result | None = None

    def result(self, pictures: list[tuple[int, Run]]) -> Result:
        feed, run = self._feed, pictures[-1][1]
        solver, is_spectrum = self._solver, run.readings[0].size > FEW_CHANNELS
        if is_spectrum or solver.effort == "preview" or not makes_film(feed.plan):
            start = self._last.image if self._last else None
            self._last = reconstruct(run, solver.effort, start=start, denoiser=solver.denoiser)
            return self._last
        arguments = feed.plan, feed.opening, feed.cycle, solver, self._checker, self._waits
        self._view = self._view or LiveView(*arguments)
        return self._view.result(pictures)


def live(
    plan: Plan,
    bench: AnyBench,
    effort: str = "fast",
    count: int | None = None,
    *,
    out: Place | None = None,
    wait: bool | None = None,
    denoiser: Denoiser | None = None,
) -> Generator[Result, None, None]:
    """Capture again and again, and yield `count` pictures, or pictures for ever.

    Each is computed on another thread while the next is captured, and builds on those before it
    along their motion. The bench is used only from the caller's thread, and waits while the caller
    has a picture.

    Parameters
    ----------
    plan : Plan
        The frames of each picture. With "auto" and no `noise`, fine patterns take turns.
    bench : Bench or callable
        As for `acquire`.
    effort : {"fast", "preview", "best"}, default "fast"
        As for `reconstruct`.
    count : int, optional
        The number of pictures; by default a film's own, and else there is no end.
    out : path, optional
        A new run folder, which keeps all readings as a film for `reconstruct`.
    wait : bool, optional
        Whether the mirrors wait for the solver, so that each picture's frames give one result. If
        not, a solver that falls behind takes the newest readings together. By default only a
        simulated bench waits, and a function if there is a `count`.
    denoiser : callable, optional
        As for `reconstruct`. It is called on the solver's thread.

    Yields
    ------
    Result
        The newest picture, with what the checks have found so far.
    """
    chosen = check_solver(plan, effort, None, denoiser)
    count = plan.pictures if count is None else whole("the number of pictures", count, 1)
    reader = CheckedBench(bench, plan.shape)
    if wait is None:
        is_function = isinstance(reader.bench, FunctionBench)
        wait = count is not None if is_function else reader.about.get("kind") == "simulated"
    with ExitStack() as exits:
        feed = Feed(plan, reader, None if out is None else Path(out), exits)
        worker, checker = (exits.enter_context(ThreadPoolExecutor(1)) for _ in range(2))
        exits.enter_context(reader.parking())
        solver, waiting = _Pictures(feed, chosen, checker, wait), list[tuple[int, Run]]()
        job: Future[Result] | None = None
        taken = given = 0
        for runs in feed.pictures(count if wait else None):
            waiting = [*waiting, *enumerate(runs, taken)][None if wait else -_TOGETHER :]
            taken += len(runs)
            while waiting and (wait or job is None or job.done()):
                last, size = job and job.result(), 1 if wait else _TOGETHER
                job, waiting = worker.submit(solver.result, waiting[:size]), waiting[size:]
                if last:
                    given += 1
                    yield last
            if given + 1 == count:
                break
        if job:
            yield job.result()
