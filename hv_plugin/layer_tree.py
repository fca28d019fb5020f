"""The place of a survey's layers in QGIS's layer panel: one group, in a fixed order."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProject, QgsVectorLayer

from ..core.storage.schema import SITES_FILE
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.translation import tr

# Layers are named here by the stems of their files.
_TOP_DOWN = (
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
_VISIBLE = ("sites", "boreholes_used", "contours", "f0")
_EXPANDED = ("sites", "f0")

_SURVEY_GROUP_PROPERTY = "hvmap/results"
_AT_THE_END = -1  # in place of a position in a group


def put_in_survey_group(project: QgsProject, layer: QgsMapLayer, path: Path) -> None:
    """Move the layer of a file into its survey's group: the sites on top, then the maps, of which only f0 shows."""
    root = project.layerTreeRoot()
    group = _survey_group(root, path.parent)
    old_node = root.findLayer(layer)
    node = group.insertLayer(_position_in(group, path), layer)
    node.setItemVisibilityChecked(path.stem in _VISIBLE)
    node.setExpanded(path.stem in _EXPANDED)
    if old_node is not None:
        old_node.parent().removeChildNode(old_node)
    if isinstance(layer, QgsVectorLayer):
        names = {"sites": tr("Sites"), "contours": tr("Contours"), "site_classes": tr("Site classes")}
        layer.setName(names.get(path.stem, tr("Boreholes")))


def remove_empty_groups(project: QgsProject) -> None:
    """Remove the group of each survey that has no layer left."""
    root = project.layerTreeRoot()
    for group in root.findGroups():
        if group.customProperty(_SURVEY_GROUP_PROPERTY) and not group.children():
            root.removeChildNode(group)


def _survey_group(root: QgsLayerTreeGroup, folder: Path) -> QgsLayerTreeGroup:
    """Find the group of the survey in a folder, or add one at the top."""
    for group in root.findGroups():
        if _is_group_of(group, folder):
            return group
    group = root.insertGroup(0, tr("H/V survey: {}").format(folder.name))
    group.setCustomProperty(_SURVEY_GROUP_PROPERTY, "true")
    return group


def _is_group_of(group: QgsLayerTreeGroup, folder: Path) -> bool:
    """Tell whether a group is that of the survey in a folder.

    To hold one of its layers is not enough: Processing first puts new layers beside the active one, which may be in
    another survey's group.
    """
    if not group.customProperty(_SURVEY_GROUP_PROPERTY):
        return False
    sources = [layer_file(node.layer()) for node in group.findLayers()]
    files = [file for file in sources if file is not None]
    has_other_sites = any(file.name == SITES_FILE and file.parent != folder for file in files)
    return not has_other_sites and any(file.parent == folder for file in files)


def _position_in(group: QgsLayerTreeGroup, path: Path) -> int:
    """Find the position for a file's layer: above the first layer that ranks after it."""
    for position, node in enumerate(group.findLayers()):
        if _rank(layer_file(node.layer())) > _rank(path):
            return position
    return _AT_THE_END


def _rank(path: Path | None) -> tuple[bool, int]:
    """Rank a file from the top down. Maps of uncertainty come after all others, in the order of their quantities."""
    stem = path.stem if path else ""
    quantity, suffix, _ = stem.partition("_uncertainty")
    is_uncertainty = bool(suffix)
    place = _TOP_DOWN.index(quantity) if quantity in _TOP_DOWN else len(_TOP_DOWN)
    return is_uncertainty, place
