"""What `hashed` and `count-sketch` share: signed hash tables that are wide enough for ranking."""

from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from spcam.recon.sparse import sizing
from spcam.recon.sparse.design import Design, Spec
from spcam.recon.sparse.families import Hashes


@dataclass(frozen=True)
class Ranked(Design):
    """Below ε = 0.5 the first release had too few buckets for its bound. Its sketches are known by
    their length, and keep their own sizes."""

    family: Hashes
    #: Those buckets, if they were fewer. They are no part of the matrix, or of a stored plan.
    _first_buckets: int = field(default=0, compare=False, repr=False)

    def _of_length(self, rows: int) -> Self:
        if not self._first_buckets or rows == self.rows:
            return self
        family = replace(self.family, buckets=self._first_buckets)
        first = replace(self, family=family, _first_buckets=0)
        return first if first.rows == rows else self


Kind = TypeVar("Kind", bound=Ranked)


def widened(kind: type[Kind], spec: Spec, repeats: int, buckets: int) -> Kind:
    """A design of that kind with `buckets`, or with as many more as ranking needs."""
    needed = 0 if spec.rows else sizing.buckets_for_ranking(spec.k, spec.epsilon, repeats)
    family = Hashes(repeats, max(buckets, needed), spec.key(), signed=True)
    return kind(spec.n, spec.k, family, buckets * (needed > buckets))
