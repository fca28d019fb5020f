"""A column's numbers in hvmap's own units: metres, hertz, m/s, g/cm³ and signed degrees."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..formats.headings import Heading, folded, heading
from ..formats.vocabulary import UNITS
from .cells import is_missing
from .table import Table

_NEGATIVE = {"longitude": {"west", "w", "o", "b"}, "latitude": {"south", "s", "g"}}  # also Turkish batı and güney
_HEMISPHERES = {"longitude": {"e", "w", "o", "east", "west"}, "latitude": {"n", "s", "north", "south"}}
_PARTS_PER_DEGREE = {"minutes": 60, "seconds": 3600}
_NO = {"no", "n", "false", "0", "non", "nao"}
_ENDS_IN_OWN_UNIT = re.compile(r"\d\s*(m|hz|m/s)$", re.IGNORECASE)


def is_period(column: str) -> bool:
    """Tell whether a column that stands for f0 holds periods."""
    title = heading(column)
    return bool(title.concepts & {"period", "t0"} or title.unit("time")) and not title.unit("frequency")


def unit_of(column: str, kind: str, role: str = "") -> tuple[str, float] | None:
    """Find the unit of a kind that a title states, and its size in hvmap's own unit."""
    if kind == "velocity" and "ms" in heading(column).concepts:
        return "m/s", 1
    if role in ("f0", "period") and is_period(column):
        kind = "time"
    return heading(column).unit(kind)


def quantity(table: Table, column: str, kind: str, role: str = "") -> tuple[FloatArray, dict[int, str]]:
    """Read a column in hvmap's own unit of a kind, with a sentence for each row that holds no usable number."""
    if kind == "angle":
        return _degrees(table, column, role)
    values, problems = table.numbers(column)
    unit = unit_of(column, kind, role)
    if unit is None:
        if role == "depth":
            values *= _row_units(table)
    elif unit[1] != 1:
        size = unit[1]
        values *= size
        states_own_unit = [bool(_ENDS_IN_OWN_UNIT.search(str(cell))) for cell in table.values(column)]
        values[states_own_unit] /= size  # a cell's own m or Hz beats the title

    if role == "depth":
        short = _short_of_bedrock(table)
        problems.update(short)
        values[list(short)] = np.nan
    if role == "f0" and is_period(column):
        values = np.divide(1, values, out=values, where=values > 0)
    return values, problems


def _short_of_bedrock(table: Table) -> dict[int, str]:
    """Give a sentence for each borehole that a column such as ``reached`` says no to."""
    problems = {}
    for column in table.columns:
        if "reached" not in heading(column).concepts:
            continue
        for index, cell in enumerate(table.values(column)):
            if _word_in(cell) in _NO:
                problems[index] = f"{table.where(index)} did not reach the bedrock, by the column {column}."
    return problems


def _word_in(cell: object) -> str:
    return folded(str(cell)).strip()


def unit_column(table: Table) -> str:
    """Find a column that gives each row's unit of length, as in ``depth, unit`` over ``120, ft``. Else give ""."""
    for column in table.columns:
        if "unit" in heading(column).concepts:
            words = {_word_in(cell) for cell in table.values(column) if not is_missing(cell)}
            if words and words <= UNITS["length"].keys():
                return column
    return ""


def _row_units(table: Table) -> FloatArray:
    """Give the size in metres of each row's unit of length."""
    return np.array([UNITS["length"].get(_word_in(cell), 1) for cell in table.values(unit_column(table))])


def angle_parts(table: Table, column: str, role: str) -> dict[str, str]:
    """Find the columns that go with one of degrees: those of its ``minutes``, ``seconds`` and ``hemisphere``.

    Such a column has the role or the word hemisphere in its title, or follows the degrees closely.
    """
    position = table.columns.index(column) if column in table.columns else len(table.columns)
    has_whole_degrees = not (np.nan_to_num(table.numbers(column)[0]) % 1).any()
    other_angle = _HEMISPHERES.keys() - {role}
    parts: dict[str, str] = {}
    for other_position, other in enumerate(table.columns):
        title = heading(other)
        follows = 0 < other_position - position <= len(parts) + 1 and not title.concepts & other_angle
        if other == column or not (follows or title.concepts & {role, "hemisphere"}):
            continue
        if _holds_hemispheres(table, other, role):
            parts.setdefault("hemisphere", other)
        elif has_whole_degrees and (part := _part_of_degree(title)):
            parts.setdefault(part, other)
    return parts


def _holds_hemispheres(table: Table, column: str, role: str) -> bool:
    concepts: set[str] = set()
    for cell in set(table.values(column)) - {None}:
        concepts |= heading(str(cell)).concepts
    return bool(concepts) and concepts <= _HEMISPHERES[role]


def _part_of_degree(title: Heading) -> str:
    """Tell whether a title says ``minutes`` or ``seconds``. Give "" if it says neither."""
    unit = title.unit("time")
    if unit is None:
        return "minutes" if "m" in title.concepts else ""
    _, size_s = unit
    if size_s == 60:
        return "minutes"
    return "seconds" if size_s == 1 else ""


def is_negative(title: str, role: str) -> bool:
    """Tell whether a title or a cell says west of a longitude, or south of a latitude."""
    return bool(heading(title).concepts & _NEGATIVE[role])


def _degrees(table: Table, column: str, role: str) -> tuple[FloatArray, dict[int, str]]:
    """Read a longitude or a latitude as signed degrees, together with the columns that go with it."""
    values, problems = table.numbers(column, degrees=True)
    parts = angle_parts(table, column, role)
    for part, per_degree in _PARTS_PER_DEGREE.items():
        if part not in parts:
            continue
        sixtieths, unreadable = table.numbers(parts[part], degrees=True)
        wrong = np.flatnonzero(np.isfinite(values) & ~(abs(sixtieths) < 60)).tolist()
        for index in wrong:
            problems[index] = unreadable.get(index, f"{table.where(index)}: {parts[part]} is not from 0 to 60.")
        values = values + np.copysign(abs(sixtieths), values) / per_degree
        values[wrong] = np.nan

    if "minutes" not in parts and "deg" in heading(column).concepts and _lacks_minutes(values):
        raise InputError(f"{table.name}: {column} has only whole degrees. Title the next columns 'min' and 'sec'.")
    if "hemisphere" in parts:
        negative = np.array([is_negative(str(cell), role) for cell in table.values(parts["hemisphere"])], bool)
    else:
        negative = _negative_by_title(table, column, role)
        if (values[negative] < 0).any() and (values[negative] > 0).any():
            raise InputError(f"{table.name}: {column} names a hemisphere, but has both signs. Keep one or the other.")
    return np.where(negative, -abs(values), values), problems


def _lacks_minutes(degrees: FloatArray) -> bool:
    """Tell whether more than three sites all lie on one whole degree, or on two that are neighbours."""
    known = degrees[np.isfinite(degrees)]
    return bool(len(known) > 3 and not (known % 1).any() and np.ptp(known) < 2)


def _negative_by_title(table: Table, column: str, role: str) -> BoolArray:
    """Tell which rows a west or a south in the title applies to: those without a letter of their own."""
    has_letter = np.array([bool(re.search(r"[^\W\d]", str(cell))) for cell in table.values(column)], bool)
    return is_negative(column, role) & ~has_letter
