"""The report's panels about the bench: readings, references, drift and findings."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from spcam.imaging.result import Result, model_of, result_facts
from spcam.plans.plan import sequence_of
from spcam.recon.arrays import Array
from spcam.recon.calibration.timeline import Role
from spcam.recordings.recording import Recording, details_of
from spcam.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 40_000  # more readings than this would only overprint each other
_MARKS = 200  # for each finding
_BLUE, _ORANGE, _RED = "#0072B2", "#E69F00", "#D55E00"


def _settings(run: Run, section: str) -> dict[str, object]:
    settings = run.bench.get("settings")
    found = settings.get(section) if isinstance(settings, dict) else None
    return found if isinstance(found, dict) else {}


def bench_name(run: Run) -> str:
    from spcam.sim.settings import PRESETS

    kind = run.bench.get("kind")
    if kind == "simulated":
        own = run.bench.get("settings")
        names = [name for name, preset in PRESETS.items() if preset.to_json() == own]
        return f"simulated bench {names[0]}" if names else "simulated bench"
    unnamed = "your function" if kind == "function" else "readings from your own bench"
    return str(run.bench.get("name") or unnamed)[:80]


def reading_unit(run: Run) -> str:
    detector = _settings(run, "detector")
    if detector.get("counting"):
        return "counts"
    if detector.get("driver") == "arduino" or _settings(run, "lamp").get("photocurrent_a"):
        return "V"
    meters = {"pm101": "W", "keithley6485": "A", "keithley2000": "V"}
    unknown = "scene units" if run.bench.get("kind") == "simulated" else "the bench's units"
    return meters.get(str(detector.get("model")), unknown)


def series_of(source: Run | Recording) -> tuple[Array, Array]:
    """One number for each frame, and whether that is a reference."""
    if isinstance(source, Recording):
        readings = (
            source.readings.mean(axis=0) if details_of(source).is_spectra else source.readings
        )
        values = (np.abs(readings) if np.iscomplexobj(readings) else readings).ravel()
        return values, np.zeros(len(values), bool)
    columns = source.readings.reshape(len(source.readings), -1)
    is_reference = np.ones(len(columns), bool)
    is_reference[sequence_of(source.plan, source.choices).timeline.measuring] = False
    return columns[:, 0] if source.plan.second else columns.mean(axis=1), is_reference


def draw_readings(axes: "Axes", run: Run, result: Result) -> None:
    readings, is_reference = series_of(run)
    for chosen, label, colour, size in (
        (~is_reference, "measuring frames", _BLUE, 1.5),
        (is_reference, "references", _ORANGE, 3),
    ):
        frames = np.flatnonzero(chosen)
        frames = frames[:: len(frames) // _POINTS + 1]
        axes.plot(frames, readings[frames], ".", color=colour, markersize=size, label=label)
    marked = [frame for finding in result.findings for frame in finding.frames[:_MARKS]]
    if marked:
        place = axes.get_xaxis_transform()
        axes.plot(marked, [0.02] * len(marked), "^", color=_RED, label="findings", transform=place)
    axes.margins(y=0.15)
    axes.set(title="Readings", xlabel="frame", ylabel=f"reading ({reading_unit(run)})")
    axes.legend(loc="upper right", ncols=3, fontsize="x-small")
    axes.locator_params(axis="x", nbins=5)


def _fitted_lamp(run: Run, result: Result) -> Array | None:
    """For each frame of the plan, so without the references of any restart."""
    if (model := model_of(result)) is None:
        return None
    lamp = model.lamp
    for restart in run.restarts:
        lamp = np.delete(lamp, np.arange(len(restart.references)) + restart.frame)
    return lamp if len(lamp) == len(run.readings) else None


def draw_drift(axes: "Axes", run: Run, result: Result) -> None:
    timeline, readings = sequence_of(run.plan, run.choices).timeline, series_of(run)[0]
    axes.set(title="Drift of the light", xlabel="frame", ylabel="change (%)")
    if (lamp := _fitted_lamp(run, result)) is None:
        return
    evens, darks = timeline.where(Role.EVEN), timeline.where(Role.DARK)
    if len(evens) and len(evens) == len(darks):
        light = (readings[evens] + readings[evens + 1]) / 2 - readings[darks]
        ratios = (light / lamp[evens])[np.isfinite(light)]
        if len(ratios) and (start := np.median(ratios)):
            axes.plot(evens, 100 * (light / start - 1), ".", color=_ORANGE, label="references")
    axes.plot(100 * (lamp - 1), color=_BLUE, label="fitted, and divided out")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -0.01), max(high, 0.01))
    axes.legend(fontsize="small")
    axes.locator_params(axis="x", nbins=5)


def draw_findings(axes: "Axes", result: Result, width: int) -> None:
    """`width` is in characters."""
    lines = [(f"{name}: {value}", "black") for name, value in result_facts(result)]
    for finding in sorted(result.findings, key=lambda each: not each.is_warning):
        label, colour = ("Warning", _RED) if finding.is_warning else ("Note", "black")
        lines.append((f"{label}: {finding.message}", colour))
    if not result.findings:
        lines.append(("The checks found no fault.", "black"))
    wrapped = [
        (line, colour)
        for words, colour in lines
        for line in textwrap.wrap(words, width, subsequent_indent="    ")
    ]
    axes.set_axis_off()
    rows = max(len(wrapped), 7)
    for row, (line, colour) in enumerate(wrapped):
        size = min(10, 80 / rows)
        axes.text(0, 1 - row / rows, line, color=colour, va="top", size=size, parse_math=False)
