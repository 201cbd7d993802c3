"""Solve the bench model for the signed values."""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.residuals import pair_tolerances
from spcam.recon.calibration.robust import ranked
from spcam.recon.calibration.timeline import Timeline

_DOUBTFUL_Z_SCORE = 3  # a pair whose sum is farther off gets less weight


def _doubts(model: BenchModel, timeline: Timeline, residuals: Array) -> Array:
    """What a pair's wrong sum adds to the variance of its readings, over the noise's."""
    pairs, doubts = timeline.pairs, np.zeros(len(residuals))
    means, tolerances = (
        (residuals[pairs] + residuals[pairs + 1]) / 2,
        pair_tolerances(model, pairs, residuals),
    )
    excess = np.maximum(means**2 - (_DOUBTFUL_Z_SCORE * tolerances) ** 2, 0)
    variances = np.fmax(model.noise.variance, 1e-2 * tolerances**2) + 1e-300
    doubts[pairs] = doubts[pairs + 1] = np.nan_to_num(2 * excess / variances)
    return doubts


def apply_model(model: BenchModel, timeline: Timeline, readings: Array) -> Measurements:
    """Each row is the mean of its readings, weighted by their inverse variances."""
    residuals = model.residuals(timeline, readings)
    weights = model.lamp**2 / (model.noise_profile + _doubts(model, timeline, residuals))
    weights[np.isnan(residuals)] = 0

    def row_means(values: Array, weights: Array) -> tuple[Array, Array]:
        sums = timeline.row_sums(weights)
        sums[sums == 0] = np.nan
        return timeline.row_sums(weights * values / model.lamp) / sums, sums

    signed, precisions = row_means(2 * timeline.signs * residuals, weights)
    typical = float(np.nan_to_num(ranked(precisions), nan=1))
    noise, half_on = model.noise, model.lamp * model.totals[timeline.pictures] / 2
    return Measurements(
        signed=signed,
        lit=row_means(residuals + half_on, weights * (timeline.signs > 0))[0],
        total=model.total,
        noise=noise.variance**0.5,
        dark_noise=(noise.variance * (1 - noise.shot)) ** 0.5,
        repeats=typical,
        spread=np.nan_to_num(typical / precisions, nan=1),
        caution=noise.caution,
        blur=model.loss,
    )
