"""Scenes and simulated benches, by name or from files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spcam.errors import InputError
from spcam.io.films import MAX_VALUES, read_clip
from spcam.io.images import read_image
from spcam.io.text import read_toml
from spcam.io.writing import Place
from spcam.plans.sizes import checked_shape
from spcam.recon.arrays import Array, Shape
from spcam.recon.checks import one_of, whole
from spcam.sim import films, scenes
from spcam.sim.bench import SimulatedBench
from spcam.sim.colour import ColourBench
from spcam.sim.settings import PRESETS, Settings

SCENES = (*scenes.PHOTOGRAPHS, *scenes.MADE)

BenchSource = Place | Mapping[str, Any]


def is_name(source: Place, names: Any, folder: Place = "") -> bool:
    """Whether this is one of `names`, or a slip for one, and not the path of a file."""
    path = Path(folder, source)
    plain = str(source) == path.stem and not path.is_file()
    return isinstance(source, str) and (source in names or plain)


def load_scene(
    source: Place = "camera", shape: Shape | int = 256, seed: int = 0, *, colour: bool = False
) -> Array:
    """A scene for the simulator.

    Parameters
    ----------
    source : str or path, default "camera"
        One of `SCENES`, or a picture file, of which the middle is taken.
    shape : int or (int, int), default 256
        Height and width in pixels.
    seed : int, default 0
        Places the points of "stars".
    colour : bool, default False
        Give RGB, not grey.

    Returns
    -------
    numpy.ndarray
        (height, width) or (height, width, 3), from 0 to 1.

    Examples
    --------
    >>> load_scene("chart", (48, 64)).shape
    (48, 64)
    """
    shape = checked_shape(shape)
    if not is_name(source, SCENES):
        return scenes.fit_to(read_image(Path(source)), shape, colour)
    name = one_of("scene", source, SCENES)
    if name in scenes.MADE:
        return scenes.fit_to(scenes.MADE[name](shape, whole("the seed", seed, 0)), shape, colour)
    return scenes.photograph(name, shape, colour)


def load_film(
    source: Place = "camera",
    shape: Shape | int = 64,
    pictures: int = 24,
    *,
    motion: str | None = None,
    steps: int = 4,
    seed: int = 0,
    colour: bool = False,
) -> Array:
    """A moving scene for the simulator, from the start of a film to its end.

    Parameters
    ----------
    source : str or path, default "camera"
        A still scene as for `load_scene`; or a .npy or TIFF stack, a GIF or a video file, which is
        played at one of its pictures for each of the film's, or slower if it is too short.
    shape : int or (int, int), default 64
        Height and width in pixels.
    pictures : int, default 24
        Of the film.
    motion : {"ball", "pan", "turn"}, optional
        How a still scene moves; by default a ball goes round before it.
    steps : int, default 4
        How often the scene is drawn in each picture. It is even, so that ``film[steps // 2 ::
        steps]`` is the scene at the middle of each.
    seed : int, default 0
        As for `load_scene`.
    colour : bool, default False
        Give RGB, not grey.

    Returns
    -------
    numpy.ndarray
        (pictures x steps + 1, height, width), with RGB last if in `colour`; from 0 to 1.

    Examples
    --------
    >>> load_film("coins", 32, 5, motion="pan").shape
    (21, 32, 32)
    """
    shape, count = checked_shape(shape), whole("`pictures`", pictures, 1)
    if whole("`steps`", steps, 2) % 2 or count * steps * shape[0] * shape[1] > MAX_VALUES:
        raise InputError(
            f"`steps` must be even, and a moving scene has up to {MAX_VALUES:,} values"
        )
    times = np.arange(count * steps + 1) / steps
    clip = None if is_name(source, SCENES) else read_clip(Path(source))
    if clip is None:
        still = load_scene(source, films.finer(shape), seed, colour=colour)
        return films.moving(still, one_of("motion", motion or "ball", films.MOTIONS), times)
    if motion:
        raise InputError(f"{source} moves by itself; leave `motion` out")
    clip = np.array([scenes.fit_to(picture, shape, colour) for picture in clip[: count + 1]])
    early, shares = np.divmod(times * min((len(clip) - 1) / count, 1), 1)
    early, late = (clip[np.minimum(early.astype(int) + k, len(clip) - 1)] for k in (0, 1))
    return early + (shares * (late - early).T).T


def scene_warnings(scene: Array) -> list[str]:
    """A 12-bit camera's values in a 16-bit file look almost black."""
    if scene.max() > 0.26:
        return []
    return [f"the scene's peak is only {scene.max():.2g}, and scores take it as 1; they flatter it"]


def read_sections(source: BenchSource) -> tuple[dict[str, Any], str]:
    """The entries of a preset, a TOML file or a mapping like it, and what to call it."""
    if isinstance(source, Mapping):
        return dict(source), "bench settings"
    if is_name(source, PRESETS):
        return {"preset": one_of("bench", source, PRESETS)}, str(source)
    if re.search(r"\.py(:\w*)?$", str(source)):
        raise InputError(
            f"{source} is code, which only the command line may name; pass the function itself"
        )
    return read_toml(Path(source), "bench"), str(source)


def bench_settings(source: BenchSource) -> tuple[Settings, int | None]:
    """The simulator's settings, and their seed if they have one."""
    sections, where = read_sections(source)
    if "dmd" in sections:
        raise InputError(f"{where} names real devices; use it with spcam capture")
    try:
        preset = PRESETS[one_of("preset", sections.pop("preset", "ideal"), PRESETS)]
        seed = whole("the seed", sections.pop("seed"), 0) if "seed" in sections else None
        return preset.changed(sections), seed
    except ValueError as error:
        raise InputError(f"{where}: {error}") from error


def with_second(source: BenchSource, kind: str | None) -> BenchSource:
    """The same bench with a second detector of this kind, unless it has one of its own."""
    if kind is None or bench_settings(source)[0].second.kind != "none":
        return source
    sections = read_sections(source)[0]
    return sections | {"second": {**sections.get("second", {}), "kind": kind}}


def simulated_bench(
    scene: ArrayLike, settings: BenchSource = "ideal", seed: int = 0, *, frames: int | None = None
) -> SimulatedBench | ColourBench:
    """A bench that looks at a scene, for `acquire`.

    Parameters
    ----------
    scene : array_like
        Light, 0 or more: (height, width), or (height, width, channels).
    settings : str, path or mapping, default "ideal"
        A preset ("ideal", "lab", "hobby", "typical", "unsteady" or "counting"), a TOML file, or a
        mapping laid out like that file.
    seed : int, default 0
        Of the noise. A seed in the settings wins.
    frames : int, optional
        The scene is a stack of pictures, as from `load_film`, which passes evenly during so many
        frames. Then its last picture stays.

    Returns
    -------
    Bench
        Divide a picture by its `scale` to compare it with the scene.

    Examples
    --------
    >>> bench = simulated_bench(np.ones((8, 8)), {"detector": {"offset_v": 0.5}})
    >>> bench(np.ones((1, 8, 8), bool))
    array([64.5])
    """
    light = np.asarray(scene)
    dimensions = light.ndim - (frames is not None)
    if dimensions not in (2, 3) or light.dtype.kind not in "buif" or not light.size:
        raise InputError(
            f"a scene is numbers, (height, width[, channels]), not {light.dtype} {light.shape}"
        )
    if not np.isfinite(light).all() or light.min() < -1e-9 * light.max():
        raise InputError("the scene has negative or missing values; light is 0 or more")
    chosen, own_seed = bench_settings(settings)
    seed = whole("the seed", seed, 0) if own_seed is None else own_seed
    if dimensions == 3 and chosen.second.kind != "none":
        raise InputError("a colour bench can have no second detector; use a grey scene")
    kind, light = (
        SimulatedBench if dimensions == 2 else ColourBench,
        np.maximum(light, 0, dtype=float),
    )
    if frames is None:
        return kind(light, chosen, seed)
    bench = kind(light[np.argmax(light.reshape(len(light), -1).sum(axis=1))], chosen, seed)
    bench.play(light, whole("`frames`", frames, 1))
    return bench
