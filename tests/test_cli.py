import runpy
import subprocess
import sys

import numpy as np
import pytest
from samples import FIXTURES, ROOT, curve_text, field, read_rows, write_rows

from hvmap.core.fields import GROUND_FIELDS, PEAK_FIELDS
from hvmap.core.settings import Settings, read_settings


def test_site_prints_one_json_object_with_every_field(hvmap, tmp_path):
    (tmp_path / "a.hv").write_text(curve_text(2.0))
    found = hvmap(
        "site",
        tmp_path / "a.hv",
        "--json",
        "--set",
        "depth_law=velocity",
        "--set",
        "known_vs=400",
        "-o",
        tmp_path / "a.png",
    )
    assert {item.name for item in PEAK_FIELDS + GROUND_FIELDS} <= set(found) and len(found["hv"]) == len(
        found["frequency"]
    ) == 150
    assert (found["f0"], found["depth"], len(found["sesame"])) == pytest.approx((2, 50, 9), rel=0.002)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_exit_statuses(hvmap, tmp_path):
    assert hvmap("site", tmp_path / "none.mseed", "--json", status=1) == "" and "none.mseed" in hvmap.log
    assert hvmap("site", "x", "--set", "colour=red", status=2) == "" and "colour" in hvmap.log
    with pytest.raises(SystemExit, match="2"):
        hvmap("run")


def test_help_loads_no_numerical_library():
    script = "import sys, hvmap.cli; hvmap.cli.build_parser().format_help(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_list_of_settings_is_a_settings_file(hvmap, tmp_path):
    (tmp_path / "mine.txt").write_text(hvmap("settings", "--set", "taper=0.2"), encoding="utf-8")
    assert Settings().updated(read_settings(tmp_path / "mine.txt")) == Settings(taper=0.2)


def test_map_writes_a_raster_or_predictions(hvmap, tmp_path):
    rng = np.random.default_rng(0)
    rows = [{"x": x, "y": y, "z": z, "v": np.exp(x / 1000 + z)} for x, y, z in rng.uniform(0, (1000, 1000, 1), (50, 3))]
    known, wanted = write_rows(tmp_path / "a.csv", rows[:40]), write_rows(tmp_path / "b.csv", rows[40:])
    common = ("map", known, "--field", "v", "--crs", "local")
    hvmap(*common, "--covariate", "z", "--at", wanted, "-o", tmp_path / "out.csv")
    for row in read_rows(tmp_path / "out.csv"):
        assert float(row["lower"]) < float(row["estimate"]) < float(row["upper"])
        assert float(row["estimate"]) == pytest.approx(float(row["v"]), rel=0.05)
    assert hvmap(*common, "-o", tmp_path / "v.tif", "--json")["validation"]["n"] == 40
    assert all((tmp_path / name).exists() for name in ("v.tif", "v_uncertainty.tif", "v_validation.png"))
    hvmap(*common, "--covariate", "z", "-o", tmp_path / "w.tif", status=1)
    assert "needs a raster" in hvmap.log


def test_calibrate_reads_the_brussels_table_as_it_is(hvmap, tmp_path):
    found = hvmap(
        "calibrate",
        field("brussels-region/boreholes.csv")[0],
        "--f0",
        "f0_ip",
        "--depth",
        "h",
        "--unit",
        "Region",
        "--error",
        "error",
        "--set",
        "fit=weighted",
        "--json",
        "--plot",
        tmp_path / "a.pdf",
    )
    # The table itself gives each region's published law; R3's is 90.422 and -1.641, by the weighted fit.
    assert found["n"] == 88 and (found["units"]["R3"]["a"], found["units"]["R3"]["b"]) == pytest.approx(
        (90.422, -1.641), rel=0.001
    )


def test_boreholes_take_the_f0_of_the_nearest_site(demo, hvmap):
    found = hvmap("calibrate", demo.folder / "synthetic-survey/boreholes.csv", "--sites", demo.folder, "--json")
    assert found["n"] == 10 and found["errors"]["loo_median"] < 0.05


def test_response_of_kasai(hvmap, tmp_path):
    found = hvmap("response", FIXTURES / "kasai.csv", "--json", "--set", "n_frequencies=64", "-o", tmp_path / "a.png")
    assert found["f0_within"] == pytest.approx(0.100, abs=0.001) and len(found["outcrop"]) == len(found["within"]) == 64
    assert found["vs30"] == pytest.approx(30 / (16.1 / 163 + 13.9 / 142))


def test_a_simulated_record_goes_through_the_main_job(hvmap, tmp_path):
    (tmp_path / "p.csv").write_text("thickness,vs,vp,density,q\n25,200,1350,1.9,25\n0,1000,2000,2.5,50\n")
    hvmap("simulate", tmp_path / "p.csv", "--rf", 0.5, "--duration", 600, "-o", tmp_path / "a.mseed")
    assert hvmap("site", tmp_path / "a.mseed", "--json")["f0"] == pytest.approx(200 / (4 * 25), rel=0.06)


def test_zones_and_next_sites(demo, hvmap, gis, tmp_path):
    hvmap("zones", demo.folder, "--breaks", 1.7, "-o", tmp_path / "zones.gpkg")
    assert gis.read_layer(tmp_path / "zones.gpkg").values("label") == [
        "f0 < 1.7 Hz",
        "f0 > 1.7 Hz",
        "no peak (stiff ground)",
    ]
    hvmap("nextsites", demo.folder, "--count", 3, "-o", tmp_path / "next.csv")
    cuts = [float(row["var_cut"]) for row in read_rows(tmp_path / "next.csv")]
    assert len(cuts) == 3 and 0 < cuts[0] < cuts[1] < cuts[2] < 100


def test_the_example_of_the_python_api(demo, tmp_path, monkeypatch):
    (tmp_path / "synthetic-survey").symlink_to(demo.folder / "synthetic-survey")
    monkeypatch.chdir(tmp_path)
    sites = runpy.run_path(ROOT / "examples" / "python_api.py")["survey"].sites
    truth = read_rows(tmp_path / "synthetic-survey/truth.csv")[11]
    assert (sites.picked_by[11], sites.depth[11]) == ("manual", pytest.approx(float(truth["true_depth"]), rel=0.1))
    assert len((ROOT / "examples" / "python_api.py").read_text().splitlines()) < 10
