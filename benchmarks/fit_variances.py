"""The group `variances` of `fit_constants.py`: the network by which `adaptive` chooses.

It learns from runs that today's weights have chosen. Its loss is the likelihood of the errors'
sizes under a Laplace distribution, which a few huge errors do not rule.
"""

from itertools import product

import loky
import numpy as np
from fitting import quiet_run, scenes

from spcam.recon.adaptive.variances import FLOOR, WEIGHTS, evidence, log_deviation
from spcam.recon.transforms import haar

#: Side, ratio, and noise over all-on.
CASES = [
    (256, 0.1, 1e-10),
    (256, 0.25, 1e-10),
    (128, 0.5, 1e-10),
    (128, 0.25, 1e-4),
    (64, 0.25, 1e-3),
    (64, 0.25, 1e-10),
    (32, 0.4, 1e-10),
]
HIDDEN, STEPS, BATCH = 24, 6000, 2048


def examples(case, number):
    """Rows of inputs, each with its detail's error last. Busy places are drawn more often."""
    (side, ratio, noise), random, rows = case, np.random.default_rng(number), []
    scene = scenes(side)[number]

    def seen(design, measured):
        known = design.details(measured)
        inputs, refined, unit = evidence(known)
        errors = haar.analyse((refined - scene).astype(np.float32), known.top)
        for level, planes in inputs.items():
            sizes = np.sqrt(errors[level - 1][1:] ** 2 / unit + FLOOR)
            table = np.vstack([planes.reshape(len(planes), -1), sizes.ravel()]).T
            is_open = known.unmeasured(level)[1].ravel() > FLOOR * unit
            chance = np.exp(1.5 * table[:, 2].astype(float)) * is_open + 1e-12
            rows.append(random.choice(table, 6 * side, p=chance / chance.sum()))

    quiet_run("adaptive", scene, ratio, noise, seen)
    return np.concatenate(rows)


def gradients(inputs, sizes, weights):
    hidden = np.maximum(inputs @ weights["hidden"] + weights["hidden_bias"], 0)
    pull = (1 - np.minimum(sizes * np.exp(-log_deviation(inputs, weights)), 100)) / len(sizes)
    back = np.outer(pull, weights["output"]) * (hidden > 0)
    return inputs.T @ back, back.sum(axis=0), hidden.T @ pull, inputs.T @ pull, pull.sum()


def variances():
    """Adam, with a falling rate."""
    tasks = zip(*product(CASES, range(10)), strict=True)
    table = np.concatenate(list(loky.get_reusable_executor().map(examples, *tasks)))
    random, count = np.random.default_rng(0), table.shape[1] - 1
    weights = {"hidden": random.normal(0, 0.3, (count, HIDDEN))}
    for name, size in [("hidden_bias", HIDDEN), ("output", HIDDEN), ("direct", count), ("bias", 1)]:
        weights[name] = np.zeros(size)
    moments = [np.zeros((2, *values.shape)) for values in weights.values()]
    for step in range(1, STEPS + 1):
        batch = random.choice(table, BATCH)
        slopes = gradients(batch[:, :-1], batch[:, -1], weights)
        for values, slope, (mean, square) in zip(weights.values(), slopes, moments, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            values -= 0.02 * (1 - step / STEPS) * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
    np.savez(WEIGHTS, **{name: values.astype(np.float32) for name, values in weights.items()})
    logs = log_deviation(table[:, :-1], weights)
    print(f"{WEIGHTS.name}: loss {np.mean(table[:, -1] * np.exp(-logs) + logs):.3f}")
