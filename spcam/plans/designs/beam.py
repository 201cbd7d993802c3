"""`beam`: where the light is and how wide, from M's Theorem 5 along each axis."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spcam.plans.designs.base import Request
from spcam.plans.designs.segmented import Segment, Segmented
from spcam.plans.sparse.parts import Stripes
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.findings import Finding
from spcam.recon.hashing import subkey
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.solve import Solver
from spcam.recon.sparse.quantiles import EnergySketch, make_energy_sketch

# At this accuracy and up to 2048 a side, the theorem's smallest groups are single stripes.
_EPSILON = 0.005


@dataclass(frozen=True)
class Beam(Segmented):
    @classmethod
    def sizes(cls, design: str) -> tuple[str, ...]:
        return ()

    @classmethod
    def resolve(cls, request: Request) -> Self:
        request.refuse_wavelets()
        segments = (
            Segment(
                Stripes(request.shape, axis),
                make_energy_sketch(side, _EPSILON, squared=True),
                subkey(request.key, axis),
            )
            for axis, side in enumerate(request.shape)
        )
        return cls(request.shape, tuple(segments))

    def axes(self, measured: Measurements) -> list[tuple[EnergySketch, Array]]:
        """The design and the sketch of the rows' light, then of the columns'."""
        sketches = self.sketches(measured, np.zeros(self.shape))
        return [
            (segment.design, sketch)
            for segment, (sketch, _) in zip(self.segments, sketches, strict=True)
            if isinstance(segment.design, EnergySketch)
        ]

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        down, across = (design.profile(sketch) for design, sketch in self.axes(measured))
        note = "a beam plan measures two profiles and no picture; this one is their product"
        return Recovery(
            np.outer(down, across) / (measured.total or 1), findings=(Finding("profiles", note),)
        )
