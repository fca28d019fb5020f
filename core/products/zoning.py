"""A survey's microzones, each with its statistics and its typical curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..files import staged_file
from ..flags import Flag, read_flags
from ..formats.model import Curve
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..mapping import zones
from ..mapping.grid import grid_around, natural_reach, round_number
from ..mapping.outlines import covers
from ..peaks.auto import NOISE_BELOW_HZ
from ..peaks.measurement import curve_of
from ..plots.hv import View, draw_overlay
from ..plots.style import log_ticks, save_figure
from ..steps.interpolate import boundary_shape, fit_field, stiff_sites
from ..survey.results import Results
from ..tables.roles import find_column, role_numbers
from ..tables.table import Row, Table, tidy
from ..tables.usable import usable_sites
from ..tables.write import write_arrays

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_FEWEST_SITES = 3
_FREQUENCIES = 96
_SMOOTHING_POINTS = 3  # the standard deviation, in frequencies, of the Gaussian that smooths curves for clustering
_F0_RANGE = (0.02, 0.98)  # the quantiles between which automatic class breaks lie
_MOST_DEFAULT_BREAKS = 4
_MOST_CELLS = 500  # about so many along the longer side of the grid on which classes are outlined

_NO_ZONE = -1  # the label of a site that is in no zone
_STIFF = 10_000  # the label of ground without a peak, which comes after all classes of f0
STIFF_TITLE = "no peak (stiff ground)"


@dataclass(frozen=True, eq=False)
class Zoning:
    """A survey's zones, as a table of polygons.

    ``site_zones`` numbers each site's zone from 1, or is 0. A zone's curve is the lognormal mean of its sites'.
    """

    zones: Table
    site_zones: IntArray
    curves: dict[int, Curve]


@dataclass(frozen=True, eq=False)
class _Sites:
    """What the zones are made from. All arrays but ``frequency_hz`` have an entry for each row of the table."""

    table: Table
    xy: FloatArray
    plane: str
    f0_hz: FloatArray
    stiff: BoolArray
    used: BoolArray
    frequency_hz: FloatArray
    log_hv: FloatArray  # site × frequency; NaN for a site that has no curve or is not used


class _Zone(NamedTuple):
    """A zone before it has a number. ``members`` marks its sites."""

    title: str
    shape: BaseGeometry
    members: BoolArray


def make_zones(
    results: Results,
    gis: Gis,
    method: str = "breaks",
    breaks_hz: Sequence[float] = (),
    count: int | None = None,
    boundary: Table | None = None,
    feedback: Feedback | None = None,
) -> Zoning:
    """Divide a survey by classes of the interpolated f0 or, with the method ``clusters``, by its whole curves.

    Sites without a peak are stiff ground. Zones are numbered from the lowest f0 to ground without a peak.
    """
    feedback = feedback or Feedback()
    by_clusters = method == "clusters"
    sites = _sites_for_zones(results, gis, feedback.part(0, 0.4), need_curves=by_clusters)
    reach_m = results.settings.max_distance or natural_reach(sites.xy[sites.used])
    area = zones.coverage(sites.xy[sites.used], reach_m)
    if boundary is not None:
        area = area.intersection(boundary_shape(boundary, gis, sites.plane))
    if area.is_empty:
        raise InputError("the boundary holds no ground near a site. Check its CRS.")

    if by_clusters:
        return _summed_up(sites, _cluster_zones(sites, area, count))

    edges_hz = _class_edges(breaks_hz, sites.f0_hz[sites.used & ~sites.stiff], count)
    soil, stiff_ground = _soil_and_stiff_ground(sites, area)
    regions = _class_regions(results, gis, edges_hz, soil, reach_m, feedback.part(0.4, 0.9))
    if stiff_ground is not None:
        regions[_STIFF] = stiff_ground
    return _summed_up(sites, _class_zones(sites, regions, edges_hz))


def zone_title(zone: Row) -> str:
    """Name a row of the table of zones by its number and its label."""
    return f"{zone['zone']}: {zone['label']}"


def write_zone_curves(zoning: Zoning, table_path: Path | None, figure_path: Path | None) -> None:
    """Write the zones' typical curves as CSV and as a figure. Sites without stored curves give neither."""
    named_curves = [
        (zone_title(zone), zoning.curves[zone["zone"]], None)
        for zone in zoning.zones.rows
        if zone["zone"] in zoning.curves
    ]
    if not named_curves:
        return
    if table_path:
        _, first_curve, _ = named_curves[0]
        columns = {"frequency": first_curve.frequency_hz}
        for number, curve in zoning.curves.items():
            columns[f"zone_{number}"] = curve.hv
        with staged_file(table_path) as staging:
            write_arrays(staging, columns)
    if figure_path:
        save_figure(figure_path, (7.5, 4.5), lambda figure: draw_overlay(figure, named_curves, View(), band=True))


def _sites_for_zones(results: Results, gis: Gis, feedback: Feedback, need_curves: bool) -> _Sites:
    """Gather the sites. Those with a position are used if they show stiff ground or have a usable peak."""
    table = results.sites
    settings = results.settings
    xy, plane = on_plane(table, gis)
    placed = np.isfinite(xy[:, 0])
    f0_hz = role_numbers(table, "f0")
    stiff = stiff_sites(table) & placed
    used = stiff | (usable_sites(table, settings.min_quality) & (f0_hz > 0) & placed)
    frequency_hz = np.geomspace(settings.peak_fmin, settings.peak_fmax, _FREQUENCIES)
    log_hv = _log_curves(results, used, frequency_hz, feedback)
    if need_curves:
        used &= np.isfinite(log_hv[:, 0])
    if used.sum() < _FEWEST_SITES:
        needed = "usable sites with stored curves" if need_curves else "usable sites"
        raise InputError(f"zones need at least {_FEWEST_SITES} {needed}, and there are {used.sum()}.")
    return _Sites(
        table=table, xy=xy, plane=plane, f0_hz=f0_hz, stiff=stiff, used=used, frequency_hz=frequency_hz, log_hv=log_hv
    )


def _log_curves(results: Results, used: BoolArray, frequency_hz: FloatArray, feedback: Feedback) -> FloatArray:
    """Resample the logarithm of each used site's curve, without machines' lines. Other rows are NaN."""
    log_hv = np.full((len(used), len(frequency_hz)), np.nan)
    for index in np.flatnonzero(used).tolist():
        feedback.progress(index / len(used))
        site = results.site(index)
        if site is None:
            continue
        edit = site.edit
        curve = curve_of(site.measurement, "lognormal", edit.dropped_s, without_lines=True, restored_s=edit.restored_s)
        if curve:
            log_hv[index] = np.interp(np.log(frequency_hz), np.log(curve.frequency_hz), np.log(curve.hv))
    return log_hv


def _cluster_zones(sites: _Sites, area: BaseGeometry, count: int | None) -> list[_Zone]:
    """Make a zone of each cluster of similar curves, in the order of their typical f0."""
    xy = sites.xy[sites.used]
    features = gaussian_filter1d(_without_wind(sites)[sites.used], _SMOOTHING_POINTS, axis=1)
    labels = np.full(len(sites.table), _NO_ZONE)
    labels[sites.used] = zones.cluster_curves(xy, features, count)

    found = []
    for label, region in zones.nearest_site_regions(xy, labels[sites.used], area).items():
        shape = zones.as_multipolygon(region)
        if shape is not None:
            members = labels == label
            found.append(_Zone(_cluster_title(sites.f0_hz[members]), shape, members))
    return sorted(found, key=lambda zone: _typical_f0(sites.f0_hz[zone.members]))


def _without_wind(sites: _Sites) -> FloatArray:
    """Copy the curves so that, below the peak of a site with low-frequency noise, H/V only falls towards 0 Hz.

    Wind is no property of the ground, and must not shape the clusters.
    """
    log_hv = sites.log_hv.copy()
    for index, cell in enumerate(sites.table.values("flags")):
        if Flag.LOW_FREQUENCY_NOISE in read_flags(cell):
            top = int(np.searchsorted(sites.frequency_hz, min(sites.f0_hz[index], 2 * NOISE_BELOW_HZ)))
            downwards = log_hv[index, :top][::-1]
            log_hv[index, :top] = np.minimum.accumulate(downwards)[::-1]
    return log_hv


def _typical_f0(f0_hz: FloatArray) -> float:
    """Give the median of some sites' f0, in which a site without a peak counts as infinitely high."""
    return float(np.median(np.nan_to_num(f0_hz, nan=np.inf, posinf=np.inf)))


def _cluster_title(f0_hz: FloatArray) -> str:
    if np.isinf(_typical_f0(f0_hz)):
        return STIFF_TITLE
    return f"f0 about {np.median(f0_hz[np.isfinite(f0_hz)]):.2g} Hz"


def _class_edges(breaks_hz: Sequence[float], f0_hz: FloatArray, count: int | None) -> list[float]:
    """Choose the rising borders of the classes: the given breaks, those of ``count`` even classes, or round ones."""
    if not len(f0_hz):
        raise InputError("no usable site has a peak, so there are no classes of f0.")
    if not all(edge > 0 for edge in breaks_hz):
        raise SettingError("Class breaks are frequencies above 0 Hz.")
    if len(breaks_hz):
        return sorted(set(breaks_hz))
    low, high = np.quantile(f0_hz, _F0_RANGE)
    if count and count > 1:
        inner_edges = np.geomspace(low, high, count + 1)[1:-1]
        return sorted({_two_digits(edge) for edge in inner_edges})
    round_edges = [edge for edge in log_ticks(low, high, _MOST_DEFAULT_BREAKS) if low < edge < high]
    if round_edges:
        return round_edges
    return [_two_digits(float(np.median(f0_hz)))]


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _soil_and_stiff_ground(sites: _Sites, area: BaseGeometry) -> tuple[BaseGeometry, BaseGeometry | None]:
    """Split an area by whether the nearest site has a peak. The second part is None if no site is stiff."""
    parts = zones.nearest_site_regions(sites.xy[sites.used], sites.stiff[sites.used].astype(int), area)
    return parts[0], parts.get(1)


def _class_regions(
    results: Results, gis: Gis, edges_hz: list[float], area: BaseGeometry, reach_m: float, feedback: Feedback
) -> dict[int, BaseGeometry]:
    """Krige f0 over an area, and give each class's part of it, by its number from the lowest."""
    column = find_column(results.sites, "f0") or "f0"
    fitted = fit_field(results.sites, column, replace(results.settings, interpolation="kriging"), gis)
    corners = np.reshape(area.bounds, (2, 2))
    finest_cell_m = reach_m / 10
    cell_m = max(finest_cell_m, round_number(np.ptp(corners, axis=0).max() / _MOST_CELLS))
    grid = grid_around(corners, finest_cell_m, cell_m)
    f0_hz, _ = fitted.predict(grid.centres(), gis, feedback)
    log_f0 = np.log(f0_hz).reshape(grid.rows, grid.columns)
    smallest_patch_m2 = (reach_m / 3) ** 2
    return zones.class_regions(grid, log_f0, np.log(edges_hz).tolist(), area, smallest_patch_m2)


def _class_zones(sites: _Sites, regions: dict[int, BaseGeometry], edges_hz: Sequence[float]) -> list[_Zone]:
    """Make a zone of each class that has some ground.

    A site belongs to the zone in which it lies, although the smoothed map may class it otherwise than its own f0.
    """
    labels = np.full(len(sites.table), _NO_ZONE)
    for label, region in regions.items():
        labels[sites.used & covers(region, sites.xy)] = label
    found = []
    for label in sorted(regions):
        shape = zones.as_multipolygon(regions[label])
        if shape is not None:
            found.append(_Zone(_class_title(label, edges_hz), shape, labels == label))
    return found


def _class_title(label: int, edges_hz: Sequence[float]) -> str:
    if label == _STIFF:
        return STIFF_TITLE
    if label == 0:
        return f"f0 < {edges_hz[0]:g} Hz"
    if label == len(edges_hz):
        return f"f0 > {edges_hz[-1]:g} Hz"
    return f"f0 {edges_hz[label - 1]:g}-{edges_hz[label]:g} Hz"


def _summed_up(sites: _Sites, found: Sequence[_Zone]) -> Zoning:
    """Number the zones in their order, and give each its statistics and its mean curve."""
    columns = {name: sites.table.numbers(name)[0] for name in ("a0", "depth", "vs")}
    rows = []
    curves = {}
    site_zones = np.zeros(len(sites.table), int)
    for number, zone in enumerate(found, start=1):
        site_zones[zone.members] = number
        medians = {name: _median(values[zone.members]) for name, values in columns.items()}
        rows.append({"zone": number, **_zone_cells(zone, sites.f0_hz), **medians})
        log_hv = sites.log_hv[zone.members & np.isfinite(sites.log_hv[:, 0])]
        if len(log_hv):
            log_std = log_hv.std(axis=0, ddof=1) if len(log_hv) > 1 else None
            curves[number] = Curve(sites.frequency_hz, np.exp(log_hv.mean(axis=0)), log_std)
    table = Table.of("zones", rows, shapes=[zone.shape for zone in found], crs=sites.plane)
    return Zoning(table, site_zones, curves)


def _zone_cells(zone: _Zone, f0_hz: FloatArray) -> Row:
    """Give a zone's label, its size, and the median and range of its sites' f0."""
    site_count = int(zone.members.sum())
    peaks_hz = f0_hz[zone.members & np.isfinite(f0_hz)]
    return {
        "label": zone.title,
        "n_sites": site_count,
        "n_no_peak": site_count - len(peaks_hz),
        "area_km2": tidy(zone.shape.area / 1e6),
        "f0": _median(peaks_hz),
        "f0_low": tidy(peaks_hz.min()) if len(peaks_hz) else None,
        "f0_high": tidy(peaks_hz.max()) if len(peaks_hz) else None,
    }


def _median(values: FloatArray) -> float | None:
    """Give the median of the known values as it is stored, or None if there are none."""
    return tidy(np.nanmedian(values)) if np.isfinite(values).any() else None
