"""Walsh patterns in rounds, each of which is chosen from the readings of those before it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spcam.plans.designs.base import Request
from spcam.plans.designs.hadamard import WalshRows
from spcam.recon import walsh
from spcam.recon.arrays import Array
from spcam.recon.hashing import coins, shuffles, subkey

#: By the size of an exposure group.
SHOWN_AS = {1: "singly and in pairs", 2: "in pairs", 4: "as + - - +"}


@dataclass(frozen=True, eq=False)
class Round:
    size: int
    #: Of references. The last stands at the round's end.
    groups: int
    #: The patterns' places in the order "strength", and the frames that each gets.
    ranks: Array
    frames: Array

    @classmethod
    def unpacked(cls, numbers: Array, pixels: int, most_frames: int) -> Self:
        size, groups = numbers[:2].tolist()
        ranks, frames = numbers[2:].astype(np.int64).reshape(2, -1)
        is_sound = size in SHOWN_AS and 0 < ranks.min() <= ranks.max() < pixels
        if not (is_sound and frames.min() > 0 and frames.sum() + groups <= most_frames):
            raise ValueError("no round of this plan")
        return cls(size, groups, ranks, frames)

    def packed(self) -> list[int]:
        return [self.size, self.groups, *self.ranks.tolist(), *self.frames.tolist()]


@dataclass(frozen=True)
class WalshRounds(WalshRows):
    rounds: tuple[Round, ...]
    key: int
    #: So many of the strongest patterns, from all-on, are the first rows in any case.
    least: int

    @classmethod
    def resolve(cls, request: Request) -> Self:
        return cls(request.shape, (), request.key, 1)

    @cached_property
    def ranks(self) -> Array:
        """Of each row. A round's new patterns follow the earlier ones."""
        every = np.concatenate([np.arange(self.least), *(each.ranks for each in self.rounds)])
        return every[np.sort(np.unique(every, return_index=True)[1])]

    @property
    def rows(self) -> int:
        return len(self.ranks)

    @cached_property
    def patterns(self) -> Array:
        return walsh.ordered_patterns(self.shape, "strength")[self.ranks]

    def shuffled(self, number: int) -> tuple[Array, Array, Array]:
        """Of one round: the role and the row of each frame, and the first frame of each exposure
        group. A single frame has a random sign."""
        own, key, by_rank = self.rounds[number], subkey(self.key, 2 + number), self.ranks.argsort()
        rows = by_rank[np.searchsorted(self.ranks[by_rank], own.ranks)]
        fours = own.frames // 4 * (own.size == 4)
        counts = np.concatenate([fours, own.frames // 2 - 2 * fours, own.frames % 2])
        order = shuffles(subkey(key, 0), int(counts.sum()))[0]
        sizes = np.repeat([4, 2, 1], len(rows)).repeat(counts)[order]
        firsts = np.cumsum(sizes) - sizes
        roles = np.ones(sizes.sum(), np.int8)
        roles[firsts] = coins(subkey(key, 1), len(order)) & (sizes == 1)
        roles[firsts[sizes == 4] + 3] = 0
        return roles, np.tile(rows, 3).repeat(counts)[order].repeat(sizes), firsts
