"""The one loop: fit the bench model; if it fails, try each repair; keep what scores best."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from spcam.errors import InputError
from spcam.imaging.calibrating import Calibrated, calibrated
from spcam.imaging.repairs import REPAIRS
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.calibration.timeline import Role
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS

#: The kinds of finding in which readings belong to other frames.
OUT_OF_ORDER = ("delay", "slip")
_MOST_REPAIRS = 10
_LIGHT_Z_SCORE = 3
_OVERWHELMING = 10  # margins


def _has_light(trial: Calibrated) -> bool:
    return not abs(trial.measured.total) <= _LIGHT_Z_SCORE * trial.measured.noise


def _keeps_edges(now: Calibrated, trial: Calibrated) -> bool:
    """Half of them, where the readings stay in their frames; or where all-on's is lost, since the
    trial then escapes the cost of negative light. Elsewhere any will do."""
    all_on = trial.observation.series[trial.timeline.where(Role.BRIGHT)]
    is_strict = trial.observation.places is now.observation.places or np.isnan(all_on).any()
    return trial.picture.has_edges and (
        not is_strict or trial.picture.edges > now.picture.edges / 2
    )


def _gain(now: Calibrated, trial: Calibrated, effect: Effect) -> float:
    """In nats; 0 unless the trial wins by a wide margin, and not by the pairs' sums alone.

    To leave readings out, it must not make the picture less like a scene. To move them, it must
    make the references likelier, or else the picture, and keep that picture's light and edges.
    Advice must lead to a scene.
    """
    old, new, margin = now.score, trial.score, now.picture.margin
    gain, saved = old.nats - new.nats, new.saving_nats - old.saving_nats
    each_row = old.picture_nats / max(old.rows, 1) - new.picture_nats / max(new.rows, 1)
    by_references = old.reference_nats - new.reference_nats
    likelier = max(saved, each_row * min(old.rows, new.rows), by_references)
    if effect is Effect.LEAVES_OUT:
        wins = gain > MARGIN_NATS and (saved > -margin or likelier > margin)
    elif effect is Effect.ADVISES:
        wins = gain > 2 * margin and _has_light(trial) and _keeps_edges(now, trial)
    else:
        wins = (
            gain > margin
            and likelier > (MARGIN_NATS if gain > _OVERWHELMING * margin else margin)
            and 4 * new.rows > old.rows
            and _has_light(trial)
            and (by_references > margin or (saved > -margin and _keeps_edges(now, trial)))
        )
    return gain if wins else 0.0


def _trials(now: Calibrated) -> Iterator[tuple[float, Proposal, Calibrated]]:
    for repair in REPAIRS:
        for proposal in repair.proposals(now) if repair.suspicion(now) > MARGIN_NATS else ():
            with suppress(InputError):  # it may leave no references
                trial = calibrated(proposal.observation)
                if gain := _gain(now, trial, proposal.effect):
                    yield gain, proposal, trial


def repaired(now: Calibrated, is_meant: bool = True) -> tuple[Calibrated, list[Finding]]:
    """The readings as repaired, and what was found. Unless that `is_meant` to be used, each repair
    is told as a warning that it was not made."""
    made: dict[object, Proposal] = {}
    for _ in range(_MOST_REPAIRS):
        if (best := max(_trials(now), key=lambda each: each[0], default=None)) is None:
            break
        _, proposal, trial = best
        made[proposal.topic or proposal.kind] = proposal
        if proposal.effect is Effect.ADVISES:
            break
        now = trial
    findings = [each.finding(is_meant) for each in made.values()]
    left = [finding for each in REPAIRS for finding in each.unrepaired(now)]
    # A count of readings that is off is explained by a delay or a slip.
    is_realigned = any(each.kind in OUT_OF_ORDER for each in findings)
    earlier = [
        each for each in now.observation.findings if not (is_realigned and each.kind == "slip")
    ]

    return now, [*earlier, *findings, *left]
