"""The bench model gives back what went into readings that were made by its own formula."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.signal import lfilter

from spcam.plans.schedule import References, in_order
from spcam.recon.calibration.alignment import group_shifts, has_references
from spcam.recon.calibration.model import Response
from spcam.recon.calibration.model_fit import Shown, fit_model
from spcam.recon.calibration.residuals import z_scores
from spcam.recon.calibration.signed_values import apply_model
from spcam.recon.calibration.timeline import Role
from spcam.recon.calibration.unsteady_lamp import with_tracked_lamp

ROWS, TOTAL, NOISE = 2000, 2.0, 1e-3
EDGES = np.random.default_rng(0).random((ROWS, 2))
SHOWN = Shown(np.ones(ROWS, bool), lambda: EDGES, np.ones(2), may_hum=True)
SIGNED = np.random.default_rng(1).normal(0, 4e-3, ROWS)


def timeline_of(pairs):
    return in_order(ROWS, References.for_budget(ROWS), pairs)


def readings_of(timeline, lamp=1.0, lost=lambda edges: 0 * edges[:, 0], dark=0.1, seed=2):
    is_row = timeline.roles <= Role.COMPLEMENT
    passed = 1 - lost(np.where(is_row[:, None], EDGES[timeline.rows], 1))
    lit = (TOTAL * passed + is_row * timeline.signs * SIGNED[timeline.rows]) / 2
    noise = np.random.default_rng(seed).normal(0, NOISE, len(timeline))
    return dark + lamp * lit * (timeline.roles != Role.DARK) + noise


def misses(model, timeline, readings):
    """The rms error of the signed values, over what the noise alone gives."""
    least = 2 * NOISE / (2 if timeline.is_paired else 1) ** 0.5
    return np.std(apply_model(model, timeline, readings).signed - SIGNED) / least


LAMPS = {
    "steady": lambda t: 1 + 0 * t,
    "drift": lambda t: 1 - 0.1 * np.sin(t / 1500),
    "wander": lambda t: 1 + np.cumsum(np.random.default_rng(3).normal(0, 1e-4, len(t))),
    "hum": lambda t: 1 + 0.01 * np.sin(0.77 * t),
}


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("name", LAMPS)
def test_the_lamp_is_followed(name, pairs):
    timeline = timeline_of(pairs)
    lamp = LAMPS[name](np.arange(len(timeline)))
    readings, fit = readings_of(timeline, lamp), partial(fit_model, timeline, shown=SHOWN)
    order = np.arange(len(timeline))
    model = (
        with_tracked_lamp(fit, timeline, readings, order, True)
        if pairs and name == "hum"
        else fit(readings)
    )
    assert np.std(model.lamp - lamp) < 6e-4 and misses(model, timeline, readings) < 1.15
    assert model.total == pytest.approx(TOTAL, rel=2e-3) and not model.has_clear_loss
    assert model.noise.variance**0.5 == pytest.approx(NOISE, rel=0.25)


LOSSES = {
    "straight": lambda e: 0.2 * e[:, 0] + 0.1 * e[:, 1],
    "levelling off": lambda e: 0.5 - 0.5 * np.exp(-np.sum((e / [0.4, 0.25]) ** 2, axis=1)),
}


@pytest.mark.parametrize("name", LOSSES)
def test_edge_loss_is_told_from_drift(name):
    timeline = timeline_of(False)
    readings = readings_of(timeline, LAMPS["drift"](np.arange(len(timeline))), LOSSES[name])
    model = fit_model(timeline, readings, SHOWN)
    assert model.has_clear_loss and model.total == pytest.approx(TOTAL, rel=0.02)
    assert misses(model, timeline, readings) < (1.1 if name == "straight" else 2)


def test_a_model_serves_other_readings_of_its_bench():
    timeline = timeline_of(False)
    first, second = (readings_of(timeline, lost=LOSSES["straight"], seed=k) for k in (4, 5))
    assert misses(fit_model(timeline, first, SHOWN), timeline, second) < 1.1


def test_each_stretch_has_its_own_lamp_and_dark_level():
    timeline = replace(timeline_of(False), breaks=(900,))
    is_later = np.arange(len(timeline)) >= 900
    readings = readings_of(timeline, 1 + 0.3 * is_later, dark=0.1 - 0.2 * is_later)
    assert misses(fit_model(timeline, readings, SHOWN), timeline, readings) < 1.05


@pytest.mark.parametrize("pairs", [False, True])
def test_an_outlier_stands_out_and_does_not_move_the_model(pairs):
    timeline = timeline_of(pairs)
    readings, wrong = readings_of(timeline), [timeline.where(Role.ROW)[500], timeline.groups[3]]
    readings[wrong] += 0.3
    model = fit_model(timeline, readings, SHOWN)
    scores = z_scores(model, timeline, model.residuals(timeline, readings), [ROWS])
    assert sorted(np.flatnonzero(scores > 5)) == sorted(wrong) and np.ptp(model.lamp) < 1e-3


def test_a_response_is_undone(random):
    steady = 1 + np.append(0, random.normal(0, 0.1, 999))
    slow = 1 + lfilter([0.7], [1, -0.3], steady - 1)
    first, *rest = Response(0.3, 0.3).undone(slow)
    assert np.isnan(first) and np.allclose(rest, steady[1:])
    coupled = lfilter([1, -1], [1, -0.95], steady)
    # The level to which it sinks is only estimated, which leaves a slope.
    assert np.std(np.diff(Response(droop=0.05).undone(coupled) - steady)) < 1e-12


@pytest.mark.parametrize("sign", [1, -1])
def test_the_references_are_found_where_they_are(sign, random):
    timeline = timeline_of(False)
    readings, cut = sign * readings_of(timeline), timeline.groups[5] + 40
    assert not group_shifts(timeline, readings).any() and has_references(timeline, readings)
    late = np.delete(np.append([0.1, 0.1], readings), cut)[: len(timeline)]
    assert group_shifts(timeline, late).tolist() == [2] * 6 + [1] * (len(timeline.groups) - 6)
    assert not has_references(timeline, random.normal(size=len(timeline)))
