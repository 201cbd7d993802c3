"""Solve the bench model for the signed values."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.residuals import pair_tolerances
from spcam.recon.calibration.robust import ranked
from spcam.recon.calibration.timeline import Timeline

_DOUBTFUL_Z_SCORE = 3


def _doubts(model: BenchModel, timeline: Timeline, swings: Array) -> Array:
    """What a pair's wrong sum adds to the variance of its readings, over the noise's."""
    pairs, doubts = timeline.pairs, np.zeros(len(swings))
    means, tolerances = (
        (swings[pairs] + swings[pairs + 1]) / 2,
        pair_tolerances(model, pairs, swings),
    )
    excess = np.maximum(means**2 - (_DOUBTFUL_Z_SCORE * tolerances) ** 2, 0)
    variances = np.fmax(model.noise.variance, 1e-2 * tolerances**2) + 1e-300
    doubts[pairs] = doubts[pairs + 1] = np.nan_to_num(2 * excess / variances)
    return doubts


def apply_model(model: BenchModel, timeline: Timeline, readings: Array) -> Measurements:
    """Each row is the mean of its readings, weighted by their inverse variances."""
    swings = model.swings(timeline, readings)
    weights = model.lamp**2 / (model.noise_profile + _doubts(model, timeline, swings))
    weights[np.isnan(swings)] = 0

    def row_means(values: Array, weights: Array) -> tuple[Array, Array]:
        sums = timeline.row_sums(weights)
        sums[sums == 0] = np.nan
        return timeline.row_sums(weights * values / model.lamp) / sums, sums

    signed, precisions = row_means(2 * timeline.signs * swings, weights)
    typical = float(np.nan_to_num(ranked(precisions), nan=1))
    noise = model.noise
    return Measurements(
        signed=signed,
        lit=row_means(swings, weights * (timeline.signs > 0))[0] + model.total / 2,
        total=model.total,
        noise=noise.variance**0.5,
        dark_noise=(noise.variance * (1 - noise.shot)) ** 0.5,
        repeats=typical,
        spread=np.nan_to_num(typical / precisions, nan=1),
        caution=noise.caution,
        blur=model.loss,
    )
