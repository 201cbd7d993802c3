"""Decode a `banded` sketch from coarse to fine.

Each level's picture predicts the next level's details, and says where they are likely to be
large. Message passing then finds what the prediction missed.
"""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.banded.passing import Beliefs
from spcam.recon.banded.prior import adapt, predict, stencil
from spcam.recon.banded.sketch import BandSketch, Sketch
from spcam.recon.constants import PRIOR
from spcam.recon.transforms import haar

_POINT_SWEEPS = 12  # times more sweeps for bright points, whose variances start with no clue


def _start(band: BandSketch, predicted: Array, scales: Array) -> Beliefs:
    """Also moves `scales` towards the size that the buckets show the details to have."""
    unexplained = band.sums - band.add_up(predicted)
    weight = 1 / (band.noise + np.maximum(band.loads, 1) * float(scales.mean()))
    signal = max((unexplained**2 - band.noise) @ weight**2, 0.1 * band.noise @ weight**2)
    ratio = float(signal / (band.loads @ weight**2) / scales.mean())
    scales *= max(ratio**PRIOR.trust, ratio / 2, 1e-6)
    return Beliefs(band, unexplained, scales)


def _decode_level(sketch: Sketch, level: int, sums: Array, sweeps: int) -> tuple[Array, float]:
    bands, variances = predict(sums, sketch.shape, level)
    predicted = dict(zip(haar.DETAILS, bands[1:], strict=True))
    start = dict(zip(haar.DETAILS, variances, strict=True))
    beliefs = {
        name: _start(sketch.bands[level, name], predicted[name], start[name])
        for name in haar.DETAILS
        if (level, name) in sketch.bands
    }
    energy = dict(start)
    for sweep in range(sweeps):
        for name, belief in beliefs.items():
            belief.sweep(adapt(name, start[name], energy) if sweep else start[name])
            energy[name] = belief.mean**2 + belief.variance
    for name, belief in beliefs.items():
        predicted[name] += belief.mean
    squared_error = sum(
        float((beliefs[n].variance if n in beliefs else start[n]).sum()) for n in start
    )
    return haar.merge(bands, haar.band_shape(sketch.shape, level - 1)), squared_error


def _decode_points(sketch: Sketch, sweeps: int) -> tuple[Array, float]:
    """Tables over the pixels: a few bright points on an even ground."""
    band = sketch.bands[0, "sum"]
    ground = np.full(sketch.shape, np.quantile(band.sums / np.maximum(band.loads, 1), 0.25))
    scales = np.ones(sketch.shape, np.float32)
    belief = _start(band, ground, scales)
    for _ in range(sweeps):
        belief.sweep(scales)
        scales = stencil(belief.mean**2 + belief.variance, 0.9, 0.01, 0.01, 0.002)
    return ground + belief.mean, float(np.sqrt(belief.variance.mean()))


def decode(sketch: Sketch, sweeps: int) -> tuple[Array, float]:
    """The picture, and the root-mean-square error that the decoder expects it to have."""
    if not sketch.apart:
        return _decode_points(sketch, _POINT_SWEEPS * sweeps)
    sums = sketch.coarse().astype(np.float32)
    gaps = float(sketch.bands[sketch.top, "sum"].noise.mean()) - sketch.noise_variance
    squared_error = max(gaps, 0.0) * sums.size
    for level in range(sketch.top, 0, -1):
        sums, more = _decode_level(sketch, level, sums, sweeps)
        squared_error += more
    return sums, float(np.sqrt(squared_error / sums.size))
