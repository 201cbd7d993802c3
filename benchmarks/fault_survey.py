"""Seeded runs with the faults of `tests/faults.py`: python benchmarks/fault_survey.py [COUNT]

A picture is wrong if it correlates under 0.9 with its healthy twin's.
"""

import sys
from collections import Counter
from pathlib import Path

import loky
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.faults import CAUSES, Case


def judged(seed):
    case = Case.drawn(seed)
    correlation, result = case.outcome()
    if case.fault == "healthy":
        verdict = "warned" if result.warnings else "right"
    elif correlation >= 0.9:
        verdict = "right"
    else:
        verdict = "named" if case.is_named(result) else "warned" if result.warnings else "silent"
    return case, verdict, correlation, [finding.kind for finding in result.findings]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    found = list(loky.get_reusable_executor().map(judged, range(count)))
    for case, verdict, correlation, kinds in sorted(found, key=lambda each: each[0].fault):
        if verdict in ("warned", "silent"):
            print(verdict, *vars(case).values(), f"{correlation:.2f}", *kinds, sep=", ")
    print("| Fault | Runs | Right | Cause named | Other warning | Silent | Median correlation |")
    for fault in CAUSES:
        own = [each for each in found if each[0].fault == fault]
        counts = Counter(each[1] for each in own)
        cells = (counts[name] for name in ("right", "named", "warned", "silent"))
        median = np.median([each[2] for each in own] or np.nan)
        print(f"| {fault} | {len(own)} |", *(f"{n} |" for n in cells), f"{median:.2f} |")
