import geopandas
import numpy as np
import pytest
from samples import curve_survey, field, read_rows

from hvmap.core.errors import InputError
from hvmap.core.geo.gis import map_plane
from hvmap.core.geo.positions import located, on_plane, open_table
from hvmap.core.inputs.listing import duplicate_ids
from hvmap.core.tables.roles import Columns
from hvmap.core.tables.table import Table


def table_of(names, *rows):
    return Table.of("t.csv", [dict(zip(names.split(), row)) for row in rows])


@pytest.mark.parametrize(
    ("xy", "crs", "plane"),
    [
        ([151.2, -33.9], "EPSG:4326", "EPSG:32756"),
        ([10, 88], "EPSG:4326", "EPSG:32661"),
        ([148_669, 172_774], "EPSG:31370", "EPSG:31370"),
        ([484_000, 6_594_000], "EPSG:3857", "EPSG:32631"),
        ([1_170_000, 1_900_000], "EPSG:3435", "EPSG:32616"),
    ],
)
def test_maps_are_made_in_true_metres(xy, crs, plane, gis):
    assert map_plane(gis, np.array([xy], float), crs) == plane


@pytest.mark.parametrize(
    ("table", "crs", "words"),
    [
        (table_of("x y", (148669.7, 172774.0)), "", "row 1.*no CRS"),
        (table_of("x y", (0.5, 0), (18.2, 7.1)), "", "row 1.*no CRS"),
        (table_of("lon lat", (35.6, 139.7)), "", "row 1.*swapped"),
        (table_of("x y", (5285535, 724643)), "EPSG:32632", "row 1.*swapped"),
        (table_of("x y", (1, 2)), "EPSG:999999", "not a known CRS"),
    ],
)
def test_a_fault_of_the_whole_table_names_a_row(table, crs, words, gis):
    with pytest.raises(InputError, match=words):
        located(table, gis, crs)


def test_a_fault_of_one_row_takes_only_that_row_off_the_map(gis):
    good = [(4.35 + step / 1000, "50°51'00\"N") for step in range(12)]
    found = located(table_of("lon lat", *good, (50.85, 4.35), (4.35, "by the church"), (0, 0)), gis)
    assert found.xy[0].tolist() == [4.35, 50.85] and np.isnan(on_plane(found, gis)[0][12:]).all()
    assert all(
        words in found.problems[index] for index, words in {12: "swapped", 13: "row 14", 14: "no position"}.items()
    )


def test_duplicate_ids_name_their_rows():
    assert duplicate_ids(table_of("site", "a", "b", "a"), Columns()) == dict.fromkeys(
        [0, 2], "t.csv: duplicate id 'a' in rows 1, 3."
    )


def test_field_tables_with_quirks(gis):
    swapped = located(open_table(field("tables/*Bayr*")[0], gis), gis, "EPSG:32632")
    assert swapped.xy[0] == pytest.approx([724643, 5285535], abs=2) and "swapped" in swapped.notes[0]
    headless = open_table(field("tables/vulcano*")[0], gis)
    with pytest.raises(InputError, match="--x-column"):
        located(headless, gis)
    assert located(headless, gis, named=Columns(x="3", y="2")).xy[0].tolist() == [14.94866157, 38.44613065]


def test_wellington_s_local_grid_finds_its_files(hvmap, tmp_path):
    found = hvmap("run", field("wellington/*.txt")[0], "-o", tmp_path, "--crs", "local", "--json")
    assert sum(found["quality"].values()) == 9 and "failed" not in found["quality"] and "f0.tif" in found["outputs"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_vector_files_are_site_tables(suffix, hvmap, tmp_path):
    rows = read_rows(curve_survey(tmp_path, [1, 2, 3]))
    places = geopandas.points_from_xy(*([float(row.pop(name)) for row in rows] for name in ("lon", "lat")), crs=4326)
    geopandas.GeoDataFrame(rows, geometry=places).to_crs(31370).to_file(tmp_path / f"t.{suffix}")
    hvmap("run", tmp_path / f"t.{suffix}", "-o", tmp_path / "out")
    sites = geopandas.read_file(tmp_path / "out/sites.gpkg")
    assert sites.crs.to_epsg() == 31370 and list(sites.f0) == pytest.approx([1, 2, 3], rel=0.01)
