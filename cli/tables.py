"""Tables named on the command line."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import staged_file
from ..core.geo.geofiles import GeoFiles
from ..core.geo.positions import located, open_table
from ..core.storage.publication import finish_interrupted
from ..core.survey.results import Results
from ..core.survey.review import current_results
from ..core.tables.roles import COLUMN_ROLES, Columns
from ..core.tables.table import Table
from ..core.tables.write import write_csv
from .console import Console

GIS = GeoFiles()


def named_columns(options: Namespace) -> Columns:
    """The columns named by ``--x-column`` and its like."""
    return Columns(**{role: getattr(options, f"{role}_column", "") for role in COLUMN_ROLES})


def point_table(path: Path, options: Namespace, named: Columns | None = None) -> Table:
    """A table with its positions."""
    return located(open_table(path, GIS, getattr(options, "encoding", None)), GIS, options.crs, named)


def results_in(path: Path, console: Console) -> Results:
    """A survey's results, with the values that have been typed into them."""
    finish_interrupted(path if path.is_dir() else path.parent, console.feedback)
    return current_results(Results.open(path, GIS), GIS, console.feedback)


def boundary(options: Namespace) -> Table | None:
    return GIS.read_layer(options.boundary) if options.boundary else None


def save_table(table: Table, path: Path) -> None:
    """As CSV or GeoPackage, by the name's ending."""
    allowed = (".gpkg",) if table.shapes else (".csv", ".gpkg")
    if path.suffix.lower() not in allowed:
        raise SettingError(f"{path.name}: this table's name must end in {' or '.join(allowed)}.")
    with staged_file(path) as staging:
        if path.suffix.lower() == ".csv":
            write_csv(table, staging)
        else:
            GIS.write_layer(table, staging, path.stem)
