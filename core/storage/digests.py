"""The digests by which hvmap knows whether a file is still as it wrote it."""

from __future__ import annotations

import hashlib
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from ..files import is_geopackage
from .geopackage import content_digest
from .sql import WAIT_FOR_LOCK_S


def digest_of(path: Path) -> str | None:
    """Digest a file. Returns None if there is no such file, or if another program keeps it from being read."""
    try:
        if not path.is_file():
            return None
        if is_geopackage(path):
            if _is_locked(path):
                return None
            with suppress(sqlite3.Error):  # one that is damaged is known by its bytes
                return content_digest(path)
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None


def _is_locked(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(database, timeout=WAIT_FOR_LOCK_S)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        return isinstance(error, sqlite3.OperationalError)
    return False
