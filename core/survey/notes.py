"""A user's notes and moved positions, laid over the sites as their tables give them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geo.gis import Gis
from ..tables.cells import is_missing, same_cell
from ..tables.roles import with_roles
from ..tables.table import Table
from .memory import POSITION, Memory
from .roster import Roster, coordinate_cells


@dataclass(frozen=True)
class Noted:
    """``lost`` names the columns in which a note has gone, because the site table now changes that cell."""

    roster: Roster
    memory: Memory
    moved: list[int]
    lost: list[str]


def place_of(xy: Any) -> list[float] | None:
    """A position as a note holds it."""
    return xy.tolist() if np.isfinite(xy).all() else None


def with_notes(roster: Roster, memory: Memory, gis: Gis) -> Noted:
    table, notes, lost, moved = with_roles(roster.table), dict(memory.notes), set(), []
    spelled = {column.lower(): column for column in (*memory.note_columns, *table.columns)}
    added = [column for column in memory.note_columns if spelled[column.lower()] not in table.columns]
    rows, xy = [{**row, **dict.fromkeys(added)} for row in table.rows], table.positions.copy()
    for index, key in enumerate(roster.keys):
        given, kept = {**rows[index], POSITION: place_of(xy[index])}, {}
        for name, (value, over) in notes.pop(key, {}).items():
            column = spelled.get(name.lower(), name)
            if column in given and (same_cell(given[column], over) or is_missing(given[column])):
                kept[column] = [value, given[column]]
            elif not same_cell(given.get(column), value):
                lost.add(column or "the positions")
        rows[index].update({column: value for column, (value, _) in kept.items() if column != POSITION})
        if POSITION in kept:
            xy[index] = kept[POSITION][0] or np.nan
            rows[index].update(coordinate_cells(table, xy[index : index + 1], gis)[0])
            moved.append(index)
        notes.update({key: kept} if kept else {})
    theirs = with_roles(Table("", tuple(added), [], [])).roles or {}
    roles = {**{role: column for role, column in theirs.items() if role == "elevation"}, **(table.roles or {})}
    problems = {index: text for index, text in table.problems.items() if index not in moved}
    table = replace(table, columns=(*table.columns, *added), rows=rows, problems=problems, roles=roles)
    memory = replace(memory, notes=notes, note_columns=tuple(spelled[name.lower()] for name in memory.note_columns))
    return Noted(replace(roster, table=replace(table, xy=xy) if moved else table), memory, moved, sorted(lost))
