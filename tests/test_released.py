"""What was written against a release keeps working. The fixtures are as those releases left them."""

import dataclasses
import functools
import importlib
import inspect
import json
import runpy
import subprocess
import sys

import numpy as np
import pytest
from samples import FIXTURES, curve_survey, drilled

from hvmap.core.legacy.names import MOVED_MODULES, MOVED_NAMES

RELEASED = {release: json.loads((FIXTURES / f"python-{release}.json").read_text()) for release in ("0.1.0", "0.2.0")}


def spelled(parameter):
    plain = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    return "*" * (not plain) + parameter.name + "=" * (parameter.default is not parameter.empty)


@pytest.mark.parametrize("release", RELEASED)
def test_every_released_name_imports_and_takes_its_arguments(release):
    for path, arguments in RELEASED[release].items():
        module, _, name = path.partition(":")
        found = functools.reduce(getattr, name.split("."), importlib.import_module(module))
        if not arguments:
            continue
        now = [spelled(parameter) for parameter in inspect.signature(found).parameters.values()]
        in_order = [argument.rstrip("=") for argument in arguments if argument[0] != "*"]
        assert [argument.rstrip("=") for argument in now[: len(in_order)]] == in_order, path
        assert all(argument in now or f"{argument}=" in now for argument in arguments), path
        assert all(argument in arguments or argument.endswith("=") for argument in now), path


def test_old_paths_import_in_every_way_and_give_the_same_objects():
    script = """
import sys
import hvmap.core.survey.geofiles
from hvmap.core.survey import store
from hvmap.core.survey.profiles import *
from hvmap.core.storage.store import Store
from hvmap.core.geo.geofiles import GeoFiles
assert store.Store is Store and hvmap.core.survey.geofiles.GeoFiles is GeoFiles and profile_from and add_amplification
store.Store = None
assert sys.modules["hvmap.core.storage.store"].Store is None
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
    assert {f"hvmap.core.{old}" for old in MOVED_MODULES} <= {path.partition(":")[0] for path in RELEASED["0.1.0"]}


def test_a_name_that_has_left_its_module_still_imports_from_there():
    for module, names in MOVED_NAMES.items():
        found = {}
        exec(f"from hvmap.core.{module} import *", found)  # noqa: S102
        assert {name.partition(".")[0] for name in names} <= set(found)
    with pytest.raises(ImportError):
        from hvmap.core.fields import no_such_name  # noqa: F401


def test_the_steps_of_0_1_0_still_run_one_by_one(gis, tmp_path):
    from hvmap.core.feedback import Feedback
    from hvmap.core.ground.laws import DepthLaw
    from hvmap.core.settings import Settings
    from hvmap.core.survey import depth, maps, peaks, pipeline, positions, review, sources
    from hvmap.core.survey import results as stored
    from hvmap.core.survey.gis import sample_raster
    from hvmap.core.tables.roles import Columns

    f0s = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]
    file = curve_survey(tmp_path, f0s)
    table, holes = (positions.located(positions.open_table(p, gis), gis) for p in (file, drilled(file, f0s, range(6))))
    settings = Settings(cell_size=20)
    assert [one.files.paths[0].name for one in sources.sources_of(table, settings, Columns(), Feedback())][7] == "c7.hv"
    assert sources.failed("Why") == {"quality": "failed", "flags": "", "message": "Why"}

    results = pipeline.run_survey(table, tmp_path / "out", settings, gis, boreholes=holes)
    inputs = results.map_inputs
    assert [hole.depth_m for hole in inputs.boreholes] == pytest.approx([100 * f0**-1.3 for f0 in f0s[:6]])
    assert stored.map_inputs_meta(inputs, tmp_path)["boreholes"][0]["name"] == "B0"
    assert stored.law_meta(inputs.law) == results.meta["law"]

    xy, plane = positions.on_plane(results.sites, gis)
    site = results.site(0)
    site = dataclasses.replace(site, edit=review.repicked(site, 2.0, snap=False))
    assert review.edited_fields(results, xy, 0, site)["depth"] == pytest.approx(100 * 2**-1.3, rel=0.02)

    law = DepthLaw("mine", a=50, b=-1)
    (tmp_path / "maps").mkdir()
    sites = depth.add_depths(results.sites, law)
    summary = maps.write_maps(sites, settings, maps.MapInputs(law), gis, tmp_path / "maps", Feedback())
    assert summary["validation"]["n"] == 8
    assert sample_raster(gis, tmp_path / "maps/depth.tif", xy, plane) == pytest.approx([50 / f for f in f0s], rel=0.1)

    grid = np.array([(100.0 * (i % 5), 100.0 * (i // 5)) for i in range(25)])
    rows = [{"f0": 1 + i / 100, "quality": "good", "flags": "", "picked_by": "auto", "message": ""} for i in range(25)]
    rows[12]["f0"] = 5.0
    peaks.flag_contradicted(grid, rows, {12: [1.1]})
    assert (rows[12]["flags"], rows[12]["f0_alt"], rows[12]["quality"]) == ("neighbours", 1.1, "fair")


def test_the_released_example_runs_unchanged(tmp_path):
    results = runpy.run_path(FIXTURES / "example-0.1.0.py")["main"](tmp_path)
    assert results.sites.values("f0") == pytest.approx([1, 1.5, 2, 3], rel=0.06)
