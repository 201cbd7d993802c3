"""The repairs. Each is one module, and one line here. None decides: `checking` does."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs import (
    clipping,
    coupling,
    lag,
    lamp,
    options,
    outliers,
    references,
    sign,
    slips,
)
from spcam.imaging.repairs.proposal import Proposal
from spcam.recon.findings import Finding


class Repair(NamedTuple):
    #: The evidence in nats that the readings fail in this way. It must be quick.
    suspicion: Callable[[Calibrated], float]
    proposals: Callable[[Calibrated], Iterable[Proposal]]
    #: What to say if the fault is still there at the end.
    unrepaired: Callable[[Calibrated], Iterable[Finding]] = lambda _: ()


REPAIRS = (
    Repair(references.misplaced, references.realigned, references.unrepaired),
    Repair(slips.unpaired, slips.among_pairs),
    Repair(slips.miscounted, slips.among_singles),
    Repair(options.no_scene, options.other_delays),
    Repair(options.no_scene, options.other_pairings),
    Repair(options.cleaner_order, options.other_orders),
    Repair(sign.negative, sign.turned),
    Repair(lag.carried_over, lag.undone),
    Repair(coupling.drooping, coupling.undone),
    Repair(lamp.stepping, lamp.split),
    Repair(lamp.dark_stretch, lamp.without_dark),
    Repair(clipping.heaped, clipping.from_complements, clipping.unrepaired),
    Repair(outliers.far_off, outliers.without_far_off, outliers.unrepaired),
    Repair(outliers.printed, outliers.without_printed),
)
