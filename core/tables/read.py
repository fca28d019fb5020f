"""Read a CSV file or a spreadsheet as people write them: with titles, comments and empty rows."""

from __future__ import annotations

import csv
import io
import re
import shlex
import warnings
import zipfile
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError, naming, require
from ..formats.archives import unpacked_limit
from ..formats.text import SPREADSHEET_ERROR, decode, find_encoding, is_text
from ..limits import MAX_SITES, check_limit
from .cells import is_missing, looks_numeric, typed
from .roles import find_column, is_known_name, with_roles
from .table import Table, distinct_columns

Cells = list[tuple[int, list[Any]]]  # row number, and its cells
_MAX_TABLE_BYTES = 256 * 1024**2
_HEADER_WITHIN = 200


def read_table(path: str | Path, encoding: str | None = None) -> Table:
    """The table in a delimited text file, or in the first sheet of an xlsx file that looks like one."""
    path, notes = Path(path), []
    with naming(path):
        if not path.is_file():
            raise InputError("no such file.")
        check_limit(path.stat().st_size, _MAX_TABLE_BYTES, "bytes")
        data = path.read_bytes()
        if data.startswith(b"PK"):
            cells, comma_hint = _sheet_cells(data), False
        else:
            text = decode(data, encoding)
            if not is_text(text[:4096]):
                raise InputError("this is not a table that hvmap reads. Save it as CSV or xlsx.")
            if not encoding and (guess := find_encoding(data)) in ("cp1252", "cp932"):
                name = {"cp1252": "Windows-1252", "cp932": "Shift-JIS"}[guess]
                notes.append(
                    f"{path.name} is not Unicode, and was read as {name}. If names look wrong, give its encoding."
                )
            cells, comma_hint = _text_cells(text)
        return _table(path, cells, comma_hint, notes)


def _text_cells(text: str) -> tuple[Cells, bool]:
    """Split by whichever separator makes the most lines equally wide. Also, whether commas would be decimal."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    body = "\n" + text[declared.end() :] if declared else text

    def regularity(separator: str) -> int:
        rows = [row for _, row in _split(body[:100_000], separator) if not _is_comment(row)]
        width, count = next(iter(Counter(len(row) for row in rows if len(row) > 1).most_common(1)), (0, 0))
        return count + any(map(is_known_name, (cell for row in rows[:20] if len(row) == width for cell in row)))

    if declared:
        return _split(body, declared[1]), declared[1] == ";"
    score = {mark: regularity(mark) for mark in "\t;|, "}
    separator = max("\t;|,", key=score.__getitem__)
    if score[separator] < 0.6 * score[" "]:
        separator = " "
    elif separator == "," and score[" "] >= score[","] and re.search(r"\d,\d+ +[-\d]", body):
        separator = " " if ", " not in body else ","
    return _split(body, separator), separator == ";"


def _split(text: str, separator: str) -> Cells:
    rows: Cells = []
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            try:
                rows.append((number, [cell.strip('"') for cell in shlex.split(line, posix=False)]))
            except ValueError:
                rows.append((number, line.split()))
    else:
        reader = csv.reader(io.StringIO(text.replace("\0", "")), delimiter=separator, skipinitialspace=True)
        try:
            rows.extend((reader.line_num, row) for row in reader)
        except csv.Error as error:
            raise InputError(
                f"row {reader.line_num} cannot be split ({error}). Is a quotation mark not closed?"
            ) from error
    return [(number, row) for number, row in rows if any(cell.strip() for cell in row)]


def _sheet_cells(data: bytes) -> Cells:
    openpyxl = require("openpyxl", "read xlsx files")
    try:
        size = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_limit(size, unpacked_limit(len(data)), "unpacked bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                filled = ((n, list(row)) for n, row in enumerate(sheet.values, 1) if any(c is not None for c in row))
                sheets.append(list(islice(filled, MAX_SITES + _HEADER_WITHIN)))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever the zip and XML layers raise
        raise InputError(f"this is not a readable xlsx file ({error}).") from error
    return next(
        (cells for cells in sheets if any(_known(row) >= 2 for _, row in cells[:_HEADER_WITHIN])), [*sheets, []][0]
    )


def _is_comment(row: list[Any]) -> bool:
    first = row[0].lstrip() if isinstance(row[0], str) else ""
    return first.startswith(("#", "//", "%", "```")) and not SPREADSHEET_ERROR.match(first)


def _filled(row: list[Any]) -> int:
    return sum(cell is not None and bool(str(cell).strip()) for cell in row)


def _known(row: list[Any]) -> int:
    return sum(is_known_name(cell) for cell in row if isinstance(cell, str))


def _header_index(cells: Cells) -> tuple[int | None, int]:
    """The header's place, if there is one, and that of the first data row."""
    usual = Counter(_filled(row) for _, row in cells if not _is_comment(row)).most_common(1)
    wide = max(1, usual[0][0] * 0.6 if usual else 1)
    top = [row for _, row in cells[:_HEADER_WITHIN]]
    numeric = [sum(map(looks_numeric, row)) for row in top]
    titles = [i for i, row in enumerate(top) if _filled(row) >= wide and numeric[i] <= _filled(row) / 4]
    first_data = next(
        (
            i
            for i, row in enumerate(top)
            if numeric[i] and _filled(row) >= wide and not _is_comment(row) and _known(row) < 2
        ),
        len(top),
    )
    above = [i for i in titles if i < first_data]
    if not above:
        return None, first_data if first_data < len(top) else 0
    fitting = [i for i in above if not _is_comment(top[i]) or (_known(top[i]) >= 2 and i == above[-1])] or above[-1:]
    best = max(fitting, key=lambda i: (_known(top[i]), _filled(top[i]), -i))
    if _is_comment(top[best]) and not _known(top[best]):
        return None, first_data
    return best, best + 1


def _table(path: Path, cells: Cells, comma_hint: bool, notes: list[str]) -> Table:
    header_at, first = _header_index(cells)
    header = list(cells[header_at][1]) if header_at is not None else []
    if header and _is_comment(header):
        header[0] = header[0].lstrip("#/% ") or None
        if header[0] is None and first < len(cells) and len(header) > len(cells[first][1]):
            header.pop(0)
    # A row such as "#3, 41.2, 4.1" is a site; a remark, a row of units or a repeated header is not.
    body = [
        (number, row)
        for number, row in cells[first:]
        if not (_is_comment(row) and not re.match(r"#\d", row[0]))
        and row != header
        and not all(is_missing(c) or re.fullmatch(r"\s*([(\[].*[)\]]|:?-+:?)\s*", str(c)) for c in row)
    ]
    skipped = {number for number, row in cells[first:] if _is_comment(row) and sum(map(looks_numeric, row)) >= 2}
    if commented := sorted(skipped - {number for number, _ in body}):
        notes.append(f"{path.name}: rows {', '.join(map(str, commented[:10]))} are comments, and were skipped.")
    if not body:
        raise InputError("the table has no rows.")
    check_limit(len(body), MAX_SITES, "rows")
    width = max(
        max((i + 1 for i, c in enumerate(row) if _filled([c])), default=0) for row in [header, *(r for _, r in body)]
    )
    columns = distinct_columns((header + [None] * width)[:width])
    named = max((i + 1 for i, cell in enumerate(header) if _filled([cell])), default=width)
    overlong = [index for index, (_, row) in enumerate(body) if _filled(row[max(named, len(header)) :])]
    lines = [number for number, _ in body]
    rows = [dict(zip(columns, row + [None] * width)) for _, row in body]
    table = Table(path.name, columns, rows, lines, path.parent, notes=tuple(notes), has_header=bool(header))
    table = with_roles(table)
    for index in overlong:
        table.problems[index] = f"{table.where(index)} has more cells than the header; is there a separator in a value?"
    as_text = {find_column(table, "id"), find_column(table, "file")}
    for column in columns:
        values = table.values(column)
        values = (
            [str(v).strip() or None if v is not None else v for v in values]
            if column in as_text
            else typed(values, comma_hint)
        )
        for row, value in zip(rows, values):
            row[column] = value
    return table
