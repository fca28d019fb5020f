"""Small helpers for SQLite: quoted names, and what a file has in it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

WAIT_FOR_LOCK_S = 20  # for another program, such as QGIS while it saves a layer


def statement(text: str, *names: str) -> str:
    """Quote the names of tables and columns into SQL, which cannot take them as parameters.

    >>> statement("SELECT {} FROM {}", "f0", 'my "own" sites')
    'SELECT "f0" FROM "my ""own"" sites"'
    """
    return text.format(*('"' + name.replace('"', '""') + '"' for name in names))


def columns_of(connection: sqlite3.Connection, table: str) -> list[str]:
    """List a table's columns, without those that SQLite generates. A table that is not there has none."""
    return [name for (name,) in connection.execute("SELECT name FROM pragma_table_info(?)", (table,))]


def has_table(connection: sqlite3.Connection, name: str) -> bool:
    """Tell whether the file has a table or a view of that name, in any case."""
    query = "SELECT 1 FROM sqlite_master WHERE type IN ('table', 'view') AND name = ? COLLATE NOCASE"
    return connection.execute(query, (name,)).fetchone() is not None


def definitions(connection: sqlite3.Connection, kind: str, table: str) -> dict[str, str]:
    """Give the SQL that made a table's parts of one kind, ``index`` or ``trigger``, by their names."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = ? AND tbl_name = ? COLLATE NOCASE AND sql NOT NULL"
    return dict(connection.execute(query, (kind, table)))


@contextmanager
def without_triggers(connection: sqlite3.Connection, triggers: dict[str, str]) -> Iterator[None]:
    """Drop these triggers for a block of the caller's transaction.

    Those of a spatial index call functions that only GDAL has.
    """
    for name in triggers:
        connection.execute(statement("DROP TRIGGER main.{}", name))
    yield
    for sql in triggers.values():
        connection.execute(sql)
