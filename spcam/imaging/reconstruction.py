"""From a run or a recording to a picture."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spcam.errors import InputError
from spcam.imaging.films import film_of_sets, reconstruct_film
from spcam.imaging.pictures import Picture
from spcam.imaging.problems import Checked, Problem, checked_of, is_cut
from spcam.imaging.quality import own_error
from spcam.imaging.result import Result, result_of
from spcam.imaging.solving import Progress, solved
from spcam.imaging.warnings import NO_PICTURE, below_zero, too_noisy
from spcam.plans.plan import Plan, sequence_of
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.findings import Finding
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.refine import Denoiser
from spcam.recon.solvers.solve import Solver
from spcam.recordings.recording import Recording, details_of, is_field
from spcam.runs.run import Run, channels_of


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


def _image_shape(source: Run | Recording) -> tuple[int, ...]:
    if isinstance(source, Run):
        return *source.plan.shape, *channels_of(source)
    if is_field(source) or details_of(source).is_spectra:
        bands = (len(source.readings),) * details_of(source).is_spectra
        return *source.shape, *bands, *(2,) * is_field(source)
    return (len(source.readings), *source.shape) if source.is_video else source.shape


def _starts(checked: Checked, start: Array | None) -> list[Array | None]:
    """For each picture, (height, width, channels)."""
    source, pictures = checked.source, checked.pictures
    if start is None:
        return [None] * len(pictures)
    start = np.stack([np.real(start), np.imag(start)], axis=-1) if is_field(source) else start
    if np.shape(start) != (shape := _image_shape(source)) or not np.isfinite(start).all():
        raise InputError(f"`start` has shape {np.shape(start)}; give a finite picture {shape}")
    return list(np.reshape(start, (len(pictures), *pictures[0].patterns.shape, -1)))


def _gain_from_neighbours(checked: Checked, solver: Solver) -> bool:
    """Full sets of a recording are solved as a film, unless the user asks for another solver."""
    source, kinds = checked.source, {finding.kind for finding in checked.findings}
    is_video = isinstance(source, Recording) and source.is_video and not is_field(source)
    return is_video and not (solver.is_linear or solver.method == "tv" or kinds & set(NO_PICTURE))


def _error(pictures: tuple[Picture, ...], images: list[Array], is_linear: bool) -> float:
    errors = [
        each.unit * own_error(each, channel, image[..., k] / each.unit, is_linear)
        for each, image in zip(pictures, images, strict=True)
        for k, channel in enumerate(each.channels)
    ]
    return float(np.sqrt(np.mean(np.square(errors))))


def _of_the_image(
    checked: Checked,
    findings: list[Finding],
    image: Array,
    error: Callable[[], float],
    is_linear: bool,
) -> list[Finding]:
    """What shows only once the picture is there."""
    source, first = checked.source, checked.pictures[0]
    warned = [each.kind for each in findings if each.is_warning]
    if is_field(source) or set(warned) & set(NO_PICTURE):
        return []
    if isinstance(source, Recording) and image.mean() < -0.3 * np.abs(image).mean():
        return [Finding("inverted", f"the picture is negative; try `invert={not source.invert}`")]
    if not first.patterns.has_own_decoder:
        is_counting = first.model is not None and first.model.noise.is_counting
        if noisy := list(too_noisy(first.fit.measured, is_counting, image, error)):
            return noisy
    return [] if is_linear or warned else list(below_zero(image))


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
    source = checked_of(run).source if isinstance(run, Problem) else run
    solver = check_solver(
        source.plan if isinstance(source, Run) else None, effort, method, denoiser
    )
    with threads.serial_blas():
        if is_cut(source):
            if start is not None:
                raise InputError("a film's pictures start from each other; leave `start` out")
            solver = replace(solver, network=bool(network), repair=bool(repair))
            return reconstruct_film(source, solver, progress)
        checked = checked_of(run, bool(repair), solver.is_linear)
        solver, pictures = (
            replace(solver, network=bool(network), repair=checked.repair),
            checked.pictures,
        )
        if start is None and _gain_from_neighbours(checked, solver):
            images, reports = list(film_of_sets(pictures, solver, progress)), list[Recovery]()
        else:
            images, reports = solved(pictures, solver, _starts(checked, start), progress)
        image = np.reshape(images, _image_shape(source))
        error = partial(_error, pictures, images, solver.is_linear)
        earlier = [*checked.findings, *(finding for each in reports for finding in each.findings)]
        later = _of_the_image(checked, earlier, image, error, solver.is_linear)
    first = pictures[0]
    noise = float(np.mean([each.unit * own.noise for each in pictures for own in each.channels]))
    return result_of(
        image @ [1, 1j] if is_field(source) else image,
        source,
        noise * 2 / first.channels[0].repeats ** 0.5 if isinstance(source, Recording) else noise,
        [*earlier, *later],
        first.model.loss.mean if first.model else 0.0,
        residual=max((x.residual for x in reports if x.residual is not None), default=None),
        _error=None if first.patterns.has_own_decoder else error,
        _fitted=first.summed,
        _model=first.model,
    )
