"""A layered profile from a table."""

from __future__ import annotations

import re

from ..errors import InputError
from ..tables.roles import plain_name
from ..tables.table import Table
from .profile import Profile, layer_problem

_COLUMNS = {"thickness": "thickness|thick|h", "vs": "vs", "vp": "vp", "density": "density|dens|rho", "q": "q|qs"}
_MOST_LAYERS = 200


def profile_from(table: Table) -> Profile:
    """From the columns thickness, vs, vp, density and q, top down. An impossible layer is refused by its row."""
    columns = {}
    for name, pattern in _COLUMNS.items():
        found = [column for column in table.columns if re.fullmatch(f"({pattern})(m|ms|mps)?", plain_name(column))]
        if not found:
            raise InputError(f"{table.name}: a profile needs the columns {', '.join(_COLUMNS)}, and {name} is missing.")
        columns[name], problems = table.numbers(found[0])
        if name == "thickness":
            problems.pop(len(table) - 1, None)  # the half-space may say "inf" or anything else
        if problems := {**table.problems, **problems}:
            raise InputError(problems[min(problems)])
    if not 0 < len(table) <= _MOST_LAYERS:
        raise InputError(f"{table.name}: a profile has 1 to {_MOST_LAYERS} rows, not {len(table)}.")
    for index in range(len(table)):
        if problem := layer_problem({name: values[index] for name, values in columns.items()}, index == len(table) - 1):
            raise InputError(f"{table.where(index)}: {problem.replace('is nan', 'is empty')}")
    return Profile(**columns)
