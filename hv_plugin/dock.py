"""The dock that shows and reviews sites."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QEvent, QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSplitter,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.errors import HvmapError
from ..core.feedback import Feedback
from ..core.storage.schema import SITES_FILE
from ..core.survey.survey import Survey
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import is_result_layer
from .details import Details
from .loading import load_results, refresh_layers
from .map_tools import SiteTool
from .messages import tell, warn
from .review import Review
from .review_bar import ReviewBar, add_action
from .site_view import MOST_OVERLAID, SiteView
from .tasks import Tasks


class SiteDock(QgsDockWidget):
    section_wanted = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("H/V sites"), iface.mainWindow())
        self.setObjectName("hvmapSites")
        self._iface, self.tasks, self.review = iface, Tasks(), Review(self)
        self.tool = SiteTool(iface.mapCanvas(), self.review)
        self.site_view, self.details = SiteView(self.review), Details()
        self.bar = ReviewBar(self.review, self._set_editing, self._step)
        self.layers, self.status, self.redraw_button = QComboBox(), QLabel(), QPushButton(tr("Update"))
        self._lay_out()
        project = QgsProject.instance()
        self._connections = [
            (project.layersAdded, self._list_layers),
            (project.layersRemoved, self._list_layers),
            (iface.currentLayerChanged, self.show_layer),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self.review.changed.connect(self._refresh)
        self.review.failed.connect(lambda text: warn(iface, text))
        self.layers.activated.connect(lambda _: self.show_layer(project.mapLayer(self.layers.currentData())))
        self.redraw_button.clicked.connect(self._update)
        self.tool.picked.connect(self._take_focus)
        self._list_layers()
        self.show_layer(iface.activeLayer())
        self._refresh()

    def _lay_out(self) -> None:
        top = QToolBar()
        top.setIconSize(QSize(18, 18))
        self.layers.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.layers.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.layers.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        top.addWidget(self.layers)
        self.tool.setAction(
            add_action(
                top,
                tr("Click sites"),
                tr("Click a site on the map; with Shift, add it"),
                "/mActionIdentify.svg",
                lambda _: self.use_tool(),
                True,
            )
        )
        add_action(top, tr("Section"), tr("Draw a cross-section"), "/mActionMeasure.svg", self.section_wanted.emit)
        add_action(top, tr("Save"), tr("Save the figure"), "/mActionSaveMapAsImage.svg", self._save_figure)
        view, menu = QToolButton(), QMenu(self)
        self.view_actions = {}
        for name, text in (
            ("period", tr("Period instead of frequency")),
            ("windows", tr("Single windows")),
            ("methods", tr("Each method's pick")),
        ):
            self.view_actions[name] = action = menu.addAction(text)
            action.setCheckable(True)
            action.setChecked(getattr(self.site_view.view, name))
            action.toggled.connect(lambda on, name=name: self.site_view.set_view(**{name: on}))
        view.setText(tr("View"))
        view.setMenu(menu)
        view.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        top.addWidget(view)
        splitter, foot = QSplitter(Qt.Orientation.Vertical), QHBoxLayout()
        splitter.addWidget(self.site_view)
        splitter.addWidget(self.details)
        splitter.setSizes([520, 480])
        self.status.setWordWrap(True)
        foot.addWidget(self.status, 1)
        foot.addWidget(self.redraw_button)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(3, 0, 3, 3)
        layout.setSpacing(2)
        for widget in (top, self.bar, splitter):
            layout.addWidget(widget)
        layout.addLayout(foot)

    def event(self, event: Any) -> bool:
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and (
            action := self.bar.action_for(event)
        ):
            if event.type() == QEvent.Type.KeyPress and action.isEnabled():
                action.trigger()
            event.accept()
            return True
        return super().event(event)

    def use_tool(self) -> None:
        self._iface.mapCanvas().setMapTool(self.tool)
        self.tool.action().setChecked(True)

    def show_layer(self, layer: Any) -> None:
        """Follow a layer, if it holds hvmap's sites."""
        if is_result_layer(layer) and layer is not self.review.layer:
            self.review.set_layer(layer)
            self.layers.setCurrentIndex(self.layers.findData(layer.id()))

    def _list_layers(self, *_: object) -> None:
        found = [layer for layer in QgsProject.instance().mapLayers().values() if is_result_layer(layer)]
        self.layers.clear()
        for layer in found:
            source = Path(layer.source().partition("|")[0])
            self.layers.addItem(
                f"{source.parent.name}/{source.name}" if layer.providerType() == "ogr" else layer.name(), layer.id()
            )
        if self.review.layer is None and found:
            self.show_layer(found[-1])
        self.layers.setCurrentIndex(
            self.layers.findData(self.review.layer.id()) if self.review.layer is not None else -1
        )

    def _refresh(self) -> None:
        review, results = self.review, self.review.results
        self.site_view.refresh()
        self.bar.refresh()
        if review.current is not None:
            self.details.show_site(
                results.names[review.current], results.sites.rows[review.current], review.site(review.current)
            )
        elif review.chosen:
            self.details.show_several(
                [(results.names[i], results.sites.rows[i]) for i in review.chosen[:MOST_OVERLAID]], len(review.chosen)
            )
        else:
            self.details.show_keys(self.bar.legend())
        if review.current in review.queue:
            text = tr("{} of {} to review.").format(review.queue.index(review.current) + 1, len(review.queue))
        else:
            text = tr("{} site(s), {} to review.").format(len(results.sites), len(review.queue)) * (
                review.layer is not None
            )
        is_survey = bool(results.folder and results.store and results.store.path.name == SITES_FILE)
        if is_survey and results.meta.get("maps_stale"):
            calibrated = results.meta.get("calibration")
            notice = (
                tr("The calibration and the maps are out of date.") if calibrated else tr("The maps are out of date.")
            )
            text += f" <b>{notice}</b>"
        self.status.setText(text)
        self.redraw_button.setEnabled(is_survey and not self.tasks)

    def _take_focus(self) -> None:
        self.setUserVisible(True)
        self.site_view.plot.setFocus()

    def _set_editing(self, on: bool) -> None:
        self.site_view.editing = on
        self.site_view.plot.setCursor(Qt.CursorShape.CrossCursor if on else Qt.CursorShape.ArrowCursor)
        self._take_focus()

    def _step(self, direction: int) -> None:
        self.review.step(direction)
        self._take_focus()
        canvas, index = self._iface.mapCanvas(), self.review.current
        if index is not None and (place := self.review.position(index)) is not None:
            canvas.setCenter(canvas.mapSettings().layerToMapCoordinates(self.review.layer, place))
            canvas.refresh()

    def _save_figure(self) -> None:
        try:
            self.site_view.plot.save_as((7.5, 4.8))
        except HvmapError as error:
            warn(self._iface, error)

    def _update(self) -> None:
        folder, warnings = self.review.results.folder or Path(), []
        if self.review.layer is not None and self.review.layer.isModified():
            return warn(self._iface, tr("Save or discard the layer's edits first."))

        def work(feedback: Feedback) -> None:
            def note(text: str) -> None:
                warnings.append(text)
                feedback.warn(text)

            Survey.open(folder, GIS, replace(feedback, warn=note)).update()

        self.tasks.start(
            tr("Updating the H/V survey"), work, lambda _: self._updated(folder, warnings), self._not_updated
        )
        self._refresh()

    def _updated(self, folder: Path, warnings: list[str]) -> None:
        review = self.review
        chosen, layer = [review.results.keys[index] for index in review.chosen], review.layer
        refresh_layers(QgsProject.instance(), folder)
        load_results(QgsProject.instance(), folder)
        review.reload()
        if review.layer is layer:
            review.choose([index for index, key in enumerate(review.results.keys) if key in chosen])
        tell(self._iface, tr("The survey is up to date."), more=warnings)

    def _not_updated(self, error: Exception) -> None:
        self._refresh()
        warn(self._iface, error)

    def dispose(self) -> None:
        """Let go of the project, the map and any running work."""
        self.tasks.cancel_all()
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.review.set_layer(None)
        self._iface.mapCanvas().unsetMapTool(self.tool)
        self.tool.deleteLater()
