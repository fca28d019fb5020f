"""The rule for a survey's folder."""

import json
import shutil
import subprocess
import sys

import pytest
from samples import by_site, contents, drilled, read_rows, write_rows

from hvmap import Survey
from hvmap.core.errors import BusyError
from hvmap.core.feedback import Feedback

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]


def test_a_law_that_is_an_input_is_never_removed(hvmap, table, out):
    hvmap("run", table, "--boreholes", drilled(table, F0S, (0, 1, 3, 5, 7)), "-o", out)
    law = (out / "law.json").read_bytes()
    hvmap("run", table, "--law", out / "law.json", "-o", out)
    hvmap("update", out, "--exclude", "P0")
    assert (out / "law.json").read_bytes() == law and by_site(out)["P0"]["depth"] == pytest.approx(100, rel=0.01)
    (out / "law.json").write_text(json.dumps({**json.loads(law), "a": 50}))
    hvmap("update", out)
    assert json.loads((out / "law.json").read_text())["a"] == 50 == pytest.approx(by_site(out)["P0"]["depth"], rel=0.01)


@pytest.mark.parametrize("name", ["depth.tif", "validation.png", "sites.gpkg", "sites.csv"])
def test_a_file_that_hvmap_did_not_write_stops_the_run_before_any_record_is_read(name, hvmap, table, out):
    out.mkdir()
    (out / name).write_bytes(b"mine")
    hvmap("run", table, "-o", out, status=1)
    assert contents(out) == {name: b"mine"} and name in hvmap.log and "site(s)" not in hvmap.log


def test_the_user_s_settings_file_stays_and_ours_goes_beside_it(hvmap, table, out):
    out.mkdir()
    (out / "settings.json").write_text(mine := "# agreed with the client\ndepth_law = parolai\n")
    hvmap("run", table, "-o", out, "--settings", out / "settings.json")
    hvmap("update", out, "--set", "depth_law=hinzen")
    assert (out / "settings.json").read_text() == mine and not (out / "earlier").exists()
    assert json.loads((out / "settings-used.json").read_text())["depth_law"] == "hinzen"


def test_our_own_settings_file_is_not_replaced_while_it_is_an_input(hvmap, table, out):
    hvmap("run", table, "-o", out)
    before = (out / "settings.json").read_bytes()
    hvmap("run", table, "-o", out, "--settings", out / "settings.json", "--set", "depth_law=hinzen")
    assert (out / "settings.json").read_bytes() == before and by_site(out)["P0"]["depth"] == pytest.approx(
        137, rel=0.01
    )


def test_a_map_that_the_user_changed_is_kept_before_it_is_replaced(hvmap, table, out):
    hvmap("run", table, "-o", out)
    (out / "depth.tif").write_bytes(b"edited")
    hvmap("update", out, "--set", "workers=1")
    assert (out / "depth.tif").read_bytes() == b"edited"
    hvmap("update", out, "--exclude", "P0")
    (earlier,) = (out / "earlier").iterdir()
    assert (
        earlier / "depth.tif"
    ).read_bytes() == b"edited" and f"{earlier}, with your changes to depth.tif" in hvmap.log


def test_sites_and_columns_that_a_run_drops_are_kept_as_a_whole_survey(hvmap, table, out, gis):
    rows = read_rows(table)
    hvmap("run", write_rows(table, [{**row, "soil": "clay"} for row in rows]), "-o", out)
    hvmap("update", out, "--pick", "P7=2.1")
    hvmap("run", write_rows(table.with_name("one.csv"), rows[:1]), "-o", out)
    (earlier,) = (out / "earlier").iterdir()
    assert all(words in hvmap.log for words in (str(earlier), "site(s) P1, P2", "column(s) soil", "f0.tif"))
    kept = Survey.open(earlier).results()
    assert kept.site(7).verdict.f0_hz == 2.1 and kept.raster("depth", gis) and len(by_site(out)) == 1
    hvmap("run", table, "-o", out)
    assert by_site(out)["P7"]["f0"] == 2.1


def test_our_files_are_known_again_once_the_geopackage_is_deleted(hvmap, table, out):
    hvmap("run", table, "-o", out)
    (out / "sites.gpkg").unlink()
    hvmap("run", table, "-o", out, "--set", "depth_law=hinzen")
    assert by_site(next((out / "earlier").iterdir()))["P0"]["depth"] == pytest.approx(150, rel=0.01)


KILLED_AT_A_MOVE = """
import os, sys
from hvmap.cli import main
from hvmap.core.storage import journal, publication
moves = iter(range(99))
def deadly(move):
    return lambda *paths: os.kill(os.getpid(), 9) if next(moves) == int(sys.argv[1]) else move(*paths)
publication.move_in = journal.move_in = deadly(publication.move_in)
publication.refilled = deadly(publication.refilled)
main(sys.argv[2:])
"""


@pytest.mark.parametrize(("move", "command"), [(0, "update"), (1, "report"), (3, "update")])
def test_a_killed_publication_is_finished_or_undone_by_the_next_command(move, command, hvmap, table, out, tmp_path):
    hvmap("run", table, "-o", out, "--set", "extra_maps=true")
    whole, change = shutil.copytree(out, tmp_path / "whole"), ("--set", "depth_law=hinzen", "--set", "extra_maps=false")
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_A_MOVE, str(move), "update", out, *change])
    assert abs(killed.returncode) == 9
    hvmap(command, out, *(("--no-sheets", "-o", tmp_path / "r.html") if command == "report" else ()))
    assert ("interrupted run" in hvmap.log) == bool(move) and not list(out.glob(".*"))
    hvmap("update", whole, *change * bool(move))
    ours, expected = ({n: data for n, data in contents(one).items() if ".gpkg" not in n} for one in (out, whole))
    assert ours == expected and Survey.open(out).sites.equals(Survey.open(whole).sites)


def test_a_second_run_or_a_pick_is_told_that_another_run_is_at_work(table, out):
    Survey.create(table, out)
    seen = []

    def intrude(_):
        if not seen:
            command = [sys.executable, "-m", "hvmap.cli", "run", table, "-o", out]
            seen.append(subprocess.run(command, capture_output=True, text=True))
            with pytest.raises(BusyError):
                Survey.open(out).exclude("P0")

    Survey.open(out, feedback=Feedback(intrude)).update(depth_law="hinzen")
    assert seen[0].returncode == 1 and "another run of hvmap is at work" in seen[0].stderr
    assert by_site(out)["P0"]["depth"] == pytest.approx(137, rel=0.01)
