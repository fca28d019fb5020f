"""Outputs that appear whole or not at all, under names that are safe."""

from __future__ import annotations

import os
import re
import shutil
import sqlite3
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .errors import OutputError

_STAGING_PREFIX = ".hvmap-unfinished-"
_ABANDONED_AFTER_S = 86400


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
    """An empty folder whose files move into ``folder`` once the block has ended without an error."""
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
            for path in sorted(staging.iterdir(), key=lambda path: path.suffix != ".gpkg"):
                move_in(path, folder / path.name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A name to write to, which becomes ``path`` once the block has ended without an error."""
    with staged_folder(path.parent) as staging:
        yield staging / path.name


def move_in(source: Path, target: Path) -> None:
    """Put a finished file in the place of another, which a program may have open."""
    if source.suffix == ".gpkg" and target.is_file():
        # QGIS may hold the old file open, with a write-ahead log that would corrupt a file swapped in under it.
        copy_database(source, target)
        return
    with source.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        os.replace(source, target)
    except PermissionError:  # Windows cannot replace a raster that QGIS shows, but lets it be written
        shutil.copyfile(source, target)
    remove_caches(target)


def remove_caches(raster: Path) -> None:
    """GDAL's statistics and overviews, which would go on showing an old raster."""
    for suffix in (".aux.xml", ".ovr"):
        cache = raster.with_name(raster.name + suffix)
        if not removed(cache):
            cache.write_bytes(b"")


def removed(path: Path) -> bool:
    """Windows cannot delete a file that a program has open, as QGIS has every raster in its project."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        return False
    return True


def copy_database(source: Path, target: Path) -> None:
    """Through SQLite, which respects other programs' locks and logs."""
    with closing(sqlite3.connect(source)) as new, closing(sqlite3.connect(target)) as old:
        new.backup(old, progress=_give_up_when_locked)


def _give_up_when_locked(status: int, remaining: int, total: int) -> None:
    if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, on which a backup would retry for ever
        raise sqlite3.OperationalError("the GeoPackage is locked by another program")


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[str | Path | None]) -> None:
    """Inputs are never modified."""
    existing = [output for output in outputs if output.exists()]
    for source in inputs:
        for output in existing:
            if source and os.path.exists(source) and output.samefile(source):
                raise OutputError(
                    f"{output} is an input, and would be overwritten. Choose another place for the output."
                )


def safe_names(names: Iterable[str]) -> list[str]:
    """A different file name for each text, valid on every system, that cannot leave its folder.

    >>> safe_names(["../x", "A:1", "a/1", "CON"])
    ['x', 'A_1', 'a_1_2', 'CON_']
    """
    result: list[str] = []
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^\w.-]+", "_", name).strip("._-")[:60] or "site"
        stem = re.sub(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", stem, flags=re.IGNORECASE)
        result.append(unused_name(stem, taken))
        taken.add(result[-1].lower())
    return result


def unused_name(name: str, taken: set[str]) -> str:
    """The name, numbered if need be. ``taken`` is in lower case."""
    candidate, number = name, 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
