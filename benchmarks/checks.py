"""What the checks add to the time of `best`, as the median of five runs in one process."""

import statistics
import timeit

from spcam.imaging.sources import calibrated_pictures

import spcam
from spcam.imaging.calibrating import calibrated, weighted_by_picture
from spcam.imaging.observation import observe_run


def seconds(function, run):
    return statistics.median(timeit.repeat(lambda: function(run), number=1, repeat=5))


for side, design, preset in (
    (32, "auto", "typical"),
    (64, "banded", "lab"),
    (64, "auto", "typical"),
    (64, "hadamard", "lab"),
    (256, "banded", "lab"),
):
    bench = spcam.simulated_bench(spcam.load_scene("camera", side), preset)
    run = spcam.acquire(spcam.Plan(side, design=design), bench)
    whole, checked = seconds(spcam.reconstruct, run), seconds(calibrated_pictures, run)
    checks = checked - seconds(lambda run: weighted_by_picture(calibrated(observe_run(run))), run)
    print(f"| {side} | `{design}` | `{preset}` | {checks / (whole - checks):.0%} |")
