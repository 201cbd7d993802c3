"""The error of a picture that was taken, and of one that a plan would give."""

from dataclasses import replace

import numpy as np

from spcam.imaging.check import OUT_OF_ORDER
from spcam.imaging.picture_problems import PictureProblem
from spcam.imaging.warnings import NO_PICTURE
from spcam.plans.plan import Plan, sequence_of
from spcam.plans.schedule import MAX_FRAMES
from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import EdgeLoss
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.constants import FORECAST
from spcam.recon.forecast import Coverage, estimated_error, expected_error
from spcam.recon.patterns import Patterns


def measured_coverage(patterns: Patterns, measured: Measurements) -> Coverage:
    return patterns.coverage(np.where(np.isnan(measured.signed), np.nan, measured.variances))


def own_error(
    problem: PictureProblem, measured: Measurements, image: Array, is_linear: bool
) -> float:
    """The rms error of one channel's image, in its units.

    It is the forecast for this much detail, or else the noise that the solver has visibly kept. An
    image of readings that are out of order, or hold no scene, is wrong by all of its contrast.
    """
    patterns, measured = problem.patterns, measured.cautious()
    if np.isnan(measured.signed).all():
        return np.nan
    coverage = measured_coverage(patterns, measured)
    error, noise = estimated_error(image, coverage, measured.blur), coverage.linear_noise()
    if is_linear:
        error = np.hypot(error, noise)
    elif measured.noise:
        misfits = (measured.signed - patterns.signed_of(measured.blur.blur(image))) ** 2
        kept = max(1 - np.sqrt(np.nanmean(misfits / measured.variances)), 0)
        error = max(error, kept * noise, noise / np.sqrt(image.size))
    if any(
        each.is_warning and each.kind in (*NO_PICTURE, *OUT_OF_ORDER) for each in problem.findings
    ):
        return float(max(error, image.std(), FORECAST.contrast / FORECAST.mean * abs(image.mean())))
    return float(error)


def planned_coverage(plan: Plan, noise: float) -> Coverage:
    """For a scene whose all-on reading is its number of pixels."""
    if plan.design == "auto" and plan.noise is None:
        plan = Plan(plan.shape, plan.ratio, pairs=plan.pairs, noise=min(noise, 1))
    sequence = sequence_of(plan)
    timeline = sequence.timeline
    frames = np.bincount(timeline.rows[timeline.measuring], minlength=timeline.row_count)
    return sequence.design.coverage(
        (2 * noise * plan.pixels) ** 2 / np.where(frames, frames, np.nan)
    )


def predicted_psnr(plan: Plan, noise: float, loss: EdgeLoss, blur_px: float = 0.0) -> float | None:
    """Of a typical photograph, for this noise as a share of all-on. None for a sparse design. For
    a film it is that of a picture without its neighbours."""
    if plan.pictures:
        plan = replace(plan, pictures=None)
    if sequence_of(plan).design.has_own_decoder or plan.frame_count < 48:
        return None
    contrast = FORECAST.contrast / FORECAST.mean
    error = FORECAST.mean * expected_error(planned_coverage(plan, noise), contrast, loss, blur_px)
    return float(-20 * np.log10(max(error, 1e-15)))


def gain_of_auto(plan: Plan, noise: float, loss: EdgeLoss, blur_px: float = 0.0) -> float:
    """In dB: what as many frames would have gained on this bench, had they been chosen for it."""
    plan = replace(plan, pictures=None) if plan.pictures else plan
    own = predicted_psnr(plan, noise, loss, blur_px)
    if own is None or plan.design == "auto" or own > 60:
        return 0.0
    ratio = min(plan.frame_count, MAX_FRAMES) / plan.pixels
    return (
        predicted_psnr(Plan(plan.shape, ratio, design="auto"), noise, loss, blur_px) or own
    ) - own
