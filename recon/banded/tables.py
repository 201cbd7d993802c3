"""Hash tables over one Haar subband."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of, whole
from spcam.recon.hashing import coins, shuffles, subkey
from spcam.recon.transforms import haar


@dataclass(frozen=True)
class Table:
    """Each coefficient of one band goes, with a sign, into one of `buckets` sums."""

    level: int
    band: str
    buckets: int
    key: int

    def __post_init__(self) -> None:
        one_of("band", self.band, haar.BANDS)
        whole("the number of buckets", self.buckets, 1, 2**24)

    @property
    def rows(self) -> int:
        """Frames needed. The first mixture of a table of sums is the total, which is known."""
        return self.buckets - (self.band == "sum")

    @lru_cache(maxsize=2)  # noqa: B019 (tables are small values)
    def assign(self, shape: Shape) -> tuple[Array, Array]:
        """Each coefficient's bucket (int32) and sign (int8), in row-major order.

        Every run of `buckets` coefficients is dealt out one to a bucket. So buckets are equally
        full, and a busy part of the picture is spread over all of them. Sums keep their sign,
        which leaves their frames half on.
        """
        size = haar.band_size(shape, self.level)
        bucket = shuffles(subkey(self.key, 0), self.buckets, -(-size // self.buckets)).ravel()
        negative = coins(subkey(self.key, 1), size) & (self.band != "sum")
        return bucket[:size].astype(np.int32), (1 - 2 * negative).astype(np.int8)
