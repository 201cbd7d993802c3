"""One plan on 100 seeds of the `typical` bench: does a poor estimate of the noise spoil any?"""

import loky
import numpy as np

import spcam


def outcome(seed):
    scene = spcam.load_scene("camera", 64)
    bench = spcam.simulated_bench(scene, "typical", seed)
    result = spcam.reconstruct(spcam.acquire(spcam.Plan(64, 0.5), bench))
    return spcam.psnr(scene, result.image / bench.scale), result.noise / 2.5e-3


if __name__ == "__main__":
    scores, noises = np.transpose(list(loky.get_reusable_executor().map(outcome, range(100))))
    median = np.median(scores)
    print(f"Median {median:.2f} dB; the worst is {median - scores.min():.2f} below")
    print(f"The noise is estimated at {noises.min():.2f} to {noises.max():.2f} of the detector's")
