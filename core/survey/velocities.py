"""A survey's Vs profiles and site classes: its common trend, and then each site under it, tied to its own anchor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..feedback import Feedback, some
from ..fields import CLASS_FIELDS, VELOCITY_FIELDS
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..ground.calibration import Calibration
from ..ground.laws import DepthLaw
from ..inversion import anchors
from ..inversion.anchor_tables import measured_from
from ..inversion.anchors import Anchor
from ..inversion.classes import Scheme, named_scheme, scheme_from
from ..inversion.ensemble import Inversion, kept_members
from ..inversion.fitting import POOR_FIT
from ..inversion.model import log_depth
from ..inversion.site import class_fields, measured_fields, site_fields, why_no_peak
from ..inversion.trend import learn_trend, pairs_of_law, spread_of
from ..settings import Settings
from ..steps.depth import Borehole, usable_sites
from ..tables.roles import site_names
from ..tables.table import Row, Table
from .fits import Fits
from .measured import nearest_places, of_the_soil, profiles_at_sites
from .memory import Memory

_SHOWN_DEPTHS_M = (2, 5, 10, 20, 30, 50, 100)


def scheme_of(memory: Memory) -> Scheme:
    """The survey's own table of classes, or else the scheme that its settings name."""
    return scheme_from(memory.classes.value) if memory.classes else named_scheme(memory.settings.site_classes)


@dataclass(frozen=True, eq=False)
class Known:
    """What is known of a survey's ground besides its curves. Positions are on its map plane."""

    law: DepthLaw
    calibration: Calibration | None
    boreholes: Sequence[Borehole]
    profiles: Table | None


@dataclass(frozen=True, eq=False)
class Velocities:
    """The table with its new fields, what is stored by site, and the trend in words and numbers."""

    table: Table
    inversions: dict[str, Inversion]
    facts: dict[str, Any] | None = None


def is_anchored(known: Known, settings: Settings) -> bool:
    return bool(anchors.is_anchor(known.law, settings) or known.boreholes or known.profiles is not None)


def with_period_classes(table: Table, scheme: Scheme, seed: int) -> Table:
    """Those need no inversion."""
    return table.with_columns([f.name for f in CLASS_FIELDS], [class_fields(scheme, row, seed) for row in table.rows])


def without_anchor(table: Table, scheme: Scheme, seed: int, feedback: Feedback) -> Velocities:
    """No curve is fitted, since none could give a velocity."""
    advice = f"{anchors.WHAT_TO_BRING} For a survey, that is boreholes, profiles, a law file or the setting depth_law."
    feedback.warn(f"There is no Vs30{' and no site class' * (not scheme.by_period)}. {advice}")
    notes = (why_no_peak(row) or f"No anchor. {anchors.WHAT_TO_BRING}" for row in table.rows)
    rows = [{"inv_note": note, **class_fields(scheme, row, seed)} for row, note in zip(table.rows, notes)]
    return Velocities(_with_fields(table, rows), {})


def invert_sites(
    table: Table,
    keys: Sequence[str],
    fits: Fits,
    known: Known,
    settings: Settings,
    scheme: Scheme,
    gis: Gis,
    feedback: Feedback,
) -> Velocities:
    xy, plane = on_plane(table, gis)
    usable, lawful = usable_sites(table, settings.min_quality), anchors.is_anchor(known.law, settings)
    drilled = _drilled(xy, known.boreholes, settings)
    measured = [] if known.profiles is None else measured_from(known.profiles, feedback)
    nearby, measured = profiles_at_sites(table, xy, plane, known.profiles, measured, settings, gis, feedback)
    trusted = lawful and not (known.law.status == "uncalibrated" and (measured or drilled))
    pairs = _pairs(table, usable, drilled, known, settings) or (pairs_of_law(known.law) if trusted else [])
    teachers = {index: fit for index, fit in fits.found.items() if usable[index]}
    unit_column = next((column for column in table.columns if column.lower() == known.law.unit_column.lower()), "")
    surest = {}
    for index in fits.found:
        row = table.rows[index]
        offered = [anchors.by_law(known.law.of_unit(row.get(unit_column)), row["f0"])] if lawful else []
        surest[index] = sorted([*offered, *filter(None, [drilled.get(index)])], key=lambda anchor: anchor.error)[:1]
    measured = of_the_soil(measured, nearby, table, fits.found, surest, feedback)
    trend = learn_trend(teachers, pairs, measured, spread_of(known.law))
    rows, inversions = [], {}
    for index, row in enumerate(table.rows):
        feedback.progress(index / len(table))
        near = nearby.get(index)
        if (fit := fits.found.get(index)) is None:
            note = fits.errors.get(index) or why_no_peak(row)
            told = near and "excluded" not in row["flags"] and measured_fields(*near, scheme, row, settings.seed)
            rows.append({"inv_note": note, **class_fields(scheme, row, settings.seed), **(told or {})})
            continue
        own = surest[index]
        others = [f"the measured profile {near[0].name}"] if near else []
        others = others or ["the survey's trend"] * bool((pairs or measured) and not (trusted or index in drilled))
        fields, models = site_fields(row, fit, own, others, trend, scheme, settings.seed, index, near, trusted)
        rows.append(fields)
        inversions[keys[index]] = Inversion(fit, kept_members(models), fits.bases[index])
    deepest = max((row.get("depth") or 0 for row in table.rows), default=0)
    depths = [depth for depth in _SHOWN_DEPTHS_M if depth <= max(deepest, 5)]
    learnt = (len(teachers), len(pairs) * (not any(anchor.by_law for _, anchor in pairs)), len(measured))
    text = "Vs is about {} m/s at {} m, from {} curve(s) or peak(s), {} borehole(s) and {} measured profile(s)".format(
        ", ".join(f"{vs:.0f}" for vs in trend.vs_at(depths).round(-1)), ", ".join(map(str, depths)), *learnt
    )
    _log(table, rows, text, known.law if lawful else None, feedback)
    _compare_depths(table, [inversions.get(key) for key in keys], feedback)
    return Velocities(_with_fields(table, rows), inversions, {"trend": text})


def _with_fields(table: Table, rows: list[Row]) -> Table:
    flagged = [
        {**row, "flags": f"{row['flags'] or ''},poor-fit".lstrip(",")}
        if (new.get("inv_misfit") or 0) > POOR_FIT
        else row
        for row, new in zip(table.rows, rows)
    ]
    return replace(table, rows=flagged).with_columns([f.name for f in (*VELOCITY_FIELDS, *CLASS_FIELDS)], rows)


def _drilled(xy: FloatArray, holes: Sequence[Borehole], settings: Settings) -> dict[int, Anchor]:
    near = nearest_places(xy, np.array([(hole.x, hole.y) for hole in holes]), settings.borehole_distance)
    return {
        i: anchors.drilled(holes[n].depth_m, settings, distance, holes[n].name) for i, (n, distance) in near.items()
    }


def _pairs(
    table: Table, usable: FloatArray, drilled: dict[int, Anchor], known: Known, settings: Settings
) -> list[tuple[float, Anchor]]:
    """Of f0 and drilled depth: those of the calibration or, where there were too few for one, those at sites."""
    if calibration := known.calibration:
        pairs = zip(calibration.f0_hz.tolist(), calibration.depth_m.tolist())
        return [(f0, anchors.drilled(depth, settings)) for f0, depth in pairs]
    at_sites = [(table.rows[i]["f0"], anchor) for i, anchor in drilled.items() if usable[i] and table.rows[i]["f0"]]
    nearest = {anchor.source: (f0, anchor) for f0, anchor in sorted(at_sites, key=lambda pair: -pair[1].error)}
    return [] if known.law.status == "calibrated" else list(nearest.values())


def _compare_depths(table: Table, inversions: Sequence[Inversion | None], feedback: Feedback) -> None:
    found = [(one.members[0], row.get("depth")) for one, row in zip(inversions, table.rows) if one and len(one.members)]
    ratios = [np.exp(log_depth(model)) / depth for model, depth in found if depth]
    if ratios and not 0.75 < (ratio := float(np.median(ratios))) < 1.33:
        feedback.warn(
            f"The profiles reach bedrock at about {ratio:.0%} of the depths that the law gives. The fields and maps of "
            "depth and vs follow the law: calibrate it with boreholes."
        )


def _log(table: Table, rows: list[Row], trend: str, law: DepthLaw | None, feedback: Feedback) -> None:
    names, done = site_names(table), sum(bool(row.get("vs30")) for row in rows)
    feedback.info(f"{done} of {len(rows)} site(s) have a Vs30." + f" Their common trend: {trend}." * bool(done))
    if law and law.status == "uncalibrated":
        feedback.warn(
            f"The velocities rest on a law from elsewhere, taken to be {law.sigma:.0%} off. See their intervals."
        )
    if poor := [name for name, row in zip(names, rows) if (row.get("inv_misfit") or 0) > POOR_FIT]:
        feedback.warn(f"Level layers cannot give the curves of {some(poor)}. Only their f0 was used.")
    for name, _, row in [
        one for one in zip(names, table.rows, rows) if not (why_no_peak(one[1]) or one[2].get("vs30"))
    ][:5]:
        feedback.warn(f"{name} has no Vs30. {row['inv_note']}")
