"""Designs made of segments, each a vector design over one part of the picture."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from spcam.plans.designs.base import CameraDesign, spans
from spcam.plans.sparse.encodings import Grey, Mixed
from spcam.plans.sparse.parts import PARTS, Part, Tiles
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.hashing import subkey
from spcam.recon.sparse import storage
from spcam.recon.sparse.blocks import Block, Tests
from spcam.recon.sparse.families import ReedSolomon
from spcam.recon.sparse.sketcher import Sketcher


@dataclass(frozen=True)
class Segment:
    """With no `design`, every entry of the part is measured."""

    part: Part
    design: Sketcher | None
    key: int

    @property
    def blocks(self) -> tuple[Block, ...]:
        size = self.part.size
        return self.design.blocks if self.design else (Tests(ReedSolomon(1, size, 1), size),)

    @cached_property
    def encodings(self) -> list[Mixed | Grey]:
        return [
            Mixed(self.part, block, subkey(self.key, number))
            if isinstance(self.part, Tiles) and isinstance(block, Tests)
            else Grey(self.part, block)
            for number, block in enumerate(self.blocks)
        ]

    def read(self, signed: Array, variance: float, guess: Array) -> tuple[Array, float]:
        """The sketch, and the noise in its noisiest rows. `guess` is for `Grey.read`."""
        ends = np.cumsum([encoding.count for encoding in self.encodings])
        rows, variances = zip(
            *(
                shown.read(values, variance, guess)
                if isinstance(shown, Grey)
                else shown.read(values, variance)
                for shown, values in zip(self.encodings, np.split(signed, ends[:-1]), strict=True)
            ),
            strict=True,
        )
        return np.concatenate(rows), float(np.sqrt(max(variances)))


@dataclass(frozen=True)
class Segmented(CameraDesign):
    first_format = 1

    segments: tuple[Segment, ...]

    def to_json(self) -> dict[str, Any]:
        names = {kind: name for name, kind in PARTS.items()}
        return {
            "sections": [
                {
                    "part": names[type(segment.part)],
                    "of": {k: v for k, v in asdict(segment.part).items() if k != "shape"},
                    "design": storage.to_json(segment.design),
                    "key": segment.key,
                }
                for segment in self.segments
            ]
        }

    @classmethod
    def from_json(cls, shape: Shape, data: dict[str, Any]) -> Self:
        segments = (
            Segment(PARTS[s["part"]](shape, **s["of"]), storage.from_json(s["design"]), s["key"])
            for s in data["sections"]
        )
        return cls(shape, tuple(segments))

    @cached_property
    def encodings(self) -> list[Mixed | Grey]:
        return [encoding for segment in self.segments for encoding in segment.encodings]

    @cached_property
    def _ends(self) -> list[int]:
        return np.cumsum([encoding.count for encoding in self.encodings]).tolist()

    @property
    def rows(self) -> int:
        return self._ends[-1]

    @property
    def has_own_decoder(self) -> bool:
        return True

    @property
    def balanced(self) -> Array:
        mixed = [isinstance(encoding, Mixed) for encoding in self.encodings]
        return np.repeat(mixed, [encoding.count for encoding in self.encodings])

    def view(self, measured: Measurements) -> None:
        return None

    def landmarks(self) -> Array:
        return np.array(self._ends) - 1

    def frames(self, start: int, stop: int) -> Array:
        pieces = spans(self._ends, start, stop)
        return np.concatenate([f for i, *rows in pieces for f in self.encodings[i].frames(*rows)])

    def quantisation_error(self) -> float:
        sums = [encoding.rounding() for encoding in self.encodings if isinstance(encoding, Grey)]
        return float(np.sqrt(np.divide(*np.sum(sums, axis=0)))) if sums else 0.0

    def sketches(self, measured: Measurements, guess: Array) -> list[tuple[Array, float]]:
        """Each segment's sketch and its noise."""
        ends = np.cumsum([sum(s.count for s in segment.encodings) for segment in self.segments])
        return [
            segment.read(signed, measured.signed_variance, guess)
            for segment, signed in zip(
                self.segments, np.split(measured.signed, ends[:-1]), strict=True
            )
        ]
