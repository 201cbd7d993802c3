"""`spcam fit`."""

import json
from pathlib import Path
from typing import Any

import click

import spcam
from spcam.cli.display import announce_compiling, say
from spcam.cli.sources import open_source, source_options
from spcam.errors import InputError


def _as_toml(sections: dict[str, dict[str, Any]]) -> str:
    lines = ["# A simulated twin, written by spcam fit."]
    for name, keys in sections.items():
        lines += [
            "",
            f"[{name}]",
            *(f"{key} = {json.dumps(value)}" for key, value in keys.items()),
        ]
    return "\n".join(lines) + "\n"


@click.command()
@source_options
@click.option("--out", required=True, type=Path, metavar="FILE.toml", help="A new bench file.")
def fit(source: Path, plan: Path | None, patterns: str | None, out: Path, **options: Any) -> None:
    """Write a simulated twin of the bench on which some readings were taken."""
    from spcam.capture.simulation import bench_settings
    from spcam.capture.twin import noise_and_loss
    from spcam.io.writing import whole_file

    if out.exists():
        raise InputError(f"{out} already exists; name a new file")
    with announce_compiling():
        sections = spcam.fit_bench(open_source(source, plan, patterns, options))
        noise, loss = noise_and_loss(bench_settings(sections)[0])
    with whole_file(out) as file:
        file.write(_as_toml(sections).encode())
    say("Noise", f"{noise:.2g} of all-on")
    say("Edge loss", f"{100 * loss.mean:.0f} % for a chequerboard")
    say("Written", out)
    say("Next", f'spcam plan --size 64 --design auto --bench "{out}"')
