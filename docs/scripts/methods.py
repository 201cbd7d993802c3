"""The pictures of "How it works". All come from the product's own frames and decoders."""

import numpy as np

import spcam
from spcam.imaging.picture_problems import origin_of, picture_problems
from spcam.plans.plan import sequence_of
from spcam.recon.banded.decode import decode
from spcam.recon.banded.sketch import Sketch
from spcam.recon.solvers.schedule import SCHEDULES
from spcam.studies.plotting import COLOURS


def _show(axes, image, title, scene=None):
    axes.imshow(image, cmap="gray", vmin=0, vmax=1, interpolation="nearest")
    axes.set(title=title, xticks=[], yticks=[])
    axes.spines[:].set(visible=True, linewidth=0.4)
    if scene is not None:
        axes.set_xlabel(f"{spcam.psnr(scene, image):.1f} dB")


def frames(figure):
    def measuring(share, **arguments):
        plan = spcam.Plan(32, **arguments)
        return plan.frames()[~plan.is_reference][int(share * np.sum(~plan.is_reference))]

    plan = spcam.Plan(32)
    references = plan.frames()[plan.is_reference]
    pictures = {
        "Reference: all off": references[0],
        "Reference: a half": references[2],
        "Its other half": references[3],
        "hadamard, early": measuring(0.05, design="hadamard"),
        "hadamard, late": measuring(0.9, design="hadamard"),
        "banded, coarse": measuring(0.1, ratio=0.25),
        "banded, a fine band": measuring(0.95, ratio=0.5),
        "fourier": measuring(0.05, design="fourier"),
        "random": measuring(0.5, design="random"),
        "raster": measuring(0.4, design="raster", ratio=0.1),
    }
    for axes, (title, frame) in zip(figure.subplots(2, 5).flat, pictures.items(), strict=True):
        _show(axes, frame, title)


def _rounds(places):
    """Before each round of peeling: the entries that are left, and those alone in a bucket."""
    left = set(range(places.shape[1]))
    while left:
        loads = np.bincount(places[:, sorted(left)].ravel())
        alone = {entry for entry in left if (loads[places[:, entry]] == 1).any()}
        if not alone:
            raise RuntimeError("this example does not peel")
        yield left, alone, loads
        left = left - alone


def peeling(figure):
    """Six entries in the three tables of a small `peeling` design."""
    indices = np.array([3, 17, 22, 40, 51, 60])
    for seed in range(1000):
        family = spcam.make_design("peeling", 64, 1, seed).family
        places = family.locate(indices)[0]
        if len({tuple(column) for column in places.T}) == len(indices):
            try:
                if len(rounds := list(_rounds(places))) == 3:
                    break
            except RuntimeError:
                continue
    heights = np.linspace(family.sets - 0.5, 0.5, len(indices))
    rows = (
        family.sets
        - np.arange(family.sets) * 1.0
        - np.arange(family.sets) // (family.sets // 3) * 0.6
        + 0.2
    )
    for number, (axes, (left, alone, loads)) in enumerate(
        zip(figure.subplots(1, 3), rounds, strict=True), 1
    ):
        loads = np.pad(loads, (0, family.sets - len(loads)))
        for entry, height in enumerate(heights):
            colour = COLOURS[1] if entry in alone else COLOURS[0] if entry in left else "0.8"
            for bucket in places[:, entry] if entry in left else ():
                look = (
                    {"color": COLOURS[1], "linewidth": 2}
                    if loads[bucket] == 1
                    else {"color": "0.6", "linewidth": 0.7}
                )
                axes.plot([0, 1], [height, rows[bucket]], **look)
            axes.plot(0, height, "o", color=colour, markersize=15)
            axes.text(0, height, indices[entry], ha="center", va="center", color="white")
        for row, load in zip(rows, loads, strict=True):
            face = "#fbd9bf" if load == 1 else "white"
            axes.plot(1, row, "s", markerfacecolor=face, color="0.3", markersize=11)
            axes.text(1, row, load or "", ha="center", va="center")
        for table, own in enumerate(np.split(rows, 3), 1):
            axes.text(1.13, own.mean(), f"table {table}", rotation=90, va="center")
        found = ", ".join(map(str, indices[sorted(alone)]))
        axes.set(
            title=f"Round {number} finds {found}", xlim=(-0.2, 1.35), yticks=[], frame_on=False
        )
        axes.set_xticks([0, 1], ["entries,\nby index", "buckets, with\ntheir loads"])
        axes.tick_params(length=0)


def stages(figure):
    scene, panels = spcam.load_scene("camera", 128), figure.subplot_mosaic("aabb;cdef;ghij")
    bench = spcam.simulated_bench(scene, {"preset": "lab", "optics": {"edge_loss": 0.1}})
    run = spcam.acquire(spcam.Plan(128, 0.25), bench)
    (picture,) = picture_problems(origin_of(run))
    is_reference, dots = run.plan.is_reference, {"marker": ".", "linestyle": "", "markersize": 1.5}
    is_lit = run.readings > run.readings.max() / 2
    for chosen, label in (~is_reference, "measuring frames"), (is_reference & is_lit, "references"):
        panels["a"].plot(np.flatnonzero(chosen), run.readings[chosen], label=label, **dots)
    panels["a"].set(title="1. Readings: finer frames pass less light", xlabel="frame", ylabel="V")
    panels["a"].legend(markerscale=5, loc="upper right")
    panels["b"].plot(picture.channels[0].signed, **dots)
    panels["b"].set(title="2. Calibrated: on less off", xlabel="row", ylabel="V")
    unit = picture.channels[0].pixel_unit(scene.size)
    sums = sequence_of(run.plan).design.table_sums(picture.channels[0].in_units_of(unit))
    decoded = decode(Sketch(scene.shape, sums), SCHEDULES["best"].sweeps)[0] * unit
    steps = {
        "3. The coarse level": spcam.reconstruct(run, "preview").image,
        "4. Belief propagation": decoded,
        "5. Local refinement": spcam.reconstruct(run, "fast").image,
        "6. Grouped refinement": spcam.reconstruct(run).image,
    }
    for name, (title, image) in zip("cdef", steps.items(), strict=True):
        _show(panels[name], image / bench.scale, title, scene)
    panels["c"].set_ylabel("banded, a quiet bench")
    bench = spcam.simulated_bench(scene, "typical")
    run = spcam.acquire(spcam.Plan(128, 1, design="auto"), bench)
    _show(panels["g"], scene, "The scene")
    panels["g"].set_ylabel("auto, the typical bench")
    for name, title, arguments in (
        ("h", "Linear", {"method": "linear"}),
        ("i", "Total variation", {"method": "tv"}),
        ("j", "The default", {}),
    ):
        _show(panels[name], spcam.reconstruct(run, **arguments).image / bench.scale, title, scene)
