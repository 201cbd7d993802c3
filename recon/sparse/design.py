"""What all designs share: their arguments, and a decoder's honest report."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from spcam.recon.arrays import Array
from spcam.recon.checks import one_of, real, whole
from spcam.recon.errors import InputError
from spcam.recon.hashing import subkey
from spcam.recon.sparse import nonzeros, sizing
from spcam.recon.sparse.nonzeros import SparseVector
from spcam.recon.sparse.sketcher import Sketcher

MAX_LENGTH = 2**32
_FALSE_ALARM = 1e-4


def checked_noise(noise: float) -> float:
    if real("noise", noise) < 0:
        raise InputError(f"noise is a standard deviation, 0 or more, not {noise}")
    return float(noise)


@dataclass(frozen=True)
class Spec:
    """The checked arguments of `make_design`."""

    n: int
    k: int
    seed: int
    paper: bool
    epsilon: float = sizing.DEFAULT_EPSILON
    p: float | None = None
    alpha: float | None = None
    rows: int | None = None
    capacity: int | None = None
    chaining_start: bool = False
    graph: str = "explicit"

    def __post_init__(self) -> None:
        n = whole("n", self.n, 1, MAX_LENGTH)
        checked: dict[str, Any] = {
            "n": n,
            "k": whole("k", self.k, 1, n),
            "seed": whole("the seed", self.seed, 0, 2**53),
            "epsilon": real("epsilon", self.epsilon, 1e-6, 1),
            "p": self.p is not None and real("p", self.p, 0.01, 0.99),
            "alpha": self.alpha is not None and real("alpha", self.alpha, 1e-6, 100),
            "rows": self.rows is not None and whole("rows", self.rows, 1),
            "capacity": self.capacity is not None and whole("capacity", self.capacity, 1, n),
        }
        one_of("graph", self.graph, ("explicit", "random"))
        for name, value in checked.items():
            object.__setattr__(self, name, None if value is False else value)

    def key(self, *path: int) -> int:
        return subkey(self.seed, 1, *path)


class Decoded(tuple[Array, Array]):
    """The pair (indices, values), in order of index, with a report on how well it fits.

    Attributes
    ----------
    residual : float
        The norm of the sketch less that of the answer, over the norm of the sketch.
    sparse_enough : bool
        Whether at most k entries explain the sketch, to within rounding and the stated noise.
    """

    residual: float
    sparse_enough: bool

    @property
    def indices(self) -> Array:
        """Of the entries found, in order."""
        return self[0]

    @property
    def values(self) -> Array:
        """Of the entries found."""
        return self[1]

    @property
    def warning(self) -> str | None:
        """None, or a sentence if the answer does not explain the sketch."""
        if self.sparse_enough:
            return None
        return (
            "the signal was not sparse enough, or the sketch is noisy: "
            f"{len(self[0])} entries leave a residual of {self.residual:.2g}"
        )

    def largest(self, count: int) -> SparseVector:
        """The best approximation with `count` entries.

        Parameters
        ----------
        count : int
            How many to keep.

        Returns
        -------
        indices, values : numpy.ndarray
            Of the entries that are kept.
        """
        return nonzeros.largest(*self, whole("count", count, 0))


@dataclass(frozen=True)
class Design(Sketcher):
    """A matrix whose sketches can be decoded into about `k` entries. `make_design` makes one.

    Parameters
    ----------
    n : int
        The length of a vector.
    k : int
        The number of large entries that it is sized for.
    """

    #: The optional arguments that `sized` reads.
    options: ClassVar[tuple[str, ...]] = ()
    longest: ClassVar[int] = MAX_LENGTH

    k: int

    @classmethod
    @abstractmethod
    def sized(cls, spec: Spec) -> Self:
        """Choose the sizes. The fields that come out, and not this rule, fix the matrix.

        Parameters
        ----------
        spec : Spec
            The checked arguments of `make_design`.
        """

    @abstractmethod
    def _decode(self, sketch: Array, noise: float) -> SparseVector:
        """The algorithm. It may overwrite `sketch`."""

    def _is_noise(self, left: Array, indices: Array, rounding: float, sigma: float) -> bool:
        """A χ² test of what an answer leaves. Its values are seldom the best fit, which it is
        granted."""
        from scipy.sparse import csr_array, vstack
        from scipy.sparse.linalg import lsqr
        from scipy.special import chdtri

        limit = rounding + sigma * np.sqrt(chdtri(self.rows, _FALSE_ALARM))
        misfit = np.linalg.norm(left)
        if limit < misfit < 3 * limit and len(indices):
            columns = vstack([csr_array(block.columns(indices)) for block in self.blocks])
            misfit = lsqr(columns, left, iter_lim=20)[3]
        return bool(misfit <= limit)

    def decode(self, sketch: ArrayLike, noise: float = 0.0) -> Decoded:
        """Recover the large entries.

        Parameters
        ----------
        sketch : array_like
            From `measure`, or a sum of such. It may be from an earlier release.
        noise : float, default 0.0
            The standard deviation of a row, if known.

        Returns
        -------
        Decoded
            Their indices and values, and how well those explain the sketch.
        """
        sketch = nonzeros.numbers("the sketch", sketch)
        if (earlier := self._of_length(len(sketch))) is not self:
            return earlier.decode(sketch, noise)
        sketch, noise = self._checked(sketch), checked_noise(noise)
        unit = nonzeros.unit_of(sketch)
        left = sketch / unit
        size = float(np.linalg.norm(left))
        indices, values = nonzeros.total(
            self._decode(left.copy(), noise / unit) if size else nonzeros.none()
        )
        self._add(left, indices, -values)
        misfit, result = float(np.linalg.norm(left)), Decoded((indices, values * unit))
        result.residual = misfit / size if size else 0.0
        rounding, sigma = 1e-10 * size, noise / unit
        fits = self._is_noise(left, indices, rounding, sigma)
        # In a long sketch that sum would hide a missed entry. Its own rows do not.
        fits &= np.abs(left).max() <= rounding + 2 * sigma * (np.sqrt(2 * np.log(self.rows)) + 1)
        large = np.count_nonzero(np.abs(values) > 1e-10 + 4 * sigma)
        result.sparse_enough = bool(fits and large <= self.k)
        return result
