"""What a design does for the camera."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from spcam.errors import InputError
from spcam.plans.schedule import References, in_order
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration import edges
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.spectrum import Spectrum
from spcam.recon.calibration.timeline import Timeline
from spcam.recon.operators.base import Operator, Stack, Total
from spcam.recon.operators.packed import PackedOperator
from spcam.recon.patterns import Patterns, System

_SAMPLED = 6
FORMAT_VERSION = 3
#: The keys of a film's pictures are numbered from here.
FILM_KEYS = 1000


@dataclass(frozen=True)
class Request:
    """A plan's checked arguments. `rows` is what its ratio, if any, leaves after the references."""

    design: str
    shape: Shape
    rows: int | None
    sparsity: int | None
    complete: bool
    wavelet: str | None
    order: str | None
    key: int
    #: All frames that the ratio allows, whether they are to be in pairs, and the bench's noise.
    frames: int = 0
    pairs: bool = False
    noise: float | None = None
    sizing: str = "default"
    #: For a film, the pictures after which its frames come again; else 0.
    cycle: int = 0

    @property
    def budget(self) -> int:
        """`rows`, for a design that always has a ratio."""
        assert self.rows is not None
        return self.rows

    def refuse_wavelets(self) -> None:
        if self.wavelet not in ("haar", None):
            raise InputError(
                f"the {self.design} design cannot use the wavelet {self.wavelet!r}; "
                "leave the wavelet out, or use a sparse design such as hashed"
            )


def spans(ends: Sequence[int], start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """Cut a range of rows at `ends`: each piece's number, and the range within that piece."""
    while start < stop:
        piece = bisect_right(ends, start)
        origin, last = ends[piece - 1] if piece else 0, min(stop, ends[piece])
        yield piece, start - origin, last - origin
        start = last


@dataclass(frozen=True)
class CameraDesign(Patterns):
    """A design's resolved numbers. They, and not the arguments of a plan, fix its frames."""

    #: The values that a plan's `order` may take. The first is the default.
    orders: ClassVar[tuple[str, ...]] = ()

    #: The largest ratio, without pairs.
    most_ratio: ClassVar[int] = 1

    makes_films: ClassVar[bool] = False

    #: The first format of stored plans that had this design. A new design has the newest.
    first_format: ClassVar[int] = FORMAT_VERSION

    shape: Shape

    @property
    def format_version(self) -> int:
        """The oldest format that holds these numbers."""
        return self.first_format

    @classmethod
    def sizes(cls, design: str) -> tuple[str, ...]:
        """Which of "ratio" and "sparsity" can size the design of this name."""
        return ("ratio",)

    @classmethod
    @abstractmethod
    def resolve(cls, request: Request) -> Self:
        """Choose the numbers. This rule may change between releases; nothing else here may."""

    @abstractmethod
    def frames(self, start: int, stop: int) -> Array:
        """Packed frames for a range of rows that is not empty."""

    def frames_at(self, rows: Array) -> Array:
        """Packed frames for these rows, which come in the order of the `timeline`."""
        frames = self.frames(int(rows[0]), int(rows[-1]) + 1)
        return frames if len(frames) == len(rows) else frames[rows - rows[0]]

    def timeline(self, references: References, pairs: bool) -> Timeline:
        return in_order(self.rows, references, pairs)

    def frame_count(self, references: References, pairs: bool) -> int:
        return self.rows * (1 + pairs) + references.frames

    def operator(self) -> Operator:
        """The frames as rows of ±1. A design with a fast transform gives that."""
        return PackedOperator(self.shape, self.decided_rows, self.frames)

    def signed_of(self, image: Array) -> Array:
        return np.pad(self.operator().forward(image), (0, self.rows - self.decided_rows))

    def system(self, measured: Measurements) -> System:
        """Row 0 is the total light, which the references give."""
        operator = Stack([Total(self.shape), self.operator()])
        values = np.append(measured.total, measured.signed[: self.decided_rows])
        variances = np.append(measured.signed_variance, measured.variances[: self.decided_rows])
        return System(operator, values, variances)

    @cached_property
    def balanced(self) -> Array:
        """All rows or none, by whether a few frames are about half on, or mostly dark."""
        rows = range(0, self.decided_rows, self.decided_rows // _SAMPLED + 1)
        lit = sum(int(np.bitwise_count(self.frames(row, row + 1)).sum()) for row in rows)
        return np.full(self.rows, 4 * lit >= len(rows) * self.shape[0] * self.shape[1])

    def edge_shares(self, picture: Array | None = None) -> Array:
        shares = edges.edge_shares(self.shape, self.decided_rows, self.frames, picture)
        return np.pad(shares, [(0, self.rows - len(shares)), (0, 0)])

    @property
    def decided_rows(self) -> int:
        """The rows whose frames are known. The others wait for `choose`."""
        return self.rows

    def choose(self, measured: Measurements, spectrum: Spectrum | None = None) -> tuple[Array, ...]:
        """All choices so far, and those of the next round. `spectrum` is the bench's."""
        return ()

    def with_choices(self, choices: tuple[Array, ...]) -> Self:
        return self

    def in_film(self, turn: int) -> Self:
        """For this picture of a film's cycle: as many frames, and if possible other ones."""
        return self

    def quantisation_error(self) -> float:
        """The rms error of rounding grey patterns to bit planes, relative to those patterns."""
        return 0.0

    def describe(self) -> str:
        """What a person should know besides the design's name."""
        return ""

    def landmarks(self) -> Array:
        """Rows that a digest must cover besides an even spread."""
        return np.zeros(0, int)

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "shape"}

    @classmethod
    def from_json(cls, shape: Shape, data: dict[str, Any]) -> Self:
        return cls(shape, **data)
