import numpy as np
import pytest

from spcam.recon.calibration.lines import strongest_line
from spcam.recon.calibration.noise import Estimate, Holds, Noise
from spcam.recon.calibration.regression import regress
from spcam.recon.calibration.robust import converter_step, deviation, mean_square


def test_the_cautious_noise_is_seldom_too_low(random):
    found = [Noise().pooled(*Estimate.of(random.normal(size=24))) for _ in range(300)]
    medians, cautions = np.transpose([(each.variance**0.5, each.caution) for each in found])
    assert np.median(medians) == pytest.approx(1, abs=0.04)
    assert 0.08 < np.mean(medians * cautions < 1) < 0.22


def test_more_readings_need_less_caution():
    few, many = (Noise().pooled(Estimate(1, freedom)).caution for freedom in (10, 1000))
    assert few > 1.2 > 1.03 > many > 1


def test_a_bound_counts_only_on_its_own_side():
    own = Estimate(1, 20)
    alone = Noise().pooled(own).variance
    assert Noise().pooled(own, Estimate(100, 500, Holds.MORE)).variance == pytest.approx(alone, 0.1)
    assert Noise().pooled(own, Estimate(0.5, 500, Holds.MORE)).variance < 0.55
    assert Noise().pooled(own, Estimate(2, 500, Holds.LESS)).variance > 1.8
    assert np.isnan(Noise().pooled(Estimate(1, 20, Holds.LESS)).variance)


def test_outliers_do_not_move_a_size(random):
    values = np.append(random.normal(0, 2, 2000), [1e6, np.nan])
    assert (deviation(values), mean_square(values)) == pytest.approx((2, 4), rel=0.06)


def test_a_converters_step_is_found(random):
    volts = random.normal(1, 0.02, 1000)
    assert converter_step(np.round(volts / 0.005) * 0.005) == pytest.approx(0.005)
    assert converter_step(volts) == converter_step(1.0 * (volts > 1)) == 0


def test_a_line_is_found_and_wander_is_none(random):
    frames = np.sort(random.choice(3000, 2500, replace=False))
    noise = random.normal(size=2500)
    assert strongest_line(frames, noise + 0.4 * np.sin(2 * np.pi * 0.31 * frames)) == (
        pytest.approx(0.31, abs=5e-5)
    )
    for _ in range(20):
        wander = np.cumsum(random.normal(0, 0.1, 2500))
        assert strongest_line(frames, noise + wander - wander.mean()) is None


@pytest.mark.parametrize("numbers", [1, 300, 2**16])
def test_regression_is_the_plain_gaussian_posterior(numbers, random, monkeypatch):
    monkeypatch.setattr("spcam.recon.calibration.regression._BLOCK", numbers)
    count, starts = 400, np.arange(0, 400, 10)
    terms, weights = random.normal(size=(3, count)), random.uniform(50, 150, count)
    bins = np.eye(len(starts)).repeat(10, axis=1)
    values = [1, -2, 0.5] @ terms + np.cumsum(random.normal(0, 0.025, 40)) @ bins
    values += random.normal(size=count) / weights**0.5
    fit = regress(
        lambda block: terms[:, block],
        values,
        weights,
        (starts, np.ones(count)),
        np.zeros(3, int),
        np.ones(3),
        None,
    )
    steps = np.eye(40) - np.eye(40, k=-1)
    variance, every = min(3.0**fit.rung / (weights.sum() * 40), 0.05**2), np.vstack([terms, bins])
    prior = np.eye(43)
    prior[3:, 3:] = steps.T @ steps / variance
    plain = np.linalg.solve(every * weights @ every.T + prior, every @ (weights * values))
    assert np.allclose(np.append(fit.means, fit.walk), plain) and 0.012 < variance**0.5 < 0.05


def test_terms_that_are_not_needed_shrink_away(random):
    terms = random.normal(size=(11, 300))
    values, fit = 2 * terms[0] + random.normal(size=300), None
    groups, walking = np.repeat([0, 1], [1, 10]), (np.arange(0, 300, 10), np.ones(300))
    for _ in range(3):
        fit = regress(
            lambda block: terms[:, block], values, np.ones(300), walking, groups, np.ones(11), fit
        )
    plain = np.linalg.lstsq(terms.T, values)[0]
    assert not fit.rung and np.linalg.norm(fit.means[1:]) < 0.6 * np.linalg.norm(plain[1:])
