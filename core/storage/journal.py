"""The second half of a publication: moving its files in after ``sites.gpkg``, which any later command can finish."""

from __future__ import annotations

import json
import os
import shutil
import sqlite3
from dataclasses import asdict, dataclass
from pathlib import Path

from ..feedback import Feedback
from ..files import move_in, remove_caches, removed
from .digests import digest_of
from .earlier import copy_into, new_version
from .facts import Facts
from .schema import SITES_FILE
from .store import Store

JOURNAL_FILE = "journal"
STAGING_FOLDER = "new"


@dataclass(frozen=True)
class Journal:
    """What a publication is about to do to its folder. The fields' names are those in the file."""

    old: dict[str, str | None]  # by name: the digest of each file that is replaced or removed
    gone: list[str]  # the files that are removed

    def write(self, scratch: Path) -> None:
        """Write the journal into a publication's scratch folder, and flush it and the new files to the disk."""
        (scratch / JOURNAL_FILE).write_text(json.dumps(asdict(self)))
        for path in (scratch / JOURNAL_FILE, *(scratch / STAGING_FOLDER).iterdir()):
            with path.open("r+b") as file:
                os.fsync(file.fileno())


def settle(folder: Path, scratch: Path, feedback: Feedback) -> bool:
    """Finish a publication, and return True, if ``sites.gpkg`` belongs to it. Either way it is then gone."""
    store = Store.open(folder / SITES_FILE) if (scratch / JOURNAL_FILE).exists() else None
    finished = False
    if store is not None and Facts.of(store.meta()).publication == scratch.name:
        _finish(folder, scratch, store, feedback)
        (scratch / JOURNAL_FILE).unlink()
        finished = True
    shutil.rmtree(scratch, ignore_errors=True)
    return finished


def _finish(folder: Path, scratch: Path, store: Store, feedback: Feedback) -> None:
    """Move the new files in and remove the old ones. Those that a program holds are recorded as they stay."""
    journal = Journal(**json.loads((scratch / JOURNAL_FILE).read_text()))
    staying: dict[str, str | None] = {}
    unwritten = []
    for source in sorted((scratch / STAGING_FOLDER).iterdir()):
        if source.name not in journal.old:
            continue
        new = digest_of(source)
        digest = _replace(source, folder / source.name, journal.old[source.name], new, feedback)
        if digest != new:
            staying[source.name] = digest
            unwritten.append(source.name)
            feedback.warn(
                f"{source.name} cannot be written, and is out of date. "
                "Close the program that has it open, and update the survey."
            )
    for name in journal.gone:
        if not _remove(folder / Path(name).name, journal.old[name], feedback):
            staying[name] = journal.old[name]
            feedback.warn(f"{name} is out of date, but cannot be removed while a program has it open. Do not use it.")
    if staying:
        facts = Facts.of(store.meta())
        files = {**facts.files, **{name: digest or "" for name, digest in staying.items()}}
        store.set_meta(files=files, unwritten=sorted({*facts.unwritten, *unwritten}))


def _replace(source: Path, target: Path, old: str | None, new: str | None, feedback: Feedback) -> str | None:
    """Try to move a file in. Returns the digest by which the target is known from now on: ``new`` if it worked."""
    found = digest_of(target)
    if found is None and target.exists():
        return old  # it cannot be read, and so may hold changes of the user's
    try:
        if found not in (None, old, new):
            _keep_changed(target, feedback)
        move_in(source, target, feedback.warn)
    except (OSError, sqlite3.Error):
        left = digest_of(target)
        is_our_doing = left == new or left not in (None, found)  # a file that is half written is no edit of the user's
        return left if is_our_doing else old
    return new


def _remove(target: Path, old: str | None, feedback: Feedback) -> bool:
    """Try to remove a file, and tell whether it is gone."""
    found = digest_of(target)
    if found is None and target.exists():
        return False
    if found not in (None, old):
        _keep_changed(target, feedback)
    if not removed(target):
        return False
    remove_caches(target)
    return True


def _keep_changed(path: Path, feedback: Feedback) -> None:
    version = new_version(path.parent)
    version.mkdir()
    copy_into(version, path)
    feedback.warn(f"{path.name} was changed while hvmap was about to replace it, and is kept in {version}.")
