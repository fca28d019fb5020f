import errno
import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import geopandas
import numpy as np
import pytest
import rasterio
import writers
from samples import FIXTURES, contents, curve_survey, curve_text, field, odd_name, read_rows, write_rows

from hvmap.core.errors import Cancelled, InputError, OutputError
from hvmap.core.feedback import Feedback
from hvmap.core.geo.geofiles import GeoFiles
from hvmap.core.geo.gis import sample_raster
from hvmap.core.geo.positions import located, open_table
from hvmap.core.peaks.verdict import Edit
from hvmap.core.settings import Settings
from hvmap.core.survey.pipeline import run_survey
from hvmap.core.survey.results import Results
from hvmap.core.workers import pool as workers

F0S = [1.0, 1.1, 1.2, 1.3, 1.05, 1.15, 1.25, 1.35]


def run(table, folder, gis, settings=None, **more):
    return run_survey(located(open_table(table, gis), gis), folder, settings or Settings(), gis, **more)


def test_chicago_end_to_end(hvmap, tmp_path):
    hvmap("run", field("chicago/sites.csv")[0], "-o", tmp_path)
    sites = geopandas.read_file(tmp_path / "sites.gpkg")
    assert list(sites.f0) == pytest.approx([2.59, 3.01, 3.46, 2.98, 3.12, 3.05, 4.23], rel=0.1)
    assert [float(row["depth"]) for row in read_rows(tmp_path / "sites.csv")] == list(sites.depth)
    for name in ("f0", "depth", "vs"):
        with (
            rasterio.open(tmp_path / f"{name}.tif") as raster,
            rasterio.open(tmp_path / f"{name}_uncertainty.tif") as error,
        ):
            assert (
                raster.crs.to_epsg() == 32616 and raster.read(1, masked=True).mask[0, 0] and error.shape == raster.shape
            )
            places = [(point.x, point.y) for point in sites.to_crs(raster.crs).geometry]
            assert [value[0] for value in raster.sample(places)] == pytest.approx(list(sites[name]), rel=0.1)
            assert ("uncalibrated" in raster.tags().get("DEPTH_LAW", "")) == (name != "f0")


def test_the_brussels_line_runs_as_it_is(hvmap, tmp_path):
    hvmap("run", field("brussels-line/*.csv")[0], "-o", tmp_path)
    rows = read_rows(tmp_path / "sites.csv")
    assert len(rows) == 27 and all(float(row["f0"]) == pytest.approx(float(row["f0_header"]), rel=0.1) for row in rows)
    assert [row["ID"] for row in rows if "neighbours" in row["flags"]] == ["BE_01250"]


def test_bad_sites_become_failed_rows_and_the_rest_finishes(hvmap, tmp_path):
    table = curve_survey(tmp_path / "in", [*F0S, None])
    (tmp_path / "in/c0.hv").unlink()
    (tmp_path / "in/c1.hv").write_bytes(bytes(range(256)))
    hvmap("run", table, "-o", tmp_path / "out")
    rows = read_rows(tmp_path / "out/sites.csv")
    assert [row["quality"] for row in rows] == ["failed"] * 2 + ["good"] * 6 + ["no-peak"]
    assert "c0.hv: no such file" in rows[0]["message"] and "c1.hv" in rows[1]["message"]
    assert [rows[8][name] for name in ("f0", "depth", "vs", "kg")] == [""] * 4
    assert "6 of 9 sites are mapped" in hvmap.log


def test_too_few_sites_keep_their_results_and_set_the_earlier_maps_aside(hvmap, tmp_path):
    hvmap("run", curve_survey(tmp_path / "a", F0S), "-o", tmp_path / "out")
    hvmap("run", curve_survey(tmp_path / "b", F0S[:2]), "-o", tmp_path / "out")
    assert "at least 3" in hvmap.log and sorted(contents(tmp_path / "out")) == [
        "settings.json",
        "sites.csv",
        "sites.gpkg",
    ]
    (earlier,) = (tmp_path / "out/earlier").iterdir()
    assert str(earlier) in hvmap.log and len(read_rows(earlier / "sites.csv")) == 8 and (earlier / "vs.tif").exists()


def test_quality_decides_who_is_mapped(hvmap, tmp_path):
    table = curve_survey(tmp_path, F0S)
    (tmp_path / "c5.hv").write_text(curve_text(9.0, 1.9))
    hvmap("run", table, "-o", tmp_path / "a")
    assert "7 of 8 sites are mapped; left out: 1 excluded or below fair" in hvmap.log
    hvmap("run", table, "-o", tmp_path / "b", "--set", "min_quality=poor")
    assert "8 of 8" in hvmap.log


def test_a_contradicted_pick_stays_and_the_other_peak_is_offered(gis, tmp_path):
    table = curve_survey(tmp_path, F0S)
    (tmp_path / "c5.hv").write_text(curve_text(6.0, 7, second=(1.15, 3.5)))
    row = run(table, tmp_path / "out", gis).sites.rows[5]
    assert (row["f0"], row["f0_alt"]) == pytest.approx((6, 1.15), rel=0.01) and "neighbours" in row["flags"]


def test_a_second_run_redoes_only_what_changed_and_keeps_manual_picks(hvmap, gis, tmp_path):
    table, out = curve_survey(tmp_path / "in", F0S), tmp_path / "out"
    first = run(table, out, gis)
    first.store.set_edit(first.sites.rows[2]["hv_key"], Edit(f0_hz=1.5))
    (tmp_path / "in/c7.hv").write_text(curve_text(1.4))
    hvmap("run", table, "-o", out, "--set", "depth_law=parolai")
    assert "7 site(s) were unchanged" in hvmap.log
    hvmap("run", table, "-o", out, "--set", "picker=maximum")
    assert "unchanged" not in hvmap.log
    rows = Results.open(out, gis).sites.rows
    assert (rows[2]["f0"], rows[2]["picked_by"], rows[2]["depth"]) == (
        1.5,
        "manual",
        pytest.approx(150 * 1.5 ** -(0.85 + 0.1 / 1.5), rel=1e-5),
    )
    assert (rows[2]["f0_auto"], rows[7]["f0"]) == pytest.approx((1.2, 1.4), rel=0.01)


def test_curves_open_after_a_move_without_the_records(gis, tmp_path):
    run(curve_survey(tmp_path / "in", F0S), tmp_path / "out", gis)
    shutil.rmtree(tmp_path / "in")
    moved = shutil.move(tmp_path / "out", tmp_path / odd_name("50% ü #1"))
    assert Results.open(moved, gis).site(3).curve.at(1.3) == pytest.approx(5.03, rel=0.01)


def test_results_of_format_1_open_whole(gis, tmp_path):
    """The fixture is three synthetic sites at 1, 2 and 4 Hz, the second re-picked at 6 Hz. Never regenerate it."""
    results = Results.open(shutil.copy(FIXTURES / "format-1.gpkg", tmp_path), gis)
    sites = [results.site(index) for index in range(3)]
    assert [site.automatic.f0_hz for site in sites] == pytest.approx([1, 2, 4], rel=0.1)
    assert sites[1].verdict.f0_hz == 6 and sites[1].edit.dropped_s == (30.0,) and sites[2].curve.at(4) > 3
    assert (results.settings.n_frequencies, results.law.a) == (64, 50)
    assert results.store.studies(results.sites.rows[0]["hv_key"])["response"].profile.depth_m == 50


def test_results_of_a_later_format_are_refused_and_kept(gis, tmp_path):
    table = curve_survey(tmp_path, F0S)
    run(table, tmp_path / "out", gis).store.set_meta(format=99)
    with pytest.raises(InputError, match="newer"):
        run(table, tmp_path / "out", gis)


class FullDisk(GeoFiles):
    def write_layer(self, table, path, layer):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("fault", ["cancel early", "cancel late", "full disk", "kill"])
def test_an_interrupted_run_leaves_earlier_results_whole(fault, gis, tmp_path):
    table, out = curve_survey(tmp_path / "in", F0S), tmp_path / "out"
    run(table, out, gis)
    before, seen, settings = contents(out), [0.0], Settings(depth_law="hinzen")
    if fault == "kill":
        script = (
            "import os, sys; from hvmap.cli import main; from hvmap.core.geo.geofiles import GeoFiles\n"
            "GeoFiles.write_layer = lambda *_: os.kill(os.getpid(), 9); main(sys.argv[1:])"
        )
        killed = subprocess.run([sys.executable, "-c", script, "run", table, "-o", out, "--set", "depth_law=hinzen"])
        assert abs(killed.returncode) == 9
    elif fault == "full disk":
        with pytest.raises(OutputError, match="No space"):
            run(table, out, FullDisk(), settings)
    else:
        feedback = Feedback(seen.append, is_cancelled=lambda: seen[-1] > (0.8 if "late" in fault else 0))
        with pytest.raises(Cancelled):
            run(table, out, gis, settings, feedback=feedback)
    assert contents(out) == before and (fault == "kill" or len(list(out.iterdir())) == len(before))


def test_a_geopackage_that_is_open_elsewhere_is_updated_in_place(gis, tmp_path):
    table = curve_survey(tmp_path, F0S)
    run(table, tmp_path / "out", gis)
    reader = sqlite3.connect(tmp_path / "out/sites.gpkg")
    reader.execute("PRAGMA journal_mode=WAL").fetchall()
    run(table, tmp_path / "out", gis, Settings(depth_law="velocity", known_vs=400))
    assert reader.execute("SELECT round(depth) FROM sites").fetchone() == (100,)
    reader.close()


def test_the_user_s_own_table_is_never_overwritten(hvmap, tmp_path):
    table = curve_survey(tmp_path, F0S)
    own = shutil.copy(table, tmp_path / "sites.csv")
    for source in (own, table):
        hvmap("run", source, "-o", tmp_path, status=1)
        assert "overwritten" in hvmap.log and own.read_bytes() == table.read_bytes()


def test_columns_override_settings_for_one_site(hvmap, counts, tmp_path):
    np.savetxt(tmp_path / "bare.txt", counts[[1, 2, 0]].T, "%d")
    rows = [
        {"site": n, "file": "bare.txt", "Sampling_Rate": rate, "component_order": "NEZ"}
        for n, rate in enumerate([100, 200, "", "fast"])
    ]
    hvmap("run", write_rows(tmp_path / "t.csv", rows), "-o", tmp_path / "out")
    found = read_rows(tmp_path / "out/sites.csv")
    assert [float(row["f0"]) for row in found[:2]] == pytest.approx([2, 4], rel=0.08)
    assert "sampling_rate" in found[2]["message"] and "row 5" in found[3]["message"]


def test_a_table_of_f0_goes_straight_to_maps_and_keeps_its_columns(hvmap, gis, tmp_path):
    rows = [
        {"id": i, "x": 100 * (i % 2), "y": 70 * i, "F0": f0, "depth": "drilled"}
        for i, f0 in enumerate(["2", "2,0", "2", "2", "two"])
    ]
    hvmap("run", write_rows(tmp_path / "t.csv", rows), "-o", tmp_path / "out", "--crs", "local")
    found = read_rows(tmp_path / "out/sites.csv")
    assert (found[1]["F0_in"], found[1]["depth_in"], found[1]["f0"]) == ("2,0", "drilled", "2.0")
    assert "row 6: F0 is 'two'" in found[4]["message"]
    assert sample_raster(gis, tmp_path / "out/depth.tif", np.array([[50.0, 100]]), "") == pytest.approx(80.4, rel=1e-3)


def test_a_folder_takes_its_positions_from_the_headers(hvmap, tmp_path):
    hvmap("run", field("mexico")[0], "-o", tmp_path)
    sites = geopandas.read_file(tmp_path / "sites.gpkg")
    assert list(sites.site) == ["A", "B"] and list(sites.geometry.y) == pytest.approx([19.4221, 19.4222], abs=1e-4)


@pytest.fixture
def records(counts, tmp_path):
    rows = [
        {"site": n, "file": writers.save(writers.stream(np.roll(counts, 99 * n, 1)), tmp_path / f"{n}.ms").name}
        for n in range(12)
    ]
    (tmp_path / "3.ms").write_bytes(b"\0\1" * 999)
    return write_rows(tmp_path / "t.csv", rows)


def test_every_way_of_running_gives_the_same_rows(records, gis, tmp_path, monkeypatch):
    alone = run(records, tmp_path / "a", gis, Settings(workers=1)).sites.rows
    with ProcessPoolExecutor(2) as pool:
        assert run(records, tmp_path / "b", gis, executor=pool).sites.rows == alone
    monkeypatch.setattr(workers, "_SITES_FOR_PROCESSES", 4)
    monkeypatch.setattr("hvmap.core.workers.site.run_task", None)  # so that only real workers can do it
    assert run(records, tmp_path / "c", gis, Settings(workers=2)).sites.rows == alone


def test_a_crashed_worker_costs_one_site(records, gis, tmp_path, monkeypatch):
    crash = "from hvmap.core.workers import processes, site as p; import os; run = p.run_task\n"
    crash += (
        "p.run_task = lambda task: os.abort() if task.files.paths[0].name == '5.ms' else run(task); processes.serve()"
    )
    monkeypatch.setattr(workers, "_SITES_FOR_PROCESSES", 4)
    monkeypatch.setattr("hvmap.core.workers.processes._START", crash)
    rows = run(records, tmp_path / "out", gis, Settings(workers=2)).sites.rows
    assert [row["site"] for row in rows if not row["f0"]] == ["3", "5"] and "crashed" in rows[5]["message"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_rows(records, gis, tmp_path):
    LocalCluster = pytest.importorskip("distributed").LocalCluster

    from hvmap.core.workers.cluster import cluster_executor

    killed = []
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:

        def kill_one(fraction):
            if 0 < fraction < 0.7 and not killed:
                killed.append(next(iter(cluster.workers.values())).pid)
                os.kill(killed[0], 9)

        with cluster_executor(cluster.scheduler_address) as executor:
            rows = run(records, tmp_path / "a", gis, executor=executor, feedback=Feedback(kill_one)).sites.rows
    assert killed and rows == run(records, tmp_path / "b", gis).sites.rows
