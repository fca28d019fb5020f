"""Make a table of sites from the files of a folder, when the user has none."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..feedback import Feedback, some
from ..files import unused_name
from ..settings import Settings
from .account import LeftOut
from .grouping import FileGroup, inspect_file, join_into_sites
from .joining import Waypoint, join_waypoints, waypoints_in, waypoints_of
from .references import data_files
from .table import Row, Table
from .waypoints import WAYPOINT_SUFFIXES

_MOST_FILES_NAMED = 8


def sites_from_folder(
    folder: str | Path,
    settings: Settings | None = None,
    feedback: Feedback | None = None,
    paths: Sequence[Path] | None = None,
    positions: Table | None = None,
) -> Table:
    """Make a row for each site: its name, its files, and its position from a waypoint or a header.

    Files are one site if they are different components of one station at one time, or if one starts as the other
    ends. A logger that was moved therefore gives a new site, though its station code stays. ``paths`` limits the files.
    ``positions`` takes the place of any waypoints in the folder.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.")
    if paths is None:
        paths = data_files(folder, WAYPOINT_SUFFIXES)
    groups, passed_over = _inspect_files(paths, settings or Settings(), feedback or Feedback())

    unreadable = [group.first_path for group in groups if group.is_unreadable]
    waypoints, notes = waypoints_in([*passed_over, *unreadable])
    groups = [group for group in groups if group.first_path not in waypoints]
    if positions is not None:
        waypoints = {path: [] for path in waypoints}
        waypoints[Path(positions.name)] = waypoints_of(positions)

    sites = join_into_sites(_without_curves_of_records(groups))
    if not sites:
        raise InputError(f"{folder}: no record or curve was found in it.")
    sites.sort(key=lambda site: paths.index(site.first_path))
    names = _site_names(sites)
    if waypoints:
        notes.append(_place_at_waypoints(sites, names, waypoints))
    others = [path.name for path in passed_over if path not in waypoints]
    if others:
        notes.append(f"Not records or curves, and passed over: {', '.join(others[:_MOST_FILES_NAMED])}.")

    rows = [_row_of(site, name, folder) for name, site in zip(names, sites)]
    xy = np.array([[row["lon"], row["lat"]] for row in rows], dtype=float)
    return Table.of(folder.resolve().name, rows, folder=folder, xy=xy, crs="EPSG:4326", notes=tuple(notes))


def _inspect_files(paths: Sequence[Path], settings: Settings, feedback: Feedback) -> tuple[list[FileGroup], list[Path]]:
    """Make a group of each record or curve, and list the other files."""
    groups = []
    passed_over = []
    for number, path in enumerate(paths):
        feedback.progress(number / len(paths))
        group = None if path.suffix.lower() in WAYPOINT_SUFFIXES else inspect_file(path, settings)
        if group is None:
            passed_over.append(path)
        else:
            groups.append(group)
    return groups, passed_over


def _without_curves_of_records(groups: list[FileGroup]) -> list[FileGroup]:
    """Drop each curve that lies beside its own record, as a.hv or a.mseed.hv does beside a.mseed."""
    records = {group.first_path for group in groups if group.components}
    stems = records | {path.with_suffix("") for path in records}
    return [group for group in groups if not (group.is_curve and group.first_path.with_suffix("") in stems)]


def _site_names(sites: list[FileGroup]) -> list[str]:
    """Name the sites by their station codes if those tell all apart, and else by what their file names share."""
    stations = {site.station for site in sites if site.station}
    stations_tell_apart = len(stations) == sum(not site.is_unreadable for site in sites)
    names = []
    taken: set[str] = set()
    for site in sites:
        if stations_tell_apart and site.station:
            name = site.station
        else:
            shared = os.path.commonprefix([path.stem for path in site.paths]).rstrip("._- ")
            name = shared or site.first_path.stem
        name = unused_name(name, taken)
        taken.add(name.lower())
        names.append(name)
    return names


def _place_at_waypoints(sites: list[FileGroup], names: list[str], waypoints: dict[Path, list[Waypoint]]) -> str:
    """Move the sites to their waypoints, whatever their headers say. Return a note on how they were joined."""
    sites_of_station = Counter(site.station for site in sites)
    known_as = []
    for name, site in zip(names, sites):
        own_names = [name, site.first_path.stem, site.first_path.parent.name]
        if sites_of_station[site.station] == 1:
            own_names.append(site.station)
        known_as.append(own_names)
    spans = [(site.start_s, site.end_s) if site.start_s and site.end_s else None for site in sites]
    joined, how = join_waypoints(known_as, spans, [point for points in waypoints.values() for point in points])
    for index, waypoint in joined.items():
        sites[index].position = waypoint.position

    files = [path.name for path, points in waypoints.items() if points]
    note = f"Sites were joined to the waypoints of {some(files)}: {how}."
    without = [name for index, name in enumerate(names) if index not in joined]
    if without:
        note += f" Without a waypoint: {some(without)}."
    return LeftOut(note) if isinstance(how, LeftOut) else note


def _row_of(site: FileGroup, name: str, folder: Path) -> Row:
    position = site.position
    return {
        "site": name,
        "file": ";".join(path.relative_to(folder).as_posix() for path in site.paths),
        "lon": position.longitude if position else None,
        "lat": position.latitude if position else None,
        "elevation": position.elevation if position else None,
    }
