import pytest
from samples import curve_survey

from hvmap import Survey


@pytest.fixture
def table(tmp_path):
    """Eight sites, P0 to P7."""
    return curve_survey(tmp_path / "in", [1.0, 1.2, 1.5, 1.8, 1.1, 1.3, 1.6, 2.0])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def survey(table, out):
    return Survey.create(table, out)
