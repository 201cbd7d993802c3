"""The repairs. Each is one module, and one line here. `check` decides which of them are made."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs import (
    clipping,
    coupling,
    lag,
    lamp_steps,
    motion,
    options,
    outliers,
    references,
    second_detector,
    sign,
    slips,
    unsteady_lamp,
)
from spcam.imaging.repairs.proposal import Proposal
from spcam.recon.findings import Finding


class Repair(NamedTuple):
    #: It looks for its symptom, and proposes other readings only if it finds that.
    proposals: Callable[[Calibration], Iterable[Proposal]]
    #: What is left to say once all repairs are made.
    remarks: Callable[[Calibration], Iterable[Finding]] = lambda _: ()
    #: Whether it competes for the largest gain, again and again. The others are tried once each, in
    #: their order and on all channels together, since most faults could pass for them.
    competes: bool = True
    #: Whether live view looks for its symptom in every picture.
    is_quick: bool = False


REPAIRS = (
    Repair(references.realigned, references.misplaced, is_quick=True),
    Repair(slips.among_pairs),
    Repair(slips.among_singles),
    Repair(options.other_delays),
    Repair(options.other_pairings),
    Repair(options.other_orders),
    Repair(sign.turned, is_quick=True),
    Repair(lag.undone),
    Repair(coupling.undone),
    Repair(lamp_steps.split),
    Repair(lamp_steps.without_dark),
    Repair(clipping.from_complements, clipping.clipped, is_quick=True),
    Repair(outliers.without_far_off, outliers.misfit, is_quick=True),
    Repair(outliers.without_artefacts, outliers.lone_patterns, is_quick=True),
    Repair(second_detector.swapped),
    Repair(second_detector.identified, competes=False, is_quick=True),
    Repair(second_detector.steadied, competes=False, is_quick=True),
    Repair(unsteady_lamp.followed, unsteady_lamp.jumps, competes=False),
    Repair(motion.one_side, motion.slight_move, competes=False),
)
