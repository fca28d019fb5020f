"""Rows that are no data: totals and averages, and rows that were pasted twice."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple, SupportsFloat

import numpy as np

from ..arrays import FloatArray
from ..feedback import some
from ..formats.headings import folded
from ..formats.vocabulary import SUMMARY_WORDS
from .account import LeftOut
from .cells import is_missing
from .roles import find_column, is_scheme, name_column
from .table import Row, Table

_OF_RESULTS = {"picked_by", "hv_key"}  # columns that mark a table as hvmap's own
_REPEATED_RUN = 3  # so many rows in a row do not repeat by chance

_WORDS_BESIDE_SUMMARY = {"of", "all", "sites", "general"}  # as in "Mean of all sites"
_ALSO_SITE_NAMES = {"sd", "std", "min", "max", "media", "soma", "rata", "grand", "type"}
_FEWEST_ROWS_WITH_SUMMARY = 3
_FEWEST_ROWS_WITH_UNTITLED_SUMMARY = 5
_MOST_SUMMARIES = 8  # or a third of the rows; any more are sites with such names

_Statistic = Callable[[FloatArray], SupportsFloat]
_STATISTICS: list[_Statistic] = [np.sum, np.mean, np.median, np.min, np.max, np.std, partial(np.std, ddof=1)]


def data_rows(table: Table) -> Table:
    """Drop the rows that repeat or sum up others, with a note that names them."""
    if _OF_RESULTS & set(table.columns) or is_scheme(table.columns):
        return table
    table = _without(table, _repeats(table), "repeat earlier ones")
    return _without(table, _summaries(table), "are totals or averages")


def _without(table: Table, indices: set[int], reason: str) -> Table:
    if not indices:
        return table
    numbers = some([str(table.lines[index]) for index in sorted(indices)])
    note = LeftOut(f"{table.name}: row(s) {numbers} {reason}, and are left out.")
    kept = table.take([index for index in range(len(table)) if index not in indices])
    return replace(kept, notes=(*table.notes, note))


def _easting_column(table: Table) -> str:
    return find_column(table, "longitude") or find_column(table, "x") or ""


def _repeats(table: Table) -> set[int]:
    """Find the rows that equal an earlier one. Without a name or a place that may be chance, unless a run does."""
    has_places = table.xy is not None or bool(_easting_column(table))
    if not (has_places or find_column(table, "f0") or find_column(table, "file")):
        return set()  # the layers of a profile may well repeat
    originals = _first_equal_rows(table)
    repeats = {index for index, original in enumerate(originals) if original != index}
    if has_places or name_column(table):
        return repeats

    in_runs: set[int] = set()
    for index in repeats:
        start = originals[index]
        if originals[index : index + _REPEATED_RUN] == list(range(start, start + _REPEATED_RUN)):
            in_runs.update(range(index, index + _REPEATED_RUN))
    return in_runs & repeats


def _first_equal_rows(table: Table) -> list[int]:
    """Give each row the index of the first one with the same cells and position, which may be its own."""
    columns = [column for column in table.columns if column != "fid"]
    first_with: dict[str, int] = {}
    originals = []
    for index, (row, xy) in enumerate(zip(table.rows, table.positions.tolist())):
        content = repr(([row.get(column) for column in columns], xy))
        originals.append(first_with.setdefault(content, index))
    return originals


def _is_titled_summary(row: Row) -> bool:
    """Tell whether a row's first cell with letters calls it a total or an average, and says no more."""
    texts = (cell for cell in row.values() if isinstance(cell, str) and re.search(r"[^\W\d]", cell))
    before_bracket = re.sub(r"\(.*", "", folded(next(texts, "")))
    words = re.findall(r"[^\W_]+", before_bracket)
    if SUMMARY_WORDS.isdisjoint(words) or words[0] == "of":
        return False
    return all(word in SUMMARY_WORDS or word in _WORDS_BESIDE_SUMMARY for word in words)


def _summaries(table: Table) -> set[int]:
    """Find the rows of totals or averages.

    A site may be called Total or Media. So such a row must also lack a file, and either end the table or add up.
    A last row without a name is one if it adds up.
    """
    if len(table) < _FEWEST_ROWS_WITH_SUMMARY:
        return set()
    files = table.values(find_column(table, "file") or "")
    names = table.values(name_column(table))
    titled = {index for index, row in enumerate(table.rows) if is_missing(files[index]) and _is_titled_summary(row)}
    if len(titled) > max(_MOST_SUMMARIES, len(table) / 3) or len(titled) == len(table):
        return set()
    suspects = set(titled)
    if len(table) >= _FEWEST_ROWS_WITH_UNTITLED_SUMMARY and is_missing(names[-1]) and is_missing(files[-1]):
        suspects.add(len(table) - 1)
    if not suspects:
        return set()

    numbers = np.array([table.numbers(column)[0] for column in table.columns]).T
    all_data = np.delete(numbers, list(suspects), axis=0)
    eastings = table.values(_easting_column(table))
    found = set()
    for index in suspects:
        ends_table = titled >= set(range(index, len(table)))
        may_be_site = not is_missing(eastings[index]) and folded(str(names[index])) in _ALSO_SITE_NAMES
        if ends_table and not may_be_site:
            found.add(index)
            continue
        own_group = numbers[_group_start(index, titled) : index]
        if any(_adds_up(numbers[index], rows, is_titled=index in titled) for rows in (all_data, own_group)):
            found.add(index)
    return found


def _group_start(index: int, titled: set[int]) -> int:
    """Find the first row that a subtotal would cover: the one after the summaries of the group before."""
    starts = [other + 1 for other in titled if other + 1 < index and other + 1 not in titled]
    return max(starts, default=0)


class _Claim(NamedTuple):
    """A number that may be a statistic of the numbers in its column."""

    value: float
    column: FloatArray
    tolerance: float  # just over half a unit of the value's last digit


def _adds_up(row: FloatArray, others: FloatArray, is_titled: bool) -> bool:
    """Tell whether a row's numbers are all one statistic of their columns, to the precision they are written with."""
    claims = []
    for value, column in zip(row, others.T):
        known = column[np.isfinite(column)]
        if np.isfinite(value) and len(known) > 1:
            decimals = len(f"{value:.10g}".partition(".")[2])
            claims.append(_Claim(value, known, tolerance=0.51 * 10.0**-decimals))

    statistics: list[_Statistic]
    if is_titled:
        if not claims:
            return not np.isfinite(row).any()  # the title stands alone
        statistics = _STATISTICS
    elif len(claims) < 2:
        return False
    elif any(4 * claim.tolerance > np.ptp(claim.column) / len(claim.column) for claim in claims):
        statistics = [np.sum]  # a real row may be that near the mean
    else:
        statistics = [np.sum, np.mean]
    for statistic in statistics:
        if all(abs(float(statistic(claim.column)) - claim.value) <= claim.tolerance for claim in claims):
            return True
    return False
