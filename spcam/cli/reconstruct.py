"""`spcam reconstruct`."""

from pathlib import Path
from typing import Any

import click

import spcam
from spcam.cli.display import announce_compiling, bar_if_slow, busy, say, say_all, say_plan, warn
from spcam.cli.flags import with_flags
from spcam.cli.options import (
    effort_option,
    method_option,
    network_option,
    repair_option,
    strict_option,
)
from spcam.cli.sources import source_options
from spcam.errors import as_arguments


def _advise(run: "spcam.Run", result: "spcam.Result") -> None:
    from spcam.imaging.quality import gain_of_auto
    from spcam.imaging.result import fitted_of, noise_share

    fitted, noise = fitted_of(result), noise_share(result)
    if fitted and noise and noise < 1 and (gain := gain_of_auto(run.plan, noise, fitted.blur)) > 1:
        say("Advice", f"on this bench --design auto would gain about {gain:.0f} dB")


def _solve(run: "spcam.Run | spcam.Recording", **solver: Any) -> "spcam.Result":
    from spcam.imaging.result import result_facts

    with announce_compiling(), bar_if_slow("Reconstructing") as progress:
        result = spcam.reconstruct(run, progress=progress, **solver)
    warn(result.warnings)
    for name, value in result_facts(result):
        say(name, value)
    for finding in result.findings:
        if not finding.is_warning and finding.kind != "conventions":
            say("Note", with_flags(finding.message))
    if isinstance(run, spcam.Run):
        _advise(run, result)
    if isinstance(run, spcam.Run) and run.plan.design == "beam":
        spot = spcam.locate_beam(run)
        say("Beam centre", f"row {spot.row:.2f}, column {spot.column:.2f}")
        say("Beam size", f"{spot.height_px:.2f} x {spot.width_px:.2f} pixels (1/e^2 diameters)")
    return result


def finish_folder(run: "spcam.Run", folder: Path, **solver: Any) -> None:
    """Add the picture and the report to a run folder, and score it if the scene is known."""
    from spcam.reporting.folders import save_pictures, save_report, scores

    result = _solve(run, **solver)
    if run.retaken:
        say("Shown again", f"{run.retaken} frames whose readings were outliers")
    save_pictures(result, folder)
    say_all(scores(result, folder))
    with busy("Drawing the report"):
        save_report(result, folder)
    say("Run folder", folder)
    say("Report", folder / "report.png")


def _say_recording(recording: "spcam.Recording", notes: list[str]) -> None:
    values = recording.values
    pictures = f"{len(values)} pictures" if recording.is_video else "1 picture"
    pictures = (
        f"{len(values)} wavelengths" if len(values) > 1 and not recording.is_video else pictures
    )
    say("Recording", f"{pictures} of {recording.shape[0]} x {recording.shape[1]} pixels")
    measured = f"{(values[0] == values[0]).sum()} of {values.shape[1]} patterns"
    say("Read as", ", ".join([measured, f"pairing {recording.pairing}", *notes]))


@click.command()
@source_options
@effort_option
@method_option
@network_option
@repair_option
@strict_option
@click.option(
    "--out",
    type=Path,
    metavar="IMAGE",
    help="A .npy, .png, .tif or .gif file; for a film also .mp4, and for a cube ENVI's .hdr.  "
    "[default: into RUN, or beside READINGS]",
)
def reconstruct(
    source: Path,
    plan: Path | None,
    patterns: str | None,
    effort: str,
    method: str | None,
    network: bool,
    repair: bool,
    out: Path | None,
    **options: Any,
) -> None:
    """Make the picture from a run folder, or from readings with their plan or patterns."""
    from spcam.imaging.result import is_cube
    from spcam.imaging.sources import open_source
    from spcam.io.outputs import check_output
    from spcam.io.writing import unused

    source = source.parent if source.name == "run.json" else source
    if out:
        check_output(out, source, patterns, options["order"])
    solver = {"effort": effort, "method": method, "network": network, "repair": repair}
    run: Any = open_source(source, plan, patterns, options)
    if not (out or plan or patterns):
        say_plan(run.plan, run.choices)
        finish_folder(run, source, **solver)
        return
    if patterns == "auto":
        say("Found", with_flags(as_arguments(run.options)))
    result = _solve(run, **solver)
    stem = source.with_name(f"{source.stem}-image")
    paths = (
        [out]
        if out
        else [unused(stem, ".npy"), unused(stem, ".gif" if options["pictures"] else ".png")]
    )
    paths += [unused(stem, ".hdr")] if is_cube(result) and not out else []
    for path in paths:
        result.save(path)
    if is_cube(result) and not out:
        paths.append(unused(source.with_name(f"{source.stem}-report"), ".png"))
        spcam.write_report(result, paths[-1])
    if patterns:
        _say_recording(run, [f.message for f in result.findings if f.kind == "conventions"])
    else:
        say_plan(run.plan, run.choices)
    say("Written", ", ".join(map(str, paths[:-1])) + " and " * (len(paths) > 1) + str(paths[-1]))
