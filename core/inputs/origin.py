"""A survey's copy of an input, and where that came from."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, TypeVar

from ..digest import digest
from ..tables.roles import COLUMN_ROLES, Columns

Value = TypeVar("Value")
Named = Mapping[str, str]  # the columns that the user has named, by role


@dataclass(frozen=True)
class Origin:
    """Where an input came from, and how to read it again."""

    places: tuple[Path, ...] = ()  # where its file may be; the last is where it was given
    followed: bool = False  # changes to that file count
    crs: str = ""
    encoding: str = ""
    named: Named = field(default_factory=dict)
    stamp: str = ""  # of a raster, or of the files in a folder of records
    selection: bool = False  # some features of a layer, which correct the sites of their names
    positions: str = ""  # a file of waypoints for a folder of records, as a path from that folder

    @property
    def path(self) -> Path | None:
        """The first of the places that exists."""
        return next((place for place in self.places if place.exists()), None)

    @property
    def followed_path(self) -> Path | None:
        """The file to read again, if the input is followed and is still there."""
        return self.path if self.followed else None

    def with_named(self, named: Named) -> Origin:
        """Name more columns. Those that were named before, and are not now, stay so."""
        return replace(self, named={**self.named, **named})

    def is_at(self, other: Origin) -> bool:
        """Tell whether two inputs came from the same file."""
        return bool(set(self.places) & set(other.places))


@dataclass(frozen=True, eq=False)
class InputCopy(Generic[Value]):
    """An input as it was last read. The survey stores it, and so goes on working when the file is gone."""

    value: Value
    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True)
class RasterFile:
    """A raster is too large to copy, so steps read its file. A digest sees its stamp, and not where it lies."""

    path: Path = field(compare=False)
    stamp: str = ""


def as_columns(named: Named) -> Columns:
    """Give named columns as the readers of tables take them. Those know nothing of an input's own roles."""
    return Columns(**{role: title for role, title in named.items() if role in COLUMN_ROLES})


def as_named(titles: Mapping[str, str]) -> Named:
    """Keep the roles that have a title."""
    return {role: title for role, title in titles.items() if title}


def stamp_of(paths: Sequence[Path]) -> str:
    """Fingerprint some files by their names, sizes and times, without reading them. Empty if one cannot be seen."""
    seen = []
    for path in paths:
        try:
            status = os.stat(path)
        except OSError:
            return ""
        seen.append((path.name, status.st_size, status.st_mtime_ns))
    return digest(seen)


def places_of(path: Path, folder: Path) -> list[str]:
    """List a file's absolute path and its path from a folder, so that it is found again if either has moved."""
    path = path.parent.resolve() / path.name
    folder = folder.resolve()
    if path.drive != folder.drive:
        return [str(path)]
    return [str(path), Path(os.path.relpath(path, folder)).as_posix()]


def candidates(places: Sequence[str], folder: Path) -> tuple[Path, ...]:
    """List where a file with those places may be: beside the folder, which may have moved, and then where it was."""
    paths = [Path(os.path.normpath(folder.resolve() / place)) for place in reversed(places)]
    return tuple(dict.fromkeys(paths))
