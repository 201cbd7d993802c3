"""`fourier` and `dct`: the lowest spatial frequencies, as binary frames by error diffusion.

Zhang, Wang, Zheng and Zhong, Fast Fourier single-pixel imaging via binary illumination (2017).
The solver takes each frame for its smooth pattern, and what the dithering adds for noise.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spcam.plans.designs.base import CameraDesign, Request
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.forecast import Coverage
from spcam.recon.hashing import coins
from spcam.recon.jit import kernel
from spcam.recon.operators.cosine import CosineOperator
from spcam.recon.operators.fourier import FourierOperator, frequencies, opposite
from spcam.recon.patterns import Recovery, System
from spcam.recon.solvers.solve import Solver

_ROOT = 2**11  # of the whole number that stands for 1, so that every computer gives the same frames
_LANES = 64
# The dithering's variance in a value, for each pixel, over the share of the frequencies that is
# measured and the power of the finest quarter of them.
_DITHER = 0.5


@kernel
def _diffused(down: Array, across: Array) -> Array:
    """Packed frames (height, bytes, frames) of the sums of two products of lines (2, side, frames).

    The weights are Floyd and Steinberg's. At the sides no error is lost, so a frame stays half on.
    """
    height, width, count = down.shape[1], across.shape[1], down.shape[2]
    frames = np.zeros((height, (width + 7) // 8, count), np.uint8)
    errors, carried = np.zeros((2, width, count), np.int32), np.zeros(count, np.int32)
    for y in range(height):
        here, below = errors[y % 2], errors[1 - y % 2]
        below[:] = 0
        for step in range(width):
            ahead = 1 - 2 * (y % 2)
            x = step if ahead > 0 else width - 1 - step
            before, after = min(max(x - ahead, 0), width - 1), min(max(x + ahead, 0), width - 1)
            bits, mask = frames[y, x // 8], np.uint8(128 >> x % 8)
            for k in range(count):
                grey = down[0, y, k] * across[0, x, k] + down[1, y, k] * across[1, x, k]
                wanted = grey + here[x, k] + carried[k]
                is_on = wanted > 3 * grey >> 3  # which undoes the sharpening of error diffusion
                bits[k] |= mask if is_on else 0
                error = wanted - (_ROOT**2 if is_on else -(_ROOT**2))
                part = error >> 4 if y < height - 1 else 0
                below[before, k] += 3 * part
                below[x, k] += 5 * part
                below[after, k] += part
                carried[k] = error - 9 * part
    return frames


@dataclass(frozen=True)
class Dithered(CameraDesign):
    """Each frame is inverted by a coin toss. The references give zero frequency."""

    first_format = 2

    count: int
    key: int

    @classmethod
    def resolve(cls, request: Request) -> Self:
        request.refuse_wavelets()
        pixels = request.shape[0] * request.shape[1]
        return cls(request.shape, min(request.budget, pixels - 1), request.key)

    @property
    def rows(self) -> int:
        return self.count

    @abstractmethod
    def _cycles(self, cells: Array) -> tuple[Array, Array]:
        """Or a multiple of them, down and across."""

    @abstractmethod
    def _lines(self, cells: Array) -> tuple[Array, Array]:
        """(2, height, cells) and (2, width, cells), whose two products add up to the patterns."""

    @abstractmethod
    def _smooth(self, cells: Array) -> FourierOperator | CosineOperator: ...

    @cached_property
    def _cells(self) -> Array:
        """In rings, from zero frequency on."""
        down, across = self._cycles(np.arange(self.shape[0] * self.shape[1]))
        radii = (down * self.shape[1]) ** 2 + (across * self.shape[0]) ** 2
        return np.lexsort((np.abs(down), radii))[: self.count + 1]

    @cached_property
    def _signs(self) -> Array:
        return 1 - 2 * coins(self.key, self.count).astype(int)

    def frames(self, start: int, stop: int) -> Array:
        parts = []
        for rows in (slice(at, min(at + _LANES, stop)) for at in range(start, stop, _LANES)):
            down, across = (
                np.rint(_ROOT * each).astype(np.int32)
                for each in self._lines(self._cells[1:][rows])
            )
            parts.append(
                _diffused((down * self._signs[rows]).astype(np.int32), across).transpose(2, 0, 1)
            )
        return np.concatenate(parts)

    def signed_of(self, image: Array) -> Array:
        return self._signs * self._smooth(self._cells[1:]).forward(image)

    def system(self, measured: Measurements) -> System:
        operator, values = (
            self._smooth(self._cells),
            np.append(measured.total, self._signs * measured.signed),
        )
        variances = np.append(measured.signed_variance, measured.variances + self._dither(measured))
        return System(operator, values, variances)

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        """The network is for a bench's noise. Against the dithering alone it gains too little."""
        is_noisy = measured.signed_variance > self._dither(measured)
        return super().recover(measured, replace(solver, network=solver.network and is_noisy))

    def _dither(self, measured: Measurements) -> float:
        finest = slice(-self.count // 4, None)
        powers = measured.signed[finest] ** 2 - measured.variances[finest]
        powers = powers / self._smooth(self._cells[finest]).lengths ** 2
        known = powers[np.isfinite(powers)]
        return _DITHER * self.count * max(float(known.sum()), 0) / max(len(known), 1)

    def coverage(self, variances: Array) -> Coverage:
        return Coverage.of_waves(
            self._smooth(self._cells), np.append(np.nanmin(variances), variances)
        )


@dataclass(frozen=True)
class Fourier(Dithered):
    def _cycles(self, cells: Array) -> tuple[Array, Array]:
        return frequencies(self.shape, cells)

    def _lines(self, cells: Array) -> tuple[Array, Array]:
        down, across = (
            2 * np.pi / side * (np.outer(np.arange(side), cycles) % side)
            for side, cycles in zip(self.shape, self._cycles(cells), strict=True)
        )
        down -= np.pi / 2 * (cells > opposite(self.shape, cells))
        return np.array([np.cos(down), -np.sin(down)]), np.array([np.cos(across), np.sin(across)])

    def _smooth(self, cells: Array) -> FourierOperator:
        return FourierOperator(self.shape, cells)


@dataclass(frozen=True)
class Cosine(Dithered):
    def _cycles(self, cells: Array) -> tuple[Array, Array]:
        return np.divmod(cells, self.shape[1])

    def _lines(self, cells: Array) -> tuple[Array, Array]:
        down, across = (
            np.cos(np.pi / side * np.outer(np.arange(side) + 0.5, halves))
            for side, halves in zip(self.shape, self._cycles(cells), strict=True)
        )
        return np.array([down, 0 * down]), np.array([across, across])

    def _smooth(self, cells: Array) -> CosineOperator:
        return CosineOperator(self.shape, cells)
