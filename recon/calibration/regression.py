"""Bayesian linear regression on a random walk in time and on groups of other terms.

The walk's step and each group's prior variance maximise the evidence, so only what the data need is
kept: automatic relevance determination, as in MacKay, Bayesian Interpolation (1992). The walk's
equations are tridiagonal, and are eliminated first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from spcam.recon.arrays import Array

_UPDATES = 4  # of the groups' prior variances in one fit
_RUNG = 3.0  # the walk's step is sought on a ladder of variances, each so many times the last
_WALK_NATS = 2.0  # a walk must gain so much, or a steady lamp would get one by chance
_LARGEST_STEP = 0.05  # of the lamp: a walk with larger steps would follow the signal
_DEAD = 1e-7  # of its first variance: a group with less is left out, which saves time
_BLOCK = 2**16  # numbers are multiplied at a time, so that they stay in the cache
#: From a stretch of the values to its (terms, values).
Terms = Callable[[slice], Array]


@dataclass(frozen=True)
class Posterior:
    means: Array
    variances: Array
    #: The random walk in each bin of time.
    walk: Array
    #: The length of the description of the terms and the walk.
    nats: float
    #: For the next fit: each group's share of its prior variance, and the walk's rung.
    relevances: Array
    rung: int


@dataclass(frozen=True)
class _Reduced:
    """The equations of the other terms, for one size of the walk's step."""

    gram: Array
    seen: Array
    #: The walk is the last column, less the others times their terms.
    solved: Array
    log_determinant: float
    variance: float
    explained: float


def _terms_posterior(reduced: _Reduced, priors: Array) -> tuple[Array, Array, float, float]:
    """Means and Cholesky factor in units of the priors, half the log determinant, the evidence."""
    from scipy.linalg import lapack

    matrix = priors[:, None] * reduced.gram * priors
    matrix.flat[:: len(matrix) + 1] = 1 + np.abs(matrix.diagonal()) * (1 + 1e-11)
    factor, failed = lapack.dpotrf(matrix, lower=1)
    if failed:
        return 0 * priors, np.eye(len(priors)), 0.0, -np.inf
    means = lapack.dpotrs(factor, priors * reduced.seen, lower=1)[0]
    occam = np.log(factor.diagonal()).sum() + reduced.log_determinant / 2
    return means, factor, occam, (reduced.explained + means @ (priors * reduced.seen)) / 2 - occam


def _products(
    terms: Terms, live: Array, values: Array, weights: Array, walking: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The weighted products of the live terms and the values: with one another, and with the walk
    in each bin."""
    (starts, factors), gram, cross = walking, np.zeros((len(live) + 1,) * 2), []
    bounds = np.append(starts, len(values))
    each = max(_BLOCK * len(starts) // (len(gram) * len(values)), 1)
    for first in range(0, len(starts), each):
        own = bounds[first : first + each + 1]
        block = slice(own[0], own[-1])
        rows = np.vstack([terms(block)[live], values[block]])
        weighted = rows * weights[block]
        gram += weighted @ rows.T
        weighted *= factors[block]
        cross.append(np.add.reduceat(weighted, own[:-1] - own[0], axis=1).T)
    return gram, np.vstack(cross)


def regress(
    terms: Terms,
    values: Array,
    weights: Array,
    walking: tuple[Array, Array],
    groups: Array,
    widths: Array,
    last: Posterior | None,
) -> Posterior:
    """`weights` are inverse variances.

    `walking` is the first value of each bin of time, and the factor of the walk in each value.
    `widths` are the terms' prior standard deviations. Group 0 keeps them; the others may shrink.
    """
    from scipy.linalg import lapack

    relevances = last.relevances.copy() if last else np.append(1, np.full(groups.max(), 0.1))
    live = np.flatnonzero(relevances[groups] > _DEAD)
    starts, factors = walking
    gram, cross = _products(terms, live, values, weights, walking)
    bins = np.add.reduceat(weights * factors**2, starts)
    smallest = 1 / (bins.sum() * len(bins))

    @cache
    def reduced(rung: int) -> _Reduced:
        if not rung:
            return _Reduced(gram[:-1, :-1], gram[-1, :-1], 0 * cross, 0.0, np.inf, 0.0)
        variance = min(smallest * _RUNG**rung, _LARGEST_STEP**2)
        diagonal = bins + 2 / variance
        diagonal[-1] -= 1 / variance
        pivots, below, _ = lapack.dpttrf(diagonal, np.full(len(bins) - 1, -1 / variance))
        solved = lapack.dpttrs(pivots, below, cross)[0]
        taken = cross.T @ solved
        left, size = gram - taken, np.log(pivots * variance).sum() + 2 * _WALK_NATS
        return _Reduced(left[:-1, :-1], left[-1, :-1], solved, size, variance, taken[-1, -1])

    def priors() -> Array:
        return widths[live] * np.sqrt(relevances[groups[live]])

    @cache
    def evidence(rung: int) -> float:
        return _terms_posterior(reduced(rung), priors())[3]

    rung = 0
    if len(bins) > 1:
        rung = max([0, last.rung, 3] if last else [0, *range(3, 22, 4)], key=evidence)
        while rung != (best := max([rung, rung + 1, rung - 1] if rung else [0], key=evidence)):
            rung = best
    own = reduced(rung)
    for _ in range(_UPDATES):
        scales = priors()
        means, factor, occam, _ = _terms_posterior(own, scales)
        spread = np.sum(lapack.dtrtri(factor, lower=1)[0] ** 2, axis=0)
        power, determined = (
            np.bincount(groups[live], each, len(relevances)) for each in (means**2, 1 - spread)
        )
        relevances[1:] = np.minimum(relevances * power / np.maximum(determined, 1e-12), 1)[1:]
    all_means, variances = np.zeros((2, len(groups)))
    all_means[live], variances[live] = scales * means, scales**2 * spread
    walk = own.solved @ np.append(-all_means[live], 1)
    energy = means @ means + np.sum(np.diff(walk, prepend=0) ** 2) / own.variance
    return Posterior(all_means, variances, walk, float(occam + energy / 2), relevances, rung)
