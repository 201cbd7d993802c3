"""An instrument on USB, GPIB or LAN through PyVISA, with the reading and writing of a `Port`."""

import re
import time
from contextlib import AbstractContextManager, suppress
from typing import Any

from spcam.hardware.errors import calling, require

_TIMED_OUT = -1073807339  # VI_ERROR_TMO
_THORLABS = 0x1313


def is_resource(name: str) -> bool:
    """Whether it is the VISA address of a bus with whole messages."""
    return "::" in name and "://" not in name and not is_serial_resource(name)


def is_serial_resource(name: str) -> bool:
    return name.upper().startswith("ASRL")


def _calling(doing: str, name: str) -> AbstractContextManager[None]:
    remedy = "check the cable, detector.port and detector.library"
    if re.match(rf"USB\d*::(0x{_THORLABS:x}|{_THORLABS})::", name, re.IGNORECASE):
        remedy += (
            ". Thorlabs' software switches a meter to its TLPM driver, which VISA cannot reach; "
            "switch it back with their Driver Switcher"
        )
    return calling(f"{doing} {name}", remedy)


def _opened(name: str, library: str, manager: Any, **settings: Any) -> Any:
    with _calling("cannot open", name):
        manager = manager or require("pyvisa", "pyvisa pyvisa-py").ResourceManager(library)
        is_python = type(getattr(manager, "visalib", None)).__module__.startswith("pyvisa_py")
        if is_python and name.upper().startswith("USB"):
            require("usb.core", "pyusb")
        return manager.open_resource(name, **settings)


class VisaSerial:
    """An ASRL address, with as much of pyserial's interface as a `Port` uses."""

    def __init__(self, name: str, library: str, baud: int) -> None:
        self._resource = _opened(name, library, None, baud_rate=baud)
        self.write, self.close = self._resource.write_raw, self._resource.close

    @property
    def in_waiting(self) -> int:
        return int(self._resource.bytes_in_buffer)

    def read(self, count: int) -> bytes:
        if count := min(count, self.in_waiting):
            return bytes(self._resource.read_bytes(count))
        time.sleep(0.001)
        return b""


class VisaPort:
    """Such an instrument speaks only when it is read, and takes a read without a query for an
    error. `manager` stands in for PyVISA's `ResourceManager`."""

    def __init__(self, name: str, library: str, manager: Any = None) -> None:
        self.name, self.timeout_s, self._asked = name, 2.0, 0
        self._resource = _opened(name, library, manager, read_termination="\n")
        with suppress(Exception):  # not every kind can drop what an earlier program left
            self._resource.clear()

    def write(self, data: bytes) -> None:
        if data.strip():
            with _calling("cannot write to", self.name):
                self._resource.write_raw(data)
            self._asked += b"?" in data

    def read(self, wait: bool = True) -> bytes:
        if not (wait and self._asked):
            time.sleep(0.002 if wait else 0)
            return b""
        self._asked -= 1
        with _calling("cannot read", self.name):
            self._resource.timeout = 1e3 * self.timeout_s
            try:
                return bytes(self._resource.read_raw()) + b"\n"
            except Exception as error:
                if getattr(error, "error_code", None) != _TIMED_OUT:
                    raise
        with suppress(Exception):  # so that a late answer is never taken for the next
            self._resource.clear()
        return b""

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()
