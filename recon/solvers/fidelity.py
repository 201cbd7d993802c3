"""The data fidelity |A x - y|² / σ², as the solvers see it."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from spcam.recon.arrays import Array, Shape


class DataFidelity(Protocol):
    """Measurements y = A x + noise of a picture x, with rows of A scaled to length 1."""

    shape: Shape
    #: σ² of a typical measurement, and whether all have that.
    noise_variance: float
    is_uniform: bool
    #: Whether the measurements determine the picture.
    complete: bool
    #: The calls of `prox` after which its answer has settled.
    sweeps: int

    def linear(self) -> Array:
        """The plain linear picture. It is the scene if the fit is complete and has no noise."""

    def prox(self, image: Array, variance: float) -> Array:
        """The x with the least |x - image|² / variance + |A x - y|² / noise_variance."""


def settled_prox(fidelity: DataFidelity, image: Array, variance: float) -> Array:
    for _ in range(fidelity.sweeps):
        nearest = fidelity.prox(image, variance)
    return nearest.astype(np.float64)


class OperatorFidelity:
    """A `DataFidelity` for any A that is given by its action and its adjoint's."""

    def __init__(
        self,
        shape: Shape,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        values: Array,
        noise_variance: float,
        orthonormal: bool,
        inverse: Callable[[Array], Array] | None = None,
        spread: Array | float = 1.0,
    ) -> None:
        """`values` may have NaN for missing. `inverse` is a short cut for a square A.

        A row's own variance is `noise_variance` x `spread`.
        """
        self.shape, self.noise_variance, self._spread = shape, noise_variance, spread
        self.is_uniform = orthonormal and bool(np.ptp(spread) < 0.3)
        self.sweeps = 1 if orthonormal else 3
        self._known = np.isfinite(values)
        self.complete = bool(self._known.sum() >= shape[0] * shape[1])
        self._forward, self._adjoint, self._inverse = forward, adjoint, inverse
        self._values, self._orthonormal = np.nan_to_num(values), orthonormal
        self._dual, self._change = np.zeros(len(values)), np.zeros(shape)

    def linear(self) -> Array:
        return self._least_squares

    @cached_property
    def _least_squares(self) -> Array:
        if self._orthonormal:
            return self._adjoint(self._values)
        if self.complete and self._inverse:
            return self._inverse(self._values)
        return self._solve(self._values, 0.0, 5000 if self.complete else 30)[1]

    def prox(self, image: Array, variance: float) -> Array:
        """Unless the rows are orthonormal, each call takes a few more steps to the solution."""
        slack = self._spread * self.noise_variance / variance
        misfit = self._known * (self._values - self._forward(image + self._change))
        if self._orthonormal:
            return image + self._adjoint(misfit / (1 + slack))
        dual, change = self._solve(misfit - slack * self._dual, slack, 3)
        self._dual += dual
        self._change += change
        return image + self._change

    def _solve(self, target: Array, slack: Array | float, steps: int) -> tuple[Array, Array]:
        """Conjugate gradients on (A Aᵀ + slack) d = target. Returns d and Aᵀ d.

        SciPy's solver would need one more transform for Aᵀ d, a third more work in `prox`.
        """
        dual, change = np.zeros_like(target), np.zeros(self.shape)
        residual, direction = target, target
        size = first = float(target @ target)
        for _ in range(steps):
            if size <= 1e-26 * first:
                break
            back = self._adjoint(direction)
            image = self._known * self._forward(back) + slack * direction
            curvature = float(direction @ image)
            if curvature <= 1e-14 * float(direction @ direction):  # rows that repeat others
                break
            step = size / curvature
            dual, change = dual + step * direction, change + step * back
            residual = residual - step * image
            size, last = float(residual @ residual), size
            direction = residual + size / last * direction
        return dual, change
