"""The half planes and the short cuts of other groups' Fourier scripts."""

import numpy as np
import pytest

import spcam

from ..helpers import correlation
from .definitions import half_of, path, plane, stepped

SHAPE = (32, 32)
SCENE = spcam.load_scene("camera", 32)


def likeness(readings, **options):
    """The same path over another half of the plane gives a picture that is turned or mirrored."""
    result = spcam.reconstruct(spcam.load_recording(readings, "fourier", 32, **options), "preview")
    assert not result.warnings
    places = np.arange(32), -np.arange(32)
    ways = (x[down][:, across] for x in (SCENE, SCENE.T) for down in places for across in places)
    return max(correlation(result.image, each) for each in ways)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("half", [1, -1])
@pytest.mark.parametrize("line", [1, -1, 0])
def test_any_half_of_the_plane_with_any_half_of_its_axis(axis, half, line):
    waves = [f for f in path("circular", SHAPE) if (half * f[axis], line * f[1 - axis]) >= (0, 0)]
    assert likeness(stepped(SCENE, waves[:300], (0, 120, 240)).ravel()) > 0.985


@pytest.mark.parametrize(
    ("phases", "kept"),
    [((0, 120, 240), [0, 1]), ((0, 90, 180, 270), [0, 2]), ((0, 90, 180, 270), [0, 1, 2])],
)
@pytest.mark.parametrize("way", ["circular", "part", "listed", "rows"])
def test_real_frequencies_may_lack_their_redundant_phases(phases, kept, way):
    waves = half_of(plane(SHAPE) if way == "rows" else path("circular", SHAPE), SHAPE)
    waves = waves[:450] if way == "part" else waves
    each = zip(waves, stepped(SCENE, waves, phases), strict=True)
    readings = np.concatenate([x if u % 16 or v % 16 else x[kept] for (u, v), x in each])
    readings += np.random.default_rng(0).normal(0, 0.005, len(readings))
    options = {"order": waves} if way == "listed" else {}
    assert likeness(readings, **options) > (0.995 if way == "part" else 0.9999)
