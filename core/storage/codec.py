"""Frozen dataclasses to JSON and raw arrays, and back. Only the classes listed here can ever be built."""

from __future__ import annotations

import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..formats.model import Curve, Position
from ..ground.earthquakes import EarthquakeStudy
from ..ground.profile import Profile
from ..ground.response import Transfer
from ..ground.summary import Response
from ..peaks.evidence import Peak
from ..peaks.measurement import LOG_HV_STEP, Measurement, WindowCurves
from ..peaks.sesame import Criterion
from ..peaks.verdict import Edit, Verdict
from ..simulation.fitting import RfFit, Traits
from ..spectra.azimuth import Polarisation
from ..spectra.lines import Line
from ..spectra.waveform import Outline

# These class and field names are part of the stored format. A new field needs a default; a rename, a migration.
_OF_SITES = (Criterion, Curve, Edit, Line, Measurement, Outline, Peak, Polarisation, Position, Verdict, WindowCurves)
_OF_STUDIES = (EarthquakeStudy, Profile, Response, RfFit, Traits, Transfer)
_CLASSES = {kind.__name__: kind for kind in _OF_SITES + _OF_STUDIES}
_TYPES = ("<c16", "<f8", "<f4", "<f2", "<i2")


def encode(value: Any) -> tuple[str, bytes]:
    """JSON, and the bytes of the arrays that it points into."""
    blob = bytearray()

    def plain(item: Any, in_steps: bool = False) -> Any:
        if isinstance(item, np.ndarray):
            array = np.rint(item / LOG_HV_STEP).astype("<i2") if in_steps and item.ndim == 2 else item
            array = array.astype(array.dtype.newbyteorder("<"), copy=False)
            blob.extend(array.tobytes())
            return {"@": "array", "type": array.dtype.str, "shape": array.shape, "at": len(blob) - array.nbytes}
        if is_dataclass(item):
            steps = isinstance(item, WindowCurves)
            return {"@": type(item).__name__, **{f.name: plain(getattr(item, f.name), steps) for f in fields(item)}}
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, tuple):
            return [plain(entry) for entry in item]
        return item.item() if isinstance(item, np.generic) else item

    return json.dumps(plain(value), separators=(",", ":")), bytes(blob)


def decode(text: str, blob: bytes = b"") -> Any:
    """The inverse of ``encode``."""

    def built(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(built, item))
        if not isinstance(item, dict):
            return item
        kind = item.pop("@", None)
        if kind == "array":
            element = _TYPES[_TYPES.index(item["type"])]
            array = np.frombuffer(blob, element, int(np.prod(item["shape"])), item["at"]).reshape(item["shape"])
            return (array * LOG_HV_STEP).astype(np.float32) if element == "<i2" else array
        values = {key: built(entry) for key, entry in item.items()}
        return _CLASSES[kind](**values) if kind else values

    return built(json.loads(text))
