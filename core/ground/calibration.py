"""Fit h = a·f^b to boreholes, and say how far to trust it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..arrays import Z95, FloatArray
from ..errors import InputError, naming
from .laws import PUBLISHED_LAWS, DepthLaw, Sample

LAW_FORMAT = 1
MIN_BOREHOLES = 4
_MIN_FOR_A_UNIT = 5
_MOST_LEFT_OUT = 500
_HUBER = 1.345


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted law with its boreholes. ``left_out_m`` is each one's depth as predicted from the others."""

    law: DepthLaw
    method: str
    f0_hz: FloatArray
    depth_m: FloatArray
    f0_error_hz: FloatArray
    left_out_m: FloatArray
    coverage: float  # share of left-out boreholes inside their 95% prediction interval
    units: dict[str, Calibration] = field(default_factory=dict)

    @property
    def median_error(self) -> float:
        """Leave-one-out, relative to the drilled depth."""
        return float(np.nanmedian(abs(self.left_out_m / self.depth_m - 1)))

    def ranking(self) -> list[tuple[str, float]]:
        """Median relative error of this law (left out) and of each published one on the same boreholes, best first."""
        errors = {
            name: np.median(abs(law.depth(self.f0_hz) / self.depth_m - 1)) for name, law in PUBLISHED_LAWS.items()
        }
        return sorted(
            [("this fit", self.median_error), *((n, float(e)) for n, e in errors.items())], key=lambda e: e[1]
        )

    def summary(self) -> dict[str, Any]:
        """Everything worth reporting, in plain numbers."""
        law, sample = self.law, self.law.sample
        if sample is None:
            raise InputError("This law was not fitted to boreholes, so it has no statistics.")
        a_factor = float(np.exp(Z95 * law.error(1.0, of_mean=True)))
        b_margin = float(stdtrit(sample.n - 2, 0.975) * law.sigma / np.sqrt(sample.sum_of_squares))
        return {
            "a": law.a,
            "b": law.b,
            "n": sample.n,
            "method": self.method,
            "a_interval": [law.a / a_factor, law.a * a_factor],
            "b_interval": [law.b - b_margin, law.b + b_margin],
            "f0_range": [law.low_hz, law.high_hz],
            "errors": {
                "sigma_ln": law.sigma,
                "loo_median": self.median_error,
                "loo_rms_ln": float(np.sqrt(np.nanmean(np.log(self.left_out_m / self.depth_m) ** 2))),
                "loo_coverage": self.coverage,
            },
            "ranking": [{"law": name, "median_error": error} for name, error in self.ranking()],
            "units": {name: unit.summary() for name, unit in self.units.items()},
        }

    def __str__(self) -> str:
        facts = self.summary()
        lines = [
            f"h = {facts['a']:.2f} f^{facts['b']:.3f} from {facts['n']} boreholes ({self.method}), "
            "valid from {:.3g} to {:.3g} Hz.".format(*facts["f0_range"]),
            "95% confidence: a {:.1f} to {:.1f}, b {:.3f} to {:.3f}.".format(
                *facts["a_interval"], *facts["b_interval"]
            ),
            f"Leave-one-out: median error {self.median_error:.1%}; {self.coverage:.0%} "
            "inside the 95% prediction interval.",
            "Median error by law: " + ", ".join(f"{name} {error:.0%}" for name, error in self.ranking()) + ".",
        ]
        lines += [f"Unit {name}: {str(unit).splitlines()[0]}" for name, unit in self.units.items()]
        return "\n".join(lines)


def calibrate(
    f0_hz: FloatArray,
    depth_m: FloatArray,
    method: str = "least-squares",
    f0_error_hz: FloatArray | None = None,
    units: Sequence[str] = (),
    unit_column: str = "",
) -> Calibration:
    """Fit all boreholes together and, if each has a unit, every unit with five or more on its own as well."""
    f0_hz, depth_m = np.asarray(f0_hz, dtype=float), np.asarray(depth_m, dtype=float)
    if len(f0_hz) < MIN_BOREHOLES:
        raise InputError(f"a calibration needs at least {MIN_BOREHOLES} boreholes with f0 and depth, not {len(f0_hz)}.")
    if method == "weighted" and (f0_error_hz is None or not (f0_error_hz > 0).all()):
        raise InputError("the weighted fit needs a positive f0 error for every borehole.")
    errors = np.ones(len(f0_hz)) if f0_error_hz is None else f0_error_hz
    law = _fit(f0_hz, depth_m, errors, method)
    if law is None or law.b > -0.1:
        raise InputError(
            "depth does not fall as f0 rises in these boreholes, so no law fits. Is their range too narrow?"
        )
    predicted, inside = np.full(len(f0_hz), np.nan), []
    for index in np.unique(np.linspace(0, len(f0_hz) - 1, _MOST_LEFT_OUT).round().astype(int)):
        rest = np.arange(len(f0_hz)) != index
        if others := _fit(f0_hz[rest], depth_m[rest], errors[rest], method):
            predicted[index] = others.depth(f0_hz[index])
            inside.append(abs(np.log(depth_m[index] / predicted[index])) <= Z95 * others.error(f0_hz[index]))
    by_unit = {}
    for name in sorted(set(units) - {""}):
        rows = np.array([unit == name for unit in units])
        own = _fit(f0_hz[rows], depth_m[rows], errors[rows], method) if rows.sum() >= _MIN_FOR_A_UNIT else None
        if own and own.b <= -0.1:
            by_unit[name] = calibrate(f0_hz[rows], depth_m[rows], method, errors[rows])
    unit_laws = {name: replace(unit.law, name=f"unit {name}") for name, unit in by_unit.items()}
    law = replace(law, units=unit_laws, unit_column=unit_column if unit_laws else "")
    return Calibration(law, method, f0_hz, depth_m, errors, predicted, float(np.mean(inside or [0])), by_unit)


def _fit(f0_hz: FloatArray, depth_m: FloatArray, errors: FloatArray, method: str) -> DepthLaw | None:
    x, y = np.log(f0_hz), np.log(depth_m)
    if np.ptp(x) < 0.02 or np.ptp(y) < 0.02:
        return None
    b, log_a = np.polyfit(x, y, 1)
    if method == "robust":
        for _ in range(50):
            misfit = abs(y - log_a - b * x)
            limit = _HUBER * 1.4826 * np.median(misfit) + 1e-9
            b, log_a = np.polyfit(x, y, 1, w=np.sqrt(limit / np.maximum(misfit, limit)))
    elif method == "weighted":  # as Van Noten et al. (2022) do: f = α·h^β by Gauss-Newton, then turned round
        beta, log_alpha = np.polyfit(y, x, 1, w=f0_hz / errors)
        for _ in range(30):
            model = np.exp(log_alpha + beta * y)
            beta, log_alpha = np.polyfit(y, np.log(model) + f0_hz / model - 1, 1, w=model / errors)
        if not beta < -0.05:
            return None
        b, log_a = 1 / beta, -log_alpha / beta
    return DepthLaw(
        name=f"{len(x)} boreholes",
        a=float(np.exp(log_a)),
        b=float(b),
        low_hz=float(f0_hz.min()),
        high_hz=float(f0_hz.max()),
        status="calibrated",
        sigma=float(np.sqrt(np.sum((y - log_a - b * x) ** 2) / (len(x) - 2))),
        sample=Sample(len(x), float(x.mean()), float(np.sum((x - x.mean()) ** 2))),
    )


def law_to_json(law: DepthLaw) -> str:
    """The text of a law file."""
    return json.dumps({"format": LAW_FORMAT, **asdict(law)}, indent=2) + "\n"


def law_from_json(text: str | bytes) -> DepthLaw:
    """The law in a law file's text."""
    try:
        values = json.loads(text)
        if values.pop("format") > LAW_FORMAT:
            raise InputError("this law was written by a newer hvmap. Please update.")
        return _law(values)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError("this is not a depth law saved by hvmap's calibration.") from error


def _law(values: dict[str, Any]) -> DepthLaw:
    sample = Sample(**values["sample"]) if values.get("sample") else None
    units = {name: _law(unit) for name, unit in values.get("units", {}).items()}
    law = DepthLaw(**{**values, "sample": sample, "units": units})
    if not (str(law) and law.depth(1.0) > law.depth(2.0) > 0 and law.error(1.0) >= 0 and law.low_hz < law.high_hz):
        raise ValueError("implausible law")
    return law


def read_law(path: str | Path) -> DepthLaw:
    """A law saved by a calibration."""
    with naming(path):
        return law_from_json(Path(path).read_bytes())
