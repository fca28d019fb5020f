"""What a run or an update is given. Every front end makes one of these, from the list of inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

from ..errors import InputError
from ..inputs.declared import INPUTS, SITES
from ..inputs.origin import Named, Origin, as_named, places_of
from ..inputs.reader import TableSource
from ..inputs.spec import Column
from ..tables.table import Table


@dataclass(frozen=True)
class Request:
    """Whatever is left empty stays as the survey remembers it."""

    sites: Sequence[TableSource] = ()  # a run has one table, and an update those that it adds
    inputs: Mapping[str, Any] = field(default_factory=dict)  # by name: a path, an open table, or a list of them
    columns: Mapping[str, Named] = field(default_factory=dict)  # those that the user has named, by input
    settings: Mapping[str, Any] = field(default_factory=dict)
    crs: str = ""  # of tables that state none
    encoding: str = ""
    positions: str | Path | None = None  # a file of waypoints, for a folder of records
    forget: Sequence[str] = ()  # inputs, settings, or site tables that were added
    protected: Sequence[Path] = ()  # further files that must not be overwritten, such as that of the settings

    @property
    def given(self) -> list[str]:
        """The names of the inputs that are given anew."""
        return [name for name in INPUTS if self.sources(name)]

    def sources(self, name: str) -> list[Any]:
        """List what is given for an input."""
        return as_list(self.inputs.get(name))

    def named(self, name: str) -> Named:
        """Give the columns that are named for an input."""
        return self.columns.get(name, {})

    def how_to_read(self, name: str) -> Origin:
        return Origin(crs=self.crs, encoding=self.encoding, named=self.named(name))

    def how_to_read_sites(self, source: TableSource) -> Origin:
        positions = ""
        if self.positions:
            if not Path(self.positions).is_file():
                raise InputError(f"{self.positions}: no such file.")
            folder = Path() if isinstance(source, Table) else Path(source)
            positions = places_of(Path(self.positions), folder)[-1]
        return Origin(crs=self.crs, encoding=self.encoding, named=self.named(SITES.name), positions=positions)


def columns_by_input(title_of: Callable[[Column], str]) -> dict[str, Named]:
    """Ask a front end for every column that can be named. ``title_of`` gives an empty text for one that is not."""
    named = {}
    for spec in (SITES, *INPUTS.values()):
        named[spec.name] = as_named({column.role: title_of(column) for column in spec.columns})
    return named


def as_list(value: Any) -> list[Any]:
    """Make a list of one value, of several, or of None."""
    if value is None:
        return []
    return list(value) if isinstance(value, (list, tuple, set)) else [value]
