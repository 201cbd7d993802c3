"""`spcam plan` and `spcam patterns`."""

import math
from dataclasses import replace
from pathlib import Path

import click

import spcam
from spcam.capture.own_bench import names_code
from spcam.cli.display import progress_bar, say, say_all, say_plan, warn
from spcam.cli.options import bench_option, plan_options
from spcam.errors import InputError


@click.command()
@plan_options()
@bench_option
@click.option(
    "--baud",
    type=click.IntRange(300),
    metavar="N",
    help="Add the upload to spcam serve at this rate.",
)
def plan(plan: "spcam.Plan", bench: str, baud: int | None) -> None:
    """Count the frames, bytes and time of a plan, and predict its quality on a simulated bench."""
    from rich.filesize import decimal

    from spcam.capture.benches import BenchChoice
    from spcam.capture.estimates import simulated_quality_facts, time_facts

    choice = None if names_code(bench) else replace(BenchChoice.of(bench), baud=baud)
    times = time_facts(plan, choice, bench)
    say_plan(plan)
    warn(plan.warnings)
    size = math.prod(plan.packed_shape)
    say("Bytes", f"{size} ({decimal(size)} as packed frames)")
    say_all(times)
    if choice and choice.light is not None:
        say_all(simulated_quality_facts(plan, choice.light))


@click.command()
@plan_options()
@click.option("--out", required=True, type=Path, metavar="DIR", help="A new folder.")
@click.option("--format", default="npy", metavar="NAME", help="npy (the default), png, bmp or mat.")
@click.option("--bench", metavar="FILE", help="Cover this bench file's DMD, in its layout.")
@click.option("--dmd", metavar="WxH", help="Or cover so many mirrors, as in 1920x1080.")
@click.option(
    "--planes", default=1, metavar="N", help="24 packs frames into bitmaps for TI's programs."
)
def patterns(
    plan: "spcam.Plan", out: Path, format: str, bench: str | None, dmd: str | None, planes: int
) -> None:
    """Write plan.json and the frames, to show on your own bench."""
    from spcam.hardware.layout import LIGHTCRAFTER_4500
    from spcam.plans.devices import Device

    if names_code(bench):
        raise InputError("your own code does not tell the size of its mirrors; give --dmd")
    with progress_bar("Writing frames", plan.frame_count) as advance:
        path = spcam.export_patterns(
            plan, out, format, advance, bench=bench, dmd=dmd, planes=planes
        )
    say_plan(plan)
    warn(plan.warnings)
    if planes > 1:
        bitmaps, last = -(-plan.frame_count // planes), (plan.frame_count - 1) % planes + 1
        say("Bitmaps", f"{bitmaps}, each G0 to G7, R0 to R7, B0 to B7; the last has {last} frames")
    if (bench or dmd) and Device.of(bench, dmd, plan.shape).mirrors == LIGHTCRAFTER_4500:
        say(
            "Note",
            "a LightCrafter 4500 buffers 48 frames, and takes up to 200 ms to load each next 24; "
            "expose for 9 ms or more, so that the loading keeps up",
        )
    say("Written", f"{path} and {out / 'plan.json'}")
    say("Next", f'spcam reconstruct READINGS --plan "{out / "plan.json"}"')
