"""CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..files import unused_name
from ..formats.text import NUMBER
from .roles import find_column
from .table import Table, tidy

_FORMULA_STARTS = ("=", "+", "-", "@")


def spreadsheet_safe(value: Any) -> Any:
    """Put an apostrophe, which marks a cell as text, before text that a spreadsheet would run as a formula.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("-1.5")
    ("'=1+1", '-1.5')
    """
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) and not re.fullmatch(NUMBER, value):
        return f"'{value}"
    return value


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV in UTF-8, with the byte-order mark that Excel needs only if there is more than ASCII."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in (header, *rows):
        writer.writerow([spreadsheet_safe(value) for value in row])
    text = buffer.getvalue()
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def write_arrays(path: Path, columns: dict[str, Any], digits: int = 6) -> None:
    """Write columns of numbers of equal length as CSV, rounded to significant digits."""
    rows = ([tidy(value, digits) for value in row] for row in zip(*columns.values()))
    write_rows(path, list(columns), rows)


def with_coordinates(table: Table) -> Table:
    """Add the positions as columns, unless they are among them already."""
    if table.xy is None or find_column(table, "x") or find_column(table, "longitude"):
        return table
    taken = {column.lower() for column in table.columns}
    titles = ("lon", "lat") if table.crs == "EPSG:4326" else ("x", "y")
    names = [unused_name(title, taken) for title in titles]
    places = [xy.tolist() if np.isfinite(xy).all() else [None, None] for xy in table.xy]
    rows = [{**row, **dict(zip(names, place))} for row, place in zip(table.rows, places)]
    return replace(table, columns=(*table.columns, *names), rows=rows)


def write_csv(table: Table, path: Path) -> None:
    """Write a table as CSV, with its positions among the columns."""
    table = with_coordinates(table)
    rows = ([row.get(column) for column in table.columns] for row in table.rows)
    write_rows(path, table.columns, rows)
