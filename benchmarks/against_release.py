"""Whole reconstructions, timed beside a release's: python benchmarks/against_release.py [COMMIT]

Each version works in a process of its own, in turns, with no thread variables set. It needs Git.
`live` is a whole loop at `fast`, simulator included, at ratio 0.25 or, for 128 x 128, 0.1.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import timeit
from pathlib import Path

ROOT, TURNS, LIVE_PICTURES = Path(__file__).parents[1], 3, 16
JOBS = (
    (256, "banded", "lab", "preview"),
    (256, "banded", "lab", "best"),
    (64, "auto", "typical", "preview"),
    (64, "auto", "typical", "best"),
    (64, "hadamard", "lab", "best"),
    (64, "auto", "typical", "live"),
    (128, "auto", "typical", "live"),
    (64, "banded", "typical", "live"),
    (128, "banded", "typical", "live"),
)


def seconds(side, design, preset, effort):
    import spcam

    bench = spcam.simulated_bench(spcam.load_scene("camera", side), preset)
    if effort == "live":
        plan = spcam.Plan(side, 0.25 if side == 64 else 0.1, design=design)
        times = [timeit.default_timer() for _ in spcam.live(plan, bench, count=LIVE_PICTURES)]
        return [(times[-1] - times[3]) / (len(times) - 4)]
    run = spcam.acquire(spcam.Plan(side, design=design), bench)
    count = 15 if effort == "preview" else 4
    return timeit.repeat(lambda: spcam.reconstruct(run, effort), number=1, repeat=count)[1:]


def in_process_of(tree):
    plain = {name: value for name, value in os.environ.items() if not name.endswith("THREADS")}
    command = [sys.executable, __file__, "--worker"]
    return json.loads(subprocess.check_output(command, env=plain | {"PYTHONPATH": str(tree)}))


def released(commit):
    """Kept, with its compiled kernels, for the next time."""
    tree = Path(tempfile.gettempdir(), f"spcam-{commit}")
    if not tree.is_dir():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    return tree


if sys.argv[1:] == ["--worker"]:
    print(json.dumps([seconds(*job) for job in JOBS]))
else:
    trees = released(sys.argv[1] if sys.argv[1:] else "2315151"), ROOT
    turns = [[in_process_of(tree) for tree in trees] for _ in range(TURNS)]
    print("| Side | Design | Bench | Effort | Release, ms | Today, ms | Ratio |")
    for number, job in enumerate(JOBS):
        then, now = (
            statistics.median(time for turn in turns for time in turn[k][number]) for k in (0, 1)
        )
        print(
            "|",
            " | ".join(map(str, job)),
            f"| {1e3 * then:.0f} | {1e3 * now:.0f} | {now / then:.2f} |",
        )
