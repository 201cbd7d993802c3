"""Twins and held-out pairs: python benchmarks/walsh_recordings.py PICTURES.png FILE [FILE …]

Each file has 64 x 64 Walsh patterns in zig-zag order, in pairs (github.com/OPaRu2611).
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import spcam
from spcam.imaging.result import fitted_of, model_of

OPTIONS = {"patterns": "walsh", "size": 64, "order": "zigzag", "pairing": "interleaved"}
PLAN = spcam.Plan(64, 2, design="hadamard", order="zigzag-jpeg", pairs=True)
FRAMES = PLAN.frames()[~PLAN.is_reference]


def pair_sums(readings):
    """The median in each eighth of the recording."""
    return np.median((readings[::2] + readings[1::2]).reshape(8, -1), axis=1)


def finest_noise(readings):
    """From the differences of the finest pairs, with no model."""
    differences = (readings[::2] - readings[1::2])[-512:]
    return np.median(np.abs(differences - np.median(differences))) / 0.6745 / 2**0.5


def held_out_error(readings, seed, **options):
    """With a tenth of the pairs left out: the rms by which their differences are missed."""
    differences = readings[::2] - readings[1::2]
    held = np.random.default_rng(seed).random(len(differences)) < 0.1
    held[0] = False
    rest = np.where(np.repeat(held, 2), np.nan, readings)
    result = spcam.reconstruct(spcam.load_recording(rest, **OPTIONS), **options)
    fitted = fitted_of(result)
    signs = 2.0 * FRAMES[::2][held] - 1
    expected = (
        np.tensordot(signs, fitted.blur.blur(result.image)) * model_of(result).lamp[::2][held]
    )
    misses = expected - differences[held]
    return np.sqrt(np.mean(misses[np.abs(misses) < 0.3 * abs(fitted.total)] ** 2))  # no dropouts


figure = Figure(figsize=(9, 4.5 * len(sys.argv[2:])), layout="constrained")
for path, axes in zip(
    sys.argv[2:], figure.subplots(len(sys.argv[2:]), 2, squeeze=False), strict=True
):
    recording = spcam.load_recording(path, **OPTIONS)
    real, result = recording.readings[0], spcam.reconstruct(recording)
    twin = spcam.simulated_bench(np.maximum(result.image, 0), spcam.fit_bench(recording))(FRAMES)
    print(path, *result.warnings, *result.notes, sep="\n  ")
    print(f"  twin's pair sums miss by {np.abs(pair_sums(twin) / pair_sums(real) - 1).max():.1%}")
    noise = spcam.reconstruct(spcam.load_recording(twin, **OPTIONS)).noise
    print(f"  twin's noise over the real one, as spcam estimates it: {noise / result.noise:.2f}")
    print(f"  and from the finest pairs: {finest_noise(twin) / finest_noise(real):.2f}")
    for network in (True, False):
        errors = [held_out_error(real, seed, network=network) for seed in range(8)]
        print(f"  held out, network={network}: {np.mean(errors):.5f}")
    for each, image in zip(
        axes, (spcam.reconstruct(recording, "preview").image, result.image), strict=True
    ):
        each.imshow(image, cmap="gray")
figure.savefig(sys.argv[1])
