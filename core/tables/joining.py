"""Give the sites of a folder the positions of waypoints: by name, or else by time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from ..errors import HvmapError
from ..formats.headings import heading
from ..formats.model import Position, position_of
from ..formats.text import parse_time
from .account import LeftOut
from .read import read_table
from .references import words
from .roles import find_column, role_numbers, site_names
from .table import Table
from .waypoints import WAYPOINT_SUFFIXES, read_waypoints

Span = tuple[float, float]  # the start and the end of a recording, in seconds since 1970

_TABLE_SUFFIXES = (".csv", ".txt", ".tsv")
_WITHIN_S = 600.0  # of a recording, before its start or after its end
_TIE_S = 60  # a recording that is only so much farther from a waypoint than the nearest one fits it too
_ZONE_HOURS = sorted(range(-14, 15), key=abs)  # the time zones, from UTC outwards


@dataclass(frozen=True)
class Waypoint:
    """A named position, with the time at which it was marked, in seconds since 1970."""

    name: str
    position: Position
    time_s: float | None


def waypoints_in(paths: Sequence[Path]) -> tuple[dict[Path, list[Waypoint]], list[str]]:
    """Read the waypoints of each file that has any, with a note on each GPX or KML file that cannot be read.

    A text file has waypoints if it is a table with longitude and latitude.
    """
    found = {}
    notes: list[str] = []
    for path in paths:
        is_waypoint_file = path.suffix.lower() in WAYPOINT_SUFFIXES
        if not is_waypoint_file and path.suffix.lower() not in _TABLE_SUFFIXES:
            continue
        try:
            waypoints = waypoints_of(read_waypoints(path) if is_waypoint_file else read_table(path))
        except HvmapError as error:
            if is_waypoint_file:
                notes.append(LeftOut(f"{error} It is left out."))
            continue
        if waypoints:
            found[path] = waypoints
    return found, notes


def waypoints_of(table: Table) -> list[Waypoint]:
    """List a table's rows as waypoints, under their sites' names and again under those of their files.

    They lie at the table's positions, which must then be in degrees, or else at its longitudes and latitudes.
    """
    if table.xy is None and not (find_column(table, "longitude") and find_column(table, "latitude")):
        return []
    time_columns = [column for column in table.columns if "time" in heading(column).concepts]
    times_s = [_utc_seconds(" ".join(str(row[column]) for column in time_columns)) for row in table.rows]
    positions = _positions(table)

    waypoints = []
    for name, position, time_s in zip(site_names(table), positions, times_s):
        if name and position:
            waypoints.append(Waypoint(name, position, time_s))
    for file, position in zip(table.values(find_column(table, "file") or ""), positions):
        stem = PureWindowsPath(str(file or "")).stem
        if stem and position:
            waypoints.append(Waypoint(stem, position, None))
    return waypoints


def _positions(table: Table) -> list[Position | None]:
    if table.xy is None:
        longitudes = role_numbers(table, "longitude")
        latitudes = role_numbers(table, "latitude")
    else:
        longitudes, latitudes = table.xy.T
    rows = np.column_stack([longitudes, latitudes, role_numbers(table, "elevation")]).tolist()
    return [position_of(lon, lat, None if np.isnan(elevation) else elevation) for lon, lat, elevation in rows]


def _utc_seconds(text: str) -> float | None:
    """Parse a date and a time, but only with the year first, since 01/02 may be either month."""
    if not re.match(r"\d{4}\D", text):
        return None
    time_s = parse_time(text)
    zone = re.search(r":\d\d(?:\.\d+)?([-+])(\d\d):?(\d\d)$", text.strip())
    if not time_s or not zone:
        return time_s
    sign, hours, minutes = zone.groups()
    offset_s = int(hours) * 3600 + int(minutes) * 60
    return time_s - offset_s if sign == "+" else time_s + offset_s


def _name_key(name: str) -> tuple[str, ...]:
    """Split a name into its letters and its numbers, without leading zeros, so that S-01 is s1."""
    parts = [part for word in words(name) for part in re.findall(r"\d+|\D+", word)]
    return tuple(part.lstrip("0") or "0" for part in parts)


def join_waypoints(
    names: Sequence[Sequence[str]], spans: Sequence[Span | None], waypoints: Sequence[Waypoint]
) -> tuple[dict[int, Waypoint], str]:
    """Find each site's waypoint, from its several names or the span of its recording, and say how they were joined."""
    by_name = _join_by_name(names, waypoints)
    taken = {waypoint.position for waypoint in by_name.values()}
    free = [waypoint for waypoint in dict.fromkeys(waypoints) if waypoint.time_s and waypoint.position not in taken]
    waiting = {site: span for site, span in enumerate(spans) if span and site not in by_name}

    by_time = {hours: _join_by_time(waiting, free, shift_s=3600 * hours) for hours in _ZONE_HOURS}
    best_hours = max(by_time, key=lambda hours: len(by_time[hours]))
    if best_hours != 0:
        return by_name, LeftOut(
            f"{len(by_name)} by name. Joining by time was left out: the times fit best {best_hours:+d} h apart, "
            "as if the logger were not on UTC. Name the waypoints like the files"
        )
    return {**by_name, **by_time[0]}, f"{len(by_name)} by name and {len(by_time[0])} by time"


def _join_by_name(names: Sequence[Sequence[str]], waypoints: Sequence[Waypoint]) -> dict[int, Waypoint]:
    """Give each site the waypoint of its name, unless that name is at several positions."""
    by_key: dict[tuple[str, ...], set[Waypoint]] = {}
    for waypoint in waypoints:
        by_key.setdefault(_name_key(waypoint.name), set()).add(waypoint)
    joined = {}
    for site, own_names in enumerate(names):
        namesakes = _namesakes(own_names, by_key)
        if len({waypoint.position for waypoint in namesakes}) == 1:
            joined[site] = next(iter(namesakes))
    return joined


def _namesakes(names: Sequence[str], by_key: dict[tuple[str, ...], set[Waypoint]]) -> set[Waypoint]:
    """Find the waypoints that are called like the first of the names to have any, or like its longest beginning."""
    for name in names:
        key = _name_key(name)
        for length in range(len(key), 0, -1):
            if key[:length] in by_key:
                return by_key[key[:length]]
    return set()


def _join_by_time(spans: dict[int, Span], waypoints: list[Waypoint], shift_s: float) -> dict[int, Waypoint]:
    """Join a site and a waypoint that are each other's only fit: within the recording, or failing that near it."""
    if not spans or not waypoints:
        return {}
    times_s = np.array([(waypoint.time_s or 0) + shift_s for waypoint in waypoints])
    starts_s, ends_s = np.array(list(spans.values())).T
    outside_s = np.maximum(np.maximum(starts_s[:, None] - times_s, times_s - ends_s[:, None]), 0)  # sites × waypoints
    fits = (outside_s <= _WITHIN_S) & (outside_s <= outside_s.min(axis=0) + _TIE_S)

    sites = list(spans)
    pairs = [(sites[row], column) for row, column in np.argwhere(fits).tolist()]
    fits_of_site = Counter(site for site, _ in pairs)
    fits_of_waypoint = Counter(index for _, index in pairs)
    return {site: waypoints[index] for site, index in pairs if fits_of_site[site] == fits_of_waypoint[index] == 1}
