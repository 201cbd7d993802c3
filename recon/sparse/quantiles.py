"""Functional sensing (M, section IV): where a vector's energy lies, without the vector.

Both sketches estimate the energy of every dyadic interval, and search down that tree. The
answer j for the quantile q has at least (q - ε) of the energy up to and including j, and at
most (q + ε) before j.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spcam.recon.arrays import Array
from spcam.recon.checks import real, whole
from spcam.recon.errors import InputError
from spcam.recon.hashing import subkey
from spcam.recon.sparse import nonzeros
from spcam.recon.sparse.blocks import Tests, index_bits
from spcam.recon.sparse.design import MAX_LENGTH
from spcam.recon.sparse.families import Family, Hashes, Primes, ReedSolomon
from spcam.recon.sparse.sketcher import Sketcher


@dataclass(frozen=True)
class Dyadic(Family):
    """`groups` applied to the intervals of 2^`level` indices, with each index's own sign."""

    groups: Family
    level: int
    signs: Hashes | None = None

    @property
    def tables(self) -> int:  # type: ignore[override]
        return self.groups.tables

    @property
    def sets(self) -> int:
        return self.groups.sets

    @cached_property
    def starts(self) -> Array:
        return self.groups.starts

    def bucket(self, table: Array, index: Array) -> Array:
        return self.groups.bucket(table, index >> self.level)

    def sign(self, table: Array, index: Array) -> Array | float:
        return self.signs.sign(table, index) if self.signs else 1.0


@dataclass(frozen=True)
class EnergySketch(Sketcher):
    """A matrix whose sketches give quantiles of a vector's energy. See `make_energy_sketch`.

    Parameters
    ----------
    n : int
        The length of a vector.
    levels : tuple
        Groups of dyadic intervals, from coarse to fine. In the first, every interval has buckets of
        its own.
    """

    levels: tuple[Dyadic, ...]

    @cached_property
    def blocks(self) -> tuple[Tests, ...]:
        return tuple(Tests(level, self.n) for level in self.levels)

    @abstractmethod
    def _energies(self, level: Dyadic, part: Array, intervals: Array) -> Array:
        """Estimates for some intervals of one level."""

    def profile(self, sketch: ArrayLike) -> Array:
        """The energy of each interval of the coarsest level.

        Parameters
        ----------
        sketch : array_like
            From `measure`, or a sum of such.

        Returns
        -------
        numpy.ndarray
            One estimate for each interval.
        """
        top, part = self.levels[0], self._parts(self._checked(sketch))[0]
        return self._energies(top, part, np.arange(-(-self.n >> top.level)))

    def quantile(self, sketch: ArrayLike, q: float) -> int:
        """The index at which the running sum of the energy passes the fraction `q`.

        Parameters
        ----------
        sketch : array_like
            From `measure`, or a sum of such.
        q : float
            Above 0, and at most 1.

        Returns
        -------
        int
            An index, from 0 to n - 1.
        """
        sketch = self._checked(sketch)
        sketch = sketch / nonzeros.unit_of(sketch)
        q, energies = real("q", q, 0, 1), self.profile(sketch)
        running = np.cumsum(energies)
        if running[-1] <= 0:
            raise InputError("the sketch holds no energy, so it has no quantiles")
        node = int(np.argmax(running >= q * running[-1]))
        wanted = q * running[-1] - (running[node] - energies[node])
        for level, part in zip(self.levels[1:], self._parts(sketch)[1:], strict=True):
            left = float(self._energies(level, part, np.array([2 * node]))[0])
            go_right = left < float(wanted) and (2 * node + 1) << level.level < self.n
            node, wanted = 2 * node + go_right, wanted - left * go_right
        return node

    def median(self, sketch: ArrayLike) -> int:
        """The `quantile` for one half.

        Parameters
        ----------
        sketch : array_like
            From `measure`, or a sum of such.

        Returns
        -------
        int
            An index, from 0 to n - 1.
        """
        return self.quantile(sketch, 0.5)


@dataclass(frozen=True)
class Amplitudes(EnergySketch):
    """M Theorem 4: the sketch is of x, the energy is x². Randomised; O(log² n / ε²) rows.

    With random signs, the square of a bucket's sum has its members' energy as its mean.
    """

    def _energies(self, level: Dyadic, part: Array, intervals: Array) -> Array:
        squares = np.mean(part[level.groups.locate(intervals)[0]] ** 2, axis=0)
        if level is self.levels[0]:
            return squares
        size = level.sets // level.tables  # all other energy falls in the bucket 1 time in `size`
        return (squares - np.mean(part**2)) / (1 - 1 / size)


@dataclass(frozen=True)
class Intensities(EnergySketch):
    """M Theorem 5: the sketch is of the energy itself, as light is. Deterministic.

    No energy is negative, so an interval's emptiest prime group is too high by at most the total
    over the family's strength.
    """

    def measure(self, indices: ArrayLike, values: ArrayLike) -> Array:
        energies = nonzeros.total(nonzeros.checked(indices, values, self.n))[1]
        if energies.min(initial=0) < -1e-9 * energies.max(initial=0):
            raise InputError("an energy is negative; leave squared out, or use update for changes")
        return super().measure(indices, values)

    def _energies(self, level: Dyadic, part: Array, intervals: Array) -> Array:
        return part[level.groups.locate(intervals)[0]].min(axis=0)


def make_energy_sketch(
    n: int, epsilon: float = 0.1, *, squared: bool = False, seed: int = 0
) -> EnergySketch:
    """A sketch that gives quantiles of a vector's energy.

    Parameters
    ----------
    n : int
        The length of a vector, up to 2^32.
    epsilon : float, default 0.1
        The share of the energy by which a quantile may be off.
    squared : bool, default False
        If so, the values that you measure are energies (0 or more), and the promise holds for every
        vector. If not, they are amplitudes, and it holds with high probability.
    seed : int, default 0
        Fixes the sketch of amplitudes.

    Returns
    -------
    EnergySketch
        Its `measure` gives a vector's sketch.

    Examples
    --------
    >>> design = make_energy_sketch(2**20, squared=True)
    >>> design.median(design.measure([10, 5000, 900_000], [1, 1, 1]))
    5000
    """
    n, epsilon = whole("n", n, 2, MAX_LENGTH), real("epsilon", epsilon, 1e-4, 0.5)
    key, bits = subkey(whole("the seed", seed, 0, 2**53), 2), index_bits(n)
    repeats, width = math.ceil(8 / epsilon**2), max(bits, 4)
    levels: list[Dyadic] = []
    while True:
        level = len(levels)
        count = -(-n >> level)
        if squared:
            groups, signs = Primes.of_strength(count, bits / epsilon), None
        else:
            signs = Hashes(repeats, 1, subkey(key, 0), signed=True)
            groups = Hashes(repeats, width, subkey(key, 1, level))
        if groups.sets // (1 if squared else repeats) >= count:
            # One bucket for each interval is smaller here, and gives all coarser levels too.
            top = Dyadic(ReedSolomon(1 if squared else repeats, count, 1), level, signs)
            return (Intensities if squared else Amplitudes)(n, (top, *reversed(levels)))
        levels.append(Dyadic(groups, level, signs))
