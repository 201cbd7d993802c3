"""The frames and readings of live view, a picture or a whole cycle at a time."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from spcam.capture.acquisition import acquire, next_choices
from spcam.capture.checked import CheckedBench, as_bench_error
from spcam.errors import InputError
from spcam.hardware.bench import Bench
from spcam.hardware.paired import PairedBench
from spcam.plans.designs.auto import Auto
from spcam.plans.films import CYCLE, FEWEST_FRAMES, Film, as_film
from spcam.plans.plan import Plan, sequence_of, with_sequence
from spcam.plans.schedule import MAX_FRAMES
from spcam.plans.sequence import FrameSequence
from spcam.recon.allocation import TYPICAL_NOISE
from spcam.recon.arrays import Array
from spcam.runs.growing import GrowingFilm
from spcam.runs.run import Run

_KEPT_BYTES, _SAMPLE = 2**28, 24
_LONGEST_LOOP = 4  # pictures, which then arrive together


def makes_film(plan: Plan) -> bool:
    sequence = sequence_of(plan)
    return bool(plan.pictures) or (sequence.design.makes_films and sequence.count >= FEWEST_FRAMES)


def opening_and_cycle(plan: Plan, bench: Bench) -> tuple[FrameSequence, int]:
    """A plan whose frames are fixed shows those. One that probes takes turns, in a cycle that fits
    the DMD's memory if any does."""
    sequence = sequence_of(plan)
    if isinstance(design := sequence.design, Film):
        return design.opening, design.cycle
    if not (isinstance(design, Auto) and design.probed):
        return sequence, 1
    longest = CYCLE if bench.shows_parts else _LONGEST_LOOP
    fitting = min((bench.memory or 0) // sequence.count, longest)
    cycle = 1 << fitting.bit_length() - 1 if fitting else CYCLE
    return replace(sequence, design=replace(design, cycle=cycle)), cycle


def upload_advice(plan: Plan, bench: Bench) -> str | None:
    """For devices: whether the frames stay in the DMD; or what rate their upload allows, and which
    size would stay."""
    if not (isinstance(bench, PairedBench) and bench.memory):
        return None
    opening, cycle = opening_and_cycle(plan, bench)
    if makes_film(plan) and cycle * opening.count <= bench.memory:
        return f"once: the {cycle * opening.count:,} frames of the cycle stay in the DMD"
    like = (
        plan
        if opening.decided == opening.count
        else Plan(plan.shape, plan.ratio, noise=TYPICAL_NOISE)
    )
    sample = like.frames(opening.count // 2, opening.count // 2 + _SAMPLE, packed=True)
    with as_bench_error():
        rate = 1 / (opening.count * sum(bench.setup.frame_seconds(sample, plan.shape)))
    side = int((bench.memory * plan.pixels / opening.count) ** 0.5)
    side = 1 << side.bit_length() - 1 if side else 0
    fits = f"; {side} x {side} at this ratio would fit" if side >= 8 and not plan.pictures else ""
    return (
        f"for every picture, since only {bench.memory:,} frames stay in the DMD. That allows about "
        f"{rate:.2g} pictures a second{fits}"
    )


class Feed:
    """A design that makes no film is acquired anew for each picture."""

    def __init__(
        self, plan: Plan, reader: CheckedBench, out: Path | None, exits: ExitStack
    ) -> None:
        if out and not makes_film(plan):
            raise InputError(
                f"only a film's readings can be kept, and this {plan.design} plan makes none; use "
                f"auto with {FEWEST_FRAMES} frames or more"
            )
        self.opening, self.cycle = opening_and_cycle(plan, reader.bench)
        self.plan, self._reader = with_sequence(plan, self.opening), reader
        self._frames: dict[int, Array] = {}
        self._film = None
        if out:
            self._film = exits.enter_context(GrowingFilm(out, self.plan, self.cycle, reader.about))

    def _read(self, frames: Array) -> Array:
        parts, start = [], 0
        while start < len(frames):
            parts.append(self._reader.read(frames[start : start + self._reader.batch]))
            if self._film:
                self._film.append(parts[-1])
            start += len(parts[-1])
        return np.concatenate(parts)

    def _first(self) -> Run:
        probed, choices = self.opening.decided, tuple[Array, ...]()
        readings = self._read(self.opening.frames(0, probed))
        if probed < self.opening.count:
            rest = np.full((self.opening.count - probed, *readings.shape[1:]), np.nan)
            choices = next_choices(
                Run(self.plan, np.concatenate([readings, rest]), self._reader.about)
            )
            if self._film:
                self._film.choose(choices)
            self.opening = self.opening.with_choices(choices)
            readings = np.concatenate([readings, self._read(self.opening.frames(probed, None))])
        return Run(self.plan, readings, self._reader.about, choices=choices)

    def _packed(self, number: int, sequence: FrameSequence) -> Array:
        frames = self._frames.get(number % self.cycle)
        if frames is None:
            frames = sequence.frames(0, None)
            if frames.nbytes * self.cycle <= _KEPT_BYTES:
                self._frames[number % self.cycle] = frames
        return frames

    def pictures(self, count: int | None) -> Iterator[list[Run]]:
        """So many in all, or for ever. A cycle that fits the DMD stays in it."""
        if not makes_film(self.plan):
            while True:
                yield [acquire(self.plan, self._reader.bench)]
        yield [self._first()]
        film, done, each = as_film(self.opening, 1, self.cycle).design, 1, self.opening.count
        assert isinstance(film, Film)
        bench = self._reader.bench
        together = self.cycle if self.cycle * each <= (bench.memory or 0) else 1
        if bench.shows_parts and self.cycle * each <= (bench.memory or 0):
            cycle, together = (self._packed(k + 1, film.picture(k + 1)) for k in range(together)), 1
            bench.keep(np.concatenate(list(cycle)))
        most = min(count or np.inf, MAX_FRAMES // each if self._film else np.inf)
        while done < most:
            numbers = range(done, int(min(done + together, most)))
            sequences = [film.picture(number) for number in numbers]
            frames = [self._packed(*each) for each in zip(numbers, sequences, strict=True)]
            readings = np.split(
                self._read(np.concatenate(frames) if together > 1 else frames[0]), len(numbers)
            )
            each_one = zip(sequences, readings, strict=True)
            yield [Run(with_sequence(self.plan, s), r, self._reader.about) for s, r in each_one]
            done += len(numbers)
