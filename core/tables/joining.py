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
from .account import LEFT_OUT
from .read import read_table
from .references import words
from .roles import find_column, role_numbers, site_names
from .table import Table
from .waypoints import WAYPOINT_SUFFIXES, read_waypoints

_WITHIN_S = 600.0  # of a recording, before its start or after its end
Span = tuple[float, float]


@dataclass(frozen=True)
class Waypoint:
    name: str
    position: Position
    time_s: float | None


def waypoints_in(paths: Sequence[Path]) -> tuple[dict[Path, list[Waypoint]], list[str]]:
    """Those in each file that has any, and what is wrong with the others. A CSV file needs longitude and latitude."""
    found, notes = {}, []
    for path in paths:
        marked = path.suffix.lower() in WAYPOINT_SUFFIXES
        try:
            if (marked or path.suffix.lower() in (".csv", ".txt", ".tsv")) and (
                points := waypoints_of(read_waypoints(path) if marked else read_table(path))
            ):
                found[path] = points
        except HvmapError as error:
            notes += [f"{error} It is {LEFT_OUT}."] * marked
    return found, notes


def waypoints_of(table: Table) -> list[Waypoint]:
    """From its positions, which are then in degrees, or else from its columns."""
    if table.xy is None and not (find_column(table, "longitude") and find_column(table, "latitude")):
        return []
    clocks = [column for column in table.columns if "time" in heading(column).concepts]
    times = [_time(" ".join(str(row[column]) for column in clocks)) for row in table.rows]
    xy = [role_numbers(table, role) for role in ("longitude", "latitude")] if table.xy is None else table.xy.T
    numbers = np.array([*xy, role_numbers(table, "elevation")]).T.tolist()
    positions = [position_of(lon, lat, None if np.isnan(height) else height) for lon, lat, height in numbers]
    stems = [PureWindowsPath(str(cell or "")).stem for cell in table.values(find_column(table, "file") or "")]
    named = [*zip(site_names(table), positions, times), *((stem, at, None) for stem, at in zip(stems, positions))]
    return [Waypoint(name, at, time) for name, at, time in named if name and at]


def _time(text: str) -> float | None:
    """Only with the year first, since 01/02 may be either month."""
    time = parse_time(text) if re.match(r"\d{4}\D", text) else None
    if time and (zone := re.search(r":\d\d(?:\.\d+)?([-+])(\d\d):?(\d\d)$", text.strip())):
        return time - int(f"{zone[1]}1") * (int(zone[2]) * 3600 + int(zone[3]) * 60)
    return time


def _key(name: str) -> tuple[str, ...]:
    """Letters and numbers apart, and without leading zeros: S-01 is s1."""
    return tuple(part.lstrip("0") or "0" for word in words(name) for part in re.findall(r"\d+|\D+", word))


def join_waypoints(
    names: Sequence[Sequence[str]], spans: Sequence[Span | None], waypoints: Sequence[Waypoint]
) -> tuple[dict[int, Waypoint], str]:
    """Each site's waypoint, from its several names and the span of its recording; and how they were joined."""
    by_key: dict[tuple[str, ...], set[Waypoint]] = {}
    for point in waypoints:
        by_key.setdefault(_key(point.name), set()).add(point)
    joined = {}
    for site, own in enumerate(names):
        starts = (key[:size] for key in map(_key, own) for size in range(len(key), 0, -1))
        found = next((by_key[start] for start in starts if start in by_key), set())
        if len({point.position for point in found}) == 1:
            joined[site] = next(iter(found))
    taken = {point.position for point in joined.values()}
    free = [point for point in dict.fromkeys(waypoints) if point.time_s and point.position not in taken]
    waiting = {site: span for site, span in enumerate(spans) if span and site not in joined}
    tries = {hours: _by_time(waiting, free, 3600 * hours) for hours in sorted(range(-14, 15), key=abs)}
    best, how = max(tries, key=lambda hours: len(tries[hours])), f"{len(joined)} by name"
    if best:
        return joined, (
            f"{how}. Joining by time was {LEFT_OUT}: the times fit best {best:+d} h apart, as if the logger were not "
            "on UTC. Name the waypoints like the files"
        )
    return {**joined, **tries[0]}, f"{how} and {len(tries[0])} by time"


def _by_time(spans: dict[int, Span], waypoints: list[Waypoint], shift_s: float) -> dict[int, Waypoint]:
    """Where a site and a waypoint are each other's only fit: within the recording, or failing that near it."""
    if not spans or not waypoints:
        return {}
    times, (start, end) = np.array([(p.time_s or 0) + shift_s for p in waypoints]), np.array(list(spans.values())).T
    away = np.maximum(np.maximum(start[:, None] - times, times - end[:, None]), 0)
    nearest = (away <= _WITHIN_S) & (away <= away.min(axis=0) + 60)
    pairs = np.argwhere(nearest).tolist()
    of_site, of_point, sites = Counter(a for a, _ in pairs), Counter(b for _, b in pairs), list(spans)
    return {sites[a]: waypoints[b] for a, b in pairs if of_site[a] == of_point[b] == 1}
