"""A survey's microzones, each with its statistics and its typical curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray, IntArray
from ..errors import InputError, SettingError
from ..feedback import Feedback
from ..files import staged_file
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
from ..steps.depth import usable_sites
from ..steps.interpolate import boundary_shape, fit_field, stiff_sites
from ..survey.results import Results
from ..tables.roles import find_column, role_numbers
from ..tables.table import Table, tidy
from ..tables.write import write_arrays

_STIFF = 10_000  # the label of ground without a peak
_FREQUENCIES = 96


@dataclass(frozen=True, eq=False)
class Zoning:
    """``site_zones`` numbers each site's zone from 1, or is 0. A zone's curve is the lognormal mean of its sites'."""

    zones: Table
    site_zones: IntArray
    curves: dict[int, Curve]


def make_zones(
    results: Results,
    gis: Gis,
    method: str = "breaks",
    breaks_hz: Sequence[float] = (),
    count: int | None = None,
    boundary: Table | None = None,
    feedback: Feedback | None = None,
) -> Zoning:
    """By classes of the interpolated f0, or by clustering whole curves. Sites without a peak are stiff ground."""
    table, settings, feedback = results.sites, results.settings, feedback or Feedback()
    xy, plane = on_plane(table, gis)
    f0 = role_numbers(table, "f0")
    stiff = stiff_sites(table) & np.isfinite(xy[:, 0])
    used = stiff | (usable_sites(table, settings.min_quality) & (f0 > 0) & np.isfinite(xy[:, 0]))
    frequency = np.geomspace(settings.peak_fmin, settings.peak_fmax, _FREQUENCIES)
    log_hv = _log_curves(results, used, frequency, feedback.part(0, 0.4))
    if method == "clusters":
        used &= np.isfinite(log_hv[:, 0])
    if used.sum() < 3:
        raise InputError(
            f"zones need at least 3 usable sites{' with stored curves' * (method == 'clusters')}, "
            f"and there are {used.sum()}."
        )
    reach = settings.max_distance or natural_reach(xy[used])
    area = zones.coverage(xy[used], reach)
    area = area if boundary is None else area.intersection(boundary_shape(boundary, gis, plane))
    if area.is_empty:
        raise InputError("the boundary holds no ground near a site. Check its CRS.")
    labels = np.full(len(table), -1)
    if method == "clusters":
        features = _without_noise(table, f0, frequency, log_hv)[used]
        labels[used] = zones.cluster_curves(xy[used], gaussian_filter1d(features, 3, axis=1), count)
        regions, titles = zones.nearest_site_regions(xy[used], labels[used], area), {}
    else:
        edges = _edges(breaks_hz, f0[used & ~stiff], count)
        parts = zones.nearest_site_regions(xy[used], stiff[used].astype(int), area)
        regions = {
            **_class_regions(results, gis, edges, parts[0], reach, feedback.part(0.4, 0.9)),
            **({_STIFF: parts[1]} if 1 in parts else {}),
        }
        for label, region in regions.items():  # by where a site lies: the smoothed map may class it otherwise
            labels[used & covers(region, xy)] = label
        bounds = [f"< {edges[0]:g}", *(f"{a:g}-{b:g}" for a, b in zip(edges, edges[1:])), f"> {edges[-1]:g}"]
        titles = {number: f"f0 {text} Hz" for number, text in enumerate(bounds)}
    return _described(table, f0, labels, regions, titles, plane, frequency, log_hv)


def write_zone_curves(zoning: Zoning, table_path: Path | None, figure_path: Path | None) -> None:
    """The zones' typical curves, as CSV and as a figure. Sites without stored curves give neither."""
    named = [
        (f"{row['zone']}: {row['label']}", zoning.curves[row["zone"]], None)
        for row in zoning.zones.rows
        if row["zone"] in zoning.curves
    ]
    if named and table_path:
        with staged_file(table_path) as path:
            write_arrays(
                path, {"frequency": named[0][1].frequency_hz, **{f"zone_{n}": c.hv for n, c in zoning.curves.items()}}
            )
    if named and figure_path:
        save_figure(figure_path, (7.5, 4.5), lambda figure: draw_overlay(figure, named, View(), band=True))


def _edges(breaks_hz: Sequence[float], f0: FloatArray, count: int | None) -> list[float]:
    if not len(f0):
        raise InputError("no usable site has a peak, so there are no classes of f0.")
    if any(not edge > 0 for edge in breaks_hz):
        raise SettingError("Class breaks are frequencies above 0 Hz.")
    low, high = np.quantile(f0, [0.02, 0.98])
    if count and count > 1 and not breaks_hz:
        return sorted({float(f"{edge:.2g}") for edge in np.geomspace(low, high, count + 1)[1:-1]})
    return (
        sorted(set(breaks_hz))
        or [edge for edge in log_ticks(low, high, 4) if low < edge < high]
        or [float(f"{np.median(f0):.2g}")]
    )


def _class_regions(
    results: Results, gis: Gis, edges: list[float], area: Any, reach: float, feedback: Feedback
) -> dict[int, Any]:
    fitted = fit_field(
        results.sites, find_column(results.sites, "f0") or "f0", replace(results.settings, interpolation="kriging"), gis
    )
    corners = np.reshape(area.bounds, (2, 2))
    grid = grid_around(corners, reach / 10, max(reach / 10, round_number(np.ptp(corners, axis=0).max() / 500)))
    values = np.log(fitted.predict(grid.centres(), gis, feedback)[0]).reshape(grid.rows, grid.columns)
    return zones.class_regions(grid, values, np.log(edges).tolist(), area, (reach / 3) ** 2)


def _log_curves(results: Results, used: FloatArray, frequency: FloatArray, feedback: Feedback) -> FloatArray:
    rows = np.full((len(used), len(frequency)), np.nan)
    for index in np.flatnonzero(used).tolist():
        feedback.progress(index / len(used))
        site = results.site(index)
        if site and (
            curve := curve_of(
                site.measurement, "lognormal", site.edit.dropped_s, without_lines=True, restored_s=site.edit.restored_s
            )
        ):
            rows[index] = np.interp(np.log(frequency), np.log(curve.frequency_hz), np.log(curve.hv))
    return rows


def _without_noise(table: Table, f0: FloatArray, frequency: FloatArray, log_hv: FloatArray) -> FloatArray:
    """Wind is no property of the ground: below the peak of a flagged site, H/V may only fall towards 0 Hz."""
    rows = log_hv.copy()
    for index, flags in enumerate(table.values("flags")):
        if "low-frequency-noise" in (flags or ""):
            top = int(np.searchsorted(frequency, min(f0[index], 2 * NOISE_BELOW_HZ)))
            rows[index, :top] = np.minimum.accumulate(rows[index, :top][::-1])[::-1]
    return rows


def _described(
    table: Table,
    f0: FloatArray,
    labels: IntArray,
    regions: dict[int, Any],
    titles: dict[int, str],
    plane: str,
    frequency: FloatArray,
    log_hv: FloatArray,
) -> Zoning:
    """Number the zones from the lowest f0 to ground without a peak, and sum up each."""

    def median(values: FloatArray) -> float | None:
        return tidy(np.nanmedian(values)) if np.isfinite(values).any() else None

    def typical_f0(label: int) -> float:
        return float(np.median(np.nan_to_num(f0[labels == label], nan=np.inf, posinf=np.inf)))

    shapes = {label: shape for label, region in regions.items() if (shape := zones.as_multipolygon(region)) is not None}
    order = sorted(shapes) if titles else sorted(shapes, key=typical_f0)
    columns = {name: table.numbers(name)[0] for name in ("a0", "depth", "vs")}
    rows, curves, site_zones = [], {}, np.zeros(len(table), int)
    for number, label in enumerate(order, 1):
        members = labels == label
        site_zones[members], peaks = number, f0[members & np.isfinite(f0)]
        no_peak = label == _STIFF or (not titles and np.isinf(typical_f0(label)))
        rows.append(
            {
                "zone": number,
                "label": "no peak (stiff ground)"
                if no_peak
                else titles.get(label) or f"f0 about {np.median(peaks):.2g} Hz",
                "n_sites": int(members.sum()),
                "n_no_peak": int(members.sum()) - len(peaks),
                "area_km2": tidy(shapes[label].area / 1e6),
                "f0": median(peaks),
                "f0_low": median(np.sort(peaks)[:1]),
                "f0_high": median(np.sort(peaks)[-1:]),
                **{name: median(values[members]) for name, values in columns.items()},
            }
        )
        if len(known := log_hv[members & np.isfinite(log_hv[:, 0])]):
            curves[number] = Curve(
                frequency, np.exp(known.mean(axis=0)), known.std(axis=0, ddof=1) if len(known) > 1 else None
            )
    return Zoning(Table.of("zones", rows, shapes=[shapes[label] for label in order], crs=plane), site_zones, curves)
