"""The plugin, from its zip, in the real QGIS application and under the real qgis_process."""

import configparser
import os
import re
import shutil
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import writers
from qgis_app import new_profile, run_in_qgis
from samples import ROOT, curve_survey, field, motion, need, read_rows, write_rows

from hvmap.core import __version__
from hvmap.core.survey.results import Results

INSIDE = ROOT / "tests" / "in_qgis"
NAMES = [
    name for path in sorted(INSIDE.glob("test_*.py")) for name in re.findall(r"^def (test_\w+)", path.read_text(), re.M)
]


def need_qgis():
    need(shutil.which("qgis") and shutil.which("xvfb-run"), "QGIS, or Xvfb,")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    need_qgis()
    folder = tmp_path_factory.mktemp("qgis")
    run_in_qgis(INSIDE / "start.py", folder, new_profile(folder))
    return ElementTree.parse(folder / "report.xml").findall(".//testcase")


@pytest.mark.parametrize("name", NAMES)
def test_inside_qgis(name, report):
    cases = [case for case in report if case.get("name").partition("[")[0] == name]
    assert cases, "\n".join(error.text for case in report for error in case.findall("error"))
    for outcome in (child for case in cases for child in case):
        (pytest.skip if outcome.tag == "skipped" else pytest.fail)(outcome.text)


def test_qgis_process_and_the_command_line_give_equal_numbers(hvmap, gis, tmp_path):
    need_qgis()
    table, environment = field("chicago/sites.csv")[0], {**new_profile(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian 12's wrapper is broken
    for arguments in (
        ["plugins", "enable", "hvmap"],
        ["run", "hvmap:survey", f"--INPUT={table}", "--FILE_FIELD=file", "--PICKER=auto", "--OUTPUT=a"],
    ):
        done = subprocess.run([program, *arguments], env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    hvmap("run", table, "-o", tmp_path / "b")
    assert read_rows(tmp_path / "a/sites.csv") == read_rows(tmp_path / "b/sites.csv")
    ours, theirs = (Results.open(tmp_path / name, gis) for name in "ab")
    for name in ("f0", "depth", "vs", "f0_uncertainty", "depth_uncertainty", "vs_uncertainty"):
        np.testing.assert_allclose(ours.raster(name, gis).values, theirs.raster(name, gis).values, rtol=1e-4)


def test_a_stock_qgis_maps_curves_and_installs_obspy_with_consent(tmp_path):
    need_qgis()
    rows = read_rows(curve_survey(tmp_path, [2.0] * 5))
    rows[4]["file"] = writers.miniseed(np.round(100 * motion(2.0, 1200)).astype(np.int32), tmp_path)[0].name
    environment = {
        **new_profile(tmp_path, with_packages=False),
        "HVMAP_SITES": str(write_rows(tmp_path / "t.csv", rows)),
    }
    assert "first run passed" in run_in_qgis(INSIDE / "stock.py", tmp_path, environment)


def test_the_zip_meets_the_plugin_repository_s_rules(tmp_path):
    subprocess.run([sys.executable, ROOT / "tools/make_zip.py", tmp_path], check=True)
    archive = zipfile.ZipFile(path := tmp_path / f"hvmap-{__version__}.zip")
    names = archive.namelist()
    assert (
        path.stat().st_size < 25e6
        and {name.partition("/")[0] for name in names} == {"hvmap"}
        and "hvmap/LICENSE" in names
    )
    assert {os.path.splitext(name)[1] for name in names} <= {
        ".py",
        ".txt",
        ".md",
        ".svg",
        ".model3",
        ".qm",
        ".js",
        ".css",
        ".csv",
        "",
    }
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("hvmap/metadata.txt").decode())
    assert metadata["general"]["qgisMinimumVersion"] == "3.22" and f"hvmap/{metadata['general']['icon']}" in names
    archive.extractall(tmp_path)
    scan = subprocess.run([sys.executable, "-m", "bandit", "-qr", tmp_path / "hvmap"], capture_output=True, text=True)
    assert scan.returncode == 0, scan.stdout + scan.stderr


def test_from_a_field_folder_to_a_report_with_a_restart_between(tmp_path):
    need_qgis()
    (tmp_path / "records").mkdir()
    marks = ""
    for row in read_rows(field("chicago/sites.csv")[0]):
        shutil.copy(field(f"chicago/{row['file']}")[0], tmp_path / "records" / f"{row['site']}.mseed")
        marks += f'<wpt lat="{row["lat"]}" lon="{row["lon"]}"><name>{row["site"]}</name></wpt>'
    (tmp_path / "records/day.gpx").write_text(f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{marks}</gpx>')
    environment = new_profile(tmp_path)
    for day in ("first", "second"):
        assert f"{day} day passed" in run_in_qgis(INSIDE / "journey.py", tmp_path, environment, 150)
