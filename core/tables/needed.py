"""Columns and units that a job cannot do without."""

from __future__ import annotations

from ..arrays import FloatArray
from ..errors import InputError
from .meanings import ROLES
from .quantities import unit_of
from .roles import Columns, find_column, option_of, refuse_doubt, role_values
from .table import Table


def needed_column(table: Table, role: str, named: Columns | None = None) -> str:
    """Find the column with a role, or raise an ``InputError`` that says how to name it."""
    if column := find_column(table, role, named):
        return column
    refuse_doubt(table, role)
    raise InputError(
        f"{table.name}: no column of {ROLES[role].label} was recognised; name it with {option_of(role)}. "
        f"The columns are: {', '.join(table.columns)}."
    )


def needed_values(table: Table, role: str, named: Columns | None = None) -> tuple[FloatArray, dict[int, str]]:
    """Read that column in hvmap's own unit, with a sentence for each row that holds no number."""
    needed_column(table, role, named)
    return role_values(table, role, named)


def require_velocity_unit(table: Table, velocity_column: str, length_column: str, length_name: str = "") -> None:
    """Refuse a velocity without a unit beside lengths that are not in metres, since it may well not be in m/s.

    The message calls the lengths ``length_name``, or else by their column's title.
    """
    length_unit = unit_of(length_column, "length")
    if not length_unit or unit_of(velocity_column, "velocity"):
        return
    unit_name, unit_size = length_unit
    if unit_size != 1:
        raise InputError(
            f"{table.name}: {length_name or length_column} is in {unit_name}, but {velocity_column} has no unit. "
            "Add it to the title."
        )
