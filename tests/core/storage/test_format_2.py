"""A survey of release 0.2.0 opens whole, and updates.

survey-0.2.0.zip is a synthetic survey as that release left it, and is never regenerated. It has ten curves, one f0 from
the table and one missing file; boreholes, a DEM, a boundary, a measured profile and classes of its own; and it is
inverted. P1 is picked at 3.3 Hz, P6 excluded, P8 marked as without a peak, P4 accepted, P9 has a setting of its own,
and P2 a note.
"""

import zipfile

import numpy as np
import pytest
from samples import FIXTURES, by_site, contents

from hvmap import Survey
from hvmap.core.storage.schema import STORE_FORMAT

INPUT_FILES = {"boreholes": "boreholes.csv", "boundary": "boundary.geojson", "profiles": "profiles.csv"}


@pytest.fixture
def old(tmp_path):
    zipfile.ZipFile(FIXTURES / "survey-0.2.0.zip").extractall(tmp_path / "project")
    return tmp_path / "project/out"


def test_it_opens_whole_and_is_not_changed_by_that(old, gis):
    before = contents(old)
    survey = Survey.open(old)
    results = survey.results()
    assert results.meta["format"] == 2 and survey.settings["peak_fmax"] == 15
    assert list(survey.sites.vs30.fillna(0)) == [row["vs30"] or 0 for row in by_site(old).values()]
    assert results.site(1).verdict.f0_hz == 3.3 and results.edit(4).accepted_hz
    assert results.edit(6).excluded and results.edit(8).no_peak
    assert results.own_settings() == {"P9": {"peak_fmin": "0.5"}}
    assert len(results.inversion(results.sites.rows[0]).members) > 10
    assert {name: getattr(results.inputs, name).name for name in INPUT_FILES} == INPUT_FILES
    assert results.inputs.dem.path == old.parent.resolve() / "dem.tif"
    assert [hole.depth_m for hole in results.holes(gis)] == [14, 24, 32, 60, 38, 50]
    assert len(results.facts.calibration.f0_hz) == results.facts.law.sample.n == 6
    assert "maps" in survey.out_of_date() and contents(old) == before


@pytest.mark.parametrize("with_inputs", [True, False])
def test_it_updates_to_what_it_was(with_inputs, old, gis):
    survey = Survey.open(old)
    rows = by_site(old)
    maps = {path.stem: survey.results().raster(path.stem, gis).values for path in old.glob("*.tif")}
    if not with_inputs:
        for path in old.parent.glob("*.*"):
            if path.suffix != ".tif":  # a survey keeps no copy of a raster
                path.unlink()
    survey.update()
    results = survey.results()
    assert results.meta["format"] == STORE_FORMAT and "map_inputs" not in results.meta
    for name, now in by_site(old).items():
        for column in set(now) - {"hv_key", "message"}:
            was = rows[name][column]
            # With Debian 13's libraries, release 0.2.0 itself gives an h800_hi that is 1.3% off the fixture's.
            share = 0.03 if column == "h800_hi" else 0.01
            assert now[column] == (pytest.approx(was, rel=share) if isinstance(was, float) else was), (name, column)
    for name, values in maps.items():
        np.testing.assert_allclose(results.raster(name, gis).values, values, rtol=0.02, atol=0.002, err_msg=name)
    assert rows["P2"]["note"] == "by the road" and results.own_settings() == {"P9": {"peak_fmin": "0.5"}}
    assert survey.out_of_date() == [] and not (old / "earlier").exists()


def test_it_takes_a_decision_and_gives_a_report_before_its_first_update(old, hvmap, tmp_path):
    survey = Survey.open(old)
    survey.pick("P0", 4.2)
    survey.reset("P6")
    hvmap("report", old, "-o", tmp_path / "report.html", "--no-sheets")
    assert "Calibration of the depth law" in (tmp_path / "report.html").read_text(encoding="utf-8")
    rows = by_site(survey.update().folder)
    assert (rows["P0"]["f0"], rows["P1"]["f0"], rows["P6"]["flags"]) == (4.2, 3.3, None) and rows["P6"]["vs30"]
