"""What a repair proposes, and the usual ways to judge that."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.observation import Observation
from spcam.imaging.picture import have_edges
from spcam.recon.calibration.timeline import Role
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS

#: From the readings as they stand and as proposed to the gain in nats. It wins if that is above 0.
Judge = Callable[[Calibration, Calibration], float]
_OVERWHELMING = 10  # margins: after such a gain, the picture need gain only a little


@dataclass(frozen=True)
class Proposal:
    observation: Observation
    judge: Judge
    #: What is wrong; None if there is nothing to tell.
    fault: Finding | None = None
    #: What is done to the readings. If that is nothing, it stands even under `repair=False`.
    remedy: str = ""
    #: What the user should do.
    advice: str = ""
    #: A later proposal on the same topic, or else of the same kind, takes this one's place.
    topic: object = None

    def told(self, is_made: bool) -> Observation:
        """The observation with this repair's finding."""
        if not (fault := self.fault):
            return self.observation
        is_refused = bool(self.remedy) and not is_made
        parts = fault.message, "that was not repaired" if is_refused else self.remedy, self.advice
        words, is_warning = "; ".join(filter(None, parts)), fault.is_warning or is_refused
        told = {self.topic or fault.kind: replace(fault, message=words, is_warning=is_warning)}
        return replace(self.observation, repairs={**self.observation.repairs, **told})


def _likelier(now: Calibration, trial: Calibration) -> float:
    """The gain of the pictures or of the references, without that of the pairs' sums."""
    old, new = now.score, trial.score
    by_references = old.reference_nats - new.reference_nats
    return max(new.saving_nats - old.saving_nats, old.picture_gain(new), by_references)


def _keeps_edges(now: Calibration, trial: Calibration) -> bool:
    """Half of the edges must stay where the readings keep their frames; or where the all-on reading
    is lost, since the trial then escapes the cost of negative light. Elsewhere any will do."""
    all_on = trial.observation.series[trial.timeline.where(Role.BRIGHT)]
    is_strict = trial.observation.places is now.observation.places or np.isnan(all_on).any()
    is_scene = trial.score.saving_nats > now.score.saving_nats + now.margin or have_edges(
        *trial.pictures
    )
    return is_scene and (not is_strict or trial.edges > now.edges / 2)


def leaving_out(now: Calibration, trial: Calibration) -> float:
    """For readings that are left out or calibrated otherwise, while the rest keep their frames. The
    picture must not become less like a scene."""
    gain, saved = now.score.nats - trial.score.nats, trial.score.saving_nats - now.score.saving_nats
    is_scene = saved > -now.margin or _likelier(now, trial) > now.margin
    return gain if gain > MARGIN_NATS and is_scene else 0.0


def moving(now: Calibration, trial: Calibration) -> float:
    """For readings that go to other frames, or into each other. The references must get likelier;
    or else the picture must, and keep its light and its edges."""
    old, new, margin = now.score, trial.score, now.margin
    gain, saved = old.nats - new.nats, new.saving_nats - old.saving_nats
    by_references = old.reference_nats - new.reference_nats
    wins = (
        gain > margin
        and _likelier(now, trial) > (MARGIN_NATS if gain > _OVERWHELMING * margin else margin)
        and 4 * new.rows > old.rows
        and trial.has_light
        and (by_references > margin or (saved > -margin and _keeps_edges(now, trial)))
    )
    return gain if wins else 0.0


def filtering(now: Calibration, trial: Calibration) -> float:
    """For a detector's response. Its one or two numbers cannot explain the pairs' sums by chance,
    so an overwhelming gain in those will do too."""
    gain = leaving_out(now, trial) if trial.has_light else 0.0
    return gain if gain > _OVERWHELMING * now.margin else moving(now, trial)


def advising(now: Calibration, trial: Calibration) -> float:
    """For options that the user got wrong. The advice must lead to a scene, and is only given."""
    gain = now.score.nats - trial.score.nats
    return gain if gain > 2 * now.margin and trial.has_light and _keeps_edges(now, trial) else 0.0


def certain(now: Calibration, trial: Calibration) -> float:
    """For a fault that its own evidence settles, since the score cannot see it."""
    return np.inf
