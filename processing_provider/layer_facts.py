"""What a job needs to know of the project and its layers. Only the main thread may ask them, so it does so first."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core as qgs


@dataclass(frozen=True)
class ProjectFacts:
    """Its folder, and its layers' files."""

    home: Path = Path()
    files: frozenset[Path] = frozenset()
    unsaved: frozenset[Path] = frozenset()

    @classmethod
    def of(cls, project: Any) -> ProjectFacts:
        if not project:
            return cls()
        layers = [(layer, Path(layer.source().partition("|")[0])) for layer in project.mapLayers().values()]
        layers = [(layer, path.resolve()) for layer, path in layers if path.suffix in (".gpkg", ".tif")]
        unsaved = (path for layer, path in layers if isinstance(layer, qgs.QgsVectorLayer) and layer.isModified())
        return cls(Path(project.homePath()), frozenset(path for _, path in layers), frozenset(unsaved))


def layer_file(layer: Any) -> Path | None:
    """The file that a layer reads, if it is one."""
    path = (
        qgs.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
        if layer
        else None
    )
    return Path(path) if path and Path(path).is_file() else None


@dataclass(frozen=True)
class LayerFacts:
    """``csv_rows`` counts the features of a CSV file that has no geometry, filter, join or edit."""

    path: Path | None = None
    csv_rows: int | None = None

    @classmethod
    def of(cls, layer: Any) -> LayerFacts:
        path = layer_file(layer)
        if (
            not path
            or path.suffix.lower() not in (".csv", ".tsv")
            or layer.providerType() != "ogr"
            or layer.isSpatial()
        ):
            return cls(path)
        changed = layer.isModified() or layer.fields().count() != layer.dataProvider().fields().count()
        return cls(path, None if changed or layer.subsetString() else layer.featureCount())


def input_layers(algorithm: Any, parameters: dict[str, Any], context: Any) -> dict[str, LayerFacts]:
    """By parameter: the layer behind it, also when only its selected features are meant."""
    found = {}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        value = parameters.get(name)
        value = value.source if isinstance(value, qgs.QgsProcessingFeatureSourceDefinition) else value
        if isinstance(definition, qgs.QgsProcessingParameterRasterLayer):
            found[name] = LayerFacts.of(algorithm.parameterAsRasterLayer({name: value}, name, context))
        elif isinstance(definition, qgs.QgsProcessingParameterFeatureSource):
            found[name] = LayerFacts.of(algorithm.parameterAsVectorLayer({name: value}, name, context))
    return found
