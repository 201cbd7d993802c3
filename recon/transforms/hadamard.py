"""Hadamard matrices of nearly any order, applied without being stored."""

from dataclasses import dataclass
from math import isqrt
from typing import TypeVar

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.jit import kernel

Numbers = TypeVar("Numbers", int, Array)


@kernel
def _butterflies(values: Array, length: int, stride: int) -> None:
    half = stride
    while half < length * stride:
        for start in range(0, values.size, 2 * half):
            low, high = values[start : start + half], values[start + half : start + 2 * half]
            for i in range(half):
                low[i], high[i] = low[i] + high[i], low[i] - high[i]
        half *= 2


def fwht(values: Array, axis: int = -1) -> Array:
    """Multiply by Sylvester's matrix H[r, c] = (-1)^popcount(r & c) along one axis.

    >>> fwht(np.array([1, 0, 0, 1]))
    array([2., 0., 0., 2.])
    """
    result = np.array(values, np.float64, order="C")
    length = result.shape[axis]
    if length & (length - 1):
        raise ValueError(f"the length must be a power of two, not {length}")
    stride = int(np.prod(result.shape[axis % result.ndim + 1 :]))
    _butterflies(result.reshape(-1), length, stride)
    return result


def gray(index: Numbers) -> Numbers:
    """The reflected binary code: neighbours differ in one bit."""
    return index ^ (index >> 1)


def is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, isqrt(number) + 1))


def _paley_factor(order: int) -> int | None:
    """The least q, 1 or a prime 4j + 3 plus one, for which order / q is a power of two."""
    factor = order // (order & -order)
    while factor <= order:
        if factor == 1 or (factor % 4 == 0 and is_prime(factor - 1)):
            return factor
        factor *= 2
    return None


def nearest_order(target: int, direction: int, slack: float) -> int:
    """An order at or above (`direction` +1) or at or below (-1) `target`.

    Of those within the fraction `slack`, the one with the largest Sylvester factor, whose
    frames are the cheapest to make. If there is none, the nearest.
    """
    for bits in range(target.bit_length(), -1, -1):
        order = direction * -(-direction * target >> bits) << bits
        factor = _paley_factor(order) if order and abs(order - target) <= slack * target else None
        if factor and 4 * order >= factor << bits:  # a Paley factor takes two of the bits
            return order
    while not _paley_factor(target):
        target += direction
    return target


@dataclass(frozen=True)
class Hadamard:
    """Paley's matrix of order `paley` ⊗ Sylvester's of order 2^`bits`.

    The first row and the first column are all +1. Sylvester's rows are taken in Gray-code
    order, so that within a run of 2^bits rows each is the last times one stored row.
    """

    paley: int
    bits: int

    @classmethod
    def of_order(cls, order: int) -> "Hadamard":
        factor = _paley_factor(order) if order > 0 else None
        if factor is None:
            raise ValueError(f"no Hadamard matrix of order {order} is available")
        return cls(factor, (order // factor).bit_length() - 1)

    @property
    def order(self) -> int:
        return self.paley << self.bits

    def paley_core(self) -> Array:
        """Entry (r + 1, c + 1) of Paley's matrix is `core[(r + c) % p]`: +1 on the squares."""
        prime = self.paley - 1
        core = np.full(prime, -1, np.int8)
        core[np.arange(1, prime) ** 2 % max(prime, 1)] = 1
        return core

    def mix(self, buckets: Array) -> Array:
        """H @ buckets."""
        grid = self._symmetric(buckets.reshape(self.paley, -1))
        return grid[:, gray(np.arange(1 << self.bits))].ravel()

    def unmix(self, rows: Array) -> Array:
        """The inverse of `mix`. White noise of variance v comes out with v / order."""
        grid = np.empty((self.paley, 1 << self.bits))
        grid[:, gray(np.arange(1 << self.bits))] = rows.reshape(grid.shape)
        return self._symmetric(grid).ravel() / self.order

    def _symmetric(self, grid: Array) -> Array:
        grid = fwht(grid)
        if self.paley == 1:
            return grid
        spectrum = np.fft.rfft(self.paley_core())[:, None] * np.fft.rfft(grid[1:], axis=0).conj()
        body = np.fft.irfft(spectrum, self.paley - 1, axis=0)
        return np.vstack([grid.sum(axis=0), grid[0] + body])
