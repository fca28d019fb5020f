"""Horizontal layers over a half-space."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError

UNDAMPED_Q = 1e9
# The lowest and the highest value that a layer may have, and their unit.
_RANGES = {
    "thickness": (1e-3, 1e5, "m"),
    "vs": (10, 6000, "m/s"),
    "vp": (20, 12000, "m/s"),
    "density": (0.5, 5, "t/m³"),
    "q": (1.5, UNDAMPED_Q, ""),
}
_LEAST_VP_OVER_VS = np.sqrt(4 / 3)  # where the bulk modulus is zero


@dataclass(frozen=True, eq=False)
class Profile:
    """Layers from the top down, in m, m/s, m/s and t/m³. A single number stands for all layers.

    The last entry is the half-space, whose thickness is ignored.
    """

    thickness: FloatArray
    vs: FloatArray
    vp: FloatArray
    density: FloatArray
    q: FloatArray

    def __post_init__(self) -> None:
        names = [item.name for item in fields(self)]
        columns = np.broadcast_arrays(*(np.atleast_1d(getattr(self, name)) for name in names))
        for name, column in zip(names, columns):
            object.__setattr__(self, name, np.array(column, dtype=float))
        self.thickness[-1] = 0.0
        for index in range(len(self.vs)):
            layer = {name: getattr(self, name)[index] for name in _RANGES}
            problem = layer_problem(layer, is_half_space=index == len(self.vs) - 1)
            if problem:
                raise InputError(f"layer {index + 1}: {problem}")

    @property
    def depth_m(self) -> float:
        """The depth of the half-space."""
        return float(self.thickness.sum())

    def average_vs(self, depth_m: float | None = None) -> float:
        """Compute depth over vertical travel time (Sawada et al., eq. 6.3), by default down to the half-space.

        >>> round(Profile([10, 0], [100, 400], 1500, 2, 20).average_vs(30))
        200
        """
        depth = self.depth_m if depth_m is None else depth_m
        if not depth:
            return float(self.vs[0])
        tops = np.minimum(np.r_[0, np.cumsum(self.thickness[:-1]), np.inf], depth)
        return float(depth / np.sum(np.diff(tops) / self.vs))

    def damped(self, velocity: FloatArray) -> ComplexArray:
        """Make velocities complex, for a damping ratio of 1/(2Q) and time as exp(iωt). They keep their magnitude."""
        return velocity * np.exp(0.5j * np.arcsin(1 / self.q))


def layer_problem(layer: Mapping[str, float], is_half_space: bool, nan_as: str = "nan") -> str:
    """Say what makes a layer impossible, or nothing if it is possible. ``nan_as`` is the word for a missing value."""
    for name, (low, high, unit) in _RANGES.items():
        value = layer[name]
        if low <= value <= high or (name == "thickness" and is_half_space):
            continue
        stated = nan_as if np.isnan(value) else f"{value:g}"
        allowed = f"{low:g} to {high:g} {unit}".strip()
        return f"{name} is {stated}, but must be from {allowed}."
    if layer["vp"] <= layer["vs"] * _LEAST_VP_OVER_VS:
        return f"vp ({layer['vp']:g}) must be over 1.155 times vs ({layer['vs']:g}); are the two swapped?"
    return ""
