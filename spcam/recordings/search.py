"""`patterns="auto"`: try the known families, sizes and orders, and keep what stands out."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from spcam.errors import InputError
from spcam.io.readings import Numbers
from spcam.io.traces import from_trace
from spcam.plans.sizes import MAX_SIDE, MIN_SIDE, checked_shape
from spcam.recon.arrays import Shape
from spcam.recon.findings import Finding
from spcam.recon.likelihood import MARGIN_NATS
from spcam.recordings import fourier, s_matrix
from spcam.recordings.loading import opened
from spcam.recordings.patterns import SEQUENCES
from spcam.recordings.phases import checked
from spcam.recordings.recording import Recording, details_of, with_details
from spcam.recordings.request import Request
from spcam.recordings.scoring import Verdict, score
from spcam.recordings.transforms import ORDERS

_WAVELETS = ("haar", "bior2.2", "bior4.4", "db2", "db4", "sym4")
_SIDES = [2**k for k in range(3, 11)]
_SPARE, _SAMPLES, _PREFERRED = 4, 4, 0.01
_MOST_READINGS, _FEWEST_CUT = 2**21, 256
#: In nats for each reading: what a way must save; what it must save to be sure; and a near tie.
_STANDS_OUT, _CLEAR, _NEAR = 0.02, 0.1, 0.03
#: Unknown patterns may give a scene with its pixels out of place, which saves as much.
_COHERENT = 0.55
_BY_LINES = ("natural", "row-major", "sequency")


class Way(NamedTuple):
    verdict: Verdict
    options: dict[str, Any]


def _full_shapes(count: int) -> Iterator[Shape]:
    """Those of which this many readings are a full set."""
    for pixels in {count // frames + k for frames in (1, 2, 3, 4) for k in (0, 1)}:
        if (side := isqrt(pixels)) ** 2 >= pixels - _SPARE:
            yield side, side
    for side in range(max(isqrt(count // 4) - 2, MIN_SIDE), isqrt(2 * count) + 1):
        if count in fourier.counts((side, side), None):
            yield side, side
    for height in range(MIN_SIDE, isqrt(count) + 1):
        shape = height, count // height
        is_oblong = shape[1] == 2 * height and height in _SIDES
        if not count % height and shape[1] < 3 * height and (is_oblong or s_matrix.order_of(shape)):
            yield from (shape, shape[::-1])


def _shapes(count: int) -> list[Shape]:
    """Also the smallest powers of two of which the readings may be the first part."""
    shapes = sorted(set(_full_shapes(count)))
    larger = [side for side in _SIDES if 2 * side**2 >= count][:2]
    shapes += [(side, side) for side in larger]
    return [s for s in dict.fromkeys(shapes) if MIN_SIDE <= min(s) <= max(s) <= MAX_SIDE]


def _names(request: Request) -> list[tuple[str, Any]]:
    """The likeliest first."""
    ways: list[tuple[str, Any]] = [*SEQUENCES, ("fourier", None)]
    ways += [(name, order) for name, own in ORDERS.items() for order in own]
    ways += [(name, None) for name in ("s-matrix", *_WAVELETS)]
    if request.order is not None:
        ways = [(name, request.order) for name in dict(ways)]
    return ways


def _judged(request: Request, name: str, shape: Shape, is_sized: bool) -> Way | None:
    if name == "s-matrix" and max(shape) > 1.5 * min(shape):
        return None
    recording, source = opened(request, name, shape), request.source.values
    is_on_end = recording.is_video and min(source.shape) == 1
    if is_on_end or any(each.is_warning for each in details_of(recording).findings):
        return None
    is_part = np.isfinite(recording.values[0]).mean() < 0.9 and source.shape[-2:] != shape
    if is_part and request.order in _BY_LINES and not is_sized:  # which would be some of the lines
        return None
    options: dict[str, Any] = {
        "patterns": name,
        "size": shape if shape[0] != shape[1] else shape[0],
    }
    options |= {} if request.order is None else {"order": request.order}
    options |= {"pairing": recording.pairing, **recording.options}
    verdict = score(recording)
    return Way(verdict, options) if verdict and verdict.saving > _STANDS_OUT else None


def _ways(request: Request, shapes: list[Shape]) -> Iterator[Way]:
    for name, order in _names(request):
        for shape in shapes:
            with suppress(InputError):
                if way := _judged(replace(request, order=order), name, shape, len(shapes) == 1):
                    yield way


def _of_readings(request: Request, shape: Shape | None) -> Iterator[Way]:
    sides = [(side, side) for side in _SIDES] if shape is None else [shape]
    counts = {k * height * width for height, width in sides for k in (1, 2)}
    counts |= {count for each in sides for count in fourier.counts(each, None)}
    found = request.numbers(sorted(counts), may_be_complex=True)
    sizes = found.values.shape
    grids = [
        each
        for each in (sizes[-2:], sizes[:2])
        if min(each) >= MIN_SIDE and max(each) < 3 * min(each)
    ]
    if shape or len(found.values) > _MOST_READINGS:
        shapes = [shape] if shape else []
    elif grids and not found.is_spectra:  # a spectrum, or half of one
        shapes = list(dict.fromkeys([*grids, *((max(each),) * 2 for each in grids)]))
    else:
        shapes = _shapes(sizes[0] - request.delay)
    yield from _ways(replace(request, source=found), [s for s in shapes if max(s) <= MAX_SIDE])


def _of_trace(request: Request, shape: Shape | None) -> Iterator[Way]:
    """Each size tells the cutter what counts to expect."""
    found, cut = replace(request, trace=True).numbers([]), {}
    fitting = [(side, side) for side in _SIDES if _SAMPLES * side**2 <= len(found.values)]
    for size in [shape] if shape else fitting[-3:]:
        counts = [k * size[0] * size[1] + request.delay for k in (1, 2)]
        with suppress(InputError):
            readings = from_trace(found, request.column, request.trigger, counts)[0]
            is_enough = len(readings) in counts or len(readings) >= _FEWEST_CUT
            if is_enough and len(readings) < len(found.values) / (_SAMPLES - 1):
                cut[len(readings)] = readings
    for count, readings in cut.items():
        source = Numbers(found.path, readings[:, None], (0,), ("",))
        plain = replace(request, source=source, trace=False, column=None, trigger=None)
        for way in _ways(plain, [shape] if shape else _shapes(count - request.delay)):
            yield Way(way.verdict, way.options | {"trace": True})


def _is_sure(verdict: Verdict) -> bool:
    return verdict.saving > _CLEAR and verdict.coherence > _COHERENT


def tried(request: Request, shape: Shape | None) -> list[Way]:
    ways = [] if request.trace else list(_of_readings(request, shape))
    if request.trace or not any(_is_sure(way.verdict) for way in ways):
        with suppress(InputError):
            ways += _of_trace(request, shape)
    return ways


def _best(ways: list[Way]) -> Way:
    """The earliest of those that save most; or a near order of it, if its picture is likelier."""

    def kind(way: Way) -> tuple[Any, ...]:
        name = way.options["patterns"].replace("walsh", "hadamard")
        return name, *(way.options.get(key) for key in ("size", "pairing", "trace"))

    most = max(way.verdict.saving for way in ways)
    first = next(way for way in ways if way.verdict.saving >= most - _PREFERRED)
    near = [way for way in ways if kind(way) == kind(first) and way.verdict.saving >= most - _NEAR]
    return min(near, key=lambda way: way.verdict.picture_nats - MARGIN_NATS / 2 * (way is first))


def searched(request: Request, shape: Shape | None) -> Recording:
    ways = tried(request, shape)
    if not ways:
        raise InputError(
            "no picture stands out, with any known patterns; the readings may be too few or too "
            "noisy, or of a few points; give `patterns`, `size` and `order` yourself"
        )
    verdict, options = _best(ways)
    rest = {name: value for name, value in options.items() if name not in ("patterns", "size")}
    rest |= {"phases": checked(rest["phases"])} if "phases" in rest else {}
    recording = opened(
        replace(request, **rest), options["patterns"], checked_shape(options["size"])
    )
    findings = details_of(recording).findings
    if not _is_sure(verdict):
        words = "this way of reading stands out only a little; if the picture is no scene, give"
        findings += (Finding("search", f"{words} `patterns`, `size` and `order` yourself"),)
    return with_details(recording, options=tuple(options.items()), findings=findings)
