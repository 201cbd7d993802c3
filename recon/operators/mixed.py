"""A hash table over Haar atoms, mixed by a Hadamard matrix; and the way back to its buckets."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.hashing import coins
from spcam.recon.operators.base import Operator
from spcam.recon.transforms import haar
from spcam.recon.transforms.hadamard import Hadamard


class MixedTable(Operator):
    """Entry (r, pixel) is sign[pixel] x H[r, bucket] x flip[r], less the first `skipped` rows.

    `buckets` has one number for each Haar atom of `level`, and `negative` a bool for each pixel.
    """

    def __init__(
        self, level: int, buckets: Array, negative: Array, order: int, key: int, skipped: int = 0
    ) -> None:
        self.shape, self.rows = negative.shape, order - skipped
        self._owners = haar.paint(buckets, self.shape, level)
        self._signs, self._flips = np.where(negative, -1, 1).astype("i1"), 1 - 2 * coins(key, order)
        self._matrix, self._skipped = Hadamard.of_order(order), skipped

    def forward(self, image: Array) -> Array:
        sums = np.bincount(self._owners.ravel(), (self._signs * image).ravel(), self._matrix.order)
        return (self._flips * self._matrix.mix(sums))[self._skipped :]

    def adjoint(self, values: Array) -> Array:
        sums = self._matrix.unmix(self._flips * np.pad(values, (self._skipped, 0)))
        return self._signs * (self._matrix.order * sums)[self._owners]


def unmix(signed: Array, key: int, total: float | None = None) -> tuple[Array, Array | None]:
    """Bucket sums from the signed values of a table's frames, and which rows are missing, if any.

    If all signs are positive, row 0 is the `total` light and has no frame. A missing row counts
    as zero. Noise of variance v in the rows is v / buckets in the sums.
    """
    order = len(signed) + (total is not None)
    rows = np.where(coins(key, order)[order - len(signed) :], -signed, signed)
    if total is not None:
        rows = np.concatenate([[total], rows])
    missing = np.isnan(rows)
    return Hadamard.of_order(order).unmix(np.nan_to_num(rows)), missing if missing.any() else None
