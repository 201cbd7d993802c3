"""The `spcam` command. Its modules import the library only when a command runs."""

import sys
from collections.abc import Sequence

import click

from spcam import __version__
from spcam.capture.signals import interrupt_on_every_ending
from spcam.cli.align import align
from spcam.cli.capture import capture
from spcam.cli.check import check
from spcam.cli.console import console
from spcam.cli.fit import fit
from spcam.cli.flags import with_flags
from spcam.cli.live import live
from spcam.cli.planning import patterns, plan
from spcam.cli.reconstruct import reconstruct
from spcam.cli.serve import serve
from spcam.cli.simulate import simulate
from spcam.cli.studies import figures, sweep
from spcam.errors import SpcamError
from spcam.io.wording import failure


@click.group(
    commands=[
        console,
        simulate,
        plan,
        patterns,
        align,
        check,
        capture,
        live,
        serve,
        reconstruct,
        fit,
        sweep,
        figures,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="spcam")
def spcam() -> None:
    """A single-pixel camera toolkit. Start with: spcam simulate, or spcam console"""


def _describe(error: BaseException) -> tuple[str, int]:
    if isinstance(error, click.UsageError):
        command = error.ctx.command_path if error.ctx else "spcam"
        return f"{error.format_message().rstrip('.')}; see {command} --help", 2
    if isinstance(error, KeyboardInterrupt):
        return "interrupted; what was finished is kept", 130
    return with_flags(failure(error)), 1


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. What the user can mend ends in one line, and a status other than 0."""
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe cannot print every file name
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        interrupt_on_every_ending()
    try:
        return spcam.main(arguments, "spcam", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except (click.UsageError, click.Abort, SpcamError, OSError, MemoryError) as error:
        cause = error.__cause__ or KeyboardInterrupt() if isinstance(error, click.Abort) else error
        message, status = _describe(cause)
        message = "; ".join([message, *getattr(cause, "__notes__", [])])
        click.echo(f"error: {' '.join(message.split())}", err=True)
        return status
