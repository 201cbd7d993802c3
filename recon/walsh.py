"""Walsh-Hadamard patterns and the orders in which laboratories show them.

Pattern r is (-1)^popcount(r & c), where c is a pixel's code. If both sides are powers of two,
the code is the pixel's row-major index. Any other side is stretched over the next power of two,
and keeps as many patterns as it has pixels, chosen so that they are independent.
"""

from functools import lru_cache

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.edges import border_weights
from spcam.recon.checks import one_of
from spcam.recon.forecast import Coverage
from spcam.recon.hashing import hash64, shuffles, subkey

#: Each of these means the same for a plan and for a recording.
ORDERS = (
    "natural", "sequency", "zigzag-natural", "zigzag-jpeg", "diagonal", "cake-cutting-natural",
    "cake-cutting-rows", "row-major", "column-major",
)  # fmt: skip
#: One of each that are the same, or transposed.
UNLIKE_ORDERS = ORDERS[:7]


def code_bits(shape: Shape) -> tuple[int, int]:
    return (shape[0] - 1).bit_length(), (shape[1] - 1).bit_length()


def _reverse(values: Array, bits: int) -> Array:
    result = np.zeros_like(values)
    for bit in range(bits):
        result |= (values >> bit & 1) << (bits - 1 - bit)
    return result


def sign_changes(patterns: Array, bits: int) -> Array:
    """How often each of these rows of Sylvester's matrix of order 2^bits changes sign.

    >>> sign_changes(np.arange(8), 3)
    array([0, 7, 3, 4, 1, 6, 2, 5])
    """
    count = _reverse(patterns, bits)
    for shift in (1, 2, 4, 8, 16):
        count ^= count >> shift
    return count


def _axis_codes(shape: Shape) -> tuple[Array, Array]:
    # With their bits reversed these are 0 .. size - 1, and every leading square block of
    # Sylvester's matrix is invertible.
    down, across = (
        np.sort(_reverse(np.arange(size), bits))
        for size, bits in zip(shape, code_bits(shape), strict=True)
    )
    return down[:, None], across[None, :]


def _codes(shape: Shape) -> Array:
    down, across = _axis_codes(shape)
    return (down << code_bits(shape)[1] | across).ravel()


def pixel_codes(shape: Shape, order: str = "natural", key: int = 0) -> Array:
    """Each pixel's column of Sylvester's matrix."""
    codes = _codes(shape)
    if order == "scrambled":
        codes = codes[shuffles(subkey(key, 0), codes.size)[0]]
    return codes.reshape(shape)


def grid_rank(order: str, down: Array, across: Array) -> Array:
    """The rank of each cell of a grid with these row and column numbers. Some orders have ties."""
    height, width = np.broadcast_shapes(down.shape, across.shape)
    if order == "zigzag-natural":  # by spatial frequency, in cycles per pixel
        return down * width + across * height
    if order in ("zigzag-jpeg", "diagonal"):
        backwards = (order == "zigzag-jpeg") & ((down + across) % 2 == 0)
        return (down + across) * 4 * height + np.where(backwards, -down, down)
    if order == "strength":  # by the energy that photographs have there
        u, v = down * max(height, width) / height, across * max(height, width) / width
        return np.sqrt(u + 1) + np.sqrt(v + 1) + 0.1 * (u + v)
    pieces = (down + 1) * (across + 1)
    return pieces if order == "cake-cutting-natural" else pieces * 2 * height + down


@lru_cache(maxsize=4)
def ordered_patterns(shape: Shape, order: str, key: int = 0) -> Array:
    """All rows of Sylvester's matrix that the picture needs, in the order shown. Row 0 is first.

    `order` is one of `ORDERS`, "scrambled" or "strength". Ties are in natural order.
    """
    codes, bits = _codes(shape), code_bits(shape)
    if one_of("order", order, (*ORDERS, "scrambled", "strength")) in ("natural", "row-major"):
        rank = codes
    elif order == "column-major":
        rank = np.arange(codes.size).reshape(shape[::-1]).T
    elif order == "sequency":  # by the sign changes of the flattened pattern
        rank = sign_changes(codes, sum(bits))
    elif order == "scrambled":
        rank = hash64(subkey(key, 1), codes) * (codes > 0)
    else:
        rank = grid_rank(order, *map(sign_changes, _axis_codes(shape), bits))
    return codes[np.argsort(rank.ravel(), kind="stable")]


def edge_shares(shape: Shape, patterns: Array, picture: Array | None) -> Array:
    """`recon.calibration.edges.edge_shares` of these patterns, without making their frames."""
    bits, shares = code_bits(shape), []
    weights = border_weights(np.ones(shape) if picture is None else picture)
    halves = patterns >> bits[1], patterns & (1 << bits[1]) - 1
    for axis, codes in enumerate(each.ravel() for each in _axis_codes(shape)):
        changes = np.bitwise_count(np.arange(1 << bits[axis])[:, None] & (codes[:-1] ^ codes[1:]))
        shares.append(((changes & 1) @ weights[axis].sum(axis=1 - axis)[:-1])[halves[axis]])
    return np.column_stack(shares)


def cells(shape: Shape, patterns: Array) -> tuple[Array, Array]:
    """The patterns' places in a grid of this shape, by their sign changes down and across."""
    bits, ranks = code_bits(shape), []
    halves = patterns >> bits[1], patterns & (1 << bits[1]) - 1
    for codes, size, numbers in zip(_axis_codes(shape), bits, halves, strict=True):
        every = np.sort(sign_changes(codes.ravel(), size))
        ranks.append(np.searchsorted(every, sign_changes(numbers, size)))
    return ranks[0], ranks[1]


def coverage(shape: Shape, patterns: Array, variances: Array) -> Coverage:
    """Of these patterns, whose signed values have these variances."""
    return Coverage.of_cells(shape, *cells(shape, patterns), variances / (shape[0] * shape[1]))
