"""Power meters, ammeters and voltmeters that speak SCPI, on a serial line or through VISA."""

import math
import re
import time
from dataclasses import dataclass
from typing import Any

from spcam.hardware.devices import Detector, DetectorSection
from spcam.hardware.errors import DeviceError
from spcam.hardware.link.port import Port
from spcam.hardware.link.text import LineReader
from spcam.hardware.link.visa import VisaPort, VisaSerial, is_resource, is_serial_resource
from spcam.hardware.sections import choice, number

_NUMBER = re.compile(
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan))(?:[AVW](?:DC)?|lu?x)?",
    re.IGNORECASE,
)
_OVERLOAD, _INVALID = 9.9e37, 9.91e37
_ATTEMPTS, _READINGS = 3, 8


@dataclass(frozen=True)
class Model:
    """`ranging` and `speed` take one number, and are sent if the bench file gives it."""

    baud: int
    ending: str
    setup: tuple[str, ...] = ()
    ranging: str = ""
    speed: str = ""
    #: The longest that one unit of `speed` adds to a reading.
    step_s: float = 0.02


# A Keithley gets neither *RST nor CONF, which would discard the range and the speed that were set.
# It zeroes itself around each reading, which then takes up to three times its mains cycles.
# Its digital filters would mix earlier frames into a reading, and are switched off.
_ONCE = ("TRIG:SOUR IMM", "TRIG:COUN 1", "FORM:ELEM READ")
_IN_WATTS = ("CONF:POW", "SENS:POW:UNIT W")
MODELS = {
    "generic": Model(9600, "\n"),
    # With their filters on, these follow only 3 and 15 Hz.
    "pm101": Model(115_200, "\n", (*_IN_WATTS, "INP:FILT 0"), "SENS:POW:RANG", "SENS:AVER", 1e-3),
    "pm100": Model(
        115_200, "\n", (*_IN_WATTS, "INP:PDI:FILT:LPAS:STAT 0"), "SENS:POW:RANG", "SENS:AVER", 3e-3
    ),
    # Zero check is on after it is switched on, and hides the signal.
    "keithley6485": Model(
        9600,
        "\r",
        ("SYST:ZCH OFF", "SENS:AVER OFF", "SENS:MED OFF", "ARM:SOUR IMM", "ARM:COUN 1", *_ONCE),
        "SENS:CURR:RANG",
        "SENS:CURR:NPLC",
        0.06,
    ),
    "keithley2000": Model(
        4800,
        "\r",
        ("SENS:FUNC 'VOLT:DC'", "SENS:VOLT:AVER:STAT OFF", "INIT:CONT OFF", "SAMP:COUN 1", *_ONCE),
        ":SENS:VOLT:RANG",
        ":SENS:VOLT:NPLC",
        0.06,
    ),
}


@dataclass(frozen=True)
class MeterSection(DetectorSection):
    """A number that is 0 leaves the model's or the meter's own setting."""

    model: str = choice(*MODELS)
    baud: int = number(0, 0, 10**8)
    ending: str = choice("model", "lf", "cr", "crlf")
    #: In watts, amperes or volts. A fixed range keeps the gain from jumping within a run.
    range: float = number(0, 0)
    #: Samples for a Thorlabs meter; mains cycles for a Keithley.
    averaging: float = number(0, 0, 10**4)
    wavelength_nm: float = number(0, 0, 10**5)
    #: Further commands, parted by semicolons.
    setup: str = ""
    query: str = "READ?"
    #: A query that repeats the last reading, such as FETC?. Both replies must then agree.
    confirm: str = ""
    #: The wait for a reply, beyond the time that the averaging takes.
    timeout_s: float = number(2.0, 1e-3, 600)
    #: For a VISA address as the port: "@py" for PyVISA-py, or the path of a maker's library.
    library: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model == "generic" and (self.range or self.averaging):
            raise ValueError("model generic has no range or averaging; put commands in its setup")
        if self.wavelength_nm and not self.model.startswith("pm"):
            raise ValueError("wavelength_nm is only for the models pm100 and pm101")

    def open(self, wire: Any = None) -> Detector:
        baud = self.baud or MODELS[self.model].baud
        if is_serial_resource(self.port):
            wire = wire or VisaSerial(self.port, self.library, baud)
        elif is_resource(self.port):
            return Meter(VisaPort(self.port, self.library, wire), self)
        return Meter(Port(self.port, baud, wire), self)

    def reading_seconds(self, singly: bool) -> float:
        averaging = (self.averaging or 1) * min(MODELS[self.model].step_s, 0.02)
        return 10 * 24 / (self.baud or MODELS[self.model].baud) + averaging + 0.005

    def commands(self) -> list[str]:
        """What the bench file asks for, beyond the model's own set-up."""
        model = MODELS[self.model]
        settings = (
            ("SENS:CORR:WAV", self.wavelength_nm),
            (model.ranging, self.range),
            (model.speed, self.averaging),
        )
        own = [command.strip() for command in self.setup.split(";") if command.strip()]
        return [*(f"{name} {value:g}" for name, value in settings if value), *own]


class Meter(Detector):
    """Replies carry no frame number. So after any mishap it asks *IDN?, and drops all that comes
    before the answer: a late reading can never be taken for the next frame's."""

    def __init__(self, port: Port | VisaPort, section: MeterSection) -> None:
        self._port, self._section, self._lines = port, section, LineReader(port)
        endings = {"model": MODELS[section.model].ending, "lf": "\n", "cr": "\r", "crlf": "\r\n"}
        is_visa = isinstance(port, VisaPort) and section.ending == "model"
        self._ending = "\n" if is_visa else endings[section.ending]
        self.full_scale = section.range or None
        self._in_step, self._form = False, ""
        self._wait_for(section.averaging)
        try:
            self._send("")  # ends whatever half command an earlier program left
            self.name = self._identify()
            self._set_up()
        except BaseException:
            port.close()
            raise

    def _wait_for(self, averaging: float) -> None:
        self._timeout_s = (
            self._section.timeout_s + 1.2 * averaging * MODELS[self._section.model].step_s
        )
        if isinstance(self._port, VisaPort):
            self._port.timeout_s = self._timeout_s

    def _send(self, command: str) -> None:
        self._port.write((command + self._ending).encode("ascii", errors="replace"))

    def _set_up(self) -> None:
        commands = self._section.commands()
        checked = commands and self._section.model != "generic"
        for command in (*MODELS[self._section.model].setup, *["*CLS"] * bool(checked), *commands):
            self._send(command)
        if checked and re.match(r'[-+]?[1-9]\d*,\s*"', error := self._ask("SYST:ERR?")):
            raise DeviceError(
                f"the meter refused a setting ({error}); check detector.range, averaging and setup"
            )
        speed = MODELS[self._section.model].speed
        if (
            speed
            and not self._section.averaging
            and (own := _NUMBER.fullmatch(self._ask(f"{speed}?")))
        ):
            self._wait_for(min(1e4, abs(float(own[1]))))

    def _identify(self) -> str:
        for _ in range(_ATTEMPTS):
            self._lines.start_afresh()  # only an identity is believed, so half a line does no harm
            self._send("*IDN?")
            deadline = time.monotonic() + self._timeout_s
            while (line := self._lines.line(deadline)) is not None:
                if "," in line and line[0].isalpha() and not _NUMBER.fullmatch(line.split(",")[0]):
                    self._in_step = True
                    return line
        rate = f" at {self._port.baud} baud" if isinstance(self._port, Port) else ""
        raise DeviceError(
            f"no meter answers *IDN? on {self._port.name}{rate}; "
            "check the cable, detector.baud and detector.ending"
        )

    def _ask(self, query: str) -> str:
        """The reply, or nothing. The line is out of step until the caller has believed that."""
        if self._lines.drop().strip() or not self._in_step:
            self._identify()
        self._in_step = False
        self._send(query)
        deadline = time.monotonic() + self._timeout_s
        while (line := self._lines.line(deadline)) in (query, self.name):
            pass  # an echo, or the answer to an earlier *IDN?
        return line or ""

    def _is_sound(self, line: str, number: str) -> bool:
        """A named model writes all readings alike, so a byte more or less shows. A new form is
        believed when it comes twice in a row."""
        form, self._form = self._form, re.sub("[-+]", "+", re.sub(r"\d", "0", number.lstrip("-+")))
        if self._section.model != "generic" and form != self._form:
            return False
        self._in_step = not self._section.confirm or self._ask(self._section.confirm) == line
        return self._in_step

    def sample(self) -> float:
        for _ in range(_READINGS):
            line = self._ask(self._section.query)
            if match := _NUMBER.fullmatch(line.split(",")[0].strip()):
                self._in_step, value = True, float(match[1])
                if self._is_sound(line, match[1]):
                    self.clipped += abs(value) >= _OVERLOAD and value != _INVALID
                    return value if abs(value) < _OVERLOAD else math.nan
        got = f"{line[:40]!r}" if line else "nothing"
        raise DeviceError(
            f"the meter answers {self._section.query} with {got}; check detector.query and "
            "confirm, or raise detector.timeout_s"
        )

    def close(self) -> None:
        self._port.close()
