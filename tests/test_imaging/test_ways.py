"""Every fault on every way in: stills, colours, films, sets, streams and live view."""

import numpy as np
import pytest

import spcam

from ..ways import CAUSES, FAULTS, OF_A_STILL, SPOILT, WAYS

#: Half of the picture's information is gone, so a warning is all that can be asked.
BEYOND_REPAIR = ("clipped", "lamp off")


def cases():
    for name, way in WAYS.items():
        for fault in (each for each in FAULTS if not (way.pictures and each in OF_A_STILL)):
            yield name, fault


def is_beyond_repair(way, fault):
    """A recording's sign is the user's to say, and an AC coupling loses a film's brightness."""
    is_recording = way.kind not in ("run", "live")
    is_lost = (fault == "inverted" and is_recording) or (fault == "ac" and way.pictures)
    return fault in BEYOND_REPAIR or is_lost


def check(way, fault, channel=None):
    score, found = way.judged(way.spoilt(fault, channel))
    if is_beyond_repair(way, fault):
        assert score > way.best[0] - 3 or any(each.is_warning for each in found)
    else:
        assert score > way.best[0] - 3
    return [each for each in found if each.kind in CAUSES[fault]]


@pytest.mark.parametrize("name", WAYS)
def test_healthy_readings_have_no_findings(name):
    score, found = WAYS[name].best
    assert score > 26 and found == []


@pytest.mark.parametrize(("name", "fault"), list(cases()))
def test_each_fault_is_mended_or_else_warned_of_and_is_named(name, fault):
    way = WAYS[name]
    named = check(way, fault)
    # Random masks with an unknown offset have no sign; and two inverted detectors are swapped ones.
    has_other_name = fault == "inverted" and (way.kind == "masks" or "complement" in name)
    assert named or has_other_name
    assert all(each.channels == () for each in named) or fault in ("flashes", "lost", "doubled")


@pytest.mark.parametrize(("name", "fault"), [each for each in cases() if WAYS[each[0]].channels])
def test_a_fault_of_one_channel_is_mended_there_and_says_which(name, fault):
    named = check(WAYS[name], fault, channel=1)
    if fault == "step":  # the lamp is followed in all channels together
        assert named
        return
    assert any(each.channels == (1,) and "channel 1" in each.message for each in named)


@pytest.mark.parametrize("name", ["film", "sets", "stream", "stream of masks"])
def test_a_finding_says_which_picture_it_is_about(name):
    way = WAYS[name]
    readings, each = way.healthy.copy(), len(way.healthy) // way.pictures
    readings[SPOILT * each + 201] += readings.max()
    (finding,) = way.judged(readings)[1]
    assert (finding.kind, finding.pictures) == ("outliers", (SPOILT,))
    assert finding.message.startswith(f"in picture {SPOILT}: ")


@pytest.mark.parametrize("name", ["film", "stream of masks"])
def test_one_picture_of_other_patterns_is_named(name):
    way = WAYS[name]
    readings, each = way.healthy.copy(), len(way.healthy) // way.pictures
    frames = np.arange(SPOILT * each, (SPOILT + 1) * each)
    frames = frames[~way.plan.is_reference[frames]] if way.kind == "run" else frames
    readings[frames] = np.random.default_rng(1).permutation(readings[frames])
    assert any(x.is_warning and SPOILT in x.pictures for x in way.judged(readings)[1])


@pytest.mark.parametrize("name", ["film", "film in colour", "stream"])
def test_a_film_is_a_problem_too(name, random):
    way = WAYS[name]
    source = way.source(way.healthy)
    problem, film = spcam.problem(source), np.array([way.scene] * way.pictures)
    operator = problem.operator
    assert problem.shape == film.shape[:3]
    misses = problem.values - operator @ film.reshape(operator.shape[1], *film.shape[3:])
    assert np.std(misses) == pytest.approx(problem.noise, rel=0.3)
    x, y = random.normal(size=operator.shape[1]), random.normal(size=operator.shape[0])
    assert (operator @ x) @ y == pytest.approx(x @ (operator.T @ y))
    solved, direct = (spcam.reconstruct(each, "fast").image for each in (problem, source))
    assert np.array_equal(solved, direct)
