"""`spcam simulate`."""

from pathlib import Path

import click

import spcam
from spcam.capture.own_bench import names_code, open_own
from spcam.cli.display import announce_compiling, progress_bar, say, say_plan, warn
from spcam.cli.options import (
    bench_option,
    effort_option,
    method_option,
    network_option,
    plan_options,
    repair_option,
    strict_option,
)
from spcam.cli.reconstruct import finish_folder
from spcam.errors import InputError
from spcam.io.wording import duration

_STEPS = 4


@click.command()
@click.argument("scene", required=False)
@plan_options()
@click.option("--colour", "--color", is_flag=True, help="Three detectors, for an RGB picture.")
@click.option(
    "--motion", metavar="NAME", help="For a film of a still SCENE: ball (the default), pan or turn."
)
@bench_option
@effort_option
@method_option
@network_option
@repair_option
@strict_option
@click.option("--out", type=Path, metavar="RUN", help="A new folder.  [default: runs/SCENE-001]")
def simulate(
    scene: str | None,
    colour: bool,
    motion: str | None,
    plan: "spcam.Plan",
    bench: str,
    effort: str,
    method: str | None,
    network: bool,
    repair: bool,
    out: Path | None,
) -> None:
    """Image a scene on a simulated bench, and write a run folder with a report.

    SCENE is a picture file, a photograph that comes with scikit-image (camera, astronaut, coins,
    coffee and more), or phantom, chart, stars or beam. With --pictures it may also be a
    stack, a GIF or a video file.
    """
    from spcam.capture.simulation import scene_warnings, with_second
    from spcam.imaging.reconstruction import check_solver
    from spcam.io.writing import unused
    from spcam.runs.run import check_run_folder, save_scene

    check_solver(plan, effort, method)
    scene = scene or ("astronaut" if colour else "camera")
    if plan.pictures:
        seen = spcam.load_film(
            scene,
            plan.shape,
            plan.pictures,
            motion=motion,
            steps=_STEPS,
            seed=plan.seed,
            colour=colour,
        )
        truth, frames = seen[_STEPS // 2 :: _STEPS], plan.frame_count
    elif motion:
        raise InputError("only a film's scene moves; add --pictures, or leave --motion out")
    else:
        seen = spcam.load_scene(scene, plan.shape, plan.seed, colour=colour)
        truth, frames = seen, None
    out = out or unused(Path("runs") / Path(scene).stem)
    check_run_folder(out)
    device: spcam.Bench
    if names_code(bench):
        device, seconds = open_own(bench, plan.shape, lambda: truth[0] if frames else truth), None
    else:
        device = light = spcam.simulated_bench(
            seen, with_second(bench, plan.second), plan.seed, frames=frames
        )
        device.facts, seconds = (
            {} if colour or frames else {"scene": scene},
            light.settings.seconds(plan.frame_count),
        )
    warn([*scene_warnings(truth), *plan.warnings])
    with device, announce_compiling(), progress_bar("Showing frames", plan.frame_count) as advance:
        run = spcam.acquire(plan, device, out=out, progress=advance)
    if "scale" in run.bench and not (frames and names_code(bench)):
        save_scene(out, truth)
    say_plan(plan, run.choices)
    if seconds is not None:
        say("Bench time", f"{duration(seconds)} ({bench})")
    if device.clipped:
        warn([f"the ADC clipped {device.clipped:,} readings; change the light, gain or offset"])
    finish_folder(run, out, effort=effort, method=method, network=network, repair=repair)
