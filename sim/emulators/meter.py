"""SCPI meters, with the habits that trip drivers up."""

import math
import re
from collections import deque
from collections.abc import Callable

_IDENTITIES = {
    "generic": "Emulated,Meter,0,1.0",
    "pm100": "Thorlabs,PM100D,emulated,1.0",
    "pm101": "Thorlabs,PM101,emulated,1.0",
    "keithley6485": "KEITHLEY INSTRUMENTS INC.,MODEL 6485,emulated,1.0",
    "keithley2000": "KEITHLEY INSTRUMENTS INC.,MODEL 2000,emulated,1.0",
}
_FILTERS = {"keithley6485": "SENS:AVER", "keithley2000": "SENS:VOLT:AVER:STAT"}


class MeterEmulator:
    """On a serial line a Keithley takes commands that end in CR. The 6485 reads zero until its zero
    check is off, and adds a unit, a time and a status until told not to. A Thorlabs meter has been
    left in dBm, and a Keithley's moving average on. *RST, and a
    Keithley's CONF, forget the `settings`."""

    def __init__(self, model: str, sample: Callable[[], float], is_serial: bool = True) -> None:
        self._model, self._sample = model, sample
        self._ending = b"\r" if model.startswith("keithley") and is_serial else b"\n"
        self._rest, self._last = b"", ""
        self.settings: dict[str, str] = {}
        self._errors: list[str] = []
        self._recent: deque[float] = deque(maxlen=10)

    def reset(self) -> None:
        """A meter has its own power, and outlives a fault of the line."""
        self._rest = b""

    def receive(self, data: bytes) -> bytes:
        *lines, self._rest = (self._rest + data).split(self._ending)
        commands = (line.decode(errors="replace").strip().upper().lstrip(":") for line in lines)
        return b"".join(
            reply.encode() + self._ending for reply in map(self._answer, commands) if reply
        )

    def _answer(self, command: str) -> str | None:
        name, _, value = command.partition(" ")
        if command == "*IDN?":
            return _IDENTITIES[self._model]
        if command in ("READ?", "MEAS:POW?"):
            self._last = self._reading()
            return self._last
        if command == "FETC?":
            return self._last
        if command == "SYST:ERR?":
            return self._errors.pop(0) if self._errors else '0,"No error"'
        if re.search(r"(AVER|NPLC)\?$", command):
            return self.settings.get(command[:-1], "0")
        if command == "*RST" or command.startswith("CONF:VOLT"):
            self.settings.clear()
        elif command == "*CLS":
            self._errors.clear()
        elif name.endswith("NPLC") and value.isdigit() and int(value) > 60:
            self._errors.append('-222,"Parameter data out of range"')
        elif command:
            self.settings[name] = value
        return None

    def _reading(self) -> str:
        value, is_thorlabs = self._sample(), self._model.startswith("pm")
        if self._model in _FILTERS and self.settings.get(_FILTERS[self._model]) != "OFF":
            self._recent.append(value)
            value = sum(self._recent) / len(self._recent)
        if self._model == "keithley6485" and self.settings.get("SYST:ZCH") != "OFF":
            value = 0.0
        if is_thorlabs and self.settings.get("SENS:POW:UNIT") != "W" and value > 0:
            value = 10 * math.log10(1e3 * value)
        overload = "INFINITY" if self._model == "pm101" else "+9.9E37"
        text = overload if math.isnan(value) else f"{value:+.9E}"
        wordy = self._model == "keithley6485" and self.settings.get("FORM:ELEM") != "READ"
        return f"{text}A,+2.236299E+02,+1.380000E+02" if wordy else text
