"""Where a table's rows are, and what is wrong with their coordinates."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..formats.headings import heading
from ..mapping.grid import strays
from ..tables.account import reading_of
from ..tables.meanings import ROLES
from ..tables.quantities import quantity, unit_of
from ..tables.read import read_table
from ..tables.roles import Columns, doubt_about, find_column, refuse_doubt, with_roles
from ..tables.table import Plane, Table
from ..tables.waypoints import WAYPOINT_SUFFIXES, read_waypoints
from .gis import WGS84, Gis, map_plane, moved

LOCAL = "local"
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
_AREA_MARGIN_DEGREES = 6.0
_FOOT = 0.3048


def open_table(path: str | Path, gis: Gis, encoding: str | None = None) -> Table:
    """A CSV file, a spreadsheet, a GeoPackage, a Shapefile, GeoJSON, GPX or KML."""
    path = Path(path)
    if path.suffix.lower() in WAYPOINT_SUFFIXES:
        return read_waypoints(path)
    return gis.read_layer(path) if path.suffix.lower() in _VECTOR_SUFFIXES else read_table(path, encoding)


def located(table: Table, gis: Gis, crs: str = "", named: Columns | None = None) -> Table:
    """The table with its positions and CRS. ``crs`` is that of its coordinates, or ``local`` for plain metres.

    A fault of the whole table is an error. A fault of one row takes that row off the map, with a sentence.
    """
    table, named = with_roles(table), named or Columns()
    crs = f"EPSG:{crs}" if crs.isdecimal() else LOCAL if crs.lower() == LOCAL else crs
    projected = bool(crs) and (crs == LOCAL or not gis.is_geographic(crs))
    reading = ""
    if table.xy is not None and not (named.x and named.y):
        # GeoJSON claims to be in degrees whatever it holds.
        overruled = crs == LOCAL or (table.crs == WGS84 and projected and not _could_be_degrees(table.xy))
        xy, problems, source = table.xy, {}, crs if overruled else table.crs or crs
    else:
        pair = _coordinate_columns(table, named, projected)
        if pair is None:
            return table
        in_degrees = "longitude" in heading(pair[0]).concepts or (bool(crs) and not projected)
        roles = ("longitude", "latitude") if in_degrees else ("x", "y")
        (x, x_problems), (y, y_problems) = (_coordinates(table, *one, gis, crs) for one in zip(pair, roles))
        reading = "; ".join(reading_of(table, column, role, ROLES[role]) for column, role in zip(pair, roles))
        xy, problems = np.column_stack([x, y]), {**y_problems, **x_problems}
        xy[list(table.problems)] = np.nan
        source = WGS84 if in_degrees and (not crs or (projected and _could_be_degrees(xy))) else crs
    xy, notes = np.where(np.isfinite(xy).all(axis=1, keepdims=True), xy, np.nan), list(table.notes)
    known = np.flatnonzero(np.isfinite(xy[:, 0]))
    if not source and len(known):
        if not (_could_be_degrees(xy) and np.ptp(xy[known], axis=0).max() < 3 and (xy[known] * 1000 % 1).any()):
            raise InputError(
                f"{table.where(known[0])}: the coordinates {xy[known[0], 0]:g}, {xy[known[0], 1]:g} have no CRS. Give "
                "it with --crs, such as EPSG:32633, or 'local' for metres on a local grid."
            )
        source = WGS84
        notes.append(f"The coordinates of {table.name} have no CRS, and were taken as longitude and latitude.")
    source = "" if source == LOCAL else source
    if source and len(known):
        try:
            xy = _checked(table, gis, xy, source, problems)
        except InputError as error:
            if source == WGS84 or table.xy is not None or named.x or not find_column(table, "longitude"):
                raise
            fallback = located(table, gis)
            note = f"{error} Longitude and latitude were used instead."
            return replace(
                fallback, xy=moved(gis, fallback.positions, WGS84, source), crs=source, notes=(note, *fallback.notes)
            )
    if projected and crs != LOCAL and source != crs and table.shapes is None:
        xy, source = moved(gis, xy, source, crs), crs
    notes += [f"{table.name}: {reading}."] * bool(reading)
    table = placed(replace(table, xy=xy, crs=source, notes=tuple(notes)), gis)
    return replace(table, problems={**problems, **_far_away(table, gis), **table.problems})


def _coordinates(table: Table, column: str, role: str, gis: Gis, crs: str) -> tuple[FloatArray, dict[int, str]]:
    """In degrees, or in the unit of the CRS."""
    values, problems = quantity(table, column, ROLES[role].kind, role)
    unit = unit_of(column, ROLES[role].kind)
    if role in "xy" and unit and crs not in ("", LOCAL) and _is_in_feet(gis, crs):
        values = table.numbers(column)[0] if unit[1] == _FOOT else values / _FOOT
    return values, problems


def _is_in_feet(gis: Gis, crs: str) -> bool:
    west, south, east, north = gis.area_of_use(crs) or (0, 0, 0, 0)
    middle = np.array([(west + east) / 2, (south + north) / 2])
    ends = moved(gis, np.array([middle, middle + np.array([0, 0.001])]), WGS84, crs)
    return bool(abs(111.2 / max(np.hypot(*(ends[1] - ends[0])), 1e-9) - _FOOT) < 0.01)


def _far_away(table: Table, gis: Gis) -> dict[int, str]:
    """A sentence for each row that has a position, but none on the map plane."""
    metres, plane = on_plane(table, gis)
    rows = np.flatnonzero(np.isfinite(table.positions[:, 0]) & np.isnan(metres[:, 0]))
    if not len(rows):
        return {}
    turned = moved(gis, table.positions[rows, ::-1], table.crs, plane)
    swapped = np.hypot(*(turned - np.nanmedian(metres, axis=0)).T) < 50_000
    why = "very far from the other sites, and so not on the maps"
    return {index: _sentence(table, table.positions, index, why, hint) for index, hint in zip(rows.tolist(), swapped)}


def _sentence(table: Table, xy: FloatArray, index: int, why: str, swapped: bool) -> str:
    hint = "east and north seem to be swapped" if swapped else "check the coordinates and their CRS"
    return f"{table.where(index)}: {xy[index, 0]:.10g}, {xy[index, 1]:.10g} is {why}; {hint}."


def _could_be_degrees(xy: FloatArray) -> bool:
    known = xy[np.isfinite(xy).all(axis=1)]
    return bool(len(known)) and bool((np.median(abs(known), axis=0) <= (360, 180)).all())


def _coordinate_columns(table: Table, named: Columns, projected: bool) -> tuple[str, str] | None:
    if named.x or named.y:
        if not (named.x and named.y):
            raise InputError("Name both columns, with --x-column and --y-column.")
        return table.column(named.x), table.column(named.y)
    for roles in (("x", "y"), ("longitude", "latitude"))[:: 1 if projected else -1]:
        x, y = (find_column(table, role) for role in roles)
        if x and y and any(value is not None for value in table.values(x)):
            return x, y
    for roles in (("longitude", "latitude"), ("x", "y")):
        if all(find_column(table, role) or doubt_about(table, role) for role in roles):
            refuse_doubt(table, *roles)
    numeric = [column for column in table.columns if table.kind(column) in (int, float)]
    if table.has_header or len(numeric) < 2:
        return None
    if projected and len(numeric) <= 3 and table.columns[0] not in numeric:
        return numeric[0], numeric[1]
    raise InputError(
        f"{table.where(0)}: the table has no header, so nothing says which column is east and which north. "
        "Give their numbers with --x-column and --y-column, or add a header."
    )


def _checked(table: Table, gis: Gis, xy: FloatArray, crs: str, problems: dict[int, str]) -> FloatArray:
    """Blank the positions that cannot be right. Say why in ``problems``."""
    west, south, east, north = (None if gis.is_geographic(crs) else gis.area_of_use(crs)) or (-180, -90, 360, 90)

    def plausible(points: FloatArray) -> FloatArray:
        lon, lat = (points if gis.is_geographic(crs) else moved(gis, points, crs, WGS84)).T
        margin = _AREA_MARGIN_DEGREES
        along = (west > east) | ((lon >= west - margin) & (lon <= east + margin))
        return along & (lat >= max(south - margin, -90)) & (lat <= min(north + margin, 90))

    known = np.isfinite(xy[:, 0]) & (xy.any(axis=1) | (not gis.is_geographic(crs)))
    for index in np.flatnonzero(np.isfinite(xy[:, 0]) & ~known).tolist():
        problems[index] = f"{table.where(index)}: 0, 0 is taken to mean no position."
    wrong, swapped = known & ~plausible(xy), plausible(xy[:, ::-1])
    why = f"outside the area of {crs if len(crs) < 30 else 'the CRS'}"
    found = {index: _sentence(table, xy, index, why, swapped[index]) for index in np.flatnonzero(wrong).tolist()}
    if wrong.sum() > known.sum() / 2:
        raise InputError(found[min(found)])
    problems.update(found)
    return np.where((known & ~wrong)[:, None], xy, np.nan)


def placed(table: Table, gis: Gis) -> Table:
    """The table with its positions on the map plane, so that nothing projects them again."""
    return replace(table, plane=Plane(*on_plane(table, gis), table.xy, table.crs))


def on_plane(table: Table, gis: Gis) -> tuple[FloatArray, str]:
    """The rows' positions in metres, and the CRS of those. Sites absurdly far from the rest have none."""
    known = table.plane
    if known and known.source_xy is table.xy and known.source_crs == table.crs and len(known.xy) == len(table):
        return known.xy.copy(), known.crs
    plane = map_plane(gis, table.positions, table.crs)
    xy = moved(gis, table.positions, table.crs, plane).copy()
    rows = np.flatnonzero(np.isfinite(xy[:, 0]))
    if len(rows):
        xy[rows[strays(xy[rows])]] = np.nan
    return xy, plane
