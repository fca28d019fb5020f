"""The rule for a survey's folder: hvmap replaces only what it wrote and nobody has changed, and never an input.

New files are written aside. ``sites.gpkg`` moves in first, in one transaction, and names the publication that it
belongs to. An interrupted one is therefore finished if that file names it, and thrown away if not.
"""

from __future__ import annotations

import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import MappingProxyType

from ..errors import BusyError, OutputError
from ..feedback import Feedback
from ..files import move_in, refuse_to_overwrite, remove_stale_statistics, writing_to
from .digests import digest_of
from .earlier import EARLIER, copy_into, new_version
from .facts import Facts
from .feature_ids import keep_feature_ids
from .geopackage import content_digest, refilled
from .journal import JOURNAL_FILE, STAGING_FOLDER, Journal, settle
from .lock import locked
from .schema import SITES_FILE
from .store import Store
from .user_layers import carry_layers

_SCRATCH_PREFIX = ".hvmap-update-"
_MARKS = {".csv": b"hv_key", ".tif": b"HVMAP"}  # by which our files are known where sites.gpkg has been deleted
_WAIT_FOR_MOVE_S = 10  # for another run that is just moving its files in


class Publication:
    """One replacement of a survey's results: write new files to ``staging``, then call ``publish``.

    ``ours`` are the digests of what hvmap last wrote. ``losses`` collects what the new results would drop. If there is
    any, the old ones are kept as an earlier version.
    """

    def __init__(self, folder: Path, ours: dict[str, str], inputs: Sequence[Path], feedback: Feedback) -> None:
        self.folder = folder
        self.scratch = folder / f"{_SCRATCH_PREFIX}{uuid.uuid4().hex[:12]}"
        self.staging = self.scratch / STAGING_FOLDER
        self.losses: list[str] = []
        self._ours = ours
        self._inputs = inputs
        self._feedback = feedback

    def is_input(self, name: str) -> bool:
        """Tell whether the folder's file of that name is one of the survey's inputs."""
        return _is_among(self.folder / name, self._inputs)

    def is_foreign(self, name: str) -> bool:
        """Tell whether a file of that name is there, and is not hvmap's."""
        path = self.folder / name
        if name in self._ours or not path.exists():
            return False
        has_record = bool(self._ours)
        if has_record:  # it lists all that hvmap wrote, and not this file
            return True
        if not path.is_file() or name == SITES_FILE:  # a folder, or a GeoPackage without a survey
            return True
        # The record went with a deleted sites.gpkg. Our files are known by their marks, or else go with sites.csv.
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

    def publish(
        self,
        kept: Iterable[str] = (),
        expendable: Iterable[str] = (),
        curves: Collection[str] = (),
        renamed: Mapping[str, str] = MappingProxyType({}),
    ) -> None:
        """Move the new ``sites.gpkg`` in. The other files follow when the block of ``publishing`` ends.

        ``kept`` are earlier outputs that still hold. ``expendable`` ones may go without an earlier version.
        ``curves`` are the keys of those that the new store is to take over from the old one. ``renamed`` maps a site's
        old key to its new one, so that it keeps its feature id.
        """
        # The digests of the files that this run has written, and of those that they replace or make needless.
        new = {path.name: digest_of(path) for path in self.staging.iterdir() if path.name != SITES_FILE}
        self.check([SITES_FILE, *new])
        outputs = sorted({SITES_FILE, *new, *kept})
        no_longer_made = [name for name in self._ours if name not in outputs and (self.folder / name).is_file()]
        now_inputs = [name for name in no_longer_made if self.is_input(name)]
        gone = [name for name in no_longer_made if name not in now_inputs]
        old = {name: self._present_digest(name) for name in (*new, *gone)}
        edited = [name for name, digest in old.items() if digest not in (None, self._ours.get(name), new.get(name))]

        self._note_lost_files(edited, dropped=set(gone) - set(expendable))
        self._carry_over(renamed)
        if self.losses:
            self._keep_earlier_version({*self._ours, *edited})

        staying = [name for name in self._ours if name in (*outputs, *now_inputs) and name != SITES_FILE]
        self._record(outputs, new, staying)
        for name in new:
            if new[name] == old[name]:
                (self.staging / name).unlink()
        Journal(old, gone).write(self.scratch)
        self._feedback.progress(1.0)
        self._move_sites_in(curves)

    def _present_digest(self, name: str) -> str | None:
        """Digest a file in the folder. One that cannot be read is taken to be as hvmap wrote it."""
        path = self.folder / name
        digest = digest_of(path)
        if digest is None and path.is_file():
            return self._ours.get(name)
        return digest

    def _note_lost_files(self, changed: list[str], dropped: set[str]) -> None:
        if changed and any(self._ours.values()):
            self.losses.append(f"your changes to {', '.join(sorted(changed))}")
        elif changed and not self._ours:
            self.losses.append("files that hvmap has no record of, and that may hold changes of yours")
        if dropped:
            self.losses.append(f"{', '.join(sorted(dropped))}, which this run does not make")

    def _carry_over(self, renamed: Mapping[str, str]) -> None:
        """Give the new ``sites.gpkg`` the feature ids of the old one, and what the user has put into that."""
        old = self.folder / SITES_FILE
        new = self.staging / SITES_FILE
        keep_feature_ids(old, new, renamed)
        left_behind = carry_layers(old, new) if old.exists() else []
        if left_behind:
            self.losses.append(f"your {', '.join(left_behind)}, which the new {SITES_FILE} no longer has")

    def _keep_earlier_version(self, names: Iterable[str]) -> None:
        copies = self.scratch / EARLIER
        copies.mkdir()
        for name in names:
            path = self.folder / name
            # Any other file that cannot be read is not replaced either.
            if (name == SITES_FILE and path.is_file()) or digest_of(path) is not None:
                copy_into(copies, path)
        version = new_version(self.folder)
        copies.rename(version)
        self._feedback.warn(f"The results as they were are kept in {version}, with {'; '.join(self.losses)}.")

    def _record(self, outputs: list[str], new: dict[str, str | None], staying: list[str]) -> None:
        """Write into the new store what the folder will hold."""
        files: dict[str, str | None] = {}
        for name in staying:
            files[name] = self._ours[name] or digest_of(self.folder / name) or ""  # release 0.1.0 kept no digests
        files.update(new)
        files[SITES_FILE] = ""  # it cannot hold its own digest; the fact layer has that of its layers

        earlier = Store.open(self.folder / SITES_FILE)
        unwritten = Facts.of(earlier.meta()).unwritten if earlier else ()
        Store(self.staging / SITES_FILE).set_meta(
            outputs=outputs,
            files=files,
            unwritten=[name for name in unwritten if name in outputs and name not in new],
            layer=content_digest(self.staging / SITES_FILE),
            publication=self.scratch.name,
        )

    def _move_sites_in(self, curves: Collection[str]) -> None:
        source = self.staging / SITES_FILE
        target = self.folder / SITES_FILE
        if curves:
            if refilled(source, target, curves):
                return
            Store(source).take_curves(Store(target), curves)
        move_in(source, target, self._feedback.warn)


@contextmanager
def publishing(folder: Path, ours: dict[str, str], inputs: Sequence[Path], feedback: Feedback) -> Iterator[Publication]:
    """Begin a publication, and finish or undo it when the block ends. The caller holds the folder's lock."""
    publication = Publication(folder, ours, inputs, feedback)
    with writing_to(folder):
        for name in ours:
            remove_stale_statistics(folder / name)
        publication.staging.mkdir(parents=True)
        try:
            yield publication
        finally:
            settle(folder, publication.scratch, feedback)


@contextmanager
def in_charge_of(folder: Path, feedback: Feedback | None = None, wait_s: float = 0.0) -> Iterator[None]:
    """Hold the folder's lock, once any interrupted publication there is finished or undone."""
    feedback = feedback or Feedback()
    with locked(folder, wait_s):
        with writing_to(folder):
            for scratch in sorted(folder.glob(f"{_SCRATCH_PREFIX}*")):
                if settle(folder, scratch, feedback):
                    feedback.warn(f"{folder}: an interrupted run had left some files to move in. That is now done.")
        yield


def finish_interrupted(folder: Path, feedback: Feedback | None = None) -> None:
    """Make a folder whole before it is read. A run that is just moving its files in is waited for."""
    if any(folder.glob(f"{_SCRATCH_PREFIX}*/{JOURNAL_FILE}")):
        with suppress(BusyError), in_charge_of(folder, feedback, wait_s=_WAIT_FOR_MOVE_S):
            pass


def leftovers(folder: Path, facts: Facts, inputs: Sequence[Path]) -> list[Path]:
    """List the maps that a run should have removed, but could not, and that nobody has changed since.

    An earlier map that is among the ``inputs``, say as the DEM, is none of them.
    """
    found = []
    for name in sorted(set(facts.files) - set(facts.outputs)):
        path = folder / name
        if name.endswith((".tif", ".gpkg")) and digest_of(path) == facts.files[name] and not _is_among(path, inputs):
            found.append(path)
    return found


def _is_among(path: Path, others: Sequence[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
