"""`plan.json`, and the same entries in `run.json`."""

import json
from pathlib import Path
from typing import Any

from spcam.errors import InputError
from spcam.io.text import read_text
from spcam.io.writing import Place, whole_file
from spcam.plans.designs import DESIGNS
from spcam.plans.designs.base import FORMAT_VERSION
from spcam.plans.plan import Plan, plan_from_json, plan_to_json, sequence_of


def _version(plan: Plan) -> int:
    """The oldest format that holds the plan, so that earlier releases open all that they can."""
    if plan.second or plan.pictures:
        return max(3, DESIGNS[plan.design].first_format)
    return max(sequence_of(plan).design.format_version, 1 if plan.sizing == "default" else 2)


def write_record(path: Path, plan: Plan, **more: Any) -> None:
    record = {
        "format_version": _version(plan),
        "frames": plan.frame_count,
        "digest": plan.digest,
        **more,
        "plan": plan_to_json(plan),
    }
    with whole_file(path) as file:
        file.write(json.dumps(record, indent=1, allow_nan=False).encode() + b"\n")


def read_record(path: Path) -> tuple[Plan, dict[str, Any]]:
    """The plan, once its frames have been checked against the digest, and the whole record."""
    remedy = "use the file as spcam wrote it"
    text = read_text(path, "plan")
    try:
        record = json.loads(text)
        version = record["format_version"]
        if version > FORMAT_VERSION:
            remedy = "upgrade spcam"
            raise ValueError(
                f"it has format version {version}, and this release reads up to {FORMAT_VERSION}"
            )
        plan = plan_from_json(record["plan"])
        if not isinstance(record.get("finished", True), bool):
            raise ValueError("finished must be true or false")
        if plan.digest != record["digest"]:
            raise ValueError("its frames do not match its digest, so it has been changed")
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not valid JSON at line {error.lineno}; {remedy}") from error
    except KeyError as error:
        raise InputError(f"{path} has no entry {error}; {remedy}") from error
    except (
        TypeError,
        AttributeError,
        ValueError,
        IndexError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(f"{path} is not a usable plan: {error}; {remedy}") from error
    return plan, record


def save_plan(plan: Plan, path: Place) -> None:
    """Write a `plan.json`.

    Parameters
    ----------
    plan : Plan
        The plan to keep.
    path : path
        A new file. One that exists is refused: some readings may depend on it.
    """
    if Path(path).exists():
        raise InputError(f"{path} already exists; name a new file")
    write_record(Path(path), plan)


def load_plan(path: Place) -> Plan:
    """Read a plan, of this release or of an earlier one.

    Parameters
    ----------
    path : path
        A `plan.json` or a `run.json`, or the folder that holds one.

    Returns
    -------
    Plan
        With the frames that it had when it was saved.

    Raises
    ------
    InputError
        If the file has been changed.
    """
    path = Path(path)
    inside = [path / name for name in ("plan.json", "run.json") if (path / name).is_file()]
    return read_record(inside[0] if inside else path)[0]
