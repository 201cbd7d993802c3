"""Light is positive. Inverted mirrors and an inverting amplifier give the same readings."""

from collections.abc import Iterator
from dataclasses import replace

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, leaving_out
from spcam.imaging.score import negative_total_nats
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS


def turned(now: Calibration) -> Iterator[Proposal]:
    own, origin = now.observation, now.observation.origin
    if origin.sign_advice is not None or negative_total_nats(own, now.pictures) <= MARGIN_NATS:
        return
    fault, advice = "the mirrors or the amplifier are inverted", ""
    if origin.is_inverted:
        fault = "all-off reads less than the lit frames, so nothing is inverted"
        advice = "give `invert=False`"
    finding, other = (
        Finding("inverted", fault, origin.is_inverted),
        replace(own, weights=-own.weights),
    )
    yield Proposal(other, leaving_out, finding, "the picture's sign was turned", advice)
