"""Measured coefficients of any wavelet in the nested layout, whose conventions differ."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.operators.wavelet import WaveletOperator
from spcam.recon.solvers.tv import roughness
from spcam.recon.transforms import haar
from spcam.recordings.haar import HaarGrid, count_levels

_SURE = 0.02  # of the cost for each value, by which another convention must win


@dataclass(frozen=True, eq=False)
class WaveletGrid(HaarGrid):
    """As PyWavelets has them in its mode "periodization"."""

    name: str

    def operator(self, numbers: Array) -> WaveletOperator:
        return WaveletOperator(self.shape, self.name, self.levels, numbers)

    def _scales(self) -> dict[str, Array]:
        """For each convention, what a value is over our coefficient: (levels, 4, 1, 1)."""
        height, width = self.shape
        levels, highs = np.arange(1, self.levels + 1)[:, None], np.array([0, 1, 1, 2])
        corners = [
            [y * (height >> level) * width + x * (width >> level) for y, x in np.ndindex(2, 2)]
            for level in levels.ravel()
        ]
        atoms = self.operator(np.ravel(corners))
        peaks = [np.abs(atoms.adjoint(row)).max() for row in np.eye(atoms.rows)]
        scales = {
            "": np.ones((self.levels, 4)),
            "patterns of height 1": 1 / np.reshape(peaks, (-1, 4)),
            "the scale of JPEG 2000": 2.0 ** (highs - levels),
            "means and half differences": 2.0 ** (0 * highs - levels),
        }
        return {words: scale[..., None, None] for words, scale in scales.items()}

    def standardised(self, values: Array, levels: int | None) -> tuple[Self, Array, list[str]]:
        """The likeliest signs, places and scales of the bands, for a picture whose slopes and
        curvatures follow Laplace's law."""
        grid = np.full(self.shape, np.nan)
        grid.flat[self.shown] = values
        found = replace(self, levels=levels or count_levels(np.nan_to_num(grid), self.levels))
        pyramid, scales = haar.unnest(grid, found.levels), found._scales()
        every = found.operator(np.arange(grid.size))

        def ours(swap: bool, x: int, y: int, scale: str) -> Array:
            bands, signs = [0, 1 + swap, 2 - swap, 3], np.reshape([1, x, y, x * y], (4, 1, 1))
            parts = zip(pyramid, scales[scale], strict=True)
            return haar.nest([own[bands] * signs / gain for own, gain in parts]).ravel()

        def cost(convention: tuple[bool, int, int, str]) -> float:
            gains = haar.nest(
                [g + 0 * own for own, g in zip(pyramid, scales[convention[3]], strict=True)]
            )
            image = every.inverse(np.nan_to_num(ours(*convention)))
            bends = sum(np.abs(np.diff(image, 2, axis)).sum() for axis in (0, 1))
            rough = np.sqrt(roughness(image) * bends)
            is_other = convention != (False, 1, 1, "")
            return np.log(rough + 1e-300) + np.nanmean(np.log(gains)) + _SURE * is_other

        swap, x, y, scale = min(product((False, True), (1, -1), (1, -1), scales), key=cost)
        notes = [f"{found.levels} levels of {self.name}"]
        notes += ["swapped directions"] if swap else []
        notes += ["details of the opposite sign"] if -1 in (x, y) else []
        notes += [scale] if scale else []
        return found, ours(swap, x, y, scale)[self.shown], notes
