"""The earlier versions of a survey's results, each in a folder named after its date and time."""

from __future__ import annotations

import shutil
import sqlite3
from datetime import datetime
from pathlib import Path

from ..files import copy_database, is_geopackage, unused_name

EARLIER = "earlier"


def new_version(folder: Path) -> Path:
    """Choose the path for a survey's next earlier version, which is not made yet."""
    (folder / EARLIER).mkdir(exist_ok=True)
    taken = {path.name.lower() for path in (folder / EARLIER).iterdir()}
    return folder / EARLIER / unused_name(datetime.now().strftime("%Y-%m-%d_%H%M%S"), taken)


def copy_into(version: Path, path: Path) -> None:
    """Copy a file into a folder. A GeoPackage takes along what QGIS has saved to its log."""
    if is_geopackage(path):
        try:
            copy_database(path, version / path.name)
            return
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            pass  # it is damaged, and is kept byte for byte
    shutil.copy2(path, version / path.name)
