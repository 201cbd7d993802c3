import numpy as np
import pytest

from spcam.recon.transforms.wavelets import Wavelet


@pytest.mark.parametrize("name", ["db4", "sym8", "bior4.4", "rbio2.2", "coif1"])
@pytest.mark.parametrize("shape", [(32, 32), (129, 55)])
def test_any_shape_comes_back_and_the_adjoint_is_exact(name, shape, random):
    transform, image = Wavelet(shape, name, 3), random.normal(size=shape)
    vector, other = transform.analyse(image), random.normal(size=(1, transform.size))
    assert np.allclose(transform.synthesise(vector[None])[0], image)
    assert np.isclose(other[0] @ vector, np.sum(transform.adjoint(other)[0] * image))
