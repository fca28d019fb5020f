"""Columns of numbers under any header, with any separator and decimal mark."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..limits import MAX_SAMPLES, check_limit
from .headings import are_units
from .text import SPREADSHEET_ERROR, parse_clock, parse_year_or_day_first, plain_digits

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "–", "—"})
_COMMENT_MARKS = ("#", "%", "!", "//")
_NUMBER_IN_FIRST_TWO_CELLS = re.compile(r"([^,;\t#]*[,;\t])?[\s\",;]*[-+−]?[.,]?\d")
_NOT_A_THOUSANDS_POINT = r"(?<![\d.])0?\.|\.(?!\d{3}(?![\deE]))|\d{4}"  # as in 0.123, 1.23 and 1234

# The separator, the decimal mark and the number of columns are judged on a sample from the end of the text.
_SAMPLE_LETTERS = 40_000
_SAMPLE_LINES = 30
_FEW_LINES = 10  # a sample of no more than these cannot show that a column holds only text

_ROWS_THAT_START_THE_DATA = 3  # in succession; fewer may be numbers in a header
_TITLE_LINES = 4  # the columns' names are sought in so many lines above the data
_MAX_FOOTER_LINES = 20
_BLOCK_LETTERS = 64 * 1024  # about so much of the text is split into lines at a time

# Points are suspected of marking thousands in a column of so many rows, if over this share of it is whole numbers.
_LONG_COLUMN_ROWS = 100
_MANY_WHOLE_NUMBERS = 0.02


class NoNumbersError(InputError):
    """A text has no columns of numbers."""


@dataclass(frozen=True, eq=False)
class NumberTable:
    """A text's header and its numbers.

    ``values`` has a row for each data line. ``names`` is empty unless a header line names every column.
    """

    header: str
    names: list[str]
    values: FloatArray
    damage: str = ""


def read_numbers(text: str) -> NumberTable:
    """Split a text into its header and its numbers. Dates and clock times become seconds.

    >>> table = read_numbers("Site 7\\nf;H/V\\n0,5;1,25\\n1;3\\n2;1,5\\n")
    >>> table.names, table.values[0].tolist()
    (['f', 'H/V'], [0.5, 1.25])
    """
    sample = _sample(text)
    dialect = _Dialect.of(sample).without_remarks(sample)
    widths = Counter(len(row) for row in map(dialect.row, sample) if row)
    if not widths:
        raise NoNumbersError("no columns of numbers were found.")
    width = widths.most_common(1)[0][0]

    start = _data_start(text, dialect, width)
    header, body = text[:start], text[start:]
    if len(body) > MAX_SAMPLES:
        check_limit(body.count("\n") * width, MAX_SAMPLES, "samples")

    damage = ""
    values = _parse_regular(body, dialect, width)
    if values is None:
        values, damage = _parse_by_line(body, dialect, width, first_line=header.count("\n") + 1)
    if not dialect.decimal_comma and _points_may_mark_thousands(body, values):
        raise InputError("a point, as in 1.234, seems to mark thousands here. Save the numbers without such marks.")
    return NumberTable(header, _column_names(header, dialect, width), values, damage)


@dataclass(frozen=True)
class _Dialect:
    """The way in which a text writes its rows of numbers."""

    separator: str | None  # None for runs of blanks
    decimal_comma: bool = False
    thousands_mark: str = ""
    remark_columns: frozenset[int] = frozenset()  # which are left out

    @classmethod
    def of(cls, lines: list[str]) -> _Dialect:
        """Work out the separator and the marks from a sample of data lines."""
        text = "\n".join(lines)
        separator = _separator_of_most(lines)
        if separator is None:
            has_quoted_commas = re.search(r'"[-+]?[\d.]*,\d', text)
            has_decimal_commas_between_blanks = "." not in text and re.search(r",\d\S* +[-+]?\d", text)
            if has_quoted_commas:
                separator = ","
            elif not has_decimal_commas_between_blanks:
                return cls("," if "," in text else None)

        # Where commas separate the cells, only a number in quotes can hold one.
        numbers = " ".join(re.findall(r'"([^"]*)"', text)) if separator == "," else text
        if re.search(r"\d,\d{3}\.\d|\d,\d{3},\d{3}", numbers):
            return cls(separator, thousands_mark=",")
        if re.search(r"\d\.\d{3},\d", numbers):
            return cls(separator, decimal_comma=True, thousands_mark=".")
        return cls(separator, decimal_comma=bool(re.search(r"\d,\d", numbers)))

    def without_remarks(self, lines: list[str]) -> _Dialect:
        """Leave out the columns of text, if there are two or more columns of numbers beside them."""
        if not self.separator or len(lines) <= _FEW_LINES:
            return self
        rows = [self.cells(line) for line in lines]
        numeric = {index for row in rows for index, cell in enumerate(row) if _is_number(cell)}
        if len(numeric) < 2:
            return self
        width = max(len(row) for row in rows)
        return replace(self, remark_columns=frozenset(range(width)) - numeric)

    @property
    def delimiter(self) -> str | None:
        """The mark that splits a line once it has been normalised."""
        if self.separator == "," and (self.decimal_comma or self.thousands_mark):
            return ";"
        return self.separator

    def normalised(self, text: str) -> str:
        """Rewrite a text with plain numbers, and with ``delimiter`` between them."""
        if self.delimiter != self.separator:
            text = re.sub(r'("[^"\n]*")|,', lambda found: found[1] or ";", text)  # the commas outside quotes
        if self.thousands_mark:
            text = re.sub(rf"(?<=\d){re.escape(self.thousands_mark)}(?=\d{{3}}(?!\d))", "", text)
        if self.decimal_comma:
            text = text.replace(",", ".")
        return plain_digits(text.replace('"', ""))

    def cells(self, line: str) -> list[str]:
        """Split a line into normalised cells, without the remarks."""
        line = self.normalised(line)
        if self.delimiter:
            cells = line.rstrip(self.delimiter + " ").split(self.delimiter)
            return [cell.strip() for index, cell in enumerate(cells) if index not in self.remark_columns]
        if ":" in line:
            return re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", line, count=1).split()  # a date and its time are one cell
        return re.sub(r"(?<=\d)-(?=[\d.])", " -", line).split()  # fixed-width fields may touch

    def row(self, line: str) -> list[float] | None:
        """Read the numbers on a line, or return None if it holds anything else."""
        try:
            values = [_number(cell) for cell in self.cells(line)]
        except ValueError:
            return None
        return None if all(map(math.isnan, values)) else values


def _separator_of_most(lines: list[str]) -> str | None:
    """Find a separator that over half of the lines have. A comma is not tried, as it may be part of a number."""
    for mark in ";\t|":
        if sum(mark in line.strip() for line in lines) > len(lines) / 2:
            return mark
    return None


def _number(cell: str) -> float:
    """Read a cell as a number, as NaN if it is missing, or as seconds if it is a time. Else raise ``ValueError``."""
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in MISSING or SPREADSHEET_ERROR.fullmatch(cell):
            return math.nan
        if ":" not in cell:
            ungrouped = re.sub(r"[ \xa0\u202f']", "", cell)
            return float(ungrouped.replace("D", "E"))  # Fortran's exponent
        seconds = parse_clock(cell)
        if seconds is None:
            seconds = parse_year_or_day_first(cell)
        if seconds is None:
            raise
        return seconds


def _is_number(cell: str) -> bool:
    """Tell whether a cell is filled, and can be read as a number."""
    try:
        _number(cell)
    except ValueError:
        return False
    return bool(cell)


def _sample(text: str) -> list[str]:
    """Take lines from the end of the text, where neither header nor a short footer outvotes the data."""
    lines = text[-_SAMPLE_LETTERS:].split("\n")
    if len(text) > _SAMPLE_LETTERS:
        del lines[0]  # it may have been cut
    data_lines = filter(_NUMBER_IN_FIRST_TWO_CELLS.match, reversed(lines))
    return list(islice(data_lines, _SAMPLE_LINES))


def _data_start(text: str, dialect: _Dialect, width: int) -> int:
    """Find where the first of three full rows in succession, or of all the rows, begins.

    A spoilt data line counts as data, so that the parser will name it.
    """
    start = 0
    rows_in_succession = 0
    for found in re.finditer(r"[^\n]*\w[^\n]*", text):
        line = found[0]
        row = dialect.row(line)
        is_full = row is not None and len(row) == width
        is_spoilt = row is None and _is_spoilt_row(line, dialect, width, after_a_row=rows_in_succession > 0)
        if not is_full and not is_spoilt:
            rows_in_succession = 0
            continue
        if rows_in_succession == 0:
            start = found.start()
        rows_in_succession += 1
        if is_spoilt or rows_in_succession == _ROWS_THAT_START_THE_DATA:
            break
    return start


def _is_spoilt_row(line: str, dialect: _Dialect, width: int, after_a_row: bool) -> bool:
    """Tell whether a line that cannot be read was meant as data: it goes on like data, or has just one bad cell."""
    if after_a_row and re.match(r"[\s\"]*[-+]?[.,]?\d", line):
        return True
    if dialect.separator != "," or width <= 2:
        return False
    cells = dialect.cells(line)
    return len(cells) == width and sum(map(_is_number, cells)) == width - 1


def _blocks(body: str) -> Iterator[str]:
    """Give whole lines, a few thousand at a time, so that a long record is never held as a list of them all."""
    start = 0
    while start < len(body):
        end = body.find("\n", start + _BLOCK_LETTERS)
        if end < 0:
            end = len(body)
        yield body[start:end]
        start = end + 1


def _parse_regular(body: str, dialect: _Dialect, width: int) -> FloatArray | None:
    """Parse the data quickly with numpy. Return None unless every line is a full row of plain numbers."""
    # Counts parse faster as integers. Any mark of a fraction, an exponent, nan or inf rules that out.
    whole = not dialect.decimal_comma and body.isascii() and not any(mark in body for mark in ".eEnN")
    lines = chain.from_iterable(dialect.normalised(block).split("\n") for block in _blocks(body))
    try:
        values = np.loadtxt(
            lines, delimiter=dialect.delimiter, dtype=np.int64 if whole else float, ndmin=2, comments=None
        )
    except (ValueError, OverflowError):
        return None
    return values.astype(float, copy=False) if values.shape[1] == width else None


def _parse_by_line(body: str, dialect: _Dialect, width: int, first_line: int) -> tuple[FloatArray, str]:
    """Parse data that has comments, times, missing values or a footer, and return it with any damage.

    A few lines that are no rows may end the text. One with a row after it is refused.
    """
    rows: list[list[float]] = []
    footer: list[tuple[int, str]] = []  # the number and the text of each line
    for number, line in enumerate(body.split("\n"), first_line):
        if _is_blank_or_comment(line):
            continue
        row = _full_row(line, dialect, width)
        if row is None:
            footer.append((number, line))
        else:
            rows.append(row)
        if footer and (row is not None or len(footer) > _MAX_FOOTER_LINES):
            raise InputError(f"{_not_a_row(*footer[0], width)}.")

    damage = ""
    if footer:
        number, line = footer[0]
        if re.match(r"\s*[-+]?[.,]?\d", line):
            damage = f"{_not_a_row(number, line, width)}, so the file may be cut short"
    return np.array(rows).reshape(-1, width), damage


def _is_blank_or_comment(line: str) -> bool:
    if not line.strip(' \t,;|"'):
        return True
    return line.lstrip().startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(line)


def _full_row(line: str, dialect: _Dialect, width: int) -> list[float] | None:
    """Read a line as a row of that width, with NaN for its empty cells, or return None if it is not one."""
    row = dialect.row(line)
    if row is None:
        all_missing = all(cell.lower() in MISSING for cell in dialect.cells(line))
        return [math.nan] * width if all_missing else None
    if dialect.separator and len(row) < width <= line.count(dialect.separator) + 1:
        row += [math.nan] * (width - len(row))
    return row if len(row) == width else None


def _not_a_row(number: int, line: str, width: int) -> str:
    return f"line {number} is not a row of {width} numbers: '{line.strip()[:50]}'"


def _points_may_mark_thousands(body: str, values: FloatArray) -> bool:
    """Tell whether a long column mixes many whole numbers with others, while every point is placed as in 1.234."""
    if len(values) < _LONG_COLUMN_ROWS or "." not in body or re.search(_NOT_A_THOUSANDS_POINT, body):
        return False
    rounded = values.round()
    has_many_whole = np.mean(values == rounded, axis=0) > _MANY_WHOLE_NUMBERS
    has_fractions = (abs(values - rounded) > 0).any(axis=0)
    return bool((has_many_whole & has_fractions).any())


def _column_names(header: str, dialect: _Dialect, width: int) -> list[str]:
    """Read the nearest line above the data that has a name for each column, with any row of units under it."""
    lines = [line.strip().lstrip("#%! ") for line in header.split("\n") if re.search(r"[^\W\d]", line)]
    units = [""] * width
    for line in reversed(lines[-_TITLE_LINES:]):
        names = _split_titles(line, dialect, width)
        if not names:
            continue
        if are_units(names) and line is not lines[0]:
            units = [name.strip("()[] ") for name in names]
        else:
            return [_with_unit(name, unit) for name, unit in zip(names, units)]
    return []


def _split_titles(line: str, dialect: _Dialect, width: int) -> list[str]:
    """Split a header line into a title for each column, by the first mark that gives so many. There may be none."""
    # After the data's own separator come commas, wide gaps, and any blank that is not before a bracket.
    for pattern in (re.escape(dialect.separator or "\t"), ",", r"\s{2,}", r"\s+(?![(\[])"):
        cells = re.split(pattern, line.rstrip(",;"))
        titles = [cell.strip(' "') for index, cell in enumerate(cells) if index not in dialect.remark_columns]
        if len(titles) == width:
            return titles
    return []


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit and "(" not in name else name
