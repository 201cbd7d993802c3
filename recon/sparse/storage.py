"""Designs as JSON data. The names here are part of the stored format."""

from dataclasses import fields, is_dataclass
from typing import Any

from spcam.recon.checks import one_of
from spcam.recon.sparse import DESIGNS, blocks, direct, extractor, families, quantiles

_KINDS: dict[str, type] = {
    **DESIGNS,
    "direct": direct.Direct,
    "hashes": families.Hashes,
    "reed-solomon": families.ReedSolomon,
    "residues": families.Primes,
    "product": families.Product,
    "fourier": blocks.Fourier,
    "level": extractor.Level,
    "dyadic": quantiles.Dyadic,
    "intensities": quantiles.Intensities,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def to_json(value: Any) -> Any:
    if is_dataclass(value):
        names = [item.name for item in fields(value) if not item.name.startswith("_")]
        entries = {name: to_json(getattr(value, name)) for name in names}
        return {"kind": _NAMES[type(value)], **entries}
    return [to_json(item) for item in value] if isinstance(value, tuple) else value


def from_json(data: Any) -> Any:
    if isinstance(data, dict):
        entries = {name: from_json(value) for name, value in data.items() if name != "kind"}
        return _KINDS[one_of("kind", data["kind"], _KINDS)](**entries)
    return tuple(map(from_json, data)) if isinstance(data, list) else data
