"""What a job needs to know of the project and its layers. Only the main thread may ask them, so it does so first."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core as qgs

LAYER_SUFFIXES = (".gpkg", ".tif")  # of the layers that a survey writes


def source_path(layer: qgs.QgsMapLayer) -> Path:
    """Read a layer's source as a path, without the options that follow a bar. There may be no such file."""
    return Path(layer.source().partition("|")[0])


def layer_file(layer: qgs.QgsMapLayer | None) -> Path | None:
    """Find the file that a layer reads, or None if its source is not an existing file."""
    if layer is None:
        return None
    source = qgs.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    name = source.get("path")
    return Path(name) if name and Path(name).is_file() else None


@dataclass(frozen=True)
class ProjectFacts:
    """A project's folder, the GeoPackages and GeoTIFFs that it has loaded, and those of them with unsaved edits."""

    home: Path = Path()
    files: frozenset[Path] = frozenset()
    unsaved: frozenset[Path] = frozenset()

    @classmethod
    def of(cls, project: qgs.QgsProject | None) -> ProjectFacts:
        """Gather the facts of a project, if there is one."""
        if project is None:
            return cls()
        files = set()
        unsaved = set()
        for layer in project.mapLayers().values():
            path = source_path(layer)
            if path.suffix not in LAYER_SUFFIXES:
                continue
            files.add(path.resolve())
            if isinstance(layer, qgs.QgsVectorLayer) and layer.isModified():
                unsaved.add(path.resolve())
        return cls(Path(project.homePath()), frozenset(files), frozenset(unsaved))


@dataclass(frozen=True)
class LayerFacts:
    """An input layer's file. ``csv_rows`` counts the features of a CSV that has no geometry, filter, join or edit."""

    path: Path | None = None
    csv_rows: int | None = None

    @classmethod
    def of(cls, layer: qgs.QgsMapLayer | None) -> LayerFacts:
        """Gather the facts of a layer, if there is one."""
        path = layer_file(layer)
        if layer is not None and path is not None and _is_plain_csv(layer, path):
            return cls(path, layer.featureCount())
        return cls(path)


def _is_plain_csv(layer: qgs.QgsMapLayer, path: Path) -> bool:
    """Tell whether a layer shows just what is in a CSV file."""
    if path.suffix.lower() not in (".csv", ".tsv") or layer.providerType() != "ogr" or layer.isSpatial():
        return False
    has_added_fields = layer.fields().count() != layer.dataProvider().fields().count()
    return not (layer.isModified() or has_added_fields or layer.subsetString())


def input_layers(
    algorithm: qgs.QgsProcessingAlgorithm, parameters: dict[str, Any], context: qgs.QgsProcessingContext
) -> dict[str, LayerFacts]:
    """Gather the facts of the layer behind each parameter, also when only its selected features are meant."""
    facts = {}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        value = parameters.get(name)
        if isinstance(value, qgs.QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(definition, qgs.QgsProcessingParameterRasterLayer):
            facts[name] = LayerFacts.of(algorithm.parameterAsRasterLayer({name: value}, name, context))
        elif isinstance(definition, qgs.QgsProcessingParameterFeatureSource):
            facts[name] = LayerFacts.of(algorithm.parameterAsVectorLayer({name: value}, name, context))
    return facts
