"""Maps of Vs30, the travel-time average Vs and the depth to 800 m/s, and the polygons of the site classes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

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
from ..mapping.grid import grid_around, round_number
from ..mapping.outlines import covers, region_above
from ..settings import Settings
from ..steps.interpolate import Area, FittedField, boundary_shape, fit_field, raster_pair
from ..tables.table import Table, tidy

MAPPED = ("vs30", "vs_tt", "h800")
CLASSES_FILE = "site_classes.gpkg"
_DRAWS = 100
_SHALLOWEST_M = 0.5  # an h800 of zero has no logarithm


@dataclass(frozen=True, eq=False)
class _Field:
    """The sites share their own error, so interpolation does not average it out: it is added to that of the map."""

    fitted: FittedField
    site_xy: FloatArray
    site_error: FloatArray

    def predict(self, xy: FloatArray, gis: Gis, feedback: Feedback) -> tuple[FloatArray, FloatArray]:
        value, sigma = self.fitted.predict(xy, gis, feedback)
        distance, nearest = cKDTree(self.site_xy).query(xy, list(range(1, min(4, len(self.site_xy)) + 1)))
        weights = 1 / (distance**2 + 1)
        return value, np.hypot(sigma, (weights * self.site_error[nearest]).sum(axis=1) / weights.sum(axis=1))


class VelocityMaps:
    """Made beside the f0 map, whose interpolator and cells they take."""

    def __init__(
        self, sites: Table, settings: Settings, f0: FittedField, area: Area, gis: Gis, feedback: Feedback
    ) -> None:
        self._sites, self._settings, self._f0, self._area = sites, settings, f0, area
        self._gis, self._feedback = gis, feedback
        self._fields: dict[str, _Field] = {}

    def _field(self, name: str) -> _Field:
        if name not in self._fields:
            value, low, high = (
                np.maximum(self._sites.numbers(name + end)[0], _SHALLOWEST_M) for end in ("", "_lo", "_hi")
            )
            rows = [{**row, name: tidy(one) if row.get("f0") else None} for row, one in zip(self._sites.rows, value)]
            warn = self._feedback.warn
            quiet = Feedback(
                warn=lambda text: warn(text if name in MAPPED else f"For the polygons of the classes, {text}"),
                is_cancelled=self._feedback.is_cancelled,
            )
            fitted = fit_field(replace(self._sites, rows=rows), name, self._settings, self._gis, feedback=quiet)
            xy = on_plane(self._sites, self._gis)[0]
            self._fields[name] = _Field(fitted, xy[fitted.used], np.log(high / low)[fitted.used] / (2 * Z95))
        return self._fields[name]

    def rasters(self) -> list[Raster]:
        rasters: list[Raster] = []
        for number, name in enumerate(MAPPED if any(self._sites.values("vs30")) else ()):
            try:
                field = self._field(name)
            except InputError as error:
                self._feedback.warn(f"No map of {name}: {error}")
                continue
            value, sigma = field.predict(self._area.xy, self._gis, self._feedback.part(number / 3, (number + 1) / 3))
            if not field.fitted.used[self._f0.used].all():
                value[~field.fitted.speaks_for(self._area.xy, self._area.reach_m)] = np.nan
            about = field.fitted.metadata(self._settings)
            about["CROSS_VALIDATION"] += " (interpolation alone, without the sites' own error)"
            rasters += raster_pair(name, self._area, self._f0.plane, value, sigma + 0 * value, about)
        return rasters

    def classes(self, scheme: Scheme, boundary: Table | None) -> Table | None:
        """A multipolygon where each class is the most probable, with every class's mean probability there."""
        if not any(self._sites.values("site_class")):
            return None
        try:
            return self._polygons(scheme, boundary)
        except (InputError, MissingPackageError) as error:
            self._feedback.warn(f"No polygons of the site classes: {error}")
            return None

    def _probabilities(self, scheme: Scheme, xy: FloatArray) -> FloatArray:
        """The quantities vary as their maps say, each on its own."""
        rng, draws = np.random.default_rng(self._settings.seed), {}
        for name in sorted({name.replace("t0", "f0") for name in scheme.needs}):
            field = self._f0 if name == "f0" and not self._f0.covariates else self._field(name)
            value, sigma = field.predict(xy, self._gis, Feedback(is_cancelled=self._feedback.is_cancelled))
            normal = rng.permutation(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS))
            draws[name] = (value[:, None] * np.exp(sigma[:, None] * normal)).astype(np.float32)
        return scheme.probabilities({**draws, **({"t0": 1 / draws["f0"]} if "f0" in draws else {})})

    def _polygons(self, scheme: Scheme, boundary: Table | None) -> Table | None:
        soil, stiff, reach = self._f0.surface.points.xy, self._f0.stiff_xy, self._area.reach_m
        xy = np.vstack([soil, stiff])
        whole = zones.coverage(xy, reach)
        whole = whole if boundary is None else whole.intersection(boundary_shape(boundary, self._gis, self._f0.plane))
        parts = zones.nearest_site_regions(xy, np.arange(len(xy)) >= len(soil), whole) if len(stiff) else {0: whole}
        corners = np.reshape(whole.bounds, (2, 2))
        grid = grid_around(corners, reach / 10, max(reach / 12, round_number(np.ptp(corners, axis=0).max() / 250)))
        centres = grid.centres()
        odds = self._probabilities(scheme, centres)
        regions, rest, present = {}, parts[0], np.unique(odds.argmax(axis=0)).tolist()
        for place, number in enumerate(present[:-1]):
            lead = (odds[number] - odds[present[place + 1 :]].max(axis=0)).reshape(grid.rows, grid.columns)
            region = region_above(grid, lead, -1e-4, (reach / 4) ** 2)
            regions[number], rest = rest.intersection(region), rest.difference(region)
        regions[present[-1]] = rest
        found = []
        for number, region in regions.items():
            if (inside := covers(region, centres)).any():
                found.append((scheme.classes[number], odds[:, inside].mean(axis=1), region))
        if 1 in parts and scheme.by_period:
            sure = scheme.probabilities({name: STIFF[name] for name in scheme.needs})
            found.append((scheme.classes[sure.argmax()], sure, parts[1]))
        return _table_of(scheme, found, self._f0.plane)


def _table_of(scheme: Scheme, found: list[tuple[str, FloatArray, Any]], plane: str) -> Table | None:
    rows, shapes = [], []
    for name, odds, region in found:
        if (shape := zones.as_multipolygon(region)) is not None:
            own = {"site_class": name, "class_prob": round(float(odds[scheme.classes.index(name)]), 2)}
            facts = {"scheme": scheme.name, "rank": scheme.classes.index(name) + 1, "ranks": len(scheme.classes) - 1}
            rows.append({**scheme.fields(odds), **own, **facts, "area_km2": tidy(shape.area / 1e6)})
            shapes.append(shape)
    return Table.of("site classes", rows, shapes=shapes, crs=plane) if rows else None
