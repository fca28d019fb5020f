"""Values to JSON and raw arrays, and back. Only the kinds in the schema can ever be built."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from ..peaks.measurement import LOG_HV_STEP
from .schema import KINDS

_TAG = "@"  # the key under which a JSON object names its kind
_ARRAY = "array"
_IN_STEPS = "<i2"  # ln(H/V), as multiples of LOG_HV_STEP
_ARRAY_TYPES = ("<c16", "<f8", "<f4", "<f2", _IN_STEPS)
_PLAIN = {float, str, int, bool, type(None)}
_TAGS = {kind.build: tag for tag, kind in KINDS.items()}
_ATTRIBUTES = {tag: kind.attributes for tag, kind in KINDS.items()}


def encode(value: object) -> tuple[str, bytes]:
    """Turn a value into JSON, and the bytes of the arrays that it points into."""
    blob = bytearray()

    def plain(item: object, in_steps: bool = False) -> object:
        if type(item) in _PLAIN:
            return item
        if isinstance(item, np.ndarray):
            array = np.rint(item / LOG_HV_STEP).astype(_IN_STEPS) if in_steps else item
            array = array.astype(array.dtype.newbyteorder("<"), copy=False)
            start = len(blob)
            blob.extend(array.tobytes())
            return {_TAG: _ARRAY, "type": array.dtype.str, "shape": array.shape, "at": start}
        if tag := _TAGS.get(type(item)):
            fields: dict[str, object] = {_TAG: tag}
            for name, attribute in _ATTRIBUTES[tag].items():
                fields[name] = plain(getattr(item, attribute), name in KINDS[tag].in_steps)
            return fields
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, tuple):
            return [plain(entry) for entry in item]
        return item.item() if isinstance(item, np.generic) else item

    return json.dumps(plain(value), separators=(",", ":")), bytes(blob)


def decode(text: str, blob: bytes = b"") -> Any:
    """Build the value that ``encode`` was given. Lists come back as tuples."""

    def built(item: dict[str, Any]) -> object:
        tag = item.pop(_TAG, None)
        if tag == _ARRAY:
            return _array(item, blob)
        fields = {name: _tuples(entry) if type(entry) is list else entry for name, entry in item.items()}
        if not tag:
            return fields
        attributes = _ATTRIBUTES[tag]
        return KINDS[tag].build(**{attributes[name]: entry for name, entry in fields.items()})

    return _tuples(json.loads(text, object_hook=built))


def _array(stored: dict[str, Any], blob: bytes) -> object:
    if stored["type"] not in _ARRAY_TYPES:
        raise ValueError(f"no array is stored as {stored['type']}")
    shape = stored["shape"]
    array = np.frombuffer(blob, stored["type"], count=math.prod(shape), offset=stored["at"]).reshape(shape)
    if stored["type"] == _IN_STEPS:
        return (array * LOG_HV_STEP).astype(np.float32)
    return array


def _tuples(item: object) -> object:
    return tuple(map(_tuples, item)) if type(item) is list else item
