"""The report as one HTML file that needs nothing else. The sheets are data, which the page's script draws."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..flags import Quality
from ..geo.gis import Raster
from ..plots.maps import colour_range
from ..plots.style import figure_bytes, ramp_of
from .curve_data import curve_data
from .parts import Block, Grid, Heading, Paragraph, Picture, Sheet, SiteMap

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable

_PICTURE_WIDTH_IN = 8.0
_PICTURE_STRETCH = 1.1  # of the height, since pictures are wider here than in the PDF
_PICTURE_DPI = 110

_MAP_SIZE = 600  # the longer side of the site map, in the units of its SVG
_MAP_MARGIN = 20
_MOST_MAP_PIXELS = 700  # along a side of the raster under the sites

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head><body>
"""
_MAP_HINT = (
    "Click a site on the map or in the table, and a column's title to sort. "
    "Colour runs from low f0 in purple to high f0 in yellow, and shape is quality."
)
# SVG paths of a circle, a square, a triangle, a diamond and a cross, each of about unit radius.
_SHAPES: dict[str, str] = {
    Quality.GOOD: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
    Quality.FAIR: "M-.9-.9h1.8v1.8h-1.8z",
    Quality.POOR: "M0-1.2L1.1.8h-2.2z",
    Quality.NO_PEAK: "M0-1.2L1.2 0L0 1.2L-1.2 0z",
    Quality.FAILED: "M-1-.3h.7v-.7h.6v.7h.7v.6h-.7v.7h-.6v-.7h-.7z",
}


def write_html(blocks: Iterable[Block], title: str, path: Path) -> None:
    """Write the blocks as one page, with its style, script and pictures embedded."""
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    script = Path(__file__).with_name("page.js").read_text(encoding="utf-8")
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write(_HEAD.format(title=escape(title), style=style))
        for block in blocks:
            file.write(_markup(block) + "\n")
        file.write(f'<div id="printed"></div><svg id="no-drawing"></svg><script>{script}</script></body></html>\n')


def _markup(block: Block) -> str:
    """Give a block's HTML. The map of the sites opens the element ``explorer``, and their table closes it."""
    if isinstance(block, Heading):
        return f"<h{block.level}>{escape(block.text)}</h{block.level}>"
    if isinstance(block, Paragraph):
        css_class = "warning" if block.warning else ""
        return f'<p class="{css_class}">{escape(block.text)}</p>'
    if isinstance(block, SiteMap):
        return f'<p class="hint">{_MAP_HINT}</p><div id="explorer"><div>{_site_map(block)}'
    if isinstance(block, Grid):
        if block.of_sites:
            return f'<div class="rows">{_table(block, "sites")}</div></div><div id="sheet"></div></div>'
        return _table(block)
    if isinstance(block, Sheet):
        return _sheet(block)
    caption = escape(block.caption)
    return f'<figure><img alt="{caption}" src="{_picture_url(block)}"><figcaption>{caption}</figcaption></figure>'


def _table(grid: Grid, css_class: str = "") -> str:
    head = ""
    for title, width in zip(grid.header, grid.widths):
        percent = 100 * width / sum(grid.widths)
        head += f'<th style="width:{percent:.0f}%">{escape(title)}</th>'
    body = "".join(map(_table_row, grid.rows))
    return f'<table class="{css_class}"><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>'


def _table_row(row: Iterable[str]) -> str:
    cells = "".join(f"<td>{escape(cell)}</td>" for cell in row)
    return f"<tr>{cells}</tr>\n"


def _png_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _picture_url(picture: Picture) -> str:
    size_in = (_PICTURE_WIDTH_IN, _PICTURE_STRETCH * picture.height_in)
    return _png_url(figure_bytes(size_in, picture.draw, dpi=_PICTURE_DPI))


def _sheet(sheet: Sheet) -> str:
    """Embed a sheet as JSON. Each "<" is escaped, so that no text of a user's can end the element."""
    text = json.dumps([_sheet_part(block) for block in sheet.blocks], separators=(",", ":"))
    text = text.replace("<", "\\u003c")
    return f'<script type="application/json" class="sheet">{text}</script>'


def _sheet_part(block: Block) -> dict[str, object]:
    """Give one of a sheet's blocks as the page's script reads it."""
    if isinstance(block, Heading):
        return {"heading": block.text}
    if isinstance(block, Paragraph):
        return {"text": block.text, "warning": block.warning}
    if isinstance(block, Grid):
        return {"header": block.header, "rows": block.rows}
    if isinstance(block, Picture):
        curves = curve_data(block.site) if block.site else None
        if curves:
            return {"caption": block.caption, **curves}
        return {"caption": block.caption, "image": _picture_url(block)}
    return {}


class _MapFrame(NamedTuple):
    """The north-west corner of the site map in metres, and the units of its SVG to a metre."""

    west: float
    north: float
    scale: float

    def place(self, x: float, y: float) -> tuple[float, float]:
        """Convert a position in metres to the SVG's, whose y runs down."""
        return (x - self.west) * self.scale, (y - self.north) * -self.scale


def _site_map(sites: SiteMap) -> str:
    """Draw the sites over the f0 map as SVG. Give nothing if no site has a position."""
    placed = np.flatnonzero(np.isfinite(sites.xy[:, 0]))
    if not len(placed):
        return ""
    points = sites.xy[placed]
    if sites.raster:
        west, east, south, north = sites.raster.grid.extent
        points = np.vstack([points, [(west, south), (east, north)]])
    spans_m = np.ptp(points, axis=0)
    frame = _MapFrame(west=points[:, 0].min(), north=points[:, 1].max(), scale=_MAP_SIZE / max(spans_m.max(), 1))
    colours = _f0_colours(sites.raster.values if sites.raster else sites.f0_hz)
    radius = float(np.clip(150 / len(placed) ** 0.5, 3.5, 9))  # the more sites, the smaller their marks

    elements = []
    if sites.raster:
        elements.append(_raster_image(sites.raster, frame, colours))
    for index in placed.tolist():
        elements.append(_site_mark(sites, index, frame, colours, radius))
    width, height = spans_m * frame.scale + 2 * _MAP_MARGIN
    view_box = f"{-_MAP_MARGIN} {-_MAP_MARGIN} {width:.0f} {height:.0f}"
    return f'<svg class="map" viewBox="{view_box}">{"".join(elements)}</svg>'


def _f0_colours(f0_hz: FloatArray) -> ScalarMappable:
    """Make the logarithmic colour scale of some frequencies, which may all be unknown."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm

    low, high = colour_range("f0", f0_hz) if np.isfinite(f0_hz).any() else (1, 2)
    return ScalarMappable(LogNorm(max(low, 1e-3), high), ramp_of("f0"))


def _raster_image(raster: Raster, frame: _MapFrame, colours: ScalarMappable) -> str:
    from matplotlib.image import imsave

    step = 1 + max(raster.values.shape) // _MOST_MAP_PIXELS
    png = io.BytesIO()
    imsave(png, colours.to_rgba(np.ma.masked_invalid(raster.values[::step, ::step])), format="png")
    west, east, south, north = raster.grid.extent
    left, top = (west - frame.west) * frame.scale, (frame.north - north) * frame.scale
    width, height = (east - west) * frame.scale, (north - south) * frame.scale
    return (
        f'<image x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}" '
        f'opacity=".6" preserveAspectRatio="none" href="{_png_url(png.getvalue())}"/>'
    )


def _site_mark(sites: SiteMap, index: int, frame: _MapFrame, colours: ScalarMappable, radius: float) -> str:
    """Draw one site, in the colour of its f0 and the shape of its quality, with a tooltip."""
    from matplotlib.colors import to_hex

    f0_hz = sites.f0_hz[index]
    quality = sites.qualities[index]
    if f0_hz > 0:
        fill = to_hex(colours.to_rgba(f0_hz))
        tooltip = f"{sites.names[index]}: {f0_hz:.3g} Hz, {quality}"
    else:
        fill = "#bbb"
        tooltip = f"{sites.names[index]}: {quality}"
    shape = _SHAPES.get(quality, _SHAPES[Quality.FAIR])
    x, y = frame.place(*sites.xy[index])
    return (
        f'<path data-site="{index}" d="{shape}" vector-effect="non-scaling-stroke" '
        f'transform="translate({x:.1f} {y:.1f}) scale({radius:.1f})" fill="{fill}">'
        f"<title>{escape(tooltip)}</title></path>"
    )
