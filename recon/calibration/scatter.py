"""What the readings' scatter says of their noise: references, repeats and the quietest rows."""

from dataclasses import replace

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.noise import Estimate, Holds, Noise
from spcam.recon.calibration.robust import finite, mean_square, ranked
from spcam.recon.calibration.timeline import Role, Timeline

_FINE_DETAIL = 0.04  # in a photograph, the power of the finest rows over that of the mean row
_POISSON_FREEDOM = 30  # Poisson's law counts as so many readings; dead time makes it inexact
_CONTRASTS = np.array([[1, 0, -1], [1, -2, 1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])


def _chequer_contrasts(timeline: Timeline, residuals: Array, half: Array) -> tuple[Array, Array]:
    """The whole groups, and (3, groups): two differences among their lit frames, and their sum.
    The scene's own signed value and any lag, which go with the lamp, are taken out."""
    lit = residuals[timeline.groups[:, None] + np.arange(1, 4)]
    is_whole = np.isfinite(lit).all(axis=1)
    groups, parts = timeline.groups[is_whole], _CONTRASTS @ lit[is_whole].T
    if len(groups) < 2:
        return groups[:0], parts[:, :0]
    lamp = half[groups + 2] * np.sign(half[groups[0] + 2])
    lamp = lamp if lamp.min() > np.abs(parts[:2]).max() else np.ones(len(groups))
    centres = np.median(parts / lamp, axis=1) if len(groups) > 4 else np.mean(parts / lamp, axis=1)
    return groups, parts - np.outer(centres, lamp)


def _of_contrasts(parts: Array) -> list[Estimate]:
    if not (count := parts.shape[1]):
        return []
    variances = np.array([mean_square(part) for part in parts])
    freedom = (count - 1) * variances.sum() ** 2 / (variances @ variances or 1)
    return [Estimate(float(variances.mean()) * count / (count - 1), max(freedom, 1))]


def chequer_variance(timeline: Timeline, light: Array) -> float:
    """A first guess of the noise, or 0."""
    estimates = _of_contrasts(_chequer_contrasts(timeline, light, light)[1][:2])
    return estimates[0].variance if estimates else 0.0


def _repeat_estimates(timeline: Timeline, residuals: Array) -> list[Estimate]:
    """From the pairs' sums and from repeated rows. They may also hold edge loss, or a move."""
    pairs, values = timeline.pairs, timeline.signs * residuals
    sums = (residuals[pairs] + residuals[pairs + 1]) / 2**0.5
    estimates = Estimate.of(sums, Holds.MORE, spent=min(4, len(pairs) // 4))
    values[pairs] = (values[pairs] + values[pairs + 1]) / 2
    first, second = timeline.repeats
    variances = 1 / timeline.unit_sizes[first] + 1 / timeline.unit_sizes[second]
    return estimates + Estimate.of((values[first] - values[second]) / variances**0.5, Holds.MORE)


def _quietest(values: Array, edges: Array | None) -> list[Estimate]:
    """The last rows, or the finest, hold the noise and some detail."""
    known = np.flatnonzero(np.isfinite(values))
    orders = [known] if edges is None else [known, known[np.argsort(edges[known, :2].sum(axis=1))]]
    count = max(len(known) // 8, min(len(known), 48))
    estimates = [each for o in orders for each in Estimate.of(values[o[-count:]], Holds.MORE)]
    if not estimates:
        return []
    least = min(estimates, key=lambda each: each.variance)
    louder = float(np.mean(values[known] ** 2)) / (least.variance or np.inf) - 1
    return [replace(least, excess=_FINE_DETAIL * max(louder, 0))]


def flicker(timeline: Timeline, readings: Array) -> float:
    """The variance of a repeated pair's sum over that of its difference."""
    first, second = timeline.repeats[:, (timeline.unit_sizes[timeline.repeats] == 2).all(axis=0)]
    one, other = readings[first] - readings[second], readings[first + 1] - readings[second + 1]
    if len(common := finite(one + other)) < 5:
        return 1.0
    return float(
        common.var() / (finite(one - other).var() + 1e-16 * np.nanmax(readings**2) + 1e-300)
    )


def fit_noise(
    timeline: Timeline,
    residuals: Array,
    half: Array,
    dark: Array,
    balanced: Array,
    edges: Array | None,
    count: float,
    step: float,
) -> tuple[Noise, Array]:
    """The noise, and each reading's variance over it.

    `residuals` are the readings less their level, which is `half` above `dark`. If they may be
    counts, `count` is one; `step` is the converter's.
    """
    evens, darks = timeline.where(Role.EVEN), timeline.where(Role.DARK)
    usual = ranked(half[evens] if len(evens) else half) or np.inf
    of_dark = Estimate.of(residuals[darks], Holds.LESS, spent=2)
    shown = timeline.row_sums(np.isfinite(residuals))
    groups, contrasts = _chequer_contrasts(timeline, residuals, half)
    # Flicker moves a group as a whole. It cancels in a pair, but is noise to a single frame.
    contrasts = contrasts[:2] if timeline.is_paired else contrasts
    sums = finite(residuals[timeline.pairs] + residuals[timeline.pairs + 1])

    def with_shot(shot: float, *more: Estimate) -> tuple[Noise, Array]:
        profile = np.maximum(1 + shot * (half / usual - 1), 0.1)
        even = residuals / np.sqrt(profile)
        direct = _of_contrasts(contrasts / np.sqrt(profile[groups + 2]))
        if not (direct := direct + _repeat_estimates(timeline, even)):
            return Noise(), profile
        counts = np.where(shown * balanced, shown, np.nan)
        rows = timeline.row_sums(timeline.signs * even) / np.sqrt(counts)
        # Readings that never change are exact sums, and no converter's.
        varies = max(np.ptp(sums) if len(sums) else 0, *(each.variance**0.5 for each in direct))
        least = step**2 / 12 * (varies > step / 100)
        noise = Noise(shot=shot, is_counting=bool(more), least=least)
        return noise.pooled(*direct, *of_dark, *_quietest(rows, edges), *more), profile

    noise, profile = with_shot(0)
    poisson = count and count * (usual + ranked(dark))
    if poisson / 2 < noise.variance < 2 * poisson:
        return with_shot(min(count * usual / poisson, 1), Estimate(poisson, _POISSON_FREEDOM))
    if of_dark and of_dark[0].variance < noise.variance * np.exp(-4 / of_dark[0].freedom ** 0.5):
        shot = 1 - of_dark[0].variance / noise.variance
        return (
            (replace(noise, shot=shot), profile)
            if np.ptp(half) < 0.05 * abs(usual)
            else with_shot(shot)
        )
    return noise, profile
