"""Which solver runs for each effort and method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.checks import one_of
from spcam.recon.constants import NOISY, REFINEMENT
from spcam.recon.denoise.groups import Grouping, Guide
from spcam.recon.denoise.scales import denoise_scales
from spcam.recon.errors import InputError
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.flat_regions import without_streaks
from spcam.recon.solvers.learned import learned
from spcam.recon.solvers.refine import Denoiser, plug_and_play, refine
from spcam.recon.solvers.schedule import MEDIUM_PATCHES, SCHEDULES, Schedule, averaged
from spcam.recon.solvers.tv import total_variation

EFFORTS = tuple(SCHEDULES)
METHODS = ("linear", "tv", "refined")
# Noise variances below which there is only the arithmetic's own, and none that matters.
_ROUNDING, _QUIET = 1e-16, 1e-7
_TV_COST = 0.1  # of a step, over that of any other solver
#: Gives a picture, and its rms error.
Decoder = Callable[[], tuple[Array, float]]


@dataclass(frozen=True)
class Solver:
    """What the user asked for, and what other pictures say about this one."""

    effort: str = "best"
    method: str | None = None
    denoiser: Denoiser | None = None
    network: bool = True
    #: Whether a decoder may leave out readings that its picture speaks against.
    repair: bool = True
    #: Is told the share of the steps that are done.
    progress: Callable[[float], None] | None = None
    #: The same scene in its strongest channel.
    guide: Guide | None = None
    #: The picture of a moment ago.
    previous: Array | None = None
    #: The sizes of patch that suit the design.
    groupings: tuple[Grouping, ...] = (MEDIUM_PATCHES,)

    def __post_init__(self) -> None:
        one_of("effort", self.effort, EFFORTS)
        if self.method is not None:
            one_of("method", self.method, METHODS)
        if self.denoiser is not None and not callable(self.denoiser):
            raise InputError(f"`denoiser` is a function (image, sigma), not {self.denoiser!r:.40}")
        if self.denoiser is not None and self.method not in (None, "refined"):
            raise InputError(f"the {self.method} method uses no denoiser; leave one of them out")

    @property
    def schedule(self) -> Schedule:
        return SCHEDULES[self.effort]

    def denoiser_near(self, image: Array) -> Denoiser | None:
        """The user's, if there is one, for pictures with about the range of this one."""
        if self.denoiser is None:
            return None
        low, high = np.quantile(image, [0.01, 0.99]).tolist()
        black = 0.0 if image.mean() > 0.5 * np.abs(image).mean() else low
        span = max(high - black, 0.5 * (float(image.max()) - black)) or 1.0
        return partial(_on_unit_range, self.denoiser, black, span)

    def method_for(self, has_decoder: bool) -> str:
        if self.method or self.denoiser is not None:
            return self.method or "refined"
        fast = "refined" if has_decoder else "tv"
        return {"preview": "linear", "fast": fast, "best": "refined"}[self.effort]

    @property
    def is_linear(self) -> bool:
        return self.method_for(True) == "linear"


class _Steps:
    """Runs solvers, and tells what share of so many planned steps is done."""

    def __init__(self, solver: Solver, planned: float) -> None:
        self._progress, self._planned, self._done = solver.progress, planned, 0.0

    def run(self, iterates: Iterator[Array], last: int = 1, cost: float = 1.0) -> Array:
        return averaged(iterates, last, partial(self._advance, cost))

    def _advance(self, cost: float) -> None:
        self._done += cost
        if self._progress:
            self._progress(min(self._done / self._planned, 1))


def _carry_over(fresh: Array, error: float, previous: Array, noise: float) -> tuple[Array, float]:
    """A start that is the last picture where the scene has not changed, and its error."""
    from scipy.ndimage import uniform_filter as mean

    change = mean(mean(mean(fresh - previous, 5), 5) ** 2, 7)
    keep = 1 / (1 + (change / ((0.2 * error) ** 2 + 0.1 * noise + 1e-14)) ** 2)
    return fresh + keep * (previous - fresh), error * (1 - 0.6 * float(keep.mean()))


def _on_unit_range(
    denoiser: Denoiser, black: float, span: float, image: Array, sigma: float
) -> Array:
    """Call a user's denoiser on values near 0 to 1, and check its answer."""
    with threads.free_blas():
        answer = np.asarray(denoiser((image.astype(np.float64) - black) / span, sigma / span))
    if answer.shape != image.shape or answer.dtype.kind != "f" or not np.isfinite(answer).all():
        raise InputError(
            f"`denoiser` returned {answer.dtype} {answer.shape}; it must return finite floats in "
            f"the shape of its picture, {image.shape}"
        )
    return black + span * answer


def _with_error(image: Array) -> tuple[Array, float]:
    """Of a picture from total variation."""
    # The detail that is still missing goes with the detail that is there.
    gradient = np.sqrt(sum(np.mean(np.diff(image, axis=k) ** 2) for k in (0, 1)))
    return image, REFINEMENT.tv_error * float(gradient)


def _noise_over_contrast(fidelity: DataFidelity) -> float:
    from scipy.ndimage import gaussian_filter

    if fidelity.noise_variance < _QUIET:
        return 0.0
    variance = float(gaussian_filter(fidelity.linear(), 1).var())
    signal = max(variance - fidelity.noise_variance / (4 * np.pi), 0.05 * variance, 1e-20)
    return float(np.sqrt(fidelity.noise_variance / signal))


def _floor(fidelity: DataFidelity, image: Array, error: float) -> float:
    """Light is positive. But if the readings ask for less, as with an offset that is not known or
    a recording of differences, the floor is where they want it."""
    from scipy.ndimage import uniform_filter

    if image.mean() <= 0:
        return -np.inf
    for _ in range(3):
        lowest = float(np.quantile(uniform_filter(image, 3), 0.003))
        if lowest > -error:
            return 0.0
        for _ in range(8):  # what was not measured may be to blame
            image = fidelity.prox(np.maximum(image, 0), 100 * error**2)
    return lowest


def _rising(ratio: float, ends: tuple[float, float]) -> float:
    return float(np.interp(np.log(ratio + 1e-300), np.log(ends), (0, 1)))


@dataclass(frozen=True)
class _Blend:
    """The shares of the answer: the network's, and of the rest, the coarse denoiser's."""

    #: The noise over the contrast.
    ratio: float
    network: float
    coarse: float

    @classmethod
    def of(cls, fidelity: DataFidelity, solver: Solver, points: bool) -> "_Blend":
        """The more noise there is, the more of the answer is the network's. That is trained on
        pictures, so a scene of a few `points` does without."""
        ratio, network = 0.0 if points else _noise_over_contrast(fidelity), 0.0
        if solver.network and solver.denoiser is None and solver.method != "tv":
            rising = NOISY.network_share * _rising(ratio, NOISY.network_from_to)
            network = rising if solver.effort == "best" else float(ratio > NOISY.fast_network_from)
        is_plugged = solver.denoiser is not None or (fidelity.complete and ratio)
        return cls(ratio, network, 1.0 if is_plugged else _rising(ratio, NOISY.scales_from_to))


def _classical(
    fidelity: DataFidelity,
    solver: Solver,
    decoder: Decoder | None,
    schedule: Schedule,
    blend: _Blend,
    steps: _Steps,
) -> Array:
    """Refinement without the network."""
    noise = fidelity.noise_variance
    if fidelity.complete:
        start, error = fidelity.linear(), float(np.sqrt(noise))
    elif decoder:
        start, error = decoder()
    else:
        iterates = total_variation(fidelity, schedule.tv_steps // 2, blend.ratio)
        start, error = _with_error(steps.run(iterates, cost=_TV_COST))
    if solver.previous is not None:
        start, error = _carry_over(start, error, solver.previous, noise)
    denoiser = solver.denoiser_near(start) or denoise_scales
    image = np.zeros(fidelity.shape)
    if blend.coarse > 0:
        iterates = plug_and_play(fidelity, start, error, denoiser, schedule.plug_in_steps)
        image += blend.coarse * steps.run(iterates)
    if blend.coarse < 1:
        floor = -np.inf if solver.guide else _floor(fidelity, start, error + 0.7 * noise**0.5)
        iterates = refine(fidelity, start, error, schedule, solver.guide, floor)
        refined = steps.run(iterates, schedule.refinement_averaged)
        if decoder and schedule.grouped_steps:
            refined = without_streaks(refined, start, error, noise)
        image += (1 - blend.coarse) * refined
    return image


def _planned(schedule: Schedule, blend: _Blend, needs_start: bool) -> float:
    refining = schedule.local_steps + schedule.grouped_steps * len(schedule.groupings)
    classical = needs_start * _TV_COST * schedule.tv_steps / 2
    classical += (blend.coarse > 0) * schedule.plug_in_steps + (blend.coarse < 1) * refining
    return (blend.network < 1) * classical + (blend.network > 0) * schedule.network_steps


def solve(
    fidelity: DataFidelity, solver: Solver, decoder: Decoder | None = None, points: bool = False
) -> Array:
    """`decoder` gives refinement its start and that picture's error. By default that is TV."""
    method, noise = solver.method_for(bool(decoder)), fidelity.noise_variance
    if method == "linear" or (fidelity.complete and noise < _ROUNDING):
        return fidelity.linear()
    blend = _Blend.of(fidelity, solver, points)
    share, pixels = blend.network, fidelity.shape[0] * fidelity.shape[1]
    schedule = solver.schedule.for_picture(pixels, solver.groupings, share)
    if not share and method == "tv":
        iterates = total_variation(fidelity, schedule.tv_steps, blend.ratio)
        return _Steps(solver, schedule.tv_steps).run(iterates)
    steps = _Steps(solver, _planned(schedule, blend, not (decoder or fidelity.complete)))
    classical = _classical(fidelity, solver, decoder, schedule, blend, steps) if share < 1 else None
    image = np.zeros(fidelity.shape) if classical is None else (1 - share) * classical
    if share:
        iterates = learned(fidelity, schedule.network_steps, classical)
        answer = steps.run(iterates, schedule.network_averaged)
        if solver.previous is not None:
            answer = _carry_over(answer, 0.5 * noise**0.5, solver.previous, 0.1 * noise)[0]
        image = image + share * answer
    if blend.ratio and solver.guide is None:
        return np.maximum(image, _floor(fidelity, image, 0.4 * noise**0.5))
    return image
