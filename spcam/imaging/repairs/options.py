"""Other options for the same readings: another delay, pairing or order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, advising, moving
from spcam.imaging.score import range_z_scores
from spcam.recon.calibration.residuals import surprise
from spcam.recon.findings import Finding, note
from spcam.recon.likelihood import MARGIN_NATS
from spcam.recon.solvers.tv import roughness

_DELAYS = (0, 1, -1, 2, -2, 3, -3, 4)
_MOST_PIXELS = 512**2  # other orders of a larger picture take too long to try
_RINGING_NATS = 0.02  # for each row: the negative light that any incomplete picture has


def shows_no_scene(now: Calibration) -> bool:
    """A scene has edges and no negative light, no pattern passes more than all the light, and pairs
    add up to a constant. Frames with references need no options."""
    count = sum(each.count for each in now.pictures)
    if len(now.timeline.groups) or not count or not now.has_light:
        return False
    pairs, residuals = now.timeline.pairs, now.residuals
    negative = (
        0 if now.observation.origin.axes.is_complex else sum(x.negative for x in now.pictures)
    )
    nats = max(negative - _RINGING_NATS * count, 0) + max(3 * now.margin - now.edges, 0)
    nats += surprise(range_z_scores(now.observation, now.pictures)).sum()
    first, second = residuals[pairs], residuals[pairs + 1]
    are_unsteady = 2 * np.nansum((first + second) ** 2) > np.nansum((first - second) ** 2)
    return bool(nats + len(pairs) * are_unsteady > MARGIN_NATS)


def other_delays(now: Calibration) -> Iterator[Proposal]:
    own, origin = now.observation, now.observation.origin
    if not (origin.may_be_delayed and shows_no_scene(now)):
        return
    for delay in (each for each in _DELAYS if each != own.delay):
        other = own.read_as(origin.observe(own.window, delay))
        fault = note("delay", f"the readings are {abs(delay)} {'late' if delay > 0 else 'early'}")
        remedy, advice = "they were realigned", origin.delay_advice(delay)
        yield Proposal(other, moving, fault if delay else None, remedy, advice)


def other_pairings(now: Calibration) -> Iterator[Proposal]:
    own = now.observation
    if own.tries_options and shows_no_scene(now):
        for cause, arguments, other in own.origin.with_other_pairings(own.window):
            yield Proposal(
                own.read_as(other), advising, Finding("options", cause), "", f"try {arguments}"
            )


def other_orders(now: Calibration) -> Iterator[Proposal]:
    """The order in which the same values give the likeliest picture, if that is smoother too."""
    own, picture = now.observation, now.pictures[0]
    are_alike = all(each is picture.patterns for each in own.patterns.sets)
    if not (own.tries_options and are_alike and (rivals := picture.patterns.rivals())):
        return
    if picture.view is None or picture.view.detail.size > _MOST_PIXELS:
        return
    limit, lengths = 0.99 * roughness(picture.view.detail), {}
    for arguments, patterns in rivals.items():
        if (view := patterns.view(picture.measured)) and roughness(view.detail) < limit:
            lengths[arguments] = view.nats(picture.least)
    if lengths and min(lengths.values()) < picture.as_picture - MARGIN_NATS:
        best = min(lengths, key=lengths.__getitem__)
        sets = replace(own.patterns, sets=(rivals[best],) * len(now.pictures))
        fault = Finding("options", f"the picture is far cleaner with {best}")
        yield Proposal(replace(own, patterns=sets), advising, fault, advice="try that")
