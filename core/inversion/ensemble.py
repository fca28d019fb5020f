"""A site's ensemble of profiles, from its fit, its anchors and the trend; and the fields that sum it up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from . import model as ground
from .anchors import Anchor, Measured
from .fitting import Fit, anchor_rows
from .model import EDGES, ROCK, SIZE, TIME, VELOCITIES
from .trend import Trend

DRAWS = 1000
SUMMED_UP = ("vs30", "vs_tt", "vs_eq", "h800")
_KEPT = 40
_MOST_DEVIATIONS = 3.5
_LEEWAY = 0.15  # in ln Vs
_PLAUSIBLE_VS = (40.0, 1800.0)


class ConflictError(InputError):
    """Two anchors of a site contradict each other."""


@dataclass(frozen=True, eq=False)
class Inversion:
    """What is stored of a site. ``members`` are models, the central one first, and none where it has no anchor.

    ``basis`` is a digest of all that the ``fit`` rests on.
    """

    fit: Fit
    members: FloatArray
    basis: str = ""


@lru_cache(maxsize=4)
def normal_draws(seed: int) -> FloatArray:
    """Shared by all sites, so that chance makes no pattern on a map. The last column is for the period."""
    half = np.random.default_rng(seed).standard_normal((DRAWS // 2, SIZE + 1))
    both = np.stack([half, -half], axis=1).reshape(DRAWS, -1)
    return both @ np.linalg.inv(np.linalg.cholesky(both.T @ both / DRAWS)).T


def _measured_rows(profile: Measured, distance_m: float, model: FloatArray) -> tuple[FloatArray, FloatArray]:
    edges = np.exp(model[TIME]) * EDGES
    layers = np.flatnonzero((edges[1:] + edges[:-1]) / 2 < profile.time_s)
    values = profile.log_vs(edges[: len(layers) + 1])
    if profile.rock_vs and profile.time_s > 0.7 * edges[-1]:
        layers, values = np.r_[layers, ROCK], np.r_[values, np.log(profile.rock_vs)]
    covariance = (1 + (distance_m / 60) ** 2) * (0.04**2 + 0.08**2 * np.eye(len(layers)))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    return whiten @ np.eye(SIZE)[layers], whiten @ values


def draw_models(
    fit: Fit,
    anchors: Sequence[Anchor],
    trend: Trend,
    seed: int,
    site: int | None = None,
    measured: tuple[Measured, float] | None = None,
    own_scale: bool = True,
) -> FloatArray:
    """The central model, and then many more. ``measured`` is a profile with its distance in metres.

    ``own_scale`` says that the trend and a law among the anchors rest on the same facts, which must not count twice.
    A trend from that law then gives only the shape, and one from boreholes gives the scale with some leeway.
    """
    mean, covariance = trend.prior_for(fit, site)
    covariance[VELOCITIES, VELOCITIES] += (_LEEWAY if trend.from_boreholes else 3.0) ** 2 * own_scale
    precision, centre = np.linalg.inv(covariance), fit.model
    own = [_measured_rows(*measured, centre)] if measured else []
    fixed = [(fit.rows, fit.values), *own]
    for _ in range(3):
        rows, values = map(np.concatenate, zip(*fixed, *(anchor_rows(anchor, centre) for anchor in anchors)))
        covariance = np.linalg.inv(precision + rows.T @ rows)
        centre = covariance @ (precision @ mean + rows.T @ values)
    sources = [anchor.source for anchor in anchors] + ([f"the measured profile {measured[0].name}"] if measured else [])
    claims = [*(anchor_rows(anchor, centre) for anchor in anchors), *own]
    _check_agreement(precision + fit.rows.T @ fit.rows, precision @ mean + fit.rows.T @ fit.values, claims, sources)
    offsets = np.r_[np.zeros((1, SIZE)), normal_draws(seed)[:, :SIZE] @ np.linalg.cholesky(covariance).T]
    models = centre + offsets
    for anchor in anchors[:1]:  # a depth is not quite linear in ln Vs, and a change of scale costs the fit nothing
        linear = anchor.of(centre) + offsets @ anchor_rows(anchor, centre)[0][0] * anchor.error
        models[:, VELOCITIES] += (linear - anchor.of(models))[:, None]
    average = float(np.exp(ground.log_depth(centre) - centre[TIME]))
    if not _PLAUSIBLE_VS[0] < average < _PLAUSIBLE_VS[1]:
        raise InputError(
            f"With {' and '.join(anchor.source for anchor in anchors) or 'its anchor'}, the peak would mean soil of "
            f"{average:.0f} m/s. They cannot belong to one contrast: check the units, and the pick."
        )
    return models


def _check_agreement(
    precision: FloatArray, pull: FloatArray, claims: Sequence[tuple[FloatArray, FloatArray]], sources: Sequence[str]
) -> None:
    """Each claim's scale must be one that the curve and the claims before it allow. Their mean would be nobody's."""
    for number, (rows, values) in enumerate(claims):
        along = rows[:, VELOCITIES].sum(axis=1)
        if number and (size := np.linalg.norm(along)):
            row, value = along @ rows / size, along @ values / size
            spread = np.linalg.solve(precision, row)
            if abs(off := value - spread @ pull) > _MOST_DEVIATIONS * np.sqrt(1 + row @ spread):
                raise ConflictError(
                    f"By {sources[number]}, the ground is {np.exp(abs(off) / size):.2g} times as "
                    f"{'fast' if off > 0 else 'slow'} as by {' and '.join(sources[:number])}, with this peak. "
                    "They cannot both hold: check the units, the pick, and which bedrock each means."
                )
        precision, pull = precision + rows.T @ rows, pull + rows.T @ values


def kept_members(models: FloatArray | None) -> FloatArray:
    return np.zeros((0, SIZE), np.float32) if models is None else models[: _KEPT + 1].astype(np.float32)


def velocity_fields(quantities: dict[str, FloatArray]) -> dict[str, Any]:
    """Medians, and 95% intervals."""
    ends = np.quantile([quantities[name] for name in SUMMED_UP], [0.5, 0.025, 0.975], axis=1).T.tolist()
    return {name + end: v for name, own in zip(SUMMED_UP, ends) for end, v in zip(("", "_lo", "_hi"), own)}
