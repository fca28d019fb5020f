"""Outputs that appear whole or not at all, under names that are safe."""

from __future__ import annotations

import logging
import math
import os
import re
import shutil
import sqlite3
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Callable

from .errors import OutputError

_LOG = logging.getLogger("hvmap")
_STAGING_PREFIX = ".hvmap-unfinished-"
_ABANDONED_AFTER_S = 24 * 3600
_LONGEST_NAME = 60  # characters of a file name that is made from a site's
_SQLITE_BUSY = 5
_SQLITE_LOCKED = 6
_LOG_ENDINGS = ("-wal", "-journal")  # SQLite's logs of changes, which it applies to whichever file has their name
_LOG_INDEX_ENDING = "-shm"
_STATISTICS_ENDING = ".aux.xml"
_OVERVIEWS_ENDING = ".ovr"
# GDAL writes a statistic as XML, both into a GeoTIFF and beside it.
_STATISTIC = re.compile(rb'"STATISTICS_(MINIMUM|MAXIMUM|MEAN)"[^>]*>(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)<')
_SAME_STATISTIC = 1e-6  # relative: a little over the precision of a raster's 32-bit values


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the system's errors inside into one that names the folder."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise OutputError(
            f"{folder}: cannot write there ({cause}). Is it full, read-only or open elsewhere?"
        ) from error


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Give an empty folder, whose files move into ``folder`` once the block has ended without an error."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for left in folder.glob(f"{_STAGING_PREFIX}*"):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(left, ignore_errors=True)
        staging = folder / f"{_STAGING_PREFIX}{uuid.uuid4().hex[:8]}"
        staging.mkdir()  # on Windows, files from mkdtemp stay private to their owner wherever they go
        try:
            yield staging
            # Databases go first: only they can still run out of room, and they then roll back.
            for path in sorted(staging.iterdir(), key=lambda path: not is_geopackage(path)):
                move_in(path, folder / path.name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Give a name to write to, which becomes ``path`` once the block has ended without an error."""
    with staged_folder(path.parent) as staging:
        yield staging / path.name


def is_geopackage(path: Path) -> bool:
    """Tell by its name whether a file is a GeoPackage."""
    return path.suffix.lower() == ".gpkg"


def move_in(source: Path, target: Path, warn: Callable[[str], None] = _LOG.warning) -> None:
    """Put a finished file in the place of another, which a program may have open."""
    if is_geopackage(source):
        # QGIS may hold the old file open, with a log that would corrupt a file swapped in under it.
        if target.is_file() and _copied_over(source, target):
            return
        _set_logs_aside(target, warn)
    with source.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        os.replace(source, target)
    except PermissionError:  # Windows cannot replace a raster that QGIS shows, but lets it be written
        shutil.copyfile(source, target)
    remove_caches(target)


def _copied_over(source: Path, target: Path) -> bool:
    """Copy one database over another. Returns False if that one is too damaged for SQLite to open."""
    try:
        with closing(sqlite3.connect(target)) as connection:
            connection.execute("PRAGMA schema_version")  # in a backup, Python 3.9 raises for damage as for a lock
        copy_database(source, target)
    except sqlite3.OperationalError:
        raise
    except sqlite3.DatabaseError:
        return False
    return True


def _set_logs_aside(database: Path, warn: Callable[[str], None]) -> None:
    """Rename the logs that have outlived a GeoPackage. If it was only moved, they hold its last saved edits."""
    for ending in _LOG_ENDINGS:
        log = _beside(database, ending)
        if log.is_file() and log.stat().st_size:
            taken = {path.name.lower() for path in log.parent.iterdir()}
            name = unused_name(f"{log.name}.orphaned", taken)
            log.rename(log.with_name(name))
            warn(
                f"{log} was left by a program that had an earlier {database.name} open, and may hold edits of that "
                f"file. It would damage the new one, and is now named {name}."
            )
    for ending in (*_LOG_ENDINGS, _LOG_INDEX_ENDING):
        _beside(database, ending).unlink(missing_ok=True)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def remove_caches(raster: Path) -> None:
    """Remove GDAL's statistics and overviews, which would go on showing an old raster."""
    for ending in (_STATISTICS_ENDING, _OVERVIEWS_ENDING):
        cache = _beside(raster, ending)
        if not removed(cache):
            cache.write_bytes(b"")


def remove_stale_statistics(raster: Path) -> bool:
    """Remove the statistics beside a raster if they differ from those within it, and tell whether they did.

    GDAL writes the statistics that it has worked out when it closes a raster, even if another has taken its place by
    then, and later prefers them to the new raster's own.
    """
    cache = _beside(raster, _STATISTICS_ENDING)
    try:
        cached = dict(_STATISTIC.findall(cache.read_bytes()))
        own = dict(_STATISTIC.findall(raster.read_bytes()))
    except OSError:
        return False
    for name in cached.keys() & own.keys():
        if not math.isclose(float(cached[name]), float(own[name]), rel_tol=_SAME_STATISTIC):
            return removed(cache)
    return False


def removed(path: Path) -> bool:
    """Delete a file, and a GeoPackage's logs with it. Returns False if the system refuses.

    Windows cannot delete a file that a program has open, as QGIS has every raster in its project.
    """
    has_logs = is_geopackage(path) and path.exists()  # without their file, they may be all that is left of some edits
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    if has_logs:
        for ending in (*_LOG_ENDINGS, _LOG_INDEX_ENDING):
            removed(_beside(path, ending))
    return True


def copy_database(source: Path, target: Path) -> None:
    """Copy a database through SQLite, which respects other programs' locks and logs."""
    with closing(sqlite3.connect(source)) as new, closing(sqlite3.connect(target)) as old:
        new.backup(old, progress=_give_up_when_locked)


def _give_up_when_locked(status: int, remaining: int, total: int) -> None:
    if status in (_SQLITE_BUSY, _SQLITE_LOCKED):  # on which a backup would retry for ever
        raise sqlite3.OperationalError("the GeoPackage is locked by another program")


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[str | Path | None]) -> None:
    """Raise ``OutputError`` if an output is one of the inputs, which are never modified."""
    existing = [output for output in outputs if output.exists()]
    for source in inputs:
        for output in existing:
            if source and os.path.exists(source) and output.samefile(source):
                raise OutputError(
                    f"{output} is an input, and would be overwritten. Choose another place for the output."
                )


def safe_names(names: Iterable[str]) -> list[str]:
    """Make a different file name of each text, which is valid on every system and cannot leave its folder.

    >>> safe_names(["../x", "A:1", "a/1", "CON"])
    ['x', 'A_1', 'a_1_2', 'CON_']
    """
    result: list[str] = []
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^\w.-]+", "_", name).strip("._-")[:_LONGEST_NAME] or "site"
        stem = re.sub(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", stem, flags=re.IGNORECASE)  # Windows' devices
        result.append(unused_name(stem, taken))
        taken.add(result[-1].lower())
    return result


def unused_name(name: str, taken: set[str]) -> str:
    """Return the name, numbered if it is taken. ``taken`` is in lower case."""
    candidate = name
    number = 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
