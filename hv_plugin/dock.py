"""The dock that shows and reviews sites."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QEvent, QSize, Qt, QTimer, pyqtSignal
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
from ..core.plots.style import ORANGE
from ..core.survey.survey import Survey
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import is_result_layer
from .details import Details
from .loading import load_results, refresh_layers
from .map_tools import SiteRing, SiteTool
from .messages import tell, warn
from .own_settings import OwnSettings
from .review import Review
from .review_bar import ReviewBar, add_action
from .site_list import SiteList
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
        self.ring, self.own = SiteRing(iface.mapCanvas(), self.review), OwnSettings(self.review)
        self.list = SiteList(self.review, self._centre, self._pass_key)
        self._checks, self._due, self._shown_layer = Tasks(), False, None
        self.layers, self.status, self.redraw_button = QComboBox(), QLabel(), QPushButton(tr("Update"))
        self._newest, self._settled = "", QTimer(self, singleShot=True, interval=0, timeout=self._show_newest)
        self._kept: tuple[Any, set[str]] = None, set()
        self._lay_out()
        project = QgsProject.instance()
        self._connections = [
            (project.layersAdded, self._list_layers),
            (project.layersAdded, self._follow_new),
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
        for line in self.own.lines.values():
            line.returnPressed.connect(self._take_focus)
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
        self.view_actions["neighbours"] = action = menu.addAction(tr("The neighbours' curves"))
        action.setCheckable(True)
        action.toggled.connect(self.site_view.show_neighbours)
        tip = tr("This site's own window length, trim, rejection and search range")
        self.own_action = add_action(top, tr("Site settings"), tip, "/mActionOptions.svg", self._show_own, True)
        add_action(
            top, tr("List"), tr("List all sites"), "/mActionOpenTable.svg", lambda: self.list.setUserVisible(True)
        )
        self.own.hide()
        view.setText(tr("View"))
        view.setMenu(menu)
        view.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        top.addWidget(view)
        splitter, foot = QSplitter(Qt.Orientation.Vertical), QHBoxLayout()
        splitter.addWidget(self.site_view)
        splitter.addWidget(self.details)
        splitter.setSizes([2100, 1000])
        splitter.setStretchFactor(0, 2)
        splitter.setStretchFactor(1, 1)
        self.status.setWordWrap(True)
        self.status.setMinimumHeight(2 * self.fontMetrics().height() + 2)
        foot.addWidget(self.status, 1)
        foot.addWidget(self.redraw_button)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(3, 0, 3, 3)
        layout.setSpacing(2)
        for widget in (top, self.bar, self.own, splitter):
            layout.addWidget(widget)
        layout.addLayout(foot)

    def event(self, event: Any) -> bool:
        return self._pass_key(event) or super().event(event)

    def _pass_key(self, event: Any) -> bool:
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and (
            action := self.bar.action_for(event)
        ):
            if event.type() == QEvent.Type.KeyPress and action.isEnabled():
                action.trigger()
            event.accept()
            return True
        return False

    def _show_own(self, on: bool) -> None:
        self.own.setVisible(on)
        self.own.refresh()

    def _follow_new(self, layers: list[Any]) -> None:
        """Results that have just been loaded are ready to be clicked."""
        if (found := [layer for layer in layers if is_result_layer(layer)]) and self.isUserVisible():
            self._newest = found[-1].id()
            self._settled.start()

    def _show_newest(self) -> None:
        """Once loading has ended, during which QGIS makes one layer after another the active one."""
        if (layer := QgsProject.instance().mapLayer(self._newest)) is not None:
            self.show_layer(layer)
            self.use_tool()

    def _start_on_layer(self) -> None:
        """Nothing stays armed from another layer. Whether its input files have changed is found in the background."""
        self._shown_layer, self._due = self.review.layer, False
        self.bar.pick.setChecked(False)
        self.site_view.editing = False
        self.site_view.plot.unsetCursor()
        self._checks.cancel_all()
        if survey := self.review.survey:
            self._checks.start(tr("Checking the H/V survey"), lambda _: survey.out_of_date(), self._set_due, repr)

    def _set_due(self, steps: list[str]) -> None:
        self._due = bool(steps)
        self._refresh()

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
        if review.layer is not self._shown_layer:
            self._start_on_layer()
        for part in (self.site_view, self.bar, self.own, self.ring):
            part.refresh()
        if review.current is not None:
            self.details.show_site(
                results.names[review.current], review.row(review.current), review.site(review.current)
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
        is_survey = review.survey is not None
        if stale := is_survey and (self._due or bool(results.meta.get("maps_stale"))):
            made = tr("calibration and the maps") if results.meta.get("calibration") else tr("maps")
            text += f" <b>{tr('The {} are out of date.').format(made)}</b>"
        self.status.setText(text)
        self.redraw_button.setStyleSheet(f"background: {ORANGE}; color: black; font-weight: bold" * stale)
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
        if not self.list.view.hasFocus():
            self._take_focus()
        self._centre()

    def _centre(self) -> None:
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
        self.keep_choice()
        refresh_layers(QgsProject.instance(), folder)
        load_results(QgsProject.instance(), folder)
        self.reload()
        tell(self._iface, tr("The survey is up to date."), more=warnings)

    def keep_choice(self) -> None:
        """Before the layer's file is read again, which clears its selection."""
        self._kept = self.review.layer, {self.review.results.keys[index] for index in self.review.chosen}

    def reload(self) -> None:
        """After the survey's files have changed. The same sites stay chosen."""
        self._checks.cancel_all()
        self._due, (layer, keys) = False, self._kept
        self.review.reload()
        if self.review.layer is layer:
            self.review.choose([index for index, key in enumerate(self.review.results.keys) if key in keys])

    def _not_updated(self, error: Exception) -> None:
        self._refresh()
        warn(self._iface, error)

    def dispose(self) -> None:
        """Let go of the project, the map and any running work."""
        self.tasks.cancel_all()
        self._checks.cancel_all()
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.review.set_layer(None)
        self._iface.mapCanvas().unsetMapTool(self.tool)
        self.tool.deleteLater()
        self.ring.remove()
        self._iface.removeDockWidget(self.list)
        self.list.deleteLater()
