"""Tables as surveys bring them: units, languages, qualifiers and rows that are no data. All synthetic."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import by_site, curve_survey, read_rows, write_rows

from hvmap.core.errors import InputError
from hvmap.core.feedback import Feedback
from hvmap.core.geo.geofiles import GeoFiles
from hvmap.core.geo.gis import read_raster
from hvmap.core.geo.positions import located, open_table
from hvmap.core.ground.profile_table import profile_from
from hvmap.core.settings import read_settings
from hvmap.core.tables.needed import needed_values
from hvmap.core.tables.read import read_table
from hvmap.core.tables.roles import doubt_about, role_numbers, site_names

FOOT = 0.3048
F0 = np.array([0.8, 1.1, 1.7, 2.3, 3.1, 4.4, 1.3, 2.7])
DEPTH = 90 * F0**-1.2
LON, LAT = -70.6 - np.arange(8) % 4 / 400, -33.4 - np.arange(8) // 4 / 300
HEIGHT = 500.0 + 3 * np.arange(8)
NAMES = [f"K{number}" for number in range(8)]


def written(path, columns, encoding="utf-8", more=""):
    rows = [list(columns), *zip(*columns.values())]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows) + "\n" + more, encoding=encoding)
    return path


def survey(folder, **columns):
    return written(folder / "t.csv", {"site": NAMES, "lon": LON, "lat": LAT, "f0": F0, **columns})


TITLES = {
    "id": ["Site", "Estación", "Stazione", "Nom", "Ponto", "Titik", "İstasyon", "地点名", "测点编号", "station_id"],
    "lon": ["Longitude", "Longitud", "Longitudine", "Bujur", "Boylam", "経度", "经度", "GPS_Long"],
    "lat": ["Latitude", "Latitud", "Latitudine", "Lintang", "Enlem", "緯度", "纬度", "GPS_Lat"],
    "f0": ["f0", "Frecuencia fundamental", "Frequenza di picco", "Fréquence de résonance", "Frekuensi dominan",
           "Hakim frekans", "卓越周波数", "卓越频率", "PeakFrequency"],
    "t0": ["T0", "Periodo dominante", "Période fondamentale", "Perioda dominan", "卓越周期"],
    "depth": ["Depth to bedrock", "Profundidad a la roca", "Profondità del substrato", "Profondeur du socle",
              "Profundidade", "Kedalaman batuan dasar", "Ana kaya derinliği", "基盤深度", "基岩埋深", "DepthToRock"],
    "elevation": ["Elevation", "Cota", "Quota", "Altitude", "Elevasi", "Rakım", "標高", "高程"],
}  # fmt: skip
LENGTHS = {"": 1, "m": 1, "ft": FOOT, "feet": FOOT, "pies": FOOT, "km": 1000, "cm": 0.01, "英尺": FOOT, "cubits": 0.45}
EXTRAS = ["Depth (total)", "Water depth (m)", "Error (m)", "Sensor depth", "Sampling frequency (Hz)", "f0_max",
          "Duration (min)", "Profundidad total", "Bedrock elevation", "Notes", "Depth (m)", "f0 (old)"]  # fmt: skip


@settings(max_examples=150)
@given(st.data())
def test_any_spelling_of_a_survey_gives_its_numbers_or_a_question(data):
    def titled(role, unit):
        form = data.draw(st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", "{}（{}）"]))
        name = data.draw(st.sampled_from(TITLES[role]))
        return data.draw(st.sampled_from([str, str.upper]))(form.format(name, unit) if unit else name)

    columns = {titled("id", ""): NAMES}
    for role, values, sides in (("lon", LON, ["W", "°W", "Oeste"]), ("lat", LAT, ["S", "Sur", "South"])):
        side = data.draw(st.sampled_from(["", "deg", *sides]))
        columns[titled(role, side)] = -values if side in sides else values
    role, unit, values = data.draw(
        st.sampled_from([("f0", "", F0), ("f0", "Hz", F0), ("t0", "s", 1 / F0), ("t0", "ms", 1000 / F0)])
    )
    columns[titled(role, unit)] = values
    units = [data.draw(st.sampled_from(list(LENGTHS))) for _ in range(2)]
    for role, values, unit in zip(("depth", "elevation"), (DEPTH, HEIGHT), units):
        columns[titled(role, unit)] = values / LENGTHS[unit]
    extras = data.draw(st.lists(st.sampled_from(EXTRAS), max_size=3))
    extras = [name for name in extras if name != "Depth (m)" or units[0] != "cubits"]
    columns.update(dict.fromkeys(extras, 7.5 + np.arange(8)))
    with tempfile.TemporaryDirectory() as folder:
        path = written(Path(folder, "t.csv"), dict(data.draw(st.permutations(list(columns.items())))))
        table = located(read_table(path), GeoFiles())
    assert site_names(table) == NAMES and table.xy == pytest.approx(np.c_[LON, LAT])
    asked = "f0 (old)" in extras and "'old'" in doubt_about(table, "f0")
    assert asked or role_numbers(table, "f0") == pytest.approx(F0)
    for role, values, unit in zip(("depth", "elevation"), (DEPTH, HEIGHT), units):
        if np.isnan(found := role_numbers(table, role)).all():
            assert unit == "cubits" or ("Depth (m)" in extras and "both fit" in doubt_about(table, role))
        else:
            assert found == pytest.approx(values)


@pytest.mark.parametrize(
    "text",
    [
        "f0,depth\n(Hz),(ft)\n{}",
        "f0,depth\nHz,feet\n{}",
        "Boreholes of 2024. All depths in feet\nf0,depth\n{}",
        "f0,Depth (total),Depth (bedrock; ft)\n{2}",
        "f0,depth,unit\n{1}",
        "f0,depth_ftbgs\n{}",
        "f0,Depth (')\n{}",
    ],
)
def test_feet_wherever_they_are_stated(text, tmp_path):
    forms = ["{0},{1}", "{0},{1},ft", "{0},999,{1}"]
    bodies = ["\n".join(form.format(f, h / FOOT) for f, h in zip(F0, DEPTH)) for form in forms]
    (tmp_path / "b.csv").write_text(text.format(*bodies))
    assert needed_values(read_table(tmp_path / "b.csv"), "depth", None)[0] == pytest.approx(DEPTH)


def test_feet_reach_the_law_and_the_bedrock_map(hvmap, gis, tmp_path):
    holes = written(tmp_path / "b.csv", {"f0": F0, "Rock depth [ft]": DEPTH / FOOT})
    table = survey(tmp_path, **{"Elev_ft": HEIGHT / FOOT})
    hvmap("run", table, "--boreholes", holes, "--set", "extra_maps=true", "--set", "cell_size=25", "-o", tmp_path / "o")
    assert [row["depth"] for row in by_site(tmp_path / "o").values()] == pytest.approx(DEPTH, rel=1e-4)
    assert "Rock depth [ft], converted from ft" in hvmap.log
    assert 380 < np.nanmedian(read_raster(gis, tmp_path / "o/bedrock.tif").values) < 500


@pytest.mark.parametrize(
    ("titles", "words"),
    [(["Depth (rods)"], "'rods'"), (["Depth", "Thickness"], "both fit"), (["Total depth"], "no column")],
)
def test_a_doubtful_depth_is_asked_for_and_can_be_named(titles, words, hvmap, tmp_path):
    holes = written(tmp_path / "b.csv", {"f0": F0, **{title: DEPTH + 9 * i for i, title in enumerate(titles)}})
    hvmap("calibrate", holes, status=1)
    assert words in hvmap.log and "--depth-column" in hvmap.log
    assert "h = 90 f^-1.200" in hvmap("calibrate", holes, "--depth-column", titles[0]).replace("90.00", "90")


def test_a_position_s_error_and_a_stated_quality(hvmap, tmp_path):
    table = survey(tmp_path, **{"Error [m]": [0.3] * 8, "CALIDAD": ["Mala", "POOR ", "B", *["Buena"] * 5]})
    hvmap("run", table, "-o", tmp_path / "o", "--set", "cell_size=25")
    rows = list(by_site(tmp_path / "o").values())
    assert [row["quality"] for row in rows[:4]] == ["poor", "poor", "fair", "good"] and rows[0]["f0_std"] is None
    assert "6 of 8 sites are mapped" in hvmap.log and "quality B is not understood" in hvmap.log


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat\n70°36'18\"O,33°24'36\"S",
        "Lon deg,Lon min,Lon sec,Lat deg,Lat min,Lat sec\n-70,36,18,-33,24,36",
        "lat,min,N/S,lon,min,E/W\n33,24.6,S,70,36.3,W",
        "西経,南緯\n70.605,33.41",
        "Longitude (W),Latitude (S)\n-70.605,-33.41",
        "lon,lat,f0,Hemisphere\n-70.605,33.41,2,S",
        "In degrees west and south\nlon,lat\n70.605,33.41",
    ],
)
def test_forms_of_degrees(text, gis, tmp_path):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert located(read_table(tmp_path / "t.csv"), gis).xy[0] == pytest.approx([-70.605, -33.41])


@pytest.mark.parametrize(
    ("unit", "crs", "factor"),
    [("km", "32616", 1000), ("ft", "local", FOOT), ("ft", "3435", 1), ("m", "3435", 1 / FOOT)],
)
def test_coordinates_take_the_unit_of_their_crs(unit, crs, factor, gis, tmp_path):
    xy = np.array([[450_000.0, 1_800_000], [450_100, 1_800_200]])
    xy[:, 1] += 2_800_000 * (crs == "32616")
    path = written(
        tmp_path / "t.csv", {f"Easting ({unit})": xy[:, 0] / factor, f"Northing ({unit})": xy[:, 1] / factor}
    )
    assert located(read_table(path), gis, crs).xy == pytest.approx(xy)


@pytest.mark.parametrize(
    ("more", "kept"),
    [
        ("Promedio,1.9,55\nMáximo,4.4,118", 8),
        (f",{F0.sum():.1f},{DEPTH.sum():.1f}", 8),
        ("Media,1.9,41\nK9,2,40", 10),
        (",2.2,35", 9),
        ("name,f0,depth\n" + "\n".join(f"{n},{f},{h}" for n, f, h in zip(NAMES, F0, DEPTH)), 8),
    ],
)
def test_rows_that_are_no_data(more, kept, tmp_path):
    table = read_table(written(tmp_path / "b.csv", {"name": NAMES, "f0": F0, "depth": DEPTH}, more=more))
    assert len(table) == kept and any("left out" in note for note in table.notes) == (kept == 8)


def test_a_mistyped_digit_does_not_stretch_the_map(hvmap, gis, tmp_path):
    hvmap("run", survey(tmp_path, lat=LAT - 0.1 * (np.arange(8) == 5)), "-o", tmp_path / "o", "--set", "cell_size=25")
    grid = read_raster(gis, tmp_path / "o/f0.tif").grid
    assert "row 7" in hvmap.log and grid.rows * grid.cell < 2000


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("gbk", "学校操场 河边 公园草地"), ("gbk", "萤石萤石萤石萤石萤石萤石矿"),
     ("euc_kr", "학교 운동장 강변 공원"), ("big5", "學校操場 河邊 公園草地"),
     ("cp1251", "Школьный двор у берега реки"), ("cp1254", "Şişli Kadıköy"), ("cp1253", "Αθήνα κέντρο")],
)  # fmt: skip
def test_a_code_page_is_read_or_asked_for(encoding, words, tmp_path):
    path = written(tmp_path / "t.csv", {"site": ["A"], "f0": [1.5], "note": [words]}, encoding)
    assert read_table(path, encoding).values("note") == [words]
    if encoding == "cp1253":
        with pytest.raises(InputError, match="--encoding"):
            read_table(path)
    else:
        assert read_table(path).values("note") == [words] and "not Unicode" in read_table(path).notes[0]


def test_a_profile_in_other_units(tmp_path):
    (tmp_path / "p.csv").write_text(
        "Espesor (ft),Vs (ft/s),Vp [km/s],Densidad (kg/m³),Q\n"
        "50,1000,1.5,1800,20\n50,1000,1.5,1800,20\n0,3000,2,2200,50",
        encoding="utf-8",
    )
    said = []
    profile = profile_from(read_table(tmp_path / "p.csv"), Feedback(info=said.append))
    found = [getattr(profile, name)[1] for name in ("thickness", "vs", "vp", "density")]
    assert found == pytest.approx([15.24, 304.8, 1500, 1.8]) and "converted from kg/m3" in said[0]


def test_the_column_that_matches_the_files_names_the_sites(hvmap, tmp_path):
    rows = read_rows(curve_survey(tmp_path, [1, 2, 3]))
    for number, row in enumerate(rows):
        (tmp_path / row.pop("file")).rename(tmp_path / f"L3_0{number}conv.SAF.hv")
        row["measurement"] = f"L3_0{number}"
    sites = hvmap("check", write_rows(tmp_path / "stations.csv", rows), "--json")["sites"]
    assert [site["files"] for site in sites] == [f"L3_0{number}conv.SAF.hv" for number in range(3)]


def test_gpx_and_kml_are_tables(gis, tmp_path):
    (tmp_path / "a.kml").write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><name>A</name><Point><coordinates>4.5,50.25,0'
        "</coordinates></Point></Placemark><Placemark><LineString/></Placemark></Folder></kml>"
    )
    assert located(open_table(tmp_path / "a.kml", gis), gis).xy.tolist() == [[4.5, 50.25]]
    (tmp_path / "a.gpx").write_text('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>')
    with pytest.raises(InputError, match=r"a\.gpx.*entities"):
        open_table(tmp_path / "a.gpx", gis)


def test_a_format_number_may_be_text(tmp_path):
    (tmp_path / "s.json").write_text('{"format": "1", "fmin": "0.3"}')
    assert read_settings(tmp_path / "s.json") == {"fmin": "0.3"}


def test_names_in_any_script_reach_a_pdf(hvmap, tmp_path, recwarn):
    hvmap("run", curve_survey(tmp_path / "in", [2], ["測点\U0002a6d6"]), "-o", tmp_path / "o")
    hvmap("report", tmp_path / "o", "-o", tmp_path / "r.pdf")
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_holes_that_fell_short_or_are_far_off_are_named(hvmap, tmp_path):
    columns = {"name": NAMES, "f0": F0, "depth": [20, *DEPTH[1:-1], 9999], "Bedrock reached": ["no", *["yes"] * 7]}
    assert hvmap("calibrate", written(tmp_path / "b.csv", columns), "--json")["n"] == 7
    assert "row 2 did not reach" in hvmap.log and "row 9 is over three times off" in hvmap.log


def test_stations_named_like_statistics_stay(tmp_path):
    assert len(read_table(survey(tmp_path, site=["A", "SD", *NAMES[2:-1], "MIN"]))) == 8


@pytest.mark.parametrize(
    ("title", "role"),
    [("X (UTM 18T)", "x"), ("Easting (OSGB)", "x"), ("Elevation (m above sea level)", "elevation"),
     ("Depth (m b.g.l.)", "depth"), ("Depth (m below ground)", "depth"), ("peakf", "f0")],
)  # fmt: skip
def test_everyday_qualifiers_need_no_question(title, role, tmp_path):
    assert role_numbers(read_table(written(tmp_path / "t.csv", {"site": NAMES, title: F0})), role) == pytest.approx(F0)
