"""Group the files of a folder into sites, when there is no table."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import HvmapError, InputError
from ..feedback import Feedback, some
from ..files import unused_name
from ..formats.components import component_in_file_name
from ..formats.detect import NotARecordError
from ..formats.model import Curve, Position, Trace
from ..formats.site import is_long, load_files, read_contents
from ..settings import Settings
from .joining import Waypoint, join_waypoints, waypoints_in, waypoints_of
from .references import data_files
from .table import Table
from .waypoints import WAYPOINT_SUFFIXES

_FOLLOWS_WITHIN_S = 5.0
_SAME_PLACE_DEGREES = 3e-4


@dataclass
class _Group:
    """Files that belong together. One without components (a curve, or an unreadable file) stays alone."""

    paths: list[Path]
    station: str = ""
    components: set[str] = field(default_factory=set)
    start_s: float | None = None
    end_s: float | None = None
    position: Position | None = None
    is_curve: bool = False

    def is_near(self, other: _Group) -> bool:
        here, there = self.position, other.position
        return (
            not (here and there)
            or max(abs(here.longitude - there.longitude), abs(here.latitude - there.latitude)) < _SAME_PLACE_DEGREES
        )

    def absorb(self, other: _Group) -> None:
        self.paths += other.paths
        self.components |= other.components
        self.end_s = max(self.end_s or 0, other.end_s or 0) or None
        self.position = self.position or other.position


def sites_from_folder(
    folder: str | Path,
    settings: Settings | None = None,
    feedback: Feedback | None = None,
    paths: Sequence[Path] | None = None,
    positions: Table | None = None,
) -> Table:
    """A row for each site: its name, its files, and its position from a waypoint or a header.

    Files are one site if they are different components of one station at one time, or if one starts as the other
    ends. A logger that was moved therefore gives a new site, though its station code stays. ``paths`` limits the files.
    """
    folder, feedback = Path(folder), feedback or Feedback()
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.")
    paths, groups, passed_over = data_files(folder, WAYPOINT_SUFFIXES) if paths is None else paths, [], []
    for number, path in enumerate(paths):
        feedback.progress(number / len(paths))
        if path.suffix.lower() not in WAYPOINT_SUFFIXES and (group := _inspect(path, settings or Settings())):
            groups.append(group)
        else:
            passed_over.append(path)
    unread = [group.paths[0] for group in groups if not group.components and not group.is_curve]
    waypoints, notes = waypoints_in([*passed_over, *unread])
    groups = [group for group in groups if group.paths[0] not in waypoints]
    if positions is not None:  # they take the place of any in the folder
        waypoints = {**{path: [] for path in waypoints}, Path(positions.name): waypoints_of(positions)}
    stems = {group.paths[0].with_suffix("") for group in groups if group.components} | {
        g.paths[0] for g in groups if g.components
    }
    groups = [group for group in groups if not (group.is_curve and group.paths[0].with_suffix("") in stems)]
    sites = sorted(_join_consecutive(_join_components(groups)), key=lambda group: paths.index(group.paths[0]))
    if not sites:
        raise InputError(f"{folder}: no record or curve was found in it.")
    names = _names(sites)
    if waypoints:
        notes.append(_place(sites, names, waypoints))
    rows = [
        {
            "site": name,
            "file": ";".join(path.relative_to(folder).as_posix() for path in site.paths),
            "lon": site.position.longitude if site.position else None,
            "lat": site.position.latitude if site.position else None,
            "elevation": site.position.elevation if site.position else None,
        }
        for name, site in zip(names, sites)
    ]
    xy = np.array([[row["lon"], row["lat"]] for row in rows], dtype=float)
    if others := [path.name for path in passed_over if path not in waypoints]:
        notes.append(f"Not records or curves, and passed over: {', '.join(others[:8])}.")
    return replace(Table.of(folder.resolve().name, rows, folder=folder, xy=xy, crs="EPSG:4326"), notes=tuple(notes))


def _place(sites: list[_Group], names: list[str], waypoints: dict[Path, list[Waypoint]]) -> str:
    """A waypoint takes the place of a header's position. Returns what to say of it."""
    stations = Counter(site.station for site in sites)
    known_as = [
        [name, site.paths[0].stem, site.paths[0].parent.name, *[site.station] * (stations[site.station] == 1)]
        for name, site in zip(names, sites)
    ]
    spans = [(site.start_s, site.end_s) if site.start_s and site.end_s else None for site in sites]
    joined, how = join_waypoints(known_as, spans, [point for points in waypoints.values() for point in points])
    for index, point in joined.items():
        sites[index].position = point.position
    without = [name for index, name in enumerate(names) if index not in joined]
    missing = f" Without a waypoint: {some(without)}." if without else ""
    files = some([path.name for path, points in waypoints.items() if points])
    return f"Sites were joined to the waypoints of {files}: {how}.{missing}"


def _inspect(path: Path, settings: Settings) -> _Group | None:
    try:
        contents = [content for _, content in read_contents(load_files([path], streamed=is_long([path])), settings)]
    except HvmapError as error:
        return None if isinstance(error.__cause__, NotARecordError) else _Group([path])  # the run will name the cause
    traces: list[Trace] = [trace for content in contents if not isinstance(content, Curve) for trace in content]
    if not traces:
        return _Group([path], is_curve=True)
    spans = [(t.start_s, t.start_s + len(t.samples) / t.rate_hz) for t in traces if t.start_s is not None and t.rate_hz]
    return _Group(
        [path],
        traces[0].station,
        {f"{trace.sensor}/{trace.component or trace.channel}" for trace in traces},
        min((start for start, _ in spans), default=None),
        max((end for _, end in spans), default=None),
        next((trace.position for trace in traces if trace.position), None),
    )


def _family(group: _Group) -> tuple[Path, str]:
    """What the files of one site share: the folder, and the station or else the name without its component."""
    path = group.paths[0]
    stem = re.sub(r"[-_]?(\d{3}|up|dwn)(?=\.[adv]t2$)", "", path.name, flags=re.IGNORECASE)  # PEER's azimuths
    return path.parent, group.station or re.sub(
        r"[^\W\d_]+", lambda w: "" if component_in_file_name(w[0]) else w[0], stem
    )


def _join_components(groups: list[_Group]) -> list[_Group]:
    families: dict[tuple[Path, str], list[_Group]] = defaultdict(list)
    whole = [group for group in groups if not 0 < len(group.components) < 3]
    for group in (group for group in groups if 0 < len(group.components) < 3):
        members = families[_family(group)]
        fitting = [
            m for m in members if not m.components & group.components and m.is_near(group) and _simultaneous(m, group)
        ]
        if fitting:  # loggers without a clock give every site one time, so the likeness of the names decides
            max(fitting, key=lambda m: len(os.path.commonprefix([m.paths[0].name, group.paths[0].name]))).absorb(group)
        else:
            members.append(group)
    return whole + _join_across_folders([group for members in families.values() for group in members])


def _join_across_folders(groups: list[_Group]) -> list[_Group]:
    """Where each channel has a folder of its own: a station's groups that lack components, and fit only each other."""
    stations: dict[str, list[_Group]] = defaultdict(list)
    for group in groups:
        if len(group.components) < 3:
            stations[group.station or _family(group)[1]].append(group)
    absorbed: set[int] = set()
    for members in stations.values():
        for group in (group for group in members if id(group) not in absorbed):
            near = [m for m in members if id(m) not in absorbed and m.is_near(group) and _simultaneous(m, group)]
            for same in (near, [m for m in near if m.paths[0].parent.parent == group.paths[0].parent.parent]):
                components = [component for member in same for component in member.components]
                if len(set(components)) == len(components):
                    for other in (other for other in same if other is not group):
                        group.absorb(other)
                        absorbed.add(id(other))
                    break
    return [group for group in groups if id(group) not in absorbed]


def _simultaneous(first: _Group, second: _Group) -> bool:
    if first.start_s is None or second.start_s is None:
        return True
    return max(first.start_s, second.start_s) < min(first.end_s or 0, second.end_s or 0) - _FOLLOWS_WITHIN_S


def _join_consecutive(groups: list[_Group]) -> list[_Group]:
    joined = [group for group in groups if group.start_s is None]
    families: dict[tuple[Path, str, frozenset[str]], list[_Group]] = defaultdict(list)
    for group in sorted((group for group in groups if group.start_s is not None), key=lambda group: group.start_s or 0):
        folder = group.paths[0].parent  # those named by a number alone are hours or days, where a station says so
        folder = Path(*(part for part in folder.parts if not group.station or re.search(r"[^\W\d_]", part)))
        members = families[folder, group.station, frozenset(group.components)]
        before = [
            m for m in members if abs((m.end_s or 0) - (group.start_s or 0)) <= _FOLLOWS_WITHIN_S and m.is_near(group)
        ]
        if len(before) == 1:
            before[0].absorb(group)
        else:
            members.append(group)
    return joined + [group for members in families.values() for group in members]


def _names(sites: list[_Group]) -> list[str]:
    """The station codes if they tell all sites apart; else, for all, what each one's file names have in common."""
    stations = {site.station for site in sites if site.station}
    by_station = len(stations) == sum(bool(site.components) or site.is_curve for site in sites)
    names: list[str] = []
    taken: set[str] = set()
    for site in sites:
        common = os.path.commonprefix([path.stem for path in site.paths]).rstrip("._- ") or site.paths[0].stem
        names.append(unused_name((by_station and site.station) or common, taken))
        taken.add(names[-1].lower())
    return names
