import json
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings
from samples import motion

from hvmap.cli import main
from hvmap.core.geo.geofiles import GeoFiles
from hvmap.core.survey.results import Results

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def gis():
    return GeoFiles()


@pytest.fixture(scope="session")
def counts():
    """Four minutes at 100 Hz with a peak at 2 Hz, as whole numbers."""
    return np.round(200 * motion(2.0, 240)).astype(np.int32)


@pytest.fixture
def hvmap(capsys):
    """Run the command line. Returns its standard output, parsed for --json, and keeps its log as ``hvmap.log``."""

    def run(*arguments, status=0):
        code = main([str(argument) for argument in arguments])
        out, run.log = capsys.readouterr()
        assert code == status, run.log
        return json.loads(out) if "--json" in arguments and not status else out

    return run


@pytest.fixture(scope="session")
def demo(tmp_path_factory, gis):
    """The demo's results. Tests must not change them."""
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", str(folder), "--quiet", "--set", "extra_maps=true", "--set", "building_height=12"]) == 0
    return Results.open(folder, gis)
