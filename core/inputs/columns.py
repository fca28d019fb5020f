"""The columns that an input's declaration lists: finding them in its table, and reading them."""

from __future__ import annotations

from dataclasses import replace

from ..arrays import FloatArray
from ..errors import InputError
from ..tables.meanings import ROLES
from ..tables.needed import needed_column
from ..tables.quantities import quantity
from ..tables.roles import find_column, plain_name, with_roles
from ..tables.table import Table
from .origin import Named, as_columns
from .spec import Column, InputSpec


def with_declared_columns(table: Table, spec: InputSpec, named: Named) -> Table:
    """Settle a table's roles. A column that the user has named comes first, then one with a declared title."""
    table = with_roles(table, as_columns(named))
    roles = dict(table.roles or {})
    for column in spec.columns:
        if column.role in named:
            roles[column.role] = table.column(named[column.role])
        elif title := _by_declared_title(table, column):
            roles[column.role] = title
    return replace(table, roles=roles)


def require_needed_columns(table: Table, spec: InputSpec) -> None:
    """Raise an ``InputError`` that says how to name a needed column, if the table lacks one."""
    for column in spec.columns:
        if not column.needed or find_column(table, column.role):
            continue
        if column.role in ROLES:
            needed_column(table, column.role)  # which can also tell of a title that nearly fits
        raise InputError(
            f"{table.name}: no column with {column.meaning} was recognised; name it with {column.flag}. "
            f"The columns are: {', '.join(table.columns)}."
        )


def column_numbers(table: Table, role: str, kind: str = "") -> FloatArray:
    """Read a declared column of an input as numbers, with NaN where there are none.

    With a ``kind`` of quantity, such as ``length``, a unit in the column's title is converted to hvmap's own.
    """
    numbers, _ = quantity(table, find_column(table, role) or "", kind, role)
    return numbers


def _by_declared_title(table: Table, column: Column) -> str | None:
    titles = {plain_name(title) for title in column.titles}
    found = [title for title in table.columns if plain_name(title) in titles]
    if len(found) > 1:
        raise InputError(f"{table.name}: the columns {found[0]} and {found[1]} both fit. Name one with {column.flag}.")
    return found[0] if found else None
