"""The report's zones and sections."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..errors import HvmapError
from ..fields import shown
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..plots.maps import draw_zones
from ..plots.section import draw_section
from ..products.sections import cut_section, lines_of
from ..products.zoning import make_zones
from ..survey.results import Results
from ..tables.table import Table
from .parts import Block, Grid, Heading, Paragraph, Picture


def zone_blocks(results: Results, gis: Gis) -> Iterator[Block]:
    """By the default classes of f0."""
    if not (raster := results.raster("f0", gis)):
        return
    yield Heading("Zones", new_page=True)
    try:
        zones = make_zones(results, gis).zones
    except HvmapError as error:
        yield Paragraph(f"There are no zones: {error}")
        return
    shapes, labels = zones.shapes or [], [f"{row['zone']}: {row['label']}" for row in zones.rows]
    draw = partial(draw_zones, grid=raster.grid, shapes=shapes, labels=labels, xy=on_plane(results.sites, gis)[0])
    if "WARNING" in raster.metadata:
        yield Paragraph("The f0 map has no skill, so the borders of these zones mean little.", warning=True)
    yield Picture(draw, 3.9, "Zones by classes of the f0 map. The table gives the medians of their sites.")
    columns = {"n_sites": "Sites", "area_km2": "Area (km²)", "f0": "f0 (Hz)", "depth": "Depth (m)", "vs": "Vs (m/s)"}
    rows = [[label, *(shown(row[name]) for name in columns)] for label, row in zip(labels, zones.rows)]
    yield Grid(["Zone", *columns.values()], rows, [2.5, 1, 1, 1, 1, 1])


def section_blocks(results: Results, gis: Gis, lines: Table | None) -> Iterator[Block]:
    """Along the given lines, or else along the survey's long axis."""
    xy, crs = on_plane(results.sites, gis)
    if lines is not None:
        named, crs = lines_of(lines), lines.crs
    elif results.raster_path("f0"):
        xy = xy[np.isfinite(xy[:, 0])]
        axis = np.linalg.svd(xy - xy.mean(axis=0), full_matrices=False)[2][0]
        along = (xy - xy.mean(axis=0)) @ (axis := axis * np.sign(axis[0] or 1))
        named = [("Along the survey's long axis", xy.mean(axis=0) + np.outer([along.min(), along.max()], axis))]
    else:
        return
    yield Heading("Sections", new_page=True)
    for name, vertices in named:
        ends = " to ".join(f"{x:.7g}, {y:.7g}" for x, y in vertices[[0, -1]])
        section = cut_section(results, vertices, crs, gis, name)
        yield Picture(partial(draw_section, section=section), 5.2, f"{name}, from {ends} ({crs[:40] or 'local grid'}).")
