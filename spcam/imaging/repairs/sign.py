"""Light is positive. Inverted mirrors and an inverting amplifier give the same readings."""

from collections.abc import Iterator
from dataclasses import replace

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.imaging.scoring import sign_nats


def negative(now: Calibrated) -> float:
    return sign_nats(now.observation, now.measured)


def turned(now: Calibrated) -> Iterator[Proposal]:
    was_told = bool(now.observation.origin.inverted)
    fault, remedy = "the mirrors or the amplifier are inverted", "the picture's sign was turned"
    if was_told:
        fault, remedy = (
            "all-off reads less than the lit frames, so nothing is inverted",
            "give `invert=False`",
        )
    observation = replace(now.observation, stream=-now.observation.stream)
    yield Proposal(observation, Effect.LEAVES_OUT, "inverted", fault, remedy, was_told)
