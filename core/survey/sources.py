"""What each row of a site table is to be analysed from: its files and settings, or an f0 that it already holds."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ..errors import HvmapError, InputError
from ..feedback import Feedback
from ..settings import SITE_STAGES, SPECS, Settings
from ..tables.cells import is_missing
from ..tables.references import Finder, Found
from ..tables.roles import Columns, find_column, role_numbers, site_names
from ..tables.table import Row, Table

_PLAUSIBLE_HZ = (0.01, 500.0)


@dataclass(frozen=True)
class Source:
    """Files to analyse, or else the row's finished fields."""

    files: Found | None = None
    settings: Settings | None = None
    fields: Row | None = None


def failed(message: str) -> Row:
    """The fields of a site without a result."""
    return {"quality": "failed", "flags": "", "message": message}


def sources_of(table: Table, settings: Settings, named: Columns, feedback: Feedback) -> list[Source]:
    """A file column comes first; then a column of f0; then files named like the sites.

    A table with f0 whose files are all absent, as published tables are, is mapped from its f0.
    """
    folder = table.folder.resolve()
    finder = Finder(folder, ignored=[folder / table.name])
    file_column, f0_column = find_column(table, "file", named), find_column(table, "f0", named)
    given = _given_peaks(table, named, f0_column) if f0_column else None
    if given and not named.file and (named.f0 or not file_column):
        feedback.info(f"f0 is taken from the column {f0_column}.")
        return given
    if file_column:
        found = [_resolve(finder, table, index, file_column) for index in range(len(table))]
    else:
        found = _match_ids(finder, table, named, feedback)
    if given and not named.file and not any(isinstance(files, Found) for files in found):
        feedback.warn(f"None of the files in the column {file_column} was found, so f0 is taken from {f0_column}.")
        return given
    overrides = _setting_columns(table)
    if overrides:
        feedback.info(f"These columns change the settings of their site: {', '.join(overrides.values())}.")
    sources = []
    for index, files in enumerate(found):
        row = table.rows[index]
        if not isinstance(files, Found):
            typed_in = (
                given
                and given[index].fields
                and is_missing(row.get(file_column or ""))
                and not is_missing(row[f0_column or ""])
            )
            sources.append(given[index] if given and typed_in else Source(fields=failed(files)))
            continue
        own = {name: row[column] for name, column in overrides.items() if row[column] not in (None, "", "NA")}
        try:
            sources.append(Source(files, settings.updated(own) if own else settings))
        except HvmapError as error:
            sources.append(Source(fields=failed(f"{table.where(index)}: {error}")))
    return sources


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


def _resolve(finder: Finder, table: Table, index: int, column: str) -> Found | str:
    reference = table.rows[index][column]
    try:
        return f"{table.where(index)} names no file." if is_missing(reference) else finder.resolve(str(reference))
    except InputError as error:
        return str(error)


def _match_ids(finder: Finder, table: Table, named: Columns, feedback: Feedback) -> list[Found | str]:
    """By the id column if that finds files; else by whichever column of text finds the most."""
    id_column = find_column(table, "id", named)
    others = [] if named.id else [column for column in table.columns if table.kind(column) is str]

    def matches(column: str) -> list[Found | None]:
        return finder.match_ids(["" if value is None else str(value) for value in table.values(column)])

    def success(column: str) -> int:
        return len({files.paths for files in matches(column) if files})

    best = id_column if id_column and success(id_column) else max(others, key=success, default=None)
    if not best or success(best) < (1 if best == id_column else min(2, len(table))):
        raise InputError(
            f"{table.name} has no column of files or of f0, and no file under {table.folder.resolve()} is named like "
            "its sites. Name the column with --file-column or --f0-column. "
            f"The columns are: {', '.join(table.columns)}."
        )
    feedback.info(f"Files were matched to the sites by the column {best}.")
    return [
        files or f"No file under {table.folder.resolve()} is named like '{value}', or other ids fit it as well."
        for files, value in zip(matches(best), table.values(best))
    ]


def _setting_columns(table: Table) -> dict[str, str]:
    """Columns named exactly like a setting, or like its first ten characters, as in a Shapefile."""
    names = [name for name, spec in SPECS.items() if spec.stage in SITE_STAGES and name not in ("sta", "lta")]
    spelled = {re.sub(r"[ -]", "_", column.strip().lower()): column for column in table.columns}
    return {name: spelled[key] for name in names for key in (name[:10], name) if key in spelled}


def _given_peaks(table: Table, named: Columns, f0_column: str) -> list[Source]:
    f0, problems = table.numbers(f0_column)
    a0, error = (role_numbers(table, role, named) for role in ("a0", "f0_error"))
    sources = []
    for index, value in enumerate(f0.tolist()):
        stated = table.rows[index].get("quality")
        fields: dict[str, Any]
        if _PLAUSIBLE_HZ[0] <= value <= _PLAUSIBLE_HZ[1]:
            fields = {
                "f0": value,
                "t0": 1 / value,
                "a0": a0[index] if 0 < a0[index] < 1e4 else None,
                "f0_std": error[index] if 0 <= error[index] < value else None,
                "quality": stated if stated in ("good", "fair", "poor") else "fair",
                "flags": "",
                "picked_by": "table",
                "message": "f0 comes from the table; hvmap has not seen its curve.",
            }
        elif stated == "no-peak":
            fields = {
                "quality": stated,
                "flags": "",
                "picked_by": "table",
                "message": "The table says there is no peak.",
            }
        else:
            what = "is empty" if value != value else f"is {value:g}, not a plausible frequency in Hz"
            fields = failed(problems.get(index) or f"{table.where(index)}: {f0_column} {what}.")
        sources.append(Source(fields=fields))
    return sources
