"""The report as one HTML file that needs nothing else. The sheets are data, which the page's script draws."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..peaks.verdict import Site
from ..plots.maps import colour_range
from ..plots.style import figure_bytes, ramp_of
from .parts import Block, Grid, Heading, Paragraph, Picture, Sheet, SiteMap

_WIDTH_IN = 8.0
_MOST_POINTS = 260
_MAP_SIZE = 600
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head><body>
"""
_SHAPES = {
    "good": "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
    "fair": "M-.9-.9h1.8v1.8h-1.8z",
    "poor": "M0-1.2L1.1.8h-2.2z",
    "no-peak": "M0-1.2L1.2 0L0 1.2L-1.2 0z",
    "failed": "M-1-.3h.7v-.7h.6v.7h.7v.6h-.7v.7h-.6v-.7h-.7z",
}


def write_html(blocks: Iterable[Block], title: str, path: Path) -> None:
    """Pictures are embedded."""
    style, script = (Path(__file__).with_name(f"page.{kind}").read_text(encoding="utf-8") for kind in ("css", "js"))
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write(_HEAD.format(title=escape(title), style=style))
        file.writelines(_markup(block) + "\n" for block in blocks)
        file.write(f'<div id="printed"></div><svg id="no-drawing"></svg><script>{script}</script></body></html>\n')


def _markup(block: Block) -> str:
    """The map of the sites opens the explorer, and their table closes it."""
    if isinstance(block, Heading):
        return f"<h{block.level}>{escape(block.text)}</h{block.level}>"
    if isinstance(block, Paragraph):
        return f'<p class="{"warning" * block.warning}">{escape(block.text)}</p>'
    if isinstance(block, Grid):
        table = _table(block)
        return f'<div class="rows">{table}</div></div><div id="sheet"></div></div>' if block.of_sites else table
    if isinstance(block, SiteMap):
        hint = "Click a site on the map or in the table, and a column's title to sort. "
        hint += "Colour runs from low f0 in purple to high f0 in yellow, and shape is quality."
        return f'<p class="hint">{hint}</p><div id="explorer"><div>{_site_map(block)}'
    if isinstance(block, Sheet):
        data = json.dumps(list(map(_data, block.blocks)), separators=(",", ":")).replace("<", "\\u003c")
        return f'<script type="application/json" class="sheet">{data}</script>'
    caption = escape(block.caption)
    return f'<figure><img alt="{caption}" src="{_image(block)}"><figcaption>{caption}</figcaption></figure>'


def _table(grid: Grid) -> str:
    shares = [100 * width / sum(grid.widths) for width in grid.widths]
    head = "".join(f'<th style="width:{share:.0f}%">{escape(cell)}</th>' for cell, share in zip(grid.header, shares))
    body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>\n" for row in grid.rows)
    return f'<table class="{"sites" * grid.of_sites}"><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>'


def _embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _image(picture: Picture) -> str:
    return _embedded(figure_bytes((_WIDTH_IN, 1.1 * picture.height_in), picture.draw, dpi=110))


def _data(block: Block) -> dict[str, Any]:
    if isinstance(block, Heading):
        return {"heading": block.text}
    if isinstance(block, Grid):
        return {"header": block.header, "rows": block.rows}
    if isinstance(block, Picture):
        drawn = block.site and _curves(block.site)
        return {"caption": block.caption, **(drawn or {"image": _image(block)})}
    return {"text": block.text, "warning": block.warning} if isinstance(block, Paragraph) else {}


def _curves(site: Site) -> dict[str, Any]:
    curve, verdict = site.curve, site.verdict
    if curve is None:
        return {}
    frequency, every = curve.frequency_hz, 1 + (len(curve.hv) - 1) // _MOST_POINTS
    shown = np.unique(
        np.searchsorted(frequency, np.geomspace(*frequency[[0, -1]], _MOST_POINTS)).clip(0, len(frequency) - 1)
    )
    shown = shown if every > 1 else np.arange(len(frequency))

    def steps(values: FloatArray) -> list[int]:
        logarithms = np.log(np.nan_to_num(values[shown].astype(float)).clip(1e-30, 1e30))
        return list(np.diff(np.rint(1000 * logarithms).astype(int), prepend=0).tolist())

    low, high = site.measurement.search_hz
    peaks = [(f, curve.at(f)) for f in (verdict.f0_hz, *(other.frequency_hz for other in verdict.others)) if f]
    tallest = float(curve.hv[(frequency >= low) & (frequency <= high)].max(initial=0))
    data = {"f": steps(frequency), "hv": steps(curve.hv), "peaks": peaks, "interval": verdict.interval_hz}
    data["top"] = max(3.0, min(1.4 * tallest, 2.5 * peaks[0][1] if peaks else 100))
    if curve.log_std is not None:
        data["factor"] = steps(np.exp(curve.log_std))
    if site.measurement.spectra:
        data["spectra"] = {name: steps(values) for name, values in site.measurement.spectra.items()}
    return data


def _site_map(sites: SiteMap) -> str:
    from matplotlib import cm
    from matplotlib.colors import LogNorm, to_hex
    from matplotlib.image import imsave

    placed, raster = np.flatnonzero(np.isfinite(sites.xy[:, 0])), sites.raster
    if not len(placed):
        return ""
    corners = np.vstack([sites.xy[placed], *([np.reshape(raster.grid.extent, (2, 2)).T] if raster else [])])
    origin, scale = (
        np.array([corners[:, 0].min(), corners[:, 1].max()]),
        _MAP_SIZE / max(np.ptp(corners, axis=0).max(), 1),
    )
    known = raster.values if raster else sites.f0_hz
    low, high = colour_range("f0", known) if np.isfinite(known).any() else (1, 2)
    colours, parts = cm.ScalarMappable(LogNorm(max(low, 1e-3), high), ramp_of("f0")), []
    if raster:
        every, png = 1 + max(raster.values.shape) // 700, io.BytesIO()
        imsave(png, colours.to_rgba(np.ma.masked_invalid(raster.values[::every, ::every])), format="png")
        west, east, south, north = raster.grid.extent
        box = np.array([west - origin[0], origin[1] - north, east - west, north - south]) * scale
        place = 'x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"'.format(*box)
        parts.append(f'<image {place} opacity=".6" preserveAspectRatio="none" href="{_embedded(png.getvalue())}"/>')
    size = float(np.clip(150 / len(placed) ** 0.5, 3.5, 9))
    for index in placed.tolist():
        (x, y), f0, quality = (sites.xy[index] - origin) * (scale, -scale), sites.f0_hz[index], sites.qualities[index]
        fill = to_hex(colours.to_rgba(f0)) if f0 > 0 else "#bbb"
        parts.append(
            f'<path data-site="{index}" d="{_SHAPES.get(quality, _SHAPES["fair"])}" vector-effect="non-scaling-stroke" '
            f'transform="translate({x:.1f} {y:.1f}) scale({size:.1f})" fill="{fill}">'
            f"<title>{escape(sites.names[index])}: {f'{f0:.3g} Hz, ' * bool(f0 > 0)}{escape(quality)}</title></path>"
        )
    width, height = np.ptp(corners, axis=0) * scale + 40
    return f'<svg class="map" viewBox="-20 -20 {width:.0f} {height:.0f}">{"".join(parts)}</svg>'
