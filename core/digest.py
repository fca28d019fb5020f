"""Short fingerprints of values, by which an update knows what has changed."""

from __future__ import annotations

import hashlib
import json
from dataclasses import fields, is_dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

# Two libraries project a point alike to about 15 digits. That must not count as a change, and a millimetre must.
_DIGITS = 11
_BITS = 36


def digest(*values: object) -> str:
    """Make a fingerprint of plain values, sets, paths, arrays, shapes, and dataclasses of those.

    A dataclass's fields with ``compare=False`` are left out. Any other kind of value raises ``TypeError``, so that
    nothing is passed over in silence.

    >>> digest({"a": 1, "b": np.array([2.0])}) == digest({"b": np.array([2.0 + 1e-14]), "a": 1})
    True
    >>> digest(np.array([2.0])) == digest(np.array([2.000001]))
    False
    """
    text = json.dumps(values, sort_keys=True, default=_as_plain_value)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _as_plain_value(value: Any) -> object:
    if is_dataclass(value):
        return {item.name: _rounded(getattr(value, item.name)) for item in fields(value) if item.compare}
    if isinstance(value, np.ndarray):
        return _array_digest(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, (set, frozenset)):
        return sorted(value)
    if isinstance(value, PurePath):
        return str(value)
    if hasattr(value, "__geo_interface__"):
        return value.__geo_interface__
    raise TypeError(f"A {type(value).__name__} has no digest. Make it a dataclass, or add it to core/digest.py.")


def _rounded(value: object) -> object:
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _array_digest(array: np.ndarray) -> object:
    if array.dtype.kind != "f":
        return array.tolist()
    mantissa, exponent = np.frexp(array.astype(float))
    rounded = np.ldexp(np.rint(mantissa * 2.0**_BITS), exponent - _BITS)
    rounded = np.where(np.isnan(rounded), np.nan, rounded)  # a NaN has several patterns of bits
    return [array.shape, hashlib.sha256(rounded.tobytes()).hexdigest()]
