"""A survey's measured Vs profiles: which sites they belong to, and which of them speak for its soil."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import Feedback, some
from ..geo.gis import Gis, moved
from ..geo.positions import on_plane
from ..inversion.anchor_tables import measured_from
from ..inversion.anchors import Anchor, Measured
from ..inversion.ensemble import ConflictError, draw_models
from ..inversion.fitting import Fit
from ..inversion.site import NearbyProfile
from ..inversion.trend import Trend
from ..tables.roles import site_names
from ..tables.table import Table
from ..tables.usable import is_stiff

_FARTHEST_M = 30_000  # a profile that is farther from every site is taken to have wrong coordinates


class NearestPlace(NamedTuple):
    number: int
    distance_m: float


@dataclass(frozen=True, eq=False)
class MatchedProfiles:
    """The profiles in and around a survey, and by row the one that belongs to a site."""

    in_survey: list[Measured] = field(default_factory=list)
    at_sites: dict[int, NearbyProfile] = field(default_factory=dict)


def nearest_places(xy: FloatArray, places: FloatArray, reach_m: float) -> dict[int, NearestPlace]:
    """For each row within reach of one of some places, find the nearest."""
    found: dict[int, NearestPlace] = {}
    for number, place in enumerate(places):
        distance = np.nan_to_num(np.hypot(*(xy - place).T), nan=np.inf)
        for index in np.flatnonzero(distance <= reach_m).tolist():
            if index not in found or distance[index] < found[index].distance_m:
                found[index] = NearestPlace(number, float(distance[index]))
    return found


def match_profiles(sites: Table, profiles: Table, reach_m: float, gis: Gis, feedback: Feedback) -> MatchedProfiles:
    """Give a profile to the sites near its position or, if it has none, to the site of its name."""
    measured = measured_from(profiles, feedback)
    xy, plane = on_plane(sites, gis)
    names = site_names(sites)
    stated = profiles.positions[[profile.row for profile in measured]]
    places = moved(gis, stated, profiles.crs, plane)
    unplaced = {profile.name: profile for profile, place in zip(measured, stated) if np.isnan(place[0])}

    at_sites = {}
    for index, nearest in nearest_places(xy, places, reach_m).items():
        at_sites[index] = NearbyProfile(measured[nearest.number], nearest.distance_m)
    for index, name in enumerate(names):
        if name in unplaced:
            at_sites[index] = NearbyProfile(unplaced[name], 0.0)

    in_survey = []
    for profile, place in zip(measured, places):
        if profile.name in unplaced or np.isnan(xy).all() or nearest_places(xy, place[None], _FARTHEST_M):
            in_survey.append(profile)
        else:
            feedback.warn(
                f"The profile {profile.name} is over {_FARTHEST_M // 1000} km from every site, and is not used. "
                "Check its coordinates."
            )
    matched = MatchedProfiles(in_survey, at_sites)
    if apart := [profile.name for profile in in_survey if _own_site(profile, matched) is None]:
        say = feedback.warn if set(apart) & set(names) else feedback.info
        say(f"The measured profile(s) {some(apart)} lie at no site, and count only for the common trend.")
    return matched


def profiles_of_the_soil(
    matched: MatchedProfiles,
    sites: Table,
    fits: Mapping[int, Fit],
    anchors: Mapping[int, Sequence[Anchor]],
    feedback: Feedback,
) -> list[Measured]:
    """List those that the trend may learn from: none on stiff ground, and none that its site's anchor contradicts."""
    kept = []
    for profile in matched.in_survey:
        index = _own_site(profile, matched)
        if index is None:
            kept.append(profile)
        elif is_stiff(sites.rows[index]):
            feedback.info(f"The profile {profile.name} is on stiff ground, and counts only for its own site.")
        elif anchors.get(index) and _conflicts(matched.at_sites[index], fits[index], anchors[index]):
            feedback.warn(f"The profile {profile.name} contradicts its site's anchor, and is left out of the trend.")
        else:
            kept.append(profile)
    return kept


def _own_site(profile: Measured, matched: MatchedProfiles) -> int | None:
    """Find the row of the nearest site that a profile belongs to."""
    sites = [(nearby.distance_m, index) for index, nearby in matched.at_sites.items() if nearby.profile is profile]
    return min(sites)[1] if sites else None


def _conflicts(nearby: NearbyProfile, fit: Fit, anchors: Sequence[Anchor]) -> bool:
    try:
        draw_models(fit, anchors, Trend(), 0, measured=nearby)
    except ConflictError:
        return True
    except InputError:  # a fault of the site's pick, which its own note tells
        pass
    return False
