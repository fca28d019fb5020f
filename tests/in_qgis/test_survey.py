"""A survey over weeks, in the desktop: selections, updates, typed values and decisions without a curve."""

import gestures as do
import pytest
from qgis import core as qgs
from qgis import processing
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface
from samples import by_site, curve_survey, curve_text, drilled, read_rows, write_rows

import hvmap
from hvmap.processing_provider.compat import make_field

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]
KEY = Qt.Key


def run(name, **parameters):
    return processing.run(f"hvmap:{name}", {k: str(v) if hasattr(v, "with_name") else v for k, v in parameters.items()})


def selected(layer, *names):
    layer.selectByIds([feature.id() for feature in layer.getFeatures() if feature["site"] in names])
    return qgs.QgsProcessingFeatureSourceDefinition(layer.id(), True)


def update_in(dock):
    dock.redraw_button.click()
    do.wait_until(lambda: not dock.tasks)


@pytest.fixture
def table(tmp_path):
    return curve_survey(tmp_path / "in", F0S)


@pytest.fixture
def sites(table):
    uri = f"{table.as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
    return qgs.QgsProject.instance().addMapLayer(qgs.QgsVectorLayer(uri, "sites", "delimitedtext"))


@pytest.fixture
def out(sites, table, tmp_path):
    run("survey", INPUT=sites, BOREHOLES=drilled(table, F0S, (0, 1, 3, 5, 7)), OUTPUT=tmp_path / "out")
    return tmp_path / "out"


@pytest.fixture
def review(plugin, out):
    plugin.open_results(out)
    do.settle()
    return plugin.dock


def test_one_selected_site_updates_that_site_and_leaves_the_rest(sites, table, out):
    table.with_name("c2.hv").write_text(curve_text(6.0, 7, second=(1.45, 4)))
    result = run("survey", INPUT=selected(sites, "P2"), PEAK_FMAX=3, OUTPUT=out)
    rows = by_site(out)
    assert [row["f0"] for row in rows.values()] == pytest.approx([1, 1.2, 1.45, *F0S[3:]], rel=0.01)
    assert rows["P0"]["depth"] == pytest.approx(100, rel=0.01) and result["VS_UNCERTAINTY"]
    table.with_name("c4.hv").write_text(curve_text(4))
    run("update", INPUT=out)
    assert [by_site(out)[site]["f0"] for site in ("P2", "P4")] == pytest.approx([1.45, 4], rel=0.01)


def test_selected_sites_of_the_results_take_settings_of_their_own(review, out):
    run("survey", INPUT=selected(review.review.layer, "P1"), PEAK_FMIN=4, OUTPUT=out)
    assert [row["quality"] for row in review.review.results.sites.rows] == ["good", "no-peak", *["good"] * 6]


def test_a_survey_of_a_selection_grows_by_selections_only(sites, tmp_path):
    for names in (("P0", "P1", "P4"), ("P5", "P1")):
        run("survey", INPUT=selected(sites, *names), OUTPUT=tmp_path / "part")
    run("update", INPUT=tmp_path / "part")
    assert list(by_site(tmp_path / "part")) == ["P0", "P1", "P4", "P5"]


def test_an_update_needs_only_the_folder_and_adds_sites(table, out, tmp_path):
    write_rows(table, [*read_rows(table), {"site": "late", "lon": 4.35, "lat": 50.852, "file": "c0.hv"}])
    more = write_rows(tmp_path / "more.csv", [{"name": "T", "lon": 4.352, "lat": 50.852, "f0": 2}])
    assert run("update", INPUT=out, ADD=more, EXTRA_MAPS=True, PEAK_FMAX=10)["DEPTH"] == str(out / "depth.tif")
    assert [by_site(out)[site]["depth"] for site in ("late", "T")] == pytest.approx([100, 100 * 2**-1.3], rel=0.01)
    run("update", INPUT=out / "sites.gpkg", PEAK_FMAX=20, FORGET="boreholes", DEPTH_LAW="hinzen")
    settings = hvmap.Survey.open(out).settings
    assert (settings["extra_maps"], settings["peak_fmax"]) == (True, 20) and (out / "t0.tif").exists()
    assert by_site(out)["P0"]["depth"] == pytest.approx(137, rel=0.01)


def test_the_update_dialog_changes_no_setting_by_itself(sites, tmp_path):
    run("survey", INPUT=sites, PICKER="maximum", TAPER=0.3, ANISOTROPY=False, OUTPUT=tmp_path / "own")
    before = (tmp_path / "own/settings.json").read_text()
    dialog = processing.createAlgorithmDialog("hvmap:update", {"INPUT": str(tmp_path / "own")})
    dialog.show()
    dialog.runButton().click()
    do.wait_until(lambda: len(qgs.QgsProject.instance().mapLayers()) == 8, 60)
    dialog.close()
    assert (tmp_path / "own/settings.json").read_text() == before


def test_an_f0_typed_in_the_attribute_table_is_a_manual_pick(review, out):
    layer = review.review.layer
    do.click_site(review, "P2")
    with qgs.edit(layer):
        layer.changeAttributeValue(layer.selectedFeatureIds()[0], layer.fields().indexOf("f0"), 1.7)
        with pytest.raises(qgs.QgsProcessingException, match="unsaved edits"):
            run("update", INPUT=out)
    row = next(
        feature for feature in qgs.QgsVectorLayer(str(out / "sites.gpkg")).getFeatures() if feature["site"] == "P2"
    )
    assert (row["picked_by"], row["depth"]) == ("manual", pytest.approx(100 * 1.7**-1.3, rel=0.01))
    do.click_site(review, "P2")
    assert review.review.site(2).verdict.f0_hz == 1.7 and "out of date" in review.status.text()
    update_in(review)
    assert by_site(out)["P2"]["f0"] == 1.7 and not (out / "earlier").exists()


def test_a_column_added_in_qgis_survives_an_update(review, out):
    layer = review.review.layer
    with qgs.edit(layer):
        layer.addAttribute(make_field("note", str))
        layer.changeAttributeValue(2, layer.fields().indexOf("note"), "by the church")
    layer.saveStyleToDatabase("mine", "", True, "")
    run("update", INPUT=out, INTERPOLATION="idw")
    assert by_site(out)["P1"]["note"] == "by the church" == layer.getFeature(2)["note"]
    assert qgs.QgsVectorLayer(str(out / "sites.gpkg")).listStylesInDatabase()[2] == ["mine"]


def test_repicking_a_borehole_s_site_gives_notice_and_the_update_calibrates(review, out):
    do.click_site(review, "P7")
    do.press(review, KEY.Key_P)
    do.click_plot(review.site_view.plot, 4, 2)
    do.press(review, KEY.Key_P)
    assert "calibration and the maps are out of date" in review.status.text()
    update_in(review)
    assert by_site(out)["P2"]["depth"] > 1.05 * 100 * 1.5**-1.3 and "out of date" not in review.status.text()
    assert review.review.current == 7


def test_sites_from_a_table_of_f0_are_corrected_excluded_and_accepted(plugin, table, tmp_path):
    rows = [
        {"site": row["site"], "lon": row["lon"], "lat": row["lat"], "f0": f0} for row, f0 in zip(read_rows(table), F0S)
    ]
    given = {"INPUT": write_rows(tmp_path / "t.csv", rows), "OUTPUT": tmp_path / "f0"}
    run("survey", **given)
    plugin.open_results(tmp_path / "f0")
    do.settle()

    def answer():
        QApplication.activeModalWidget().setTextValue("2,5")
        QApplication.activeModalWidget().accept()

    for name, key in (("P0", KEY.Key_X), ("P1", KEY.Key_K), ("P2", KEY.Key_N), ("P3", KEY.Key_P)):
        do.click_site(plugin.dock, name)
        if key == KEY.Key_P:
            QTimer.singleShot(100, answer)
        do.press(plugin.dock, key)
    assert "The table has 1.8 Hz" in plugin.dock.details.toPlainText() and not iface.messageBar().items()
    run("survey", **given)
    found = by_site(tmp_path / "f0")
    assert [found[site]["flags"] for site in ("P0", "P1")] == ["excluded", "accepted"]
    assert (found["P2"]["quality"], found["P3"]["f0"]) == ("no-peak", 2.5)


def test_the_check_reads_each_site(table):
    table.with_name("c1.hv").unlink()
    rows = list(run("check", INPUT=table, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"].getFeatures())
    assert [bool(row["usable"]) for row in rows] == [True, False, *[True] * 6] and "c1.hv" in rows[1]["doubts"]


def test_a_question_names_the_dialog_s_field(tmp_path):
    holes = write_rows(tmp_path / "b.csv", [{"f0": f0, "Depth (rods)": 9 / f0} for f0 in F0S])
    with pytest.raises(qgs.QgsProcessingException, match="with 'Field with the depth to bedrock'"):
        run("calibrate", INPUT=holes, OUTPUT=tmp_path / "law.json")
