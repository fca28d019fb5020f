"""Fit h = a·f^b to boreholes, and say how far to trust it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..arrays import Z95, BoolArray, FloatArray
from ..errors import InputError, naming
from .laws import PUBLISHED_LAWS, DepthLaw, Sample

LAW_FORMAT = 1
MIN_BOREHOLES = 4
_MIN_FOR_A_UNIT = 5
_MOST_LEFT_OUT = 500  # of more boreholes, an even selection is left out in turn
_LEAST_LOG_RANGE = 0.02  # of f0 and of depth: a narrower one gives no slope
_FLATTEST_EXPONENT = -0.1  # with a higher b, depth hardly falls as f0 rises

# The robust fit.
_HUBER_LIMIT = 1.345  # in standard deviations: a larger residual loses weight
_DEVIATION_PER_MEDIAN = 1.4826  # a normal distribution's standard deviation, over its median absolute deviation
_REWEIGHTINGS = 50

# The weighted fit.
_GAUSS_NEWTON_STEPS = 30
_FLATTEST_INVERSE_EXPONENT = -0.05  # of f0 against depth: a flatter law cannot be turned round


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
        """The median error of the left-out boreholes, relative to their drilled depths."""
        return float(np.nanmedian(abs(self.left_out_m / self.depth_m - 1)))

    def ranking(self) -> list[tuple[str, float]]:
        """Rank this law (left out) and the published ones by their median relative error here, best first."""
        errors = [("this fit", self.median_error)]
        for name, law in PUBLISHED_LAWS.items():
            errors.append((name, float(np.median(abs(law.depth(self.f0_hz) / self.depth_m - 1)))))
        return sorted(errors, key=lambda entry: entry[1])

    def summary(self) -> dict[str, Any]:
        """Collect everything worth reporting, in plain numbers."""
        law = self.law
        sample = law.sample
        if sample is None:
            raise InputError("This law was not fitted to boreholes, so it has no statistics.")
        a_factor = float(np.exp(Z95 * law.error(1.0, of_mean=True)))  # a is the depth at 1 Hz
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
        a_low, a_high = facts["a_interval"]
        b_low, b_high = facts["b_interval"]
        ranking = ", ".join(f"{name} {error:.0%}" for name, error in self.ranking())
        lines = [
            self._headline(),
            f"95% confidence: a {a_low:.1f} to {a_high:.1f}, b {b_low:.3f} to {b_high:.3f}.",
            f"Leave-one-out: median error {self.median_error:.1%}; "
            f"{self.coverage:.0%} inside the 95% prediction interval.",
            f"Median error by law: {ranking}.",
        ]
        lines += [f"Unit {name}: {unit._headline()}" for name, unit in self.units.items()]
        return "\n".join(lines)

    def _headline(self) -> str:
        """State the law, what it rests on and where it holds."""
        facts = self.summary()
        low_hz, high_hz = facts["f0_range"]
        return (
            f"h = {facts['a']:.2f} f^{facts['b']:.3f} from {facts['n']} boreholes ({self.method}), "
            f"valid from {low_hz:.3g} to {high_hz:.3g} Hz."
        )


class _Boreholes(NamedTuple):
    f0_hz: FloatArray
    depth_m: FloatArray
    f0_error_hz: FloatArray

    def selected(self, chosen: BoolArray) -> _Boreholes:
        return _Boreholes(self.f0_hz[chosen], self.depth_m[chosen], self.f0_error_hz[chosen])


class _Line(NamedTuple):
    """The law as a straight line: ln(depth) = log_a + b·ln(f0)."""

    b: float
    log_a: float

    def residuals(self, log_f0: FloatArray, log_depth: FloatArray) -> FloatArray:
        return log_depth - self.log_a - self.b * log_f0


def calibrate(
    f0_hz: FloatArray,
    depth_m: FloatArray,
    method: str = "least-squares",
    f0_error_hz: FloatArray | None = None,
    units: Sequence[str] = (),
    unit_column: str = "",
) -> Calibration:
    """Fit all boreholes together and, if each has a unit, every unit with five or more on its own as well."""
    f0_hz = np.asarray(f0_hz, dtype=float)
    depth_m = np.asarray(depth_m, dtype=float)
    if len(f0_hz) < MIN_BOREHOLES:
        raise InputError(f"a calibration needs at least {MIN_BOREHOLES} boreholes with f0 and depth, not {len(f0_hz)}.")
    if method == "weighted" and (f0_error_hz is None or not (f0_error_hz > 0).all()):
        raise InputError("the weighted fit needs a positive f0 error for every borehole.")
    if f0_error_hz is None:
        f0_error_hz = np.ones(len(f0_hz))
    boreholes = _Boreholes(f0_hz, depth_m, f0_error_hz)

    law = _fit_law(boreholes, method)
    if law is None or law.b > _FLATTEST_EXPONENT:
        raise InputError(
            "depth does not fall as f0 rises in these boreholes, so no law fits. Is their range too narrow?"
        )
    left_out_m, coverage = _leave_one_out(boreholes, method)
    by_unit = _calibrate_units(boreholes, units, method)
    if by_unit:
        unit_laws = {name: replace(unit.law, name=f"unit {name}") for name, unit in by_unit.items()}
        law = replace(law, units=unit_laws, unit_column=unit_column)
    return Calibration(
        law=law,
        method=method,
        f0_hz=f0_hz,
        depth_m=depth_m,
        f0_error_hz=f0_error_hz,
        left_out_m=left_out_m,
        coverage=coverage,
        units=by_unit,
    )


def _leave_one_out(boreholes: _Boreholes, method: str) -> tuple[FloatArray, float]:
    """Predict each depth from the other boreholes, or leave it NaN. Also give the share inside their 95% interval."""
    count = len(boreholes.f0_hz)
    predicted_m = np.full(count, np.nan)
    inside = []
    for index in np.unique(np.linspace(0, count - 1, _MOST_LEFT_OUT).round().astype(int)):
        law = _fit_law(boreholes.selected(np.arange(count) != index), method)
        if law is None:
            continue
        f0_hz = boreholes.f0_hz[index]
        predicted_m[index] = law.depth(f0_hz)
        inside.append(abs(np.log(boreholes.depth_m[index] / predicted_m[index])) <= Z95 * law.error(f0_hz))
    coverage = float(np.mean(inside)) if inside else 0.0
    return predicted_m, coverage


def _calibrate_units(boreholes: _Boreholes, units: Sequence[str], method: str) -> dict[str, Calibration]:
    """Calibrate each geological unit that has enough boreholes, and in which depth falls as f0 rises."""
    by_unit = {}
    for name in sorted(set(units) - {""}):
        in_unit = np.array([unit == name for unit in units])
        if in_unit.sum() < _MIN_FOR_A_UNIT:
            continue
        own = boreholes.selected(in_unit)
        law = _fit_law(own, method)
        if law is not None and law.b <= _FLATTEST_EXPONENT:
            by_unit[name] = calibrate(own.f0_hz, own.depth_m, method, own.f0_error_hz)
    return by_unit


def _fit_law(boreholes: _Boreholes, method: str) -> DepthLaw | None:
    """Fit a power law by one of the methods. The result is None where the boreholes give no slope."""
    log_f0 = np.log(boreholes.f0_hz)
    log_depth = np.log(boreholes.depth_m)
    if np.ptp(log_f0) < _LEAST_LOG_RANGE or np.ptp(log_depth) < _LEAST_LOG_RANGE:
        return None

    line: _Line | None
    if method == "robust":
        line = _robust_line(log_f0, log_depth)
    elif method == "weighted":
        line = _weighted_line(boreholes.f0_hz, boreholes.f0_error_hz, log_depth)
    else:
        line = _Line(*np.polyfit(log_f0, log_depth, 1))
    if line is None:
        return None

    count = len(log_f0)
    return DepthLaw(
        name=f"{count} boreholes",
        a=float(np.exp(line.log_a)),
        b=float(line.b),
        low_hz=float(boreholes.f0_hz.min()),
        high_hz=float(boreholes.f0_hz.max()),
        status="calibrated",
        sigma=float(np.sqrt(np.sum(line.residuals(log_f0, log_depth) ** 2) / (count - 2))),
        sample=Sample(count, float(log_f0.mean()), float(np.sum((log_f0 - log_f0.mean()) ** 2))),
    )


def _robust_line(log_f0: FloatArray, log_depth: FloatArray) -> _Line:
    """Fit by least squares with Huber's weights, which are found by iteration."""
    line = _Line(*np.polyfit(log_f0, log_depth, 1))
    for _ in range(_REWEIGHTINGS):
        misfit = abs(line.residuals(log_f0, log_depth))
        limit = _HUBER_LIMIT * _DEVIATION_PER_MEDIAN * np.median(misfit) + 1e-9
        line = _Line(*np.polyfit(log_f0, log_depth, 1, w=np.sqrt(limit / np.maximum(misfit, limit))))
    return line


def _weighted_line(f0_hz: FloatArray, f0_error_hz: FloatArray, log_depth: FloatArray) -> _Line | None:
    """Fit f = α·h^β by Gauss-Newton and turn it round, as Van Noten et al. (2022) do."""
    beta, log_alpha = np.polyfit(log_depth, np.log(f0_hz), 1, w=f0_hz / f0_error_hz)
    for _ in range(_GAUSS_NEWTON_STEPS):
        fitted_hz = np.exp(log_alpha + beta * log_depth)
        linearised = np.log(fitted_hz) + f0_hz / fitted_hz - 1
        beta, log_alpha = np.polyfit(log_depth, linearised, 1, w=fitted_hz / f0_error_hz)
    if beta < _FLATTEST_INVERSE_EXPONENT:
        return _Line(b=1 / beta, log_a=-log_alpha / beta)
    return None


def law_to_json(law: DepthLaw) -> str:
    """Write a law as the text of a law file."""
    return json.dumps({"format": LAW_FORMAT, **asdict(law)}, indent=2) + "\n"


def law_from_json(text: str | bytes) -> DepthLaw:
    """Read the law in a law file's text."""
    try:
        values = json.loads(text)
        if values.pop("format") > LAW_FORMAT:
            raise InputError("this law was written by a newer hvmap. Please update.")
        return _law_from_values(values)
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError("this is not a depth law saved by hvmap's calibration.") from error


def _law_from_values(values: dict[str, Any]) -> DepthLaw:
    """Build a law, with those of its units, and try it out."""
    sample = Sample(**values["sample"]) if values.get("sample") else None
    units = {name: _law_from_values(unit) for name, unit in values.get("units", {}).items()}
    law = DepthLaw(**{**values, "sample": sample, "units": units})
    str(law)  # raises if the form is unknown, or if a coefficient is no number
    if not (law.depth(1.0) > law.depth(2.0) > 0 and law.error(1.0) >= 0 and law.low_hz < law.high_hz):
        raise ValueError("implausible law")
    return law


def read_law(path: str | Path) -> DepthLaw:
    """Read the file of a law that a calibration saved."""
    with naming(path):
        return law_from_json(Path(path).read_bytes())
