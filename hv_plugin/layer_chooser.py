"""The choice of the result layer that the dock shows."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QSizePolicy

from ..processing_provider.layer_facts import source_path
from ..processing_provider.layers import is_result_layer
from .review import Review


class LayerChooser(QComboBox):
    """A drop-down list of the project's result layers. The chosen one is the layer under review."""

    def __init__(self, review: Review) -> None:
        super().__init__()
        self._review = review
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.activated.connect(self._choose_item)

    def choose(self, layer: QgsMapLayer | None) -> None:
        """Put a layer under review, if it holds hvmap's sites."""
        if layer is not None and is_result_layer(layer) and layer is not self._review.layer:
            self._review.set_layer(layer)
            self.setCurrentIndex(self.findData(layer.id()))

    def list_layers(self, *_: object) -> None:
        """List the project's result layers afresh. If none is under review, choose the last."""
        layers = [layer for layer in QgsProject.instance().mapLayers().values() if is_result_layer(layer)]
        self.clear()
        for layer in layers:
            self.addItem(_title(layer), layer.id())
        if self._review.layer is None and layers:
            self.choose(layers[-1])
        if self._review.layer is None:
            self.setCurrentIndex(-1)
        else:
            self.setCurrentIndex(self.findData(self._review.layer.id()))

    def _choose_item(self, _index: int) -> None:
        self.choose(QgsProject.instance().mapLayer(self.currentData()))


def _title(layer: QgsVectorLayer) -> str:
    """Name a layer by its folder and file, since the sites of every survey have the same layer name."""
    if layer.providerType() != "ogr":
        return layer.name()
    path = source_path(layer)
    return f"{path.parent.name}/{path.name}"
