"""A slow detector, whose readings hold some of the frames before."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibration import Calibration
from spcam.imaging.repairs.proposal import Proposal, filtering
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.model import Response
from spcam.recon.calibration.robust import deviation, ranked
from spcam.recon.findings import note
from spcam.recon.likelihood import MARGIN_NATS

_LEAK_ERROR = 7e-4  # no leak is known better than this, however quiet the bench
_MOST_LEAK_ERROR = 0.02  # a large leak swells the estimate of the noise, which must not hide it
_PROBED_LEAK = 0.15  # single frames are tried with this leak before any other is sought


def _groups(now: Calibration, series: Array) -> Array:
    """(4, groups), of those that are whole."""
    groups = series[now.timeline.groups + np.arange(4)[:, None]]
    return groups[:, np.isfinite(groups).all(axis=0)]


def _by_references(now: Calibration) -> tuple[float, float]:
    """The leak and its standard error: the first lit frame of a group is the same as the last, but
    holds some of the dark one."""
    assert now.model
    dark, recover, _, odd = _groups(now, now.model.response.undone(now.observation.series))
    if len(dark) < 2 or not (dip := ranked(dark - odd)):
        return 0.0, 1.0
    error = now.model.noise.variance**0.5 * (np.pi / len(dark)) ** 0.5 / abs(dip)
    return float(np.median(recover - odd)) / dip, min(
        float(np.hypot(error, _LEAK_ERROR)), _MOST_LEAK_ERROR
    )


def _by_pairs(now: Calibration) -> tuple[float, float]:
    """The same from the pairs' sums, which hold some of the difference of the pair before."""
    around = taken_at(now.residuals, now.timeline.pairs + np.arange(-2, 2)[:, None])
    earlier, last, first, second = around[:, np.isfinite(around).all(axis=0)]
    if len(first) < 32:
        return 0.0, 1.0
    limit = ranked(np.abs(last - earlier), 0.98)
    instrument = np.clip(last - earlier, -limit, limit)
    sums, before = first + second, last + first
    size = float(before @ instrument) or np.inf
    leak = float(sums @ instrument) / size
    return leak, float(
        np.linalg.norm((sums - leak * before) * instrument) / abs(size)
    ) + _LEAK_ERROR


def _saved_by(now: Calibration, leak: float) -> float:
    """A slow detector puts ghosts into the picture. This is what undoing them saves, for up to
    three pictures."""
    response, saved = Response(leak, leak), 0.0
    changes = now.row_changes(response.undone(now.residuals))
    for k in range(0, len(changes), -(-len(changes) // 3)):
        picture = now.pictures[k]
        saved += picture.as_picture - picture.as_picture_with(changes[k])
        saved += picture.count * np.log(response.gain)
    return saved


def _of_two_terms(now: Calibration, leak: float, error: float) -> Response:
    """The middle lit frame of a group is nearly like the others, and so tells the leak's decay."""
    from scipy.optimize import least_squares

    series = now.observation.response.undone(now.observation.series)
    dark, _, _, odd = _groups(now, series)
    dip, detail = (
        ranked(dark - odd),
        np.nan_to_num(deviation(now.residuals[now.timeline.measuring[-200:]])),
    )

    def misfits(terms: Array) -> list[float]:
        _, first, second, third = _groups(now, Response(*terms).undone(series)) / dip
        same, alike = np.median(first - third), np.median(second - third)
        return [same / error, alike / (error + 2 * detail / abs(dip)), (terms[1] - terms[0]) / 0.3]

    start = min(leak, 0.8)
    return Response(*least_squares(misfits, [start, start / 2], bounds=(0, 0.95)).x.tolist())


def _responses(now: Calibration) -> list[Response]:
    """By the references if there are any, else by the pairs' sums, and else by the picture. A leak
    that decays like itself is that of a plain RC filter."""
    has_groups = len(now.timeline.groups) > 0
    if has_groups or now.timeline.is_paired:
        leak, error = (_by_references if has_groups else _by_pairs)(now)
        if (max(leak, 0) / error) ** 2 / 2 <= MARGIN_NATS:
            return []
    elif _saved_by(now, _PROBED_LEAK) > MARGIN_NATS:
        leak = max(np.arange(0.05, 0.75, 0.025), key=lambda each: _saved_by(now, each))
    else:
        return []
    plain = Response(*[min(float(leak), 0.9)] * 2)
    return [plain, _of_two_terms(now, leak, error)] if has_groups else [plain]


def undone(now: Calibration) -> Iterator[Proposal]:
    own = now.observation
    for response in _responses(now) if now.model and not own.response.leak else ():
        other = replace(own, response=replace(response, droop=own.response.droop))
        words = (
            f"the detector is slow, so that a reading holds {response.leak:.1%} of the one before"
        )
        advice = "it is better to wait longer before each reading"
        yield Proposal(other, filtering, note("response", words), "that was undone", advice, "lag")
