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
_LEAST_SKILL = 0.05
_CHANCE_SKILL = 0.8  # over the root of the number of sites, this is the skill that few sites reach by chance
_LEAST_SPREAD = 1e-9  # values that differ by less are constant, and have no skill to measure
_LARGEST_LOG_ERROR = 50  # keeps the error in percent finite
_PLAINEST_MODEL = "exponential"

# What a survey needs before another model, anisotropy or covariates are tried.
_SITES_FOR_CHOICE = 15
_SITES_FOR_ANISOTROPY = 30
_SITES_FOR_COVARIATES = 8
_FLATNESS_FOR_ANISOTROPY = 0.15  # sites near one line say nothing of the direction across it

# By how many standard errors each of those must lower the leave-one-out error.
_GAIN_FOR_MODEL = 1.0
_GAIN_FOR_ANISOTROPY = 2.0
_GAIN_FOR_COVARIATES = 0.5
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
        """Whether the map predicts a site hardly better than the plain mean of the others does."""
        by_chance = _CHANCE_SKILL / max(self.n, 1) ** 0.5
        return self.skill is not None and self.skill < max(_LEAST_SKILL, by_chance)

    def __str__(self) -> str:
        if not self.n:
            return "too few sites to cross-validate"
        if self.error_percent is None:
            error = f"RMS error {self.rms:.3g}, bias {self.bias:+.2g}"
        else:
            error = f"RMS error {self.error_percent:.3g}%, bias {100 * np.expm1(self.bias):+.1f}%"
        skill = "" if self.skill is None else f", skill {self.skill:.2f}"
        return f"{error}{skill}, {self.coverage:.0%} of {self.n} sites inside their 95% interval"


@dataclass(frozen=True, eq=False)
class Surface:
    """An interpolator of some values, or of their logarithms.

    ``widening`` multiplies its standard deviations, to allow for a variogram that is fitted to few sites.
    """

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
        """Give the estimate (a median), and the standard deviation of its logarithm, or of itself if none is taken."""
        mean, variance = self.interpolator.predict(xy, covariates, progress)
        estimate = np.exp(mean) if self.logarithm else mean
        return estimate, self.widening * np.sqrt(variance)

    def interval(self, estimate: FloatArray, sigma: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Give the lower and the upper end of the 95% interval."""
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
        """The summary of the cross-validation."""
        error, sigma = self.left_out
        return validation_of(error, sigma, self.points.values, self.logarithm)


def validation_of(
    error: FloatArray, sigma: FloatArray, values: FloatArray | None = None, logarithm: bool = False
) -> Validation:
    """Sum up cross-validation errors. Points that could not be predicted are NaN. The skill needs their values."""
    known = np.isfinite(error)
    if not known.any():
        return Validation(0, np.nan, np.nan, np.nan)
    error = error[known]
    rms = float(np.sqrt(np.mean(error**2)))
    skill = None
    if values is not None and len(values) > 1 and np.ptp(values[known]) > _LEAST_SPREAD:
        error_of_mean = (values[known] - values.mean()) * len(values) / (len(values) - 1)
        skill = float(1 - rms**2 / np.mean(error_of_mean**2))
    return Validation(
        n=len(error),
        rms=rms,
        bias=float(-error.mean()),
        coverage=float(np.mean(abs(error) <= Z95 * sigma[known])),
        skill=skill,
        error_percent=float(100 * np.expm1(min(rms, _LARGEST_LOG_ERROR))) if logarithm else None,
    )


def fit_surface(points: Points, settings: Settings, check: Callable[[], None] = lambda: None) -> Surface:
    """Fit a surface to values, which must be positive if the settings take the logarithm.

    ``check`` is called between the steps, and may raise to cancel.
    """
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
        variogram = Variogram(
            model=_PLAINEST_MODEL if settings.variogram == "auto" else settings.variogram,
            sill=settings.variogram_sill,
            range_m=settings.variogram_range,
            nugget=settings.variogram_nugget,
            drift=bool(points.covariates.size),
        )
        widening = 1.0
    else:
        variogram = _best_variogram(points, settings, check)
        widening = float(stdtrit(len(points) - 1, 0.975)) / Z95  # Student's 95% interval over the normal one

    if settings.interpolation == "kriging":
        return Surface(Kriging(points, variogram), settings.logarithm, widening)
    power = settings.idw_power if settings.interpolation == "idw" else None
    return Surface(Weighted(points, variogram, power), settings.logarithm, widening)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A variogram with its squared leave-one-out errors."""

    variogram: Variogram
    squared_errors: FloatArray

    def or_better(self, rivals: list[_Trial], standard_errors: float) -> _Trial:
        """Choose the best rival if it lowers the mean error by so many standard errors, and else this trial."""
        rival = min(rivals, key=lambda trial: trial.squared_errors.mean(), default=self)
        gain = self.squared_errors - rival.squared_errors
        return rival if gain.mean() > standard_errors * gain.std() / np.sqrt(len(gain)) else self


def _best_variogram(points: Points, settings: Settings, check: Callable[[], None]) -> Variogram:
    """Choose a variogram, from the plainest form up.

    Another form takes over only if it lowers the leave-one-out error by more than chance.
    """
    models = _models_to_try(points, settings)
    check()
    plainest = Kriging(_central_sites(points), fit_variogram(points, models[0]))

    def trial(model: str, **form: bool) -> _Trial:
        check()
        variogram = fit_variogram(points, model, **form)
        return _Trial(variogram, plainest.under(variogram).left_out()[0] ** 2)

    best = _Trial(plainest.variogram, plainest.left_out()[0] ** 2)
    best = best.or_better([trial(model) for model in models[1:]], _GAIN_FOR_MODEL)

    if points.covariates.size and len(points) >= _SITES_FOR_COVARIATES and points.covariates.std(axis=0).all():
        rivals = [trial(best.variogram.model, drift=True)]
        if len(points) >= _SITES_FOR_CHOICE:
            for model in models:
                if model == "spherical" and points.covariates.shape[1] > 1:
                    continue  # it is valid in three dimensions at most
                rivals.append(trial(model, drift=False, covariate_axes=True))
                rivals.append(trial(model, drift=True, covariate_axes=True))
        best = best.or_better(rivals, _GAIN_FOR_COVARIATES)

    if settings.anisotropy and len(points) >= _SITES_FOR_ANISOTROPY and flatness(points.xy) > _FLATNESS_FOR_ANISOTROPY:
        anisotropic = trial(
            best.variogram.model,
            anisotropic=True,
            drift=best.variogram.drift,
            covariate_axes=bool(best.variogram.covariate_ranges),
        )
        best = best.or_better([anisotropic], _GAIN_FOR_ANISOTROPY)
    return best.variogram


def _models_to_try(points: Points, settings: Settings) -> list[str]:
    if settings.variogram != "auto":
        return [settings.variogram]
    return list(MODELS) if len(points) >= _SITES_FOR_CHOICE else [_PLAINEST_MODEL]


def _central_sites(points: Points) -> Points:
    """Select the sites on which variograms are compared: all of them, or those in the middle of a large survey."""
    if len(points) <= _SITES_TO_COMPARE_ON:
        return points
    from_middle_m = np.hypot(*(points.xy - np.median(points.xy, axis=0)).T)
    return points.take(np.argsort(from_middle_m)[:_SITES_TO_COMPARE_ON])
