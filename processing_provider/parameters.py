"""Short ways to declare Processing parameters, and those that follow from the lists of settings and of inputs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis import core as qgs

from ..core.inputs.declared import INPUTS, SITES
from ..core.inputs.spec import Column, InputSpec, Kind
from ..core.settings import SPECS, Spec
from .choices import label_of
from .compat import as_advanced

_SOURCES = qgs.QgsProcessing.SourceType
POINTS = _SOURCES.TypeVectorPoint
LINES = _SOURCES.TypeVectorLine
POLYGONS = _SOURCES.TypeVectorPolygon
ANY_TABLE = _SOURCES.TypeVector
_LAYER_OF_KIND = {Kind.POINTS: ANY_TABLE, Kind.POLYGONS: POLYGONS, Kind.LINES: LINES}
_COORDINATES = ("x", "y")
_SURVEY_STAGES = ("reading", "spectra", "peaks", "ground", "calibration", "maps", "products", "inversion", "run")
FIGURE_FILES = "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)"
CSV_FILES = "CSV (*.csv)"


def helped(parameter: Any, text: str) -> Any:
    parameter.setHelp(text)
    return parameter


def source(name: str, label: str, kind: Any = POINTS, optional: bool = False) -> Any:
    return qgs.QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional)


def column(name: str, label: str, parent: str = "INPUT", default: str | None = None) -> Any:
    """Declare a field of a layer. It may be of any type, since numbers are often held as text."""
    return qgs.QgsProcessingParameterField(name, label, default, parent, optional=True)


def number(name: str, label: str, default: float | None, low: float, high: float, whole: bool = False) -> Any:
    kinds = qgs.QgsProcessingParameterNumber.Type
    kind = kinds.Integer if whole else kinds.Double
    parameter = qgs.QgsProcessingParameterNumber(name, label, kind, default, optional=True, minValue=low, maxValue=high)
    parameter.setMetadata({"widget_wrapper": {"decimals": 12 if 0 < low < 0.001 else 4}})
    return parameter


def choice(name: str, label: str, options: Sequence[str], default: int | None = 0) -> Any:
    """Declare a choice. Models store its position, so options are only ever appended. Scripts may give the name."""
    parameter = qgs.QgsProcessingParameterEnum(
        name, label, [label_of(name, one) for one in options], defaultValue=default, optional=True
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


def column_parameter(declared: Column, parent: str) -> Any:
    """Declare the parameter that names a column of an input."""
    parameter = column(declared.parameter, f"Field with {declared.meaning}", parent)
    return parameter if declared.basic else as_advanced(parameter)


def position_parameters(parent: str = "INPUT") -> list[Any]:
    """Declare what places a table without geometry, or a layer without a CRS."""
    return [
        *(column_parameter(one, parent) for one in SITES.columns if one.role in _COORDINATES),
        as_advanced(qgs.QgsProcessingParameterCrs("CRS", "CRS, if the input has none", optional=True)),
        as_advanced(switch("LOCAL_GRID", "The coordinates are metres on a local grid")),
    ]


def site_parameters(name: str = "INPUT", label: str = SITES.label, optional: bool = False) -> list[Any]:
    """Declare a site table, its columns, and where its files are."""
    columns = {one.role: column_parameter(one, name) for one in SITES.columns if one.role not in _COORDINATES}
    columns["file"].setHelp(
        "A file, several separated by semicolons, a folder or a pattern; absolute, or relative to the layer. "
        "If empty, it is recognised, or files are matched to ids."
    )
    folder = file("FOLDER", "Folder that paths are relative to, if not the layer's", optional=True, folder=True)
    return [
        source(name, label, ANY_TABLE, optional),
        *columns.values(),
        as_advanced(folder),
        *position_parameters(name),
    ]


def input_parameters(specs: Iterable[InputSpec], prominent: Sequence[str] = ()) -> list[Any]:
    """Declare some of a survey's inputs, with their columns. The basic and the ``prominent`` ones are not advanced."""
    parameters = []
    for spec in specs:
        if spec.kind is Kind.RASTER:
            parameter = raster(spec.parameter, spec.label)
        elif spec.kind in _LAYER_OF_KIND:
            parameter = source(spec.parameter, spec.label, _LAYER_OF_KIND[spec.kind], optional=True)
        else:
            parameter = file(spec.parameter, spec.label, optional=True)
        parameter.setHelp(spec.help)
        parameters.append(parameter if spec.basic or spec.name in prominent else as_advanced(parameter))
        parameters += [column_parameter(one, spec.parameter) for one in spec.columns]
    return parameters


def survey_parameters(stored: bool = False) -> list[Any]:
    """Declare all that a survey takes besides its sites."""
    forget = text("FORGET", "Remembered inputs or settings to drop")
    forget.setHelp(f"Any of {', '.join(INPUTS)}, or a setting.")
    return [
        *input_parameters(INPUTS.values()),
        as_advanced(forget),
        *setting_parameters(*_SURVEY_STAGES, basic=not stored, stored=stored),
        switch("LOAD", "Load the results", True),
    ]


def survey_outputs() -> list[Any]:
    """Declare the sites, and the three maps with their uncertainty."""
    titles = {"F0": "f0", "DEPTH": "depth", "VS": "Vs"}
    return [
        qgs.QgsProcessingOutputVectorLayer("SITES", "Sites"),
        *(qgs.QgsProcessingOutputRasterLayer(name, f"Map of {title}") for name, title in titles.items()),
        *(qgs.QgsProcessingOutputRasterLayer(f"{n}_UNCERTAINTY", f"Uncertainty of {t}") for n, t in titles.items()),
    ]


def tie_parameters() -> list[Any]:
    """Declare a site of a result layer, to compare a study with and to store it with."""
    return [source("SITES", "Results with the site to tie this to", optional=True), text("SITE", "Id of that site")]


def simulation_parameters() -> list[Any]:
    """Declare the sources of a simulation."""
    return [
        choice("MODEL", "Source model", ("circular", "square")),
        number("SEED", "Seed", 0, 0, 2**31 - 1, whole=True),
        as_advanced(number("SOURCES", "Sources in 80 s", 8000, 100, 100_000, whole=True)),
        as_advanced(number("RADIUS", "Radius of the sources (m)", 1000.0, 20, 10_000)),
        as_advanced(number("HIGHEST", "Highest frequency (Hz)", 25.0, 2, 50)),
    ]


def setting_parameters(*stages: str, basic: bool = True, stored: bool = False) -> list[Any]:
    """Declare each setting of some stages, by its name in capitals, and the settings file.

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
    if spec.kind is str:
        return text(name, label)
    return number(name, label, None if stored else spec.default, spec.low, spec.high, whole=spec.kind is int)
