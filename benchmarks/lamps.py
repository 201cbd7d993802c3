"""What a lamp that is not steady costs `auto`, with one detector and with two. Mean PSNR in dB."""

import numpy as np

import spcam

SCENES = ("camera", "astronaut", "coins", "coffee", "hubble_deep_field")
LAMPS = {
    "Steady": {},
    "Wanders by 1 %": {"wander": 0.01},
    "Jumps by 3 %": {"jump": 0.03, "jump_s": 0.2},
    "Hums by 2 %": {"flicker": 0.02, "harmonics": 0.3, "flicker_hz_per_s": 0.01},
}


def score(name, lamp, second):
    scene = spcam.load_scene(name, 64)
    settings = {
        "timing": {"exposure_us": 1000},
        "optics": {"edge_loss": 0.2},
        "lamp": {"photocurrent_a": 1, **lamp},
        "detector": {"noise_v": 1e-3, "offset_v": 0.02},
        "second": {"kind": second or "none", "noise": 0.8, "offset_v": 0.03},
    }
    bench = spcam.simulated_bench(scene, settings, SCENES.index(name))
    run = spcam.acquire(spcam.Plan(64, 0.5, design="auto", second=second), bench)
    image = spcam.reconstruct(run).image
    return spcam.psnr(scene, image * np.sum(image * scene) / np.sum(image**2))


print("| Lamp | One detector | With a `reference` | With a `complement` |\n|---|---|---|---|")
for words, lamp in LAMPS.items():
    means = (
        np.mean([score(name, lamp, second) for name in SCENES])
        for second in (None, "reference", "complement")
    )
    print(f"| {words} |", *(f"{mean:.1f} |" for mean in means), flush=True)
