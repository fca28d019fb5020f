"""Where a table's rows are, and what is wrong with their coordinates."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..arrays import BoolArray, FloatArray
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
from .gis import WGS84, Bounds, Gis, map_plane, moved, whole_positions

LOCAL = "local"
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
_IN_DEGREES = ("longitude", "latitude")
_IN_LENGTHS = ("x", "y")

_WORLD: Bounds = (-180, -90, 360, 90)  # longitudes may also run from 0 to 360
_AREA_MARGIN_DEGREES = 6.0  # a CRS may be used this far outside its area: the width of a UTM zone
_WIDEST_SURVEY_DEGREES = 3  # coordinates without a CRS that span more are not taken as degrees
_SWAPPED_WITHIN_M = 50_000  # of the other sites
_LONGEST_CRS_NAME = 30  # letters; a longer one is WKT, and of no use in a message
_FOOT = 0.3048
_MILLIDEGREE_M = 111.2  # of latitude


@dataclass(frozen=True, eq=False)
class _Coordinates:
    """Coordinates as a table states them, before they are checked."""

    xy: FloatArray
    crs: str  # empty if it is not known
    problems: dict[int, str] = field(default_factory=dict)
    reading: str = ""  # how their columns were read, for a note


def open_table(path: str | Path, gis: Gis, encoding: str | None = None) -> Table:
    """Read a CSV file, a spreadsheet, a GeoPackage, a Shapefile, GeoJSON, GPX or KML."""
    path = Path(path)
    if path.suffix.lower() in WAYPOINT_SUFFIXES:
        return read_waypoints(path)
    if path.suffix.lower() in _VECTOR_SUFFIXES:
        return gis.read_layer(path)
    return read_table(path, encoding)


def located(table: Table, gis: Gis, crs: str = "", named: Columns | None = None) -> Table:
    """Give a table its positions and their CRS. ``crs`` is that of its coordinates, or ``local`` for plain metres.

    A fault of the whole table is an error. A fault of one row takes that row off the map, with a sentence.
    """
    table = with_roles(table)
    named = named or Columns()
    crs = _spelled_out(crs)
    is_projected = bool(crs) and (crs == LOCAL or not gis.is_geographic(crs))
    if table.xy is not None and not (named.x and named.y):
        stated = _Coordinates(whole_positions(table.xy), _layer_crs(table, crs, is_projected))
    else:
        columns = _coordinate_columns(table, named, is_projected)
        if columns is None:
            return table
        stated = _read_coordinates(table, columns, gis, crs, is_projected)

    xy = stated.xy
    xy_crs = "" if stated.crs == LOCAL else stated.crs
    problems = dict(stated.problems)
    notes = list(table.notes)
    has_positions = np.isfinite(xy).any()
    if has_positions and not stated.crs:
        _require_degrees(table, xy)
        xy_crs = WGS84
        notes.append(f"The coordinates of {table.name} have no CRS, and were taken as longitude and latitude.")
    if has_positions and xy_crs:
        try:
            xy, implausible = _plausible_positions(table, gis, xy, xy_crs)
        except InputError as error:
            if xy_crs == WGS84 or table.xy is not None or named.x or not find_column(table, "longitude"):
                raise
            return _located_by_degrees(table, gis, xy_crs, error)
        problems.update(implausible)
    if is_projected and crs not in (LOCAL, xy_crs) and table.shapes is None:
        xy = moved(gis, xy, xy_crs, crs)
        xy_crs = crs
    if stated.reading:
        notes.append(f"{table.name}: {stated.reading}.")

    table = placed(replace(table, xy=xy, crs=xy_crs, notes=tuple(notes)), gis)
    return replace(table, problems={**problems, **_stray_sentences(table, gis), **table.problems})


def _spelled_out(crs: str) -> str:
    """Take a bare number as an EPSG code, and the word local in any case."""
    if crs.isdecimal():
        return f"EPSG:{crs}"
    return LOCAL if crs.lower() == LOCAL else crs


def _layer_crs(table: Table, given: str, is_projected: bool) -> str:
    """Choose between a layer's own CRS and the given one."""
    if given == LOCAL or not table.crs:
        return given
    if table.crs == WGS84 and is_projected and not _could_be_degrees(table.positions):
        return given  # GeoJSON claims to be in degrees whatever it holds
    return table.crs


def _coordinate_columns(table: Table, named: Columns, is_projected: bool) -> tuple[str, str] | None:
    """Find the columns of east and north. Where a table has both kinds, those that suit the CRS come first."""
    if named.x and named.y:
        return table.column(named.x), table.column(named.y)
    if named.x or named.y:
        raise InputError("Name both columns, with --x-column and --y-column.")

    preferred = (_IN_LENGTHS, _IN_DEGREES) if is_projected else (_IN_DEGREES, _IN_LENGTHS)
    for east_role, north_role in preferred:
        east = find_column(table, east_role)
        north = find_column(table, north_role)
        if east and north and any(value is not None for value in table.values(east)):
            return east, north
    for roles in (_IN_DEGREES, _IN_LENGTHS):
        if all(find_column(table, role) or doubt_about(table, role) for role in roles):
            refuse_doubt(table, *roles)
    return None if table.has_header else _untitled_coordinate_columns(table, is_projected)


def _untitled_coordinate_columns(table: Table, is_projected: bool) -> tuple[str, str] | None:
    """Take a table without a header as name, x, y and perhaps z. Any other with two columns of numbers is refused."""
    numeric = [column for column in table.columns if table.kind(column) in (int, float)]
    if len(numeric) < 2:
        return None
    if is_projected and len(numeric) <= 3 and table.columns[0] not in numeric:
        return numeric[0], numeric[1]
    raise InputError(
        f"{table.where(0)}: the table has no header, so nothing says which column is east and which north. "
        "Give their numbers with --x-column and --y-column, or add a header."
    )


def _read_coordinates(table: Table, columns: tuple[str, str], gis: Gis, crs: str, is_projected: bool) -> _Coordinates:
    """Read the columns of east and north. Longitudes and latitudes are in WGS 84 unless ``crs`` can be theirs."""
    east, north = columns
    in_degrees = "longitude" in heading(east).concepts or (bool(crs) and not is_projected)
    east_role, north_role = _IN_DEGREES if in_degrees else _IN_LENGTHS
    x, x_problems = _read_axis(table, east, east_role, gis, crs)
    y, y_problems = _read_axis(table, north, north_role, gis, crs)
    east_reading = reading_of(table, east, east_role, ROLES[east_role])
    north_reading = reading_of(table, north, north_role, ROLES[north_role])

    xy = whole_positions(np.column_stack([x, y]))
    xy[list(table.problems)] = np.nan
    if in_degrees and (not crs or (is_projected and _could_be_degrees(xy))):
        crs = WGS84
    return _Coordinates(xy, crs, problems={**y_problems, **x_problems}, reading=f"{east_reading}; {north_reading}")


def _read_axis(table: Table, column: str, role: str, gis: Gis, crs: str) -> tuple[FloatArray, dict[int, str]]:
    """Read one coordinate, in degrees or in the unit of the CRS."""
    values, problems = quantity(table, column, ROLES[role].kind, role)
    unit = unit_of(column, ROLES[role].kind)
    if role in _IN_LENGTHS and unit and crs not in ("", LOCAL) and _is_in_feet(gis, crs):
        _, size_m = unit
        values = table.numbers(column)[0] if size_m == _FOOT else values / _FOOT
    return values, problems


def _is_in_feet(gis: Gis, crs: str) -> bool:
    """Tell whether a CRS counts in feet, by measuring a known step north in the middle of its area."""
    west, south, east, north = gis.area_of_use(crs) or (0, 0, 0, 0)
    longitude, latitude = (west + east) / 2, (south + north) / 2
    start, end = moved(gis, np.array([[longitude, latitude], [longitude, latitude + 0.001]]), WGS84, crs)
    unit_m = _MILLIDEGREE_M / max(np.hypot(*(end - start)), 1e-9)
    return bool(abs(unit_m - _FOOT) < 0.01)


def _could_be_degrees(xy: FloatArray) -> bool:
    """Tell whether most positions are small enough for degrees, even with east and north swapped."""
    known = xy[np.isfinite(xy).all(axis=1)]
    return bool(len(known)) and bool((np.median(abs(known), axis=0) <= (360, 180)).all())


def _require_degrees(table: Table, xy: FloatArray) -> None:
    """Refuse coordinates without a CRS, unless they are small, close together and given to over three decimals."""
    rows = np.flatnonzero(np.isfinite(xy[:, 0]))
    known = xy[rows]
    if _could_be_degrees(known) and np.ptp(known, axis=0).max() < _WIDEST_SURVEY_DEGREES and (known * 1000 % 1).any():
        return
    x, y = known[0]
    raise InputError(
        f"{table.where(rows[0])}: the coordinates {x:g}, {y:g} have no CRS. Give "
        "it with --crs, such as EPSG:32633, or 'local' for metres on a local grid."
    )


def _plausible_positions(table: Table, gis: Gis, xy: FloatArray, crs: str) -> tuple[FloatArray, dict[int, str]]:
    """Blank the positions that cannot be right, with a sentence for each. If most cannot, that is an error."""
    known = np.isfinite(xy[:, 0])
    problems = {}
    if gis.is_geographic(crs):
        at_zero = known & ~xy.any(axis=1)
        for index in np.flatnonzero(at_zero).tolist():
            problems[index] = f"{table.where(index)}: 0, 0 is taken to mean no position."
        known &= ~at_zero

    outside = known & ~_in_area(gis, xy, crs)
    fits_swapped = _in_area(gis, xy[:, ::-1], crs)
    why = f"outside the area of {crs if len(crs) < _LONGEST_CRS_NAME else 'the CRS'}"
    for index in np.flatnonzero(outside).tolist():
        problems[index] = _misplaced_sentence(table, xy, index, why, fits_swapped[index])
    if outside.sum() > known.sum() / 2:
        raise InputError(problems[int(outside.argmax())])
    return np.where((known & ~outside)[:, None], xy, np.nan), problems


def _in_area(gis: Gis, xy: FloatArray, crs: str) -> BoolArray:
    """Tell which positions lie in or near the area that their CRS is meant for."""
    if gis.is_geographic(crs):
        west, south, east, north = _WORLD
        longitude, latitude = xy.T
    else:
        west, south, east, north = gis.area_of_use(crs) or _WORLD
        longitude, latitude = moved(gis, xy, crs, WGS84).T
    margin = _AREA_MARGIN_DEGREES
    inside = (latitude >= max(south - margin, -90)) & (latitude <= min(north + margin, 90))
    if west <= east:  # else the area crosses the date line
        inside &= (longitude >= west - margin) & (longitude <= east + margin)
    return inside


def _located_by_degrees(table: Table, gis: Gis, crs: str, error: InputError) -> Table:
    """Project a table's longitudes and latitudes, where its x and y do not fit the CRS."""
    by_degrees = located(table, gis)
    note = f"{error} Longitude and latitude were used instead."
    xy = moved(gis, by_degrees.positions, WGS84, crs)
    return replace(by_degrees, xy=xy, crs=crs, notes=(note, *by_degrees.notes))


def _stray_sentences(table: Table, gis: Gis) -> dict[int, str]:
    """Give a sentence for each row that has a position, but none on the map plane."""
    metres, plane = on_plane(table, gis)
    rows = np.flatnonzero(np.isfinite(table.positions[:, 0]) & np.isnan(metres[:, 0]))
    if not len(rows):
        return {}
    swapped = moved(gis, table.positions[rows, ::-1], table.crs, plane)
    fits_swapped = np.hypot(*(swapped - np.nanmedian(metres, axis=0)).T) < _SWAPPED_WITHIN_M
    why = "very far from the other sites, and so not on the maps"
    return {
        index: _misplaced_sentence(table, table.positions, index, why, fits)
        for index, fits in zip(rows.tolist(), fits_swapped)
    }


def _misplaced_sentence(table: Table, xy: FloatArray, index: int, why: str, fits_swapped: bool) -> str:
    hint = "east and north seem to be swapped" if fits_swapped else "check the coordinates and their CRS"
    return f"{table.where(index)}: {xy[index, 0]:.10g}, {xy[index, 1]:.10g} is {why}; {hint}."


def placed(table: Table, gis: Gis) -> Table:
    """Keep with a table its positions on the map plane, so that nothing projects them again."""
    xy, crs = on_plane(table, gis)
    return replace(table, plane=Plane(xy, crs, source_xy=table.xy, source_crs=table.crs))


def on_plane(table: Table, gis: Gis) -> tuple[FloatArray, str]:
    """Give the rows' positions in metres, and the CRS of those. Sites absurdly far from the rest have none."""
    kept = table.plane
    if kept and kept.source_xy is table.xy and kept.source_crs == table.crs and len(kept.xy) == len(table):
        return kept.xy.copy(), kept.crs
    plane = map_plane(gis, table.positions, table.crs)
    xy = moved(gis, table.positions, table.crs, plane).copy()
    rows = np.flatnonzero(np.isfinite(xy[:, 0]))
    if len(rows):
        xy[rows[strays(xy[rows])]] = np.nan
    return xy, plane
