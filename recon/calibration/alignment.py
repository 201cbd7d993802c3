"""Where the groups of references really are among the readings."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import deviation, ranked
from spcam.recon.calibration.timeline import Timeline

REACH = 16  # frames: the largest shift that is looked for
_CHANGE_COST = 0.45  # a group that is found earns 1, so one group can pay for two changes of shift
_FAINT_MARK = 0.3  # of the usual height: a lower mark may be any dark frame, and earns nothing
_CLEAR_MARK = 0.7  # a mark of this height earns all, since the lamp may have faded so far
_UNLIKE_SHARE = 0.5  # of that is earned by lit frames that read unlike those of the other groups
_MARK_Z_SCORE = 4  # marks that stand out of the noise by less cannot place anything


def taken_at(readings: Array, places: Array) -> Array:
    """The readings at these indices, and NaN for an index beyond the ends."""
    inside = (places >= 0) & (places < len(readings))
    taken = readings[np.clip(places, 0, len(readings) - 1)]
    taken[~inside] = np.nan
    return taken


def _marks(groups: Array, windows: Array) -> Array:
    """How much four readings look like a group of references. In a group the chequerboards are
    brighter than the dark frame, no frame nearby is darker, and the two like frames agree."""
    dark, recover, even, odd = groups
    darkest = np.sort(windows, axis=1)[:, 1:2]
    marks = (even + odd) / 2 - dark - np.abs(recover - odd) - np.maximum(dark - darkest, 0)
    return np.nan_to_num(marks)


def _likeness(lit: Array, other: Array, height: float) -> Array:
    """1 for lit frames that read the same, and 0 if they differ by a third of the `height`."""
    return np.interp(
        np.nan_to_num(np.abs(lit - other).max(axis=0), nan=np.inf) / height, (0.1, 0.35), (1, 0)
    )


def _earnings(timeline: Timeline, readings: Array) -> Array | None:
    """(groups, shifts): 1 where four readings are like a group, and 0 where they could be none.

    With a few bright points, other frames have marks too; but only the groups all read alike.
    None if no marks stand out.
    """
    windows = taken_at(readings, timeline.groups[:, None] + np.arange(-REACH, REACH + 4))
    if not (is_read := np.isfinite(windows).sum(axis=1) > REACH).any():
        return None
    groups = np.array([windows[:, k : k + 2 * REACH + 1] for k in range(4)])
    for own, other in ((3, 1), (2, 1)):  # the last may be cut off
        groups[own] = np.where(np.isnan(groups[own]), groups[other], groups[own])
    lit, ways = groups[1:] - groups[0], []
    for sign in (1, -1):  # the amplifier may invert
        marks = _marks(sign * groups, sign * windows)
        if (tallest := ranked(marks[is_read].max(axis=1), 0.6)) > 0:
            steps = np.pad(_likeness(lit[:, 1:], lit[:, :-1], tallest), [(1, 1), (0, 0)])
            steady = marks * (
                _UNLIKE_SHARE + (1 - _UNLIKE_SHARE) * np.maximum(steps[1:], steps[:-1])
            )
            steady[:, REACH] /= _CLEAR_MARK
            best = np.flatnonzero(is_read), steady[is_read].argmax(axis=1)
            ways.append((ranked(steady[best], 0.6), marks, best))
    if not ways:
        return None
    _, marks, best = max(ways, key=lambda way: way[0])
    height, usual = ranked(marks[best], 0.6), np.array([ranked(each[best]) for each in lit])
    if not height > _MARK_Z_SCORE * deviation(
        lit[0][best] - lit[2][best] - usual[0] + usual[2], 0.5
    ):
        return None
    likeness = _likeness(lit, usual[:, None, None], height)
    return np.interp(marks / height, (_FAINT_MARK, _CLEAR_MARK), (0, 1)) * (
        _UNLIKE_SHARE + (1 - _UNLIKE_SHARE) * likeness
    )


def has_references(timeline: Timeline, readings: Array) -> bool:
    """Whether the groups of references stand out, near their places."""
    earnings = _earnings(timeline, readings)
    if earnings is None:
        return False
    shares = earnings.mean(axis=0)
    return bool(shares.max() > _FAINT_MARK + np.quantile(shares, 0.9))


def _are_in_place(timeline: Timeline, readings: Array) -> bool:
    """Whether every group's dark frame is far below all the readings around it."""
    windows = taken_at(readings, timeline.groups[:, None] + np.arange(-REACH, REACH + 4))
    rises = np.sort(windows - windows[:, REACH, None], axis=1)
    return bool(np.all(rises[:, 1] > _FAINT_MARK * rises[:, REACH]) and not rises[:, 0].any())


def group_shifts(timeline: Timeline, readings: Array) -> Array:
    """By how much the readings are late at each group of references.

    Viterbi's path through the groups' earnings, which changes its shift only for a good reason.
    """
    earnings = None if _are_in_place(timeline, readings) else _earnings(timeline, readings)
    shifts = np.arange(-REACH, REACH + 1)
    if earnings is None or np.sum(earnings.max(axis=1) - earnings[:, REACH]) < _CHANGE_COST:
        return np.zeros(len(timeline.groups), int)
    earnings[0] /= 2  # the first patterns of a Hadamard order may pass for references
    earned, steps = -_CHANGE_COST / 2 * (shifts != 0), []
    for row in earnings:
        stays = earned >= earned.max() - _CHANGE_COST
        steps.append(np.where(stays, np.arange(len(shifts)), earned.argmax()))
        earned = np.maximum(earned, earned.max() - _CHANGE_COST) + row
    path = [int(np.argmax(earned - 1e-6 * np.abs(shifts)))]
    for step in steps[:0:-1]:
        path.append(step[path[-1]])
    return shifts[path[::-1]]
