"""`count-sketch`: CM Theorem 5."""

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

_CORRUPTED = 0.1


@dataclass(frozen=True)
class CountSketch(Ranked):
    """CM Theorem 5 and Lemma 8.1: repeats of M ⊗ E, with no bit tests. Randomised.

    |x - answer|² <= (1 + ε) |x - x_k|², even if a tenth of the rows, at random, are corrupted.
    By default there are O(k (log n / ε + 1 / ε²)) rows. Decoding estimates all n entries:
    O(n log n).
    """

    options = ("epsilon", "rows")
    longest = 2**26

    @classmethod
    def sized(cls, spec: Spec) -> Self:
        buckets = math.ceil(4 * spec.k / spec.epsilon ** (2 if spec.paper else 1))
        repeats = sizing.median_repeats(spec.k / buckets + _CORRUPTED, spec.n)
        if spec.paper:
            repeats = max(repeats, 3 * index_bits(spec.n) | 1)
        if spec.rows:
            repeats = min(repeats, max(spec.rows // buckets, 5), spec.rows)
            repeats -= 1 - repeats % 2
            buckets = spec.rows // repeats
        return widened(cls, spec, repeats, buckets)

    @cached_property
    def blocks(self) -> tuple[Tests]:
        return (Tests(self.family, self.n),)

    def _decode(self, sketch: Array, noise: float) -> SparseVector:
        everything = np.arange(self.n)
        return nonzeros.largest(everything, self.blocks[0].medians(sketch, everything), self.k)
