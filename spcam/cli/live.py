"""`spcam live`."""

import time
from collections import deque
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import click

import spcam
from spcam.cli.display import announce_compiling, say, say_plan, warn
from spcam.cli.options import baud_option, plan_options, port_option, scene_option
from spcam.errors import InputError

_WITHOUT_WINDOW = 20  # pictures
_KEPT_BYTES = 5 * 10**8


class LiveWindow:
    """A Matplotlib window, if this computer can open one."""

    def __init__(self) -> None:
        from matplotlib import pyplot

        self._pyplot, self._figure = pyplot, pyplot.figure("spcam live")
        self._shown: Any = None
        self.possible = self._figure.canvas.required_interactive_framework is not None

    def show(self, picture: Any, title: str) -> bool:
        """Whether the window is still open."""
        if not self._pyplot.fignum_exists(self._figure.number):
            return False
        if self._shown is None:
            self._shown = self._figure.gca().imshow(picture, cmap="gray", vmin=0, vmax=1)
            self._figure.show()
        self._shown.set_data(picture)
        self._figure.gca().set(title=title, xticks=[], yticks=[])
        self._figure.canvas.draw_idle()
        self._figure.canvas.flush_events()
        return True


@click.command()
@plan_options(size="128", ratio=0.1)
@click.option(
    "--bench",
    metavar="NAME|FILE",
    help="A bench file, a preset, or FILE.py:NAME.  [default: ideal]",
)
@port_option
@baud_option
@scene_option
@click.option(
    "--effort", default="fast", metavar="NAME", help="preview, fast (the default) or best."
)
@click.option("--count", type=int, help="Stop after so many pictures.  [default: when closed]")
@click.option("--window/--no-window", default=True, help="Show the pictures as they come.")
@click.option(
    "--out",
    type=Path,
    metavar="FOLDER|FILE",
    help="Keep the readings as a film's run; or the pictures, as .gif, .mp4, .npy or .tif.",
)
def live(
    plan: "spcam.Plan",
    bench: str | None,
    port: str | None,
    baud: int | None,
    scene: str,
    effort: str,
    count: int | None,
    window: bool,
    out: Path | None,
) -> None:
    """Capture again and again, and show the pictures. A simulated scene moves."""
    import numpy as np

    from spcam.capture.feed import upload_advice
    from spcam.capture.opening import open_for, with_a_ball
    from spcam.io.films import check_film_name, write_film
    from spcam.io.images import viewable

    folder, out = (out, None) if out and not out.suffix[1:2].isalpha() else (None, out)
    if out:
        check_film_name(out)
        if out.exists():
            raise InputError(
                f"{out} exists, and live pictures cannot be made again; name a new file"
            )
    view = LiveWindow() if window else None
    if view and not view.possible:
        view = None
        warn(["no window can be opened here; Matplotlib needs a screen, and Tk or Qt"])
    count = _WITHOUT_WINDOW if count is None and not (view or plan.pictures) else count
    kept: deque[Any] = deque(maxlen=_KEPT_BYTES // (4 * plan.pixels) if out else 0)
    told: set[str] = set()
    source, times = bench or (None if port else "ideal"), []
    try:
        with open_for(plan, source, port, baud, scene) as device:
            say_plan(plan)
            if words := upload_advice(plan, device):
                say("Upload", words)
            results = with_a_ball(spcam.live(plan, device, effort, count, out=folder), device)
            with announce_compiling(), suppress(KeyboardInterrupt), closing(results):
                for result in results:
                    warn(f.message for f in result.findings if f.is_warning and f.kind not in told)
                    told.update(finding.kind for finding in result.findings)
                    kept.append(result.image.astype(np.float32))
                    times.append(time.perf_counter())
                    if view and not view.show(viewable(result.image), f"picture {len(times)}"):
                        break
    finally:
        if out and kept:
            write_film(out, np.array(kept))
            say("Written", f"{out} ({len(kept)} pictures)")
    pace = f", {1 / np.median(np.diff(times)):.1f} a second" if len(times) > 2 else ""
    say("Pictures", f"{len(times)}{pace}")
    if folder:
        say("Next", f'spcam reconstruct "{folder}"')
