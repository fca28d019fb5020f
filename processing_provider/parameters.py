"""Short ways to declare Processing parameters, and those that come from the settings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import core as qgs

from ..core.settings import SPECS, Spec
from .choices import label_of
from .compat import as_advanced

_SOURCES = qgs.QgsProcessing.SourceType
POINTS, LINES, POLYGONS, ANY_TABLE = (
    _SOURCES.TypeVectorPoint,
    _SOURCES.TypeVectorLine,
    _SOURCES.TypeVectorPolygon,
    _SOURCES.TypeVector,
)
FIGURE_FILES = "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)"
CSV_FILES = "CSV (*.csv)"


def helped(parameter: Any, text: str) -> Any:
    parameter.setHelp(text)
    return parameter


def source(name: str, label: str, kind: Any = POINTS, optional: bool = False) -> Any:
    return qgs.QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional)


def column(name: str, label: str, parent: str = "INPUT", default: str | None = None) -> Any:
    """Of any type, since numbers are often held as text."""
    return qgs.QgsProcessingParameterField(name, label, default, parent, optional=True)


def number(name: str, label: str, default: float | None, low: float, high: float, whole: bool = False) -> Any:
    kinds = qgs.QgsProcessingParameterNumber.Type
    parameter = qgs.QgsProcessingParameterNumber(
        name, label, kinds.Integer if whole else kinds.Double, default, True, low, high
    )
    parameter.setMetadata({"widget_wrapper": {"decimals": 12 if 0 < low < 0.001 else 4}})
    return parameter


def choice(name: str, label: str, options: Sequence[str], default: int | None = 0) -> Any:
    """Saved models store the position, so options are only ever appended. Scripts may give the name."""
    parameter = qgs.QgsProcessingParameterEnum(
        name, label, [label_of(name, one) for one in options], False, default, True
    )
    parameter.setMetadata({"names": list(options)})
    return parameter


def text(name: str, label: str, default: str | None = None, optional: bool = True) -> Any:
    return qgs.QgsProcessingParameterString(name, label, default, optional=optional)


def switch(name: str, label: str, default: bool = False) -> Any:
    return qgs.QgsProcessingParameterBoolean(name, label, default, optional=True)


def raster(name: str, label: str) -> Any:
    return qgs.QgsProcessingParameterRasterLayer(name, label, optional=True)


def file(name: str, label: str, optional: bool = False, folder: bool = False) -> Any:
    behaviour = qgs.QgsProcessingParameterFile.Behavior
    return qgs.QgsProcessingParameterFile(
        name, label, behaviour.Folder if folder else behaviour.File, optional=optional
    )


def sink(name: str, label: str, kind: Any = POINTS, optional: bool = False) -> Any:
    return qgs.QgsProcessingParameterFeatureSink(name, label, kind, optional=optional, createByDefault=not optional)


def file_output(name: str, label: str, files: str, optional: bool = False) -> Any:
    return qgs.QgsProcessingParameterFileDestination(name, label, files, optional=optional)


def folder_output(name: str, label: str, optional: bool = False) -> Any:
    return qgs.QgsProcessingParameterFolderDestination(name, label, optional=optional)


def number_outputs(titles: dict[str, str]) -> list[Any]:
    return [qgs.QgsProcessingOutputNumber(name, title) for name, title in titles.items()]


def position_parameters(parent: str = "INPUT") -> list[Any]:
    """For a table without geometry, or a layer without a CRS."""
    return [
        as_advanced(column("X_FIELD", "East or longitude, for a table without geometry", parent)),
        as_advanced(column("Y_FIELD", "North or latitude, for a table without geometry", parent)),
        as_advanced(qgs.QgsProcessingParameterCrs("CRS", "CRS, if the input has none", optional=True)),
        as_advanced(switch("LOCAL_GRID", "The coordinates are metres on a local grid")),
    ]


def site_parameters(name: str = "INPUT", label: str = "Sites", optional: bool = False) -> list[Any]:
    """A site table, and where its files are."""
    file_help = "A file, several separated by semicolons, a folder or a pattern; absolute, or relative to the layer."
    return [
        source(name, label, ANY_TABLE, optional),
        helped(
            column("FILE_FIELD", "Field with each site's file", name),
            f"{file_help} If empty, it is recognised, or files are matched to ids.",
        ),
        as_advanced(column("ID_FIELD", "Field with each site's id", name)),
        as_advanced(column("F0_FIELD", "Field with a known f0, in place of files", name)),
        as_advanced(column("ELEVATION_FIELD", "Field with the ground's elevation", name)),
        as_advanced(file("FOLDER", "Folder that paths are relative to, if not the layer's", True, folder=True)),
        *position_parameters(name),
    ]


def survey_parameters(stored: bool = False) -> list[Any]:
    """All that a survey takes besides its sites."""
    stages = ("reading", "spectra", "peaks", "ground", "calibration", "maps", "products", "inversion", "run")
    forget = text("FORGET", "Remembered inputs or settings to drop")
    return [
        source("BOREHOLES", "Boreholes, to calibrate the depth law", ANY_TABLE, optional=True),
        column("DEPTH_FIELD", "Field with the drilled depth", "BOREHOLES"),
        as_advanced(column("UNIT_FIELD", "Field with the geological unit, in boreholes and sites", "BOREHOLES")),
        as_advanced(file("LAW", "Depth law saved by a calibration", optional=True)),
        as_advanced(raster("DEM", "Ground elevation, for bedrock elevation and sections")),
        as_advanced(raster("COVARIATE", "Raster that helps predict f0, such as the DEM")),
        as_advanced(source("BOUNDARY", "Map only inside", POLYGONS, optional=True)),
        *map(as_advanced, inversion_parameters()),
        as_advanced(
            helped(forget, "Any of boreholes, law, dem, covariates, boundary, profiles and classes, or a setting.")
        ),
        *setting_parameters(*stages, basic=not stored, stored=stored),
        switch("LOAD", "Load the results", True),
    ]


def inversion_parameters() -> list[Any]:
    return [
        source("PROFILES", "Measured Vs profiles", ANY_TABLE, optional=True),
        as_advanced(file("CLASSES", "Your own table of site classes", optional=True)),
    ]


def survey_outputs() -> list[Any]:
    """The sites, and the three maps with their uncertainty."""
    titles = {"F0": "f0", "DEPTH": "depth", "VS": "Vs"}
    return [
        qgs.QgsProcessingOutputVectorLayer("SITES", "Sites"),
        *(qgs.QgsProcessingOutputRasterLayer(name, f"Map of {title}") for name, title in titles.items()),
        *(qgs.QgsProcessingOutputRasterLayer(f"{n}_UNCERTAINTY", f"Uncertainty of {t}") for n, t in titles.items()),
    ]


def tie_parameters() -> list[Any]:
    """A site of a result layer, to compare a study with and to store it with."""
    return [source("SITES", "Results with the site to tie this to", optional=True), text("SITE", "Id of that site")]


def simulation_parameters() -> list[Any]:
    """The sources of a simulation."""
    return [
        choice("MODEL", "Source model", ("circular", "square")),
        number("SEED", "Seed", 0, 0, 2**31 - 1, whole=True),
        as_advanced(number("SOURCES", "Sources in 80 s", 8000, 100, 100_000, whole=True)),
        as_advanced(number("RADIUS", "Radius of the sources (m)", 1000.0, 20, 10_000)),
        as_advanced(number("HIGHEST", "Highest frequency (Hz)", 25.0, 2, 50)),
    ]


def setting_parameters(*stages: str, basic: bool = True, stored: bool = False) -> list[Any]:
    """One for each setting of the stages, named as the setting in capitals, and the settings file.

    Over ``stored`` settings none has a default, so that one left empty stays as it is.
    """
    parameters = []
    for name, spec in SPECS.items():
        if spec.stage in stages:
            parameter = helped(_parameter_for(name.upper(), spec, stored), spec.help)
            parameters.append(parameter if spec.basic and basic else as_advanced(parameter))
    settings_file = helped(
        file("SETTINGS", "Settings file", True), "Parameters that differ from their default override it."
    )
    return [*parameters, as_advanced(settings_file)]


def _parameter_for(name: str, spec: Spec, stored: bool) -> Any:
    label = f"{spec.label} ({spec.unit})" if spec.unit else spec.label
    if stored and (spec.choices or spec.kind is bool):
        return choice(name, label, spec.choices or ("false", "true"), None)
    if spec.choices:
        return choice(name, label, spec.choices)
    if spec.kind is bool:
        return switch(name, label, spec.default)
    return (
        text(name, label)
        if spec.kind is str
        else number(name, label, None if stored else spec.default, spec.low, spec.high, spec.kind is int)
    )
