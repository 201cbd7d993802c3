"""A lost or a doubled reading, where no references tell.

After it, each complement is beside the next pattern. Single frames have only their picture.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.picture import have_edges
from spcam.imaging.repairs.options import shows_no_scene
from spcam.imaging.repairs.proposal import Proposal, moving
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.robust import deviation
from spcam.recon.likelihood import MARGIN_NATS

_FEWEST_PAIRS = 32  # fewer pairs, or a quarter of the single frames, cannot show a slip
_VOTE_NATS = 2  # the most that one pair can say, so that outliers do not decide
_UNSURE_NATS = 3  # places that are within this of the likeliest are left out with it


def _slipped(now: Calibration, shift: int, first: int, last: int) -> Proposal:
    """The slip is somewhere from the `first` frame to the `last`."""
    own, frames, middle = now.observation, np.arange(len(now.timeline)), (first + last) // 2
    words = f"a reading was {'lost' if shift < 0 else 'doubled'} near number {own.numbers[middle]}"
    other = own.shifted(shift * (frames >= first)).without(frames[first : last + 1])
    fault = own.finding("slip", words, [middle], is_warning=False)
    return Proposal(other, moving, fault, "the rest were realigned", topic=words)


def _votes(now: Calibration) -> Array:
    """For each pair, in nats: how much smaller its difference, and the step from the last pair's
    sum to its own, would be if it began one reading later."""
    around = taken_at(now.observation.series, now.timeline.pairs + np.arange(-2, 3)[:, None])
    differences, sums = around[:-1] - around[1:], around[:-1] + around[1:]
    sizes = np.abs([[differences[k + 2], sums[k + 2] - sums[k]] for k in (0, 1)])
    least = np.nan_to_num(deviation(sizes, 0.25)) + now.observation.resolution
    votes = np.log((sizes[0] + least) / (sizes[1] + least)).sum(axis=0)
    return np.clip(np.nan_to_num(votes), -_VOTE_NATS, _VOTE_NATS)


def among_pairs(now: Calibration) -> Iterator[Proposal]:
    pairs, is_in_order = now.timeline.pairs, np.all(np.diff(now.observation.places) >= -1)
    if len(now.timeline.groups) or len(pairs) < _FEWEST_PAIRS or not is_in_order:
        return
    gains = np.cumsum(_votes(now)[::-1])
    if np.max(gains - _VOTE_NATS * np.sqrt(np.arange(len(gains)))) > MARGIN_NATS:
        likely = pairs[gains[::-1] > gains.max() - _UNSURE_NATS]
        for shift in (-1, 1) if likely[0] > pairs[0] else ():  # or else it is a delay
            yield _slipped(now, shift, likely[0] - 2, likely[-1] + 1)


def among_singles(now: Calibration) -> Iterator[Proposal]:
    """The place of a slip that gives the likeliest pictures is sought by ever finer steps."""
    timeline, pictures, frames = now.timeline, now.pictures, np.arange(len(now.timeline))
    if len(timeline.groups) or len(timeline.singles) < max(
        timeline.row_count / 2, 4 * _FEWEST_PAIRS
    ):
        return
    is_miscounted = any(each.kind == "slip" for each in now.observation.findings)
    loses_edges = len(pictures) > 1 and not have_edges(*pictures[-(len(pictures) // 4 or 1) :])
    if not (is_miscounted or loses_edges or shows_no_scene(now)):
        return

    @cache
    def picture_nats(number: int, shift: int, at: int) -> float:
        changes = now.row_changes(taken_at(now.residuals, frames + shift * (frames >= at)))
        return pictures[number].as_picture_with(changes[number])

    def nats(shift: int, at: int) -> float:
        number, later = timeline.pictures[at], range(timeline.pictures[at] + 1, len(pictures))
        before = sum(each.as_picture for each in pictures[:number])
        return (
            before + picture_nats(number, shift, at) + sum(picture_nats(k, shift, 0) for k in later)
        )

    best, limit = [], sum(each.as_picture for each in pictures) - now.margin
    for shift in (-1, 1):
        first, last = 1, len(frames) - 1
        while last - first > 2:
            places = np.unique(np.linspace(first, last, 8).round().astype(int))[1:-1]
            lengths = [nats(shift, at) for at in places.tolist()]
            first, place, last = np.r_[first, places, last][np.argmin(lengths) :][:3].tolist()
            if min(lengths) > limit:
                break
        else:
            best.append((min(lengths), shift, place))
    for _, shift, place in sorted(best)[:1]:
        if place > 4:  # or else it is a delay
            yield _slipped(now, shift, place - 1, place)
