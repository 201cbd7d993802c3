"""`spcam fit`."""

from pathlib import Path
from typing import Any

import click

import spcam
from spcam.cli.display import announce_compiling, say
from spcam.cli.sources import source_options
from spcam.errors import InputError


@click.command()
@source_options
@click.option("--out", required=True, type=Path, metavar="FILE.toml", help="A new bench file.")
def fit(source: Path, plan: Path | None, patterns: str | None, out: Path, **options: Any) -> None:
    """Write a simulated twin of the bench on which some readings were taken."""
    from spcam.capture.simulation import bench_settings
    from spcam.capture.twin import noise_and_loss
    from spcam.imaging.sources import open_source
    from spcam.io.text import write_toml

    if out.exists():
        raise InputError(f"{out} already exists; name a new file")
    with announce_compiling():
        sections = spcam.fit_bench(open_source(source, plan, patterns, options))
        noise, loss = noise_and_loss(bench_settings(sections)[0])
    write_toml(out, sections, "A simulated twin, written by spcam fit.")
    say("Noise", f"{noise:.2g} of all-on")
    say("Edge loss", f"{100 * loss.mean:.0f} % for a chequerboard")
    say("Written", out)
    say("Next", f'spcam plan --size 64 --design auto --bench "{out}"')
