"""`spcam check`."""

import click

import spcam
from spcam.capture.own_bench import open_any
from spcam.cli.display import busy, say, say_all
from spcam.cli.flags import with_flags
from spcam.cli.options import device_options, has_second_option


def _list_ports() -> None:
    from spcam.hardware.link.port import list_ports

    ports = list_ports()
    for name, description in ports:
        say("Port", f"{name}  {description}")
    if not ports:
        say("Port", "none found; check the cable and its driver")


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
    from spcam.capture.diagnosis_facts import diagnosis_facts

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
    say_all(diagnosis_facts(found))
    if found.noise_share <= 1:
        say("To export", f"spcam patterns --noise {found.noise_share:.2g}")
    for problem in found.problems:
        say("Problem", with_flags(problem))
    if found.problems:
        click.get_current_context().exit(1)
    say("Verdict", "nothing is wrong")
