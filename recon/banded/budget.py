"""Share a number of rows among the Haar bands.

A photograph's detail grows by a steady factor from each level to the next coarser one, and is
weaker along the diagonal. A band's rate, its rows per coefficient, is a saturating function of
that expected strength. One common factor is raised until the rows are spent.
"""

from spcam.recon.arrays import Shape
from spcam.recon.transforms import haar
from spcam.recon.transforms.hadamard import nearest_order

Size = tuple[int, str, int]  # level, band, buckets

_TABLES = 3
_SPARE = 0.009  # of a large picture's rows, which may stay unspent
_PER_LEVEL = 6.0
_DIAGONAL = 0.36
_FULL_RATE = 0.85  # above this, one bucket for each coefficient costs little more and is exact
_LEAST_RATE = 0.03  # below this, the rows do more good in a coarser band
_FEWEST_ROWS, _ENOUGH_RATE = 80, 0.15  # likewise for so few rows, unless the rate is this high


def full_order(shape: Shape, level: int) -> int:
    """The order of a table in which each atom of a band has its own bucket."""
    return nearest_order(haar.band_size(shape, level), +1, 1 / 256)


def _tables(shape: Shape, level: int, band: str, rows: int, spare: float) -> list[Size]:
    """In a large picture, frames are made much faster if an order has a large power of two. The
    rows that this leaves go to the next table; the band's last may leave `spare` rows."""
    sizes, large = [], shape[0] * shape[1] > 2**17
    for left in range(_TABLES, 0, -1):
        if rows >= left:
            slack = min(1 / 5, spare / rows if left == 1 else 1) if large else 1 / 32
            buckets = nearest_order(rows // left, -1, slack)
            sizes.append((level, band, buckets))
            rows -= buckets
    return sizes


def _rates(shape: Shape, factor: float) -> tuple[int, dict[tuple[int, str], float]]:
    """The finest level that is known in full, and the rates below it, coarsest first."""
    top, rates = haar.depth(shape), {}
    for level in range(top, 0, -1):
        least = min(max(_LEAST_RATE, _FEWEST_ROWS / haar.band_size(shape, level)), _ENOUGH_RATE)
        for band in haar.DETAILS:
            strength = factor * _PER_LEVEL ** (level - 1) * (_DIAGONAL if band == "xy" else 1)
            rate = 1.15 * strength / (1 + strength)
            rates[level, band] = 1 if rate > _FULL_RATE else rate * (rate >= least)
        if rates[level, "xy"] == 1:
            top = level - 1
    return top, {name: rate for name, rate in rates.items() if name[0] <= top}


def pyramid(shape: Shape, rows: int) -> list[Size]:
    """Tables that need at most `rows` frames: the sums of one level, then the details below."""
    full = [full_order(shape, level) for level in range(haar.depth(shape) + 1)]
    low, high, spare = 1e-12, 1e3, _SPARE * rows
    for _ in range(40):
        middle = (low * high) ** 0.5
        top, rates = _rates(shape, middle)
        cost = full[top] - 1 + sum(rate * full[level] for (level, _), rate in rates.items())
        low, high = (middle, high) if cost <= rows else (low, middle)
    top, rates = _rates(shape, low)
    sizes = [(top, "sum", full[top])]
    sizes += [(level, band, full[level]) for (level, band), rate in rates.items() if rate == 1]
    rows -= sum(size[2] for size in sizes) - 1
    wishes = {name: rate * full[name[0]] for name, rate in rates.items() if 0 < rate < 1}
    if not wishes:
        wishes = dict.fromkeys([name for name, rate in rates.items() if not rate][:2], 1.0)
    for level, band in list(wishes):
        share = round(rows * wishes[level, band] / sum(wishes.values()))
        del wishes[level, band]
        new = (
            [(level, band, full[level])]
            if share >= full[level]
            else _tables(shape, level, band, share, rows if wishes else spare)
        )
        sizes += new
        rows -= sum(size[2] for size in new)
    return sizes


def pixels(shape: Shape, rows: int) -> list[Size]:
    """Tables over the pixels themselves, for scenes of a few bright points."""
    return (
        _tables(shape, 0, "sum", rows + _TABLES, _SPARE * rows)
        if rows < full_order(shape, 0) - 1
        else complete(shape)
    )


def complete(shape: Shape) -> list[Size]:
    """One bucket for each pixel."""
    return [(0, "sum", full_order(shape, 0))]
