"""Carry a bench model over to later readings, for which only the level of the light is fitted."""

from dataclasses import replace

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.level import Kind, Samples, discounted
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.model_fit import Shown, frame_edges, level_samples
from spcam.recon.calibration.timeline import Timeline

_KNOT_FRAMES = 256  # frames between the knots of the level, which follows the scene's brightness


def _broken_line(samples: Samples, length: int) -> tuple[Array, Array]:
    """The level at each reading, and the scatter of each sample about it."""
    knots = np.linspace(0, length, max(length // _KNOT_FRAMES + 1, 2))
    hats = np.maximum(1 - np.abs(np.arange(length)[:, None] - knots) / knots[1], 0)
    terms, misfits = hats[samples.frames], samples.values - np.median(samples.values)
    for _ in range(2):
        variances = samples.variances(misfits)
        # A chequerboard's loss depends most on the scene, which may have changed.
        variances[samples.kinds == Kind.REFERENCE.value] = np.median(variances)
        weighted = terms.T / discounted(variances, misfits)
        heights = np.linalg.lstsq(weighted @ terms, weighted @ samples.values)[0]
        misfits = samples.values - terms @ heights
    return hats @ heights, np.sqrt(variances)


def with_new_level(
    model: BenchModel, timeline: Timeline, readings: Array, shown: Shown
) -> BenchModel:
    """The model of one later picture. The level's changes are the scene's, so the lamp is 1."""
    ones = np.ones(len(timeline))
    dark, passed, variance = model.dark[-1] * ones, ones, np.nan_to_num(model.noise.variance)
    if model.passes:
        edges = frame_edges(timeline, shown.edges(), shown.chequer)
        by_light = edges[:, 2:] @ [model.loss.down, model.loss.across] if edges[:, 2:].size else 0
        passed = model.passes(edges[:, :2]) - by_light / 2
    light = (model.response.undone(readings) - dark) / passed
    samples = level_samples(timeline, light, shown.balanced, variance)
    half, scatter = 0 * ones, 0 * ones
    if len(samples.values) > 2:
        unit = float(np.median(np.abs(samples.values))) or 1.0
        level, deviations = _broken_line(samples.in_units_of(unit), len(timeline))
        half, scatter[samples.frames] = unit * level, unit * deviations
    return replace(
        model,
        dark=dark,
        lamp=ones,
        level=dark + half * passed,
        scatter=scatter,
        totals=np.array([2 * half.mean()]),
        noise=replace(model.noise, variance=float(variance)),
        noise_profile=ones,
        passed=passed,
    )
