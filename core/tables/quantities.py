"""A column's numbers in hvmap's own units: metres, hertz, m/s, g/cm³ and signed degrees."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..formats.headings import folded, heading
from ..formats.vocabulary import UNITS
from .cells import is_missing
from .table import Table

_NEGATIVE = {"longitude": {"west", "w", "o", "b"}, "latitude": {"south", "s", "g"}}  # also Turkish batı and güney
_NO = {"no", "n", "false", "0", "non", "nao"}
_LETTERS = {"longitude": {"e", "w", "o", "east", "west"}, "latitude": {"n", "s", "north", "south"}}


def is_period(column: str) -> bool:
    """Whether a column that stands for f0 holds periods."""
    found = heading(column)
    return bool(found.concepts & {"period", "t0"} or found.unit("time")) and not found.unit("frequency")


def unit_of(column: str, kind: str, role: str = "") -> tuple[str, float] | None:
    """The unit that a title states, and its size."""
    if kind == "velocity" and "ms" in heading(column).concepts:
        return "m/s", 1
    return heading(column).unit("time" if role in ("f0", "period") and is_period(column) else kind)


def quantity(table: Table, column: str, kind: str, role: str = "") -> tuple[FloatArray, dict[int, str]]:
    """With a sentence for each row that holds no number."""
    if kind == "angle":
        return _degrees(table, column, role)
    values, problems = table.numbers(column)
    unit = unit_of(column, kind, role)
    values = values * (unit[1] if unit else _row_units(table) if role == "depth" else 1)
    if unit and unit[1] != 1:  # a cell's own m or Hz beats the title
        own = [bool(re.search(r"\d\s*(m|hz|m/s)$", str(value), re.IGNORECASE)) for value in table.values(column)]
        values[own] /= unit[1]
    for other in (other for other in table.columns if role == "depth" and "reached" in heading(other).concepts):
        short = [i for i, cell in enumerate(table.values(other)) if folded(str(cell)).strip() in _NO]
        problems.update({i: f"{table.where(i)} did not reach the bedrock, by the column {other}." for i in short})
        values[short] = np.nan
    if role == "f0" and is_period(column):
        values = np.divide(1, values, out=values, where=values > 0)
    return values, problems


def unit_column(table: Table) -> str:
    """A column that gives each row's unit of length, as in ``depth, unit`` over ``120, ft``."""
    for column in (column for column in table.columns if "unit" in heading(column).concepts):
        cells = {folded(str(value)).strip() for value in table.values(column) if not is_missing(value)}
        if cells and cells <= UNITS["length"].keys():
            return column
    return ""


def _row_units(table: Table) -> FloatArray:
    return np.array([UNITS["length"].get(folded(str(cell)).strip(), 1) for cell in table.values(unit_column(table))])


def angle_parts(table: Table, column: str, role: str) -> dict[str, str]:
    """The columns that go with one of degrees: of its ``minutes``, its ``seconds`` and its ``hemisphere``."""
    parts: dict[str, str] = {}
    at = table.columns.index(column) if column in table.columns else len(table.columns)
    whole = not (np.nan_to_num(table.numbers(column)[0]) % 1).any()
    for offset, other in enumerate(table.columns):
        found = heading(other)
        follows = 0 < offset - at <= len(parts) + 1 and not found.concepts & (_NEGATIVE.keys() - {role})
        if other == column or not ({role, "hemisphere"} & found.concepts or follows):
            continue
        cells = {concept for cell in set(table.values(other)) - {None} for concept in heading(str(cell)).concepts}
        size = (found.unit("time") or ("", 60 if "m" in found.concepts else 0))[1]
        if cells and cells <= _LETTERS[role]:
            parts.setdefault("hemisphere", other)
        elif whole and size in (60, 1):
            parts.setdefault("minutes" if size == 60 else "seconds", other)
    return parts


def is_negative(title: str, role: str) -> bool:
    """Whether a title or a cell says west, or south."""
    return bool(heading(title).concepts & _NEGATIVE[role])


def _degrees(table: Table, column: str, role: str) -> tuple[FloatArray, dict[int, str]]:
    (values, problems), parts = table.numbers(column, degrees=True), angle_parts(table, column, role)
    for part, size in (("minutes", 60), ("seconds", 3600)):
        if part in parts:
            more, bad = table.numbers(parts[part], degrees=True)
            wrong = np.flatnonzero(np.isfinite(values) & ~(abs(more) < 60)).tolist()
            problems.update({i: bad.get(i, f"{table.where(i)}: {parts[part]} is not from 0 to 60.") for i in wrong})
            values = values + np.copysign(abs(more), values) / size
            values[wrong] = np.nan
    known = values[np.isfinite(values)]
    if (
        "minutes" not in parts
        and len(known) > 3
        and not (known % 1).any()
        and np.ptp(known) < 2
        and "deg" in heading(column).concepts
    ):
        raise InputError(f"{table.name}: {column} has only whole degrees. Title the next columns 'min' and 'sec'.")
    if "hemisphere" in parts:
        negative = np.array([is_negative(str(cell), role) for cell in table.values(parts["hemisphere"])], bool)
    else:
        lettered = np.array([bool(re.search(r"[^\W\d]", str(cell))) for cell in table.values(column)], bool)
        negative = is_negative(column, role) & ~lettered
        if (values[negative] < 0).any() and (values[negative] > 0).any():
            raise InputError(f"{table.name}: {column} names a hemisphere, but has both signs. Keep one or the other.")
    return np.where(negative, -abs(values), values), problems
