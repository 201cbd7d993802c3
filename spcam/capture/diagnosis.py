"""Measure a bench with a few simple frames, and say what is wrong with it."""

import time
from dataclasses import dataclass

import numpy as np

from spcam.capture.checked import AnyBench, CheckedBench, first_and_second, shape_of
from spcam.capture.lamp_check import LampSpectrum, lamp_spectrum
from spcam.errors import InputError, SpcamError
from spcam.hardware.bench import Bench
from spcam.hardware.frames import pack
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.second_detector import fault_of
from spcam.recon.hashing import coins

_HOLD, _SETTLED = 12, 8  # each level is shown so often, and the last so many readings count
_LAGS, _FLASHES = 4, 96
#: Without those that watch the lamp.
CHECK_FRAMES = 7 * _HOLD + _FLASHES
#: The problems that a detector's own advice may explain.
_OF_THE_INPUT = "Clip", "No light", "The detector", "The light", "The readings", "The dark level"
_LAMP_FRAMES, _LAMP_S = (128, 1024), 10


@dataclass(frozen=True)
class Diagnosis:
    """What `check_bench` measured. NaN is what it could not.

    Shares are of the swing, bright less dark.

    Attributes
    ----------
    frames : int
        How many were shown.
    dark, bright : float
        The readings with all mirrors off, and on.
    noise : float
        The standard deviation of a half-on reading, in reading units.
    nonlinearity : float
        By what share two complementary frames miss adding up to bright plus dark.
    headroom : float
        The share of the detector's range that is left above bright.
    drift : float
        The share by which the light changed during the check.
    delay : int
        Reading k + delay belongs to frame k.
    leak : float
        The share of the frame before in each reading.
    problems : tuple of str
        Each says what is wrong, and what to set.
    edge_loss : float
        The share by which a chequerboard and its complement fall short of a coarse pair.
    second : str or None
        What a second detector was seen to be, as `Plan` takes it: "reference" or "complement".
    second_levels : tuple of float
        Its readings with all mirrors off and on, and its noise; empty if there is none.
    lamp : LampSpectrum or None
        How steady the light is; None if there was none to tell.
    """

    frames: int
    dark: float
    bright: float
    noise: float
    nonlinearity: float
    headroom: float
    drift: float
    delay: int
    leak: float
    problems: tuple[str, ...]
    edge_loss: float = 0.0
    second: str | None = None
    second_levels: tuple[float, ...] = ()
    lamp: LampSpectrum | None = None

    @property
    def noise_share(self) -> float:
        """The noise over the swing, as `Plan` takes it."""
        return self.noise / (abs(self.bright - self.dark) or np.nan)

    @property
    def contrast(self) -> float:
        """Bright over dark, as the detector sees it: offset and stray light count as dark."""
        return self.bright / self.dark if self.dark > 0 else np.inf


def _timing(lit: Array, readings: Array) -> tuple[int, float, Array]:
    """The lag that explains most of the readings, and the weight of the next beside it.

    Also the steps between what that leaves unexplained of the lit readings.
    """
    lags, inner = np.arange(-_LAGS, _LAGS + 2), np.arange(_LAGS + 1, len(lit) - _LAGS)
    inner = inner[np.isfinite(readings[inner])]
    if len(inner) < 3 * len(lags):
        return 0, np.nan, np.zeros(0)
    shifted = np.column_stack([lit[inner[:, None] - lags], np.ones(len(inner))])
    centred = readings[inner] - readings[inner].mean()
    weights = np.linalg.lstsq(shifted, centred)[0]
    best = int(np.argmax(np.abs(weights[:-2])))
    left = (centred - shifted @ weights) / np.sqrt(1 - len(weights) / len(inner))
    leak = float(weights[best + 1] / (weights[best] or np.nan))
    return int(lags[best]), leak, np.diff(left[shifted[:, best] > 0])


def _read(checked: CheckedBench, frames: Array, has_second: bool) -> Array:
    with checked.parking():
        packed, size = pack(frames), checked.bench.batch or len(frames)
        batches = [checked.read(packed[at : at + size]) for at in range(0, len(packed), size)]
    return first_and_second(np.concatenate(batches), has_second)


def _second(held: Array, swing: float) -> tuple[str | None, tuple[float, ...], str]:
    """Its kind, its levels, and what is wrong with it. `swing` is the first detector's."""
    dark, bright = held[1:3].mean(axis=1).tolist()
    noise = float(np.sqrt(np.mean(np.diff(held) ** 2) / 2))
    levels = dark, bright, noise
    if fault := fault_of(held.ravel()) if np.ptp(held) != 0 or not dark else None:
        return None, levels, f"The second detector {fault}. Check its light and its gain."
    if abs(bright - dark) < max(0.1 * abs(dark), 5 * noise):
        return "reference", levels, ""
    if np.isnan(swing) or (swing < 0 < bright - dark and dark >= 0):
        return None, levels, "The two detectors are swapped. Swap their wires."
    if abs(bright) < abs(dark):
        return "complement", levels, ""
    return None, levels, "The second detector sees the same mirrors as the first. Move it."


def check_bench(
    bench: AnyBench, shape: Shape | int | None = None, *, second: bool = False
) -> Diagnosis:
    """Measure a bench with 300 to 1,200 frames. Put a still, evenly lit scene before it.

    All but 180 of them watch the lamp, for up to ten seconds.

    Parameters
    ----------
    bench : Bench or callable
        As for `acquire`.
    shape : int or (int, int), optional
        Of the frames. By default that of a `Bench`, and 32 x 32 for a function.
    second : bool, default False
        Its two channels are a first and a second detector. A bench file says so itself.

    Returns
    -------
    Diagnosis
        The figures, and the `problems` with their remedies.

    Raises
    ------
    BenchError
        If the bench fails.

    Examples
    --------
    >>> check_bench(lambda frames: frames.mean(axis=(1, 2)), 64).problems
    ()
    """
    try:
        return _check(CheckedBench(bench, shape_of(bench, shape)), bool(second))
    except (ValueError, IndexError) as error:
        if isinstance(error, SpcamError) or shape is not None or isinstance(bench, Bench):
            raise
        raise InputError(
            f"the function failed on 32 x 32 frames ({error}); give `shape`"
        ) from error


def _check(checked: CheckedBench, has_second: bool) -> Diagnosis:
    bench, has_second = checked.bench, has_second or checked.bench.has_second
    down, across = np.indices(bench.shape)
    half, left = (down + across) % 2 == 0, across < bench.shape[1] // 2
    levels = np.array([half, half & False, half | True, ~half, left, ~left, half])
    lit = coins(1, _FLASHES)
    steady, flashes = np.repeat(levels, _HOLD, axis=0), lit[:, None, None] & half
    frames, clipped = np.concatenate([steady[:-_HOLD], flashes, steady[-_HOLD:]]), bench.clipped
    start = time.perf_counter()
    readings = (both := _read(checked, frames, has_second))[0]
    rate = len(frames) / (time.perf_counter() - start + 1e-9)
    flashing = np.s_[len(steady) - _HOLD : -_HOLD]
    delay, leak, steps = _timing(lit, readings[flashing])
    settled = np.arange(_SETTLED) + _HOLD - _SETTLED + min(delay, 0)
    held, held_beside = np.delete(both, flashing, axis=1).reshape(2, -1, _HOLD)[..., settled]
    first, dark, bright, other_half, one_side, other_side, last = held.mean(axis=1)
    noise = float(np.sqrt(np.mean(np.append(np.diff(held[[0, 3, 4, 5, 6]]), steps) ** 2) / 2))
    swing = one_side + other_side - 2 * dark
    if not abs(swing) > 5 * noise + 1e-9 * abs(dark):
        swing, delay, leak = np.nan, 0, np.nan
    edge_loss = 1 - (first + other_half - 2 * dark) / swing
    swing /= 1 - edge_loss / (2 * bench.shape[1])  # the two sides have one border
    nonlinearity, drift = abs(1 - (bright - dark) / swing), 2 * (last - first) / swing
    headroom = 1 - np.maximum(bright, dark) / (bench.full_scale or np.nan)
    margin = 3 * noise / abs(swing)

    failed = np.isnan(readings).any()
    is_clipped = bench.clipped > clipped and (failed or not has_second)
    watched = 0 if np.isnan(swing) else int(np.clip(_LAMP_S * rate, *_LAMP_FRAMES))
    lamp = None
    if watched:
        light = _read(checked, np.broadcast_to(left, (watched, *left.shape)), has_second)[0]
        lamp = lamp_spectrum(light[_HOLD:] - dark)
    unsteady = 2 * max([lamp.wander, *map(abs, lamp.jumps)]) if lamp else 0
    second, second_levels, fault = _second(held_beside, swing) if has_second else (None, (), "")
    findings = (
        (fault, fault),
        (is_clipped, "Clipping: the detector is out of its range. Lower the light or the gain; "
         "if it is the dark level that clips, add an offset."),
        (failed and not is_clipped, "Some readings failed. Check the detector and its cable."),
        (np.isnan(swing) and not failed, "No light: the mirrors do not change the reading. Check "
         "the lamp, the alignment, the detector's power and the layout's window."),
        (swing < 0, "Inverted: the reading falls when mirrors turn on. Set layout.invert = true "
         "(or false, if it is set). If it is the amplifier that inverts, nothing needs to change."),
        (delay > 0, f"Readings are {'one frame' if delay == 1 else f'{delay} frames'} late. "
         f"Raise timing.delay_frames by {delay}."),
        (delay < 0, f"Readings are early by {-delay}. Lower timing.delay_frames; at 0, look for "
         "a stray trigger before the first frame."),
        (leak > 0.02 + margin, f"Each reading has {leak:.0%} of the frame before. Raise "
         "timing.settle_us or timing.latency_ms, or the detector's bandwidth."),
        (nonlinearity > 0.02 + margin + unsteady, "The detector is not linear. Lower the "
         "light; on a projector, turn off dynamic brightness."),
        (abs(drift) > 0.02 + margin, "The light drifts. Let the lamp warm up, or add a second "
         "detector."),
        (noise > 5e-3 * abs(swing), "The readings are noisy. Use more light or more samples, a "
         "smaller `size`, or `pairs=True` if the lamp flickers."),
        (headroom < 0.03, "There is almost no headroom. Lower the light a little."),
        (headroom > 0.9 and swing > 0, "Under a tenth of the range is used. Raise light or gain."),
        (dark == 0 and headroom > 0 and swing > 0, "The dark level is exactly 0, so the converter "
         "may be cutting it off. Add an offset, until it is a few steps above."),
        (0 < swing < dark, "The dark level is over half of the bright one. Shield the detector."),
    )  # fmt: skip
    problems = tuple(text for found, text in findings if found)
    if bench.advice and any(text.startswith(_OF_THE_INPUT) for text in problems):
        problems += (bench.advice,)
    return Diagnosis(
        len(frames) + watched,
        dark,
        bright,
        noise,
        nonlinearity,
        headroom,
        drift,
        delay,
        leak,
        problems,
        edge_loss,
        second,
        second_levels,
        lamp,
    )
