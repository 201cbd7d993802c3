"""The options that several commands share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

import spcam
from spcam.errors import InputError
from spcam.recon.checks import size_from_text

Command = Callable[..., None]


def parse_size(
    context: click.Context, option: click.Parameter, text: str | None
) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        return size_from_text(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


_PLAN = [
    click.option(
        "--design",
        default="banded",
        metavar="NAME",
        help="auto for a real bench; banded (the default), adaptive, hadamard, fourier, dct, "
        "random, raster, beam; or with --sparsity: peeling, "
        "hashed, count-sketch, selective, selective-peeling, primes, extractor, chaining, "
        "hhs, ssmp.",
    ),
    click.option(
        "--order",
        metavar="NAME",
        help="For hadamard: zigzag (the default), natural, sequency, cake-cutting, scrambled, "
        "or another order of spcam reconstruct.",
    ),
    click.option(
        "--wavelet",
        default="haar",
        metavar="NAME",
        help="haar (the default); none for a few bright points; for a sparse design, also db4 etc.",
    ),
    click.option("--sparsity", type=int, help="The most non-zero coefficients of a sparse scene."),
    click.option(
        "--sizing",
        default="default",
        metavar="NAME",
        help="lean: a deterministic design never has more rows than entries.",
    ),
    click.option("--pairs", is_flag=True, help="Follow each frame by its complement."),
    click.option(
        "--second",
        metavar="NAME",
        help="The bench has a second detector: reference watches the lamp, and complement has the "
        "light of the mirrors that are off.",
    ),
    click.option(
        "--noise",
        type=float,
        metavar="SHARE",
        help="Choose the frames now, as auto would for this noise. spcam check prints it.",
    ),
    click.option("--pictures", type=int, metavar="N", help="Make a film of so many pictures."),
    click.option("--seed", default=0, help="Fixes all that is random.  [default: 0]"),
]
PLAN_NAMES = (
    "shape",
    "ratio",
    "design",
    "order",
    "wavelet",
    "sparsity",
    "pairs",
    "noise",
    "sizing",
    "second",
    "pictures",
    "seed",
)


def plan_options(size: str = "256", ratio: float = 0.25) -> Callable[[Command], Command]:
    """Give a command the options of a plan, with these defaults, and pass it the `plan`."""
    sizes = [
        click.option(
            "--size",
            "shape",
            default=size,
            metavar="N|HxW",
            callback=parse_size,
            help=f"Pixels a side, 8 to 2048.  [default: {size}]",
        ),
        click.option(
            "--ratio", type=float, help=f"At most so many frames a pixel.  [default: {ratio}]"
        ),
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_plan(**options: Any) -> None:
            from spcam.plans.designs import ratio_or_default

            chosen = {name: options.pop(name) for name in PLAN_NAMES}
            chosen["ratio"] = ratio_or_default(
                chosen["design"], chosen["ratio"], chosen["sparsity"], ratio
            )
            command(plan=spcam.Plan(**chosen), **options)

        decorated: Command = with_plan
        for option in reversed([*sizes, *_PLAN]):
            decorated = option(decorated)
        return decorated

    return decorate


def strict_option(command: Command) -> Command:
    @click.option("--strict", is_flag=True, help="After any warning, finish and exit with 1.")
    @wraps(command)
    def with_strict(strict: bool, **options: Any) -> None:
        command(**options)
        if strict and click.get_current_context().meta.get("warned"):
            click.get_current_context().exit(1)

    return with_strict


bench_option = click.option(
    "--bench",
    default="ideal",
    metavar="NAME|FILE",
    help="ideal (the default), lab, hobby, typical, unsteady, counting, a TOML file, "
    "or FILE.py:NAME.",
)
any_bench_option = click.option(
    "--bench", metavar="NAME|FILE", help="A bench file, a preset, or your own FILE.py:NAME."
)
effort_option = click.option(
    "--effort", default="best", metavar="NAME", help="preview, fast or best (the default)."
)
method_option = click.option(
    "--method", metavar="NAME", help="linear, tv or refined, in place of the effort's own solver."
)
network_option = click.option(
    "--network/--no-network",
    default=True,
    help="Whether refinement of noisy readings uses spcam's small neural network.  [default: yes]",
)
repair_option = click.option(
    "--repair/--no-repair",
    default=True,
    help="Whether faulty readings are moved or left out, or only named.  [default: yes]",
)
port_option = click.option(
    "--port", metavar="PORT", help="A serial port, such as COM3 or /dev/ttyACM0."
)
baud_option = click.option("--baud", type=int, metavar="N", help="Its rate.  [default: 115200]")
has_second_option = click.option(
    "--second",
    is_flag=True,
    help="The two channels of a port or of your own code are a first and a second detector.",
)
scene_option = click.option(
    "--scene", default="camera", metavar="SCENE", help="For a simulated or emulated bench."
)


def device_options(command: Command) -> Command:
    """Which bench to open, and for frames of which size."""
    size_option = click.option(
        "--size", default="32", metavar="N|HxW", callback=parse_size, help="[default: 32]"
    )
    for option in (size_option, scene_option, baud_option, port_option, any_bench_option):
        command = option(command)
    return command


workers_option = click.option(
    "--workers", type=int, metavar="N", help="Local processes.  [default: one for each core]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Use this Dask cluster, as in tcp://HOST:8786."
)
