"""What laboratories put before the lens, at seeded places, sizes and angles."""

import numpy as np

TARGETS = ("spot", "pinhole", "slit", "edge", "ruling", "board", "letter", "cross", "bars", "card")
_FINER = 3


def target(name, side, seed=0):
    random = np.random.default_rng([seed, 3])
    places = (np.mgrid[: _FINER * side, : _FINER * side] + 0.5) / (_FINER * side)
    angle = np.pi * random.choice([0, 0, 0.5, random.random()])
    turn = complex(np.cos(angle), np.sin(angle))
    z = (places[1] + 1j * places[0] - random.uniform(0.25, 0.75, 2) @ [1, 1j]) * turn
    x, y, width = z.real, z.imag, random.uniform(0.015, 0.05)
    lit = {
        "spot": np.exp(-(abs(z) ** 2) / (2 * (1.3 * width) ** 2)),
        "pinhole": abs(z) < 0.7 * width,
        "slit": abs(x) < 0.7 * width,
        "edge": x > 0,
        "ruling": np.sin(np.pi * x / (2.5 * width)) > 0,
        "board": np.sin(np.pi * x / (4 * width)) * np.sin(np.pi * y / (4 * width)) > 0,
        "letter": ((abs(x) < 0.06) & (abs(y) < 0.24)) | ((abs(y + 0.2) < 0.05) & (abs(x) < 0.22)),
        "cross": np.minimum(abs(x), abs(y)) > width,
        "bars": (abs(y) < 0.2) & (abs(x) < 5 * width) & (np.cos(np.pi * x / (2 * width)) > 0),
        "card": (abs(x) < 0.4) & (abs(y) < 0.4),
    }[name]
    return lit.reshape(side, _FINER, side, _FINER).mean(axis=(1, 3))
