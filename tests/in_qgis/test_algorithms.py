import json
from pathlib import Path

import gestures as do
import pytest
from qgis import core as qgs
from qgis import processing
from samples import FIXTURES, HOSTILE_NAMES, ROOT, curve_survey, field, read_rows, write_rows

from hvmap.core.fields import FIELDS
from hvmap.core.settings import SPECS

F0S = [1.0, 1.1, 1.2, 1.3, 1.05, 1.15, 1.25, 1.35]
TEMPORARY = "TEMPORARY_OUTPUT"


def run(name, feedback=None, **parameters):
    values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return processing.run(f"hvmap:{name}", values, feedback=feedback)


def column(layer, name):
    layer = qgs.QgsVectorLayer(str(layer)) if isinstance(layer, (str, Path)) else layer
    return [feature[name] for feature in layer.getFeatures()]


def raster_mean(path):
    layer = qgs.QgsRasterLayer(str(path))
    return layer.dataProvider().bandStatistics(1).mean


def algorithms():
    return qgs.QgsApplication.processingRegistry().providerById("hvmap").algorithms()


@pytest.fixture
def sites(tmp_path):
    uri = f"{curve_survey(tmp_path / 'in', F0S).as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
    return qgs.QgsProject.instance().addMapLayer(qgs.QgsVectorLayer(uri, "sites", "delimitedtext"))


def test_every_algorithm_has_help_and_opens_in_both_dialogs():
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    assert len(algorithms()) == 20
    for algorithm in algorithms():
        assert len(algorithm.shortHelpString()) > 80
        for dialog in (processing.createAlgorithmDialog(algorithm.id()), BatchAlgorithmDialog(algorithm.create())):
            dialog.show()
            assert algorithm.displayName() in dialog.windowTitle()
            dialog.close()


def test_released_names_are_all_still_there():
    """Names may be added to the fixture at a release, but never taken out or moved."""
    released = json.loads((FIXTURES / "released-names.json").read_text())
    now = {
        item.name(): {d.name() for d in [*item.parameterDefinitions(), *item.outputDefinitions()]}
        for item in algorithms()
    }
    assert all(set(names.split()) <= now[algorithm] for algorithm, names in released["algorithms"].items())
    assert set(released["fields"].split()) <= set(FIELDS)
    assert all(" ".join(SPECS[name].choices).startswith(choices) for name, choices in released["settings"].items())


def test_the_toolbox_dialog_loads_styled_layers_in_order(sites, tmp_path):
    dialog = processing.createAlgorithmDialog("hvmap:survey", {"INPUT": sites, "OUTPUT": str(tmp_path / "out")})
    dialog.show()
    dialog.runButton().click()
    do.wait_until(lambda: len(qgs.QgsProject.instance().mapLayers()) == 8)
    dialog.close()
    nodes = qgs.QgsProject.instance().layerTreeRoot().findGroups()[0].findLayers()
    names = ["Sites", "Peak frequency (Hz)", "Bedrock depth (m), uncalibrated", "Average Vs (m/s), uncalibrated"]
    assert [node.name() for node in nodes[:4]] == names and [node.isVisible() for node in nodes] == [True] * 2 + [
        False
    ] * 5
    assert "no-peak" in [category.value() for category in nodes[0].layer().renderer().categories()]
    for node, unit in zip(nodes[1:], (" Hz", " m", " m/s", " %")):
        assert all(label.endswith(unit) for label, _ in node.layer().renderer().legendSymbologyItems())


def test_the_batch_dialog_runs(sites, tmp_path):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(qgs.QgsApplication.processingRegistry().createAlgorithmById("hvmap:survey"))
    dialog.show()
    panel = dialog.mainWidget()  # whose first row takes the project's only layer
    panel.tblParameters.cellWidget(1, panel.parameter_to_column["OUTPUT"]).setValue(str(tmp_path / "out"))
    dialog.runButton().click()
    do.wait_until((tmp_path / "out/f0.tif").exists, 60)
    dialog.close()
    assert column(tmp_path / "out/sites.gpkg", "f0") == pytest.approx(F0S, rel=0.01)


def test_selected_features_only(sites, tmp_path):
    sites.selectByIds([feature.id() for feature in sites.getFeatures()][2:6])
    result = run(
        "survey",
        INPUT=qgs.QgsProcessingFeatureSourceDefinition(sites.id(), True),
        FILE_FIELD="file",
        OUTPUT=tmp_path / "out",
    )
    assert (
        column(result["SITES"], "f0") == pytest.approx(F0S[2:6], rel=0.01) and Path(result["VS_UNCERTAINTY"]).exists()
    )


def test_cancelling_writes_nothing(sites, tmp_path):
    feedback = qgs.QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 20 and feedback.cancel())
    with pytest.raises(qgs.QgsProcessingException, match="Cancelled"):
        run("survey", feedback, INPUT=sites, OUTPUT=tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())


def test_a_mistake_is_a_sentence_without_a_traceback(sites, tmp_path):
    with pytest.raises(qgs.QgsProcessingException, match=r"^depth_law=power needs depth_a and depth_b\.$"):
        run("survey", INPUT=sites, DEPTH_LAW="power", OUTPUT=tmp_path / "out")


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_steps_give_the_survey_s_numbers_and_carry_the_curves(sites, suffix, tmp_path):
    whole = run("survey", INPUT=sites, OUTPUT=tmp_path / "out")
    peaks = run("peaks", INPUT=sites, OUTPUT=tmp_path / f"peaks.{suffix}")["OUTPUT"]
    depths = run("depth", INPUT=peaks, OUTPUT=tmp_path / f"depths.{suffix}")["OUTPUT"]
    assert column(depths, "depth") == pytest.approx(column(whole["SITES"], "depth"))
    mapped = run("interpolate", INPUT=depths, OUTPUT=tmp_path / "f0.tif", AT=sites, PREDICTIONS=TEMPORARY)
    means = [raster_mean(path) for path in (mapped["OUTPUT"], whole["F0"])]
    assert means[0] == pytest.approx(means[1], rel=1e-5) and column(mapped["PREDICTIONS"], "estimate") == pytest.approx(
        F0S, rel=0.03
    )
    assert (tmp_path / "depths.hvmap").exists() == (suffix == "shp")
    assert run("exportcurves", INPUT=depths, OUTPUT=tmp_path / "curves")["COUNT"] == 8


def test_the_example_model(sites, tmp_path):
    model = qgs.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples/depth_map.model3"))
    outputs = {definition.description(): definition.name() for definition in model.destinationParameterDefinitions()}
    values = {
        "sites": sites,
        "vs": 400,
        outputs["Sites with depths"]: TEMPORARY,
        outputs["Depth map"]: str(tmp_path / "d.tif"),
    }
    result = processing.run(model, values)
    assert column(result[outputs["Sites with depths"]], "depth") == pytest.approx([100 / f0 for f0 in F0S], rel=0.01)
    assert 74 < raster_mean(tmp_path / "d.tif") < 100


def test_numbers_held_as_text_and_names_that_are_formulas(tmp_path):
    rows = [
        {"site": name, "Peak frequency": f0, "depth": "mine"}
        for name, f0 in zip(HOSTILE_NAMES, ("2,0", " 5 ", "none seen"))
    ]
    run("depth", INPUT=write_rows(tmp_path / "t.csv", rows), OUTPUT=tmp_path / "out.csv")
    found = read_rows(tmp_path / "out.csv")
    assert [float(row["depth"] or 0) for row in found] == pytest.approx([80.4, 37, 0], rel=2e-3)
    assert (found[0]["site"], found[0]["depth_in"]) == ("'=1+1", "mine")


def test_a_folder_becomes_sites_that_find_their_peaks():
    peaks = run(
        "peaks", INPUT=run("sitesfromfolder", INPUT=field("mexico")[0], OUTPUT=TEMPORARY)["OUTPUT"], OUTPUT=TEMPORARY
    )["OUTPUT"]
    assert column(peaks, "quality") == ["good", "no-peak"] and peaks.extent().center().y() == pytest.approx(
        19.422, abs=1e-3
    )


def test_a_calibrated_law_feeds_the_depth_step(sites, tmp_path):
    holes = write_rows(tmp_path / "holes.csv", [{"f0": f0, "depth": 80 * f0**-1.5} for f0 in (0.8, 1, 2, 4)])
    law = run("calibrate", INPUT=holes, OUTPUT=tmp_path / "law.json", PLOT=tmp_path / "law.png")
    depths = run(
        "depth", INPUT=run("peaks", INPUT=sites, OUTPUT=TEMPORARY)["OUTPUT"], LAW=law["OUTPUT"], OUTPUT=TEMPORARY
    )["OUTPUT"]
    assert (law["A"], law["B"]) == pytest.approx((80, -1.5)) and column(depths, "vs") == pytest.approx(
        [320 / f0**0.5 for f0 in F0S], rel=0.01
    )


def test_sections_zones_and_next_sites(chicago, tmp_path):
    results, lines = (
        chicago / "sites.gpkg",
        qgs.QgsVectorLayer("LineString?crs=EPSG:3857&field=name:string", "lines", "memory"),
    )
    for name in ("../a", "b"):
        feature = qgs.QgsFeature(lines.fields())
        feature.setAttributes([name])
        feature.setGeometry(qgs.QgsGeometry.fromWkt("LINESTRING(-9743630 5114360, -9743750 5112430, -9744800 5107370)"))
        lines.dataProvider().addFeature(feature)
    section = run("section", INPUT=results, LINES=lines, BY_DEPTH=True, OUTPUT=tmp_path / "s.pdf")
    assert [Path(path).name for path in section["FIGURES"].split(";")] == ["s_a.pdf", "s_b.pdf"]
    assert float(read_rows(section["PROFILE"])[-1]["f0"]) == pytest.approx(4.23, rel=0.1)
    for method in ("breaks", "clusters"):
        zones = processing.runAndLoadResults(
            "hvmap:zones", {"INPUT": str(results), "METHOD": method, "COUNT": 2, "OUTPUT": TEMPORARY}
        )
        layer = qgs.QgsProject.instance().mapLayer(zones["OUTPUT"])
        assert sum(column(layer, "n_sites")) == 7 and len(layer.renderer().categories()) == 2
    assert column(run("nextsites", INPUT=results, COUNT=3, BOUNDARY=layer, OUTPUT=TEMPORARY)["OUTPUT"], "rank") == [
        1,
        2,
        3,
    ]


def test_ground_studies_reach_the_dock_and_the_report(dock, chicago, tmp_path):
    results, profile = chicago / "sites.gpkg", tmp_path / "profile.csv"
    profile.write_text("thickness,vs,vp,density,q\n20,240,1500,1.9,15\n0,1500,3000,2.4,30\n")
    tie, quick = {"SITES": results, "SITE": "GOL05"}, {"HIGHEST": 12, "RADIUS": 300}
    assert run("response", PROFILE=profile, OUTPUT=tmp_path / "r.csv", PLOT=tmp_path / "r.png", **tie)[
        "F0_WITHIN"
    ] == pytest.approx(3, rel=0.01)
    assert run("earthquakeratios", INPUT=field("formats/kiknet")[0], OUTPUT=tmp_path / "e.csv", **tie)["RANK"] == "C"
    simulated = run("simulate", PROFILE=profile, RF=0.4, SEED=77, DURATION=400, OUTPUT=tmp_path / "s.mseed", **quick)
    fit = run(
        "fitrf",
        INPUT=simulated["OUTPUT"],
        PROFILE=profile,
        OUTPUT=tmp_path / "f.png",
        MISFITS=TEMPORARY,
        **tie,
        **quick,
    )
    assert fit["RF"] == pytest.approx(0.4, abs=0.101) and fit["MISFITS"].featureCount() == 11
    estimate = run(
        "amplification",
        INPUT=results,
        FREQUENCIES="3",
        AMP_REFERENCE="incident",
        OUTPUT=tmp_path / "a.gpkg",
        MAPS=tmp_path / "maps",
    )
    assert column(estimate["OUTPUT"], "amp") == pytest.approx([4 * a0 for a0 in column(results, "a0")], rel=1e-4)
    assert all((tmp_path / "maps" / name).exists() for name in ("amp.tif", "amp_3.tif", "amplification.csv"))

    titles = ["Profile response", "Amplification", "Earthquake ratios", "Simulated microtremors"]
    do.click_site(dock, "GOL05")
    do.click_tab(dock.site_view.tabs, "More")
    for index, title in enumerate(titles):
        dock.site_view.studies.setCurrentIndex(index)
        dock.site_view.studies.activated.emit(index)
        dock.site_view.plot.repaint()
        assert dock.site_view.studies.currentText() == title and dock.site_view.plot.figure.axes[0].has_data()
    do.click_tab(dock.site_view.tabs, "H/V")
    report = Path(run("report", INPUT=estimate["OUTPUT"], OUTPUT=tmp_path / "report.html")["OUTPUT"]).read_text()
    assert all(f'"caption":"{title}' in report for title in titles)


@pytest.mark.parametrize(("title", "encoding"), [("# Survey of May\n\n", "utf-8"), ("", "cp1252")])
def test_a_csv_file_with_a_title_or_a_western_encoding(title, encoding, tmp_path):
    (tmp_path / "t.csv").write_text(f"{title}site,lon,lat,f0\nÉglise,4.3,50.8,1\nB,4.4,50.9,2\n", encoding=encoding)
    layer = run("depth", INPUT=tmp_path / "t.csv", OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(layer, "site") == ["Église", "B"] and column(layer, "depth") == pytest.approx([150, 80.4], rel=1e-3)
