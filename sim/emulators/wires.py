"""The emulator that belongs to each driver."""

from typing import Any

from spcam.hardware.detectors.arduino import ArduinoSection
from spcam.hardware.detectors.lines import LinesSection
from spcam.hardware.detectors.meter import MeterSection
from spcam.hardware.detectors.nidaq import NidaqSection
from spcam.hardware.detectors.ocean import OceanSection
from spcam.hardware.dmds.alp import AlpSection
from spcam.hardware.dmds.dlpc900 import Dlpc900Section
from spcam.hardware.dmds.projector import ProjectorSection
from spcam.hardware.link.visa import is_resource
from spcam.hardware.paired import PairedBench, Setup
from spcam.sim.bench import SimulatedBench
from spcam.sim.emulators.alp import AlpLibrary, package_over
from spcam.sim.emulators.arduino import BUFFER_BYTES, ArduinoEmulator
from spcam.sim.emulators.dlpc900 import Dlpc900Emulator
from spcam.sim.emulators.faults import Faults, Line, LoopPort
from spcam.sim.emulators.libraries import DaqCard, Spectrometer, VisaResource
from spcam.sim.emulators.meter import MeterEmulator
from spcam.sim.emulators.printer import PrinterEmulator
from spcam.sim.emulators.projector import ScreenEmulator
from spcam.sim.emulators.rig import Rig

_SCREEN_LAG = 2  # refreshes


class Wires:
    """Emulators for the devices of a setup, joined by the simulator's light."""

    def __init__(self, setup: Setup, light: SimulatedBench, faults: Faults | None = None) -> None:
        self._setup, faults = setup, faults or Faults()
        self.rig = rig = Rig(light, setup.layout, setup.dmd.mirrors)
        self.dmd: Any
        match setup.dmd:
            case Dlpc900Section(model=model):
                self.dmd = Dlpc900Emulator(rig, model)
            case AlpSection(mirrors=mirrors):
                self.dmd = AlpLibrary(rig, mirrors)
            case ProjectorSection(refresh_hz=refresh_hz):
                self.dmd = ScreenEmulator(rig, _SCREEN_LAG / refresh_hz)
        #: What the detector's driver takes for its port, or for its library.
        self.port: Any
        match setup.detector:
            case ArduinoSection(reference_v=reference_v):
                self.port = LoopPort(
                    Line(ArduinoEmulator(rig, reference_v, faults), faults, BUFFER_BYTES)
                )
            case LinesSection(query=query, second_column=second):
                board = PrinterEmulator(rig, bool(query), second >= 0, faults.backlog)
                self.port = LoopPort(Line(board, faults))
            case MeterSection(model=model, port=port) if is_resource(port):
                self.port = VisaResource(Line(MeterEmulator(model, rig.sample, False), faults))
            case MeterSection(model=model):
                self.port = LoopPort(Line(MeterEmulator(model, rig.sample), faults))
            case OceanSection():
                self.port = Spectrometer(rig, faults.backlog)
            case NidaqSection():
                self.port = DaqCard(rig, faults)

    def unplug_detector(self) -> None:
        getattr(self.port, "line", self.port).gone = True

    def open(self) -> PairedBench:
        """The real drivers, on these emulators."""
        dmd = package_over(self.dmd) if isinstance(self.dmd, AlpLibrary) else self.dmd
        return self._setup.open(self.rig.light.shape, dmd, self.port)
