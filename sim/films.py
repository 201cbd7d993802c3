"""Scenes that move, and mirrors that look at one."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from spcam.hardware.frames import Array, Shape
from spcam.sim.optics import Mirrors

_FINER = 2


def _seen(
    scene: Array, shift: tuple[float, float] = (0, 0), turn: float = 0, zoom: float = 1
) -> Array:
    """Moved by shares of its sides, and turned by so many radians about its middle."""
    from scipy.ndimage import affine_transform

    size, (cos, sin) = np.array(scene.shape), (np.cos(turn), np.sin(turn))
    matrix = np.array([[cos, -sin], [sin, cos]]) / zoom
    offset = (size - 1) / 2 - matrix @ ((size - 1) / 2 + size * shift)
    return affine_transform(scene, matrix, offset, order=1, mode="reflect")


def _pan(scene: Array, time: float) -> Array:
    return _seen(scene, (0.08 * np.sin(time / 23), 0.15 * np.sin(time / 14)), zoom=1.2)


def _turn(scene: Array, time: float) -> Array:
    return _seen(scene, turn=time / 32)


def _ball(scene: Array, time: float) -> Array:
    """A disc with the scene's negative on it goes round before the still scene."""
    shift, (down, across) = (
        0.26 * np.array([np.sin(time / 11), np.cos(time / 11)]),
        np.indices(scene.shape),
    )
    centre = (np.array(scene.shape) - 1) / 2 + shift * scene.shape
    inside = np.clip(min(scene.shape) / 6 - np.hypot(down - centre[0], across - centre[1]), 0, 1)
    return scene + inside * (scene.max() - _seen(scene, tuple(shift)) - scene)


#: From a still scene and the time in pictures to the scene then.
MOTIONS: dict[str, Callable[[Array, float], Array]] = {"pan": _pan, "turn": _turn, "ball": _ball}


def finer(shape: Shape) -> Shape:
    """The size at which to draw a moving scene."""
    return _FINER * shape[0], _FINER * shape[1]


def moving(scene: Array, motion: str, times: Array) -> Array:
    """From a scene of the `finer` size, which may have channels."""
    if scene.ndim == 3:
        return np.stack([moving(each, motion, times) for each in np.moveaxis(scene, 2, 0)], axis=-1)
    shape = len(scene) // _FINER, _FINER, -1, _FINER
    return np.array(
        [MOTIONS[motion](scene, time).reshape(shape).mean(axis=(1, 3)) for time in times]
    )


class MovingMirrors:
    """The film's first picture is before frame 0, and its last after so many `frames`. Between two,
    each frame sees a blend; after the end the last one stays."""

    def __init__(self, film: Array, frames: int, mirrors: Callable[[Array], Mirrors]) -> None:
        self._at = lru_cache(2)(lambda step: mirrors(film[step]))
        self._last, self._frames, self._shown = len(film) - 1, frames, 0
        self.dark, self.swing = self._at(0).dark, self._at(0).swing

    def light(self, packed: Array) -> Array:
        times = np.minimum((self._shown + 0.5 + np.arange(len(packed))) / self._frames, 1)
        steps, shares = np.divmod(times * self._last, 1)
        light, self._shown = np.zeros(len(packed)), self._shown + len(packed)
        for step in np.unique(steps).astype(int).tolist():
            own = steps == step
            early, late = (
                self._at(min(k, self._last)).light(packed[own]) for k in (step, step + 1)
            )
            light[own] = early + shares[own] * (late - early)
        return light
