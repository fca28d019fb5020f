"""All of a survey's sites as one table, however many tables they came in, each under a key that lasts."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..fields import SITE_FIELD
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import on_plane
from ..tables.cells import same_cell
from ..tables.references import Found
from ..tables.roles import Columns, find_column, name_column, site_names, with_roles
from ..tables.table import Row, Table
from .sources import Listing

_SAME_SITE_M = 100.0  # a name that returns from farther away is another site


@dataclass(frozen=True, eq=False)
class Roster:
    """``entries`` gives each row's listing, by number, and its row there."""

    table: Table
    listings: Sequence[Listing]
    entries: list[tuple[int, int]]

    @cached_property
    def references(self) -> list[str]:
        return [self.listings[number].wanted[index].reference for number, index in self.entries]

    @cached_property
    def files(self) -> list[Found | Row]:
        return [self.listings[number].files[index] for number, index in self.entries]

    @cached_property
    def keys(self) -> list[str]:
        return site_keys(self.table)


def site_keys(table: Table) -> list[str]:
    """A site's name or, where it has none of its own, that with its position. Row numbers would not last."""
    names, keys = table.values(name_column(table)), []
    uses, taken = Counter(map(str, names)), Counter[str]()
    for name, (x, y) in zip(names, table.positions.tolist()):
        key = "" if name is None else str(name)
        key += f"@{x:.9g} {y:.9g}" * ((not key or uses[key] > 1) and x == x)
        taken[key] += 1
        keys.append(key if key and taken[key] == 1 else f"{key}~{taken[key]}")
    return keys


def keys_in(results: Table, id_column: str = "", like: Table | None = None) -> list[str]:
    """Of a table of results. A row that a user has added has none.

    Release 0.1.0 wrote no keys, and its CSV file has no positions to tell namesakes apart: ``like`` is its layer.
    """
    if SITE_FIELD.name in results.columns:
        return ["" if key is None else str(key) for key in results.values(SITE_FIELD.name)]
    results = with_roles(results, Columns(id=id_column if id_column in results.columns else ""))
    column = name_column(results)
    if like and len(like) == len(results) and all(map(same_cell, like.values(column), results.values(column))):
        return keys_in(like, id_column)
    return site_keys(results)


def roster_of(listings: Sequence[Listing], gis: Gis, corrections: Sequence[bool] = ()) -> Roster:
    """A later table's row takes the place of the same site's earlier one. A correction may also move that site."""
    table, entries = listings[0].table, [(0, index) for index in range(len(listings[0].table))]
    for number, listing in enumerate(listings[1:], 1):
        table, later = _alike(table, listing.table, gis)
        same = _same_sites(table, later, gis, anywhere=any(corrections[number : number + 1]))
        order = list(range(len(table)))
        for index in (i for i, name in enumerate(site_names(listing.table)) if name not in listing.superseded):
            place = slice(same[index], same[index] + 1) if index in same else slice(len(order), None)
            order[place], entries[place] = [len(table) + index], [(number, index)]
        table = _stacked(table, later).take(order)
    return Roster(table, listings, entries)


def _alike(first: Table, second: Table, gis: Gis) -> tuple[Table, Table]:
    """Both in one CRS, and the second with the first's names for the columns that mean the same."""
    if not np.isfinite(first.positions).any():
        first = replace(first, crs=second.crs)
    if bool(first.crs) != bool(second.crs) and np.isfinite(second.positions).any():
        raise InputError(f"{second.name} and {first.name} cannot be joined: only one of them is on a local grid.")
    xy = moved(gis, second.positions, second.crs, first.crs)
    names = {column: own for column in second.columns for own in first.columns if own.lower() == column.lower()}
    pairs = [(name_column(second), name_column(first))]
    pairs += [(find_column(second, role) or "", find_column(first, role) or "") for role in ("file", "elevation")]
    for theirs, ours in pairs:
        if theirs and ours and theirs not in names and ours not in names.values():
            names[theirs] = ours
    rows = [{names.get(column, column): value for column, value in row.items()} for row in second.rows]
    projected = [find_column(first, role) for role in "xy"] if first.crs != second.crs else []
    for row, cells in zip(rows, coordinate_cells(first, xy, gis)):
        row.update({column: value for column, value in cells.items() if column not in row or column in projected})
    columns = tuple(dict.fromkeys(column for row in rows[:1] for column in row))
    roles_now = {role: names.get(column, column) for role, column in (with_roles(second).roles or {}).items()}
    return first, replace(second, columns=columns, rows=rows, xy=xy, crs=first.crs, roles=roles_now)


def coordinate_cells(table: Table, xy: FloatArray, gis: Gis) -> list[Row]:
    """What a table's own columns of coordinates would hold for some positions in its CRS."""
    rows: list[Row] = [{} for _ in xy]
    for roles, crs in ((("x", "y"), table.crs), (("longitude", "latitude"), table.crs and WGS84)):
        x, y = (find_column(table, role) for role in roles)
        # Beside longitude and latitude, x and y are in a CRS that nobody has named.
        if x and y and not (roles[0] == "x" and table.crs == WGS84 and find_column(table, "longitude")):
            for row, place in zip(rows, moved(gis, xy, table.crs, crs).tolist()):
                row.update(
                    {name: float(f"{value:.10g}") if value == value else None for name, value in zip((x, y), place)}
                )
    return rows


def _stacked(first: Table, second: Table) -> Table:
    columns = tuple(dict.fromkeys((*first.columns, *second.columns)))
    namesake = second.name == first.name.partition(" + ")[0] and second.folder != first.folder
    title = f"{second.folder.name}/{second.name}" if namesake else second.name
    xy: FloatArray | None = np.vstack([first.positions, second.positions])
    return replace(
        first,
        name=first.name if title in first.name.split(" + ") else f"{first.name} + {title}",
        columns=columns,
        rows=[{column: row.get(column) for column in columns} for row in (*first.rows, *second.rows)],
        lines=[*first.lines, *second.lines],
        xy=xy if np.isfinite(xy).any() else None,
        notes=tuple(dict.fromkeys((*first.notes, *second.notes))),
        problems={**first.problems, **{len(first) + index: text for index, text in second.problems.items()}},
        roles={**(second.roles or {}), **(with_roles(first).roles or {})},
    )


def _same_sites(first: Table, second: Table, gis: Gis, anywhere: bool) -> dict[int, int]:
    """For rows of the second table, the first's row of that name which is nearest."""
    ours, plane = on_plane(first, gis)
    theirs, column = moved(gis, second.positions, second.crs, plane), name_column(first)
    by_name, same = defaultdict(list), {}
    for index, name in enumerate(first.values(column)):
        by_name[name if name is None else str(name)].append(index)
    for index, name in enumerate(second.values(column)):
        rows = by_name[name if name is None else str(name)]
        distance = np.hypot(*(ours[rows] - theirs[index]).T)
        if name is not None:
            distance = np.nan_to_num(distance, nan=_SAME_SITE_M)
        limit = 0.01 if name is None else np.inf if anywhere and len(rows) == 1 else _SAME_SITE_M
        if (distance <= limit).any():
            same[index] = rows.pop(int(np.nanargmin(distance)))
    return same


def taken_back(old: Listing, new: Listing, later: Listing, gis: Gis) -> set[str]:
    """The sites of a later table for which an earlier one now has a new or changed row, which is then the last word."""
    before = dict(zip(site_names(old.table), zip(old.table.rows, old.table.positions)))
    names, theirs = site_names(new.table), site_names(later.table)
    shared = {
        theirs[row] for table in (old, new) for row in _same_sites(*_alike(table.table, later.table, gis), gis, False)
    }
    files = {(name, wanted.reference) for name, wanted in zip(theirs, later.wanted) if wanted.reference}
    found = set()
    for name, row, xy, wanted in zip(names, new.table.rows, new.table.positions, new.wanted):
        was, place = before.get(name, (None, xy))
        same = was and all(same_cell(was[column], row[column]) for column in set(was) & set(row))
        if not (same and np.allclose(place, xy, rtol=1e-12, equal_nan=True)) and (
            name in shared or (name, wanted.reference) in files
        ):
            found.add(name)
    return found


def are_related(first: Table, second: Table) -> bool:
    """Whether half the sites of the smaller table are in the other too."""
    shared = set(site_names(first)) & set(site_names(second))
    return 2 * len(shared) >= min(len(set(site_names(table))) for table in (first, second))
