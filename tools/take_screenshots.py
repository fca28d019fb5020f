"""Walk through docs/tutorial.md in the real QGIS, and save its screenshots."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def main() -> None:
    """Runs inside QGIS."""
    import gestures as do
    import qgis.utils
    from qgis.core import QgsProject
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

    iface, plugin, folder = qgis.utils.iface, qgis.utils.plugins["hvmap"], Path("hvmap-demo").resolve()
    window = iface.mainWindow()

    def shoot(name: str, widget: Any = window) -> None:
        iface.messageBar().clearWidgets()
        do.settle()
        widget.grab().save(str(IMAGES / f"{name}.png"))

    window.findChild(QDockWidget, "Browser").hide()
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar"))
    do.size_window(1366, 768)
    plugin.run_demo(folder)
    do.wait_until(lambda: not plugin.tasks)
    dock = plugin.dock
    window.resizeDocks([dock], [400], Qt.Orientation.Horizontal)
    iface.messageBar().clearWidgets()
    do.settle()
    plugin.open_results(folder)
    do.settle()
    do.click_site(dock, "S12")
    shoot("site")
    do.click_tab(dock.site_view.tabs, "Vs")
    shown = {node: node.itemVisibilityChecked() for node in QgsProject.instance().layerTreeRoot().findLayers()}
    for node in shown:
        node.setItemVisibilityChecked(node.name() == "Site classes" or node.layer() is dock.review.layer)
    shoot("classes")
    for node, visible in shown.items():
        node.setItemVisibilityChecked(visible)
    do.click_tab(dock.site_view.tabs, "H/V")

    do.press(dock, Qt.Key.Key_Right)
    do.press(dock, Qt.Key.Key_P)
    do.click_plot(dock.site_view.plot, dock.review.site(dock.review.current).verdict.f0_hz, 2)
    do.press(dock, Qt.Key.Key_P)
    dock.list.setUserVisible(True)
    shoot("review")
    window.findChild(QDockWidget, "Layers").raise_()
    do.press(dock, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    dock.redraw_button.click()
    do.wait_until(lambda: not dock.tasks)

    do.size_window(1440, 900)
    section = plugin.show_section()
    iface.messageBar().clearWidgets()
    do.settle()
    plugin.open_results(folder)
    section.use_tool()
    do.settle()
    for index, button in ((16, do.LEFT), (20, do.LEFT), (31, do.LEFT), (31, do.RIGHT)):
        x, y = dock.review.results.sites.xy[index]
        do.click_map(dock.review.layer, x, y, button)
    do.wait_until(lambda: not section.tasks)
    do.click_plot(section.plot, 1150, 2)
    shoot("section")

    dialog = plugin.new_survey()
    do.type_into(dialog.inputs["boreholes"].line, "hvmap-demo/synthetic-survey/boreholes.csv")
    do.type_into(dialog.sites.line, "hvmap-demo/synthetic-survey/stations.csv")
    do.type_into(dialog.folder.line, "basin results")
    do.wait_until(dialog.run_button.isEnabled)
    dialog.resize(900, 520)
    shoot("survey", dialog)


if __name__ == "__main__":
    from qgis_app import new_profile, run_in_qgis

    with tempfile.TemporaryDirectory() as scratch:
        run_in_qgis(Path(__file__).resolve(), Path(scratch), new_profile(Path(scratch)))
