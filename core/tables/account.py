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

LEFT_OUT = "left out"


def reading_of(table: Table, column: str, name: str, role: Role) -> str:
    """A column's use, such as ``depth = Depth (ft), converted from ft``."""
    unit, how = unit_of(column, role.kind, name), ""
    if role.kind == "angle":
        how = "".join(f" + {other}" for other in angle_parts(table, column, name).values())
        how += f", as {'west' if name == 'longitude' else 'south'}" * is_negative(column, name)
    elif name == "f0" and is_period(column):
        how = f", as periods in {unit[0] if unit else 's'}"
    elif unit and unit[1] != 1:
        how = f", in {unit[0]}" if name in "xy" else f", converted from {unit[0]}"
    elif not unit and name == "depth" and unit_column(table):
        how = f", in the units of the column {unit_column(table)}"
    elif not unit and role.kind and name not in "xy":
        how = f", taken as {OWN_UNITS[role.kind]}"
    return f"{name} = {column}{how}"


def log_reading(table: Table, roles: Sequence[str], feedback: Feedback, named: Columns | None = None) -> None:
    """One line on the columns with those roles, and a warning for each that is in doubt."""
    used = {role: column for role in roles if (column := find_column(table, role, named))}
    used = {role: column for role, column in used.items() if any(cell is not None for cell in table.values(column))}
    if used:
        feedback.info(
            f"{table.name}: {'; '.join(reading_of(table, c, role, ROLES[role]) for role, c in used.items())}."
        )
    for role in roles:
        if role not in used and (doubt := doubt_about(table, role)):
            feedback.warn(f"{doubt} Until then it is not used.")
        elif role in used and ROLES[role].kind and (fit := fit_of(used[role], ROLES[role])) and fit.strange:
            feedback.warn(f"{table.name}: '{' '.join(fit.strange)}' in {used[role]} is not understood, and is ignored.")
    if "quality" in used:
        cells = zip(table.values(used["quality"]), stated_qualities(table))
        if strange := sorted({str(cell) for cell, quality in cells if not quality and not is_missing(cell)}):
            feedback.warn(
                f"{table.name}: the quality {some(strange)} is not understood, and counts as fair. "
                "Write good, fair or poor."
            )


def log_notes(table: Table, feedback: Feedback) -> None:
    """Rows that were left out are worth a warning."""
    for note in table.notes:
        (feedback.warn if LEFT_OUT in note else feedback.info)(note)
