"""A survey remembers its inputs and decisions, and an update redoes what is out of date."""

import shutil
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
import writers
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import by_site, contents, curve_survey, curve_text, drilled, motion, read_rows, write_rows

import hvmap as api
from hvmap import HvmapError, Survey
from hvmap.core.geo.geofiles import GeoFiles
from hvmap.core.geo.gis import Raster
from hvmap.core.survey.review import review_order
from hvmap.core.tables import roles

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]
COARSE = {"cell_size": 25}


@pytest.fixture
def table(tmp_path):
    return curve_survey(tmp_path / "in", F0S)


@pytest.fixture
def holes(table):
    return drilled(table, F0S, (0, 1, 3, 5, 7))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def reads(monkeypatch):
    """The names of the records and curves that are opened."""
    opened, read = [], Path.open

    def spy(path, mode="r", *more, **options):
        opened.extend([path.name] * (path.suffix in (".hv", ".ms") and mode == "rb"))
        return read(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", spy)
    return opened


def f0_table(path, f0s, first=0):
    rows = [
        {"site": f"T{i}", "lon": 4.35 + i % 3 / 500, "lat": 50.85 + i // 3 / 800, "f0": f}
        for i, f in enumerate(f0s, first)
    ]
    return write_rows(path, rows)


def test_the_offered_names(table):
    assert sorted(api.__all__) == ["Analysis", "HvmapError", "Inverted", "Survey", "__version__", "analyse", "invert"]
    found = api.analyse(table.with_name("c2.hv"), depth_law="velocity", known_vs=300)
    assert (found.f0, found.a0, found.fields["depth"]) == pytest.approx((1.5, 5.02, 50), rel=0.01)
    assert found.quality == "good" and found.frequency[found.hv.argmax()] == pytest.approx(1.5, rel=0.03)
    np.testing.assert_array_equal(found.plot().axes[0].lines[0].get_ydata(), found.hv)
    with pytest.raises(HvmapError, match="Did you mean window_length"):
        Survey.create(table, table.parent / "out", window_lenght=30)


def test_sites_are_a_geodataframe_with_the_columns_of_the_csv(table, out):
    frame = pandas.read_csv(table).assign(file=lambda rows: [str(table.parent / name) for name in rows.file])
    places = geopandas.points_from_xy(frame.pop("lon"), frame.pop("lat"), crs=4326)
    sites = Survey.create(geopandas.GeoDataFrame(frame, geometry=places), out, **COARSE).sites
    assert list(sites.columns) == [*read_rows(out / "sites.csv")[0], "geometry"] and sites.crs.to_epsg() == 4326
    assert list(sites.f0) == pytest.approx(F0S, rel=0.01) and list(sites.lon) == list(places.x)


@pytest.mark.parametrize("again", [("update",), ("run", "in/stations.csv", "-o")])
def test_the_law_need_not_be_given_again(again, hvmap, table, holes, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hvmap("run", table, "--boreholes", holes, "-o", out)
    hvmap(*again, out, "--set", "interpolation=idw")
    assert by_site(out)["P2"]["depth"] == pytest.approx(100 * 1.5**-1.3, rel=0.01) and not (out / "earlier").exists()
    hvmap(*again, out, "--forget", "boreholes")
    assert by_site(out)["P2"]["depth"] == pytest.approx(150 * 1.5 ** -(0.85 + 0.1 / 1.5), rel=0.01)


def test_a_run_that_leaves_out_a_setting_says_so_and_keeps_the_earlier_results(hvmap, table, out):
    hvmap("run", table, "-o", out, "--set", "depth_law=parolai")
    hvmap("run", table, "-o", out)
    (earlier,) = (out / "earlier").iterdir()
    assert "had depth_law=parolai" in hvmap.log and by_site(earlier)["P0"]["depth"] == pytest.approx(108, rel=0.01)


def test_a_setting_that_the_boreholes_overrule_is_reported(hvmap, table, holes, out):
    hvmap("run", table, "--boreholes", holes, "-o", out)
    hvmap("update", out, "--set", "depth_law=parolai")
    assert "depth_law has no effect" in hvmap.log


def test_another_law_leaves_the_old_one_s_numbers_behind(table, out):
    survey = Survey.create(table, out, depth_law="power", depth_a=50, depth_b=-1, **COARSE)
    assert survey.update(depth_a=60).sites.depth[0] == pytest.approx(60, rel=0.01)
    assert survey.update(depth_law="hinzen").sites.depth[0] == pytest.approx(137, rel=0.01)


def test_repicking_a_borehole_s_site_calibrates_again_and_reads_no_record(table, holes, out, reads):
    survey = Survey.create(table, out, boreholes=holes, **COARSE)
    assert survey.out_of_date() == [] and len(reads) == 8
    survey.pick("P7", 2.6)
    assert Survey.open(out).sites.f0[7] == 2.6 and survey.out_of_date() == ["table", "calibration", "maps"]
    picked = np.array([1.0, 1.2, 1.8, 1.3, 2.6])
    b, log_a = np.polyfit(np.log(picked), np.log(100 * np.array([1.0, 1.2, 1.8, 1.3, 2.0]) ** -1.3), 1)
    assert survey.update().sites.depth[2] == pytest.approx(np.exp(log_a) * 1.5**b, rel=0.005)
    assert survey.out_of_date() == [] and len(reads) == 8


def test_an_update_redoes_only_what_is_out_of_date(hvmap, table, holes, out, reads):
    survey = Survey.create(table, out, boreholes=holes, **COARSE)

    def written_by(action):
        before, reads[:] = {path.name: path.stat().st_mtime_ns for path in out.iterdir()}, []
        action()
        return {path.name for path in out.iterdir() if before.get(path.name) != path.stat().st_mtime_ns}

    assert written_by(lambda: hvmap("update", out)) == set() and "up to date" in hvmap.log
    assert written_by(lambda: survey.update(workers=1)) == {"sites.gpkg", "settings.json"}
    (out / "vs.tif").unlink()
    assert survey.out_of_date() == ["maps"] and written_by(survey.update) == {"sites.gpkg", "vs.tif"}
    assert "law.json" not in written_by(lambda: survey.update(picker="maximum")) and not reads
    table.with_name("c2.hv").write_text(curve_text(1.4))
    assert hvmap("update", out, "--dry-run", "--json")["out_of_date"][0] == "curves"
    assert "f0.tif" in written_by(survey.update) and reads == ["c2.hv"]
    survey.configure("P4", peak_fmin=3)
    written_by(survey.update)
    assert reads == ["c4.hv"] and survey.sites.quality[4] == "no-peak"
    survey.configure("P4", peak_fmin=None)
    assert survey.update().sites.f0[4] == pytest.approx(1.1, rel=0.02)


def test_a_site_that_failed_is_tried_again_only_once_its_file_changes(table, out, reads):
    table.with_name("c0.hv").write_text("nothing")
    table.with_name("c1.hv").rename(table.with_name("late"))
    survey = Survey.create(table, out, **COARSE)
    survey.pick("P1", 1.25)
    reads.clear()
    assert list(survey.update().sites.quality[:2]) == ["failed", "fair"] and not reads
    table.with_name("late").rename(table.with_name("c1.hv"))
    site = survey.update().sites.iloc[1]
    assert reads == ["c1.hv"] and (site.f0, site.f0_auto) == pytest.approx((1.25, 1.2), rel=0.01)


def test_sites_without_a_curve_are_decided_on_and_a_new_run_keeps_that(hvmap, tmp_path, out):
    table = f0_table(tmp_path / "t.csv", [1, 1.1, 9, 1.3, "", 1.2, 1.4, 1.15])
    hvmap("run", table, "-o", out)
    hvmap("update", out, "--pick", "T2=1.2", "--exclude", "T0", "--no-peak", "T1", "--accept", "T4")
    write_rows(table, read_rows(table)[::-1])
    hvmap("run", table, "-o", out, "--set", "depth_law=velocity", "--set", "known_vs=480")
    rows = by_site(out)
    assert [rows["T2"][name] for name in ("f0", "f0_auto", "depth", "picked_by")] == [1.2, 9, 100, "manual"]
    assert (rows["T0"]["flags"], rows["T1"]["quality"], rows["T4"]["flags"]) == ("excluded", "no-peak", "accepted")
    assert "5 of 8 sites are mapped" in hvmap.log
    hvmap("update", out, "--auto", "T2")
    assert (by_site(out)["T2"]["f0"], by_site(out)["T2"]["picked_by"]) == (9, "table")


def test_decisions_on_nameless_sites_follow_the_place_and_not_the_row(tmp_path, out):
    rows = [
        {"lon": row["lon"], "lat": row["lat"], "f0": row["f0"]} for row in read_rows(f0_table(tmp_path / "t.csv", F0S))
    ]
    survey = Survey.create(write_rows(tmp_path / "t.csv", rows), out, **COARSE)
    survey.exclude("row 2")
    write_rows(tmp_path / "t.csv", rows[::-1])
    assert list(survey.update().sites.query("flags == 'excluded'").f0) == [1.2]


def test_sites_that_share_a_record_are_decided_on_apart(table, out):
    write_rows(table, [{**row, "file": "c0.hv"} for row in read_rows(table)])
    survey = Survey.create(table, out, **COARSE)
    survey.pick("P3", 1.1)
    assert list(survey.update().sites.picked_by) == ["auto"] * 3 + ["manual"] + ["auto"] * 4


def test_a_pick_follows_a_renamed_site_but_not_a_new_record(table, out, caplog):
    survey = Survey.create(table, out, **COARSE)
    for site in ("P0", "P1"):
        survey.pick(site, 1.05)
    rows = read_rows(table)
    rows[0].update(site="Church", file=table.with_name("c0.hv").rename(table.with_name("church.hv")).name, lon=4.3501)
    table.with_name("c1.hv").write_text(curve_text(1.3))
    write_rows(table, rows)
    assert list(survey.update().sites.f0[:2]) == pytest.approx([1.05, 1.3], rel=0.005)
    assert "1 manual edit(s) belong to records that are not in this run (P1)" in caplog.text


def test_accepting_puts_a_poor_peak_on_the_map_until_the_result_changes(table, out):
    table.with_name("c5.hv").write_text(curve_text(9.0, 1.9, second=(1.3, 1.85)))
    survey = Survey.create(table, out, **COARSE)
    assert survey.sites.quality[5] == "poor" and 5 in review_order(survey.results().sites.rows)
    survey.accept("P5")
    assert survey.update().sites.quality[5] == "fair" and 5 not in review_order(survey.results().sites.rows)
    assert survey.results().meta["maps"]["validation"]["n"] == 8
    site = survey.update(peak_fmax=5).sites.iloc[5]
    assert site.quality == "poor" and "changed since it was accepted at 9" in site.message


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda survey: survey.pick("P9", 1), "no sites named 'P9'"),
        (lambda survey: survey.pick("P1", 400), "P1: f0 is a frequency from 0.2 to 25 Hz"),
        (lambda survey: survey.pick("P1", float("nan")), "not 'nan'"),
        (lambda survey: survey.configure("P1", cell_size=5), "whole survey"),
        (lambda survey: survey.configure("P1", peak_fmin=30), "must be below"),
        (lambda survey: survey.update(forget="holes"), "boreholes"),
        (lambda survey: Survey.open(survey.folder.parent), "holds no survey"),
    ],
)
def test_a_mistake_changes_nothing(action, words, table, out):
    survey = Survey.create(table, out, **COARSE)
    before = contents(out)
    with pytest.raises(HvmapError, match=words):
        action(survey)
    assert contents(out) == before


def test_the_next_day_s_table_may_have_other_columns_and_another_crs(hvmap, table, out, tmp_path, reads):
    hvmap("run", table, "-o", out)
    (day := tmp_path / "day 2").mkdir()
    rows = []
    for name, (lon, lat), f0 in (
        ("Q0", (4.35, 50.852), 2.2),
        ("P1", (4.3516, 50.85), 1.25),
        ("P2", (4.356, 50.853), 3),
    ):
        (day / f"{name}.hv").write_text(curve_text(f0))
        x, y = GeoFiles().transform(np.array([[lon, lat]]), "EPSG:4326", "EPSG:31370")[0]
        rows.append({"Station": name, "X": x, "Y": y, "Path": f"{name}.hv", "Weather": "rain"})
    reads.clear()
    hvmap("update", out, "--add", write_rows(day / "d.csv", rows), "--crs", "31370")
    assert "adds 2 site(s), and replaces 1" in hvmap.log and sorted(reads) == ["P1.hv", "P2.hv", "Q0.hv"]
    hvmap("run", table, "-o", out)
    found = read_rows(out / "sites.csv")
    assert [row["site"] for row in found] == [f"P{i}" for i in range(8)] + ["Q0", "P2"]
    assert [float(found[i]["f0"]) for i in (1, 2, 8, 9)] == pytest.approx([1.25, 1.5, 2.2, 3], rel=0.01)
    assert (float(found[8]["lat"]), found[8]["Weather"]) == (pytest.approx(50.852, abs=1e-6), "rain")


def test_an_update_follows_the_site_table_and_a_folder_of_records(table, out, tmp_path, reads):
    rows = read_rows(table)
    survey = Survey.create(write_rows(table, rows[:5]), out, **COARSE)
    write_rows(table, rows)
    assert list(survey.update().sites.f0) == pytest.approx(F0S, rel=0.01)
    table.unlink()
    inside = Survey.create(table.parent, table.parent / "results")
    reads.clear()
    assert inside.out_of_date() == [] and not reads
    table.with_name("c8.hv").write_text(curve_text(3))
    assert list(inside.update().sites.f0) == pytest.approx([*F0S, 3], rel=0.01)


def test_a_survey_updates_without_its_inputs_and_says_what_it_cannot_do(table, holes, out, tmp_path, caplog):
    Survey.create(table, out, boreholes=holes, **COARSE)
    shutil.rmtree(table.parent)
    (elsewhere := tmp_path / "archive").mkdir()
    f0_table((elsewhere / "in").mkdir() or elsewhere / "in/stations.csv", [5, 6, 7])  # a namesake of the site table
    survey = Survey.open(shutil.move(out, elsewhere))
    survey.exclude("P2")
    sites = survey.update(peak_fmin=1.4).sites
    assert list(sites.f0) == pytest.approx(F0S, rel=0.01) and sites.depth[0] == pytest.approx(100, rel=0.01)
    assert "earlier settings" in sites.message[0] and "new settings need the records" in caplog.text


def test_a_copied_project_follows_its_own_inputs(table, out, tmp_path_factory):
    Survey.create(table, out, **COARSE)
    copy = Path(shutil.copytree(out.parent, tmp_path_factory.mktemp("copy") / "project"))
    (copy / "in/c0.hv").write_text(curve_text(1.07))
    write_rows(copy / "in/stations.csv", read_rows(table)[:7])
    assert list(Survey.open(copy / "out").update().sites.f0) == pytest.approx([1.07, *F0S[1:7]], rel=0.01)


def test_a_raster_that_is_gone_stops_the_maps_from_being_lost(table, out, gis, tmp_path):
    grid = Survey.create(table, out, **COARSE).results().raster("f0", gis).grid
    gis.write_raster(Raster(grid, np.full((grid.rows, grid.columns), 40.0), "EPSG:32631"), tmp_path / "dem.tif")
    survey = Survey.open(out).update(dem=tmp_path / "dem.tif", extra_maps=True)
    (tmp_path / "dem.tif").unlink()
    assert survey.out_of_date() == []
    survey.exclude("P0")
    with pytest.raises(HvmapError, match=r"dem\.tif: the maps need this raster"):
        survey.update()
    assert (out / "bedrock.tif").exists() and survey.update(forget="dem").out_of_date() == []


def test_columns_are_searched_for_and_sites_projected_once(table, out, monkeypatch):
    searches, projections, search = [], [], roles._recognised

    class Counting(GeoFiles):
        def transform(self, xy, source, target):
            projections.extend([target] * (len(xy) == len(F0S)))
            return super().transform(xy, source, target)

    monkeypatch.setattr(
        roles, "_recognised", lambda table: searches.extend([1] * ("file" in table.columns)) or search(table)
    )
    Survey.create(table, out, gis=Counting(), extra_maps=True, **COARSE)
    assert (len(searches), len(projections)) == (1, 1)


SITE = st.integers(0, 9)
STEP = st.one_of(
    st.tuples(st.just("pick"), SITE, st.none() | st.sampled_from([0.9, 1.45, 2.7])),
    st.tuples(st.just("exclude"), SITE, st.booleans()),
    st.tuples(st.just("reset"), SITE),
    st.tuples(
        st.just("configure"),
        SITE,
        st.sampled_from([{"window_length": 15}, {"window_length": None}, {"prefer": "lowest"}]),
    ),
    st.tuples(
        st.just("set"),
        st.sampled_from(
            [
                {"picker": "maximum"},
                {"bandwidth": 20},
                {"fit": "robust"},
                {"interpolation": "idw"},
                {"min_quality": "poor"},
            ]
        ),
    ),
    st.tuples(st.just("add")),
    st.tuples(st.just("update")),
)


@pytest.fixture(scope="module")
def field_days(tmp_path_factory):
    """Ten sites: records, curves, and two with only an f0."""
    f0s = [*F0S, 2.3, 1.4]
    table = curve_survey(tmp_path_factory.mktemp("days"), f0s)
    rows = [{**row, "f0": ""} for row in read_rows(table)]
    for index in (1, 3, 8):
        counts = np.round(200 * motion(f0s[index], 240, seed=index)).astype(np.int32)
        rows[index]["file"] = writers.save(writers.stream(counts), table.with_name(f"{index}.ms")).name
    for index in (5, 9):
        rows[index].update(file="", f0=f0s[index])
    return rows, drilled(table, f0s, (0, 1, 3, 4, 5, 7, 8))


@settings(max_examples=8)
@given(steps=st.lists(STEP, min_size=5, max_size=12))
def test_any_history_gives_what_a_fresh_run_gives(field_days, gis, steps):
    (rows, holes), count, values, decisions = field_days, 6, dict(COARSE), []

    def decide(survey, action, site, *more):
        words = more[0] if action == "configure" else {}
        getattr(survey, action)(f"P{site}", *(() if words else more), **words)

    with tempfile.TemporaryDirectory() as scratch:
        survey = Survey.create(
            write_rows(holes.with_name("0.csv"), rows[:count]), f"{scratch}/a", boreholes=holes, **values
        )
        for step in steps:
            if step[0] == "set":
                values.update(step[1])
                survey.update(**step[1])
            elif step[0] == "add" and count < len(rows):
                survey.add(write_rows(holes.with_name(f"{count}.csv"), rows[count : (count := count + 2)]))
            elif len(step) == 1:
                survey.update()
            elif step[1] < count:
                decisions.append(step)
                decide(survey, *step)
        fresh = Survey.create(
            write_rows(holes.with_name("all.csv"), rows[:count]), f"{scratch}/b", boreholes=holes, **values
        )
        for step in decisions:
            decide(fresh, *step)
        for path in fresh.folder.glob("*.tif"):  # so that nothing of its first pass can be kept by mistake
            path.unlink()
        ours, theirs = (one.update().results() for one in (survey, fresh))
        assert read_rows(survey.folder / "sites.csv") == read_rows(fresh.folder / "sites.csv")
        assert ours.sites.rows == theirs.sites.rows and ours.meta["outputs"] == theirs.meta["outputs"]
        for name in (name[:-4] for name in ours.meta["outputs"] if name.endswith(".tif")):
            np.testing.assert_array_equal(ours.raster(name, gis).values, theirs.raster(name, gis).values)


def test_a_crs_or_a_column_named_in_an_update_reads_the_table_anew(hvmap, tmp_path, out):
    rows = [{"site": i, "x": 500_000 + 90 * (i % 2), "y": 5_600_000 + 50 * i, "f0": 1, "better": 2} for i in range(5)]
    hvmap("run", write_rows(tmp_path / "t.csv", rows), "--crs", "32631", "-o", out)
    hvmap("update", out, "--crs", "32632", "--f0-column", "better")
    sites = Survey.open(out).update().sites
    assert sites.crs.to_epsg() == 32632 and set(sites.f0) == {2}


def test_of_two_tables_the_one_that_last_changed_a_site_counts(hvmap, tmp_path, out):
    main, day = f0_table(tmp_path / "main.csv", F0S[:5]), f0_table(tmp_path / "day.csv", [2, 3], 5)
    survey = Survey.create(main, out, **COARSE).add(day)
    assert list(survey.sites.f0[5:]) == [2, 3]
    f0_table(main, [*F0S[:5], 2.5])
    assert list(survey.update().update().sites.f0[5:]) == [2.5, 3]
    f0_table(day, [2, 3.1], 5)
    assert list(survey.update().sites.f0[5:]) == [2.5, 3.1]
    f0_table(day, [2.2, 3.1], 5)
    assert list(survey.update().sites.f0[5:]) == [2.2, 3.1]
    hvmap("update", out, "--add", f0_table(day, [4], 7))
    assert "adds 1 site(s)." in hvmap.log and list(survey.sites.f0[5:]) == [2.2, 3.1, 4]
    assert list(survey.update(forget=day).sites.f0[5:]) == [2.5]


def test_own_settings_on_a_new_record_and_settings_that_cannot_apply_are_reported(table, out, caplog):
    survey = Survey.create(table, out, **COARSE)
    survey.configure("P1", peak_fmax=10)
    table.with_name("c1.hv").write_text(curve_text(1.25))
    table.with_name("c2.hv").unlink()
    assert survey.update(peak_fmin=0.3).out_of_date() == ["curves"]
    assert "still with settings of their own: P1 (peak_fmax=10)" in caplog.text


def test_a_pick_that_the_curve_no_longer_reaches_stays_and_has_no_amplitude(counts, tmp_path, hvmap):
    record = writers.miniseed(counts, tmp_path)[0]
    table = write_rows(tmp_path / "t.csv", [{"site": "A", "lon": 4.35, "lat": 50.85, "file": record.name}])
    survey = Survey.create(table, tmp_path / "out")
    survey.pick("A", 0.5)
    site = by_site(survey.update(fmin=1, peak_fmin=1).folder)["A"]
    assert (site["f0"], site["a0"], site["quality"]) == (0.5, None, "fair") and "no longer reaches" in site["message"]
    hvmap("report", survey.folder, "-o", tmp_path / "report.html")
