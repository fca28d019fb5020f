"""Put results into the project, styled and in order, and refresh them when their files change."""

from __future__ import annotations

from collections import deque
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from ..core.errors import InputError
from ..core.files import removed
from ..core.storage.facts import Facts
from ..core.storage.publication import finish_interrupted
from ..core.storage.schema import SITES_FILE
from ..core.storage.store import Store
from ..core.survey.state import leftover_maps
from ..processing_provider.layer_facts import LAYER_SUFFIXES, layer_file, source_path
from ..processing_provider.layers import crs_name
from .layer_tree import put_in_survey_group, remove_empty_groups
from .print_layout import refresh_legends
from .raster_styles import reread_raster
from .styles import apply_style
from .vector_styles import follow_classes, set_f0_range

_F0_MAP = "f0.tif"
_OVERLAYS = ("boreholes_used.gpkg", "sites.gpkg")  # what a printed map shows over its raster, from the top down
_CRS_DELAY_MS = 50  # by then QGIS has given a new project the CRS of its first layer

# QGIS calls a styler's Python method only while Python still holds the object, so the latest ones are held here.
_stylers: deque[Styler] = deque(maxlen=2001)


class Styler(QgsProcessingLayerPostProcessorInterface):
    """A post-processor that styles a Processing output once QGIS has loaded it."""

    @classmethod
    def new(cls) -> Styler:
        """Make a styler that stays alive until QGIS has called it."""
        styler = cls()
        _stylers.append(styler)
        return styler

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_style(layer)
        path = layer_file(layer)
        if path and context.project() and _is_of_a_survey(path):
            _place_layer(context.project(), layer, path)


def load_results(project: QgsProject, folder: Path) -> QgsVectorLayer:
    """Add whichever of a survey's layers the project lacks, and return its sites."""
    finish_interrupted(folder)
    layers = _layers_by_file(project)
    for name in _layer_files(folder):
        path = folder / name
        if path not in layers and path.is_file():
            layers[path] = _add_layer(project, path)
    if folder / SITES_FILE not in layers:
        raise InputError(f"{folder} holds no results of hvmap.")
    sites = layers[folder / SITES_FILE]
    if not project.crs().isValid():  # else sites in degrees and maps in metres would not meet
        project.setCrs(layers.get(folder / _F0_MAP, sites).crs())
    return sites


def refresh_layers(project: QgsProject, folder: Path) -> None:
    """Read a survey's layers again after its files were rewritten. A map that is gone leaves the project."""
    outputs = _layer_files(folder)
    store = Store.open(folder / SITES_FILE)
    held_open = leftover_maps(store) if store else []  # old files that could not be deleted while loaded
    held_names = {path.name for path in held_open}
    for layer in list(project.mapLayers().values()):
        path = source_path(layer)
        if path.suffix not in LAYER_SUFFIXES or path.parent.resolve() != folder.resolve():
            continue
        if outputs and (not path.exists() or path.name in held_names):
            project.removeMapLayer(layer)
        elif path.name in outputs:
            _reread_layer(project, layer)
    for path in held_open:
        removed(path)


def remove_results(project: QgsProject, folder: Path) -> None:
    """Take a survey's layers out of the project, and its group if that leaves it empty."""
    layer_ids = [layer.id() for layer in project.mapLayers().values() if _is_in_folder(layer, folder)]
    project.removeMapLayers(layer_ids)
    remove_empty_groups(project)


def map_with_overlays(
    project: QgsProject, chosen: QgsMapLayer | None, folder: Path | None
) -> tuple[QgsRasterLayer, list[QgsVectorLayer]] | None:
    """Find a map to print, with its survey's boreholes and sites. Return None if the project has no such map.

    It is the chosen layer if that is a survey's map, and else the folder's f0 map.
    """
    chosen_file = layer_file(chosen) if isinstance(chosen, QgsRasterLayer) else None
    if chosen_file and _is_of_a_survey(chosen_file):
        path = chosen_file
    elif folder:
        path = folder / _F0_MAP
    else:
        return None
    layers = _layers_by_file(project)
    if path not in layers:
        return None
    overlay_files = [path.with_name(name) for name in _OVERLAYS]
    return layers[path], [layers[file] for file in overlay_files if file in layers]


def _layer_files(folder: Path) -> list[str]:
    """List the names of the layers' files that the survey in a folder has written."""
    store = Store.open(folder / SITES_FILE)
    outputs = Facts.of(store.meta()).outputs if store else ()
    return [name for name in outputs if name.endswith(LAYER_SUFFIXES)]


def _is_of_a_survey(path: Path) -> bool:
    return path.name in _layer_files(path.parent)


def _is_in_folder(layer: QgsMapLayer, folder: Path) -> bool:
    file = layer_file(layer)
    return file is not None and file.parent == folder


def _layers_by_file(project: QgsProject) -> dict[Path | None, QgsMapLayer]:
    return {layer_file(layer): layer for layer in project.mapLayers().values()}


def _add_layer(project: QgsProject, path: Path) -> QgsMapLayer:
    """Load one of a survey's files into the project, styled and in its place."""
    layer_class = QgsRasterLayer if path.suffix == ".tif" else QgsVectorLayer
    layer = layer_class(str(path), path.stem)
    if not crs_name(layer.crs()):  # a local grid, for which QGIS would seek a transformation
        layer.setCrs(QgsCoordinateReferenceSystem())
    apply_style(layer)
    project.addMapLayer(layer, addToLegend=False)
    _place_layer(project, layer, path)
    return layer


def _place_layer(project: QgsProject, layer: QgsMapLayer, path: Path) -> None:
    put_in_survey_group(project, layer, path)
    if path.name == _F0_MAP:
        _adopt_crs(project, layer.crs(), path.parent)


def _adopt_crs(project: QgsProject, crs: QgsCoordinateReferenceSystem, folder: Path) -> None:
    """Give a survey's metric CRS to a project that has no CRS, or that holds only this survey and is in degrees.

    That is done again after a moment, since QGIS may yet give the project the CRS of the sites.
    """
    if not crs.isValid():
        return
    holds_only_this_survey = all(_is_in_folder(layer, folder) for layer in project.mapLayers().values())
    if project.crs().isValid() and not holds_only_this_survey:
        return

    def adopt() -> None:
        if project.mapLayers() and (not project.crs().isValid() or project.crs().isGeographic()):
            project.setCrs(crs)

    adopt()
    QTimer.singleShot(_CRS_DELAY_MS, adopt)


def _reread_layer(project: QgsProject, layer: QgsMapLayer) -> None:
    """Read a layer's file again, unless the layer has unsaved edits, and let its style follow."""
    if isinstance(layer, QgsRasterLayer):
        reread_raster(layer)
        refresh_legends(project, layer)
    elif not layer.isModified():
        layer.reload()
        layer.updateFields()
        layer.updateExtents()
        set_f0_range(layer)
        follow_classes(layer)
        layer.triggerRepaint()
