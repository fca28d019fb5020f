"""Laws that turn a peak frequency into a bedrock depth and an average Vs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..arrays import Z95, FloatArray
from ..settings import Settings

_OWN_LAW_ERROR = 0.15
_LOWEST_HZ = 0.02  # Sawada's law overflows not far below


def sawada_depth(f0_hz: FloatArray) -> FloatArray:
    """Depth in metres to rock with Vs above 1500 m/s (Sawada et al., eq. 6.6).

    It holds for Japanese sites from 0.2 to 10 Hz, and explodes below.
    """
    return 150.0 * f0_hz ** -(0.85 + 0.1 / f0_hz)


def sawada_vs(depth_m: FloatArray) -> FloatArray:
    """Average Vs in m/s above that rock (eq. 6.4). With eq. 6.6 it does not obey the quarter-wave rule."""
    return 243.0 * depth_m**0.165


def gradient_depth(f0_hz: FloatArray, surface_vs: float, exponent: float) -> FloatArray:
    """The depth that is a quarter period of travel away when Vs(z) = surface_vs·(1 + z)^exponent."""
    return (surface_vs * (1 - exponent) / (4 * f0_hz) + 1) ** (1 / (1 - exponent)) - 1


@dataclass(frozen=True)
class Sample:
    """What a prediction interval needs to know of the boreholes: their number, and where their ln(f0) lie."""

    n: int
    mean: float
    sum_of_squares: float


@dataclass(frozen=True)
class DepthLaw:
    """``form`` is ``power`` (h = a·f^b), ``gradient`` (a is the surface Vs, b the exponent) or ``sawada``.

    ``status`` is ``calibrated``, ``user-defined`` or ``uncalibrated``. ``sigma`` is the scatter of ln(depth).
    ``units`` holds a law for each value of the sites' ``unit_column``; other sites take this one.
    """

    name: str
    form: str = "power"
    a: float = 0.0
    b: float = 0.0
    low_hz: float = 0.2
    high_hz: float = 10.0
    status: str = "uncalibrated"
    sigma: float = 0.5
    source: str = ""
    sample: Sample | None = None
    unit_column: str = ""
    units: dict[str, DepthLaw] = field(default_factory=dict)

    def depth(self, f0_hz: Any) -> Any:
        """In metres."""
        if self.form == "sawada":
            return sawada_depth(np.maximum(f0_hz, _LOWEST_HZ))
        return gradient_depth(f0_hz, self.a, self.b) if self.form == "gradient" else self.a * f0_hz**self.b

    def vs(self, f0_hz: Any, depth_m: Any) -> Any:
        """Average Vs in m/s: Sawada's own for his laws, and the quarter-wave rule for all others."""
        return sawada_vs(depth_m) if self.name.startswith("sawada") else 4 * depth_m * f0_hz

    def slope(self, f0_hz: Any) -> Any:
        """d ln(depth) / d ln(f0)."""
        return np.log(self.depth(f0_hz * 1.001) / self.depth(f0_hz / 1.001)) / (2 * math.log(1.001))

    def error(self, f0_hz: Any, of_mean: bool = False) -> Any:
        """The law's error in ln(depth), scaled so that 1.96 of it spans the 95% prediction (or confidence) interval."""
        if self.sample is None:
            return self.sigma + 0 * f0_hz
        n, mean, squares = self.sample.n, self.sample.mean, self.sample.sum_of_squares
        leverage = 1 / n + (np.log(f0_hz) - mean) ** 2 / squares
        return self.sigma * np.sqrt(leverage + (not of_mean)) * stdtrit(n - 2, 0.975) / Z95

    def of_unit(self, unit: object) -> DepthLaw:
        return self.units.get(unit_name(unit), self)

    def __str__(self) -> str:
        formulas = {
            "power": f"h = {self.a:.4g} f^{self.b:.4g}",
            "gradient": f"Vs = {self.a:.4g} (1+z)^{self.b:.3g}",
            "sawada": "h = 150 f^-(0.85+0.1/f)",
        }
        return f"{self.status}: {self.name}, {formulas[self.form]}"


def unit_name(value: object) -> str:
    """A geological unit's name, the same whether a table holds it as 3, 3.0 or '3 '."""
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value).strip()


PUBLISHED_LAWS = {
    law.name: law
    for law in (
        DepthLaw("sawada", "sawada", source="Sawada and others, eq. 6.6; Japan"),
        # Printed as +0.835. Solving eq. 6.4 would give -1/0.835, but -0.835 is what eq. 6.6 continues.
        DepthLaw("sawada-power", a=137, b=-0.835, source="Sawada and others, eq. 6.5; Japan"),
        DepthLaw(
            "ibs-von-seht", "power", 96, -1.388, 0.18, 3.1, source="Ibs-von Seht and Wohlenberg 1999; Lower Rhine"
        ),
        DepthLaw("parolai", a=108, b=-1.551, source="Parolai and others 2002; Cologne"),
        DepthLaw("hinzen", a=137, b=-1.19, source="Hinzen and others 2004; Lower Rhine"),
        DepthLaw("delgado", a=55.11, b=-1.256, source="Delgado and others 2000; Bajo Segura"),
        DepthLaw("birgoren", a=150.99, b=-1.153, source="Birgören and others 2009; Istanbul"),
        DepthLaw("van-noten", "power", 88.631, -1.683, 0.68, 4.4, source="Van Noten and others 2022; Brussels"),
    )
}


def law_from(settings: Settings) -> DepthLaw:
    """The law that the settings name."""
    law = PUBLISHED_LAWS.get(settings.depth_law)
    if law is None:
        vs = settings.known_vs or 0.0
        form, a, b = {
            "power": ("power", settings.depth_a or 0.0, settings.depth_b or 0.0),
            "velocity": ("power", vs / 4, -1.0),
            "gradient": ("gradient", vs, settings.vs_exponent or 0.0),
        }[settings.depth_law]
        law = DepthLaw(settings.depth_law, form, a, b, 0.0, 1e6, "user-defined", _OWN_LAW_ERROR)
    return law if settings.law_error is None else replace(law, sigma=settings.law_error / 100)


def ground_fields(
    law: DepthLaw,
    f0_hz: float,
    a0: float | None = None,
    f0_std_hz: float | None = None,
    interval_hz: tuple[float, float] | None = None,
) -> dict[str, Any]:
    """A site's depth, its 95% interval from that of f0 (or else its scatter) and the law, its velocities and Kg."""
    depth = float(law.depth(f0_hz))
    of_f0 = [law.slope(f0_hz) * (f0_std_hz or 0) / f0_hz] * 2
    of_f0 = [math.log(law.depth(end) / depth) / Z95 for end in interval_hz] if interval_hz else of_f0
    deeper, shallower = (min(math.hypot(side, law.error(f0_hz)), 5.0) for side in of_f0)
    outside = (
        "" if law.low_hz <= f0_hz <= law.high_hz else f"; extrapolated beyond {law.low_hz:.3g}-{law.high_hz:.3g} Hz"
    )
    return {
        "depth": depth,
        "depth_lo": depth * math.exp(-Z95 * shallower),
        "depth_hi": depth * math.exp(Z95 * deeper),
        "vs": float(law.vs(f0_hz, depth)),
        "vs_qw": 4 * depth * f0_hz,
        "kg": a0**2 / f0_hz if a0 else None,
        "depth_note": f"{law}{outside}",
    }
