"""Fourier readings that leave out redundant phases.

At zero frequency and at the three of Nyquist a picture's value is real: the fringes at φ and -φ are
the same, and those at 90° are grey. Some benches do not show them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.operators.fourier import opposite
from spcam.recordings import paths, phases
from spcam.recordings.phases import Phases

_STEADIER = 0.5


class Shortened(NamedTuple):
    """The groups with these numbers have only the phases that are `kept`."""

    angles: Phases
    kept: tuple[bool, ...]
    groups: tuple[int, ...]

    def restored(self, readings: Array) -> Array:
        """Along the last axis, with what the other phases would have read."""
        kept, steps = np.array(self.kept), len(self.angles)
        model = np.column_stack([np.ones(steps), np.cos(np.radians(self.angles))])
        filling = model @ np.linalg.pinv(model[kept])
        filling[kept] = np.eye(kept.sum())
        for start in (steps * group for group in self.groups):
            before, own, after = np.split(readings, [start, start + kept.sum()], axis=-1)
            if own.shape[-1] == kept.sum():
                readings = np.concatenate([before, own @ filling.T, after], axis=-1)
        return readings

    def unsteadiness(self, series: Array) -> float:
        groups = phases.grouped(self.restored(series), len(self.angles), "interleaved", 0)
        return phases.unsteadiness(groups, self.angles, True)

    def along(self, shape: Shape, cells: Array) -> "Shortened":
        """With the real frequencies of this path."""
        return self._replace(groups=tuple(np.flatnonzero(cells == opposite(shape, cells))))


def _kept(angles: Phases) -> set[tuple[bool, ...]]:
    cosines = np.cos(np.radians(angles)).round(6).tolist()
    is_new = np.array([each not in cosines[:k] for k, each in enumerate(cosines)])
    ways = is_new, is_new & (np.array(cosines) != 0)
    return {tuple(each.tolist()) for each in ways if 2 <= each.sum() < len(angles)}


def _ways(shape: Shape, count: int, angles: Phases) -> Iterator[Shortened]:
    """Zero frequency first, and each path by lines of which this is a full set."""
    real = (2 - shape[0] % 2) * (2 - shape[1] % 2)
    for kept in sorted(_kept(angles)):
        yield (way := Shortened(angles, kept, (0,)))
        for path in (path for name in paths.BY_LINES for path in paths.variants(name)):
            if len(angles) * path.size(shape) - real * kept.count(False) == count:
                yield way.along(shape, path.cells(shape))


def shortened(shape: Shape, series: Array, tried: Sequence[Phases]) -> Shortened | None:
    """The way in which phases were left out, if that makes the groups' means far steadier."""
    scores = {
        way: way.unsteadiness(series) for each in tried for way in _ways(shape, len(series), each)
    }
    plain = min(
        phases.unsteadiness(phases.grouped(series, len(angles), layout, 0), angles, True)
        for angles in tried
        for layout in ("interleaved", "halves")
    )
    return min(
        (way for way in scores if scores[way] < _STEADIER * plain - 1e-6),
        key=scores.__getitem__,
        default=None,
    )
