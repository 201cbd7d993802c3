"""`spcam capture`."""

from pathlib import Path

import click

import spcam
from spcam.capture.own_bench import names_code
from spcam.cli.display import announce_compiling, progress_bar, say, say_plan, warn
from spcam.cli.options import (
    PLAN_NAMES,
    any_bench_option,
    baud_option,
    effort_option,
    network_option,
    plan_options,
    port_option,
    repair_option,
    scene_option,
    strict_option,
)
from spcam.cli.reconstruct import finish_folder
from spcam.errors import InputError


def _record(plan: "spcam.Plan", bench: "spcam.Bench", folder: Path, resuming: bool) -> "spcam.Run":
    warned = False
    with announce_compiling(), progress_bar("Capturing", plan.frame_count) as advance:

        def progress(done: int) -> None:
            nonlocal warned
            advance(done)
            if bench.clipped and not warned:
                warned = True
                warn(["the detector is clipping, and those readings are left out; lower the light"])

        if resuming:
            return spcam.resume(folder, bench, progress=progress)
        return spcam.acquire(plan, bench, out=folder, progress=progress)


def _refuse_new_plan() -> None:
    context = click.get_current_context()
    for option in context.command.params:
        name = str(option.name)
        given = context.get_parameter_source(name) != click.core.ParameterSource.DEFAULT
        if given and name in (*PLAN_NAMES, "out"):
            raise InputError(f"a resumed run keeps its plan and folder; leave {option.opts[0]} out")


@click.command()
@plan_options()
@any_bench_option
@port_option
@baud_option
@scene_option
@effort_option
@network_option
@repair_option
@strict_option
@click.option("--out", type=Path, metavar="RUN", help="A new folder.  [default: runs/capture-001]")
@click.option("--resume", type=Path, metavar="RUN", help="Finish this interrupted run.")
def capture(
    plan: "spcam.Plan",
    bench: str | None,
    port: str | None,
    baud: int | None,
    scene: str,
    effort: str,
    network: bool,
    repair: bool,
    out: Path | None,
    resume: Path | None,
) -> None:
    """Take a picture on a real bench. Readings reach the disk as they come."""
    from spcam.capture.checked import as_bench_error
    from spcam.capture.opening import open_for
    from spcam.imaging.reconstruction import check_solver
    from spcam.io.writing import unused
    from spcam.runs.run import check_run_folder, is_finished

    check_solver(plan, effort, None)
    folder = resume or out or unused(Path("runs/capture"))
    if resume:
        _refuse_new_plan()
        run = spcam.load_run(resume)
        plan = run.plan
    else:
        check_run_folder(folder)
    if not (resume and is_finished(resume)):
        again = f' --bench "{bench}"' if names_code(bench) else ""
        with (
            as_bench_error(),
            open_for(plan, bench, port, baud, scene, run if resume else None) as device,
        ):
            say("Bench", device.name)
            warn(plan.warnings)
            try:
                run = _record(plan, device, folder, bool(resume))
            except BaseException as error:
                if (folder / "run.json").exists():
                    error.add_note(f'to go on, run: spcam capture --resume "{folder}"{again}')
                raise
    say_plan(plan, run.choices)
    finish_folder(run, folder, effort=effort, network=network, repair=repair)
