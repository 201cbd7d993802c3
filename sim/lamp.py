"""The brightness of the lamp over time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spcam.sim.settings import Lamp

_WAVES, _DECADES, _JUMPS, _HARMONICS = 96, 4, 4099, 4


def _wander(lamp: Lamp, middle_s: NDArray[Any], window_s: float, seed: int) -> NDArray[Any]:
    """Equal waves at frequencies that are even on a logarithmic scale have a 1/f spectrum."""
    places, phases = np.random.default_rng([seed, 1]).random((2, _WAVES))
    rates = 10 ** (_DECADES * (np.arange(_WAVES) + places) / _WAVES) / lamp.wander_s
    waves = np.sin(2 * np.pi * (np.outer(middle_s, rates) + phases)) - np.sin(2 * np.pi * phases)
    return lamp.wander * np.sqrt(2 / _WAVES) * np.sum(waves * np.sinc(rates * window_s), axis=1)


def _jumps(lamp: Lamp, middle_s: NDArray[Any], seed: int) -> NDArray[Any]:
    """Between levels that are drawn anew each time, so that the lamp does not stray far."""
    random = np.random.default_rng([seed, 2])
    moments, levels = random.random(_JUMPS), random.normal(0, lamp.jump / 2**0.5, _JUMPS)
    periods, shares = np.divmod(middle_s / lamp.jump_s, 1)
    periods = (periods % _JUMPS).astype(int)
    return levels[(periods + (shares >= moments[periods])) % _JUMPS] - levels[0]


def _ripple(lamp: Lamp, middle_s: NDArray[Any], window_s: float) -> NDArray[Any]:
    rate_hz = lamp.flicker_hz + lamp.flicker_hz_per_s * middle_s / 2
    ripple = np.zeros(len(middle_s))
    for k in range(1, 1 + (_HARMONICS if lamp.harmonics else 1)):
        height = lamp.harmonics ** (k - 1) * np.sinc(k * lamp.flicker_hz * window_s)
        ripple += height * np.sin(2 * np.pi * k * rate_hz * middle_s)
    return ripple


def brightness(lamp: Lamp, middle_s: NDArray[Any], window_s: float, seed: int) -> NDArray[Any]:
    """The mean over windows with these middles, relative to the lamp at time 0."""
    slow = 1 - lamp.warmup * np.expm1(-middle_s / lamp.warmup_s)
    slow += lamp.drift_per_hour * middle_s / 3600
    if lamp.wander:
        slow += _wander(lamp, middle_s, window_s, seed)
    if lamp.jump:
        slow += _jumps(lamp, middle_s, seed)
    return np.maximum(slow, 0) * np.maximum(1 + lamp.flicker * _ripple(lamp, middle_s, window_s), 0)
