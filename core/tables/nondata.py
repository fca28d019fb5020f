"""Rows that are no data: totals and averages, and rows that were pasted twice."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ..feedback import some
from ..formats.headings import folded
from ..formats.vocabulary import SUMMARY_WORDS
from .account import LEFT_OUT
from .cells import is_missing
from .roles import find_column, is_scheme, name_column
from .table import Row, Table

_ALSO_NAMES = {"sd", "std", "min", "max", "media", "soma", "rata", "grand", "type"}


def data_rows(table: Table) -> Table:
    """The table without them, and with a note that names them."""
    if {"picked_by", "hv_key"} & set(table.columns) or is_scheme(table.columns):
        return table
    for find, what in ((_repeats, "repeat earlier ones"), (_summaries, "are totals or averages")):
        if rows := find(table):
            note = (
                f"{table.name}: row(s) {some([str(table.lines[i]) for i in sorted(rows)])} {what}, and are {LEFT_OUT}."
            )
            table = replace(table.take([i for i in range(len(table)) if i not in rows]), notes=(*table.notes, note))
    return table


def _repeats(table: Table) -> set[int]:
    """Rows without a name or a place may be equal by chance, unless a run of them is."""
    if not any(find_column(table, role) for role in ("f0", "file", "longitude", "x")) and table.xy is None:
        return set()  # the layers of a profile may well repeat
    columns, places = [column for column in table.columns if column != "fid"], table.positions.tolist()
    first: dict[str, int] = {}
    earlier = [
        first.setdefault(repr(([row.get(c) for c in columns], xy)), i)
        for i, (row, xy) in enumerate(zip(table.rows, places))
    ]
    repeats = {index for index, original in enumerate(earlier) if original != index}
    if name_column(table) or table.xy is not None or find_column(table, "longitude") or find_column(table, "x"):
        return repeats
    runs = [range(i, i + 3) for i in repeats if earlier[i : i + 3] == list(range(earlier[i], earlier[i] + 3))]
    return {index for run in runs for index in run if index in repeats}


def _is_titled_summary(row: Row) -> bool:
    """Whether its first cell of text says so, and no more."""
    text = next((cell for cell in row.values() if isinstance(cell, str) and re.search(r"[^\W\d]", cell)), "")
    words = re.findall(r"[^\W_]+", re.sub(r"\(.*", "", folded(text)))
    return (
        bool(words)
        and set(words) <= SUMMARY_WORDS | {"of", "all", "sites", "general"}
        and words[0] != "of"
        and bool(set(words) & SUMMARY_WORDS)
    )


def _summaries(table: Table) -> set[int]:
    """A site may be called Total or Media. So a row must also lack a file, and be last or add up."""
    if len(table) < 3:
        return set()
    files, names = (table.values(column or "") for column in (find_column(table, "file"), name_column(table)))
    titled = {i for i, row in enumerate(table.rows) if is_missing(files[i]) and _is_titled_summary(row)}
    last = len(table) - 1
    nameless = {last} if is_missing(names[last]) and is_missing(files[last]) and len(table) > 4 else set()
    if not titled | nameless or len(titled) > max(8, len(table) / 3) or len(titled) == len(table):
        return set()
    numbers = np.array([table.numbers(column)[0] for column in table.columns]).T
    data, found = np.delete(numbers, list(titled | nameless), axis=0), set()
    placed = [
        not is_missing(cell) for cell in table.values(find_column(table, "longitude") or find_column(table, "x") or "")
    ]
    for index in titled | nameless:
        start = max((i + 1 for i in titled if i < index - 1 and i + 1 not in titled), default=0)
        closes = index in titled and titled >= set(range(index, len(table)))
        closes = closes and not (placed[index] and folded(str(names[index])) in _ALSO_NAMES)
        if closes or any(_adds_up(numbers[index], rows, index in titled) for rows in (data, numbers[start:index])):
            found.add(index)
    return found


def _adds_up(row: np.ndarray, others: np.ndarray, titled: bool) -> bool:
    """Whether each number is a statistic of its column, to the precision that it is written with."""
    columns = [(value, own[np.isfinite(own)]) for value, own in zip(row, others.T) if np.isfinite(value)]
    columns = [(value, own) for value, own in columns if len(own) > 1]
    statistics = [np.sum, np.mean, np.median, np.min, np.max, np.std, partial(np.std, ddof=1)][: None if titled else 2]
    if len(columns) < 2 - titled:
        return titled and not np.isfinite(row).any()
    rounding = [0.51 * 10.0 ** -len(f"{value:.10g}".partition(".")[2]) for value, _ in columns]
    if not titled and any(4 * step > np.ptp(own) / len(own) for step, (_, own) in zip(rounding, columns)):
        statistics = statistics[:1]  # a real row may be that near the mean
    return any(
        all(abs(statistic(own) - value) <= step for (value, own), step in zip(columns, rounding))
        for statistic in statistics
    )
