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
from ..formats.model import Position, Record
from ..formats.site import SiteFile, decode_site, describe, fingerprint, is_long, load_files
from ..formats.stations import is_station_xml
from ..peaks.measurement import measure
from ..peaks.verdict import Edit, Site, judge
from ..settings import SITE_STAGES, Settings
from ..storage.codec import encode
from ..storage.store import Entry, recording_of, stored_site
from ..tables.references import Finder, Found
from .job import Outcome, unexpected_fault

_RECIPE_DIGITS = 10  # of the digest with which a key ends


def analyse_site(paths: str | Path | Iterable[str | Path], settings: Settings | None = None) -> Site:
    """Analyse the record or curve in some files, folders or patterns. Raises ``InputError`` where it cannot."""
    if isinstance(paths, (str, Path)):
        paths = [paths]
    finder = Finder(Path())
    groups = [finder.resolve(str(path)) for path in paths]
    named = Found(tuple(path for group in groups for path in group.paths))
    # The finder lists each of the named files once, and then the station files that belong to them.
    inventories = Found(finder.with_inventories(named).paths[len(set(named.paths)) :])

    streamed = is_long(named.paths)
    files: list[SiteFile] = []
    for group in [*groups, inventories]:
        files += load_files(group.paths, group.listed, streamed)
    site, _ = _analyse(files, settings or Settings())
    return site


def analyse_found(files: Found, settings: Settings) -> Site:
    """Analyse the record or curve in files that have been found."""
    site, _ = _analyse(_loaded(files), settings)
    return site


def _loaded(files: Found) -> list[SiteFile]:
    return load_files(files.paths, files.listed, is_long(files.paths))


def _analyse(files: Sequence[SiteFile], settings: Settings) -> tuple[Site, Position | None]:
    """Decode, measure and judge a site. Also give the position that its record states."""
    source = decode_site(files, settings)
    with naming(describe(files)):
        measurement = measure(source, settings)
    site = Site(measurement, settings, judge(measurement, settings), Edit())
    return site, source.position if isinstance(source, Record) else None


@dataclass(frozen=True)
class Task:
    """The job of analysing one site's files. Its entry is a row of the store's curves."""

    files: Found
    settings: Settings
    source: str  # the files' label
    known_keys: tuple[str, ...] = ()  # results of an earlier run that may still be valid for these files

    @property
    def name(self) -> str:
        return self.files.paths[0].name

    def run(self) -> Outcome[Entry]:
        return run_task(self)

    def packed(self) -> dict[str, Any]:
        return {
            "paths": [str(path) for path in self.files.paths],
            "listed": self.files.listed,
            "settings": asdict(self.settings),
            "source": self.source,
            "known_keys": self.known_keys,
        }

    @classmethod
    def unpacked(cls, values: dict[str, Any]) -> Task:
        return cls(
            files=Found(tuple(Path(path) for path in values["paths"]), values["listed"]),
            settings=Settings(**values["settings"]),
            source=values["source"],
            known_keys=tuple(values["known_keys"]),
        )

    def entry_of(self, texts: Sequence[str], arrays: bytes) -> Entry:
        return Entry._make([*texts, arrays])


def run_task(task: Task) -> Outcome[Entry]:
    """Analyse a site, unless its result is known. This never raises: one bad site must not stop a survey."""
    try:
        files = _loaded(task.files)
        key = _key_of(fingerprint(files), task.settings, [_name_in_key(file) for file in files])
        if key in task.known_keys:
            return Outcome(key)
        return Outcome(key, _new_entry(key, files, task))
    except MissingPackageError as error:
        return Outcome(error=str(error), needed_package=error.need)
    except HvmapError as error:
        is_in_content = isinstance(error, InputError) and not isinstance(error.__cause__, OSError)
        return Outcome(error=str(error), lasting=is_in_content)
    except MemoryError:
        return Outcome(error=f"{task.name}: not enough memory. Use fewer workers, or trim the record.")
    except Exception as error:
        return Outcome(error=unexpected_fault(task.name, error))


def _new_entry(key: str, files: Sequence[SiteFile], task: Task) -> Entry:
    site, position = _analyse(files, task.settings)
    measurement, arrays = encode(site.measurement)
    return Entry(
        key=key,
        source=task.source,
        settings=_settings_text(task.settings),
        verdict=_text_of(site.automatic),
        position=_text_of(position),
        measurement=measurement,
        arrays=arrays,
    )


def judged_again(entry: Entry, settings: Settings) -> Entry:
    """Judge an entry, without its record, under settings that differ only in how the peak is chosen."""
    recording = recording_of(entry.key)
    names = [name for name, _size in json.loads(entry.source)]
    site = stored_site(entry, Edit())
    if entry.key != _key_of(recording, site.settings, names):
        names.append("measured by an earlier release")  # so that it is not taken for this one's once the record is back
    return entry._replace(
        key=_key_of(recording, settings, names),
        settings=_settings_text(settings),
        verdict=_text_of(judge(site.measurement, settings)),
    )


def label_of(files: Found) -> str:
    """List the files' names and sizes as JSON, which tells without reading them which stored results may be theirs.

    A missing file has ``false`` for its size.
    """
    sizes = [os.path.getsize(path) if os.path.exists(path) else False for path in files.paths]
    return json.dumps([(path.name, size) for path, size in zip(files.paths, sizes)])


def _key_of(recording: str, settings: Settings, names: list[str]) -> str:
    """Make a result's key: the recording's fingerprint, and a digest of the release, settings and file names."""
    recipe = json.dumps([__version__, _settings_text(settings), names])
    return f"{recording}-{hashlib.sha256(recipe.encode()).hexdigest()[:_RECIPE_DIGITS]}"


def _name_in_key(file: SiteFile) -> str:
    """Name a file for a key. Station facts are no part of a recording's identity, but they do change its result."""
    if is_station_xml(file.data):
        return hashlib.sha256(file.data).hexdigest()
    return file.name


def _settings_text(settings: Settings) -> str:
    """Give as JSON the settings that a single site's result depends on."""
    return json.dumps(settings.of_stages(*SITE_STAGES))


def _text_of(value: object) -> str:
    """Encode a value that holds no arrays."""
    text, _ = encode(value)
    return text
