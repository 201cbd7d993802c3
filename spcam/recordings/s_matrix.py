"""Cyclic S-matrices: every pattern is a shift of one sequence, folded row by row.

Harwit and Sloane, Hadamard Transform Optics (1979), give the constructions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from math import gcd, isqrt
from typing import Self

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array, Shape
from spcam.recon.operators.base import Operator
from spcam.recon.operators.cyclic import CyclicMasks
from spcam.recon.solvers.tv import roughness
from spcam.recordings.patterns import Family

_MOST_TRIED = 2**28  # sequences x their length


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, isqrt(number) + 1))


def _squares(prime: int) -> Array:
    """Legendre's symbol."""
    symbols = np.full(prime, -1)
    symbols[np.arange(prime) ** 2 % prime] = 1
    symbols[0] = 0
    return symbols


def _maximal(order: int) -> Iterator[Array]:
    """Every maximal-length sequence is each d-th term of any other. SciPy's comes first."""
    from scipy.signal import max_len_seq

    bits, places = order.bit_length(), np.arange(order)
    first = max_len_seq(bits)[0]
    for step in range(1, order):
        if gcd(step, order) == 1 and step == min((step << k) % order for k in range(bits)):
            yield first[places * step % order]


def order_of(shape: Shape) -> int | None:
    """The length of the sequence. A square of 2^k pixels has one that no pattern lights."""
    pixels = shape[0] * shape[1]
    for order in (pixels, pixels - 1):
        if not order & (order + 1):
            return order
    is_twin = abs(shape[0] - shape[1]) == 2 and all(map(_is_prime, shape))
    return pixels if is_twin else None


def _sequences(shape: Shape) -> Iterator[Array]:
    order = order_of(shape)
    if order is None:
        raise InputError(
            f"no cyclic S-matrix has {shape[0]} x {shape[1]} pixels; the sides are twin primes "
            "such as 41x43, or have 2^k - 1 pixels such as 31x33, or one more"
        )
    if not order & (order + 1):
        yield from _maximal(order)
        return
    places, (small, large) = np.arange(order), sorted(shape)
    symbols = _squares(small)[places % small] * _squares(large)[places % large]
    for sign in (1, -1):
        yield ((symbols != sign) & (places % large != 0)).astype(int)


@dataclass(frozen=True, eq=False)
class SMatrix(Family):
    """Pattern k is the sequence from its term `direction` x k on."""

    sequence: Array
    direction: int = 1

    shows_offset, usual_pairing = False, "differenced"

    @classmethod
    def of(cls, shape: Shape) -> Self:
        sequence = next(_sequences(shape))
        return cls(shape, np.arange(len(sequence)), sequence.astype(float))

    def operator(self, numbers: Array) -> Operator:
        return CyclicMasks(self.shape, self.sequence, self.direction * numbers % len(self.sequence))

    @property
    def balanced(self) -> Array:
        return np.zeros(self.rows, bool)

    def _line(self, values: Array) -> Array:
        """The flat picture, less its mean."""
        centred = np.nan_to_num(values - np.nanmean(values))
        return self.operator(self.shown).adjoint(centred).ravel()[: len(self.sequence)]

    def _start(self, line: Array) -> int:
        """Where the picture begins: its opposite edges are less alike than any other neighbours."""
        from scipy.ndimage import uniform_filter1d

        height, width = self.shape
        beside, below = (np.abs(line - np.roll(line, step)) for step in (1, width))
        seams = width * uniform_filter1d(below, width, mode="wrap", origin=-(width // 2))
        seams += sum(np.roll(beside, -row * width) for row in range(height))
        usual = float(np.median(seams))
        return int(np.argmax(seams)) if seams.max() - usual > 2 * (seams[0] - usual) else 0

    def standardised(self, values: Array, levels: int | None) -> tuple[Self, Array, list[str]]:
        """Groups differ in the sequence, in its start and in which way it is shifted. A wrong
        sequence gives noise, and a wrong start rolls the picture."""
        count = max(_MOST_TRIED // len(self.sequence), 2)
        tried = (
            replace(self, sequence=sequence.astype(float), direction=direction)
            for sequence in islice(_sequences(self.shape), count)
            for direction in (1, -1)
        )
        found, least = self, np.inf
        for each in tried:
            if (rough := roughness(each._line(values)[None])) < 0.97 * least:
                found, least = each, rough
        start = found._start(found._line(values))
        is_usual = np.array_equal(found.sequence, self.sequence)
        notes = [] if is_usual else ["another sequence than the usual"]
        notes += ["shifted to the right"] if found.direction < 0 else []
        notes += [f"rolled by {start} pixels, to put its seam at the edge"] if start else []
        return replace(found, sequence=np.roll(found.sequence, -start)), values, notes
