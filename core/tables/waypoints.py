"""The waypoints of a hand-held GPS or a map program: GPX and KML."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, naming
from ..formats.archives import is_archive, unpack
from ..formats.markup import number_in, parse_xml
from ..limits import MAX_TABLE_BYTES, check_limit
from .table import Row, Table

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element  # nosec B405

WAYPOINT_SUFFIXES = (".gpx", ".kml", ".kmz")


def read_waypoints(path: Path) -> Table:
    """Read waypoints as a table with the columns site, lon, lat, elevation and time. Tracks and lines are ignored."""
    with naming(path):
        check_limit(path.stat().st_size, MAX_TABLE_BYTES, "bytes")
        data = path.read_bytes()
        if is_archive(data):
            data = next((inner for name, inner in unpack(path.name, data) if name.lower().endswith(".kml")), b"")
        root = parse_xml(data)
        rows = [_gpx_row(point) for point in root.findall(".//{*}wpt")]
        rows += [_kml_row(mark) for mark in root.findall(".//{*}Placemark") if mark.find(".//{*}Point") is not None]
        if not rows:
            raise InputError("there are no waypoints in it.")
    return Table.of(path.name, rows, folder=path.parent)


def _row(element: Element, lon: str | None, lat: str | None, elevation: float | None, time: str | None) -> Row:
    name = (element.findtext("{*}name") or "").strip() or None
    return {"site": name, "lon": number_in(lon), "lat": number_in(lat), "elevation": elevation, "time": time}


def _gpx_row(point: Element) -> Row:
    elevation = number_in(point.findtext("{*}ele"))
    return _row(point, point.get("lon"), point.get("lat"), elevation, point.findtext("{*}time"))


def _kml_row(mark: Element) -> Row:
    coordinates = mark.findtext(".//{*}Point/{*}coordinates", default="").split(",")
    lon, lat, height = [*coordinates, "", ""][:3]
    elevation = number_in(height)
    if elevation == 0:  # the mark lies on the ground, however high that is
        elevation = None
    return _row(mark, lon, lat, elevation, mark.findtext(".//{*}when"))
