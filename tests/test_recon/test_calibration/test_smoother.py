import numpy as np
import pytest

from spcam.recon.calibration.smoother import MISFIT, SIGNAL, WALK, WHITE, smoothed
from spcam.recon.calibration.spectrum import MEMORIES, Line, Spectrum


def test_scores_and_informations_are_those_of_the_plain_gaussian(random):
    count, spectrum = 40, Spectrum(1, 0, 0, (0.5, 0.2, 0.3, 0.1), (Line(0.13, 2.0, 0.0),))
    is_first, signs = random.random(count) < 0.6, random.choice([-1.0, 1], count)
    is_first[0], gains, times = True, random.uniform(0.7, 1, count), np.arange(count)
    variances, values = random.uniform(0.1, 2, (4, count)), random.normal(size=count)
    variances[[SIGNAL, MISFIT]] *= is_first
    values[[7, 20]] = np.nan
    showings, lags = np.cumsum(is_first), np.abs(times[:, None] - times)
    since = times[:, None] >= times
    within = since & (showings[:, None] == showings)
    kicks = {
        SIGNAL: signs[:, None] * within,
        MISFIT: 1.0 * within,
        WALK: gains[:, None] * since,
        WHITE: np.eye(count),
    }
    lamp = sum(v * np.exp(-lags / m) for v, m in zip(spectrum.wander, MEMORIES, strict=True))
    covariance = np.outer(gains, gains) * (lamp + 4 * np.cos(2 * np.pi * 0.13 * lags))
    covariance += sum(each * variances[state] @ each.T for state, each in kicks.items())
    known = np.isfinite(values)
    inverse = np.linalg.inv(covariance[known][:, known])
    fit = smoothed(values, signs, gains, is_first, variances, spectrum.motion)
    for state, each in kicks.items():
        assert np.allclose(fit.scores[state], each[known].T @ inverse @ values[known])
        assert np.allclose(fit.informations[state], np.diag(each[known].T @ inverse @ each[known]))


def test_each_way_to_show_a_row_has_the_lamp_that_suits_it():
    def best(spectrum):
        return min(
            (1, 2, 4), key=lambda size: spectrum.frame_variance(size, 100) * (1 + size / 1e3)
        )

    assert best(Spectrum(1)) == 1 and Spectrum(1).frame_variance(2, 100) == 1
    assert best(Spectrum(1, misfit=1)) == 2
    assert best(Spectrum(1, lines=(Line(0.49, 30, 0.5),))) == 4
    wandering = Spectrum(1, walk=2)
    assert wandering.frame_variance(2, 1e4) == pytest.approx(1 + 2 / 2, rel=0.15)
    assert wandering.frame_variance(1, 100) > 4 * wandering.frame_variance(2, 100)
