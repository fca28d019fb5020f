"""One site, from its files to its verdict. This is the part of a survey that runs in the workers."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import HvmapError, InputError, MissingPackageError, naming
from ..formats.model import Position
from ..formats.site import SiteFile, decode_site, describe, fingerprint, is_long, load_files
from ..formats.stations import is_station_xml
from ..peaks.measurement import measure
from ..peaks.verdict import Edit, Site, judge
from ..settings import SITE_STAGES, Settings
from ..storage.codec import encode
from ..storage.store import Entry, recording_of, stored_site
from ..tables.references import Finder, Found


def analyse_site(paths: str | Path | Iterable[str | Path], settings: Settings | None = None) -> Site:
    """Analyse the record or curve in some files, folders or patterns. Raises ``InputError`` where it cannot."""
    finder = Finder(Path())
    found = [finder.resolve(str(path)) for path in ([paths] if isinstance(paths, (str, Path)) else paths)]
    own = Found(tuple(path for group in found for path in group.paths))
    found.append(Found(finder.with_inventories(own).paths[len(set(own.paths)) :]))
    files = [file for group in found for file in load_files(group.paths, group.listed, is_long(own.paths))]
    return _analyse(files, settings or Settings())[0]


def analyse_found(files: Found, settings: Settings) -> Site:
    """The same, for files that have been found."""
    return _analyse(load_files(files.paths, files.listed, is_long(files.paths)), settings)[0]


def _analyse(files: Sequence[SiteFile], settings: Settings) -> tuple[Site, Position | None]:
    source = decode_site(files, settings)
    with naming(describe(files)):
        measurement = measure(source, settings)
    return Site(measurement, settings, judge(measurement, settings), Edit()), getattr(source, "position", None)


@dataclass(frozen=True)
class Task:
    """``known_keys`` are results of an earlier run that may still be valid for these files."""

    files: Found
    settings: Settings
    source: str
    known_keys: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.files.paths[0].name

    def run(self) -> Outcome:
        return run_task(self)

    def packed(self) -> list[Any]:
        """As JSON can hold it."""
        return [
            list(map(str, self.files.paths)),
            self.files.listed,
            asdict(self.settings),
            self.source,
            self.known_keys,
        ]

    @classmethod
    def unpacked(cls, values: list[Any]) -> Task:
        paths, listed, settings, source, keys = values
        return cls(Found(tuple(map(Path, paths)), listed), Settings(**settings), source, tuple(keys))


@dataclass(frozen=True)
class Outcome:
    """A new entry for the store; or only the key of a known one; or why there is neither."""

    key: str = ""
    entry: Any = None  # texts, and then bytes
    error: str = ""
    lasting: bool = False  # the fault lies in the files' content, so that trying again is of no use
    lacks_package: bool = False  # the fault is a package that can be installed


def label_of(files: Found) -> str:
    """The files' names and sizes, which tell without reading them which stored results may be theirs."""
    return json.dumps([(path.name, os.path.exists(path) and os.path.getsize(path)) for path in files.paths])


def _key_and_settings(recording: str, settings: Settings, names: list[str]) -> tuple[str, str]:
    used = json.dumps(settings.of_stages(*SITE_STAGES))
    recipe = json.dumps([__version__, used, names])
    return f"{recording}-{hashlib.sha256(recipe.encode()).hexdigest()[:10]}", used


def _name_in_key(file: SiteFile) -> str:
    """Station facts are no part of a recording's identity, but they do change its result."""
    return hashlib.sha256(file.data).hexdigest() if is_station_xml(file.data) else file.name


def judged_again(entry: Entry, settings: Settings) -> Entry:
    """The entry under settings that differ only in how the peak is chosen, without the record."""
    recording, names, site = (
        recording_of(entry[0]),
        [name for name, _ in json.loads(entry[1])],
        stored_site(entry, Edit()),
    )
    if entry[0] != _key_and_settings(recording, site.settings, names)[0]:
        names.append("measured by an earlier release")  # so that it is not taken for this one's once the record is back
    key, used = _key_and_settings(recording, settings, names)
    return (key, entry[1], used, encode(judge(site.measurement, settings))[0], *entry[4:])


def run_task(task: Task) -> Outcome:
    """Never raises: one bad site must not stop a survey."""
    try:
        files = load_files(task.files.paths, task.files.listed, is_long(task.files.paths))
        key, used = _key_and_settings(fingerprint(files), task.settings, list(map(_name_in_key, files)))
        if key in task.known_keys:
            return Outcome(key)
        site, position = _analyse(files, task.settings)
        return Outcome(
            key, (key, task.source, used, encode(site.automatic)[0], encode(position)[0], *encode(site.measurement))
        )
    except MissingPackageError as error:
        return Outcome(error=str(error), lacks_package=error.installable)
    except HvmapError as error:
        return Outcome(
            error=str(error), lasting=isinstance(error, InputError) and not isinstance(error.__cause__, OSError)
        )
    except MemoryError:
        return Outcome(error=f"{task.files.paths[0].name}: not enough memory. Use fewer workers, or trim the record.")
    except Exception as error:
        return Outcome(error=f"{task.files.paths[0].name}: an unexpected fault in hvmap; please report it ({error!r}).")
