"""Maps, zones, sections and suggestions, against the truth of the synthetic basin."""

import numpy as np
import pytest
from samples import curve_survey, read_rows, write_rows
from scipy.stats import norm
from shapely.geometry import Point, box
from shapely.ops import unary_union
from sklearn.metrics import adjusted_rand_score

from hvmap.core.formats.site import read_site
from hvmap.core.geo.gis import WGS84, Raster, moved, sample_raster
from hvmap.core.products.export import export_curves
from hvmap.core.products.next_sites import suggest_sites
from hvmap.core.products.sections import cut_section
from hvmap.core.products.zoning import make_zones
from hvmap.core.settings import Settings
from hvmap.core.simulation import basin
from hvmap.core.steps.interpolate import fit_field, map_field
from hvmap.core.survey.results import Results
from hvmap.core.tables.table import Table

CELLS = np.mgrid[25:3200:50, 25:2000:50].reshape(2, -1).T.astype(float)


@pytest.fixture(scope="module")
def truth(demo):
    return read_rows(demo.folder / "synthetic-survey/truth.csv")


def test_the_demo_recovers_its_truth(demo, truth):
    soil = [(row, true) for row, true in zip(demo.sites.rows, truth) if true["true_f0"]]
    assert np.median([abs(row["f0"] / float(true["true_f0"]) - 1) for row, true in soil]) < 0.03
    assert np.median([abs(row["depth"] / float(true["true_depth"]) - 1) for row, true in soil]) < 0.05
    assert [row["quality"] == "no-peak" for row in demo.sites.rows] == [true["zone"] == "rock" for true in truth]


def test_the_maps_agree_with_each_other_and_honour_the_boreholes(demo, gis):
    f0, depth, vs, t0, a0, kg, sigma, chance = (
        demo.raster(n, gis).values for n in ("f0", "depth", "vs", "t0", "a0", "kg", "f0_uncertainty", "resonance")
    )
    np.testing.assert_allclose([vs, t0, kg], [4 * depth * f0, 1 / f0, a0**2 / f0], rtol=1e-5)
    low, high = 1 / (0.085 * 12**0.75), 1 / (0.05 * 12**0.75)
    np.testing.assert_allclose(
        chance, norm.cdf(np.log(high / f0) / sigma) - norm.cdf(np.log(low / f0) / sigma), atol=1e-4
    )
    holes = demo.map_inputs.boreholes
    cells = demo.raster("depth", gis).grid.cells_at(np.array([(hole.x, hole.y) for hole in holes]))[:2]
    assert len(holes) == 10 and depth[cells] == pytest.approx([hole.depth_m for hole in holes], rel=1e-4)
    assert demo.raster("depth_uncertainty", gis).values[cells].max() < 1e-4


def test_bedrock_contours_and_blank_rock(demo, gis, truth):
    places = demo.sites.xy
    bedrock, f0 = (sample_raster(gis, demo.raster_path(name), places, WGS84) for name in ("bedrock", "f0"))
    true = np.array(demo.sites.values("elevation")) - [float(row["true_depth"]) for row in truth]
    assert np.nanmedian(abs(bedrock - true)) < 3 and np.isnan(f0).tolist() == [row["zone"] == "rock" for row in truth]
    contours = gis.read_layer(demo.folder / "contours.gpkg")
    for row, line in zip(contours.rows, contours.shapes):
        values = sample_raster(gis, demo.raster_path(row["quantity"]), np.array(line.coords), contours.crs)
        assert np.nanmedian(values) == pytest.approx(row["level"], abs=0.01)


@pytest.mark.parametrize(("method", "breaks"), [("clusters", []), ("breaks", [1.7])])
def test_zones_follow_the_true_ones(method, breaks, demo, gis, truth):
    zoning = make_zones(demo, gis, method, breaks)
    shapes = zoning.zones.shapes
    assert adjusted_rand_score([row["zone"] for row in truth], zoning.site_zones) >= 0.8
    assert all(shape.is_valid for shape in shapes) and sum(s.area for s in shapes) == pytest.approx(
        unary_union(shapes).area
    )
    cells = moved(gis, basin.to_degrees(CELLS), WGS84, zoning.zones.crs)
    found = [next(number for number, shape in enumerate(shapes) if shape.distance(Point(xy)) < 0.01) for xy in cells]
    assert adjusted_rand_score(basin.true_zone(CELLS), found) >= 0.75
    assert zoning.zones.rows[-1]["label"].startswith("no peak") and zoning.curves[len(shapes)].at(3) < 1.2


def test_suggested_sites_cut_the_true_error_more_than_random_ones(demo, gis):
    soil = CELLS[basin.true_zone(CELLS) > 0]
    true_f0 = lambda xy: 85 ** (1 / 1.2) * np.maximum(basin.true_depth(xy), 14) ** (-1 / 1.2)  # noqa: E731

    def table(xy):
        return Table.of("t", [{"f0": float(f0)} for f0 in true_f0(xy)], xy=xy)

    def error(xy):
        return np.sqrt(
            np.mean(np.log(fit_field(table(xy), "f0", Settings(), gis).surface.predict(soil)[0] / true_f0(soil)) ** 2)
        )

    area, ratios = Table.of("area", [{}], shapes=[unary_union([box(*(xy - 25), *(xy + 25)) for xy in soil])]), []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        sites = rng.permutation(soil)[:16]
        suggested = error(np.vstack([sites, suggest_sites(table(sites), "f0", 8, Settings(), gis, area).xy]))
        ratios.append(suggested / np.mean([error(np.vstack([sites, rng.permutation(soil)[:8]])) for _ in range(8)]))
    assert np.mean(ratios) < 0.95


def test_a_section_follows_the_true_bedrock_and_is_blank_without_data(demo, gis):
    section = cut_section(
        demo, basin.to_degrees(np.array([[700.0, 900], [2000, 1000], [5500, 1000]])), WGS84, gis, corridor_m=200
    )
    places = basin.from_degrees(moved(gis, section.xy, section.crs, WGS84))
    inside, beyond = places[:, 0] < 3000, places[:, 0] > 4000
    assert section.distance_m[-1] == pytest.approx(np.hypot(1300, 100) + 3500, rel=0.002)
    assert np.median(abs(section.depth_m / basin.true_depth(places) - 1)[inside]) < 0.08
    assert np.isnan([section.f0_hz[beyond], section.ground_m[beyond], section.hv[beyond, 80]]).all()
    assert section.boreholes and all(site.offset_m <= 200 for site in section.sites)
    at, levels = section.index_at(1900), np.linspace(-200, 40, 500)
    brightest = levels[np.nanargmax(section.migrated(levels)[at])]
    assert section.ground_m[at] - brightest == pytest.approx(basin.true_depth(places[[at]])[0], rel=0.12)


def test_exported_curves_read_back_the_same(demo, gis, tmp_path):
    assert export_curves(demo, tmp_path, gis) == 40
    for name in ("S05.hv", "S05.csv"):
        ours, read = demo.site(4).curve, read_site(tmp_path / name)
        np.testing.assert_allclose(
            [read.frequency_hz, read.hv, read.log_std], [ours.frequency_hz, ours.hv, ours.log_std], rtol=2e-4
        )


def test_a_covariate_raster_and_a_boundary(demo, gis, tmp_path):
    grid = demo.raster("f0", gis).grid
    x, y = (grid.centres() - (grid.west, grid.north)).T
    relief = np.sin(x / 90) * np.cos(y / 70)
    gis.write_raster(Raster(grid, relief.reshape(grid.rows, -1), "EPSG:32626"), tmp_path / "dem.tif")
    rows = np.random.default_rng(0).choice(len(x), 60, replace=False)
    table = Table.of(
        "t", [{"v": float(np.exp(relief[row]))} for row in rows], xy=grid.centres()[rows], crs="EPSG:32626"
    )
    inside = box(grid.west + 500, grid.north - 1500, grid.west + 1500, grid.north - 500)
    fitted = fit_field(table, "v", Settings(), gis, [tmp_path / "dem.tif"])
    found, _ = map_field(
        fitted, Settings(max_distance=2000, cell_size=20), gis, Table.of("b", [{}], shapes=[inside], crs=table.crs)
    )
    known = np.isfinite(found.values.ravel())
    assert known.sum() == 2500
    np.testing.assert_allclose(
        np.log(found.values.ravel()[known]),
        sample_raster(gis, tmp_path / "dem.tif", found.grid.centres()[known], table.crs),
        atol=0.01,
    )


def test_units_take_their_own_laws_in_sites_and_map(hvmap, gis, tmp_path):
    rows = [
        {**row, "unit": "ab"[index >= 8]}
        for index, row in enumerate(read_rows(curve_survey(tmp_path, [1, 1.2, 1.5, 2] * 4)))
    ]
    holes = [
        {"f0": f0, "depth": a / f0, "unit": unit} for unit, a in (("a", 50), ("b", 100)) for f0 in (0.8, 1, 2, 3, 4)
    ]
    hvmap("calibrate", write_rows(tmp_path / "holes.csv", holes), "--unit", "unit", "-o", tmp_path / "law.json")
    hvmap("run", write_rows(tmp_path / "t.csv", rows), "-o", tmp_path / "out", "--law", tmp_path / "law.json")
    results = Results.open(tmp_path / "out", gis)
    assert results.sites.values("vs") == pytest.approx([200] * 8 + [400] * 8, rel=1e-4)
    assert sample_raster(gis, results.raster_path("depth"), results.sites.xy, WGS84) == pytest.approx(
        results.sites.values("depth"), rel=0.1
    )
