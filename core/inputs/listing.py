"""What each row of a site table is to be analysed from: its files, or an f0 that it already holds."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

from ..errors import InputError
from ..feedback import Feedback, some
from ..fields import SiteRecord
from ..tables.account import log_notes, log_reading
from ..tables.cells import is_missing
from ..tables.references import Finder, Found
from ..tables.roles import Columns, find_column, refuse_doubt, site_names, with_roles
from ..tables.table import Table
from .stated_peaks import failed_site, stated_peaks

_ROLES_OF_A_PEAK = ("f0", "a0", "f0_error", "quality")
_SHOWN_DUPLICATES = 6


@dataclass(frozen=True)
class ListedSite:
    """How a row names its record, if it does, and the result that it has without one."""

    reference: str = ""
    stated: SiteRecord | None = None


@dataclass(frozen=True, eq=False)
class Listing:
    """A site table, interpreted. It has an entry in ``sites`` for each row."""

    table: Table
    sites: tuple[ListedSite, ...]
    matched_by: str = ""  # the column of names that the files are matched to, if no column names them
    superseded: frozenset[str] = frozenset()  # the sites that an earlier table has corrected since

    @cached_property
    def files(self) -> list[Found | SiteRecord]:
        """Each row's files as they are now, or else its result."""
        finder = _finder(self.table)
        result: list[Found | SiteRecord] = []
        for site, found in zip(self.sites, self._search(finder)):
            if isinstance(found, Found):
                result.append(finder.with_inventories(found))
            else:
                result.append(site.stated or failed_site(found))
        return result

    def _search(self, finder: Finder) -> list[Found | str]:
        """Find each row's files, or say why there are none."""
        references = [site.reference for site in self.sites]
        if not self.matched_by:
            return [_resolve(finder, reference) for reference in references]
        return [
            files or f"No file under {finder.folder} is named like '{name}', or other ids fit it as well."
            for files, name in zip(finder.match_ids(references), references)
        ]

    def take(self, indices: list[int]) -> Listing:
        """Keep some of the rows."""
        return replace(self, table=self.table.take(indices), sites=tuple(self.sites[index] for index in indices))


def listing_of(table: Table, named: Columns, feedback: Feedback, matched_by: str = "") -> Listing:
    """Interpret a site table. A column of files comes first, then a column of f0, then files named like the sites.

    A table with f0 whose files are all absent, as those of published tables are, is mapped from its f0.
    """
    table = with_roles(table, replace(named, depth="", unit=""))
    file_column = find_column(table, "file")
    f0_column = find_column(table, "f0")
    if not named.f0:
        refuse_doubt(table, "file")
    if not file_column:
        refuse_doubt(table, "f0")
    stated = stated_peaks(table, f0_column) if f0_column else []
    prefers_f0 = bool(stated and (named.f0 or not file_column))
    log_notes(table, feedback)
    log_reading(table, ("id", *(_ROLES_OF_A_PEAK if prefers_f0 else ("file",)), "elevation"), feedback)
    if prefers_f0 and not named.file:
        return Listing(table, tuple(ListedSite(stated=peak) for peak in stated))
    if not file_column:
        column = matched_by if matched_by in table.columns else _matching_column(table, named, feedback)
        return Listing(table, tuple(ListedSite(name) for name in _texts(table, column)), column)
    listing = _by_file_column(table, file_column, f0_column, stated, feedback)
    if stated and not named.file and not any(isinstance(files, Found) for files in listing.files):
        feedback.warn(f"None of the files in the column {file_column} was found, so f0 is taken from {f0_column}.")
        log_reading(table, _ROLES_OF_A_PEAK, feedback)
        return Listing(table, tuple(replace(site, stated=peak) for site, peak in zip(listing.sites, stated)))
    return listing


def _by_file_column(
    table: Table, file_column: str, f0_column: str | None, stated: list[SiteRecord], feedback: Feedback
) -> Listing:
    """List each row's file. A row that names none may state its f0."""
    sites = []
    for index, row in enumerate(table.rows):
        if not is_missing(row[file_column]):
            sites.append(ListedSite(str(row[file_column])))
        elif f0_column and not is_missing(row[f0_column]):
            sites.append(ListedSite(stated=stated[index]))
        else:
            sites.append(ListedSite(stated=failed_site(f"{table.where(index)} names no file.")))
    uses = Counter(site.reference for site in sites if site.reference)
    if shared := [str(line) for line, site in zip(table.lines, sites) if uses[site.reference] > 1]:
        feedback.warn(f"{table.name}: rows {some(shared)} name a file that another row names too.")
    return Listing(table, tuple(sites))


def duplicate_ids(table: Table, named: Columns) -> dict[int, str]:
    """Give a sentence for each row whose id another row has too."""
    if not find_column(table, "id", named):
        return {}
    rows_by_name = defaultdict(list)
    for index, name in enumerate(site_names(table, named)):
        rows_by_name[name].append(index)
    sentences: dict[int, str] = {}
    for name, rows in rows_by_name.items():
        if len(rows) > 1:
            lines = ", ".join(str(table.lines[index]) for index in rows[:_SHOWN_DUPLICATES])
            sentences.update(dict.fromkeys(rows, f"{table.name}: duplicate id '{name}' in rows {lines}."))
    return sentences


def _finder(table: Table) -> Finder:
    folder = table.folder.resolve()
    return Finder(folder, ignored=[folder / table.name])


def _resolve(finder: Finder, reference: str) -> Found | str:
    if not reference:
        return ""
    try:
        return finder.resolve(reference)
    except InputError as error:
        return str(error)


def _texts(table: Table, column: str) -> list[str]:
    return ["" if value is None else str(value) for value in table.values(column)]


def _matching_column(table: Table, named: Columns, feedback: Feedback) -> str:
    """Choose the column of text that finds the most files, unless the id column finds over half as many."""
    finder = _finder(table)
    id_column = find_column(table, "id")
    columns = [id_column] if id_column else []
    if not named.id:
        columns += [column for column in table.columns if table.kind(column) is str and column != id_column]
    found = {}
    for column in columns:
        found[column] = len({files.paths for files in finder.match_ids(_texts(table, column)) if files})
    best = max(columns, key=found.__getitem__, default=None)
    if id_column and best and 2 * found[id_column] > found[best]:
        best = id_column
    least = 1 if best == id_column else min(2, len(table))
    if not best or found[best] < least:
        raise InputError(
            f"{table.name} has no column of files or of f0, and no file under {finder.folder} is named like "
            "its sites. Name the column with --file-column or --f0-column. "
            f"The columns are: {', '.join(table.columns)}."
        )
    feedback.info(f"Files were matched to the sites by the column {best}.")
    return best
