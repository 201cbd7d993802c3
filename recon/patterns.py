"""What the pipeline needs of the patterns behind some readings, be they a plan's or not."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.findings import Finding
from spcam.recon.forecast import Coverage
from spcam.recon.likelihood import View
from spcam.recon.operators.base import Operator
from spcam.recon.solvers.fidelity import DataFidelity, OperatorFidelity
from spcam.recon.solvers.solve import Solver, solve


@dataclass(frozen=True)
class System:
    """values = operator x picture + noise of these variances. NaN is a missing value."""

    operator: Operator
    values: Array
    variances: Array | float
    #: From all values to the picture, if there is a short cut.
    inverse: Callable[[Array], Array] | None = None

    def fidelity(self) -> OperatorFidelity:
        operator, lengths, inverse = self.operator, self.operator.lengths, self.inverse
        known = np.isfinite(self.values)
        variances = np.broadcast_to(self.variances / lengths**2, known.shape)
        typical = float(np.median(variances[known]))
        return OperatorFidelity(
            operator.shape,
            lambda image: operator.forward(image) / lengths,
            lambda rows: operator.adjoint(rows / lengths),
            self.values / lengths,
            typical,
            operator.is_orthogonal,
            None if inverse is None else lambda rows: inverse(rows * lengths),
            np.where(known, variances / typical, 1) if typical else 1.0,
        )


@dataclass(frozen=True)
class Recovery:
    image: Array
    #: The share of the sketch that a sparse design's answer leaves unexplained.
    residual: float | None = None
    findings: tuple[Finding, ...] = ()


class Patterns(ABC):
    """Rows that were measured, and how to get a picture from their measurements."""

    shape: Shape

    @property
    @abstractmethod
    def rows(self) -> int:
        """The number of patterns, without references and complements."""

    @abstractmethod
    def signed_of(self, image: Array) -> Array:
        """The value that each row would have for this picture."""

    def view(self, measured: Measurements) -> View | None:
        """A cheap linear picture, for the checks; None if the rows give none."""
        system, level = self.system(measured), measured.total / (self.shape[0] * self.shape[1])
        operator, extra = system.operator, max(len(system.values) - self.rows, 0)
        values = (system.values - operator.forward(np.full(self.shape, level)))[extra:]
        lengths = np.maximum(np.broadcast_to(operator.lengths, operator.rows), 1e-150)
        is_whole = np.isfinite(measured.signed).mean() > 0.99
        return View(
            0,
            values,
            level,
            lambda own: operator.adjoint(np.append(np.zeros(extra), own) / lengths**2),
            float(np.exp(np.log(lengths).mean())) if operator.is_orthogonal else None,
            self._shares if is_whole else self.coverage(1 + 0 * measured.signed).shares,
        )

    @cached_property
    def _shares(self) -> Array:
        return self.coverage(np.ones(self.rows)).shares

    def rivals(self) -> dict[str, "Patterns"]:
        """The same kind of patterns in other orders, by the arguments that name them."""
        return {}

    @abstractmethod
    def system(self, measured: Measurements) -> System:
        """The measurements as linear equations in the picture."""

    def fidelity(self, measured: Measurements) -> DataFidelity:
        """The same, as the solvers take them."""
        return self.system(measured).fidelity()

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        """The picture, from measurements in units that put its values near 1."""
        return Recovery(solve(self.system(measured).fidelity(), solver))

    @property
    def has_own_decoder(self) -> bool:
        """Whether `recover` is a combinatorial decoder, which takes no method and no denoiser."""
        return False

    #: The row that is all-on, if there is one among the measuring frames.
    all_on_row: ClassVar[int | None] = None

    #: Whether each frame is inverted by a coin toss, which tells its signal from any loss.
    has_random_signs = True

    @property
    def balanced(self) -> Array:
        """For each row, whether its signed value is as likely negative as positive."""
        return np.ones(self.rows, bool)

    @property
    def swing(self) -> int:
        """How far a row's entries are apart, on and off: 2 for ±1, and 1 for masks of 0 and 1."""
        return 2

    def edge_shares(self, picture: Array | None = None) -> Array:
        """See `recon.calibration.edges.edge_shares`. Patterns that are not binary have none."""
        return np.zeros((self.rows, 2))

    @cached_property
    def plain_edge_shares(self) -> Array:
        return self.edge_shares()

    def coverage(self, variances: Array) -> Coverage:
        """`variances` are those of the signed values, and NaN for a row without a reading."""
        known, pixels = variances[np.isfinite(variances)], self.shape[0] * self.shape[1]
        return Coverage.even(self.shape, len(known) / pixels, float(np.mean(known)) / pixels)

    def table_ends(self) -> list[int]:
        """Where each table ends, if within a table all readings scatter like one Gaussian."""
        return []


@dataclass(frozen=True, eq=False)
class PatternSets:
    """The patterns of one picture or of several. Their rows are numbered through."""

    sets: tuple[Patterns, ...]
    #: How often a frame comes again as another picture's row, with much the same signal.
    echoes: float = 1.0

    @cached_property
    def rows(self) -> list[slice]:
        """Of each picture."""
        ends = np.cumsum([0, *(each.rows for each in self.sets)]).tolist()
        return list(map(slice, ends, ends[1:]))

    @property
    def first(self) -> Patterns:
        """It stands for all in what they share: their shape, and their kind."""
        return self.sets[0]

    @cached_property
    def balanced(self) -> Array:
        return np.concatenate([each.balanced for each in self.sets])

    @cached_property
    def table_ends(self) -> list[int]:
        each = zip(self.rows, self.sets, strict=True)
        return [rows.start + end for rows, patterns in each for end in patterns.table_ends()]

    @cached_property
    def edge_shares(self) -> Array:
        return np.vstack([each.plain_edge_shares for each in self.sets])
