"""What the user has asked for, and the command that asks for the same."""

import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spcam.capture.own_bench import names_code


def _quoted(word: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w:\\./=-]+", word) else f'"{word}"'


def command(name: str, *arguments: object, **options: object) -> str:
    """An option that is None or False is left out.

    >>> command("capture", size=64, pairs=True, second=None, port="COM3")
    'spcam capture --size 64 --pairs --port COM3'
    """
    words = ["spcam", name, *map(str, arguments)]
    for option, value in options.items():
        if value is not None and value is not False:
            text = "x".join(map(str, value)) if isinstance(value, tuple) else str(value)
            words += [f"--{option}", *[text] * (value is not True)]
    return " ".join(map(_quoted, words))


@dataclass(frozen=True)
class BenchRequest:
    """The arguments by which the commands name a bench."""

    bench: str | None = "typical"
    port: str | None = None
    baud: int | None = None
    scene: str = "camera"

    @property
    def is_code(self) -> bool:
        return names_code(self.bench)

    @property
    def arguments(self) -> tuple[str | None, str | None, int | None, str]:
        return self.bench, self.port, self.baud, self.scene

    @property
    def options(self) -> dict[str, object]:
        scene = None if self.scene == "camera" else self.scene
        return {"bench": self.bench, "port": self.port, "baud": self.baud, "scene": scene}

    @property
    def name(self) -> str:
        return Path(self.bench).name if self.bench else self.port or "none"


@dataclass(frozen=True)
class PlanRequest:
    size: str
    ratio: float
    design: str
    pairs: bool = False
    second: str | None = None
    pictures: int | None = None

    @property
    def options(self) -> dict[str, Any]:
        return vars(self) | {"ratio": f"{self.ratio:g}"}

    def plan(self) -> Any:
        from spcam.plans.plan import Plan
        from spcam.recon.checks import size_from_text

        own = {name: value for name, value in vars(self).items() if name != "size"}
        return Plan(size_from_text(self.size), **own)


@dataclass(frozen=True)
class SourceRequest:
    """A run folder; or a file of readings, with the options of `spcam reconstruct`."""

    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)

    def command(self, **more: object) -> str:
        return command("reconstruct", self.path, **self.options, **more)
