"""What gives a survey's profiles their scale: each site's own anchor, and the trend that all of them share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..feedback import Feedback
from ..fields import SiteRecord
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..inversion import anchors
from ..inversion.anchors import Anchor
from ..inversion.fitting import Fit
from ..inversion.site import NearbyProfile, Scale
from ..inversion.trend import Trend, learn_trend, pairs_of_law, spread_of
from ..settings import Settings
from ..tables.table import Table
from ..tables.usable import usable_sites
from .depth import Borehole, Ground, site_laws
from .law import ChosenLaw
from .measured import MatchedProfiles, match_profiles, nearest_places, profiles_of_the_soil

_SHOWN_DEPTHS_M = (2, 5, 10, 20, 30, 50, 100)
_ALWAYS_SHOWN_M = 5


@dataclass(frozen=True, eq=False)
class Anchoring:
    """The scale of each fitted site, by row. A site without a fit may still have a measured profile."""

    scales: dict[int, Scale]
    profiles: dict[int, NearbyProfile]
    trend_in_words: str


def is_anchored(ground: Ground, chosen: ChosenLaw, settings: Settings, *, profiles: Table | None = None) -> bool:
    """Tell whether anything could give a velocity. If not, no curve is worth fitting."""
    return bool(anchors.is_anchor(chosen.law, settings) or ground.holes or profiles is not None)


def anchor_sites(
    ground: Ground,
    chosen: ChosenLaw,
    profiles: Table | None,
    fits: Mapping[int, Fit],
    settings: Settings,
    gis: Gis,
    feedback: Feedback,
) -> Anchoring:
    """Learn the common trend from all the evidence, and find each site's surest anchor."""
    table = ground.table
    law = chosen.law
    sites = [SiteRecord.of(row) for row in table.rows]
    usable = usable_sites(table, settings.min_quality)
    drilled = _drilled_depths(on_plane(table, gis)[0], ground.holes, settings)
    matched = MatchedProfiles()
    if profiles is not None:
        matched = match_profiles(table, profiles, settings.borehole_distance, gis, feedback)

    # A law from elsewhere still anchors a site, but sets the survey's scale only if nothing was measured here.
    law_is_anchor = anchors.is_anchor(law, settings)
    has_local_evidence = bool(matched.in_survey or drilled)
    law_is_trusted = law_is_anchor and not (law.status == "uncalibrated" and has_local_evidence)

    laws = site_laws(table, law)
    surest = {}
    for index in fits:
        f0 = sites[index].f0
        offered = [anchors.by_law(laws[index], f0)] if law_is_anchor and f0 else []
        if index in drilled:
            offered.append(drilled[index])
        surest[index] = [min(offered, key=lambda anchor: anchor.error)] if offered else []

    drilled_pairs = _drilled_pairs(sites, usable, drilled, chosen, settings)
    pairs = pairs_of_law(law) if law_is_trusted and not drilled_pairs else drilled_pairs
    measured = profiles_of_the_soil(matched, table, fits, surest, feedback)
    usable_fits = {index: fit for index, fit in fits.items() if usable[index]}
    trend = learn_trend(usable_fits, pairs, measured, spread_of(law))

    scales = {}
    for index in fits:
        nearby = matched.at_sites.get(index)
        others = []
        if nearby:
            others.append(f"the measured profile {nearby.profile.name}")
        elif (pairs or measured) and not law_is_trusted and index not in drilled:
            others.append("the survey's trend")
        scales[index] = Scale(surest[index], others, trend, nearby, own_scale=law_is_trusted)
    words = (
        f"{_trend_in_words(trend, sites)}, from {len(usable_fits)} curve(s) or peak(s), "
        f"{len(drilled_pairs)} borehole(s) and {len(measured)} measured profile(s)"
    )
    return Anchoring(scales, matched.at_sites, words)


def _drilled_depths(xy: FloatArray, holes: Sequence[Borehole], settings: Settings) -> dict[int, Anchor]:
    """Give each site that has a borehole near it the nearest one's depth."""
    places = np.array([(hole.x, hole.y) for hole in holes])
    drilled = {}
    for index, nearest in nearest_places(xy, places, settings.borehole_distance).items():
        hole = holes[nearest.number]
        drilled[index] = anchors.drilled(hole.depth_m, settings, nearest.distance_m, hole.name)
    return drilled


def _drilled_pairs(
    sites: Sequence[SiteRecord], usable: BoolArray, drilled: dict[int, Anchor], chosen: ChosenLaw, settings: Settings
) -> list[tuple[float, Anchor]]:
    """Pair f0 with drilled depth: as the calibration did or, where there were too few holes for one, at the sites."""
    if calibration := chosen.calibration:
        pairs = zip(calibration.f0_hz.tolist(), calibration.depth_m.tolist())
        return [(f0, anchors.drilled(depth, settings)) for f0, depth in pairs]
    if chosen.law.status == "calibrated":
        return []
    # A hole counts once, with its nearest site, whose anchor has the least error and so comes last.
    by_hole = {}
    for index, anchor in sorted(drilled.items(), key=lambda item: -item[1].error):
        f0 = sites[index].f0
        if usable[index] and f0:
            by_hole[anchor.source] = (f0, anchor)
    return list(by_hole.values())


def _trend_in_words(trend: Trend, sites: Sequence[SiteRecord]) -> str:
    deepest = max((site.depth or 0 for site in sites), default=0)
    depths = [depth for depth in _SHOWN_DEPTHS_M if depth <= max(deepest, _ALWAYS_SHOWN_M)]
    velocities = ", ".join(f"{vs:.0f}" for vs in trend.vs_at(depths).round(-1))
    return f"Vs is about {velocities} m/s at {', '.join(map(str, depths))} m"
