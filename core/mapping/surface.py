"""A fitted, cross-validated interpolator for one quantity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np
from scipy.special import stdtrit

from ..arrays import Z95, FloatArray
from ..errors import InputError
from ..settings import Settings
from .kriging import Kriging
from .points import Points, flatness
from .variogram import MODELS, Variogram, fit_variogram
from .weighted import Weighted

MIN_SITES = 3
NO_SKILL = (
    "This map has no skill: it predicts a left-out site no better than the plain mean does, or hardly. "
    "Do not rely on its pattern between the sites."
)
_LEAST_SKILL = 0.05  # of many sites; fewer reach more by chance
_SITES_FOR_CHOICE = 15
_SITES_FOR_ANISOTROPY = 30
_SITES_FOR_COVARIATES = 8
_SITES_TO_COMPARE_ON = 1500


@dataclass(frozen=True)
class Validation:
    """How well each site is predicted from the others. Errors are in the logarithm where that is interpolated."""

    n: int
    rms: float
    bias: float  # prediction less measurement
    coverage: float  # share of the sites inside their 95% interval
    skill: float | None = None  # 1 − (this error / that of the plain mean of the other sites)²
    error_percent: float | None = None  # the RMS error as a share of the value, where that is a logarithm's

    @property
    def has_no_skill(self) -> bool:
        return self.skill is not None and self.skill < max(_LEAST_SKILL, 0.8 / max(self.n, 1) ** 0.5)

    def __str__(self) -> str:
        if not self.n:
            return "too few sites to cross-validate"
        error = f"RMS error {self.rms:.3g}, bias {self.bias:+.2g}"
        if self.error_percent is not None:
            error = f"RMS error {self.error_percent:.3g}%, bias {100 * np.expm1(self.bias):+.1f}%"
        skill = "" if self.skill is None else f", skill {self.skill:.2f}"
        return f"{error}{skill}, {self.coverage:.0%} of {self.n} sites inside their 95% interval"


@dataclass(frozen=True, eq=False)
class Surface:
    """``widening`` allows for a variogram that is itself uncertain, being fitted to few sites."""

    interpolator: Kriging | Weighted
    logarithm: bool
    widening: float

    @property
    def points(self) -> Points:
        return self.interpolator.points

    @property
    def variogram(self) -> Variogram:
        return self.interpolator.variogram

    def predict(
        self, xy: FloatArray, covariates: FloatArray | None = None, progress: Callable[[float], None] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The estimate (a median), and the standard deviation of its logarithm, or of itself if none is taken."""
        mean, variance = self.interpolator.predict(xy, covariates, progress)
        return np.exp(mean) if self.logarithm else mean, self.widening * np.sqrt(variance)

    def interval(self, estimate: FloatArray, sigma: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Lower and upper end of the 95% interval."""
        if self.logarithm:
            return estimate * np.exp(-Z95 * sigma), estimate * np.exp(Z95 * sigma)
        return estimate - Z95 * sigma, estimate + Z95 * sigma

    @cached_property
    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Each point's value less its prediction from the others, and the standard deviation expected of that."""
        error, variance = self.interpolator.left_out()
        return error, self.widening * np.sqrt(variance)

    @cached_property
    def validation(self) -> Validation:
        return validation_of(*self.left_out, self.points.values, self.logarithm)


def validation_of(
    error: FloatArray, sigma: FloatArray, values: FloatArray | None = None, logarithm: bool = False
) -> Validation:
    """Sum up cross-validation errors. Points that could not be predicted are NaN. The skill needs their values."""
    known = np.isfinite(error)
    if not known.any():
        return Validation(0, np.nan, np.nan, np.nan)
    error, sigma = error[known], sigma[known]
    rms, skill = float(np.sqrt(np.mean(error**2))), None
    if values is not None and len(values) > 1 and np.ptp(values[known]) > 1e-9:
        of_mean = (values[known] - values.mean()) * len(values) / (len(values) - 1)
        skill = float(1 - rms**2 / np.mean(of_mean**2))
    percent = float(100 * np.expm1(min(rms, 50))) if logarithm else None
    return Validation(len(error), rms, float(-error.mean()), float(np.mean(abs(error) <= Z95 * sigma)), skill, percent)


def fit_surface(points: Points, settings: Settings, check: Callable[[], None] = lambda: None) -> Surface:
    """Fit to values that are positive if the settings take the logarithm. ``check`` may raise, to cancel."""
    if settings.logarithm:
        points = replace(points, values=np.log(points.values))
    points = points.merged()
    if len(points) < MIN_SITES:
        raise InputError(
            f"a map needs at least {MIN_SITES} usable sites at different places, and there are {len(points)}."
        )
    if points.covariates.size and settings.interpolation != "kriging":
        raise InputError("only kriging can use a covariate.")
    if settings.variogram_sill and settings.variogram_range:
        model = "exponential" if settings.variogram == "auto" else settings.variogram
        variogram = Variogram(model, settings.variogram_sill, settings.variogram_range, settings.variogram_nugget)
        variogram, widening = replace(variogram, drift=bool(points.covariates.size)), 1.0
    else:
        variogram, widening = _best_variogram(points, settings, check), float(stdtrit(len(points) - 1, 0.975)) / Z95
    if settings.interpolation == "kriging":
        return Surface(Kriging(points, variogram), settings.logarithm, widening)
    power = settings.idw_power if settings.interpolation == "idw" else None
    return Surface(Weighted(points, variogram, power), settings.logarithm, widening)


def _best_variogram(points: Points, settings: Settings, check: Callable[[], None]) -> Variogram:
    """From the plainest form up. Another takes over only if it lowers the leave-one-out error by more than chance."""
    count = len(points)
    central = np.argsort(np.hypot(*(points.xy - np.median(points.xy, axis=0)).T))
    sample = points if count <= _SITES_TO_COMPARE_ON else points.take(central[:_SITES_TO_COMPARE_ON])

    made: list[Kriging] = []

    def tried(model: str, **form: bool) -> _Trial:
        check()
        variogram = fit_variogram(points, model, **form)
        made.append(made[0].under(variogram) if made else Kriging(sample, variogram))
        return _Trial(variogram, made[-1].left_out()[0] ** 2)

    models = [settings.variogram]
    if settings.variogram == "auto":
        models = list(MODELS) if count >= _SITES_FOR_CHOICE else ["exponential"]
    best = tried(models[0]).or_better([tried(model) for model in models[1:]], 1.0)
    if points.covariates.size and count >= _SITES_FOR_COVARIATES and points.covariates.std(axis=0).all():
        trials = [tried(best.variogram.model, drift=True)]
        # The spherical model is valid in three dimensions at most.
        spatial = [model for model in models if model != "spherical" or points.covariates.shape[1] == 1]
        if count >= _SITES_FOR_CHOICE:
            trials += [tried(model, drift=drift, covariate_axes=True) for model in spatial for drift in (False, True)]
        best = best.or_better(trials, 0.5)
    if settings.anisotropy and count >= _SITES_FOR_ANISOTROPY and flatness(points.xy) > 0.15:
        form = {"drift": best.variogram.drift, "covariate_axes": bool(best.variogram.covariate_ranges)}
        best = best.or_better([tried(best.variogram.model, anisotropic=True, **form)], 2.0)
    return best.variogram


@dataclass(frozen=True, eq=False)
class _Trial:
    variogram: Variogram
    squared_errors: FloatArray

    def or_better(self, rivals: list[_Trial], standard_errors: float) -> _Trial:
        rival = min(rivals, key=lambda trial: trial.squared_errors.mean(), default=self)
        gain = self.squared_errors - rival.squared_errors
        return rival if gain.mean() > standard_errors * gain.std() / np.sqrt(len(gain)) else self
