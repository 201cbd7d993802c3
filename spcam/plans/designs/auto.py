"""`auto`: hash tables or repeated Walsh patterns, whichever the bench rewards.

The choice is a list of whole numbers. It is in the plan if the noise was given, and else it is
made from the readings of a short probe, and belongs to the run.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spcam.errors import InputError
from spcam.plans.designs.banded import Banded
from spcam.plans.designs.base import CameraDesign, Request
from spcam.plans.designs.repeats import WalshRepeats
from spcam.plans.schedule import References, group_places, in_order, with_references
from spcam.recon.allocation import TYPICAL_NOISE, equivalent_noise, favours_tables, walsh_counts
from spcam.recon.arrays import Array, Shape
from spcam.recon.banded import budget
from spcam.recon.banded.tables import Table
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.timeline import Role, Timeline
from spcam.recon.forecast import Coverage
from spcam.recon.hashing import subkey
from spcam.recon.likelihood import View
from spcam.recon.patterns import Recovery, System
from spcam.recon.solvers.solve import Solver
from spcam.recon.transforms import haar

_GROUP = ("dark", "recover", "even", "odd")
_PROBE_ROWS, _PROBE_FRAMES, _LEAST_TO_PROBE = 8, 36, 128
_WALSH, _TABLES = 0, 1
_FLICKER = 8  # a steady lamp passes this in 1 probe of 100


def _probe() -> Array:
    """Roles and rows: seven patterns in pairs, twice, between two groups of references."""
    rows = np.tile(np.repeat(np.arange(1, _PROBE_ROWS), 2), 2)
    return with_references(np.arange(len(rows)) % 2, rows, np.array([0, len(rows)]), _GROUP)


@dataclass(frozen=True)
class Auto(CameraDesign):
    most_ratio = 16

    total: int
    pairs: bool
    probed: bool
    key: int
    #: The kind, whether tables are in pairs, the groups of references; then the kind's own sizes.
    choice: tuple[int, ...] = field(default=(), repr=False)

    @classmethod
    def resolve(cls, request: Request) -> Self:
        if request.wavelet != "haar":
            raise InputError("the auto design chooses its own basis; leave `wavelet` out")
        probed = request.noise is None and request.frames >= _LEAST_TO_PROBE
        design = cls(request.shape, request.frames, request.pairs, probed, request.key)
        if probed:
            return design
        noise = TYPICAL_NOISE if request.noise is None else request.noise
        return replace(design, choice=design.chosen(noise, request.pairs))

    @classmethod
    def from_json(cls, shape: Shape, data: dict[str, Any]) -> Self:
        return cls(shape, **{**data, "choice": tuple(data["choice"])})

    @property
    def _group(self) -> tuple[str, ...]:
        return References.for_budget(self.total).group

    @property
    def _left(self) -> int:
        return self.total - (_PROBE_FRAMES if self.probed else 0)

    def chosen(self, noise: float, pairs: bool, doubt: float = 1) -> tuple[int, ...]:
        """For this noise, as a share of all-on. Tables lose much if it is `doubt` times more."""
        groups = max(self.total // 512, 1 if self.probed or self.total < 48 else 3)
        if favours_tables(self.shape, self._left, doubt * noise, pairs):
            groups = max(groups, self.total // 256, 3 if self.probed else 6)
            sizes = budget.pyramid(self.shape, (self._left - 4 * groups) // (1 + pairs))
            tables = [(level, haar.BANDS.index(band), order) for level, band, order in sizes]
            return _TABLES, pairs, groups, *np.ravel(tables).tolist()
        frames = self._left - groups * len(self._group)
        return _WALSH, pairs, groups, *walsh_counts(self.shape, frames, noise, pairs)

    def choose(self, measured: Measurements, flicker: float = 1) -> tuple[Array, ...]:
        total, probed = abs(measured.total) or 1.0, np.nan_to_num(measured.signed[1:_PROBE_ROWS])
        noise = equivalent_noise(measured.noise / total, float(np.sqrt(np.mean(probed**2))) / total)
        flickers = flicker > _FLICKER
        # Flicker has raised the estimate of the noise already.
        doubt = 1 if flickers else measured.caution**3
        return (np.array(self.chosen(min(noise, 1), self.pairs or flickers, doubt), np.int32),)

    def with_choices(self, choices: tuple[Array, ...]) -> Self:
        try:
            (numbers,) = choices
            design = replace(self, choice=tuple(numbers.tolist()))
            if numbers.dtype.kind != "i" or not 0 <= numbers.min() <= numbers.max() <= self.total:
                raise ValueError(numbers)
            design.timeline(References(self._group, 1), self.pairs)
        except (ValueError, IndexError, TypeError) as error:
            raise InputError(
                "the stored choices do not belong to this plan; use the run's own"
            ) from error
        return design

    @cached_property
    def _walsh(self) -> WalshRepeats:
        """The probe's patterns, and any others."""
        counts = self.choice[3:] if self.choice[:1] == (_WALSH,) else ()
        return WalshRepeats(self.shape, counts, self.key, _PROBE_ROWS if self.probed else 1)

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
        return self.decided_rows + (not self.choice)

    def frame_count(self, references: References, pairs: bool) -> int:
        return self.total

    def _main(self) -> Array:
        """Roles and rows after the probe. What the sizes leave over goes to references."""
        if not self.choice:
            return np.array([[Role.ROW], [_PROBE_ROWS]]).repeat(self._left, axis=1)
        _, pairs, groups = self.choice[:3]
        if self._tables:
            plain = in_order(self._tables.rows, References((), 1), bool(pairs))
            roles, rows, firsts = plain.roles, plain.rows + self._walsh.rows, plain.where(Role.ROW)
        else:
            roles, rows, firsts = self._walsh.shuffled()
        groups, spare = divmod(self._left - len(roles), len(self._group))
        if groups < 1:
            raise ValueError("too many frames")
        places = group_places(groups + self.probed, len(firsts))[int(self.probed) :]
        main = with_references(roles, rows, np.append(firsts, len(roles))[places], self._group)
        return np.hstack([main, np.array([[Role.RECOVER], [0]]).repeat(spare, axis=1)])

    def timeline(self, references: References, pairs: bool) -> Timeline:
        roles, rows = np.hstack([_probe(), self._main()]) if self.probed else self._main()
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
        if not self.choice:
            return f"chosen after a probe of {_PROBE_FRAMES} frames"
        if self._tables:
            return "hash tables in pairs" if self.choice[1] else "hash tables"
        return f"{self._walsh.rows:,} Walsh patterns, each in up to {len(self.choice) - 3} frames"
