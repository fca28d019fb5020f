"""Read a CSV file or a spreadsheet as people write them: with titles, comments and empty rows."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ..errors import InputError, naming
from ..formats.code_pages import CODE_PAGES, is_garbled
from ..formats.text import decode, find_encoding, is_text
from ..limits import MAX_SITES, MAX_TABLE_BYTES, check_limit
from .cells import as_text, is_missing, typed
from .header import Header, read_header
from .lines import Line, count_filled, count_numbers, is_comment, is_filled, is_rule
from .meanings import ROLES
from .nondata import data_rows
from .roles import best_column, with_roles
from .splitting import split_text, split_workbook
from .table import Table, distinct_columns

_ZIP_MARK = b"PK"  # an xlsx file is a zip archive
_SNIFFED_LETTERS = 4096
_UNIT_OR_DASHES = re.compile(r"\s*([(\[].*[)\]]|:?-+:?)\s*")  # "(m)", or the "---" under a header in Markdown
_MOST_ROWS_NAMED = 10


def read_table(path: str | Path, encoding: str | None = None) -> Table:
    """Read the table in a delimited text file, or in the first sheet of an xlsx file that looks like one."""
    path = Path(path)
    with naming(path):
        if not path.is_file():
            raise InputError("no such file.")
        check_limit(path.stat().st_size, MAX_TABLE_BYTES, "bytes")
        data = path.read_bytes()
        notes: list[str] = []
        comma_hint = False
        if data.startswith(_ZIP_MARK):
            lines = split_workbook(data)
        else:
            text, notes = _decoded(data, encoding, path.name)
            lines, separator = split_text(text)
            comma_hint = separator == ";"  # spreadsheets write that where the comma is decimal

        table = _table_of([line for line in lines if not is_rule(line.cells)], path, notes)
        _convert_cells(table, comma_hint)
        return data_rows(with_roles(table))


def _decoded(data: bytes, given_encoding: str | None, name: str) -> tuple[str, list[str]]:
    """Decode a file's text, with a note if its letters may be wrong."""
    encoding = given_encoding or find_encoding(data)
    text = decode(data, encoding)
    if not is_text(text[:_SNIFFED_LETTERS]):
        raise InputError("this is not a table that hvmap reads. Save it as CSV or xlsx.")
    if not given_encoding and encoding == "cp1252" and is_garbled(text):
        raise InputError("the text's encoding is not known. Save it as UTF-8, or give it with --encoding.")

    notes = []
    if "\ufffd" in text:
        notes.append(f"Some letters in {name} could not be read as {encoding}. Give its encoding.")
    elif not given_encoding and encoding in CODE_PAGES:
        notes.append(
            f"{name} is not Unicode, and was read as {CODE_PAGES[encoding]}. If names look wrong, give its encoding."
        )
    return text, notes


def _table_of(lines: list[Line], path: Path, notes: list[str]) -> Table:
    """Build a table from a file's lines, with the cells as they are written."""
    header = read_header(lines)
    body = [line for line in lines[header.end :] if _is_data(line.cells, header)]
    if not body:
        raise InputError("the table has no rows.")
    check_limit(len(body), MAX_SITES, "rows")

    width = max(_filled_width(header.titles), max(_filled_width(line.cells) for line in body))
    padding = [None] * width
    columns = distinct_columns((header.titles + padding)[:width])
    table = Table(
        name=path.name,
        columns=columns,
        rows=[dict(zip(columns, line.cells + padding)) for line in body],
        lines=[line.number for line in body],
        folder=path.parent,
        notes=(*notes, *_notes_on_comments(lines[header.end :], body, path.name)),
        has_header=bool(header.titles),
    )
    if count_filled(header.titles):
        for index, line in enumerate(body):
            if count_filled(line.cells[len(header.titles) :]):
                problem = "has more cells than the header; is there a separator in a value?"
                table.problems[index] = f"{table.where(index)} {problem}"
    return table


def _is_data(cells: list[Any], header: Header) -> bool:
    """Tell a site, even "#3, 41.2, 4.1", from a remark, a row of units or a repeated header."""
    if is_comment(cells) and not re.match(r"#\d", cells[0]):
        return False
    if cells in header.written:
        return False
    return not all(is_missing(cell) or _UNIT_OR_DASHES.fullmatch(str(cell)) for cell in cells)


def _filled_width(cells: list[Any]) -> int:
    """Count the cells up to the last one that is filled."""
    width = len(cells)
    while width and not is_filled(cells[width - 1]):
        width -= 1
    return width


def _notes_on_comments(lines: list[Line], body: list[Line], name: str) -> list[str]:
    """Name the skipped comments that hold several numbers, since they may be rows of data."""
    with_numbers = {line.number for line in lines if is_comment(line.cells) and count_numbers(line.cells) >= 2}
    skipped = sorted(with_numbers - {line.number for line in body})
    if not skipped:
        return []
    return [f"{name}: rows {', '.join(map(str, skipped[:_MOST_ROWS_NAMED]))} are comments, and were skipped."]


def _convert_cells(table: Table, comma_hint: bool) -> None:
    """Turn the columns of numbers into numbers, in place. Ids and file names are always text."""
    text_columns = {best_column(table, role, ROLES[role]).column for role in ("id", "file")}
    for column in table.columns:
        cells = table.values(column)
        values = [as_text(cell) for cell in cells] if column in text_columns else typed(cells, comma_hint)
        for row, value in zip(table.rows, values):
            row[column] = value
