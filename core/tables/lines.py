"""The lines of a table's file, split into cells, and what kind of line each is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..formats.text import SPREADSHEET_ERROR
from .cells import looks_numeric
from .roles import is_known_name, is_scheme

HEADER_WITHIN = 200  # lines from the top
_KNOWN_TITLES_IN_HEADER = 2  # so many known titles mark a line as a header


class Line(NamedTuple):
    """A line of a text file or a row of a sheet that is not empty, with its number from 1."""

    number: int
    cells: list[Any]


def is_filled(cell: object) -> bool:
    """Tell whether a cell holds more than spaces."""
    return cell is not None and bool(str(cell).strip())


def count_filled(cells: Sequence[object]) -> int:
    """Count the cells that hold more than spaces."""
    return sum(map(is_filled, cells))


def count_numbers(cells: Sequence[object]) -> int:
    """Count the cells that hold a number."""
    return sum(map(looks_numeric, cells))


def count_known_titles(cells: Sequence[object]) -> int:
    """Count the cells that read like the title of a column which hvmap looks for."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    count = sum(map(is_known_name, texts))
    if is_scheme(texts):
        count += 2  # its titles class and rule
    return count


def reads_like_header(cells: Sequence[object]) -> bool:
    """Tell whether a line has enough known titles to be a header, whatever else it holds."""
    return count_known_titles(cells) >= _KNOWN_TITLES_IN_HEADER


def is_comment(cells: Sequence[object]) -> bool:
    """Tell whether a line starts with the mark of a comment. A spreadsheet's #N/A is none."""
    if not isinstance(cells[0], str):
        return False
    first = cells[0].lstrip()
    return first.startswith(("#", "//", "%", "```")) and not SPREADSHEET_ERROR.match(first)


def is_rule(cells: Sequence[object]) -> bool:
    """Tell whether a line is a ruled one, or the mark that a merge of two files leaves."""
    if not isinstance(cells[0], str) or not re.match(r"([<>=*_])\1{6}", cells[0]):
        return False
    return count_filled(cells) <= 2
