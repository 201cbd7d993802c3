"""`--bench my_bench.py:name`. Only a person may name code, on the command line or in the console's
file chooser; so no public function calls this module."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from traceback import extract_tb
from typing import Any

import spcam  # whose names load when they are used, so that the command starts quickly
from spcam.errors import BenchError, InputError, SpcamError

_CODE = re.compile(r"(.+\.py)(?::(\w*))?", re.IGNORECASE)


def names_code(bench: str | None) -> bool:
    return bool(bench and _CODE.fullmatch(bench))


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """An error in the user's code ends in one line, which says where."""
    try:
        yield
    except SpcamError:
        raise
    except Exception as error:
        lines = [
            each.lineno for each in extract_tb(error.__traceback__) if Path(each.filename) == path
        ]
        where = f"{path.name}, line {lines[-1]}" if lines else path.name
        raise BenchError(f"{where}: {type(error).__name__}: {error}") from error


def _named(text: str) -> tuple[Path, Any]:
    match = _CODE.fullmatch(text)
    assert match
    path, name = Path(match[1]).resolve(), match[2]
    if not path.is_file():
        raise InputError(f"the file {match[1]} does not exist; check the path")
    key = f"_spcam_bench_{path.stem}"
    spec = importlib.util.spec_from_file_location(key, path)
    assert spec and spec.loader
    module = sys.modules[key] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))  # as for a script, so that it finds its neighbours
    with _running(path):
        spec.loader.exec_module(module)
    if not callable(found := getattr(module, name or "", None)):
        own = [
            each
            for each, value in vars(module).items()
            if getattr(value, "__module__", None) == key
        ]
        raise InputError(
            f"name a function or a class of {path.name}, as in {path.name}:{(own or ['NAME'])[0]}"
            + (f"; it has no {name}" if name else "")
        )
    return path, found


def _given(function: Callable[..., Any], offered: dict[str, Callable[[], Any]]) -> dict[str, Any]:
    """Those of the offered arguments that it has a parameter for."""
    return {
        name: offered[name]() for name in inspect.signature(function).parameters if name in offered
    }


def open_own(text: str, shape: tuple[int, int], scene: Callable[[], Any]) -> "spcam.Bench":
    """A function of the frames, or a class whose objects are such functions or benches. Either may
    have parameters called `shape` and `scene`."""
    from spcam.capture.checked import FunctionBench

    path, found = _named(text)
    offered = {"shape": lambda: shape, "scene": scene}
    with _running(path):
        arguments = {} if isinstance(found, spcam.Bench) else _given(found, offered)
        own = found(**arguments) if inspect.isclass(found) else found
    if not callable(own):
        raise InputError(f"{text} has no __call__; give it one, or make it a spcam.Bench")
    if not isinstance(own, spcam.Bench):
        function = own if inspect.isclass(found) else partial(own, **arguments)
        bench: spcam.Bench = FunctionBench(function, shape)
        bench.name = text
        for method in ("park", "close"):
            if callable(getattr(own, method, None)):
                setattr(bench, method, getattr(own, method))
    else:
        bench, own.shape = own, getattr(own, "shape", shape)
    bench.read = _running(path)(bench.read)  # type: ignore[method-assign]
    bench.facts = {**bench.facts, "kind": "code", "name": text}
    if "scene" in arguments:  # then a picture can be scored against it
        bench.facts = {"scale": 1.0, **bench.facts}
    return bench


def open_any(
    shape: tuple[int, int], bench: str | None, port: str | None, baud: int | None, scene: str
) -> "spcam.Bench":
    """`spcam.open_bench`, or the user's own."""
    if not (bench and names_code(bench)):
        return spcam.open_bench(shape, bench, port=port, baud=baud, scene=scene)
    if port:
        raise InputError("your own code opens its own ports; leave `port` out")
    return open_own(bench, shape, lambda: spcam.load_scene(scene, shape))
