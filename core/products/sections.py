"""Cross-sections through a survey's results."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Z95, BoolArray, FloatArray
from ..errors import InputError, naming
from ..feedback import Feedback
from ..fields import SiteRecord
from ..files import safe_names, staged_file
from ..flags import Flag, Quality
from ..geo.gis import Gis, moved, sample_raster
from ..geo.positions import on_plane
from ..inversion.model import layers_of
from ..mapping.grid import natural_reach
from ..mapping.section import Polyline, Section, SectionSite, spread_along
from ..plots.section import draw_section, section_size
from ..plots.style import save_figure
from ..steps.depth import Borehole
from ..steps.interpolate import fit_field
from ..survey.results import Results
from ..tables.roles import find_column, role_numbers
from ..tables.table import Table, tidy
from ..tables.usable import usable_sites
from ..tables.write import write_csv

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_SAMPLES = 400  # along the line
_FREQUENCIES = 160
_DEPTH_STEPS = 60  # of a Vs profile, down to the rock
_SPACINGS_IN_REACH = 1.5  # a survey's natural reach, in site spacings
_ELEVATION_NEIGHBOURS = 8  # the sites that give a sample its elevation, without a DEM


class _Samples(NamedTuple):
    """Evenly spaced points of a line, on the survey's map plane. A site speaks for those within ``reach_m`` of it."""

    distance_m: FloatArray
    xy: FloatArray
    plane: str
    reach_m: float


def cut_section(
    results: Results,
    vertices: FloatArray,
    crs: str,
    gis: Gis,
    name: str = "Section",
    corridor_m: float | None = None,
    dem: Path | None = None,
) -> Section:
    """Cut a section along a line in any CRS.

    Sites up to ``corridor_m`` to each side are shown; by default, that is one site spacing.
    """
    xy, plane = on_plane(results.sites, gis)
    placed = np.isfinite(xy[:, 0])
    if not placed.any():
        raise InputError("no site has a position.")
    line = Polyline(moved(gis, vertices, crs, plane))
    reach_m = results.settings.max_distance or natural_reach(xy[placed])
    corridor_m = corridor_m or reach_m / _SPACINGS_IN_REACH
    distance_m = np.linspace(0, line.stations_m[-1], _SAMPLES)
    samples = _Samples(distance_m, line.at(distance_m), plane, reach_m)

    sites = _sites_in_corridor(results, xy, line, corridor_m)
    f0_hz, depth_m, depth_sigma = _f0_and_depth(results, samples, gis)
    frequency_hz, hv = _curves(results, sites, samples)
    if dem is None and results.inputs.dem:
        dem = results.inputs.dem.path
    ground_m = _ground_from_dem(dem, samples, gis) if dem else _ground_from_sites(results.sites, xy, samples)
    vs, vs_depth_m = _velocities(results, sites, samples, has_soil=np.isfinite(f0_hz))
    return Section(
        name=name,
        distance_m=distance_m,
        xy=samples.xy,
        crs=plane,
        bends_m=line.stations_m[1:-1],
        f0_hz=f0_hz,
        depth_m=depth_m,
        depth_lo_m=depth_m * np.exp(-Z95 * depth_sigma),
        depth_hi_m=depth_m * np.exp(Z95 * depth_sigma),
        ground_m=ground_m,
        sites=sites,
        boreholes=_boreholes_in_corridor(results.holes(gis), line, corridor_m),
        frequency_hz=frequency_hz,
        hv=hv,
        depth_of_frequency_m=results.law.depth(frequency_hz),
        law_note=f"Depths {results.law}",
        vs=vs,
        vs_depth_m=vs_depth_m,
    )


def _sites_in_corridor(results: Results, xy: FloatArray, line: Polyline, corridor_m: float) -> tuple[SectionSite, ...]:
    """List the sites near the line, in order along it."""
    table = results.sites
    along_m, offset_m = line.project(xy)
    f0_hz = role_numbers(table, "f0")
    depth_m = table.numbers("depth")[0]
    qualities = table.values("quality")
    return tuple(
        SectionSite(
            index=index,
            name=results.names[index],
            along_m=float(along_m[index]),
            offset_m=float(offset_m[index]),
            quality=qualities[index] or Quality.FAIR.value,
            f0_hz=tidy(f0_hz[index]),
            depth_m=tidy(depth_m[index]),
        )
        for index in np.argsort(along_m, kind="stable").tolist()
        if offset_m[index] <= corridor_m
    )


def _boreholes_in_corridor(
    holes: Sequence[Borehole], line: Polyline, corridor_m: float
) -> tuple[tuple[str, float, float], ...]:
    """List the name, the distance along the line and the depth of each borehole near it."""
    along_m, offset_m = line.project(np.array([(hole.x, hole.y) for hole in holes]).reshape(-1, 2))
    return tuple(
        (hole.name, float(along), hole.depth_m)
        for hole, along, offset in zip(holes, along_m, offset_m)
        if offset <= corridor_m
    )


def _f0_and_depth(results: Results, samples: _Samples, gis: Gis) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Give f0 in Hz, the depth in metres and the standard deviation of its logarithm, at each sample.

    They come from the survey's maps or, where there are none, from the sites.
    """
    f0_map = results.raster_path("f0")
    depth_map = results.raster_path("depth")
    sigma_map = results.raster_path("depth_uncertainty")
    if f0_map and depth_map and sigma_map:
        return (
            sample_raster(gis, f0_map, samples.xy, samples.plane),
            sample_raster(gis, depth_map, samples.xy, samples.plane),
            sample_raster(gis, sigma_map, samples.xy, samples.plane),
        )
    try:
        fitted = fit_field(results.sites, find_column(results.sites, "f0") or "f0", results.settings, gis)
    except InputError:
        unknown = np.full(len(samples.xy), np.nan)
        return unknown, unknown, unknown
    f0_hz, f0_sigma = fitted.predict(samples.xy, gis, Feedback())
    f0_hz[~fitted.speaks_for(samples.xy, samples.reach_m)] = np.nan
    law = results.law
    return f0_hz, law.depth(f0_hz), np.hypot(law.slope(f0_hz) * f0_sigma, law.error(f0_hz))


def _ground_from_dem(dem: Path, samples: _Samples, gis: Gis) -> FloatArray:
    ground_m = sample_raster(gis, dem, samples.xy, samples.plane)
    if not np.isfinite(ground_m).any():
        raise InputError(f"the DEM {dem.name} does not cover the line.")
    return ground_m


def _ground_from_sites(table: Table, xy: FloatArray, samples: _Samples) -> FloatArray | None:
    """Interpolate the sites' elevations by inverse distance, or give None if fewer than half of them have one."""
    elevation_m = role_numbers(table, "elevation")
    known = np.isfinite(elevation_m) & np.isfinite(xy[:, 0])
    if known.sum() < max(2, len(table) / 2):
        return None
    distance_m, nearest = cKDTree(xy[known]).query(samples.xy, min(_ELEVATION_NEIGHBOURS, known.sum()))
    smoothing_m = samples.reach_m / 4
    weights = 1 / (distance_m**2 + smoothing_m**2) ** 2
    ground_m = (weights * elevation_m[known][nearest]).sum(axis=1) / weights.sum(axis=1)
    near_a_site = distance_m[:, 0] <= 1.1 * samples.reach_m  # a little further than the maps go
    return np.where(near_a_site, ground_m, np.nan)


def _curves(results: Results, sites: Sequence[SectionSite], samples: _Samples) -> tuple[FloatArray, FloatArray]:
    """Give frequencies in Hz, and H/V by sample and frequency, blended from the sites that are not excluded."""
    frequency_hz = np.geomspace(results.settings.peak_fmin, results.settings.peak_fmax, _FREQUENCIES)
    along_m = []
    curves = []
    for site in sites:
        stored = results.site(site.index)
        if stored and stored.curve and not stored.edit.excluded:
            along_m.append(site.along_m)
            curve = stored.curve
            curves.append(np.interp(frequency_hz, curve.frequency_hz, curve.hv, left=np.nan, right=np.nan))
    hv = np.array(curves).reshape(-1, _FREQUENCIES)
    return frequency_hz, spread_along(samples.distance_m, along_m, hv, samples.reach_m)


def _velocities(
    results: Results, sites: Sequence[SectionSite], samples: _Samples, has_soil: BoolArray
) -> tuple[FloatArray, FloatArray] | tuple[None, None]:
    """Give a section's ``vs`` and ``vs_depth_m``, if any of its sites has a profile.

    The central profiles of usable sites that no neighbour contradicts are blended at equal shares of their own depth.
    """
    usable = usable_sites(results.sites, results.settings.min_quality)
    along_m = []
    profiles = []
    for site in sites:
        row = results.sites.rows[site.index]
        if not usable[site.index] or Flag.NEIGHBOURS in SiteRecord.of(row).flags:
            continue
        if inversion := results.inversion(row):
            along_m.append(site.along_m)
            profiles.append(_resampled_profile(inversion.members[0].astype(float)))
    if not profiles:
        return None, None
    blend = np.exp(spread_along(samples.distance_m, along_m, np.log(profiles), samples.reach_m))
    blend = np.where(has_soil[:, None], blend, np.nan)
    return blend[:, :-1], blend[:, -1]


def _resampled_profile(model: FloatArray) -> FloatArray:
    """Give a model's Vs at even steps down to the rock, then the rock's Vs, and last the rock's depth in metres."""
    thickness_m, vs = layers_of(model)
    depth_m = thickness_m.sum()
    layer_middles = (np.cumsum(thickness_m) - thickness_m / 2)[:-1] / depth_m
    step_middles = (np.arange(_DEPTH_STEPS) + 0.5) / _DEPTH_STEPS
    return np.r_[np.interp(step_middles, layer_middles, vs[:-1]), vs[-1], depth_m]


def lines_of(table: Table) -> list[tuple[str, FloatArray]]:
    """List the name and vertices of every line of a layer. A table of points is one line through them, in order."""
    if table.shapes is None:
        if table.xy is None:
            raise InputError(f"{table.name} has no lines, and no coordinates.")
        return [(Path(table.name).stem, table.xy[np.isfinite(table.xy[:, 0])])]

    id_column = find_column(table, "id") or ""
    lines = []
    for number, (row, shape) in enumerate(zip(table.rows, table.shapes), start=1):
        if shape is None or "LineString" not in shape.geom_type:
            continue
        name = str(row.get("name") or row.get(id_column) or f"Line {number}")
        lines += [(name, vertices) for vertices in _connected_parts(shape)]
    if not lines:
        raise InputError(f"{table.name} has no lines.")
    return lines


def _connected_parts(shape: BaseGeometry) -> list[FloatArray]:
    """Give the vertices of each part of a line or a multi-line, after joining the parts that touch."""
    from shapely.ops import linemerge

    if len(getattr(shape, "geoms", ())) > 1:
        shape = linemerge(shape)
    parts = getattr(shape, "geoms", [shape])
    return [np.array(part.coords)[:, :2] for part in parts]


def profile_table(sections: list[Section]) -> Table:
    """Make a table with a row for each sample of each section."""
    rows = []
    for section in sections:
        ground_m = np.full(len(section.distance_m), np.nan) if section.ground_m is None else section.ground_m
        columns = {
            "distance": section.distance_m,
            "f0": section.f0_hz,
            "ground": ground_m,
            "bedrock": ground_m - section.depth_m,
            "depth": section.depth_m,
            "depth_lo": section.depth_lo_m,
            "depth_hi": section.depth_hi_m,
        }
        for sample in range(len(section.distance_m)):
            cells = {name: tidy(values[sample]) for name, values in columns.items()}
            rows.append({"line": section.name, **cells})
    return Table.of("profile", rows, xy=np.vstack([section.xy for section in sections]), crs=sections[0].crs)


def write_sections(
    results: Results,
    lines: Table,
    path: Path,
    gis: Gis,
    corridor_m: float | None = None,
    dem: Path | None = None,
    by_depth: bool = False,
    feedback: Feedback | None = None,
) -> list[Path]:
    """Write a figure for each line, and all profiles as one CSV file beside them. Return the paths, with that last.

    If there are several figures, each gets its line's name.
    """
    feedback = feedback or Feedback()
    named_lines = lines_of(lines)
    figure_paths = _figure_paths(path, [name for name, _ in named_lines])
    sections = []
    with ExitStack() as staged:  # no file takes its place until all are written
        for number, (name, vertices) in enumerate(named_lines):
            feedback.progress(number / len(named_lines))
            with naming(f"{lines.name}, {name}"):
                section = cut_section(results, vertices, lines.crs, gis, name=name, corridor_m=corridor_m, dem=dem)
            if not section.sites:
                feedback.warn(f"{name}: no site lies within the corridor. Check the line's CRS, or widen the corridor.")
            sections.append(section)
            staging = staged.enter_context(staged_file(figure_paths[number]))
            save_figure(staging, section_size(section), partial(draw_section, section=section, by_depth=by_depth))
        table_path = path.with_name(f"{path.stem}_profile.csv")
        write_csv(profile_table(sections), staged.enter_context(staged_file(table_path)))
    return [*figure_paths, table_path]


def _figure_paths(path: Path, names: Sequence[str]) -> list[Path]:
    if len(names) == 1:
        return [path]
    return [path.with_name(f"{path.stem}_{name}{path.suffix}") for name in safe_names(names)]
