"""`load_recording`."""

from dataclasses import replace
from typing import Any

from spcam.errors import InputError
from spcam.plans.sizes import checked_shape
from spcam.recon.arrays import Shape
from spcam.recon.checks import one_of, real, whole
from spcam.recon.findings import Finding, note
from spcam.recordings.loading import opened
from spcam.recordings.orders import passed_over
from spcam.recordings.pairing import PAIRINGS
from spcam.recordings.phases import checked
from spcam.recordings.recording import Recording, details_of, with_details
from spcam.recordings.request import Request
from spcam.recordings.search import searched
from spcam.recordings.second import steadied


def load_recording(
    source: Any,
    patterns: Any,
    size: Shape | int | None = None,
    *,
    order: Any = None,
    pairing: str | None = None,
    delay: int = 0,
    invert: bool = False,
    column: int | str | None = None,
    variable: str | None = None,
    trace: bool = False,
    trigger: int | str | None = None,
    noise: float | None = None,
    levels: int | None = None,
    phases: Any = None,
    spectra: bool = False,
    dtype: Any = None,
    reference: int | str | None = None,
    complement: int | str | None = None,
    pictures: int | None = None,
) -> Recording:
    """Open readings that were taken with other patterns than spcam's, for `reconstruct`.

    Parameters
    ----------
    source : path or array_like
        The readings: an array, or a file of text, NumPy, MATLAB, HDF5, LabVIEW (.lvm, .tdms),
        Excel, WAV or JSON. Several full sets are a video.
    patterns : str, path or array_like
        "hadamard" (rows of the natural-order matrix), "walsh" (by sequency in each direction),
        "fourier", "dct", "raster", "s-matrix" (cyclic), or "haar" or another of PyWavelets'
        wavelets in the nested layout. "auto" tries these, with sizes, orders and pairings. Or
        your own, as a matrix, a stack, a folder of pictures, or "FILE" or "FILE:VARIABLE".
    size : int or (int, int), optional
        The picture's height and width. Named patterns need it.
    order : str, path or array_like, optional
        "row-major" (the default), "column-major", "natural", "sequency", "zigzag-jpeg" (or
        "zigzag"), "zigzag-natural", "diagonal", "cake-cutting-rows" (or "cake-cutting") or
        "cake-cutting-natural"; for "raster" also "snake". For "fourier" it is inferred, or
        "circular", "spiral", "square" or "diamond". Or the patterns' numbers, or their rows and
        columns, from 0 or from 1.
    pairing : str, optional
        "single"; each pattern and its complement "interleaved", in two "halves" or in two
        "columns"; + − − + over two patterns ("alternating") or over one ("abba"); or already
        "differenced". By default it is inferred.
    delay : int, default 0
        Reading k + delay belongs to pattern k.
    invert : bool, default False
        Pattern value 0 is the bright state.
    column : int or str, optional
        The readings' column, by name or by number from 0; "0,1" for two; "all" for a video.
    variable : str, optional
        The readings' array, group or sheet, in a file that has several.
    trace : bool, default False
        The source is a raw time series, with many samples for each pattern.
    trigger : int or str, optional
        The trace's trigger column.
    noise : float, optional
        The standard deviation of a reading, in place of the estimate.
    levels : int, optional
        The number of wavelet levels, in place of the estimate.
    phases : sequence of float, str or int, optional
        The phase steps in degrees, or their number. For "fourier" they are inferred by default.
        With other patterns they are those of a reference beam, and the picture is complex.
    spectra : bool, default False
        The source is frames x wavelengths, and the picture (height, width, wavelengths). A first
        line of wavelengths says the same.
    dtype : str, optional
        The source is raw binary numbers of this NumPy type: "int16", ">f8" for big-endian
        doubles, or "2i2" for two channels in turn.
    reference : int or str, optional
        The column of a second detector that watches the lamp. The readings are divided by as much
        of its changes as they share, so its gain, offset and noise need not be known.
    complement : int or str, optional
        Or the column of one that has the light of the mirrors that are off.
    pictures : int, optional
        The scene moves: cut the readings into so many equal parts, as a film. If they outnumber the
        patterns, those come in a cycle. A listed `order` may then name a pattern more than once.

    Returns
    -------
    Recording
        The readings with their patterns. Its `options` are what was inferred.

    Raises
    ------
    InputError
        If a file cannot be read, or the number of readings does not fit the patterns, or "auto"
        finds no picture.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.linalg import hadamard
    >>> load_recording(hadamard(64) @ np.arange(64), "hadamard", 8).pairing
    'differenced'
    """
    request = Request(
        source,
        order,
        pairing and one_of("pairing", pairing, PAIRINGS),
        whole("the delay", delay, -1000, 10**7),
        bool(invert),
        column,
        variable,
        bool(trace) or trigger is not None,
        trigger,
        None if noise is None else real("noise", noise, -1e-300),
        levels,
        None if phases is None else checked(phases),
        bool(spectra),
        dtype,
        None if pictures is None else whole("`pictures`", pictures, 1),
    )
    shape = None if size is None else checked_shape(size)
    if reference is not None and complement is not None:
        raise InputError("one second detector can be used; give `reference` or `complement`")
    kind, second = ("reference", reference) if complement is None else ("complement", complement)
    is_sought = isinstance(patterns, str) and patterns == "auto"
    if is_sought and pictures:
        raise InputError(
            "a moving scene does not show its patterns; name them, or leave `pictures` out"
        )
    doubts = passed_over(order, shape)
    numbers = None if second is None else request.numbers([])

    def of_pictures(count: int) -> tuple[Recording, tuple[Finding, ...]]:
        own, findings = request, tuple(note("columns", words) for words in doubts)
        if numbers and second is not None:
            steady, finding = steadied(numbers, kind, second, column, trigger, count)
            own, findings = replace(request, source=steady), (finding, *findings)
        return searched(own, shape) if is_sought else opened(own, patterns, shape), findings

    try:
        recording, findings = of_pictures(pictures or 1)
        if numbers and not pictures and recording.is_video and column != "all":  # sets on end
            recording, findings = of_pictures(len(recording.readings))
    except InputError as error:
        if not doubts:
            raise
        raise InputError("; ".join([str(error), *doubts])) from error
    if pictures and len(recording.readings) != pictures:
        raise InputError(
            f"these readings are {len(recording.readings)} full set(s) of a spectrum or a field, "
            "which cannot be cut into other pictures; leave `pictures` out"
        )
    return with_details(recording, findings=(*findings, *details_of(recording).findings))
