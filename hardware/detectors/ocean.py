"""Ocean's spectrometers through seabreeze. Each reading is a spectrum, and the picture a cube."""

import re
import warnings
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcam.hardware.devices import Detector, DetectorSection
from spcam.hardware.errors import DeviceError, calling, require
from spcam.hardware.frames import Array
from spcam.hardware.sections import choice, number

_SATURATED = 0.98  # of the largest count
_BACKENDS = "cseabreeze", "pyseabreeze"
_REMEDY = "check its cable and detector.port, and that seabreeze_os_setup has been run"
_FREE_RUNNING = 0  # a trigger mode


def _calling(doing: str) -> AbstractContextManager[None]:
    return calling(f"the spectrometer failed to {doing}", _REMEDY)


def _library(backend: str, serial: str) -> Any:
    """seabreeze's `Spectrometer`, on the first back end that sees the device."""
    seabreeze, failures = require("seabreeze", "seabreeze"), []
    for name in _BACKENDS if backend == "auto" else (backend,):
        try:
            with _calling("be listed"), warnings.catch_warnings(action="ignore"):
                if name == "pyseabreeze":
                    require("usb", "pyusb")
                seabreeze.use(name)
                devices = seabreeze.backends.get_backend().SeaBreezeAPI().list_devices()
                if any(serial in ("", each.serial_number) for each in devices):
                    return require("seabreeze.spectrometers", "seabreeze").Spectrometer
            failures.append(f"{name} sees {', '.join(x.serial_number for x in devices) or 'none'}")
        except DeviceError as error:
            failures.append(f"{name}: {str(error).removesuffix(f'; {_REMEDY}')}")
    raise DeviceError(f"no such spectrometer is found ({'; '.join(failures)}); {_REMEDY}")


@dataclass(frozen=True)
class OceanSection(DetectorSection):
    """The `port` is a serial number; by default the first spectrometer is taken."""

    integration_ms: float = number(10, 1e-3, 10**6)
    #: The wavelengths to keep, and the number of equal groups of pixels there; 0 for each pixel.
    from_nm: float = number(0, 0)
    to_nm: float = number(10**5, 0)
    bands: int = number(64, 0, 10**4)
    #: Spectra averaged in one reading.
    samples: int = number(1, 1, 10**4)
    #: Spectra to pass over first. It runs freely, so they may have begun before the frame.
    skip: int = number(2, 0, 100)
    #: Subtract the covered pixels, and apply the stored correction of its curve.
    correct: bool = False
    #: The SR, HR2, HR4, HR6, ST and HDX open only with pyseabreeze. "auto" tries both.
    backend: str = choice("auto", *_BACKENDS)

    def open(self, wire: Any = None) -> Detector:
        with _calling("open"):
            kind = wire or _library(self.backend, self.port)
            device = kind.from_serial_number(self.port or None)
            try:
                return Ocean(device, self)
            except BaseException:
                device.close()
                raise

    def reading_seconds(self, singly: bool) -> float:
        return (self.samples + self.skip) * (self.integration_ms / 1e3 + 0.002)


class Ocean(Detector):
    def __init__(self, device: Any, section: OceanSection) -> None:
        self._device, self._section, self.name = device, section, f"Ocean {device.model}"
        least, most = device.integration_time_micros_limits
        if not least <= 1e3 * section.integration_ms <= most:
            raise DeviceError(
                f"{self.name} needs detector.integration_ms of {least / 1e3:g} to {most / 1e3:g}"
            )
        device.integration_time_micros(round(1e3 * section.integration_ms))
        wavelengths = np.asarray(device.wavelengths())
        self._pixels = np.flatnonzero(
            (wavelengths >= section.from_nm) & (wavelengths <= section.to_nm)
        )
        if not len(self._pixels):
            raise DeviceError(
                f"{self.name} sees {wavelengths.min():.0f} to {wavelengths.max():.0f} nm; change "
                "detector.from_nm and to_nm"
            )
        count = min(section.bands or len(self._pixels), len(self._pixels))
        self._bands = np.arange(len(self._pixels)) * count // len(self._pixels)
        self.facts = {"wavelengths_nm": self._binned(wavelengths).round(3).tolist()}
        self._limit = _SATURATED * device.max_intensity
        self._correction = self._stored_correction() if section.correct else None
        self._buffer = getattr(device.f, "data_buffer", None)
        if self._buffer is not None:
            device.trigger_mode(_FREE_RUNNING)
        elif re.fullmatch(r"QE.?PRO", device.model, re.IGNORECASE):
            raise DeviceError(
                "a QE Pro gives old spectra from a buffer that pyseabreeze cannot clear; set "
                'detector.backend = "cseabreeze"'
            )

    def _stored_correction(self) -> tuple[list[int], list[float]]:
        """The covered pixels, and the powers of the response over a straight one."""
        features = self._device.f
        covered = list(features.spectrometer.get_electric_dark_pixel_indices())
        if not covered or features.nonlinearity_coefficients is None:
            raise DeviceError(
                f"{self.name} has no covered pixels or no stored curve; leave detector.correct out"
            )
        return covered, list(features.nonlinearity_coefficients.get_nonlinearity_coefficients())

    def _corrected(self, counts: Array) -> Array:
        if self._correction is None:
            return counts
        covered, powers = self._correction
        light = counts - counts[:, covered].mean(axis=1, keepdims=True)
        return light / np.polynomial.polynomial.polyval(light, powers)

    def _binned(self, spectrum: Array) -> Array:
        return np.bincount(self._bands, spectrum[self._pixels]) / np.bincount(self._bands)

    def sample(self) -> Array:
        """A band with a saturated pixel is NaN. Only the raw counts show that."""
        section = self._section
        with _calling("give a spectrum"):
            if self._buffer is not None:
                self._buffer.clear()
            every = [self._device.intensities() for _ in range(section.skip + section.samples)]
        counts = np.array(every[section.skip :], float)
        spectra = np.where(counts < self._limit, self._corrected(counts), np.nan)
        bands = self._binned(spectra.mean(axis=0))
        self.clipped += bool(np.isnan(bands).any())
        return bands

    def close(self) -> None:
        with suppress(Exception):
            self._device.close()
