"""Whole reconstructions, timed beside a release's: python benchmarks/against_release.py [COMMIT]

Each version works in a process of its own, in turns, with no thread variables set. It needs Git.
`live` is a whole loop at `fast`, simulator included, at ratio 0.25 or, for 128 x 128, 0.1. Run it
after a change to the pipeline: no ratio should be above 1.1.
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

ROOT, TURNS, LIVE_PICTURES = Path(__file__).parents[1], 3, 24
#: Side, design, bench, effort, and what is taken.
JOBS = (
    (256, "banded", "lab", "preview", "still"),
    (256, "banded", "lab", "best", "still"),
    (64, "auto", "typical", "preview", "still"),
    (64, "auto", "typical", "best", "still"),
    (64, "hadamard", "lab", "best", "still"),
    (64, "auto", "unsteady", "fast", "still"),
    (64, "auto", "unsteady", "fast", "reference"),
    (64, "auto", "typical", "preview", "colour"),
    (64, "auto", "typical", "best", "colour"),
    (32, "auto", "typical", "fast", "cube"),
    (64, "auto", "typical", "preview", "film"),
    (64, "auto", "typical", "fast", "film"),
    (64, "hadamard", "lab", "fast", "film"),
    (32, "hadamard", "typical", "fast", "sets"),
    (64, "auto", "typical", "live", "still"),
    (128, "auto", "typical", "live", "still"),
    (64, "banded", "typical", "live", "still"),
    (128, "banded", "typical", "live", "still"),
    (64, "auto", "typical", "live", "colour"),
)


def seconds(side, design, preset, effort, kind):
    import numpy as np

    import spcam

    scene = spcam.load_scene(
        "astronaut" if kind == "colour" else "camera", side, colour=kind == "colour"
    )
    scene = scene[..., None] ** np.linspace(0.7, 1.4, 64) if kind == "cube" else scene
    second = "reference" if kind == "reference" else None
    bench = spcam.simulated_bench(scene, {"preset": preset, "second": {"kind": second or "none"}})
    if effort == "live":
        plan = spcam.Plan(side, 0.25 if side == 64 else 0.1, design=design)
        times = [timeit.default_timer() for _ in spcam.live(plan, bench, count=LIVE_PICTURES)]
        return [(times[-1] - times[3]) / (len(times) - 4)]
    if kind == "sets":
        plan = spcam.Plan(side, 2, design=design, order="natural", pairs=True)
        frames = plan.frames()[~plan.is_reference]
        source = spcam.load_recording(np.ravel([bench(frames) for _ in range(8)]), design, side)
    else:
        plan = spcam.Plan(
            side, design=design, second=second, pictures=12 if kind == "film" else None
        )
        source = spcam.acquire(plan, bench)
    count = 8 if effort == "preview" else 3
    return timeit.repeat(lambda: spcam.reconstruct(source, effort), number=1, repeat=count)[1:]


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
    trees = released(sys.argv[1] if sys.argv[1:] else "10d5e46"), ROOT
    turns = [[in_process_of(tree) for tree in trees] for _ in range(TURNS)]
    print("| Side | Design | Bench | Effort | Kind | Release, ms | Today, ms | Ratio |")
    for number, job in enumerate(JOBS):
        then, now = (
            statistics.median(time for turn in turns for time in turn[k][number]) for k in (0, 1)
        )
        print(
            "|",
            " | ".join(map(str, job)),
            f"| {1e3 * then:.0f} | {1e3 * now:.0f} | {now / then:.2f} |",
        )
