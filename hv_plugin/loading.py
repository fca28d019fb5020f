"""Put results into the project, styled and in order, and refresh them when their files change."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from ..core.errors import InputError
from ..core.files import removed
from ..core.storage.publication import finish_interrupted, leftovers
from ..core.storage.store import Store
from ..core.survey.results import SITES_FILE
from ..processing_provider.algorithm import tr
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.layers import crs_name
from .print_layout import refresh_legends
from .styles import apply_style, follow_classes, reread_raster, set_f0_range

_ORDER = (
    "sites",
    "boreholes_used",
    "contours",
    "site_classes",
    "f0",
    "depth",
    "vs",
    "vs30",
    "vs_tt",
    "h800",
    "t0",
    "a0",
    "kg",
    "bedrock",
    "resonance",
)
_SHOWN = ("sites", "boreholes_used", "contours", "f0")
_FOLDER_PROPERTY = "hvmap/results"


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a Processing output once QGIS has loaded it."""

    _alive: list[Styler] = []  # noqa: RUF012

    @classmethod
    def new(cls) -> Styler:
        """QGIS calls the Python method only while Python still holds the object."""
        cls._alive[:] = [*cls._alive[-2000:], cls()]
        return cls._alive[-1]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        apply_style(layer)
        path = layer_file(layer)
        if path and context.project() and path.name in _outputs(path.parent):
            _file_away(context.project(), layer, path)


def _outputs(folder: Path) -> list[str]:
    store = Store.open(folder / SITES_FILE)
    return [name for name in (store.meta().get("outputs", []) if store else []) if name.endswith((".gpkg", ".tif"))]


def _rank(path: Path | None) -> tuple[bool, int]:
    name, rest, _ = (path.stem if path else "").partition("_uncertainty")
    return bool(rest), _ORDER.index(name) if name in _ORDER else len(_ORDER)


def _file_away(project: QgsProject, layer: Any, path: Path) -> None:
    """Into its survey's group: the sites on top, then the maps, of which only f0 shows at first."""
    root = project.layerTreeRoot()

    def is_ours(group: Any) -> bool:
        """Processing first puts new layers beside the active one, which may be in another survey's group."""
        files = [file for node in group.findLayers() if (file := layer_file(node.layer()))]
        foreign = any(file.name == SITES_FILE and file.parent != path.parent for file in files)
        return (
            bool(group.customProperty(_FOLDER_PROPERTY)) and not foreign and any(f.parent == path.parent for f in files)
        )

    group = next(filter(is_ours, root.findGroups()), None) or root.insertGroup(
        0, tr("H/V survey: {}").format(path.parent.name)
    )
    group.setCustomProperty(_FOLDER_PROPERTY, "true")
    before = root.findLayer(layer)
    later = (i for i, other in enumerate(group.findLayers()) if _rank(layer_file(other.layer())) > _rank(path))
    node = group.insertLayer(next(later, -1), layer)
    node.setItemVisibilityChecked(path.stem in _SHOWN)
    node.setExpanded(path.stem in ("sites", "f0"))
    if before is not None:
        before.parent().removeChildNode(before)
    if isinstance(layer, QgsVectorLayer):
        names = {"sites": tr("Sites"), "contours": tr("Contours"), "site_classes": tr("Site classes")}
        layer.setName(names.get(path.stem, tr("Boreholes")))
    if path.stem == "f0":
        _adopt_crs(project, layer, path.parent)


def _adopt_crs(project: QgsProject, layer: Any, folder: Path) -> None:
    """A project that holds only this survey takes its metric CRS, also after QGIS has given it that of the sites."""
    files, crs = [layer_file(other) for other in project.mapLayers().values()], layer.crs()

    def adopt() -> None:
        if project.mapLayers() and (not project.crs().isValid() or project.crs().isGeographic()):
            project.setCrs(crs)

    if crs.isValid() and (not project.crs().isValid() or all(file and file.parent == folder for file in files)):
        adopt()
        QTimer.singleShot(50, adopt)


def map_with_overlays(project: QgsProject, chosen: Any, folder: Path | None) -> tuple[Any, list[Any]] | None:
    """The chosen layer if it is a survey's map, or else a folder's f0 map; and that survey's sites and boreholes."""
    loaded = {layer_file(layer): layer for layer in project.mapLayers().values()}
    path = layer_file(chosen) if isinstance(chosen, QgsRasterLayer) else None
    path = path if path and path.name in _outputs(path.parent) else folder and folder / "f0.tif"
    if path is None or path not in loaded:
        return None
    overlays = (path.with_name(f"{name}.gpkg") for name in _ORDER[1::-1])
    return loaded[path], [loaded[file] for file in overlays if file in loaded]


def load_results(project: QgsProject, folder: Path) -> QgsVectorLayer:
    """Add whichever of a survey's layers the project lacks, and return its sites."""
    finish_interrupted(folder)
    loaded = {layer_file(layer): layer for layer in project.mapLayers().values()}
    for path in (folder / name for name in _outputs(folder)):
        if path not in loaded and path.is_file():
            loaded[path] = layer = (QgsRasterLayer if path.suffix == ".tif" else QgsVectorLayer)(str(path), path.stem)
            if not crs_name(layer.crs()):  # a local grid, for which QGIS would seek a transformation
                layer.setCrs(QgsCoordinateReferenceSystem())
            apply_style(layer)
            project.addMapLayer(layer, False)
            _file_away(project, layer, path)
    if folder / SITES_FILE not in loaded:
        raise InputError(f"{folder} holds no results of hvmap.")
    if not project.crs().isValid():  # else sites in degrees and maps in metres would not meet
        project.setCrs(loaded.get(folder / "f0.tif", loaded[folder / SITES_FILE]).crs())
    return loaded[folder / SITES_FILE]


def refresh_layers(project: QgsProject, folder: Path) -> None:
    """Read a survey's layers again after its files were rewritten. A map that is gone leaves the project."""
    outputs, store = _outputs(folder), Store.open(folder / SITES_FILE)
    held_open = leftovers(folder, store.meta()) if store else []
    for layer in list(project.mapLayers().values()):
        path = Path(layer.source().partition("|")[0])
        if path.suffix not in (".gpkg", ".tif") or path.parent.resolve() != folder.resolve():
            continue
        if outputs and (not path.exists() or path.name in [one.name for one in held_open]):
            project.removeMapLayer(layer)
        elif isinstance(layer, QgsRasterLayer) and path.name in outputs:
            reread_raster(layer)
            refresh_legends(project, layer)
        elif path.name in outputs and not layer.isModified():
            layer.reload()
            layer.updateFields()
            layer.updateExtents()
            set_f0_range(layer)
            follow_classes(layer)
            layer.triggerRepaint()
    for path in held_open:
        removed(path)


def remove_results(project: QgsProject, folder: Path) -> None:
    """Take a survey's layers out of the project, and its group if that leaves it empty."""
    files = {name: layer_file(layer) for name, layer in project.mapLayers().items()}
    project.removeMapLayers([name for name, file in files.items() if file and file.parent == folder])
    for group in project.layerTreeRoot().findGroups():
        if group.customProperty(_FOLDER_PROPERTY) and not group.children():
            project.layerTreeRoot().removeChildNode(group)
