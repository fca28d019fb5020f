"""The methods of ``Store`` that only release 0.1.0 needed."""

from __future__ import annotations

from pathlib import Path

from ..files import copy_database
from ..peaks.verdict import Edit, Site
from ..storage.codec import encode
from ..storage.store import _ABOUT_THE_FOLDER, Store, recording_of, stored_site


def layout(self: Store) -> list[str]:
    """List every column of every layer in the GeoPackage, as ``layer.column``."""
    query = "SELECT table_name || '.' || name FROM gpkg_contents, pragma_table_info(table_name)"
    return [name for (name,) in self._rows(query)]


def back_up(self: Store, path: Path) -> None:
    """Copy the whole file, with what another program has yet to flush from its log. The maps stay this one's."""
    copy_database(self.path, path)
    with Store(path)._writing() as connection:
        connection.executemany("DELETE FROM gpkgext_hvmap_meta WHERE name = ?", zip(_ABOUT_THE_FOLDER))


def site(self: Store, key: str) -> Site | None:
    """Unpack a curve, with the decision on any site that has its recording. ``Results.site`` tells those apart."""
    entry = self.entry(key)
    return stored_site(entry, edits(self).get(recording_of(key), Edit())) if entry else None


def edits(self: Store) -> dict[str, Edit]:
    """Read the decisions that were not taken back, by recording."""
    return {recording: edit for (_, recording), edit in self.decisions().made().items() if recording}


def set_edit(self: Store, key: str, edit: Edit) -> None:
    """Store a decision for every site that has a curve's recording."""
    with self._writing() as connection:
        connection.execute("DELETE FROM gpkgext_hvmap_decisions WHERE recording = ?", (recording_of(key),))
        if edit != Edit():
            values = (recording_of(key), encode(edit)[0])
            connection.execute("INSERT INTO gpkgext_hvmap_decisions VALUES ('', ?, ?)", values)
