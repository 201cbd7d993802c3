import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift

import spcam
from spcam.recon.allocation import turn_counts
from spcam.recon.film.flow import film_flows, no_flow, on_pixels
from spcam.recon.film.warping import outside, warped

INNER = np.s_[..., 6:-6, 6:-6]


def test_a_warp_moves_a_smooth_picture_as_a_spline_does(random):
    image = gaussian_filter(random.normal(size=(30, 41)), 1.5)
    flow = np.ones((2, 30, 41), np.float32) * np.float32([0.3, -1.6])[:, None, None]
    assert np.abs(warped(image, flow) - shift(image, (0.3, -1.6)))[INNER].max() < 0.05 * image.std()
    assert np.allclose(warped(image, flow, 0), image, atol=1e-6)
    assert outside(flow)[5, -1] == 1 and outside(flow)[0, 5] == pytest.approx(0.3)
    assert not outside(flow)[1:, :-2].any()


@pytest.mark.parametrize("shape", [(48, 48), (37, 101)])
def test_the_flow_of_a_noisy_turn_is_found(shape, random):
    film = spcam.load_film("astronaut", shape, 4, motion="turn", steps=2)[::2]
    film, cells = film + random.normal(0, 0.02, film.shape), np.array([no_flow(shape)] * 4)
    for blur in (4, 2, 2, 1.2):
        cells = film_flows(film, cells, blur)
    down, across = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    errors = on_pixels(cells, shape) - np.array([across, -down]) / 32
    assert np.sqrt(np.mean(errors[INNER] ** 2)) < 0.1


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("cycle", [1, 4, 16])
def test_coarse_patterns_recur_and_fine_ones_take_turns(cycle, pairs):
    counts = np.array([turn_counts((64, 64), 701, 2e-3, pairs, cycle, t) for t in range(cycle)])
    assert counts.sum(axis=1).max() <= 701 and counts.sum(axis=1).min() > 690
    assert counts[:, :30].all() and not (counts % (1 + pairs)).any()
    assert np.count_nonzero(counts.sum(axis=0)) >= (1 + (cycle > 1) / 2) * np.count_nonzero(
        counts[0]
    )
