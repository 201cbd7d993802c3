import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from spcam.recon.banded import budget, passing, prior
from spcam.recon.banded.sketch import Sketch, TableSums
from spcam.recon.banded.tables import Table
from spcam.recon.constants import PRIOR
from spcam.recon.transforms import haar

SHAPE = (32, 32)
TABLES = [Table(1, "sum", 256, 9), *(Table(1, "x", 32, key) for key in range(3))]


def sketch_of(image, noise=0.0):
    bands, measured = haar.split(image), []
    for table in TABLES:
        bucket, sign = table.assign(SHAPE)
        values = bands[haar.BANDS.index(table.band)].ravel()
        measured.append(TableSums(table, np.bincount(bucket, sign * values), noise))
    return Sketch(SHAPE, measured)


def matrix_of(band):
    return np.array([band.add_up(unit) for unit in np.eye(band.slots.shape[1])]).T


def test_buckets_are_equally_full():
    bucket, sign = Table(1, "y", 20, 3).assign(SHAPE)
    assert set(np.bincount(bucket)) == {12, 13}
    assert 100 < np.sum(sign > 0) < 156


@given(st.integers(8, 2048), st.integers(8, 2048), st.floats(0.001, 0.99))
def test_the_budget_is_kept_and_nearly_spent(height, width, ratio):
    rows = int(ratio * height * width)
    spent = sum(Table(*size, 0).rows for size in budget.pyramid((height, width), rows))
    assert 0.98 * rows - 16 <= spent <= rows


def test_prox_converges_to_the_regularised_projection(random):
    sketch = sketch_of(random.normal(size=SHAPE), noise=0.5)
    start = random.normal(size=SHAPE)
    for _ in range(60):
        nearest = sketch.prox(start, variance=2.0)
    band, before = sketch.bands[1, "x"], haar.split(start)
    matrix = matrix_of(band)
    dual = np.linalg.solve(
        matrix @ matrix.T + np.eye(96) / 4, band.sums - matrix @ before[1].ravel()
    )
    assert np.allclose(
        haar.split(nearest)[1].ravel(), before[1].ravel() + matrix.T @ dual, atol=1e-3
    )
    assert np.allclose(haar.split(nearest)[2:], before[2:], atol=1e-5)


def test_a_sweep_is_the_mixture_posterior_when_nothing_collides(random):
    image, noise, scale = random.normal(size=SHAPE), 0.3, 0.7
    band = sketch_of(image, noise).bands[1, "sum"]
    beliefs = passing.Beliefs(band, band.sums, np.full((16, 16), scale, np.float32))
    beliefs.sweep(np.full((16, 16), scale))
    seen = haar.split(image)[0][..., None]
    shares, widths = np.array(PRIOR.weights), PRIOR.widening ** np.arange(5)
    spread = scale * widths / np.average(widths, weights=shares) + noise
    weight = shares / np.sqrt(spread) * (1 + seen**2 / spread / 16) ** -8.0
    weight /= weight.sum(axis=-1, keepdims=True)
    gain = 1 - noise / spread
    mean = np.sum(weight * gain * seen, axis=-1)
    assert np.allclose(beliefs.mean, mean, atol=1e-4)
    second = np.sum(weight * (gain * noise + (gain * seen) ** 2), axis=-1)
    assert np.allclose(beliefs.variance, second - mean**2, atol=1e-4)


def test_message_passing_untangles_a_sparse_band(random):
    bands = np.zeros((4, 16, 16))
    bands[1].flat[random.choice(256, 12, replace=False)] = random.choice([-1, 1], 12)
    band = sketch_of(haar.merge(bands, SHAPE)).bands[1, "x"]
    scales = np.full((16, 16), 0.05, np.float32)
    beliefs = passing.Beliefs(band, band.sums, scales)
    for _ in range(60):
        beliefs.sweep(scales)
        scales = beliefs.mean**2 + beliefs.variance
    assert np.allclose(beliefs.mean, bands[1], atol=1e-3)


def test_stencil_is_a_convolution(random):
    values = random.normal(size=(5, 9)).astype(np.float32)
    weights = np.array([[4, 2, 4], [3, 1, 3], [4, 2, 4]])
    expected = ndimage.convolve(values, weights, mode="nearest")
    assert np.allclose(prior.stencil(values, 1.0, 2.0, 3.0, 4.0), expected, atol=1e-4)
