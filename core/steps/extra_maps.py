"""The maps that the settings may ask for: resonance, period, A0, Kg, bedrock elevation and contours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..arrays import FloatArray
from ..errors import InputError, require
from ..feedback import Feedback
from ..geo.gis import Gis, Raster, sample_raster
from ..inputs.origin import RasterFile
from ..mapping.outlines import contour_lines
from ..mapping.surface import NO_SKILL
from ..settings import Settings
from ..tables.table import Table
from .depth_maps import DepthMap
from .f0_map import F0Map, for_another_field
from .interpolate import FittedField, fit_field

# A building's period is Ct·H^0.75, with Ct by its kind of structure.
_LARGEST_CT = 0.085
_SMALLEST_CT = 0.05
_CONTOURED = ("f0", "depth", "bedrock")
_MOST_CONTOUR_STEPS = 10


def resonance_band(settings: Settings) -> tuple[float, float] | None:
    """Give the band in Hz that the settings state, or else that in which a building of their height resonates."""
    if settings.band_fmin and settings.band_fmax:
        return settings.band_fmin, settings.band_fmax
    if not settings.building_height:
        return None
    scale = settings.building_height**0.75
    return 1 / (_LARGEST_CT * scale), 1 / (_SMALLEST_CT * scale)


def resonance_map(f0: F0Map, band_hz: tuple[float, float]) -> Raster:
    """Map the probability that f0 lies in a band."""
    low, high = band_hz
    sigma = np.maximum(f0.sigma, 1e-9)
    probability = ndtr(np.log(high / f0.values) / sigma) - ndtr(np.log(low / f0.values) / sigma)
    title = f"Probability that f0 is between {low:.3g} and {high:.3g} Hz"
    metadata = {**f0.metadata, "HVMAP": "resonance", "QUANTITY": title}
    return Raster(f0.area.grid, f0.area.filled(probability), f0.plane, metadata)


def period_maps(f0: F0Map) -> Sequence[Raster]:
    return f0.pair_of("t0", 1 / f0.values, f0.sigma, f0.metadata)


def amplitude_maps(sites: Table, settings: Settings, f0: F0Map, gis: Gis, feedback: Feedback) -> Sequence[Raster]:
    """Map A0, and the vulnerability index Kg = A0²/f0."""
    try:
        fitted = fit_field(sites, "a0", for_another_field(settings), gis, feedback=feedback)
    except InputError as error:
        feedback.warn(f"No maps of A0 and Kg: {error}")
        return []
    a0, sigma = fitted.predict(f0.area.xy, gis, feedback)
    of_kg = {"METHOD": "from the maps of A0 and f0"}
    if fitted.validation.has_no_skill:
        of_kg["WARNING"] = NO_SKILL
    return [
        *f0.pair_of("a0", a0, sigma, fitted.metadata(settings)),
        *f0.pair_of("kg", a0**2 / f0.values, np.hypot(2 * sigma, f0.sigma), of_kg),
    ]


def bedrock_maps(
    sites: Table, settings: Settings, depth: DepthMap, dem: RasterFile | None, gis: Gis, feedback: Feedback
) -> Sequence[Raster]:
    """Map the bedrock's elevation under the DEM, or else under the sites' own elevations."""
    cells = depth.f0.area.xy
    ground_sigma: FloatArray
    if dem:
        ground = sample_raster(gis, dem.path, cells, depth.f0.plane)
        ground_sigma = np.zeros(len(cells))
    else:
        try:
            fitted = _fit_elevation(sites, settings, gis, feedback)
        except InputError as error:
            feedback.warn(f"No map of bedrock elevation: {error}")
            return []
        ground, ground_sigma = fitted.predict(cells, gis, feedback)
    sigma_m = np.hypot(depth.depth * depth.depth_sigma, ground_sigma)
    metadata = {**depth.metadata, "QUANTITY": "Bedrock elevation (m)", "UNIT": "m"}
    return depth.f0.pair_of("bedrock", ground - depth.depth, sigma_m, metadata, logarithm=False)


def _fit_elevation(sites: Table, settings: Settings, gis: Gis, feedback: Feedback) -> FittedField:
    """Fit the elevations of all the sites, whatever the quality of their peaks."""
    if "elevation" not in sites.columns:
        raise InputError("it needs a DEM, or a column of elevations.")
    rows = [{"elevation": metres} for metres in sites.values("elevation")]
    elevations = replace(sites, columns=("elevation",), rows=rows)
    linear = replace(for_another_field(settings), logarithm=False)
    return fit_field(elevations, "elevation", linear, gis, feedback=feedback)


def contours(rasters: Sequence[Raster]) -> Table | None:
    """Draw contours at round levels, for those of the rasters that get any."""
    require("shapely", "draw contours")
    from matplotlib.ticker import MaxNLocator
    from shapely.geometry import LineString

    rows = []
    shapes = []
    for raster in rasters:
        quantity = raster.metadata["HVMAP"]
        if quantity not in _CONTOURED or not np.isfinite(raster.values).any():
            continue
        low, high = np.nanquantile(raster.values, [0.01, 0.99])
        for level in MaxNLocator(_MOST_CONTOUR_STEPS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high):
            for line in contour_lines(raster.grid.x, raster.grid.y, raster.values, level):
                rows.append({"quantity": quantity, "level": float(f"{level:.6g}"), "unit": raster.metadata["UNIT"]})
                shapes.append(LineString(line))
    return Table.of("contours", rows, shapes=shapes, crs=rasters[0].crs) if rows else None
