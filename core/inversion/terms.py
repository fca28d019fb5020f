"""The terms of a site's misfit: how far a model is from f0, from the curve, from a dispersion and from an anchor."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import FloatArray
from ..ground.dispersion import rayleigh_changes
from .anchors import Anchor, Dispersion
from .linear import whitening
from .model import (
    GAIN,
    LOVE,
    ROCK,
    SHIFT,
    SIZE,
    TABLE,
    TIME,
    VELOCITIES,
    WET,
    log_hv,
    log_resonance,
    model_dispersion,
    profile_of,
    value_and_gradient,
)
from .target import Target

# The error of the theory in ln(H/V): standard deviations, with the spans of ln(f) over which they hold.
_THEORY_ERRORS = (
    (0.5, 1e3),  # the curve's level
    (0.3, 0.8),
    (0.16, 0.16),
    (0.06, 1e-3),  # each point by itself
)
_CURVE_WEIGHT = 0.65  # even of a curve that fits, since a wrong ground can take up much of the theory's error
_CURVE_STEP = 0.02  # of the finite differences
# The places of a model whose effect on the curve has to be computed. That of the others follows from theirs.
_STEPPED = [*range(1, ROCK + 1), TIME, WET, TABLE, LOVE]

# Neighbouring points of a dispersion curve share most of their error.
_OWN_VARIANCE = 0.4
_SHARED_VARIANCE = 0.6
_SHARED_SPAN = 0.5  # of ln(f)
_DISPERSION_STEP = 1e-7  # of the finite differences
_STEEPEST_DISPERSION = 5  # the largest derivative of ln(velocity) that is believed


class Linearised(NamedTuple):
    """A term's residuals at a model, and the derivatives of its predictions there, with a row for each residual."""

    residuals: FloatArray
    jacobian: FloatArray


class Term(Protocol):
    """Some data of a site. Residuals are observed less predicted, scaled to independent errors of size 1."""

    def residuals(self, model: FloatArray) -> FloatArray:
        """Compute how far a model is from the data."""

    def linearised(self, model: FloatArray) -> Linearised:
        """Compute the residuals together with the derivatives, which may cost many times as much."""


class PeakTerm:
    """The picked f0, against the soil's resonance. ``error`` is a standard deviation of ln(f)."""

    def __init__(self, f0_hz: float, error: float) -> None:
        self._f0_hz = f0_hz
        self._error = error

    def residuals(self, model: FloatArray) -> FloatArray:
        return self.linearised(model).residuals

    def linearised(self, model: FloatArray) -> Linearised:
        predicted, gradient = value_and_gradient(_log_picked_f0, model)
        residuals = np.array([np.log(self._f0_hz) - predicted])
        return Linearised(residuals / self._error, gradient[None] / self._error)


def _log_picked_f0(models: FloatArray) -> FloatArray:
    return log_resonance(models) + models[:, SHIFT]


class CurveTerm:
    """The H/V curve, against that of a diffuse field."""

    def __init__(self, target: Target) -> None:
        self._target = target
        apart = _log_ratios(target.frequency_hz)
        of_theory = sum(size**2 * np.exp(-0.5 * (apart / span) ** 2) for size, span in _THEORY_ERRORS)
        self._whitening = _CURVE_WEIGHT * whitening(of_theory + np.diag(target.scatter**2))

    def residuals(self, model: FloatArray) -> FloatArray:
        return self._residuals(model, self._theory(model[None])[0])

    def linearised(self, model: FloatArray) -> Linearised:
        stepped = model + _CURVE_STEP * np.eye(SIZE)[_STEPPED]
        curves = self._theory(np.vstack([model, stepped]))
        gradient = np.zeros((SIZE, len(self._target.log_hv)))
        gradient[_STEPPED] = model[GAIN] * (curves[1:] - curves[0]) / _CURVE_STEP
        gradient[0] = -gradient[VELOCITIES].sum(axis=0)  # a change of all velocities alike leaves the curve as it is
        gradient[GAIN] = curves[0]
        gradient[SHIFT] = -gradient[TIME]
        return Linearised(self._residuals(model, curves[0]), self._whitening @ gradient.T)

    def misfit(self, model: FloatArray) -> float:
        """Compute the root mean square of the residuals, in units of the error that is allowed for."""
        return float(np.sqrt(np.mean(self.residuals(model) ** 2))) / _CURVE_WEIGHT

    def _theory(self, models: FloatArray) -> FloatArray:
        """Compute ln(H/V) of one horizontal, for rows of models."""
        return log_hv(models, self._target.frequency_hz) - np.log(2) / 2

    def _residuals(self, model: FloatArray, theory: FloatArray) -> FloatArray:
        return self._whitening @ (self._target.log_hv - model[GAIN] * theory)


class DispersionTerm:
    """A measured dispersion curve, against the model's fundamental Rayleigh mode, in ln(velocity)."""

    def __init__(self, dispersion: Dispersion) -> None:
        self._dispersion = dispersion
        apart = _log_ratios(dispersion.frequency_hz)
        correlation = _OWN_VARIANCE * np.eye(len(apart)) + _SHARED_VARIANCE * np.exp(-abs(apart) / _SHARED_SPAN)
        self._whitening = whitening(correlation * np.outer(dispersion.error, dispersion.error))

    def residuals(self, model: FloatArray) -> FloatArray:
        return self._residuals(model_dispersion(model, self._dispersion.frequency_hz))

    def linearised(self, model: FloatArray) -> Linearised:
        frequency_hz = self._dispersion.frequency_hz
        velocity = model_dispersion(model, frequency_hz)
        # Only the places before GAIN describe the ground.
        stepped = [profile_of(other) for other in model + _DISPERSION_STEP * np.eye(SIZE)[:GAIN]]
        changes = rayleigh_changes(profile_of(model), stepped, frequency_hz, velocity)
        gradient = np.zeros((SIZE, len(frequency_hz)))
        gradient[:GAIN] = (changes / _DISPERSION_STEP).clip(-_STEEPEST_DISPERSION, _STEEPEST_DISPERSION)
        return Linearised(self._residuals(velocity), self._whitening @ gradient.T)

    def _residuals(self, velocity: FloatArray) -> FloatArray:
        return self._whitening @ np.log(self._dispersion.velocity / velocity)


class AnchorTerm:
    """A known depth or average Vs, against the model's."""

    def __init__(self, anchor: Anchor) -> None:
        self._anchor = anchor

    def residuals(self, model: FloatArray) -> FloatArray:
        return self.linearised(model).residuals

    def linearised(self, model: FloatArray) -> Linearised:
        observation = self._anchor.observation_near(model)
        return Linearised(observation.values - observation.rows @ model, observation.rows)


def _log_ratios(frequency_hz: FloatArray) -> FloatArray:
    """Compute how far each two frequencies are apart in ln(f)."""
    return np.log(frequency_hz[:, None] / frequency_hz)
