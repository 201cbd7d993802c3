"""Whether the scene moved during a run, and when."""

from collections.abc import Iterator

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, certain
from spcam.recon.arrays import Array
from spcam.recon.calibration.residuals import surprise
from spcam.recon.calibration.robust import deviation, finite
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS

_VALUE_ERROR = 0.01  # of the largest value: a healthy bench repeats a value no better than this
_REPEAT_NATS = 6  # the most that one repeat can say, so that outliers do not decide
_COARSE_ROWS = 32  # the first rows, which a slow move changes most
_COSINES = 8  # down and across: they make the coarse picture that is watched for a trend
_ADVICE = "hold it still, or make a film with `pictures=N`"


def _repeat_z_scores(now: Calibration) -> Array:
    assert now.model
    timeline, (first, second), model = now.timeline, now.timeline.repeats, now.model
    values, sizes = timeline.signs * now.residuals / model.lamp, timeline.unit_sizes
    values[timeline.pairs] = (values[timeline.pairs] + values[timeline.pairs + 1]) / 2
    variances = model.noise.variance * (1 / sizes[first] + 1 / sizes[second])
    variances += (_VALUE_ERROR * np.nanmax(np.abs(values))) ** 2
    return (values[first] - values[second]) / np.sqrt(variances + 1e-300)


def _by_repeats(now: Calibration) -> tuple[float, int]:
    """The evidence, and the frame: a row that was shown before and after a move has two values."""
    timeline, (first, second) = now.timeline, now.timeline.repeats
    if not len(first):
        return 0.0, 0
    nats = np.minimum(surprise(_repeat_z_scores(now)), _REPEAT_NATS)
    starts, ends = (np.bincount(at + 1, nats, len(timeline) + 1) for at in (first, second))
    spanning = np.cumsum(starts - ends)
    return float(spanning.max()), int(np.median(np.flatnonzero(spanning > spanning.max() - 1)))


def _of_slow_move(now: Calibration, ratio: float, freedom: float) -> tuple[float, int]:
    """From a variance over the one that is due. Such a move has no one moment, so it is never sure
    enough to leave frames out."""
    ratio = max(ratio, 1)
    return min(freedom / 2 * (ratio - 1 - np.log(ratio)), 1.5 * MARGIN_NATS), len(now.timeline) // 2


def _by_coarse_repeats(now: Calibration) -> tuple[float, int]:
    """A slow move changes no value much, but all coarse ones a little."""
    (first, second), z_scores = now.timeline.repeats, _repeat_z_scores(now)
    is_telling = (now.timeline.rows[first] < _COARSE_ROWS) & (
        second - first > len(now.timeline) / 4
    )
    if len(squares := np.minimum(finite(z_scores[is_telling]) ** 2, 2 * _REPEAT_NATS)) < 3:
        return 0.0, 0
    return _of_slow_move(now, squares.mean(), len(squares))


def _by_trend(now: Calibration) -> tuple[float, int]:
    """For a user's masks, which each see all of the coarse picture: whether that changes with time
    more than with a shuffled time. A lamp that drifts only scales it."""
    from scipy.fft import idctn

    patterns, values = now.patterns.first, now.pictures[0].measured.signed
    known = np.flatnonzero(np.isfinite(values))
    is_masks = patterns.has_random_signs and not len(now.timeline.groups)
    if not is_masks or len(known) < 4 * _COSINES**2 or not patterns.balanced.all():
        return 0.0, 0
    spectra = np.eye(_COSINES**2).reshape(-1, _COSINES, _COSINES)
    modes = np.transpose([patterns.signed_of(idctn(x, s=patterns.shape))[known] for x in spectra])
    times, values = np.linspace(-1, 1, len(known)), values[known]
    fitted = modes @ np.linalg.lstsq(modes, values)[0]
    still = np.linalg.qr(np.column_stack([modes, times, times**2, times * fitted]))[0]

    def explained(times: Array) -> float:
        terms = times[:, None] * modes[:, 1:]
        return float(np.sum((values @ np.linalg.qr(terms - still @ (still.T @ terms))[0]) ** 2))

    random = np.random.default_rng(0)
    by_chance = np.mean([explained(random.permutation(times)) for _ in range(4)])
    least = _COSINES**2 * now.observation.resolution**2
    return _of_slow_move(now, explained(times) / (by_chance + least), 0.8 * _COSINES**2)


def _by_chequers(now: Calibration) -> tuple[float, int]:
    """The difference between the two halves of the chequerboard changes with any move."""
    assert now.model
    evens = now.timeline.groups + 2
    values = (now.residuals[evens] - now.residuals[evens + 1]) / now.model.lamp[evens]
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


def _by_halves(now: Calibration) -> tuple[float, int]:
    """Any part of a mixed table gives the scene and white noise. So the difference between the
    pictures of its earlier and its later part is white, unless their scenes differ."""
    from scipy.fft import dctn

    view = now.pictures[0].view
    if view is None or view.count < 100 or not now.patterns.table_ends:
        return 0.0, 0
    known, best = np.flatnonzero(np.isfinite(view.values)), (0.0, 0)
    for share in np.arange(1, 8) / 8:
        split = known[int(share * len(known))]
        earlier = view.transform(np.nan_to_num(view.values) * (np.arange(len(view.values)) < split))
        difference = earlier - share * view.detail
        # A few bright points are white too, but far from Gaussian.
        limit = 2 * deviation(difference, 0.9)
        power = dctn(np.clip(difference, -limit, limit), norm="ortho") ** 2
        power[0, 0], mean = 0, power.ravel()[1:].mean() or np.inf
        for side in (side for side in (3, 5, 8, 12) if 2 * side <= min(power.shape)):
            ratio = max(power[:side, :side].sum() / (side**2 - 1) / mean, 1)
            best = max(best, ((side**2 - 1) / 2 * (ratio - 1 - np.log(ratio)), int(split)))
    return float(best[0]), now.timeline.first_frames([view.first + best[1]])[0]


def _move(now: Calibration) -> tuple[float, int]:
    """The evidence in nats, and the frame. A film's scene is free to move."""
    measured = now.pictures[0].measured
    is_bright = abs(measured.total) > 10 * np.nan_to_num(measured.noise)
    if now.model is None or now.timeline.starts or not is_bright:
        return 0.0, 0
    signs = _by_trend, _by_repeats, _by_coarse_repeats, _by_chequers, _by_halves
    return max(each(now) for each in signs)


def one_side(now: Calibration) -> Iterator[Proposal]:
    """If the scene surely moved, only the frames before that; or after, if those are far more."""
    (nats, frame), own, measuring = now.once(_move), now.observation, now.timeline.measuring
    if nats >= 2 * MARGIN_NATS:
        is_later = not now.patterns.table_ends and frame < len(now.timeline) / 3
        fault = own.finding("moved", f"the scene moved near frame {own.numbers[frame]}", [frame])
        remedy = f"the picture is from the frames {'after' if is_later else 'before'} that"
        other = own.without(measuring[(measuring < frame) == is_later])
        yield Proposal(other, certain, fault, remedy, _ADVICE)


def slight_move(now: Calibration) -> Iterator[Finding]:
    own = now.observation
    if "moved" not in own.repairs and (found := now.once(_move))[0] >= MARGIN_NATS:
        words = f"the scene may have moved near frame {own.numbers[found[1]]}; if so, {_ADVICE}"
        yield own.finding("moved", words, [found[1]])
