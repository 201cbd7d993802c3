"""Films: python benchmarks/films.py [quality] [flow] [length]

`quality` is the mean PSNR in dB of 24 pictures of 64 x 64, after the gain factor that suits them
best. `flow` sets spcam's optical flow beside scikit-image's TV-L1 in the same solver. `length` sets
a film of 1,000 pictures beside one of 100.
"""

import sys
import time
import tracemalloc
from unittest.mock import patch

import numpy as np
from scipy.ndimage import gaussian_filter1d
from skimage.registration import optical_flow_tvl1

import spcam

PICTURES = 24
FILMS = {"pan": "camera", "turn": "astronaut", "ball": "coffee"}
BENCHES = (("typical", 0.25), ("lab", 0.125))


def score(motion, preset, ratio, way):
    scene = spcam.load_film(FILMS[motion], 64, PICTURES, motion=motion)
    plan = spcam.Plan(64, ratio, design="auto")
    bench = spcam.simulated_bench(scene, preset, frames=PICTURES * plan.frame_count)
    if way == "film":
        film = spcam.Plan(64, ratio, design="auto", pictures=PICTURES)
        images = spcam.reconstruct(spcam.acquire(film, bench)).image
    elif way == "live":
        images = np.array([each.image for each in spcam.live(plan, bench, count=PICTURES)])
    else:
        runs = (spcam.acquire(plan, bench) for _ in range(PICTURES))
        images = np.array([spcam.reconstruct(run, "fast").image for run in runs])
    return spcam.psnr(scene[2::4], images * np.vdot(images, scene[2::4]) / np.vdot(images, images))


def quality():
    print("| Bench | Frames per pixel | Motion | One by one | Live view | Film |")
    for (preset, ratio), motion in ((bench, motion) for bench in BENCHES for motion in FILMS):
        found = (f"{score(motion, preset, ratio, way):.1f} |" for way in ("alone", "live", "film"))
        print(f"| `{preset}` | {ratio} | `{motion}` |", *found, flush=True)


def library_flows(film, cells, blur):
    """With the best of a few settings for the tuning pictures."""
    film = film * (0.25 / film.std())
    flows = [optical_flow_tvl1(*film[k : k + 2], attachment=8) for k in range(len(film) - 1)]
    return gaussian_filter1d(flows, 1.5, axis=0).reshape(-1, 2, 32, 2, 32, 2).mean(axis=(3, 5))


def flow():
    def timed():
        start = time.perf_counter()
        mean = np.mean([score(motion, *BENCHES[0], "film") for motion in FILMS])
        return mean, time.perf_counter() - start

    own = timed()
    with patch("spcam.recon.film.solving.film_flows", library_flows):
        theirs = timed()
    print(f"TV-L1 gives {theirs[0] - own[0]:+.2f} dB, in {theirs[1] / own[1]:.1f} times the time")


def length():
    def cost(pictures):
        plan = spcam.Plan(32, 0.25, noise=0.0025, pictures=pictures)
        scene = spcam.load_film("camera", 32, pictures, motion="pan", steps=2)
        run = spcam.acquire(plan, spcam.simulated_bench(scene, "typical", frames=plan.frame_count))
        start = time.perf_counter()
        spcam.reconstruct(run, "fast")
        seconds = time.perf_counter() - start
        tracemalloc.start()  # after the first run, which has loaded all that this one needs
        film = spcam.reconstruct(run, "fast").image
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds, peak - film.nbytes])

    cost(30)
    print(
        "1,000 pictures over 100: {:.1f} times the time, and {:.2f} times the memory".format(
            *cost(1000) / cost(100)
        )
    )


for name in sys.argv[1:] or ("quality", "flow", "length"):
    {"quality": quality, "flow": flow, "length": length}[name]()
