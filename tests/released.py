"""What a release promises, as JSON data. It uses only public names, so any release can run it.

`stored/vN/released.json` is the output of `promises(N)` with the code of that version's commit:
32e8e56 for 1, 2315151 for 2, and 10d5e46 for 3.
"""

import hashlib
import inspect
import itertools
import json

import numpy as np

import spcam
from spcam.cli import spcam as command

SPARSE = (
    "selective", "selective-peeling", "hashed", "count-sketch", "primes", "extractor", "chaining",
    "hhs", "ssmp", "peeling",
)  # fmt: skip


def grid(**axes):
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def plan_arguments():
    dense, shapes = ["banded", "adaptive", "hadamard", "random", "raster"], [8, [19, 43], 64]
    orders = ["zigzag", "zig-zag", "natural", "sequency", "cake-cutting", "scrambled"]
    return [
        *grid(design=dense, shape=shapes, ratio=[None, 0.05, 0.6, 1], pairs=[False, True]),
        *grid(design=dense, shape=[32], ratio=[2], pairs=[True], seed=[0, 7]),
        *grid(shape=[128, 256, [300, 500], 1024], ratio=[0.01, 0.1, 0.25]),
        *grid(shape=shapes, ratio=[0.1, 0.5], wavelet=[None]),
        *grid(design=["hadamard"], order=orders, shape=[32, [16, 64], [19, 43]], ratio=[0.3, 1]),
        *grid(design=SPARSE, shape=[[24, 40]], sparsity=[1, 5], wavelet=["haar", None, "db2"]),
        *grid(design=["count-sketch", "ssmp"], shape=[64], ratio=[0.5], sparsity=[None, 9]),
        *grid(design=["beam"], shape=shapes, seed=[0, 3]),
    ]


def design_arguments():
    bounded = [name for name in SPARSE if name not in ("count-sketch", "ssmp")]
    return [
        *grid(name=SPARSE, n=[50, 4096, 2**20], k=[1, 6], seed=[0, 5]),
        *grid(name=bounded, n=[2**32], k=[3]),
        *grid(name=SPARSE, n=[300], k=[2], sizing=["paper"]),
        *grid(name=["selective", "primes"], n=[4096], k=[2], p=[0.4], epsilon=[0.5, 1]),
        *grid(name=["selective-peeling"], n=[4096], k=[2], alpha=[0.7]),
        *grid(name=["hashed", "count-sketch", "hhs"], n=[4096], k=[2], epsilon=[0.2, 0.5, 1]),
        *grid(name=["count-sketch", "ssmp"], n=[4096], k=[2], rows=[200]),
        *grid(name=["extractor"], n=[4096], k=[4], capacity=[2]),
        *grid(name=["hhs"], n=[4096], k=[2], chaining_start=[True]),
    ]


def plan_arguments_of_version_2():
    """What that release added."""
    shapes, noises = [8, [19, 43], 64], [0, 1e-4, 0.0025, 0.02]
    orders = [
        "zigzag-natural", "zigzag-jpeg", "diagonal", "cake-cutting-natural", "cake-cutting-rows",
        "row-major", "column-major",
    ]  # fmt: skip
    return [
        *grid(design=["auto"], shape=shapes, ratio=[None, 0.6, 4], pairs=[False, True]),
        *grid(noise=noises, shape=shapes, ratio=[0.1, 1, 3], pairs=[False, True]),
        *grid(noise=[1e-5, 0.001], shape=[128], ratio=[0.25], seed=[0, 7]),
        *grid(design=["fourier", "dct"], shape=shapes, ratio=[0.1, 1], pairs=[False, True]),
        *grid(design=["hadamard"], order=orders, shape=[32, [19, 43]], ratio=[0.3]),
        *grid(design=SPARSE, shape=[[24, 40]], sparsity=[5], sizing=["lean"]),
    ]


def design_arguments_of_version_2():
    return [
        *grid(name=SPARSE, n=[50, 4096], k=[6], sizing=["lean"]),
        *grid(name=["hashed", "count-sketch"], n=[4096], k=[2], epsilon=[0.1, 0.2, 0.4]),
    ]


def plan_arguments_of_version_3():
    """What that release added: films, which go once round their cycle, and second detectors."""
    shapes, seconds = [16, [19, 43]], ["reference", "complement"]
    filming = ["banded", "auto", "hadamard", "random"]
    return [
        *grid(design=filming, shape=shapes, ratio=[0.3, 1], pictures=[1, 18], pairs=[False, True]),
        *grid(noise=[0, 1e-4, 0.0025], shape=[32, 64], pictures=[18], pairs=[False, True]),
        *grid(noise=[0.0025], shape=[32], pictures=[3], seed=[7], second=seconds),
        *grid(design=[*filming, "adaptive", "fourier", "raster"], shape=shapes, second=seconds),
        *grid(design=["peeling"], shape=[[24, 40]], sparsity=[5], second=seconds),
    ]


def design_arguments_of_version_3():
    return grid(name=SPARSE, n=[1000], k=[3], seed=[11])


def frames_of(arguments):
    """The count, the digest and, unless the plan is large, a hash of the frames that it fixes."""
    plan, every = spcam.Plan(**arguments), hashlib.sha256()
    each_picture = plan.frame_count // arguments.get("pictures", 1)
    if plan.design == "auto" and plan.noise is None and each_picture >= 128:
        every.update(plan.frames(0, 36).tobytes())
    elif plan.design != "adaptive" and np.prod(plan.packed_shape) < 5e6:
        for batch in plan.batches(packed=True):
            every.update(batch.tobytes())
    return [plan.frame_count, plan.digest[:16], every.hexdigest()[:16]]


def rows_of(arguments):
    """The count, and two weighted sums of one vector's sketch."""
    design, steps = spcam.make_design(**arguments), np.arange(1, 41)
    if design.rows > 10**7:
        return [design.rows, 0, 0]
    sketch = design.measure(steps**3 * 67_867 % design.n, np.sqrt(steps))
    places = np.arange(design.rows)
    return [design.rows, *(float(sketch @ np.cos(places * rate)) for rate in (1, 0.37))]


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in listed
        if not p.name.startswith("_")
    ]


def signatures():
    """For each public function, class and method its parameters; for other names, None."""
    found = {}
    for name in spcam.__all__:
        value = getattr(spcam, name)
        found[name] = parameters(value) if inspect.isfunction(value) else None
        if not inspect.isclass(value) or issubclass(value, Exception):
            continue
        if inspect.isfunction(value.__init__):
            found[name] = parameters(value.__init__)
        for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
            if not member.startswith("_"):
                item = getattr(value, member, None)
                found[f"{name}.{member}"] = parameters(item) if inspect.isfunction(item) else None
    return found


def flags():
    """For each flag of each command, whether it is a switch, and its default."""
    return {
        f"{name} {flag}": [getattr(option, "is_flag", False), option.to_info_dict()["default"]]
        for name, each in command.commands.items()
        for option in each.params
        for flag in (*option.opts, *option.secondary_opts)
    }


def promises(version):
    plans, designs = {
        1: (plan_arguments, design_arguments),
        2: (plan_arguments_of_version_2, design_arguments_of_version_2),
        3: (plan_arguments_of_version_3, design_arguments_of_version_3),
    }[version]
    return {
        "plans": {json.dumps(given): frames_of(given) for given in plans()},
        "designs": {json.dumps(given): rows_of(given) for given in designs()},
        "signatures": dict(sorted(signatures().items())),
        "flags": flags(),
    }
