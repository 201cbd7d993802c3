"""The test patterns of `align`."""

from collections.abc import Callable

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of

#: From each pixel's place, between -1 and 1 down and across, and its row and column.
_PATTERNS: dict[str, Callable[[Array, Array, Array, Array], Array]] = {
    "on": lambda y, x, row, column: row >= 0,
    "off": lambda y, x, row, column: row < 0,
    "left": lambda y, x, row, column: x < 0,
    "top": lambda y, x, row, column: y < 0,
    "spot": lambda y, x, row, column: np.hypot(y, x) < 0.25,
    "cross": lambda y, x, row, column: (
        (np.minimum(abs(y), abs(x)) < 0.13) | (np.maximum(abs(y), abs(x)) > 0.87)
    ),
    "stripes": lambda y, x, row, column: column // 2 % 2 == 0,
    "chequer": lambda y, x, row, column: (row // 2 + column // 2) % 2 == 0,
}
PATTERNS = tuple(_PATTERNS)


def pattern_frame(name: str, shape: Shape) -> Array:
    row, column = np.indices(shape)
    y, x = ((2 * place + 1) / side - 1 for place, side in zip((row, column), shape, strict=True))
    return _PATTERNS[one_of("pattern", name, PATTERNS)](y, x, row, column)
