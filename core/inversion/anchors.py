"""What gives a curve its scale: a depth or a Vs, a dispersion curve, or a profile that was measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..ground.laws import DepthLaw
from ..settings import Settings
from . import model as ground

WHAT_TO_BRING = (
    "H/V alone cannot tell fast, deep ground from slow, shallow ground. Bring a drilled depth, a depth law that "
    "holds here, a known Vs, or a measured profile or dispersion curve."
)
_DEPTH_ERROR, _VS_ERROR = 0.03, 0.1
_LEAST_LAW_ERROR = 0.04  # a few boreholes may lie on one line by luck


@dataclass(frozen=True)
class Anchor:
    """The bedrock's ``depth`` or the soil's ``vs_tt``, with its error in the logarithm.

    One that follows from f0 by a law has that law's ``slope``, d ln(depth) / d ln(f0).
    """

    quantity: str
    value: float
    error: float
    source: str
    slope: float = 0.0
    by_law: bool = False

    def of(self, models: FloatArray) -> FloatArray:
        """What each model has for ln(value)."""
        time = models[..., ground.TIME] * (self.quantity == "vs_tt")
        return ground.log_depth(models) - time + self.slope * models[..., ground.SHIFT]


def drilled(depth_m: float, settings: Settings, distance_m: float = 0.0, name: str = "") -> Anchor:
    """The bedrock is taken to wander by 1% in every 5 m from the borehole."""
    error = np.hypot(settings.anchor_error / 100 if settings.anchor_error else _DEPTH_ERROR, 0.002 * distance_m)
    return Anchor("depth", depth_m, float(error), f"the drilled depth{f' of {name}' * bool(name)}, {depth_m:.4g} m")


def known_vs(vs: float, settings: Settings) -> Anchor:
    error = settings.anchor_error / 100 if settings.anchor_error else _VS_ERROR
    return Anchor("vs_tt", vs, error, f"the known Vs, {vs:.4g} m/s")


def is_anchor(law: DepthLaw, settings: Settings) -> bool:
    """The default law is none, since nobody has said that it holds here."""
    return law.status != "uncalibrated" or law.name != Settings().depth_law or settings.law_error is not None


def by_law(law: DepthLaw, f0_hz: float) -> Anchor:
    error = max(float(law.error(f0_hz)), _LEAST_LAW_ERROR)
    source = f"the {law.status} law, to {error:.0%}"
    if law.name == "velocity":
        return Anchor("vs_tt", 4 * law.a, error, f"the known Vs, to {error:.0%}", by_law=True)
    return Anchor("depth", float(law.depth(f0_hz)), error, source, float(law.slope(f0_hz)), True)


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Of the fundamental Rayleigh mode, in Hz and m/s. ``error`` is a standard deviation of ln(velocity)."""

    frequency_hz: FloatArray
    velocity: FloatArray
    error: FloatArray


@dataclass(frozen=True, eq=False)
class Measured:
    """The soil's layers from the top, as a downhole test or an array found them, and any rock's Vs."""

    name: str
    thickness: FloatArray
    vs: FloatArray
    rock_vs: float | None = None
    row: int = 0  # the first of its table

    @property
    def time_s(self) -> float:
        return float(np.sum(self.thickness / self.vs))

    @property
    def vs30(self) -> float | None:
        """None if it ends in soil above 30 m."""
        depths = np.r_[0, np.cumsum(self.thickness)]
        if depths[-1] < 30 - 1e-6 and not self.rock_vs:
            return None
        return float(30 / (np.diff(depths.clip(0, 30)) @ (1 / self.vs) + max(30 - depths[-1], 0) / (self.rock_vs or 1)))

    def __str__(self) -> str:
        vs30 = f", Vs30 {self.vs30:.0f} m/s" if self.vs30 else ""
        return f"{self.name} ({self.thickness.sum():.3g} m of soil{' on rock' * bool(self.rock_vs)}{vs30})"

    def log_vs(self, edges_s: FloatArray) -> FloatArray:
        """ln of the average between each two travel times."""
        times, depths = (np.r_[0, np.cumsum(values)] for values in (self.thickness / self.vs, self.thickness))
        edges = np.minimum(edges_s, times[-1])
        return np.log(np.diff(np.interp(edges, times, depths)) / np.diff(edges))
