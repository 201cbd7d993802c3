"""Small jobs, which must not wait behind a picture."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from spcam.console.jobs.requests import BenchRequest, PlanRequest
from spcam.console.jobs.serving import Job
from spcam.recon.arrays import Array

MODULES = ("spcam.capture.estimates",)
THUMBNAIL_PX, _MOST_RUNS, _MOST_RECORD_BYTES = 96, 200, 10**7


@dataclass(frozen=True)
class PastRun:
    folder: Path
    is_finished: bool
    #: RGB, from 0 to 255.
    thumbnail: Array | None


def ports(job: Job) -> list[tuple[str, str]]:
    from spcam.hardware.link.port import list_ports

    return list_ports()


def designs(job: Job) -> list[str]:
    """The names of those that a ratio sizes."""
    from spcam.plans.designs import DESIGNS

    return [name for name, design in DESIGNS.items() if design.sizes(name) == ("ratio",)]


def estimate(
    job: Job, request: BenchRequest, wanted: PlanRequest, checked: tuple[float, float] | None
) -> list[tuple[str, str]]:
    """`checked` is the noise and the edge loss that a check of this bench has measured."""
    from spcam.capture import estimates
    from spcam.capture.benches import BenchChoice
    from spcam.plans.plan import plan_facts
    from spcam.recon.calibration.edges import EdgeLoss

    plan = wanted.plan()
    choice = None if request.is_code else BenchChoice.of(*request.arguments)
    facts = [each for each in plan_facts(plan) if each[0] == "Frames"]
    if choice and choice.port:
        facts.append(("Bench time", "not known for a bench on a port"))
    else:
        facts += estimates.time_facts(plan, choice, request.name)
    if checked:
        return facts + estimates.quality_facts(plan, checked[0], EdgeLoss(checked[1], checked[1]))
    if choice and choice.light is not None:
        return facts + estimates.simulated_quality_facts(plan, choice.light)
    guess = [(name, f"{words}, if this bench is typical; Check measures it")
             for name, words in estimates.simulated_quality_facts(plan, "typical")[:1]]  # fmt: skip
    return facts + guess


def _past_run(record: Path) -> PastRun:
    import numpy as np
    from PIL import Image

    is_finished, thumbnail = True, None
    with suppress(OSError, ValueError, AttributeError, RecursionError):
        if record.stat().st_size < _MOST_RECORD_BYTES:
            is_finished = bool(json.loads(record.read_bytes()).get("finished"))
    for name in ("image.png", "image.gif"):
        with suppress(Exception), Image.open(record.with_name(name)) as image:
            scale = THUMBNAIL_PX / max(image.size)
            size = max(round(scale * image.width), 1), max(round(scale * image.height), 1)
            thumbnail = np.array(image.convert("RGB").resize(size, Image.Resampling.BOX))
    return PastRun(record.parent, is_finished, thumbnail)


def past_runs(job: Job, folder: Path) -> list[PastRun]:
    """The newest first."""
    records = sorted(folder.glob("*/run.json"), key=lambda path: -path.stat().st_mtime)
    return [_past_run(record) for record in records[:_MOST_RUNS]]
