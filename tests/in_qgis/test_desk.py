"""A day at the desk: the list, rivals and windows, several surveys, styles and a print layout."""

import json
import shutil
from dataclasses import replace

import gestures as do
import numpy as np
import pytest
from qgis import core as qgs
from qgis import processing
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QPushButton
from qgis.utils import iface
from samples import ROOT, curve_survey, curve_text, drilled, field, write_rows

from hvmap.core import libraries
from hvmap.core.geo.gis import sample_raster
from hvmap.core.inputs.declared import INPUTS
from hvmap.processing_provider.gdal_gis import GIS

KEY, F0S = Qt.Key, [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]


def loaded(folder, name):
    layers = qgs.QgsProject.instance().mapLayers().values()
    return next(layer for layer in layers if layer.source().startswith(str(folder / name)))


def test_brussels_is_reviewed_in_the_list_beside_another_survey(plugin, dock, chicago, tmp_path):
    table = str(field("brussels-region/survey.csv")[0])
    iface.setActiveLayer(loaded(chicago, "depth.tif"))
    do.press(dock, KEY.Key_P)
    processing.runAndLoadResults("hvmap:survey", {"INPUT": table, "OUTPUT": str(tmp_path / "b"), "CELL_SIZE": 200})
    do.settle()
    groups = qgs.QgsProject.instance().layerTreeRoot().findGroups()
    for group, folder in zip(groups, (tmp_path / "b", chicago)):
        sources = [node.layer().source() for node in group.findLayers()]
        assert len(sources) == 7 and "sites.gpkg" in sources[0] and all(str(folder) in one for one in sources)
    sites, review = dock.list, dock.review
    assert len(groups) == 2 and sites.model.rowCount() == 404 and not dock.site_view.editing
    sites.setUserVisible(True)
    sites.view.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    do.click_row(sites.view, 0)
    assert review.results.sites.rows[review.current]["f0"] == max(review.results.sites.values("f0"))
    sites.filter.setCurrentIndex(sites.filter.findData("neighbours"))
    flagged = list(sites.model.shown)
    do.click_row(sites.view, 0)
    do.click_row(sites.view, 1, Qt.KeyboardModifier.ShiftModifier)
    do.click(sites.accept_button)
    assert ["accepted" in review.results.sites.rows[index]["flags"] for index in flagged[:3]] == [True, True, False]
    do.click_row(sites.view, 1)
    do.press(dock, KEY.Key_Right)
    assert review.current == flagged[2] and dock.ring.rings[0].isVisible()
    sites.filter.setCurrentIndex(0)
    sites.view.sortByColumn(-1, Qt.SortOrder.AscendingOrder)


def test_a_rival_a_restored_window_and_the_neighbours(dock):
    review = dock.review
    do.click_site(dock, "EGG02")
    own = review.site(0).automatic
    do.press(dock, KEY.Key_R)
    assert review.results.sites.rows[0]["f0"] == pytest.approx(own.others[0].frequency_hz, rel=1e-4)
    for _ in own.others:
        do.press(dock, KEY.Key_R)
    assert review.results.sites.rows[0]["picked_by"] == "auto"
    index = next(i for i in range(7) if "transient" in review.site(i).measurement.windows.reasons)
    review.choose([index])
    windows, before = review.site(index).measurement.windows, review.results.sites.rows[index]["n_windows"]
    do.click_tab(dock.site_view.tabs, "Waves")
    do.press(dock, KEY.Key_P)
    do.click_plot(dock.site_view.plot, (windows.offsets_s[windows.reasons.index("transient")] + 10) / 60, -1)
    do.click_tab(dock.site_view.tabs, "H/V")
    assert review.results.sites.rows[index]["n_windows"] == review.site(index).curve.n_windows == before + 1
    dock.view_actions["neighbours"].toggle()
    dock.site_view.plot.repaint()
    assert "Neighbours" in [text.get_text() for text in dock.site_view.plot.figure.axes[0].get_legend().get_texts()]
    dock.view_actions["neighbours"].toggle()


def test_a_setting_that_cannot_be_used_is_not_kept(dock):
    do.click_site(dock, "EGG02")
    dock.review.configure({"trim_start": "99999"})
    assert dock.review.own_settings() == {} and "nothing of the record" in iface.messageBar().currentItem().text()


def test_what_is_shown_under_new_settings_is_what_gets_accepted(dock):
    review = dock.review
    do.click_site(dock, "EGG02")
    review.apply(replace(review.edit, dropped_s=(330.0,)))
    review.configure({"peak_fmin": "5", "window_length": "20"})
    do.press(dock, KEY.Key_K)
    do.click(dock.redraw_button)
    do.wait_until(lambda: not dock.tasks)
    row = review.results.sites.rows[0]
    assert row["f0"] > 5 and "accepted" in row["flags"] and review.edit.dropped_s == (310, 330, 350)


def test_a_local_grid_opens_without_errors(plugin, tmp_path):
    table = write_rows(tmp_path / "t.csv", [{"x": i % 3 * 50, "y": i * 20, "f0": f0} for i, f0 in enumerate(F0S)])
    processing.run("hvmap:survey", {"INPUT": str(table), "LOCAL_GRID": True, "OUTPUT": str(tmp_path / "out")})
    plugin.open_results(tmp_path / "out")
    do.settle()
    do.click_map(plugin.dock.review.layer, 50, 80)
    assert plugin.dock.review.current == 4 and not [item.text() for item in iface.messageBar().items()]


def test_own_styles_outlast_an_update_and_a_layout_has_its_parts(plugin, tmp_path):
    table, out = curve_survey(tmp_path / "in", F0S), tmp_path / "out"
    holes = str(drilled(table, F0S, (0, 1, 3, 5, 7)))
    processing.run("hvmap:survey", {"INPUT": str(table), "BOREHOLES": holes, "OUTPUT": str(out), "CELL_SIZE": 20})
    table.with_name("c7.hv").write_text(curve_text(2.6))
    plugin.open_results(out)
    dock, f0, depth = plugin.dock, loaded(out, "f0.tif"), loaded(out, "depth.tif")
    do.wait_until(lambda: "out of date" in dock.status.text())
    depth.setRenderer(qgs.QgsSingleBandGrayRenderer(depth.dataProvider(), 1))
    depth.setName("Mine")
    do.click(dock.redraw_button)
    do.wait_until(lambda: not dock.tasks)
    assert (depth.renderer().type(), depth.name()) == ("singlebandgray", "Mine")
    assert float(f0.renderer().legendSymbologyItems()[-1][0].split()[0]) > 2.1
    assert loaded(out, "boreholes_used.gpkg").featureCount() == 5
    designer = plugin.make_layout()
    items = designer.layout().items()
    legend = next(item for item in items if isinstance(item, qgs.QgsLayoutItemLegend)).model()
    entries = [one.data(0) for node in legend.rootGroup().findLayers() for one in legend.layerLegendNodes(node)]
    assert any(" Hz" in str(entry) for entry in entries) and not any("Band 1" in str(entry) for entry in entries)
    assert any("RMS error" in item.currentText() for item in items if isinstance(item, qgs.QgsLayoutItemLabel))
    designer.close()
    table.with_name("c7.hv").write_text(curve_text(2.1))
    do.click(dock.redraw_button)
    do.wait_until(lambda: not dock.tasks)
    assert "Band 1" not in str([one.data(0) for one in legend.layerLegendNodes(legend.rootGroup().findLayer(f0))])


def test_temporary_results_are_offered_a_folder(plugin, tmp_path):
    plugin.show_dock()
    table = str(curve_survey(tmp_path / "in", F0S))
    processing.runAndLoadResults("hvmap:survey", {"INPUT": table, "OUTPUT": "TEMPORARY_OUTPUT", "CELL_SIZE": 20})
    do.settle()
    review = plugin.dock.review
    buttons = [button.text() for item in iface.messageBar().items() for button in item.findChildren(QPushButton)]
    assert "Save to a folder…" in buttons and iface.mapCanvas().mapTool() is plugin.dock.tool
    review.choose([2])
    do.press(plugin.dock, KEY.Key_X)
    temporary = review.results.folder
    assert plugin.keeper.save(temporary, tmp_path / "kept")
    shutil.rmtree(temporary)
    assert review.results.folder == tmp_path / "kept" and review.site(2).edit.excluded


def test_a_wrong_guess_is_corrected_in_the_new_survey_dialog(plugin, tmp_path):
    rows = [{"site": f"T{i}", "lon": 4.3 + i % 3 / 500, "lat": 50 + i / 900, "f0 (old)": f} for i, f in enumerate(F0S)]
    dialog = plugin.new_survey()
    do.type_into(dialog.sites.line, str(write_rows(tmp_path / "t.csv", rows)))
    do.wait_until(lambda: not dialog.tasks)
    assert "with 'f0'" in dialog.log.toPlainText() and not dialog.run_button.isEnabled()
    do.QTest.keyClick(dialog.columns["f0"], KEY.Key_End)
    do.wait_until(dialog.run_button.isEnabled)
    do.click(dialog.run_button)
    do.wait_until(lambda: not dialog.isVisible())
    assert plugin.dock.review.results.sites.values("f0") == F0S


def test_every_input_has_a_parameter_and_a_field_in_the_new_survey_dialog(plugin, tmp_path):
    for algorithm in ("survey", "update", "check"):
        parameters = qgs.QgsApplication.processingRegistry().algorithmById(f"hvmap:{algorithm}").parameterDefinitions()
        declared = {one.parameter for spec in INPUTS.values() for one in (spec, *spec.columns)}
        assert declared <= {parameter.name() for parameter in parameters}
    dialog = plugin.new_survey()
    assert set(dialog.inputs) == set(INPUTS)
    ring = [[4.349, 50.849], [4.352, 50.849], [4.352, 50.852], [4.349, 50.852], [4.349, 50.849]]
    (tmp_path / "west.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    dialog.more_inputs.setCollapsed(False)
    do.type_into(dialog.sites.line, str(curve_survey(tmp_path, F0S)))
    do.type_into(dialog.inputs["boundary"].line, str(tmp_path / "west.geojson"))
    do.wait_until(lambda: "Boundary: west.geojson" in dialog.log.toPlainText() and dialog.run_button.isEnabled())
    do.click(dialog.run_button)
    do.wait_until(lambda: not dialog.isVisible())
    depth = plugin.dock.review.results.raster_path("depth")
    at_sites = sample_raster(GIS, depth, plugin.dock.review.results.sites.positions, "EPSG:4326")
    assert np.isfinite(at_sites).tolist() == [True, True, False, False] * 2


def test_only_a_library_that_can_be_installed_opens_the_package_dialog(plugin, monkeypatch):
    monkeypatch.setitem(libraries.NEEDED, "scipy", (99, 0))
    do.choose_from_menu(plugin.menu, "Review H/V sites")
    assert "Update QGIS" in iface.messageBar().currentItem().text()
    assert plugin.package_dialog is None

    monkeypatch.setattr(libraries, "NEEDED", {"absent_library": (1, 0)})
    do.choose_from_menu(plugin.menu, "Review H/V sites")
    assert plugin.package_dialog.isVisible()
    plugin.package_dialog.close()


def test_the_example_model_is_valid_in_the_modeler():
    model = qgs.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples/depth_map.model3"))
    assert [model.validateChildAlgorithm(name) for name in model.childAlgorithms()] == [(True, [])] * 3
