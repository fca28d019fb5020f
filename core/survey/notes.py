"""A user's notes and moved positions, laid over the sites as their tables give them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..geo.gis import Gis
from ..inputs.roster import Roster, coordinate_cells
from ..tables.cells import is_missing, same_cell
from ..tables.roles import find_column, with_roles
from ..tables.table import Row, Table
from .memory import POSITION, Memory, Note


@dataclass(frozen=True)
class NotedSites:
    """The sites with their notes, and the memory with those notes that still hold."""

    roster: Roster
    memory: Memory
    moved_rows: list[int]
    lost_columns: list[str]  # in which a note has gone, because the site table now changes that cell


def place_of(xy: FloatArray) -> list[float] | None:
    """Give a position as a note holds it."""
    return xy.tolist() if np.isfinite(xy).all() else None


def with_notes(roster: Roster, memory: Memory, gis: Gis) -> NotedSites:
    """Put the user's own columns and typed cells into the site table."""
    table = with_roles(roster.table)
    titles = {column.lower(): column for column in (*memory.note_columns, *table.columns)}  # the table's spelling wins
    added = [column for column in memory.note_columns if titles[column.lower()] not in table.columns]
    rows = [{**row, **dict.fromkeys(added)} for row in table.rows]
    xy = table.positions.copy()
    notes = dict(memory.notes)
    lost: set[str] = set()
    moved = []
    for index, key in enumerate(roster.keys):
        if key not in notes:
            continue
        typed = {titles.get(column.lower(), column): note for column, note in notes.pop(key).items()}
        kept, overruled = _still_holding(typed, {**rows[index], POSITION: place_of(xy[index])})
        lost.update(overruled)
        if kept:
            notes[key] = kept
        rows[index].update({column: note.value for column, note in kept.items() if column != POSITION})
        if POSITION in kept:
            xy[index] = kept[POSITION].value or np.nan
            rows[index].update(coordinate_cells(table, xy[index : index + 1], gis)[0])
            moved.append(index)

    roles = dict(table.roles or {})
    if elevation := find_column(Table("", tuple(added), [], []), "elevation"):
        roles.setdefault("elevation", elevation)
    problems = {index: text for index, text in table.problems.items() if index not in moved}
    table = replace(table, columns=(*table.columns, *added), rows=rows, problems=problems, roles=roles)
    if moved:
        table = replace(table, xy=xy)
    note_columns = tuple(titles[column.lower()] for column in memory.note_columns)
    memory = replace(memory, notes=notes, note_columns=note_columns)
    return NotedSites(replace(roster, table=table), memory, moved, sorted(lost))


def _still_holding(notes: dict[str, Note], given: Row) -> tuple[dict[str, Note], list[str]]:
    """Part a site's notes into those that hold, and the columns in which its table has since got another value."""
    kept = {}
    overruled = []
    for column, note in notes.items():
        if column in given and (same_cell(given[column], note.over) or is_missing(given[column])):
            kept[column] = Note(note.value, over=given[column])
        elif not same_cell(given.get(column), note.value):
            overruled.append("the positions" if column == POSITION else column)
    return kept, overruled
