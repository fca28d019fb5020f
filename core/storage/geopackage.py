"""The few things that are done to a GeoPackage's layers in plain SQL, so that they join the store's transactions."""

from __future__ import annotations

import hashlib
import sqlite3
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from .schema import PREFIX, SITES_LAYER

_NOT_THE_USERS = ("gpkg_", "rtree_", "sqlite_", PREFIX)


def _statement(text: str, *names: str) -> str:
    """SQL with the names of tables and columns, which cannot be passed as parameters, quoted into it."""
    return text.format(*('"' + name.replace('"', '""') + '"' for name in names))


def update_site(connection: sqlite3.Connection, row: int, fields: Mapping[str, Any]) -> None:
    """Change fields of the site layer's row with a number, from 0."""
    for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
        connection.create_function(name, 1, lambda _: None)  # the spatial index's triggers name them, and stay idle
    present = {name for _, name, *_ in connection.execute(_statement("PRAGMA table_info({})", SITES_LAYER))}
    query = "UPDATE {0} SET {1} = ? WHERE rowid = (SELECT rowid FROM {0} ORDER BY rowid LIMIT 1 OFFSET ?)"
    for name in present & set(fields):
        connection.execute(_statement(query, SITES_LAYER, name), (fields[name], row))


def _tables(connection: sqlite3.Connection) -> dict[str, tuple[str, str]]:
    rows = connection.execute("SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name")
    return {name: (kind, sql) for name, kind, sql in rows if not name.startswith(_NOT_THE_USERS)}


def content_digest(path: Path) -> str:
    """Of the layers' columns and rows. The file's bytes change when QGIS merely opens it."""
    digest = hashlib.sha256()
    with closing(sqlite3.connect(path, timeout=20)) as connection:
        for name, (kind, sql) in _tables(connection).items():
            rows = connection.execute(_statement("SELECT * FROM {}", name)).fetchall() if kind == "table" else []
            digest.update(repr((sql, rows)).encode())
    return digest.hexdigest()


def carry_layers(source: Path, target: Path) -> list[str]:
    """Copy the layers, views, styles and projects that a user has put beside the sites. Returns what cannot be."""
    left = []
    with closing(sqlite3.connect(source, timeout=20)) as old, closing(sqlite3.connect(target)) as new:
        for name, (kind, sql) in _tables(old).items():
            try:
                with new:
                    if name != SITES_LAYER and not _carried(old, new, name, kind, sql):
                        left.append(name)
            except sqlite3.Error:
                left.append(name)
    return left


def _carried(old: sqlite3.Connection, new: sqlite3.Connection, name: str, form: str, sql: str) -> bool:
    listed = old.execute("SELECT data_type, srs_id FROM gpkg_contents WHERE table_name = ?", (name,)).fetchone()
    kind, crs = listed or ("attributes", None)
    query = "SELECT srs_name, srs_id, organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys"
    theirs, ours = (next((row for row in file.execute(query) if row[1] == crs), None) for file in (old, new))
    if kind not in ("features", "attributes") or (theirs and ours and theirs[2] == "NONE" and theirs != ours):
        return False
    new.execute("BEGIN")
    if theirs and not ours:
        new.execute(
            "INSERT INTO gpkg_spatial_ref_sys "
            "(srs_name, srs_id, organization, organization_coordsys_id, definition) VALUES (?, ?, ?, ?, ?)",
            theirs,
        )
    new.execute(sql)
    for (index,) in old.execute(
        "SELECT sql FROM sqlite_master WHERE type = 'index' AND tbl_name = ? AND sql NOT NULL", (name,)
    ):
        new.execute(index)
    for table, condition in (
        *[(name, "? NOT NULL")] * (form == "table"),
        *((t, "table_name = ?") for t in ("gpkg_contents", "gpkg_geometry_columns")),
    ):
        rows = old.execute(_statement("SELECT * FROM {} WHERE ", table) + condition, (name,))
        new.executemany(
            _statement("INSERT INTO {} VALUES ", table) + f"({', '.join('?' * len(rows.description))})", rows
        )
    return True


def refilled(source: Path, target: Path, curves: Collection[str]) -> bool:
    """In one transaction, give the target all that the source holds, and keep of its own curves those with these keys.

    That saves copying them. False, with nothing changed, unless the files are laid out alike and SQLite allows it.
    """
    query = "SELECT type, name, sql FROM {}.sqlite_master ORDER BY name"
    with suppress(sqlite3.Error), closing(sqlite3.connect(target, timeout=5)) as connection, connection:
        connection.execute("ATTACH DATABASE ? AS new", (str(source),))
        connection.execute("BEGIN IMMEDIATE")
        parts, wanted = (connection.execute(_statement(query, file)).fetchall() for file in ("main", "new"))
        if parts != wanted:
            return False
        triggers = {name: sql for kind, name, sql in parts if kind == "trigger"}
        for name in triggers:
            connection.execute(_statement("DROP TRIGGER main.{}", name))
        unwanted = {key for (key,) in connection.execute("SELECT key FROM main.gpkgext_hvmap_curves")} - set(curves)
        connection.executemany("DELETE FROM main.gpkgext_hvmap_curves WHERE key = ?", zip(unwanted))
        tables = [name for kind, name, sql in parts if kind == "table" and not sql.startswith("CREATE VIRTUAL")]
        for name in sorted(tables, key=lambda name: name == "sqlite_sequence"):  # which the others' rows change
            if name != f"{PREFIX}curves":
                connection.execute(_statement("DELETE FROM main.{}", name))
            connection.execute(_statement("INSERT OR REPLACE INTO main.{0} SELECT * FROM new.{0}", name))
        for sql in triggers.values():
            connection.execute(sql)
        connection.commit()
        return True
    return False
