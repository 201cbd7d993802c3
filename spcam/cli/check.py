"""`spcam check`."""

import math

import click

import spcam
from spcam.cli.display import busy, say
from spcam.cli.flags import with_flags
from spcam.cli.options import device_options, has_second_option
from spcam.cli.own_bench import open_any


def _list_ports() -> None:
    from spcam.hardware.link.port import list_ports

    ports = list_ports()
    for name, description in ports:
        say("Port", f"{name}  {description}")
    if not ports:
        say("Port", "none found; check the cable and its driver")


def _share(value: float, after: str) -> str:
    return "not measured" if math.isnan(value) else f"{100 * value:.2g} % {after}"


def _say_lamp(lamp: "spcam.LampSpectrum") -> None:
    parts = [_share(lamp.white, "white"), _share(lamp.wander, "wander")]
    parts += [_share(height, f"hum every {1 / cycles:.3g} frames") for cycles, height in lamp.lines]
    if lamp.jumps:
        largest = _share(max(map(abs, lamp.jumps)), f"in {lamp.frames:,} frames")
        parts.append(f"{len(lamp.jumps)} jump{'s' * (len(lamp.jumps) > 1)} of up to {largest}")
    say("Lamp", ", ".join(parts))
    say(
        "To gain",
        f"--pairs {lamp.gain_of_pairs:+.1f} dB, "
        f"--second reference {lamp.gain_of_reference:+.1f} dB, "
        f"--second complement {lamp.gain_of_complement:+.1f} dB (forecast at 64 x 64)",
    )


def _say_figures(found: "spcam.Diagnosis") -> None:
    for name, value in (
        ("Dark level", found.dark),
        ("Bright", found.bright),
        ("Contrast", found.contrast),
    ):
        say(name, "not measured" if math.isnan(value) else f"{value:.4g}")
    say("Noise", f"{found.noise:.2g} ({_share(found.noise_share, 'of the swing')})")
    say("Edge loss", _share(max(found.edge_loss, 0), "for a chequerboard"))
    say("Linearity", _share(found.nonlinearity, "from a straight line"))
    say("Headroom", _share(found.headroom, "of the range"))
    say("Drift", _share(found.drift, "in 180 frames"))
    say("Frame delay", f"{found.delay} (leak: {_share(found.leak, 'of the frame before')})")
    if found.lamp:
        _say_lamp(found.lamp)
    if found.second_levels:
        dark, bright, noise = found.second_levels
        use = f"; give --second {found.second}" if found.second else ""
        say("Second", f"{dark:.4g} with all mirrors off, {bright:.4g} on, noise {noise:.2g}{use}")


@click.command()
@device_options
@has_second_option
def check(
    bench: str | None,
    port: str | None,
    baud: int | None,
    scene: str,
    size: tuple[int, int],
    second: bool,
) -> None:
    """List the serial ports, or measure a bench and say what is wrong with it.

    Exits with 1 if something is.
    """
    if not (bench or port):
        _list_ports()
        say("Next", "spcam check --bench FILE.toml, or spcam check --port PORT")
        return
    with open_any(size, bench, port, baud, scene) as device:
        say("Bench", device.name)
        with busy("Measuring"):
            found = spcam.check_bench(device, second=second)
        if latency_s := getattr(device, "latency_s", None):
            say("Latency", f"{1e3 * latency_s:.0f} ms (timing.latency_ms)")
    _say_figures(found)
    if found.noise_share <= 1:
        say("To export", f"spcam patterns --noise {found.noise_share:.2g}")
    for problem in found.problems:
        say("Problem", with_flags(problem))
    if found.problems:
        click.get_current_context().exit(1)
    say("Verdict", "nothing is wrong")
