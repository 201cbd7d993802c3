"""How a recording's readings are paired, where the user does not say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.findings import Finding, note
from spcam.recon.likelihood import MARGIN_NATS, margin
from spcam.recon.solvers.tv import roughness
from spcam.recordings import pairing, trials
from spcam.recordings.own import Matrix, Own
from spcam.recordings.patterns import Family, HadamardGrid
from spcam.recordings.request import EXTRA

#: What twice as many readings as patterns can be; the last is two pictures.
_TWICE = ["interleaved", "halves", "single"]
_SMOOTHER = 0.93


def _likeliest(
    readings: Array, patterns: Family, delays: list[int], kinds: list[str], lead: float
) -> str:
    """The first of these pairings, which is the usual one, unless another wins by this `lead`."""
    if isinstance(patterns, Own):
        patterns = patterns.as_shown(True, False)
    lengths = [min(trials.nats(patterns, readings, kind, d) for d in delays) for kind in kinds]
    lengths[0] -= lead
    return kinds[int(np.argmin(lengths))]


def _turned_or_not(readings: Array, patterns: Family, delay: int) -> str:
    """Pairs that add up to a constant may have the complement first every other time."""
    may_repeat = pairing.is_abba(pairing.shifted(readings, delay))
    if may_repeat and abs(len(readings) - delay - 2 * patterns.rows) > EXTRA:
        return "abba"
    signed = patterns.as_shown(True, False) if isinstance(patterns, Own) else patterns
    values = trials.signed_values(readings, "interleaved", delay, patterns.rows)
    usual, turned = (
        roughness(signed.linear(values * k ** np.arange(len(values)))) for k in (1, -1)
    )
    kinds = [
        "interleaved",
        *["alternating"] * bool(turned < _SMOOTHER * usual),
        *["abba"] * may_repeat,
    ]
    if len(kinds) == 1:
        return "interleaved"
    return _likeliest(readings, patterns, [delay], kinds, MARGIN_NATS + patterns.rows / 50)


def inferred(readings: Array, patterns: Family, delay: int) -> str:
    if readings.ndim == 2:
        return "columns"
    count, own = patterns.rows, patterns if isinstance(patterns, Own) else None
    complements = own is not None and count == len(readings) - delay  # if any, they are listed
    delays, edges = [delay, delay + 1], patterns.plain_edge_shares
    if patterns.usual_pairing and not patterns.balanced.any():
        return "single"
    if len(readings) > 2 * count + 8 and pairing.is_abba(pairing.shifted(readings, delay)):
        return "abba"
    if not complements and (ways := pairing.steady_ways(readings, delays, edges)):
        is_plain = ways[0] != ("interleaved", delay) or patterns.usual_pairing
        return ways[0][0] if is_plain else _turned_or_not(readings, patterns, delay)
    is_long = isinstance(patterns, HadamardGrid) and len(readings) > 1.5 * count
    if (
        is_long
        and not patterns.has_repeats
        and (best := _likeliest(readings, patterns, delays, _TWICE, 2 * margin(count)))
        in pairing.IN_PAIRS
    ):
        return best  # noise may hide that the sums are constant
    is_signed = (not own or own.signed) and pairing.are_differences(readings)
    return patterns.usual_pairing or ("differenced" if is_signed else "single")


def other_pairing(readings: Array, patterns: Family, chosen: str, delay: int) -> Iterator[Finding]:
    """Where two ways fit, the usual one is kept, and the other named."""
    if chosen == "interleaved" and patterns.balanced.any():
        ways = pairing.steady_ways(readings, [delay], patterns.plain_edge_shares)
        if ("halves", delay) in ways:
            words = "the readings were taken as interleaved pairs, but pair off in two halves too"
            yield note("pairing", f'{words}; if they were shown so, give `pairing="halves"`')


def _parts(patterns: Own, layout: str) -> tuple[Array, Array]:
    first, second = (
        patterns.shown.reshape(2, -1) if layout == "halves" else patterns.shown.reshape(-1, 2).T
    )
    return first, second


def one_for_each_pair(patterns: Family, layout: str | None = None) -> Family | None:
    """Where a user's own list has the + and the − picture of each pattern, in turn or in halves."""
    if not isinstance(patterns, Own) or patterns.rows % 2:
        return None
    layouts = [layout] if layout else ["interleaved", "halves"]
    for first, second in (_parts(patterns, each) for each in layouts):
        if patterns.are_complements(first[:2], second[:2]) and patterns.are_complements(
            first, second
        ):
            return replace(patterns, shown=first)
    if isinstance(patterns, Matrix) and not patterns.signed and patterns.balanced.mean() < 0.5:
        for first, second in (_parts(patterns, each) for each in layouts):
            lit = np.count_nonzero(patterns.stored[first], axis=1)
            if lit.max() > 1 and not np.any(patterns.stored[first] * patterns.stored[second]):
                return patterns.differences(first, second)
    return None
