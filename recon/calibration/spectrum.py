"""The spectrum of a lamp and of its detector's noise, and what it costs each way to show a row."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spcam.recon.calibration.smoother import MISFIT, SIGNAL, WALK, WHITE, Motion, smoothed

#: In frames. Equal parts that forget in these times add up to a 1/f spectrum.
MEMORIES = np.array([0.8, 4.0, 20.0, 100.0])
#: The signs in an exposure group, by its size: a single frame, a pair, and + - - +.
GROUP_SIGNS = {1: (1,), 2: (1, -1), 4: (1, -1, -1, 1)}


@dataclass(frozen=True)
class Line:
    #: Cycles a frame, from 0 to 1/2: any higher frequency has an alias there.
    cycles: float
    height: float
    #: The variance that its cosine's and its sine's height gain in a frame, as its phase drifts.
    drift: float


@dataclass(frozen=True)
class Spectrum:
    """All sizes are shares of a half-on reading, or variances of such shares."""

    white: float
    #: The variance of what the edge loss's curve misses of a pattern. A pair cancels it.
    misfit: float = 0.0
    #: The variances of a random walk's step, and of the parts that have the `MEMORIES`.
    walk: float = 0.0
    wander: tuple[float, ...] = (0.0,) * len(MEMORIES)
    lines: tuple[Line, ...] = ()

    @classmethod
    def steady(cls, noise: float) -> Self:
        """For this standard deviation of a reading, as a share of all-on."""
        return cls(4 * float(np.clip(np.nan_to_num(noise), 1e-7, 1)) ** 2)

    @property
    def is_steady(self) -> bool:
        return not (self.walk or self.lines or any(self.wander))

    def clear_lines(self) -> list[Line]:
        """The lines from the highest down, without those that wander could pass for."""
        lines = (line for line in self.lines if line.height**2 > sum(self.wander[1:3]))
        return sorted(lines, key=lambda line: -line.height)

    @property
    def motion(self) -> Motion:
        decays, waves = np.exp(-1 / MEMORIES), np.arange(2 * len(self.lines))
        cycles, heights, drifts = (
            np.repeat([getattr(line, name) for line in self.lines], 2)
            for name in ("cycles", "height", "drift")
        )
        return Motion(
            np.append(decays, np.cos(2 * np.pi * cycles)),
            np.append(0 * decays, np.sin(2 * np.pi * cycles) * (-1) ** waves),
            np.append(np.arange(len(decays)), len(decays) + (waves ^ 1)),
            np.append(1 + 0 * decays, 1 - waves % 2),
            np.append(self.wander * (1 - decays**2), drifts),
            np.append(self.wander, heights**2),
        )

    def frame_variance(self, size: int, signal: float) -> float:
        """The variance of the white noise that would cost as much as this lamp does, once it is
        followed in exposure groups of this `size`. A `signal` of this variance hides the lamp."""
        if self.is_steady:
            return self.white + self.misfit * (size == 1)
        signs = np.resize(GROUP_SIGNS[size], 512)
        is_first, variances = np.arange(len(signs)) % size == 0, np.zeros((4, len(signs)))
        variances[SIGNAL], variances[MISFIT] = signal * is_first, self.misfit * is_first
        variances[WALK], variances[WHITE] = self.walk, self.white
        fit = smoothed(0 * signs, signs, np.abs(signs), is_first, variances, self.motion)
        return size * float(1 / fit.informations[SIGNAL, len(signs) // 2] - signal)
