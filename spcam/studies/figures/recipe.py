"""What a figure is made of, and what several figures share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spcam.capture.simulation import BenchSource
from spcam.io.spreadsheets import Row
from spcam.plans.plan import Plan
from spcam.recon import sparse
from spcam.recon.arrays import Array
from spcam.recon.sparse import nonzeros
from spcam.recon.sparse.nonzeros import SparseVector
from spcam.recon.transforms import haar
from spcam.studies.cells import photograph
from spcam.studies.plotting import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: No constant of the decoders was fitted on these.
PHOTOGRAPHS = ("camera", "astronaut", "coins", "coffee", "hubble_deep_field")
DECODERS = tuple(sparse.DESIGNS)
#: The width of a journal's page, in inches.
WIDE = 7.2


@dataclass(frozen=True)
class Recipe:
    #: The arguments of each cell, for the quick figure or the full one.
    cells: Callable[[bool], Iterable[Row]]
    #: A cell's rows. Its arguments become columns too. An array is for `draw`, and is no column.
    measure: Callable[..., Iterable[Row]]
    draw: Callable[["Figure", list[Row]], None]
    inches: tuple[float, float]


def decoder_style(name: str) -> dict[str, Any]:
    """A design looks the same in every figure."""
    return style(DECODERS.index(name)) | {"label": name}


def scattered(random: np.random.Generator, n: int, sizes: Array) -> SparseVector:
    """A vector with these magnitudes at random places, with random signs."""
    return random.choice(n, len(sizes), replace=False), sizes * random.choice([-1, 1], len(sizes))


def difference(signal: SparseVector, answer: SparseVector) -> Array:
    return nonzeros.total(signal, (answer[0], -answer[1]))[1]


def is_exact(signal: SparseVector, answer: SparseVector) -> bool:
    return bool(np.abs(difference(signal, answer)).max() < 1e-8 * np.abs(signal[1]).max())


def through_haar(scene: Array, keep: Callable[[SparseVector], SparseVector]) -> Array:
    """The picture of what `keep` returns of the Haar coefficients. The side is a power of two."""
    levels = haar.depth(scene.shape)
    coefficients = haar.nest(haar.analyse(scene, levels)).ravel()
    kept = np.bincount(*keep((np.arange(scene.size), coefficients)), scene.size).astype(float)
    return haar.synthesise(haar.unnest(kept.reshape(scene.shape), levels), scene.shape)


def best_terms(scene: Array, count: int) -> Array:
    return through_haar(scene, lambda vector: nonzeros.largest(*vector, count))


def scored_picture(
    scene: Array, plan: Plan, settings: BenchSource = "ideal", method: str | None = None
) -> tuple[Array, Row]:
    """A simulated picture, and the columns that figures keep of it."""
    image, numbers = photograph(scene, plan, settings, method=method)
    return image, {name: numbers[name] for name in ("frames", "psnr_db", "ssim")}
