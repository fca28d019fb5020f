"""Every input in the list reaches the front ends, the store and its steps."""

import json
import shutil

import numpy as np
import pytest
import shapely.geometry
from samples import contents, write_rows

from hvmap import HvmapError, Survey
from hvmap.cli.parser import build_parser
from hvmap.core.geo.gis import Raster
from hvmap.core.ground.calibration import law_to_json
from hvmap.core.ground.laws import DepthLaw
from hvmap.core.inputs.declared import INPUTS, SITES, Inputs
from hvmap.core.inputs.spec import Kind
from hvmap.core.mapping.grid import Grid
from hvmap.core.settings import SPECS
from hvmap.core.steps.chain import STEP_FUNCTIONS
from hvmap.core.steps.maps import make_maps
from hvmap.core.steps.step import Step, inputs_used_by
from hvmap.core.tables.meanings import ROLES
from hvmap.core.tables.roles import option_of
from hvmap.core.tables.table import Table

F0S = [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0]
PLACES = [{"lon": round(4.35 + 0.002 * (i % 4), 4), "lat": round(50.85 + 0.0015 * (i // 4), 4)} for i in range(8)]

# What a change to each input must make due, from the manual. One that only the maps take needs no entry.
DUE = {
    "boreholes": ["table", "calibration", "maps"],
    "law": ["table", "maps"],
    "dem": ["maps"],
    "covariates": ["maps"],
    "boundary": ["maps"],
    "profiles": ["table", "maps"],
    "classes": ["table", "maps"],
}
SUFFIXES = {Kind.POLYGONS: ".geojson", Kind.LINES: ".geojson", Kind.RASTER: ".tif", Kind.LAW: ".json"}


def write_sample(spec, folder, gis, size):
    """Write an input of the spec's kind. Its numbers grow with the size."""
    path = folder / f"{spec.name}{SUFFIXES.get(spec.kind, '.csv')}"
    cells = {(*column.titles, column.role)[0]: 10 * size for column in spec.columns if column.needed}
    if spec.name == "boreholes":
        write_rows(path, [{"name": f"B{i}", **PLACES[i], "depth": 60 * size / F0S[i]} for i in range(6)])
    elif spec.name == "profiles":
        write_rows(path, [{"site": "T0", "thickness": h, "vs": vs * size} for h, vs in ((10, 180), (25, 250))])
    elif spec.name == "classes":
        write_rows(path, [{"class": f"soft {size}", "rule": "vs30 < 900"}])
    elif spec.kind is Kind.LAW:
        path.write_text(law_to_json(DepthLaw("mine", a=60 * size, b=-1, status="user-defined", sigma=0.1)))
    elif spec.kind is Kind.RASTER:
        heights = 40 * size + np.arange(400.0).reshape(20, 20) / 10
        gis.write_raster(Raster(Grid(4.345, 50.86, 0.001, 20, 20), heights, "EPSG:4326"), path)
    elif spec.kind in (Kind.POLYGONS, Kind.LINES):
        east = 4.35 + 0.004 * size
        ring = [[4.349, 50.849], [east, 50.849], [east, 50.853], [4.349, 50.853], [4.349, 50.849]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        if spec.kind is Kind.LINES:
            shape = {"type": "LineString", "coordinates": ring[1:3]}
        feature = {"type": "Feature", "properties": {"name": "drawn", **cells}, "geometry": shape}
        path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    else:
        write_rows(path, [{"name": f"P{i}", **PLACES[i], "size": size, **cells} for i in range(4)])
    return path


@pytest.fixture(scope="module")
def plain_survey(tmp_path_factory):
    """An inverted survey of ready peaks, without any further input."""
    folder = tmp_path_factory.mktemp("plain")
    sites = write_rows(folder / "sites.csv", [{"site": f"T{i}", **PLACES[i], "f0": f0} for i, f0 in enumerate(F0S)])
    Survey.create(sites, folder / "out", depth_law="velocity", known_vs=250, invert=True, cell_size=40)
    return folder


@pytest.fixture
def folder(plain_survey, tmp_path):
    return shutil.copytree(plain_survey, tmp_path / "project")


def expected_steps(name):
    if name in DUE:
        return DUE[name]
    users = [function for function in STEP_FUNCTIONS if name in inputs_used_by(function)]
    assert users == [make_maps], f"Say in DUE what {name} makes due, and see that its sample changes those results."
    return ["maps"]


@pytest.mark.parametrize("name", INPUTS)
def test_changing_an_input_makes_exactly_its_steps_due(name, folder, gis, hvmap):
    spec = INPUTS[name]
    path = write_sample(spec, folder, gis, size=1)
    out = folder / "out"
    given = hvmap("update", out, spec.flag, path, "--dry-run", "--json")["out_of_date"]
    assert given == expected_steps(name)

    survey = Survey.open(out).update(**{name: path})
    assert survey.out_of_date() == [] and getattr(survey.results().inputs, name)

    write_sample(spec, folder, gis, size=1.2)
    changed = survey.out_of_date()
    assert changed == expected_steps(name)
    assert survey.update().out_of_date() == []

    moved = Survey.open(shutil.move(folder, folder.with_name("moved")) / "out")
    assert moved.out_of_date() == []
    forgotten = hvmap("update", moved.folder, "--forget", name, "--dry-run", "--json")["out_of_date"]
    assert forgotten == expected_steps(name)
    assert not getattr(moved.update(forget=name).results().inputs, name)


@pytest.mark.parametrize("name", INPUTS)
def test_check_reads_every_input_and_a_wrong_file_changes_nothing(name, folder, gis, hvmap):
    spec = INPUTS[name]
    path = write_sample(spec, folder, gis, size=1)
    hvmap("check", folder / "sites.csv", spec.flag, path)
    assert f"{spec.label}: " in hvmap.log and path.name in hvmap.log

    path.write_bytes(b"\x00\x01 not such a file")
    before = contents(folder / "out")
    for command in (("check", folder / "sites.csv"), ("update", folder / "out")):
        hvmap(*command, spec.flag, path, status=1)
        assert path.name in hvmap.log
    assert contents(folder / "out") == before


def test_every_input_is_taken_by_a_step():
    used = {name for function in STEP_FUNCTIONS for name in inputs_used_by(function)}
    assert used == set(INPUTS), "Give the step that uses the input a keyword-only parameter of its name."


def test_a_step_cannot_ask_for_an_input_that_is_not_declared():
    with pytest.raises(TypeError, match="'outcrop', which"):
        Step(lambda *, outcrop=None: outcrop, Inputs())


def test_no_name_is_taken_twice():
    columns = [column for spec in (SITES, *INPUTS.values()) for column in spec.columns]
    assert len({column.role for column in columns}) == len(columns)
    assert all(column.flag == option_of(column.role) for column in columns if column.role in ROLES)
    options = ["sites", "crs", "encoding", "positions", "forget", "settings", "add", "executor", "gis", "feedback"]
    assert not set(INPUTS) & {*SPECS, *options, "own", "notes", "note_columns", "order", "csv_cells"}


def test_the_released_options_of_the_inputs_are_all_still_there():
    flags = "boreholes law dem covariate boundary profiles classes positions"
    flags += " id-column file-column x-column y-column f0-column elevation-column a0-column error-column"
    flags += " depth-column unit-column"
    for command in (["run", "sites.csv", "-o", "out"], ["update", "out"]):
        options = build_parser().parse_args([*command, *(f"--{flag}=given" for flag in flags.split())])
        assert sum("given" in str(value) for value in vars(options).values()) == len(flags.split())


def test_a_column_named_later_leaves_those_named_before(folder):
    rows = [{"name": f"B{i}", **PLACES[i], "a": 60 / F0S[i], "b": 90 / F0S[i], "soil": "clay"} for i in range(6)]
    holes = write_rows(folder / "holes.csv", rows)
    survey = Survey.open(folder / "out").update(boreholes=holes, depth_column="a", unit_column="soil")
    law = survey.update(depth_column="b").results().law
    assert law.a == pytest.approx(90) and list(law.units) == ["clay"]


def test_two_files_or_a_frame_in_the_place_of_one_file_are_refused(folder, gis):
    path = write_sample(INPUTS["dem"], folder, gis, size=1)
    with pytest.raises(HvmapError, match="dem takes one raster, and not 2"):
        Survey.open(folder / "out").update(dem=[path, path])
    with pytest.raises(HvmapError, match="law takes a file, and not a DataFrame"):
        Survey.open(folder / "out").update(law=Survey.open(folder / "out").sites)


def test_a_note_or_another_step_s_setting_leaves_the_maps(folder):
    rows = [{"site": f"T{i}", **PLACES[i], "f0": f0, "street": "Main"} for i, f0 in enumerate(F0S)]
    write_rows(folder / "sites.csv", rows)
    survey = Survey.open(folder / "out")
    assert survey.out_of_date() == ["table"]
    drawn = (survey.folder / "f0.tif").stat().st_mtime_ns
    survey.update(soil_q=20, workers=1)
    assert (survey.folder / "f0.tif").stat().st_mtime_ns == drawn


def test_a_boundary_that_has_lost_its_polygons_is_refused_and_the_maps_stay(folder, gis):
    path = write_sample(INPUTS["boundary"], folder, gis, size=1)
    survey = Survey.open(folder / "out").update(boundary=path)
    before = contents(survey.folder)
    path.write_text(json.dumps({"type": "Point", "coordinates": [4.35, 50.85]}))
    with pytest.raises(HvmapError, match=r"boundary\.geojson has no polygon"):
        survey.update()
    assert contents(survey.folder) == before


def test_a_layer_whose_crs_is_corrected_has_changed(folder, gis):
    square = shapely.geometry.box(595_000, 5_633_900, 595_300, 5_634_400)

    def write_boundary(crs):
        (folder / "edge.gpkg").unlink(missing_ok=True)
        gis.write_layer(Table.of("edge", [{"name": "a"}], shapes=[square], crs=crs), folder / "edge.gpkg", "edge")

    write_boundary("EPSG:23031")  # the same zone on the older datum, some 200 m off
    survey = Survey.open(folder / "out").update(boundary=folder / "edge.gpkg")
    write_boundary("EPSG:23031")
    assert survey.out_of_date() == []
    write_boundary("EPSG:32631")
    assert survey.out_of_date() == ["maps"] and survey.update().results().inputs.boundary.crs == "EPSG:32631"


def test_a_decision_keeps_the_law_of_the_site_s_unit_however_its_column_is_spelled(folder):
    units = ["clay", "sand"] * 4
    write_rows(folder / "sites.csv", [{"site": f"T{i}", **PLACES[i], "f0": F0S[i], "UNIT": units[i]} for i in range(8)])
    holes = [{"f0": f0, "depth": a / f0, "unit": unit} for f0 in F0S for unit, a in (("clay", 50), ("sand", 100))]
    survey = Survey.open(folder / "out").update(boreholes=write_rows(folder / "holes.csv", holes), unit_column="unit")
    survey.accept("T0")
    survey.pick("T1", 2.5)
    assert list(survey.sites.depth[:2]) == pytest.approx([50 / 1.0, 100 / 2.5])
