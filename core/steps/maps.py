"""The seventh step: a survey's maps. Depth and Vs follow from the f0 map, so that the three agree in every cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields import own_fields
from ..geo.gis import Gis, Raster
from ..ground.laws import DepthLaw
from ..inputs.origin import RasterFile
from ..mapping.surface import Surface
from ..settings import Settings
from ..storage.facts import MapFacts
from ..tables.roles import find_column, role_numbers
from ..tables.table import Table, tidy
from . import extra_maps, velocity_maps
from .depth import Borehole
from .depth_maps import map_depth
from .f0_map import map_f0
from .velocity_maps import CLASSES_FILE, ClassMapping

BOREHOLES_FILE = "boreholes_used.gpkg"
CONTOURS_FILE = "contours.gpkg"
VALIDATION_FILE = "validation.png"

# The maps get all of hvmap's fields but these texts, so that new words or keys do not make them due.
_UNMAPPED_FIELDS = ("message", "depth_note", "inv_note", "class_all", "hv_site", "hv_key")


@dataclass(frozen=True, eq=False)
class Layer:
    """A vector layer, with the name of its GeoPackage and its own name in that."""

    file: str
    name: str
    table: Table


@dataclass(frozen=True, eq=False)
class Maps:
    """All that there is to write. A raster's file is named after its metadata ``HVMAP``."""

    rasters: list[Raster]
    layers: list[Layer]
    f0_surface: Surface  # for the figure of its validation
    facts: MapFacts


def sites_to_map(sites: Table) -> Table:
    """Cut the sites down to hvmap's own fields, with the ground's elevation in metres as ``elevation``."""
    mapped = own_fields(sites.columns) - set(_UNMAPPED_FIELDS)
    columns = [name for name in sites.columns if name in mapped]
    rows = [{name: row.get(name) for name in columns} for row in sites.rows]
    if "hv_key" in sites.columns:  # is_stiff asks whether that column is there, but a new key changes no map
        columns.append("hv_key")
        rows = [{**row, "hv_key": None} for row in rows]
    if find_column(sites, "elevation"):
        columns.append("elevation")
        rows = [{**row, "elevation": metres} for row, metres in zip(rows, role_numbers(sites, "elevation").tolist())]
    return replace(sites, columns=tuple(columns), rows=rows, roles={})


def settings_to_map(settings: Settings) -> Settings:
    """Keep the settings that the maps rest on. A survey's maps are always of the logarithm."""
    return Settings(**{**settings.of_stages("maps", "products"), "logarithm": True})


def make_maps(
    sites: Table,
    settings: Settings,
    depth_law: DepthLaw,
    holes: tuple[Borehole, ...],
    classing: ClassMapping | None,
    gis: Gis,
    feedback: Feedback,
    *,
    dem: RasterFile | None = None,
    covariates: tuple[RasterFile, ...] = (),
    boundary: Table | None = None,
) -> Maps:
    """Make every map. The sites and the settings are as ``sites_to_map`` and ``settings_to_map`` give them."""
    if not np.isfinite(sites.positions).any():
        raise InputError(
            "no site has a position. Add columns lon and lat, or name them with --x-column and --y-column."
        )
    f0 = map_f0(sites, settings, gis, feedback, dem=dem, covariates=covariates, boundary=boundary)
    depth = map_depth(sites, f0, depth_law, holes, gis)
    rasters = [*f0.rasters(), *depth.rasters()]
    layers = []
    if band := extra_maps.resonance_band(settings):
        rasters.append(extra_maps.resonance_map(f0, band))
    if settings.extra_maps:
        rasters += extra_maps.period_maps(f0)
        rasters += extra_maps.amplitude_maps(sites, settings, f0, gis, feedback.part(0.8, 0.85))
        rasters += extra_maps.bedrock_maps(sites, settings, depth, dem, gis, feedback.part(0.85, 0.9))
        if contours := extra_maps.contours(rasters):
            layers.append(Layer(CONTOURS_FILE, "contours", contours))
    if classing:
        fields = velocity_maps.SiteFields(sites, settings, gis, feedback.part(0.9, 1))
        if classing.inverted:
            rasters += velocity_maps.velocity_rasters(fields, f0)
        if polygons := velocity_maps.class_polygons(fields, f0, classing, boundary):
            layers.append(Layer(CLASSES_FILE, "site_classes", polygons))
    if holes:
        layers.append(Layer(BOREHOLES_FILE, "boreholes", _table_of_holes(holes, f0.plane)))
    facts = MapFacts(
        method=f0.metadata["METHOD"],
        variogram=f0.fitted.surface.variogram,
        validation=f0.fitted.validation,
        cross_validation={"f0": str(f0.fitted.validation), **depth.validations},
        reach_m=f0.area.reach_m,
    )
    return Maps(rasters, layers, f0.fitted.surface, facts)


def map_files(settings: Settings, has_classes: bool, has_holes: bool) -> list[str]:
    """List the files of the maps, if all goes well.

    A run refuses at its start if one would overwrite a user's file. One that is not listed is refused only at its end.
    """
    quantities = ["f0", "depth", "vs"]
    files = [VALIDATION_FILE]
    if extra_maps.resonance_band(settings):
        files.append("resonance.tif")
    if settings.extra_maps:
        quantities += ["t0", "a0", "kg", "bedrock"]
        files.append(CONTOURS_FILE)
    if settings.invert:
        quantities += velocity_maps.MAPPED
    if has_classes:
        files.append(CLASSES_FILE)
    if has_holes:
        files.append(BOREHOLES_FILE)
    return [*(f"{name}{ending}" for name in quantities for ending in (".tif", "_uncertainty.tif")), *files]


def _table_of_holes(holes: tuple[Borehole, ...], plane: str) -> Table:
    rows = [{"borehole": hole.name, "depth": tidy(hole.depth_m)} for hole in holes]
    return Table.of("boreholes", rows, xy=np.array([(hole.x, hole.y) for hole in holes]), crs=plane)
