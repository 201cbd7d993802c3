"""A stretch of a film: the flow and the pictures in turn."""

from collections.abc import Callable, Sequence

import numpy as np

from spcam.recon import threads
from spcam.recon.arrays import Array
from spcam.recon.constants import FILM
from spcam.recon.denoise import denoise
from spcam.recon.film import chain
from spcam.recon.film.chain import Link, Shot
from spcam.recon.film.flow import film_flows, no_flow, on_pixels
from spcam.recon.film.warping import warped
from spcam.recon.solvers.solve import Solver

#: By effort: the rounds, the steps of each, and the last rounds that use the network.
_SCHEDULES = {"fast": (5, 3, 0), "best": (8, 4, 2)}
_FIRST_BLURS, _BLUR_KEPT, _LAST_BLUR = (4.0, 2.0, 2.0), 0.8, 1.2
_OF_DUAL = 0.1  # of what the readings still ask for, which shows a motion that the flow lacks
_MOST_STEPS = 6  # times the usual number, for rows that each see little of a coarse picture
#: A picture whose neighbours leave between these shares of its variance gives way to its own.
_ALONE = (0.4, 0.65)


def _start(shot: Shot, contrast: float) -> Link:
    fidelity = shot.fidelity(None)
    if shot.has_decoder:
        image = shot.alone("fast").astype(np.float32)
        return Link(fidelity, image, image)
    linear = fidelity.linear().astype(np.float32)
    return Link(
        fidelity, linear, denoise(linear, (0.3 * contrast) ** 2 + fidelity.noise_variance / 2, 0)
    )


def _denoiser(solver: Solver, is_late: bool, links: Sequence[Link]) -> chain.Denoiser:
    if own := solver.denoiser_near(links[0].clean):
        return chain.users_denoiser(own, FILM)
    return (chain.network_denoiser if solver.network and is_late else chain.local_denoiser)(FILM)


def _along(
    shots: Sequence[Shot], links: list[Link], flows: Array, scale: float, least: float
) -> None:
    """Give each link its flow, its q, and its readings as at the middle of their frames."""

    def renew(k: int) -> None:
        link, flow = links[k], (flows[max(k - 1, 0)] + flows[min(k, len(flows) - 1)]) / 2
        change = warped(link.clean, flow, 0.5) - warped(link.clean, flow, -0.5)
        link.fidelity = shots[k].fidelity(change)
        if k:
            link.flow = flow = flows[k - 1]
            before, after = warped(links[k - 1].fitted, flow, 0.5), warped(link.fitted, flow, -0.5)
            link.gain = chain.gain_between(before, after)
            link.new = chain.newness(link.gain * before - after, flow, scale, least, FILM)

    threads.each(renew, range(len(links)), links[0].clean.size)


def solve_film(
    shots: Sequence[Shot], solver: Solver, tell: Callable[[float], None], flows: Array | None = None
) -> tuple[Array, Array]:
    """Two pictures or more, and the flows between them. A channel is given the `flows` of all."""
    some = range(1, len(shots), -(-len(shots) // 4))
    contrast, seen = np.median([chain.contrast_of(shots[k].fidelity(None)) for k in some], axis=0)
    links = [_start(shot, contrast) for shot in shots]
    shape, noise = (
        links[0].clean.shape,
        np.median([x.fidelity.noise_variance for x in links]) ** 0.5,
    )
    floor = chain.floor_of(np.array([link.clean for link in links]), contrast)
    rounds, steps, late = _SCHEDULES[solver.effort]
    steps = round(steps * min(seen**-0.5, _MOST_STEPS))
    cells, is_given = np.array([no_flow(shape)] * (len(links) - 1)), flows is not None
    for number in range(rounds):
        film = np.array([x.fitted + _OF_DUAL * x.dual if number else x.clean for x in links])
        blurs = (
            (max(_FIRST_BLURS[-1] * _BLUR_KEPT**number, _LAST_BLUR),) if number else _FIRST_BLURS
        )
        for blur in () if is_given else blurs:
            cells = film_flows(film, cells, blur)
        flows = on_pixels(cells, shape) if flows is None or not is_given else flows
        errors = [chain.missed(shots[k], warped(links[k - 1].clean, flows[k - 1])) for k in some]
        scale = float(min(contrast, FILM.error_scale * np.median(errors))) + 1e-6
        least = FILM.least_new + seen * FILM.first_new * FILM.first_new_kept**number
        _along(shots, links, flows, scale, least)
        last = np.hypot(FILM.last * scale, FILM.last_noise * noise)
        denoiser = _denoiser(solver, number >= rounds - late, links)
        for done in range(number * steps, (number + 1) * steps):
            early = max(1 - done / (steps * (rounds - 1)), 0)
            sigma = float(last * max(FILM.first * scale / last, 1) ** early)
            chain.step(
                links, sigma**2, denoiser, done, floor, FILM, is_serial=bool(solver.denoiser)
            )
            tell((done + 1) / (rounds * steps))
    assert flows is not None
    return np.array([_finished(*each, solver) for each in zip(shots, links, strict=True)]), flows


def _finished(shot: Shot, link: Link, solver: Solver) -> Array:
    own = float(np.interp(link.left, _ALONE, (0, 1)))
    return link.clean + own * (shot.alone(solver.effort) - link.clean) if own else link.clean
