"""What gives a curve its scale: a depth or a Vs, a dispersion curve, or a profile that was measured."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import FloatArray
from ..ground.laws import DepthLaw
from ..settings import Settings
from .linear import Observations
from .model import SHIFT, TIME, log_depth, value_and_gradient

WHAT_TO_BRING = (
    "H/V alone cannot tell fast, deep ground from slow, shallow ground. Bring a drilled depth, a depth law that "
    "holds here, a known Vs, or a measured profile or dispersion curve."
)

# Standard deviations of the logarithm.
_DEPTH_ERROR = 0.03
_DEPTH_ERROR_PER_M = 0.002  # the bedrock is taken to wander by 1% in every 5 m from a borehole
_VS_ERROR = 0.1
_LEAST_LAW_ERROR = 0.04  # a few boreholes may lie on one line by luck

_ROUNDING_M = 1e-6  # by which layers that add up to 30 m may fall short of it


@dataclass(frozen=True)
class Anchor:
    """The bedrock's ``depth`` in m or the soil's ``vs_tt`` in m/s, with its error in the logarithm.

    ``source`` names it in messages. One that follows from f0 by a law has that law's ``slope``, d ln(depth) / d ln(f0).
    """

    quantity: Literal["depth", "vs_tt"]
    value: float
    error: float
    source: str
    slope: float = 0.0
    by_law: bool = False

    def predicted(self, models: FloatArray) -> FloatArray:
        """Compute what each model has for ln(value). A law was given the picked f0, and so moves with the shift."""
        log_value = log_depth(models)
        if self.quantity == "vs_tt":
            log_value = log_value - models[..., TIME]
        return log_value + self.slope * models[..., SHIFT]

    def observation_near(self, model: FloatArray) -> Observations:
        """Express the anchor as one linear observation, which holds near a model."""
        predicted, gradient = value_and_gradient(self.predicted, model)
        value = np.log(self.value) - predicted + gradient @ model
        return Observations(rows=gradient[None] / self.error, values=np.array([value]) / self.error)


def _stated_error(settings: Settings, default: float) -> float:
    """Take an anchor's relative error from the settings, if they state one."""
    return settings.anchor_error / 100 if settings.anchor_error else default


def drilled(depth_m: float, settings: Settings, distance_m: float = 0.0, name: str = "") -> Anchor:
    """Make the anchor of a borehole, whose error grows with its distance from the site."""
    error = np.hypot(_stated_error(settings, _DEPTH_ERROR), _DEPTH_ERROR_PER_M * distance_m)
    what = f"the drilled depth of {name}" if name else "the drilled depth"
    return Anchor("depth", depth_m, float(error), source=f"{what}, {depth_m:.4g} m")


def known_vs(vs: float, settings: Settings) -> Anchor:
    """Make the anchor of a known travel-time average of the soil's Vs, in m/s."""
    return Anchor("vs_tt", vs, _stated_error(settings, _VS_ERROR), source=f"the known Vs, {vs:.4g} m/s")


def is_anchor(law: DepthLaw, settings: Settings) -> bool:
    """Tell whether a law may anchor a site. The default one may not, until somebody says how well it holds here."""
    is_default = law.status == "uncalibrated" and law.name == Settings().depth_law
    return not is_default or settings.law_error is not None


def by_law(law: DepthLaw, f0_hz: float) -> Anchor:
    """Make the anchor that a depth law gives a site with this peak."""
    error = max(float(law.error(f0_hz)), _LEAST_LAW_ERROR)
    if law.name == "velocity":
        vs = 4 * law.a  # this law is h = Vs / (4·f0)
        return Anchor("vs_tt", vs, error, source=f"the known Vs, to {error:.0%}", by_law=True)
    return Anchor(
        "depth",
        float(law.depth(f0_hz)),
        error,
        source=f"the {law.status} law, to {error:.0%}",
        slope=float(law.slope(f0_hz)),
        by_law=True,
    )


@dataclass(frozen=True, eq=False)
class Dispersion:
    """The fundamental Rayleigh mode's phase velocity in m/s. ``error`` is a standard deviation of ln(velocity)."""

    frequency_hz: FloatArray
    velocity: FloatArray
    error: FloatArray


@dataclass(frozen=True, eq=False)
class Measured:
    """The soil's layers from the top, as a downhole test or an array found them, and any rock's Vs, in m and m/s."""

    name: str
    thickness: FloatArray
    vs: FloatArray
    rock_vs: float | None = None
    row: int = 0  # the index of its first row in its table

    @property
    def time_s(self) -> float:
        """The vertical travel time through the soil."""
        return float(np.sum(self.thickness / self.vs))

    @property
    def vs30(self) -> float | None:
        """The travel-time average of the top 30 m, or None if the profile ends in soil above that depth."""
        depths = np.r_[0, np.cumsum(self.thickness)]
        time_in_soil = np.diff(depths.clip(0, 30)) @ (1 / self.vs)
        rest_m = max(30 - depths[-1], 0)
        if self.rock_vs:
            return float(30 / (time_in_soil + rest_m / self.rock_vs))
        if depths[-1] < 30 - _ROUNDING_M:
            return None
        return float(30 / (time_in_soil + rest_m))  # the rest is mere rounding, and passes at 1 m/s

    def __str__(self) -> str:
        facts = f"{self.thickness.sum():.3g} m of soil"
        if self.rock_vs:
            facts += " on rock"
        if self.vs30:
            facts += f", Vs30 {self.vs30:.0f} m/s"
        return f"{self.name} ({facts})"

    def log_vs(self, edges_s: FloatArray) -> FloatArray:
        """Compute ln of the soil's average Vs between each two travel times."""
        times = np.r_[0, np.cumsum(self.thickness / self.vs)]
        depths = np.r_[0, np.cumsum(self.thickness)]
        edges_s = np.minimum(edges_s, times[-1])
        edges_m = np.interp(edges_s, times, depths)
        return np.log(np.diff(edges_m) / np.diff(edges_s))
