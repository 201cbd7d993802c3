"""A slow detector, whose readings hold some of the frames before."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spcam.imaging.calibrating import Calibrated
from spcam.imaging.repairs.proposal import Effect, Proposal
from spcam.recon.arrays import Array
from spcam.recon.calibration.alignment import taken_at
from spcam.recon.calibration.model import Response
from spcam.recon.calibration.robust import deviation, ranked

_FEWEST, _OF_DIP = 32, 7e-4
_LEAKS, _PROBED_LEAK = np.arange(0.05, 0.75, 0.025), 0.15


def _groups(now: Calibrated, series: Array) -> Array:
    """(4, groups), of those that are whole."""
    groups = series[now.timeline.groups + np.arange(4)[:, None]]
    return groups[:, np.isfinite(groups).all(axis=0)]


def _by_references(now: Calibrated) -> tuple[float, float]:
    """The leak and its standard error: the first lit frame of a group is the same as the last, but
    holds some of the dark one."""
    assert now.model
    dark, recover, _, odd = _groups(now, now.model.response.undone(now.observation.series))
    if len(dark) < 2 or not (dip := ranked(dark - odd)):
        return 0.0, 1.0
    error = now.model.noise.variance**0.5 * (np.pi / len(dark)) ** 0.5 / abs(dip)
    return float(np.median(recover - odd)) / dip, float(np.hypot(error, _OF_DIP))


def _by_pairs(now: Calibrated) -> tuple[float, float]:
    """The same from the pairs' sums, which hold some of the difference of the pair before."""
    around = taken_at(now.swings, now.timeline.pairs + np.arange(-2, 2)[:, None])
    earlier, last, first, second = around[:, np.isfinite(around).all(axis=0)]
    if len(first) < _FEWEST:
        return 0.0, 1.0
    limit = ranked(np.abs(last - earlier), 0.98)
    instrument = np.clip(last - earlier, -limit, limit)
    products, size = (first + second) * instrument, float((last + first) @ instrument) or np.inf
    return float(products.sum()) / size, float(np.linalg.norm(products) / abs(size)) + _OF_DIP


def _saved_by(now: Calibrated, leak: float) -> float:
    """Single frames have no references, but a slow detector puts ghosts into their picture."""
    view, response = now.view, Response(leak, leak)
    if view is None or view.count < 8 * _FEWEST or now.timeline.is_paired:
        return 0.0
    sharper = view.with_values(
        response.undone(now.measured.signed) - now.measured.signed + view.values
    )
    return (
        now.picture.as_picture
        - sharper.nats(now.picture.least * response.gain)
        + view.count * np.log(response.gain)
    )


def _estimate(now: Calibrated) -> tuple[float, float]:
    return (_by_references if len(now.timeline.groups) else _by_pairs)(now)


def carried_over(now: Calibrated) -> float:
    if now.model is None or now.model.response.leak:
        return 0.0
    if not len(now.timeline.groups) and not now.timeline.is_paired:
        return _saved_by(now, _PROBED_LEAK)
    leak, error = _estimate(now)
    return (max(leak, 0) / error) ** 2 / 2


def _of_two_terms(now: Calibrated, leak: float, error: float) -> Response:
    """The middle lit frame of a group is nearly like the others, and so tells the leak's decay."""
    from scipy.optimize import least_squares

    series = now.observation.response.undone(now.observation.series)
    dark, _, _, odd = _groups(now, series)
    dip, detail = (
        ranked(dark - odd),
        np.nan_to_num(deviation(now.swings[now.timeline.measuring[-200:]])),
    )

    def misfits(terms: Array) -> list[float]:
        _, first, second, third = _groups(now, Response(*terms).undone(series)) / dip
        same, alike = np.median(first - third), np.median(second - third)
        return [same / error, alike / (error + 2 * detail / abs(dip)), (terms[1] - terms[0]) / 0.3]

    start = min(leak, 0.8)
    return Response(*least_squares(misfits, [start, start / 2], bounds=(0, 0.95)).x.tolist())


def undone(now: Calibrated) -> Iterator[Proposal]:
    leak, error = _estimate(now)
    if len(now.timeline.groups):
        response = _of_two_terms(now, leak, error)
    else:
        leak = (
            leak if now.timeline.is_paired else max(_LEAKS, key=lambda each: _saved_by(now, each))
        )
        response = Response(*[min(float(leak), 0.9)] * 2)
    response = replace(response, droop=now.observation.response.droop)
    yield Proposal(
        replace(now.observation, response=response),
        Effect.MOVES,
        "response",
        f"the detector is slow, so that a reading holds {response.leak:.1%} of the one before",
        "that was undone, but it is better to wait longer before each reading",
        topic="lag",
    )
