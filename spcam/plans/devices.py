"""The mirrors for which frames are exported: from a size, or from a bench file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from spcam.errors import InputError
from spcam.hardware.errors import DeviceError
from spcam.hardware.layout import Layout
from spcam.hardware.paired import DMDS, driver_section
from spcam.io.text import read_toml
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import size_from_text, whole


@dataclass(frozen=True)
class Device:
    mirrors: Shape
    layout: Layout

    @classmethod
    def of(cls, bench: Any, dmd: Any, shape: Shape) -> Self:
        """`dmd` is width x height, as its maker gives it. It replaces the size of the file's."""
        is_file = bench is not None and not isinstance(bench, Mapping)
        sections = read_toml(Path(bench), "bench") if is_file else dict(bench or {})
        try:
            if dmd is None:
                mirrors = driver_section("dmd", sections, DMDS).mirrors
            else:
                width, height = size_from_text(dmd) if isinstance(dmd, str) else dmd
                mirrors = tuple(
                    whole("a side of `dmd`", side, 8, 16384) for side in (height, width)
                )
            layout = Layout.on(mirrors, sections.get("layout", {}))
            layout.owners(shape, mirrors)
        except InputError:
            raise
        except (ValueError, TypeError, DeviceError) as error:
            raise InputError(f"{bench if is_file else 'the device'}: {error}") from error
        return cls(mirrors, layout)

    def placed(self, packed: Array, shape: Shape) -> Array:
        return self.layout.place(packed, shape, self.mirrors)
