"""Read a CSV file or a spreadsheet as people write them: with titles, comments and empty rows."""

from __future__ import annotations

import csv
import io
import re
import shlex
import warnings
import zipfile
from collections import Counter
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from ..errors import InputError, naming, require
from ..formats.archives import unpacked_limit
from ..formats.code_pages import CODE_PAGES, is_garbled
from ..formats.headings import are_units, heading
from ..formats.text import SPREADSHEET_ERROR, decode, find_encoding, is_text
from ..limits import MAX_SITES, MAX_TABLE_BYTES, check_limit
from .cells import is_missing, looks_numeric, typed
from .meanings import ROLES, fit_of
from .nondata import data_rows
from .roles import best_column, is_known_name, is_scheme, with_roles
from .table import Table, distinct_columns

Cells = list[tuple[int, list[Any]]]  # row number, and its cells
_HEADER_WITHIN = 200


def read_table(path: str | Path, encoding: str | None = None) -> Table:
    """The table in a delimited text file, or in the first sheet of an xlsx file that looks like one."""
    path, notes = Path(path), []
    with naming(path):
        if not path.is_file():
            raise InputError("no such file.")
        check_limit(path.stat().st_size, MAX_TABLE_BYTES, "bytes")
        data = path.read_bytes()
        if data.startswith(b"PK"):
            cells, comma_hint = _sheet_cells(data), False
        else:
            guess = encoding or find_encoding(data)
            text = decode(data, guess)
            if not is_text(text[:4096]):
                raise InputError("this is not a table that hvmap reads. Save it as CSV or xlsx.")
            if not encoding and guess == "cp1252" and is_garbled(text):
                raise InputError("the text's encoding is not known. Save it as UTF-8, or give it with --encoding.")
            if "\ufffd" in text:
                notes.append(f"Some letters in {path.name} could not be read as {guess}. Give its encoding.")
            elif not encoding and guess in CODE_PAGES:
                notes.append(
                    f"{path.name} is not Unicode, and was read as {CODE_PAGES[guess]}. "
                    "If names look wrong, give its encoding."
                )
            cells, comma_hint = _text_cells(text)
        return data_rows(_table(path, [row for row in cells if not _is_rule(row[1])], comma_hint, notes))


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
                quoted = '"' in line or "'" in line
                cells = shlex.split(line, posix=False) if quoted else re.findall(r"[^ \t\r]+", line)
                rows.append((number, [cell.strip('"') for cell in cells]))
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
    texts = [cell for cell in row if isinstance(cell, str)]
    return sum(map(is_known_name, texts)) + 2 * is_scheme(texts)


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


def _is_rule(row: list[Any]) -> bool:
    """A ruled line, or the mark that a merge of two files leaves."""
    return _filled(row) <= 2 and isinstance(row[0], str) and bool(re.match(r"([<>=*_])\1{6}", row[0]))


def _is_units(row: list[Any]) -> bool:
    return are_units(str(cell) for cell in row if not is_missing(cell))


def _with_unit(title: Any, unit: Any) -> Any:
    """A title takes the unit from under it, unless that is the one which hvmap assumes."""
    text = "" if is_missing(unit) else str(unit).strip(" ()[]")
    usual = {word.text for word in heading(text).words} <= {"m", "hz", "m/s", "deg"}
    return title if usual or title is None else f"{title} ({text})"


def _with_remarks(header: list[Any], remarks: str) -> list[Any]:
    """Titles take what a line above or below the table says of them, such as "depths in feet"."""
    words = r"s?\W+(?:\w+\W+){0,4}?"
    stated = {
        "depth": ("ft", rf"\b(depth|unit){words}(ft|feet)\b"),
        "elevation": ("ft", rf"\b(elevation|unit){words}(ft|feet)\b"),
        "longitude": ("W", r"\b(degree|longitude)s? (\w+ and )?west\b"),
        "latitude": ("S", r"\b(degree|latitude)s? (\w+ and )?south\b"),
    }
    for role, (unit, pattern) in stated.items():
        if re.search(pattern, remarks):
            bare = [fit_of(str(t), ROLES[role]) and not heading(str(t)).unit("length") for t in header]
            header = [_with_unit(title, unit) if lacks else title for title, lacks in zip(header, bare)]
    return header


def _table(path: Path, cells: Cells, comma_hint: bool, notes: list[str]) -> Table:
    header_at, first = _header_index(cells)
    header = list(cells[header_at][1]) if header_at is not None else []
    if header and _is_comment(header):
        header[0] = header[0].lstrip("#/% ") or None
        if header[0] is None and first < len(cells) and len(header) > len(cells[first][1]):
            header.pop(0)
    titles, units = [list(header)], cells[first][1] if header and first < len(cells) else []
    if _is_units(units):
        titles.append(units)
        header, first = [_with_unit(title, unit) for title, unit in zip_longest(header, units)], first + 1
    remarks = [row for i, (_, row) in enumerate(cells) if i < (header_at or 0) or _is_comment(row) or _filled(row) == 1]
    header = _with_remarks(header, " ".join(str(cell) for row in remarks for cell in row if cell).lower())
    # A row such as "#3, 41.2, 4.1" is a site; a remark, a row of units or a repeated header is not.
    body = [
        (number, row)
        for number, row in cells[first:]
        if not (_is_comment(row) and not re.match(r"#\d", row[0]))
        and row not in titles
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
    for index in overlong:
        table.problems[index] = f"{table.where(index)} has more cells than the header; is there a separator in a value?"
    as_text = {best_column(table, role, ROLES[role])[0] for role in ("id", "file")}
    for column in columns:
        values = table.values(column)
        values = (
            [str(v).strip() or None if v is not None else v for v in values]
            if column in as_text
            else typed(values, comma_hint)
        )
        for row, value in zip(rows, values):
            row[column] = value
    return with_roles(table)
