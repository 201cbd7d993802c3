"""A simulated twin of the bench on which some readings were taken."""

from dataclasses import replace
from typing import Any

import numpy as np

from spcam.capture.twin_parts import fitted_lamp, fitted_second
from spcam.errors import InputError
from spcam.imaging.calibration import Calibration, calibrated, completed
from spcam.imaging.check import check
from spcam.imaging.picture_problems import origin_of
from spcam.imaging.reconstruction import reconstruct
from spcam.recon.calibration.edges import NO_LOSS, EdgeLoss
from spcam.recordings.recording import Recording
from spcam.runs.run import Run
from spcam.sim.bench import SimulatedBench
from spcam.sim.detector import ELECTRON_C
from spcam.sim.settings import Second, Settings

_CURRENT_A, _EXPOSURE_US = 1e-6, 1000.0  # readings do not show these
_FILM_PICTURES = 32


def _exposure_us(source: Run | Recording) -> float:
    try:
        return float(source.bench["settings"]["timing"]["exposure_us"])  # type: ignore[union-attr]
    except (AttributeError, KeyError, TypeError, ValueError):
        return _EXPOSURE_US


def _optics(loss: EdgeLoss) -> dict[str, float]:
    skew = (loss.down - loss.across) / (2 * loss.mean) if loss else 0.0
    return {"edge_loss": min(loss.mean, 0.9), "edge_skew": skew, "edge_curve": loss.curve}


def _less_detail(recording: Recording, fit: Calibration) -> float:
    """Without references the noise is that of the last rows, and they hold some of the scene too.
    A twin that is shown the picture would have that twice."""
    measured = fit.pictures[0].measured.in_units_of(1 / fit.observation.unit)
    image = reconstruct(recording).image.reshape(
        -1, *recording.shape, fit.observation.stream.shape[1]
    )
    rows = np.flatnonzero(np.isfinite(measured.signed))
    rows = rows[-max(len(rows) // 8, 1) :]
    seen = measured.blur.blur(image[0].sum(axis=-1))
    detail = np.mean(fit.patterns.first.signed_of(seen)[rows] ** 2)
    share = (np.mean(measured.signed[rows] ** 2) - detail) / (measured.signed_variance or 1)
    return measured.noise * float(np.sqrt(np.clip(share, 0.4, 1)))


def fit_bench(source: Run | Recording) -> dict[str, dict[str, Any]]:
    """Fit the simulator to the bench on which some readings were taken.

    Parameters
    ----------
    source : Run or Recording
        Its channels are added up. Of a film, the first pictures are used.

    Returns
    -------
    dict
        Settings for `simulated_bench`, laid out like a bench file: the light level, offset,
        noise and edge loss; the lamp's drift, wander, jumps and hum; and a run's second detector.
        The optics' blur is part of the scene, and not fitted.

    Raises
    ------
    InputError
        If the readings show no light.

    Examples
    --------
    >>> import spcam
    >>> bench = spcam.simulated_bench(spcam.load_scene("coins", 32), "typical")
    >>> round(fit_bench(spcam.acquire(spcam.Plan(32, 1), bench))["optics"]["edge_loss"], 1)
    0.3
    """
    origin = origin_of(source)
    plain = origin.observe(
        range(origin.axes.pictures or 1)[: _FILM_PICTURES if origin.axes.is_continuous else 1]
    )
    both = check(plain).repaired if plain.second else plain
    # The lamp is to be seen as the first detector has it.
    fit = check(
        replace(
            plain,
            weights=np.abs(both.weights) * plain.weights.sum() if plain.second else plain.weights,
            second=None,
        )
    ).summed
    if fit.model and fit.model.lines and not fit.model.unsteady:  # for their heights
        fit = completed(calibrated(replace(fit.observation, follows_lamp=True)))
    exposure_us, unit = _exposure_us(source), fit.observation.unit
    measured = fit.brightest.measured.in_units_of(1 / unit)
    if not abs(measured.total) > 3 * measured.noise:
        raise InputError("the readings show no light above their noise, so no bench can be fitted")
    fitted, exposure_s = fit.model, exposure_us * 1e-6
    dark = unit * float(np.median(fitted.dark)) if fitted else 0.0
    lamp, white_share = fitted_lamp(fit, exposure_s)
    noise = white_share * measured.noise
    detector: dict[str, Any]
    if fitted and fitted.noise.is_counting:
        current = measured.total * ELECTRON_C / exposure_s
        detector = {"counting": True, "dark_counts_hz": max(dark, 0) / exposure_s}
    else:
        current = _CURRENT_A
        gain = measured.total / current
        if isinstance(source, Recording):
            noise = white_share * _less_detail(source, fit)
        detector = {"gain_v_per_a": gain, "offset_v": dark, "noise_v": noise}
    sections: dict[str, dict[str, Any]] = {
        "timing": {"exposure_us": exposure_us},
        "optics": _optics(fitted.loss if fitted else NO_LOSS),
        "lamp": {"photocurrent_a": current, **lamp},
        "detector": detector,
    }
    if both.second:
        sections["second"] = fitted_second(fit, both.second, noise)
    return {
        name: {
            key: v if isinstance(v, bool | str) else float(f"{v:.4g}") for key, v in keys.items()
        }
        for name, keys in sections.items()
    }


def noise_and_loss(settings: Settings) -> tuple[float, EdgeLoss]:
    """Of a simulated bench: the noise of a half-on reading over all-on, and the edge loss."""
    optics, alone = settings.optics, replace(settings, second=Second())
    bench = SimulatedBench(np.full((32, 32), 0.45), alone, seed=0)
    half = np.broadcast_to(np.arange(32) < 16, (2000, 32, 32))
    steps = np.diff(bench(half)[100:])
    variance = np.nanvar(steps) / 2 if np.isfinite(steps).any() else np.inf
    if settings.adc.bits:  # a steady reading would hide the steps
        variance = max(variance, (settings.adc.range_v / 2**settings.adc.bits) ** 2 / 12)
    down, across = (optics.edge_loss * (1 + sign * optics.edge_skew) for sign in (1, -1))
    noise = float(np.sqrt(variance) / abs(bench.scale * bench.scene.sum()))
    return min(noise, 1), EdgeLoss(down, across, optics.edge_curve)
