"""A plan's frames in the order shown: a design's rows, their complements and the references."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spcam.hardware.frames import pack
from spcam.plans.designs.base import CameraDesign
from spcam.plans.schedule import References, reference_frame
from spcam.recon.arrays import Array
from spcam.recon.calibration.timeline import Role, Timeline

_DIGEST_SPREAD = 64


@dataclass(frozen=True)
class FrameSequence:
    design: CameraDesign
    references: References
    pairs: bool
    #: The frames that the plan's ratio allows, or 0.
    budget: int

    @cached_property
    def timeline(self) -> Timeline:
        return self.design.timeline(self.references, self.pairs)

    @property
    def count(self) -> int:
        return self.design.frame_count(self.references, self.pairs)

    @property
    def is_capped(self) -> bool:
        """Whether the ratio is a ceiling here: the plan has one, and is not complete."""
        return self.count <= self.budget

    @property
    def decided(self) -> int:
        """How many frames are known. The others depend on readings that are still to come."""
        if self.design.decided_rows == self.design.rows:
            return self.count
        return self.timeline.first_frames([self.design.decided_rows])[0]

    def restart(self, taken: int) -> int:
        """Where to go on after `taken` frames, so that no pair or group of references is split."""
        firsts = np.flatnonzero(np.isin(self.timeline.roles[: taken + 1], [Role.ROW, Role.DARK]))
        start = int(firsts[-1]) if len(firsts) else 0
        return start if start > len(self.references.group) else 0

    def with_choices(self, choices: tuple[Array, ...]) -> Self:
        """The last answer is kept, with all that it has worked out."""
        last, sequence = self._chosen[0]
        if len(last) != len(choices) or not all(map(np.array_equal, last, choices)):
            design = self.design.with_choices(choices)
            sequence = self if design is self.design else replace(self, design=design)
            self._chosen[0] = tuple(np.copy(each) for each in choices), sequence
        return sequence

    @cached_property
    def _chosen(self) -> list[tuple[tuple[Array, ...], Self]]:
        return [((), self)]

    @cached_property
    def _reference_frames(self) -> dict[Role, Array]:
        roles = [role for role in Role if role >= Role.DARK]
        return {role: pack(reference_frame(role, self.design.shape)) for role in roles}

    def frames(self, start: int, stop: int | None) -> Array:
        """A slice of the frames, packed."""
        roles, rows = self.timeline.roles[start:stop], self.timeline.rows[start:stop]
        if len(roles) and not roles.any():  # rows only, which need no copying
            return self.design.frames_at(rows)
        all_on = self._reference_frames[Role.BRIGHT]
        frames, measuring = np.empty((len(roles), *all_on.shape), np.uint8), roles < Role.DARK
        if measuring.any():
            frames[measuring] = self.design.frames_at(rows[measuring])
        for role in map(Role, np.unique(roles[roles != Role.ROW])):
            if role == Role.COMPLEMENT:
                frames[roles == role] ^= all_on
            else:
                frames[roles == role] = self._reference_frames[role]
        return frames

    def digest(self) -> str:
        """See `Plan.digest`."""
        height, width = self.design.shape
        digest = hashlib.sha256(f"{self.count},{height},{width}".encode())
        digest.update(self.timeline.roles.tobytes())
        marks = self.design.landmarks()
        spread = np.arange(_DIGEST_SPREAD + 1) * (self.count - 1) // _DIGEST_SPREAD
        sample = np.union1d(spread, self.timeline.where(Role.ROW)[marks[marks >= 0]])
        for index in sample[sample < self.decided].tolist():
            digest.update(self.frames(index, index + 1).tobytes())
        return digest.hexdigest()

    def typical_frames(self) -> list[int]:
        """The numbers of four frames to show a person, from early to late."""
        rows = self.timeline.measuring[self.timeline.measuring < self.decided]
        rows = rows if len(rows) else np.arange(self.count)
        return [int(rows[int(share * len(rows))]) for share in (0.01, 0.35, 0.6, 0.95)]
