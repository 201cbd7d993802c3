"""A film without looking ahead: the last pictures are a chain, and all before one message."""

from collections.abc import Sequence

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.constants import LIVE
from spcam.recon.film import chain
from spcam.recon.film.chain import Link, Message, Shot
from spcam.recon.film.flow import carried, equations, no_flow, on_pixels, solved_flow
from spcam.recon.film.warping import smooth, warped
from spcam.recon.solvers.solve import Solver

#: By effort: the pictures in the chain, and the steps for each new one.
_SCHEDULES = {"fast": (2, 3), "best": (4, 8)}
_BLURS, _SETTLING = (1.6, 0.8), 3  # for the first pictures, the flow takes twice the steps
_TRUST = 27  # of a step's variance: how far the readings may move the picture that shows the flow
_ADAPTING = 0.3
_STILL, _CALM = 0.1, 3  # pixels a picture; and pictures at rest that halve what is new
_CUT = 2.0  # times what the last pictures missed


class Watcher:
    def __init__(self, shape: Shape, solver: Solver) -> None:
        self._solver, (self._length, self._steps) = solver, _SCHEDULES[solver.effort]
        self._links: list[Link] = []
        self._cells, self._count, self._done = no_flow(shape), 0, 0
        self._drift, self._rest, self._gains = self._cells, 0.0, np.zeros(2)
        self._past: Message = 0.0, 0.0
        self._sums: Array | float = 0.0
        self._weight = self._contrast = self._missed = self._variance = self._floor = 0.0

    def _flow_to(self, shot: Shot) -> Array:
        last, memory = self._links[-1].clean, LIVE.flow_memory
        for step, blur in enumerate(_BLURS * (1 + (self._count < _SETTLING))):
            moved = warped(last, flow := on_pixels(self._cells, last.shape))
            if not step:  # it is the last pictures' flow, so these readings can judge it
                gain = chain.missed(shot, last) - chain.missed(shot, moved)
                self._gains += _ADAPTING * (np.array([gain, abs(gain)]) - self._gains)
            seen = shot.fidelity(None).prox(moved, _TRUST * self._variance)
            sums = memory * self._sums + equations(last, seen, flow, blur)
            self._cells = solved_flow(
                sums / (memory * self._weight + 1), self._cells, LIVE.stiffness, 2
            )
        self._sums, self._weight = carried(sums, self._cells, last.shape), memory * self._weight + 1
        # The flow's noise averages out where nothing moves, and there it would only blur.
        self._drift = self._drift + _ADAPTING * (self._cells - self._drift)
        squares = smooth(np.sum(self._drift**2, axis=0), 1)
        moving = squares**2 / (squares**2 + _STILL**4)
        moving *= np.interp(self._gains[0] / (self._gains[1] or np.inf), (-0.8, 0), (0, 1))
        self._rest = (self._rest + 1) * (1 - float(moving.mean()))
        return on_pixels(self._cells * moving, last.shape)

    def _scale(self, noise_variance: float) -> float:
        """Also sets the variance of a step."""
        scale = min(self._contrast, LIVE.error_scale * self._missed) + 1e-6
        self._variance = (LIVE.last * scale) ** 2 + LIVE.last_noise**2 * noise_variance
        return scale

    def _begin(self, shot: Shot) -> None:
        """At the start, and after a cut."""
        image = shot.alone("fast").astype(np.float32)
        self._contrast = chain.contrast_of(shot.fidelity(None))[0]
        self._links, self._past = [Link(fidelity := shot.fidelity(None), image, image)], (0.0, 0.0)
        self._cells, self._sums, self._weight, self._count = 0 * self._cells, 0.0, 0.0, 0
        self._drift, self._rest, self._gains = self._cells, 0.0, np.zeros(2)
        self._missed, self._floor = np.inf, chain.floor_of(image, self._contrast)
        self._scale(fidelity.noise_variance)

    def _append(self, shot: Shot) -> None:
        if not self._links:
            return self._begin(shot)
        last, flow = self._links[-1].clean, self._flow_to(shot)
        moved = warped(last, flow)
        missed, fidelity = (
            chain.missed(shot, moved),
            shot.fidelity(None if shot.has_decoder or self._rest > 1 else moved - last),
        )
        if missed > _CUT * self._missed:
            return self._begin(shot)
        self._missed += _ADAPTING * (missed - self._missed) if self._count else 0
        self._missed = self._missed if self._count else missed
        self._contrast += _ADAPTING * (float(moved.std()) - self._contrast)
        scale = self._scale(fidelity.noise_variance)
        fitted = fidelity.prox(moved, LIVE.step * self._variance).astype(np.float32)
        gain, calm = chain.gain_between(moved, fitted), _CALM / (_CALM + self._rest)
        new = chain.newness(fitted - gain * moved, flow, scale, LIVE.least_new, LIVE)
        new -= (1 - calm) * np.minimum(new, np.quantile(new[::2, ::2], 0.7))
        self._links.append(Link(fidelity, fitted, moved, 0.0, flow, new, gain))
        self._count += 1
        if len(self._links) > self._length:
            oldest = self._links.pop(0)
            self._past = chain.passed_on(self._past, oldest, self._variance, self._links[0], 1)
        return None

    def picture(self, shots: Sequence[Shot]) -> Array:
        """The newest picture, once these have come."""
        for shot in shots:
            self._append(shot)
        own = self._solver.denoiser_near(self._links[-1].clean)
        denoiser = chain.users_denoiser(own, LIVE) if own else chain.local_denoiser(LIVE)
        for _ in range(self._steps if self._count else 0):
            self._done += 1
            chain.step(
                self._links,
                self._variance,
                denoiser,
                self._done,
                self._floor,
                LIVE,
                self._past,
                bool(own),
            )
        return self._links[-1].clean
