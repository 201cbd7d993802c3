"""The level about which half-on readings scatter: lamp(t) x passed(edges).

A complementary pair shows it directly. An unpaired reading is the level plus a signal, and random
signs average the signal out; so each is weighted by the scatter of its like. The lamp is a
polynomial for drift, a random walk for wander, and a step at each break. What a frame passes is a
function of its edge shares that may bend, and level off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import NO_LOSS, EdgeLoss
from spcam.recon.calibration.lines import strongest_line
from spcam.recon.calibration.regression import Posterior, regress

_MOST_WITH_EDGES, _MOST_BINS, _BIN, _DEGREE, _KNOTS = 12_000, 256, 8, 6, 33
_PIECE = 1024  # frames whose terms are made at a time, to save memory
_STEPS, _WINDOW, _FREEDOM = 5, 41, 6
_LEAST_VARIANCE = 1e-12  # of a level near 1
_DROPOUT = 0.3  # of its level: a pair with less says nothing of how its neighbours scatter
# Prior standard deviations: of the lamp's terms, and of the loss's other terms over the loss.
_DRIFT, _BEND, _LOSS_SHAPE, _LOSS_DETAIL = 0.1, 0.05, 0.4, 0.1
_PLATEAUS = np.array([0.07, 0.14, 0.25, 0.4, 0.6])  # edge shares at which the loss may level off
_RIPPLE, _MOST_LINES = 0.03, 4
_SLOPING = 0.6  # some frame must be this far down the slope before a plateau
_FIRST_LOSS, _MOST_CURVE, _PASSED = 0.1, 3, (0.05, 20)
_SETTLED = 5e-3  # the mean squared step of the level, over the samples' variance
_GAIN_Z_SCORE, _DETAIL_Z_SCORE = 8, 2


class Kind(IntEnum):
    SINGLE = 0
    PAIR = 1
    REFERENCE = 2


@dataclass(frozen=True, eq=False)
class Samples:
    """Estimates of the level, near 1, in the order of time. `frames` are their first readings."""

    frames: Array
    values: Array
    kinds: Array
    least_variances: Array
    #: The numbers of the rows. Neighbours scatter alike.
    rows: Array
    #: (samples, 2 or 4): edge shares down and across, and what the picture adds to them.
    edges: Array | None = None

    def __getitem__(self, which: Array) -> "Samples":
        fields = self.frames, self.values, self.kinds, self.least_variances, self.rows
        edges = None if self.edges is None else self.edges[which]
        return Samples(*(each[which] for each in fields), edges=edges)  # type: ignore[misc]

    @property
    def times(self) -> Array:
        return self.frames + (self.kinds != Kind.SINGLE.value) / 2

    @cached_property
    def _orders(self) -> list[list[Array]]:
        """Of the singles and of the pairs: by number, and by fineness."""
        keys = [self.rows] if self.edges is None else [self.rows, self.edges[:, :2].sum(axis=1)]
        kinds = (np.flatnonzero(self.kinds == kind.value) for kind in (Kind.SINGLE, Kind.PAIR))
        return [[own[np.argsort(key[own], kind="stable")] for key in keys] for own in kinds]

    def variances(self, residuals: Array) -> Array:
        """From the residuals of each sample's neighbours, with outliers cut down."""
        from scipy.ndimage import uniform_filter1d

        sizes, usual = np.abs(residuals), np.where(self.kinds == Kind.REFERENCE.value, 0, 1.0)
        is_dropout = self.values < _DROPOUT * (self.values - residuals)
        sizes[is_dropout & (self.kinds == Kind.PAIR.value) & (residuals < -_DROPOUT)] = 0
        for order in (order for orders in self._orders for order in orders if len(order)):
            own = sizes[order] / usual[order]
            own = np.minimum(own, 5 * uniform_filter1d(own, _WINDOW) + 1e-100)
            usual[order] *= np.maximum(uniform_filter1d(own, _WINDOW), 1e-100)
        least = np.maximum(self.least_variances, _LEAST_VARIANCE)
        return np.maximum(np.pi / 2 * usual**2, least)

    def rough_level(self) -> Array:
        """A first guess that no outlier moves: medians of each kind over stretches of time."""
        level = self.values.copy()
        for kind, most in zip(Kind, (_WINDOW, _WINDOW, 3), strict=True):
            if width := min(len(own := np.flatnonzero(self.kinds == kind.value)), most):
                blocks = own[: len(own) // width * width].reshape(-1, width)
                medians = np.sort(self.values[blocks], axis=1)[:, width // 2]
                level[own] = np.interp(own, blocks[:, width // 2], medians)
        return level


@dataclass(frozen=True)
class Level:
    """`lamp` x `passed`, for each reading."""

    lamp: Array
    passed: Array
    loss: EdgeLoss = NO_LOSS
    #: The loss over its standard error.
    loss_z_score: float = 0.0
    nats: float = 0.0
    #: The rms of the random walk, and the lines in cycles a frame.
    wander: float = 0.0
    lines: tuple[float, ...] = ()
    #: From other frames' edge shares to what they pass; None if that is all.
    passes: Callable[[Array], Array] | None = None


class _LampTerms:
    """A constant and a step at each break; powers of time; and for each line a wave, whose height
    and phase are polynomials too."""

    def __init__(self, times: Array, breaks: tuple[int, ...], lines: tuple[float, ...]) -> None:
        self._ends, self._lines = (times[0], times[-1] + 1), lines
        self._breaks = np.array([at for at in breaks if times[0] < at <= times[-1]])
        self._degree = min(_DEGREE, (len(times) + 1) // 3 + (len(times) == 2), int(np.ptp(times)))
        fixed, powers = 1 + len(self._breaks), np.arange(1, self._degree + 1)
        waves = np.repeat(np.arange(len(lines) * (self._degree + 1)), 2)
        self.groups = np.concatenate([np.zeros(fixed, int), powers, self._degree + 1 + waves])
        drifts = np.where(powers > 1, _BEND / powers, _DRIFT)
        self.widths = np.concatenate([np.ones(fixed), drifts, np.full(len(waves), _RIPPLE)])
        span = np.ptp(times)
        width = max(span / _MOST_BINS, min(_BIN * span / len(times), 2 * _BIN), 1)
        self.starts = np.flatnonzero(np.diff((times - times[0]) // width, prepend=-1))
        self._centres = np.add.reduceat(times, self.starts) / np.diff(
            self.starts, append=len(times)
        )

    def at(self, times: Array, pairs: Array | float = 0.0) -> Array:
        """(terms, times). The mean of a pair has less of a fast wave."""
        powers = np.polynomial.legendre.legvander(
            np.interp(times, self._ends, (-1, 1)), self._degree
        ).T
        rows = [powers[:1], times >= self._breaks[:, None], powers[1:]]
        for cycles in self._lines:
            wave = np.array(
                [np.cos(2 * np.pi * cycles * times), np.sin(2 * np.pi * cycles * times)]
            )
            wave *= np.where(pairs, np.cos(np.pi * cycles), 1)
            rows.append((powers[:, None] * wave).reshape(-1, len(times)))
        return np.vstack(rows)

    def lamp(self, fit: Posterior, length: int) -> Array:
        """For every reading."""
        pieces = np.array_split(np.arange(float(length)), length // _MOST_WITH_EDGES + 1)
        weights = fit.means[: len(self.groups)]
        return np.concatenate([1 + weights @ self.at(t) + self.walk(fit, t) for t in pieces])

    def walk(self, fit: Posterior, times: Array) -> Array:
        return np.interp(times, self._centres, fit.walk)


def _smooth_terms(edges: Array) -> Array:
    """The loss, its difference between the directions, its curve, and the directions' product."""
    down, across = edges[:, 0], edges[:, 1]
    mean = (down + across) / 2
    return np.array([mean, (down - across) / 2, mean * (1 - mean), down * across - mean**2])


def _pieces(edges: Array) -> list[slice]:
    return [slice(first, first + _PIECE) for first in range(0, len(edges), _PIECE)]


class _LossTerms:
    """Four groups: smooth terms and the picture's, plateaus, and a broken line each way. Only those
    are kept that these frames' edges tell from a constant."""

    def __init__(self, edges: Array, first_group: int, is_detailed: bool) -> None:
        self._is_detailed = is_detailed
        self._used = np.any([self._are_told(edges[piece]) for piece in _pieces(edges)], axis=0)
        sizes = list(map(len, self._parts(edges[:1])))
        self.groups = np.repeat([0, *range(first_group, first_group + 3)], sizes)[self._used]
        shares = np.repeat([1, 1, _LOSS_DETAIL, _LOSS_DETAIL], sizes)
        shares[1:4] = _LOSS_SHAPE
        self._shares = shares[self._used]

    def _parts(self, edges: Array) -> list[Array]:
        smooth = np.vstack([_smooth_terms(edges), edges[:, 2:].T])
        if not self._is_detailed:
            return [smooth, *[smooth[:0]] * 3]
        shares, knots = edges[:, :2].T, np.arange(1, _KNOTS)[:, None]
        down, across = (np.exp(-((each / _PLATEAUS[:, None]) ** 2)) for each in shares)
        plateaus = 1 - (down[:, None] * across).reshape(-1, len(edges))
        hats = (np.maximum(1 - np.abs(each * (_KNOTS - 1) - knots), 0) for each in shares)
        return [smooth, plateaus, *hats]

    def _are_told(self, edges: Array) -> Array:
        smooth, plateaus, *hats = self._parts(edges)
        slopes = plateaus.min(axis=1, initial=1) <= _SLOPING
        return np.concatenate([[True] * len(smooth), slopes, *(each.any(1) for each in hats)])

    def at(self, edges: Array) -> Array:
        """(terms, frames)"""
        terms = np.empty((len(self.groups), len(edges)))
        for piece in _pieces(edges):
            terms[:, piece] = np.vstack(self._parts(edges[piece]))[self._used]
        return terms

    def widths(self, loss: float) -> Array:
        return np.append(1, loss * self._shares[1:])

    def passed(self, weights: Array, edges: Array) -> Array:
        lost = [weights @ self.at(edges[piece]) for piece in _pieces(edges)]
        return np.clip(1 - np.concatenate(lost), *_PASSED)


def _has_detail(edges: Array, residuals: Array, variances: Array) -> bool:
    """Whether frames with like edges share a residual, by a chi-square test. The few coarsest
    frames are also tested by themselves."""
    ranks = np.argsort(np.argsort(edges[:, :2].sum(axis=1)))
    for knots in (*np.rint(edges[:, :2].T * (_KNOTS - 1)).astype(int), 1 * (ranks < _WINDOW / 2)):
        sums, weights = (np.bincount(knots, each / variances) for each in (residuals, 1))
        squares = sums[weights > 0] ** 2 / weights[weights > 0]
        if squares.sum() > len(squares) + _DETAIL_Z_SCORE * np.sqrt(2 * len(squares)) + 2:
            return True
    return False


def _summary(edges: Array, lost: Array) -> EdgeLoss:
    """The three numbers that come nearest to the fitted loss of these frames."""
    terms = _smooth_terms(edges)[:3]
    ridge = np.diag([0, 1e-3, 1e-3]) * (terms[0] @ terms[0])
    mean, skew, curve = np.linalg.solve(terms @ terms.T + ridge, terms @ lost)
    if not -mean <= curve <= _MOST_CURVE * mean:  # as when it levels off
        shape = terms[0] + (bend := _MOST_CURVE if curve > 0 else -1) * terms[2]
        mean = shape @ lost / (shape @ shape)
        curve = bend * mean
    if min(mean, lost.mean()) <= 0:
        return NO_LOSS
    skew = float(np.clip(skew, -mean, mean))
    return EdgeLoss(float(mean + skew), float(mean - skew), float(curve / mean))


def fit_level(
    samples: Samples,
    length: int,
    breaks: tuple[int, ...],
    edges: Array | None,
    may_hum: bool = False,
    lines: tuple[float, ...] = (),
    is_detailed: bool = False,
    echoes: float = 1.0,
) -> Level:
    """For so many readings, with these edge shares. If the lamp `may_hum`, its `lines` are sought.

    Gauss-Newton steps fit the product, with weights that let Student's t discount outliers. Where
    fineness grows with time, as in zig-zag order, only the priors tell loss from drift. A single
    frame that `echoes` brings its signal again, which is no evidence of anything.
    """
    every = samples
    if edges is not None and (stride := -(-len(samples.values) // _MOST_WITH_EDGES)) > 1:
        is_kept = np.arange(len(samples.values)) % stride == 0
        samples = samples[np.flatnonzero(is_kept | (samples.kinds == Kind.REFERENCE.value))]
    times, values = samples.times, samples.values
    lamp_terms = _LampTerms(times, breaks, lines)
    of_time, groups, widths = (
        lamp_terms.at(times, samples.kinds),
        lamp_terms.groups,
        lamp_terms.widths,
    )
    loss_terms, of_edges = None, of_time[:0]
    if samples.edges is not None:
        loss_terms = _LossTerms(samples.edges, groups.max() + 1, is_detailed)
        of_edges = loss_terms.at(samples.edges)
    count, losses, fit = len(of_time), 0.0, None
    level, lamp, passed = samples.rough_level(), np.ones(len(times)), np.ones(len(times))

    def terms(block: slice) -> Array:
        return np.vstack([of_time[:, block] * passed[block], -lamp[block] * of_edges[:, block]])

    for step in range(_STEPS):
        residuals = values - level
        variances = samples.variances(residuals)
        variances *= np.maximum((_FREEDOM + residuals**2 / variances) / (_FREEDOM + 1), 1)
        if loss_terms:
            loss = float(np.ptp(np.append(passed, 1))) + 1e-4 if step else _FIRST_LOSS
            groups = np.append(lamp_terms.groups, loss_terms.groups)
            widths = np.append(lamp_terms.widths, loss_terms.widths(loss))
        target, walking = values - passed - lamp * (1 - passed), (lamp_terms.starts, passed)
        fit = regress(terms, target, 1 / variances, walking, groups, widths, fit)
        lamp, before = 1 + fit.means[:count] @ of_time + lamp_terms.walk(fit, times), lamp
        if loss_terms:  # for a steady lamp, this makes the step exact
            losses += (fit.means[count:] - losses) * np.clip(before.mean() / lamp.mean(), 0.2, 2)
            passed = np.clip(1 - losses @ of_edges, *_PASSED)
        level, last = lamp * passed, level
        if np.mean((level - last) ** 2 / variances) < _SETTLED or not (loss_terms or fit.rung):
            break
    assert fit is not None
    if (
        samples.edges is not None
        and not is_detailed
        and _has_detail(
            samples.edges, values - level, variances * np.where(samples.kinds, 1, echoes)
        )
    ):
        return fit_level(every, length, breaks, edges, may_hum, lines, True)
    if may_hum and echoes == 1 and len(lines) < _MOST_LINES:
        deviations = (values - level) / passed + lamp_terms.walk(fit, times)
        weights = 1 / (variances + np.var(fit.walk))
        if line := strongest_line(
            samples.frames, weights * (deviations - deviations @ weights / weights.sum())
        ):
            return fit_level(
                every, length, breaks, edges, may_hum, (*lines, line), is_detailed, echoes
            )
    level_of = partial(
        Level,
        lamp_terms.lamp(fit, length),
        nats=fit.nats,
        wander=float(np.std(fit.walk)),
        lines=lines,
    )
    if edges is None or samples.edges is None or loss_terms is None:
        return level_of(np.ones(length))
    z_score = float(fit.means[count] / np.sqrt(fit.variances[count]))
    # With the mirrors inverted and the readings' sign turned, the loss looks like a gain.
    summary = _summary(
        samples.edges, (1 - passed) * (-1 if z_score < -_GAIN_Z_SCORE and passed.mean() > 1 else 1)
    )
    passes = partial(loss_terms.passed, np.asarray(losses))
    return level_of(passes(edges), summary, abs(z_score), passes=passes)
