import numpy as np
import pywt
from hypothesis import given
from hypothesis import strategies as st

from spcam.recon.transforms import haar


def test_split_agrees_with_pywavelets(random):
    image = random.normal(size=(6, 10))
    sums, (y, x, xy) = pywt.dwt2(image, "haar")
    assert np.allclose(haar.split(image), [sums, x, y, xy])


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 5))
def test_any_shape_comes_back_and_the_inverse_is_the_adjoint(height, width, levels):
    random = np.random.default_rng(height)
    image = random.normal(size=(height, width))
    pyramid = haar.analyse(image, levels)
    assert np.allclose(haar.synthesise(pyramid, image.shape), image)
    other = [random.normal(size=bands.shape) for bands in pyramid]
    product = sum(np.sum(a[1:] * b[1:]) for a, b in zip(pyramid, other, strict=True))
    product += np.sum(pyramid[-1][0] * other[-1][0])
    assert np.isclose(product, np.sum(image * haar.synthesise(other, image.shape)))


def test_painted_atoms_measure_the_coefficients(random):
    image = random.normal(size=(13, 22))
    for index, band in enumerate(haar.BANDS):
        weights = random.normal(size=haar.band_shape(image.shape, 2))
        picture = haar.paint(weights, image.shape, 2) / 4
        picture[haar.negative_pixels(image.shape, 2, band)] *= -1
        assert np.isclose(
            np.sum(picture * image), np.sum(weights * haar.analyse(image, 2)[1][index])
        )
