"""Numbers and failures, for a person."""

import math

from spcam.errors import SpcamError


def duration(seconds: float) -> str:
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.3g} s"


def share(value: float, after: str) -> str:
    return "not measured" if math.isnan(value) else f"{100 * value:.2g} % {after}"


def failure(error: BaseException) -> str:
    """Its cause and its remedy."""
    if isinstance(error, OSError) and not isinstance(error, SpcamError):
        place = f"{error.filename2 or error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}; check the path, its permissions and the disk"
    return "out of memory; lower the size" if isinstance(error, MemoryError) else str(error)
