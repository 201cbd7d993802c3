"""A bench that exists only as numbers. It is given frames, and never a plan."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spcam.hardware.bench import Bench
from spcam.sim.detector import ELECTRON_C, Amplifier, convert, counted, with_shot_noise
from spcam.sim.films import MovingMirrors
from spcam.sim.lamp import brightness
from spcam.sim.optics import Mirrors
from spcam.sim.settings import Second, Settings


class SimulatedBench(Bench):
    """Scene, mirrors, lamp, detector and converter, in that order.

    Its clock runs on from one call to the next, and the readings do not depend on how the
    frames are split into batches. Before the first frame all mirrors are off.
    """

    def __init__(
        self,
        scene: NDArray[Any],
        settings: Settings,
        seed: int,
        channel: int = 0,
        total: float | None = None,
    ) -> None:
        """Each `channel` has its own noise. `total` is the light for the set photocurrent."""
        self.shape, self.settings, self.seed = scene.shape, settings, seed
        self._shot, self._hiss = np.random.default_rng(seed).spawn(3 + 2 * channel)[-2:]
        self.scene, self._second = scene, _second_detector(scene, settings, seed)
        self.look_at(scene)
        lamp, total = settings.lamp, total or float(scene.sum())
        self._amps = lamp.photocurrent_a / total if lamp.photocurrent_a and total else 1.0
        self._ambient = lamp.ambient * (lamp.photocurrent_a or total)
        self._last = self._mirrors.dark
        start = self._amps * self._last + self._ambient
        self._amplifier = Amplifier(settings.detector.bandwidth_hz, settings.timing, start)
        self._all_on = self._amps * total
        self._coupling = Amplifier(settings.detector.ac_hz or np.inf, settings.timing, start)
        self._waiting = np.full(settings.timing.delay_frames, self._last)
        self.name, self.has_second = "simulated bench", self._second is not None
        self.full_scale = settings.adc.range_v if settings.adc.bits else None
        #: Frames shown so far.
        self.shown = 0

    def look_at(self, scene: NDArray[Any]) -> None:
        """Change what is before the mirrors. The lamp and the clock go on."""
        self._mirrors: Mirrors | MovingMirrors = self._mirrors_for(scene)
        if self._second and self.settings.second.kind == "complement":
            self._second.look_at(self.settings.second.light * scene)

    def play(self, film: NDArray[Any], frames: int) -> None:
        """Let a film (pictures, height, width) pass before the mirrors during so many frames."""
        self._mirrors = MovingMirrors(film, frames, self._mirrors_for)
        if self._second and self.settings.second.kind == "complement":
            self._second.play(self.settings.second.light * film, frames)

    def _mirrors_for(self, scene: NDArray[Any]) -> Mirrors:
        return Mirrors(scene, self.settings.optics, np.random.default_rng(self.seed).spawn(1)[0])

    @property
    def scale(self) -> float:
        """What one pixel of value 1 adds to a reading. Divide a picture by it to get the scene."""
        detector, timing = self.settings.detector, self.settings.timing
        counts = (timing.exposure_us - timing.wait_us) * 1e-6 / ELECTRON_C
        return (
            self._amps
            * self._mirrors.swing
            * (counts if detector.counting else detector.gain_v_per_a)
        )

    def describe(self) -> dict[str, Any]:
        settings = self.settings.to_json()
        return {"kind": "simulated", "seed": self.seed, "scale": self.scale, "settings": settings}

    def _volts(self, current: NDArray[Any], window_s: float) -> NDArray[Any]:
        detector = self.settings.detector
        if detector.shot_noise:
            current = with_shot_noise(current, window_s, self._shot)
        if detector.nonlinearity and self._all_on:
            current = current * (1 - detector.nonlinearity * current / self._all_on)
        current = self._amplifier.respond(current)
        if detector.ac_hz:
            current = current - self._coupling.respond(current)
        volts = detector.gain_v_per_a * current + detector.offset_v
        return volts + detector.noise_v * self._hiss.standard_normal(len(volts))

    def read(self, packed: NDArray[np.uint8]) -> NDArray[np.float64]:
        if self._second is None:
            return self._read(packed)
        seen = ~packed if self.settings.second.kind == "complement" else np.full_like(packed, 0xFF)
        readings = np.column_stack([self._read(packed), self._second.read(seen)])
        self.clipped += int(np.isnan(readings[:, 1]).sum())
        return readings

    def _read(self, packed: NDArray[np.uint8]) -> NDArray[np.float64]:
        timing, detector = self.settings.timing, self.settings.detector
        window_us = timing.exposure_us - timing.wait_us
        light = np.concatenate([[self._last], self._waiting, self._mirrors.light(packed)])
        light, self._waiting = np.split(light, [len(packed) + 1])
        self._last = light[-1]
        late = max(self.settings.optics.settling_us - timing.wait_us, 0) / window_us
        light = light[1:] + late * (light[:-1] - light[1:])
        ends_us = (self.shown + 1 + np.arange(len(light))) * timing.exposure_us
        lamp = brightness(
            self.settings.lamp, (ends_us - window_us / 2) * 1e-6, window_us * 1e-6, self.seed
        )
        current = self._amps * lamp * light + self._ambient
        if detector.counting:
            readings = counted(current, window_us * 1e-6, detector, self._shot)
        else:
            readings = convert(self._volts(current, window_us * 1e-6), self.settings.adc)
        self.shown += len(readings)
        self.clipped += int(np.isnan(readings).sum())
        return readings


def _second_detector(scene: NDArray[Any], settings: Settings, seed: int) -> SimulatedBench | None:
    """It has the same lamp and clock, and noise of its own."""
    second, first = settings.second, settings.detector
    if second.kind == "none":
        return None
    detector = replace(
        first, noise_v=second.noise * first.noise_v, offset_v=first.offset_v + second.offset_v
    )
    own = replace(settings, detector=detector, second=Second())
    return SimulatedBench(second.light * scene, own, seed, channel=1, total=float(scene.sum()))
