"""The costly step: a site's curve, and any dispersion, boiled down to linear observations of its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import FloatArray
from ..ground.dispersion import rayleigh_changes, rough_rayleigh_velocity
from . import model as ground
from .anchors import Anchor, Dispersion
from .model import GAIN, LAYERS, LOVE, SHIFT, SIZE, SOIL, TABLE, TIME, WET
from .prior import site_prior
from .target import Target, target_of

POOR_FIT = 1.5
# The error of the theory in ln(H/V): standard deviations, with the spans of ln(f) over which they hold.
_THEORY_ERRORS = ((0.5, 1e3), (0.3, 0.8), (0.16, 0.16), (0.06, 1e-3))
_TRUST = 0.65  # in a curve that fits: a wrong ground can take up much of the theory's error
_F0_ERROR, _F0_ERROR_BESIDE_A_CURVE = 0.1, 0.15  # between the H/V peak and the soil's resonance, in ln(f)
_STARTS = 3
_PROBE = 0.02
Residuals = Callable[[FloatArray, bool], tuple[FloatArray, FloatArray]]


def slopes(function: Callable[[FloatArray], FloatArray], model: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A cheap function's value and gradient at a model."""
    values = function(model + np.r_[np.zeros((1, SIZE)), 1e-5 * np.eye(SIZE)])
    return values[0], (values[1:] - values[0]) / 1e-5


def _of_f0(f0_hz: float, error: float) -> Residuals:
    def residuals(model: FloatArray, _: bool) -> tuple[FloatArray, FloatArray]:
        value, gradient = slopes(lambda m: ground.log_resonance(m) + m[:, SHIFT], model)
        return np.array([np.log(f0_hz) - value]) / error, gradient[None] / error

    return residuals


def _of_curve(target: Target) -> Residuals:
    apart = np.log(target.frequency_hz[:, None] / target.frequency_hz)
    covariance = sum(size**2 * np.exp(-0.5 * (apart / span) ** 2) for size, span in _THEORY_ERRORS)
    whiten = _TRUST * np.linalg.inv(np.linalg.cholesky(covariance + np.diag(target.scatter**2)))
    probed = [*range(1, LAYERS + 1), TIME, WET, TABLE, LOVE]

    def residuals(model: FloatArray, with_slopes: bool) -> tuple[FloatArray, FloatArray]:
        models = np.vstack([model, *(model + _PROBE * np.eye(SIZE)[probed] if with_slopes else ())])
        curves, gradient = ground.log_hv(models, target.frequency_hz) - np.log(2) / 2, np.zeros((SIZE, len(whiten)))
        if with_slopes:
            gradient[probed] = model[GAIN] * (curves[1:] - curves[0]) / _PROBE
            gradient[0] = -gradient[ground.VELOCITIES].sum(axis=0)  # the curve knows no scale
            gradient[GAIN], gradient[SHIFT] = curves[0], -gradient[TIME]
        return whiten @ (target.log_hv - model[GAIN] * curves[0]), whiten @ gradient.T

    return residuals


def _of_dispersion(dispersion: Dispersion) -> Residuals:
    """Neighbouring points share most of their error."""
    frequency, apart = dispersion.frequency_hz, np.log(dispersion.frequency_hz[:, None] / dispersion.frequency_hz)
    alike = 0.4 * np.eye(len(apart)) + 0.6 * np.exp(-abs(apart) / 0.5)
    whiten = np.linalg.inv(np.linalg.cholesky(alike * np.outer(dispersion.error, dispersion.error)))

    def residuals(model: FloatArray, with_slopes: bool) -> tuple[FloatArray, FloatArray]:
        velocity, gradient = model_dispersion(model, frequency), np.zeros((SIZE, len(frequency)))
        if with_slopes:
            others = [ground.profile_of(other) for other in model + 1e-7 * np.eye(SIZE)[:GAIN]]
            gradient[:GAIN] = (rayleigh_changes(ground.profile_of(model), others, frequency, velocity) / 1e-7).clip(
                -5, 5
            )
        return whiten @ np.log(dispersion.velocity / velocity), whiten @ gradient.T

    return residuals


def model_dispersion(model: FloatArray, frequency_hz: FloatArray) -> FloatArray:
    """Where no mode is trapped, the rock's Vs stands in."""
    profile = ground.profile_of(model)
    return np.nan_to_num(rough_rayleigh_velocity(profile, frequency_hz), nan=profile.vs[-1])


def anchor_rows(anchor: Anchor, model: FloatArray) -> tuple[FloatArray, FloatArray]:
    """An anchor as a linear observation near a model, with unit error."""
    value, gradient = slopes(anchor.of, model)
    return gradient[None] / anchor.error, np.array([np.log(anchor.value) - value + gradient @ model]) / anchor.error


def _of_anchor(anchor: Anchor) -> Residuals:
    def residuals(model: FloatArray, _: bool) -> tuple[FloatArray, FloatArray]:
        rows, values = anchor_rows(anchor, model)
        return values - rows @ model, rows

    return residuals


@dataclass(frozen=True, eq=False)
class Fit:
    """The best model under the generic prior, near which the data say ``rows @ model = values``, with unit errors.

    ``misfit`` is the curve's, in units of the error that is allowed for; ``band_hz`` is the part that was fitted.
    """

    model: FloatArray
    rows: FloatArray
    values: FloatArray
    f0_error: float
    misfit: float | None = None
    band_hz: tuple[float, ...] = ()


class _Search:
    """Levenberg and Marquardt's method, under the generic prior for a soil of about some travel time."""

    def __init__(self, time_s: float, f0_error: float) -> None:
        self.mean, basis, departure = site_prior(time_s, f0_error)
        self._covariance = basis @ basis.T + departure
        self._precision = np.linalg.inv(self._covariance)

    def shapes(self, count: int) -> FloatArray:
        """The generic model, and others of its scale. They are always the same."""
        normal = np.random.default_rng(0).standard_normal((count, SIZE))
        offsets = 0.8 * normal @ np.linalg.cholesky(self._covariance).T
        offsets[:, ground.VELOCITIES] -= offsets[:, SOIL].mean(axis=1, keepdims=True)
        offsets[0] = offsets[:, GAIN] = offsets[:, SHIFT] = 0
        return self.mean + offsets

    def cost(self, parts: Sequence[Residuals], model: FloatArray) -> float:
        off = model - self.mean
        return float(sum(np.sum(part(model, False)[0] ** 2) for part in parts) + off @ self._precision @ off)

    def descend(self, parts: Sequence[Residuals], model: FloatArray, rounds: int) -> tuple[float, FloatArray]:
        best, damping = self.cost(parts, model), 0.3
        for _ in range(rounds):
            left, rows = map(np.concatenate, zip(*(part(model, True) for part in parts)))
            pull = rows.T @ left - self._precision @ (model - self.mean)
            for _ in range(5):
                step = np.linalg.solve(rows.T @ rows + (1 + damping) * self._precision, pull)
                trial = model + step / max(1, abs(step).max() / 0.7)
                if (new := self.cost(parts, trial)) < best:
                    break
                damping = 6 * damping + 2
            else:
                break
            gained, best, model, damping = best - new, new, trial, damping / 4
            if gained < 0.3:
                break
        return best, model

    def best(self, parts: Sequence[Residuals], starts: FloatArray, rounds: int) -> FloatArray:
        """From the first start and the most promising others; the winner after a few steps goes on."""
        promising = np.argsort([self.cost(parts, start) for start in starts[1:]], kind="stable")[: _STARTS - 1]
        found = [self.descend(parts, start, rounds // 4) for start in (starts[0], *starts[1:][promising])]
        return self.descend(parts, min(found, key=lambda pair: pair[0])[1], rounds)[1]


def _tuned(models: FloatArray, f0_hz: float) -> FloatArray:
    models[:, TIME] += ground.log_resonance(models) - np.log(f0_hz)
    return models


def _linear(parts: Sequence[Residuals], model: FloatArray, weights: Sequence[float]) -> tuple[FloatArray, FloatArray]:
    """With no more rows than the model has unknowns."""
    found = [weight * np.column_stack(part(model, True)[::-1]) for part, weight in zip(parts, weights)]
    packed = np.linalg.qr(np.vstack(found), mode="r")[:SIZE]
    return packed[:, :SIZE], packed[:, SIZE] + packed[:, :SIZE] @ model


def of_f0_alone(f0_hz: float, f0_error: float = 0.03) -> Fit:
    """The generic ground that resonates at a frequency."""
    model = _tuned(site_prior(0.3 / f0_hz, f0_error)[0][None], f0_hz)[0]
    return Fit(model, *_linear([_of_f0(f0_hz, _F0_ERROR)], model, [1]), f0_error)


def fit_site(target: Target | None, dispersion: Dispersion | None = None, anchors: Sequence[Anchor] = ()) -> Fit:
    """The anchors only guide the search, where a dispersion curve gives it a scale, and are not among the rows."""
    if target and not dispersion and not len(target.log_hv):
        return of_f0_alone(target.f0_hz, target.f0_error)
    f0_error = target.f0_error if target else 0.0
    search = _Search(0.3 / (target.f0_hz if target else dispersion.frequency_hz[0] if dispersion else 1), f0_error)
    starts, parts = search.shapes(8 if dispersion else 16), []
    curve = _of_curve(target) if target and len(target.log_hv) else None
    if target:
        starts, parts = (
            _tuned(starts, target.f0_hz),
            [_of_f0(target.f0_hz, _F0_ERROR_BESIDE_A_CURVE if curve else _F0_ERROR)],
        )
    if dispersion:
        parts.append(_of_dispersion(dispersion))
        for start in starts:
            start[ground.VELOCITIES] += np.log(
                dispersion.velocity / model_dispersion(start, dispersion.frequency_hz)
            ).mean()
    guides = [_of_anchor(anchor) for anchor in anchors if dispersion]
    model = search.best([*parts, *guides, *filter(None, [curve])], starts, 20 if dispersion else 7)
    if not (target and curve):
        return Fit(model, *_linear(parts, model, [1] * len(parts)), f0_error)
    misfit = float(np.sqrt(np.mean(curve(model, False)[0] ** 2))) / _TRUST
    band = float(target.frequency_hz[0]), float(target.frequency_hz[-1])
    if not misfit <= POOR_FIT:
        bare = fit_site(target_of(None, target.f0_hz, f0_error), dispersion, anchors)
        return replace(bare, misfit=misfit, band_hz=band)
    weights = [*[1.0] * len(parts), 1 / max(1.0, misfit)]
    return Fit(model, *_linear([*parts, curve], model, weights), f0_error, misfit, band)
