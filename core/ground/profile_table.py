"""A layered profile from a table."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import Feedback
from ..tables.account import log_notes, reading_of
from ..tables.meanings import LAYER_ROLES
from ..tables.needed import require_velocity_unit
from ..tables.quantities import quantity
from ..tables.roles import best_column
from ..tables.table import Table
from .profile import UNDAMPED_Q, Profile, layer_problem

_MOST_LAYERS = 200


def profile_from(table: Table, feedback: Feedback | None = None, needs_q: bool = True) -> Profile:
    """Read a profile from the columns thickness, vs, vp, density and q, top down.

    An impossible layer is refused by its row. Unless ``needs_q``, a table of only the other four is taken as undamped.
    """
    if feedback is None:
        feedback = Feedback()
    may_lack_q = not needs_q and len(table.columns) < len(LAYER_ROLES)
    columns: dict[str, str] = {}
    values: dict[str, FloatArray] = {}
    readings = []
    for name, role in LAYER_ROLES.items():
        column, doubt = best_column(table, name, role)
        if column:
            columns[name] = column
            values[name], problems = quantity(table, column, role.kind, name)
            if role.kind == "velocity":
                require_velocity_unit(table, column, columns["thickness"], length_name="the thickness")
            readings.append(reading_of(table, column, name, role))
            _check_cells(table, name, problems)
        elif name == "q" and may_lack_q and not doubt:
            feedback.warn(f"{table.name} has no column q, so its layers have no damping.")
            values[name] = np.full(len(table), UNDAMPED_Q)
        else:
            raise InputError(_missing_column_message(table, name, doubt, needs_q))
    _check_layers(table, values)
    feedback.info(f"{table.name}: {'; '.join(readings)}.")
    log_notes(table, feedback)
    return Profile(**values)


def _missing_column_message(table: Table, name: str, doubt: str, needs_q: bool) -> str:
    """Say which columns a profile needs, and why one of them was not found."""
    needed = list(LAYER_ROLES)
    if not needs_q and name != "q":
        needed.remove("q")
    why = f"{doubt}. Give it a plain title and unit" if doubt else f"{name} is missing"
    message = f"{table.name}: a profile needs the columns {', '.join(needed)}, and {why}."
    if name == "q":
        message += " A damping ratio ξ is q = 1 / (2ξ): 2% is 25."
    return message


def _check_cells(table: Table, name: str, unreadable: dict[int, str]) -> None:
    """Refuse the first row that is faulty as a whole, or whose cell for this property holds no number."""
    if name == "thickness":
        unreadable.pop(len(table) - 1, None)  # the half-space may say "inf" or anything else
    problems = {**table.problems, **unreadable}
    if problems:
        raise InputError(problems[min(problems)])


def _check_layers(table: Table, values: dict[str, FloatArray]) -> None:
    """Refuse too few or too many layers, and the first that is impossible."""
    if not 0 < len(table) <= _MOST_LAYERS:
        raise InputError(f"{table.name}: a profile has 1 to {_MOST_LAYERS} rows, not {len(table)}.")
    for index in range(len(table)):
        layer = {name: column[index] for name, column in values.items()}
        problem = layer_problem(layer, is_half_space=index == len(table) - 1, nan_as="empty")
        if problem:
            raise InputError(f"{table.where(index)}: {problem}")
