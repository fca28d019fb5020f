"""Cross-sections through a survey's results."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Z95, BoolArray, FloatArray
from ..errors import InputError, naming
from ..feedback import Feedback
from ..files import safe_names, staged_file
from ..geo.gis import Gis, moved, sample_raster
from ..geo.positions import on_plane
from ..inversion.model import layers_of
from ..mapping.grid import natural_reach
from ..mapping.section import Polyline, Section, SectionSite, spread_along
from ..plots.section import draw_section, section_size
from ..plots.style import save_figure
from ..steps.depth import usable_sites
from ..steps.interpolate import fit_field
from ..survey.results import Results
from ..tables.roles import find_column, role_numbers
from ..tables.table import Table, tidy
from ..tables.write import write_csv

_SAMPLES = 400
_FREQUENCIES = 160


def cut_section(
    results: Results,
    vertices: FloatArray,
    crs: str,
    gis: Gis,
    name: str = "Section",
    corridor_m: float | None = None,
    dem: Path | None = None,
) -> Section:
    """Along a line in any CRS. Sites up to ``corridor_m`` to each side are shown; by default, one site spacing."""
    table, law = results.sites, results.law
    xy, plane = on_plane(table, gis)
    placed = np.isfinite(xy[:, 0])
    if not placed.any():
        raise InputError("no site has a position.")
    line, reach = Polyline(moved(gis, vertices, crs, plane)), results.settings.max_distance or natural_reach(xy[placed])
    corridor, distance = corridor_m or reach / 1.5, np.linspace(0, line.stations_m[-1], _SAMPLES)
    points = line.at(distance)
    along, offset = line.project(xy)
    f0, depth = role_numbers(table, "f0"), table.numbers("depth")[0]
    sites = tuple(
        SectionSite(
            i,
            results.names[i],
            float(along[i]),
            float(offset[i]),
            table.rows[i].get("quality") or "fair",
            tidy(f0[i]),
            tidy(depth[i]),
        )
        for i in np.argsort(along, kind="stable").tolist()
        if offset[i] <= corridor
    )
    line_f0, line_depth, sigma = _along_line(results, points, plane, reach, gis)
    frequency, hv = _curves(results, sites, distance, reach)
    holes = results.map_inputs.boreholes
    hole_along, hole_offset = line.project(np.array([(hole.x, hole.y) for hole in holes]).reshape(-1, 2))
    return Section(
        name=name,
        distance_m=distance,
        xy=points,
        crs=plane,
        bends_m=line.stations_m[1:-1],
        f0_hz=line_f0,
        depth_m=line_depth,
        depth_lo_m=line_depth * np.exp(-Z95 * sigma),
        depth_hi_m=line_depth * np.exp(Z95 * sigma),
        ground_m=_ground(table, xy, points, plane, reach, dem or results.map_inputs.dem, gis),
        sites=sites,
        boreholes=tuple(
            (hole.name, float(at), hole.depth_m)
            for hole, at, off in zip(holes, hole_along, hole_offset)
            if off <= corridor
        ),
        frequency_hz=frequency,
        hv=hv,
        depth_of_frequency_m=law.depth(frequency),
        law_note=f"Depths {law}",
        **_velocities(results, sites, distance, reach, np.isfinite(line_f0)),
    )


def _velocities(
    results: Results, sites: tuple[SectionSite, ...], distance: FloatArray, reach: float, soil: BoolArray
) -> dict[str, FloatArray]:
    """The central profiles of sound sites that no neighbour contradicts, blended at equal shares of their own depth."""
    usable, along, rows = usable_sites(results.sites, results.settings.min_quality), [], []
    for site in sites:
        row = results.sites.rows[site.index]
        if (
            usable[site.index]
            and "neighbours" not in (row.get("flags") or "")
            and (inversion := results.inversion(row))
        ):
            thickness, vs = layers_of(inversion.members[0].astype(float))
            middles = (np.cumsum(thickness) - thickness / 2)[:-1] / thickness.sum()
            along.append(site.along_m)
            rows.append(np.r_[np.interp((np.arange(60) + 0.5) / 60, middles, vs[:-1]), vs[-1], thickness.sum()])
    if not rows:
        return {}
    blend = np.where(soil[:, None], np.exp(spread_along(distance, along, np.log(rows), reach)), np.nan)
    return {"vs": blend[:, :-1], "vs_depth_m": blend[:, -1]}


def _along_line(results: Results, points: FloatArray, plane: str, reach: float, gis: Gis) -> tuple[FloatArray, ...]:
    """f0, depth and the depth's uncertainty: from the survey's maps or, where there are none, from the sites."""
    paths = [results.raster_path(name) for name in ("f0", "depth", "depth_uncertainty")]
    if all(paths):
        return tuple(sample_raster(gis, path, points, plane) for path in paths if path)
    try:
        fitted = fit_field(results.sites, find_column(results.sites, "f0") or "f0", results.settings, gis)
    except InputError:
        return (np.full(len(points), np.nan),) * 3
    f0, sigma = fitted.predict(points, gis, Feedback())
    f0[~fitted.speaks_for(points, reach)] = np.nan
    return f0, results.law.depth(f0), np.hypot(results.law.slope(f0) * sigma, results.law.error(f0))


def _ground(
    table: Table, xy: FloatArray, points: FloatArray, plane: str, reach: float, dem: Path | None, gis: Gis
) -> FloatArray | None:
    if dem:
        ground = sample_raster(gis, dem, points, plane)
        if not np.isfinite(ground).any():
            raise InputError(f"the DEM {dem.name} does not cover the line.")
        return ground
    elevation = role_numbers(table, "elevation")
    known = np.isfinite(elevation) & np.isfinite(xy[:, 0])
    if known.sum() < max(2, len(table) / 2):
        return None
    distance, nearest = cKDTree(xy[known]).query(points, min(8, known.sum()))
    weights = 1 / (distance**2 + (reach / 4) ** 2) ** 2
    ground = (weights * elevation[known][nearest]).sum(axis=1) / weights.sum(axis=1)
    return np.where(distance[:, 0] <= 1.1 * reach, ground, np.nan)


def _curves(
    results: Results, sites: tuple[SectionSite, ...], distance: FloatArray, reach: float
) -> tuple[FloatArray, FloatArray]:
    frequency = np.geomspace(results.settings.peak_fmin, results.settings.peak_fmax, _FREQUENCIES)
    along, rows = [], []
    for site in sites:
        stored = results.site(site.index)
        if stored and stored.curve and not stored.edit.excluded:
            along.append(site.along_m)
            rows.append(np.interp(frequency, stored.curve.frequency_hz, stored.curve.hv, np.nan, np.nan))
    return frequency, spread_along(distance, along, np.array(rows).reshape(-1, _FREQUENCIES), reach)


def lines_of(table: Table) -> list[tuple[str, FloatArray]]:
    """The name and vertices of every line of a layer. A table of points is one line through them, in order."""
    if table.shapes is None:
        if table.xy is None:
            raise InputError(f"{table.name} has no lines, and no coordinates.")
        return [(Path(table.name).stem, table.xy[np.isfinite(table.xy[:, 0])])]
    from shapely.ops import linemerge

    column, lines = find_column(table, "id"), []
    for number, (row, shape) in enumerate(zip(table.rows, table.shapes), 1):
        if shape is not None and "LineString" in shape.geom_type:
            merged = linemerge(shape) if len(getattr(shape, "geoms", ())) > 1 else shape
            name = str(row.get("name") or row.get(column or "") or f"Line {number}")
            lines += [(name, np.array(part.coords)[:, :2]) for part in getattr(merged, "geoms", [merged])]
    if not lines:
        raise InputError(f"{table.name} has no lines.")
    return lines


def profile_table(sections: list[Section]) -> Table:
    """A row for each sample of each section."""
    rows = []
    for section in sections:
        ground = np.full(len(section.distance_m), np.nan) if section.ground_m is None else section.ground_m
        columns = {
            "distance": section.distance_m,
            "f0": section.f0_hz,
            "ground": ground,
            "bedrock": ground - section.depth_m,
        }
        columns.update(depth=section.depth_m, depth_lo=section.depth_lo_m, depth_hi=section.depth_hi_m)
        rows += [{"line": section.name, **dict(zip(columns, map(tidy, values)))} for values in zip(*columns.values())]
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
    """A figure for each line, and all profiles as one CSV file beside them. Several figures get their line's name."""
    feedback, named = feedback or Feedback(), lines_of(lines)
    paths = [path.with_name(f"{path.stem}_{name}{path.suffix}") for name in safe_names(name for name, _ in named)]
    paths, sections = paths if len(named) > 1 else [path], []
    with ExitStack() as stack:
        for number, ((name, vertices), target) in enumerate(zip(named, paths)):
            feedback.progress(number / len(named))
            with naming(f"{lines.name}, {name}"):
                section = cut_section(results, vertices, lines.crs, gis, name, corridor_m, dem)
            if not section.sites:
                feedback.warn(f"{name}: no site lies within the corridor. Check the line's CRS, or widen the corridor.")
            sections.append(section)
            save_figure(
                stack.enter_context(staged_file(target)),
                section_size(section),
                lambda f: draw_section(f, sections[-1], by_depth),
            )
        paths.append(path.with_name(f"{path.stem}_profile.csv"))
        write_csv(profile_table(sections), stack.enter_context(staged_file(paths[-1])))
    return paths
