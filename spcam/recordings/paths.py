"""The paths along which Fourier recordings go through the spatial frequencies.

A path is a list of cells in the row-major grid of `numpy.fft.fft2`. Groups that mean the same
shape by its name still differ in which half of the plane they take, and in how they break ties.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from spcam.errors import InputError
from spcam.recon.arrays import Array, Shape
from spcam.recon.operators.fourier import frequencies, opposite
from spcam.recordings import orders

OUTWARDS, BY_LINES = ("circular", "spiral", "square", "diamond"), ("row-major", "column-major")
NAMES = (*OUTWARDS, *BY_LINES)


class Path(NamedTuple):
    name: str
    #: "upper", "lower", "right", "left" or "whole"; or "rows" or "columns", as rfft2 cuts it.
    part: str = "upper"
    #: "angle", "rows" or "columns"; by lines, whether zero is in the "middle" or the "corner".
    ties: str = "angle"
    #: -1 if a half plane has the other half of the line through zero frequency.
    axis: int = 1

    @property
    def words(self) -> str:
        cuts = {
            "whole": "the whole plane",
            "rows": "half of the rows",
            "columns": "half of the columns",
        }
        part = cuts.get(self.part, f"the {self.part} half plane")
        part += " and the other half of its axis" * (self.axis < 0 and self.part not in cuts)
        if self.name in BY_LINES:
            return f"{self.name} over {part}, with zero frequency in the {self.ties}"
        ties = "" if self.name == "spiral" else f", ties by {self.ties}"
        return f"a {self.name} path over {part}{ties}"

    @property
    def is_rare(self) -> bool:
        is_cut = self.name in OUTWARDS and self.part in ("rows", "columns")
        return self.axis < 0 or self.part == "left" or is_cut

    def size(self, shape: Shape) -> int:
        height, width = shape
        half = (height * width + (2 - height % 2) * (2 - width % 2)) // 2
        cuts = {"columns": height * (width // 2 + 1), "rows": width * (height // 2 + 1)}
        return height * width if self.part == "whole" else cuts.get(self.part, half)

    def _rank(self, shape: Shape, down: Array, across: Array) -> tuple[Array, ...]:
        """The keys to sort by, the first last."""
        y, x = down * shape[1], across * shape[0]  # in one unit
        ring = np.maximum(np.abs(y), np.abs(x))
        if self.name in BY_LINES:
            keys = (across, down) if self.ties == "middle" else (across % shape[1], down % shape[0])
            return keys if self.name == "row-major" else keys[::-1]
        if self.name == "spiral":  # left first, then clockwise
            angle = (np.arctan2(y, x) - 0.75 * np.pi - 1e-9) % (2 * np.pi)
            return angle, ring
        radius = {"circular": y**2 + x**2, "square": ring, "diamond": np.abs(y) + np.abs(x)}
        ties = {"angle": (np.arctan2(y, x),), "rows": (x, y), "columns": (y, x)}
        return *ties[self.ties], radius[self.name]

    def cells(self, shape: Shape) -> Array:
        cells = np.arange(shape[0] * shape[1])
        down, across = frequencies(shape, cells)
        if self.part in ("rows", "columns"):
            along, side = (down, shape[0]) if self.part == "rows" else (across, shape[1])
            is_lower = self.ties == "corner" or (self.name in OUTWARDS and self.axis > 0)
            kept = along % side <= side // 2 if is_lower else along <= 0
        else:
            first, second = (across, down) if self.part in ("right", "left") else (down, across)
            place = first * 2 * max(shape) + self.axis * second
            other = place[opposite(shape, cells)]
            kept = place <= other if self.part in ("upper", "left") else place >= other
            kept |= self.part == "whole"
        return cells[kept][np.lexsort(self._rank(shape, down[kept], across[kept]))]


def variants(name: str | None) -> Iterator[Path]:
    """Of one name, or of all. The usual ones come first."""
    for each in NAMES if name is None else (name,):
        if each in BY_LINES:
            parts, ties = ["whole", "columns", "rows", "upper", "lower"], ["middle", "corner"]
        else:
            parts = ["upper", "lower", "right", "whole"]
            ties = ["angle"] if each == "spiral" else ["angle", "rows", "columns"]
        yield from (Path(each, *choice) for choice in product(parts, ties))
    for each in NAMES if name is None else (name,):
        halves = [(part, -1) for part in ("upper", "lower", "right", "left")]
        if each in BY_LINES:
            rarer, ties = halves[:2], ["middle", "corner"]
        else:
            rarer = [*halves, ("left", 1), *product(("rows", "columns"), (1, -1))]
            ties = ["angle"] if each == "spiral" else ["angle", "rows", "columns"]
        yield from (Path(each, part, tie, axis) for (part, axis), tie in product(rarer, ties))


def listed(order: Any, shape: Shape, phases: int, strongest: int) -> Array:
    """From (row, column) pairs or cell numbers. The `strongest` entry is zero frequency, which
    shows whether they are frequencies or places in a grid, and from where they count."""
    entries = orders.once_each(orders.read_order(order), phases)
    if entries.ndim == 1:
        entries = np.column_stack(np.divmod(entries - int(entries.min() > 0), shape[1]))
    middle = np.array(shape) // 2
    zero = entries[min(strongest, len(entries) - 1)]
    origins = [np.zeros(2, int), np.ones(2, int), middle, middle + 1]
    if not any(np.array_equal(zero, origin) for origin in origins) or np.any(
        np.ptp(entries, axis=0) > shape
    ):
        raise InputError(
            f"the strongest reading is at {tuple(zero.tolist())} of the order, which is not zero "
            f"frequency in a grid of {shape[0]} x {shape[1]}; check `size`, `order` and `phases`"
        )
    return (entries - zero) % shape @ [shape[1], 1]
