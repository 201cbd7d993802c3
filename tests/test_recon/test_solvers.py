from itertools import product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.fft import dctn, idctn

from spcam.recon.denoise import dct, denoise, groups, haar
from spcam.recon.errors import InputError
from spcam.recon.metrics import psnr, ssim
from spcam.recon.solvers import tv
from spcam.recon.solvers.fidelity import OperatorFidelity
from spcam.recon.solvers.flat_regions import without_streaks
from spcam.recon.solvers.schedule import LARGE_PATCHES, SMALL_PATCHES


def test_dct_shrinkage_against_a_loop_over_blocks(random):
    image = random.normal(size=(19, 27)).astype(np.float32)
    shifts, variance = np.array([[0, 0], [3, 6], [7, 1]]), 0.8
    padded = np.pad(image, 16, mode="symmetric")
    sums, weights = np.zeros((2, *padded.shape))
    cross = np.array([[0, 0.1575, 0], [0.1575, 0.37, 0.1575], [0, 0.1575, 0]])
    for down, across in shifts:
        for top in range(8 + down, 35, 8):
            for left in range(8 + across, 43, 8):
                block = np.s_[top : top + 8, left : left + 8]
                spectrum = dctn(padded[block], norm="ortho")
                energy = spectrum**2
                energy[0, 0] = 0
                power = ndimage.convolve(energy, cross, mode="constant")
                gain = power / (power + variance)
                gain[0, 0] = 1
                sums[block] += idctn(gain * spectrum, norm="ortho") / np.sum(gain**2)
                weights[block] += 1 / np.sum(gain**2)
    expected = sums[16:-16, 16:-16] / weights[16:-16, 16:-16]
    assert np.allclose(dct.shrink(image, variance, shifts), expected, atol=1e-4)


def test_haar_shrinkage_against_rolled_arrays(random):
    def removed(image, step, noise):
        moves = [(0, 0), (0, step), (step, 0), (step, step)]
        corners = np.array([np.roll(image, np.negative(move), (0, 1)) for move in moves])
        details = np.tensordot(haar._SIGNS, corners, 1)
        energy = 0.88 * details**2 + 0.04 * np.sum(details**2, axis=0)
        window = 0.47 / 6 * np.array([[[0.5, 1, 0.5], [1, 0.53 * 6 / 0.47, 1], [0.5, 1, 0.5]]])
        power = ndimage.convolve(energy, window)
        back = np.tensordot(haar._SIGNS.T, details / (1 + power / noise[:, None, None]), 1)
        parts = [np.roll(part, move, (0, 1)) for part, move in zip(back, moves, strict=True)]
        return corners.mean(axis=0), sum(parts)

    image = random.normal(size=(12, 17)).astype(np.float32)
    means, fine = removed(np.pad(image, 8, mode="symmetric"), 1, 0.93 / 4 * np.array([1, 1, 0.7]))
    coarse = ndimage.uniform_filter(removed(means, 2, 0.41 / 16 * np.array([1, 1, 0.7]))[1], 2)
    assert np.allclose(haar.shrink(image, 1.0), image - (fine + coarse)[8:-8, 8:-8], atol=1e-4)


def test_the_denoiser_denoises(photo, random):
    noisy = (photo + 0.1 * random.normal(size=photo.shape)).astype(np.float32)
    assert psnr(photo, denoise(noisy, 0.02, 0)) > psnr(photo, noisy) + 2


def test_a_tv_step_against_differences(random):
    image, ahead = random.normal(size=(2, 6, 7))
    down, across = np.zeros((7, 7)), np.zeros((6, 8))
    field = np.array([np.diff(ahead, axis=k, append=ahead.take([-1], k)) for k in (0, 1)]) / 1.6
    field /= np.maximum(1, np.hypot(*field))
    flow = sum(np.diff(field[k], axis=k, prepend=0) for k in (0, 1))
    assert np.allclose(tv._descend(image, ahead, down, across, 0.2), image + 0.2 * flow)


def fit_for(matrix, values, noise=0.0):
    def adjoint(rows):
        return (matrix.T @ rows).reshape(16, 16)

    return OperatorFidelity((16, 16), lambda x: matrix @ x.ravel(), adjoint, values, noise, False)


def test_total_variation_recovers_a_square_from_few_rows(random):
    scene = np.zeros((16, 16))
    scene[4:10, 5:12] = 1
    matrix = random.normal(size=(90, 256)) / 16
    image = list(tv.total_variation(fit_for(matrix, matrix @ scene.ravel()), 400))[-1]
    assert np.abs(image - scene).max() < 0.01


def test_operator_prox_converges_and_skips_missing_values(random):
    matrix, values = random.normal(size=(40, 256)) / 16, random.normal(size=40)
    values[0] = np.nan
    fit, start = fit_for(matrix, values, noise=0.1), random.normal(size=256)
    for _ in range(10):
        nearest = fit.prox(start.reshape(16, 16), 0.5)
    rest = matrix[1:]
    dual = np.linalg.solve(rest @ rest.T + 0.2 * np.eye(39), values[1:] - rest @ start)
    assert np.allclose(nearest.ravel(), start + rest.T @ dual, atol=1e-6)


@pytest.mark.parametrize("metric", [psnr, ssim])
def test_metrics_do_not_depend_on_dtype_or_unit(metric, random):
    scene, image = random.integers(0, 256, (2, 16, 16))
    expected = metric(scene / 255, image / 255)
    assert metric(scene.astype(np.uint8), image.astype(np.uint8), 255) == pytest.approx(expected)
    with pytest.raises(InputError, match="shape"):
        metric(scene, image[1:])


@pytest.mark.parametrize("shape", [(8, 8), (37, 50)])
@pytest.mark.parametrize("grouping", [SMALL_PATCHES, LARGE_PATCHES, groups.Grouping(5, 4, 8, 16)])
def test_grouped_shrinkage_is_wiener_scaling_of_singular_values(shape, grouping, random):
    image, side, members = random.random(shape).astype("f4"), grouping.side, grouping.members
    margin = 2 * (grouping.reach + side)
    windows = sliding_window_view(np.pad(image, margin, mode="symmetric"), (side, side))
    reach = range(-grouping.reach, grouping.reach + 1)
    steps = np.array([s for s in product(reach, reach) if np.hypot(*s) < grouping.reach + 0.5])
    sums, counts = np.zeros((2, *np.add(shape, 2 * margin)))
    for corner in product(*(range(margin - 1, margin + n, grouping.stride) for n in shape)):
        rivals = windows[tuple((corner + steps).T)].reshape(len(steps), -1).astype(float)
        distances = np.sum((rivals - windows[corner].ravel()) ** 2, axis=1)
        *nearest, next_one = np.argsort(distances)[: members + 1]
        cut = distances[next_one] + 1e-10
        weights = np.minimum((cut - distances[nearest]) / (0.05 * cut), 1)[:, None]
        mean = np.sum(weights**2 * rivals[nearest], axis=0) / np.sum(weights**2)
        left, sizes, right = np.linalg.svd(weights * (rivals[nearest] - mean), full_matrices=False)
        clean = weights**2 * mean + weights * (left * sizes**3 / (sizes**2 + 0.7) @ right)
        for (y, x), patch, weight in zip(corner + steps[nearest], clean, weights, strict=True):
            sums[y : y + side, x : x + side] += patch.reshape(side, side)
            counts[y : y + side, x : x + side] += weight**2
    expected = (sums / np.maximum(counts, 1e-9))[margin:-margin, margin:-margin]
    assert np.allclose(groups.Groups(image, 1, grouping).shrink(image, 0.7), expected, atol=1e-4)


def test_streaks_are_taken_from_plain_areas_only(random):
    decoded = np.repeat([[0.0, 1.0]], 32, axis=1) * np.ones((64, 1))
    refined = decoded + 0.01 * random.normal(size=decoded.shape)
    quiet, noisy = (without_streaks(refined, decoded, 0.05, noise) for noise in (0, 0.05**2))
    assert np.abs(quiet - decoded)[:, :12].max() < 1e-3
    assert np.allclose(quiet[:, 30:34], refined[:, 30:34], atol=1e-4)
    assert np.allclose(noisy, refined, atol=2e-3)


def test_least_squares_stops_where_rows_only_repeat_each_other():
    rows = np.ones((2, 4)) / 2
    actions = lambda x: rows @ x.ravel(), lambda y: (y @ rows).reshape(2, 2)
    fidelity = OperatorFidelity((2, 2), *actions, np.array([2, 2 + 1e-9]), 0.0, False)
    assert np.allclose(fidelity.linear(), 1)
