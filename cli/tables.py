"""Tables, and a survey's other inputs, as the command line names them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import SettingError
from ..core.files import staged_file
from ..core.geo.geofiles import GeoFiles
from ..core.geo.positions import located, open_table
from ..core.inputs.declared import INPUTS
from ..core.storage.publication import finish_interrupted
from ..core.survey.deciding import current_results
from ..core.survey.request import Request, columns_by_input
from ..core.survey.results import Results
from ..core.tables.roles import Columns
from ..core.tables.table import Table
from ..core.tables.write import write_csv
from .console import Console

GIS = GeoFiles()


def survey_request(options: Namespace, sites: Sequence[Path] = ()) -> Request:
    """Make a request of whichever of a survey's options a command has."""
    given = vars(options)
    return Request(
        sites=sites,
        inputs={name: given.get(name) for name in INPUTS},
        columns=columns_by_input(lambda column: given.get(column.keyword, "")),
        settings=options.overrides,
        crs=options.crs,
        encoding=given.get("encoding") or "",
        positions=given.get("positions"),
        forget=given.get("forget", ()),
        protected=[Path(options.settings)] if options.settings else [],
    )


def coordinate_columns(options: Namespace) -> Columns:
    return Columns(x=options.x_column, y=options.y_column)


def point_table(path: Path, options: Namespace, named: Columns | None = None) -> Table:
    """Read a table with its positions."""
    return located(open_table(path, GIS, getattr(options, "encoding", None)), GIS, options.crs, named)


def results_in(path: Path, console: Console) -> Results:
    """Open a survey's results, with the values that have been typed into them."""
    finish_interrupted(path if path.is_dir() else path.parent, console.feedback)
    return current_results(Results.open(path, GIS), GIS, console.feedback)


def listed_outputs(results: Results) -> str:
    """List a survey's files for a message, and apart from them those that another program has kept out of date."""
    facts = results.facts
    written = ", ".join(name for name in facts.outputs if name not in facts.unwritten)
    return f"{written}\nStill to be written: {', '.join(facts.unwritten)}" if facts.unwritten else written


def boundary(options: Namespace) -> Table | None:
    return GIS.read_layer(options.boundary) if options.boundary else None


def save_table(table: Table, path: Path) -> None:
    """Write a table as CSV or as a GeoPackage, by the name's ending."""
    allowed = (".gpkg",) if table.shapes else (".csv", ".gpkg")
    if path.suffix.lower() not in allowed:
        raise SettingError(f"{path.name}: this table's name must end in {' or '.join(allowed)}.")
    with staged_file(path) as staging:
        if path.suffix.lower() == ".csv":
            write_csv(table, staging)
        else:
            GIS.write_layer(table, staging, path.stem)
