"""Other options for the same readings: another delay, pairing or order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.imaging.scoring import range_z_scores
from spcam.recon.calibration.residuals import surprise
from spcam.recon.patterns import Patterns
from spcam.recon.solvers.tv import roughness

_MOST_PIXELS = 512**2
_OF_RINGING = 0.02  # nats for each value: what an incomplete picture has below zero


def no_scene(now: Calibrated) -> float:
    """A scene has edges and no negative light, no pattern passes more than all, and pairs add up
    to a constant. Frames with references need no options."""
    if len(now.timeline.groups) or now.view is None:
        return 0.0
    picture, pairs, swings = now.picture, now.timeline.pairs, now.swings
    nats = max(picture.negative - _OF_RINGING * now.view.count, 0)
    nats += max(3 * picture.margin - picture.edges, 0)
    nats += surprise(range_z_scores(now.observation, now.measured)).sum()
    sums, differences = (np.nansum((swings[pairs] + k * swings[pairs + 1]) ** 2) for k in (1, -1))
    return float(nats + len(pairs) * (2 * sums > differences))


def other_delays(now: Calibrated) -> Iterator[Proposal]:
    for shift, argument, observation in now.observation.origin.with_other_delays():
        fault = f"the readings are {abs(shift)} {'late' if shift > 0 else 'early'}"
        observation = replace(
            observation, unit=now.observation.unit, is_plain=now.observation.is_plain
        )
        yield Proposal(observation, Effect.MOVES, "delay", fault, f"they were read with {argument}")


def other_pairings(now: Calibrated) -> Iterator[Proposal]:
    for cause, arguments, observation in now.observation.origin.with_other_pairings():
        observation = replace(
            observation, unit=now.observation.unit, is_plain=now.observation.is_plain
        )
        yield Proposal(observation, Effect.ADVISES, "options", cause, f"try {arguments}", True)


def _rivals(now: Calibrated) -> Iterator[tuple[float, str, Patterns]]:
    """Those whose picture of the same values is smoother, and the nats that each saves."""
    if now.view is None or now.view.detail.size > _MOST_PIXELS or not now.observation.origin.leads:
        return
    own = roughness(now.view.detail)
    for arguments, patterns in now.patterns.rivals().items():
        view = patterns.view(now.measured)
        if view and roughness(view.detail) < 0.99 * own:
            yield now.picture.as_picture - view.nats(now.picture.least), arguments, patterns


def cleaner_order(now: Calibrated) -> float:
    return max((nats for nats, _, _ in _rivals(now)), default=0.0)


def other_orders(now: Calibrated) -> Iterator[Proposal]:
    _, arguments, patterns = max(_rivals(now), key=lambda rival: rival[0])
    observation, fault = replace(now.observation, patterns=patterns), "the picture is far cleaner"
    yield Proposal(
        observation, Effect.ADVISES, "options", f"{fault} with {arguments}", "try that", True
    )
