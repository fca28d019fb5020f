"""The sixth step: every site's Vs profiles under the survey's common trend, and its site class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..feedback import Feedback, some
from ..fields import CLASS_FIELDS, VELOCITY_FIELDS, SiteRecord, field_names
from ..flags import Flag
from ..geo.gis import Gis
from ..inversion.anchors import WHAT_TO_BRING, is_anchor
from ..inversion.classes import Scheme
from ..inversion.ensemble import Inversion, kept_members
from ..inversion.fitting import POOR_FIT
from ..inversion.model import log_depth
from ..inversion.site import class_fields, measured_fields, site_profiles, why_no_peak
from ..settings import Settings
from ..tables.roles import site_names
from ..tables.table import Row, Table
from .anchoring import anchor_sites
from .classes import with_period_classes
from .depth import Ground
from .fits import Fits
from .law import ChosenLaw

_LOGGED_SITES = 5
_AGREEING_DEPTHS = (0.75, 1.33)  # of the profiles' bedrock, as a share of the law's


@dataclass(frozen=True, eq=False)
class Velocities:
    """The sites with all their fields, the ensembles by the sites' keys, and the common trend in words."""

    table: Table
    inversions: dict[str, Inversion] = field(default_factory=dict)
    trend: str | None = None


def estimate_velocities(
    ground: Ground,
    chosen: ChosenLaw,
    fits: Fits | None,
    scheme: Scheme | None,
    settings: Settings,
    gis: Gis,
    feedback: Feedback,
    *,
    profiles: Table | None = None,
) -> Velocities:
    """Add the velocities and the classes, as far as the settings ask for them. Without an anchor there are no fits."""
    table = ground.table
    if scheme is None:
        return Velocities(table)
    if not settings.invert:
        return Velocities(with_period_classes(table, scheme, settings.seed))
    sites = [SiteRecord.of(row) for row in table.rows]
    if fits is None:
        return _without_anchor(table, sites, scheme, settings.seed, feedback)

    anchoring = anchor_sites(ground, chosen, profiles, fits.found, settings, gis=gis, feedback=feedback)
    rows = []
    inversions = {}
    for index, site in enumerate(sites):
        feedback.progress(index / len(sites))
        fit = fits.found.get(index)
        if fit is None:
            fields = {"inv_note": fits.errors.get(index) or why_no_peak(site)}
            fields.update(class_fields(scheme, site, settings.seed))
            if index in anchoring.profiles and not site.is_excluded:
                fields.update(measured_fields(anchoring.profiles[index], scheme, site, settings.seed))
        else:
            fields, models = site_profiles(site, fit, anchoring.scales[index], scheme, settings.seed, index)
            inversions[str(site.hv_site)] = Inversion(fit, kept_members(models), fits.digests[index])
        rows.append(fields)

    found = [SiteRecord.of(row) for row in rows]
    _log_count(found, anchoring.trend_in_words, feedback)
    if chosen.law.status == "uncalibrated" and is_anchor(chosen.law, settings):
        feedback.warn(
            f"The velocities rest on a law from elsewhere, taken to be {chosen.law.sigma:.0%} off. See their intervals."
        )
    _log_failures(site_names(table), sites, found, feedback)
    _compare_depths(sites, inversions, feedback)
    return Velocities(_with_fields(table, sites, rows), inversions, anchoring.trend_in_words)


def _without_anchor(
    table: Table, sites: Sequence[SiteRecord], scheme: Scheme, seed: int, feedback: Feedback
) -> Velocities:
    lacking = "no Vs30" if scheme.by_period else "no Vs30 and no site class"
    feedback.warn(
        f"There is {lacking}. {WHAT_TO_BRING} "
        "For a survey, that is boreholes, profiles, a law file or the setting depth_law."
    )
    rows = []
    for site in sites:
        note = why_no_peak(site) or f"No anchor. {WHAT_TO_BRING}"
        rows.append({"inv_note": note, **class_fields(scheme, site, seed)})
    return Velocities(_with_fields(table, sites, rows))


def _fits_poorly(misfit: float | None) -> bool:
    return misfit is not None and misfit > POOR_FIT


def _with_fields(table: Table, sites: Sequence[SiteRecord], new_rows: list[Row]) -> Table:
    """Add the new fields to the table, and flag the poor fits."""
    rows = list(table.rows)
    for index, new in enumerate(new_rows):
        if _fits_poorly(new.get("inv_misfit")):
            rows[index] = {**rows[index], **sites[index].with_flag(Flag.POOR_FIT).cells(["flags"])}
    return replace(table, rows=rows).with_columns(field_names(VELOCITY_FIELDS, CLASS_FIELDS), new_rows)


def _log_count(found: Sequence[SiteRecord], trend: str, feedback: Feedback) -> None:
    count = sum(bool(site.vs30) for site in found)
    text = f"{count} of {len(found)} site(s) have a Vs30."
    if count:
        text += f" Their common trend: {trend}."
    feedback.info(text)


def _log_failures(
    names: Sequence[str], sites: Sequence[SiteRecord], found: Sequence[SiteRecord], feedback: Feedback
) -> None:
    if poor := [name for name, new in zip(names, found) if _fits_poorly(new.inv_misfit)]:
        feedback.warn(f"Level layers cannot give the curves of {some(poor)}. Only their f0 was used.")
    failed = [index for index, site in enumerate(sites) if not why_no_peak(site) and not found[index].vs30]
    for index in failed[:_LOGGED_SITES]:
        feedback.warn(f"{names[index]} has no Vs30. {found[index].inv_note}")


def _compare_depths(sites: Sequence[SiteRecord], inversions: dict[str, Inversion], feedback: Feedback) -> None:
    """Warn where the profiles and the law disagree on the bedrock's depth, in the median."""
    ratios = []
    for site in sites:
        inversion = inversions.get(str(site.hv_site))
        if inversion and len(inversion.members) and site.depth:
            ratios.append(np.exp(log_depth(inversion.members[0])) / site.depth)
    if not ratios:
        return
    ratio = float(np.median(ratios))
    if not _AGREEING_DEPTHS[0] < ratio < _AGREEING_DEPTHS[1]:
        feedback.warn(
            f"The profiles reach bedrock at about {ratio:.0%} of the depths that the law gives. The fields and maps of "
            "depth and vs follow the law: calibrate it with boreholes."
        )
