"""Apply a bench model to later readings, for which only the level of the light is fitted again."""

from dataclasses import replace

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.applying import apply_model
from spcam.recon.calibration.fitting import frame_edges, level_samples
from spcam.recon.calibration.level import Kind
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import INSTANT, BenchModel
from spcam.recon.calibration.timeline import Timeline

_FRAMES_A_KNOT, _MOST_KNOTS, _FREEDOM, _LARGEST = 256, 6, 6, 1.5


def renewed(
    model: BenchModel,
    timeline: Timeline,
    readings: Array,
    balanced: Array,
    edges: Array,
    lit_edges: Array,
    chequer: Array,
) -> Measurements:
    """The level is a broken line in time, and is not divided out. `edges` are the rows' shares, and
    `lit_edges` the same with each border counted by its light."""
    readings = model.response.undone(readings)
    count, passed = len(timeline), np.ones(len(timeline))
    if model.passes:
        plain, lit = (frame_edges(timeline, each, chequer) for each in (edges, lit_edges))
        passed = model.passes(plain) - (lit - plain) @ [model.loss.down, model.loss.across] / 2
    dark, variance = np.full(count, model.dark[-1]), np.nan_to_num(model.noise.variance)
    samples = level_samples(timeline, (readings - dark) / passed, balanced, variance)
    level, scatter, half = dark, np.zeros(count), np.zeros(count)
    if len(samples.values) > 2 * _MOST_KNOTS:
        unit = float(np.median(np.abs(samples.values))) or 1.0
        samples = replace(
            samples, values=samples.values / unit, least_variances=samples.least_variances / unit**2
        )
        knots = np.linspace(0, count, np.clip(count // _FRAMES_A_KNOT + 1, 2, _MOST_KNOTS))
        hats = np.maximum(1 - np.abs(np.arange(count)[:, None] - knots) / knots[1], 0)
        terms, residuals = hats[samples.frames], samples.values - np.median(samples.values)
        for _ in range(2):
            variances = samples.variances(residuals)
            # A chequerboard's loss depends most on the scene, which may have changed.
            variances[samples.kinds == Kind.REFERENCE.value] = np.median(variances)
            weights = 1 / np.maximum(
                variances, (_FREEDOM * variances + residuals**2) / (_FREEDOM + 1)
            )
            heights = np.linalg.lstsq(terms.T * weights @ terms, weights * samples.values @ terms)[
                0
            ]
            residuals = samples.values - terms @ heights
        half, scatter[samples.frames] = unit * hats @ heights, unit * np.sqrt(variances)
        level = dark + half * passed
    # No frame has more than all the light.
    limit = _LARGEST * np.abs(half) + 6 * variance**0.5
    readings = np.where(np.abs(readings - level) > limit, np.nan, readings)
    noise = model.noise if np.isfinite(model.noise.variance) else replace(model.noise, variance=0.0)
    ones, total = np.ones(count), float(2 * half.mean())
    now = replace(
        model,
        response=INSTANT,
        dark=dark,
        lamp=ones,
        level=level,
        scatter=scatter,
        total=total,
        noise=noise,
        noise_profile=ones,
    )
    return apply_model(now, timeline, readings)
