"""`raster`: one pixel at a time or, with fewer frames than pixels, one block at a time."""

from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np

from spcam.hardware.frames import pack
from spcam.plans.designs.base import CameraDesign, Request
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.forecast import Coverage
from spcam.recon.operators.blocks import BlockSums
from spcam.recon.patterns import System


@dataclass(frozen=True)
class Raster(CameraDesign):
    """A grid of `down` by `across` blocks, whose sides differ by at most one pixel."""

    first_format = 1

    down: int
    across: int

    @classmethod
    def resolve(cls, request: Request) -> Self:
        request.refuse_wavelets()
        height, width = request.shape
        down = min(max(round(sqrt(request.budget * height / width)), 1), height, request.budget)
        return cls(request.shape, down, min(request.budget // max(down, 1), width))

    @property
    def rows(self) -> int:
        return self.down * self.across

    def _blocks(self) -> tuple[Array, Array]:
        height, width = self.shape
        return np.arange(height) * self.down // height, np.arange(width) * self.across // width

    def frames(self, start: int, stop: int) -> Array:
        down, across = self._blocks()
        row, column = np.divmod(np.arange(start, stop)[:, None], self.across)
        return (down == row)[:, :, None] * pack(across == column)[:, None, :]

    @property
    def balanced(self) -> Array:
        return np.zeros(self.rows, bool)

    def coverage(self, variances: Array) -> Coverage:
        down, across = np.divmod(np.arange(self.rows), self.across)
        area = self.shape[0] * self.shape[1] / self.rows
        return Coverage.of_cells(self.shape, down, across, variances / (4 * area))

    def _sums(self) -> BlockSums:
        down, across = self._blocks()
        return BlockSums(down[:, None] * self.across + across)

    def signed_of(self, image: Array) -> Array:
        return 2 * self._sums().forward(image) - image.sum()

    def system(self, measured: Measurements) -> System:
        from scipy.ndimage import uniform_filter

        # A reading's own noise must not set its weight, so its neighbours stand in for its light.
        light = uniform_filter(np.nan_to_num(measured.lit).reshape(self.down, -1), 3).ravel()
        shares = np.clip(light / (measured.total or np.inf), 0.1 / self.rows, 1)
        return System(self._sums(), measured.lit, measured.lit_variance(shares))
