"""Lines in the lamp's spectrum, such as the mains at any alias."""

import numpy as np

from spcam.recon.arrays import Array

_LINE_NATS = 7  # a line must stand so far above the tallest peak that chance gives
_FEWEST_CYCLES = 6  # in the whole series; a slower wave is drift
_PADDING = 8  # times finer is the frequency found, so that its phase holds to the end


def strongest_line(frames: Array, values: Array) -> float | None:
    """The frequency in cycles a frame of the peak that stands out most in the periodogram of the
    values at these frames; None if none does."""
    from scipy.fft import next_fast_len, rfft

    if len(frames) < 64:
        return None
    series = np.bincount(frames - frames[0], values)
    size = next_fast_len(2 * len(series), real=True)
    power, first = np.abs(rfft(series, size)) ** 2, 2 * _FEWEST_CYCLES
    width = min(64, (len(power) - first) // 2)
    starts = np.minimum(np.arange(first, len(power), width), len(power) - width)
    medians = np.partition(power[starts[:, None] + np.arange(width)], width // 2)[:, width // 2]
    # Wander rises steeply towards zero frequency, so a block is judged by the one below it too.
    usual = np.maximum(medians, np.append(np.median(power[first // 2 : 2 * first]), medians[:-1]))
    ratios = power[first:] * np.log(2) / (usual.repeat(width)[: len(power) - first] + 1e-300)
    ratios[-first // 2 :] = 0  # in pairs, a constant signal has half a cycle a frame
    if ratios.max() < 1.4 * (np.log(len(series)) + _LINE_NATS):
        return None
    peak, fine = _PADDING * (first + int(np.argmax(ratios))), np.abs(rfft(series, _PADDING * size))
    return (peak - _PADDING + int(np.argmax(fine[peak - _PADDING : peak + _PADDING]))) / (
        _PADDING * size
    )
