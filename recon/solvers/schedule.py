"""How many steps each solver takes, and the loop that takes them."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.denoise.groups import Grouping

DENSE_PATCHES = Grouping(side=4, stride=2, reach=8, members=16)
SMALL_PATCHES = Grouping(side=4, stride=4, reach=8, members=20)
MEDIUM_PATCHES = Grouping(side=5, stride=5, reach=8, members=20)
LARGE_PATCHES = Grouping(side=6, stride=6, reach=10, members=20)
#: Steps between two searches for similar patches.
REGROUP = 2
_SMALL, _MINOR = 64 * 64, 0.3


@dataclass(frozen=True)
class Schedule:
    #: Of belief propagation, and how often its picture is searched for outliers.
    sweeps: int = 0
    screenings: int = 0
    tv_steps: int = 0
    #: Of refinement: with the local denoiser, and then with each of the groupings.
    local_steps: int = 0
    grouped_steps: int = 0
    groupings: tuple[Grouping, ...] = (SMALL_PATCHES,)
    #: With the denoiser of several scales, or a user's.
    plug_in_steps: int = 0
    #: Of the learned iteration; and how many of the last are averaged.
    network_steps: int = 0
    network_averaged: int = 1

    @property
    def refinement_averaged(self) -> int:
        """Several groupings are averaged over their last turns."""
        return 1 + 2 * REGROUP * (len(self.groupings) - 1)

    def for_picture(
        self, pixels: int, groupings: tuple[Grouping, ...], network_share: float
    ) -> Self:
        """A small picture has time for more steps, overlapping patches and all eight mirror images.
        In a large one, a network with a small share of the answer takes fewer steps."""
        if not self.grouped_steps:
            return self
        if pixels > _SMALL and network_share < _MINOR:
            return replace(self, groupings=groupings, network_steps=5, network_averaged=3)
        if pixels > _SMALL:
            return replace(self, groupings=groupings)
        return replace(
            self,
            grouped_steps=2 * self.grouped_steps,
            groupings=(DENSE_PATCHES,),
            network_steps=16,
            network_averaged=8,
        )


SCHEDULES = {
    "preview": Schedule(2, 0, 20, local_steps=2, plug_in_steps=4, network_steps=2),
    "fast": Schedule(4, 0, 60, local_steps=6, plug_in_steps=10, network_steps=3),
    "best": Schedule(
        6, 2, 200, 8, grouped_steps=16, plug_in_steps=24, network_steps=10, network_averaged=5
    ),
}


def averaged(
    iterates: Iterable[Array], count: int = 1, each_step: Callable[[], None] = lambda: None
) -> Array:
    """Run a solver, and give the mean of its last so many pictures."""
    last: deque[Array] = deque(maxlen=count)
    for image in iterates:
        last.append(image)
        each_step()
    return np.mean(last, axis=0) if count > 1 else last[0]
