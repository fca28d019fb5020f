"""What a survey remembers: its inputs, its settings, and what the user has set for single sites."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..inputs.copies import InputCopies
from ..inputs.origin import Origin
from ..inputs.reader import TableReader
from ..inputs.site_tables import SiteTables
from ..inputs.stored import Stored, restored_sites, stored_sites
from ..settings import Settings

POSITION = ""  # stands for the position, where a site's cells are held by their columns' titles
OwnSettings = Mapping[str, Mapping[str, Any]]  # by the site's key, and then by the setting's name


class Note(NamedTuple):
    """What the user has typed into a cell of the results, and what the site table then had there."""

    value: Any
    over: Any


@dataclass(frozen=True, eq=False)
class Memory:
    """All that an update needs besides the decisions. The keys in quotes here are part of the stored format."""

    settings: Settings = field(default_factory=Settings)
    sites: SiteTables = field(default_factory=SiteTables)
    inputs: InputCopies = field(default_factory=InputCopies)
    own_settings: OwnSettings = field(default_factory=dict)
    notes: dict[str, dict[str, Note]] = field(default_factory=dict)  # by the site's key, and then by column
    note_columns: tuple[str, ...] = ()  # that the user has added to the results

    @property
    def files(self) -> list[Path]:
        """The files of all the inputs, none of which may be written to."""
        return [*(place for table in self.sites.copies for place in table.origin.places), *self.inputs.files]

    def followed(self, reader: TableReader, just_read: Origin | None = None) -> Memory:
        """Give every input as its file now is. A site table that was ``just_read`` is not read again."""
        return replace(self, inputs=self.inputs.followed(reader), sites=self.sites.followed(reader, just_read))

    def renamed(self, new_keys: Mapping[str, str]) -> Memory:
        """Give sites new keys."""
        return replace(
            self,
            own_settings={new_keys.get(key, key): values for key, values in self.own_settings.items()},
            notes={new_keys.get(key, key): notes for key, notes in self.notes.items()},
        )

    def stored(self, folder: Path) -> dict[str, Any]:
        """Give the rows of the store's memory table. The settings stand among its facts instead."""
        return {
            "sites": [stored_sites(table, folder) for table in self.sites.copies],
            **self.inputs.stored(folder),
            "own": self.own_settings,
            "notes": self.notes,
            "note_columns": self.note_columns,
        }

    @classmethod
    def restored(cls, rows: Stored, settings: Settings, folder: Path) -> Memory:
        """Read what ``stored`` wrote. Results of format 1 have at most the sites' own settings."""
        notes = {}
        for key, cells in rows.get("notes", {}).items():
            notes[key] = {column: Note(*note) for column, note in cells.items()}
        return cls(
            settings=settings,
            sites=SiteTables(tuple(restored_sites(table, folder) for table in rows.get("sites", ()))),
            inputs=InputCopies.restored(rows, folder),
            own_settings=rows.get("own", {}),
            notes=notes,
            note_columns=tuple(rows.get("note_columns", ())),
        )


def with_own_settings(own: OwnSettings, keys: Sequence[str], values: Mapping[str, Any]) -> OwnSettings:
    """Give some sites settings of their own. A value of None gives that setting back to the survey."""
    result = dict(own)
    for key in keys:
        merged = {**own.get(key, {}), **values}
        result[key] = {name: value for name, value in merged.items() if value is not None}
    return {key: given for key, given in result.items() if given}
