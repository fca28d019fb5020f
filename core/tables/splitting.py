"""Split delimited text, or an xlsx file, into lines of cells."""

from __future__ import annotations

import csv
import io
import re
import shlex
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence

from ..errors import InputError, require
from ..formats.archives import unpacked_limit
from ..limits import MAX_SITES, check_limit
from .lines import HEADER_WITHIN, Line, is_comment, reads_like_header
from .roles import is_known_name

_SEPARATORS = ("\t", ";", "|", ",")  # in order of preference; spaces are the last resort
_LEAST_SCORE_BESIDE_SPACES = 0.6  # the share of the spaces' regularity that one of those needs to be preferred
_SAMPLED_LETTERS = 100_000
_TITLES_WITHIN = 20  # lines


def split_text(text: str) -> tuple[list[Line], str]:
    """Split text by the separator that it declares, or else by the one that fits best. Give that separator too."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if declared:
        separator = declared[1]
        text = "\n" + text[declared.end() :]  # the lines keep their numbers
    else:
        separator = _best_separator(text)
    return _split(text, separator), separator


def _best_separator(text: str) -> str:
    """Choose the separator that makes the most lines equally wide."""
    sample = text[:_SAMPLED_LETTERS]
    score = {separator: _regularity(sample, separator) for separator in (*_SEPARATORS, " ")}
    best = max(_SEPARATORS, key=lambda separator: score[separator])
    if score[best] < _LEAST_SCORE_BESIDE_SPACES * score[" "]:
        return " "
    if best == "," and score[" "] >= score[","] and _has_decimal_commas_between_spaces(text):
        return " "
    return best


def _has_decimal_commas_between_spaces(text: str) -> bool:
    """Tell whether text is written like ``1,5 2,25``."""
    return bool(re.search(r"\d,\d+ +[-\d]", text)) and ", " not in text


def _regularity(text: str, separator: str) -> int:
    """Count the lines that a separator splits to the commonest width, and one more if that shows a known title."""
    rows = [line.cells for line in _split(text, separator) if not is_comment(line.cells)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    for cells in rows[:_TITLES_WITHIN]:
        if len(cells) == width and any(map(is_known_name, cells)):
            return count + 1
    return count


def _split(text: str, separator: str) -> list[Line]:
    if separator == " ":
        lines = [Line(number, _split_at_spaces(line)) for number, line in enumerate(text.split("\n"), 1)]
    else:
        lines = _split_as_csv(text, separator)
    return [line for line in lines if any(cell.strip() for cell in line.cells)]


def _split_at_spaces(line: str) -> list[str]:
    """Split a line at spaces and tabs, but not within quotation marks."""
    if '"' not in line and "'" not in line:
        return re.findall(r"[^ \t\r]+", line)
    try:
        return [cell.strip('"') for cell in shlex.split(line, posix=False)]
    except ValueError:  # a mark is not closed
        return line.split()


def _split_as_csv(text: str, separator: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text.replace("\0", "")), delimiter=separator, skipinitialspace=True)
    try:
        return [Line(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"row {reader.line_num} cannot be split ({error}). Is a quotation mark not closed?") from error


def split_workbook(data: bytes) -> list[Line]:
    """Give the rows of the first sheet of an xlsx file that has known titles, or else those of its first sheet."""
    sheets = _read_sheets(data)
    for lines in sheets:
        if any(reads_like_header(line.cells) for line in lines[:HEADER_WITHIN]):
            return lines
    return sheets[0] if sheets else []


def _read_sheets(data: bytes) -> list[list[Line]]:
    openpyxl = require("openpyxl", "read xlsx files")
    try:
        size = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_limit(size, unpacked_limit(len(data)), "unpacked bytes")
        sheets = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                sheets.append(_filled_rows(sheet.values))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever the zip and XML layers raise
        raise InputError(f"this is not a readable xlsx file ({error}).") from error
    return sheets


def _filled_rows(rows: Iterable[Sequence[object]]) -> list[Line]:
    """Number a sheet's rows that are not empty, and stop at as many as a table may have."""
    lines = []
    for number, cells in enumerate(rows, 1):
        if any(cell is not None for cell in cells):
            lines.append(Line(number, list(cells)))
            if len(lines) == MAX_SITES + HEADER_WITHIN:
                break
    return lines
