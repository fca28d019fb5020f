"""The maps of depth and average Vs: the law applied to the map of f0, and drawn to the boreholes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import FloatArray
from ..geo.gis import Gis, Raster
from ..geo.positions import on_plane
from ..ground.laws import DepthLaw
from ..mapping.kriging import Kriging
from ..mapping.points import Points
from ..mapping.surface import Surface, validation_of
from ..tables.table import Table
from .depth import Borehole
from .f0_map import F0Map
from .interpolate import Area

_CELLS_AT_ONCE = 20_000
_SMALL_STEP = 1.001  # a factor on f0, for a slope
_RANGES = (1.0, 2.0, 4.0, 8.0)  # to try for a borehole's influence, as multiples of the map's reach


@dataclass(frozen=True, eq=False)
class DepthMap:
    """Depth in m and Vs in m/s on the cells of the f0 map, each with the standard deviation of its logarithm."""

    f0: F0Map
    depth: FloatArray
    depth_sigma: FloatArray
    vs: FloatArray
    vs_sigma: FloatArray
    metadata: dict[str, str]
    validations: dict[str, str]  # a sentence for "depth", and one for "vs"

    def rasters(self) -> list[Raster]:
        of_depth = {**self.metadata, "CROSS_VALIDATION": self.validations["depth"]}
        of_vs = {**self.metadata, "CROSS_VALIDATION": self.validations["vs"]}
        return [
            *self.f0.pair_of("depth", self.depth, self.depth_sigma, of_depth),
            *self.f0.pair_of("vs", self.vs, self.vs_sigma, of_vs),
        ]


class _Correction(NamedTuple):
    """The factor on each cell's depth, and the share of its error that remains."""

    factor: FloatArray
    remaining: FloatArray


def map_depth(sites: Table, f0: F0Map, law: DepthLaw, holes: tuple[Borehole, ...], gis: Gis) -> DepthMap:
    """Apply the law to every cell, give each borehole's cell its drilled depth, and carry the errors through."""

    def vs_by_law(f0_hz: FloatArray) -> FloatArray:
        return law.vs(f0_hz, law.depth(f0_hz))

    depth = law.depth(f0.values)
    if law.units:
        depth = depth * _unit_factor(sites, f0, law, gis)
    factor, remaining = _borehole_correction(holes, f0.area, depth)
    depth = depth * factor
    law_sigma = law.error(f0.values)
    depth_sigma = np.hypot(law.slope(f0.values) * f0.sigma, law_sigma) * remaining

    # A drilled depth takes away the law's error, and leaves that of f0 in Vs = 4·h·f0; that never counts for more.
    vs_slope = np.log(vs_by_law(f0.values * _SMALL_STEP) / vs_by_law(f0.values)) / np.log(_SMALL_STEP)
    undrilled = np.hypot(vs_slope * f0.sigma, law_sigma)
    drilled = np.minimum(f0.sigma, undrilled)
    vs_sigma = np.hypot(undrilled * remaining, drilled * np.sqrt(1 - remaining**2))

    beyond = np.mean((f0.values < law.low_hz) | (f0.values > law.high_hz))
    metadata = {
        **f0.metadata,
        "DEPTH_LAW": str(law),
        "EXTRAPOLATED": f"{beyond:.0%} of the cells are beyond the law's range",
    }
    surface = f0.fitted.surface
    return DepthMap(
        f0=f0,
        depth=depth,
        depth_sigma=depth_sigma,
        vs=law.vs(f0.values, depth),
        vs_sigma=vs_sigma,
        metadata=metadata,
        validations={"depth": _validation(surface, law.depth), "vs": _validation(surface, vs_by_law)},
    )


def _validation(surface: Surface, quantity: Callable[[FloatArray], FloatArray]) -> str:
    """Say what the errors of f0 at left-out sites make of a quantity that follows from f0."""
    error, sigma = surface.left_out
    f0 = np.exp(surface.points.values)

    def change(step: FloatArray) -> FloatArray:
        return np.log(quantity(f0) / quantity(f0 * np.exp(-step)))

    own_sigma = abs(change(np.copysign(sigma, error))) + 1e-9  # never zero, also where Vs is the same everywhere
    found = validation_of(change(error), own_sigma, np.log(quantity(f0)), logarithm=True)
    return f"{found} (interpolation alone, without the law's error)"


def _unit_factor(sites: Table, f0: F0Map, law: DepthLaw, gis: Gis) -> FloatArray:
    """Where units have laws of their own, spread their sites' departure from the common law as f0 is spread."""
    used = f0.fitted.used
    site_f0 = sites.numbers("f0")[0][used]
    site_depth = sites.numbers("depth")[0][used]
    departures = Points.of(on_plane(sites, gis)[0][used], np.log(site_depth / law.depth(site_f0))).merged()
    variogram = replace(f0.fitted.surface.variogram, drift=False, covariate_ranges=())
    return np.exp(Kriging(departures, variogram).predict(f0.area.xy)[0])


def _borehole_correction(holes: tuple[Borehole, ...], area: Area, depth: FloatArray) -> _Correction:
    """Spread the boreholes' misfits by simple kriging, with the range that predicts left-out boreholes best."""
    correction = _Correction(np.ones(len(depth)), np.ones(len(depth)))
    drilled = np.array([(hole.x, hole.y, hole.depth_m) for hole in holes]).reshape(-1, 3)
    row, column, on_grid = area.grid.cells_at(drilled[:, :2])
    misfit = np.log(drilled[:, 2] / area.filled(depth)[row, column])
    used = on_grid & np.isfinite(misfit)
    if not used.any():
        return correction
    centres = np.column_stack([area.grid.x[column], area.grid.y[row]])
    misfits = Points.of(centres[used], misfit[used]).merged()

    def precision_for(range_m: float) -> FloatArray:
        return np.linalg.inv(_correlation(misfits.xy, misfits.xy, range_m))

    def left_out_error(range_m: float) -> float:
        precision = precision_for(range_m)
        return float(np.sum((precision @ misfits.values / precision.diagonal()) ** 2))

    range_m = min((area.reach_m * multiple for multiple in _RANGES), key=left_out_error)
    precision = precision_for(range_m)
    for first in range(0, len(depth), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        correlation = _correlation(area.xy[cells], misfits.xy, range_m)
        weights = correlation @ precision
        explained = np.einsum("ij,ij->i", weights, correlation)
        correction.factor[cells] = np.exp(weights @ misfits.values)
        correction.remaining[cells] = np.sqrt(np.clip(1 - explained, 0, 1))
    return correction


def _correlation(first: FloatArray, second: FloatArray, range_m: float) -> FloatArray:
    """Give the exponential correlation between two sets of points, which has fallen to 5% at the range."""
    return np.exp(-3 * cdist(first, second) / range_m)
