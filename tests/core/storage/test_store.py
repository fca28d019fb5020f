"""The store's tables, read and copied."""

import pytest
from samples import curve_survey, drilled, in_layer

from hvmap import Survey
from hvmap.core.peaks.verdict import Edit
from hvmap.core.storage.schema import STORE_FORMAT
from hvmap.core.storage.store import Store, stored_site

F0S = [1.0, 1.2, 1.5, 1.8, 1.1]


@pytest.fixture
def store(tmp_path):
    table = curve_survey(tmp_path / "in", F0S)
    return Survey.create(table, tmp_path / "out", boreholes=drilled(table, F0S, range(5))).results().store


def test_an_entry_has_named_fields_and_a_plain_tuple_serves_as_one(store, tmp_path):
    key = min(store.curve_keys())
    entry = store.entry(key)
    other = Store.create(tmp_path / "other.hvmap")
    other.add([tuple(entry)])
    assert entry.key == key and other.entry(key) == entry and other.entry("unknown") is None
    assert stored_site(tuple(entry), Edit()).verdict.f0_hz == store.site(key).verdict.f0_hz


def test_some_rows_of_the_memory_are_read_alone(store):
    assert store.memory(["boreholes", "unknown"]) == {"boreholes": store.memory()["boreholes"]}
    assert store.memory([]) == {}


def test_a_copy_remembers_the_inputs_but_not_the_sites(store, tmp_path):
    copied = store.copy_to(tmp_path / "copy.hvmap").memory()
    assert set(store.memory()) - set(copied) == {"sites", "order", "csv_cells", "own", "notes", "note_columns"}
    assert copied["boreholes"] == store.memory()["boreholes"]


def test_format_2_is_read_as_it_is_and_renumbered_by_the_first_write(store):
    in_layer(store.path.parent, "UPDATE gpkgext_hvmap_meta SET value = '2' WHERE name = 'format'")
    assert store.meta()["format"] == 2
    store.set_meta(maps_stale=True)
    assert store.meta()["format"] == STORE_FORMAT
