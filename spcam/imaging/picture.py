"""One picture's patterns and measurements, and how much they are like a scene."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.robust import ranked
from spcam.recon.likelihood import View, margin, series_nats, white_nats
from spcam.recon.patterns import Patterns
from spcam.recon.solvers.solve import Solver


@dataclass(eq=False)
class Picture:
    """Its descriptions are lengths in nats. They are 0 if the rows give no linear picture."""

    patterns: Patterns
    measured: Measurements
    #: The standard deviation of a value below which it tells nothing.
    least: float = 0.0

    def with_measured(self, measured: Measurements) -> "Picture":
        """If only the noise differs, all that has been worked out of the picture is kept."""
        other = copy(self) if measured.signed is self.measured.signed else replace(self)
        other.measured = measured
        return other

    def quick_image(self) -> Array:
        """A fast reconstruction, for the checks."""
        measured = replace(self.measured, noise=np.nan_to_num(self.measured.noise))
        unit = measured.pixel_unit(self.patterns.shape[0] * self.patterns.shape[1])
        recovery = self.patterns.recover(measured.in_units_of(unit), Solver("fast", network=False))
        return unit * recovery.image.astype(float)

    @cached_property
    def view(self) -> View | None:
        has_rows = np.isfinite(self.measured.signed).any()
        view = self.patterns.view(self.measured) if has_rows else None
        return view if view and view.count > 1 else None

    @property
    def has_light(self) -> bool:
        return not abs(self.measured.total) <= 3 * self.measured.noise

    @property
    def count(self) -> int:
        """The number of rows that make the linear picture."""
        return self.view.count if self.view else 0

    @cached_property
    def as_series(self) -> float:
        """The description of those rows as a mere series of values."""
        view = self.view
        return series_nats(view.values - ranked(view.values), self.least) if view else 0.0

    @cached_property
    def as_picture(self) -> float:
        """The description of those rows by way of their linear picture."""
        return self.view.nats(self.least) if self.view else 0.0

    @property
    def saving(self) -> float:
        return self.as_series - self.as_picture

    def as_picture_with(self, changes: Array) -> float:
        """The same, if these `changes` are added to the values of all rows."""
        view = self.view
        return view.with_values(view.values + changes[view.rows]).nats(self.least) if view else 0.0

    @cached_property
    def negative(self) -> float:
        """What the picture's negative light costs."""
        return self.view.negative_nats() if self.view else 0.0

    def _edges(self, is_quick: bool) -> float:
        if not (view := self.view):
            return 0.0
        own = view.nats(self.least, True) if is_quick else self.as_picture
        white = white_nats(float(np.nansum(view.values**2)), view.count, self.least)
        if view.gain and self.patterns.table_ends():  # random signs would give white noise
            return white - own
        # Where the patterns are the description's own cosines or wavelets, signs say nothing. Then
        # a spectrum that is not white passes, but is not set against another picture's edges.
        saved = view.with_random_signs().nats(self.least, is_quick) - own
        return saved if abs(saved) > 1e-3 else min(white - own, 3 * margin(view.count))

    @cached_property
    def edges(self) -> float:
        """What the picture saves on that of the same values with random signs."""
        return self._edges(False)

    @cached_property
    def haar_edges(self) -> float:
        """The same by Haar bands alone, which is quicker."""
        return self._edges(True)


def have_edges(*pictures: Picture) -> bool:
    """Whether these pictures together show the edges of a scene."""
    least = np.linalg.norm([margin(each.count) for each in pictures])
    by_haar = sum(each.haar_edges for each in pictures)
    return bool(by_haar > least or sum(each.edges for each in pictures) > least)
