"""The plan: which frames to show, in what order."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import KW_ONLY, asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from spcam.errors import InputError
from spcam.hardware.frames import unpack
from spcam.io import html
from spcam.plans.designs import DESIGNS, ratio_or_default
from spcam.plans.designs.base import CameraDesign, Request
from spcam.plans.films import CYCLE, Film, as_film, checked_pictures
from spcam.plans.schedule import MAX_FRAMES, References
from spcam.plans.sequence import FrameSequence
from spcam.plans.sizes import checked_ratio, checked_shape, frame_budget
from spcam.recon.arrays import Array, Shape
from spcam.recon.calibration.second_detector import KINDS
from spcam.recon.calibration.timeline import Role
from spcam.recon.checks import one_of, real, whole
from spcam.recon.hashing import subkey

_BATCH_PIXELS, _BATCH_FRAMES = 2**25, 1024


@dataclass(frozen=True)
class Plan:
    """The frames to show for one picture: their size, their number and their design.

    A plan is a frozen value. The same arguments give the same frames in every release.

    Parameters
    ----------
    shape : int or (int, int)
        Height and width in pixels, 8 to 2048. One number gives a square.
    ratio : float, optional
        The most frames per pixel, references included; by default 0.25. Only a complete plan
        (ratio 1, or 2 with pairs) goes over it. "auto" takes up to 16, and never goes over.
    design : str, default "banded"
        For a real bench use "auto", which probes it and then chooses its frames. Also sized by
        `ratio` are "banded" (hash tables over Haar bands), "adaptive" (the same, chosen from the
        readings), "hadamard", "fourier" and "dct" (dithered), "random" and "raster". Sized by
        `sparsity` are "peeling", "hashed", "count-sketch", "selective", "selective-peeling",
        "primes", "extractor", "chaining", "hhs" and "ssmp". "beam" measures the place and size of
        a spot.
    wavelet : str or None, default "haar"
        The basis in which the scene is sparse; None for a few lit pixels. The designs that are
        sized by `sparsity` also take PyWavelets' names, such as "db4".
    sparsity : int, optional
        The most non-zero wavelet details, or lit pixels, that the scene has.
    seed : int, default 0
        Fixes all that is random in the frames.
    order : str, optional
        For "hadamard": "zigzag" (the default), "natural", "sequency", "cake-cutting",
        "scrambled", or any other order of `load_recording`.
    pairs : bool, default False
        Follow each frame by its complement, which cancels a flickering lamp.
    noise : float, optional
        The standard deviation of a reading, as a share of all-on. The design is then "auto", and
        makes its choice now, so that the frames can be exported.
    sizing : {"default", "lean"}, default "default"
        With "lean", a deterministic design measures each entry of a band by itself where its own
        rows would be more.
    second : {"reference", "complement"}, optional
        The bench gives two columns. The second detector watches the lamp, or has the light of the
        mirrors that are off. Its gain and offset are fitted.
    pictures : int, optional
        Makes a film of so many, each with its own `ratio` of frames. For "auto", "banded",
        "hadamard" and "random".

    Raises
    ------
    InputError
        If an argument is out of range, or does not apply to the design.

    Examples
    --------
    >>> plan = Plan((64, 64), ratio=0.25)
    >>> plan.frame_count <= 0.25 * 64 * 64
    True
    >>> plan.frames(0, 10).shape
    (10, 64, 64)
    """

    shape: Shape
    ratio: float | None = None
    _: KW_ONLY
    design: str = "banded"
    wavelet: str | None = "haar"
    sparsity: int | None = None
    seed: int = 0
    order: str | None = None
    pairs: bool = False
    noise: float | None = None
    sizing: str = "default"
    second: str | None = None
    pictures: int | None = None
    _sequence: FrameSequence = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.noise is not None:
            self._check_noise()
        kind = DESIGNS[one_of("design", self.design, DESIGNS)]
        if self.second is not None:
            one_of("`second`", self.second, KINDS)
        if self.pairs not in (True, False):
            raise InputError(f"pairs must be True or False, not {self.pairs!r}")
        self._set(
            shape=checked_shape(self.shape),
            wavelet=None if str(self.wavelet).lower() == "none" else self.wavelet,
            seed=whole("the seed", self.seed, 0, 2**53),
            order=self._checked_order(kind),
            pairs=bool(self.pairs),
        )
        if self.pictures is not None:
            self._set(pictures=checked_pictures(self.pictures, self.design))
        sizes, frames_per_row = kind.sizes(self.design), 1 + self.pairs
        self._check_size(sizes)
        references, rows, complete = (
            None,
            None,
            self.ratio == frames_per_row and sizes == ("ratio",),
        )
        budget = frame_budget(self.ratio, self.pixels) if self.ratio else 0
        if budget > MAX_FRAMES:
            raise InputError(
                f"a plan may have {MAX_FRAMES:,} frames, not {budget:,}; lower `ratio`"
            )
        if budget:
            references = References.for_budget(budget)
            rows = self.pixels if complete else (budget - references.frames) // frames_per_row
        key = subkey(self.seed, 0)
        layout = kind.resolve(
            Request(
                self.design,
                self.shape,
                rows,
                self.sparsity,
                complete,
                self.wavelet,
                self.order,
                key,
                budget,
                self.pairs,
                self.noise,
                one_of("sizing", self.sizing, ("default", "lean")),
                CYCLE if self.pictures else 0,
            )
        )
        if layout.rows * frames_per_row > 0.98 * MAX_FRAMES:
            raise InputError(
                f"{self.design} needs {layout.rows * frames_per_row:,} frames here, and a plan may "
                f"have {MAX_FRAMES:,} with its references; lower the sparsity, or use peeling "
                "or banded"
            )
        references = references or References.for_budget(layout.rows * frames_per_row + 2)
        sequence = FrameSequence(layout, references, self.pairs, budget)
        self._set(_sequence=as_film(sequence, self.pictures, CYCLE) if self.pictures else sequence)

    def _check_noise(self) -> None:
        if self.design not in ("auto", "banded"):
            raise InputError(
                f"`noise` chooses the frames itself; leave the design {self.design} out"
            )
        if not 0 <= real("`noise`", self.noise) <= 1:
            raise InputError(
                f"`noise` is a share of the all-on reading, from 0 to 1, not {self.noise!r}; "
                "spcam check prints it"
            )
        self._set(design="auto", noise=real("`noise`", self.noise))

    def _check_size(self, sizes: tuple[str, ...]) -> None:
        for name in ("ratio", "sparsity"):
            if getattr(self, name) is not None and name not in sizes:
                by = " or ".join(sizes) or "the picture alone"
                raise InputError(f"the {self.design} design is sized by {by}; leave the {name} out")
        if self.sparsity is not None:
            self._set(sparsity=whole("the sparsity", self.sparsity, 1, self.pixels))
        elif sizes == ("sparsity",):
            raise InputError(
                f"the {self.design} design needs a sparsity: the most wavelet details, "
                "or lit pixels, that the scene has"
            )
        if (ratio := ratio_or_default(self.design, self.ratio, self.sparsity)) is not None:
            self._set(
                ratio=checked_ratio(ratio, max(DESIGNS[self.design].most_ratio, 1 + self.pairs))
            )

    def _checked_order(self, kind: type[CameraDesign]) -> str | None:
        if self.order is None:
            return kind.orders[0] if kind.orders else None
        if not kind.orders:
            raise InputError(
                f"the {self.design} design has no orders; leave it out, or use hadamard"
            )
        return one_of("order", "zigzag" if self.order == "zig-zag" else self.order, kind.orders)

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def pixels(self) -> int:
        """Height x width."""
        return self.shape[0] * self.shape[1]

    @property
    def frame_count(self) -> int:
        """The number of frames that are shown, references included."""
        return self._sequence.count

    @property
    def reference_count(self) -> int:
        """The number of frames that only measure the offset, the lamp and the noise."""
        return int(self.is_reference.sum())

    @property
    def is_reference(self) -> Array:
        """For each frame, whether it is a reference."""
        return self._sequence.timeline.roles >= Role.DARK

    @property
    def packed_shape(self) -> tuple[int, int, int]:
        """The shape of all frames as bytes."""
        return self.frame_count, self.shape[0], -(-self.shape[1] // 8)

    @property
    def quantisation_error(self) -> float:
        """The relative rms error of showing grey patterns as bit planes; 0 if none is grey."""
        return self._sequence.design.quantisation_error()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before spending the frames: that they outnumber the pixels."""
        if self.ratio or self.frame_count <= self.pixels:
            return ()
        rivals = {"banded with ratio 1": Plan(self.shape, 1, seed=self.seed)}
        for name in ("peeling", "ssmp") if self.sparsity else ():
            with suppress(InputError):
                rivals[name] = replace(self, design=name)
        best = min(rivals, key=lambda name: rivals[name].frame_count)
        count = rivals[best].frame_count
        advice = f"{best} needs {count:,}" if count < self.frame_count else "raster needs one each"
        if self.sparsity and (lean := replace(self, sizing="lean").frame_count) < self.frame_count:
            advice += f', and `sizing="lean"` {lean:,}'
        cost = f"{self.frame_count:,} frames, more than the {self.pixels:,} pixels"
        return (f"{self.design} needs {cost}; {advice}",)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the frames' shape and roles, and of a sample that touches every table."""
        return self._sequence.digest()

    def frames(self, start: int = 0, stop: int | None = None, *, packed: bool = False) -> Array:
        """Make some of the frames, or all.

        Parameters
        ----------
        start, stop : int, optional
            The frames' numbers, as in a slice.
        packed : bool, default False
            Give eight mirrors to a byte, as `numpy.packbits` does along the last axis.

        Returns
        -------
        numpy.ndarray
            bool (count, height, width), where True is on; or uint8 if `packed`.
        """
        frames = self._sequence.frames(start, stop)
        return frames if packed else unpack(frames, self.shape[1])

    def batches(
        self,
        size: int | None = None,
        *,
        packed: bool = False,
        start: int = 0,
        stop: int | None = None,
    ) -> Iterator[Array]:
        """Make the frames in order, a few at a time.

        Parameters
        ----------
        size : int, optional
            Frames in a batch. By default they have 2^25 pixels, to stay in the cache.
        packed : bool, default False
            As for `frames`.
        start, stop : int, optional
            The frames' numbers, as in a slice.

        Yields
        ------
        numpy.ndarray
            What `frames` gives.
        """
        if size is None:
            size = min(_BATCH_FRAMES, _BATCH_PIXELS // self.pixels)
        start, stop, _ = slice(start, stop).indices(self.frame_count)
        for first in range(start, stop, whole("the batch size", size, 1)):
            yield self.frames(first, min(first + size, stop), packed=packed)

    def _repr_html_(self) -> str:
        pictures = "".join(
            html.picture(self.frames(k, k + 1)[0, :64, :64], 96, f"frame {k}, up to 64 x 64 of it")
            for k in self._sequence.typical_frames()
        )
        return html.card(plan_facts(self), self.warnings, pictures)


def sequence_of(plan: Plan, choices: tuple[Array, ...] = ()) -> FrameSequence:
    """The inside of a plan, with what an adaptive run of it has chosen."""
    if not isinstance(plan, Plan):
        raise InputError(f"`plan` must be a spcam.Plan, not {plan!r:.40}")
    return plan._sequence.with_choices(choices) if choices else plan._sequence


def with_design(plan: Plan, design: CameraDesign) -> Plan:
    """A plan with the same references and other rows, for a study."""
    return with_sequence(plan, replace(plan._sequence, design=design))


def with_sequence(plan: Plan, sequence: FrameSequence) -> Plan:
    """A plan with the same arguments, for part of its film or for a film of its frames."""
    changed, design = copy(plan), sequence.design
    vars(changed).pop("digest", None)
    changed._set(_sequence=sequence, pictures=design.count if isinstance(design, Film) else None)
    return changed


def plan_facts(plan: Plan, choices: tuple[Array, ...] = ()) -> list[tuple[str, str]]:
    """What to tell a person about a plan."""
    sequence = sequence_of(plan, choices)
    detail, references = (
        plan.order or sequence.design.describe(),
        sequence.count - len(sequence.timeline.measuring),
    )
    design = f"{plan.design} ({detail})" if detail else plan.design
    share = f"{100 * plan.frame_count / plan.pixels / (plan.pictures or 1):.1f} % of the pixels"
    share = f"{plan.pictures:,} pictures, each {share}" if plan.pictures else share
    lines = [
        ("Plan", f"{design}, {plan.shape[0]} x {plan.shape[1]} pixels"),
        ("Frames", f"{plan.frame_count} ({share}; {references} are references)"),
    ]
    if plan.second:
        lines.append(("Detectors", f"two; the second is the {plan.second}"))
    if error := plan.quantisation_error:
        rounding = f"shown as bit planes, with an error of {100 * error:.2g} % rms"
        lines.append(("Grey levels", rounding))
    return lines


def plan_to_json(plan: Plan) -> dict[str, Any]:
    data = {item.name: getattr(plan, item.name) for item in fields(plan) if item.init}
    for name in ("second", "pictures"):  # which older releases do not know
        if not data[name]:
            del data[name]
    references, design = plan._sequence.references, plan._sequence.design
    return data | {"references": asdict(references), "layout": design.to_json()}


def plan_from_json(data: dict[str, Any]) -> Plan:
    """The stored layout is taken as it is, whatever today's rule would choose."""
    plan = Plan.__new__(Plan)
    # Older formats lack these.
    data = {"noise": None, "sizing": "default", "second": None, "pictures": None} | data
    plan._set(**{item.name: data[item.name] for item in fields(Plan) if item.init})
    plan._set(shape=checked_shape(data["shape"]))
    if plan.second is not None:
        one_of("`second`", plan.second, KINDS)
    layout = data["layout"]["opening"] if plan.pictures else data["layout"]
    design = DESIGNS[one_of("design", plan.design, DESIGNS)].from_json(plan.shape, layout)
    references = References(tuple(data["references"]["group"]), data["references"]["count"])
    budget = frame_budget(plan.ratio, plan.pixels) if plan.ratio else 0
    sequence = FrameSequence(design, references, plan.pairs, budget)
    if plan.pictures:
        cycle = whole("the cycle", data["layout"]["cycle"], 1, CYCLE)
        sequence = as_film(sequence, checked_pictures(plan.pictures, plan.design), cycle)
    plan._set(_sequence=sequence)
    whole("the number of frames", plan.frame_count, 1, MAX_FRAMES)
    return plan
