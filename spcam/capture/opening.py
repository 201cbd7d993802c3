"""The bench that a person names for a plan: a preset, a file, a port, or their own code."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

from spcam.capture.benches import BenchChoice
from spcam.capture.checked import as_bench_error
from spcam.capture.own_bench import names_code, open_any
from spcam.capture.simulation import load_film, with_second
from spcam.hardware.bench import Bench
from spcam.imaging.result import Result
from spcam.plans.plan import Plan
from spcam.runs.run import Run
from spcam.sim.bench import SimulatedBench
from spcam.sim.scenes import circling

_TURN = 80  # pictures for the ball of live view to go once round


def open_for(
    plan: Plan,
    bench: str | None,
    port: str | None,
    baud: int | None,
    scene: str,
    resumed: Run | None = None,
) -> Bench:
    """Without a `bench`, a run is `resumed` on its own. A simulated bench gets the plan's second
    detector, and for a film a scene that moves."""
    if names_code(bench):
        return open_any(plan.shape, bench, port, baud, scene)
    if resumed and not bench:
        choice = BenchChoice.stored(resumed.bench, port, baud)
    else:
        choice = BenchChoice.of(bench, port, baud, scene, plan.seed)
    if choice.light is not None and not choice.setup:
        choice = replace(choice, light=with_second(choice.light, plan.second))
    with as_bench_error():
        device = choice.open(plan.shape)
    if plan.pictures and isinstance(device, SimulatedBench):
        device.play(load_film(choice.scene, plan.shape, plan.pictures), plan.frame_count)
    return device


def with_a_ball(
    results: Generator[Result, None, None], bench: Bench
) -> Generator[Result, None, None]:
    """The results of `live`, while a ball goes round before a simulated scene."""
    with closing(results):
        for count, result in enumerate(results, 1):
            yield result
            if isinstance(bench, SimulatedBench):
                bench.look_at(circling(bench.scene, count / _TURN))
