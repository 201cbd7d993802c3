"""`auto`: hash tables or repeated Walsh patterns, whichever the bench rewards.

If the noise was given, the choice is in the plan. Else it is made from the readings, and belongs to
the run: a short probe finds a quiet bench at once, and on any other the plan goes on in rounds of
Walsh patterns, which learn both the lamp's spectrum and the scene's.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spcam.errors import InputError
from spcam.plans.designs.banded import Banded
from spcam.plans.designs.base import FILM_KEYS, CameraDesign, Request
from spcam.plans.designs.repeats import WalshRepeats
from spcam.plans.designs.rounds import SHOWN_AS, Round, WalshRounds
from spcam.plans.schedule import References, group_places, in_order, with_references
from spcam.recon.adaptive.strengths import best_use, expected_variances
from spcam.recon.allocation import (
    TYPICAL_NOISE,
    equivalent_noise,
    favours_tables,
    turn_counts,
    walsh_counts,
)
from spcam.recon.arrays import Array, Shape
from spcam.recon.banded import budget
from spcam.recon.banded.tables import Table
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.forecast import Coverage
from spcam.recon.hashing import subkey
from spcam.recon.likelihood import View
from spcam.recon.patterns import Recovery, System
from spcam.recon.solvers.fidelity import DataFidelity
from spcam.recon.solvers.solve import Solver
from spcam.recon.transforms import haar

_GROUP = ("dark", "recover", "even", "odd")
_PROBE_ROWS, _PROBE_FRAMES, _LEAST_TO_PROBE = 8, 36, 128
_WALSH, _TABLES, _ROUND, _TURN = range(4)
_NOISE_STEP = 1e-7  # in which a turn's choice has the noise
#: The shares of all frames that are spent when each round ends, and the frames of the first.
_ROUND_ENDS, _FIRST_ROUND, _SHORTEST_ROUND = (0.1, 0.28, 0.58), (16, 512), 96
_DOUBT = 1.5  # of the noise after a round, whose frames are of no use to tables
_DARK = 10  # times the noise: a probe with less light says nothing of the bench
_WORTH_PAIRS = 4  # so many times less variance pays for half the rows
_TABLE_SIGNAL = 0.1  # the variance of a table's value over all-on², times the pixels


def _probe() -> Array:
    """Roles and rows: seven patterns in pairs, twice, between two groups of references."""
    rows = np.tile(np.repeat(np.arange(1, _PROBE_ROWS), 2), 2)
    return with_references(np.arange(len(rows)) % 2, rows, np.array([0, len(rows)]), _GROUP)


def _filler(role: Role, row: int, count: int) -> Array:
    return np.array([[role], [row]]).repeat(count, axis=1)


@dataclass(frozen=True)
class Auto(CameraDesign):
    most_ratio, makes_films, first_format = 16, True, 2

    total: int
    pairs: bool
    probed: bool
    key: int
    #: The kind, whether tables are in pairs, the groups of references; then the kind's own sizes.
    choice: tuple[int, ...] = field(default=(), repr=False)
    #: They come after the probe. Tables may follow them.
    rounds: tuple[Round, ...] = field(default=(), repr=False)
    #: As in a `Request`. A film's picture has no rounds: its Walsh patterns take turns.
    cycle: int = 0

    @classmethod
    def resolve(cls, request: Request) -> Self:
        if request.wavelet != "haar":
            raise InputError("the auto design chooses its own basis; leave `wavelet` out")
        probed = request.noise is None and request.frames >= _LEAST_TO_PROBE
        design = cls(
            request.shape, request.frames, request.pairs, probed, request.key, cycle=request.cycle
        )
        if probed:
            return design
        noise = TYPICAL_NOISE if request.noise is None else request.noise
        return replace(design, choice=design.chosen(noise, request.pairs))

    @classmethod
    def from_json(cls, shape: Shape, data: dict[str, Any]) -> Self:
        return cls(shape, **{**data, "choice": tuple(data["choice"])})

    def to_json(self) -> dict[str, Any]:
        left_out = ("rounds",) if self.cycle else ("rounds", "cycle")
        return {name: value for name, value in super().to_json().items() if name not in left_out}

    @property
    def format_version(self) -> int:
        return 3 if self.probed or self.cycle else 2

    @property
    def _group(self) -> tuple[str, ...]:
        return References.for_budget(self.total).group

    @property
    def _left(self) -> int:
        """The frames after the probe and the rounds."""
        spent = sum(int(each.frames.sum()) + each.groups * len(_GROUP) for each in self.rounds)
        return self.total - spent - (_PROBE_FRAMES if self.probed else 0)

    @property
    def _is_decided(self) -> bool:
        return bool(self.choice) or self._left < len(_GROUP)

    def _table_choice(self, pairs: bool) -> tuple[int, ...]:
        groups = max(self.total // 256, 3 if self.probed else 6)
        sizes = budget.pyramid(self.shape, (self._left - 4 * groups) // (1 + pairs))
        tables = [(level, haar.BANDS.index(band), order) for level, band, order in sizes]
        return _TABLES, pairs, groups, *np.ravel(tables).tolist()

    def in_film(self, turn: int) -> Self:
        own = replace(self, probed=False, key=subkey(self.key, FILM_KEYS + turn))
        is_turn, pairs = self.choice[0] == _TURN, bool(self.choice[1])
        return replace(
            own, choice=(*self.choice[:3], turn) if is_turn else own._table_choice(pairs)
        )

    def _turn(self) -> Round:
        _, pairs, steps, turn = self.choice
        frames = self._left - len(_GROUP) * (not self.probed)
        counts = turn_counts(self.shape, frames, steps * _NOISE_STEP, bool(pairs), self.cycle, turn)
        return Round(1 + pairs, 0, np.flatnonzero(counts) + 1, counts[counts > 0])

    def chosen(self, noise: float, pairs: bool, doubt: float = 1) -> tuple[int, ...]:
        """For this noise, as a share of all-on. Tables lose much if it is `doubt` times more."""
        if favours_tables(self.shape, self._left, doubt * noise, pairs):
            return self._table_choice(pairs)
        if self.cycle:
            return _TURN, pairs, round(noise / _NOISE_STEP), 0
        groups = max(self.total // 512, 1 if self.probed or self.total < 48 else 3)
        frames = self._left - groups * len(self._group)
        return _WALSH, pairs, groups, *walsh_counts(self.shape, frames, noise, pairs)

    def _as_tables(self, measured: Measurements, spectrum: Spectrum) -> tuple[int, ...]:
        """Nothing, unless the bench is surely quiet enough. The probe cannot tell a lamp's flicker
        from noise, so then a round comes first."""
        if len(self.rounds) > 1 or not (self.rounds or spectrum.is_steady):
            return ()
        contrast = np.sqrt(np.mean(np.nan_to_num(measured.signed[1:_PROBE_ROWS]) ** 2))
        doubt, lamp = _DOUBT if self.rounds else measured.caution**3, replace(spectrum, misfit=0)
        signal = _TABLE_SIGNAL / (self.shape[0] * self.shape[1])
        single, paired = (lamp.frame_variance(size, signal) for size in (1, 2))
        pairs = self.pairs or single > _WORTH_PAIRS * paired
        noise = min(equivalent_noise((paired if pairs else single) ** 0.5 / 2, float(contrast)), 1)
        is_quiet = favours_tables(self.shape, self._left, doubt * noise, pairs)
        return self.chosen(noise, pairs, doubt) if is_quiet else ()

    def _next_round(self, measured: Measurements, spectrum: Spectrum) -> Round:
        """A part of what would be best for all the frames that are left: the strongest patterns,
        and of their frames its own share. The first round is in pairs, whose sums show the lamp."""
        signed, precisions = np.zeros((2, self.shape[0] * self.shape[1]))
        ranks, own = self._learned.ranks, measured.part(slice(self._learned.rows))
        signed[ranks] = np.nan_to_num(own.signed)
        precisions[ranks] = np.isfinite(own.signed) / np.maximum(own.variances, 1e-14)
        variances, spent = (
            expected_variances(self.shape, signed, precisions),
            self.total - self._left,
        )
        stops = [int(share * self.total) - spent for share in _ROUND_ENDS[len(self.rounds) :]]
        limits = (_SHORTEST_ROUND, self._left) if self.rounds else _FIRST_ROUND
        frames = int(np.clip(min(stops, default=self._left), *limits))
        is_last = frames + _SHORTEST_ROUND > self._left
        frames = self._left if is_last else frames
        groups = max((spent + frames) // 512 - spent // 512, int(is_last))
        sizes: tuple[int, ...] = (2, 4) if self.pairs else (1, 2, 4)
        sizes = sizes if self.rounds or is_last else (2,)
        size, counts = best_use(variances, precisions, spectrum, self._left - 4 * groups, sizes)
        if is_last and self.rounds:
            # The probe's patterns come again, and show if the scene has moved.
            counts[1:_PROBE_ROWS] = np.maximum(counts[1:_PROBE_ROWS], max(size, 2))
        if not is_last:
            step = max(size, 2)
            counts = np.minimum(counts, -(-counts * frames // (self._left * step)) * step)
        order = np.lexsort((-variances, np.arange(len(counts)) >= _PROBE_ROWS))
        ends = np.minimum(np.cumsum(counts[order]), (frames - 4 * groups) // size * size)
        counts = np.diff(ends, prepend=0)
        return Round(size, groups, order[counts > 0], counts[counts > 0])

    def choose(self, measured: Measurements, spectrum: Spectrum | None = None) -> tuple[Array, ...]:
        if self.cycle and abs(measured.total) <= _DARK * measured.noise:  # the light is yet to come
            return (np.array(self.chosen(TYPICAL_NOISE, self.pairs), np.int32),)
        measured = measured.in_units_of(abs(measured.total) or 1.0)
        spectrum = spectrum or Spectrum.steady(measured.noise)
        if self.cycle:  # a film has no time to learn more
            pairs, noise = self.pairs or not spectrum.is_steady, min(spectrum.white**0.5 / 2, 1)
            return (np.array(self.chosen(noise, pairs, measured.caution**3), np.int32),)
        choice = self._as_tables(measured, spectrum)
        choice = choice or (_ROUND, *self._next_round(measured, spectrum).packed())
        earlier = ((_ROUND, *each.packed()) for each in self.rounds)
        return tuple(np.array(each, np.int32) for each in (*earlier, choice))

    def with_choices(self, choices: tuple[Array, ...]) -> Self:
        try:
            if not self.probed or any(c.dtype.kind != "i" or c.min() < 0 for c in choices):
                raise ValueError("these are no choices")
            last = () if choices[-1][0] == _ROUND else tuple(choices[-1].tolist())
            rounds = (
                Round.unpacked(each[1:], self.shape[0] * self.shape[1], self.total)
                for each in choices[: len(choices) - bool(last)]
            )
            design = replace(self, choice=last, rounds=tuple(rounds))
            if design._left < 0 or (last[:1] != (_TURN,) and max(last, default=0) > self.total):
                raise ValueError("too many frames")
            design.timeline(References(self._group, 1), self.pairs)
        except (ValueError, IndexError, TypeError, ZeroDivisionError) as error:
            raise InputError(
                "the stored choices do not belong to this plan; use the run's own"
            ) from error
        return design

    @cached_property
    def _learned(self) -> WalshRounds:
        rounds = (self._turn(),) if self.choice[:1] == (_TURN,) else self.rounds
        return WalshRounds(self.shape, rounds, self.key, _PROBE_ROWS if self.probed else 1)

    @cached_property
    def _walsh(self) -> WalshRepeats | WalshRounds:
        """The probe's patterns, and any others."""
        if self.choice[:1] != (_WALSH,):
            return self._learned
        return WalshRepeats(self.shape, self.choice[3:], self.key, self._learned.rows)

    @cached_property
    def _tables(self) -> Banded | None:
        if self.choice[:1] != (_TABLES,):
            return None
        sizes = enumerate(np.reshape(self.choice[3:], (-1, 3)).tolist())
        tables = (Table(k, haar.BANDS[band], n, subkey(self.key, i)) for i, (k, band, n) in sizes)
        return Banded(self.shape, tuple(tables))

    @property
    def decided_rows(self) -> int:
        return self._walsh.rows + (self._tables.rows if self._tables else 0)

    @property
    def rows(self) -> int:
        """Until the choice, one more row stands for all frames to come."""
        return self.decided_rows + (not self._is_decided)

    def frame_count(self, references: References, pairs: bool) -> int:
        return self.total

    def _round(self, number: int) -> Array:
        roles, rows, firsts = self._learned.shuffled(number)
        places = group_places(self._learned.rounds[number].groups + 1, len(firsts))[1:]
        return with_references(roles, rows, np.append(firsts, len(roles))[places], _GROUP)

    def _rest(self) -> Array:
        """Roles and rows after the probe and the rounds. What is left over goes to references."""
        if not self.choice:
            filler = (Role.RECOVER, 0) if self._is_decided else (Role.ROW, self._walsh.rows)
            return _filler(*filler, self._left)
        if self.choice[0] == _TURN:
            roles, rows = self._round(0)
            shown = with_references(roles, rows, np.zeros(1 - self.probed, int), _GROUP)
            return np.hstack([shown, _filler(Role.RECOVER, 0, self._left - shown.shape[1])])
        _, pairs, groups = self.choice[:3]
        if self._tables:
            plain = in_order(self._tables.rows, References((), 1), bool(pairs))
            roles, rows, firsts = plain.roles, plain.rows + self._walsh.rows, plain.where(Role.ROW)
        else:
            assert isinstance(self._walsh, WalshRepeats)
            roles, rows, firsts = self._walsh.shuffled()
        groups, spare = divmod(self._left - len(roles), len(self._group))
        if groups < 1:
            raise ValueError("too many frames")
        places = group_places(groups + self.probed, len(firsts))[int(self.probed) :]
        main = with_references(roles, rows, np.append(firsts, len(roles))[places], self._group)
        return np.hstack([main, _filler(Role.RECOVER, 0, spare)])

    def timeline(self, references: References, pairs: bool) -> Timeline:
        rounds = map(self._round, range(len(self.rounds)))
        roles, rows = np.hstack([_probe(), *rounds, self._rest()]) if self.probed else self._rest()
        return Timeline(roles.astype(np.int8), rows, self.rows)

    def frames(self, start: int, stop: int) -> Array:
        return self.frames_at(np.arange(start, stop))

    def frames_at(self, rows: Array) -> Array:
        if rows.max() >= self.decided_rows:
            raise InputError(
                "an auto plan chooses its frames after a probe, so they cannot be listed "
                "beforehand; give the bench's `noise`, which spcam check prints"
            )
        first = self._walsh.rows
        parts = [self._walsh.frames_at(rows[rows < first])] if rows.min() < first else []
        if self._tables and rows.max() >= first:
            parts.append(self._tables.frames_at(rows[rows >= first] - first))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def table_ends(self) -> list[int]:
        ends = [0, *self._tables.table_ends()] if self._tables else []
        return [self._walsh.rows + end for end in ends]

    def edge_shares(self, picture: Array | None = None) -> Array:
        shares = np.vstack(
            [each.edge_shares(picture) for each in (self._walsh, self._tables) if each]
        )
        return np.pad(shares, [(0, self.rows - len(shares)), (0, 0)])

    def _measured(self, measured: Measurements) -> tuple[CameraDesign, Measurements]:
        """The design that makes the picture, and its share of the rows."""
        rest = measured.part(slice(self._walsh.rows, None))
        if self._tables and np.isfinite(rest.signed).any():
            return self._tables, rest
        return self._walsh, measured.part(slice(self._walsh.rows))

    def system(self, measured: Measurements) -> System:
        design, own = self._measured(measured)
        return design.system(own)

    def fidelity(self, measured: Measurements) -> DataFidelity:
        design, own = self._measured(measured)
        return design.fidelity(own)

    def signed_of(self, image: Array) -> Array:
        values = np.concatenate(
            [each.signed_of(image) for each in (self._walsh, self._tables) if each]
        )
        return np.pad(values, (0, self.rows - len(values)))

    def view(self, measured: Measurements) -> View | None:
        design, own = self._measured(measured)
        view = design.view(own)
        return view and replace(view, first=0 if design is self._walsh else self._walsh.rows)

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        design, own = self._measured(measured)
        return design.recover(own, solver)

    def coverage(self, variances: Array) -> Coverage:
        first, rest = np.split(variances, [self._walsh.rows])
        return self._tables.coverage(rest) if self._tables else self._walsh.coverage(first)

    def describe(self) -> str:
        if not (self.choice or self.rounds):
            return f"chosen after a probe of {_PROBE_FRAMES} frames"
        if not self.choice:
            return f"{self._walsh.rows:,} Walsh patterns, {SHOWN_AS[self.rounds[-1].size]}"
        if self.choice[0] == _TURN:
            return f"Walsh patterns that take turns, {SHOWN_AS[1 + self.choice[1]]}"
        if self._tables:
            return "hash tables in pairs" if self.choice[1] else "hash tables"
        return f"{self._walsh.rows:,} Walsh patterns, each in up to {len(self.choice) - 3} frames"
