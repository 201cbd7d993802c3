"""What a repair proposes."""

from dataclasses import dataclass
from enum import Enum, auto

from spcam.imaging.observation import Observation
from spcam.recon.findings import Finding


class Effect(Enum):
    #: Readings go to other frames, or into each other.
    MOVES = auto()
    #: Readings are left out, or calibrated in another way, but the rest keep their frames.
    LEAVES_OUT = auto()
    #: The user's options are wrong. That is said, but they stand.
    ADVISES = auto()


@dataclass(frozen=True)
class Proposal:
    observation: Observation
    effect: Effect
    kind: str
    #: What is wrong, and what is done about it or should be.
    fault: str
    remedy: str
    is_warning: bool = False
    frames: tuple[int, ...] = ()
    #: A later proposal on the same topic, or else of the same kind, takes this one's place.
    topic: object = None

    def finding(self, is_made: bool) -> Finding:
        if is_made or self.effect is Effect.ADVISES:
            return Finding(self.kind, f"{self.fault}; {self.remedy}", self.is_warning, self.frames)
        return Finding(self.kind, f"{self.fault}; that was not repaired", True, self.frames)
