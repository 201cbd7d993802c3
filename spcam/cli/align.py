"""`spcam align`."""

import math
import shutil
import sys
from contextlib import suppress

import click

import spcam
from spcam.capture.own_bench import open_any
from spcam.cli.display import say
from spcam.cli.options import device_options, has_second_option

_BAR = 24


def _line(now: "spcam.Alignment", top: float, is_of_range: bool) -> str:
    """The bar is the level's share of `top`: the detector's range, or the most so far."""
    share = 1.0 if now.clipped else 0.0 if math.isnan(now.level) else abs(now.level) / (top or 1)
    parts = [f"[{'#' * round(_BAR * min(share, 1)):<{_BAR}}]", f"level {now.level:<9.4g}"]
    parts += [f"({share:4.0%} of range)"] if is_of_range else []
    if not math.isnan(now.other):
        parts.append(f"contrast {now.contrast:+.3f}")
    parts.append(f"noise {now.noise:<8.2g}")
    if now.second:
        parts.append("second CLIPS" if now.second.clipped else f"second {now.second.level:<9.4g}")
    return "  ".join([*parts, "CLIPPING: lower the light or the gain"] if now.clipped else parts)


@click.command()
@device_options
@has_second_option
@click.option(
    "--pattern",
    default="on",
    metavar="NAME",
    help="on (the default), off, left, top, spot, cross, stripes or chequer.",
)
@click.option(
    "--blink/--steady", default=True, help="Show its complement in turn.  [default: blink]"
)
@click.option("--seconds", default=0.25, help="How long each is shown.  [default: 0.25]")
@click.option(
    "--count", type=int, help="Stop after so many lines.  [default: at Ctrl-C, or 20 into a file]"
)
def align(
    bench: str | None,
    port: str | None,
    baud: int | None,
    scene: str,
    size: tuple[int, int],
    second: bool,
    pattern: str,
    blink: bool,
    seconds: float,
    count: int | None,
) -> None:
    """Show a test pattern with a live meter, for aiming, focusing and setting the gain."""
    is_live, most = sys.stdout.isatty(), 0.0
    count = 20 if count is None and not is_live else count
    with open_any(size, bench, port, baud, scene) as device, suppress(KeyboardInterrupt):
        say("Bench", device.name)
        looks = spcam.align(
            device, pattern, blink=blink, seconds=seconds, count=count, second=second
        )
        for now in looks:
            most = max(most, abs(now.level))
            line = _line(now, device.full_scale or most, bool(device.full_scale))
            click.echo(
                f"\r{line:<118}"[: shutil.get_terminal_size().columns] if is_live else line,
                nl=not is_live,
            )
    if is_live:
        click.echo()
