"""The level about which half-on readings scatter: lamp(t) x passed(edges).

A complementary pair shows it directly. An unpaired reading is the level plus a signal, and random
signs average the signal out; so each is weighted by the scatter of its like. The lamp is a
polynomial for drift, a random walk for wander, and a step at each break. What a frame passes is a
function of its edge shares that may bend, and level off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import NO_LOSS, EdgeLoss
from spcam.recon.calibration.lines import strongest_line
from spcam.recon.calibration.regression import Posterior, regress

_MOST_SAMPLES = 12_000  # are enough for the edge loss; more would only take time
_PIECE_FRAMES = 1024  # have their terms made at a time, which bounds the memory
_WALK_BINS = 256  # at most; more would take time, and the lamp tracker is there for faster changes
_BIN_SAMPLES = 8  # in a bin of the random walk, so that their signals average out
_DEGREE = 6  # of the polynomial that follows a warm-up
_KNOTS = 33  # of a broken line over the edge shares, one for each side that a Walsh pattern adds
_GAUSS_NEWTON_STEPS = 5  # at most, for the product of the lamp and the edge loss
_NEIGHBOURS = 41  # samples, whose scatter gives each sample its weight
_FREEDOM = 6  # of the Student's t by which outliers are discounted
_DROPOUT = 0.3  # of its level: a pair with less says nothing of how its neighbours scatter
_DRIFT = 0.1  # of the lamp: the prior standard deviation of its slope over a run
_BEND = 0.05  # that of its curvature
_RIPPLE = 0.03  # and that of the height of a line in its spectrum
_MOST_LINES = 4  # the mains and three harmonics; to fit them here saves the lamp tracker's time
_LOSS_SHAPE = 0.4  # of the edge loss: the prior standard deviation of its skew and its curve
_LOSS_DETAIL = 0.1  # and that of its plateaus and broken lines
_PLATEAUS = np.array([0.07, 0.14, 0.25, 0.4, 0.6])  # edge shares at which the loss may level off
_DETAIL_Z_SCORE = 2  # the loss gets its detailed terms if the smooth ones miss by so much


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
    #: The row of each sample. Neighbouring rows have signals of like size.
    rows: Array
    #: (samples, 2 or 4): edge shares down and across, and what the picture adds to them.
    edges: Array | None = None

    def __getitem__(self, which: Array) -> "Samples":
        fields = self.frames, self.values, self.kinds, self.least_variances, self.rows
        edges = None if self.edges is None else self.edges[which]
        return Samples(*(each[which] for each in fields), edges=edges)  # type: ignore[misc]

    def in_units_of(self, unit: float) -> "Samples":
        variances = self.least_variances / unit**2
        return replace(self, values=self.values / unit, least_variances=variances)

    @property
    def times(self) -> Array:
        return self.frames + (self.kinds != Kind.SINGLE.value) / 2

    @cached_property
    def _orders(self) -> list[list[Array]]:
        """The single frames and the pairs, each sorted by their row and by their edges."""
        keys = [self.rows] if self.edges is None else [self.rows, self.edges[:, :2].sum(axis=1)]
        kinds = (np.flatnonzero(self.kinds == kind.value) for kind in (Kind.SINGLE, Kind.PAIR))
        return [[own[np.argsort(key[own], kind="stable")] for key in keys] for own in kinds]

    def variances(self, residuals: Array) -> Array:
        """Each sample's variance, from the residuals of its neighbours with outliers cut down."""
        from scipy.ndimage import uniform_filter1d

        sizes, usual = np.abs(residuals), np.where(self.kinds == Kind.REFERENCE.value, 0, 1.0)
        is_dropout = self.values < _DROPOUT * (self.values - residuals)
        sizes[is_dropout & (self.kinds == Kind.PAIR.value) & (residuals < -_DROPOUT)] = 0
        for order in (order for orders in self._orders for order in orders if len(order)):
            own = sizes[order] / usual[order]
            own = np.minimum(own, 5 * uniform_filter1d(own, _NEIGHBOURS) + 1e-100)
            usual[order] *= np.maximum(uniform_filter1d(own, _NEIGHBOURS), 1e-100)
        least = np.maximum(self.least_variances, 1e-12)
        return np.maximum(np.pi / 2 * usual**2, least)

    def rough_level(self) -> Array:
        """A first guess that no outlier moves: medians of each kind over stretches of time."""
        level = self.values.copy()
        for kind, most in zip(Kind, (_NEIGHBOURS, _NEIGHBOURS, 3), strict=True):
            if width := min(len(own := np.flatnonzero(self.kinds == kind.value)), most):
                blocks = own[: len(own) // width * width].reshape(-1, width)
                medians = np.sort(self.values[blocks], axis=1)[:, width // 2]
                level[own] = np.interp(own, blocks[:, width // 2], medians)
        return level


def discounted(variances: Array, residuals: Array) -> Array:
    """Larger variances for outliers, so that least squares fits Student's t."""
    return np.maximum((_FREEDOM * variances + residuals**2) / (_FREEDOM + 1), variances)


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
    #: From other frames' edge shares to what they pass; None if there is no loss.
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
        width = max(span / _WALK_BINS, min(_BIN_SAMPLES * span / len(times), 2 * _BIN_SAMPLES), 1)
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
        """The lamp at every reading."""
        pieces = np.array_split(np.arange(float(length)), length // _MOST_SAMPLES + 1)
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
    return [slice(first, first + _PIECE_FRAMES) for first in range(0, len(edges), _PIECE_FRAMES)]


class _LossTerms:
    """Four groups: smooth terms and the picture's, plateaus, and a broken line each way. A knot of
    that line is kept only if some frame's edges are near it."""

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
        always = [True] * (len(smooth) + len(plateaus))
        return np.concatenate([always, *(each.any(1) for each in hats)])

    def at(self, edges: Array) -> Array:
        """The terms (terms, frames) for frames with these edge shares."""
        terms = np.empty((len(self.groups), len(edges)))
        for piece in _pieces(edges):
            terms[:, piece] = np.vstack(self._parts(edges[piece]))[self._used]
        return terms

    def widths(self, loss: float) -> Array:
        return np.append(1, loss * self._shares[1:])

    def passed(self, weights: Array, edges: Array) -> Array:
        lost = [weights @ self.at(edges[piece]) for piece in _pieces(edges)]
        return np.clip(1 - np.concatenate(lost), 0.05, 20)


def _has_detail(edges: Array, residuals: Array, variances: Array) -> bool:
    """Whether frames with like edges share a residual, by a chi-square test. The few coarsest
    frames are also tested by themselves."""
    ranks = np.argsort(np.argsort(edges[:, :2].sum(axis=1)))
    for knots in (
        *np.rint(edges[:, :2].T * (_KNOTS - 1)).astype(int),
        1 * (ranks < _NEIGHBOURS / 2),
    ):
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
    if curve < -mean:  # coarse frames would gain light
        shape = terms[0] - terms[2]
        curve = -(mean := shape @ lost / (shape @ shape))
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
    """Fit the level of so many readings, which have these edge shares. The lamp may step at the
    `breaks`. If it `may_hum`, its `lines` are sought.

    Gauss-Newton steps fit the product, with weights that let Student's t discount outliers. Where
    fineness grows with time, as in zig-zag order, only the priors tell loss from drift. A single
    frame that `echoes` brings its signal again, which is no evidence of anything.
    """
    every = samples
    if edges is not None and (stride := -(-len(samples.values) // _MOST_SAMPLES)) > 1:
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

    for step in range(_GAUSS_NEWTON_STEPS):
        residuals = values - level
        variances = discounted(samples.variances(residuals), residuals)
        if loss_terms:
            loss = float(np.ptp(np.append(passed, 1))) + 1e-4 if step else 0.1
            groups = np.append(lamp_terms.groups, loss_terms.groups)
            widths = np.append(lamp_terms.widths, loss_terms.widths(loss))
        target, walking = values - passed - lamp * (1 - passed), (lamp_terms.starts, passed)
        fit = regress(terms, target, 1 / variances, walking, groups, widths, fit)
        lamp, before = 1 + fit.means[:count] @ of_time + lamp_terms.walk(fit, times), lamp
        if loss_terms:  # for a steady lamp, this makes the step exact
            losses += (fit.means[count:] - losses) * np.clip(before.mean() / lamp.mean(), 0.2, 2)
            passed = np.clip(1 - losses @ of_edges, 0.05, 20)
        level, last = lamp * passed, level
        if np.mean((level - last) ** 2 / variances) < 5e-3 or not (loss_terms or fit.rung):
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
    summary = _summary(samples.edges, 1 - passed)
    passes = partial(loss_terms.passed, np.asarray(losses))
    return level_of(passes(edges), summary, abs(z_score), passes=passes)
