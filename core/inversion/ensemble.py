"""A site's ensemble of profiles, from its fit, its anchors and the trend; and the fields that sum it up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from .anchors import Anchor, Measured
from .fitting import Fit
from .linear import Information, Observations, whitening
from .model import EDGES, ROCK, SIZE, TIME, VELOCITIES, log_depth
from .trend import Trend

DRAWS = 1000
SUMMED_UP = ("vs30", "vs_tt", "vs_eq", "h800")
_KEPT_DRAWS = 40  # stored beside the central model

# Standard deviations of ln Vs by which a site's scale may leave the trend's, where a law already stands for that.
_SCALE_LEEWAY_FROM_BOREHOLES = 0.15
_SCALE_LEEWAY_FROM_A_LAW = 3.0  # so wide that only the trend's shape counts

# The errors of ln Vs in a measured profile.
_PROFILE_ERROR = 0.04  # shared by all its layers
_LAYER_ERROR = 0.08
_DOUBLING_DISTANCE_M = 60  # at which their variance is twice that at the profile
_LEAST_TIME_SHARE_FOR_ROCK = 0.7  # rock that is met earlier in the model's travel time is not the model's rock

_LINEARISATIONS = 3  # of the anchors, each about the last estimate
_MOST_DEVIATIONS = 3.5  # between the scales that two anchors give
_SLOWEST_SOIL_VS = 40.0  # m/s, as a travel-time average
_FASTEST_SOIL_VS = 1800.0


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


class _ScaleEvidence(NamedTuple):
    """What an anchor or a measured profile says of a model, with its name for messages."""

    source: str
    observations: Observations


@lru_cache(maxsize=4)
def normal_draws(seed: int) -> FloatArray:
    """Draw rows of standard normal numbers, with a column for each place of a model and a last one for the period.

    All sites share them, so that chance makes no pattern on a map. They come in opposite pairs and are whitened, so
    that their mean and covariance are exact.
    """
    half = np.random.default_rng(seed).standard_normal((DRAWS // 2, SIZE + 1))
    paired = np.stack([half, -half], axis=1).reshape(DRAWS, -1)
    return paired @ whitening(paired.T @ paired / DRAWS).T


def draw_models(
    fit: Fit,
    anchors: Sequence[Anchor],
    trend: Trend,
    seed: int,
    site: int | None = None,
    measured: tuple[Measured, float] | None = None,
    own_scale: bool = True,
) -> FloatArray:
    """Draw a site's ensemble: the central model, and then many more.

    ``site`` is its key among the fits from which the trend was learnt. ``measured`` is a profile with its distance in
    metres. ``own_scale`` says that the trend and a law among the anchors rest on the same facts, which must not count
    twice. A trend from that law then gives only the shape, and one from boreholes gives the scale with some leeway.

    Raises ``ConflictError`` if the anchors contradict each other, and ``InputError`` if they make the soil implausible.
    """
    prior = _prior_information(fit, trend, site, own_scale)
    of_profile = []
    if measured:
        profile, distance_m = measured
        of_profile.append(_profile_evidence(profile, distance_m, fit.model))

    centre = fit.model
    for _ in range(_LINEARISATIONS):
        evidence = of_profile + _anchor_evidence(anchors, centre)
        observed = Observations.joined([fit.observations, *(one.observations for one in evidence)])
        posterior = prior + observed.information()
        covariance = posterior.covariance()
        centre = covariance @ posterior.weighted_mean
    _check_agreement(prior + fit.observations.information(), _anchor_evidence(anchors, centre) + of_profile)

    offsets = np.r_[np.zeros((1, SIZE)), normal_draws(seed)[:, :SIZE] @ np.linalg.cholesky(covariance).T]
    models = centre + offsets
    if anchors:
        models[:, VELOCITIES] += _scale_corrections(anchors[0], centre, offsets)[:, None]
    _check_plausible(centre, anchors)
    return models


def _prior_information(fit: Fit, trend: Trend, site: int | None, own_scale: bool) -> Information:
    """Compute what the trend tells of a site's model."""
    mean, covariance = trend.prior_for(fit, site)
    if own_scale:
        leeway = _SCALE_LEEWAY_FROM_BOREHOLES if trend.from_boreholes else _SCALE_LEEWAY_FROM_A_LAW
        covariance[VELOCITIES, VELOCITIES] += leeway**2
    precision = np.linalg.inv(covariance)
    return Information(precision, precision @ mean)


def _anchor_evidence(anchors: Sequence[Anchor], model: FloatArray) -> list[_ScaleEvidence]:
    """Express each anchor as an observation near a model."""
    return [_ScaleEvidence(anchor.source, anchor.observation_near(model)) for anchor in anchors]


def _profile_evidence(profile: Measured, distance_m: float, model: FloatArray) -> _ScaleEvidence:
    """Express a measured profile as observations of ln Vs in those layers of a model that it reaches."""
    edges_s = np.exp(model[TIME]) * EDGES
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    layers = np.flatnonzero(middles_s < profile.time_s)
    log_vs = profile.log_vs(edges_s[: len(layers) + 1])
    if profile.rock_vs and profile.time_s > _LEAST_TIME_SHARE_FOR_ROCK * edges_s[-1]:
        layers = np.r_[layers, ROCK]
        log_vs = np.r_[log_vs, np.log(profile.rock_vs)]

    at_profile = _PROFILE_ERROR**2 + _LAYER_ERROR**2 * np.eye(len(layers))
    whiten = whitening((1 + (distance_m / _DOUBLING_DISTANCE_M) ** 2) * at_profile)
    observations = Observations(rows=whiten @ np.eye(SIZE)[layers], values=whiten @ log_vs)
    return _ScaleEvidence(f"the measured profile {profile.name}", observations)


def _scale_corrections(anchor: Anchor, centre: FloatArray, offsets: FloatArray) -> FloatArray:
    """Compute what to add to each drawn model's ln Vs, so that it meets an anchor as the linear theory has it.

    A depth is not quite linear in ln Vs, and a change of scale costs the fit nothing.
    """
    row = anchor.observation_near(centre).rows[0]
    linear = anchor.predicted(centre) + offsets @ row * anchor.error
    return linear - anchor.predicted(centre + offsets)


def _check_agreement(known: Information, evidence: Sequence[_ScaleEvidence]) -> None:
    """Refuse evidence whose scale the curve and the evidence before it do not allow. Their mean would suit neither."""
    earlier: list[str] = []
    for one in evidence:
        if earlier:
            _check_scale(known, one, earlier)
        known += one.observations.information()
        earlier.append(one.source)


def _check_scale(known: Information, evidence: _ScaleEvidence, earlier: Sequence[str]) -> None:
    """Compare the scale that some evidence gives the ground with what is known from the ``earlier`` sources."""
    rows, values = evidence.observations.rows, evidence.observations.values
    # How each equation responds to a change of all ln Vs alike. Weighted by that, they become one equation of scale.
    response = rows[:, VELOCITIES].sum(axis=1)
    sensitivity = np.linalg.norm(response)
    if not sensitivity:
        return
    row = response @ rows / sensitivity
    value = response @ values / sensitivity

    covariance_with_row = np.linalg.solve(known.precision, row)
    excess = value - covariance_with_row @ known.weighted_mean
    deviation = np.sqrt(1 + row @ covariance_with_row)
    if abs(excess) > _MOST_DEVIATIONS * deviation:
        factor = np.exp(abs(excess) / sensitivity)
        fast_or_slow = "fast" if excess > 0 else "slow"
        raise ConflictError(
            f"By {evidence.source}, the ground is {factor:.2g} times as {fast_or_slow} as by {' and '.join(earlier)}, "
            "with this peak. They cannot both hold: check the units, the pick, and which bedrock each means."
        )


def _check_plausible(model: FloatArray, anchors: Sequence[Anchor]) -> None:
    """Refuse a model whose average Vs is that of no soil."""
    average_vs = float(np.exp(log_depth(model) - model[TIME]))
    if _SLOWEST_SOIL_VS < average_vs < _FASTEST_SOIL_VS:
        return
    sources = " and ".join(anchor.source for anchor in anchors) if anchors else "its anchor"
    raise InputError(
        f"With {sources}, the peak would mean soil of {average_vs:.0f} m/s. "
        "They cannot belong to one contrast: check the units, and the pick."
    )


def kept_members(models: FloatArray | None) -> FloatArray:
    """Select the models that are stored, in single precision: the central one and the first draws, if there are any."""
    if models is None:
        return np.zeros((0, SIZE), np.float32)
    return models[: _KEPT_DRAWS + 1].astype(np.float32)


def velocity_fields(quantities: dict[str, FloatArray]) -> dict[str, float]:
    """Sum up an ensemble's quantities as output fields: their medians, and the ends of their 95% intervals."""
    draws = [quantities[name] for name in SUMMED_UP]
    quantiles = np.quantile(draws, [0.5, 0.025, 0.975], axis=1).T.tolist()
    fields = {}
    for name, (median, low, high) in zip(SUMMED_UP, quantiles):
        fields[name] = median
        fields[f"{name}_lo"] = low
        fields[f"{name}_hi"] = high
    return fields
