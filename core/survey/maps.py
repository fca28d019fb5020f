"""A survey's maps. Depth and Vs are worked out from the f0 map, so that the three agree in every cell."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ..arrays import FloatArray
from ..errors import InputError, require
from ..feedback import Feedback
from ..files import staged_file
from ..geo.gis import Gis, Raster, sample_raster
from ..geo.positions import on_plane
from ..ground.laws import DepthLaw
from ..inversion.classes import Scheme
from ..mapping.kriging import Kriging
from ..mapping.outlines import contour_lines
from ..mapping.points import Points
from ..mapping.surface import NO_SKILL, validation_of
from ..plots.maps import draw_validation
from ..plots.style import save_figure
from ..settings import Settings
from ..steps.depth import Borehole, usable_sites
from ..steps.interpolate import Area, FittedField, fit_field, map_field, raster_pair
from ..tables.roles import find_column, role_numbers
from ..tables.table import Table, tidy
from .velocity_maps import CLASSES_FILE, MAPPED, VelocityMaps

BOREHOLES_FILE = "boreholes_used.gpkg"
_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class MapInputs:
    """What the maps take besides the sites. The DEM gives bedrock elevation, and is tried as a covariate."""

    law: DepthLaw
    boreholes: tuple[Borehole, ...] = ()
    covariates: tuple[Path, ...] = ()
    dem: Path | None = None
    boundary: Table | None = None
    scheme: Scheme | None = None  # where the sites have classes


def map_names(settings: Settings, classes: bool = False) -> list[str]:
    """The files that ``write_maps`` writes, if all goes well."""
    pairs = ("f0", "depth", "vs", *("t0", "a0", "kg", "bedrock") * settings.extra_maps, *MAPPED * settings.invert)
    others = [
        *[CLASSES_FILE] * classes,
        "validation.png",
        *["contours.gpkg"] * settings.extra_maps,
        *["resonance.tif"] * bool(resonance_band(settings)),
    ]
    return [*(f"{name}{kind}.tif" for name in pairs for kind in ("", "_uncertainty")), *others]


def write_maps(
    sites: Table, settings: Settings, inputs: MapInputs, gis: Gis, folder: Path, feedback: Feedback
) -> dict[str, Any]:
    """Write every map into a folder. Returns what is worth storing about them."""
    settings = replace(settings, logarithm=True)
    fitted, area, f0, f0_sigma = _f0_map(sites, settings, inputs, gis, feedback)
    law, plane, about = inputs.law, fitted.plane, fitted.metadata(settings)

    depth = law.depth(f0) * _unit_factor(sites, fitted, law, area, gis)
    factor, still_open = _borehole_correction(inputs.boreholes, area, depth)
    depth, law_sigma = depth * factor, law.error(f0)
    vs = law.vs(f0, depth)
    vs_slope = np.log(law.vs(f0 * 1.001, law.depth(f0 * 1.001)) / law.vs(f0, law.depth(f0))) / np.log(1.001)
    depth_sigma = np.hypot(law.slope(f0) * f0_sigma, law_sigma) * still_open
    # A drilled depth takes away the law's error, and leaves that of f0 in Vs = 4·h·f0; that never counts for more.
    undrilled = np.hypot(vs_slope * f0_sigma, law_sigma)
    vs_sigma = np.hypot(undrilled * still_open, np.minimum(f0_sigma, undrilled) * np.sqrt(1 - still_open**2))

    outside = np.mean((f0 < law.low_hz) | (f0 > law.high_hz))
    of_law = {**about, "DEPTH_LAW": str(law), "EXTRAPOLATED": f"{outside:.0%} of the cells are beyond the law's range"}
    error, sigma = fitted.surface.left_out
    site_f0 = np.exp(fitted.surface.points.values)
    validations = {"f0": str(fitted.validation)}
    for name, value in (("depth", law.depth), ("vs", lambda f: law.vs(f, law.depth(f)))):
        change, reach = (
            np.log(value(site_f0) / value(site_f0 * np.exp(-step))) for step in (error, np.copysign(sigma, error))
        )
        found = validation_of(change, abs(reach) + 1e-9, np.log(value(site_f0)), logarithm=True)
        validations[name] = f"{found} (interpolation alone, without the law's error)"
    rasters: list[Raster] = [*raster_pair("f0", area, plane, f0, f0_sigma, about)]
    for name, values, spread in (("depth", depth, depth_sigma), ("vs", vs, vs_sigma)):
        rasters += raster_pair(name, area, plane, values, spread, {**of_law, "CROSS_VALIDATION": validations[name]})
    if band := resonance_band(settings):
        low, high = (ndtr(np.log(edge / f0) / np.maximum(f0_sigma, 1e-9)) for edge in band)
        title = f"Probability that f0 is between {band[0]:.3g} and {band[1]:.3g} Hz"
        rasters.append(
            Raster(area.grid, area.filled(high - low), plane, {**about, "HVMAP": "resonance", "QUANTITY": title})
        )
    if settings.extra_maps:
        rasters += raster_pair("t0", area, plane, 1 / f0, f0_sigma, about)
        rasters += _amplitude_maps(sites, settings, gis, area, f0, f0_sigma, feedback)
        rasters += _bedrock_maps(sites, settings, inputs, gis, area, plane, depth, depth_sigma, of_law, feedback)
        if contours := _contours([r for r in rasters if r.metadata["HVMAP"] in ("f0", "depth", "bedrock")]):
            gis.write_layer(contours, folder / "contours.gpkg", "contours")
    if inputs.scheme:
        velocities = VelocityMaps(sites, _for_another_field(settings), fitted, area, gis, feedback.part(0.8, 1))
        rasters += velocities.rasters() if settings.invert else []
        if polygons := velocities.classes(inputs.scheme, inputs.boundary):
            gis.write_layer(polygons, folder / CLASSES_FILE, "site_classes")
    if inputs.boreholes:
        rows = [{"borehole": hole.name, "depth": tidy(hole.depth_m)} for hole in inputs.boreholes]
        xy = np.array([(hole.x, hole.y) for hole in inputs.boreholes])
        gis.write_layer(Table.of("boreholes", rows, xy=xy, crs=plane), folder / BOREHOLES_FILE, "boreholes")
    for raster in rasters:
        feedback.check()
        gis.write_raster(raster, folder / f"{raster.metadata['HVMAP']}.tif")
    save_figure(folder / "validation.png", (9, 3.8), lambda figure: draw_validation(figure, fitted.surface, "f0 (Hz)"))
    return {**fitted.summary(), "method": about["METHOD"], "cross_validation": validations, "reach_m": area.reach_m}


def _f0_map(
    sites: Table, settings: Settings, inputs: MapInputs, gis: Gis, feedback: Feedback
) -> tuple[FittedField, Area, FloatArray, FloatArray]:
    """A DEM is tried as the covariate where there is no other. It costs no site and no cell that it does not cover."""
    tried = bool(
        inputs.dem and not inputs.covariates and settings.interpolation == "kriging" and not settings.variogram_sill
    )
    if tried and inputs.dem:
        xy, plane = on_plane(sites, gis)
        mapped = usable_sites(sites, settings.min_quality) & (sites.numbers("f0")[0] > 0) & np.isfinite(xy[:, 0])
        tried = bool(np.isfinite(sample_raster(gis, inputs.dem, xy[mapped], plane)).all())
    covariates = [inputs.dem] if tried and inputs.dem else inputs.covariates
    fitted = fit_field(sites, "f0", settings, gis, covariates, feedback=feedback, on_trial=tried)
    if inputs.dem and not inputs.covariates:
        use = (
            "helps predict f0, and is a covariate" if fitted.covariates else "does not help predict f0" if tried else ""
        )
        feedback.info(
            f"The DEM {use or 'was not tried as a covariate: that needs kriging, and a value at every site'}."
        )
    area = fitted.area(settings, gis, inputs.boundary)
    f0, sigma = fitted.predict(area.xy, gis, feedback.part(0.2, 0.8))
    if tried and (bare := np.isnan(f0)).any():
        f0[bare], sigma[bare] = fit_field(sites, "f0", settings, gis).predict(
            area.xy[bare], gis, feedback.part(0.8, 0.8)
        )
    return fitted, area, f0, sigma


def resonance_band(settings: Settings) -> tuple[float, float] | None:
    """In Hz. A building's period is Ct·H^0.75, with Ct from 0.05 to 0.085 by its kind of structure."""
    if settings.band_fmin and settings.band_fmax:
        return settings.band_fmin, settings.band_fmax
    scale = settings.building_height and settings.building_height**0.75
    return (1 / (0.085 * scale), 1 / (0.05 * scale)) if scale else None


def _unit_factor(sites: Table, fitted: FittedField, law: DepthLaw, area: Area, gis: Gis) -> FloatArray | float:
    """Where units have laws of their own, their sites' departure from the common law, spread like f0."""
    if not law.units:
        return 1.0
    f0, depth = (sites.numbers(name)[0][fitted.used] for name in ("f0", "depth"))
    points = Points.of(on_plane(sites, gis)[0][fitted.used], np.log(depth / law.depth(f0))).merged()
    return np.exp(
        Kriging(points, replace(fitted.surface.variogram, drift=False, covariate_ranges=())).predict(area.xy)[0]
    )


def _borehole_correction(
    boreholes: tuple[Borehole, ...], area: Area, depth: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The factor that gives each borehole's cell its drilled depth, and the share of the error that then remains.

    This is simple kriging of the misfits, with the range that predicts left-out boreholes best.
    """
    factor, still_open = np.ones(len(depth)), np.ones(len(depth))
    drilled = np.array([(hole.x, hole.y, hole.depth_m) for hole in boreholes]).reshape(-1, 3)
    row, column, on_grid = area.grid.cells_at(drilled[:, :2])
    misfit = np.log(drilled[:, 2] / area.filled(depth)[row, column])
    used = on_grid & np.isfinite(misfit)
    if not used.any():
        return factor, still_open
    points = Points.of(np.column_stack([area.grid.x[column], area.grid.y[row]])[used], misfit[used]).merged()

    def inverse(range_m: float) -> FloatArray:
        return np.linalg.inv(np.exp(-3 * cdist(points.xy, points.xy) / range_m))

    ranges = area.reach_m * np.array([1.0, 2, 4, 8])
    range_m = min(ranges, key=lambda r: np.sum(((precision := inverse(r)) @ points.values / precision.diagonal()) ** 2))
    precision = inverse(range_m)
    for first in range(0, len(depth), _CHUNK):
        here = slice(first, first + _CHUNK)
        correlation = np.exp(-3 * cdist(area.xy[here], points.xy) / range_m)
        weights = correlation @ precision
        factor[here] = np.exp(weights @ points.values)
        still_open[here] = np.sqrt(np.clip(1 - np.einsum("ij,ij->i", weights, correlation), 0, 1))
    return factor, still_open


def _amplitude_maps(
    sites: Table, settings: Settings, gis: Gis, area: Area, f0: FloatArray, f0_sigma: FloatArray, feedback: Feedback
) -> list[Raster]:
    try:
        fitted = fit_field(sites, "a0", _for_another_field(settings), gis, feedback=feedback)
    except InputError as error:
        feedback.warn(f"No maps of A0 and Kg: {error}")
        return []
    a0, sigma = fitted.predict(area.xy, gis, feedback.part(0.8, 0.9))
    return [
        *raster_pair("a0", area, fitted.plane, a0, sigma, fitted.metadata(settings)),
        *raster_pair(
            "kg",
            area,
            fitted.plane,
            a0**2 / f0,
            np.hypot(2 * sigma, f0_sigma),
            {
                "METHOD": "from the maps of A0 and f0",
                **({"WARNING": NO_SKILL} if fitted.validation.has_no_skill else {}),
            },
        ),
    ]


def _for_another_field(settings: Settings, **changes: Any) -> Settings:
    return replace(settings, variogram_sill=None, variogram_range=None, **changes)


def _bedrock_maps(
    sites: Table,
    settings: Settings,
    inputs: MapInputs,
    gis: Gis,
    area: Area,
    plane: str,
    depth: FloatArray,
    depth_sigma: FloatArray,
    about: dict[str, str],
    feedback: Feedback,
) -> list[Raster]:
    if inputs.dem:
        ground, ground_sigma = sample_raster(gis, inputs.dem, area.xy, plane), np.zeros(len(depth))
    else:
        try:
            column = find_column(sites, "elevation")
            if not column:
                raise InputError("it needs a DEM, or a column of elevations.")
            metres, column = role_numbers(sites, "elevation").tolist(), "elevation"
            every_site = replace(sites, columns=(column,), rows=[{column: value} for value in metres], roles={})
            fitted = fit_field(
                every_site, column, _for_another_field(settings, logarithm=False), gis, feedback=feedback
            )
        except InputError as error:
            feedback.warn(f"No map of bedrock elevation: {error}")
            return []
        ground, ground_sigma = fitted.predict(area.xy, gis, feedback.part(0.9, 1))
    about = {**about, "QUANTITY": "Bedrock elevation (m)", "UNIT": "m"}
    return [
        *raster_pair("bedrock", area, plane, ground - depth, np.hypot(depth * depth_sigma, ground_sigma), about, False)
    ]


def _contours(rasters: list[Raster]) -> Table | None:
    require("shapely", "draw contours")
    from matplotlib.ticker import MaxNLocator
    from shapely.geometry import LineString

    rows, shapes = [], []
    for raster in (raster for raster in rasters if np.isfinite(raster.values).any()):
        for level in MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(
            *np.nanquantile(raster.values, [0.01, 0.99])
        ):
            for line in contour_lines(raster.grid.x, raster.grid.y, raster.values, level):
                rows.append(
                    {
                        "quantity": raster.metadata["HVMAP"],
                        "level": float(f"{level:.6g}"),
                        "unit": raster.metadata["UNIT"],
                    }
                )
                shapes.append(LineString(line))
    return Table.of("contours", rows, shapes=shapes, crs=rasters[0].crs) if rows else None


def write_field_map(
    fitted: FittedField,
    settings: Settings,
    gis: Gis,
    paths: tuple[Path, Path | None, Path | None],
    boundary: Table | None,
    feedback: Feedback,
) -> None:
    """Write one column's map and, where they have a path, its uncertainty and its validation figure."""
    rasters = map_field(fitted, settings, gis, boundary, feedback)
    with ExitStack() as stack:
        for raster, path in zip(rasters, paths):
            if path:
                gis.write_raster(raster, stack.enter_context(staged_file(path)))
        if paths[2]:
            label = rasters[0].metadata["QUANTITY"]
            save_figure(
                stack.enter_context(staged_file(paths[2])),
                (9, 3.8),
                lambda f: draw_validation(f, fitted.surface, label),
            )
