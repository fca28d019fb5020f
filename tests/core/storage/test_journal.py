"""Files that other programs hold, or have left behind, while a publication moves in."""

import builtins
import io
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import rasterio
from samples import by_site, drilled, in_layer, read_rows, write_rows

from hvmap import Survey
from hvmap.core.storage import publication
from hvmap.core.storage.digests import digest_of
from hvmap.core.storage.facts import Facts

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]
CRASH = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.executescript(sys.argv[2])
os._exit(0)
"""
CRASHES = {
    "-wal": "PRAGMA journal_mode = WAL; CREATE TABLE mine AS SELECT zeroblob(99999)",
    "-journal": "PRAGMA cache_size = 1; BEGIN; CREATE TABLE mine AS SELECT zeroblob(999999)",
}


def crash_in(path, log="-wal"):
    subprocess.run([sys.executable, "-c", CRASH, path, CRASHES[log]], check=True)
    return Path(f"{path}{log}").read_bytes()


def tables_in(path):
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}


def facts(folder):
    return Facts.of(Survey.open(folder).results().store.meta())


@contextmanager
def held(path, readable=True):
    """Refuse what Windows refuses while a spreadsheet has a file open."""

    def refusing(function, place, allows=lambda *_, **__: False):
        def call(*arguments, **options):
            if str(arguments[place]) == str(path) and not allows(*arguments, **options):
                raise PermissionError(13, "The file is in use")
            return function(*arguments, **options)

        return call

    def is_reading(file, mode="r", *_, **__):
        return readable and mode in ("r", "rb")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", refusing(os.replace, 1))
        patch.setattr(Path, "unlink", refusing(Path.unlink, 0))
        patch.setattr(Path, "open", refusing(Path.open, 0, is_reading))
        patch.setattr(builtins, "open", refusing(io.open, 0, is_reading))
        yield


@pytest.mark.parametrize(
    ("name", "log"), [("sites.gpkg", "-wal"), ("sites.gpkg", "-journal"), ("boreholes_used.gpkg", "-wal")]
)
def test_the_log_of_a_deleted_geopackage_is_set_aside(name, log, hvmap, table, out):
    run = ("run", table, "--boreholes", drilled(table, F0S, (0, 1, 3, 5, 7)), "-o", out)
    hvmap(*run)
    left = crash_in(out / name, log)
    (out / name).unlink()
    hvmap(*run, "--set", "depth_law=hinzen")
    assert "mine" not in tables_in(out / name) and len(Survey.open(out).sites) == 8
    assert sorted(path.name for path in out.glob(f"{name}*")) == [name, f"{name}{log}.orphaned"]
    assert (out / f"{name}{log}.orphaned").read_bytes() == left and f"{name}{log}.orphaned" in hvmap.log


def test_so_is_that_of_any_other_output_and_a_damaged_one_is_replaced(survey, tmp_path, caplog, gis):
    from hvmap.cli.tables import save_table

    path = tmp_path / "copy.GPKG"
    for name in ("copy.GPKG-wal.orphaned", "copy.GPKG-wal.orphaned_2"):
        save_table(survey.results().sites, path)
        crash_in(path)
        path.unlink()
        save_table(survey.results().sites, path)
        assert "mine" not in tables_in(path) and name in caplog.text
    path.write_bytes(b"damaged" * 999)
    save_table(survey.results().sites, path)
    assert len(gis.read_layer(path)) == 8


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot remove a file that is open")
def test_a_geopackage_that_is_removed_takes_its_log_along_and_its_edits_are_kept(hvmap, table, out):
    hvmap("run", table, "--boreholes", drilled(table, F0S, (0, 1, 3, 5, 7)), "-o", out)
    with closing(sqlite3.connect(out / "boreholes_used.gpkg")) as editor:
        editor.executescript(CRASHES["-wal"])
        hvmap("update", out, "--forget", "boreholes")
        assert not list(out.glob("boreholes_used*"))
    assert "mine" in tables_in(next(out.glob("earlier/*/boreholes_used.gpkg")))


@pytest.mark.parametrize("readable", [True, False])
@pytest.mark.parametrize("name", ["sites.csv", "depth.tif", "settings.json"])
def test_an_update_goes_on_without_a_locked_file_and_writes_it_next_time(name, readable, survey, hvmap, out):
    before = (out / name).read_bytes()
    digest = digest_of(out / name)
    with held(out / name, readable):
        for law in ("parolai", "hinzen"):
            said = hvmap("update", out, "--set", f"depth_law={law}")
            assert f"{name} cannot be written" in hvmap.log
            assert said.count(name) == 1 and f"Still to be written: {name}" in said
        assert Survey.open(out).sites.depth[0] == pytest.approx(137, rel=0.01)
    assert (out / name).read_bytes() == before and not list(out.glob(".*"))
    assert facts(out).unwritten == (name,) and facts(out).files[name] == digest
    assert survey.out_of_date() == {"sites.csv": ["table"], "depth.tif": ["maps"]}.get(name, [])
    hvmap("update", out)
    assert (out / name).read_bytes() != before and facts(out).unwritten == () and not (out / "earlier").exists()
    assert by_site(out)["P0"]["depth"] == pytest.approx(137, rel=0.01) and survey.out_of_date() == []


def test_a_file_stays_unwritten_until_it_is_written(survey, out):
    with held(out / "depth.tif"):
        survey.update(depth_law="hinzen")
        survey.update(workers=1)
    assert facts(out).unwritten == ("depth.tif",)


@pytest.mark.parametrize("readable", [True, False])
def test_an_f0_typed_into_a_table_that_is_still_open_is_taken_in_once(readable, survey, table, out):
    first, *rest = read_rows(out / "sites.csv")
    write_rows(out / "sites.csv", [{**first, "f0": 1.05}, *rest])
    with held(out / "sites.csv", readable):
        write_rows(table, read_rows(table)[:7])
        survey.update()
    if readable:
        survey.pick("P0", 1.07)
    survey.update(depth_law="hinzen")
    assert by_site(out)["P0"]["f0"] == (1.07 if readable else 1.05)


def test_saving_a_table_that_stayed_open_again_undoes_no_later_decision(survey, out):
    rows = [{**row, "mine": ""} for row in read_rows(out / "sites.csv")]
    rows[2].update(f0=2.5, mine="first")
    write_rows(out / "sites.csv", rows)
    with held(out / "sites.csv"):
        assert survey.update().sites.f0[2] == 2.5
        survey.pick("P2", 1.9)
        survey.pick("P4", 3.0)
        in_layer(out, "UPDATE sites SET mine = 'second' WHERE site = 'P2'")
        survey.update()
    rows[3].update(f0=1.7, mine="third")
    write_rows(out / "sites.csv", rows)
    survey.update()
    now = by_site(out)
    found = [(now[site]["f0"], now[site]["mine"]) for site in ("P2", "P3", "P4")]
    assert found == [(1.9, "second"), (1.7, "third"), (3.0, None)] and survey.out_of_date() == []


def test_a_file_that_cannot_be_read_is_not_removed(survey, hvmap, out):
    survey.update(extra_maps=True)
    with held(out / "t0.tif", readable=False):
        hvmap("update", out, "--set", "extra_maps=false")
    assert "t0.tif is out of date" in hvmap.log and "your changes" not in hvmap.log
    assert not survey.update().folder.joinpath("t0.tif").exists()


def test_a_half_written_file_is_no_edit_of_the_user_s(survey, out, monkeypatch):
    def half(source, target):
        with io.FileIO(target, "w") as file:
            file.write(source.read_bytes()[:900])
        raise OSError(28, "No space left on device")

    with held(out / "sites.csv"), monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", half)
        survey.update(depth_law="hinzen")
    survey.update(workers=1)
    assert len(by_site(out)) == 8 and not (out / "earlier").exists()


@pytest.mark.parametrize("readable", [True, False])
def test_a_folder_that_was_left_half_way_opens_while_the_file_is_still_locked(readable, survey, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(publication, "settle", lambda *_: False)
        survey.update(depth_law="hinzen")
    with held(out / "sites.csv", readable):
        assert Survey.open(out).sites.depth[0] == pytest.approx(137, rel=0.01)
    assert facts(out).unwritten == ("sites.csv",) and not list(out.glob(".*"))


def test_a_map_holds_its_statistics_and_only_stale_ones_beside_it_are_removed(survey, out):
    with rasterio.open(out / "depth.tif") as raster:
        values = raster.read(1, masked=True)
        own = raster.tags(1)
    assert float(own["STATISTICS_MAXIMUM"]) == pytest.approx(values.max())
    assert float(own["STATISTICS_MEAN"]) == pytest.approx(values.mean(), rel=1e-5)
    cache = out / "depth.tif.aux.xml"
    for maximum, stays in ((own["STATISTICS_MAXIMUM"], True), ("1.5e+01", False)):
        band = f'<Metadata><MDI key="STATISTICS_MAXIMUM">{maximum}</MDI></Metadata>'
        cache.write_text(f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>')
        survey.update()
        assert cache.exists() == stays
