"""The combinatorial designs, for scenes with few lit pixels or few wavelet details."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spcam.errors import InputError
from spcam.plans.designs.base import Request
from spcam.plans.designs.segmented import Segment, Segmented
from spcam.plans.sparse.encodings import PLANES, Grey
from spcam.plans.sparse.parts import HaarBand, Part, WaveletPart
from spcam.recon.arrays import Array
from spcam.recon.calibration.measurements import Measurements
from spcam.recon.findings import Finding, note
from spcam.recon.hashing import subkey
from spcam.recon.patterns import Recovery
from spcam.recon.solvers.solve import Solver
from spcam.recon.sparse import DESIGNS, make_design
from spcam.recon.sparse.count_sketch import CountSketch
from spcam.recon.sparse.design import Design
from spcam.recon.sparse.nonzeros import unit_of
from spcam.recon.sparse.peeling import MOST_PURSUED, Peeling
from spcam.recon.sparse.points import Points, find_points
from spcam.recon.sparse.ssmp import Ssmp
from spcam.recon.transforms import haar
from spcam.recon.transforms.wavelets import checked_wavelet

_COARSE = 64  # so many coarse coefficients are measured in full: they are never sparse
_COARSE_SHARE = 0.55  # the most of a ratio's frames that they get
_ROWS_PER_ENTRY = 8  # for each entry sought in a photograph
_GREY_PASSES = 3
_NOISE_MARGIN = 1.5  # a bench's noise is only estimated, and is not alike in all rows
_OF_BLUR = 0.1  # the residual that a blur of another shape than a Gaussian's may leave
# What rounding leaves in a row when the picture's values are near 1: of arithmetic, and of grey.
_ROUNDING, _GREY_ROUNDING = 1e-11, 1e-5


def _parts(request: Request, coarse: float) -> tuple[list[Part], list[Part]]:
    """The part to measure in full, if any, and those to sketch."""
    shape = request.shape
    if request.wavelet is None:
        return [], [HaarBand(shape, 0, "sum")]
    top = next(k for k in range(1, 13) if haar.band_size(shape, k) <= max(coarse, 1))
    if request.wavelet == "haar":
        bands = [(level, band) for level in range(top, 0, -1) for band in haar.DETAILS]
        return [HaarBand(shape, top, "sum")], [HaarBand(shape, *band) for band in bands]
    name = checked_wavelet(request.wavelet)
    return [WaveletPart(shape, name, top, False)], [WaveletPart(shape, name, top, True)]


def _not_sparse(residual: float) -> Finding:
    return Finding(
        "not-sparse",
        f"the scene was not sparse enough for this plan (residual {residual:.2g}); "
        "raise the sparsity or the ratio, or use banded",
    )


def _trust(design: Design, sketch: Array, residual: float) -> float:
    """How much of an answer to keep. A photograph's details are far from sparse, and a decoder
    then fits mostly collisions. Decoding without the last table, and testing on it, shows that."""
    if not isinstance(design, CountSketch | Ssmp) or design.family.tables < 3 or residual < 0.2:
        return 1.0
    fewer = replace(design, family=replace(design.family, tables=design.family.tables - 1))
    predicted = design.measure(*fewer.decode(sketch[: fewer.rows]))[fewer.rows :]
    agreement = predicted @ sketch[fewer.rows :] / max(predicted @ predicted, 1e-300)
    return float(np.clip(agreement, 0, 1))


@dataclass(frozen=True)
class Sparse(Segmented):
    """Haar has a design for each subband, since one band's rows are binary frames as they stand."""

    @classmethod
    def sizes(cls, design: str) -> tuple[str, ...]:
        return ("sparsity", "ratio") if "rows" in DESIGNS[design].options else ("sparsity",)

    @classmethod
    def resolve(cls, request: Request) -> Self:
        if request.rows is not None:
            return cls._within(request, request.rows)
        assert request.sparsity
        full, parts = _parts(request, _COARSE)
        segments = [Segment(part, None, request.key) for part in full]
        for number, part in enumerate(parts):
            key = subkey(request.key, number)
            k = min(request.sparsity, part.size)
            design = make_design(request.design, part.size, k, key, sizing=request.sizing)
            segments.append(Segment(part, design, key))
        return cls(request.shape, tuple(segments))

    @classmethod
    def _within(cls, request: Request, frames: int) -> Self:
        """For photographs: a large coarse part, and the rest for the level below it."""
        cost = 1 if request.wavelet in ("haar", None) else PLANES
        full, parts = _parts(request, _COARSE_SHARE * frames / cost)
        segments = [Segment(part, None, request.key) for part in full]
        frames -= sum(segment.encodings[0].count for segment in segments)
        if not request.sparsity:
            parts = parts[:3]
        for number, part in enumerate(parts):
            key, share = subkey(request.key, number), frames // (len(parts) - number)
            rows = share // cost
            while rows > 0:  # mixing rounds each table up
                k = request.sparsity or max(rows // _ROWS_PER_ENTRY, 1)
                design = make_design(request.design, part.size, min(k, part.size), key, rows=rows)
                segment = Segment(part, design, key)
                if segment.encodings[0].count <= share:
                    segments.append(segment)
                    frames -= segment.encodings[0].count
                    break
                rows -= 1 + rows // 100
        if frames < 0 or len(segments) == len(full):
            raise InputError(f"the ratio leaves too few frames for {request.design}; raise it")
        return cls(request.shape, tuple(segments))

    def _ground(self, measured: Measurements, sketches: list[tuple[Array, float]]) -> Array:
        """What is known without decoding. The designs decode only what differs from it, or the
        edge of a grey picture against the black canvas would count as detail."""
        first = self.segments[0]
        if first.design:
            return np.zeros(self.shape)
        if isinstance(first.part, HaarBand):
            cover = haar.coverage(self.shape, first.part.level).ravel()
            return first.part.synthesise(sketches[0][0] / cover)
        return np.full(self.shape, measured.total / (self.shape[0] * self.shape[1]))

    def _points(self, design: Peeling, sketch: Array, noise: float) -> Recovery | None:
        """For a sketch of the pixels that peeling alone does not explain."""
        found = design.peeled(sketch / (unit := unit_of(sketch)), noise / unit)[0]
        if np.abs(sketch - unit * design.measure(*found)).max() < 100 * _ROUNDING:
            return None
        fit, blur_px = find_points(design.blocks[0], self.shape, sketch, found[0], design.k)
        total = Points(design.blocks[0], self.shape).whitened(sketch)
        residual = float(np.sqrt(fit.misfit / (total @ total)))
        words = (
            f"the points are blurred by about {blur_px:g} pixels; each is shown with all its light"
        )
        findings = [note("blur", words)] if blur_px else []
        if np.sqrt(
            fit.misfit / len(total)
        ) > _NOISE_MARGIN * noise + _ROUNDING and residual > _OF_BLUR * bool(blur_px):
            findings.append(_not_sparse(residual))
        image = np.bincount(fit.indices, fit.values, design.n).reshape(self.shape)
        return Recovery(image, residual, tuple(findings))

    def recover(self, measured: Measurements, solver: Solver) -> Recovery:
        design = self.segments[0].design
        if isinstance(design, Peeling) and design.k <= MOST_PURSUED:
            sketch, noise = self.sketches(measured, np.zeros(self.shape))[0]
            if sketch.any() and (points := self._points(design, sketch, noise)):
                return points
        grey = any(isinstance(encoding, Grey) for encoding in self.encodings)
        image = np.full(self.shape, measured.total / (self.shape[0] * self.shape[1]))
        # Each picture lets the next pass take most of the grey patterns' rounding out.
        for _ in range(_GREY_PASSES if grey and solver.effort != "preview" else 1):
            sketches = self.sketches(measured, image)
            ground = self._ground(measured, sketches)
            image, misfit, energy, explained = ground.copy(), 0.0, 0.0, True
            for segment, (sketch, noise) in zip(self.segments, sketches, strict=True):
                vector, design = segment.part.analyse(ground), segment.design
                if isinstance(design, Design):
                    known = np.flatnonzero(np.abs(vector) > 1e-12)
                    sketch = sketch - design.measure(known, vector[known])
                    found = design.decode(
                        sketch, _NOISE_MARGIN * noise + (_GREY_ROUNDING if grey else _ROUNDING)
                    )
                    values = found.values * _trust(design, sketch, found.residual)
                    vector = np.bincount(found.indices, values, segment.part.size)
                    energy += float(sketch @ sketch)
                    misfit += found.residual**2 * float(sketch @ sketch)
                    explained &= found.sparse_enough
                else:
                    vector = sketch - vector
                image += segment.part.synthesise(vector)
        residual = float(np.sqrt(misfit / (energy + _ROUNDING)))
        return Recovery(image, residual, () if explained else (_not_sparse(residual),))
