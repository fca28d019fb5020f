"""Find a table's header among its lines, and add to its titles the units that other lines state."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ..formats.headings import are_units, heading
from .cells import is_missing
from .lines import HEADER_WITHIN, Line, count_filled, count_known_titles, count_numbers, is_comment, reads_like_header
from .meanings import ROLES, fit_of

_LEAST_WIDTH = 0.6  # the share of the usual number of cells that a header or a row of data fills
_MOST_NUMBERS_IN_HEADER = 0.25  # as a share of its cells
_ASSUMED_UNITS = {"m", "hz", "m/s", "deg"}

# For each role, a unit and the remark that states it.
_WITHIN_FOUR_WORDS = r"s?\W+(?:\w+\W+){0,4}?"
_REMARKS = {
    "depth": ("ft", rf"\b(depth|unit){_WITHIN_FOUR_WORDS}(ft|feet)\b"),
    "elevation": ("ft", rf"\b(elevation|unit){_WITHIN_FOUR_WORDS}(ft|feet)\b"),
    "longitude": ("W", r"\b(degree|longitude)s? (\w+ and )?west\b"),
    "latitude": ("S", r"\b(degree|latitude)s? (\w+ and )?south\b"),
}


@dataclass(frozen=True)
class Header:
    """What the top of a table says of its columns."""

    titles: list[Any]  # with their units; empty if the table has no header
    written: list[list[Any]]  # the titles, and any row of units, as the file has them and may repeat them
    end: int  # the index of the line at which the data begin


def read_header(lines: list[Line]) -> Header:
    """Find the titles, and add the units from a row under them or from remarks."""
    index, end = _find_header(lines)
    if index is None:
        return Header(titles=[], written=[], end=end)

    below = lines[end].cells if end < len(lines) else []
    titles = _uncommented(lines[index].cells, below)
    written = [titles]
    if are_units(str(cell) for cell in below if not is_missing(cell)):
        written.append(below)
        titles = [_with_unit(title, unit) for title, unit in zip_longest(titles, below)]
        end += 1
    return Header(_with_remarks(titles, _remarks(lines, index)), written, end)


def _find_header(lines: list[Line]) -> tuple[int | None, int]:
    """Give the index of the header, if there is one, and that of the line at which the data begin."""
    top = [line.cells for line in lines[:HEADER_WITHIN]]
    least_width = _least_width(lines)
    candidates = []
    first_data = None
    for index, cells in enumerate(top):
        if count_filled(cells) < least_width:
            continue
        numbers = count_numbers(cells)
        if numbers and not is_comment(cells) and not reads_like_header(cells):
            first_data = index
            break
        if numbers <= _MOST_NUMBERS_IN_HEADER * count_filled(cells):
            candidates.append(index)
    if not candidates:
        return None, first_data or 0

    # Of the comments only the last candidate may be the header: if it reads like one, or if there is nothing else.
    last = candidates[-1]
    eligible = [index for index in candidates if not is_comment(top[index])]
    if is_comment(top[last]) and (reads_like_header(top[last]) or not eligible):
        eligible.append(last)
    best = max(eligible, key=lambda index: (count_known_titles(top[index]), count_filled(top[index]), -index))
    if is_comment(top[best]) and not count_known_titles(top[best]):
        return None, len(top) if first_data is None else first_data
    return best, best + 1


def _least_width(lines: list[Line]) -> float:
    """Work out how many cells a line must fill to be part of the table, and not a title or a remark."""
    widths = Counter(count_filled(line.cells) for line in lines if not is_comment(line.cells))
    if not widths:
        return 1
    usual, _ = widths.most_common(1)[0]
    return max(1, usual * _LEAST_WIDTH)


def _uncommented(cells: list[Any], below: list[Any]) -> list[Any]:
    """Take the mark of a comment off a header. Alone in a cell that the line below lacks, it is no column."""
    if not is_comment(cells):
        return cells
    first = cells[0].lstrip("#/% ")
    if not first and below and len(cells) > len(below):
        return cells[1:]
    return [first or None, *cells[1:]]


def _with_unit(title: object, unit: object) -> object:
    """Add a unit to a title, unless it is the one which hvmap assumes."""
    text = "" if is_missing(unit) else str(unit).strip(" ()[]")
    is_assumed = {word.text for word in heading(text).words} <= _ASSUMED_UNITS
    return title if is_assumed or title is None else f"{title} ({text})"


def _remarks(lines: list[Line], header_index: int) -> str:
    """Join, in lower case, all that stands above the header, in a comment, or alone on its line."""
    words: list[str] = []
    for index, (_, cells) in enumerate(lines):
        if index < header_index or is_comment(cells) or count_filled(cells) == 1:
            words += [str(cell) for cell in cells if cell]
    return " ".join(words).lower()


def _with_remarks(titles: list[Any], remarks: str) -> list[Any]:
    """Add to the titles what a line above or below the table says of them, such as "depths in feet"."""
    titles = list(titles)
    for role, (unit, pattern) in _REMARKS.items():
        if not re.search(pattern, remarks):
            continue
        for index, title in enumerate(titles):
            if fit_of(str(title), ROLES[role]) and not heading(str(title)).unit("length"):
                titles[index] = _with_unit(title, unit)
    return titles
