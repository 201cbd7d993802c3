"""From a run or a recording to what every solver takes: one problem for each picture."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spcam.errors import InputError
from spcam.imaging.calibration import Calibration, calibrated, completed
from spcam.imaging.check import Checked, check, with_light
from spcam.imaging.findings import about_picture
from spcam.imaging.observation import Origin
from spcam.imaging.picture import Picture
from spcam.imaging.recording_origin import RecordingOrigin
from spcam.imaging.repairs.second_detector import picture_lamps
from spcam.imaging.run_origin import RunOrigin
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import NO_LOSS
from spcam.recon.calibration.measurements import Measurements, combined
from spcam.recon.calibration.model import BenchModel
from spcam.recon.findings import Finding
from spcam.recon.patterns import Patterns
from spcam.recordings.recording import Recording
from spcam.runs.run import Run

_WINDOW_PICTURES = 32  # share one bench model; more would take more memory, and gain nothing
_UNBLURRING_PASSES = 5  # after so many, a sparse decoder's points no longer change


@dataclass(frozen=True, eq=False)
class PictureProblem:
    """One picture's checked measurements, in reading units."""

    patterns: Patterns
    channels: tuple[Measurements, ...]
    summed: Measurements
    #: When each row was read, from -1/2 at the picture's first frame to 1/2 at its last.
    times: Array
    findings: tuple[Finding, ...]
    #: The model of the channels' sum, over the whole window and in a unit of its own.
    model: BenchModel | None
    #: Gives a weighted sum of the channels, with its own noise; None if that is too dear to fit.
    mixture: Callable[[Array], Measurements] | None = None

    @property
    def has_readings(self) -> bool:
        return bool(np.isfinite(self.summed.signed).sum() > 1)


def origin_of(source: Run | Recording) -> Origin:
    if isinstance(source, Run | Recording):
        return RunOrigin(source) if isinstance(source, Run) else RecordingOrigin(source)
    raise InputError(
        f"this needs a Run or a Recording, not {type(source).__name__}; "
        "see spcam.load_run and spcam.load_recording"
    )


def _row_times(now: Calibration) -> Array:
    """Nothing says that a scene moved evenly while a full set was shown, so there they are 0."""
    timeline = now.timeline
    if not now.observation.origin.axes.is_continuous:
        return np.zeros(timeline.row_count)
    starts, lengths = np.array(timeline.starts), np.bincount(timeline.pictures)
    times = (np.arange(len(timeline)) - starts[timeline.pictures] + 0.5) / lengths[
        timeline.pictures
    ]
    return timeline.row_sums(times - 0.5) / np.maximum(timeline.row_sums(1 + 0 * times), 1)


def _unblurred(channels: tuple[Calibration, ...]) -> tuple[Calibration, ...]:
    """To a sparse decoder a blurred point is five points. Each pass decodes the picture, works out
    what the edge loss's blur took from its values, and puts that back."""
    patterns = channels[0].patterns.first
    for _ in range(_UNBLURRING_PASSES):
        images, sharp = [each.pictures[0].quick_image() for each in channels], []
        for channel, image in zip(channels, images, strict=True):
            own = (channel := with_light(channel, [np.sum(images, axis=0)])).pictures[0].measured
            signed = own.signed + patterns.signed_of(image - own.blur.blur(image))
            picture = Picture(patterns, replace(own, signed=signed, blur=NO_LOSS))
            sharp.append(replace(channel, pictures=(picture,)))
        channels = tuple(sharp)
    return channels


def problems_of(checked: Checked) -> Iterator[PictureProblem]:
    """Of the pictures of one window."""
    summed, channels, own = checked.summed, checked.channels, checked.summed.observation
    if own.patterns.first.has_own_decoder and summed.pictures[0].measured.blur and not own.is_plain:
        channels = _unblurred(channels)
    times, scales = _row_times(summed), picture_lamps(summed, own.second) / own.unit
    for k, number in enumerate(own.window):
        each = tuple(x.pictures[k].measured.in_units_of(scales[k]) for x in channels)
        raw = summed.pictures[k].measured.in_units_of(scales[k])

        def mixture(weights: Array, each: tuple[Measurements, ...] = each) -> Measurements:
            mixed = completed(calibrated(own.mixture(weights), summed.from_rows))
            return combined(each, weights, mixed.pictures[0].measured.in_units_of(scales[0]))

        yield PictureProblem(
            own.patterns.sets[k],
            each,
            combined(each, np.ones(len(each)), raw),
            times[own.patterns.rows[k]],
            about_picture(checked.findings, number),
            summed.model,
            mixture if len(own.window) == 1 < len(each) else None,
        )


def checked_windows(
    origin: Origin, repair: bool = True, is_plain: bool = False
) -> Iterator[Checked]:
    """Each is checked only when it is asked for, which bounds the memory that a long film takes."""
    count, earlier, tries_options = origin.axes.pictures or 1, None, True
    windows = -(-count // _WINDOW_PICTURES) if origin.axes.is_continuous else count
    for first, stop in pairwise(np.linspace(0, count, windows + 1).round().astype(int).tolist()):
        with threads.serial_blas():
            plain = origin.observe(range(first, stop))
            checked = check(
                replace(plain, is_plain=is_plain, tries_options=tries_options), repair, earlier
            )
        earlier, tries_options = checked.repaired, tries_options and not checked.summed.has_light
        yield checked


def picture_problems(
    origin: Origin, repair: bool = True, is_plain: bool = False
) -> Iterator[PictureProblem]:
    return (
        x for checked in checked_windows(origin, repair, is_plain) for x in problems_of(checked)
    )
