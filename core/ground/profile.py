"""Horizontal layers over a half-space."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError

_RANGES = {
    "thickness": (1e-3, 1e5, "m"),
    "vs": (10, 6000, "m/s"),
    "vp": (20, 12000, "m/s"),
    "density": (0.5, 5, "t/m³"),
    "q": (1.5, 1e9, ""),
}


@dataclass(frozen=True, eq=False)
class Profile:
    """Top down, in m, m/s, m/s and t/m³. The last entry is the half-space, whose thickness is ignored."""

    thickness: FloatArray
    vs: FloatArray
    vp: FloatArray
    density: FloatArray
    q: FloatArray

    def __post_init__(self) -> None:
        columns = np.broadcast_arrays(*(np.atleast_1d(getattr(self, item.name)) for item in fields(self)))
        for item, column in zip(fields(self), columns):
            object.__setattr__(self, item.name, np.array(column, dtype=float))
        self.thickness[-1] = 0.0
        for index in range(len(self.vs)):
            layer = {name: getattr(self, name)[index] for name in _RANGES}
            if problem := layer_problem(layer, is_half_space=index == len(self.vs) - 1):
                raise InputError(f"layer {index + 1}: {problem}")

    @property
    def depth_m(self) -> float:
        """Depth of the half-space."""
        return float(self.thickness.sum())

    def average_vs(self, depth_m: float | None = None) -> float:
        """Depth over vertical travel time (Sawada et al., eq. 6.3), by default down to the half-space.

        >>> round(Profile([10, 0], [100, 400], 1500, 2, 20).average_vs(30))
        200
        """
        depth = self.depth_m if depth_m is None else depth_m
        if not depth:
            return float(self.vs[0])
        tops = np.minimum(np.r_[0, np.cumsum(self.thickness[:-1]), np.inf], depth)
        return float(depth / np.sum(np.diff(tops) / self.vs))

    def damped(self, velocity: FloatArray) -> ComplexArray:
        """Complex velocity for a damping ratio of 1/(2Q), for time dependence exp(iωt). It keeps its magnitude."""
        return velocity * np.exp(0.5j * np.arcsin(1 / self.q))


def layer_problem(layer: dict[str, Any], is_half_space: bool) -> str:
    """What makes a layer impossible, or nothing."""
    for name, (low, high, unit) in _RANGES.items():
        if not low <= layer[name] <= high and not (name == "thickness" and is_half_space):
            return f"{name} is {layer[name]:g}, but must be from {low:g} to {high:g} {unit}".strip() + "."
    if layer["vp"] <= layer["vs"] * np.sqrt(4 / 3):
        return f"vp ({layer['vp']:g}) must be over 1.155 times vs ({layer['vs']:g}); are the two swapped?"
    return ""
