"""`spcam sweep` and `spcam figures`."""

from collections import Counter
from pathlib import Path

import click

import spcam
from spcam.cli.display import progress_bar, say, warn
from spcam.cli.options import scheduler_option, workers_option

_CAUSES = 5  # of failure, that are printed


@click.command()
@click.argument("study", type=Path, metavar="STUDY.toml")
@click.option("--out", required=True, type=Path, metavar="DIR", help="New, or a sweep to finish.")
@workers_option
@scheduler_option
def sweep(study: Path, out: Path, workers: int | None, scheduler: str | None) -> None:
    """Simulate a grid of scenes, plans, benches and seeds, into one table and a plot.

    Run it again to compute only what is missing. Any key of a plan may be a list:

    \b
        scenes = ["camera", "coins"]
        benches = ["ideal", "lab"]
        seeds = [0, 1, 2]
        [[plans]]
        size = 64
        design = ["banded", "hadamard"]
        ratio = [0.1, 0.25]
    """
    from spcam.studies.sweeping import PLOT, TABLE

    counts: list[int] = []
    with progress_bar("Cells") as advance:

        def progress(done: int, total: int) -> None:
            counts.append(done)
            advance(done, total)

        rows = spcam.sweep(study, out, workers=workers, scheduler=scheduler, progress=progress)
    causes = Counter(row["error"] for row in rows if row["error"])
    warn(f"{count} failed: {cause}" for cause, count in causes.most_common(_CAUSES))
    failed, kept = causes.total(), counts[0]
    say("Cells", f"{len(rows)}: {len(rows) - failed - kept} computed, {kept} kept, {failed} failed")
    say("Written", f"{out / TABLE} and {out / PLOT}")
    if failed == len(rows):
        click.get_current_context().exit(1)


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--out", required=True, type=Path, metavar="DIR", help="The folder for the files.")
@click.option("--quick", is_flag=True, help="Smaller problems and fewer trials.")
@click.option("--replace", is_flag=True, help="Write over earlier files of these figures.")
@workers_option
@scheduler_option
def figures(
    names: tuple[str, ...],
    out: Path,
    quick: bool,
    replace: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Compute figures afresh, and write each as PNG, PDF and CSV. By default, all.

    \b
     1 mirrors      from a binary row to mirrors to a reading
     2 recoveries   a scene, its best k terms, and pictures at several ratios
     3 quality      PSNR and SSIM against frames
     4 transitions  where each decoder stops being exact
     5 timing       decode time against n
     6 bounds       each theorem's bound against the measured error
     7 corruption   error against the share of corrupted readings
     8 noise        photons, detector noise, ADC bits and drift; mixed and unmixed
     9 rows         rows against k for each construction
    10 tracking     bytes against accuracy in distributed tracking
    11 typical      PSNR against frames on a bench like the real ones
    12 designs      the best design for each size and noise
    13 film         a moving scene, picture by picture, as live view and as a film
    """
    with progress_bar("Cells") as advance:
        paths = spcam.make_figures(
            out,
            names or None,
            quick=quick,
            replace=replace,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )
    for path in paths:
        say("Written", f"{path}, .pdf and .csv")
