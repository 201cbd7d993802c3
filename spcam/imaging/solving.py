"""Solve pictures that stand alone, and the channels of each."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from spcam.imaging.check import FEW_CHANNELS
from spcam.imaging.picture_problems import PictureProblem
from spcam.imaging.warnings import FLAT
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements, principal_components
from spcam.recon.denoise.groups import Guide
from spcam.recon.patterns import Patterns, Recovery
from spcam.recon.solvers.solve import Solver

R = TypeVar("R")
#: It is told the share of the work that is done.
Progress = Callable[[float], None]
_LARGE_PIXELS = 512**2  # a larger picture fills the cores by itself


def recovered(patterns: Patterns, measured: Measurements, solver: Solver) -> Recovery:
    pixels = patterns.shape[0] * patterns.shape[1]
    if np.isnan(measured.signed).all():
        return Recovery(np.full(patterns.shape, np.nan_to_num(measured.total) / pixels))
    unit = measured.pixel_unit(pixels)
    measured = measured.cautious().in_units_of(unit)
    if solver.previous is not None:
        solver = replace(solver, previous=solver.previous / unit)
    if patterns.rows < 0.9 * pixels and not patterns.has_own_decoder:
        # Refinement magnifies the last digits, which depend on the readings' unit. This step is
        # a millionth of a pixel's value, far below the error of any incomplete picture.
        measured = measured.rounded(1e-6 * pixels**0.5)
    recovery = patterns.recover(measured, solver)
    return replace(recovery, image=recovery.image.astype(np.float64) * unit)


def sharpened(image: Array, measured: Measurements) -> Array:
    """Without the blur that goes with edge loss. That overshoots, but light stays positive."""
    return np.maximum(measured.blur.sharpen(image), min(image.min(), 0))


def _above_noise(channels: Sequence[Measurements], mixing: Array) -> int:
    """How many principal components of a spectrum are stronger than the strongest that noise alone
    would give, by Marchenko and Pastur's edge. Of a few channels, all are kept."""
    if len(channels) <= FEW_CHANNELS:
        return len(channels)
    signed = np.array([channel.signed for channel in channels])
    signed = signed[:, np.isfinite(signed).all(axis=0)]
    powers = np.mean((mixing @ signed) ** 2, axis=1)
    noises = mixing**2 @ [np.mean(channel.variances) for channel in channels]
    edge = (1 + np.sqrt(len(channels) / signed.shape[1])) ** 2
    return max(int(np.sum(powers > 1.05 * edge * noises + 1e-14 * powers[0])), 1)


def _side_by_side(
    function: Callable[[int], R], numbers: range, patterns: Patterns, solver: Solver
) -> list[R]:
    """On several threads, unless there is a user's denoiser, which may not stand them."""
    pixels = patterns.shape[0] * patterns.shape[1]
    if solver.denoiser is not None or pixels > _LARGE_PIXELS:
        return list(map(function, numbers))
    return threads.each(function, numbers, pixels)


def in_shares(progress: Progress | None, count: int) -> Callable[[int], Progress | None]:
    """For each of so many equal shares of a job, what to tell of its own progress."""
    shares = np.zeros(count)

    def tell(number: int, share: float) -> None:
        assert progress
        shares[number] = share
        progress(float(shares.mean()))

    return lambda number: partial(tell, number) if progress else None


def _channels(problem: PictureProblem, solver: Solver, start: Array | None) -> Recovery:
    """The image is (height, width, channels).

    The first principal component is recovered first. Its patch groups then guide the denoising of
    the other components.
    """
    patterns, channels = problem.patterns, list(problem.channels)
    if not solver.is_linear and any(finding.kind in FLAT for finding in problem.findings):
        means = [each.total / np.prod(patterns.shape) for each in channels]
        return Recovery(np.full((*patterns.shape, len(means)), means))
    mixing, mixture = np.eye(len(channels)), problem.mixture
    if mixture := None if patterns.has_own_decoder or solver.is_linear else mixture:
        mixing = principal_components(channels)
        mixing = mixing[: _above_noise(channels, mixing)]
        channels = list(map(mixture, mixing))
    progress = in_shares(solver.progress, len(channels))

    def recover(guide: Guide | None, number: int) -> Recovery:
        previous = None if start is None else start @ mixing[number]
        hinted = replace(solver, guide=guide, previous=previous, progress=progress(number))
        return recovered(patterns, channels[number], hinted)

    reports = [recover(None, 0)]
    others = partial(recover, Guide(reports[0].image) if mixture else None)
    reports += _side_by_side(others, range(1, len(channels)), patterns, solver)
    images = np.tensordot(mixing.T, [each.image for each in reports], 1)
    for own, image in zip(problem.channels, images, strict=True) if not solver.is_linear else ():
        image[:] = sharpened(image, own)
    residual = max((x.residual for x in reports if x.residual is not None), default=None)
    findings = tuple(finding for each in reports for finding in each.findings)
    return Recovery(np.moveaxis(images, 0, -1), residual, findings)


def solved_alone(
    problems: Sequence[PictureProblem], solver: Solver, starts: Array | None
) -> list[Recovery]:
    """`starts` has a picture (height, width, channels) for each problem."""
    progress = in_shares(solver.progress, len(problems))

    def solve(k: int) -> Recovery:
        start = None if starts is None else starts[k]
        return _channels(problems[k], replace(solver, progress=progress(k)), start)

    return _side_by_side(solve, range(len(problems)), problems[0].patterns, solver)
