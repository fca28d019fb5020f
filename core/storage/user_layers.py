"""Carry what a user has put into ``sites.gpkg`` over to the file that takes its place.

A layer is more than its table. It has rows in the GeoPackage's own tables, an R-tree, indexes and triggers.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .geopackage import id_column, spatial_index
from .schema import PREFIX, SITES_LAYER
from .sql import WAIT_FOR_LOCK_S, columns_of, definitions, has_table, statement

_VECTOR_TYPES = ("features", "attributes", "aspatial")  # the last is GDAL's name from before the standard had one
_CRS_TABLE = "gpkg_spatial_ref_sys"
_CRS_IDENTITY = ("srs_name", "organization", "organization_coordsys_id", "definition")
_CRS_AS_WKT2 = "definition_12_063"  # a column of the extension gpkg_crs_wkt, which may not be empty
_LISTS_OF_LAYERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_ogr_contents")
# What each holds, for the user. The list of extensions comes last, since it names the others.
_DESCRIPTIONS = {
    "gpkg_data_column_constraints": "field domains",
    "gpkg_data_columns": "alias or domain",
    "gpkg_metadata": "metadata",
    "gpkg_metadata_reference": "metadata",
    "gpkg_extensions": "extension",
}
_OF_RASTERS = (
    "gpkg_tile_matrix",
    "gpkg_tile_matrix_set",
    "gpkg_2d_gridded_coverage_ancillary",
    "gpkg_2d_gridded_tile_ancillary",
)
_OF_THE_STANDARD = (_CRS_TABLE, *_LISTS_OF_LAYERS, *_DESCRIPTIONS, *_OF_RASTERS)
_RTREE_ENDINGS = ("", "_node", "_parent", "_rowid")  # of the R-tree, and of the plain tables that hold it
_TRIGGERS_OF_GDAL = ("rtree_", "trigger_insert_feature_count_", "trigger_delete_feature_count_")


class _NotCarriedError(Exception):
    """The new file has no place for something."""


def carry_layers(source: Path, target: Path) -> list[str]:
    """Copy a user's layers, views, styles and projects, and all that describes them or the site layer.

    Returns the names of what could not be copied.
    """
    with closing(sqlite3.connect(source, timeout=WAIT_FOR_LOCK_S)) as old, closing(sqlite3.connect(target)) as new:
        old.row_factory = sqlite3.Row
        new.row_factory = sqlite3.Row
        old.execute("BEGIN")  # so that all is read as it stood at one moment
        new.execute("PRAGMA synchronous = OFF")  # the publication flushes the file once it is whole
        return _Transfer(old, new).run()


class _Transfer:
    """The copying from one open GeoPackage to another, with a list of what stays behind."""

    def __init__(self, old: sqlite3.Connection, new: sqlite3.Connection) -> None:
        self._old = old
        self._new = new
        self._left_behind: list[str] = []

    def run(self) -> list[str]:
        """Copy all that can be, and name the rest."""
        self._copy_additions_to_sites()
        for name in self._tables_of_the_user():
            if not has_table(self._new, name):  # else it is the site layer, or a virtual table has made it
                with self._whole_or_not_at_all(name):
                    self._copy_layer(name)
        for table, what in _DESCRIPTIONS.items():
            if has_table(self._old, table):
                with self._whole_or_not_at_all(f"{what} in {table}"):
                    self._copy_descriptions(table, what)
        return list(dict.fromkeys(self._left_behind))

    @contextmanager
    def _whole_or_not_at_all(self, what: str) -> Iterator[None]:
        try:
            with self._new:
                self._new.execute("BEGIN")
                yield
        except (sqlite3.Error, _NotCarriedError):
            self._left_behind.append(what)

    def _tables_of_the_user(self) -> list[str]:
        query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
        names = [name for (name,) in self._old.execute(query)]
        others = set(_OF_THE_STANDARD)
        for name in names:
            if index := spatial_index(self._old, name):
                others.update(index.lower() + ending for ending in _RTREE_ENDINGS)
        return [name for name in names if name.lower() not in others and not name.startswith(("sqlite_", PREFIX))]

    def _copy_additions_to_sites(self) -> None:
        """Copy the site layer's title, description and indexes. A trigger might not suit the new columns."""
        for listed in self._rows_about("gpkg_contents", SITES_LAYER):
            with self._whole_or_not_at_all(f"description of {SITES_LAYER}"):
                self._new.execute(
                    "UPDATE gpkg_contents SET identifier = ?, description = ? WHERE table_name = ?",
                    (listed["identifier"], listed["description"], SITES_LAYER),
                )
        for name, sql in definitions(self._old, "index", SITES_LAYER).items():
            indexed = self._old.execute("SELECT name FROM pragma_index_info(?) WHERE name NOT NULL", (name,)).fetchall()
            with self._whole_or_not_at_all(f"index {name}"):
                if not all(self._has_column(SITES_LAYER, column) for (column,) in indexed):
                    raise _NotCarriedError  # SQLite would take the column's quoted name for a text
                self._new.execute(sql)
        for name in definitions(self._old, "trigger", SITES_LAYER):
            if not name.startswith(_TRIGGERS_OF_GDAL):
                self._left_behind.append(f"trigger {name}")

    def _copy_layer(self, name: str) -> None:
        for listed in self._rows_about("gpkg_contents", name):
            if listed["data_type"] not in _VECTOR_TYPES:
                raise _NotCarriedError
            self._copy_crs(listed["srs_id"])
        self._copy_table(name)
        if index := spatial_index(self._old, name):
            self._copy_table(index)
        for table in _LISTS_OF_LAYERS:
            if rows := self._rows_about(table, name):
                self._add_rows(table, rows)
        if has_table(self._old, "sqlite_sequence"):  # which keeps the id of a deleted feature from being used again
            counter = self._old.execute("SELECT name, seq FROM sqlite_sequence WHERE name = ?", (name,)).fetchall()
            self._new.execute("DELETE FROM sqlite_sequence WHERE name = ?", (name,))
            self._insert("sqlite_sequence", counter)

    def _copy_crs(self, srs_id: int | None) -> None:
        query = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
        theirs = self._old.execute(query, (srs_id,)).fetchone()
        ours = self._new.execute(query, (srs_id,)).fetchone()
        if theirs is None:
            return
        if ours is not None:
            if theirs["organization"] == "NONE" and any(theirs[name] != ours[name] for name in _CRS_IDENTITY):
                raise _NotCarriedError  # two custom systems have one number, which stands in every geometry
            return
        systems = [*self._new.execute("SELECT * FROM gpkg_spatial_ref_sys"), theirs]
        if len(theirs) > len(columns_of(self._new, _CRS_TABLE)):
            self._new.execute("DROP TABLE gpkg_spatial_ref_sys")
            self._new.execute(self._definition(_CRS_TABLE)["sql"])
        else:
            self._new.execute("DELETE FROM gpkg_spatial_ref_sys")
        columns = columns_of(self._new, _CRS_TABLE)
        for system in systems:
            values = {_CRS_AS_WKT2: "undefined", **dict(system)}
            self._new.execute(_insertion(_CRS_TABLE, columns), [values.get(column) for column in columns])

    def _copy_descriptions(self, table: str, what: str) -> None:
        """Copy the rows of one of the standard's tables that are about something which the new file has."""
        rows = []
        for row in self._old.execute(statement("SELECT * FROM {}", table)).fetchall():
            about = dict(row)
            layer = about.get("table_name")
            if layer is not None and not has_table(self._new, layer):
                continue  # the layer itself is named as left behind
            if table == "gpkg_extensions" and self._is_listed_anew(row):
                continue
            if layer is not None and layer.lower() == SITES_LAYER:
                column = about.get("column_name")
                feature_id = about.get("row_id_value")
                if column is not None and not self._has_column(SITES_LAYER, column):
                    self._left_behind.append(f"{what} of the column {column}")
                    continue
                if feature_id is not None and not self._has_site(feature_id):
                    self._left_behind.append(f"{what} of feature {feature_id}")
                    continue
            rows.append(row)
        self._add_rows(table, rows)

    def _is_listed_anew(self, extension: sqlite3.Row) -> bool:
        """Tell whether a row of ``gpkg_extensions`` is one for which the new file speaks itself."""
        table = extension["table_name"]
        column = extension["column_name"]
        name = extension["extension_name"]
        if table == SITES_LAYER and name.startswith("gpkg_"):
            return True
        if table == _CRS_TABLE and column is not None and not self._has_column(table, column):
            return True
        if not has_table(self._new, "gpkg_extensions"):
            return False
        query = "SELECT 1 FROM gpkg_extensions WHERE table_name IS ? AND column_name IS ? AND extension_name = ?"
        return self._new.execute(query, (table, column, name)).fetchone() is not None

    def _has_column(self, table: str, column: str) -> bool:
        return column.lower() in [name.lower() for name in columns_of(self._new, table)]

    def _has_site(self, feature_id: int) -> bool:
        query = statement("SELECT 1 FROM {} WHERE {} = ?", SITES_LAYER, id_column(self._new, SITES_LAYER))
        return self._new.execute(query, (feature_id,)).fetchone() is not None

    def _rows_about(self, table: str, layer: str) -> list[sqlite3.Row]:
        if not has_table(self._old, table):
            return []
        query = statement("SELECT * FROM {} WHERE table_name = ? COLLATE NOCASE", table)
        return self._old.execute(query, (layer,)).fetchall()

    def _definition(self, name: str) -> sqlite3.Row:
        query = "SELECT type, sql FROM sqlite_master WHERE type IN ('table', 'view') AND name = ? COLLATE NOCASE"
        definition: sqlite3.Row = self._old.execute(query, (name,)).fetchone()
        return definition

    def _copy_table(self, name: str) -> None:
        """Copy a table with all its rows, or a view."""
        definition = self._definition(name)
        self._new.execute(definition["sql"])
        if definition["type"] == "table":
            self._insert(name, self._old.execute(_selection(name, columns_of(self._old, name))))
        self._copy_indexes_and_triggers(name)  # last, since the rows must not set the triggers off

    def _add_rows(self, table: str, rows: list[sqlite3.Row]) -> None:
        """Add rows to one of the standard's tables, which the new file may not have yet."""
        if has_table(self._new, table):
            self._insert(table, rows)
        else:
            self._new.execute(self._definition(table)["sql"])
            self._insert(table, rows)
            self._copy_indexes_and_triggers(table)

    def _copy_indexes_and_triggers(self, table: str) -> None:
        for kind in ("index", "trigger"):
            for sql in definitions(self._old, kind, table).values():
                self._new.execute(sql)

    def _insert(self, table: str, rows: Iterable[sqlite3.Row]) -> None:
        self._new.executemany(_insertion(table, columns_of(self._old, table)), rows)


def _places_for(columns: list[str], mark: str = "{}") -> str:
    return ", ".join(mark for _ in columns)


def _selection(table: str, columns: list[str]) -> str:
    return statement("SELECT " + _places_for(columns), *columns) + statement(" FROM {}", table)


def _insertion(table: str, columns: list[str]) -> str:
    names = statement(_places_for(columns), *columns)
    return statement("INSERT INTO {} ", table) + f"({names}) VALUES ({_places_for(columns, '?')})"
