"""The waypoints of a hand-held GPS or a map program: GPX and KML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import InputError, naming
from ..formats.archives import is_archive, unpack
from ..formats.markup import number_in, parse_xml
from ..limits import MAX_TABLE_BYTES, check_limit
from .table import Row, Table

WAYPOINT_SUFFIXES = (".gpx", ".kml", ".kmz")


def read_waypoints(path: Path) -> Table:
    """With the columns site, lon, lat, elevation and time. Tracks and lines are no waypoints."""
    with naming(path):
        check_limit(path.stat().st_size, MAX_TABLE_BYTES, "bytes")
        data = path.read_bytes()
        if is_archive(data):
            data = next((inner for name, inner in unpack(path.name, data) if name.lower().endswith(".kml")), b"")
        root = parse_xml(data)
        rows = [_of_gpx(point) for point in root.findall(".//{*}wpt")]
        rows += [_of_kml(mark) for mark in root.findall(".//{*}Placemark") if mark.find(".//{*}Point") is not None]
        if not rows:
            raise InputError("there are no waypoints in it.")
    return Table.of(path.name, rows, folder=path.parent)


def _row(element: Any, lon: str | None, lat: str | None, elevation: float | None, time: str | None) -> Row:
    name = (element.findtext("{*}name") or "").strip() or None
    return {"site": name, "lon": number_in(lon), "lat": number_in(lat), "elevation": elevation, "time": time}


def _of_gpx(point: Any) -> Row:
    elevation = number_in(point.findtext("{*}ele"))
    return _row(point, point.get("lon"), point.get("lat"), elevation, point.findtext("{*}time"))


def _of_kml(mark: Any) -> Row:
    """A height of 0 means that the mark lies on the ground."""
    lon, lat, height = [*(mark.findtext(".//{*}Point/{*}coordinates") or "").split(","), None, None][:3]
    return _row(mark, lon, lat, number_in(height) or None, mark.findtext(".//{*}when"))
