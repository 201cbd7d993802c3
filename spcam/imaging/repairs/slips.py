"""A lost or a doubled reading, where no references tell.

After it, each complement is beside the next pattern. Single frames have only their picture.
"""

from collections.abc import Iterator

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.options import no_scene
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.robust import deviation
from spcam.recon.likelihood import MARGIN_NATS

_FEWEST, _UNSURE_NATS, _VOTE_NATS = 32, 3, 2
_PLACES = 6


def _votes(now: Calibrated) -> Array:
    """For each pair, in nats: how much shorter its difference and the step of its sum would be if
    it began one reading later. Where there are references, those tell."""
    pairs = now.timeline.pairs
    if (
        len(now.timeline.groups)
        or len(pairs) < _FEWEST
        or np.any(np.diff(now.observation.places) < -1)
    ):
        return np.zeros(0)
    around = taken_at(now.observation.series, pairs + np.arange(-2, 3)[:, None])
    parts = [
        np.abs(
            [
                around[k + 2] - around[k + 3],
                around[k + 2] + around[k + 3] - around[k] - around[k + 1],
            ]
        )
        for k in (0, 1)
    ]
    least = np.nan_to_num(deviation(np.ravel(parts), 0.25)) + now.observation.resolution
    votes = np.log((parts[0] + least) / (parts[1] + least)).sum(axis=0)
    return np.clip(np.nan_to_num(votes), -_VOTE_NATS, _VOTE_NATS)


def unpaired(now: Calibrated) -> float:
    gains = np.cumsum(_votes(now)[::-1])
    by_chance = _VOTE_NATS * np.sqrt(np.arange(len(gains)))
    return float(np.max(gains - by_chance, initial=0))


def _slipped(now: Calibrated, shift: int, first: int, last: int) -> Proposal:
    """Somewhere from the `first` frame to the `last`."""
    frames, number = np.arange(len(now.timeline)), int(now.observation.numbers[(first + last) // 2])
    return Proposal(
        now.observation.shifted(shift * (frames >= first)).without(frames[first : last + 1]),
        Effect.MOVES,
        "slip",
        f"a reading was {'lost' if shift < 0 else 'doubled'} near number {number}",
        "the rest were realigned",
        frames=(number,),
        topic=number,
    )


def among_pairs(now: Calibrated) -> Iterator[Proposal]:
    pairs, gains = now.timeline.pairs, np.cumsum(_votes(now)[::-1])[::-1]
    likely = pairs[gains > gains.max() - _UNSURE_NATS]
    for shift in (-1, 1) if likely[0] > pairs[0] else ():  # or else it is a delay
        yield _slipped(now, shift, likely[0] - 2, likely[-1] + 1)


def miscounted(now: Calibrated) -> float:
    timeline = now.timeline
    if len(timeline.groups) or len(timeline.singles) < max(timeline.row_count / 2, 4 * _FEWEST):
        return 0.0
    is_off = any(each.kind == "slip" for each in now.observation.findings)
    return 2 * MARGIN_NATS * is_off + no_scene(now)


def among_singles(now: Calibrated) -> Iterator[Proposal]:
    """The place with the likeliest picture, by ever finer steps."""
    if (view := now.view) is None:
        return
    rows, best = np.arange(len(view.values)), []
    for shift in (-1, 1):
        first, last = 1, len(rows) - 1
        while last - first > 2:
            places = np.unique(np.linspace(first, last, _PLACES + 2).round().astype(int))[1:-1]
            shifted = (taken_at(view.values, rows + shift * (rows >= at)) for at in places)
            lengths = [view.with_values(values).nats(now.picture.least) for values in shifted]
            first, place, last = np.r_[first, places, last][np.argmin(lengths) :][:3].tolist()
            if min(lengths) > now.picture.as_picture - now.picture.margin:
                break
        else:
            best.append((min(lengths), shift, place))
    for _, shift, place in sorted(best)[:1]:
        yield _slipped(now, shift, place - 1, place)
