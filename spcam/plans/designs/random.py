"""`random`: every mirror of every frame is a coin toss.

A frame is a window on one long random sequence, XOR a fixed random mask. Any one frame, and any
two, look like independent tosses, yet the matrix is applied by FFT and never stored.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spcam.hardware.frames import pack
from spcam.plans.designs.base import FILM_KEYS, CameraDesign, Request
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.hashing import coins, shuffles, subkey
from spcam.recon.operators.circulant import Circulant
from spcam.recon.patterns import System


def _spectrum(key: int, size: int) -> Array:
    return np.fft.rfft(2.0 * coins(subkey(key, 0), size) - 1) / np.sqrt(size)


@dataclass(frozen=True)
class Random(CameraDesign):
    makes_films, first_format = True, 1

    count: int
    key: int

    @classmethod
    def resolve(cls, request: Request) -> Self:
        request.refuse_wavelets()
        size = request.shape[0] * request.shape[1]
        keys = (subkey(request.key, attempt) for attempt in count())
        # A zero in the sequence's spectrum would hide something even from a complete plan.
        key = next(key for key in keys if np.abs(_spectrum(key, size)).min() > 1e-5)
        return cls(request.shape, request.budget, key)

    @property
    def rows(self) -> int:
        return self.count

    def in_film(self, turn: int) -> Self:
        return replace(self, key=subkey(self.key, FILM_KEYS + turn))

    def table_ends(self) -> list[int]:
        return [self.count]

    @cached_property
    def _parts(self) -> tuple[Array, Array, Array]:
        """All windows on the sequence, the mask, and the window of each row."""
        size = self.shape[0] * self.shape[1]
        windows = sliding_window_view(np.tile(coins(subkey(self.key, 0), size), 2), size)
        mask = coins(subkey(self.key, 1), size).reshape(self.shape)
        return windows, mask, shuffles(subkey(self.key, 2), size)[0, : self.count]

    def frames(self, start: int, stop: int) -> Array:
        windows, mask, shifts = self._parts
        return pack(windows[shifts[start:stop]].reshape(-1, *self.shape)) ^ pack(mask)

    def operator(self) -> Circulant:
        windows, mask, shifts = self._parts
        return Circulant(2.0 * windows[0] - 1, shifts, 1.0 - 2 * mask)

    def _total(self, measured: Measurements) -> float:
        """All frames have about as many edges, so what they lose is a guess, and with it the total.
        But no frame is exactly half on, and what that adds to it shows the total too."""
        known = np.isfinite(measured.signed)
        excess = self.operator().forward(np.full(self.shape, 1 / np.prod(self.shape)))[known]
        left = measured.signed[known] - measured.total * excess
        prior = (0.3 * measured.blur.mean * measured.total) ** 2
        weight = excess @ excess + (left @ left) / (len(left) * prior or np.inf)
        return measured.total + float(excess @ left / (weight or np.inf))

    def system(self, measured: Measurements) -> System:
        if measured.blur:
            measured = replace(measured, total=self._total(measured))
        system = super().system(measured)
        if np.isfinite(measured.signed).sum() < self.shape[0] * self.shape[1]:
            return system
        return replace(system, inverse=lambda values: self.operator().inverse(values[1:]))
