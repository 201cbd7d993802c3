"""The films on which `fit_constants.py` fits those of films and of live view."""

from functools import cache, partial

import numpy as np
from fitting import scenes
from scipy.ndimage import map_coordinates

import spcam

PICTURES, STEPS, SIDE, FINER = 16, 4, 64, 4
#: Frames for each pixel, and the noise of a reading over all-on.
BENCHES = ((0.25, 2.5e-3), (0.125, 5e-4), (1, 2.5e-3), (0.25, 1e-2))
Y, X = (np.indices((FINER * SIDE,) * 2) + 0.5) / FINER - SIDE / 2


def seen(number, down=0.0, across=0.0, degrees=0.0, zoom=1.0):
    cos, sin = np.cos(np.radians(degrees)) / zoom, np.sin(np.radians(degrees)) / zoom
    places = np.array([cos * Y - sin * X - down, sin * Y + cos * X - across])
    picture = scenes(FINER * SIDE)[number % 10]
    return map_coordinates(picture, FINER * (places + SIDE / 2) - 0.5, order=1, mode="reflect")


def moment(number, time):
    """A pan, a turn, a card or a disc before a still picture."""
    if number % 4 == 0:
        return seen(number, -0.5 * time, 3 * np.sin(time / 5), zoom=1.2)
    if number % 4 == 1:
        return seen(number, degrees=-2 * time, zoom=1 + 0.01 * time)
    if number % 4 == 2:
        down, across = 1.1 * time - 9, 10 * np.cos(time / 5)
        inside = (abs(Y - down) < 10) & (abs(X - across) < 8.5)
    else:
        down, across = 9 * np.sin(time / 4), 14 - 1.8 * time
        inside = np.hypot(Y - down, X - across) < 12
    return np.where(inside, seen(number + 3, down, across), seen(number))


@cache
def film(number):
    fine = np.array([moment(number, k / STEPS) for k in range(PICTURES * STEPS + 1)])
    return fine.reshape(-1, SIDE, FINER, SIDE, FINER).mean(axis=(2, 4))


def score(way, ratio, noise, number):
    scene = film(number)
    plan = spcam.Plan(SIDE, ratio, design="auto", pictures=PICTURES)
    settings = {"detector": {"noise_v": noise * scene[0].sum()}}
    bench = spcam.simulated_bench(scene, settings, number, frames=plan.frame_count)
    if way == "live":
        images = np.array([each.image for each in spcam.live(plan, bench)])
    else:
        images = spcam.reconstruct(spcam.acquire(plan, bench)).image
    return spcam.psnr(scene[STEPS // 2 :: STEPS], images)


def film_cases(way):
    return [partial(score, way, *bench) for bench in BENCHES]
