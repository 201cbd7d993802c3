"""The numbers that describe a simulated bench. The defaults are a perfect one."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from spcam.hardware.sections import Section, choice, number, unknown_key


@dataclass(frozen=True)
class TimingSettings(Section):
    """Each frame lasts `exposure_us`. A reading is the mean from `wait_us` to the frame's end."""

    exposure_us: float = number(44.0, 1e-3)
    wait_us: float = number(0.0, 0)
    #: Reading k + this belongs to frame k.
    delay_frames: int = number(0, 0, 1000)


@dataclass(frozen=True)
class Optics(Section):
    blur_px: float = number(0.0, 0, 100)
    contrast: float = number(math.inf, 1.001, math.inf)
    stuck_fraction: float = number(0.0, 0, 1)
    settling_us: float = number(0.0, 0)
    #: What a chequerboard loses; and the terms of `sim.optics.Mirrors` that shape the loss.
    edge_loss: float = number(0.0, 0, 0.9)
    edge_skew: float = number(0.0, -1, 1)
    edge_curve: float = number(0.0, -1, 3)


@dataclass(frozen=True)
class Lamp(Section):
    """`photocurrent_a` is for all mirrors on. At 0, the scene's values are the light."""

    photocurrent_a: float = number(0.0, 0)
    warmup: float = number(0.0, -0.99, 10)
    warmup_s: float = number(300.0, 1e-9)
    drift_per_hour: float = number(0.0, -1e6, 1e6)
    flicker: float = number(0.0, 0, 1)
    flicker_hz: float = number(100.0, 0)
    #: Each of the next three harmonics is this share of the one before.
    harmonics: float = number(0.0, 0, 1)
    #: How fast the flicker's frequency changes.
    flicker_hz_per_s: float = number(0.0, -1e6, 1e6)
    ambient: float = number(0.0, 0)
    #: The rms of noise with a 1/f spectrum, over the periods from `wander_s` down four decades.
    wander: float = number(0.0, 0, 1)
    wander_s: float = number(10.0, 1e-9)
    #: The rms size of a jump. There is one in every `jump_s`, at any moment.
    jump: float = number(0.0, 0, 1)
    jump_s: float = number(0.5, 1e-9)


@dataclass(frozen=True)
class DetectorSettings(Section):
    bandwidth_hz: float = number(math.inf, 1e-3, math.inf)
    shot_noise: bool = False
    gain_v_per_a: float = number(1.0, -1e30, 1e30)
    offset_v: float = number(0.0, -1e15)
    noise_v: float = number(0.0, 0)
    #: By what share the all-on reading falls short of a straight line.
    nonlinearity: float = number(0.0, -0.5, 0.5)
    #: The corner of a high-pass filter; 0 is DC coupling.
    ac_hz: float = number(0.0, 0)
    #: A photon counter, whose readings are counts. It has no amplifier.
    counting: bool = False
    dark_counts_hz: float = number(0.0, 0)
    dead_time_ns: float = number(0.0, 0)


@dataclass(frozen=True)
class Adc(Section):
    """Steps of `range_v` / 2^`bits`, clipped at both ends. With 0 bits there is no converter."""

    bits: int = number(0, 0, 32)
    range_v: float = number(5.0, 1e-15)


@dataclass(frozen=True)
class Second(Section):
    """A detector like the first, which watches the lamp or has the light of the off mirrors."""

    kind: str = choice("none", "reference", "complement")
    #: Its light and its white noise, over the first's; and what it adds to the first's offset.
    light: float = number(0.8, 0, 1e6)
    noise: float = number(1.0, 0, 1e6)
    offset_v: float = number(0.0, -1e15)


@dataclass(frozen=True)
class Settings:
    timing: TimingSettings = TimingSettings()
    optics: Optics = Optics()
    lamp: Lamp = Lamp()
    detector: DetectorSettings = DetectorSettings()
    adc: Adc = Adc()
    second: Second = Second()

    def __post_init__(self) -> None:
        for name, value in (
            ("timing.wait_us", self.timing.wait_us),
            ("optics.settling_us", self.optics.settling_us),
        ):
            if value >= self.timing.exposure_us:
                raise ValueError(f"{name} must be less than timing.exposure_us")
        for name in ("shot_noise", "counting"):
            if getattr(self.detector, name) and not self.lamp.photocurrent_a:
                raise ValueError(f"detector.{name} needs a light level: set lamp.photocurrent_a")
        if not self.detector.gain_v_per_a:
            raise ValueError("detector.gain_v_per_a must not be 0")

    def changed(self, sections: Mapping[str, Any]) -> Self:
        """A copy with some values replaced, as in {"lamp": {"flicker": 0.05}}."""
        known = asdict(self)
        paths = [f"{section}.{key}" for section, keys in known.items() for key in keys]
        changes = {}
        for section, values in sections.items():
            if section not in known:
                raise unknown_key(section, known, paths)
            changes[section] = getattr(self, section).changed(section, values, paths)
        return replace(self, **changes)

    def to_json(self) -> dict[str, dict[str, Any]]:
        """The sections, less the infinite values, which are defaults and which JSON lacks."""
        return {
            section: {key: value for key, value in values.items() if value != math.inf}
            for section, values in asdict(self).items()
        }

    def seconds(self, frames: int) -> float:
        return frames * self.timing.exposure_us * 1e-6


PRESETS = {
    "ideal": Settings(),
    # A fast DMD, a regulated lamp, an amplified silicon detector and a 16-bit card.
    "lab": Settings(
        TimingSettings(exposure_us=200, wait_us=20),
        Optics(blur_px=0.4, contrast=500, settling_us=12.5),
        Lamp(photocurrent_a=80e-6, drift_per_hour=0.005, flicker=1e-4, ambient=0.001),
        DetectorSettings(200e3, shot_noise=True, gain_v_per_a=1e5, offset_v=0.005, noise_v=0.3e-3),
        Adc(bits=16, range_v=10),
    ),
    # A projector's DMD, a lamp that is still warming up, an OPT101 and an Arduino Uno.
    "hobby": Settings(
        TimingSettings(exposure_us=1000, wait_us=100),
        Optics(blur_px=0.7, contrast=100, stuck_fraction=2e-4, settling_us=20),
        Lamp(photocurrent_a=4.5e-6, warmup=0.03, drift_per_hour=0.01, flicker=1e-3, ambient=0.01),
        DetectorSettings(14e3, shot_noise=True, gain_v_per_a=1e6, offset_v=7.5e-3, noise_v=0.3e-3),
        Adc(bits=10, range_v=5),
    ),
    # Noise and edge loss as measured in public recordings; docs/simulator.md has their sources.
    "typical": Settings(
        TimingSettings(exposure_us=1000),
        Optics(edge_loss=0.3),
        Lamp(photocurrent_a=1e-6, warmup=-0.1, warmup_s=30, wander=0.005),
        DetectorSettings(gain_v_per_a=1e6, offset_v=0.02, noise_v=2.5e-3),
    ),
    # The same bench under a lamp that wanders, jumps and hums.
    "unsteady": Settings(
        TimingSettings(exposure_us=1000),
        Optics(edge_loss=0.3),
        Lamp(
            1e-6,
            -0.1,
            30,
            flicker=0.01,
            harmonics=0.3,
            flicker_hz_per_s=0.01,
            wander=0.01,
            jump=0.03,
        ),
        DetectorSettings(gain_v_per_a=1e6, offset_v=0.02, noise_v=2.5e-3),
    ),
    "counting": Settings(
        TimingSettings(exposure_us=10_000),
        Optics(edge_loss=0.47),
        Lamp(photocurrent_a=8e-14, wander=0.005),  # 5000 photons in an all-on frame
        DetectorSettings(counting=True, dark_counts_hz=500, dead_time_ns=30),
    ),
}
