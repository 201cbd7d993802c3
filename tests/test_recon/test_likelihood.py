"""The score is a length of description: fair to every kind of scene, and not to be cheated."""

import numpy as np
import pytest
from scipy.linalg import hadamard

import spcam
from spcam.recon.likelihood import View, margin, series_nats, spectrum_nats, white_nats

from ..targets import TARGETS, target

SIGNS, LEAST = hadamard(1024), 1e-9


def view_of(values):
    return View(0, values, 0.0, lambda own: (SIGNS @ own).reshape(32, 32) / 1024, 32.0)


def test_noise_costs_its_entropy_however_it_is_described(random):
    noise, entropy = random.normal(0, 3, 1024), 1024 * np.log(3 * np.sqrt(2 * np.pi * np.e))
    assert white_nats(noise @ noise, 1024, LEAST) == pytest.approx(entropy, abs=60)
    for nats in (
        series_nats(noise, LEAST),
        spectrum_nats(noise.reshape(32, 32), LEAST),
        view_of(noise).nats(LEAST),
    ):
        assert -10 < nats - white_nats(noise @ noise, 1024, LEAST) < margin(1024)


@pytest.mark.parametrize("name", [*TARGETS, "camera", "coins"])
def test_a_scene_is_likelier_than_its_values_out_of_step(name, random):
    scene = target(name, 32, 1) if name in TARGETS else spcam.load_scene(name, 32)
    values = SIGNS @ (scene - scene.mean()).ravel() + random.normal(0, 0.2, 1024)
    own = view_of(values).nats(LEAST)
    assert own < white_nats(values @ values, 1024, LEAST) - margin(1024)
    assert all(own < view_of(np.roll(values, k)).nats(LEAST) + margin(1024) for k in (-2, -1, 1, 2))


def test_a_change_of_unit_adds_the_same_to_every_description(random):
    values = SIGNS @ target("letter", 32).ravel() + random.normal(size=1024)
    for nats in (series_nats, lambda own, least: view_of(own).nats(least)):
        assert nats(10 * values, LEAST) - nats(values, LEAST) == pytest.approx(1024 * np.log(10))
