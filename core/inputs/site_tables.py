"""A survey's site tables, in the order in which they were given."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..feedback import some
from ..geo.gis import Gis
from ..storage.schema import SITES_FILE
from ..tables.roles import site_names
from .listing import Listing
from .origin import InputCopy, Origin
from .reader import TableReader, has_same_rows
from .roster import Roster, corrected_sites, roster_of

SiteTable = InputCopy[Listing]


@dataclass(frozen=True, eq=False)
class SiteTables:
    """Where two of the tables hold one site, the one that changed it last counts."""

    copies: tuple[SiteTable, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.copies)

    @property
    def first(self) -> SiteTable:
        return self.copies[0]

    def roster(self, gis: Gis) -> Roster:
        """Join the tables."""
        selections = [number for number, copy in enumerate(self.copies) if copy.origin.selection]
        return roster_of([copy.value for copy in self.copies], gis, selections)

    def in_same_file(self, new: SiteTable) -> SiteTable | None:
        """Find the table that is followed in the same file as a new one."""
        if not new.origin.followed:
            return None
        return next((copy for copy in self.copies if copy.origin.followed and copy.origin.is_at(new.origin)), None)

    def with_table(self, new: SiteTable, in_place_of: SiteTable | None = None) -> SiteTables:
        """Add a table, or put it in another's place. Its sites leave earlier selections from the same file."""
        names = set(site_names(new.value.table))
        supersedes = bool(new.origin.path or new.origin.selection)
        copies = []
        for copy in self.copies:
            if copy is in_place_of:
                copies.append(new)
            elif supersedes and copy.origin.selection and copy.origin.is_at(new.origin):
                rest = [row for row, name in enumerate(site_names(copy.value.table)) if name not in names]
                if rest:
                    copies.append(replace(copy, value=copy.value.take(rest)))
            else:
                copies.append(copy)
        if in_place_of is None:
            copies.append(new)
        return SiteTables(tuple(copies))

    def unfollowed(self, table: SiteTable) -> SiteTables:
        """Keep a table as a mere copy, so that changes to its file no longer count."""
        kept = replace(table, origin=replace(table.origin, followed=False))
        return SiteTables(tuple(kept if copy is table else copy for copy in self.copies))

    def reread(self, old: SiteTable, new: SiteTable, reader: TableReader) -> SiteTables:
        """Put a table as it now is in its own place. The sites that it has changed then outrank later tables'."""
        if has_same_rows(old.value.table, new.value.table):
            return self.with_table(new, in_place_of=old)
        changed = corrected_sites(old.value, new.value, old.value, reader.gis)
        new = replace(new, value=replace(new.value, superseded=old.value.superseded - changed))
        copies = list(self.copies)
        for number in range(copies.index(old) + 1, len(copies)):
            later = copies[number].value
            if names := corrected_sites(old.value, new.value, later, reader.gis) - later.superseded:
                reader.feedback.info(
                    f"{some(sorted(names))}: now from {new.origin.path}, and no longer {later.table.name}."
                )
                copies[number] = replace(copies[number], value=replace(later, superseded=later.superseded | names))
        return SiteTables(tuple(copies)).with_table(new, in_place_of=old)

    def followed(self, reader: TableReader, just_read: Origin | None = None) -> SiteTables:
        """Give every table as its file now is."""
        tables = self
        for origin in [copy.origin for copy in self.copies]:
            # Reading one table again may change or drop a later one, which is therefore looked up by its origin.
            copy = next((copy for copy in tables.copies if copy.origin is origin), None)
            if copy is None:
                continue
            if origin.followed and origin is not just_read:
                tables = tables.reread(copy, reader.followed_sites(copy), reader)
            elif not origin.places and copy.value.table.name != SITES_FILE:
                reader.feedback.warn(
                    f"{copy.value.table.name} was not found beside these results of release 0.1.0, or not as it was, "
                    "so changes to it do not count. Run it into this folder once; your decisions stay."
                )
        return tables

    def without_spent(self, gis: Gis) -> SiteTables:
        """Drop the tables whose file is gone, and all of whose sites have been given again."""
        used = {source.listing for source in self.roster(gis).sources}
        kept = [copy for number, copy in enumerate(self.copies) if number in used or copy.origin.followed_path]
        return SiteTables(tuple(kept))
