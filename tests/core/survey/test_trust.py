"""What a survey says of its sites together, and of its maps."""

import numpy as np
import pytest
import rasterio
from samples import curve_survey, drilled, field, in_layer, write_rows
from two_contrasts import bell, write_curves, write_survey

from hvmap import Survey
from hvmap.core.geo.gis import Raster, sample_raster
from hvmap.core.mapping.grid import Grid
from hvmap.core.mapping.points import Points
from hvmap.core.mapping.surface import fit_surface
from hvmap.core.mapping.variogram import empirical_variogram, expected_variogram
from hvmap.core.settings import Settings

COARSE = {"cell_size": 100}


def off_horizon(sites, *horizons):
    return min(np.sum(abs(np.log(sites.f0 / horizon)) > 0.2) for horizon in horizons)


@pytest.mark.parametrize("fault", [False, True])
def test_neighbours_choose_one_horizon_and_a_fault_stands(fault, tmp_path, caplog):
    table, deep, shallow = write_survey(tmp_path, 3, fault, count=40)
    survey = Survey.create(table, tmp_path / "out", **COARSE)
    before = survey.sites
    assert "prefer=neighbours" in caplog.text and off_horizon(before, deep, shallow) >= 6
    after = survey.update(prefer="neighbours").sites
    assert off_horizon(after, deep, shallow) <= 1 and list(after.f0_auto) == list(before.f0)
    assert list(after.picked_by == "neighbours") == list(after.f0 != before.f0)
    moved = after[after.f0 != before.f0].iloc[0]
    assert survey.results().site(moved.name).verdict.f0_hz == pytest.approx(moved.f0, rel=1e-3)
    survey.pick(moved.site, moved.f0_auto)
    assert survey.update().sites.set_index("site").f0[moved.site] == moved.f0_auto


@pytest.mark.parametrize(("spacing", "flagged"), [(900, [0, 3, 7]), (20, [])])
def test_a_line_that_recurs_at_distant_sites_is_flagged(spacing, flagged, tmp_path):
    curves = [1 + 4 * bell(1.5 + i / 10, 0.3) + 6 * bell(7.3, 0.04) * (i in (0, 3, 7)) for i in range(9)]
    table = write_curves(tmp_path, [(i % 3 * spacing, i // 3 * spacing) for i in range(9)], curves)
    sites = Survey.create(table, tmp_path / "out", cell_size=spacing / 5).sites
    assert list(np.flatnonzero(sites["flags"].str.contains("recurring-line"))) == flagged and (sites.f0 < 3).all()


@pytest.mark.parametrize("as_format_2", [False, True])
def test_a_decision_keeps_a_recurring_line_whatever_the_message_says(as_format_2, tmp_path):
    curves = [1 + 4 * bell(1.5 + i / 10, 0.3) + 6 * bell(7.3, 0.04) * (i in (0, 3, 7)) for i in range(9)]
    table = write_curves(tmp_path, [(i % 3 * 900, i // 3 * 900) for i in range(9)], curves)
    survey = Survey.create(table, tmp_path / "out", **COARSE)
    before = survey.sites.iloc[3]
    in_layer(survey.folder, "UPDATE sites SET message = 'Typed over.'")
    if as_format_2:
        in_layer(survey.folder, "UPDATE gpkgext_hvmap_sites SET reading = json_remove(reading, '$.recurring_hz')")
    survey.pick(before.site, 1.7)
    assert "recurring-line" in survey.sites["flags"][3] and "Hz recurs at distant sites" in survey.sites.message[3]
    survey.reset(before.site)
    assert list(survey.sites.iloc[3][["flags", "message", "quality"]]) == list(before[["flags", "message", "quality"]])


def test_the_chicago_map_says_that_it_has_no_skill(hvmap, tmp_path):
    hvmap("run", field("chicago/sites.csv")[0], "-o", tmp_path)
    assert "has no skill" in hvmap.log
    for name in ("f0", "depth", "vs"):
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            assert "no skill" in raster.tags()["WARNING"] and "%, bias" in raster.tags()["CROSS_VALIDATION"]
    hvmap("report", tmp_path, "-o", tmp_path / "report.html")
    assert "f0 map has no skill" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_skill_is_against_the_mean_of_the_other_sites():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (60, 2))
    smooth, noise = (fit_surface(Points.of(xy, np.exp(v)), Settings()) for v in (xy[:, 0] / 900, rng.normal(0, 1, 60)))
    assert smooth.validation.skill > 0.95 and noise.validation.has_no_skill
    values = noise.points.values
    plain = [value - np.delete(values, index).mean() for index, value in enumerate(values)]
    assert noise.validation.skill == pytest.approx(1 - np.mean(noise.left_out[0] ** 2) / np.mean(np.square(plain)))


@pytest.mark.parametrize("related", [True, False])
def test_a_dem_is_a_covariate_where_it_helps(related, gis, tmp_path):
    grid, crs = Grid(500_000, 5_002_000, 20, 100, 100), "EPSG:32632"
    x, y = grid.centres().T
    relief = np.sin(x / 60) * np.cos(y / 50)
    gis.write_raster(Raster(grid, 100 + 10 * relief.reshape(100, 100), crs), tmp_path / "dem.tif")
    truth = np.exp(0.4 * relief if related else (x - x.mean()) / 2000)
    cells = np.random.default_rng(0).choice(len(x), 50, replace=False)
    table = write_rows(tmp_path / "f0.csv", [{"x": x[i], "y": y[i], "f0": truth[i]} for i in cells])
    Survey.create(table, tmp_path / "out", crs=crs, dem=tmp_path / "dem.tif", cell_size=20)
    found = sample_raster(gis, tmp_path / "out/f0.tif", grid.centres(), crs)
    assert np.nanmedian(abs(found / truth - 1)) < 0.02


def test_a_borehole_never_raises_an_uncertainty(gis, tmp_path):
    f0s = [1.0, 1.6, 1.2, 1.8, 1.5, 1.1, 1.9, 2.0, 1.3, 1.7, 1.4, 2.2]
    table = curve_survey(tmp_path / "in", f0s)
    options = {"cell_size": 10, "depth_law": "velocity", "known_vs": 300}
    bare = Survey.create(table, tmp_path / "a", **options).results()
    tied = Survey.create(table, tmp_path / "b", boreholes=drilled(table, f0s, (0, 6)), **options).results()
    for name in ("depth_uncertainty", "vs_uncertainty"):
        change = tied.raster(name, gis).values - bare.raster(name, gis).values
        assert np.nanmax(change) <= 1e-6 and np.nanmin(change) < -0.01


def test_the_drawn_model_meets_its_points():
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 1000, (150, 2))
    covariance = 0.1 * np.exp(-np.hypot(*(xy[:, None] - xy).T) / 200) + 0.01 * np.eye(150)
    surface = fit_surface(Points.of(xy, np.exp(rng.multivariate_normal(np.zeros(150), covariance)), 0.01), Settings())
    low, _, high = expected_variogram(surface.points, surface.variogram)
    points = empirical_variogram(surface.points)[1]
    assert np.mean((low <= points) & (points <= high)) >= 0.85


def test_a_covariate_s_trend_ends_near_the_sites_range(gis, tmp_path, caplog):
    grid, crs = Grid(500_000, 5_001_000, 20, 50, 50), "EPSG:32632"
    x, y = grid.centres().T
    relief, cells = np.sin(x / 60) * np.cos(y / 50), np.random.default_rng(0).choice(np.arange(1300, 2500), 50, False)
    rows = [{"x": x[i], "y": y[i], "f0": np.exp(0.4 * relief[i])} for i in cells]
    relief[1200:1300] = 50
    gis.write_raster(Raster(grid, relief.reshape(50, 50), crs), tmp_path / "dem.tif")
    survey = Survey.create(write_rows(tmp_path / "t.csv", rows), tmp_path / "o", crs=crs, dem=tmp_path / "dem.tif")
    assert np.nanmax(survey.results().raster("f0", gis).values) < 2 and "held level" in caplog.text


def test_a_level_basin_s_overtones_are_no_recurring_line(tmp_path):
    curves = [1 + (5 + i / 10) * bell(1, 0.25) + 3 * bell(2.8, 0.13) for i in range(9)]
    table = write_curves(tmp_path, [(i % 3 * 900, i // 3 * 900) for i in range(9)], curves)
    assert not Survey.create(table, tmp_path / "out", **COARSE).sites["flags"].str.contains("recurring").any()
