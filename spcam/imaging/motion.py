"""Whether the scene moved during a run, and when."""

import numpy as np

from spcam.imaging.calibrating import Calibrated, calibrated
from spcam.recon.arrays import Array
from spcam.recon.calibration.residuals import surprise
from spcam.recon.calibration.robust import deviation, finite
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS

_SPLITS, _FEWEST_ROWS, _LOWEST = np.arange(1, 8) / 8, 100, (3, 5, 8, 12)
_OF_LOSS, _OF_LARGEST = 0.015, 0.01  # tolerances of a repeated value
_REMEDY = "hold it still, or make a film with `pictures=N`"
_COARSE, _MODES, _MOST_LEVERAGE = 32, 8, 6  # rows; cosines each way; times the mean
_REPEAT_NATS = 6  # the most that one repeat can say


def _repeat_z_scores(now: Calibrated) -> Array:
    assert now.model
    timeline, (first, second), model = now.timeline, now.timeline.repeats, now.model
    values, sizes = timeline.signs * now.swings / model.lamp, timeline.unit_sizes
    values[timeline.pairs] = (values[timeline.pairs] + values[timeline.pairs + 1]) / 2
    # A pair cancels what the edge loss's curve misses.
    of_loss = _OF_LOSS * model.loss.mean * model.total * (sizes[first] + sizes[second] < 4)
    variances = model.noise.variance * (1 / sizes[first] + 1 / sizes[second]) + of_loss**2
    variances += (_OF_LARGEST * np.nanmax(np.abs(values))) ** 2
    return (values[first] - values[second]) / np.sqrt(variances + 1e-300)


def _by_repeats(now: Calibrated) -> tuple[float, int]:
    """The evidence, and the frame: a row that was shown before and after a move has two values."""
    timeline, (first, second) = now.timeline, now.timeline.repeats
    if not len(first):
        return 0.0, 0
    nats = np.minimum(surprise(_repeat_z_scores(now)), _REPEAT_NATS)
    starts, ends = (np.bincount(at + 1, nats, len(timeline) + 1) for at in (first, second))
    spanning = np.cumsum(starts - ends)
    return float(spanning.max()), int(np.median(np.flatnonzero(spanning > spanning.max() - 1)))


def _of_slow_move(now: Calibrated, ratio: float, freedom: float) -> tuple[float, int]:
    """From a variance over the one that is due. Such a move has no one moment, so it is never sure
    enough to leave frames out."""
    ratio = max(ratio, 1)
    return min(freedom / 2 * (ratio - 1 - np.log(ratio)), 1.5 * MARGIN_NATS), len(now.timeline) // 2


def _by_coarse_repeats(now: Calibrated) -> tuple[float, int]:
    """A slow move changes no value much, but all coarse ones a little."""
    (first, second), z_scores = now.timeline.repeats, _repeat_z_scores(now)
    is_telling = (now.timeline.rows[first] < _COARSE) & (second - first > len(now.timeline) / 4)
    if len(squares := np.minimum(finite(z_scores[is_telling]) ** 2, 2 * _REPEAT_NATS)) < 3:
        return 0.0, 0
    return _of_slow_move(now, squares.mean(), len(squares))


def _by_trend(now: Calibrated) -> tuple[float, int]:
    """For a user's masks, which each see all of the coarse picture: whether that changes with time
    more than with a shuffled time. A lamp that drifts only scales it."""
    from scipy.fft import idctn

    patterns, values = now.patterns, now.measured.signed
    known = np.flatnonzero(np.isfinite(values))
    is_masks = patterns.has_random_signs and not len(now.timeline.groups)
    if not is_masks or len(known) < 4 * _MODES**2 or not patterns.balanced.all():
        return 0.0, 0
    spectra = np.eye(_MODES**2).reshape(-1, _MODES, _MODES)
    modes = np.transpose([patterns.signed_of(idctn(x, s=patterns.shape))[known] for x in spectra])
    times, values = np.linspace(-1, 1, len(known)), values[known]
    fitted = modes @ np.linalg.lstsq(modes, values)[0]
    still = np.linalg.qr(np.column_stack([modes, times, times**2, times * fitted]))[0]
    if (leverages := np.sum(still**2, axis=1)).max() > _MOST_LEVERAGE * leverages.mean():
        return 0.0, 0

    def explained(times: Array) -> float:
        terms = times[:, None] * modes[:, 1:]
        return float(np.sum((values @ np.linalg.qr(terms - still @ (still.T @ terms))[0]) ** 2))

    random = np.random.default_rng(0)
    by_chance = np.mean([explained(random.permutation(times)) for _ in range(4)])
    least = _MODES**2 * now.observation.resolution**2
    return _of_slow_move(now, explained(times) / (by_chance + least), 0.8 * _MODES**2)


def _by_chequers(now: Calibrated) -> tuple[float, int]:
    """The difference between the two halves of the chequerboard changes with any move."""
    assert now.model
    evens = now.timeline.groups + 2
    values = (now.swings[evens] - now.swings[evens + 1]) / now.model.lamp[evens]
    evens, values = evens[np.isfinite(values)], values[np.isfinite(values)]
    if len(values) < 4:
        return 0.0, 0
    counts, sums = np.arange(2, len(values) - 1), np.cumsum(values - values.mean())[1:-2]
    between = sums**2 * len(values) / (counts * (len(values) - counts))
    usual = max(deviation(np.diff(values), 0.6) ** 2 / 2, (1e-6 * now.model.total) ** 2, 1e-300)
    within = len(values) * values.var() - between.max() + usual
    split = int(np.argmax(between)) + 2
    # A converter's steps alone can make one.
    jump = abs(values[:split].mean() - values[split:].mean()) or np.inf
    share = max(1 - 4 * now.observation.resolution / jump, 0)
    nats = (len(values) - 1) / 2 * np.log1p(share**2 * between.max() / within)
    return float(nats), int(evens[split - 1] + evens[split]) // 2


def _by_halves(now: Calibrated) -> tuple[float, int]:
    """Any part of a mixed table gives the scene and white noise. So the difference between the
    pictures of its earlier and its later part is white, unless their scenes differ."""
    from scipy.fft import dctn

    view = now.view
    if view is None or view.count < _FEWEST_ROWS or not now.patterns.table_ends():
        return 0.0, 0
    known, best = np.flatnonzero(np.isfinite(view.values)), (0.0, 0)
    for share in _SPLITS:
        split = known[int(share * len(known))]
        earlier = view.transform(np.nan_to_num(view.values) * (np.arange(len(view.values)) < split))
        difference = earlier - share * view.detail
        # A few bright points are white too, but far from Gaussian.
        limit = 2 * deviation(difference, 0.9)
        power = dctn(np.clip(difference, -limit, limit), norm="ortho") ** 2
        power[0, 0], mean = 0, power.ravel()[1:].mean() or np.inf
        for side in (side for side in _LOWEST if 2 * side <= min(power.shape)):
            ratio = max(power[:side, :side].sum() / (side**2 - 1) / mean, 1)
            best = max(best, ((side**2 - 1) / 2 * (ratio - 1 - np.log(ratio)), int(split)))
    return float(best[0]), now.timeline.first_frames([view.first + best[1]])[0]


def before_any_move(now: Calibrated, repair: bool) -> tuple[Calibrated, list[Finding]]:
    """If the scene surely moved, only the frames before that; or after, if those are far more."""
    timeline, measured = now.timeline, now.measured
    if (
        now.model is None
        or now.patterns.is_film
        or not abs(measured.total) > 10 * np.nan_to_num(measured.noise)
    ):
        return now, []
    nats, frame = max(
        each(now) for each in (_by_trend, _by_repeats, _by_coarse_repeats, _by_chequers, _by_halves)
    )
    if nats < MARGIN_NATS:
        return now, []
    number = int(now.observation.numbers[frame])
    if nats < 2 * MARGIN_NATS or not repair:
        words = f"the scene may have moved near frame {number}; if so, {_REMEDY}"
        return now, [Finding("moved", words, frames=(number,))]
    is_later = not now.patterns.table_ends() and frame < len(timeline) / 3
    words = (
        f"the scene moved near frame {number}, so the picture is from the frames "
        f"{'after' if is_later else 'before'} that; {_REMEDY}"
    )
    still = now.observation.without(timeline.measuring[(timeline.measuring < frame) == is_later])
    return calibrated(still), [Finding("moved", words, frames=(number,))]
