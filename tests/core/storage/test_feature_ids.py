"""A site keeps its feature id for good."""

import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas
import pytest
from samples import FIXTURES, by_site, in_layer, read_rows, write_rows

from hvmap import Survey

FRESH = {f"P{number}": number + 1 for number in range(8)}


def query(folder, sql):
    with closing(sqlite3.connect(folder / "sites.gpkg")) as connection:
        return connection.execute(sql).fetchall()


def ids(folder):
    return dict(query(folder, "SELECT site, fid FROM sites"))


def without(mapping, *names):
    return {name: value for name, value in mapping.items() if name not in names}


def new_site(name, f0_file="c0.hv", lon=4.36):
    return {"site": name, "lon": lon, "lat": 50.852, "file": f0_file}


def draw(folder, name, x, y, key=None):
    """Add a feature as QGIS does, and return its id."""
    point = b"GP\0\1" + struct.pack("<iBIdd", 4326, 1, 1, x, y)
    in_layer(folder, "INSERT INTO sites (geom, site, f0, hv_site) VALUES (?, ?, 2.5, ?)", point, name, key)
    return query(folder, "SELECT max(fid) FROM sites")[0][0]


def test_an_id_is_never_given_to_another_site_and_one_that_comes_back_gets_its_own(survey, table, out):
    rows = read_rows(table)
    assert ids(out) == FRESH
    write_rows(table, [*rows[:2], *rows[3:7]])
    survey.update()
    survey.update(depth_law="hinzen")
    assert ids(out) == without(FRESH, "P2", "P7")
    write_rows(table, [new_site("new"), *rows[:2], *rows[3:7]])
    survey.update()
    assert ids(out) == {**without(FRESH, "P2", "P7"), "new": 9}
    write_rows(table, rows[::-1])
    survey.update()
    assert ids(out) == FRESH and draw(out, "mine", 4.36, 50.86) == 10


def test_a_site_in_the_middle_of_the_table_goes_last_in_the_layer_and_all_still_find_their_own(survey, table, out):
    rows = read_rows(table)
    write_rows(table, [*rows[:3], new_site("new"), *rows[4:]])
    survey.update()
    assert list(by_site(out))[3] == "new" and list(survey.sites.site) == list(by_site(out))
    assert query(out, "SELECT site FROM sites ORDER BY fid")[-1] == ("new",) and survey.out_of_date() == []
    survey.pick("P5", 1.35)
    survey.pick("new", 1.05)
    picked = "SELECT site, f0 FROM sites WHERE picked_by = 'manual'"
    assert dict(query(out, picked)) == {"P5": 1.35, "new": 1.05}
    survey.update()
    assert dict(query(out, picked)) == {"P5": 1.35, "new": 1.05} and survey.out_of_date() == []
    assert {site: row["f0"] for site, row in by_site(out).items()} == dict(zip(survey.sites.site, survey.sites.f0))

    assert query(out, "SELECT rtreecheck('rtree_sites_geom')") == [("ok",)]
    assert query(out, "SELECT count(*) FROM rtree_sites_geom") == [(8,)]
    for row in read_rows(table):
        x, y = float(row["lon"]), float(row["lat"])
        found = geopandas.read_file(out / "sites.gpkg", bbox=(x - 1e-4, y - 1e-4, x + 1e-4, y + 1e-4))
        assert list(found.site) == [row["site"]]


def test_a_decision_finds_its_site_by_key_whatever_the_order_of_the_rows(survey, out):
    store = survey.results().store
    state = store.states()["P5"]._replace(since={"message": "mine"})
    store.decide("P5", "", store.decision("P5", ""), state, row=0)
    assert query(out, "SELECT site FROM sites WHERE message = 'mine'") == [("P5",)]


def test_a_renamed_site_keeps_its_id(survey, table, out):
    rows = read_rows(table)
    write_rows(table, [*rows[1:3], {**rows[3], "site": "third"}, *rows[4:]])
    survey.update()
    assert ids(out) == {**without(FRESH, "P0", "P3"), "third": 4}


def test_features_that_the_user_draws_pastes_or_deletes_keep_their_ids(survey, table, out):
    draw(out, "undone", 4.37, 50.86)
    in_layer(out, "DELETE FROM sites WHERE site IN ('undone', 'P1')")
    drawn = {"mine": draw(out, "mine", 4.358, 50.853), None: draw(out, None, 4.359, 50.854)}
    drawn["pasted"] = draw(out, "pasted", 4.357, 50.855, key="P4")
    write_rows(table, [*read_rows(table), new_site("new")])
    for law in ("hinzen", "parolai"):
        survey.update(depth_law=law)
        assert ids(out) == {**FRESH, **drawn, "new": 13}


def test_a_layer_that_another_program_has_numbered_anew_gets_its_ids_back(survey, out):
    geopandas.read_file(out / "sites.gpkg")[::-1].to_file(out / "sites.gpkg", layer="sites")
    survey.update()
    assert ids(out) == FRESH


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_the_sites_of_an_earlier_release_keep_their_ids(release, tmp_path):
    zipfile.ZipFile(FIXTURES / f"survey-{release}.zip").extractall(tmp_path)
    out = tmp_path / "out"
    before = ids(out)
    first, *rest = read_rows(tmp_path / "stations.csv")
    write_rows(tmp_path / "stations.csv", rest)
    Survey.open(out).update()
    assert ids(out) == without(before, first["site"])
