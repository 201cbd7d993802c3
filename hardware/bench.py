"""What the camera needs of a bench: show frames, return readings."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spcam.hardware.frames import pack


class Bench(ABC):
    """Mirrors and a detector, real or simulated. Subclass it with `read` and `describe`.

    Attributes
    ----------
    shape : (int, int)
        Height and width of a frame.
    name : str
        For messages.
    batch : int or None
        How many frames to `read` at a time, if the bench has a preference.
    memory : int or None
        The most frames that stay in the DMD, if one `read` after another has the same.
    shows_parts : bool
        Whether those can be read a part at a time, once `keep` has been given them all.
    full_scale : float or None
        The reading at which the detector clips, if known.
    clipped : int
        How many readings it has clipped.
    has_second : bool
        Whether its two channels are known to be a first and a second detector, and not colours.
    advice : str
        What is worth knowing of its devices if the readings are not as they should be.
    facts : mapping
        What whoever opened the bench wants stored with a run, besides `describe`.
    """

    shape: tuple[int, int]
    name: str = "bench"
    batch: int | None = None
    memory: int | None = None
    shows_parts: bool = False
    full_scale: float | None = None
    clipped: int = 0
    has_second: bool = False
    advice: str = ""
    facts: Mapping[str, Any] = MappingProxyType({})

    @abstractmethod
    def read(self, packed: NDArray[np.uint8]) -> NDArray[np.float64]:
        """Show frames in order, and read the detector once for each.

        Parameters
        ----------
        packed : numpy.ndarray
            uint8 (count, height, ceil(width / 8)), as from `numpy.packbits`.

        Returns
        -------
        numpy.ndarray
            (count,) or (count, channels). A reading that failed or was clipped is NaN.
        """

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The settings, as JSON data, to be stored with a run."""

    def keep(self, packed: NDArray[np.uint8]) -> None:  # noqa: B027
        """Say that these frames will be read in their order, again and again, until `park`.

        Parameters
        ----------
        packed : numpy.ndarray
            As for `read`. They are at most `memory`.
        """

    def park(self) -> None:  # noqa: B027 (a simulated bench has nothing to do)
        """Leave the mirrors safe. The next `read` wakes them."""

    def close(self) -> None:
        """Park, and let go of the devices. It is safe to repeat."""
        self.park()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __call__(self, frames: NDArray[np.bool_]) -> NDArray[np.float64]:
        """`read` for bool frames (count, height, width)."""
        frames = np.asarray(frames)
        if frames.shape[1:] != self.shape or frames.dtype != np.bool_:
            raise ValueError(
                f"frames must be bool (count, {self.shape[0]}, {self.shape[1]}), "
                f"not {frames.dtype} {frames.shape}"
            )
        return self.read(pack(frames))
