"""The report's zones, site classes and sections."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..arrays import FloatArray
from ..errors import HvmapError
from ..fields import FIELDS, shown
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..inversion.anchors import WHAT_TO_BRING
from ..plots.maps import draw_zones, zone_colours
from ..plots.section import draw_section
from ..plots.style import class_colour, literal
from ..products.sections import cut_section, lines_of
from ..products.zoning import STIFF_TITLE, make_zones, zone_title
from ..steps.velocity_maps import CLASSES_FILE
from ..survey.results import Results
from ..tables.table import Row, Table
from .parts import MAP_HEIGHT_IN, Block, Grid, Heading, Paragraph, Picture, short_crs

_ZONE_COLUMNS = {"n_sites": "Sites", "area_km2": "Area (km²)", "f0": "f0 (Hz)", "depth": "Depth (m)", "vs": "Vs (m/s)"}
_SCHEMES_WITH_VS_EQ = ("ec8", "ntc2018")  # their table shows vs_eq in place of vs_tt


def zone_blocks(results: Results, gis: Gis) -> Iterator[Block]:
    """Give the map and the table of the zones by the default classes of f0, if the survey has an f0 map."""
    raster = results.raster("f0", gis)
    if raster is None:
        return
    yield Heading("Zones", new_page=True)
    try:
        zones = make_zones(results, gis).zones
    except HvmapError as error:
        yield Paragraph(f"There are no zones: {error}")
        return
    if "WARNING" in raster.metadata:
        yield Paragraph("The f0 map has no skill, so the borders of these zones mean little.", warning=True)

    titles = [zone_title(zone) for zone in zones.rows]
    colours = zone_colours(stiff=[zone["label"] == STIFF_TITLE for zone in zones.rows])
    xy = on_plane(results.sites, gis)[0]
    yield Picture(
        partial(draw_zones, grid=raster.grid, shapes=zones.shapes or [], labels=titles, xy=xy, colours=colours),
        height_in=MAP_HEIGHT_IN,
        caption="Zones by classes of the f0 map. The table gives the medians of their sites.",
    )
    rows = []
    for title, zone in zip(titles, zones.rows):
        rows.append([title, *(shown(zone[name]) for name in _ZONE_COLUMNS)])
    yield Grid(["Zone", *_ZONE_COLUMNS.values()], rows, widths=[2.5, 1, 1, 1, 1, 1])


def class_blocks(results: Results, gis: Gis) -> Iterator[Block]:
    """Give the map of the site classes and each site's velocities, if the survey has classes."""
    if "class_all" not in results.sites.columns:
        return
    if results.facts.trend is None:
        yield Heading("Site classes", new_page=True)
    else:
        yield Heading("Velocities and site classes", new_page=True)
        yield from _about_the_inversion(results)
    yield from _class_map(results, gis)
    yield from _velocity_table(results)


def _about_the_inversion(results: Results) -> Iterator[Block]:
    if not any(results.sites.values("vs30")):
        yield Paragraph(f"No site has a Vs30. {WHAT_TO_BRING}", warning=True)
    else:
        trend = results.facts.trend
        yield Paragraph(
            "Each site has an ensemble of layered profiles, fitted to its curve by diffuse-field theory and scaled by "
            f"its anchor. The survey's common trend: {trend}. These velocities are inferred, and no "
            "real downhole profile has confirmed the method. Classes that need soil tests are never given."
        )


def _class_map(results: Results, gis: Gis) -> Iterator[Block]:
    """Give the classes' polygons in the frame of the f0 map, if the survey's folder holds both."""
    raster = results.raster("f0", gis)
    if raster is None or results.folder is None:
        return
    path = results.folder / CLASSES_FILE
    if CLASSES_FILE not in results.facts.outputs or not path.is_file():
        return
    polygons = gis.read_layer(path)
    draw = partial(
        draw_zones,
        grid=raster.grid,
        shapes=polygons.shapes or [],
        labels=[literal(f"{row['site_class']} ({row['class_prob']:.0%} sure)") for row in polygons.rows],
        xy=on_plane(results.sites, gis)[0],
        colours=[class_colour(row["rank"], row["ranks"]) for row in polygons.rows],
    )
    caption = f"The most probable class by {results.facts.scheme}, and its mean probability."
    yield Picture(draw, height_in=MAP_HEIGHT_IN, caption=caption)


def _velocity_table(results: Results) -> Iterator[Block]:
    """Give a line for each site that has a Vs30 or a class, and a column for each velocity that some site has."""
    average = "vs_eq" if results.facts.scheme in _SCHEMES_WITH_VS_EQ else "vs_tt"
    columns = [name for name in ("vs30", average, "h800") if any(results.sites.values(name))]
    lines = []
    for site_name, row in zip(results.names, results.sites.rows):
        if row.get("vs30") or row.get("class_all"):
            values = [_with_interval(row, column) for column in columns]
            lines.append([site_name, *values, shown(row.get("class_all"))])
    if lines:
        titles = [f"{name} ({FIELDS[name].unit}), 95%" for name in columns]
        widths = [1.6] * len(columns)
        yield Grid(["Site", *titles, "Classes"], lines, widths=[1.2, *widths, 2])


def _with_interval(row: Row, name: str) -> str:
    """Format a field's value with its 95% interval."""
    value = row.get(name)
    if value is None:
        return shown(None)
    low, high = row.get(f"{name}_lo"), row.get(f"{name}_hi")
    return f"{shown(value)} ({shown(low)}–{shown(high)})"


def section_blocks(results: Results, gis: Gis, lines: Table | None) -> Iterator[Block]:
    """Give sections along the given lines, or else one along the long axis of a survey that has maps."""
    xy, plane = on_plane(results.sites, gis)
    if lines is not None:
        named_lines = lines_of(lines)
        crs = lines.crs
    elif results.raster_path("f0"):
        named_lines = [("Along the survey's long axis", _long_axis(xy[np.isfinite(xy[:, 0])]))]
        crs = plane
    else:
        return
    yield Heading("Sections", new_page=True)
    for name, vertices in named_lines:
        section = cut_section(results, vertices, crs, gis, name)
        ends = " to ".join(f"{x:.7g}, {y:.7g}" for x, y in vertices[[0, -1]])
        yield Picture(
            partial(draw_section, section=section),
            height_in=5.2 if section.vs is None else 6.8,
            caption=f"{name}, from {ends} ({short_crs(crs)}).",
        )


def _long_axis(xy: FloatArray) -> FloatArray:
    """Find the western and the eastern end of the points' first principal axis."""
    centre = xy.mean(axis=0)
    _, _, directions = np.linalg.svd(xy - centre, full_matrices=False)
    direction = directions[0]
    if direction[0] < 0:
        direction = -direction
    along = (xy - centre) @ direction
    return centre + np.outer([along.min(), along.max()], direction)
