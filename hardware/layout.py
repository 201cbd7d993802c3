"""Where a frame's pixels lie on the mirrors."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spcam.hardware.errors import DeviceError
from spcam.hardware.frames import Array, Shape, pack, unpack
from spcam.hardware.sections import Section, number

LIGHTCRAFTER_4500 = (1140, 912)
_DIAMONDS = (LIGHTCRAFTER_4500, (684, 608))  # and the DLP3000


@dataclass(frozen=True)
class Layout(Section):
    """`block` is mirrors a pixel, across; 0 is the most that fit. The picture is centred in the
    window, whose `height` and `width` of 0 reach to the edge. Mirrors around it stay dark."""

    block: int = number(0, 0, 4096)
    top: int = number(0, 0, 16384)
    left: int = number(0, 0, 16384)
    height: int = number(0, 0, 16384)
    width: int = number(0, 0, 16384)
    flip_x: bool = False
    flip_y: bool = False
    #: The detector is on the side to which mirrors that are off send the light.
    invert: bool = False
    #: Mirrors turned by 45 degrees, in rows half as far apart as the columns.
    diamond: bool = False

    @classmethod
    def on(cls, mirrors: Shape, values: Any) -> Self:
        """From the `[layout]` of a bench file. Diamond arrays are known by their size."""
        return cls(diamond=mirrors in _DIAMONDS).changed("layout", values)

    def owners(self, shape: Shape, mirrors: Shape) -> tuple[Array, Array]:
        """The pixel row of each mirror row, and the column of each column; -1 outside."""
        corner, steps = (self.top, self.left), (1 + self.diamond, 1)
        room = [self.height or mirrors[0] - self.top, self.width or mirrors[1] - self.left]
        if any(
            size < 1 or at + size > end for at, size, end in zip(corner, room, mirrors, strict=True)
        ):
            raise DeviceError(
                f"the layout's window is not within the {mirrors[0]} x {mirrors[1]} mirrors; "
                "change layout.top, left, height or width"
            )
        most = min(room[0] // (steps[0] * shape[0]), room[1] // shape[1])
        block = self.block or most
        if not 1 <= block <= most:
            raise DeviceError(
                f"{shape[0]} x {shape[1]} pixels in blocks of {max(block, 1)} do not fit on "
                f"{room[0]} x {room[1]} mirrors; lower the size or layout.block"
            )
        owners = []
        for axis, flip in enumerate((self.flip_y, self.flip_x)):
            pixels = np.repeat(np.arange(shape[axis]), block * steps[axis])
            first = corner[axis] + (room[axis] - len(pixels)) // 2
            owners.append(np.full(mirrors[axis], -1))
            owners[-1][first : first + len(pixels)] = pixels[::-1] if flip else pixels
        return owners[0], owners[1]

    def place(self, packed: Array, shape: Shape, mirrors: Shape) -> Array:
        """Packed frames of `shape` as packed frames of all `mirrors`."""
        rows, columns = self.owners(shape, mirrors)
        frames = np.pad(unpack(packed, shape[1]), [(0, 0), (0, 1), (0, 1)]) ^ self.invert
        return pack(frames.take(columns, axis=2)).take(rows, axis=1)
