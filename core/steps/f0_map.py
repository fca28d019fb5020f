"""The map of f0, whose cells all of a survey's other maps share."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..feedback import Feedback
from ..geo.gis import Gis, Raster, sample_raster
from ..geo.positions import on_plane
from ..inputs.origin import RasterFile
from ..settings import Settings
from ..tables.table import Table
from ..tables.usable import usable_sites
from .interpolate import Area, FittedField, fit_field, raster_pair


@dataclass(frozen=True, eq=False)
class F0Map:
    """f0 in Hz and the standard deviation of its logarithm, with a value for each point of ``area.xy``."""

    fitted: FittedField
    area: Area
    values: FloatArray
    sigma: FloatArray
    metadata: dict[str, str]

    @property
    def plane(self) -> str:
        """The CRS of the cells."""
        return self.fitted.plane

    def rasters(self) -> tuple[Raster, Raster]:
        return self.pair_of("f0", self.values, self.sigma, self.metadata)

    def pair_of(
        self, name: str, values: FloatArray, sigma: FloatArray, metadata: dict[str, str], logarithm: bool = True
    ) -> tuple[Raster, Raster]:
        """Make the raster of any quantity on these cells, and that of its uncertainty."""
        return raster_pair(name, self.area, self.plane, values, sigma, metadata, logarithm=logarithm)


def map_f0(
    sites: Table,
    settings: Settings,
    gis: Gis,
    feedback: Feedback,
    *,
    dem: RasterFile | None,
    covariates: tuple[RasterFile, ...],
    boundary: Table | None,
) -> F0Map:
    """Interpolate f0. Where there is no other covariate a DEM is tried as one, at the cost of no site and no cell."""
    paths = [covariate.path for covariate in covariates]
    dem_on_trial = False
    if dem and not covariates and _can_be_tried(dem, sites, settings, gis):
        paths = [dem.path]
        dem_on_trial = True
    fitted = fit_field(sites, "f0", settings, gis, paths, feedback=feedback, on_trial=dem_on_trial)
    if dem_on_trial and fitted.covariates:
        feedback.info("The DEM helps predict f0, and is a covariate.")
    elif dem_on_trial:
        feedback.info("The DEM does not help predict f0.")
    elif dem and not covariates:
        feedback.info("The DEM was not tried as a covariate: that needs kriging, and a value at every site.")

    area = fitted.area(settings, gis, boundary)
    f0, sigma = fitted.predict(area.xy, gis, feedback.part(0.2, 0.8))
    off_the_dem = np.isnan(f0)
    if dem_on_trial and off_the_dem.any():
        without_dem = fit_field(sites, "f0", settings, gis)
        f0[off_the_dem], sigma[off_the_dem] = without_dem.predict(area.xy[off_the_dem], gis, feedback.part(0.8, 0.8))
    return F0Map(fitted, area, f0, sigma, fitted.metadata(settings))


def for_another_field(settings: Settings) -> Settings:
    """Drop a variogram that the user has fixed, since that is the variogram of f0."""
    return replace(settings, variogram_sill=None, variogram_range=None)


def _can_be_tried(dem: RasterFile, sites: Table, settings: Settings, gis: Gis) -> bool:
    if settings.interpolation != "kriging" or settings.variogram_sill:
        return False
    xy, plane = on_plane(sites, gis)
    mapped = usable_sites(sites, settings.min_quality) & (sites.numbers("f0")[0] > 0) & np.isfinite(xy[:, 0])
    return bool(np.isfinite(sample_raster(gis, dem.path, xy[mapped], plane)).all())
