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


def spreadsheet_safe(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("-1.5")
    ("'=1+1", '-1.5')
    """
    risky = (
        isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(NUMBER, value)
    )
    return f"'{value}" if risky else value


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """UTF-8, with the byte-order mark that Excel needs only if there is more than ASCII."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([spreadsheet_safe(value) for value in row] for row in (header, *rows))
    text = buffer.getvalue()
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def write_arrays(path: Path, columns: dict[str, Any], digits: int = 6) -> None:
    """Columns of numbers of equal length."""
    write_rows(path, list(columns), ([tidy(value, digits) for value in row] for row in zip(*columns.values())))


def with_coordinates(table: Table) -> Table:
    """With x and y added where the positions are not among the columns."""
    if table.xy is None or find_column(table, "x") or find_column(table, "longitude"):
        return table
    taken = {column.lower() for column in table.columns}
    names = [unused_name(name, taken) for name in (("lon", "lat") if table.crs == "EPSG:4326" else "xy")]
    places = [xy.tolist() if np.isfinite(xy).all() else [None, None] for xy in table.xy]
    rows = [{**row, **dict(zip(names, place))} for row, place in zip(table.rows, places)]
    return replace(table, columns=(*table.columns, *names), rows=rows)


def write_csv(table: Table, path: Path) -> None:
    """With the positions among the columns."""
    table = with_coordinates(table)
    write_rows(path, table.columns, ([row.get(column) for column in table.columns] for row in table.rows))
