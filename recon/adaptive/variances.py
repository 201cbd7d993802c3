"""How wrong each detail of the picture so far is likely to be.

Belief propagation has a variance for each, but refinement then mends much along edges and little
in textures. The disagreement of three refinements shows where. A network of one hidden layer
weighs that with the rest; `benchmarks/fit_constants.py variances` fits it.
"""

from functools import cache
from pathlib import Path

import numpy as np

from spcam.recon.adaptive.details import Details
from spcam.recon.arrays import Array
from spcam.recon.banded.prior import predict, stencil
from spcam.recon.denoise.groups import Groups
from spcam.recon.solvers.refine import refine
from spcam.recon.solvers.schedule import SMALL_PATCHES, Schedule, averaged
from spcam.recon.transforms import haar

WEIGHTS = Path(__file__).with_name("variances.npz")
#: Of the mean squared error: variances below this are not told apart.
FLOOR = 1e-4
_LOCAL, _GROUPED = Schedule(sweeps=6, local_steps=4), Schedule(local_steps=4, grouped_steps=10)
_CHUNK = 1 << 14  # details at a time


def _around(bands: Array) -> Array:
    return np.array(
        [stencil(np.ascontiguousarray(b, "f4"), 1 / 4, 1 / 8, 1 / 8, 1 / 16) for b in bands]
    )


def evidence(known: Details) -> tuple[dict[int, Array], Array, float]:
    """For each level the network's inputs (inputs, 3, height, width); the refined picture; and
    the mean squared error of belief propagation, which is the inputs' unit."""
    plain, error, posterior = known.descend(_LOCAL.sweeps)
    local = averaged(refine(known, plain, error, _LOCAL))
    refined, unit = averaged(refine(known, plain, error, _GROUPED)), error**2 + 1e-14
    shrunk = Groups(refined, 2, SMALL_PATCHES).shrink(refined, 10 * unit)
    pyramids = [
        haar.analyse(x.astype(np.float32), known.top) for x in (refined, plain, local, shrunk)
    ]
    inputs = {}
    for level, variance in posterior.items():
        own, *others = (pyramid[level - 1] for pyramid in pyramids)
        smooth, expected = predict(own[0], known.shape, level)
        powers = [variance, _around(variance), np.array(expected), np.array(known.noise_variance)]
        for other in (*others, smooth):
            near = _around(squared := (own[1:] - other[1:]) ** 2)
            powers += [squared, near, _around(near.mean(axis=0)[None])]
        share, diagonal = known.unmeasured(level)[0], np.reshape([0, 0, 1], (3, 1, 1))
        parts = [np.log(power / unit + FLOOR) / 4 for power in powers]
        parts += [np.log(share + 1e-3) / 4, share, _around(share), level == 1, level == 2, diagonal]
        inputs[level] = np.array(np.broadcast_arrays(*parts), np.float32)
    return inputs, refined, unit


def log_deviation(inputs: Array, weights: dict[str, Array]) -> Array:
    """The network, on rows of inputs."""
    hidden = np.maximum(inputs @ weights["hidden"] + weights["hidden_bias"], 0)
    return hidden @ weights["output"] + inputs @ weights["direct"] + weights["bias"]


@cache
def _weights() -> dict[str, Array]:
    with np.load(WEIGHTS) as stored:
        return dict(stored)


def variances(known: Details) -> dict[int, Array]:
    """For each level, (3, places). All are above 0."""
    inputs, _, unit = evidence(known)
    found = {}
    for level, planes in inputs.items():
        rows = planes.reshape(len(planes), -1).T
        chunks = np.split(rows, range(_CHUNK, len(rows), _CHUNK))
        logs = np.concatenate([log_deviation(chunk, _weights()) for chunk in chunks])
        variance = unit * np.exp(2 * logs.astype(np.float64).clip(-15, 15))
        found[level] = np.minimum(variance, known.unmeasured(level)[1].ravel()).reshape(3, -1)
    return found
