"""A survey's sites as a KMZ file, coloured by f0 and each with its results in a balloon."""

from __future__ import annotations

import io
import re
import zipfile
from html import escape
from pathlib import Path

import numpy as np

from ..arrays import FloatArray
from ..feedback import Feedback
from ..fields import FIELDS, SiteRecord, shown
from ..files import staged_file
from ..flags import Quality
from ..geo.gis import WGS84, Gis, moved
from ..survey.results import Results
from ..tables.table import Row
from .frequency_style import colour_of
from .site_selection import select_sites

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<name>H/V sites</name><description>\
Colours are classes of f0, from red (low) to blue (high). White has no peak; grey is doubtful or excluded.\
</description>"""
_BALLOON_FIELDS = (
    "f0",
    "f0_lo",
    "f0_hi",
    "a0",
    "quality",
    "depth",
    "depth_lo",
    "depth_hi",
    "vs",
    "vs30",
    "vs30_lo",
    "vs30_hi",
    "class_all",
    "flags",
    "depth_note",
    "inv_note",
)
_DOUBTFUL_GREY = "#8c8c8c"
_ICON_FILE = "site.png"
_FORBIDDEN_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_kmz(results: Results, path: Path, gis: Gis, feedback: Feedback) -> int:
    """Write the sites that have a position, and return their number."""
    table = results.sites
    degrees = moved(gis, table.positions, table.crs, WGS84)
    indices = select_sites(results, {"without a position": np.isfinite(degrees[:, 0])}, feedback)
    placemarks = [_placemark(results.names[index], table.rows[index], degrees[index]) for index in indices]
    with staged_file(path) as staging, zipfile.ZipFile(staging, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "\n".join([_HEAD, *placemarks, "</Document></kml>"]))
        archive.writestr(_ICON_FILE, _icon())
    return len(placemarks)


def _placemark(name: str, row: Row, degrees: FloatArray) -> str:
    balloon = ""
    data = ""
    for field in _BALLOON_FIELDS:
        value = row.get(field)
        if value not in (None, ""):
            balloon += f"<tr><td>{field}</td><td>{_xml(shown(value))} {FIELDS[field].unit}</td></tr>"
            data += f'<Data name="{field}"><value>{_xml(value)}</value></Data>'
    description = _xml(f"<table>{balloon}</table>")
    longitude, latitude = degrees
    return (
        f"<Placemark><name>{_xml(name)}</name><description>{description}</description>"
        f"<Style><IconStyle><color>{_kml_colour(SiteRecord.of(row))}</color>"
        f"<Icon><href>{_ICON_FILE}</href></Icon></IconStyle></Style>"
        f"<ExtendedData>{data}</ExtendedData>"
        f"<Point><coordinates>{longitude:.7f},{latitude:.7f}</coordinates></Point></Placemark>"
    )


def _kml_colour(site: SiteRecord) -> str:
    """Give a site's colour in KML's order: opacity, blue, green, red."""
    is_doubtful = site.quality in (Quality.FAILED, Quality.POOR) or site.is_excluded
    colour = _DOUBTFUL_GREY if is_doubtful else colour_of(site.f0)
    red, green, blue = colour[1:3], colour[3:5], colour[5:]
    return f"ff{blue}{green}{red}"


def _xml(value: object) -> str:
    """Escape a value for XML, and drop the characters that XML cannot hold."""
    return escape(_FORBIDDEN_IN_XML.sub("", str(value)))


def _icon() -> bytes:
    """Draw a disc with a black rim as a PNG of 48 pixels. It is white, so that it takes any colour."""
    from matplotlib.image import imsave

    down, across = np.mgrid[:48, :48] - 23.5
    radius = np.hypot(down, across)
    brightness = (19 - radius).clip(0, 1)
    opacity = (22 - radius).clip(0, 1)
    png = io.BytesIO()
    imsave(png, np.dstack([brightness, brightness, brightness, opacity]), format="png")
    return png.getvalue()
