"""The stored format, and the way from each earlier one.

survey-0.1.0.zip is a synthetic survey as release 0.1.0 left it, and is never regenerated: eight curves, one f0 from
the table, one missing file and five boreholes; then P1 picked at 1.4 Hz, P2 excluded and P6 marked as without a peak.
"""

import dataclasses
import shutil
import zipfile

import numpy as np
import pytest
from samples import FIXTURES, by_site, contents, in_layer, read_rows, write_rows

from hvmap import Survey
from hvmap.core.storage import codec
from hvmap.core.storage.schema import KINDS, STORE_FORMAT, Kind

F0S = [1.0, 1.4, 1.5, 1.8, 1.1, 1.3, np.nan, 2.0, 1.25, np.nan]


@pytest.fixture
def old(tmp_path):
    zipfile.ZipFile(FIXTURES / "survey-0.1.0.zip").extractall(tmp_path / "project")
    return tmp_path / "project/out"


def test_the_schema_lists_every_field_of_what_it_stores():
    for tag, kind in KINDS.items():
        assert set(kind.attributes.values()) == {field.name for field in dataclasses.fields(kind.build)}, tag


def test_a_renamed_class_with_a_renamed_field_reads_and_writes_the_same_text(monkeypatch):
    stored = '{"@":"Position","longitude":4.0,"latitude":50.0,"elevation":null}'
    place = dataclasses.make_dataclass("Place", ["east", "latitude", "elevation"])
    monkeypatch.setitem(KINDS, "Position", kind := Kind(place, "longitude=east latitude elevation"))
    monkeypatch.setitem(codec._TAGS, place, "Position")
    monkeypatch.setitem(codec._ATTRIBUTES, "Position", kind.attributes)
    assert codec.decode(stored) == place(4, 50, None) and codec.encode(place(4.0, 50.0, None))[0] == stored


def test_a_survey_of_release_0_1_0_opens_whole_and_is_not_changed_by_that(old):
    before, survey = contents(old), Survey.open(old)
    assert list(survey.sites.f0) == pytest.approx(F0S, rel=0.01, nan_ok=True) and survey.settings["peak_fmax"] == 15
    assert survey.results().site(1).verdict.f0_hz == 1.4 and survey.results().site(2).edit.excluded
    assert "maps" in survey.out_of_date() and contents(old) == before


@pytest.mark.parametrize("with_inputs", [True, False])
def test_it_updates_to_what_a_fresh_run_with_its_decisions_gives(with_inputs, old, gis, tmp_path):
    project = old.parent
    fresh = Survey.create(
        project / "stations.csv", tmp_path / "fresh", boreholes=project / "boreholes.csv", cell_size=25, peak_fmax=15
    )
    fresh.pick("P1", 1.4), fresh.exclude("P2"), fresh.pick("P6", None), fresh.update()
    before = contents(old)
    for path in [] if with_inputs else [path for path in project.iterdir() if path.is_file()]:
        path.unlink()
    survey = Survey.open(old).update()
    numbers = ["f0", "a0", "depth", "depth_hi", "vs"]
    np.testing.assert_allclose(survey.sites[numbers], fresh.sites[numbers], rtol=1e-5)
    assert list(survey.sites.columns) == list(fresh.sites.columns) and list(survey.sites["flags"])[2] == "excluded"
    np.testing.assert_allclose(*(one.results().raster("depth", gis).values for one in (survey, fresh)), rtol=1e-4)
    assert survey.results().meta["format"] == STORE_FORMAT and survey.out_of_date() == []
    (earlier,) = (old / "earlier").iterdir()
    assert contents(earlier).keys() == before.keys() and Survey.open(earlier).results().meta["format"] == 1


def test_its_table_is_followed_again_though_it_has_grown(old):
    survey, table = Survey.open(old), old.parent / "stations.csv"
    write_rows(table, [*read_rows(table), {"site": "new", "lon": 4.354, "lat": 50.852, "file": "", "f0": 2.2}])
    survey.configure("P0", peak_fmin=5)
    assert list(survey.update().sites.quality[[0, 10]]) == ["no-peak", "fair"]


def test_what_was_added_to_it_or_decided_before_its_first_update_is_kept(old, tmp_path):
    old = shutil.move(old, tmp_path / "alone")
    write_rows(old / "sites.csv", [{**row, "note": row["site"].lower()} for row in read_rows(old / "sites.csv")])
    in_layer(old, "ALTER TABLE sites ADD COLUMN checked TEXT")
    in_layer(old, "UPDATE sites SET f0 = 1.05, checked = 'yes' WHERE site IN ('P4', 'T8')")
    survey = Survey.open(old)
    survey.pick("M9", 3)
    survey.reset("P2")
    rows = by_site(survey.update().folder)
    assert [rows[site]["f0"] for site in ("P1", "P4", "T8", "M9")] == [1.4, 1.05, 1.05, 3] and rows["T8"][
        "f0_auto"
    ] == 1.25
    assert (rows["P2"]["flags"], rows["P3"]["note"], rows["P4"]["checked"]) == (None, "p3", "yes")


def test_columns_that_were_named_for_it_are_found_out(old, caplog):
    """As if it had been run with --id-column, --x-column and --y-column, beside another column called id."""
    names = {"site": "Messstelle", "lon": "RW", "lat": "HW"}
    for before, after in names.items():
        in_layer(old, f"ALTER TABLE sites RENAME COLUMN {before} TO {after}")
    in_layer(old, "ALTER TABLE sites ADD COLUMN id INTEGER DEFAULT 7")
    in_layer(old, "DELETE FROM gpkgext_hvmap_meta WHERE name = 'layout'")
    in_layer(old, "UPDATE gpkgext_hvmap_meta SET value = ? WHERE name = 'id_column'", '"Messstelle"')
    for path in (old / "sites.csv", old.parent / "stations.csv"):
        rows = [{"id": 7, **{names.get(name, name): value for name, value in row.items()}} for row in read_rows(path)]
        rows[8 if path.name == "stations.csv" else 0]["f0"] = 1.08
        write_rows(path, rows)
    sites = Survey.open(old).update().sites
    assert list(sites.f0) == pytest.approx([1.08, *F0S[1:8], 1.08, np.nan], rel=0.01, nan_ok=True)
    assert list(sites["flags"]).count("excluded") == 1 and "row(s) of yours" not in caplog.text


def test_it_says_so_where_its_table_is_not_found(old, caplog):
    (old.parent / "stations.csv").unlink()
    Survey.open(old).update()
    assert "stations.csv was not found" in caplog.text
