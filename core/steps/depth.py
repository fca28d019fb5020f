"""The fourth step: depth and average Vs for every site, and the boreholes on the sites' map plane."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..feedback import Feedback
from ..fields import GROUND_FIELDS, SiteRecord, field_names
from ..geo.gis import Gis, moved
from ..geo.positions import on_plane
from ..ground.laws import DepthLaw, ground_fields
from ..inputs.stated_peaks import LARGEST_VALUE
from ..tables.account import log_reading
from ..tables.needed import needed_column, needed_values
from ..tables.nondata import data_rows
from ..tables.roles import Columns, role_numbers, site_names
from ..tables.table import Row, Table

_LOGGED_ROWS = 20


@dataclass(frozen=True)
class Borehole:
    """A drilled depth to bedrock, on the map plane of its survey."""

    name: str
    x: float
    y: float
    depth_m: float


@dataclass(frozen=True, eq=False)
class Ground:
    """The sites with their ground fields, and the boreholes that have a position and a depth."""

    table: Table
    holes: tuple[Borehole, ...]


def estimate_depths(sites: Table, depth_law: DepthLaw, gis: Gis, feedback: Feedback) -> Table:
    """Add the ground fields to a survey's sites. A decision on one site runs this too, on a table of that one row."""
    return add_depths(sites, depth_law, feedback=feedback)


def place_holes(sites: Table, gis: Gis, *, boreholes: Table | None = None) -> tuple[Borehole, ...]:
    """Put the survey's boreholes on the map plane of its sites."""
    if boreholes is None:
        return ()
    _, plane = on_plane(sites, gis)
    return placed_boreholes(boreholes, plane, gis)


def add_depths(table: Table, law: DepthLaw, named: Columns | None = None, feedback: Feedback | None = None) -> Table:
    """Add the ground fields to any table that has a column of f0."""
    feedback = feedback or Feedback()
    f0, problems = needed_values(table, "f0", named)
    peaks = {"f0": f0, "a0": role_numbers(table, "a0", named), "f0_std": role_numbers(table, "f0_error", named)}
    if needed_column(table, "f0", named) == "f0":  # else that interval is not of this f0
        peaks["f0_lo"], _ = table.numbers("f0_lo")
        peaks["f0_hi"], _ = table.numbers("f0_hi")
    if "f0" not in table.added:
        log_reading(table, ("f0", "a0", "f0_error"), feedback, named)
    for sentence in list(problems.values())[:_LOGGED_ROWS]:
        feedback.warn(sentence)
    if law.units and not _unit_column(table.columns, law):
        feedback.warn(f"The sites have no column {law.unit_column}, so all take the law of all boreholes together.")

    rows = []
    extrapolated = 0
    for index, own_law in enumerate(site_laws(table, law)):
        feedback.check()
        peak = SiteRecord.of({name: _plausible(values[index]) for name, values in peaks.items()})
        rows.append(_ground_of(own_law, peak))
        if _is_beyond(own_law, peak.f0):
            extrapolated += 1
    if law.status == "uncalibrated":
        feedback.warn(
            f"Depths are uncalibrated: the law ({law.source}) may be off by a factor of two. Calibrate with boreholes."
        )
    if extrapolated:
        feedback.warn(f"{extrapolated} depth(s) are extrapolated beyond the law's range; see the field depth_note.")
    return table.with_columns(field_names(GROUND_FIELDS), rows, replacing="depth_note" in table.columns)


def site_ground(law: DepthLaw, row: Row) -> Row:
    """Work out the ground fields of one row that has the peak fields, and belongs to no survey."""
    unit = row.get(_unit_column(row, law))
    return _ground_of(law.of_unit(unit), SiteRecord.of(row))


def site_laws(table: Table, law: DepthLaw) -> list[DepthLaw]:
    """Give each row the law of its geological unit, or else the common one."""
    return [law.of_unit(unit) for unit in table.values(_unit_column(table.columns, law))]


def extrapolated_sites(table: Table, law: DepthLaw | None) -> list[bool]:
    """Mark the rows that have a depth from an f0 beyond the range of their law.

    A table that has left its store, such as a CSV file, has no law. Its own column of notes is then all there is.
    """
    notes = table.values("depth_note")
    if law is None:
        return ["extrapolated" in str(note) for note in notes]
    rows = zip(site_laws(table, law), role_numbers(table, "f0").tolist(), notes)
    return [bool(note) and _is_beyond(own_law, _plausible(f0)) for own_law, f0, note in rows]


def placed_boreholes(boreholes: Table, plane: str, gis: Gis, named: Columns | None = None) -> tuple[Borehole, ...]:
    """Put the holes that have a position and a depth on a map plane."""
    boreholes = data_rows(boreholes)
    xy = moved(gis, boreholes.positions, boreholes.crs, plane)
    depths = needed_values(boreholes, "depth", named)[0]
    holes = zip(site_names(boreholes), xy.tolist(), depths.tolist())
    return tuple(Borehole(name, x, y, depth) for name, (x, y), depth in holes if depth > 0 and math.isfinite(x))


def _ground_of(law: DepthLaw, site: SiteRecord) -> Row:
    if not site.f0:
        return dict.fromkeys(field_names(GROUND_FIELDS))
    interval = None
    if site.f0_lo and site.f0_hi and 0 < site.f0_lo <= site.f0 <= site.f0_hi:
        interval = (site.f0_lo, site.f0_hi)
    return ground_fields(law, site.f0, site.a0, site.f0_std, interval)


def _unit_column(columns: Iterable[str], law: DepthLaw) -> str:
    return next((column for column in columns if column.lower() == law.unit_column.lower()), "")


def _plausible(value: float) -> float | None:
    return float(value) if 0 < value < LARGEST_VALUE else None


def _is_beyond(law: DepthLaw, f0_hz: float | None) -> bool:
    return f0_hz is not None and not law.low_hz <= f0_hz <= law.high_hz
