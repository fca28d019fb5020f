import shutil
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from samples import (
    HOSTILE_NAMES,
    by_site,
    curve_survey,
    curve_text,
    in_layer,
    layered_survey,
    read_rows,
    strata,
    write_rows,
)

from hvmap import Survey
from hvmap.core.geo.gis import sample_raster
from hvmap.core.geo.positions import on_plane
from hvmap.core.inversion.classes import QUANTITIES
from hvmap.core.mapping.outlines import covers
from hvmap.core.products.sections import cut_section
from hvmap.core.steps import fits

DEPTHS = (14, 18, 24, 32, 45, 60)


@pytest.fixture(scope="module")
def inverted_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inverted")
    sites, holes = layered_survey(folder, DEPTHS)
    Survey.create(sites, folder / "out", boreholes=holes, workers=1, cell_size=25).invert()
    return folder


@pytest.fixture
def survey(inverted_once, tmp_path):
    return Survey.open(shutil.copytree(inverted_once, tmp_path / "copy") / "out")


def listed(folder, f0s, **columns):
    """A survey of ready peaks, which needs no fitting."""
    rows = [
        {"site": f"T{i}", "lon": 4.35 + 0.003 * (i // 2), "lat": 50.85 + 0.002 * (i % 2), "f0": f0, **columns}
        for i, f0 in enumerate(f0s)
    ]
    return write_rows(folder / "peaks.csv", rows)


def test_sites_maps_polygons_and_section_hold_the_truth(survey, gis):
    results, truths = survey.results(), [strata(depth) for depth in DEPTHS]
    for row, truth in zip(results.sites.rows, truths):
        assert (
            row["vs30_lo"] < truth.average_vs(30) < row["vs30_hi"] and row["h800_lo"] < truth.depth_m < row["h800_hi"]
        )
        assert row["vs_tt"] == pytest.approx(truth.average_vs(), rel=0.1) and row["vs"] == row["vs_qw"]
    xy, plane = on_plane(results.sites, gis)
    mapped, sigma = (sample_raster(gis, results.raster_path(name), xy, plane) for name in ("vs30", "vs30_uncertainty"))
    assert mapped == pytest.approx([truth.average_vs(30) for truth in truths], rel=0.12)
    assert (sigma > 0.98 * np.log(survey.sites.vs30_hi / survey.sites.vs30_lo) / 3.92).all()
    polygons = gis.read_layer(survey.folder / "site_classes.gpkg")
    assert covers(polygons.shapes[polygons.values("site_class").index("D")], xy[2:]).all()
    section = cut_section(results, xy[[1, 5]], plane, gis, corridor_m=50)
    assert section.vs_at(np.array([-3, -35.0]))[-1] == pytest.approx([150, 300], rel=0.25)


def test_any_number_of_workers_gives_the_same(tmp_path):
    sites, holes = layered_survey(tmp_path / "again", (*DEPTHS, 70))
    one, two = (
        Survey.create(sites, tmp_path / str(n), boreholes=holes, invert=True, workers=n, cell_size=50) for n in (1, 2)
    )
    assert by_site(one.folder) == by_site(two.folder) != by_site(two.update(seed=5).folder)


def test_an_update_fits_only_what_changed_and_needs_no_records(survey, monkeypatch):
    before, fitted, outcomes = by_site(survey.folder), [], fits.outcomes
    monkeypatch.setattr(fits, "outcomes", lambda tasks, *more: fitted.extend(tasks) or outcomes(tasks, *more))
    assert survey.out_of_date() == []
    survey.accept("P0"), survey.pick("P1", 1.15 * before["P1"]["f0"])
    assert list(survey.sites.vs30.isna()[:2]) == [False, True] and survey.out_of_date()[0] == "profiles"
    for path in [*survey.folder.parent.glob("c*.txt")]:
        path.unlink()
    assert by_site(survey.update().folder)["P1"]["h800"] < before["P1"]["h800"] and fitted == [1]
    assert "vs30" not in survey.update(invert=False).sites and not (survey.folder / "vs30.tif").exists()


def test_without_an_anchor_a_survey_has_no_vs30_but_classes_by_period(hvmap, gis, tmp_path):
    hvmap("run", curve_survey(tmp_path, [1, 1.1, 2, 2.1, 3, 3.2, 7, None]), "-o", out := tmp_path / "out")
    assert hvmap("invert", out, "--json")["classes"] == {} and "Bring a drilled depth" in hvmap.log
    assert not any(row["vs30"] for row in by_site(out).values()) and not (out / "vs30.tif").exists()
    hvmap("exportsites", out, "--format", "openquake", "-o", tmp_path / "a.csv", status=1)
    hvmap("update", out, "--set", "invert=false", "--set", "site_classes=zhao")
    assert [row["site_class"] for row in by_site(out).values()] == ["IV", "IV", "III", "III", "II", "II", "I", "I"]
    assert "I" in gis.read_layer(out / "site_classes.gpkg").values("site_class")


def test_a_measured_profile_anchors_its_site_and_through_the_trend_the_others(tmp_path):
    (tmp_path / "p.csv").write_text("site,thickness,vs\nT0,8,300\nT0,52,600\nT0,,2000\n")
    rows = by_site(
        Survey.create(
            listed(tmp_path, [2.45, 2, 2.2, 1.8]), tmp_path / "out", invert=True, profiles=tmp_path / "p.csv"
        ).folder
    )
    assert rows["T0"]["vs30"] == pytest.approx(474, rel=0.08) and rows["T3"]["vs30_lo"] < 474 < rows["T3"]["vs30_hi"]
    assert rows["T3"]["vs30"] > 400 and rows["T3"]["vs30_hi"] - rows["T3"]["vs30_lo"] > 2 * (
        rows["T0"]["vs30_hi"] - rows["T0"]["vs30_lo"]
    )


def test_a_scheme_of_one_s_own_is_followed(survey):
    (path := survey.folder.parent / "own.csv").write_text("class,rule\n=deep,depth > 28\n<b>thin,otherwise\n")
    assert list(survey.update(classes=path).sites.site_class) == ["<b>thin"] * 3 + ["=deep"] * 3
    path.write_text("class;rule\n1;depth > 50,5\n")
    assert list(survey.update().sites.site_class) == ["none"] * 5 + ["1"]


def test_a_user_s_own_vs30_stays_theirs(tmp_path):
    survey = Survey.create(listed(tmp_path, [1, 1.2, 1.4, 1.6], vs30=333), tmp_path / "out", depth_law="parolai")
    in_layer(survey.folder, "ALTER TABLE sites ADD COLUMN site_class TEXT DEFAULT 'mine'")
    in_layer(survey.folder, "UPDATE sites SET vs30 = 444 WHERE site = 'T1'")
    survey.pick("T1", 1.3)
    assert list(survey.update().sites.vs30) == [333, 444, 333, 333] and set(survey.sites.site_class) == {"mine"}
    sites = survey.invert().update().sites
    assert list(sites.vs30_in) == [333, 444, 333, 333] and set(sites.site_cl_in) == {"mine"} and sites.vs30.max() < 333


def test_the_report_shows_it_all(survey, hvmap, tmp_path):
    hvmap("report", survey.folder, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("Velocities and site classes", "Uncertainty of vs_tt", "no real downhole"))
    assert all(f"Vs profiles of P{number}. Anchored by" in page for number in range(len(DEPTHS)))


def test_the_openquake_site_model(survey, hvmap, tmp_path):
    survey.exclude("P2")
    hvmap("exportsites", survey.folder, "--format", "openquake", "-o", tmp_path / "model.csv")
    rows, ours = read_rows(tmp_path / "model.csv"), by_site(survey.folder)["P1"]
    assert [row["custom_site_id"] for row in rows] == ["P0", "P1", "P3", "P4", "P5"] and "P2" in hvmap.log
    expected = [4.35, 50.853, ours["vs30"], 0, -999, -999, ours["f0"], 1 / ours["f0"], ours["a0"], ours["h800"]]
    assert list(map(float, list(rows[1].values())[1:])) == pytest.approx(expected, rel=1e-3)
    hvmap("exportsites", survey.folder, "--format", "italy", "-o", survey.folder / "settings.json", status=2)


def test_the_italian_table_and_the_kmz(hvmap, tmp_path):
    table = curve_survey(tmp_path, [4, 4, 4, 4, 4, None], HOSTILE_NAMES)
    (tmp_path / "c0.hv").write_text(curve_text(4, 7, (0.8, 4)))
    hvmap("run", table, "-o", out := tmp_path / "out", "--set", "prefer=largest")
    hvmap("exportsites", out, "--format", "italy", "-o", tmp_path / "hvsr.csv")
    first, *_, flat = read_rows(tmp_path / "hvsr.csv")
    assert [float(first[name]) for name in ("f0", "a0", "f1", "fr", "ar")] == pytest.approx([0.8, 4, 4, 4, 7], rel=0.03)
    assert (first["sito"], first["tipo"], flat["tipo"], flat["fr"]) == ("'=1+1", "Tipo 1", "Tipo 2", "")
    hvmap("exportsites", out, "--format", "kmz", "-o", tmp_path / "a.kmz")
    marks = ElementTree.fromstring(zipfile.ZipFile(tmp_path / "a.kmz").read("doc.kml")).findall(".//{*}Placemark")
    assert [mark.findtext("{*}name") for mark in marks] == HOSTILE_NAMES
    assert marks[1].findtext(".//{*}coordinates") == "4.3516000,50.8500000"


def test_the_demo_s_vs30(demo):
    truth = read_rows(demo.folder / "synthetic-survey/truth.csv")
    pairs = [(row, float(true["true_vs30"])) for row, true in zip(demo.sites.rows, truth) if float(true["true_depth"])]
    assert np.median([abs(row["vs30"] / true - 1) for row, true in pairs]) < 0.08
    assert np.mean([row["vs30_lo"] < true < row["vs30_hi"] for row, true in pairs]) >= 0.9
    assert {row["site_class"] for row, _ in pairs} == {"C", "D"}


def test_profiles_on_rock_far_away_or_in_feet_do_not_spoil_the_soil(hvmap, tmp_path):
    sites, holes = layered_survey(tmp_path)
    np.savetxt(tmp_path / "flat.txt", np.c_[np.geomspace(0.2, 25, 120), np.ones(120)])
    write_rows(sites, [*read_rows(sites), {"site": "R", "lon": 4.345, "lat": 50.85, "file": "flat.txt"}])
    layers = {"R": [(5, 550), (15, 700), ("", 1100)], "P3": [(26, 490), (79, 980), ("", 3900)], "far": [(40, 700)]}
    place = {"far": {"lon": 50.85, "lat": 4.35}}
    rows = [
        {"site": n, **place.get(n, {"lon": "", "lat": ""}), "thickness": h, "vs": vs}
        for n in layers
        for h, vs in layers[n]
    ]
    hvmap("run", sites, "--boreholes", holes, "-o", tmp_path / "o")
    hvmap("invert", tmp_path / "o", "--profiles", write_rows(tmp_path / "p.csv", rows))
    found = by_site(tmp_path / "o")
    assert (found["R"]["vs30"], found["R"]["site_class"]) == (
        pytest.approx(30 / (5 / 550 + 15 / 700 + 10 / 1100), rel=1e-4),
        "C",
    )
    assert not found["P3"]["vs30"] and "cannot both hold" in hvmap.log and "far is over 30 km" in hvmap.log
    assert [found[name]["vs30"] for name in ("P4", "P5")] == pytest.approx([237, 237], rel=0.12)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_classes_of_the_user_s_are_mapped_by_every_quantity(quantity, tmp_path, gis):
    """The limit parts the two western columns of sites from the two eastern ones."""
    sites = listed(tmp_path, [1.0, 1.0, 1.2, 1.2, 6.0, 6.0, 7.0, 7.0])
    survey = Survey.create(sites, tmp_path / "out", depth_law="parolai", invert=True, cell_size=40)
    values = survey.sites[quantity]
    limit = np.sqrt(values[2] * values[4])
    rules = [{"class": "high", "rule": f"{quantity} > {limit:.3f}"}, {"class": "low", "rule": "otherwise"}]
    results = survey.update(classes=write_rows(tmp_path / "classes.csv", rules)).results()
    polygons = gis.read_layer(survey.folder / "site_classes.gpkg")
    high = polygons.shapes[polygons.values("site_class").index("high")]
    assert covers(high, on_plane(results.sites, gis)[0]).tolist() == list(values > limit)
