"""Answers from a run that need no picture."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from spcam.errors import InputError
from spcam.imaging.picture_problems import origin_of, picture_problems
from spcam.plans.designs.beam import Beam
from spcam.plans.designs.sparse import Sparse
from spcam.plans.plan import sequence_of
from spcam.recon.arrays import Array
from spcam.recon.sparse.design import Design
from spcam.recon.sparse.quantiles import EnergySketch
from spcam.runs.run import Run


@dataclass(frozen=True)
class Spot:
    """The place and size of a beam, in pixels, with the middle of the first pixel at 0.

    Attributes
    ----------
    row, column : float
        The medians of the light.
    height_px, width_px : float
        Twice the distance from the 15.9 % to the 84.1 % quantile: a Gaussian's 1/e² diameter.
    power : float
        All light, in reading units.
    """

    row: float
    column: float
    height_px: float
    width_px: float
    power: float


def _quantile(design: EnergySketch, sketch: Array, q: float) -> float:
    """The design's whole-pixel answer, placed within that pixel by the light that it has."""
    index, light = design.quantile(sketch, q), design.profile(sketch)
    return index - 0.5 + float((q * light.sum() - light[:index].sum()) / light[index])


def locate_beam(run: Run) -> Spot:
    """The place and size of the light in a run of `Plan(shape, design="beam")`.

    It is the knife-edge measurement along both axes, from about height + width frames.

    Parameters
    ----------
    run : Run
        Its channels, if it has several, are added up.

    Returns
    -------
    Spot
        Its centre and its size, in pixels.

    Raises
    ------
    InputError
        If the run has another design, or shows no light.
    """
    beam = sequence_of(run.plan).design
    if not isinstance(beam, Beam):
        raise InputError(f'this run has the design {run.plan.design}; use Plan(design="beam")')
    measured = next(picture_problems(origin_of(run))).summed
    if abs(measured.total) <= 10 * measured.noise:
        raise InputError("the run shows no light above its noise; check the beam and the detector")
    axes = beam.axes(measured.in_units_of(measured.total))
    (top, row, bottom), (left, column, right) = (
        [_quantile(design, sketch, NormalDist().cdf(sigmas)) for sigmas in (-1, 0, 1)]
        for design, sketch in axes
    )
    return Spot(row, column, 2 * (bottom - top), 2 * (right - left), measured.total)


def pixel_sketch(run: Run) -> tuple[Design, Array]:
    """The vector design of a sparse plan with `wavelet=None`, and the sketch that a run measured.

    The vector is the picture in row-major order. Sketches of cameras with one plan add up.

    Parameters
    ----------
    run : Run
        Its channels, if it has several, are added up.

    Returns
    -------
    design : Design
        The matrix that the frames stand for.
    sketch : numpy.ndarray
        In reading units, ready for ``design.decode``.
    """
    layout = sequence_of(run.plan).design
    design = layout.segments[0].design if isinstance(layout, Sparse) else None
    if not (isinstance(layout, Sparse) and isinstance(design, Design)):
        raise InputError("pixel_sketch needs a plan with a sparse design and wavelet=None")
    return design, layout.sketches(
        next(picture_problems(origin_of(run))).summed, np.zeros(layout.shape)
    )[0][0]
