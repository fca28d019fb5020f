"""The costly step: a site's curve, and any dispersion, reduced to linear observations of its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from .anchors import Anchor, Dispersion
from .linear import Observations
from .model import SIZE, TIME, VELOCITIES, log_resonance, model_dispersion
from .prior import site_prior
from .search import Search
from .target import Target, target_of
from .terms import AnchorTerm, CurveTerm, DispersionTerm, PeakTerm, Term

POOR_FIT = 1.5  # a curve with a larger misfit is not used

# Standard deviations of ln(f) between the H/V peak and the soil's resonance.
_RESONANCE_ERROR = 0.1
_RESONANCE_ERROR_BESIDE_A_CURVE = 0.15

_F0_TIMES_TRAVEL_TIME = 0.3  # a first guess, for the prior

# The effort of the search.
_STARTS = 16
_MOST_STEPS = 7
_STARTS_WITH_DISPERSION = 8
_MOST_STEPS_WITH_DISPERSION = 20


@dataclass(frozen=True, eq=False)
class Fit:
    """The best model under the generic prior, near which the data say ``rows @ model = values``, with unit errors.

    ``f0_error`` is a standard deviation of ln(f0). ``misfit`` is the curve's, in units of the error that is allowed
    for, and ``band_hz`` is the part of the curve that was fitted.
    """

    model: FloatArray
    rows: FloatArray
    values: FloatArray
    f0_error: float
    misfit: float | None = None
    band_hz: tuple[float, ...] = ()

    @property
    def observations(self) -> Observations:
        """What the data say of models near the best one."""
        return Observations(self.rows, self.values)


def of_f0_alone(f0_hz: float, f0_error: float = 0.03) -> Fit:
    """Fit the generic ground to a peak frequency, which needs no search."""
    models = site_prior(_F0_TIMES_TRAVEL_TIME / f0_hz, f0_error).mean[None]
    _tune_to_f0(models, f0_hz)
    return _fit_at(models[0], [(PeakTerm(f0_hz, _RESONANCE_ERROR), 1.0)], f0_error)


def fit_site(target: Target | None, dispersion: Dispersion | None = None, anchors: Sequence[Anchor] = ()) -> Fit:
    """Fit a model to a site's H/V, to its dispersion curve, or to both. Of a curve that fits poorly, only f0 counts.

    The anchors only guide the search, where a dispersion curve gives it a scale, and are not among the rows.
    """
    if target and not target.has_curve and not dispersion:
        return of_f0_alone(target.f0_hz, target.f0_error)

    f0_error = target.f0_error if target else 0.0
    terms: list[Term] = []
    guides: list[Term] = []
    if target:
        error = _RESONANCE_ERROR_BESIDE_A_CURVE if target.has_curve else _RESONANCE_ERROR
        terms.append(PeakTerm(target.f0_hz, error))
    if dispersion:
        terms.append(DispersionTerm(dispersion))
        guides = [AnchorTerm(anchor) for anchor in anchors]
    weighted = [(term, 1.0) for term in terms]

    if target is None or not target.has_curve:
        model = _best_model([*terms, *guides], target, dispersion, f0_error)
        return _fit_at(model, weighted, f0_error)

    curve = CurveTerm(target)
    model = _best_model([*terms, *guides, curve], target, dispersion, f0_error)
    misfit = curve.misfit(model)
    if misfit <= POOR_FIT:
        fit = _fit_at(model, [*weighted, (curve, 1 / max(1.0, misfit))], f0_error)
    else:
        fit = fit_site(target_of(None, target.f0_hz, f0_error), dispersion, anchors)
    return replace(fit, misfit=misfit, band_hz=(float(target.frequency_hz[0]), float(target.frequency_hz[-1])))


def _best_model(
    terms: Sequence[Term], target: Target | None, dispersion: Dispersion | None, f0_error: float
) -> FloatArray:
    """Search from models that already have the target's f0 and the dispersion's level."""
    prior = site_prior(_F0_TIMES_TRAVEL_TIME / _expected_f0(target, dispersion), f0_error)
    search = Search(prior, terms)
    starts = search.starting_models(_STARTS_WITH_DISPERSION if dispersion else _STARTS)
    if target:
        _tune_to_f0(starts, target.f0_hz)
    if dispersion:
        _scale_to_dispersion(starts, dispersion)
    return search.best_model(starts, _MOST_STEPS_WITH_DISPERSION if dispersion else _MOST_STEPS)


def _expected_f0(target: Target | None, dispersion: Dispersion | None) -> float:
    """Guess the soil's resonance in Hz. Without a peak, it is put at the dispersion's lowest frequency."""
    if target:
        return target.f0_hz
    if dispersion:
        return dispersion.frequency_hz[0]
    return 1.0


def _tune_to_f0(models: FloatArray, f0_hz: float) -> None:
    """Change the travel time of rows of models in place, so that each resonates at a frequency."""
    models[:, TIME] += log_resonance(models) - np.log(f0_hz)


def _scale_to_dispersion(models: FloatArray, dispersion: Dispersion) -> None:
    """Scale the velocities of rows of models in place, so that each meets a dispersion curve on average."""
    for model in models:
        model[VELOCITIES] += np.log(dispersion.velocity / model_dispersion(model, dispersion.frequency_hz)).mean()


def _fit_at(model: FloatArray, weighted_terms: Sequence[tuple[Term, float]], f0_error: float) -> Fit:
    """Linearise some terms at a model, and reduce them to no more equations than the model has unknowns."""
    blocks = []
    for term, weight in weighted_terms:
        residuals, jacobian = term.linearised(model)
        blocks.append(weight * np.column_stack([jacobian, residuals]))
    # The triangle of a QR decomposition poses the same problem of least squares.
    triangle = np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))[:SIZE]
    rows, residuals = triangle[:, :SIZE], triangle[:, SIZE]
    return Fit(model, rows, residuals + rows @ model, f0_error)
