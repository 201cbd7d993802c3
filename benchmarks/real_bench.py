"""Against a careful laboratory: mean PSNR in dB on five scenes that no constant was fitted on.

The laboratory shows Walsh patterns in zig-zag order, each with its complement, and solves by total
variation. For each scene it is told the best number of repeats and the best weight. Its own
readings then go to spcam's solver, which parts the solver's gain from the patterns'. Every picture
is scored after the one gain factor that suits it best. Small pictures scatter most, so each is
taken four times. Arguments name the benches to run; by default, all.
"""

import sys
from functools import partial
from pathlib import Path

import loky
import numpy as np
from scipy.linalg import hadamard

import spcam

sys.path.append(str(Path(__file__).parents[1]))
from tests.targets import TARGETS, target

SCENES = {
    "photographs": ("camera", "astronaut", "coins", "coffee", "hubble_deep_field"),
    "letters and charts": ("letter", "text", "chart", "bars", "board"),
}
CASES = (
    ("typical", "photographs", 64, 0.25),
    ("typical", "photographs", 64, 1),
    ("typical", "photographs", 128, 0.25),
    ("typical", "letters and charts", 64, 0.5),
    ("unsteady", "photographs", 64, 0.5),
    ("counting", "photographs", 32, 4),
    ("lab", "photographs", 128, 0.25),
)


def score(scene, image):
    return spcam.psnr(scene, image * np.vdot(scene, image) / np.vdot(image, image))


def total_variation(walsh, spectrum, taken, weight):
    """Chambolle and Pock's method, for an orthonormal spectrum."""
    image = ahead = walsh.T @ spectrum @ walsh
    dual, step = np.zeros((2, *image.shape)), 0.03 * image.std() / weight
    for _ in range(400):
        slopes = [np.diff(ahead, axis=k, append=np.take(ahead, [-1], k)) for k in (0, 1)]
        dual += np.array(slopes) / (8 * step)
        dual /= np.maximum(np.hypot(*dual) / weight, 1)
        moved = image + step * sum(np.diff(dual[k], axis=k, prepend=0) for k in (0, 1))
        seen = (walsh @ moved @ walsh.T + step * spectrum) / (1 + step * taken)
        new = np.maximum(walsh.T @ seen @ walsh, 0)
        image, ahead = new, 2 * new - image
    return image


def laboratory(scene, preset, frames, seed):
    """Its best score, and that of spcam's solver on the same readings."""
    side, best = len(scene), (-np.inf, None)
    signs = hadamard(side)[np.argsort(np.abs(np.diff(hadamard(side))).sum(axis=1))]
    down, across = np.indices(scene.shape).reshape(2, -1)
    order = np.lexsort((down, down + across))
    for repeats in (1, 2, 4, 8):
        shown = order[: frames // (2 * repeats)]
        bench = spcam.simulated_bench(scene, preset, seed)
        masks = signs[down[shown], :, None] == signs[across[shown], None, :]
        pairs = np.stack([masks, ~masks], axis=1).reshape(-1, side, side)
        readings = np.mean([bench(pairs) for _ in range(repeats)], axis=0)
        spectrum, taken = np.zeros((2, side, side))
        spectrum.flat[shown], taken.flat[shown] = (readings[::2] - readings[1::2]) / side, 1
        unit = spectrum[0, 0] / side
        for weight in np.geomspace(5e-4, 0.5, 11):
            image = total_variation(signs / side**0.5, spectrum / unit, taken, weight)
            best = max(best, (score(scene, image), readings), key=lambda each: each[0])
    recording = spcam.load_recording(
        best[1], "walsh", side, order="diagonal", pairing="interleaved"
    )
    return best[0], score(scene, spcam.reconstruct(recording).image)


def scores(preset, kind, side, ratio, seed):
    name = SCENES[kind][seed % 5]
    scene = target(name, side) if name in TARGETS else spcam.load_scene(name, side)
    found = [*laboratory(scene, preset, int(ratio * scene.size), seed)]
    for plan in (spcam.Plan(side, ratio, design="auto"), spcam.Plan(side, min(ratio, 1))):
        run = spcam.acquire(plan, spcam.simulated_bench(scene, preset, seed))
        found.append(score(scene, spcam.reconstruct(run).image))
    return found


if __name__ == "__main__":
    print(
        "| Bench | Scenes | Side | Frames per pixel | Laboratory | Our solver | `auto` | `banded` |"
    )
    workers = loky.get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"})
    for case in (case for case in CASES if case[0] in (sys.argv[1:] or case)):
        found = workers.map(partial(scores, *case), range(20 if case[2] < 64 else 5))
        cells = (*case, *np.mean(list(found), axis=0).round(2))
        print("|", *(f"{cell} |" for cell in cells), flush=True)
