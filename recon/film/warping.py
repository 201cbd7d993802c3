"""Move a picture along a flow, and smooth it."""

from functools import cache

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.jit import kernel

_PHASES, _TAPS = 128, 6


@cache
def _weights() -> Array:
    """Lanczos's, for each fraction of a pixel. A cubic would blur a picture that is moved often."""
    away = np.linspace(0, 1, _PHASES + 1)[:, None] - (np.arange(_TAPS) - (_TAPS // 2 - 1))
    weights = np.sinc(away) * np.sinc(away / (_TAPS / 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _sample(padded: Array, flow: Array, share: float, weights: Array) -> Array:
    height, width = flow.shape[1:]
    moved = np.empty((height, width), np.float32)
    for i in range(height):
        for j in range(width):
            y = min(max(i - share * flow[0, i, j], 0.0), height - 1.0)
            x = min(max(j - share * flow[1, i, j], 0.0), width - 1.0)
            top, left = np.uint32(y), np.uint32(x)
            down, across = (
                np.uint32((y - top) * _PHASES + 0.5),
                np.uint32((x - left) * _PHASES + 0.5),
            )
            total = np.float32(0)
            for a in range(_TAPS):
                line = np.float32(0)
                for b in range(_TAPS):
                    line += weights[across, b] * padded[top + np.uint32(a), left + np.uint32(b)]
                total += weights[down, a] * line
            moved[i, j] = total
    return moved


@kernel
def _padded(image: Array) -> Array:
    height, width = image.shape
    padded = np.empty((height + _TAPS, width + _TAPS), np.float32)
    for i in range(len(padded)):
        row = image[min(max(i + 1 - _TAPS // 2, 0), height - 1)]
        for j in range(width + _TAPS):
            padded[i, j] = row[min(max(j + 1 - _TAPS // 2, 0), width - 1)]
    return padded


def warped(image: Array, flow: Array, share: float = 1.0) -> Array:
    """The picture after this share of a flow, which is (2, height, width) in pixels: down, and
    across. What comes in from outside is the nearest pixel."""
    return _sample(_padded(np.asarray(image, np.float32)), flow, float(share), _weights())


def outside(flow: Array, share: float = 1.0) -> Array:
    """How much of each pixel of such a picture has come from outside, from 0 to 1."""
    height, width = flow.shape[1:]
    y, x = np.arange(height)[:, None] - share * flow[0], np.arange(width) - share * flow[1]
    beyond = np.maximum(np.maximum(-y, y - (height - 1)), np.maximum(-x, x - (width - 1)))
    return np.clip(beyond, 0, 1).astype(np.float32)


def smooth(values: Array, width: float) -> Array:
    """A Gaussian blur of the last two axes."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(values, width, mode="nearest", truncate=2.5, axes=(-2, -1))
