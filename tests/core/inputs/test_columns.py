"""A column that only an input's declaration knows."""

import pytest

from hvmap import HvmapError
from hvmap.core.inputs.columns import column_numbers, require_needed_columns, with_declared_columns
from hvmap.core.inputs.spec import Column, InputSpec, Kind
from hvmap.core.tables.table import Table

WATER = Column("water_table", "Water", "the depth to water", titles=("water depth", "gwl"), needed=True)
WELLS = InputSpec("wells", Kind.POINTS, "Wells", "Wells.", columns=(WATER,))


def read(row, **named):
    table = with_declared_columns(Table.of("wells.csv", [row]), WELLS, named)
    require_needed_columns(table, WELLS)
    return column_numbers(table, "water_table", "length").tolist()


def test_it_is_found_by_its_titles_and_converted():
    assert read({"name": "W1", "Water_Depth (ft)": 10}) == pytest.approx([3.048])
    assert read({"name": "W1", "GWL": 4}) == [4]


def test_a_named_one_comes_first():
    assert read({"gwl": 4, "water depth": 5, "other": 6}, water_table="other") == [6]


@pytest.mark.parametrize("row", [{"name": "W1", "level": 4}, {"gwl": 4, "water depth": 5}])
def test_none_or_two_get_a_question_that_names_the_option(row):
    with pytest.raises(HvmapError, match=r"wells\.csv: .* with --water-table-column"):
        read(row)
