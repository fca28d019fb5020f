"""Maps of Vs30, the travel-time average Vs and the depth to 800 m/s, and the polygons of the site classes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import ndtri

from ..arrays import Z95, FloatArray
from ..errors import InputError, MissingPackageError
from ..feedback import Feedback
from ..geo.gis import Gis, Raster
from ..geo.positions import on_plane
from ..inversion.classes import STIFF, Scheme
from ..mapping import zones
from ..mapping.grid import Grid, grid_around, round_number
from ..mapping.outlines import covers, region_above
from ..settings import Settings
from ..tables.table import Table, tidy
from .f0_map import F0Map, for_another_field
from .interpolate import FittedField, boundary_shape, fit_field

MAPPED = ("vs30", "vs_tt", "h800")
CLASSES_FILE = "site_classes.gpkg"
_DRAWS = 100  # of each quantity in each cell, for the probability of a class
_SHALLOWEST_M = 0.5  # an h800 of zero has no logarithm
_NEAREST_SITES = 4  # whose own errors a cell takes
_CELLS_IN_THE_REACH = 12  # of the grid on which the classes are outlined,
_MOST_CELLS_A_SIDE = 250  # unless that would make more than these
_TIE = -1e-4  # the least lead in probability with which the earlier of two classes wins


@dataclass(frozen=True)
class ClassMapping:
    """What the maps need to know of a survey whose sites have classes."""

    scheme: Scheme
    seed: int
    inverted: bool  # the sites also have velocities


@dataclass(frozen=True, eq=False)
class _Field:
    """A quantity's interpolator. The sites share their own error, so that is added to the map's, not averaged out."""

    fitted: FittedField
    site_xy: FloatArray
    site_error: FloatArray

    def predict(self, xy: FloatArray, gis: Gis, feedback: Feedback) -> tuple[FloatArray, FloatArray]:
        value, sigma = self.fitted.predict(xy, gis, feedback)
        ranks = list(range(1, min(_NEAREST_SITES, len(self.site_xy)) + 1))
        distance, nearest = cKDTree(self.site_xy).query(xy, ranks)
        weights = 1 / (distance**2 + 1)
        shared = (weights * self.site_error[nearest]).sum(axis=1) / weights.sum(axis=1)
        return value, np.hypot(sigma, shared)


class SiteFields:
    """Fits an interpolator to a quantity of the sites when it is first needed, for the rasters and the classes."""

    def __init__(self, sites: Table, settings: Settings, gis: Gis, feedback: Feedback) -> None:
        self.sites = sites
        self.settings = for_another_field(settings)
        self.gis = gis
        self.feedback = feedback
        self._fitted: dict[str, _Field] = {}

    def field(self, name: str) -> _Field:
        if name not in self._fitted:
            self._fitted[name] = self._fit(name)
        return self._fitted[name]

    def _fit(self, name: str) -> _Field:
        def column(title: str) -> FloatArray:
            return np.maximum(self.sites.numbers(title)[0], _SHALLOWEST_M)

        def warn(text: str) -> None:
            self.feedback.warn(text if name in MAPPED else f"For the polygons of the classes, {text}")

        # A site without a peak says nothing about the soil around it, even if a profile was measured there.
        rows = [{**row, name: tidy(value) if row["f0"] else None} for row, value in zip(self.sites.rows, column(name))]
        quiet = Feedback(warn=warn, is_cancelled=self.feedback.is_cancelled)
        fitted = fit_field(replace(self.sites, rows=rows), name, self.settings, self.gis, feedback=quiet)
        error = np.log(column(f"{name}_hi") / column(f"{name}_lo")) / (2 * Z95)
        return _Field(fitted, on_plane(self.sites, self.gis)[0][fitted.used], error[fitted.used])


def velocity_rasters(fields: SiteFields, f0: F0Map) -> list[Raster]:
    """Map each quantity with its uncertainty, on the cells of the f0 map."""
    if not any(fields.sites.values("vs30")):
        return []
    rasters: list[Raster] = []
    for number, name in enumerate(MAPPED):
        try:
            field = fields.field(name)
        except InputError as error:
            fields.feedback.warn(f"No map of {name}: {error}")
            continue
        feedback = fields.feedback.part(number / len(MAPPED), (number + 1) / len(MAPPED))
        value, sigma = field.predict(f0.area.xy, fields.gis, feedback)
        if not field.fitted.used[f0.fitted.used].all():  # some sites have an f0, and not this
            value[~field.fitted.speaks_for(f0.area.xy, f0.area.reach_m)] = np.nan
        sigma[~np.isfinite(value)] = np.nan
        metadata = field.fitted.metadata(fields.settings)
        metadata["CROSS_VALIDATION"] += " (interpolation alone, without the sites' own error)"
        rasters += f0.pair_of(name, value, sigma, metadata)
    return rasters


class _ClassRegion(NamedTuple):
    name: str
    probabilities: FloatArray  # of every class, as their mean over the region
    shape: Any


def class_polygons(fields: SiteFields, f0: F0Map, classing: ClassMapping, boundary: Table | None) -> Table | None:
    """Outline where each class is the most probable, and give every class's mean probability there."""
    if not any(fields.sites.values("site_class")):
        return None
    try:
        return _table_of(classing.scheme, _class_regions(fields, f0, classing, boundary), f0.plane)
    except (InputError, MissingPackageError) as error:
        fields.feedback.warn(f"No polygons of the site classes: {error}")
        return None


def _class_regions(fields: SiteFields, f0: F0Map, classing: ClassMapping, boundary: Table | None) -> list[_ClassRegion]:
    scheme = classing.scheme
    reach = f0.area.reach_m
    soil_xy = f0.fitted.surface.points.xy
    xy = np.vstack([soil_xy, f0.fitted.stiff_xy])
    whole = zones.coverage(xy, reach)
    if boundary is not None:
        whole = whole.intersection(boundary_shape(boundary, fields.gis, f0.plane))
    soil = whole
    stiff = None
    if len(f0.fitted.stiff_xy):
        is_stiff = np.arange(len(xy)) >= len(soil_xy)
        parts = zones.nearest_site_regions(xy, is_stiff.astype(int), whole)
        soil = parts[0]
        stiff = parts.get(1)

    corners = np.reshape(whole.bounds, (2, 2))
    cell = max(reach / _CELLS_IN_THE_REACH, round_number(np.ptp(corners, axis=0).max() / _MOST_CELLS_A_SIDE))
    grid = grid_around(corners, reach / 10, cell)
    centres = grid.centres()
    probabilities = _probabilities(fields, f0, classing, centres)
    regions = []
    for number, shape in _shared_out(soil, grid, probabilities, least_area=(reach / 4) ** 2).items():
        inside = covers(shape, centres)
        if inside.any():
            regions.append(_ClassRegion(scheme.classes[number], probabilities[:, inside].mean(axis=1), shape))
    if stiff is not None and scheme.by_period:
        certain = scheme.probabilities({name: STIFF[name] for name in scheme.needs})
        regions.append(_ClassRegion(scheme.classes[certain.argmax()], certain, stiff))
    return regions


def _probabilities(fields: SiteFields, f0: F0Map, classing: ClassMapping, xy: FloatArray) -> FloatArray:
    """Give each class's probability at some points. The quantities vary as their maps say, each on its own."""
    rng = np.random.default_rng(classing.seed)
    quiet = Feedback(is_cancelled=fields.feedback.is_cancelled)
    quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    draws = {}
    for name in sorted({"f0" if name == "t0" else name for name in classing.scheme.needs}):
        field = f0.fitted if name == "f0" and not f0.fitted.covariates else fields.field(name)
        value, sigma = field.predict(xy, fields.gis, quiet)
        draws[name] = (value[:, None] * np.exp(sigma[:, None] * rng.permutation(quantiles))).astype(np.float32)
    if "f0" in draws:
        draws["t0"] = 1 / draws["f0"]
    return classing.scheme.probabilities(draws)


def _shared_out(whole: Any, grid: Grid, probabilities: FloatArray, least_area: float) -> dict[int, Any]:
    """Divide a shape among the classes that win somewhere. Each takes its part of what is left, so no gap opens."""
    winners = np.unique(probabilities.argmax(axis=0)).tolist()
    shapes = {}
    rest = whole
    for place, number in enumerate(winners[:-1]):
        lead = probabilities[number] - probabilities[winners[place + 1 :]].max(axis=0)
        region = region_above(grid, lead.reshape(grid.rows, grid.columns), _TIE, least_area)
        shapes[number] = rest.intersection(region)
        rest = rest.difference(region)
    shapes[winners[-1]] = rest
    return shapes


def _table_of(scheme: Scheme, regions: list[_ClassRegion], plane: str) -> Table | None:
    rows = []
    shapes = []
    for region in regions:
        shape = zones.as_multipolygon(region.shape)
        if shape is None:
            continue
        number = scheme.classes.index(region.name)
        row = {
            **scheme.fields(region.probabilities),
            "site_class": region.name,
            "class_prob": round(float(region.probabilities[number]), 2),
            "scheme": scheme.name,
            "rank": number + 1,
            "ranks": len(scheme.classes) - 1,
            "area_km2": tidy(shape.area / 1e6),
        }
        rows.append(row)
        shapes.append(shape)
    return Table.of("site classes", rows, shapes=shapes, crs=plane) if rows else None
