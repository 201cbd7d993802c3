"""Solve checked pictures: one by one, and each channel by channel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from spcam.imaging.pictures import Picture
from spcam.imaging.warnings import FLAT
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements, principal_components
from spcam.recon.denoise.groups import Guide
from spcam.recon.patterns import Patterns, Recovery
from spcam.recon.solvers.solve import Solver

R = TypeVar("R")
#: Is told the share of the work that is done.
Progress = Callable[[float], None]
_LARGE = 512 * 512
_FEW_CHANNELS = 8


def recovered(patterns: Patterns, measured: Measurements, solver: Solver) -> Recovery:
    pixels = patterns.shape[0] * patterns.shape[1]
    if np.isnan(measured.signed).all():
        return Recovery(np.full(patterns.shape, measured.total / pixels))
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
    """How many mixtures of a spectrum's channels hold more than noise would in the strongest of
    so many (Marchenko and Pastur's edge). A few channels are all kept."""
    if len(channels) <= _FEW_CHANNELS:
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
    """A large picture fills the cores alone, and a user's denoiser may not stand threads."""
    pixels = patterns.shape[0] * patterns.shape[1]
    if solver.denoiser is not None or pixels > _LARGE:
        return list(map(function, numbers))
    return threads.each(function, numbers, pixels)


def _in_parts(progress: Progress | None, count: int) -> Callable[[int], Progress | None]:
    """For each of so many equal parts of a job, what to tell of its own progress."""
    shares = np.zeros(count)

    def tell(number: int, share: float) -> None:
        assert progress
        shares[number] = share
        progress(float(shares.mean()))

    return lambda number: partial(tell, number) if progress else None


def _channels(
    picture: Picture, solver: Solver, start: Array | None
) -> tuple[Array, list[Recovery]]:
    """The image (height, width, channels), and each channel's report.

    Channels share their edges: their strongest mixture is recovered first, and says for the
    others which patches are alike.
    """
    patterns, channels = picture.patterns, list(picture.channels)
    if not solver.is_linear and any(finding.kind in FLAT for finding in picture.findings):
        means = [picture.unit * each.total / np.prod(patterns.shape) for each in channels]
        return np.full((*patterns.shape, len(means)), means), []
    mixing, is_shared = np.eye(len(channels)), len(channels) > 1
    is_shared &= not (patterns.has_own_decoder or solver.is_linear)
    if is_shared:
        mixing = principal_components(channels)
        mixing = mixing[: _above_noise(channels, mixing)]
        channels = [picture.mixture(weights) for weights in mixing]
    progress = _in_parts(solver.progress, len(channels))

    def recover(guide: Guide | None, number: int) -> Recovery:
        previous = None if start is None else start @ mixing[number] / picture.unit
        hinted = replace(solver, guide=guide, previous=previous, progress=progress(number))
        return recovered(patterns, channels[number], hinted)

    reports = [recover(None, 0)]
    others = partial(recover, Guide(reports[0].image) if is_shared else None)
    reports += _side_by_side(others, range(1, len(channels)), patterns, solver)
    images = np.tensordot(picture.unit * mixing.T, [each.image for each in reports], 1)
    for own, image in zip(picture.channels, images, strict=True) if not solver.is_linear else ():
        image[:] = sharpened(image, own)
    return np.moveaxis(images, 0, -1), reports


def solved(
    pictures: Sequence[Picture],
    solver: Solver,
    starts: Sequence[Array | None],
    progress: Progress | None,
) -> tuple[list[Array], list[Recovery]]:
    """Each picture's image (height, width, channels), and the decoders' reports."""
    parts = _in_parts(progress, len(pictures))
    results = _side_by_side(
        lambda k: _channels(pictures[k], replace(solver, progress=parts(k)), starts[k]),
        range(len(pictures)),
        pictures[0].patterns,
        solver,
    )
    if progress:
        progress(1.0)
    return [image for image, _ in results], [each for _, reports in results for each in reports]
