"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Reassociation lets sums vectorise. NaN and infinity keep their meaning.
_FAST = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: F) -> F:
    """Compile on first use and keep the machine code on disk, if there is a place for it."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(F, numba.njit(**options)(function))


def inline(function: F) -> F:
    """A helper for kernels of the same file (numba's cache does not watch other files)."""
    return cast(F, numba.njit(inline="always", fastmath=_FAST, error_model="numpy")(function))


def on_compiling(tell: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this, `tell` is called whenever a kernel has to be compiled."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            tell()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
