"""The jobs that touch devices. Each opens the bench, and leaves it parked and closed."""

import re
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import spcam
from spcam.capture.own_bench import open_any
from spcam.console.jobs.requests import BenchRequest, PlanRequest
from spcam.console.jobs.serving import Job
from spcam.recon.arrays import Array
from spcam.recon.checks import size_from_text

MODULES = "spcam.capture.opening", "spcam.capture.streaming", "spcam.capture.diagnosis_facts"
METER_S = 0.1
#: The least time between two reports of progress, and between two pictures of live view.
_NEWS_S, _PICTURE_S = 0.1, 0.05


@dataclass(frozen=True)
class Look:
    """One look at the meter. `second` is a second detector's level."""

    level: float
    contrast: float
    noise: float
    clipped: bool
    second: float | None
    full_scale: float | None


@dataclass(frozen=True)
class Checked:
    facts: list[tuple[str, str]]
    problems: tuple[str, ...]
    noise: float
    edge_loss: float


@dataclass(frozen=True)
class Progress:
    done: int
    total: int
    clipped: bool


@dataclass(frozen=True)
class LivePicture:
    """From 0 to 255."""

    image: Array
    count: int
    warnings: tuple[str, ...]


def _opened(job: Job, request: BenchRequest, size: str) -> "spcam.Bench":
    """A user's file may open its ports as it is imported, and hold them until its process ends."""
    job.is_last = request.is_code
    return open_any(size_from_text(size), *request.arguments)


def _opened_for(
    job: Job, request: BenchRequest, plan: "spcam.Plan", resumed: "spcam.Run | None" = None
) -> "spcam.Bench":
    from spcam.capture.opening import open_for

    job.is_last = request.is_code
    return open_for(plan, *request.arguments, resumed)


def connect(job: Job, request: BenchRequest, size: str) -> str:
    with _opened(job, request, size) as bench:
        return bench.name


def align(job: Job, request: BenchRequest, size: str, settings: dict[str, Any]) -> None:
    """`settings` are those of `spcam.align`, which may change meanwhile."""
    with _opened(job, request, size) as bench:
        while True:
            changes = job.changes
            looks: Any = spcam.align(bench, **settings | changes, seconds=METER_S)
            with closing(looks):
                for now in looks:
                    clipped = now.clipped or bool(now.second and now.second.clipped)
                    second = now.second.level if now.second else None
                    job.tell(
                        Look(now.level, now.contrast, now.noise, clipped, second, bench.full_scale)
                    )
                    if job.changes is not changes:
                        break


def check(job: Job, request: BenchRequest, size: str, second: bool) -> Checked:
    from spcam.capture.diagnosis_facts import diagnosis_facts

    with _opened(job, request, size) as bench:
        found = spcam.check_bench(bench, second=second)
    facts = diagnosis_facts(found)
    return Checked(facts, found.problems, found.noise_share, max(found.edge_loss, 0))


class _Reporter:
    """A simulated bench is held to its own frame rate if it is `paced`, as a rehearsal."""

    def __init__(self, job: Job, bench: "spcam.Bench", total: int, paced: bool) -> None:
        from spcam.sim.bench import SimulatedBench

        self._job, self._bench, self._total, self._told = job, bench, total, 0.0
        self._frame_s = (
            bench.settings.seconds(1) if paced and isinstance(bench, SimulatedBench) else 0
        )
        self._first: tuple[int, float] | None = None
        self.batch = min(max(int(_NEWS_S / self._frame_s), 1), 1024) if self._frame_s else None

    def __call__(self, done: int) -> None:
        first, start = self._first = self._first or (done, time.monotonic())
        self._job.wait(start + (done - first) * self._frame_s - time.monotonic())
        if time.monotonic() > self._told + _NEWS_S or done == self._total:
            self._told = time.monotonic()
            self._job.tell(Progress(done, self._total, bool(self._bench.clipped)))


def capture(
    job: Job, request: BenchRequest, wanted: PlanRequest, folder: Path, paced: bool
) -> None:
    plan = wanted.plan()
    with _opened_for(job, request, plan) as bench:
        reporter = _Reporter(job, bench, plan.frame_count, paced)
        spcam.acquire(plan, bench, out=folder, progress=reporter, batch=reporter.batch)


def _for_resuming(run: "spcam.Run", chosen: BenchRequest) -> BenchRequest:
    """A run goes on with its own bench. Only its port, or its code, is what is chosen now."""
    from spcam.capture.benches import BenchChoice

    kind, settings = run.bench.get("kind"), run.bench.get("settings")
    if kind not in ("simulated", "serial", "devices"):
        name = re.split(r"[\\/]", str(run.bench.get("name", "your own function")))[-1]
        if not chosen.is_code or (kind == "code" and chosen.name != name):
            raise spcam.InputError(f"this run was taken by {name}; choose that as the bench")
        return chosen
    if kind != "simulated" and chosen.port:
        return chosen if kind == "serial" else BenchRequest(None, chosen.port)
    if kind == "devices" and chosen.bench and not chosen.is_code and isinstance(settings, dict):
        setup = BenchChoice.of(*chosen.arguments).setup
        now = setup.to_sections() if setup else {}
        if all(now.get(name) == settings.get(name) for name in ("dmd", "layout")):
            is_same = now["detector"]["driver"] == settings.get("detector", {}).get("driver")
            return BenchRequest(None, now["detector"]["port"] or None if is_same else None)
    return BenchRequest(None)


def resume(job: Job, chosen: BenchRequest, folder: Path, paced: bool) -> None:
    """Its first news is the bench that it takes."""
    run = spcam.load_run(folder)
    job.tell(request := _for_resuming(run, chosen))
    with _opened_for(job, request, run.plan, run) as bench:
        reporter = _Reporter(job, bench, run.plan.frame_count, paced)
        spcam.resume(folder, bench, progress=reporter, batch=reporter.batch)


def watch(job: Job, request: BenchRequest, wanted: PlanRequest, folder: Path | None) -> None:
    """Live view, whose readings go to the `folder`. That may change meanwhile."""
    from spcam.capture.feed import upload_advice
    from spcam.capture.opening import with_a_ball
    from spcam.io.images import as_bytes, viewable

    plan, count = wanted.plan(), 0
    with _opened_for(job, request, plan) as bench:
        if words := upload_advice(plan, bench):
            job.tell(f"frames are sent {words}")
        while True:
            changes, told = job.changes, 0.0
            results = with_a_ball(spcam.live(plan, bench, out=changes.get("folder", folder)), bench)
            with closing(results):
                for result in results:
                    count, now, news = count + 1, time.monotonic(), None
                    if now > told + _PICTURE_S:
                        news = LivePicture(as_bytes(viewable(result.image)), count, result.warnings)
                        told = now
                    job.tell(news)
                    if job.changes is not changes:
                        break
                else:
                    return
