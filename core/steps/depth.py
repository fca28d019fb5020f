"""The second step of a survey: depth and Vs for every row, by a law that boreholes may calibrate."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray
from ..errors import InputError, naming
from ..feedback import Feedback
from ..fields import GROUND_FIELDS
from ..files import staged_file
from ..geo.gis import Gis, moved
from ..geo.positions import on_plane
from ..ground.calibration import Calibration, calibrate, law_to_json
from ..ground.laws import DepthLaw, ground_fields, unit_name
from ..plots.calibration import draw_calibration
from ..plots.style import save_figure
from ..settings import Settings
from ..tables.account import log_notes, log_reading
from ..tables.meanings import ROLES
from ..tables.nondata import data_rows
from ..tables.roles import (
    Columns,
    find_column,
    option_of,
    refuse_doubt,
    role_numbers,
    role_values,
    site_names,
    stated_qualities,
)
from ..tables.table import Row, Table


@dataclass(frozen=True)
class Borehole:
    """A drilled depth to bedrock, on the map plane of its survey."""

    name: str
    x: float
    y: float
    depth_m: float


def needed_column(table: Table, role: str, named: Columns | None) -> str:
    """A column that the job cannot do without."""
    if column := find_column(table, role, named):
        return column
    refuse_doubt(table, role)
    raise InputError(
        f"{table.name}: no column of {ROLES[role].label} was recognised; name it with {option_of(role)}. "
        f"The columns are: {', '.join(table.columns)}."
    )


def needed_values(table: Table, role: str, named: Columns | None) -> tuple[FloatArray, dict[int, str]]:
    """Its numbers in hvmap's own unit, and a sentence for each row that holds something else."""
    needed_column(table, role, named)
    return role_values(table, role, named)


def site_ground(law: DepthLaw, row: Row) -> Row:
    """The ground fields of a row that has the peak fields."""
    if not row.get("f0"):
        return dict.fromkeys(field.name for field in GROUND_FIELDS)
    own, ends = law.of_unit(row.get(law.unit_column)), (row.get("f0_lo") or 0, row.get("f0_hi") or 0)
    return ground_fields(
        own, row["f0"], row.get("a0"), row.get("f0_std"), ends if 0 < ends[0] <= row["f0"] <= ends[1] else None
    )


def add_depths(table: Table, law: DepthLaw, named: Columns | None = None, feedback: Feedback | None = None) -> Table:
    """The table with the ground fields added."""
    feedback = feedback or Feedback()
    f0, problems = needed_values(table, "f0", named)
    a0, error = (role_numbers(table, role, named) for role in ("a0", "f0_error"))
    ends = [(name, table.numbers(name)[0]) for name in ("f0_lo", "f0_hi") if needed_column(table, "f0", named) == "f0"]
    if "f0" not in table.added:
        log_reading(table, ("f0", "a0", "f0_error"), feedback, named)
    for sentence in list(problems.values())[:20]:
        feedback.warn(sentence)
    unit_column = next((column for column in table.columns if column.lower() == law.unit_column.lower()), "")
    if law.units and not unit_column:
        feedback.warn(f"The sites have no column {law.unit_column}, so all take the law of all boreholes together.")
    rows = []
    for index, row in enumerate(table.rows):
        feedback.check()
        peak = {
            name: float(v[index]) if 0 < v[index] < 1e4 else None
            for name, v in (("f0", f0), ("a0", a0), ("f0_std", error), *ends)
        }
        rows.append(site_ground(law, {law.unit_column: row.get(unit_column), **peak}))
    if law.status == "uncalibrated":
        feedback.warn(
            f"Depths are uncalibrated: the law ({law.source}) may be off by a factor of two. Calibrate with boreholes."
        )
    if outside := sum("extrapolated" in (row["depth_note"] or "") for row in rows):
        feedback.warn(f"{outside} depth(s) are extrapolated beyond the law's range; see the field depth_note.")
    return table.with_columns([field.name for field in GROUND_FIELDS], rows, replacing="depth_note" in table.columns)


def is_stiff(row: Row) -> bool:
    """Whether a row is evidence of stiff ground, and not merely a curve that cannot tell."""
    flags = str(row.get("flags") or "")
    if row.get("quality") != "no-peak" or "excluded" in flags:
        return False
    if "f0_lo" in row and "hv_key" in row:
        return "flat" in flags
    return not any(flag in flags for flag in ("low-frequency-noise", "bad-scale", "edge"))  # before there was that flag


def usable_sites(table: Table, min_quality: str) -> FloatArray:
    """Rows of at least a quality that were not excluded. A table without our qualities is all usable."""
    refused = {"good": ("fair", "poor"), "fair": ("poor",), "poor": ()}[min_quality] + ("failed",)
    rows = zip(stated_qualities(table), table.values("flags"))
    return np.array([quality not in refused and "excluded" not in str(flags) for quality, flags in rows], bool)


def calibrate_tables(
    boreholes: Table, sites: Table | None, settings: Settings, gis: Gis, named: Columns, feedback: Feedback
) -> Calibration:
    """Fit the boreholes' own pairs of f0 and depth or, if they have no f0, join each to the nearest site."""
    boreholes = data_rows(boreholes)
    depth, problems = needed_values(boreholes, "depth", named)
    unit_column = boreholes.column(named.unit) if named.unit else ""
    refuse_doubt(boreholes, *["f0"] * (not named.f0))
    log_notes(boreholes, feedback)
    log_reading(boreholes, ("depth", "f0", *["f0_error"] * (settings.fit == "weighted")), feedback, named)
    if sites is None or find_column(boreholes, "f0", named):
        f0, f0_problems = needed_values(boreholes, "f0", named)
        error = role_numbers(boreholes, "f0_error", named)
        problems.update(f0_problems)
    else:
        f0, error = _from_nearest_site(boreholes, sites, settings, gis)
        far = f"has no usable site within {settings.borehole_distance:g} m."
        problems.update({i: f"{boreholes.where(i)} {far}" for i in np.flatnonzero(np.isnan(f0)).tolist()})
    rated = usable_sites(boreholes, settings.min_quality)
    problems.update(
        {i: f"{boreholes.where(i)} is below {settings.min_quality} quality." for i in np.flatnonzero(~rated).tolist()}
    )
    usable = (f0 > 0) & (depth > 0) & rated
    for index in np.flatnonzero(~usable)[:20].tolist():
        feedback.warn(
            (problems.get(index) or f"{boreholes.where(index)} has no positive f0 and depth.") + " It is left out."
        )
    units = [unit_name(value) for value, used in zip(boreholes.values(unit_column), usable) if used]
    with naming(boreholes.name):
        errors = error[usable] if settings.fit == "weighted" else None
        result = calibrate(f0[usable], depth[usable], settings.fit, errors, units, unit_column)
    for index in np.flatnonzero(usable)[_gross_misfits(f0[usable], depth[usable]) & (not unit_column)][:5].tolist():
        feedback.warn(
            f"{boreholes.where(index)} is over three times off the others' trend. Is it a borehole, and right?"
        )
    if without := sorted(set(units) - set(result.units) - {""}):
        feedback.warn(f"Too few or too similar boreholes for a law of their own, in: {', '.join(without)}.")
    return result


def _gross_misfits(f0: FloatArray, depth: FloatArray) -> FloatArray:
    """Against a line that outliers do not move."""
    x, y = np.log(f0), np.log(depth)
    run, rise = (values[:500, None] - values[:500] for values in (x, y))
    rest = y - x * (np.median(rise[run > 0] / run[run > 0]) if (run > 0).any() else 0)
    off = abs(rest - np.median(rest))
    return (off > max(np.log(3), 6 * np.median(off))) & (len(x) > 4)


def write_calibration(calibration: Calibration, law_path: Path | None, figure_path: Path | None) -> None:
    """The law file and its figure."""
    if figure_path:
        save_figure(figure_path, (9, 4.2), lambda figure: draw_calibration(figure, calibration))
    if law_path:
        with staged_file(law_path) as staging:
            staging.write_text(law_to_json(calibration.law), encoding="utf-8")


def _from_nearest_site(boreholes: Table, sites: Table, settings: Settings, gis: Gis) -> tuple[FloatArray, FloatArray]:
    if boreholes.xy is None:
        raise InputError(f"{boreholes.name} has neither a column of f0 nor positions.")
    xy, plane = on_plane(sites, gis)
    f0, error = (role_numbers(sites, role) for role in ("f0", "f0_error"))
    rows = np.flatnonzero(usable_sites(sites, settings.min_quality) & (f0 > 0) & np.isfinite(xy[:, 0]))
    if not len(rows):
        raise InputError(f"{sites.name} has no site with both a position and a usable f0.")
    distance, nearest = cKDTree(xy[rows]).query(np.nan_to_num(moved(gis, boreholes.xy, boreholes.crs, plane), nan=1e12))
    near = distance <= settings.borehole_distance
    return np.where(near, f0[rows[nearest]], np.nan), np.where(near, error[rows[nearest]], np.nan)


def placed_boreholes(boreholes: Table, plane: str, gis: Gis, named: Columns | None = None) -> tuple[Borehole, ...]:
    """Those with a position and a depth."""
    boreholes = data_rows(boreholes)
    xy = moved(gis, boreholes.positions, boreholes.crs, plane)
    depth = needed_values(boreholes, "depth", named)[0]
    rows = zip(site_names(boreholes), xy.tolist(), depth.tolist())
    return tuple(Borehole(name, x, y, h) for name, (x, y), h in rows if h > 0 and np.isfinite(x))
