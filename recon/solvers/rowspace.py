"""Any patterns as orthonormal rows, and what a recording says of its own noise and offset."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spcam.recon import threads
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.robust import deviation
from spcam.recon.errors import InputError
from spcam.recon.operators.base import Operator
from spcam.recon.operators.matrix import MatrixOperator
from spcam.recon.operators.wavelet import WaveletOperator
from spcam.recon.solvers.fidelity import OperatorFidelity
from spcam.recon.solvers.schedule import averaged
from spcam.recon.solvers.tv import total_variation
from spcam.recon.transforms import haar

MAX_RANK = 8192
_ROUGH = 0.5  # of a set of values: what going to the picture and back changes of it
_DETAIL_GROWTH = 6  # of its variance, from one Haar level to the next
#: The noise that is tried, as shares of its bound or of the values' own size; and assumed untried.
_OF_BOUND, _OF_VALUES, _UNTRIED = (0.3, 0.6, 1), (0.03, 0.06, 0.12, 0.25, 0.5, 1), 1


@dataclass(frozen=True)
class RowSpace:
    """`coordinates` turns the patterns' values into the picture's products with orthonormal rows,
    NaN where unknown. Noise of 1 in the values is 1 / `gains` there."""

    shape: Shape
    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]
    coordinates: Callable[[Array], Array]
    gains: Array
    #: The part of the values that no picture explains, and how many dimensions that has.
    unexplained: Callable[[Array], Array] = np.zeros_like
    spare: int = 0
    #: Whether the patterns themselves are the rows.
    is_direct: bool = False
    #: False if the rows are only nearly orthonormal. Then `linear` is rough, unless there is an
    #: `inverse` from the values to the picture.
    is_exact: bool = True
    inverse: Callable[[Array], Array] | None = None
    #: Whether they are far from that, as random masks are. Then `linear` looks noisy even if the
    #: values are not, and even a full set does not determine the picture well.
    is_rough: bool = False

    def linear(self, values: Array) -> Array:
        if self.inverse:
            return self.inverse(np.nan_to_num(values))
        return self.adjoint(np.nan_to_num(self.coordinates(values)))

    def fidelity(self, coordinates: Array, noise: float) -> OperatorFidelity:
        typical = float(np.median(self.gains))
        variance, spread = (noise / typical) ** 2, (typical / self.gains) ** 2
        inverse = self.inverse and (lambda rows: self.linear(rows * self.gains))
        fidelity = OperatorFidelity(
            self.shape,
            self.forward,
            self.adjoint,
            coordinates,
            variance,
            self.is_exact,
            inverse,
            spread,
        )
        fidelity.complete &= not self.is_rough
        return fidelity


def of_operator(operator: Operator) -> RowSpace:
    if not operator.is_orthogonal and isinstance(operator, MatrixOperator):
        with threads.free_blas():
            return _of_matrix(operator.matrix, operator.shape)
    if not operator.is_orthogonal and not isinstance(operator, WaveletOperator):
        return _of_masks(operator)
    gains = np.broadcast_to(operator.lengths, operator.rows)
    return RowSpace(
        operator.shape,
        lambda image: operator.forward(image) / gains,
        lambda rows: operator.adjoint(rows / gains),
        lambda values: values / gains,
        gains,
        is_direct=operator.is_orthogonal,
        is_exact=operator.is_orthogonal,
        inverse=operator.inverse if isinstance(operator, WaveletOperator) else None,
    )


def _of_masks(operator: Operator) -> RowSpace:
    """Masks overlap, but all about equally; those of an S-matrix exactly so. What they share is
    one direction, which is scaled down to the others."""
    rows, ones = operator.rows, np.ones(operator.rows)
    shared = float(np.sum(operator.adjoint(ones) ** 2)) / rows
    own = max((float(np.sum(ones * operator.lengths**2)) - shared) / max(rows - 1, 1), 1e-12)

    def whitened(values: Array) -> Array:
        return (values - (1 - np.sqrt(own / shared)) * values.mean()) / np.sqrt(own)

    def forward(image: Array) -> Array:
        return whitened(operator.forward(image))

    def adjoint(values: Array) -> Array:
        return operator.adjoint(whitened(values))

    probe = np.cos(np.arange(rows) ** 2.0)
    again = forward(adjoint(probe))
    is_exact, is_rough = (
        np.allclose(again, probe),
        bool(np.std(again - probe) > _ROUGH * probe.std()),
    )
    gains = ones * own**0.5
    return RowSpace(
        operator.shape, forward, adjoint, whitened, gains, is_exact=is_exact, is_rough=is_rough
    )


def _of_matrix(matrix: Array, shape: Shape) -> RowSpace:
    """From the eigenvectors of the smaller Gram matrix."""
    count, pixels = matrix.shape
    if min(count, pixels) > MAX_RANK:
        raise InputError(
            f"{count:,} patterns of {pixels:,} pixels are grey and not orthogonal, and one of "
            f"those numbers must then be at most {MAX_RANK:,}; use a smaller `size`"
        )
    matrix = matrix.astype(np.float64, copy=False)
    squares, vectors = np.linalg.eigh(matrix @ matrix.T if count <= pixels else matrix.T @ matrix)
    kept = squares > 1e-13 * squares[-1]
    gains, vectors = np.sqrt(squares[kept]), vectors[:, kept]
    rows = (
        vectors.T @ matrix / gains[:, None] if count <= pixels else np.ascontiguousarray(vectors.T)
    )

    def coordinates(values: Array) -> Array:
        return rows @ (values @ matrix) / gains**2

    return RowSpace(
        shape,
        lambda image: rows @ image.ravel(),
        lambda weights: (weights @ rows).reshape(shape),
        coordinates,
        gains,
        lambda values: values - matrix @ (coordinates(values) @ rows),
        count - len(gains),
    )


def _edges(image: Array) -> Array:
    return np.concatenate([np.diff(image, axis=axis).ravel() for axis in (0, 1)])


def fitted_offset(space: RowSpace, values: Array) -> float | None:
    """The constant in all values, if there are enough of them to fit it by least squares."""
    left = space.unexplained(np.ones(len(values)))
    return float(left @ values / (left @ left)) if space.spare > 1 and left @ left > 0.1 else None


def smoothest_offset(space: RowSpace, values: Array, sure: bool = False) -> float:
    """The constant in all values whose removal leaves the picture with the least variation.

    Unless it is `sure` that there is one, this is 0 if the scene's own edges could explain it.
    """
    ghost = space.linear(np.where(np.isnan(values), np.nan, 1.0))
    seen, made = _edges(space.linear(values)), _edges(ghost)
    where = np.abs(made) > 1e-6 * np.abs(ghost).max()
    if not where.any():
        return 0.0
    ratios, weights = seen[where] / made[where], np.abs(made[where])
    below, above = (
        sign * np.quantile(sign * ratios, 0.5, weights=weights, method="inverted_cdf")
        for sign in (1, -1)
    )
    offset = float(below + above) / 2
    rest = np.abs(seen - offset * made)
    stands_out = (
        abs(offset) * weights.max() > np.quantile(rest, 0.995)
        or rest.sum() < 0.97 * np.abs(seen).sum()
    )
    return offset if sure or stands_out else 0.0


def _bound(space: RowSpace, values: Array, known: Array) -> tuple[float, int] | None:
    """The noise from the finest diagonal detail that was measured in full, and its Haar level."""
    random = np.random.default_rng(0)
    white = random.normal(size=space.shape)
    pictures = (
        space.linear(values),
        space.adjoint(known * random.normal(size=len(known)) / space.gains),
        space.adjoint(known * space.forward(white)),
        white,
    )
    for level in range(1, haar.depth(space.shape) - 2):
        seen, unit, passed, whole = (haar.analyse(p, level)[-1][3] for p in pictures)
        if np.sum(passed**2) > 0.8 * np.sum(whole**2):
            seen_above, unit_above = (haar.analyse(p, level + 1)[-1][3] for p in pictures[:2])
            fine = deviation(seen, 0.5) ** 2 / np.mean(unit**2)
            coarse = deviation(seen_above, 0.5) ** 2 / np.mean(unit_above**2)
            # Noise is the same at each level, while detail grows.
            detail = max(coarse - fine, 0) / (_DETAIL_GROWTH - 1)
            return float(np.sqrt(max(fine - detail, fine / 3))), level
    return None


def estimate_noise(space: RowSpace, values: Array, is_quick: bool = False) -> float:
    """The standard deviation of one value, from the values alone.

    Spare values show it directly. Else it is in the finest diagonal detail, where most of a scene
    is quiet. If that was not measured in full, it is the most that predicts held-out values as well
    as any does, within a standard error: those favour too little, which draws texture.
    """
    if space.spare >= 16:
        return float(np.linalg.norm(space.unexplained(values)) / np.sqrt(space.spare))
    coordinates = space.coordinates(values)
    known = np.isfinite(coordinates)
    flat = space.forward(np.ones(space.shape))
    level = flat[known] @ coordinates[known] / (flat[known] @ flat[known] or np.inf)
    detail = (coordinates - level * flat) * space.gains
    bound = None if space.is_rough else _bound(space, values, known)
    if bound and bound[1] == 1:
        return bound[0]
    tried = bound[0] * np.array(_OF_BOUND) if bound else deviation(detail) * np.array(_OF_VALUES)
    if is_quick or not tried.any() or known.sum() < 16:
        return float(tried[_UNTRIED])
    # Few values are held out in several folds.
    folds = range(3, 8, 1 if known.sum() < 256 else 8)
    held = [known & (np.arange(len(known)) % 8 == fold) for fold in folds]

    def squared_misses(noise: float) -> Array:
        misses = []
        for own in held:
            fidelity = space.fidelity(np.where(own, np.nan, coordinates), noise)
            image = averaged(total_variation(fidelity, 40))
            misses.append(((space.forward(image) - coordinates) * space.gains)[own] ** 2)
        return np.concatenate(misses)

    squares = np.array([squared_misses(noise) for noise in tried])
    errors = squares.mean(axis=1)
    excess = squares - squares[np.argmin(errors)]
    is_good = excess.mean(axis=1) <= excess.std(axis=1) / np.sqrt(squares.shape[1])
    # The less a picture predicts beyond a flat one, the more of what it misses is noise.
    of_flat = np.mean(detail[np.any(held, axis=0)] ** 2)
    missed, unexplained = np.sqrt(min(errors.min(), of_flat)), min(errors.min() / of_flat, 1)
    least = min(unexplained**2 * missed, bound[0] if bound else np.inf)
    return float(np.clip(tried[is_good].max(), least, missed))
