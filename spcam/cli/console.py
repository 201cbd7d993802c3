"""`spcam console`."""

import os
import sys
from importlib import import_module
from pathlib import Path

import click

from spcam.errors import InputError

_SCREENS = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"


def _check_qt() -> None:
    for module in ("PySide6.QtWidgets", "pyqtgraph"):
        try:
            import_module(module)
        except ModuleNotFoundError as error:
            raise InputError(
                'the console needs the extra "console"; run: pip install PySide6-Essentials '
                "pyqtgraph"
            ) from error
        except ImportError as error:
            raise InputError(
                f"Qt does not load ({error}); on Debian or Ubuntu, install libegl1, libgl1, "
                "libxkbcommon-x11-0 and libxcb-cursor0"
            ) from error
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        raise InputError("the console needs a screen, and DISPLAY is not set; use the commands")


@click.command()
@click.argument("run", required=False, type=Path)
@click.option(
    "--bench",
    metavar="NAME|FILE",
    help="A bench file, a preset, or FILE.py:NAME.  [default: the last one, or typical]",
)
def console(run: Path | None, bench: str | None) -> None:
    """Open one window to set up a bench, align it, capture, and look at the results.

    RUN is a run folder or a file of readings to show at once.
    """
    _check_qt()
    from spcam.console.app import run_console

    run_console(run, bench)
