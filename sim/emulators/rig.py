"""The light path and the trigger wires between an emulated DMD and an emulated detector."""

from collections.abc import Callable

import numpy as np

from spcam.hardware.frames import Array, Shape, pack
from spcam.hardware.layout import Layout
from spcam.sim.bench import SimulatedBench


class Rig:
    """The optics image the scene onto the mirrors just as `layout` assumes."""

    def __init__(self, light: SimulatedBench, layout: Layout, mirrors: Shape) -> None:
        self.light, self._invert = light, layout.invert
        #: One mirror row for each pixel row, and one column for each column.
        self.rows, self.columns = (
            np.array([np.flatnonzero(owners == pixel)[-1] for pixel in range(owners.max() + 1)])
            for owners in layout.owners(light.shape, mirrors)
        )
        #: Called with the readings, (frames, 2), and the period when the DMD's trigger pulses.
        self.on_triggers: Callable[[Array, int], None] = lambda readings, period_us: None
        self.before_sample: Callable[[], None] = lambda: None
        self.on_hold: Callable[[], None] = lambda: None
        self.hold(None)

    def _frames(self, mirrors: Array) -> Array:
        return pack(mirrors.astype(bool) ^ self._invert)

    def hold(self, mirrors: Array | None) -> None:
        """Mirrors are bool, taken at `rows` and `columns`. None stops the DMD, and is dark."""
        dark = np.full(self.light.shape, self._invert)
        self._held = self._frames(dark if mirrors is None else mirrors)[None]
        self._waiting: tuple[Array, int] | None = None
        self.on_hold()

    def play(self, mirrors: Array, period_us: int, stepped: bool) -> None:
        self.hold(None)
        self._waiting = self._frames(mirrors), period_us
        if not stepped:
            self.step()

    def step(self, wait_us: float = np.inf) -> None:
        """Pulse the DMD's trigger input, so long after the start of each frame, for as long as it
        answers. It ignores a pulse that comes before its frame has ended."""
        if self._waiting:
            (frames, period_us), self._waiting = self._waiting, None
            frames = frames[:1] if wait_us < period_us else frames
            self.on_triggers(self._volts(frames), period_us)

    def _volts(self, frames: Array) -> Array:
        """On two inputs. Without a second detector the other reads 0."""
        volts = self.light.read(frames).reshape(len(frames), -1)
        return np.pad(volts, [(0, 0), (0, 2 - volts.shape[1])])

    def sample_both(self) -> Array:
        self.before_sample()
        return self._volts(self._held)[0]

    def sample(self) -> float:
        return float(self.sample_both()[0])
