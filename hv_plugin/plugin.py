"""The plugin: its menu and its provider. Docks, numpy and the core load on first use, so QGIS starts as fast."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from typing import Any, Callable

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QMenu

from ..core.errors import HvmapError
from ..core.libraries import check_libraries
from ..processing_provider.algorithm import ICON, tr
from ..processing_provider.events import events
from ..processing_provider.provider import HvProvider
from . import packages
from .keeping import Keeper
from .messages import TITLE, tell, warn
from .tasks import Tasks


def _new_styler() -> Any:
    from .loading import Styler

    return Styler.new()


class HvPlugin(QObject):
    """A QObject, so that signals from an algorithm's thread reach it in the main one."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface, self.tasks = iface, Tasks()
        self.keeper = Keeper(iface, self.open_results)
        self.provider: Any = None
        self.menu: Any = None
        self.dock: Any = None
        self.section_dock: Any = None
        self.package_dialog: Any = None
        self.survey_dialog: Any = None
        self._translator = QTranslator()
        if self._translator.load(f"hvmap_{QgsApplication.locale()}", str(Path(__file__).with_name("i18n"))):
            QCoreApplication.installTranslator(self._translator)
        packages.activate()

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = HvProvider(_new_styler)
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.menu = QMenu(TITLE, self.iface.mainWindow())
        self.menu.setIcon(QIcon(ICON))
        self._add(tr("New survey…"), self.new_survey)
        self._add(tr("Open results…"), self._ask_for_results)
        self._dock_action = self._add(tr("Review H/V sites"), self.show_dock)
        self._dock_action.setIcon(QIcon(ICON))
        self._add(tr("Vs profiles and site classes…"), lambda: self._open_on_survey("invert"))
        self._add(tr("Draw a cross-section"), self.show_section)
        self._add(tr("Write a report…"), self._open_report)
        self._add(tr("Make a print layout"), self.make_layout)
        self.menu.addSeparator()
        self._add(tr("Process a survey, with all settings…"), lambda: self._open_algorithm("survey"))
        self._add(tr("Add sites or change settings…"), lambda: self._open_on_survey("update"))
        self._add(tr("Run the synthetic demo…"), self._ask_for_demo)
        self._add(tr("Install packages…"), self.offer_packages, computes=False)
        self.iface.pluginMenu().addMenu(self.menu)
        self.iface.addToolBarIcon(self._dock_action)
        events.files_changed.connect(self._refresh)
        events.package_missing.connect(self.offer_packages)

    def _add(self, text: str, slot: Callable[[], object], computes: bool = True) -> Any:
        action = self.menu.addAction(text)
        action.triggered.connect(lambda _=False: (not computes or self._can_compute()) and slot())
        return action

    def _can_compute(self) -> bool:
        """If not, say why, and offer what can be installed."""
        try:
            check_libraries()
        except HvmapError as error:
            self.offer_packages(str(error)) if "Install packages" in str(error) else warn(self.iface, error)
            return False
        return True

    def unload(self) -> None:
        self.tasks.cancel_all()
        for dialog in filter(None, (self.package_dialog, self.survey_dialog)):
            dialog.close()
        for dock in filter(None, (self.section_dock, self.dock)):
            dock.dispose()
            self.iface.removeDockWidget(dock)
        if self.menu:
            events.files_changed.disconnect(self._refresh)
            events.package_missing.disconnect(self.offer_packages)
            self.iface.removeToolBarIcon(self._dock_action)
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
        for widget in filter(None, (self.section_dock, self.dock, self.package_dialog, self.survey_dialog, self.menu)):
            widget.deleteLater()
        if self.provider:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        QCoreApplication.removeTranslator(self._translator)
        self.provider = self.menu = self.dock = self.section_dock = self.package_dialog = self.survey_dialog = None
        # QGIS forgets only the modules it saw by name. A package left behind would hand old code to an upgrade.
        root = __name__.partition(".")[0]
        known = getattr(qgis.utils, "_plugin_modules", {}).get(root, set())
        known.update(name for name in list(sys.modules) if name.startswith(f"{root}."))

    def show_dock(self) -> Any:
        if self.dock is None:
            from .dock import SiteDock

            self.dock = SiteDock(self.iface)
            self.dock.section_wanted.connect(self.show_section)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
            self.dock.review.changed.connect(self._offer_to_save)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, self.dock.list, ["Layers"])
            self.iface.mainWindow().resizeDocks([self.dock, self.dock.list], [440, 290], Qt.Orientation.Horizontal)
            self._offer_to_save()
        self.dock.setUserVisible(True)
        self.dock.use_tool()
        return self.dock

    def _offer_to_save(self) -> None:
        self.keeper.offer(self.dock.review.results.folder if self.dock else None)

    def new_survey(self) -> Any:
        from .new_survey import NewSurvey

        def show(folder: Path, warnings: list[str]) -> None:
            self._refresh(str(folder))
            self.open_results(folder)
            tell(self.iface, tr("The survey is saved in {}.").format(folder), more=warnings)

        if self.survey_dialog is None or not self.survey_dialog.isVisible():
            self.survey_dialog = NewSurvey(self.iface.mainWindow())
            self.survey_dialog.finished_survey.connect(show)
        self.survey_dialog.show()
        return self.survey_dialog

    def make_layout(self) -> Any:
        """Of the selected map, or else of the f0 map of the survey in the dock."""
        from ..core.survey.results import Results
        from ..processing_provider.gdal_gis import GIS
        from .loading import map_with_overlays
        from .print_layout import make_layout

        project = QgsProject.instance()
        found = map_with_overlays(project, self.iface.activeLayer(), self.show_dock().review.results.folder)
        if found is None:
            return warn(self.iface, tr("Select one of a survey's maps in the layer panel first."))
        if Results.open(Path(found[0].source()).parent, GIS).meta.get("maps_stale"):
            return warn(self.iface, tr("The maps are out of date. Press Update first."))
        return self.iface.openLayoutDesigner(make_layout(project, *found))

    def _open_report(self) -> None:
        review = self.dock and self.dock.review
        given = {"INPUT": review.layer.id()} if review and review.layer is not None else {}
        folder = review and review.results.folder
        self._open_algorithm("report", **given, **({"OUTPUT": str(folder / "report.html")} if folder else {}))

    def show_section(self) -> Any:
        if self.section_dock is None:
            from .section_dock import SectionDock

            self.section_dock = SectionDock(self.iface, self.show_dock().review)
            self.iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.section_dock)
        self.section_dock.setUserVisible(True)
        self.section_dock.use_tool()
        return self.section_dock

    def offer_packages(self, reason: str = "") -> None:
        from .package_dialog import PackageDialog

        if self.package_dialog is None or not self.package_dialog.isVisible():
            self.package_dialog = PackageDialog(self.iface.mainWindow(), reason.partition(" (")[0] + "." * bool(reason))
            self.package_dialog.show()

    def open_results(self, folder: Path) -> None:
        """Load a survey's folder, zoom to it, and show it in the dock."""
        from .loading import load_results

        try:
            sites = load_results(QgsProject.instance(), folder)
        except HvmapError as error:
            return warn(self.iface, error)
        self.show_dock().show_layer(sites)
        self.iface.setActiveLayer(sites)
        if (
            len({layer.crs().isValid() for layer in QgsProject.instance().mapLayers().values() if layer.isSpatial()})
            > 1
        ):
            warn(
                self.iface, tr("A survey on a local grid cannot share a map with others. Give it a project of its own.")
            )
        canvas = self.iface.mapCanvas()
        canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(sites, sites.extent()).scaled(1.4))
        canvas.refresh()

    def run_demo(self, folder: Path) -> None:
        """Write and process the demo survey in the background, then open it."""
        from ..core.products.demo import run_demo
        from ..core.settings import Settings
        from ..processing_provider.gdal_gis import GIS

        def show(_: object) -> None:
            self._refresh(str(folder))
            self.open_results(folder)
            tell(self.iface, tr("This survey is synthetic. Click a site to see its curve."))

        self.tasks.start(
            tr("Running the H/V demo"),
            lambda feedback: run_demo(folder, Settings(invert=True), GIS, feedback=feedback),
            show,
            lambda error: warn(self.iface, error),
        )

    def _ask_for_demo(self) -> None:
        if importlib.util.find_spec("obspy") is None:
            self.offer_packages(tr("The demo writes and reads miniSEED, which needs obspy"))
        elif folder := QFileDialog.getExistingDirectory(
            self.iface.mainWindow(), tr("Where should the folder hvmap-demo go?")
        ):
            self.run_demo(Path(folder, "hvmap-demo"))

    def _ask_for_results(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.iface.mainWindow(), tr("Folder of a survey's results")):
            self.open_results(Path(folder))

    def _open_on_survey(self, name: str) -> None:
        folder = self.dock and self.dock.review.results.folder
        self._open_algorithm(name, **({"INPUT": str(folder)} if folder else {}))

    def _open_algorithm(self, name: str, **given: str) -> None:
        from qgis import processing

        if not hasattr(processing, "execAlgorithmDialog"):
            return warn(self.iface, tr("Enable the Processing plugin first."))
        if sites := processing.execAlgorithmDialog(f"hvmap:{name}", given).get("SITES"):
            self.open_results(Path(sites).parent)

    def _refresh(self, folder: str) -> None:
        from .loading import refresh_layers

        if self.dock:
            self.dock.keep_choice()
        refresh_layers(QgsProject.instance(), Path(folder))
        if self.dock:
            self.dock.reload()
