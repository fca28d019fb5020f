"""The third step: the depth law, which is given, or calibrated on boreholes, or named by the settings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import BoolArray, FloatArray
from ..errors import InputError, naming
from ..feedback import Feedback
from ..geo.gis import Gis, moved
from ..geo.positions import on_plane
from ..ground.calibration import Calibration, calibrate
from ..ground.laws import DepthLaw, law_from, unit_name
from ..settings import Settings
from ..tables.account import log_notes, log_reading
from ..tables.needed import needed_values
from ..tables.nondata import data_rows
from ..tables.roles import Columns, find_column, refuse_doubt, role_numbers
from ..tables.table import Table
from ..tables.usable import usable_sites

# These settings make the law. They have no effect beside boreholes or a law file.
LAW_SETTINGS = ("depth_law", "depth_a", "depth_b", "known_vs", "vs_exponent", "law_error")

_LOGGED_HOLES = 20
_LOGGED_MISFITS = 5
_GROSS_FACTOR = 3  # a hole is a gross misfit if it is off the trend by this factor,
_GROSS_MEDIANS = 6  # and by this many times the median misfit
_FEWEST_FOR_A_TREND = 5
_MOST_FOR_A_TREND = 500  # holes; the slope takes every pair of them
_NOWHERE_M = 1e12  # stands for the position of a hole that has none


@dataclass(frozen=True, eq=False)
class ChosenLaw:
    """The survey's depth law, with its calibration if it was fitted to the survey's boreholes."""

    law: DepthLaw
    calibration: Calibration | None = None


def choose_law(
    sites: Table,
    settings: Settings,
    gis: Gis,
    feedback: Feedback,
    *,
    law: DepthLaw | None = None,
    boreholes: Table | None = None,
) -> ChosenLaw:
    """Take the law that was given; or else fit one to the boreholes; or else take that of the settings."""
    if law is not None:
        return ChosenLaw(law)
    if boreholes is not None:
        try:
            calibration = calibrate_tables(boreholes, sites, settings, gis, Columns(), feedback)
        except InputError as error:
            feedback.warn(f"No calibration, so the law {settings.depth_law} is used: {error}")
        else:
            return ChosenLaw(calibration.law, calibration)
    return ChosenLaw(law_from(settings))


def calibrate_tables(
    boreholes: Table, sites: Table | None, settings: Settings, gis: Gis, named: Columns, feedback: Feedback
) -> Calibration:
    """Fit the boreholes' own pairs of f0 and depth or, if they have no f0, join each to the nearest site."""
    boreholes = data_rows(boreholes)
    is_weighted = settings.fit == "weighted"
    depth, problems = needed_values(boreholes, "depth", named)
    unit_column = find_column(boreholes, "unit", named) or ""
    if not named.f0:
        refuse_doubt(boreholes, "f0")
    log_notes(boreholes, feedback)
    log_reading(boreholes, ("depth", "f0", "f0_error") if is_weighted else ("depth", "f0"), feedback, named)

    if sites is None or find_column(boreholes, "f0", named):
        f0, f0_problems = needed_values(boreholes, "f0", named)
        error = role_numbers(boreholes, "f0_error", named)
        problems.update(f0_problems)
    else:
        f0, error = _from_nearest_site(boreholes, sites, settings, gis)
        for index in _rows(np.isnan(f0)):
            problems[index] = f"{boreholes.where(index)} has no usable site within {settings.borehole_distance:g} m."
    rated = usable_sites(boreholes, settings.min_quality)
    for index in _rows(~rated):
        problems[index] = f"{boreholes.where(index)} is below {settings.min_quality} quality."
    usable = (f0 > 0) & (depth > 0) & rated
    for index in _rows(~usable)[:_LOGGED_HOLES]:
        problem = problems.get(index) or f"{boreholes.where(index)} has no positive f0 and depth."
        feedback.warn(f"{problem} It is left out.")

    units = [unit_name(value) for value, used in zip(boreholes.values(unit_column), usable) if used]
    errors = error[usable] if is_weighted else None
    with naming(boreholes.name):
        calibration = calibrate(f0[usable], depth[usable], settings.fit, errors, units, unit_column)
    if not unit_column:  # units may rightly differ by that much
        _warn_of_gross_misfits(boreholes.take(_rows(usable)), f0[usable], depth[usable], feedback)
    if without := sorted(set(units) - set(calibration.units) - {""}):
        feedback.warn(f"Too few or too similar boreholes for a law of their own, in: {', '.join(without)}.")
    return calibration


def _rows(marked: BoolArray) -> list[int]:
    return np.flatnonzero(marked).tolist()


def _warn_of_gross_misfits(boreholes: Table, f0: FloatArray, depth: FloatArray, feedback: Feedback) -> None:
    """Compare each hole with a line that outliers do not move: its slope is the median of those between all pairs."""
    if len(f0) < _FEWEST_FOR_A_TREND:
        return
    x = np.log(f0)
    y = np.log(depth)
    run = x[:_MOST_FOR_A_TREND, None] - x[:_MOST_FOR_A_TREND]
    rise = y[:_MOST_FOR_A_TREND, None] - y[:_MOST_FOR_A_TREND]
    slope = np.median(rise[run > 0] / run[run > 0]) if (run > 0).any() else 0
    level = y - x * slope
    misfit = abs(level - np.median(level))
    gross = misfit > max(np.log(_GROSS_FACTOR), _GROSS_MEDIANS * np.median(misfit))
    for index in _rows(gross)[:_LOGGED_MISFITS]:
        feedback.warn(
            f"{boreholes.where(index)} is over three times off the others' trend. Is it a borehole, and right?"
        )


def _from_nearest_site(boreholes: Table, sites: Table, settings: Settings, gis: Gis) -> tuple[FloatArray, FloatArray]:
    """Give each hole the f0 of the nearest usable site, and its error; both are NaN if that is too far."""
    if boreholes.xy is None:
        raise InputError(f"{boreholes.name} has neither a column of f0 nor positions.")
    xy, plane = on_plane(sites, gis)
    f0 = role_numbers(sites, "f0")
    error = role_numbers(sites, "f0_error")
    rows = np.flatnonzero(usable_sites(sites, settings.min_quality) & (f0 > 0) & np.isfinite(xy[:, 0]))
    if not len(rows):
        raise InputError(f"{sites.name} has no site with both a position and a usable f0.")
    holes = np.nan_to_num(moved(gis, boreholes.xy, boreholes.crs, plane), nan=_NOWHERE_M)
    distance, nearest = cKDTree(xy[rows]).query(holes)
    near = distance <= settings.borehole_distance
    return np.where(near, f0[rows[nearest]], np.nan), np.where(near, error[rows[nearest]], np.nan)
