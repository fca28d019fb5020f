import shutil
import sys

import gestures as do
import numpy as np
import pytest
import qgis.utils
from qgis import processing
from qgis.core import QgsApplication, QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDockWidget, QMenu
from qgis.utils import iface
from samples import HOSTILE_NAMES, curve_survey, field, read_rows

from hvmap.core.geo.gis import sample_raster
from hvmap.core.workers.site import analyse_site
from hvmap.processing_provider.gdal_gis import GIS

KEY, CTRL, SHIFT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def on_disk(folder, name):
    layer = QgsVectorLayer(str(folder / "sites.gpkg"))
    return next(feature for feature in layer.getFeatures() if feature["site"] == name)


def drawn(plot):
    plot.repaint()
    return plot.figure


def repick(dock, name, frequency):
    do.click_site(dock, name)
    if not dock.bar.pick.isChecked():
        do.press(dock, KEY.Key_P)
    do.click_plot(dock.site_view.plot, frequency, 2)
    do.press(dock, KEY.Key_P)


def test_a_click_shows_the_site_s_own_curve(dock):
    do.click_site(dock, "GOL05")
    frequency, hv = drawn(dock.site_view.plot).axes[0].lines[0].get_data()
    np.testing.assert_allclose(hv, analyse_site(field("chicago/*07.*")).curve.hv)
    assert frequency[hv.argmax()] == pytest.approx(2.98, rel=0.05)
    assert all(words in dock.details.toPlainText() for words in ("GOL05", "uncalibrated", "Significant cycles"))


def test_every_tab_draws_and_fits_400_pixels(dock):
    iface.mainWindow().resizeDocks([dock], [400], Qt.Orientation.Horizontal)
    do.settle()
    do.click_site(dock, "BWds1")
    tabs = dock.site_view.tabs
    assert dock.width() == 400 and tabs.sizeHint().width() <= tabs.width()
    for title in [tabs.tabText(index) for index in range(tabs.count())][::-1]:
        do.click_tab(tabs, title)
        figure = drawn(dock.site_view.plot)
        for axes in figure.axes:
            box = axes.get_tightbbox(figure.canvas.get_renderer())
            assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= figure.bbox.x1 and box.y1 <= figure.bbox.y1 + 1, title
        assert figure.axes[0].has_data(), title


def test_overlay_zoom_and_period(dock):
    plot = dock.site_view.plot
    do.click_site(dock, "EGG02")
    do.click_site(dock, "BWds1", SHIFT)
    assert [text.get_text() for text in drawn(plot).axes[0].get_legend().get_texts()] == ["EGG02", "BWds1"]
    do.scroll_plot(plot, 3, 2, 3)
    low, high = drawn(plot).axes[0].get_xlim()
    assert 0.3 < low < 3 < high < 20
    dock.view_actions["period"].toggle()
    assert drawn(plot).axes[0].get_xlim() == pytest.approx((0.02, 10))
    dock.view_actions["period"].toggle()


def test_repick_snaps_is_saved_and_can_be_undone(dock, chicago):
    before = on_disk(chicago, "EGG02").attributes()
    do.click_site(dock, "EGG02")
    do.click_plot(dock.site_view.plot, 7.7, 2)
    assert on_disk(chicago, "EGG02").attributes() == before
    repick(dock, "EGG02", 7.7)
    site = on_disk(chicago, "EGG02")
    assert (site["picked_by"], site["f0"], site["f0_auto"]) == (
        "manual",
        pytest.approx(8.1, rel=0.02),
        pytest.approx(2.59, rel=0.05),
    )
    assert site["depth"] == pytest.approx(150 * site["f0"] ** -(0.85 + 0.1 / site["f0"]), rel=1e-4)
    assert "out of date" in dock.status.text() and "automatic pick is" in dock.details.toPlainText()
    do.press(dock, KEY.Key_Z, CTRL)
    assert on_disk(chicago, "EGG02").attributes() == before
    do.press(dock, KEY.Key_Z, CTRL | SHIFT)
    assert on_disk(chicago, "EGG02").attributes() == site.attributes()


def test_no_peak_exclude_and_a_dropped_window(dock, chicago):
    do.click_site(dock, "EGG04")
    before = on_disk(chicago, "EGG04")
    do.press(dock, KEY.Key_N)
    assert on_disk(chicago, "EGG04")["quality"] == "no-peak" and not on_disk(chicago, "EGG04")["depth"]
    do.press(dock, KEY.Key_A)
    assert on_disk(chicago, "EGG04").attributes() == before.attributes()
    do.press(dock, KEY.Key_X)
    do.click_tab(dock.site_view.tabs, "Waves")
    do.press(dock, KEY.Key_P)
    do.click_plot(dock.site_view.plot, 2.5, -1)
    do.press(dock, KEY.Key_P)
    do.click_tab(dock.site_view.tabs, "H/V")
    after = on_disk(chicago, "EGG04")
    assert "excluded" in after["flags"] and after["n_windows"] == before["n_windows"] - 1


def test_edits_reach_the_maps_and_survive_a_second_run(dock, chicago):
    repick(dock, "EGG02", 8)
    place = dock.review.results.sites.xy[:1]
    dock.redraw_button.click()
    do.wait_until(lambda: not dock.tasks)
    assert sample_raster(GIS, chicago / "f0.tif", place, "EPSG:4326")[0] > 6 and "out of date" not in dock.status.text()
    assert read_rows(chicago / "sites.csv")[0]["picked_by"] == "manual"
    layers = set(QgsProject.instance().mapLayers())
    processing.runAndLoadResults(
        "hvmap:survey", {"INPUT": str(field("chicago/sites.csv")[0]), "OUTPUT": str(chicago), "DEPTH_LAW": "parolai"}
    )
    row = dock.review.results.sites.rows[0]
    assert row["picked_by"] == "manual" and row["depth"] == pytest.approx(108 * row["f0"] ** -1.551, rel=1e-4)
    assert set(QgsProject.instance().mapLayers()) == layers


def test_a_saved_project_reopens_from_a_moved_folder(dock, chicago):
    repick(dock, "EGG02", 8)
    project = QgsProject.instance()
    assert project.write(str(chicago / "survey.qgz"))
    project.clear()
    assert dock.review.layer is None and "no H/V results" in drawn(dock.site_view.plot).texts[0].get_text()
    moved = shutil.move(chicago, chicago.with_name("moved é"))
    assert project.read(f"{moved}/survey.qgz")
    do.settle()
    dock.use_tool()
    do.click_site(dock, "EGG02")
    assert dock.review.site(0).verdict.f0_hz == pytest.approx(8.1, rel=0.02) and drawn(dock.site_view.plot).axes


def test_keys_step_worst_first_and_the_map_follows(plugin, tmp_path):
    table = curve_survey(tmp_path, [1, 1, 1, 1, 1, 5, 1], [*HOSTILE_NAMES, "last"])
    (tmp_path / "c1.hv").unlink()
    processing.run("hvmap:survey", {"INPUT": str(table), "OUTPUT": str(tmp_path / "out")})
    plugin.open_results(tmp_path / "out")
    dock, canvas = plugin.dock, iface.mapCanvas()
    for key, index in ((KEY.Key_Right, 1), (KEY.Key_Right, 5), (KEY.Key_Left, 1)):
        do.press(dock, key)
        assert dock.review.current == index and dock.details.toPlainText().startswith(HOSTILE_NAMES[index])
        assert (
            canvas.center().distance(
                canvas.mapSettings().layerToMapCoordinates(dock.review.layer, dock.review.position(index))
            )
            < 1
        )
    dock.review.layer.selectAll()
    assert len(drawn(dock.site_view.plot).axes[0].get_legend().get_texts()) == 6


def test_a_temporary_layer_has_its_curves_and_keeps_them_when_saved(plugin, tmp_path):
    peaks = processing.run(
        "hvmap:peaks", {"INPUT": str(curve_survey(tmp_path, [1, 2, 3])), "OUTPUT": "TEMPORARY_OUTPUT"}
    )["OUTPUT"]
    QgsProject.instance().addMapLayer(peaks)
    review = plugin.show_dock().review
    peaks.selectByIds([2])
    do.press(plugin.dock, KEY.Key_X)
    assert review.site(review.current).curve.at(2) > 4 and "excluded" in peaks.getFeature(2)["flags"]
    QgsVectorFileWriter.writeAsVectorFormatV3(
        peaks, str(tmp_path / "saved.gpkg"), peaks.transformContext(), QgsVectorFileWriter.SaveVectorOptions()
    )
    QgsProject.instance().removeMapLayer(peaks)
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / "saved.gpkg")))
    assert review.site(1).edit.excluded and review.results.store.path == tmp_path / "saved.hvmap"


def draw_section(plugin, names):
    section = plugin.show_section()
    do.settle()
    plugin.open_results(plugin.dock.review.results.folder)
    section.use_tool()
    do.settle()
    review = plugin.dock.review
    for name, button in [*((name, do.LEFT) for name in names), (names[-1], do.RIGHT)]:
        do.click_map(review.layer, *review.results.sites.xy[review.results.names.index(name)], button)
    do.wait_until(lambda: not section.tasks)
    return section


def test_a_drawn_section_is_linked_to_the_map(plugin, dock):
    view = draw_section(plugin, ["EGG02", "EGG04", "BWds1"])
    site = next(site for site in view.section.sites if site.name == "EGG04")
    assert site.along_m == pytest.approx(1444, rel=0.03) and len(drawn(view.plot).axes) == 4
    do.hover_plot(view.plot, site.along_m, 3.2)
    place = iface.mapCanvas().mapSettings().layerToMapCoordinates(dock.review.layer, dock.review.position(site.index))
    assert view.marker.isVisible() and view.marker.center().distance(place) < 50
    do.click_plot(view.plot, site.along_m, 3.2)
    assert dock.details.toPlainText().startswith("EGG04")
    view.close()
    assert not view.marker.isVisible()


def test_the_demo_runs_in_a_task_and_a_line_layer_gives_a_section(plugin, tmp_path):
    plugin.run_demo(tmp_path)
    do.wait_until(lambda: not plugin.tasks)
    assert len(plugin.dock.review.results.sites) == 40
    iface.setActiveLayer(
        QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / "synthetic-survey/line.geojson")))
    )
    view = plugin.show_section()
    view.from_layer.trigger()
    do.wait_until(lambda: not view.tasks)
    assert view.section.name.startswith("Synthetic") and view.section.boreholes
    view.close()


def test_plots_follow_a_dark_theme(dock):
    do.click_site(dock, "EGG02")
    lightness = []
    for theme in ("Night Mapping", "default"):
        QgsApplication.setUITheme(theme)
        do.settle()
        lightness.append(QColor(dock.site_view.plot.grab().toImage().pixel(2, 2)).lightness())
        assert abs(QColor(drawn(dock.site_view.plot).axes[0].xaxis.label.get_color()).lightness() - lightness[-1]) > 150
    assert lightness[0] < 60 and lightness[1] > 200


def test_unloading_leaves_nothing_and_reloading_works(plugin, dock, chicago):
    draw_section(plugin, ["EGG02", "BWds1"])
    window, canvas, tool = iface.mainWindow(), iface.mapCanvas(), plugin.section_dock.tool
    items = len(canvas.scene().items())
    assert qgis.utils.unloadPlugin("hvmap")
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not [child for child in window.findChildren(QDockWidget) if child.objectName().startswith("hvmap")]
    assert not [menu for menu in window.findChildren(QMenu) if menu.title() == "H/V Microzonation"]
    assert len(canvas.scene().items()) == items - 4 and canvas.mapTool() is not tool
    assert QgsApplication.processingRegistry().providerById("hvmap") is None
    assert not [name for name in sys.modules if name.startswith("hvmap.")]
    QgsProject.instance().clear()
    assert qgis.utils.loadPlugin("hvmap") and qgis.utils.startPlugin("hvmap")
    again = qgis.utils.plugins["hvmap"]
    again.open_results(chicago)
    do.settle()
    do.click_site(again.dock, "BWds1")
    assert again.dock.details.toPlainText().startswith("BWds1")
