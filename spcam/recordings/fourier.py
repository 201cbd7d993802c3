"""Open a Fourier recording: a spectrum, or phase-stepped readings along a path."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from spcam.errors import InputError, as_arguments
from spcam.io.readings import Numbers
from spcam.recon.arrays import Array, Shape
from spcam.recon.findings import Finding, note
from spcam.recon.operators.fourier import opposite
from spcam.recordings import orders, paths, phases, streams
from spcam.recordings.pairing import Pairs, shifted
from spcam.recordings.path_search import cells_along, strongest
from spcam.recordings.phases import Phases
from spcam.recordings.real_frequencies import shortened
from spcam.recordings.recording import Recording
from spcam.recordings.request import Request, leading, remarks
from spcam.recordings.transforms import FourierGrid

_STEADY = 0.25


def counts(shape: Shape, stated: Phases | None) -> list[int]:
    """The numbers of readings of a full set."""
    steps = (1, len(stated)) if stated else (1, 3, 4)
    sizes = {path.size(shape) for path in paths.variants("row-major")}
    return sorted({size * each for size in sizes for each in steps})


def _as_grid(values: Array, shape: Shape, steps: tuple[int, ...]) -> Array | None:
    """A complex spectrum or half of one; or the same as (rows, columns, phases)."""
    height, width = shape
    rows, columns = ({side // 2, side // 2 + 1} for side in shape)
    planes = [shape, *((height, each) for each in columns), *((each, width) for each in rows)]
    if np.iscomplexobj(values):
        return values if values.shape in planes else None
    ways = (values, np.moveaxis(values, 0, 2)) if values.ndim == 3 else ()
    return next(
        (grid for grid in ways if grid.shape[:2] in planes and grid.shape[2] in steps), None
    )


def as_grids(bands: Array, shape: Shape, steps: tuple[int, ...]) -> Array | None:
    """The same for each band."""
    grids = [_as_grid(each, shape, steps) for each in bands]
    return None if grids[0] is None else np.array(grids)


def _grid_cells(shape: Shape, grid: Array) -> tuple[Array, list[Finding]]:
    """Zero frequency is in the corner or the middle, whichever is nearer to the strongest cell."""
    peak, zero = np.unravel_index(strongest(grid.ravel()), grid.shape), []
    for at, side, own in zip(peak, shape, grid.shape, strict=True):
        usual = np.array([0, side // 2])
        distances = (
            abs(usual - at) if own < side else np.minimum(abs(usual - at), side - abs(usual - at))
        )
        zero.append(usual[np.argmin(distances)])
    down, across = (places - at for places, at in zip(np.indices(grid.shape), zero, strict=True))
    place = "middle" if any(zero) else "corner"
    findings = [note("conventions", f"a spectrum with zero frequency in the {place}")]
    if list(peak) != zero:
        words = (
            f"the spectrum is strongest at {tuple(map(int, peak))}, but zero frequency was taken "
            f"to be in the {place}; check `size`, unless the mean has been taken out"
        )
        findings.append(Finding("options", words))
    return (down % shape[0] * shape[1] + across % shape[1]).ravel(), findings


def _steadiest(readings: Array, request: Request) -> tuple[Phases, str, list[Finding]]:
    """The phases and their layout, where they are not given."""
    layouts = ["columns"] if readings.ndim == 2 else ["interleaved", "halves"]
    scores = {}
    for angles, layout in product(filter(None, (request.phases, *phases.USUAL)), layouts):
        groups = phases.grouped(readings, len(angles), layout, 0)
        if (
            groups.shape[1] == len(angles)
            and (own := phases.unsteadiness(groups, angles, True)) < np.inf
        ):
            scores[angles, layout] = own
    stated = request.pairing if readings.ndim == 1 else None
    allowed = [
        way for way in scores if request.phases in (None, way[0]) and stated in (None, way[1])
    ]
    if not allowed:
        raise InputError(
            "the readings come in no such groups; check `phases`, `pairing` and `column`"
        )
    found, best = (min(ways, key=scores.__getitem__) for ways in (allowed, list(scores)))
    if scores[best] < 0.5 * scores[found] - 1e-6:
        remedy = as_arguments({"phases": phases.as_text(best[0]), "pairing": best[1]})
        return *found, [Finding("options", f"the readings follow other phases; try {remedy}")]
    if scores[found] > _STEADY:
        words = "the phases of a frequency do not have a steady mean; check `phases` and `delay`"
        return *found, [Finding("options", words)]
    return *found, []


def _in_rows(shape: Shape, cells: Array, pairs: Pairs) -> tuple[FourierGrid, Pairs]:
    """`pairs` has two for each cell: the real and the imaginary part of its value.

    The cosine is in the earlier of two opposite cells. The later has its own sine, which is the
    imaginary part of the earlier one's value. So a later cell's value has the other sign there.
    """
    others = opposite(shape, cells)
    rows = np.column_stack([np.minimum(cells, others), np.maximum(cells, others)])
    readings, numbers, is_later = pairs.readings.copy(), pairs.numbers.copy(), cells > others
    for each in (readings, numbers[None]):
        each[:, is_later, 1] = each[:, is_later, 1, ::-1]
    kept = np.isfinite(readings.sum(axis=(2, 3))).any(axis=0)[:, None].repeat(2, axis=1)
    kept[cells == others, 1] = False
    shown, places = orders.once(rows[kept])
    pairs = replace(pairs, readings=readings[:, kept], numbers=numbers[kept], rows=places)
    return FourierGrid(shape, shown), pairs


def _sets_side_by_side(request: Request, found: Numbers, shape: Shape) -> Numbers | None:
    """Columns that are neither phases, nor real and imaginary parts, which have both signs."""
    if found.values.ndim != 2 or request.trace or request.is_spectra(found):
        return None
    used = request.columns(
        found.transposed() if found.values.shape[1] > len(found.values) else found
    )
    (rows, columns), steps = used.values.shape, (len(request.phases),) if request.phases else (3, 4)
    if columns < 2 or (any(used.names) and request.column is None):
        return None
    if columns in steps:
        is_full = rows in counts(shape, request.phases) and rows not in counts(shape, (0,))
        return used if is_full else None
    return (
        used if columns > 2 or np.iscomplexobj(used.values) or np.nanmin(used.values) >= 0 else None
    )


def _readings(
    request: Request, found: Numbers, shape: Shape, full: list[int]
) -> tuple[Array, Shape | None, Numbers]:
    """For each band a series, or a column for each phase. And any grid, and the columns."""
    bands, used = request.bands(found)
    grids = as_grids(bands, shape, (len(request.phases),) if request.phases else (3, 4))
    if grids is not None:  # in which zero is what was not measured
        readings = grids.reshape(len(grids), -1, *grids.shape[3:]).copy()
        readings[:, ~readings.reshape(*readings.shape[:2], -1).any(axis=(0, 2))] = np.nan
        return readings, (grids.shape[1], grids.shape[2]), used
    if (sets := _sets_side_by_side(request, found, shape)) is not None:
        return sets.values.T, None, sets
    if bands.ndim == 3 and not (request.trace or request.phases):
        if not request.is_spectra(found):
            used = request.columns(found)
            bands = used.values[None]
        if bands.shape[2] == 2:
            return bands @ [1, 1j], None, used
    readings, used = request.steps(found, full)
    return readings, None, used


def _in_cycles(request: Request, shape: Shape, series: Array) -> Array:
    """One row for each pass along the path. Only a stream may end within a pass."""
    is_value = series.ndim == 2 or np.iscomplexobj(series)
    steps = [1] if is_value else [len(request.phases)] if request.phases else [3, 4]
    sizes = counts(shape, (0,))
    if request.order is not None and not orders.is_name(request.order):
        sizes = [len(orders.once_each(orders.read_order(request.order), max(steps)))]
    lengths = sorted(size * each for size in sizes for each in steps)
    lengths = [each for each in lengths if request.pictures or not len(series) % each]
    if request.pictures and not len(series) % request.pictures:
        lengths.append(len(series) // request.pictures)
    each = series[0].size
    cycle = streams.cycle_of(series.ravel(), [each * length for length in lengths])
    if cycle is None:  # a scene may change beyond recognition from one set to the next
        is_long = len(series) > max(sizes) * max(steps)
        cycle = each * next((n for n in lengths if is_long and not len(series) % n), len(series))
    padded = np.append(series, np.full(-series.size % cycle, np.nan))
    return padded.reshape(-1, cycle // each, *series.shape[1:])


@dataclass(frozen=True)
class _Demodulated:
    #: The complex values of the leading row, and the readings of each.
    values: Array
    steps: int
    pairing: str
    pairs: Pairs
    findings: list[Finding]
    options: dict[str, str]


def _demodulated(request: Request, readings: Array, is_spectra: bool) -> _Demodulated:
    none, lead = np.zeros(0, int), leading(readings, is_spectra)
    if np.iscomplexobj(readings):
        parts = np.stack([readings.real, readings.imag], axis=-1)
        swings = np.multiply.outer(parts, [0.5, -0.5])
        numbers = np.arange(swings[0].size).reshape(swings.shape[1:]) // 4
        return _Demodulated(lead, 1, "differenced", Pairs(swings, numbers, none, False), [], {})
    angles, layout, findings = _steadiest(lead, request)
    places = np.arange(lead.size).reshape(lead.shape) + request.delay * lead[0].size
    lead, numbers, *rows = (
        phases.grouped(each, len(angles), layout, 0) for each in (lead, places, *readings)
    )
    _, numbers, noise = phases.as_pairs(lead, numbers.astype(int), angles)
    swings = np.array([phases.as_pairs(each, 0 * lead, angles)[0] for each in rows])
    noise = noise and noise / len(rows) ** (0.5 * is_spectra)
    options, values = {"phases": phases.as_text(angles)}, phases.demodulated(lead, angles)[1]
    findings.append(note("conventions", f"phases {options['phases']}"))
    pairs = Pairs(swings, numbers, none, True, noise)
    return _Demodulated(values, len(angles), layout, pairs, findings, options)


def _along_a_path(
    request: Request, shape: Shape, readings: Array, is_spectra: bool
) -> tuple[_Demodulated, Array, list[Finding]]:
    """And the cell of each value. Where phases are left out, the path says where that is, and the
    first values say what the path is."""

    def read(readings: Array) -> tuple[_Demodulated, Array, list[Finding]]:
        own = _demodulated(request, readings, is_spectra)
        return own, *cells_along(shape, own.values, request.order, own.steps)

    lead, tried = (
        leading(readings, is_spectra),
        (request.phases,) if request.phases else phases.USUAL,
    )
    is_series = lead.ndim == 1 and not np.iscomplexobj(lead) and request.pairing != "halves"
    if not (way := is_series and shortened(shape, lead, tried)):
        return read(readings)
    everywhere = way.along(shape, read(way.restored(readings))[1])
    if everywhere.unsteadiness(lead) <= way.unsteadiness(lead) * 1.01:
        way = way.along(shape, read(everywhere.restored(readings))[1])
    own, cells, findings = read(way.restored(readings))
    return own, cells, [*findings, note("conventions", "real frequencies have fewer phases")]


def opened(request: Request, shape: Shape) -> Recording:
    full = [each + more for each in counts(shape, request.phases) for more in {0, request.delay}]
    found = request.numbers(full, may_be_complex=True, as_stored=True)
    is_spectra, (stored, grid, used) = (
        request.is_spectra(found),
        _readings(request, found, shape, full),
    )
    taken = stored.shape[1] - request.delay
    readings = np.array([shifted(each, request.delay)[:taken] for each in stored])
    if grid:
        own = _demodulated(request, readings, is_spectra)
        own = replace(own, pairs=replace(own.pairs, is_in_time=False))
        cells, more = _grid_cells(shape, own.values.reshape(grid))
    else:
        is_series = len(readings) == 1 and not is_spectra
        readings = _in_cycles(request, shape, readings[0]) if is_series else readings
        own, cells, more = _along_a_path(request, shape, readings, is_spectra)
    findings = (*remarks(used, found), *own.findings, *more)
    family, pairs = _in_rows(shape, cells, own.pairs)
    if request.pictures not in (None, len(readings)) and not (grid or is_spectra):
        return _as_stream(request, family, pairs, findings)
    return request.recording(
        family,
        stored if len(stored) == len(readings) else readings,
        own.pairing,
        findings=findings,
        pairs=pairs,
        options=(*own.options.items(),),
        is_spectra=is_spectra,
        wavelengths_nm=used.wavelengths_nm,
    )


def _as_stream(
    request: Request, family: FourierGrid, pairs: Pairs, findings: tuple[Finding, ...]
) -> Recording:
    """Of each cosine and sine with its complement, in the order of their frequencies."""
    series = pairs.readings.reshape(-1, 2)
    series = series[: np.flatnonzero(np.isfinite(series.sum(axis=1)))[-1] + 1]
    request = replace(request, delay=0, noise=request.noise or pairs.noise)
    family = replace(family, shown=family.shown[pairs.rows])
    if not pairs.is_in_time:
        return streams.as_stream(request, family, (series @ [1, -1])[None], "differenced", findings)
    return streams.as_stream(request, family, series.reshape(1, -1), "interleaved", findings)
