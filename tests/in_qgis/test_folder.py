"""A survey's files while QGIS has them open, has edited them, or has crashed on them."""

import os
import shutil
import subprocess
from pathlib import Path

import gestures as do
import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis import core as qgs
from qgis import processing
from samples import by_site, curve_survey, read_rows, write_rows

import hvmap
from hvmap.core.storage.digests import digest_of

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]
NAMES = [f"S0{number}" for number in range(1, 9)]


def run(table, out):
    processing.run("hvmap:survey", {"INPUT": str(table), "OUTPUT": str(out), "LOAD": False})


def command_line(*arguments):
    """Run it as another process, with the plugin's own code."""
    paths = [str(Path(hvmap.__file__).parents[1]), os.environ["PYTHONPATH"]]
    script = (
        "import sys; from hvmap import Survey;"
        "Survey.open(sys.argv[1]).update(**dict(setting.split('=') for setting in sys.argv[2:]))"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    done = subprocess.run(["python3", "-c", script, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def layer_of(out, name="sites"):
    return qgs.QgsVectorLayer(f"{out / 'sites.gpkg'}|layername={name}", name)


def ids_in(layer):
    return {feature["site"]: feature.id() for feature in layer.getFeatures()}


def type_f0(layer, site, f0):
    assert layer.startEditing()
    assert layer.changeAttributeValue(ids_in(layer)[site], layer.fields().indexOf("f0"), f0)


def complaints_about(path):
    """Of GDAL while it reads every layer, and of its validator where that is installed."""
    found = []
    gdal.PushErrorHandler(lambda level, number, text: found.append(text))
    try:
        source = ogr.Open(str(path), update=True)
        for layer in source:
            list(layer)
        del source
    finally:
        gdal.PopErrorHandler()
    try:
        from osgeo_utils.samples import validate_gpkg
    except ImportError:
        return found
    return found + validate_gpkg.check(str(path), abort_at_first_error=False)


@pytest.fixture
def table(tmp_path):
    return curve_survey(tmp_path / "in", F0S, NAMES)


@pytest.fixture
def out(table, tmp_path):
    run(table, tmp_path / "out")
    return tmp_path / "out"


def test_a_run_after_a_crash_and_a_deleted_geopackage_gives_a_sound_file(table, out, tmp_path):
    layer = qgs.QgsProject.instance().addMapLayer(layer_of(out))
    type_f0(layer, "S05", 1.15)
    assert layer.dataProvider().changeAttributeValues({5: {layer.fields().indexOf("f0"): 1.15}})  # half of a save
    crashed = Path(shutil.copytree(out, tmp_path / "crashed"))  # the files as a crash would leave them now
    layer.rollBack()
    assert (crashed / "sites.gpkg-wal").stat().st_size
    (crashed / "sites.gpkg").unlink()

    run(write_rows(table, read_rows(table)[:6]), crashed)
    found = {feature["site"]: feature["f0"] for feature in layer_of(crashed).getFeatures()}
    assert found == pytest.approx(dict(zip(NAMES[:6], F0S)), rel=0.01)
    assert complaints_about(crashed / "sites.gpkg") == [] and (crashed / "sites.gpkg-wal.orphaned").exists()


def test_an_unsaved_f0_stays_with_its_site_when_the_command_line_drops_another(table, out):
    layer = qgs.QgsProject.instance().addMapLayer(layer_of(out))
    type_f0(layer, "S05", 1.15)
    write_rows(table, [row for row in read_rows(table) if row["site"] != "S02"])
    command_line(out)
    assert layer.commitChanges()
    command_line(out)
    assert {site: row["f0"] for site, row in by_site(out).items() if row["picked_by"] == "manual"} == {"S05": 1.15}


def test_the_dock_finds_its_site_where_the_layer_s_order_is_not_the_table_s(plugin, table, out):
    layer = layer_of(out)
    drawn = qgs.QgsFeature(layer.fields())
    drawn["site"], drawn["f0"] = "mine", 2.5
    drawn.setGeometry(qgs.QgsGeometry.fromWkt("POINT(4.358 50.853)"))
    assert layer.dataProvider().addFeature(drawn)
    rows = read_rows(table)
    write_rows(table, [*rows[:3], {**rows[2], "site": "new", "lat": 50.8525}, *rows[4:]])
    command_line(out)
    ids = ids_in(layer_of(out))
    assert (ids["S05"], ids["mine"], ids["new"]) == (5, 9, 10) and list(by_site(out))[3] == "new"

    plugin.open_results(out)
    do.settle()
    for site in ("new", "S06"):
        do.click_site(plugin.dock, site)
        review = plugin.dock.review
        assert [feature["site"] for feature in review.layer.selectedFeatures()] == [site]
        review.accept_chosen()
    command_line(out)
    assert {site for site, row in by_site(out).items() if "accepted" in (row["flags"] or "")} == {"new", "S06"}
    assert hvmap.Survey.open(out).out_of_date() == []
    around = qgs.QgsRectangle(4.353, 50.8524, 4.3534, 50.8526)
    assert [feature["site"] for feature in layer_of(out).getFeatures(around)] == ["new"]


def add_pits(out):
    """A layer with a domain and metadata, and an alias and metadata on the sites."""
    source = gdal.OpenEx(str(out / "sites.gpkg"), gdal.OF_VECTOR | gdal.OF_UPDATE)
    source.AddFieldDomain(ogr.CreateCodedFieldDomain("soils", "", ogr.OFTString, ogr.OFSTNone, {"c": "clay"}))
    pits = source.CreateLayer("pits", source.GetLayer("sites").GetSpatialRef(), ogr.wkbPoint)
    soil = ogr.FieldDefn("soil", ogr.OFTString)
    soil.SetDomainName("soils")
    pits.CreateField(soil)
    pits.SetMetadataItem("DUG", "in May")
    source.ExecuteSQL("INSERT INTO gpkg_data_columns (table_name, column_name, name) VALUES ('sites', 'f0', 'Hertz')")
    del pits, source
    dig(out, 4.35)
    sites = layer_of(out)
    metadata = sites.metadata()
    metadata.setAbstract("Measured in May")
    sites.setMetadata(metadata)
    assert sites.saveDefaultMetadata()[1]


def dig(out, x):
    layer = layer_of(out, "pits")
    pit = qgs.QgsFeature(layer.fields())
    pit.setGeometry(qgs.QgsGeometry.fromWkt(f"POINT({x} 50.85)"))
    assert layer.dataProvider().addFeature(pit)


@pytest.mark.parametrize("setting", ["depth_law=hinzen", "building_height=12"])
def test_a_user_s_layer_keeps_its_domain_metadata_and_spatial_index(setting, table, out):
    add_pits(out)
    if setting.startswith("building"):  # a new column, for which the whole file is copied
        write_rows(table, [{**row, "team": "A"} for row in read_rows(table)])
    command_line(out, setting)
    dig(out, 4.36)

    pits = layer_of(out, "pits")
    assert pits.hasSpatialIndex() == qgs.QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent
    assert pits.featureCount() == 2 and pits.editorWidgetSetup(pits.fields().indexOf("soil")).type() == "ValueMap"
    for x, expected in ((4.35, [1]), (4.36, [2])):
        assert [pit.id() for pit in pits.getFeatures(qgs.QgsRectangle(x - 0.001, 50, x + 0.001, 51))] == expected
    assert layer_of(out).metadata().abstract() == "Measured in May"
    source = gdal.OpenEx(str(out / "sites.gpkg"), gdal.OF_VECTOR)
    assert source.GetLayer("pits").GetMetadataItem("DUG") == "in May"
    assert source.GetFieldDomain("soils").GetEnumeration() == {"c": "clay"}
    assert source.GetLayerCount() == 2
    assert complaints_about(out / "sites.gpkg") == [] and not (out / "earlier").exists()


def test_the_store_is_a_valid_extension_and_no_layer(out, tmp_path):
    copy = tmp_path / "copy.gpkg"
    processing.run("hvmap:depth", {"INPUT": str(out / "sites.gpkg"), "OUTPUT": str(copy)})
    for path in (out / "sites.gpkg", copy):
        offered = qgs.QgsProviderRegistry.instance().querySublayers(str(path))
        assert len(offered) == 1 and complaints_about(path) == []
        source = ogr.Open(str(path))
        listed = source.ExecuteSQL("SELECT table_name FROM gpkg_extensions WHERE extension_name = 'hvmap_store'")
        assert "gpkgext_hvmap_curves" in [row[0] for row in listed]
        source.ReleaseResultSet(listed)


def has_own_statistics(path):
    """Whether a newly loaded layer takes its range from the raster's present values."""
    layer = qgs.QgsRasterLayer(str(path))
    values = gdal.Open(str(path)).ReadAsArray()
    return layer.renderer().contrastEnhancement().maximumValue() == pytest.approx(np.max(values), rel=1e-5)


def as_an_earlier_release_wrote(out):
    """Take the statistics out of the depth map."""
    path = out / "depth.tif"
    source = gdal.Open(str(path), gdal.GA_Update)
    source.GetRasterBand(1).SetMetadata({})
    del source
    store = hvmap.Survey.open(out).results().store
    store.set_meta(files={**store.meta()["files"], path.name: digest_of(path)})


@pytest.mark.parametrize("earlier_release", [False, True])
def test_a_map_that_is_replaced_inside_qgis_has_its_own_statistics(earlier_release, plugin, out):
    if earlier_release:
        as_an_earlier_release_wrote(out)
    plugin.open_results(out)
    do.settle()
    processing.run("hvmap:update", {"INPUT": str(out), "DEPTH_LAW": "hinzen"})
    do.settle()
    assert by_site(out)["S01"]["depth"] == pytest.approx(137, rel=0.01) and has_own_statistics(out / "depth.tif")
    qgs.QgsProject.instance().clear()
    assert has_own_statistics(out / "depth.tif")


@pytest.mark.parametrize("writer", ["qgis", "command line", "earlier release"])
def test_so_has_one_that_the_command_line_replaces_while_qgis_shows_it(writer, out):
    if writer == "command line":
        command_line(out, "depth_law=parolai")
    elif writer == "earlier release":
        as_an_earlier_release_wrote(out)
    layer = qgs.QgsProject.instance().addMapLayer(qgs.QgsRasterLayer(str(out / "depth.tif")))
    layer.dataProvider().bandStatistics(1)
    command_line(out, "depth_law=hinzen")
    qgs.QgsProject.instance().clear()
    if writer == "earlier release":  # QGIS has only now written the old statistics
        command_line(out)
    assert has_own_statistics(out / "depth.tif")
