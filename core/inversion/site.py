"""One site's result: its ensemble, and its fields with the reasons in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Z95, FloatArray
from ..errors import InputError
from ..fields import SiteRecord
from ..flags import Flag, Quality
from ..peaks.measurement import curve_of
from ..peaks.verdict import Site
from ..tables.table import Row
from . import model as ground
from .anchors import WHAT_TO_BRING, Anchor, Measured
from .classes import STIFF, Scheme, period_draws
from .ensemble import draw_models, normal_draws, velocity_fields
from .fitting import POOR_FIT, Fit
from .target import Target, target_of
from .trend import Trend

_MEASURED_ERROR = 0.06  # of a profile's own Vs30
_AS_MUCH_AGAIN_M = 60  # at this distance from the profile, the ground's own change adds as much
_ASSUMED_F0_ERROR = {Quality.GOOD: 0.03, Quality.POOR: 0.25}  # of an f0 that comes with no interval
_USUAL_F0_ERROR = 0.08  # for any other quality
_BELOW_BEDROCK = 1.2  # an h800 of this many times the bedrock's depth lies inside the rock


class NearbyProfile(NamedTuple):
    """A measured profile, and its distance from a site."""

    profile: Measured
    distance_m: float


@dataclass(frozen=True)
class PeakToFit:
    """What a fit needs to know of a site's peak."""

    f0_hz: float
    interval_hz: tuple[float, float]  # 95%
    windy: bool = False  # the curve is raised by noise below the peak

    @classmethod
    def of(cls, site: SiteRecord) -> PeakToFit:
        """Take the peak of a site that has one."""
        if not site.f0:
            raise ValueError("The site has no peak.")
        return cls(site.f0, _f0_interval(site.f0, site), Flag.LOW_FREQUENCY_NOISE in site.flags)


@dataclass(frozen=True, eq=False)
class Scale:
    """What gives one site's profile its velocities, which H/V alone cannot."""

    anchors: Sequence[Anchor] = ()
    other_sources: Sequence[str] = ()  # in words: what else does so, through the fit or the trend
    trend: Trend = field(default_factory=Trend)
    measured: NearbyProfile | None = None
    own_scale: bool = True  # as ``draw_models`` takes it

    @property
    def sources(self) -> list[str]:
        return [*(anchor.source for anchor in self.anchors), *self.other_sources]


class SiteProfiles(NamedTuple):
    """A site's velocity and class fields, and its models if it has any, the central one first."""

    fields: Row
    models: FloatArray | None = None


def _f0_interval(f0: float, site: SiteRecord) -> tuple[float, float]:
    """Give the 95% interval as it is stated, or else as the scatter and the quality suggest."""
    if site.f0_lo and site.f0_hi and site.f0_lo <= f0 <= site.f0_hi:
        return site.f0_lo, site.f0_hi
    assumed = _ASSUMED_F0_ERROR.get(site.quality or Quality.FAIR, _USUAL_F0_ERROR)
    error = max((site.f0_std or 0) / f0, assumed)
    factor = np.exp(Z95 * min(error, 1))
    return f0 / factor, f0 * factor


def site_target(peak: PeakToFit, site: Site | None) -> Target:
    """Make what is to be fitted: the peak and, if there is one, the curve with its machines notched."""
    error = float(abs(np.log(np.array(peak.interval_hz) / peak.f0_hz)).max() / Z95)
    if site is None:
        return target_of(None, peak.f0_hz, error)
    curve = curve_of(site.measurement, site.settings.averaging, site.edit.dropped_s, True, site.edit.restored_s)
    return target_of(curve, peak.f0_hz, error, peak.windy)


def why_no_peak(site: SiteRecord) -> str:
    """Say why a site cannot be inverted. Empty if it can."""
    if site.is_excluded:
        return "The site is excluded."
    if site.f0:
        return ""
    if Flag.FLAT in site.flags:
        return "A flat curve means stiff ground, but cannot tell its Vs."
    return "There is no peak to fit."


def class_fields(scheme: Scheme, site: SiteRecord, seed: int, quantities: dict[str, FloatArray] | None = None) -> Row:
    """Class a site from draws of its quantities and of its f0. Empty where it lacks what the scheme needs."""
    draws = dict(quantities or {})
    if site.f0:
        draws.update(period_draws(site.f0, _f0_interval(site.f0, site), normal_draws(seed)[:, -1]))
    elif Flag.FLAT in site.flags and not draws:
        draws = dict(STIFF)
    if site.is_excluded or not scheme.needs <= set(draws):
        return {}
    return scheme.fields(scheme.probabilities({name: draws[name] for name in scheme.needs}))


def measured_fields(nearby: NearbyProfile, scheme: Scheme, site: SiteRecord, seed: int) -> Row:
    """For a site without a peak, give what a profile there says by itself."""
    profile = nearby.profile
    if not profile.vs30:
        return {}
    error = _MEASURED_ERROR * np.hypot(1, nearby.distance_m / _AS_MUCH_AGAIN_M)
    vs30 = profile.vs30 * np.exp(error * normal_draws(seed)[:, 0])
    low, high = np.quantile(vs30, [0.025, 0.975]).tolist()
    quantities = {"vs30": vs30}
    if Flag.FLAT in site.flags:
        quantities.update(STIFF)
    return {
        "vs30": profile.vs30,
        "vs30_lo": low,
        "vs30_hi": high,
        "inv_note": f"There is no peak, so Vs30 is that of the measured profile {profile.name}.",
        **class_fields(scheme, site, seed, quantities),
    }


def site_profiles(
    site: SiteRecord, fit: Fit, scale: Scale, scheme: Scheme, seed: int, row: int | None = None
) -> SiteProfiles:
    """Draw a site's ensemble, and sum it up. ``row`` is the site's place among those that the trend learnt from."""
    fields: Row = {"inv_misfit": fit.misfit, **class_fields(scheme, site, seed)}
    if not scale.sources:
        return SiteProfiles({**fields, "inv_note": f"No anchor. {WHAT_TO_BRING}"})
    try:
        models = draw_models(
            fit, scale.anchors, scale.trend, seed, site=row, measured=scale.measured, own_scale=scale.own_scale
        )
    except InputError as error:
        return SiteProfiles({**fields, "inv_note": str(error)})
    quantities = ground.quantities(models[1:])
    fields.update(velocity_fields(quantities))
    fields.update(class_fields(scheme, site, seed, quantities))
    notes = [f"Anchored by {' and '.join(scale.sources)}."]
    if not site.f0:
        fields.update(vs_tt=None, vs_tt_lo=None, vs_tt_hi=None)
        notes.append("Without a peak, the curve was not used, and there is no bedrock depth.")
    elif fit.misfit is None:
        notes.append("Only f0 was fitted, since there is too little of a curve.")
    elif fit.misfit > POOR_FIT:
        notes.append("Level layers cannot give this curve, so only its f0 was used.")
    if site.quality is Quality.POOR:
        notes.append("The peak is doubtful, and if it is not the bedrock's, neither is any of this.")
    if fields["h800"] > _BELOW_BEDROCK * np.median(quantities["depth"]):
        notes.append("The bedrock seems slower than 800 m/s, so h800 is extrapolated.")
    return SiteProfiles({**fields, "inv_note": " ".join(notes)}, models)
