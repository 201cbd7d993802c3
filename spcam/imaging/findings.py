"""Gather the findings of all pictures and channels, so that each is told once and says where."""

from collections.abc import Iterable
from dataclasses import replace

from spcam.imaging.observation import Axes
from spcam.imaging.warnings import FLAT, FOR_LACK_OF_LIGHT
from spcam.recon.findings import Finding, listed

_MOST_OF_A_KIND = 3  # a long film may have a hundred; the last that is told stands for the rest


def _joined(findings: list[Finding], axes: Axes) -> Finding:
    """The first of these, about the pictures and channels of them all."""
    first, places = findings[0], {}
    for name, count in (("pictures", axes.pictures), ("channels", axes.channels)):
        each = [getattr(finding, name) for finding in findings]
        numbers = sorted({number for own in each for number in own})
        places[name] = (*numbers,) if all(each) and len(numbers) < (count or 1) else ()
    others = len({each.message for each in findings}) - 1
    where = ", ".join(listed(numbers, name[:-1]) for name, numbers in places.items() if numbers)
    words = (
        f"in {where}: " * bool(where)
        + first.message
        + f" (and {others} more like it)" * bool(others)
    )
    frames = sorted({frame for each in findings for frame in each.frames})
    return Finding(first.kind, words, any(x.is_warning for x in findings), (*frames,), **places)


def gathered(findings: Iterable[Finding], axes: Axes) -> tuple[Finding, ...]:
    findings = list(findings)
    for kinds in (FOR_LACK_OF_LIGHT, FLAT):
        dark = {number for each in findings if each.kind in kinds for number in each.pictures}
        if 0 < len(dark) < (axes.pictures or 1):
            findings = [each for each in findings if each.kind not in kinds]
    # A count of readings that is off names no frames, and is explained by any realignment.
    if any(each.kind == "delay" or (each.kind == "slip" and each.frames) for each in findings):
        findings = [each for each in findings if each.kind != "slip" or each.frames]
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        alike = [key for key in groups if key[0] == finding.kind]
        is_told = (finding.kind, finding.message) in groups or len(alike) < _MOST_OF_A_KIND
        is_told |= finding.kind in ("columns", "conventions")
        key = (finding.kind, finding.message) if is_told else alike[-1]
        groups.setdefault(key, []).append(finding)
    return tuple(_joined(each, axes) for each in groups.values())


def about_picture(findings: Iterable[Finding], number: int) -> tuple[Finding, ...]:
    """Those of a window's findings that hold for one of its pictures."""
    own = (each for each in findings if number in (each.pictures or [number]))
    return tuple(replace(each, pictures=(number,)) for each in own)
