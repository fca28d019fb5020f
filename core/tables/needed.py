"""Columns that a job cannot do without."""

from __future__ import annotations

from ..arrays import FloatArray
from ..errors import InputError
from .meanings import ROLES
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
