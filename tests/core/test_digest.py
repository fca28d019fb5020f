from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hvmap.core.digest import digest
from hvmap.core.tables.table import Table

METRES = st.floats(1, 1e7)


@dataclass
class Point:
    x: float
    seen: str = field(default="", compare=False)


@given(METRES)
def test_a_millimetre_changes_a_digest(x):
    assert digest(Point(x)) != digest(Point(x + 0.001))
    assert digest(np.array([x, np.nan])) != digest(np.array([x + 0.001, np.nan]))


def test_where_a_value_came_from_does_not():
    table = Table.of("a.csv", [{"f0": 1.5}], xy=np.array([[1.0, 2.0]]))
    assert digest(table) == digest(replace(table, name="b.csv", folder=Path("elsewhere"), lines=[7]))
    assert digest(table) not in (digest(replace(table, crs="EPSG:4326")), digest(replace(table, rows=[{"f0": 1.6}])))
    assert digest(Point(1.0, "here")) == digest(Point(1.0, "there"))


def test_an_array_s_shape_counts_and_the_bits_of_a_nan_do_not():
    assert digest(np.zeros((2, 3))) != digest(np.zeros((3, 2)))
    assert digest(np.array([np.nan])) == digest(-np.array([np.nan]))


def test_a_value_of_an_unknown_kind_is_refused():
    with pytest.raises(TypeError, match="A object has no digest"):
        digest({"step": object()})
