"""What was understood of a table, in words for the log."""

from __future__ import annotations

from collections.abc import Sequence

from ..feedback import Feedback, some
from ..formats.vocabulary import OWN_UNITS
from .cells import is_missing
from .meanings import ROLES, Role, fit_of
from .quantities import angle_parts, is_negative, is_period, unit_column, unit_of
from .roles import Columns, doubt_about, find_column, stated_qualities
from .table import Table


def reading_of(table: Table, column: str, name: str, role: Role) -> str:
    """Say how a column is used for the role of a name, as in ``depth = Depth (ft), converted from ft``."""
    if role.kind == "angle":
        return f"{name} = {column}{_angle_reading(table, column, name)}"
    return f"{name} = {column}{_unit_reading(table, column, name, role.kind)}"


def _angle_reading(table: Table, column: str, name: str) -> str:
    """Word the further columns of a longitude or a latitude, and a hemisphere that its title names."""
    how = "".join(f" + {other}" for other in angle_parts(table, column, name).values())
    if is_negative(column, name):
        how += ", as west" if name == "longitude" else ", as south"
    return how


def _unit_reading(table: Table, column: str, name: str, kind: str) -> str:
    """Word the unit that a column is read in, unless its title states hvmap's own."""
    unit = unit_of(column, kind, name)
    if name == "f0" and is_period(column):
        return f", as periods in {unit[0] if unit else 's'}"
    is_coordinate = name in ("x", "y")
    if unit:
        word, size = unit
        if size == 1:
            return ""
        return f", in {word}" if is_coordinate else f", converted from {word}"
    if name == "depth" and unit_column(table):
        return f", in the units of the column {unit_column(table)}"
    if kind and not is_coordinate:
        return f", taken as {OWN_UNITS[kind]}"
    return ""


def log_reading(table: Table, roles: Sequence[str], feedback: Feedback, named: Columns | None = None) -> None:
    """Log one line on the columns with some roles, and a warning for each that is in doubt."""
    used = {}
    for role in roles:
        column = find_column(table, role, named)
        if column and any(cell is not None for cell in table.values(column)):
            used[role] = column
    if used:
        readings = [reading_of(table, column, role, ROLES[role]) for role, column in used.items()]
        feedback.info(f"{table.name}: {'; '.join(readings)}.")

    for role in roles:
        if role in used:
            _warn_of_strange_words(table, used[role], ROLES[role], feedback)
        elif doubt := doubt_about(table, role):
            feedback.warn(f"{doubt} Until then it is not used.")
    if "quality" in used:
        _warn_of_strange_qualities(table, used["quality"], feedback)


def _warn_of_strange_words(table: Table, column: str, role: Role, feedback: Feedback) -> None:
    """Warn of words in the title of a quantity that are not understood, since they may be its unit."""
    fit = fit_of(column, role)
    if role.kind and fit and fit.strange:
        feedback.warn(f"{table.name}: '{' '.join(fit.strange)}' in {column} is not understood, and is ignored.")


def _warn_of_strange_qualities(table: Table, column: str, feedback: Feedback) -> None:
    cells = zip(table.values(column), stated_qualities(table))
    strange = sorted({str(cell) for cell, quality in cells if not quality and not is_missing(cell)})
    if strange:
        feedback.warn(
            f"{table.name}: the quality {some(strange)} is not understood, and counts as fair. "
            "Write good, fair or poor."
        )


class LeftOut(str):
    """A table's note on something of the user's that was not used."""


def log_notes(table: Table, feedback: Feedback) -> None:
    """Log a table's notes. Those on what was left out are warnings."""
    for note in table.notes:
        if isinstance(note, LeftOut):
            feedback.warn(note)
        else:
            feedback.info(note)
