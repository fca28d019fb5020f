"""Values to JSON and raw arrays, and back. Only the kinds in the schema can ever be built."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from ..peaks.measurement import LOG_HV_STEP
from .schema import KINDS

_TYPES = ("<c16", "<f8", "<f4", "<f2", "<i2")
_PLAIN = {float, str, int, bool, type(None)}
_TAGS = {kind.build: tag for tag, kind in KINDS.items()}
_ATTRIBUTES = {tag: kind.attributes for tag, kind in KINDS.items()}


def encode(value: Any) -> tuple[str, bytes]:
    """JSON, and the bytes of the arrays that it points into."""
    blob = bytearray()

    def plain(item: Any, in_steps: bool = False) -> Any:
        if type(item) in _PLAIN:
            return item
        if isinstance(item, np.ndarray):
            array = np.rint(item / LOG_HV_STEP).astype("<i2") if in_steps else item
            array = array.astype(array.dtype.newbyteorder("<"), copy=False)
            blob.extend(array.tobytes())
            return {"@": "array", "type": array.dtype.str, "shape": array.shape, "at": len(blob) - array.nbytes}
        if tag := _TAGS.get(type(item)):
            steps = KINDS[tag].in_steps
            return {"@": tag, **{key: plain(getattr(item, own), key in steps) for key, own in _ATTRIBUTES[tag].items()}}
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, tuple):
            return [plain(entry) for entry in item]
        return item.item() if isinstance(item, np.generic) else item

    return json.dumps(plain(value), separators=(",", ":")), bytes(blob)


def decode(text: str, blob: bytes = b"") -> Any:
    """The inverse of ``encode``."""

    def built(item: dict[str, Any]) -> Any:
        tag = item.pop("@", None)
        if tag == "array":
            element = _TYPES[_TYPES.index(item["type"])]
            array = np.frombuffer(blob, element, math.prod(item["shape"]), item["at"]).reshape(item["shape"])
            return (array * LOG_HV_STEP).astype(np.float32) if element == "<i2" else array
        item = {key: _tuples(entry) if type(entry) is list else entry for key, entry in item.items()}
        return KINDS[tag].build(**{_ATTRIBUTES[tag][key]: entry for key, entry in item.items()}) if tag else item

    return _tuples(json.loads(text, object_hook=built))


def _tuples(item: Any) -> Any:
    return tuple(map(_tuples, item)) if type(item) is list else item
