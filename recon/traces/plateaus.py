"""One reading for each pattern, from a raw time series.

There are three kinds: with a trigger; pulses with dark between them; and steps with no gaps.
"""

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.errors import InputError
from spcam.recon.jit import kernel
from spcam.recon.traces.steady_clock import steady_edges

_MOST_SAMPLES = 12  # for each frame of a full run, that the search for a beat keeps
_BEAT = 16  # samples to a step, after resampling


def _runs(series: Array, on: float, off: float) -> tuple[Array, Array]:
    """Where the series rises above `on`, and where it next falls to `off`."""
    decided = np.flatnonzero((series > on) | (series <= off))
    high = series[decided] > on
    turns = decided[np.diff(high, prepend=False)]
    return turns[::2], np.append(turns, len(series))[1::2]


def _middles(series: Array, starts: Array, stops: Array) -> Array:
    """The median of each stretch, less its first and last fifth, where the light is changing."""
    trim = 0.2 * (stops - starts)
    first, last = (np.rint(edge).astype(int) for edge in (starts + trim, stops - trim))
    parts = (series[a : max(b, a + 1)] for a, b in zip(first.tolist(), last.tolist(), strict=True))
    known = (part[part == part] for part in parts)
    return np.array([np.median(part) if len(part) else np.nan for part in known])


def _slots(starts: Array, period: float) -> Array:
    """The starts, with more put evenly into gaps of several periods."""
    slots = np.concatenate([[0], np.cumsum(np.maximum(np.rint(np.diff(starts) / period), 1))])
    return np.interp(np.arange(slots[-1] + 1), slots, starts)


def triggered(series: Array, trigger: Array, counts: list[int]) -> Array:
    """Each rising edge starts a pattern. It lasts while the trigger is high or, if that is only
    a short pulse, until the next edge. `counts` are the numbers of frames in a full run."""
    low, high = np.nanmin(trigger), np.nanmax(trigger)
    starts, stops = _runs(trigger, low + 0.6 * (high - low), low + 0.4 * (high - low))
    if len(starts) < 3:
        raise InputError(
            "the trigger column has under three pulses; name the right one with `trigger`"
        )
    period = float(np.median(np.diff(starts)))
    if np.median(stops - starts) < 0.3 * period:
        stops = np.minimum(np.append(starts[1:], len(series)), starts + 1.2 * period)
    readings = _middles(series, starts, stops)
    slots = _slots(starts, period)
    if len(starts) not in counts and len(slots) in counts:  # lost triggers keep their places
        readings = np.full(len(slots), np.nan)
        readings[np.searchsorted(slots, starts)] = _middles(series, starts, stops)
    return readings


def _pulse_train(smooth: Array, on: float, off: float, most: int) -> tuple[Array, float] | None:
    """The start of each frame and the width of a pulse, if there is a regular train."""
    starts, stops = _runs(smooth, on, off)
    if len(starts) < 8:
        return None
    period, width = float(np.median(np.diff(starts))), float(np.median(stops - starts))
    starts, stops = (edge[stops - starts >= 0.3 * width] for edge in (starts, stops))
    foreign = stops - starts > 3.5 * period  # other light, before or after the run
    for longest_gap in (8, 4.5, 2.5):
        breaks = (np.diff(starts) > longest_gap * period) | foreign[1:] | foreign[:-1]
        chain = max(np.split(np.arange(len(starts)), np.flatnonzero(breaks) + 1), key=len)
        slots = _slots(starts[chain], period)
        if len(slots) <= most:
            break
    spacing = np.diff(starts[chain]) / period
    regular = len(chain) >= 8 and np.mean(np.abs(spacing - 1) < 0.35) > 0.8
    return (slots, width) if regular else None


def _pulses(series: Array, filled: Array, counts: list[int]) -> Array | None:
    from scipy.ndimage import uniform_filter1d

    sample = filled[:: len(filled) // 200_000 + 1]
    low, top = np.quantile(sample, [0.02, 0.98])
    swing = float(np.median(sample[sample >= (low + top) / 2])) - low
    if swing <= 0 or np.mean(sample < low + 0.1 * swing) < 0.05:
        return None
    noise = float(np.median(np.abs(np.diff(filled[:2_000_000]))))
    smooth = uniform_filter1d(filled, int(np.clip((15 * noise / swing) ** 2, 1, 99)))
    trains = []
    for share in (0.33, 0.5, 0.15):
        train = _pulse_train(smooth, low + share * swing, low + 0.85 * share * swing, max(counts))
        trains += [train] if train else []
        if train and len(train[0]) in counts:
            trains = [train]
            break
    if not trains:
        return None
    starts, width = trains[0]
    if np.ptp(starts) < 0.2 * len(series) and len(starts) not in counts:
        return None  # a few large steps, and no pulses
    return _middles(series, starts, np.minimum(starts + width, len(series)))


@kernel
def _beats(evidence: Array) -> tuple[Array, int]:
    """The chain of boundaries about `_BEAT` apart that gathers most evidence: each one's
    predecessor, and the last."""
    score, before = evidence.copy(), np.full(len(evidence), -1)
    for t in range(len(evidence)):
        for gap in range(10, min(25, t + 1)):
            chained = evidence[t] + score[t - gap] - 0.002 - 4 * np.log(gap / _BEAT) ** 2
            if chained > score[t]:
                score[t], before[t] = chained, t - gap
    return before, int(np.argmax(score))


def _period(jumps: Array, fewest: int) -> float | None:
    """The spacing of the jumps, from the strongest line in their spectrum or its fundamental."""
    from scipy.ndimage import uniform_filter1d

    size = 1 << (len(jumps) - 1).bit_length() + (len(jumps) < 2**20)
    power = np.abs(np.fft.rfft(jumps - jumps.mean(), size)) ** 2
    power[: fewest * size // len(jumps)] = 0
    if len(power) < 64 or not power.any():
        return None
    broad = uniform_filter1d(power, 9)
    line = int(np.argmax(broad))
    for harmonic in range(min(line // 8, 64), 0, -1):
        near = np.arange(line // harmonic - 5, min(line // harmonic + 6, len(power)))
        if broad[near].max() > 0.3 * broad[line]:
            break
    sharp = broad[line] > 8 * np.mean(broad[line // 2 : 2 * line])
    return size / int(near[np.argmax(power[near])]) if sharp else None


def _run_within(strengths: Array, counts: list[int]) -> slice:
    """The boundaries of the run, where other light's steps have been chained to its ends.

    A full run starts and ends with a step, and outside it few boundaries have one.
    """
    seen, found = np.concatenate([[0], np.cumsum(strengths > 1)]), len(strengths) - 1
    count = max((count for count in counts if count <= found), default=found)
    firsts = np.arange(found - count + 1)
    first = int(np.argmax(np.minimum(strengths[firsts], strengths[firsts + count])))
    outside = seen[-1] - (seen[first + count + 1] - seen[first])
    bounded = min(strengths[first], strengths[first + count]) > 1
    return (
        slice(first, first + count + 1)
        if bounded and outside <= 0.3 * (found - count) + 1
        else slice(None)
    )


def _steps(series: Array, filled: Array, counts: list[int]) -> Array | None:
    jumps = np.abs(np.diff(filled))
    floor = 4 * float(np.median(jumps)) + 1e-9 * float(jumps.max())
    period = _period(np.clip(jumps / (floor or 1), 1, 3), 8)
    if period is None or period < 3:
        return None
    times = np.arange(0, len(filled), period / _BEAT)
    area = np.interp(times, np.arange(len(filled) + 1), np.concatenate([[0], np.cumsum(filled)]))
    change = np.zeros(len(times))
    change[4:-4] = np.abs(area[8:] - 2 * area[4:-4] + area[:-8]) * _BEAT / (4 * period)
    least = floor * min(1, 3 / np.sqrt(period)) + 1e-300
    peak = (change >= np.roll(change, 1)) & (change >= np.roll(change, -1))
    before, last = _beats(peak * np.clip(change / least - 1, 0, 1))
    chain = [last]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    near = np.max([np.roll(change, shift) for shift in range(-2, 3)], axis=0)
    edges = times[chain[::-1]][_run_within(near[chain[::-1]] / least, counts)]
    # A run that starts or ends with the recording shows no step there.
    if len(edges) - 1 not in counts and 0.6 * period < edges[0] < 1.4 * period:
        edges = np.append(0, edges)
    if len(edges) - 1 not in counts and len(series) - edges[-1] > 0.6 * period:
        ends_here = len(edges) in counts or len(series) - edges[-1] < 1.4 * period
        edges = np.append(edges, [min(edges[-1] + period, len(series))] * int(ends_here))
    return _middles(series, edges[:-1], edges[1:]) if len(edges) > 8 else None


def untriggered(series: Array, counts: list[int]) -> Array:
    """`counts` are the numbers of frames that a full run could have."""
    known = np.flatnonzero(np.isfinite(series))
    if len(known) > 24:
        filled = (
            series
            if len(known) == len(series)
            else np.interp(np.arange(len(series)), known, series[known])
        )
        if (edges := steady_edges(filled, counts)) is not None:
            return _middles(series, edges[:-1], edges[1:])
        if (readings := _pulses(series, filled, counts)) is not None:
            return readings
        # The beat is found in the spectrum, whose lines crowd if a step is very long.
        size = max(len(series) // (_MOST_SAMPLES * max(counts)), 1)
        fewer = filled[: len(filled) // size * size].reshape(-1, size).mean(axis=1)
        if (readings := _steps(series if size == 1 else fewer, fewer, counts)) is not None:
            return readings
    raise InputError(
        "the trace shows no regular pulses or steps; "
        "check `column`, or record the DMD's trigger too"
    )
