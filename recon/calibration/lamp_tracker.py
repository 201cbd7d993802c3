"""Follow a lamp that no smooth level does: 1/f noise, jumps, and lines at any alias.

Each round runs the `smoother`, and then moves every variance towards its likeliest value: those of
the spectrum, of each row's signal, and of a jump at each reading. A row's value is then what all
readings say of it without its own prior, so nothing of the scene is shrunk.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.lines import strongest_line
from spcam.recon.calibration.robust import deviation
from spcam.recon.calibration.smoother import MISFIT, SIGNAL, WALK, WHITE, Smoothed, smoothed
from spcam.recon.calibration.spectrum import MEMORIES, Line, Spectrum

_ROUNDS = 15  # of smoothing and fitting, after which the variances have settled
_LATER_ROUNDS = 4  # are enough from the fit of nearly the same readings
_LONG_READINGS = 6000  # a longer series learns its spectrum from its middle, which saves time
_AFRESH_ROUND = 9  # rounds before the end, the wander starts again, now that the jumps are known
_MOST_LINES = 5  # the mains and four harmonics
_MOST_FACTOR = 4  # by which a variance may change in one round, so that it does not overshoot
_NEIGHBOURS = 41  # rows, whose signals show how large a row's own is likely to be
_LEAST_SIGNAL = 0.03  # of the noise's variance: no row is expected to have less signal
_JUMP_NATS = 2.0  # a jump must gain so much beyond the cost of naming its place
_JUMPS_APART = 6  # readings between two jumps that are added at once; nearer ones may be twins
_SPARING = 0.5  # degrees of freedom: a part of the spectrum with fewer dies out
_MISFIT_Z_SCORE = 2.5  # the pairs' sums must scatter so much more than noise to be given a misfit
_PULSE_GROUPS = (2, 3, 4, 6, 8, 11, 16, 23, 32)  # the lengths of pulse that are looked for


@dataclass(frozen=True, eq=False)
class Series:
    """Readings in the order of time, less a smooth level, as shares of a half-on one."""

    values: Array
    #: How much of the lamp each has.
    gains: Array
    signs: Array
    #: A frame whose row is negative has the same signal every time that it comes.
    rows: Array
    #: The readings before which the lamp may have any level.
    breaks: tuple[int, ...] = ()
    #: Whether neighbouring rows have unrelated signals. If not, they could pass for a line.
    is_white: bool = True
    #: The least variance of the white noise: that of a converter's steps.
    least: float = 0.0
    #: Each reading's white variance over the usual one: shot noise grows with the light.
    profile: Array | float = 1.0

    @cached_property
    def is_first(self) -> Array:
        """Whether each reading begins an exposure group: a single frame, a pair, or more frames of
        one row in a run."""
        return (np.diff(self.rows, prepend=-1) != 0) | (self.rows < 0)

    @cached_property
    def exposures(self) -> Array:
        """For each reading, the index of the exposure group that it belongs to."""
        return np.cumsum(self.is_first) - 1

    @cached_property
    def sizes(self) -> Array:
        """The number of readings in each exposure group."""
        return np.bincount(self.exposures, np.isfinite(self.values))

    @cached_property
    def firsts(self) -> Array:
        """The first frame of each exposure group that shows a row and has a reading."""
        return np.flatnonzero(self.is_first & (self.rows >= 0) & (self.sizes > 0)[self.exposures])

    @cached_property
    def row_numbers(self) -> Array:
        """The row of each of the `firsts`, counted from 0 without gaps."""
        return np.unique(self.rows[self.firsts], return_inverse=True)[1]

    @cached_property
    def pairs(self) -> Array:
        """The first frames of the exposure groups in which the signal cancels."""
        balance = np.bincount(self.exposures, self.signs * np.isfinite(self.values))
        return self.firsts[balance[self.exposures[self.firsts]] == 0]

    def spread(self, firsts: Array, values: Array) -> Array:
        """Give every frame of the groups that begin at `firsts` its group's value; others get 0."""
        return np.bincount(self.exposures[firsts], values, len(self.sizes))[self.exposures]

    def window(self, own: slice) -> "Series":
        breaks = tuple(at - own.start for at in self.breaks if own.start < at < own.stop)
        arrays = self.values[own], self.gains[own], self.signs[own], self.rows[own]
        profile = np.broadcast_to(self.profile, self.values.shape)[own]
        return Series(*arrays, breaks, self.is_white, self.least, profile)


@dataclass(frozen=True, eq=False)
class Followed:
    """The arrays have one number for each reading of the series."""

    spectrum: Spectrum
    #: What the lamp adds to a reading; and what is left of that reading, by the other groups.
    lamp: Array
    residuals: Array
    #: The variance of the error in a row's signal, as that of a white noise; and in a pair's mean.
    variances: Array
    mean_variances: Array
    #: The size of a jump just before the reading, or 0.
    jumps: Array
    #: The degrees of freedom that tell the noise from the signal.
    freedom: int


class _Tracker:
    def __init__(self, series: Series, spectrum: Spectrum, jumps: Array | None = None) -> None:
        self.series, self.spectrum, count = series, spectrum, len(series.values)
        self._least = 1e-7 * deviation(np.diff(series.values)) ** 2 + series.least + 1e-20
        self._means, self._variances = np.zeros(count), np.zeros((4, count))
        self._jumps = np.zeros(count) if jumps is None else jumps**2
        rough = series.values - _running_median(series.values)
        sums = np.bincount(series.exposures, np.nan_to_num(series.signs * rough))
        signals = (sums / np.maximum(series.sizes, 1))[series.exposures[series.firsts]]
        self._expect(signals, np.full(len(signals), spectrum.white))

    def _smoothed(self) -> Smoothed:
        series, spectrum, variances = self.series, self.spectrum, self._variances
        variances[MISFIT, series.firsts] = spectrum.misfit
        variances[WALK] = spectrum.walk + self._jumps
        variances[WALK, [0, *series.breaks]] = 1e4 * spectrum.white + 1e-3
        variances[WHITE] = spectrum.white * series.profile
        values = series.values - series.signs * self._means
        return smoothed(
            values, series.signs, series.gains, series.is_first, variances, spectrum.motion
        )

    def _alone(self, fit: Smoothed, state: int, at: Array) -> tuple[Array, Array]:
        """The disturbances of a state at these readings, and the variances of their errors, as the
        readings alone give them."""
        precisions = np.maximum(fit.informations[state, at], 1e-2)
        errors = np.maximum(1 / precisions - self._variances[state, at], self._least / 8)
        return np.clip(fit.scores[state, at] / precisions, -10, 10), errors

    def _signals(self, fit: Smoothed) -> tuple[Array, Array]:
        sizes, errors = self._alone(fit, SIGNAL, self.series.firsts)
        return self._means[self.series.firsts] + sizes, errors

    def _expect(self, signals: Array, errors: Array) -> None:
        """Set the prior of each group's signal. Its mean is from the other groups of the same row,
        and its variance from the neighbouring rows."""
        from scipy.ndimage import uniform_filter1d

        series, rows = self.series, self.series.row_numbers
        if not len(rows):
            return
        weights, sums = (np.bincount(rows, each / errors) for each in (1, signals))
        excess = uniform_filter1d((sums / weights) ** 2 - 1 / weights, _NEIGHBOURS)
        usual = np.maximum(excess, _LEAST_SIGNAL / weights)
        variances = 1 / (1 / usual[rows] + np.maximum(weights[rows] - 1 / errors, 0))
        means = variances * (sums[rows] - signals / errors)
        self._variances[SIGNAL, series.firsts] = variances
        self._means = np.where(series.rows < 0, self._means, series.spread(series.firsts, means))

    def _learn_references(self, fit: Smoothed) -> None:
        """Move the signal of each kind of reference frame towards its likeliest value."""
        series = self.series
        known = np.flatnonzero((series.rows < 0) & np.isfinite(series.values))
        for row in np.unique(series.rows[known]):
            own = known[series.rows[known] == row]
            if len(own) > 2:  # half steps, since the frames of a group predict each other
                step = fit.scores[WHITE, own].sum() / fit.informations[WHITE, own].sum()
                self._means[own] += series.signs[own] * step / 2

    def _seek_jumps(self, fit: Smoothed, may_add: bool) -> None:
        """Add the jumps that explain more than their place costs. Of neighbours that no longer
        do, only the weakest is dropped, since the two may share one true jump."""
        from scipy.ndimage import maximum_filter1d

        count, known = len(self._jumps), np.flatnonzero(self._jumps)
        sizes, errors = self._alone(fit, WALK, np.arange(count))
        squares = np.maximum(sizes**2 / (errors + self.spectrum.walk), 1)
        cost = np.log(count / (len(known) + 1)) + _JUMP_NATS
        gains = (squares - 1 - np.log(squares)) / 2 - cost
        gains[[0, *self.series.breaks]] = -np.inf
        own = np.pad(gains[known], 1, constant_values=np.inf)
        stays = (own[1:-1] > 0) | (own[1:-1] > np.minimum(own[:-2], own[2:]))
        gains[known] = -np.inf
        is_new = may_add & (gains > 0) & (gains == maximum_filter1d(gains, 2 * _JUMPS_APART + 1))
        is_new[1:] &= ~is_new[:-1]  # across a missing reading, two places are as good
        is_new[known[stays]] = True
        self._jumps = np.where(is_new, sizes**2, 0)
        if may_add:
            self._seek_pulse(fit, cost)

    def _seek_pulse(self, fit: Smoothed, cost: float) -> None:
        """Add the best pair of jumps, there and back, of which neither alone would fit."""
        firsts, best = np.flatnonzero(self.series.is_first), (2 * cost + _JUMP_NATS, 0, 0, 0.0)
        scores, weights = (np.cumsum(x[MISFIT, firsts]) for x in (fit.scores, fit.informations))
        passed = np.cumsum(self._jumps > 0)[firsts]
        for width in (width for width in _PULSE_GROUPS if width < len(firsts) - 2):
            score, weight = (x[width:-1] - x[: -width - 1] for x in (scores, weights))
            nats = score**2 / (2 * weight + 1e-2) * (passed[width + 1 :] == passed[: -width - 1])
            k = int(np.argmax(nats))
            best = max(
                best, (nats[k], firsts[k + 1], firsts[k + 1 + width], score[k] / (weight[k] or 1))
            )
        if size := best[3]:
            self._jumps[list(best[1:3])] = size**2

    def _likelier_spectrum(self, fit: Smoothed) -> Spectrum:
        """Multiply each variance by the power of its scores, over the power that is due."""
        series, now = self.series, self.spectrum

        def factor(state: int, at: Array) -> float:
            power, expected = np.sum(fit.scores[state, at] ** 2), fit.informations[state, at].sum()
            return float(np.clip(power / expected, 1 / _MOST_FACTOR, _MOST_FACTOR)) if power else 1

        # The briefest memory is hard to tell from white noise, so it goes with the next.
        both = np.array([fit.powers, fit.expected]) * now.motion.process_noise
        both[:, :2] = both[:, :2].sum(axis=1, keepdims=True)
        # A part must stand out by a standard error of its power, or it dies out.
        bands = np.r_[2, 2, 2 * MEMORIES[2:], [0] * (2 * len(now.lines))] / series.sizes.sum()
        due = both[1] * (1 + np.sqrt(2 * bands)) + _SPARING
        factors = np.clip(both[0] / due, 1 / _MOST_FACTOR, _MOST_FACTOR)
        waves, drifts = (each[len(MEMORIES) :].reshape(-1, 2) for each in (fit.firsts, factors))
        lines = (
            Line(line.cycles, max(np.hypot(*wave), line.height / 2), line.drift * drift.mean())
            for line, wave, drift in zip(now.lines, waves, drifts, strict=True)
        )
        # A single frame's noise cannot be told from its signal, unless its row comes again.
        tells = series.sizes[series.exposures] > 1
        tells[series.firsts[np.bincount(series.row_numbers)[series.row_numbers] > 1]] = True
        tells |= series.rows < 0
        information = fit.informations[MISFIT, series.pairs]
        excess, width = np.sum(fit.scores[MISFIT, series.pairs] ** 2 - information), information
        width = np.sqrt(2 * width @ width) + 1e-300
        misfit = max(now.misfit + (2 * excess / width - _MISFIT_Z_SCORE) / width, 0)
        return Spectrum(
            max(now.white * factor(WHITE, tells | ~tells.any()), self._least),
            misfit,
            now.walk * factor(WALK, self._variances[WALK] == now.walk),
            tuple(now.wander * factors[: len(MEMORIES)]),
            tuple(lines),
        )

    def _with_next_line(self, fit: Smoothed) -> Spectrum:
        series, now, scores = self.series, self.spectrum, fit.scores[WHITE]
        signal = np.bincount(series.exposures, series.signs * scores) / np.maximum(series.sizes, 1)
        own = scores if series.is_white else scores - series.signs * signal[series.exposures]
        frames = np.flatnonzero(np.isfinite(series.values))
        found = strongest_line(frames, own[frames])
        if found is None or len(now.lines) == _MOST_LINES:
            return now
        shifts = np.arange(1 if series.is_white else 4) / 4
        aliases = np.abs((found + shifts + 0.5) % 1 - 0.5)
        aliases = aliases[:: 1 if series.sizes.max() > 2 else 2]
        angles = 2 * np.pi * np.outer(aliases, np.arange(len(scores)))
        matches = np.hypot(np.cos(angles) @ scores, np.sin(angles) @ scores)
        cycles = float(aliases[np.argmax(matches)])
        if any(abs(line.cycles - cycles) * len(scores) < 2 for line in now.lines):
            return now
        height = 2 * max(deviation(np.diff(series.values)), series.least**0.5)
        return replace(now, lines=(*now.lines, Line(cycles, height, now.white / len(scores))))

    def run(self, rounds: int, searches: range = range(0)) -> Followed:
        """`searches` are the rounds, counted from the end, that look for a line. A long series
        has its spectrum already, and needs more rounds only for its jumps."""
        is_long, has_new_line = self.series.sizes.sum() > _LONG_READINGS, bool(searches)
        for left in range(rounds, 0, -1):
            fit = self._smoothed()
            signals = self._signals(fit)
            self._learn_references(fit)
            self.spectrum = self._likelier_spectrum(fit)
            if left in searches or has_new_line:
                known, self.spectrum = self.spectrum, self._with_next_line(fit)
                has_new_line = self.spectrum is not known and not self._jumps.any()
            if left == _AFRESH_ROUND < rounds - 1 and self._jumps.any():
                self.spectrum = _afresh(self.spectrum)
            self._seek_jumps(fit, left > 2 and not has_new_line)  # hum could pass for jumps
            self._expect(*signals)
            if is_long and left <= _LATER_ROUNDS + 1 and not self._jumps.any():
                break
        return self._result(self._smoothed())

    def _result(self, fit: Smoothed) -> Followed:
        series, variances = self.series, self._variances
        posterior, firsts = variances * fit.scores, np.flatnonzero(series.is_first)
        signal, misfit = posterior[[SIGNAL, MISFIT]][:, firsts[series.exposures]]
        lamp = series.values - series.signs * (self._means + signal) - misfit - posterior[WHITE]
        jumps = np.where(self._jumps > 0, posterior[WALK], 0)
        own = np.zeros((4, len(firsts)))
        own[:2, series.exposures[series.firsts]] = self._signals(fit)
        own[2:, series.exposures[series.pairs]] = self._alone(fit, MISFIT, series.pairs)
        own[1] += np.bincount(series.exposures, _side_doubts(fit, jumps)) / (series.sizes**2 + 1e-9)
        signals, errors, means, mean_errors = own[:, series.exposures]
        residuals, errors = series.signs * signals + means, errors * series.sizes[series.exposures]
        known = np.flatnonzero((series.rows < 0) & np.isfinite(series.values))
        sizes, errors[known] = self._alone(fit, WHITE, known)
        residuals[known] = sizes + (series.signs * self._means)[known]
        errors[known] += variances[WHITE, known]
        freedom = len(known) + len(series.pairs) + len(series.firsts) - len(set(series.row_numbers))
        mean_errors += self.spectrum.misfit
        return Followed(
            self.spectrum, lamp, residuals + 0 * lamp, errors, mean_errors, jumps, freedom
        )


def _afresh(spectrum: Spectrum) -> Spectrum:
    """Until they are found, jumps pass for wander, and that crowds the white noise out."""
    white = spectrum.white + 2 * spectrum.wander[0] + spectrum.misfit
    wander = tuple(min(each, white / 8) for each in spectrum.wander)
    return Spectrum(white, 0.0, min(spectrum.walk, white / 100), wander, spectrum.lines)


def _side_doubts(fit: Smoothed, jumps: Array) -> Array:
    """The variance that a reading beside a jump has from the chance that it is on the other side.
    Signals have heavy tails, so the odds count by half."""
    from scipy.special import expit

    shifts = np.array([np.append(jumps[1:], 0), -jumps])
    odds = shifts * fit.scores[WHITE] - shifts**2 * fit.informations[WHITE] / 2
    return np.sum(shifts**2 * expit(odds / 2), axis=0)


def _running_median(values: Array) -> Array:
    from scipy.ndimage import median_filter

    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, median_filter(values[known], 15))


def follow_again(series: Series, spectrum: Spectrum, jumps: Array) -> Followed:
    """Go on from the spectrum and the jumps of nearly the same series."""
    return _Tracker(series, spectrum, jumps).run(_LATER_ROUNDS)


def follow(series: Series) -> Followed:
    """The spectrum of a long series is learned from its middle first."""
    known = np.flatnonzero(np.isfinite(series.values))
    if len(known) > _LONG_READINGS:
        first, last = known[(len(known) + np.array([-2, 2]) * _LONG_READINGS // 5) // 2].tolist()
        learned = follow(series.window(slice(first, last))).spectrum
        # Over the whole series, the lines are found more finely.
        rounds = _LATER_ROUNDS + max(len(learned.lines), 1)
        return _Tracker(series, replace(learned, lines=())).run(
            rounds, range(rounds, _LATER_ROUNDS, -1)
        )
    white = deviation(np.diff(series.values), 0.3) ** 2 / 4 + series.least + 1e-30
    start = Spectrum(white, 0.0, white / 30, (white / 4,) * len(MEMORIES))
    return _Tracker(series, start).run(_ROUNDS, range(4, _ROUNDS, 2))
