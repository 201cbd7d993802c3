"""Plug-and-play ADMM for pictures that follow each other along a flow.

It seeks the pictures x_t with the least

    Σ |A_t x_t - y_t|² / 2σ² + |x_t - W_t x_t-1|² / 2q_t + R(x_t),

where W_t moves a picture along the flow, and q_t is the variance of what is new at each pixel. The
last two terms are the denoiser: Kalman's smoother along the flow, and then that of a picture.
Where q is large, as at a cut or where something is uncovered, a picture has only its own readings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.constants import Film
from spcam.recon.denoise import denoise
from spcam.recon.film.warping import outside, smooth, warped
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.learned import network_denoised

#: From a picture, the variance that is left in it and the step's number to a cleaner one.
Denoiser = Callable[[Array, float, int], Array]
#: A picture and the precision of each of its pixels.
Message = tuple[Array | float, Array | float]
_OUTSIDE, _NEW_WIDTH, _MOST_GAIN = 0.3, 1.5, 2


@dataclass(frozen=True)
class Shot:
    """One picture's measurements, in units that put its values near 1."""

    #: Their fidelity for the middle of their frames, if the scene changes by so much during them.
    fidelity: Callable[[Array | None], DataFidelity]
    #: The picture from them alone, at an effort.
    alone: Callable[[str], Array]
    #: Rows over pixels.
    share: float
    #: Whether `alone` is a decoder that finds far more than the first steps would.
    has_decoder: bool = False


@dataclass(eq=False)
class Link:
    """A picture in the chain: as its readings and as the denoiser want it, and ADMM's dual."""

    fidelity: DataFidelity
    fitted: Array
    clean: Array
    dual: Array | float = 0.0
    #: From the picture before: the flow on the pixels, and q.
    flow: Array = field(default_factory=lambda: np.zeros(0))
    new: Array | float = np.inf
    #: By how much the whole scene has got brighter since then.
    gain: float = 1.0
    #: The share of a step's variance that the neighbours leave.
    left: float = 1.0


def local_denoiser(fitted: Film) -> Denoiser:
    return lambda image, variance, step: denoise(image, fitted.level * variance, step)


def network_denoiser(fitted: Film) -> Denoiser:
    return lambda x, variance, k: network_denoised(x, (fitted.network_level * variance) ** 0.5, k)


def users_denoiser(own: Callable[[Array, float], Array], fitted: Film) -> Denoiser:
    return lambda image, variance, _: own(image, (fitted.network_level * variance) ** 0.5)


def _fitted_fully(fidelity: DataFidelity, image: Array) -> Array:
    """The nearest picture that the readings allow, as if nothing else were known."""
    return fidelity.prox(image, 1e4 * (fidelity.noise_variance + 1e-6))


def contrast_of(fidelity: DataFidelity) -> tuple[float, float]:
    """The scene's standard deviation; and the share of a smooth picture that these rows see."""
    field = smooth(np.random.default_rng(0).normal(size=fidelity.shape), 2)
    level, zero = (_fitted_fully(fidelity, each) for each in (field, 0 * field))
    seen = float(np.clip(1 - np.vdot(level - zero, field) / np.vdot(field, field), 1e-3, 1))
    linear = fidelity.linear()
    return float(smooth(linear, 1).std() / seen**0.5) + 1e-6, seen


def missed(shot: Shot, image: Array) -> float:
    """What the picture misses of the readings, as the rms of a pixel's error."""
    change = _fitted_fully(shot.fidelity(None), image) - image
    return float(np.sqrt(np.mean(change**2) / min(shot.share, 1)))


def floor_of(images: Array, contrast: float) -> float:
    """Light is positive, unless the readings plainly ask for less."""
    return 0.0 if np.quantile(smooth(images, 3), 0.02) > -0.2 * contrast else -np.inf


def gain_between(before: Array, after: Array) -> float:
    """What most of the bright parts have gained."""
    before, after = smooth(np.array([before, after])[:, ::2, ::2], 2)
    is_bright = before > max(np.median(before) / 2, before.mean() / 2, 1e-3)
    ratios = after[is_bright] / before[is_bright]
    return float(np.clip(np.median(ratios), 1 / _MOST_GAIN, _MOST_GAIN)) if len(ratios) else 1.0


def newness(change: Array, flow: Array, scale: float, least: float, fitted: Film) -> Array:
    """q, from the `change` that is left between two pictures along their flow."""
    speed, comes_in = np.minimum(np.hypot(*flow), 1), np.maximum(outside(flow), outside(flow, -1))
    expected = least + fitted.moving_new * speed + _OUTSIDE * comes_in
    return (scale**2 * expected + fitted.new * smooth(change**2, _NEW_WIDTH)).astype(np.float32)


def passed_on(message: Message, link: Link, variance: float, to: Link, sign: int) -> Message:
    """What a picture and all beyond it say of its neighbour, across the flow of `to`."""
    mean, precision = message
    total = precision + 1 / variance
    image = (mean * precision + (link.fitted + link.dual) / variance) / total
    return to.gain**sign * warped(image, to.flow, sign), 1 / (1 / total + to.new)


def step(
    links: Sequence[Link],
    variance: float,
    denoiser: Denoiser,
    number: int,
    floor: float,
    fitted: Film,
    past: Message = (0.0, 0.0),
    is_serial: bool = False,
) -> None:
    """One step of ADMM for all pictures. `past` is what earlier ones say of the first. A user's
    denoiser may not stand threads, and `is_serial`."""

    def sweep(sign: int) -> list[Message]:
        messages = [past if sign > 0 else (0.0, 0.0)]
        for own, other in zip(links[::sign], links[::sign][1:], strict=False):
            messages.append(
                passed_on(messages[-1], own, variance, other if sign > 0 else own, sign)
            )
        return messages[::sign]

    def update(k: int) -> None:
        link, (earlier, before), (later, after) = links[k], forward[k], backward[k]
        noisy, total = link.fitted + link.dual, before + after + 1 / variance
        mean = (earlier * before + later * after + noisy / variance) / total
        link.left = float(np.mean(1 / total)) / variance
        clean = denoiser(mean.astype(np.float32), link.left * variance, number)
        link.clean = np.maximum(clean, floor).astype(np.float32)
        link.dual = noisy - link.clean
        nearest = link.fidelity.prox(link.clean - link.dual, fitted.step * variance)
        link.fitted = nearest.astype(np.float32)

    pixels = 0 if is_serial else links[0].clean.size
    forward, backward = threads.each(sweep, (1, -1), pixels * (len(links) // 4))
    threads.each(update, range(len(links)), pixels)
