"""From a run or a recording to a picture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spcam.errors import InputError
from spcam.imaging.film_solving import solved
from spcam.imaging.findings import about_picture, gathered
from spcam.imaging.observation import Axes, Origin
from spcam.imaging.picture_problems import PictureProblem
from spcam.imaging.problem import Problem, statement_of
from spcam.imaging.quality import own_error
from spcam.imaging.result import Result, result_of
from spcam.imaging.solving import Progress
from spcam.imaging.warnings import NO_PICTURE, below_zero, too_noisy
from spcam.io.images import white_level
from spcam.plans.plan import Plan, sequence_of
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding
from spcam.recon.solvers.refine import Denoiser
from spcam.recon.solvers.solve import Solver
from spcam.recordings.recording import Recording
from spcam.runs.run import Run


def check_solver(
    plan: Plan | None, effort: str, method: str | None, denoiser: Denoiser | None = None
) -> Solver:
    solver = Solver(effort, method, denoiser)
    if plan and sequence_of(plan).design.has_own_decoder:
        for name, value in (("method", method), ("denoiser", denoiser)):
            if value is not None:
                raise InputError(
                    f"the {plan.design} design has its own decoder; leave `{name}` out"
                )
    return solver


def _starts(start: Array | None, axes: Axes) -> Array | None:
    if start is None:
        return None
    if axes.is_continuous:
        raise InputError("a film's pictures start from each other; leave `start` out")
    if np.shape(start) != axes.image_shape or not np.isfinite(start).all():
        raise InputError(
            f"`start` has shape {np.shape(start)}; give a finite picture {axes.image_shape}"
        )
    return axes.values_of(start)


def _error(problems: Sequence[PictureProblem], images: Sequence[Array], is_linear: bool) -> float:
    errors = [
        own_error(problem, channel, image[..., k], is_linear)
        for problem, image in zip(problems, images, strict=True)
        for k, channel in enumerate(problem.channels)
    ]
    return float(np.sqrt(np.mean(np.square(errors))))


def _of_the_image(
    origin: Origin, problem: PictureProblem, image: Array, is_linear: bool
) -> list[Finding]:
    """What shows only once a picture is there, apart from negative light."""
    if origin.axes.is_complex or any(
        x.is_warning and x.kind in NO_PICTURE for x in problem.findings
    ):
        return []
    is_negative = image.mean(axis=(0, 1)) < -0.3 * np.abs(image).mean(axis=(0, 1))
    is_negative &= [each.total < -10 * each.noise for each in problem.channels]
    if origin.sign_advice and is_negative.any():
        words, channels = (
            f"the picture is negative; {origin.sign_advice}",
            np.flatnonzero(is_negative),
        )
        return [Finding("inverted", words, channels=(*channels.tolist(),))]
    if problem.patterns.has_own_decoder:
        return []
    is_counting = problem.model is not None and problem.model.noise.is_counting
    error = partial(_error, [problem], [image], is_linear)
    return list(too_noisy(problem.summed, is_counting, image, error))


def _negative_light(values: Array, findings: Sequence[Finding]) -> Iterator[Finding]:
    """Of the pictures that have no other warning."""
    warned = {number for each in findings if each.is_warning for number in each.pictures}
    energies = np.einsum("kyxc,kyxc->k", values, values)
    white = white_level(values[np.argmax(energies)])
    for number in (k for k in range(len(values)) if k not in warned):
        yield from about_picture(below_zero(values[number], white, energies.max()), number)


def reconstruct(
    run: Run | Recording | Problem,
    effort: str = "best",
    *,
    method: str | None = None,
    start: Array | None = None,
    denoiser: Denoiser | None = None,
    network: bool = True,
    repair: bool = True,
    progress: Progress | None = None,
) -> Result:
    """Check and calibrate the readings, and compute the picture or the film.

    Parameters
    ----------
    run : Run, Recording or Problem
        The readings and their patterns; or what `problem` made of them, which is not checked again.
    effort : {"best", "fast", "preview"}, default "best"
        "preview" is the plain linear picture.
    method : {"linear", "tv", "refined"}, optional
        The solver, in place of the effort's own: least squares, total variation, or
        plug-and-play refinement. The sparse designs have their own decoders, and take none.
    start : numpy.ndarray, optional
        An earlier picture, from which refinement goes on where the scene has not changed.
    denoiser : callable, optional
        ``denoiser(image, sigma) -> image``, for refinement to use in place of spcam's own. It
        gets a float picture (height, width) with values near 0 to 1, and the standard deviation
        of the white noise to remove.
    network : bool, default True
        Whether refinement of noisy readings may use spcam's small neural network.
    repair : bool, default True
        If False, no reading is moved or left out. Each fault that would have been repaired is a
        warning.
    progress : callable, optional
        Called with the share of the solver's work that is done, from 0 to 1; perhaps from
        another thread.

    Returns
    -------
    Result
        Read its `warnings` before you trust its `image`.

    Raises
    ------
    InputError
        If no reading can be used, or an argument does not apply to the design.

    Examples
    --------
    >>> import spcam
    >>> bench = spcam.simulated_bench(spcam.load_scene("coins", 32))
    >>> reconstruct(spcam.acquire(spcam.Plan(32), bench), "fast").image.shape
    (32, 32)
    """
    is_linear = Solver(effort, method, denoiser).is_linear
    source, origin, problems, repair = statement_of(run, bool(repair), is_linear)
    solver = check_solver(getattr(source, "plan", None), effort, method, denoiser)
    solver = replace(solver, network=bool(network), repair=repair, progress=progress)
    axes, findings, noises, kept = origin.axes, list[Finding](), [], []
    values = np.zeros((axes.pictures or 1, *axes.shape, (axes.channels or 1) << axes.is_complex))
    with threads.serial_blas():
        each = solved(problems, len(values), solver, _starts(start, axes))
        for number, (problem, recovery) in enumerate(each):
            values[number], residual = recovery.image, recovery.residual
            later = [*recovery.findings, *_of_the_image(origin, problem, recovery.image, is_linear)]
            findings += [*problem.findings, *about_picture(later, number)]
            noises.append(np.mean([origin.noise_of(own) for own in problem.channels]))
            kept.append(problem)
            if axes.is_continuous:  # a long film keeps only its brightest picture's measurements
                kept = [max(kept, key=lambda own: abs(own.summed.total))]
    findings += () if is_linear or axes.is_complex else _negative_light(values, findings)
    if progress:
        progress(1.0)
    has_error = not (axes.is_continuous or kept[0].patterns.has_own_decoder)
    return result_of(
        axes.image_of(values),
        source,
        axes,
        float(np.median(noises)),
        gathered(findings, axes),
        kept[0],
        residual=residual,
        _error=partial(_error, kept, list(values), is_linear) if has_error else None,
    )
