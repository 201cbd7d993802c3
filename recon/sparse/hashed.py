"""`hashed`: CM section 4."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.sparse import nonzeros, sizing
from spcam.recon.sparse.blocks import Tests, index_bits
from spcam.recon.sparse.design import Spec
from spcam.recon.sparse.nonzeros import SparseVector
from spcam.recon.sparse.ranked import Ranked, widened


@dataclass(frozen=True)
class Hashed(Ranked):
    """CM Theorem 4 and Lemma 8.2: repeats of M ⊗ H ⊗ E. Randomised, for each signal.

    |x - answer|² <= (1 + ε) |x - x_k|², even if 1 / (3 log2 n) of the rows, at random, are
    corrupted. By default there are O(k log n (log k / ε + 1 / ε²)) rows. Decoding is
    linear in them.
    """

    options = ("epsilon",)

    @classmethod
    def sized(cls, spec: Spec) -> Self:
        bits = index_bits(spec.n)
        # Bit tests find an entry whose square is some five times its bucket's share of the tail.
        buckets = math.ceil(5 * spec.k / spec.epsilon)
        shared, corrupted = spec.k / buckets, 1 / (3 * bits)
        unseen = 1 - (1 - shared) * (1 - corrupted) ** (1 + bits)
        repeats = max(
            sizing.median_repeats(shared + corrupted, 2 * spec.k),
            math.ceil(math.log(sizing.RISK / spec.k) / math.log(unseen)) | 1,
        )
        if spec.paper:
            buckets = max(buckets, math.ceil(spec.k * bits / spec.epsilon**2))
            repeats = max(repeats, bits | 1)
        return widened(cls, spec, repeats, buckets)

    @cached_property
    def blocks(self) -> tuple[Tests]:
        return (Tests.with_bits(self.family, self.n),)

    def _decode(self, sketch: Array, noise: float) -> SparseVector:
        (tests,) = self.blocks
        candidates = np.unique(tests.identify(sketch)[1])
        return nonzeros.largest(candidates, tests.medians(sketch, candidates), self.k)
