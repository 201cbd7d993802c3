"""Fit constants on the tuning pictures: python benchmarks/fit_constants.py GROUP

GROUP is one of `GROUPS`. It prints the values for `recon/constants.py` or `recon/allocation.py`;
`variances` writes its weights. A search starts from today's values.
"""

import os
import sys
from dataclasses import fields, replace
from functools import cache, partial
from itertools import product
from unittest.mock import patch

import loky
import numpy as np
from fit_films import film_cases
from fit_variances import variances
from fitting import quiet_run, scenes, search
from scipy.optimize import least_squares

import spcam
from spcam.imaging.quality import measured_coverage
from spcam.imaging.result import fitted_of
from spcam.plans.designs import auto
from spcam.plans.plan import sequence_of
from spcam.recon import allocation, constants, forecast
from spcam.recon.denoise.scales import denoise_scales
from spcam.recon.solvers.solve import Solver


def picture(scene, plan, noise, seed):
    """The result and its PSNR, on a bench with this noise and some edge loss."""
    settings = {"optics": {"edge_loss": 0.15}, "detector": {"noise_v": noise * scene.sum()}}
    result = spcam.reconstruct(spcam.acquire(plan, spcam.simulated_bench(scene, settings, seed)))
    return result, spcam.psnr(scene, result.image)


def both_kinds(side, ratio, noise, number):
    """For hash tables and for Walsh patterns: the PSNR, and what the forecast sees."""
    found = []
    for tables in (True, False):
        with patch.object(auto, "favours_tables", return_value=tables):
            plan = spcam.Plan(side, ratio, noise=noise, seed=number)
        result, score = picture(scenes(side)[number], plan, noise, number)
        fitted = fitted_of(result)
        coverage = measured_coverage(sequence_of(plan).design, fitted)
        found.append((score, coverage, fitted.blur, result.image))
    return found


@cache
def survey():
    noises = (1e-5, 1e-4, 3e-4, 1e-3, 3e-3)
    cases = [*product((32, 64, 128), (0.06, 0.25, 0.6), noises), *product([256], [0.1], noises[:4])]
    cases = [case for case in cases if case[0] ** 2 * case[1] > 200]
    tasks = [(*case, number) for case in cases for number in range(10)]
    found = list(loky.get_reusable_executor().map(both_kinds, *zip(*tasks, strict=True)))
    return {case: found[10 * k : 10 * k + 10] for k, case in enumerate(cases)}


def choice():
    """Where hash tables are ahead of Walsh patterns, and what today's rule loses."""
    losses = []
    for (side, ratio, noise), found in survey().items():
        gain = np.mean([tables[0] - walsh[0] for tables, walsh in found])
        chosen = allocation.favours_tables((side, side), int(ratio * side**2), noise, False)
        losses.append(max(-gain if chosen else gain, 0))
        print(f"{side:4} {ratio:5} {noise:7} tables {gain:+.2f} dB{' (chosen)' if chosen else ''}")
    print(f"The rule loses {np.mean(losses):.3f} dB on average, and at most {max(losses):.2f}")


def with_repeats(side, ratio, noise, number):
    return picture(scenes(side)[number], spcam.Plan(side, ratio, noise=noise), noise, number)[1]


def on_a_noisy_bench(design, side, ratio, noise, number):
    return picture(scenes(side)[number], spcam.Plan(side, ratio, design=design), noise, number)[1]


def on_a_quiet_bench(design, side, ratio, effort, number):
    scene = scenes(side)[number]
    design, measured = quiet_run(design, scene, ratio)
    return spcam.psnr(scene, design.recover(measured, Solver(effort)).image)


def denoised(sigma, number):
    scene = scenes(64)[number]
    noisy = scene + np.random.default_rng(number).normal(0, sigma, scene.shape)
    return spcam.psnr(scene, denoise_scales(noisy, sigma))


def errors():
    """The forecast of the mean PSNR, and each picture's estimate of its own."""
    kinds = [kind for found in survey().values() for kind in zip(*found, strict=True)]
    names = [item.name for item in fields(constants.Forecast) if item.name != "mean"]

    def misses(logs):
        fitted = replace(constants.FORECAST, **dict(zip(names, np.exp(logs).tolist(), strict=True)))
        ahead, own = [], []
        for number, kind in enumerate(kinds):
            _, coverage, loss, _ = kind[0]
            error = forecast.expected_error(coverage, fitted.contrast, loss, 0, fitted)
            ahead.append(np.mean([each[0] for each in kind]) + 20 * np.log10(error))
            for score, coverage, loss, image in kind[number % 3 :: 3]:
                error = forecast.estimated_error(image, coverage, loss, fitted)
                own.append(score + 20 * np.log10(error))
        return np.array(ahead), np.array(own)

    first = np.log([getattr(constants.FORECAST, name) for name in names])
    found = least_squares(lambda x: np.append(3 * (m := misses(x))[0], m[1]), first, max_nfev=12).x
    print(dict(zip(names, np.exp(found).round(3).tolist(), strict=True)))
    print(
        "mean:", np.mean(scenes(64)).round(3), "rms misses, dB:", [np.std(m) for m in misses(found)]
    )


def quiet(design, *efforts):
    sizes = (256, 0.1), (256, 0.25), (64, 0.25), (32, 0.4)
    return [partial(on_a_quiet_bench, design, *size, each) for size in sizes for each in efforts]


def noisy(*cases):
    return [partial(on_a_noisy_bench, *case) for case in cases]


MILD = noisy(("banded", 128, 0.25, 1e-4), ("hadamard", 128, 0.25, 3e-4))
STRONG = noisy(("hadamard", 64, 0.25, 3e-3), ("hadamard", 32, 1, 3e-3), ("hadamard", 64, 1, 1e-2))
DIM = [
    partial(with_repeats, *c)
    for c in [(32, 0.5, 1e-3), (32, 1, 1e-2), (64, 0.25, 3e-3), (64, 1, 3e-3)]
]
SCALES = ["first_level", "second_level", "group_level", "coarse_reach"]
FOR_NOISE = [
    "local_noise_share",
    "local_step",
    "grouped_noise_share",
    "grouped_step",
    "helper_weight",
    "helper_level",
    "tv_error",
]
LIVE_ONLY = ["last_noise", "step", "least_new", "moving_new", "new"]
# These take away streaks that the eye sees and PSNR does not. They are set by looking.
BY_EYE = ["flat_gradient_weight", "flat_noise_weight", "flat_change", "ripple_share"]

GROUPS = {
    "prior": partial(search, constants.PRIOR, quiet("banded", "fast")),
    "local": partial(search, constants.LOCAL, quiet("banded", "fast")),
    "refinement": partial(
        search, constants.REFINEMENT, quiet("banded", "best", "fast"), without=FOR_NOISE + BY_EYE
    ),
    "mild-noise": partial(search, constants.REFINEMENT, MILD, only=FOR_NOISE),
    "scales": partial(
        search, constants.NOISY, [partial(denoised, s) for s in (0.05, 0.15, 0.45)], only=SCALES
    ),
    "strong-noise": partial(search, constants.NOISY, STRONG, without=SCALES),
    "variances": variances,
    "choosing": partial(search, constants.CHOOSING, quiet("adaptive", "best")),
    "repeats": partial(search, allocation.ALLOCATION, DIM, only=["strength", "slope"]),
    "film": partial(search, constants.FILM, film_cases("film")),
    "live": partial(search, constants.LIVE, film_cases("live"), only=LIVE_ONLY),
    "choice": choice,
    "errors": errors,
}

if __name__ == "__main__":
    os.environ["SPCAM_THREADS"] = "1"  # the processes fill the cores
    for group in sys.argv[1:] or GROUPS:
        GROUPS[group]()
