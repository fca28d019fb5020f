"""What a user has put into sites.gpkg outlasts an update, or is named among the losses."""

import sqlite3
from contextlib import closing

import geopandas
import pytest
from samples import in_layer, read_rows, write_rows
from shapely.geometry import Point

from hvmap.core.storage import publication
from hvmap.core.storage.schema import PREFIX, TABLES

DESCRIPTIONS = """
CREATE TABLE gpkg_data_columns (table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT,
    description TEXT, mime_type TEXT, constraint_name TEXT, CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name));
CREATE TABLE gpkg_data_column_constraints (constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT,
    min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT);
INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value) VALUES ('soils', 'enum', 'clay');
INSERT INTO gpkg_data_columns (table_name, column_name, name, constraint_name)
    VALUES ('pits', 'soil', NULL, 'soils'), ('sites', 'f0', 'Frequency', NULL), ('sites', 'team', 'Who', NULL);
INSERT INTO gpkg_extensions VALUES ('gpkg_data_columns', NULL, 'gpkg_schema', 'Annex F.9', 'read-write'),
    ('pits', 'soil', 'acme_colour', 'Extension Title: colours', 'write-only');
INSERT INTO gpkg_metadata (id, md_standard_uri, metadata) VALUES (7, 'urn:mine', '<a/>');
INSERT INTO gpkg_metadata_reference (reference_scope, table_name, row_id_value, md_file_id)
    VALUES ('table', 'sites', NULL, 7), ('row', 'sites', 8, 7);
UPDATE gpkg_contents SET identifier = 'Stations', description = 'Of May' WHERE table_name = 'sites';
CREATE INDEX by_team ON sites ("team");
CREATE TABLE rtree_notes (a INTEGER, "{b}" TEXT);
INSERT INTO rtree_notes VALUES (2, 'x');
DELETE FROM pits WHERE fid = 3;
"""


def dump(folder):
    """Every definition and row, apart from the store, the sites and their index."""
    with closing(sqlite3.connect(folder / "sites.gpkg")) as connection:
        parts = set(connection.execute("SELECT type, name, sql FROM sqlite_master"))
        rows = {
            name: set(connection.execute(f'SELECT * FROM "{name}"'))
            for kind, name, _ in parts
            if kind == "table" and not name.startswith((PREFIX, "sites", "rtree_sites", "rtree_pits_geom_"))
        }
    rows["gpkg_contents"] = {row[:4] + row[5:] for row in rows["gpkg_contents"]}  # without the time of the last change
    return parts, rows


@pytest.fixture
def furnished(table, out, hvmap):
    """A survey with a layer of the user's, and with descriptions of that and of the sites."""
    hvmap("run", write_rows(table, [{**row, "team": "A"} for row in read_rows(table)]), "-o", out)
    pits = geopandas.GeoDataFrame({"soil": ["clay"] * 3}, geometry=[Point(1e5 + x, 2e5) for x in range(3)], crs=31370)
    pits.to_file(out / "sites.gpkg", layer="pits", engine="pyogrio", layer_metadata={"dug": "in May"})
    with closing(sqlite3.connect(out / "sites.gpkg")) as connection:
        connection.executescript(DESCRIPTIONS)
    return out


@pytest.mark.parametrize("in_place", [True, False])
def test_a_layer_and_all_descriptions_are_carried_whole(in_place, furnished, hvmap, monkeypatch):
    refill, outcomes = publication.refilled, []

    def refilled(*arguments):
        outcomes.append(in_place and refill(*arguments))
        return outcomes[-1]

    monkeypatch.setattr(publication, "refilled", refilled)
    before = dump(furnished)
    hvmap("update", furnished, "--set", "depth_law=hinzen")
    assert dump(furnished) == before and outcomes == [in_place] and not (furnished / "earlier").exists()
    east = (1e5 + 0.5, 0, 2e5, 3e5)
    assert len(geopandas.read_file(furnished / "sites.gpkg", layer="pits", engine="pyogrio", bbox=east)) == 1


def test_what_has_no_place_any_more_is_named_and_kept(furnished, table, hvmap):
    in_layer(furnished, "CREATE TRIGGER watch AFTER DELETE ON sites BEGIN DELETE FROM rtree_notes; END")
    write_rows(table, [{name: row[name] for name in row if name != "team"} for row in read_rows(table)[:7]])
    hvmap("update", furnished)
    for loss in ("index by_team", "trigger watch", "alias or domain of the column team", "metadata of feature 8"):
        assert loss in hvmap.log
    assert {row[1] for row in dump(furnished)[1]["gpkg_data_columns"]} == {"soil", "f0"}
    (earlier,) = (furnished / "earlier").iterdir()
    assert len(dump(earlier)[1]["gpkg_data_columns"]) == 3


def test_a_layer_whose_crs_needs_wkt_2_is_carried(survey, out):
    heights = geopandas.GeoDataFrame(geometry=[Point(4, 50, 100)], crs=4979)
    heights.to_file(out / "sites.gpkg", layer="heights")
    survey.update(depth_law="hinzen")
    assert geopandas.read_file(out / "sites.gpkg", layer="heights").crs.to_epsg() == 4979
    assert geopandas.read_file(out / "sites.gpkg", layer="sites").crs.to_epsg() == 4326


def test_a_table_with_a_generated_column_is_carried(survey, out):
    in_layer(out, "CREATE TABLE sums (a INTEGER, twice INTEGER GENERATED ALWAYS AS (2 * a), b TEXT)")
    in_layer(out, "INSERT INTO sums VALUES (2, 'x')")
    survey.update(depth_law="hinzen")
    assert dump(out)[1]["sums"] == {(2, 4, "x")}


def test_the_store_is_listed_as_an_extension_in_every_geopackage(survey, out, tmp_path):
    def listed(folder):
        return sorted(row[0] for row in dump(folder)[1]["gpkg_extensions"] if row[2] == "hvmap_store")

    ours = sorted(PREFIX + name for name in TABLES)
    survey.update(depth_law="hinzen")
    survey.sites.to_file(tmp_path / "sites.gpkg", SPATIAL_INDEX="NO")
    survey.results().store.copy_to(tmp_path / "sites.gpkg")
    assert listed(out) == listed(tmp_path) == ours

    in_layer(out, "DELETE FROM gpkg_extensions WHERE extension_name = 'hvmap_store'")
    in_layer(out, "DROP TABLE gpkgext_hvmap_features")
    in_layer(out, "UPDATE gpkgext_hvmap_meta SET value = '2' WHERE name = 'format'")
    survey.exclude("P0")
    assert listed(out) == ours
