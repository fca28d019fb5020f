"""The plugin: its menu and its provider. Docks, numpy and the core load on first use, so QGIS starts as fast."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Callable

import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgisInterface, QgsLayoutDesignerInterface
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QMenu

from ..core.errors import HvmapError, MissingPackageError
from ..core.libraries import check_libraries
from ..processing_provider.algorithm import ICON
from ..processing_provider.compat import QAction
from ..processing_provider.events import events
from ..processing_provider.provider import HvProvider
from ..processing_provider.translation import tr
from . import packages
from .keeping import Keeper
from .messages import TITLE, tell, warn
from .tasks import Tasks

if TYPE_CHECKING:
    from .dock import SiteDock
    from .loading import Styler
    from .new_survey import NewSurvey
    from .package_dialog import PackageDialog
    from .section_dock import SectionDock

_DOCK_WIDTH = 440  # pixels
_LIST_WIDTH = 290
_VIEW_OVER_SURVEY = 1.4  # the map shows this many times the extent of a survey that is opened


class HvPlugin(QObject):
    """The plugin as QGIS sees it. Each dock and dialog is None until it is first opened.

    It is a QObject, so that signals from an algorithm's thread reach it in the main one.
    """

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__()
        self.iface = iface
        self.tasks = Tasks()
        self.keeper = Keeper(iface, self.open_results)
        self.provider: HvProvider | None = None
        self.menu: QMenu | None = None
        self._dock_action: QAction | None = None
        self.dock: SiteDock | None = None
        self.section_dock: SectionDock | None = None
        self.package_dialog: PackageDialog | None = None
        self.survey_dialog: NewSurvey | None = None
        self._translator = QTranslator()
        if self._translator.load(f"hvmap_{QgsApplication.locale()}", str(Path(__file__).with_name("i18n"))):
            QCoreApplication.installTranslator(self._translator)
        packages.activate()

    def initProcessing(self) -> None:
        """Add the algorithms to Processing. qgis_process calls this in place of ``initGui``."""
        if self.provider is None:
            self.provider = HvProvider(_new_styler)
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add the algorithms, the menu and the toolbar's button to QGIS."""
        self.initProcessing()
        menu = QMenu(TITLE, self.iface.mainWindow())
        menu.setIcon(QIcon(ICON))
        self._add_command(menu, tr("New survey…"), self.new_survey)
        self._add_command(menu, tr("Open results…"), self._ask_for_results)
        dock_action = self._add_command(menu, tr("Review H/V sites"), self.show_dock)
        dock_action.setIcon(QIcon(ICON))
        self._add_command(menu, tr("Vs profiles and site classes…"), lambda: self._open_on_survey("invert"))
        self._add_command(menu, tr("Draw a cross-section"), self.show_section)
        self._add_command(menu, tr("Write a report…"), self._open_report)
        self._add_command(menu, tr("Make a print layout"), self.make_layout)
        menu.addSeparator()
        self._add_command(menu, tr("Process a survey, with all settings…"), lambda: self._open_algorithm("survey", {}))
        self._add_command(menu, tr("Add sites or change settings…"), lambda: self._open_on_survey("update"))
        self._add_command(menu, tr("Run the synthetic demo…"), self._ask_for_demo)
        install_action = menu.addAction(tr("Install packages…"))  # the one item that works without the libraries
        install_action.triggered.connect(lambda _checked=False: self.offer_packages())

        self.menu = menu
        self._dock_action = dock_action
        self.iface.pluginMenu().addMenu(menu)
        self.iface.addToolBarIcon(dock_action)
        events.files_changed.connect(self._refresh_layers)
        events.package_missing.connect(self.offer_packages)

    def _add_command(self, menu: QMenu, text: str, command: Callable[[], object]) -> QAction:
        """Add a menu item for a command that needs numpy, scipy and matplotlib."""
        action = menu.addAction(text)
        action.triggered.connect(lambda _checked=False: self._run_with_libraries(command))
        return action

    def _run_with_libraries(self, command: Callable[[], object]) -> None:
        """Run a command if the libraries are usable. If not, offer what can be installed, or else say why."""
        try:
            check_libraries()
        except MissingPackageError as error:
            if error.need:
                self.offer_packages(error.need)
            else:
                warn(self.iface, error)
            return
        command()

    def unload(self) -> None:
        """Take everything of the plugin's out of QGIS."""
        self.tasks.cancel_all()
        self._remove_windows()
        self._remove_menu()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
        QCoreApplication.removeTranslator(self._translator)
        _list_modules_for_unloading()

    def _remove_windows(self) -> None:
        for dialog in (self.package_dialog, self.survey_dialog):
            if dialog is not None:
                dialog.close()
                dialog.deleteLater()
        for dock in (self.section_dock, self.dock):
            if dock is not None:
                dock.dispose()
                self.iface.removeDockWidget(dock)
                dock.deleteLater()
        self.package_dialog = None
        self.survey_dialog = None
        self.section_dock = None
        self.dock = None

    def _remove_menu(self) -> None:
        if self.menu is None:
            return
        events.files_changed.disconnect(self._refresh_layers)
        events.package_missing.disconnect(self.offer_packages)
        self.iface.removeToolBarIcon(self._dock_action)
        self.iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()
        self.menu = None

    def show_dock(self) -> SiteDock:
        """Show the dock of sites, ready for a click on the map."""
        if self.dock is None:
            self.dock = self._add_dock()
            self._offer_to_save()
        self.dock.setUserVisible(True)
        self.dock.use_tool()
        return self.dock

    def _add_dock(self) -> SiteDock:
        """Make the dock of sites on the right, and its list as a tab beside QGIS's layer panel."""
        from .dock import SiteDock

        dock = SiteDock(self.iface)
        dock.section_wanted.connect(self.show_section)
        dock.review.changed.connect(self._offer_to_save)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock.list, ["Layers"])
        self.iface.mainWindow().resizeDocks([dock, dock.list], [_DOCK_WIDTH, _LIST_WIDTH], Qt.Orientation.Horizontal)
        return dock

    @property
    def _reviewed_folder(self) -> Path | None:
        """The folder of the survey in the dock, if there is one."""
        return None if self.dock is None else self.dock.review.results.folder

    def _offer_to_save(self) -> None:
        self.keeper.offer(self._reviewed_folder)

    def show_section(self) -> SectionDock:
        """Show the dock of the cross-section, ready for a line to be drawn."""
        if self.section_dock is None:
            from .section_dock import SectionDock

            self.section_dock = SectionDock(self.iface, self.show_dock().review)
            self.iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.section_dock)
        self.section_dock.setUserVisible(True)
        self.section_dock.use_tool()
        return self.section_dock

    def new_survey(self) -> NewSurvey:
        """Show the dialog that starts a survey."""
        from .new_survey import NewSurvey

        def show_results(folder: Path, warnings: list[str]) -> None:
            self._show_new_results(folder, tr("The survey is saved in {}.").format(folder), warnings)

        if self.survey_dialog is None or not self.survey_dialog.isVisible():
            self.survey_dialog = NewSurvey(self.iface.mainWindow())
            self.survey_dialog.finished_survey.connect(show_results)
        self.survey_dialog.show()
        return self.survey_dialog

    def offer_packages(self, reason: str = "") -> None:
        """Show the dialog that installs packages, unless it is open. ``reason`` says what one is needed for."""
        from .package_dialog import PackageDialog

        if self.package_dialog is None or not self.package_dialog.isVisible():
            self.package_dialog = PackageDialog(self.iface.mainWindow(), reason)
            self.package_dialog.show()

    def make_layout(self) -> QgsLayoutDesignerInterface | None:
        """Open a new print layout of the selected map, or else of the f0 map of the survey in the dock."""
        from ..core.survey.results import Results
        from ..processing_provider.gdal_gis import GIS
        from .loading import map_with_overlays
        from .print_layout import make_layout

        project = QgsProject.instance()
        found = map_with_overlays(project, self.iface.activeLayer(), self.show_dock().review.results.folder)
        if found is None:
            warn(self.iface, tr("Select one of a survey's maps in the layer panel first."))
            return None
        raster, overlays = found
        if Results.open(Path(raster.source()).parent, GIS).facts.maps_stale:
            warn(self.iface, tr("The maps are out of date. Press Update first."))
            return None
        return self.iface.openLayoutDesigner(make_layout(project, raster, overlays))

    def open_results(self, folder: Path) -> None:
        """Load a survey's folder, zoom to it, and show it in the dock."""
        from .loading import load_results

        try:
            sites = load_results(QgsProject.instance(), folder)
        except HvmapError as error:
            warn(self.iface, error)
            return
        self.show_dock().show_layer(sites)
        self.iface.setActiveLayer(sites)
        if _has_layers_with_and_without_crs(QgsProject.instance()):
            warn(
                self.iface, tr("A survey on a local grid cannot share a map with others. Give it a project of its own.")
            )
        self._zoom_to(sites)

    def _zoom_to(self, layer: QgsVectorLayer) -> None:
        canvas = self.iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        canvas.setExtent(extent.scaled(_VIEW_OVER_SURVEY))
        canvas.refresh()

    def run_demo(self, folder: Path) -> None:
        """Write and process the demo survey in the background, then open it."""
        from ..core.products.demo import run_demo
        from ..core.settings import Settings
        from ..processing_provider.gdal_gis import GIS

        message = tr("This survey is synthetic. Click a site to see its curve.")
        self.tasks.start(
            tr("Running the H/V demo"),
            work=lambda feedback: run_demo(folder, Settings(invert=True), GIS, feedback=feedback),
            done=lambda _: self._show_new_results(folder, message),
            failed=lambda error: warn(self.iface, error),
        )

    def _show_new_results(self, folder: Path, message: str, warnings: Sequence[str] = ()) -> None:
        """Open results that have just been written, perhaps over some that the project holds."""
        self._refresh_layers(str(folder))
        self.open_results(folder)
        tell(self.iface, message, more=warnings)

    def _refresh_layers(self, folder: str) -> None:
        """Read a folder's layers again, and the dock's results, after its files have changed."""
        from .loading import refresh_layers

        with nullcontext() if self.dock is None else self.dock.reloading():
            refresh_layers(QgsProject.instance(), Path(folder))

    def _ask_for_demo(self) -> None:
        if importlib.util.find_spec("obspy") is None:
            self.offer_packages(tr("The demo writes and reads miniSEED, which needs obspy."))
            return
        parent = QFileDialog.getExistingDirectory(self.iface.mainWindow(), tr("Where should the folder hvmap-demo go?"))
        if parent:
            self.run_demo(Path(parent, "hvmap-demo"))

    def _ask_for_results(self) -> None:
        folder = QFileDialog.getExistingDirectory(self.iface.mainWindow(), tr("Folder of a survey's results"))
        if folder:
            self.open_results(Path(folder))

    def _open_report(self) -> None:
        """Open the report's dialog on the layer in the dock, with its output in that survey's folder."""
        parameters = {}
        if self.dock is not None and self.dock.review.layer is not None:
            parameters["INPUT"] = self.dock.review.layer.id()
        if folder := self._reviewed_folder:
            parameters["OUTPUT"] = str(folder / "report.html")
        self._open_algorithm("report", parameters)

    def _open_on_survey(self, name: str) -> None:
        """Open an algorithm's dialog on the survey in the dock, if there is one."""
        folder = self._reviewed_folder
        self._open_algorithm(name, {"INPUT": str(folder)} if folder else {})

    def _open_algorithm(self, name: str, parameters: dict[str, str]) -> None:
        """Open an algorithm's dialog with some parameters filled in, and afterwards any survey that it has written."""
        from qgis import processing

        if not hasattr(processing, "execAlgorithmDialog"):
            warn(self.iface, tr("Enable the Processing plugin first."))
            return
        outputs = processing.execAlgorithmDialog(f"hvmap:{name}", parameters)
        if sites_file := outputs.get("SITES"):
            self.open_results(Path(sites_file).parent)


def _new_styler() -> Styler:
    from .loading import Styler

    return Styler.new()


def _has_layers_with_and_without_crs(project: QgsProject) -> bool:
    has_crs = [layer.crs().isValid() for layer in project.mapLayers().values() if layer.isSpatial()]
    return any(has_crs) and not all(has_crs)


def _list_modules_for_unloading() -> None:
    """Tell QGIS of every module of the plugin.

    It forgets only the modules that it saw imported by name. A package left behind would hand old code to an upgrade.
    """
    package = __name__.partition(".")[0]
    listed = getattr(qgis.utils, "_plugin_modules", {}).get(package, set())
    listed.update(name for name in list(sys.modules) if name.startswith(f"{package}."))
