"""The one check: fit the bench model, try the repairs where it fails, and say what was found."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spcam.errors import InputError
from spcam.imaging.calibration import Calibration, calibrated, completed
from spcam.imaging.observation import Observation
from spcam.imaging.repairs import REPAIRS, Repair
from spcam.imaging.repairs.proposal import Proposal, advising
from spcam.imaging.warnings import FOR_LACK_OF_LIGHT, NO_PICTURE, WARNINGS
from spcam.recon.arrays import Array
from spcam.recon.calibration.model import INSTANT
from spcam.recon.findings import Finding

#: The kinds of finding in which readings belong to other frames.
OUT_OF_ORDER = ("delay", "slip")
FEW_CHANNELS = 8  # up to so many are colours or detectors; more are the bands of a spectrum
_MOST_REPAIRS = 10  # in a row; readings that need more are beyond repair
_UNLIKE_BAND = 2  # times the usual difference from its neighbours: such a band has its own check


@dataclass(frozen=True)
class Checked:
    """A window of pictures after its check."""

    #: The sum of the channels, and each channel. They are not repaired under `repair=False`.
    summed: Calibration
    channels: tuple[Calibration, ...]
    findings: tuple[Finding, ...]
    #: The sum with all its repairs, from which the next window goes on.
    repaired: Observation


def _winners(now: Calibration, repair: Repair) -> Iterator[tuple[float, Proposal, Calibration]]:
    for proposal in repair.proposals(now):
        with suppress(InputError):  # it may leave no references
            trial = calibrated(proposal.observation)
            if (gain := proposal.judge(now, trial)) > 0:
                yield gain, proposal, trial


def _accepted(
    now: Calibration, proposal: Proposal, trial: Calibration, repair: bool
) -> Calibration:
    """Advice is only given, so the readings then stand as they are."""
    kept = now if proposal.judge is advising else trial
    return kept.with_findings(replace(proposal, observation=kept.observation).told(repair))


def _after_competition(now: Calibration, repairs: Sequence[Repair], repair: bool) -> Calibration:
    for _ in range(_MOST_REPAIRS):
        winners = (each for own in repairs if own.competes for each in _winners(now, own))
        if "options" in now.observation.repairs or not (
            best := max(winners, key=lambda x: x[0], default=None)
        ):
            break
        now = _accepted(now, *best[1:], repair)
    return now


def repaired(now: Calibration, repairs: Sequence[Repair], repair: bool = True) -> Calibration:
    """With those of the `repairs` that win. Unless `repair`, their findings say that they were not
    made."""
    now = _after_competition(now, repairs, repair)
    for own in (each for each in repairs if not each.competes):
        if "options" not in now.observation.repairs and (first := next(_winners(now, own), None)):
            now = _after_competition(_accepted(now, *first[1:], repair), repairs, repair)
    return now


def _findings(now: Calibration, repairs: Sequence[Repair]) -> list[Finding]:
    """Where there is no picture, one cause is told: what was mended on the way means nothing."""
    found = [*now.observation.findings, *now.observation.repairs.values()]
    found += [finding for each in repairs for finding in each.remarks(now)]
    now = now.once(completed)
    for warning in WARNINGS:
        if not any(each.kind in NO_PICTURE and not each.pictures for each in found):
            found += warning(now)
    if any(each.kind in NO_PICTURE and not each.pictures for each in found):
        return [each for each in found if each.kind not in ("outliers", "delay", "step", "moved")]
    return found


def _repaired_from(
    inherited: Calibration,
    plain: Observation,
    repairs: Sequence[Repair],
    repair: bool,
    is_doubted: bool,
) -> Calibration:
    """Repairs that were found in other readings are kept, unless these are likelier without them.
    If they are doubted, these readings are also repaired from scratch."""
    own, best = inherited.observation, repaired(inherited, repairs, repair)
    if own.repairs and "moved" not in own.repairs:
        with suppress(InputError):
            other = calibrated(replace(plain, follows_lamp=own.follows_lamp))
            if is_doubted or best is not inherited or other.score.nats < best.score.nats:
                other = repaired(other, repairs, repair)
            # The same repairs, found anew, differ only by chance unless they gain a margin.
            is_same = other.observation.repairs.keys() == own.repairs.keys()
            if other.score.nats < best.score.nats - best.margin * is_same and other.has_light:
                return other
    return best


def _as_taken(first: Observation, last: Observation) -> Observation:
    """With no reading moved or left out. What is known of the lamp and the detectors stays."""
    weights = np.abs(last.weights) * np.sign(first.weights.sum())
    known = {name: getattr(last, name) for name in ("second", "correction", "follows_lamp", "unit")}
    return replace(first, weights=weights, **known)


def _with_lit_edges(now: Calibration) -> Calibration:
    """Fit the edge loss again, with each border counted by the light that a first picture has on
    it. A film's pictures have few rows, so each is seen together with its neighbours."""
    is_blurred = now.pictures[0].measured.blur and not now.patterns.first.has_own_decoder
    if not is_blurred or len(now.timeline.singles) < 8:
        return now
    if len(now.pictures) == 1:
        images = [now.pictures[0].measured.blur.sharpen(now.pictures[0].quick_image())]
    else:
        none = np.zeros(now.patterns.first.shape)
        each = [x.patterns.fidelity(x.measured).linear() if x.count else none for x in now.pictures]
        images = [sum(each[max(k - 1, 0) : k + 2], none) for k in range(len(each))]
    return with_light(now, images)


def with_light(now: Calibration, images: Sequence[Array]) -> Calibration:
    """The same for these images."""
    plain, each = now.patterns.edge_shares, zip(now.patterns.sets, images, strict=True)
    lit = [p.edge_shares(np.maximum(x * np.sign(np.sum(x)), 1e-12)) for p, x in each]
    observation = replace(now.observation, lit_edges=np.hstack([plain, np.vstack(lit) - plain]))
    return completed(calibrated(observation, now.from_rows, now.model))


def _unlike_their_neighbours(stream: Array) -> Array:
    """For each channel, whether it needs a check of its own. A band of a spectrum that reads like
    the two beside it has no faults but those of the sum."""
    if stream.shape[1] <= FEW_CHANNELS:
        return np.ones(stream.shape[1], bool)
    bands = np.nan_to_num(stream - np.median(np.nan_to_num(stream), axis=0))
    beside = np.pad(bands, [(0, 0), (1, 1)], "reflect")
    beside = beside[:, :-2] + beside[:, 2:]
    gains = np.sum(bands * beside, axis=0) / (np.sum(beside**2, axis=0) + 1e-300)
    misses = np.abs(bands - np.abs(gains) * beside).max(axis=0)
    return misses > _UNLIKE_BAND * np.median(misses)


def _sum_of(plain: Observation, channels: Sequence[Calibration]) -> Observation:
    """Of channels that each have repairs of their own."""
    stream, is_read = np.full(plain.stream.shape, np.nan), plain.places >= 0
    series = [x.observation.response.undone(x.observation.series) for x in channels]
    stream[plain.places[is_read]] = plain.unit * np.transpose(series)[is_read]
    breaks = tuple(sorted({at for each in channels for at in each.timeline.breaks}))
    return replace(
        plain,
        timeline=replace(plain.timeline, breaks=breaks),
        stream=stream,
        weights=np.abs(plain.weights),
        response=INSTANT,
        follows_lamp=channels[0].observation.follows_lamp,
    )


def _about(findings: Iterable[Finding], channel: int) -> list[Finding]:
    return [
        replace(x, channels=(channel,)) for x in findings if channel in (x.channels or [channel])
    ]


def check(
    plain: Observation,
    repair: bool = True,
    earlier: Observation | None = None,
    is_quick: bool = False,
) -> Checked:
    """Check the sum of the channels, and then each channel.

    The lasting repairs of an `earlier` window are the first guess for this one, and those of the
    sum are the first guess for each channel. A check that `is_quick` takes the lamp and the edge
    loss as the first fit has them.
    """
    now = calibrated(plain.continuing(earlier) if earlier else plain)
    repairs = [each for each in REPAIRS if each.competes or each.is_quick or not is_quick]
    now = _repaired_from(now, plain, repairs, repair, False)
    findings, last = _findings(now, repairs), now.observation

    def final(own: Calibration, first: Observation) -> Calibration:
        is_taken = repair or not own.observation.repairs
        return (own if is_taken else calibrated(_as_taken(first, own.observation))).once(completed)

    summed = final(now, plain)
    summed = summed if is_quick or plain.is_plain else _with_lit_edges(summed)
    if len(plain.columns) == 1:
        return Checked(summed, (summed,), tuple(findings), last)
    edges, repairs = summed.observation.lit_edges, [each for each in repairs if each.competes]
    channels, own_findings, differs = [], [], False
    for number, is_odd in enumerate(_unlike_their_neighbours(plain.stream)):
        weights = 1.0 * (np.arange(len(plain.weights)) == number)
        first, inherited = (
            replace(x.mixture(weights), lit_edges=edges, tries_options=False) for x in (plain, last)
        )
        own, found = calibrated(inherited, now.from_rows), list(inherited.repairs.values())
        own = _repaired_from(own, first, repairs if is_odd else (), repair, is_odd)
        if is_odd or own.observation is not inherited:
            differs |= own.observation is not inherited
            found = [x for x in _findings(own, repairs) if x.kind not in FOR_LACK_OF_LIGHT]
        channels.append(final(own, first))
        own_findings += _about((x for x in found if x not in plain.findings), number)
    if differs and repair:
        now = calibrated(replace(_sum_of(plain, channels), lit_edges=edges))
        summed, findings = now.once(completed), _findings(now, ())
    findings = [x for x in findings if x not in last.repairs.values()]
    own_findings = [x for x in own_findings if x.kind not in {each.kind for each in findings}]
    return Checked(summed, tuple(channels), (*findings, *own_findings), last)
