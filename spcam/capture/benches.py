"""Choosing a bench: a serial line, a bench file that names devices, or the simulator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from spcam.capture.checked import as_bench_error
from spcam.capture.simulation import (
    BenchSource,
    bench_settings,
    load_scene,
    read_sections,
    simulated_bench,
)
from spcam.errors import InputError
from spcam.hardware.bench import Bench
from spcam.hardware.link.bench import SerialBench, frame_seconds
from spcam.hardware.link.client import Link
from spcam.hardware.link.port import DEFAULT_BAUD, Port
from spcam.hardware.paired import Setup
from spcam.io.writing import Place
from spcam.plans.plan import Plan, sequence_of
from spcam.plans.sizes import checked_shape
from spcam.recon.allocation import TYPICAL_NOISE
from spcam.recon.arrays import Shape
from spcam.recon.checks import whole
from spcam.sim.bench import SimulatedBench
from spcam.sim.emulators.faults import Faults

_SAMPLES, _SAMPLE_FRAMES = 6, 24


@dataclass(frozen=True)
class BenchChoice:
    """A checked choice that has not touched a device. `light` is the simulator's settings."""

    setup: Setup | None = None
    light: BenchSource | None = None
    port: str | None = None
    baud: int | None = None
    scene: str = "camera"
    seed: int = 0

    @classmethod
    def of(
        cls,
        source: BenchSource | None,
        port: str | None = None,
        baud: int | None = None,
        scene: Place = "camera",
        seed: int = 0,
    ) -> Self:
        """With a `source` that names devices, `port` and `baud` replace its detector's."""
        baud = None if baud is None else whole("the baud rate", baud, 300, 10**8)
        scene = str(Path(scene).absolute() if Path(scene).is_file() else scene)
        if source is None:
            if not port:
                raise InputError("no bench is named; give a bench file as `source`, or a `port`")
            return cls(port=port, baud=baud)
        sections, where = read_sections(source)
        if "dmd" not in sections:
            if port:
                raise InputError("a simulated bench has no port; give `source` or `port`, not both")
            bench_settings(source)
            return cls(light=sections, baud=baud, scene=scene, seed=seed)
        light = sections.pop("emulate", None)
        if isinstance(sections.get("detector"), dict):
            given = {"port": port, "baud": baud}
            sections["detector"] = sections["detector"] | {k: v for k, v in given.items() if v}
        try:
            if not isinstance(light, str | dict | None):
                raise ValueError('emulate must be a preset, such as "typical", or a table')
            if light is not None:
                bench_settings(light)
            return cls(Setup.from_sections(sections), light, scene=scene, seed=seed)
        except ValueError as error:
            raise InputError(f"{where}: {error}") from error

    @classmethod
    def stored(cls, about: Mapping[str, Any], port: str | None, baud: int | None) -> Self:
        """The bench that a run describes, perhaps on another port."""
        try:
            return cls._stored(about, port, baud)
        except (KeyError, TypeError) as error:
            raise InputError(
                "the run's bench entry has been edited; give `source` or `port`"
            ) from error

    @classmethod
    def _stored(cls, about: Mapping[str, Any], port: str | None, baud: int | None) -> Self:
        kind = about.get("kind")
        if kind == "serial" or (port and kind != "devices"):
            return cls.of(None, port or about["port"], baud or about.get("baud"))
        if kind not in ("devices", "simulated") or "scene" not in about:
            raise InputError("the run does not say how to reach its bench; give `source` or `port`")
        light = {"emulate": about["emulate"]} if "emulate" in about else {}
        return cls.of(about["settings"] | light, port, baud, about["scene"], about["seed"])

    def open(self, shape: Shape, faults: Faults | None = None) -> Bench:
        bench: Bench
        if self.port:
            return SerialBench(Link(Port(self.port, self.baud or DEFAULT_BAUD)), shape)
        if self.light is None:
            assert self.setup
            bench = self.setup.open(shape)
            bench.facts = {"scene": self.scene, "seed": self.seed}
            return bench
        bench = light = simulated_bench(
            load_scene(self.scene, shape, self.seed), self.light, self.seed
        )
        if self.setup and isinstance(light, SimulatedBench):
            from spcam.sim.emulators.wires import Wires

            bench = Wires(self.setup, light, faults).open()
            bench.facts = {"emulate": light.settings.to_json()}
        bench.facts = {**bench.facts, "scene": self.scene, "seed": light.seed}
        return bench

    def seconds(self, plan: Plan) -> tuple[float, float]:
        """Estimates for a plan: its upload, and its exposures and readings."""
        _, height, row_bytes = plan.packed_shape
        line = frame_seconds(height * row_bytes, self.baud) * plan.frame_count if self.baud else 0.0
        if not self.setup:
            return line, bench_settings(self.light or "ideal")[0].seconds(plan.frame_count)
        if sequence_of(plan).decided < plan.frame_count:  # its frames will be much like these
            noise = TYPICAL_NOISE if plan.design == "auto" else None
            plan = replace(plan, design="banded", noise=noise)
        starts = np.unique((2 * np.arange(_SAMPLES) + 1) * plan.frame_count // (2 * _SAMPLES))
        samples = (plan.frames(at, at + _SAMPLE_FRAMES, packed=True) for at in starts.tolist())
        with as_bench_error():
            each = np.mean([self.setup.frame_seconds(frames, plan.shape) for frames in samples], 0)
        return line + each[0] * plan.frame_count, each[1] * plan.frame_count


def open_bench(
    shape: Shape | int,
    source: BenchSource | None = None,
    *,
    port: str | None = None,
    baud: int | None = None,
    scene: Place = "camera",
) -> Bench:
    """Connect to the devices of a bench file, or to `spcam serve` on a serial port.

    Use it in a `with` block, which leaves the mirrors safe however it ends.

    Parameters
    ----------
    shape : int or (int, int)
        Height and width in pixels, 8 to 2048.
    source : path or mapping, optional
        A bench file, a mapping laid out like one, or a preset of the simulator.
    port : str, optional
        A serial port, such as "COM3": of `spcam serve`, or in place of the port of the file's
        detector.
    baud : int, optional
        Its rate; by default 115200.
    scene : str or path, default "camera"
        What a simulated or emulated bench looks at.

    Returns
    -------
    Bench
        Connected, and ready for `acquire`, `align` or `check_bench`.

    Raises
    ------
    BenchError
        If a device does not answer.
    InputError
        If the file is wrong.
    """
    with as_bench_error():
        return BenchChoice.of(source, port, baud, scene).open(checked_shape(shape))
