"""All of a survey's sites as one table, however many tables they came in, each under a key that lasts."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..fields import SITE_FIELD, SiteRecord
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import on_plane
from ..tables.cells import same_cell
from ..tables.references import Found
from ..tables.roles import Columns, find_column, name_column, site_names, with_roles
from ..tables.table import Row, Table
from .listing import Listing

_SAME_SITE_M = 100.0  # a name that returns from farther away is another site
_SAME_PLACE_M = 0.01  # for sites without a name


class SourceRow(NamedTuple):
    """Where a site is listed: the number of its table, and its row there."""

    listing: int
    row: int


@dataclass(frozen=True, eq=False)
class Roster:
    """The joined table. Its lists all have an entry for each row."""

    table: Table
    listings: Sequence[Listing]
    sources: list[SourceRow]

    @cached_property
    def references(self) -> list[str]:
        """How each site names its record."""
        return [self.listings[source.listing].sites[source.row].reference for source in self.sources]

    @cached_property
    def files(self) -> list[Found | SiteRecord]:
        """Each site's files, or else its result."""
        return [self.listings[source.listing].files[source.row] for source in self.sources]

    @cached_property
    def keys(self) -> list[str]:
        return site_keys(self.table)


def site_keys(table: Table) -> list[str]:
    """Key each site by its name, with its position if it has no name of its own. Row numbers would not last."""
    names = table.values(name_column(table))
    uses = Counter(map(str, names))
    taken: Counter[str] = Counter()
    keys = []
    for name, (x, y) in zip(names, table.positions.tolist()):
        key = "" if name is None else str(name)
        if (not key or uses[key] > 1) and not math.isnan(x):
            key += f"@{x:.9g} {y:.9g}"
        taken[key] += 1
        keys.append(key if key and taken[key] == 1 else f"{key}~{taken[key]}")
    return keys


def keys_in(results: Table, id_column: str = "", layer: Table | None = None) -> list[str]:
    """Read the keys of a table of results. A row that a user has added has an empty one.

    Format 1 has no keys, and its CSV file has no positions to tell namesakes apart. Its ``layer`` then does that.
    """
    if SITE_FIELD.name in results.columns:
        return ["" if key is None else str(key) for key in results.values(SITE_FIELD.name)]
    results = with_roles(results, Columns(id=id_column if id_column in results.columns else ""))
    column = name_column(results)
    if layer and len(layer) == len(results) and all(map(same_cell, layer.values(column), results.values(column))):
        return keys_in(layer, id_column)
    return site_keys(results)


def roster_of(listings: Sequence[Listing], gis: Gis, corrections: Collection[int] = ()) -> Roster:
    """Join site tables. A later table's row takes the place of the same site's earlier one.

    ``corrections`` are the numbers of the tables that may also move a site, however far.
    """
    table = listings[0].table
    sources = [SourceRow(0, row) for row in range(len(table))]
    for number, listing in enumerate(listings[1:], 1):
        table, later = _alike(table, listing.table, gis)
        same = _same_sites(table, later, gis, anywhere=number in corrections)
        order = list(range(len(table)))  # of the rows of both tables, stacked
        for row, name in enumerate(site_names(listing.table)):
            if name in listing.superseded:
                continue
            if row in same:
                order[same[row]] = len(table) + row
                sources[same[row]] = SourceRow(number, row)
            else:
                order.append(len(table) + row)
                sources.append(SourceRow(number, row))
        table = _stacked(table, later).take(order)
    return Roster(table, listings, sources)


def _alike(first: Table, second: Table, gis: Gis) -> tuple[Table, Table]:
    """Put two tables into one CRS, and give the second the first's titles for the columns that mean the same."""
    if not np.isfinite(first.positions).any():
        first = replace(first, crs=second.crs)
    if bool(first.crs) != bool(second.crs) and np.isfinite(second.positions).any():
        raise InputError(f"{second.name} and {first.name} cannot be joined: only one of them is on a local grid.")
    xy = moved(gis, second.positions, second.crs, first.crs)
    titles = _titles_in_first(first, second)
    rows = [{titles.get(column, column): value for column, value in row.items()} for row in second.rows]
    projected = [find_column(first, "x"), find_column(first, "y")] if first.crs != second.crs else []
    for row, cells in zip(rows, coordinate_cells(first, xy, gis)):
        row.update({column: value for column, value in cells.items() if column not in row or column in projected})
    columns = tuple(rows[0]) if rows else ()
    roles = {role: titles.get(column, column) for role, column in (with_roles(second).roles or {}).items()}
    return first, replace(second, columns=columns, rows=rows, xy=xy, crs=first.crs, roles=roles)


def _titles_in_first(first: Table, second: Table) -> dict[str, str]:
    """For the second table's columns, find those of the first that have the same title or the same role."""
    titles = {theirs: ours for theirs in second.columns for ours in first.columns if ours.lower() == theirs.lower()}
    pairs: list[tuple[str | None, str | None]] = [(name_column(second), name_column(first))]
    for role in ("file", "elevation"):
        pairs.append((find_column(second, role), find_column(first, role)))
    for theirs, ours in pairs:
        if theirs and ours and theirs not in titles and ours not in titles.values():
            titles[theirs] = ours
    return titles


def coordinate_cells(table: Table, xy: FloatArray, gis: Gis) -> list[Row]:
    """Work out what a table's own columns of coordinates would hold for some positions in its CRS."""
    longitude = find_column(table, "longitude")
    pairs = []
    # Beside longitude and latitude, x and y are in a CRS that nobody has named.
    if not (table.crs == WGS84 and longitude):
        pairs.append((find_column(table, "x"), find_column(table, "y"), table.crs))
    pairs.append((longitude, find_column(table, "latitude"), WGS84))
    rows: list[Row] = [{} for _ in xy]
    for x_column, y_column, crs in pairs:
        if not (x_column and y_column):
            continue
        for row, (x, y) in zip(rows, moved(gis, xy, table.crs, crs).tolist()):
            row[x_column] = _coordinate(x)
            row[y_column] = _coordinate(y)
    return rows


def _coordinate(value: float) -> float | None:
    return None if math.isnan(value) else float(f"{value:.10g}")


def _stacked(first: Table, second: Table) -> Table:
    """Put the rows of one table under those of another."""
    columns = tuple(dict.fromkeys((*first.columns, *second.columns)))
    names = first.name.split(" + ")
    is_namesake = second.name == names[0] and second.folder != first.folder
    title = f"{second.folder.name}/{second.name}" if is_namesake else second.name
    xy = np.vstack([first.positions, second.positions])
    later_problems = {len(first) + index: text for index, text in second.problems.items()}
    return replace(
        first,
        name=first.name if title in names else f"{first.name} + {title}",
        columns=columns,
        rows=[{column: row.get(column) for column in columns} for row in (*first.rows, *second.rows)],
        lines=[*first.lines, *second.lines],
        xy=xy if np.isfinite(xy).any() else None,
        notes=tuple(dict.fromkeys((*first.notes, *second.notes))),
        problems={**first.problems, **later_problems},
        roles={**(second.roles or {}), **(with_roles(first).roles or {})},
    )


def _same_sites(first: Table, second: Table, gis: Gis, anywhere: bool = False) -> dict[int, int]:
    """For rows of the second table, find the nearest row of that name in the first."""
    ours, plane = on_plane(first, gis)
    theirs = moved(gis, second.positions, second.crs, plane)
    column = name_column(first)
    unmatched = defaultdict(list)
    for index, name in enumerate(first.values(column)):
        unmatched[None if name is None else str(name)].append(index)
    same = {}
    for index, name in enumerate(second.values(column)):
        rows = unmatched[None if name is None else str(name)]
        distance = np.hypot(*(ours[rows] - theirs[index]).T)
        if name is None:
            limit = _SAME_PLACE_M
        else:
            distance = np.nan_to_num(distance, nan=_SAME_SITE_M)  # without a position, the name is enough
            limit = math.inf if anywhere and len(rows) == 1 else _SAME_SITE_M
        if (distance <= limit).any():
            same[index] = rows.pop(int(np.nanargmin(distance)))
    return same


def corrected_sites(old: Listing, new: Listing, later: Listing, gis: Gis) -> set[str]:
    """Name the sites of a later table for which an earlier one, read anew, has a new or a changed row."""
    later_names = site_names(later.table)
    shared = set()
    for listing in (old, new):
        first, second = _alike(listing.table, later.table, gis)
        shared |= {later_names[row] for row in _same_sites(first, second, gis)}
    later_files = {(name, site.reference) for name, site in zip(later_names, later.sites) if site.reference}
    old_rows = {name: index for index, name in enumerate(site_names(old.table))}
    corrected = set()
    for index, name in enumerate(site_names(new.table)):
        is_in_later = name in shared or (name, new.sites[index].reference) in later_files
        if is_in_later and not (name in old_rows and _same_row(old.table, old_rows[name], new.table, index)):
            corrected.add(name)
    return corrected


def _same_row(old: Table, old_index: int, new: Table, new_index: int) -> bool:
    was = old.rows[old_index]
    now = new.rows[new_index]
    if not was or not all(same_cell(was[column], now[column]) for column in set(was) & set(now)):
        return False
    return bool(np.allclose(old.positions[old_index], new.positions[new_index], rtol=1e-12, equal_nan=True))


def are_related(first: Table, second: Table) -> bool:
    """Tell whether half the sites of the smaller table are in the other too."""
    ours = set(site_names(first))
    theirs = set(site_names(second))
    return 2 * len(ours & theirs) >= min(len(ours), len(theirs))
