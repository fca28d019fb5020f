"""The report's zones, site classes and sections."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..errors import HvmapError
from ..fields import FIELDS, shown
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..inversion.anchors import WHAT_TO_BRING
from ..plots.maps import draw_zones
from ..plots.section import draw_section
from ..plots.style import class_colour, literal
from ..products.sections import cut_section, lines_of
from ..products.zoning import make_zones
from ..survey.results import Results
from ..survey.velocity_maps import CLASSES_FILE
from ..tables.table import Row, Table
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


def class_blocks(results: Results, gis: Gis) -> Iterator[Block]:
    """The classes' polygons, and each site's velocities."""
    rows, facts = results.sites.rows, results.meta.get("inversion")
    if "class_all" not in results.sites.columns:
        return
    yield Heading("Site classes" if facts is None else "Velocities and site classes", new_page=True)
    if facts is not None and not any(row.get("vs30") for row in rows):
        yield Paragraph(f"No site has a Vs30. {WHAT_TO_BRING}", warning=True)
    elif facts:
        yield Paragraph(
            "Each site has an ensemble of layered profiles, fitted to its curve by diffuse-field theory and scaled by "
            f"its anchor. The survey's common trend: {facts.get('trend')}. These velocities are inferred, and no "
            "real downhole profile has confirmed the method. Classes that need soil tests are never given."
        )
    raster = results.raster("f0", gis)
    if (
        raster
        and results.folder
        and CLASSES_FILE in results.meta["outputs"]
        and (results.folder / CLASSES_FILE).is_file()
    ):
        polygons = gis.read_layer(results.folder / CLASSES_FILE)
        labels = [literal(f"{row['site_class']} ({row['class_prob']:.0%} sure)") for row in polygons.rows]
        colours = [class_colour(row["rank"], row["ranks"]) for row in polygons.rows]
        xy, shapes = on_plane(results.sites, gis)[0], polygons.shapes or []
        draw = partial(draw_zones, grid=raster.grid, shapes=shapes, labels=labels, xy=xy, colours=colours)
        yield Picture(draw, 3.9, f"The most probable class by {results.meta.get('scheme')}, and its mean probability.")
    second = "vs_eq" if results.meta.get("scheme") in ("ec8", "ntc2018") else "vs_tt"
    names = [name for name in ("vs30", second, "h800") if any(row.get(name) for row in rows)]
    header = [f"{name} ({FIELDS[name].unit}), 95%" for name in names]
    lines = [
        [name, *(_with_interval(row, one) for one in names), shown(row.get("class_all"))]
        for name, row in zip(results.names, rows)
        if row.get("vs30") or row.get("class_all")
    ]
    if lines:
        yield Grid(["Site", *header, "Classes"], lines, [1.2, *[1.6] * len(names), 2])


def _with_interval(row: Row, name: str) -> str:
    middle, low, high = (shown(row.get(name + end)) for end in ("", "_lo", "_hi"))
    return middle if row.get(name) is None else f"{middle} ({low}–{high})"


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
        yield Picture(
            partial(draw_section, section=section),
            5.2 if section.vs is None else 6.8,
            f"{name}, from {ends} ({crs[:40] or 'local grid'}).",
        )
