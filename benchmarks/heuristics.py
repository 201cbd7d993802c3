"""Switch off each heuristic of the checks in turn: python benchmarks/heuristics.py [NAME …]

For each it prints what the benches of `tests/corpus.py` lose in all, and the three that lose most.
One of those belongs in `tests/heuristics.py`. If none loses, delete the heuristic. Each takes about
a minute, so give a part of the names that you want.
"""

import sys
from pathlib import Path

import loky

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.corpus import NAMES, merit, trial_named
from tests.heuristics import HEURISTICS, switched_off


def merits(name):
    trials = list(map(trial_named, NAMES))
    with switched_off(name):
        return list(map(merit, trials))


if __name__ == "__main__":
    names = [name for name in HEURISTICS if any(word in name for word in sys.argv[1:] or [""])]
    results = loky.get_reusable_executor().map(merits, [None, *names])
    usual = next(results)
    for name, found in zip(names, results, strict=True):
        changes = {bench: b - a for bench, a, b in zip(NAMES, usual, found, strict=True)}
        worst = (f"{bench} {changes[bench]:+.1f}" for bench in sorted(NAMES, key=changes.get)[:3])
        print(f"{name}: {sum(changes.values()):+.1f} dB in all;", ", ".join(worst), flush=True)
