"""What can go wrong with a device. Messages are one line: the cause, then the remedy."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from typing import Any, TypeVar

T = TypeVar("T")
_ATTEMPTS = 5
_PACKAGES = {"usb": "pyusb", "serial": "pyserial", "yaml": "PyYAML"}


class DeviceError(Exception):
    """A device failed, or is set up wrongly."""


class BatchLost(DeviceError):
    """This batch's readings cannot be trusted, but showing it again may work."""


def repeating(batch: Callable[[], T]) -> T:
    """Run a batch until it is not lost, a few times at most."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return batch()
        except BatchLost:
            continue
    return batch()


@contextmanager
def calling(doing: str, remedy: str) -> Iterator[None]:
    """A maker's library raises errors of its own, and some print."""
    try:
        with redirect_stdout(io.StringIO()):
            yield
    except DeviceError:
        raise
    except Exception as error:
        raise DeviceError(f"{doing} ({' '.join(str(error).split())[:300]}); {remedy}") from error


def import_failure(user: str, module: str, package: str, error: Exception) -> str:
    """Whether a package is missing, or one that it needs, or whether it does not load."""
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    if missing and f"{module}.".startswith(f"{missing}."):
        return f"{user} needs {package}; run: pip install {package}"
    if missing and missing.partition(".")[0] != module.partition(".")[0]:
        name = missing.partition(".")[0]
        needed = _PACKAGES.get(name, name)
        return (
            f"{package} is installed, but {name}, which it needs, is not; run: pip install {needed}"
        )
    cause = " ".join(str(error).split())[:300]
    return f"{package} is installed, but does not load ({cause}); mend that, or install it again"


def require(module: str, package: str) -> Any:
    """Import what only one driver needs."""
    try:
        return import_module(module)
    except (ImportError, OSError) as error:
        raise DeviceError(import_failure("this driver", module, package, error)) from error
