"""The one way by which runs and recordings become checked, calibrated measurements."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spcam.errors import InputError
from spcam.imaging.calibrating import Calibrated, calibrated, calibrated_mixture, quick_picture
from spcam.imaging.flickering import under_any_lamp
from spcam.imaging.motion import before_any_move
from spcam.imaging.observation import Observation
from spcam.imaging.recordings import RecordingOrigin, observe_picture
from spcam.imaging.second import observe
from spcam.imaging.warnings import with_warnings
from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.calibration.edges import NO_LOSS
from spcam.recon.calibration.measurements import Measurements, combined
from spcam.recon.calibration.model import BenchModel
from spcam.recon.calibration.noise import Estimate, Holds
from spcam.recon.calibration.robust import deviation
from spcam.recon.findings import Finding
from spcam.recon.patterns import Patterns
from spcam.recon.transforms import haar
from spcam.recordings.recording import Recording
from spcam.recordings.request import liveliest
from spcam.runs.run import Run

_SPARSE_PASSES = 5
_DETAIL_GROWTH = 5  # in a photograph, of the variance from one Haar level to the next


def _with_noise_floor(fit: Calibrated) -> Calibrated:
    """The finest diagonal detail of a complete linear picture is noise, and some of the scene."""
    view, model, measured = fit.view, fit.model, fit.measured
    if not (view and view.gain and model and measured.noise == model.noise.variance**0.5 > 0):
        return fit
    if view.count < 0.95 * view.detail.size or min(view.detail.shape) < 16:
        return fit
    fine, coarse = (bands[3] for bands in haar.analyse(view.detail, 2))
    unit = np.quantile(measured.variances[view.rows], 0.2) / measured.noise**2 / view.gain**2
    variance = deviation(fine, 0.6) ** 2
    excess = max(deviation(coarse, 0.6) ** 2 / (variance or np.inf) - 1, 0) / (_DETAIL_GROWTH - 1)
    noise = model.noise.pooled(Estimate(variance / unit, 0.4 * fine.size, Holds.MORE, excess))
    share = (noise.variance / model.noise.variance) ** 0.5
    measured = replace(
        measured,
        noise=share * measured.noise,
        dark_noise=share * measured.dark_noise,
        caution=noise.caution,
    )
    return fit.with_measured(measured)


@dataclass(frozen=True, eq=False)
class Picture:
    """One picture's readings, checked. Its measurements are in the observation's unit."""

    #: Of the sum of the channels.
    fit: Calibrated
    findings: tuple[Finding, ...]
    #: The edge shares, with each border counted by the light on it, where that matters.
    edges: Array | None = None
    #: In place of the channels' own calibration.
    unblurred: tuple[Measurements, ...] = ()

    @property
    def patterns(self) -> Patterns:
        return self.fit.patterns

    @property
    def unit(self) -> float:
        return self.fit.observation.unit

    @property
    def model(self) -> BenchModel | None:
        return self.fit.model

    def _mixed(self, weights: Array) -> Calibrated:
        own, earlier = self.fit, self.model if (weights == 1).all() else None
        fit = calibrated_mixture(own.observation, weights, own.from_rows, self.edges, earlier)
        return _completed(fit)

    @cached_property
    def channels(self) -> tuple[Measurements, ...]:
        each = np.eye(self.fit.observation.stream.shape[1])
        if self.unblurred or len(each) == 1:
            return self.unblurred or (self.fit.measured,)
        return tuple(self._mixed(weights).measured for weights in each)

    def mixture(self, weights: Array) -> Measurements:
        """A weighted sum of the channels."""
        return combined(self.channels, weights, self._mixed(weights).measured)

    @cached_property
    def summed(self) -> Measurements:
        """The sum of the channels, in reading units."""
        total = combined(self.channels, np.ones(len(self.channels)), self.fit.measured)
        return total.in_units_of(1 / self.unit)

    def with_light(self, image: Array) -> "Picture":
        """Fit the edge loss again, with each border counted by the light that this picture has."""
        light, plain = np.maximum(image * np.sign(image.sum()), 0), self.patterns.plain_edge_shares
        if not light.any():
            return self
        edges = np.hstack([plain, self.patterns.edge_shares(light) - plain])
        fit = replace(self, edges=edges)._mixed(np.ones(self.fit.observation.stream.shape[1]))
        return replace(self, fit=fit, edges=edges)


def _completed(fit: Calibrated) -> Calibrated:
    fit, plain = _with_noise_floor(fit), fit.observation.is_plain
    return fit.with_measured(fit.observation.origin.completed(fit.patterns, fit.measured, plain))


def _unblurred(picture: Picture) -> Picture:
    """For the sparse decoders, to which a blurred point is five. Each image tells what the blur
    took from the values, and that is put back."""
    patterns, channels = picture.patterns, picture.channels
    for _ in range(_SPARSE_PASSES):
        images = [quick_picture(patterns, channel) for channel in channels]
        picture = picture.with_light(np.sum(images, axis=0))
        channels = tuple(
            replace(own, signed=own.signed + patterns.signed_of(x - own.blur.blur(x)), blur=NO_LOSS)
            for own, x in zip(picture.channels, images, strict=True)
        )
    return replace(picture, unblurred=channels)


def checked_picture(observation: Observation, repair: bool, plain: bool) -> Picture:
    first, fit, findings = under_any_lamp(calibrated(replace(observation, is_plain=plain)), repair)
    fit, moves = before_any_move(fit, repair)
    findings = with_warnings(fit := _completed(fit), [*findings, *moves])
    picture = Picture(fit := fit if repair else _completed(first), tuple(findings))
    if plain or not fit.measured.blur:
        return picture
    if fit.patterns.has_own_decoder:
        return _unblurred(picture)
    if len(fit.timeline.singles) < 8:
        return picture
    return picture.with_light(fit.measured.blur.sharpen(quick_picture(fit.patterns, fit.measured)))


def checked_pictures(
    source: Run | Recording, repair: bool = True, plain: bool = False
) -> list[Picture]:
    """One for a run, and one for each picture of a recording. A video's delay is that of its first
    lively picture."""
    if not isinstance(source, Run | Recording):
        raise InputError(
            f"this needs a Run or a Recording, not {type(source).__name__}; "
            "see spcam.load_run and spcam.load_recording"
        )
    with threads.serial_blas():
        if isinstance(source, Run):
            return [checked_picture(observe(source), repair, plain)]
        count, lead = (
            (len(source.readings), liveliest(source.readings)) if source.is_video else (1, 0)
        )
        first = checked_picture(observe_picture(source, lead, leads=True), repair, plain)
        origin = first.fit.observation.origin
        assert isinstance(origin, RecordingOrigin)
        advice = [each for each in first.findings if each.kind == "options"]

        def other(number: int) -> Picture:
            observation = observe_picture(origin.recording, number)
            return checked_picture(
                replace(observation, findings=(*observation.findings, *advice)), repair, plain
            )

        return [first if number == lead else other(number) for number in range(count)]
