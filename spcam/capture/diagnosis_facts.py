"""What a check measured, for a person."""

import math

from spcam.capture.diagnosis import CHECK_FRAMES, Diagnosis
from spcam.capture.lamp_check import LampSpectrum
from spcam.io.html import Facts
from spcam.io.wording import share


def _of_lamp(lamp: LampSpectrum) -> Facts:
    parts = [share(lamp.white, "white"), share(lamp.wander, "wander")]
    parts += [share(height, f"hum every {1 / cycles:.3g} frames") for cycles, height in lamp.lines]
    if lamp.jumps:
        largest = share(max(map(abs, lamp.jumps)), f"in {lamp.frames:,} frames")
        parts.append(f"{len(lamp.jumps)} jump{'s' * (len(lamp.jumps) > 1)} of up to {largest}")
    gains = (
        f"`pairs` {lamp.gain_of_pairs:+.1f} dB, "
        f'`second="reference"` {lamp.gain_of_reference:+.1f} dB, '
        f'`second="complement"` {lamp.gain_of_complement:+.1f} dB (forecast at 64 x 64)'
    )
    return [("Lamp", ", ".join(parts)), ("To gain", gains)]


def diagnosis_facts(found: Diagnosis) -> Facts:
    levels = {"Dark level": found.dark, "Bright": found.bright, "Contrast": found.contrast}
    facts = [
        *((name, "not measured" if math.isnan(x) else f"{x:.4g}") for name, x in levels.items()),
        ("Noise", f"{found.noise:.2g} ({share(found.noise_share, 'of the swing')})"),
        ("Edge loss", share(max(found.edge_loss, 0), "for a chequerboard")),
        ("Linearity", share(found.nonlinearity, "from a straight line")),
        ("Headroom", share(found.headroom, "of the range")),
        ("Drift", share(found.drift, f"in {CHECK_FRAMES} frames")),
        ("Frame delay", f"{found.delay} (leak: {share(found.leak, 'of the frame before')})"),
        *(_of_lamp(found.lamp) if found.lamp else ()),
    ]
    if found.second_levels:
        dark, bright, noise = found.second_levels
        use = f'; give `second="{found.second}"`' if found.second else ""
        words = f"{dark:.4g} with all mirrors off, {bright:.4g} on, noise {noise:.2g}{use}"
        facts.append(("Second", words))
    return facts
