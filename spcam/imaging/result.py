"""A picture, and what is known about it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from spcam.imaging.observation import Axes
from spcam.imaging.picture_problems import PictureProblem, origin_of
from spcam.io import html
from spcam.io.cubes import is_envi, write_envi
from spcam.io.films import contact_sheet, write_film
from spcam.io.images import viewable, white_level, write_image
from spcam.io.writing import Place
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.calibration.model import BenchModel
from spcam.recon.findings import Finding
from spcam.recordings.recording import Recording, details_of
from spcam.runs.run import Run, run_facts


@dataclass(frozen=True, eq=False)
class Result:
    """What `reconstruct` returns.

    Attributes
    ----------
    image : numpy.ndarray
        In reading units per pixel: (height, width), (height, width, channels), or for a film
        (pictures, height, width) and any channels. A field from `phases` is complex.
    run : Run or Recording
        What it was made from.
    noise : float
        The standard deviation of one reading of a run, or of one value of a recording.
    warnings : tuple of str
        What to know before trusting the picture: the messages of the findings that are warnings.
    residual : float or None
        For a sparse design, the share of the sketch that the picture leaves unexplained.
    notes : tuple of str
        What was inferred or mended: the messages of the other findings.
    findings : tuple of Finding
        Both kinds, for a program.
    edge_loss : float
        The share of its light that a chequerboard loses on this bench, as fitted; 0 if none.
    error : float or None
        An estimate of the rms error of a pixel, in the picture's units; see the manual for how
        good that is. None for a sparse design, and for a film.
    """

    image: Array = field(repr=False)
    run: Run | Recording
    noise: float
    warnings: tuple[str, ...] = ()
    residual: float | None = None
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    edge_loss: float = 0.0
    _error: Callable[[], float] | None = field(default=None, repr=False)
    _fitted: Measurements | None = field(default=None, repr=False)
    _model: BenchModel | None = field(default=None, repr=False)
    _axes: Axes | None = field(default=None, repr=False)

    @cached_property
    def error(self) -> float | None:
        """An estimate of the rms error of a pixel, in the picture's units."""
        return self._error() if self._error else None

    @property
    def wavelengths_nm(self) -> tuple[float, ...] | None:
        """Of a cube's bands, if the spectrometer or the file's header gave them."""
        source = self.run
        own = (
            source.bench.get("wavelengths_nm")
            if isinstance(source, Run)
            else details_of(source).wavelengths_nm
        )
        is_list = isinstance(own, list | tuple) and all(isinstance(x, int | float) for x in own)
        fits = is_list and len(own or ()) == axes_of(self).channels
        return tuple(own or ()) if fits else None

    def _repr_html_(self) -> str:
        run, pictures = self.run, axes_of(self).pictures
        image = contact_sheet(self.image) if pictures else self.image
        if isinstance(run, Run):
            facts = run_facts(run)
        else:
            size = " x ".join(str(size) for size in (pictures, *run.shape) if size)
            facts = [("Recording", f"{size} pixels, pairing {run.pairing}")]
        facts += [*result_facts(self), *(("Note", words) for words in self.notes)]
        return html.card(facts, self.warnings, html.picture(viewable(image), 384, "the picture"))

    def save(self, path: Place) -> None:
        """Write the picture.

        Parameters
        ----------
        path : path
            A .npy or .tif file keeps the values. A .png or .gif file is scaled for viewing,
            and so is a film's .mp4, which needs the extra "video".
            Of a complex field, all but .npy have the amplitude and the phase.
            A .hdr file is the header of an ENVI cube, whose values go into an .img beside it.
        """
        if is_envi(Path(path)) and not axes_of(self).pictures:
            return write_envi(Path(path), self.image, self.wavelengths_nm)
        return (write_film if axes_of(self).pictures else write_image)(Path(path), self.image)


def fitted_of(result: Result) -> Measurements | None:
    """The measurements of one picture, summed over its channels, in reading units."""
    return result._fitted


def model_of(result: Result) -> BenchModel | None:
    """The bench model of the same, in a unit of its own."""
    return result._model


def noise_share(result: Result) -> float | None:
    """The noise of one reading over all-on, as `Plan` takes it."""
    fitted = result._fitted
    return fitted.noise / abs(fitted.total) if fitted and fitted.total else None


def result_facts(result: Result) -> html.Facts:
    """What to tell a person about the bench and the picture."""
    share = noise_share(result)
    of_all = "" if share is None else f" ({share:.2g} of all-on)"
    facts = [("Noise", f"{result.noise:.2g}{of_all}" if share is None or share > 1e-12 else "none")]
    if result.edge_loss > 0.005:
        facts.append(("Edge loss", f"{100 * result.edge_loss:.0f} % for a chequerboard"))
    if result.error is not None and result.error > 1e-9 * (
        white := white_level(np.abs(result.image))
    ):
        facts.append(
            ("Error", f"about {100 * result.error / white:.2g} % of white (rms, estimated)")
        )
    if result.residual is not None:
        facts.append(("Residual", f"{result.residual:.2g} of the sketch"))
    return facts


def axes_of(result: Result) -> Axes:
    return result._axes or origin_of(result.run).axes


def is_cube(result: Result) -> bool:
    """Whether it is one picture with a spectrum in each pixel, and not just three colours."""
    axes = axes_of(result)
    if axes.pictures or axes.is_complex or not axes.channels:
        return False
    return axes.channels > 3 or (axes.channels > 1 and result.wavelengths_nm is not None)


def result_of(
    image: Array,
    source: Run | Recording,
    axes: Axes,
    noise: float,
    findings: tuple[Finding, ...],
    problem: PictureProblem,
    **more: Any,
) -> Result:
    """The `problem` is that of the picture by which the bench is described."""
    warnings = tuple(each.message for each in findings if each.is_warning)
    notes = tuple(each.message for each in findings if not each.is_warning)
    more |= {"notes": notes, "findings": findings, "_axes": axes, "_fitted": problem.summed}
    loss = problem.model.loss.mean if problem.model else 0.0
    return Result(image, source, noise, warnings, edge_loss=loss, _model=problem.model, **more)
