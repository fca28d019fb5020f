"""The rule for a survey's folder: hvmap replaces only what it wrote and nobody has changed, and never an input.

New files are written aside. ``sites.gpkg`` moves in first, in one transaction, and names the publication that it
belongs to. An interrupted one is therefore finished if that file names it, and thrown away if not.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import sqlite3
import uuid
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from ..errors import BusyError, OutputError
from ..feedback import Feedback
from ..files import copy_database, move_in, refuse_to_overwrite, remove_caches, removed, unused_name, writing_to
from .geopackage import carry_layers, content_digest, refilled
from .lock import locked
from .schema import SITES_FILE
from .store import Store

EARLIER = "earlier"
_STAGING_PREFIX = ".hvmap-update-"
_JOURNAL = "journal"
_MARKS = {".csv": b"hv_key", ".tif": b"HVMAP"}  # by which our files are known where sites.gpkg has been deleted


def digest_of(path: Path) -> str | None:
    """None if there is no such file."""
    if not path.is_file():
        return None
    if path.suffix == ".gpkg":
        with suppress(sqlite3.Error):
            return content_digest(path)
    return hashlib.sha256(path.read_bytes()).hexdigest()


class Publication:
    """Write new files to ``staging``, then call ``publish``. ``ours`` are the digests of what hvmap last wrote.

    ``losses`` collects what the new results would drop. If there is any, the old ones are kept as an earlier version.
    """

    def __init__(self, folder: Path, ours: dict[str, str], inputs: Sequence[Path], feedback: Feedback) -> None:
        self.folder, self._ours, self._inputs, self._feedback = folder, ours, inputs, feedback
        self.scratch = folder / f"{_STAGING_PREFIX}{uuid.uuid4().hex[:12]}"
        self.staging = self.scratch / "new"
        self.losses: list[str] = []

    def is_input(self, name: str) -> bool:
        path = self.folder / name
        return path.exists() and any(source.exists() and path.samefile(source) for source in self._inputs)

    def is_foreign(self, name: str) -> bool:
        """Whether a file of that name is there, and is not hvmap's."""
        path = self.folder / name
        if name in self._ours or not path.exists():
            return False
        if self._ours or not path.is_file() or name == SITES_FILE:
            return True
        if mark := _MARKS.get(path.suffix):
            return mark not in path.read_bytes()
        return not (self.folder / "sites.csv").exists() or self.is_foreign("sites.csv")

    def check(self, names: Iterable[str]) -> None:
        """Refuse where one of these outputs would take the place of an input, or of someone else's file."""
        for name in names:
            refuse_to_overwrite([self.folder / name], self._inputs)
            if self.is_foreign(name):
                raise OutputError(
                    f"{self.folder / name} was not written by hvmap, and would be overwritten. "
                    "Move it, or choose another folder."
                )

    def publish(self, kept: Iterable[str] = (), expendable: Iterable[str] = (), curves: Collection[str] = ()) -> None:
        """``kept`` are earlier outputs that still hold. ``expendable`` ones may go without an earlier version.

        ``curves`` are the keys of those that the new store is to take over from the old one.
        """
        new = {path.name: digest_of(path) for path in self.staging.iterdir() if path.name != SITES_FILE}
        self.check([SITES_FILE, *new])
        outputs = sorted({SITES_FILE, *new, *kept})
        unwanted = [name for name in self._ours if name not in outputs and (self.folder / name).is_file()]
        gone = [name for name in unwanted if not self.is_input(name)]
        old = {name: digest_of(self.folder / name) for name in (*new, *gone)}
        changed = [name for name, digest in old.items() if digest not in (None, self._ours.get(name), new.get(name))]
        if changed and any(self._ours.values()):
            self.losses.append(f"your changes to {', '.join(sorted(changed))}")
        elif changed and not self._ours:
            self.losses.append("files that hvmap has no record of, and that may hold changes of yours")
        if dropped := sorted(set(gone) - set(expendable)):
            self.losses.append(f"{', '.join(dropped)}, which this run does not make")
        if (self.folder / SITES_FILE).exists() and (
            left := carry_layers(self.folder / SITES_FILE, self.staging / SITES_FILE)
        ):
            self.losses.append(f"your {', '.join(left)}, which the new {SITES_FILE} no longer has")
        if self.losses:
            self._keep_earlier_version({*self._ours, *changed})
        staying = (name for name in self._ours if name in (*outputs, *unwanted) and name not in (SITES_FILE, *gone))
        files = {**{name: self._ours[name] or digest_of(self.folder / name) for name in staying}, **new, SITES_FILE: ""}
        layer = content_digest(self.staging / SITES_FILE)
        Store(self.staging / SITES_FILE).set_meta(
            outputs=outputs, files=files, layer=layer, publication=self.scratch.name
        )
        for name in (name for name in new if new[name] == old[name]):
            (self.staging / name).unlink()
        (self.scratch / _JOURNAL).write_text(json.dumps({"old": old, "gone": gone}))
        for path in (self.scratch / _JOURNAL, *self.staging.iterdir()):
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        self._feedback.progress(1.0)
        source, target = self.staging / SITES_FILE, self.folder / SITES_FILE
        if not (curves and refilled(source, target, curves)):
            if curves:
                Store(source).take_curves(Store(target), curves)
            move_in(source, target)

    def _keep_earlier_version(self, names: Iterable[str]) -> None:
        copies = self.scratch / EARLIER
        copies.mkdir()
        for path in (self.folder / name for name in names if (self.folder / name).is_file()):
            (copy_database if path.suffix == ".gpkg" else shutil.copy2)(path, copies / path.name)
        target = _new_version(self.folder)
        copies.rename(target)
        self._feedback.warn(f"The results as they were are kept in {target}, with {'; '.join(self.losses)}.")


def _new_version(folder: Path) -> Path:
    (folder / EARLIER).mkdir(exist_ok=True)
    taken = {path.name.lower() for path in (folder / EARLIER).iterdir()}
    return folder / EARLIER / unused_name(datetime.now().strftime("%Y-%m-%d_%H%M%S"), taken)


@contextmanager
def publishing(folder: Path, ours: dict[str, str], inputs: Sequence[Path], feedback: Feedback) -> Iterator[Publication]:
    """For the holder of the folder's lock."""
    publication = Publication(folder, ours, inputs, feedback)
    with writing_to(folder):
        publication.staging.mkdir(parents=True)
        try:
            yield publication
        finally:
            _settle(folder, publication.scratch, feedback)


def _settle(folder: Path, scratch: Path, feedback: Feedback) -> bool:
    """Finish a publication, and return True, if ``sites.gpkg`` belongs to it. Either way it is then gone."""
    store = Store.open(folder / SITES_FILE) if (scratch / _JOURNAL).exists() else None
    finishing = store is not None and store.meta().get("publication") == scratch.name
    if finishing:
        journal = json.loads((scratch / _JOURNAL).read_text())
        waiting = {path.name: path for path in (scratch / "new").iterdir() if path.name in journal["old"]}
        for name in (*waiting, *journal["gone"]):
            target = folder / Path(name).name
            if digest_of(target) not in (None, journal["old"][name], name in waiting and digest_of(waiting[name])):
                (version := _new_version(folder)).mkdir()
                shutil.copy2(target, version)
                feedback.warn(f"{name} was changed while hvmap was about to replace it, and is kept in {version}.")
            if name in waiting:
                move_in(waiting[name], target)
            elif removed(target):
                remove_caches(target)
            elif store:
                store.set_meta(files={**store.meta()["files"], name: digest_of(target)})
                feedback.warn(
                    f"{name} is out of date, but cannot be removed while a program has it open. Do not use it."
                )
        (scratch / _JOURNAL).unlink()
    shutil.rmtree(scratch, ignore_errors=True)
    return finishing


@contextmanager
def in_charge_of(folder: Path, feedback: Feedback | None = None, wait_s: float = 0.0) -> Iterator[None]:
    """Hold the folder's lock, once any interrupted publication there is finished or undone."""
    feedback = feedback or Feedback()
    with locked(folder, wait_s):
        with writing_to(folder):
            for scratch in sorted(folder.glob(f"{_STAGING_PREFIX}*")):
                if _settle(folder, scratch, feedback):
                    feedback.warn(f"{folder}: an interrupted run had left some files to move in. That is now done.")
        yield


def finish_interrupted(folder: Path, feedback: Feedback | None = None) -> None:
    """Before reading a folder. A run that is just moving its files in is waited for."""
    if any(folder.glob(f"{_STAGING_PREFIX}*/{_JOURNAL}")):
        with suppress(BusyError), in_charge_of(folder, feedback, wait_s=10):
            pass


def leftovers(folder: Path, meta: dict[str, Any]) -> list[Path]:
    """The maps that a run should have removed, but could not, and that nobody has changed since."""
    names = {name for name in meta.get("files", {}) if name.endswith((".tif", ".gpkg"))} - set(meta.get("outputs", []))
    inputs = json.dumps(meta.get("map_inputs"))  # an earlier map may have become the DEM or a covariate
    return [folder / n for n in sorted(names) if n not in inputs and digest_of(folder / n) == meta["files"][n]]
