"""What the groups of `fit_constants.py` share."""

import sys
from dataclasses import asdict, replace
from functools import cache
from itertools import product

import loky
import numpy as np
from tuning_pictures import tuning_scenes

import spcam
from spcam.plans.plan import sequence_of
from spcam.recon import allocation, constants
from spcam.recon.calibration.measurements import Measurements

_CONSTANTS = {**vars(constants), "ALLOCATION": allocation.ALLOCATION}
_FACTORS = (1.3, 1 / 1.3)
_WORTH = 0.004  # dB: a smaller gain is chance


@cache
def scenes(side):
    return tuning_scenes(side)


def quiet_run(design, scene, ratio, noise=1e-10, seen=lambda design, measured: None):
    """A design and its measurements, with no frames made. `seen` gets both before each round."""
    design = sequence_of(spcam.Plan(scene.shape, ratio, design=design)).design
    sigma, total = noise * scene.sum(), scene.sum()
    errors = np.random.default_rng(0).normal(0, 2 * sigma, design.rows)
    while True:
        signed = design.signed_of(scene) + errors
        signed[design.decided_rows :] = np.nan
        measured = Measurements(signed, (signed + total) / 2, total, sigma, sigma, 1)
        if design.decided_rows == design.rows:
            return design, measured
        seen(design, measured)
        design = design.with_choices(design.choose(measured))


def _score(name, fitted, case, number):
    """In a worker: the case's PSNR, with these constants in place of the package's."""
    live = _CONSTANTS[name]
    before = dict(vars(live))
    vars(live).update(vars(fitted))
    try:
        return case(number)
    finally:
        vars(live).update(before)


def search(start, cases, only=None, without=()):
    """Move each number up or down by steps, for as long as the mean PSNR of the cases rises."""

    group = next(name for name, each in _CONSTANTS.items() if each is start)

    def score(fitted):
        tasks = product([group], [fitted], cases, range(10))
        return np.mean(list(loky.get_reusable_executor().map(_score, *zip(*tasks, strict=True))))

    def moved(fitted, name, index, factor):
        values = np.atleast_1d(getattr(fitted, name)).tolist()
        values[index] = float(f"{values[index] * factor:.2g}")
        return replace(fitted, **{name: tuple(values) if len(values) > 1 else values[0]})

    best, first = start, score(start)
    record = first
    for name in only or [name for name in asdict(start) if name not in without]:
        for index, factor in product(range(np.size(getattr(start, name))), _FACTORS):
            while (found := score(tried := moved(best, name, index, factor))) > record + _WORTH:
                best, record = tried, found
        print(f"{name} = {getattr(best, name)}: {record:.3f} dB", file=sys.stderr)
    print(best, f"{first:.2f} dB before, {record:.2f} dB after", sep="\n")
