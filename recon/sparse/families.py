"""Families of sets of indices, as tables: each table puts every index in one of its buckets.

If two indices share a bucket in at most c tables, and there are more than s x c tables, then
each index is apart from any s others somewhere. That s is the family's *strength*. A family of
strength k - 1 is k-strongly selective (CM, Definition 2).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.hashing import hash64
from spcam.recon.transforms.hadamard import is_prime


class Family(ABC):
    tables: int

    @property
    @abstractmethod
    def sets(self) -> int:
        """The number of buckets in all tables together."""

    @abstractmethod
    def bucket(self, table: Array, index: Array) -> Array:
        """The bucket within the table, for int64 arrays that broadcast."""

    def sign(self, table: Array, index: Array) -> Array | float:
        return 1.0

    @cached_property
    def starts(self) -> Array:
        """Buckets are numbered through all tables: table t has `starts[t]` to `starts[t + 1]`."""
        return np.arange(self.tables + 1) * (self.sets // self.tables)

    def locate(self, indices: Array) -> tuple[Array, Array]:
        """The numbers of each index's buckets, and its signs there: both (tables, indices)."""
        table = np.arange(self.tables)[:, None]
        places = self.starts[table] + self.bucket(table, indices[None, :])
        return places, np.broadcast_to(self.sign(table, indices[None, :]), places.shape)


@dataclass(frozen=True)
class Hashes(Family):
    """Independent pseudo-random tables: CM's separation matrix M, with E if `signed`."""

    tables: int
    buckets: int
    key: int
    signed: bool = False

    @property
    def sets(self) -> int:
        return self.tables * self.buckets

    def _hash(self, table: Array, index: Array) -> Array:
        return hash64(hash64(self.key, table), index)

    def bucket(self, table: Array, index: Array) -> Array:
        return (self._hash(table, index) >> np.uint64(1)).view(np.int64) % self.buckets

    def sign(self, table: Array, index: Array) -> Array | float:
        return 1.0 - 2.0 * (self._hash(table, index) & np.uint64(1)) if self.signed else 1.0


def _root(n: int, degree: int) -> int:
    """The least q with q^degree >= n."""
    root = max(round(n ** (1 / degree)) - 1, 1)
    while root**degree < n:
        root += 1
    return root


@dataclass(frozen=True)
class ReedSolomon(Family):
    """Kautz and Singleton's code. An index's digits in base `order` are a polynomial, and its
    bucket in table t is the value at t. Two polynomials agree at under `digits` points."""

    tables: int
    order: int
    digits: int

    @classmethod
    def of_strength(cls, n: int, strength: float) -> "ReedSolomon":
        """The one with the fewest sets. That may be one set for each index."""
        best = cls(1, n if strength else 1, 1)
        for digits in range(2, n.bit_length() + 1):
            tables = math.floor(strength * (digits - 1)) + 1
            order = max(tables, _root(n, digits))
            while tables * order < best.sets and not is_prime(order):
                order += 1
            if tables * order < best.sets:
                best = cls(tables, order, digits)
        return best

    @property
    def sets(self) -> int:
        return self.tables * self.order

    def bucket(self, table: Array, index: Array) -> Array:
        value = np.zeros(np.broadcast_shapes(table.shape, index.shape), np.int64)
        for power in reversed(range(self.digits)):
            value = (value * table + index // self.order**power % self.order) % self.order
        return value


@lru_cache(maxsize=1)
def _primes() -> Array:
    """Enough for any family that has fewer than 2^32 sets."""
    sieve = np.ones(2**19, bool)
    for number in range(2, 725):
        sieve[number * number :: number] = False
    return np.flatnonzero(sieve)[2:]


@dataclass(frozen=True)
class Primes(Family):
    """Residues modulo consecutive primes from `least` on (M, section II).

    Two indices share a bucket only for primes that divide their difference.
    """

    tables: int
    least: int

    @classmethod
    def of_strength(cls, n: int, strength: float, above: int | None = None) -> Family:
        """The one with the fewest sets, or the one that starts `above` a number.

        If that is more than n sets, one set for each index is returned instead.
        """
        best: Family = ReedSolomon(1, n if strength else 1, 1)
        primes = _primes()
        logs, sums = (np.concatenate([[0], np.cumsum(v)]) for v in (np.log(primes), primes))
        firsts = np.arange(7000) if above is None else np.searchsorted(primes, [above + 1])
        shared = np.searchsorted(logs, logs[firsts] + math.log(max(n - 1, 1)) + 1e-9) - 1 - firsts
        ends = firsts + np.floor(min(strength, len(primes)) * shared).astype(int) + 1
        sets = np.where(ends < len(sums), sums[np.minimum(ends, len(primes))] - sums[firsts], n)
        at = int(np.argmin(sets))
        if sets[at] < best.sets:
            best = cls(int(ends[at] - firsts[at]), int(primes[firsts[at]]))
        return best

    @cached_property
    def _moduli(self) -> Array:
        return _primes()[np.searchsorted(_primes(), self.least) :][: self.tables]

    @cached_property
    def starts(self) -> Array:
        return np.concatenate([[0], np.cumsum(self._moduli)])

    @property
    def sets(self) -> int:
        return int(self.starts[-1])

    def bucket(self, table: Array, index: Array) -> Array:
        return index % self._moduli[table]


@dataclass(frozen=True)
class Product(Family):
    """The row tensor product: the intersection of each outer set with each inner set.

    Each pair of tables makes one table. Both families must have tables of one size.
    """

    outer: Family
    inner: Family

    @property
    def tables(self) -> int:  # type: ignore[override]
        return self.outer.tables * self.inner.tables

    @property
    def sets(self) -> int:
        return self.outer.sets * self.inner.sets

    def bucket(self, table: Array, index: Array) -> Array:
        outer, inner = np.divmod(table, self.inner.tables)
        size = self.inner.sets // self.inner.tables
        return self.outer.bucket(outer, index) * size + self.inner.bucket(inner, index)

    def by_outer_set(self, rows: Array) -> Array:
        """(sets, width) regrouped as (outer sets, inner sets, width)."""
        size = self.outer.sets // self.outer.tables
        rows = rows.reshape(self.outer.tables, self.inner.tables, size, -1, rows.shape[-1])
        return rows.swapaxes(1, 2).reshape(self.outer.sets, self.inner.sets, -1)
