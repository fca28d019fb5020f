"""Laws that turn a peak frequency into a bedrock depth and an average Vs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from scipy.special import stdtrit

from ..arrays import Z95, FloatArray
from ..settings import Settings

_Values = TypeVar("_Values", float, FloatArray)  # a law takes one number, or an array of them

_OWN_LAW_ERROR = 0.15  # in ln(depth), of a law that the user states
_LOWEST_HZ = 0.02  # Sawada's law overflows not far below
_SLOPE_STEP = 1.001  # the factor of f0, to each side, over which a law's slope is taken
_LARGEST_ERROR = 5.0  # in ln(depth), so that an interval stays finite


def sawada_depth(f0_hz: _Values) -> _Values:
    """Estimate the depth in metres to rock with Vs above 1500 m/s (Sawada et al., eq. 6.6).

    It holds for Japanese sites from 0.2 to 10 Hz, and explodes below.
    """
    return 150.0 * f0_hz ** -(0.85 + 0.1 / f0_hz)


def sawada_vs(depth_m: _Values) -> _Values:
    """Estimate the average Vs in m/s above that rock (eq. 6.4). With eq. 6.6 it does not obey the quarter-wave rule."""
    return 243.0 * depth_m**0.165


def gradient_depth(f0_hz: _Values, surface_vs: float, exponent: float) -> _Values:
    """Compute the depth in metres that is a quarter period of travel away when Vs(z) = surface_vs·(1 + z)^exponent."""
    return (surface_vs * (1 - exponent) / (4 * f0_hz) + 1) ** (1 / (1 - exponent)) - 1


@dataclass(frozen=True)
class Sample:
    """What a prediction interval needs to know of the boreholes: their number, and where their ln(f0) lie."""

    n: int
    mean: float
    sum_of_squares: float


@dataclass(frozen=True)
class DepthLaw:
    """A law that gives the bedrock's depth from f0, and holds from ``low_hz`` to ``high_hz``.

    ``form`` is ``power`` (h = a·f^b), ``gradient`` (a is the surface Vs, b the exponent) or ``sawada``.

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

    def depth(self, f0_hz: _Values) -> _Values:
        """Compute the bedrock's depth in metres."""
        if self.form == "sawada":
            return sawada_depth(np.maximum(f0_hz, _LOWEST_HZ))
        if self.form == "gradient":
            return gradient_depth(f0_hz, self.a, self.b)
        return self.a * f0_hz**self.b

    def vs(self, f0_hz: _Values, depth_m: _Values) -> _Values:
        """Compute the average Vs in m/s: Sawada's own for his laws, and by the quarter-wave rule for all others."""
        if self.name.startswith("sawada"):
            return sawada_vs(depth_m)
        return 4 * depth_m * f0_hz

    def slope(self, f0_hz: _Values) -> _Values:
        """Compute d ln(depth) / d ln(f0)."""
        return np.log(self.depth(f0_hz * _SLOPE_STEP) / self.depth(f0_hz / _SLOPE_STEP)) / (2 * math.log(_SLOPE_STEP))

    def error(self, f0_hz: _Values, of_mean: bool = False) -> _Values:
        """Compute the law's error in ln(depth), scaled so that 1.96 of it spans the 95% prediction interval.

        With ``of_mean`` it spans the confidence interval of the law itself.
        """
        sample = self.sample
        if sample is None:
            return self.sigma + 0 * f0_hz  # in the shape of f0_hz
        leverage = 1 / sample.n + (np.log(f0_hz) - sample.mean) ** 2 / sample.sum_of_squares
        relative_variance = leverage if of_mean else leverage + 1
        return self.sigma * np.sqrt(relative_variance) * stdtrit(sample.n - 2, 0.975) / Z95

    def of_unit(self, unit: object) -> DepthLaw:
        """Look up the law of a geological unit, which is this one unless the unit has its own."""
        return self.units.get(unit_name(unit), self)

    def __str__(self) -> str:
        formulas = {
            "power": f"h = {self.a:.4g} f^{self.b:.4g}",
            "gradient": f"Vs = {self.a:.4g} (1+z)^{self.b:.3g}",
            "sawada": "h = 150 f^-(0.85+0.1/f)",
        }
        return f"{self.status}: {self.name}, {formulas[self.form]}"


def unit_name(value: object) -> str:
    """Name a geological unit, the same whether a table holds it as 3, 3.0 or '3 '."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).strip()


PUBLISHED_LAWS = {
    law.name: law
    for law in (
        DepthLaw("sawada", form="sawada", source="Sawada and others, eq. 6.6; Japan"),
        # Printed as +0.835. Solving eq. 6.4 would give -1/0.835, but -0.835 is what eq. 6.6 continues.
        DepthLaw("sawada-power", a=137, b=-0.835, source="Sawada and others, eq. 6.5; Japan"),
        DepthLaw(
            "ibs-von-seht",
            a=96,
            b=-1.388,
            low_hz=0.18,
            high_hz=3.1,
            source="Ibs-von Seht and Wohlenberg 1999; Lower Rhine",
        ),
        DepthLaw("parolai", a=108, b=-1.551, source="Parolai and others 2002; Cologne"),
        DepthLaw("hinzen", a=137, b=-1.19, source="Hinzen and others 2004; Lower Rhine"),
        DepthLaw("delgado", a=55.11, b=-1.256, source="Delgado and others 2000; Bajo Segura"),
        DepthLaw("birgoren", a=150.99, b=-1.153, source="Birgören and others 2009; Istanbul"),
        DepthLaw(
            "van-noten", a=88.631, b=-1.683, low_hz=0.68, high_hz=4.4, source="Van Noten and others 2022; Brussels"
        ),
    )
}


def law_from(settings: Settings) -> DepthLaw:
    """Build the law that the settings name, with any error that they state for it."""
    law = PUBLISHED_LAWS.get(settings.depth_law)
    if law is None:
        law = _user_defined_law(settings)
    if settings.law_error is not None:
        law = replace(law, sigma=settings.law_error / 100)
    return law


def _user_defined_law(settings: Settings) -> DepthLaw:
    """Build a law from the user's own numbers. It is taken to hold at all frequencies."""
    law = DepthLaw(settings.depth_law, low_hz=0.0, high_hz=1e6, status="user-defined", sigma=_OWN_LAW_ERROR)
    vs = _or_zero(settings.known_vs)
    by_name = {
        "power": replace(law, a=_or_zero(settings.depth_a), b=_or_zero(settings.depth_b)),
        "velocity": replace(law, a=vs / 4, b=-1.0),
        "gradient": replace(law, form="gradient", a=vs, b=_or_zero(settings.vs_exponent)),
    }
    return by_name[settings.depth_law]


def _or_zero(value: float | None) -> float:
    return value if value else 0.0


def ground_fields(
    law: DepthLaw,
    f0_hz: float,
    a0: float | None = None,
    f0_std_hz: float | None = None,
    interval_hz: tuple[float, float] | None = None,
) -> dict[str, Any]:
    """Compute a site's depth with its 95% interval, its velocities and Kg, as output fields.

    The interval joins the law's error to that of f0, which is taken from ``interval_hz`` or else from its scatter.
    """
    depth = float(law.depth(f0_hz))
    # The errors of ln(depth) that come from f0, towards the deep side and towards the shallow one.
    if interval_hz:
        low_hz, high_hz = interval_hz
        deep_from_f0 = math.log(law.depth(low_hz) / depth) / Z95
        shallow_from_f0 = math.log(law.depth(high_hz) / depth) / Z95
    else:
        deep_from_f0 = shallow_from_f0 = law.slope(f0_hz) * _or_zero(f0_std_hz) / f0_hz
    from_law = law.error(f0_hz)
    deeper = min(math.hypot(deep_from_f0, from_law), _LARGEST_ERROR)
    shallower = min(math.hypot(shallow_from_f0, from_law), _LARGEST_ERROR)

    note = str(law)
    if not law.low_hz <= f0_hz <= law.high_hz:
        note += f"; extrapolated beyond {law.low_hz:.3g}-{law.high_hz:.3g} Hz"
    return {
        "depth": depth,
        "depth_lo": depth * math.exp(-Z95 * shallower),
        "depth_hi": depth * math.exp(Z95 * deeper),
        "vs": float(law.vs(f0_hz, depth)),
        "vs_qw": 4 * depth * f0_hz,
        "kg": a0**2 / f0_hz if a0 else None,
        "depth_note": note,
    }
