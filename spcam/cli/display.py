"""What the commands print."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import click

from spcam.cli.flags import with_flags

if TYPE_CHECKING:
    from spcam import Plan

#: Work that lasts longer gets a bar.
SLOW_S = 2.0
_announced: list[bool] = []


def say(name: str, value: object) -> None:
    click.echo(f"{name:<12}{value}")


def say_all(facts: Iterable[tuple[str, str]]) -> None:
    """Facts of the library, which may name its arguments."""
    for name, value in facts:
        say(name, with_flags(value))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        if context := click.get_current_context(silent=True):
            context.meta["warned"] = True
        click.echo(
            f"warning: {with_flags(message)}", file=sys.stderr
        )  # which a progress bar redirects


def say_plan(plan: "Plan", choices: tuple[Any, ...] = ()) -> None:
    from spcam.plans.plan import plan_facts

    for name, value in plan_facts(plan, choices):
        say(name, value)


@contextmanager
def progress_bar(title: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """A bar on standard error, moved by calling with the count done and perhaps the total.

    It first appears with the first call, so never before a refusal.
    """
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        title,
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
    )
    task = bar.add_task(title, total=total)

    def advance(done: int, total: int | None = None) -> None:
        bar.start()
        bar.update(task, completed=done, total=total)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def busy(title: str) -> AbstractContextManager[Any]:
    """A spinner, on a terminal only."""
    from rich.console import Console

    return Console(stderr=True).status(title, spinner="line")


@contextmanager
def bar_if_slow(title: str) -> Iterator[Callable[[float], None]]:
    """A spinner, which gives way to a bar once the work has lasted. Call it with the share done."""
    start, lock = time.monotonic(), threading.Lock()
    with progress_bar(title, 100) as advance, ExitStack() as spinner:
        spinner.enter_context(busy(title))

        def tell(share: float) -> None:
            with lock:
                if time.monotonic() - start > SLOW_S:
                    spinner.close()
                    advance(int(100 * share))

        yield tell


def announce_compiling() -> AbstractContextManager[Any]:
    """Say so, once, if a kernel has to be compiled: it would look like a hang."""
    from spcam.recon.jit import on_compiling

    def announce() -> None:
        if not _announced:
            _announced.append(True)
            click.echo("Compiling for this computer; later runs skip this.", file=sys.stderr)

    return on_compiling(announce)
