"""Single names of release 0.1.0. A function with ``self`` is a method of that class."""

from __future__ import annotations

from ..arrays import FloatArray
from ..mapping.variogram import MODELS, Variogram
from ..simulation.basin import _METRES_PER_DEGREE, ORIGIN


def from_degrees(degrees: FloatArray) -> FloatArray:
    """Turn longitude and latitude into metres east and north of the origin."""
    return (degrees - ORIGIN) * _METRES_PER_DEGREE


def semivariance(self: Variogram, distance_m: FloatArray) -> FloatArray:
    """Compute the semivariance at distances along the main direction."""
    return self.nugget + self.sill * (1 - MODELS[self.model](distance_m / self.range_m))
