"""Any of PyWavelets' discrete wavelets, as a matrix with an exact adjoint."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.errors import InputError
from spcam.recon.transforms import haar

_MODE = "periodization"  # the only mode in which the inverse is the adjoint's twin


def checked_wavelet(name: object) -> str:
    import pywt

    known = [wavelet for wavelet in pywt.wavelist(kind="discrete") if wavelet != "dmey"]
    if name == "dmey":
        raise InputError("the wavelet dmey does not reconstruct exactly; use sym8 or db8")
    if not isinstance(name, str) or name not in known:
        close = get_close_matches(str(name).lower(), known, n=1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(
            f"unknown wavelet {name!r}{hint}; use haar, none, db4, sym8, bior4.4 or the like"
        )
    return name


@dataclass(frozen=True)
class Wavelet:
    """The picture lies on a black canvas whose sides are multiples of 2^`level`.

    Coefficients are flat: the coarse ones, then three bands for each level from coarse to fine.
    """

    shape: Shape
    name: str
    level: int

    @property
    def coarse_size(self) -> int:
        return haar.band_size(self.shape, self.level)

    @property
    def size(self) -> int:
        return self.coarse_size << 2 * self.level

    def analyse(self, image: Array) -> Array:
        import pywt

        coarse = np.pad(image, [(0, -side % 2**self.level) for side in self.shape])
        bands: list[Array] = []
        for _ in range(self.level):
            coarse, details = pywt.dwt2(coarse, self.name, _MODE)
            bands = [*details, *bands]
        return np.concatenate([band.ravel() for band in (coarse, *bands)])

    def synthesise(self, vectors: Array) -> Array:
        """The inverse of `analyse`, for each row of (count, size)."""
        return self._build(vectors, self.name)

    def adjoint(self, vectors: Array) -> Array:
        """The transpose of `analyse`: synthesis with the analysis filters, reversed."""
        import pywt

        return self._build(
            vectors, pywt.Wavelet(filter_bank=pywt.Wavelet(self.name).inverse_filter_bank)
        )

    def _build(self, vectors: Array, wavelet: Any) -> Array:
        import pywt

        images = vectors[:, : self.coarse_size].reshape(
            -1, *haar.band_shape(self.shape, self.level)
        )
        for _ in range(self.level):
            size = images[0].size
            details = vectors[:, size : 4 * size].reshape(len(vectors), 3, *images.shape[1:])
            images = pywt.idwt2((images, tuple(details.swapaxes(0, 1))), wavelet, _MODE)
        return images[:, : self.shape[0], : self.shape[1]]
