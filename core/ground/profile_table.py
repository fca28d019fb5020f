"""A layered profile from a table."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..tables.account import log_notes, reading_of
from ..tables.meanings import LAYER_ROLES
from ..tables.quantities import quantity, unit_of
from ..tables.roles import best_column
from ..tables.table import Table
from .profile import Profile, layer_problem

_MOST_LAYERS = 200


def profile_from(table: Table, feedback: Feedback | None = None, needs_q: bool = True) -> Profile:
    """From the columns thickness, vs, vp, density and q, top down. An impossible layer is refused by its row."""
    columns, sizes, readings, feedback = {}, {}, [], feedback or Feedback()
    for name, role in LAYER_ROLES.items():
        column, doubt = best_column(table, name, role)
        if name == "q" and not (column or doubt or needs_q) and len(table.columns) < len(LAYER_ROLES):
            feedback.warn(f"{table.name} has no column q, so its layers have no damping.")
            columns[name] = np.full(len(table), 1e9)
            continue
        if not column:
            why = f"{doubt}. Give it a plain title and unit" if doubt else f"{name} is missing"
            needed = ", ".join(one for one in LAYER_ROLES if needs_q or one != "q" or name == "q")
            hint = " A damping ratio ξ is q = 1 / (2ξ): 2% is 25." * (name == "q")
            raise InputError(f"{table.name}: a profile needs the columns {needed}, and {why}.{hint}")
        columns[name], problems = quantity(table, column, role.kind, name)
        sizes[name] = unit_of(column, role.kind)
        if role.kind == "velocity" and not sizes[name] and (thick := sizes["thickness"]) and thick[1] != 1:
            raise InputError(
                f"{table.name}: the thickness is in {thick[0]}, but {column} has no unit. Add it to the title."
            )
        readings.append(reading_of(table, column, name, role))
        if name == "thickness":
            problems.pop(len(table) - 1, None)  # the half-space may say "inf" or anything else
        if problems := {**table.problems, **problems}:
            raise InputError(problems[min(problems)])
    if not 0 < len(table) <= _MOST_LAYERS:
        raise InputError(f"{table.name}: a profile has 1 to {_MOST_LAYERS} rows, not {len(table)}.")
    for index in range(len(table)):
        if problem := layer_problem({name: values[index] for name, values in columns.items()}, index == len(table) - 1):
            raise InputError(f"{table.where(index)}: {problem.replace('is nan', 'is empty')}")
    feedback.info(f"{table.name}: {'; '.join(readings)}.")
    log_notes(table, feedback)
    return Profile(**columns)
