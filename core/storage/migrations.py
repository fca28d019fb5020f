"""From each earlier format of the store to the present one.

Reading never changes a file: the steps then run on temporary tables, which end with the connection.
"""

from __future__ import annotations

import sqlite3

from ..errors import InputError
from .geopackage import list_as_extension
from .schema import PREFIX, STORE_FORMAT, TABLES


def _from_1(connection: sqlite3.Connection, lasting: bool) -> None:
    """Turn the edits, which format 1 tied to a recording alone, into decisions.

    An empty site stands for every site that has the recording.
    """
    database = "main" if lasting else "temp"
    for name in ("memory", "sites", "decisions"):
        connection.execute(f"CREATE TABLE {database}.{PREFIX}{name} ({TABLES[name]})")
    connection.execute("INSERT INTO gpkgext_hvmap_decisions SELECT '', recording, edit FROM gpkgext_hvmap_edits")
    if lasting:
        connection.execute("DROP TABLE gpkgext_hvmap_edits")


def _from_2(connection: sqlite3.Connection, lasting: bool) -> None:
    """Add the table of feature ids, which no reader needs, and list all tables as an extension.

    Format 3 also has more keys in its readings, and no ``map_inputs`` among its facts. Their readers know both forms.
    """
    if lasting:
        connection.execute(f"CREATE TABLE IF NOT EXISTS main.{PREFIX}features ({TABLES['features']})")
        list_as_extension(connection)


_STEPS = {1: _from_1, 2: _from_2}


def migrate(connection: sqlite3.Connection, lasting: bool) -> None:
    """Bring a store to the present format, within the caller's transaction. A file without one is left as it is."""
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkgext_hvmap_meta'").fetchone():
        return
    stored = connection.execute("SELECT value FROM gpkgext_hvmap_meta WHERE name = 'format'").fetchone()
    number = int(stored[0]) if stored else STORE_FORMAT
    if number > STORE_FORMAT:
        raise InputError("these results were written by a newer hvmap. Please update.")
    for earlier in range(number, STORE_FORMAT):
        _STEPS[earlier](connection, lasting)
    if lasting and number < STORE_FORMAT:
        connection.execute("UPDATE gpkgext_hvmap_meta SET value = ? WHERE name = 'format'", (STORE_FORMAT,))
