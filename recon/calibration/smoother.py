"""Kalman's filter and de Jong's smoother, for a lamp seen through readings that also hold signal.

    y_k = sign_k signal + misfit + gain_k (walk_k + Σ other states) + white noise

`signal` and `misfit` are drawn anew for each exposure group: the frames of one row in a run, such
as a pair. Every other state decays or turns by a fixed amount from one reading to the next, and
then gets Gaussian process noise. For each such disturbance the smoother gives a score r and an
information N: the slope and the curvature of the log-likelihood. From all readings, and without its
own prior variance q, a disturbance is then r / N ± √(1 / N - q). See
Durbin and Koopman, Time Series Analysis by State Space Methods (2012), sections 4.5 and 7.3.
"""

from typing import NamedTuple

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.jit import inline, kernel

#: The first states, whose process noise may differ at each reading; then the white noise's place.
SIGNAL, MISFIT, WALK, WHITE = range(4)
_OWN = 3


class Motion(NamedTuple):
    """How the other states move: x_i becomes keep_i x_i + turn_i x_partner(i), plus noise."""

    keeps: Array
    turns: Array
    partners: Array
    #: 1 if the state is part of the lamp, and 0 for the second half of a wave.
    seen: Array
    process_noise: Array
    first_variances: Array


class Smoothed(NamedTuple):
    #: (4, readings): of the first states' disturbances, and of the white noise.
    scores: Array
    informations: Array
    #: For each other state: the sums of r² and of N over its disturbances, and its first value.
    powers: Array
    expected: Array
    firsts: Array


@inline
def _moved(mean: Array, matrix: Array, spare: Array, keeps: Array, turns: Array, to: Array) -> None:
    """T x and T P Tᵀ, in place."""
    size = len(mean)
    for i in range(size):
        spare[0, i] = keeps[i] * mean[i] + turns[i] * mean[to[i]]
    for i in range(size):
        mean[i] = spare[0, i]
    for i in range(size):
        for j in range(size):
            spare[i, j] = keeps[i] * matrix[i, j] + turns[i] * matrix[to[i], j]
    for i in range(size):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = keeps[j] * spare[i, j] + turns[j] * spare[i, to[j]]


@inline
def _look(row: Array, seen: Array, sign: float, gain: float) -> None:
    for i in range(len(row)):
        row[i] = gain * seen[i]
    row[SIGNAL], row[MISFIT] = sign, 1.0


@inline
def _product(result: Array, matrix: Array, vector: Array) -> float:
    """Put matrix x vector into `result`, and return the quadratic form."""
    form = 0.0
    for i in range(len(vector)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        result[i] = total
        form += total * vector[i]
    return form


@kernel
def _smooth(
    values: Array, signs: Array, gains: Array, is_first: Array, variances: Array, motion: Motion
) -> tuple[Array, Array, Array]:
    keeps, turns, partners, seen, process_noise, first_variances = motion
    count, size = len(values), len(keeps)
    mean, matrix, spare = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    row, pull, pulls = np.zeros(size), np.zeros(size), np.zeros((count, size))
    scores, informations = np.zeros((_OWN + 1, count)), np.zeros((_OWN + 1, count))
    for k in range(count):
        keeps[SIGNAL] = keeps[MISFIT] = 1.0 - is_first[k]
        _moved(mean, matrix, spare, keeps, turns, partners)
        for i in range(size):
            matrix[i, i] += (
                variances[i, k] if i < _OWN else process_noise[i] if k else first_variances[i]
            )
        if values[k] == values[k]:
            _look(row, seen, signs[k], gains[k])
            precision, miss = 1 / (_product(pull, matrix, row) + variances[WHITE, k]), values[k]
            for i in range(size):
                miss -= row[i] * mean[i]
            scores[WHITE, k], informations[WHITE, k] = miss * precision, precision
            for i in range(size):
                pulls[k, i] = pull[i] * precision
                mean[i] += pulls[k, i] * miss
                for j in range(size):
                    matrix[i, j] -= pulls[k, i] * pull[j]
    mean[:], matrix[:], back, sums = 0.0, 0.0, -turns, np.zeros((3, size))
    for k in range(count - 1, -1, -1):
        if values[k] == values[k]:
            _look(row, seen, signs[k], gains[k])
            informations[WHITE, k] += _product(pull, matrix, pulls[k])
            for i in range(size):
                scores[WHITE, k] -= pulls[k, i] * mean[i]
            for i in range(size):
                mean[i] += row[i] * scores[WHITE, k]
                own = row[i] * informations[WHITE, k] - pull[i]
                for j in range(size):
                    matrix[i, j] += own * row[j] - row[i] * pull[j]
        for i in range(size):
            if i < _OWN:
                scores[i, k], informations[i, k] = mean[i], matrix[i, i]
            elif k:
                sums[0, i] += mean[i] ** 2
                sums[1, i] += matrix[i, i]
            else:
                sums[2, i] = mean[i] * first_variances[i]
        keeps[SIGNAL] = keeps[MISFIT] = 1.0 - is_first[k]
        _moved(mean, matrix, spare, keeps, back, partners)
    return scores, informations, sums


def smoothed(
    values: Array, signs: Array, gains: Array, is_first: Array, variances: Array, motion: Motion
) -> Smoothed:
    """`variances` is (4, readings), and a group begins where `is_first`. NaN is no reading."""
    firsts = np.array([[1.0, 1, 1], [0, 0, 0], [-3, -2, -1], [0, 0, 1], [0, 0, 0], [0, 0, 0]])
    keeps, turns, partners, *rest = (np.append(a, b) for a, b in zip(firsts, motion, strict=True))
    whole = Motion(keeps, turns, partners.astype(np.int64) + _OWN, *rest)
    values, signs, gains, is_first = np.array([values, signs, gains, is_first], float)
    scores, informations, sums = _smooth(values, signs, gains, is_first, variances, whole)
    return Smoothed(scores, informations, *sums[:, _OWN:])
