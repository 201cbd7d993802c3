"""`spcam serve`."""

import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from threading import Event
from typing import Any

import click

import spcam
from spcam.capture.own_bench import names_code, open_any
from spcam.cli.options import baud_option, scene_option
from spcam.errors import BenchError, InputError


def _faults(settings: tuple[str, ...]) -> Any:
    from spcam.sim.emulators.faults import Faults

    try:
        return Faults().changed("fault", tomllib.loads("\n".join(settings).replace(",", "\n")))
    except tomllib.TOMLDecodeError as error:
        raise InputError("write each fault as NAME=NUMBER, as in --fault lose=0.001") from error
    except ValueError as error:
        raise InputError(str(error)) from error


def _channels(bench: "spcam.Bench") -> int:
    """From one dark frame. A user's function may take frames of its own size only."""
    import numpy as np

    from spcam.hardware.paired import PairedBench

    dark = np.zeros((1, bench.shape[0], -(-bench.shape[1] // 8)), np.uint8)
    if isinstance(bench, PairedBench):  # that needs neither triggers nor light
        return int(np.size(bench.detector.sample()))
    with suppress(BenchError):
        return int(np.size(bench.read(dark)))
    return 1


def _answer(line: Any, wire: Any, jobs: Any) -> None:
    """Another thread listens, since the bench must have this one."""
    ended = Event()

    def listen() -> None:
        while not ended.is_set():
            if reply := line.carry(wire.read()):
                wire.write(reply)

    with ThreadPoolExecutor(1) as thread:
        listening = thread.submit(listen)
        try:
            while not listening.done():
                jobs.work()
            listening.result()
        except OSError as error:
            raise BenchError(f"{error}; start spcam serve again") from error
        finally:
            ended.set()


@click.command()
@click.option(
    "--bench", required=True, metavar="NAME|FILE", help="A bench file, a preset, or FILE.py:NAME."
)
@scene_option
@click.option("--seed", default=0, help="For a simulated bench.  [default: 0]")
@click.option("--port", metavar="PORT", help="The serial port to listen on.")
@click.option("--pty", is_flag=True, help="Make a pseudo-terminal, paced by --baud if given.")
@baud_option
@click.option(
    "--buffer",
    default=4096,
    type=click.IntRange(64, 4096),
    metavar="BYTES",
    help="The input buffer; an Arduino's is 64.  [default: 4096]",
)
@click.option(
    "--fault",
    multiple=True,
    metavar="NAME=CHANCE",
    help="lose, flip, repeat, stray, echo, stall, reset, vanish or triggers; see docs/protocol.md.",
)
def serve(
    bench: str,
    scene: str,
    seed: int,
    port: str | None,
    pty: bool,
    baud: int | None,
    buffer: int,
    fault: tuple[str, ...],
) -> None:
    """Put a bench on a serial line, for spcam capture --port. Prints the port first."""
    from spcam.capture.benches import BenchChoice
    from spcam.capture.checked import as_bench_error
    from spcam.hardware.link.main_thread import MainThread
    from spcam.hardware.link.port import DEFAULT_BAUD, Port
    from spcam.hardware.link.server import Server
    from spcam.sim.emulators.faults import Line
    from spcam.sim.emulators.terminal import Terminal

    if pty == bool(port):
        raise InputError("name one place to listen; give --port PORT or --pty")
    faults = _faults(fault)
    choice = None if names_code(bench) else BenchChoice.of(bench, scene=scene, seed=seed)
    if faults.triggers and not (choice and choice.setup and choice.light is not None):
        raise InputError("only emulated devices have triggers; use a bench file with emulate")
    if baud is not None and baud < 300:
        raise InputError(f"{baud} baud is too slow; the usual rate is {DEFAULT_BAUD}")

    def opened(shape: tuple[int, int]) -> "spcam.Bench":
        return choice.open(shape, faults) if choice else open_any(shape, bench, None, None, scene)

    with as_bench_error():
        with opened((8, 8)) as trial:  # find a bad scene or a missing device now
            name, jobs, channels = f"spcam serve ({trial.name})", MainThread(), _channels(trial)
        with (
            closing(Server(opened, name, buffer, jobs, channels)) as server,
            closing(Port(port, baud or DEFAULT_BAUD) if port else Terminal(baud)) as wire,
            suppress(KeyboardInterrupt),
        ):
            click.echo(wire.name)
            click.echo(f"Serving {trial.name}. Stop with Ctrl-C.", err=True)
            _answer(Line(server, faults, buffer), wire, jobs)
