"""Single names of release 0.1.0. A function with ``self`` is a method of that class."""

from __future__ import annotations

from ..arrays import FloatArray
from ..simulation.basin import _METRES_PER_DEGREE, ORIGIN


def from_degrees(degrees: FloatArray) -> FloatArray:
    """Turn longitude and latitude into metres east and north of the origin."""
    return (degrees - ORIGIN) * _METRES_PER_DEGREE
