"""Edge loss: a mirror passes less light the more of its neighbours are off.

Its even part, the same for a frame and its complement, goes with the frame's borders between on
and off. Its odd part is a slight blur of the scene.
"""

from dataclasses import dataclass

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.operators.packed import Frames, batches, bit_planes_of, lit_sums

_LEAST_GAIN = 0.25  # no detail is raised by more than the inverse of this, or its noise would show


def chequer_shares(shape: Shape) -> Array:
    """The edge shares of the chequerboard that is shown: its last row and column lack a border."""
    return 1 - 1 / np.array(shape)


@dataclass(frozen=True)
class EdgeLoss:
    """A frame passes 1 - (down x e_down + across x e_across) / 2 of its light, for edge shares e.

    A chequerboard has shares of 1. With a `curve`, a frame of mean share e loses
    1 + curve x (1 - e) times that.
    """

    down: float = 0.0
    across: float = 0.0
    curve: float = 0.0

    @property
    def mean(self) -> float:
        """What a chequerboard loses."""
        return (self.down + self.across) / 2

    def __bool__(self) -> bool:
        return self.mean > 0

    def _filtered(self, image: Array, power: int) -> Array:
        from scipy.fft import dctn, idctn

        if not self:
            return image
        down, across = (np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in image.shape)
        straight = 1 + self.curve / 2  # the slope over the shares that most detail has
        gain = 1 - straight * np.add.outer(self.down * down, self.across * across) / 2
        return idctn(dctn(image) * np.clip(gain, max(1 - self.mean, _LEAST_GAIN), 1) ** power)

    def blur(self, image: Array) -> Array:
        """The scene as the signed values see it. This is its own adjoint."""
        return self._filtered(image, 1)

    def sharpen(self, image: Array) -> Array:
        """The inverse of `blur`."""
        return self._filtered(image, -1)


NO_LOSS = EdgeLoss()


def border_weights(picture: Array) -> tuple[Array, Array]:
    """The share of the light at each pixel's lower border, and at its right one."""
    light = picture / (2 * picture.sum())
    below, beside = np.zeros((2, *picture.shape))
    below[:-1], beside[:, :-1] = light[:-1] + light[1:], light[:, :-1] + light[:, 1:]
    return below, beside


def _borders(frames: Array, inside: Array) -> tuple[Array, Array]:
    """Packed: the mirrors that differ from the one below, and from the one to their right."""
    below, following = np.zeros_like(frames), frames << 1
    np.bitwise_xor(frames[:, :-1], frames[:, 1:], out=below[:, :-1])
    following[..., :-1] |= frames[..., 1:] >> 7
    following ^= frames
    following &= inside
    return below, following


def edge_shares(shape: Shape, rows: int, frames: Frames, picture: Array | None = None) -> Array:
    """(rows, 2): the share of the borders between mirrors that part on from off, down and across.

    With a `picture`, each border counts by the light on it.
    """
    inside, shares = np.packbits(np.arange(shape[1]) < shape[1] - 1), [np.zeros((0, 2))]
    planes = None if picture is None else [bit_planes_of(w) for w in border_weights(picture)]
    for some in batches(shape, rows, frames):
        borders = _borders(some, inside)
        if planes:
            shares.append(np.column_stack(list(map(lit_sums, borders, planes))))
        else:
            counts = [np.bitwise_count(each).sum(axis=(1, 2), dtype=np.uint32) for each in borders]
            shares.append(np.column_stack(counts) / (shape[0] * shape[1]))
    return np.concatenate(shares)
