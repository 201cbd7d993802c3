"""Refinement: plug-and-play ADMM, as in Venkatakrishnan, Bouman and Wohlberg (2013).

It seeks the picture x that minimises |A x - y|² / 2σ² + R(x), for rows A, values y and noise σ. The
prior R is known only by its denoiser D_v, which removes white noise of variance v. Each step is

    z = D_v(x + u)                                            the denoised picture
    u = x + u - z                                             what the denoiser removed
    x = argmin |x - (z - u)|² / (ρ v) + |A x - y|² / σ²       the data's prox, with a step ρ

while v falls. Each solver yields its pictures one by one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.constants import NOISY, REFINEMENT
from spcam.recon.denoise import denoise
from spcam.recon.denoise.groups import Groups, Guide
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.schedule import REGROUP, Schedule

#: From a picture and the standard deviation of its white noise to a cleaner picture.
Denoiser = Callable[[Array, float], Array]


def _thresholds(error: float, schedule: Schedule) -> Array:
    fitted, local = REFINEMENT, schedule.local_steps
    first = fitted.local_first / local**fitted.local_first_power
    last = min(fitted.local_last / local, fitted.local_last_most)
    grouped = schedule.grouped_steps * len(schedule.groupings)
    later = np.geomspace(fitted.grouped_first, fitted.grouped_last, grouped)
    return error * np.append(np.geomspace(first, last, local), later)


def refine(
    fidelity: DataFidelity,
    start: Array,
    error: float,
    schedule: Schedule,
    guide: Guide | None = None,
    floor: float = 0.0,
) -> Iterator[Array]:
    """With momentum on z and spcam's own denoisers, from a picture of this rms `error`.

    The first steps use the local denoiser, and the others groups of similar patches. √v starts
    above that error, to move far, and falls, to keep detail: the lower the more steps there are,
    but never below a share of the noise. Every scale comes from the data, so the result has no
    preferred unit.

    With a `guide`, this is a difference of channels, and the guide says which patches are alike.
    No denoised value is below `floor`.
    """
    fitted, steps, groupings = REFINEMENT, schedule.local_steps, schedule.groupings
    image = noisy = previous = np.ascontiguousarray(start, np.float32)
    for step, threshold in enumerate(_thresholds(error, schedule)):
        is_local = step < steps
        share = fitted.local_noise_share if is_local else fitted.grouped_noise_share
        noise = float(share * fidelity.noise_variance)
        variance = max(float(threshold**2 + noise), 1e-14)
        if is_local:
            clean = denoise(noisy, variance, step)
        else:
            if (step - steps) % REGROUP == 0:
                shift, turn = divmod((step - steps) // REGROUP, len(groupings))
                grouping = groupings[turn]
                groups = guide.groups(shift, grouping) if guide else Groups(image, shift, grouping)
            clean = groups.shrink(noisy, fitted.group_level * grouping.side**2 * variance)
            # Small patches leave the noise's long waves, which the local denoiser removes.
            if (weight := fitted.helper_weight * noise / variance) > 0.01:
                clean += weight * (denoise(noisy, fitted.helper_level * variance, step) - clean)
        clean = np.maximum(clean, floor)
        removed = noisy - clean
        ahead = clean + fitted.momentum * (clean - previous) if step else clean
        step_size = (fitted.local_step if is_local else fitted.grouped_step) * variance
        image = fidelity.prox(ahead - removed, step_size).astype(np.float32, copy=False)
        noisy, previous = image + removed, clean
        yield image


def plug_and_play(
    fidelity: DataFidelity, start: Array, error: float, denoiser: Denoiser, steps: int
) -> Iterator[Array]:
    """With any denoiser, whose √v falls to a share of the noise and of `error`.

    If every pixel is measured with the same noise, the answer is the denoised linear picture.
    """
    noise = float(np.sqrt(fidelity.noise_variance))
    if fidelity.complete and fidelity.is_uniform:
        yield denoiser(fidelity.linear(), noise)
        return
    unseen = max(NOISY.last_error * error, 1e-7)
    noisy, last = start, float(np.hypot(NOISY.last_noise * noise, unseen))
    answers: list[Array] = []
    for sigma in np.geomspace(max(last, 1.5 * error, noise), last, steps).tolist():
        clean = denoiser(noisy, sigma)
        removed = noisy - clean
        noisy = fidelity.prox(clean - removed, NOISY.step * sigma**2) + removed
        answers = [*answers[-(steps // 4) :], clean]
        yield clean
    # What the denoiser removed beyond the noise is in the readings, and is put back.
    yield fidelity.prox(np.mean(answers, axis=0), unseen**2)
