"""The simulator's lamp and second detector, as some readings show them."""

from typing import Any

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.recon.arrays import Array
from spcam.recon.calibration.robust import ranked
from spcam.recon.calibration.scatter import chequer_variance
from spcam.recon.calibration.spectrum import MEMORIES, Line
from spcam.recon.calibration.unsteady_lamp import held_lamp

_DECADES = 4  # of the simulator's wander
_SAME_CYCLES, _LEAST_JUMP = 0.003, 0.005


def _hum(lines: list[Line], exposure_s: float) -> dict[str, float]:
    """At its alias, which is all that readings can tell. A frame averages some of a wave away."""
    if not lines:
        return {}
    cycles, height = lines[0].cycles, lines[0].height / np.sinc(lines[0].cycles)
    alias = min(2 * cycles, 1 - 2 * cycles)
    twice = sum(line.height for line in lines[1:] if abs(line.cycles - alias) < _SAME_CYCLES)
    harmonics = min(twice / height / max(np.sinc(2 * cycles), 0.1), 1)
    return {"flicker": min(height, 1), "flicker_hz": cycles / exposure_s, "harmonics": harmonics}


def _jumps(fit: Calibration) -> Array:
    """Before each reading. A step that was repaired is one too, but a restart is none."""
    model, numbers = fit.model, fit.observation.numbers
    assert model
    jumps = model.unsteady.jumps.copy() if model.unsteady else np.zeros(len(model.lamp))
    for at in (at for at in fit.timeline.breaks if numbers[at]):
        jumps[at] = model.lamp[at] - model.lamp[at - 1]
    return jumps * (np.abs(jumps) > _LEAST_JUMP)


def fitted_lamp(fit: Calibration, exposure_s: float) -> tuple[dict[str, float], float]:
    """Its settings, and the share of the picture's noise that is then left to the detector.

    The drift is a warm-up, which unlike a straight line is safe to go on with.
    """
    if not (model := fit.model):
        return {}, 1.0
    count, jumps = len(model.lamp), _jumps(fit)
    lamp, shape = model.lamp - np.cumsum(jumps), -np.expm1(-np.linspace(0, 1, count))
    slope, start = np.polyfit(shape, lamp, 1)
    fitted = {"warmup": float(np.clip(slope / start, -0.9, 10)), "warmup_s": count * exposure_s}
    if len(sizes := jumps[jumps != 0]):
        size = min(float(np.sqrt(np.mean(sizes**2))), 1)
        fitted |= {"jump": size, "jump_s": count * exposure_s / len(sizes)}
    if not model.unsteady:
        # Wander as fast as the frames is in the noise already. So the simulator's decades end at
        # 30 frames, and the run shows only some of them.
        decades = np.clip(np.log10(count / 30), 1, _DECADES)
        wander = float(np.sqrt(_DECADES / decades) * np.std(lamp - start - slope * shape))
        return fitted | {"wander": min(wander, 1), "wander_s": 30 * 10**_DECADES * exposure_s}, 1.0
    spectrum = model.unsteady.spectrum
    white, wander = spectrum.white, sum(spectrum.wander)
    decades = len(MEMORIES) * np.log10(MEMORIES[1] / MEMORIES[0])
    wander = float(np.sqrt(wander * _DECADES / decades))
    fitted |= {"wander": min(wander, 1), "wander_s": 2 * 10**_DECADES * exposure_s}
    noise = white**0.5 * abs(ranked(model.level - model.dark))
    share = min(noise / model.noise.variance**0.5, 1)
    return fitted | _hum(spectrum.clear_lines(), exposure_s), share


def fitted_second(fit: Calibration, kind: str, noise: float) -> dict[str, Any]:
    """`fit` is that of the first detector alone, which has this white `noise`. A
    reference's offset cannot be told from its light, and is taken to be the first's."""
    model, first, timeline = fit.model, fit.observation, fit.timeline
    assert model
    total, dark = first.unit * model.total, first.unit * ranked(model.dark)
    own, other = first.unit * first.series - dark, first.unit * first.second_series - dark
    if kind == "reference":
        light, offset = ranked(other / model.lamp) / total, 0.0
        variance = held_lamp(other)[0].white * ranked(other) ** 2
    else:
        lost = 2 * first.unit * (model.level - model.dark) - own
        lost[timeline.groups] = total * model.lamp[timeline.groups]
        is_known = np.isfinite(lost + other)
        light, offset = np.polyfit(lost[is_known], other[is_known], 1)
        variance = chequer_variance(timeline, other - light * own) - (light * noise) ** 2
    share = np.sqrt(max(variance, 0)) / (noise or np.inf)
    return {"kind": kind, "light": abs(light), "noise": max(share, 0.1), "offset_v": offset}
