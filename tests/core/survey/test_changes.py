"""What a user types into the results is taken in, or else kept as an earlier version."""

import csv
import json
import sqlite3
from contextlib import closing

import geopandas
import pandas
import pytest
from samples import HOSTILE_NAMES, by_site, curve_survey, in_layer, read_rows, write_rows
from shapely.geometry import Point

from hvmap import Survey
from hvmap.core.feedback import Feedback
from hvmap.core.geo.gis import sample_raster

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]


@pytest.fixture
def table(tmp_path):
    path = curve_survey(tmp_path / "in", F0S)
    return write_rows(path, [{**row, "soil": "clay"} for row in read_rows(path)])


@pytest.fixture
def survey(table, tmp_path):
    return Survey.create(table, tmp_path / "out", depth_law="velocity", known_vs=400, cell_size=10)


def in_csv(survey, change):
    rows = read_rows(survey.folder / "sites.csv")
    change(rows)
    write_rows(survey.folder / "sites.csv", rows)


def earlier(survey):
    (version,) = (survey.folder / "earlier").iterdir()
    return version


@pytest.mark.parametrize("where", ["layer", "csv"])
def test_a_typed_f0_is_a_manual_pick(where, survey, gis):
    if where == "layer":
        in_layer(survey.folder, "UPDATE sites SET f0 = 2.5 WHERE site = 'P2'")
        assert survey.sites.depth[2] == 40 and survey.results().site(2).verdict.f0_hz == 2.5
    else:
        in_csv(survey, lambda rows: rows[2].update(f0="2,5"))
    row, results = by_site(survey.update().folder)["P2"], survey.results()
    assert [row[name] for name in ("f0", "t0", "depth", "picked_by")] == [2.5, 0.4, 40, "manual"]
    assert results.site(2).verdict.f0_hz == 2.5 and row["f0_auto"] == pytest.approx(1.5, rel=0.01)
    assert sample_raster(gis, results.raster_path("f0"), results.sites.xy[2:3], "EPSG:4326") > 2


def test_a_report_before_the_update_has_the_typed_value_s_depth_and_a_warning(survey, hvmap, tmp_path):
    in_layer(survey.folder, "UPDATE sites SET f0 = 2.56 WHERE site = 'P2'")
    hvmap("report", survey.folder, "--no-sheets", "-o", tmp_path / "r.html")
    assert "Update the survey" in hvmap.log and ">39.1<" in (tmp_path / "r.html").read_text()


def test_another_decision_does_not_overwrite_a_typed_f0(survey):
    in_layer(survey.folder, "UPDATE sites SET f0 = 2.5 WHERE site = 'P2'")
    in_csv(survey, lambda rows: rows[3].update(f0=3))
    survey.exclude("P2")
    survey.pick("P3", 1.9)
    assert list(survey.update().sites.f0[2:4]) == [2.5, 1.9] and by_site(earlier(survey))["P3"]["f0"] == 3


@pytest.mark.parametrize(("column", "value"), [("f0", -3), ("depth", 77), ("file", "other.hv"), ("quality", "poor")])
def test_what_cannot_be_taken_in_is_kept_as_an_earlier_version(column, value, survey, caplog):
    before = by_site(survey.folder)
    in_layer(survey.folder, f"UPDATE sites SET {column} = ? WHERE site = 'P2'", value)
    assert by_site(survey.update().folder) == before and "is not used" in caplog.text
    assert (
        geopandas.read_file(earlier(survey) / "sites.gpkg")[column][2] == value and str(earlier(survey)) in caplog.text
    )


def test_notes_survive_runs_until_the_site_table_changes_that_cell(survey, table, hvmap):
    in_csv(survey, lambda rows: [row.update(note="=wet" * (row["site"] == "P1")) for row in rows])
    in_layer(survey.folder, "ALTER TABLE sites ADD COLUMN checked REAL")
    in_layer(survey.folder, "UPDATE sites SET checked = 1.5, soil = 'peat' WHERE site IN ('P4', 'P5')")
    for _ in range(2):
        hvmap("run", write_rows(table, read_rows(table)[::-1]), "-o", survey.folder)
    rows = by_site(survey.folder)
    assert (rows["P1"]["note"], rows["P4"]["checked"], rows["P4"]["soil"]) == ("'=wet", 1.5, "peat")
    assert survey.sites.note[1] == "=wet" and (rows["P0"]["note"], rows["P0"]["soil"]) == (None, "clay")
    write_rows(table, [{**row, "soil": "sand"} if row["site"] == "P5" else row for row in read_rows(table)])
    hvmap("update", survey.folder)
    assert list(survey.sites.soil[4:6]) == ["peat", "sand"] and "what was typed into soil" in hvmap.log


def test_a_spreadsheet_s_way_of_saving_makes_no_picks(tmp_path):
    names = [*HOSTILE_NAMES, "007", "1,5"]
    survey = Survey.create(curve_survey(tmp_path / "in", [f0 + 0.0137 for f0 in F0S], names), tmp_path / "out")
    before, rows = (survey.folder / "sites.csv").read_bytes(), read_rows(survey.folder / "sites.csv")
    with open(survey.folder / "sites.csv", "w", newline="", encoding="utf-16") as file:
        shown = [
            {**row, "f0": f"{float(row['f0']):.2f}".replace(".", ","), "hv_site": row["hv_site"].lstrip("'0")}
            for row in rows
        ]
        shown[6]["f0"] = "4,2"
        csv.writer(file, delimiter=";").writerows([shown[0], *(row.values() for row in shown[::-1])])
    assert list(survey.update().sites.picked_by) == ["auto"] * 6 + ["manual", "auto"]
    survey.reset("007")
    assert (survey.update().folder / "sites.csv").read_bytes() == before


def test_features_that_are_moved_deleted_emptied_or_added_and_the_user_s_layers(survey):
    path = survey.folder / "sites.gpkg"
    sites = geopandas.read_file(path)
    sites.loc[0, "geometry"], sites.loc[1, "f0"] = Point(4.349, 50.85), None
    new = geopandas.GeoDataFrame({"site": ["mine"], "f0": [2.5]}, geometry=[Point(4.352, 50.852)], crs=4326)
    pandas.concat([sites.drop(index=2), new]).to_file(path, layer="sites")
    new.to_crs(31370).to_file(path, layer="a line of notes")
    for _ in range(2):
        found = survey.update(workers=_ + 1).sites
    assert found.geometry[0].x == 4.349 == found.lon[0] and list(found["flags"][:3]) == ["", "excluded", "excluded"]
    assert (found.site[8], found.depth[8], len(found)) == ("mine", 40, 9)
    mine = geopandas.read_file(path, layer="a line of notes")
    assert list(mine.site) == ["mine"] and mine.crs.to_epsg() == 31370


def test_a_changed_settings_file_is_taken_in(survey):
    path = survey.folder / "settings.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), "known_vs": 200}))
    assert survey.update().sites.depth[0] == pytest.approx(50, rel=0.01)


def test_a_value_typed_while_a_run_is_at_work_is_kept(survey):
    def meddle(fraction):
        if 0.8 < fraction < 0.97:
            in_layer(survey.folder, "UPDATE sites SET soil = 'late' WHERE site = 'P0'")

    Survey.open(survey.folder, feedback=Feedback(meddle)).update(known_vs=300)
    assert geopandas.read_file(earlier(survey) / "sites.gpkg").soil[0] == "late"


def test_a_csv_file_saved_from_earlier_results_brings_only_the_user_s_own(survey, caplog):
    rows = read_rows(survey.folder / "sites.csv")
    survey.pick("P2", 2.4)
    survey.update(known_vs=200)
    rows[4].update(f0=1.15)
    write_rows(survey.folder / "sites.csv", [{**row, "note": "seen"} for row in rows])
    sites = survey.update().sites
    assert list(sites.query("picked_by == 'manual'").f0) == [2.4, 1.15] and set(sites.note) == {"seen"}
    assert "saved from earlier results" in caplog.text and "What was typed" not in caplog.text


def test_notes_outlast_an_added_table_with_a_column_of_their_name(survey, table):
    in_csv(survey, lambda rows: [row.update(note="mine") for row in rows])
    survey.add(
        write_rows(table.with_name("day.csv"), [{"site": "Q", "lon": 4.35, "lat": 50.852, "f0": 2, "Note": "a"}])
    )
    assert list(survey.update(forget="day.csv").sites.filter(regex="(?i)^note").iloc[:, 0]) == ["mine"] * 8


def test_views_and_indexes_of_the_user_s_stay(survey):
    path = survey.folder / "sites.gpkg"
    with closing(sqlite3.connect(path)) as file:
        file.executescript(
            "CREATE TABLE notes (t); CREATE INDEX by_t ON notes (t);"
            " CREATE VIEW deep AS SELECT site FROM sites WHERE depth > 90"
        )
    depths = survey.update(known_vs=300).sites.depth
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT count(*) FROM deep").fetchone() == (sum(depths > 90),)
        assert file.execute("SELECT tbl_name FROM sqlite_master WHERE name = 'by_t'").fetchone() == ("notes",)
