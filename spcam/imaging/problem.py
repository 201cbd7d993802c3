"""Calibrated measurements as a linear problem, for any solver."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spcam.errors import InputError
from spcam.imaging.findings import gathered
from spcam.imaging.observation import Origin
from spcam.imaging.picture_problems import PictureProblem, origin_of, picture_problems
from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import EdgeLoss
from spcam.recon.findings import Finding
from spcam.recon.operators.base import Operator
from spcam.recordings.recording import Recording
from spcam.runs.run import Run

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Statement(NamedTuple):
    """What a `Problem` states, in the form that spcam's own solvers take."""

    source: Run | Recording
    origin: Origin
    pictures: Iterable[PictureProblem]
    repair: bool


@dataclass(frozen=True, eq=False)
class Problem:
    """``values = operator @ picture.ravel()`` plus white noise. `problem` makes one, and
    `reconstruct` solves it.

    Attributes
    ----------
    operator : scipy.sparse.linalg.LinearOperator
        From the row-major picture, in reading units per pixel, to the values. A row is a pattern,
        with +1 for on and -1 for off, scaled to a length near 1: longer if it is less noisy than
        most. The blur that goes with edge loss is in it. Patterns without a reading are left out.
    values : numpy.ndarray
        (rows,), or (rows, channels) or for a recording of several full sets (rows, sets). Complex
        for a field.
    noise : float
        The standard deviation of every value.
    shape : tuple of int
        Height and width of the picture. For a film whose pictures each have their own rows, it is
        (pictures, height, width), and the operator takes them all.
    findings : tuple of Finding
        What the checks stated.
    """

    operator: "LinearOperator"
    values: Array = field(repr=False)
    noise: float
    shape: tuple[int, ...]
    findings: tuple[Finding, ...] = ()
    _statement: Statement | None = field(default=None, init=False, repr=False)


def statement_of(source: Run | Recording | Problem, repair: bool, is_plain: bool) -> Statement:
    """If it `is_plain`, nothing is estimated that the linear picture can do without."""
    if not isinstance(source, Problem):
        origin = origin_of(source)
        return Statement(source, origin, picture_problems(origin, repair, is_plain), repair)
    if source._statement is None:
        raise InputError("this Problem was changed or made by hand; give one from spcam.problem")
    if source._statement.repair and not repair:
        raise InputError("this Problem is repaired already; give `repair=False` to spcam.problem")
    return source._statement


class _Block(NamedTuple):
    """The `known` rows of one operator, with their values and the noise of each at unit length."""

    operator: Operator
    blur: EdgeLoss
    known: Array
    lengths: Array
    values: Array
    noises: Array


def _block(pictures: Sequence[PictureProblem]) -> _Block:
    """These pictures have the same patterns. Each channel of each gets a column of values."""
    systems = [each.patterns.system(channel) for each in pictures for channel in each.channels]
    operator, values = systems[0].operator, np.column_stack([each.values for each in systems])
    lengths = np.broadcast_to(operator.lengths, operator.rows)
    known = np.flatnonzero(np.isfinite(values).all(axis=1) & (lengths > 0))
    variances = np.mean([np.broadcast_to(s.variances, operator.rows) for s in systems], axis=0)
    noises = np.sqrt(variances[known]) / lengths[known]
    return _Block(operator, pictures[0].summed.blur, known, lengths[known], values[known], noises)


def problem(source: Run | Recording, *, repair: bool = True) -> Problem:
    """Check and calibrate readings, and give them as a linear problem for another solver.

    Parameters
    ----------
    source : Run or Recording
        The readings and their patterns.
    repair : bool, default True
        If False, no reading is moved or left out.

    Returns
    -------
    Problem
        The operator, the values and their noise.

    Raises
    ------
    InputError
        If no reading can be used.

    Examples
    --------
    >>> import spcam
    >>> from scipy.sparse.linalg import lsqr
    >>> scene = spcam.load_scene("coins", 16)
    >>> stated = problem(spcam.acquire(spcam.Plan(16, 1), spcam.simulated_bench(scene)))
    >>> np.allclose(lsqr(stated.operator, stated.values)[0].reshape(stated.shape), scene)
    True
    """
    from scipy.sparse.linalg import LinearOperator

    statement = statement_of(source, bool(repair), False)
    axes, pictures = statement.origin.axes, tuple(statement.pictures)
    blocks = [_block([each]) for each in pictures] if axes.is_continuous else [_block(pictures)]
    if not len(noises := np.concatenate([each.noises for each in blocks])):
        raise InputError("no pattern has a reading in every channel; give one channel at a time")
    noise, ends = float(np.median(noises)), np.cumsum([len(each.known) for each in blocks])
    weights = (noise / noises if noises.all() else 1) / np.concatenate([x.lengths for x in blocks])

    def forward(image: Array) -> Array:
        if np.iscomplexobj(image):
            return forward(image.real) + 1j * forward(image.imag)
        each = zip(blocks, np.reshape(image, (-1, *axes.shape)).astype(float), strict=True)
        return weights * np.concatenate(
            [b.operator.forward(b.blur.blur(x))[b.known] for b, x in each]
        )

    def adjoint(rows: Array) -> Array:
        if np.iscomplexobj(rows):
            return adjoint(rows.real) + 1j * adjoint(rows.imag)
        each = zip(blocks, np.split(weights * np.ravel(rows), ends[:-1]), strict=True)
        return np.ravel(
            [
                b.blur.blur(b.operator.adjoint(np.bincount(b.known, y, b.operator.rows)))
                for b, y in each
            ]
        )

    shape = (len(blocks), *axes.shape) if axes.is_continuous else axes.shape
    values = weights[:, None] * np.concatenate([each.values for each in blocks])
    values = values[:, ::2] + 1j * values[:, 1::2] if axes.is_complex else values
    stated = Problem(
        LinearOperator((len(values), np.prod(shape)), forward, adjoint, dtype=values.dtype),
        values if axes.channels or values.shape[1] > 1 else values[:, 0],
        noise,
        shape,
        gathered((finding for each in pictures for finding in each.findings), axes),
    )
    object.__setattr__(
        stated,
        "_statement",
        Statement(statement.source, statement.origin, pictures, statement.repair),
    )
    return stated
