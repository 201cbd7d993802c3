"""A small U-Net in NumPy. `benchmarks/train_network.py` trains its twin, and writes its weights.

It works at a half, a quarter and an eighth of the picture's size, with 32, 48 and 64 channels.
A few numbers about the measurements set a gain and a bias for each channel of each block.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spcam.recon import threads
from spcam.recon.arrays import Array

WEIGHTS = Path(__file__).with_name("network.npz")
#: A picture's sides must be multiples of this.
STRIDE = 8
_STRIP = 1024  # pixels that are multiplied at a time, to stay in the cache


@cache
def _weights() -> dict[str, Array]:
    """As matrices that multiply channels-last pictures from the right."""
    matrices = {}
    with np.load(WEIGHTS) as stored:
        for name, values in stored.items():
            if name.startswith("up"):
                values = values.transpose(0, 2, 3, 1).reshape(len(values), -1)
            elif values.ndim == 4:
                values = values.transpose(2, 3, 1, 0).reshape(-1, len(values))
            matrices[name.removesuffix(".weight")] = np.ascontiguousarray(values, np.float32)
    return matrices


def _convolve(x: Array, name: str) -> Array:
    (height, width, channels), matrix = x.shape, _weights()[name]
    padded = np.zeros((height + 2, width + 2, channels), np.float32)
    padded[1:-1, 1:-1] = x
    windows = sliding_window_view(padded.reshape(height + 2, -1), (3, 3 * channels))[:, ::channels]
    result, lines = np.empty((height * width, matrix.shape[1]), np.float32), _STRIP // width + 1

    def strip(top: int) -> None:
        patches = windows[top : top + lines].reshape(-1, len(matrix))
        np.matmul(patches, matrix, out=result[top * width : (top + lines) * width])

    threads.each(strip, range(0, height, lines), 4 * height * width)
    return result.reshape(height, width, -1)


def _dense(x: Array, name: str) -> Array:
    return _weights()[name] @ x + _weights()[f"{name}.bias"]


def _block(x: Array, number: int, hidden: Array) -> Array:
    gain, bias = np.split(_dense(hidden, f"blocks.{number}.film"), 2)
    inner = _convolve(x, f"blocks.{number}.first")
    inner *= 1 + gain
    inner += bias
    return x + _convolve(np.maximum(inner, 0, out=inner), f"blocks.{number}.second")


def _fold(x: Array) -> Array:
    """Each 2 x 2 square as one pixel: (height / 2, width / 2, 2, 2, channels)."""
    return x.reshape(len(x) // 2, 2, x.shape[1] // 2, 2, -1).swapaxes(1, 2)


def _unfold(x: Array) -> Array:
    height, width = x.shape[:2]
    return x.reshape(height, width, 2, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)


def _down(x: Array, number: int) -> Array:
    return _fold(x).reshape(len(x) // 2, x.shape[1] // 2, -1) @ _weights()[f"down.{number}"]


def correction(planes: Array, conditions: Array) -> Array:
    """From float32 planes (4, height, width) to what the first should gain."""
    hidden = np.maximum(_dense(conditions, "embed"), 0)
    gain, direct = np.split(_dense(hidden, "mix"), 2)
    x = np.moveaxis(planes, 0, -1)
    folded = np.moveaxis(_fold(x * (1 + gain)), -1, 2).reshape(len(x) // 2, x.shape[1] // 2, -1)
    fine = _block(_convolve(folded, "head"), 0, hidden)
    middle = _block(_down(fine, 0), 1, hidden)
    coarse = _block(_block(_down(middle, 1), 2, hidden), 3, hidden)
    middle = _block(middle + _unfold(coarse @ _weights()["up.0"]), 4, hidden)
    fine = _block(fine + _unfold(middle @ _weights()["up.1"]), 5, hidden)
    return _unfold(_convolve(fine, "tail"))[..., 0] + x @ direct
