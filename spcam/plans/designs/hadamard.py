"""`hadamard`: the first Walsh-Hadamard patterns of an order, as most benches show them."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spcam.hardware.frames import pack
from spcam.plans.designs.base import CameraDesign, Request
from spcam.plans.mixing import bit_planes, parity
from spcam.recon import walsh
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.forecast import Coverage
from spcam.recon.operators.walsh import WalshOperator
from spcam.recon.patterns import Patterns, System

# For a recording these two break their ties in other ways.
_SHORT_NAMES = {"zigzag": "zigzag-natural", "cake-cutting": "cake-cutting-natural"}


@dataclass(frozen=True)
class WalshRows(CameraDesign):
    """Some rows of Sylvester's matrix, of which the first is all-on."""

    @property
    @abstractmethod
    def patterns(self) -> Array:
        """Their numbers in that matrix."""

    @cached_property
    def codes(self) -> Array:
        return walsh.pixel_codes(self.shape)

    def frames(self, start: int, stop: int) -> Array:
        return self.frames_at(np.arange(start, stop))

    def frames_at(self, rows: Array) -> Array:
        """Each is one line of mirrors, or its complement, in every row."""
        down, across = (
            np.bitwise_count(self.patterns[rows, None] & line) & 1
            for line in (self.codes[:, 0], self.codes[0])
        )
        lines = np.packbits(np.stack([1 - across, across], axis=1), axis=-1)
        return lines[np.arange(len(rows))[:, None], down]

    def operator(self) -> WalshOperator:
        return WalshOperator(self.codes, self.patterns)

    def system(self, measured: Measurements) -> System:
        # The references know the first, all-on pattern better than its one frame, which may clip.
        values = np.append(measured.total, measured.signed[1:])
        variances = np.append(measured.variances.min(), measured.variances[1:])
        return System(self.operator(), values, variances)

    def edge_shares(self, picture: Array | None = None) -> Array:
        return walsh.edge_shares(self.shape, self.patterns, picture)

    def coverage(self, variances: Array) -> Coverage:
        return walsh.coverage(self.shape, self.patterns, variances)


@dataclass(frozen=True)
class Walsh(WalshRows):
    orders = (*_SHORT_NAMES, *walsh.ORDERS, "scrambled")
    has_random_signs, all_on_row, makes_films, first_format = False, 0, True, 1

    order: str
    count: int
    key: int

    @classmethod
    def resolve(cls, request: Request) -> Self:
        request.refuse_wavelets()
        return cls(request.shape, str(request.order), request.budget, request.key)

    @property
    def format_version(self) -> int:
        return 1 if self.order in (*_SHORT_NAMES, "natural", "sequency", "scrambled") else 2

    @property
    def rows(self) -> int:
        return self.count

    @cached_property
    def patterns(self) -> Array:
        order = _SHORT_NAMES.get(self.order, self.order)
        return walsh.ordered_patterns(self.shape, order, self.key)[: self.count]

    @cached_property
    def codes(self) -> Array:
        return walsh.pixel_codes(self.shape, self.order, self.key)

    @cached_property
    def _planes(self) -> Array:
        return bit_planes(self.codes, sum(walsh.code_bits(self.shape)), self.shape)

    def frames_at(self, rows: Array) -> Array:
        if self.order != "scrambled":
            return super().frames_at(rows)
        off = np.stack([parity(self._planes, row) for row in self.patterns[rows].tolist()])
        return off ^ pack(np.ones(self.shape, bool))

    def edge_shares(self, picture: Array | None = None) -> Array:
        return self._kind.edge_shares(self, picture)

    def coverage(self, variances: Array) -> Coverage:
        return self._kind.coverage(self, variances)

    def rivals(self) -> dict[str, Patterns]:
        if self.order == "scrambled":
            return {}
        return {f'`order="{order}"`': replace(self, order=order) for order in walsh.UNLIKE_ORDERS}

    @property
    def _kind(self) -> Any:
        """Scrambled patterns are no products of two lines."""
        return CameraDesign if self.order == "scrambled" else WalshRows
