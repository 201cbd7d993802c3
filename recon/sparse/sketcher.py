"""A linear sketch of a long vector."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spcam.recon.arrays import Array
from spcam.recon.errors import InputError
from spcam.recon.sparse import nonzeros
from spcam.recon.sparse.blocks import Block, chunks

MAX_ROWS = 2**28
MAX_ENTRIES = 10**8


@dataclass(frozen=True)
class Sketcher(ABC):
    """An implicit matrix with `n` columns. Its sketches are arrays, which add and subtract."""

    n: int

    @property
    @abstractmethod
    def blocks(self) -> tuple[Block, ...]:
        """The matrix, from top to bottom."""

    @cached_property
    def rows(self) -> int:
        """The length of a sketch."""
        return sum(block.rows for block in self.blocks)

    def measure(self, indices: ArrayLike, values: ArrayLike) -> Array:
        """The sketch of the vector that has these entries. Repeated indices add up.

        Parameters
        ----------
        indices : array_like of int
            From 0 to n - 1.
        values : array_like
            The entries there.

        Returns
        -------
        numpy.ndarray
            One number for each row.
        """
        if self.rows > MAX_ROWS:
            raise InputError(
                f"a sketch of {self.rows:,} rows is over the limit of {MAX_ROWS:,}; "
                "use the default sizing, a smaller k, or peeling"
            )
        sketch = np.zeros(self.rows)
        self._add(sketch, *nonzeros.checked(indices, values, self.n))
        return sketch

    def update(self, sketch: Array, indices: ArrayLike, changes: ArrayLike) -> Array:
        """Add `changes` to the vector behind `sketch`, in place, at a cost of its columns only.

        Parameters
        ----------
        sketch : numpy.ndarray
            float64, from `measure`.
        indices : array_like of int
            From 0 to n - 1.
        changes : array_like
            What to add there.

        Returns
        -------
        numpy.ndarray
            The same sketch.
        """
        if (earlier := self._of_length(np.size(sketch))) is not self:
            return earlier.update(sketch, indices, changes)
        flat = isinstance(sketch, np.ndarray) and sketch.shape == (self.rows,)
        if not (flat and sketch.dtype == np.float64 and sketch.flags.carray):
            raise InputError(f"update needs a writable float64 sketch of {self.rows:,} rows")
        self._add(sketch, *nonzeros.checked(indices, changes, self.n))
        return sketch

    def matrix(self) -> Any:
        """A `scipy.sparse.csr_array` of a small design."""
        from scipy import sparse

        self._check_small(MAX_ENTRIES, "use operator(), or measure()")
        columns = np.arange(self.n)
        return sparse.vstack([sparse.csr_array(b.columns(columns)) for b in self.blocks], "csr")

    def operator(self) -> Any:
        """A `scipy.sparse.linalg.LinearOperator`, which stores nothing."""
        from scipy.sparse.linalg import LinearOperator

        self._check_small(30 * MAX_ENTRIES, "use measure()")

        def forward(vector: Array) -> Array:
            return self.measure(np.flatnonzero(vector), vector[vector != 0])

        def adjoint(sketch: Array) -> Array:
            vector, indices = np.zeros(self.n), np.arange(self.n)
            for block, part in zip(self.blocks, self._parts(np.ravel(sketch)), strict=True):
                for some in chunks(self.n, block.column_size):
                    vector[some] += block.columns(indices[some]).T @ part
            return vector

        return LinearOperator((self.rows, self.n), forward, adjoint, dtype=np.float64)

    def _of_length(self, rows: int) -> Self:
        """The design of an earlier release that made sketches of this length from the same
        arguments; or this one."""
        return self

    def _check_small(self, limit: int, remedy: str) -> None:
        entries = max(self.rows, self.n * sum(block.column_size for block in self.blocks))
        if entries > limit:
            raise InputError(f"the matrix has up to {entries:,} entries, over {limit:,}; {remedy}")

    def _checked(self, sketch: ArrayLike) -> Array:
        array = nonzeros.numbers("the sketch", sketch)
        if len(array) != self.rows:
            raise InputError(
                f"the sketch has length {len(array):,}, but this design has {self.rows:,} rows; "
                "use the design that made it"
            )
        return array

    def _parts(self, sketch: Array) -> list[Array]:
        """Views of each block's rows."""
        return np.split(sketch, np.cumsum([block.rows for block in self.blocks[:-1]], dtype=int))

    def _add(self, sketch: Array, indices: Array, values: Array, first: int = 0) -> None:
        """Add a vector to the blocks from number `first` on. With the values negated, this is
        the "subtract what was found" of every decoder."""
        for block, part in list(zip(self.blocks, self._parts(sketch), strict=True))[first:]:
            block.add(part, indices, values)
