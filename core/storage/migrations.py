"""From each earlier format of the store to the present one.

Reading never changes a file: the steps then run on temporary tables, which end with the connection.
"""

from __future__ import annotations

import sqlite3

from ..errors import InputError
from .schema import PREFIX, STORE_FORMAT, TABLES


def _from_1(connection: sqlite3.Connection, lasting: bool) -> None:
    """Format 1 tied an edit to a recording alone. An empty site stands for every site that has the recording."""
    for name in ("memory", "sites", "decisions"):
        connection.execute(f"CREATE TABLE {'main' if lasting else 'temp'}.{PREFIX}{name} ({TABLES[name]})")
    connection.execute("INSERT INTO gpkgext_hvmap_decisions SELECT '', recording, edit FROM gpkgext_hvmap_edits")
    if lasting:
        connection.execute("DROP TABLE gpkgext_hvmap_edits")


def _from_2(connection: sqlite3.Connection, lasting: bool) -> None:
    """Leave the tables as they are: format 3 differs only within their JSON, whose readers know both forms.

    Its readings have more keys and its facts lack ``map_inputs``. The new number makes release 0.2.0 refuse it.
    """


_STEPS = {1: _from_1, 2: _from_2}


def migrate(connection: sqlite3.Connection, lasting: bool) -> None:
    """Within the caller's transaction. A file without a store is left as it is."""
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
