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
from .text import SPREADSHEET_ERROR, parse_clock, parse_time, plain_digits

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "–", "—"})
_COMMENT = ("#", "%", "!", "//")
_SAMPLE_LINES = 30
_PART = 1 << 16
_MAX_FOOTER_LINES = 20


@dataclass(frozen=True, eq=False)
class NumberTable:
    """``values`` has a row for each data line. ``names`` is empty unless a header line names every column."""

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
        raise InputError("no columns of numbers were found.")
    width = widths.most_common(1)[0][0]
    start = _data_start(text, dialect, width)
    header, body = text[:start], text[start:]
    if len(body) > MAX_SAMPLES:
        check_limit(body.count("\n") * width, MAX_SAMPLES, "samples")
    values, damage = _parse_body(body, dialect, width, header.count("\n") + 1)
    if not dialect.decimal_comma and _points_may_group(body, values):
        raise InputError("a point, as in 1.234, seems to mark thousands here. Save the numbers without such marks.")
    return NumberTable(header, _column_names(header, dialect, width), values, damage)


def _points_may_group(body: str, values: FloatArray) -> bool:
    """Whether a long column mixes many whole numbers with others, while every point is placed as in 1.234."""
    if len(values) < 100 or "." not in body or re.search(r"(?<![\d.])0?\.|\.(?!\d{3}(?![\deE]))|\d{4}", body):
        return False
    whole = np.mean(values == values.round(), axis=0)
    return bool(((whole > 0.02) & (abs(values - values.round()) > 0).any(axis=0)).any())


@dataclass(frozen=True)
class _Dialect:
    separator: str | None  # None for runs of blanks
    decimal_comma: bool
    grouping: str  # thousands mark
    wordy: frozenset[int] = frozenset()  # columns of remarks, which are left out

    @classmethod
    def of(cls, lines: list[str]) -> _Dialect:
        text = "\n".join(lines)
        separator = next(
            (mark for mark in ";\t|" if sum(mark in line.strip() for line in lines) > len(lines) / 2), None
        )
        if separator is None and re.search(r'"[-+]?[\d.]*,\d', text):
            separator = ","  # numbers that hold commas are quoted
        elif separator is None and ("." in text or not re.search(r",\d\S* +[-+]?\d", text)):
            return cls("," if "," in text else None, False, "")
        inside = " ".join(re.findall(r'"([^"]*)"', text)) if separator == "," else text
        if re.search(r"\d,\d{3}\.\d|\d,\d{3},\d{3}", inside):
            return cls(separator, False, ",")
        comma = bool(re.search(r"\d,\d", inside))
        return cls(separator, comma, "." if comma and re.search(r"\d\.\d{3},\d", inside) else "")

    def without_remarks(self, lines: list[str]) -> _Dialect:
        """Leave out the columns of text, if there are two or more columns of numbers beside them."""
        rows = [self.cells(line) for line in lines] if self.separator else []
        width = max(map(len, rows), default=0)
        wordy = {i for i in range(width) if not any(_is_number(row[i]) for row in rows if i < len(row) and row[i])}
        return replace(self, wordy=frozenset(wordy)) if len(rows) > 10 and width - len(wordy) >= 2 else self

    def normal(self, text: str) -> str:
        """The text with plain numbers; ``delimiter`` splits its lines."""
        if self.delimiter != self.separator:
            text = re.sub(r'("[^"\n]*")|,', lambda found: found[1] or ";", text)
        if self.grouping:
            text = re.sub(rf"(?<=\d){re.escape(self.grouping)}(?=\d{{3}}(?!\d))", "", text)
        if self.decimal_comma:
            text = text.replace(",", ".")
        return plain_digits(text.replace('"', ""))

    @property
    def delimiter(self) -> str | None:
        return ";" if self.separator == "," and (self.decimal_comma or self.grouping) else self.separator

    def cells(self, line: str) -> list[str]:
        line = self.normal(line)
        if self.delimiter:
            cells = line.rstrip(self.delimiter + " ").split(self.delimiter)
            return [cell.strip() for index, cell in enumerate(cells) if index not in self.wordy]
        if ":" in line:
            return re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", line, count=1).split()
        return re.sub(r"(?<=\d)-(?=[\d.])", " -", line).split()  # fixed-width fields may touch

    def row(self, line: str) -> list[float] | None:
        """The numbers on a line, or None if it holds anything else."""
        try:
            values = [_number(cell) for cell in self.cells(line)]
        except ValueError:
            return None
        return None if all(map(math.isnan, values)) else values


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in MISSING or SPREADSHEET_ERROR.fullmatch(cell):
            return math.nan
        if ":" not in cell:
            return float(re.sub(r"[ \xa0\u202f']", "", cell).replace("D", "E"))
        seconds = parse_clock(cell)
        if seconds is None:
            seconds = parse_time(cell, "ymd" if cell[:4].isdigit() else "dmy")
        if seconds is None:
            raise
        return seconds


def _is_number(cell: str) -> bool:
    try:
        _number(cell)
    except ValueError:
        return False
    return True


def _sample(text: str) -> list[str]:
    """Lines from the end of the text, where neither header nor a short footer outvotes the data."""
    lines = text[-40_000:].split("\n")[len(text) > 40_000 :]
    return list(
        islice(filter(re.compile(r"([^,;\t#]*[,;\t])?[\s\",;]*[-+−]?[.,]?\d").match, reversed(lines)), _SAMPLE_LINES)
    )


def _data_start(text: str, dialect: _Dialect, width: int) -> int:
    """Where the first of three full rows in succession, or of all the rows, begins."""
    start, run = 0, 0
    for line in re.finditer(r"[^\n]*\w[^\n]*", text):
        row = dialect.row(line[0])
        if row is None or len(row) != width:
            cells = dialect.cells(line[0])
            numeric = sum(bool(cell) and _is_number(cell) for cell in cells)
            nearly_a_row = dialect.separator == "," and len(cells) == width > 2 and numeric == width - 1
            if row is None and (nearly_a_row or (run and re.match(r"[\s\"]*[-+]?[.,]?\d", line[0]))):
                return start if run else line.start()  # a spoilt data line, which the parser will name
            run = 0
            continue
        start, run = (start if run else line.start()), run + 1
        if run == 3:
            break
    return start


def _parts(body: str) -> Iterator[str]:
    """Whole lines, a few thousand at a time, so that a long record is never held as a list of them all."""
    start = 0
    while start < len(body):
        end = body.find("\n", start + _PART) % (len(body) + 1)
        yield body[start:end]
        start = end + 1


def _parse_body(body: str, dialect: _Dialect, width: int, first_line: int) -> tuple[FloatArray, str]:
    # Counts parse faster as integers. Any mark of a fraction, an exponent, nan or inf rules that out.
    whole = not dialect.decimal_comma and body.isascii() and not any(mark in body for mark in ".eEnN")
    try:
        values = np.loadtxt(
            chain.from_iterable(dialect.normal(part).split("\n") for part in _parts(body)),
            delimiter=dialect.delimiter,
            dtype=np.int64 if whole else float,
            ndmin=2,
            comments=None,
        )
        if values.shape[1] == width:
            return values.astype(float, copy=False), ""
    except (ValueError, OverflowError):
        pass
    rows: list[list[float]] = []
    bad: list[str] = []
    for number, line in enumerate(body.split("\n"), first_line):
        if not line.strip(' \t,;|"') or (line.lstrip().startswith(_COMMENT) and not SPREADSHEET_ERROR.match(line)):
            continue
        row = dialect.row(line)
        if row and dialect.delimiter and len(row) < width <= line.count(dialect.separator or "") + 1:
            row += [math.nan] * (width - len(row))
        if row is None and all(cell.lower() in MISSING for cell in dialect.cells(line)):
            row = [math.nan] * width
        if row is None or len(row) != width:
            bad.append(f"line {number} is not a row of {width} numbers: '{line.strip()[:50]}'")
        else:
            rows.append(row)
        if bad and (len(bad) > _MAX_FOOTER_LINES or (row and len(row) == width)):
            raise InputError(f"{bad[0]}.")
    cut = bad and re.search(r": '[-+]?[.,]?\d", bad[0])
    return np.array(rows).reshape(-1, width), f"{bad[0]}, so the file may be cut short" if cut else ""


def _column_names(header: str, dialect: _Dialect, width: int) -> list[str]:
    """The nearest line above the data that has a name for each column, with any row of units under it."""
    lines = [line.strip().lstrip("#%! ") for line in header.split("\n") if re.search(r"[^\W\d]", line)]
    units = [""] * width
    for line in reversed(lines[-4:]):
        for mark in (dialect.separator or "\t", ",", r"\s{2,}", r"\s+(?![(\[])"):
            names = [name.strip(' "') for name in re.split("[|]" if mark == "|" else mark, line.rstrip(",;"))]
            names = [name for index, name in enumerate(names) if index not in dialect.wordy]
            if len(names) == width and are_units(names) and line is not lines[0]:
                units = [name.strip("()[] ") for name in names]
                break
            if len(names) == width:
                return [f"{name} ({unit})" if unit and "(" not in name else name for name, unit in zip(names, units)]
    return []
