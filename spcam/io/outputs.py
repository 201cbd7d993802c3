"""Which files a picture may be written to."""

from pathlib import Path
from typing import Any

from spcam.errors import InputError
from spcam.io.cubes import check_envi_name, is_envi
from spcam.io.films import check_film_name
from spcam.io.images import is_ours


def check_output(out: Path, *inputs: Any) -> None:
    """It replaces only a picture that spcam wrote, and none of its own `inputs`."""
    (check_envi_name if is_envi(out) else check_film_name)(out)
    sources = [Path(name) for name in inputs if name and Path(name).exists()]
    kept = out.name in ("frames.npy", "scene.npy")
    if out.exists() and (kept or any(map(out.samefile, sources)) or not is_ours(out)):
        raise InputError(f"the picture would replace {out}, which is data; give `out` another name")
