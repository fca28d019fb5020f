import gestures as do
import pytest
from qgis import core as qgs
from qgis import processing
from qgis.PyQt.QtCore import Qt
from qgis.utils import iface
from samples import layered_survey, strata


def run(name, **parameters):
    return processing.run(f"hvmap:{name}", {key: str(value) for key, value in parameters.items()})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("inverted") / "out"
    sites, holes = layered_survey(out.parent, (10, 11, 24, 32, 45, 60))
    run("survey", INPUT=sites, OUTPUT=out, LOAD=False)
    assert run("invert", INPUT=out, BOREHOLES=holes, LOAD=False)["VS30_MAP"] == str(out / "vs30.tif")
    return out


def test_profiles_and_classes_show_and_follow_an_update(plugin, folder):
    plugin.open_results(folder)
    dock = plugin.dock
    iface.mainWindow().resizeDocks([dock], [400], Qt.Orientation.Horizontal)
    do.settle()
    do.click_site(dock, "P4")
    do.click_tab(tabs := dock.site_view.tabs, "Vs")
    dock.site_view.plot.repaint()
    profile, fit = dock.site_view.plot.figure.axes
    assert profile.lines[0].get_ydata()[-2] == pytest.approx(45, rel=0.1) and len(fit.lines) == 3
    assert "Vs30" in dock.details.toPlainText() and tabs.sizeHint().width() <= tabs.width()
    (classes,) = qgs.QgsProject.instance().mapLayersByName("Site classes")
    assert classes.renderer().categories()[-1].label() == "D (nehrp)"
    run("update", INPUT=folder, SITE_CLASSES="japan", LOAD=False)
    do.settle()
    assert [one.label() for one in classes.renderer().categories()] == ["II (japan)", "III (japan)"]
    do.click_tab(tabs, "H/V")


def test_one_site_is_inverted_on_its_own(folder, tmp_path):
    found = run("invert", FILE=folder.parent / "c4.txt", DEPTH=45, PLOT=tmp_path / "p.png", PROFILE=tmp_path / "p.csv")
    assert found["VS30_LO"] < strata(45).average_vs(30) < found["VS30_HI"] and found["SITE_CLASS"] == "D"
    assert (tmp_path / "p.png").exists()
    with pytest.raises(qgs.QgsProcessingException, match="does not go with a survey"):
        run("invert", INPUT=folder, DEPTH=45)


def test_the_italian_table_opens_with_its_style_and_the_kmz_opens(folder, tmp_path):
    layer = qgs.QgsVectorLayer(
        run("exportsites", INPUT=folder / "sites.gpkg", FORMAT="italy", OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    )
    renderer, context = layer.renderer(), qgs.QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (rule,) = renderer.rootRule().rulesForFeature(feature, context)
        low, _, high, _ = rule.label().split()
        assert float(low) < feature["fr"] <= float(high) and rule.symbol().dataDefinedSize().isActive()
    renderer.stopRender(context)
    kmz = run("exportsites", INPUT=folder / "sites.gpkg", FORMAT="kmz", OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert qgs.QgsVectorLayer(f"/vsizip/{{{kmz}}}/doc.kml").featureCount() == 6  # not every GDAL has LIBKML
