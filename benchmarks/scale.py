"""Frames a second, pictures a second, and how time and memory grow with size. POSIX only."""

import resource
import subprocess
import sys
import tempfile
import time
import timeit

import numpy as np

import spcam


def seconds(action, repeats):
    action()
    return float(np.median(timeit.repeat(action, number=1, repeat=repeats)))


def simulated(side, ratio, preset="ideal"):
    bench = spcam.simulated_bench(spcam.load_scene("camera", side), preset)
    return spcam.acquire(spcam.Plan(side, ratio), bench)


for ratio in (0.05, 0.1, 0.25):
    plan, start = spcam.Plan((768, 1024), ratio), time.perf_counter()
    rate = sum(len(batch) for batch in plan.batches(packed=True)) / (time.perf_counter() - start)
    print(f"| Packed 1024 x 768 frames, a whole {ratio:.0%} plan | {rate:,.0f} a second |")
for side, ratio, effort in ((256, 0.25, "preview"), (128, 0.1, "fast"), (256, 0.25, "fast")):
    run = simulated(side, ratio, "lab")
    rate = 1 / seconds(lambda run=run, effort=effort: spcam.reconstruct(run, effort), 31)
    print(f"| `{effort}` at {side} x {side}, {ratio:.0%}, `lab` | {rate:.0f} pictures a second |")

with tempfile.TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "spcam", "simulate", "--size", "1024", "--ratio", "0.1"]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(
        f"| `spcam simulate --size 1024 --ratio 0.1` | {time.perf_counter() - start:.0f} s, "
        f"{peak:.0f} MB |"
    )

print("| Side | Reconstruction at 10 % | Over n log n, relative to 128 |")
unit = None
for side in (128, 256, 512, 1024):
    run = simulated(side, 0.1)
    taken = seconds(lambda run=run: spcam.reconstruct(run), 5 if side < 1024 else 1)
    cost = taken / (side**2 * np.log(side**2))
    unit = unit or cost
    print(f"| {side} | {taken:.2f} s | {cost / unit:.2f} |", flush=True)
