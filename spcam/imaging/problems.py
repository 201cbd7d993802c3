"""Calibrated measurements as a linear problem, for any solver."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from spcam.errors import InputError
from spcam.imaging.pictures import Picture, checked_pictures
from spcam.recon.arrays import Array, Shape
from spcam.recon.findings import Finding
from spcam.recordings.recording import Recording, details_of, is_field
from spcam.runs.run import Run, channels_of

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


@dataclass(frozen=True)
class Checked:
    """What a `Problem` states, in the form that spcam's own solvers and decoders take."""

    source: Run | Recording
    pictures: tuple[Picture, ...]
    repair: bool

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys(each for picture in self.pictures for each in picture.findings))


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
        (rows,), or (rows, channels) or (rows, pictures of a video). Complex for a field.
    noise : float
        The standard deviation of every value.
    shape : (int, int)
        Height and width of the picture.
    findings : tuple of Finding
        What the checks stated.
    """

    operator: "LinearOperator"
    values: Array = field(repr=False)
    noise: float
    shape: Shape
    findings: tuple[Finding, ...] = ()
    _checked: Checked | None = field(default=None, init=False, repr=False)


def is_cut(source: object) -> bool:
    """Whether it is a film whose pictures are checked together, and not one by one."""
    if isinstance(source, Run):
        return source.plan.pictures is not None
    return isinstance(source, Recording) and details_of(source).is_stream


def checked_of(
    source: Run | Recording | Problem, repair: bool = True, plain: bool = False
) -> Checked:
    """With `plain`, nothing is estimated that the linear picture can do without."""
    if not isinstance(source, Problem):
        return Checked(source, tuple(checked_pictures(source, repair, plain)), repair)
    if source._checked is None:
        raise InputError("this Problem was changed or made by hand; give one from spcam.problem")
    if source._checked.repair and not repair:
        raise InputError("this Problem is repaired already; give `repair=False` to spcam.problem")
    return source._checked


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

    if is_cut(source):
        raise InputError("each picture of a film has other rows, so it is no one Problem")
    checked = checked_of(source, bool(repair))
    pictures = checked.pictures
    systems = [
        each.patterns.system(channel.in_units_of(1 / each.unit))
        for each in pictures
        for channel in each.channels
    ]
    operator, values = systems[0].operator, np.column_stack([each.values for each in systems])
    lengths = np.broadcast_to(operator.lengths, operator.rows)
    known = np.flatnonzero(np.isfinite(values).all(axis=1) & (lengths > 0))
    if not len(known):
        raise InputError("no pattern has a reading in every channel; give one channel at a time")
    variances = np.mean([np.broadcast_to(s.variances, operator.rows) for s in systems], axis=0)
    noises = np.sqrt(variances[known]) / lengths[known]
    noise, blur = float(np.median(noises)), pictures[0].summed.blur
    weights = (noise / noises if noises.all() else 1) / lengths[known]

    def forward(picture: Array) -> Array:
        if np.iscomplexobj(picture):
            return forward(picture.real) + 1j * forward(picture.imag)
        seen = blur.blur(np.reshape(picture, operator.shape).astype(float))
        return weights * operator.forward(seen)[known]

    def adjoint(rows: Array) -> Array:
        if np.iscomplexobj(rows):
            return adjoint(rows.real) + 1j * adjoint(rows.imag)
        every = np.bincount(known, weights * np.ravel(rows), operator.rows)
        return blur.blur(operator.adjoint(every)).ravel()

    size = len(known), operator.shape[0] * operator.shape[1]
    values = weights[:, None] * values[known]
    values = values.reshape(len(values), -1, 2) @ [1, 1j] if is_field(source) else values
    has_columns = bool(channels_of(source)) if isinstance(source, Run) else values.shape[1] > 1
    stated = Problem(
        LinearOperator(size, forward, adjoint, dtype=complex if is_field(source) else np.float64),
        values if has_columns else values[:, 0],
        noise,
        operator.shape,
        checked.findings,
    )
    object.__setattr__(stated, "_checked", checked)
    return stated
