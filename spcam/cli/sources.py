"""How a command is told of readings: a run folder, or a file with its plan or its patterns."""

from collections.abc import Callable
from pathlib import Path

import click

from spcam.cli.options import parse_size

_OPTIONS = [
    click.argument("source", type=Path, metavar="RUN|READINGS"),
    click.option(
        "--plan", type=Path, metavar="FILE", help="The plan.json that READINGS belong to."
    ),
    click.option(
        "--patterns",
        metavar="NAME|PATH",
        help="Or their patterns: auto, hadamard, walsh, fourier, dct, raster, s-matrix, haar or "
        "another wavelet, a folder of pictures, or FILE[:VARIABLE].",
    ),
    click.option("--size", metavar="N|HxW", callback=parse_size, help="The patterns' pixels."),
    click.option(
        "--order",
        metavar="NAME|FILE",
        help="row-major (the default), column-major, natural, sequency, zigzag-jpeg (or zigzag), "
        "zigzag-natural, diagonal, cake-cutting-rows (or cake-cutting), cake-cutting-natural; "
        "for raster snake; for fourier circular, spiral, square or diamond; or a file of pattern "
        "numbers, or of rows and columns.",
    ),
    click.option(
        "--pairing",
        metavar="NAME",
        help="single, interleaved, halves, columns, alternating, abba or differenced.  "
        "[default: as they show]",
    ),
    click.option(
        "--phases",
        metavar="DEGREES",
        help="Such as 0,90,180,270: of Fourier patterns, or else of a reference beam.",
    ),
    click.option("--spectra", is_flag=True, help="READINGS are frames x wavelengths."),
    click.option("--pictures", type=int, metavar="N", help="Cut a moving scene into a film."),
    click.option("--delay", type=int, metavar="N", help="Reading k + N belongs to pattern k."),
    click.option("--invert", is_flag=True, help="Pattern value 0 is the bright state."),
    click.option("--column", metavar="NAME|N", help="The readings' column, from 0; or 1,2 or all."),
    click.option("--reference", metavar="NAME|N", help="The column that watches the lamp."),
    click.option("--complement", metavar="NAME|N", help="Or that of the mirrors that are off."),
    click.option("--variable", metavar="NAME", help="The readings' array, group or sheet."),
    click.option("--dtype", metavar="TYPE", help="Of a raw binary file: int16, '>f8', 2i2 etc."),
    click.option("--trace", is_flag=True, help="READINGS is a raw time series."),
    click.option("--trigger", metavar="NAME|N", help="The trace's trigger column."),
    click.option("--noise", type=float, help="A reading's noise, in place of the estimate."),
    click.option("--levels", type=int, help="The wavelet levels, in place of the estimate."),
]


def source_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
