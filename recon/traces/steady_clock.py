"""Steps with no gaps that fill a full set of frames at a steady pace."""

from itertools import product

import numpy as np

from spcam.recon.arrays import Array

_MAD = 0.6745 * 2**0.5  # the median size of a step between two samples of noise


class _Plateaus:
    def __init__(self, series: Array) -> None:
        centred = series - series.mean()
        self._sums, self._squares = (np.append(0, np.cumsum(centred**k)) for k in (1, 2))

    def fit(self, edges: Array) -> tuple[Array, float]:
        """Each plateau's mean once the light has settled, and the variance about the means."""
        width = np.diff(edges)
        first = np.ceil(edges[:-1] + 0.25 * width - 1e-9).astype(int)
        last = np.maximum(np.floor(edges[1:] - 0.05 * width + 0.2).astype(int), first + 1)
        last = np.minimum(last, len(self._sums) - 1)
        sums, counts = self._sums[last] - self._sums[first], np.maximum(last - first, 1)
        left = np.sum(self._squares[last] - self._squares[first] - sums**2 / counts)
        return sums / counts, float(left / max(np.sum(counts - 1), 1))


def steady_edges(series: Array, counts: list[int]) -> Array | None:
    """The boundaries of the frames, if some large jump begins one of `counts` equal plateaus, and
    another ends them. The ends of the series will do as well."""
    jumps = np.abs(np.diff(series))
    noise = (float(np.median(jumps)) / _MAD) ** 2 + 1e-10 * np.ptp(series) ** 2
    large = 1 + np.flatnonzero(jumps > 0.15 * jumps.max())
    large = large[np.diff(large, prepend=-9) > 1]
    plateaus = _Plateaus(series)
    best: tuple[float, Array | None] = np.inf, None
    # A first frame that is dark begins with no jump.
    for start, stop, count, unseen in product(
        [0, *large[:8]], [*large[-4:], len(series)], counts, (0, 1)
    ):
        period = (stop - start) / max(count - unseen, 1)
        if (
            period < 3.5
            or start - unseen * period < -0.5
            or stop - start < 0.3 * (large[-1:].sum() - large[:1].sum())
        ):
            continue
        edges = np.maximum(start + period * np.arange(-unseen, count + 1 - unseen), 0)
        means, left = plateaus.fit(edges)
        steps = np.diff(means) ** 2
        if left > 2 * noise + 0.003 * steps.mean() or steps.mean() < 8 * noise / period:
            continue
        # Halves of true plateaus fit as well, but have no steps between them.
        halved = (
            min(steps[::2].mean(), steps[1::2].mean()) < 0.02 * steps.mean() + 4 * noise / period
        )
        gaps = min(np.ptp(means[::2]), np.ptp(means[1::2])) < 0.01 * np.ptp(means) + 8 * noise**0.5
        outside = np.mean((large < start) | (large > stop)) if len(large) else 0
        cost = max(left / noise, 1) * (1 + halved) * (1 + 0.02 * unseen) + 0.05 * outside
        if cost < best[0] and not (gaps and np.median(steps) > 0.3 * np.ptp(means) ** 2):
            best = cost, edges
    return best[1]
