"""The vectors into which a picture is cut, so that each can have its own sketch."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.transforms import haar
from spcam.recon.transforms.wavelets import Wavelet


@dataclass(frozen=True)
class Part(ABC):
    shape: Shape

    @property
    @abstractmethod
    def size(self) -> int:
        """The length of the vector."""

    @abstractmethod
    def analyse(self, image: Array) -> Array:
        """The vector that a picture has."""

    @abstractmethod
    def adjoint(self, vectors: Array) -> Array:
        """For each row (count, size), the pattern whose product with a picture is that row's
        product with the picture's vector."""

    def synthesise(self, vector: Array) -> Array:
        """The picture that has this vector, and nothing in the other parts."""
        return self.adjoint(vector[None])[0]


@dataclass(frozen=True)
class Tiles(Part):
    """Atoms of one height that tile the picture: any ±1 row over them is a binary frame."""

    @property
    @abstractmethod
    def geometry(self) -> tuple[int, Array, Array]:
        """The level of the cells, the entry of the vector that each cell belongs to, and the
        pixels where the atoms are negative. An atom's height is 2^-level."""

    def adjoint(self, vectors: Array) -> Array:
        level, entries, negative = self.geometry
        return vectors[:, haar.paint(entries, self.shape, level)] * (1 - 2.0 * negative) / 2**level

    def analyse(self, image: Array) -> Array:
        level, entries, negative = self.geometry
        owner, signed = haar.paint(entries, self.shape, level), np.where(negative, -image, image)
        return np.bincount(owner.ravel(), signed.ravel(), self.size) / 2**level


@dataclass(frozen=True)
class HaarBand(Tiles):
    """One Haar subband. The sums of level 0 are the pixels."""

    level: int
    band: str

    @property
    def size(self) -> int:
        return haar.band_size(self.shape, self.level)

    @cached_property
    def geometry(self) -> tuple[int, Array, Array]:
        entries = np.arange(self.size).reshape(haar.band_shape(self.shape, self.level))
        return self.level, entries, haar.negative_pixels(self.shape, self.level, self.band)


@dataclass(frozen=True)
class Stripes(Tiles):
    """The sums of the rows (`axis` 0) or of the columns (`axis` 1)."""

    axis: int

    @property
    def size(self) -> int:
        return self.shape[self.axis]

    @cached_property
    def geometry(self) -> tuple[int, Array, Array]:
        return 0, np.indices(self.shape)[self.axis], np.zeros(self.shape, bool)


@dataclass(frozen=True)
class WaveletPart(Part):
    """The coarse coefficients of any wavelet, or all its details. Their patterns are grey."""

    wavelet: str
    level: int
    details: bool

    @cached_property
    def _transform(self) -> Wavelet:
        return Wavelet(self.shape, self.wavelet, self.level)

    @property
    def _range(self) -> slice:
        coarse = self._transform.coarse_size
        return slice(coarse, self._transform.size) if self.details else slice(0, coarse)

    @property
    def size(self) -> int:
        return int(self._range.stop - self._range.start)

    def _embed(self, vectors: Array) -> Array:
        whole = np.zeros((len(vectors), self._transform.size))
        whole[:, self._range] = vectors
        return whole

    def analyse(self, image: Array) -> Array:
        return self._transform.analyse(image)[self._range]

    def adjoint(self, vectors: Array) -> Array:
        return self._transform.adjoint(self._embed(vectors))

    def synthesise(self, vector: Array) -> Array:
        return self._transform.synthesise(self._embed(vector[None]))[0]


#: These names are part of the stored format.
PARTS: dict[str, Any] = {"haar": HaarBand, "stripes": Stripes, "wavelet": WaveletPart}
