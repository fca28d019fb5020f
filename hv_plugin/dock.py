"""The dock that shows and reviews sites."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import QEvent, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QSplitter, QToolBar, QVBoxLayout, QWidget

from ..core.errors import HvmapError
from ..processing_provider.layers import is_result_layer
from ..processing_provider.translation import tr
from .details import Details
from .layer_chooser import LayerChooser
from .loading import load_results, refresh_layers
from .map_tools import SiteRing, SiteTool
from .messages import tell, warn
from .own_settings import OwnSettings
from .review import Review
from .review_bar import ReviewBar
from .site_list import SiteList
from .site_view import MOST_OVERLAID, SiteView
from .toolbars import ICON_SIZE, add_button, add_toggle
from .update_bar import UpdateBar
from .view_button import ViewButton

_SAVED_FIGURE_INCHES = (7.5, 4.8)


class SiteDock(QgsDockWidget):
    """The dock in which sites are reviewed.

    It lays out small widgets that share one ``Review``, and refreshes them whenever that changes. It also owns the
    map tool, the ring around the current site, and the site list, which is a dock of its own.
    """

    section_wanted = pyqtSignal()

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("H/V sites"), iface.mainWindow())
        self.setObjectName("hvmapSites")
        self._iface = iface
        self.review = Review(self)
        self._shown_layer: QgsVectorLayer | None = None

        self.tool = SiteTool(iface.mapCanvas(), self.review)
        self.ring = SiteRing(iface.mapCanvas(), self.review)
        self.list = SiteList(self.review, self._centre_map, self._pass_key)

        self.layers = LayerChooser(self.review)
        self.bar = ReviewBar(self.review, self._set_editing, self._step)
        self.own = OwnSettings(self.review)
        self.site_view = SiteView(self.review)
        self.details = Details()

        self._update_bar = UpdateBar(iface, self.review)
        self.status = self._update_bar.status
        self.redraw_button = self._update_bar.button
        self.tasks = self._update_bar.updates

        top_bar = self._make_top_bar()
        self.own_action = add_toggle(
            top_bar,
            tr("Site settings"),
            tr("This site's own window length, trim, rejection and search range"),
            self._show_own_settings,
            icon="/mActionOptions.svg",
        )
        add_button(top_bar, tr("List"), tr("List all sites"), self._show_list, icon="/mActionOpenTable.svg")
        view_button = ViewButton(self.site_view)
        self.view_actions = view_button.toggles
        top_bar.addWidget(view_button)
        self._lay_out(top_bar)

        self._newest_layer_id = ""
        self._after_loading = QTimer(self, singleShot=True, interval=0, timeout=self._show_newest_layer)

        project = QgsProject.instance()
        self._qgis_connections = [
            (project.layersAdded, self.layers.list_layers),
            (project.layersAdded, self._follow_new_layers),
            (project.layersRemoved, self.layers.list_layers),
            (iface.currentLayerChanged, self.show_layer),
        ]
        self._connect()

        self.layers.list_layers()
        self.show_layer(iface.activeLayer())
        self._refresh()

    def _make_top_bar(self) -> QToolBar:
        """Make the toolbar with the choice of a layer, the map tools and the saving of the figure."""
        bar = QToolBar()
        bar.setIconSize(ICON_SIZE)
        bar.addWidget(self.layers)
        click_sites = add_toggle(
            bar,
            tr("Click sites"),
            tr("Click a site on the map; with Shift, add it"),
            lambda _on: self.use_tool(),
            icon="/mActionIdentify.svg",
        )
        self.tool.setAction(click_sites)
        add_button(bar, tr("Section"), tr("Draw a cross-section"), self.section_wanted.emit, icon="/mActionMeasure.svg")
        add_button(bar, tr("Save"), tr("Save the figure"), self._save_figure, icon="/mActionSaveMapAsImage.svg")
        return bar

    def _lay_out(self, top_bar: QToolBar) -> None:
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.site_view)
        splitter.addWidget(self.details)
        splitter.setSizes([2100, 1000])  # more than there is room for, so that only their ratio counts
        splitter.setStretchFactor(0, 2)
        splitter.setStretchFactor(1, 1)

        self.own.hide()
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(3, 0, 3, 3)
        layout.setSpacing(2)
        for widget in (top_bar, self.bar, self.own, splitter, self._update_bar):
            layout.addWidget(widget)

    def _connect(self) -> None:
        for signal, slot in self._qgis_connections:
            signal.connect(slot)
        self.review.changed.connect(self._refresh)
        self.review.failed.connect(lambda text: warn(self._iface, text))
        self._update_bar.changed.connect(self._refresh)
        self._update_bar.updated.connect(self._show_updated_survey)
        self.tool.picked.connect(self._take_focus)
        for line in self.own.lines.values():
            line.returnPressed.connect(self._take_focus)

    def use_tool(self) -> None:
        """Make a click on the map choose a site."""
        self._iface.mapCanvas().setMapTool(self.tool)
        self.tool.action().setChecked(True)

    def show_layer(self, layer: QgsMapLayer | None) -> None:
        """Follow a layer, if it holds hvmap's sites."""
        self.layers.choose(layer)

    @contextmanager
    def reloading(self) -> Iterator[None]:
        """Read the results again after a block that refreshes their layers, and keep the same sites chosen.

        The choice is noted beforehand, because a layer loses its selection when its file is read again.
        """
        review = self.review
        layer = review.layer
        chosen_keys = {review.results.keys[index] for index in review.chosen}
        yield
        self._update_bar.forget_check()
        review.reload()
        if review.layer is layer:
            review.choose([index for index, key in enumerate(review.results.keys) if key in chosen_keys])

    def dispose(self) -> None:
        """Let go of the project, the map and any running work."""
        self._update_bar.cancel_all()
        for signal, slot in self._qgis_connections:
            signal.disconnect(slot)
        self.review.set_layer(None)
        self._iface.mapCanvas().unsetMapTool(self.tool)
        self.tool.deleteLater()
        self.ring.remove()
        self._iface.removeDockWidget(self.list)
        self.list.deleteLater()

    def event(self, event: QEvent) -> bool:
        return self._pass_key(event) or super().event(event)

    def _pass_key(self, event: QEvent) -> bool:
        """Hand a key to the review's toolbar, and tell whether it was one of that bar's."""
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            return False
        return self.bar.take_key(event)

    def _follow_new_layers(self, layers: list[QgsMapLayer]) -> None:
        """Get results that have just been loaded ready to be clicked.

        That waits until the loading has ended, during which QGIS makes one layer after another the active one.
        """
        result_layers = [layer for layer in layers if is_result_layer(layer)]
        if result_layers and self.isUserVisible():
            self._newest_layer_id = result_layers[-1].id()
            self._after_loading.start()

    def _show_newest_layer(self) -> None:
        layer = QgsProject.instance().mapLayer(self._newest_layer_id)
        if layer is not None:
            self.show_layer(layer)
            self.use_tool()

    def _refresh(self) -> None:
        if self.review.layer is not self._shown_layer:
            self._start_on_layer()
        self.site_view.refresh()
        self.bar.refresh()
        self.own.refresh()
        self.ring.refresh()
        self._refresh_details()
        self._update_bar.refresh()

    def _start_on_layer(self) -> None:
        """Switch off any picking that was begun on another layer, and check this one's input files."""
        self._shown_layer = self.review.layer
        self.bar.pick.setChecked(False)
        self.site_view.editing = False
        self.site_view.plot.unsetCursor()
        self._update_bar.start_check()

    def _refresh_details(self) -> None:
        review = self.review
        results = review.results
        index = review.current
        if index is not None:
            self.details.show_site(results.names[index], review.row(index), review.site(index))
        elif review.chosen:
            named_rows = [(results.names[one], results.sites.rows[one]) for one in review.chosen[:MOST_OVERLAID]]
            self.details.show_several(named_rows, total=len(review.chosen))
        else:
            self.details.show_keys(self.bar.meanings)

    def _show_updated_survey(self, folder: Path, warnings: list[str]) -> None:
        with self.reloading():
            refresh_layers(QgsProject.instance(), folder)
            load_results(QgsProject.instance(), folder)
        tell(self._iface, tr("The survey is up to date."), more=warnings)

    def _show_own_settings(self, on: bool) -> None:
        self.own.setVisible(on)
        self.own.refresh()

    def _show_list(self) -> None:
        self.list.setUserVisible(True)

    def _take_focus(self) -> None:
        """Bring the dock to the front with the focus, so that the review's keys work."""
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
        self._centre_map()

    def _centre_map(self) -> None:
        place = self.review.current_position
        if place is not None:
            canvas = self._iface.mapCanvas()
            canvas.setCenter(canvas.mapSettings().layerToMapCoordinates(self.review.layer, place))
            canvas.refresh()

    def _save_figure(self) -> None:
        try:
            self.site_view.plot.save_as(_SAVED_FIGURE_INCHES)
        except HvmapError as error:
            warn(self._iface, error)
