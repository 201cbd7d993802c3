"""Several detectors, each behind its own filter, that watch the same mirrors."""

from typing import Any

import numpy as np

from spcam.hardware.bench import Bench
from spcam.hardware.frames import Array
from spcam.sim.bench import SimulatedBench
from spcam.sim.settings import Settings


class ColourBench(Bench):
    """For a scene (height, width, channels). The brightest channel gets the set photocurrent."""

    def __init__(self, scene: Array, settings: Settings, seed: int) -> None:
        total = float(scene.sum(axis=(0, 1)).max())
        self._channels = [
            SimulatedBench(scene[..., k], settings, seed, channel=k, total=total)
            for k in range(scene.shape[2])
        ]
        first = self._channels[0]
        self.shape, self.name, self.full_scale = first.shape, first.name, first.full_scale
        self.settings, self.seed, self.scale = settings, seed, first.scale

    def play(self, film: Array, frames: int) -> None:
        for number, channel in enumerate(self._channels):
            channel.play(film[..., number], frames)

    def describe(self) -> dict[str, Any]:
        return self._channels[0].describe() | {"channels": len(self._channels)}

    def read(self, packed: Array) -> Array:
        readings = np.stack([channel.read(packed) for channel in self._channels], axis=1)
        self.clipped = sum(channel.clipped for channel in self._channels)
        return readings
