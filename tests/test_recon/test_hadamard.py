import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import hadamard
from skimage.measure import label

from spcam.recon import walsh
from spcam.recon.hashing import hash64, shuffles
from spcam.recon.transforms.hadamard import Hadamard, fwht, nearest_order


def test_hash_is_splitmix64():
    # The first outputs of the reference generator from the seed 1234567.
    assert hash64(1234567, [0, 1, 2]).tolist() == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_shuffles_are_permutations_and_differ():
    rows = shuffles(5, 40, 3)
    assert np.array_equal(np.sort(rows), np.tile(np.arange(40), (3, 1)))
    assert len({tuple(row) for row in rows}) == 3


def test_fwht_is_sylvesters_matrix_along_either_axis(random):
    values = random.normal(size=(8, 32))
    assert np.allclose(fwht(values), values @ hadamard(32))
    assert np.allclose(fwht(values, axis=0), hadamard(8) @ values)


@pytest.mark.parametrize("order", [1, 2, 8, 12, 20, 24, 44, 80, 132])
def test_mixing_matrices_are_normalised_hadamard_matrices(order):
    mixer = Hadamard.of_order(order)
    matrix = np.array([mixer.mix(column) for column in np.eye(order)]).T
    assert np.allclose(np.abs(matrix), 1)
    assert np.allclose(matrix[0], 1) and np.allclose(matrix[:, 0], 1)
    assert np.allclose(matrix @ matrix.T, order * np.eye(order))
    assert np.allclose([mixer.unmix(column) for column in matrix.T], np.eye(order))


@given(st.integers(1, 2**22))
def test_there_is_an_order_close_on_each_side(target):
    below, above = (nearest_order(target, side, 1 / 256) for side in (-1, 1))
    assert target * 0.99 - 24 <= below <= target <= above <= target * 1.01 + 24
    assert Hadamard.of_order(below).order == below and Hadamard.of_order(above).order == above


def patterns(shape, order):
    codes, rows = walsh.pixel_codes(shape, order, 1), walsh.ordered_patterns(shape, order, 1)
    return hadamard(1 << sum(walsh.code_bits(shape)))[rows][:, codes]


def changes(lines):
    return (np.diff(lines) != 0).sum(axis=-1)


def test_each_order_is_what_its_name_says():
    shape = (8, 16)
    assert np.array_equal(patterns(shape, "natural").reshape(128, -1), hadamard(128))
    assert changes(patterns(shape, "sequency").reshape(128, -1)).tolist() == list(range(128))
    pieces = [
        label(p, background=0, connectivity=1).max()
        for p in patterns(shape, "cake-cutting-natural")
    ]
    assert pieces == sorted(pieces) and pieces[0] == 1
    square = patterns((8, 8), "zigzag-natural")
    assert np.all(np.diff(changes(square[:, 0]) + changes(square[:, :, 0])) >= 0)


@pytest.mark.parametrize("order", walsh.ORDERS)
def test_all_patterns_of_an_odd_size_are_independent(order):
    assert np.linalg.matrix_rank(patterns((11, 9), order).reshape(99, 99)) == 99
