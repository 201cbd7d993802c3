"""A learned iteration for noisy measurements: the data's prox and a small network in turn.

The network is trained on its own iterates to come as near to the scene as it can. So it is no
denoiser of white noise: it also sees what the readings last changed, and how well they cover each
scale. It works in units of the noise, and does not know the picture's mean.
"""

from collections.abc import Iterator

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.denoise.network import STRIDE, correction
from spcam.recon.solvers.fidelity import DataFidelity, settled_prox
from spcam.recon.transforms import haar

_TURNS = (0, 7, 2, 5, 4, 3, 6, 1)


def _coverage(fidelity: DataFidelity) -> Array:
    """For the bands of three Haar levels: 0 if unmeasured, 1 if all is measured at the typical
    noise, and up to 2 if better."""
    probe = np.random.default_rng(0).choice([-1.0, 1.0], fidelity.shape)
    zero, moved = (settled_prox(fidelity, x, fidelity.noise_variance) for x in (0 * probe, probe))
    shares = []
    for given, seen in zip(
        haar.analyse(probe, 3), haar.analyse(probe - moved + zero, 3), strict=True
    ):
        both, own = (given * seen).sum(axis=(1, 2)), (given * given).sum(axis=(1, 2)) + 1e-9
        shares += [both[1:3].sum() / own[1:3].sum(), both[3] / own[3]]
    return np.clip(2 * np.array([*shares, both[0] / own[0]]), 0, 2)


class Iterate:
    """The state between two calls of the network."""

    def __init__(self, fidelity: DataFidelity, start: Array | None = None) -> None:
        """`start` gives what the measurements leave open."""
        self.sigma, self.step = float(np.sqrt(fidelity.noise_variance)), 0
        self._fidelity, self._coverage = fidelity, _coverage(fidelity)
        self._memory = self._residual = np.zeros(fidelity.shape)
        self.image = settled_prox(
            fidelity, self._memory if start is None else start, 30 * fidelity.noise_variance
        )
        self._last = self.moved = self.image

    def inputs(self) -> tuple[Array, Array]:
        """The network's planes and conditions. `moved` becomes the picture that it corrects."""
        nearest = settled_prox(self._fidelity, self.image, self._fidelity.noise_variance)
        self._residual = 2 * (nearest - self.image)
        self.moved = self.image + self._residual
        planes = [
            self.moved - self.moved.mean(),
            self._residual,
            self._memory,
            self.image - self._last,
        ]
        conditions = [*self._coverage, self.step == 0, 1 / (1 + self.step)]
        return (np.array(planes) / self.sigma).astype(np.float32), np.array(conditions, np.float32)

    def advance(self, output: Array) -> None:
        self._last, self.image = self.image, self.moved + self.sigma * output
        self._memory = 0.7 * self._memory + 0.5 * self._residual
        self.step += 1


def _turned_correction(planes: Array, conditions: Array, turn: int) -> Array:
    """The network on one of the picture's eight mirror images, so that its whims average out."""
    height, width = planes.shape[1:]
    x = np.pad(planes, [(0, 0), (0, -height % STRIDE), (0, -width % STRIDE)], mode="symmetric")
    axes = tuple(axis for axis, bit in ((-1, 2), (-2, 4)) if turn & bit)
    x = np.flip(x, axes)
    output = correction(x.swapaxes(1, 2), conditions).T if turn & 1 else correction(x, conditions)
    return np.flip(output, axes)[:height, :width]


def network_denoised(image: Array, sigma: float, turn: int) -> Array:
    """The first step for a picture that is measured in full, on one of its mirror images."""
    planes = np.zeros((4, *image.shape), np.float32)
    planes[0] = (image - image.mean()) / sigma
    return image + sigma * _turned_correction(planes, np.ones(9, np.float32), _TURNS[turn % 8])


def learned(fidelity: DataFidelity, steps: int, start: Array | None = None) -> Iterator[Array]:
    """So many iterates, each from another mirror image."""
    iterate = Iterate(fidelity, start)
    for step in range(steps):
        turn = _TURNS[step % 8]
        iterate.advance(_turned_correction(*iterate.inputs(), turn))
        if not fidelity.is_uniform:  # the residual overshoots in rows far better than the rest
            iterate.image = settled_prox(fidelity, iterate.image, 0.01 * fidelity.noise_variance)
        yield iterate.image
