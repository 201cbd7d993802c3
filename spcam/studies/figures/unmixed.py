"""The tables of `banded`, shown one bucket at a time: what mixing is compared with."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spcam.errors import InputError
from spcam.hardware.frames import pack
from spcam.plans.designs.banded import Banded, negative_pixels
from spcam.plans.designs.base import spans
from spcam.plans.plan import Plan, sequence_of, with_design
from spcam.recon.arrays import Array
from spcam.recon.banded.decode import decode
from spcam.recon.banded.sketch import Sketch, TableSums
from spcam.recon.banded.tables import Table
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.solve import Solver, solve
from spcam.recon.transforms import haar


def _signs(table: Table) -> int:
    """A bucket of details needs a frame for its positive mirrors, and one for its negative."""
    return 1 if table.band == "sum" else 2


@dataclass(frozen=True)
class Unmixed(Banded):
    @cached_property
    def _starts(self) -> list[int]:
        return np.cumsum([0, *(_signs(table) * table.buckets for table in self.tables)]).tolist()

    @property
    def balanced(self) -> Array:
        return np.zeros(self.rows, bool)

    def table_ends(self) -> list[int]:
        return []

    def frames(self, start: int, stop: int) -> Array:
        parts = []
        for number, first, last in spans(self._starts[1:], start, stop):
            table = self.tables[number]
            cells = table.assign(self.shape)[0].reshape(haar.band_shape(self.shape, table.level))
            owner = _signs(table) * haar.paint(cells, self.shape, table.level)
            owner += negative_pixels(self.shape, table)
            parts.append(pack(owner == np.arange(first, last)[:, None, None]))
        return np.concatenate(parts)

    def view(self, measured: Measurements) -> None:  # type: ignore[override]
        return None

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        if np.isnan(measured.lit).any():
            raise InputError("unmixed tables need every reading; keep the detector in its range")
        sums = []
        for table, lit in zip(self.tables, np.split(measured.lit, self._starts[1:-1]), strict=True):
            buckets = lit if _signs(table) == 1 else lit[::2] - lit[1::2]
            noise = _signs(table) * float(measured.lit_variance(1 / len(lit)))
            sums.append(TableSums(table, buckets / 2**table.level, noise / 4**table.level))
        sketch = Sketch(self.shape, sums)
        return Recovery(solve(sketch, solver, partial(decode, sketch, solver.schedule.sweeps)))


def unmixed(plan: Plan) -> Plan:
    """The largest tables that fit, unmixed, in the frames of a `banded` plan."""
    for share in np.linspace(1, 0.4, 61):
        ratio = share * plan.frame_count / plan.pixels
        smaller = sequence_of(Plan(plan.shape, ratio, seed=plan.seed)).design
        assert isinstance(smaller, Banded)
        if (layout := Unmixed(plan.shape, smaller.tables)).rows <= sequence_of(plan).design.rows:
            break
    return with_design(plan, layout)
