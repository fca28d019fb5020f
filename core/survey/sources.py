"""What each row of a site table is to be analysed from: its files and settings, or an f0 that it already holds."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..errors import HvmapError, InputError
from ..feedback import Feedback, some
from ..settings import SITE_STAGES, SPECS, Settings
from ..steps.depth import is_stiff
from ..tables.account import log_notes, log_reading
from ..tables.cells import is_missing
from ..tables.references import Finder, Found
from ..tables.roles import (
    Columns,
    find_column,
    plain_name,
    refuse_doubt,
    role_numbers,
    role_values,
    site_names,
    stated_qualities,
    with_roles,
)
from ..tables.table import Row, Table

PLAUSIBLE_HZ = (0.01, 500.0)
_NO_PICK = ("no-peak", "failed")


@dataclass(frozen=True)
class Wanted:
    """How a row names its record, if it does, and the fields that it has without one."""

    reference: str = ""
    fields: Row | None = None


@dataclass(frozen=True, eq=False)
class Listing:
    """A site table, interpreted. Where files are matched to the sites' names, ``matched_by`` is that column."""

    table: Table
    wanted: tuple[Wanted, ...]
    matched_by: str = ""
    superseded: frozenset[str] = frozenset()  # sites that an earlier table has corrected since

    @cached_property
    def files(self) -> list[Found | Row]:
        """Each row's files as they are now, or else its fields."""
        finder, references = _finder(self.table), [wanted.reference for wanted in self.wanted]
        if self.matched_by:
            where = f"No file under {finder.folder} is named like"
            found = [
                files or f"{where} '{name}', or other ids fit it as well."
                for files, name in zip(finder.match_ids(references), references)
            ]
        else:
            found = [_resolve(finder, reference) for reference in references]
        return [
            finder.with_inventories(f) if isinstance(f, Found) else wanted.fields or failed(f)
            for f, wanted in zip(found, self.wanted)
        ]

    def take(self, indices: list[int]) -> Listing:
        return replace(self, table=self.table.take(indices), wanted=tuple(self.wanted[index] for index in indices))


@dataclass(frozen=True)
class Source:
    """Files to analyse, or else the row's finished fields."""

    files: Found | None = None
    settings: Settings | None = None
    fields: Row | None = None


def failed(message: str) -> Row:
    """The fields of a site without a result."""
    return {"quality": "failed", "flags": "", "message": message}


def listing_of(table: Table, named: Columns, feedback: Feedback, matched_by: str = "") -> Listing:
    """A file column comes first; then a column of f0; then files named like the sites.

    A table with f0 whose files are all absent, as published tables are, is mapped from its f0.
    """
    table = with_roles(table, replace(named, depth="", unit=""))
    file_column, f0_column = find_column(table, "file"), find_column(table, "f0")
    refuse_doubt(table, *["file"] * (not named.f0), *["f0"] * (not file_column))
    given = _given_peaks(table, f0_column) if f0_column else None
    peak_roles = ("f0", "a0", "f0_error", "quality") if given and (named.f0 or not file_column) else ("file",)
    log_notes(table, feedback)
    log_reading(table, ("id", *peak_roles, "elevation"), feedback)
    if given and not named.file and (named.f0 or not file_column):
        return Listing(table, tuple(Wanted(fields=fields) for fields in given))
    if not file_column:
        column = matched_by if matched_by in table.columns else _matching_column(table, named, feedback)
        return Listing(table, tuple(Wanted("" if v is None else str(v)) for v in table.values(column)), column)
    wanted = []
    for index, row in enumerate(table.rows):
        if not is_missing(row[file_column]):
            wanted.append(Wanted(str(row[file_column])))
        elif given and not is_missing(row[f0_column or ""]):
            wanted.append(Wanted(fields=given[index]))
        else:
            wanted.append(Wanted(fields=failed(f"{table.where(index)} names no file.")))
    listing, uses = Listing(table, tuple(wanted)), Counter(one.reference for one in wanted if one.reference)
    if shared := [str(line) for line, one in zip(table.lines, wanted) if uses[one.reference] > 1]:
        feedback.warn(f"{table.name}: rows {some(shared)} name a file that another row names too.")
    if given and not named.file and not any(isinstance(files, Found) for files in listing.files):
        feedback.warn(f"None of the files in the column {file_column} was found, so f0 is taken from {f0_column}.")
        log_reading(table, ("f0", "a0", "f0_error", "quality"), feedback)
        return Listing(table, tuple(replace(one, fields=fields) for one, fields in zip(wanted, given)))
    return listing


def sources_of(table: Table, settings: Settings, named: Columns, feedback: Feedback) -> list[Source]:
    """Each row's files and settings, or else its fields."""
    sources = []
    for files, own in zip(listing_of(table, named, feedback).files, site_settings(table, settings, {}, feedback)):
        if isinstance(files, Found):
            sources.append(Source(files, own) if isinstance(own, Settings) else Source(fields=failed(own)))
        else:
            sources.append(Source(fields=files))
    return sources


def site_settings(
    table: Table, settings: Settings, configured: Mapping[int, Mapping[str, Any]], feedback: Feedback
) -> list[Settings | str]:
    """The survey's, changed by a row's own columns and then by what was set for it; or what is wrong with those."""
    columns = _setting_columns(table)
    result: list[Settings | str] = []
    if columns:
        feedback.info(f"These columns change the settings of their site: {', '.join(columns)}.")
    titles = {
        plain_name(text): name
        for name, spec in SPECS.items()
        if spec.stage in SITE_STAGES
        for text in (name, spec.label)
    }
    for column in (column for column in table.columns if column not in columns and len(plain_name(column)) > 4):
        if name := titles.get(plain_name(column)):
            feedback.warn(f"The column {column} changes no setting. If it should, title it {name}.")
    for index, row in enumerate(table.rows):
        own = {name: row[column] for column, name in columns.items() if row[column] not in (None, "", "NA")}
        own.update(configured.get(index, {}))
        try:
            result.append(settings.revised(own) if own else settings)
        except HvmapError as error:
            result.append(f"{table.where(index)}: {error}")
    return result


def duplicate_ids(table: Table, named: Columns) -> dict[int, str]:
    """A sentence for each row whose id another row has too."""
    if not find_column(table, "id", named):
        return {}
    rows = defaultdict(list)
    for index, name in enumerate(site_names(table, named)):
        rows[name].append(index)
    return {
        index: f"{table.name}: duplicate id '{name}' in rows {', '.join(str(table.lines[i]) for i in group[:6])}."
        for name, group in rows.items()
        if len(group) > 1
        for index in group
    }


def _finder(table: Table) -> Finder:
    folder = table.folder.resolve()
    return Finder(folder, ignored=[folder / table.name])


def _resolve(finder: Finder, reference: str) -> Found | str:
    try:
        return finder.resolve(reference) if reference else ""
    except InputError as error:
        return str(error)


def _matching_column(table: Table, named: Columns, feedback: Feedback) -> str:
    """Whichever column of text finds the most files, unless the id column finds over half as many."""
    finder, id_column = _finder(table), find_column(table, "id")
    others = [] if named.id else [column for column in table.columns if table.kind(column) is str]

    def success(column: str) -> int:
        matches = finder.match_ids(["" if value is None else str(value) for value in table.values(column)])
        return len({files.paths for files in matches if files})

    best = max(dict.fromkeys([*filter(None, [id_column]), *others]), key=success, default=None)
    best = id_column if id_column and best and 2 * success(id_column) > success(best) else best
    if not best or success(best) < (1 if best == id_column else min(2, len(table))):
        raise InputError(
            f"{table.name} has no column of files or of f0, and no file under {finder.folder} is named like "
            "its sites. Name the column with --file-column or --f0-column. "
            f"The columns are: {', '.join(table.columns)}."
        )
    feedback.info(f"Files were matched to the sites by the column {best}.")
    return best


def _setting_columns(table: Table) -> dict[str, str]:
    """The setting of each column that is named exactly like one, or like its first ten characters (Shapefiles)."""
    names = [name for name, spec in SPECS.items() if spec.stage in SITE_STAGES and name not in ("sta", "lta")]
    spelled = {re.sub(r"[ -]", "_", column.strip().lower()): column for column in table.columns}
    return {spelled[key]: name for name in names for key in (name[:10], name) if key in spelled}


def from_table(f0: float | None, a0: float | None = None, error: float | None = None, quality: Any = None) -> Row:
    """The fields of a site whose peak, or lack of one, a table states."""
    if f0 is None:
        return {
            "quality": "no-peak",
            "flags": "flat",
            "picked_by": "table",
            "message": "The table says there is no peak.",
        }
    return {
        "f0": f0,
        "t0": 1 / f0,
        "a0": a0 if a0 is not None and 0 < a0 < 1e4 else None,
        "f0_std": error if error is not None and 0 <= error < f0 else None,
        "quality": quality if quality in ("good", "fair", "poor") else "fair",
        "flags": "",
        "picked_by": "table",
        "message": "f0 comes from the table; hvmap has not seen its curve.",
    }


def _given_peaks(table: Table, f0_column: str) -> list[Row]:
    f0, problems = role_values(table, "f0")
    a0, error = (role_numbers(table, role).tolist() for role in ("a0", "f0_error"))
    low, high = (table.numbers(name)[0].tolist() for name in ("f0_lo", "f0_hi"))
    rows = []
    for index, (value, stated) in enumerate(zip(f0.tolist(), stated_qualities(table))):
        if PLAUSIBLE_HZ[0] <= value <= PLAUSIBLE_HZ[1]:
            rows.append(from_table(value, a0[index], error[index], "poor" if stated in _NO_PICK else stated))
            if 0 < low[index] <= value <= high[index]:
                rows[-1].update(f0_lo=low[index], f0_hi=high[index])
        elif stated == "no-peak":
            rows.append({**from_table(None), "flags": "flat" * is_stiff({**table.rows[index], "quality": stated})})
        else:
            what = "is empty" if value != value else f"is {value:g}, not a plausible frequency in Hz"
            rows.append(failed(problems.get(index) or f"{table.where(index)}: {f0_column} {what}."))
    return rows
