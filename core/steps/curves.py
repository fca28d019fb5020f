"""The first step: each site's curve and its automatic peak. Only the records that have changed are read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from .. import __version__
from ..digest import digest
from ..feedback import Feedback
from ..fields import SiteRecord
from ..inputs.origin import stamp_of
from ..inputs.roster import Roster
from ..inputs.stated_peaks import failed_site
from ..peaks.verdict import Verdict
from ..settings import CHOOSING, SITE_STAGES, Settings
from ..storage.codec import decode
from ..storage.store import Entry, Store, recording_of
from ..tables.references import Found
from ..workers.pool import outcomes
from ..workers.site import Outcome, Task, judged_again, label_of

_BATCH = 100  # curves that are stored in one transaction


@dataclass(frozen=True)
class Reading:
    """A site's result before any decision, with what it was worked out from. The attributes' names are stored."""

    fields: SiteRecord = field(default_factory=SiteRecord)
    rivals: Sequence[float] = ()  # the frequencies of its other peaks
    shares: Sequence[float] = ()  # the probability of being f0, of its peak and of each rival
    spikes: Sequence[float] = ()  # the frequencies of its narrow peaks
    position: Sequence[float] | None = None  # longitude and latitude, from the record's header
    needed_package: str = ""  # the ``need`` of a MissingPackageError, if that was the fault

    # What the result rests on.
    reference: str = ""  # how the site table names the record
    stamp: str = ""  # the release, a space, and a digest of the files' names, sizes and times
    measured: str = ""  # a digest of the settings that the curve depends on
    chosen: str = ""  # the values of the settings that then choose the peak

    # What the rest of the survey adds, kept so that a decision on one site needs no other site.
    horizon_hz: float | None = None  # the peak that the neighbouring sites chose
    recurring_hz: Sequence[float] = ()  # those of its narrow peaks that recur at distant sites
    remark: str = ""  # on the site's row in the table, for the end of its message

    @property
    def key(self) -> str:
        """The key of its curve in the store; empty if it has none."""
        return self.fields.hv_key or ""

    @property
    def recording(self) -> str:
        return recording_of(self.key)

    @property
    def release(self) -> str:
        """The release of hvmap that chose the peak."""
        return self.stamp.partition(" ")[0]

    @property
    def follows_neighbours(self) -> bool:
        """Whether its settings leave the choice among its peaks to the neighbouring sites."""
        return self.chosen == _BY_NEIGHBOURS

    def stored(self) -> dict[str, Any]:
        return {**vars(self), "fields": self.fields.filled_cells()}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Reading:
        return cls(**{**stored, "fields": SiteRecord.of(stored["fields"])})


class _Recipe(NamedTuple):
    """A site's settings, as the attributes of ``Reading`` with these names hold them."""

    measured: str
    chosen: str


@lru_cache(maxsize=256)
def _recipe(settings: Settings) -> _Recipe:
    values = settings.of_stages(*SITE_STAGES)
    chosen = " ".join(values.pop(name) for name in CHOOSING)
    return _Recipe(digest(values), chosen)


_BY_NEIGHBOURS = _recipe(Settings(picker="auto", prefer="neighbours")).chosen


def reading_of(entry: Entry, settings: Settings, reference: str = "", stamp: str = "") -> Reading:
    """Make the reading of a stored curve."""
    verdict: Verdict = decode(entry.verdict)
    position = decode(entry.position)
    recipe = _recipe(settings)
    return Reading(
        fields=SiteRecord.of({**verdict.fields(), "hv_key": entry.key}),
        rivals=[peak.frequency_hz for peak in verdict.others],
        shares=list(verdict.shares),
        spikes=list(verdict.spikes_hz),
        position=[position.longitude, position.latitude] if position else None,
        reference=reference,
        stamp=stamp,
        measured=recipe.measured,
        chosen=recipe.chosen,
    )


class RecordToRead(NamedTuple):
    files: Found
    settings: Settings
    reference: str
    stamp: str


class PeakToChoose(NamedTuple):
    """A stored curve that still holds, and the settings under which its peak is to be chosen again."""

    reading: Reading
    settings: Settings


@dataclass
class CurvePlan:
    """What there is to do for each site, by row. Every row is in one of the first three."""

    ready: dict[int, Reading] = field(default_factory=dict)
    to_choose: dict[int, PeakToChoose] = field(default_factory=dict)
    to_read: dict[int, RecordToRead] = field(default_factory=dict)
    recordless: list[int] = field(default_factory=list)  # keep their stored curve, because their record is gone
    behind: list[int] = field(default_factory=list)  # those of them whose settings have changed since

    @property
    def has_work(self) -> bool:
        return bool(self.to_read or self.to_choose)


def plan_curves(
    roster: Roster, settings: Sequence[Settings | str], known: Mapping[str, Reading], trust_stamps: bool = True
) -> CurvePlan:
    """Find out what has to be done for each site, without reading any record.

    ``known`` are the earlier readings by the sites' keys. Without trust in their stamps every record is to be read.
    """
    plan = CurvePlan()
    for index, key in enumerate(roster.keys):
        files = roster.files[index]
        reference = roster.references[index]
        own = settings[index]
        old = known.get(key) or Reading()
        had_this_record = bool(old.key and reference) and reference == old.reference
        if isinstance(files, SiteRecord) and not had_this_record:
            plan.ready[index] = Reading(files)
            continue
        if isinstance(own, str):
            plan.ready[index] = Reading(failed_site(own))
            continue
        recipe = _recipe(own)
        measured_alike = recipe.measured == old.measured
        if isinstance(files, Found):
            stamp = f"{__version__} {stamp_of(files.paths)}"
            if not (trust_stamps and stamp == old.stamp and measured_alike):
                plan.to_read[index] = RecordToRead(files, own, reference, stamp)
                continue
        else:
            plan.recordless.append(index)
            if not measured_alike:
                plan.behind.append(index)
        kept = replace(old, reference=reference)
        if not (old.key and measured_alike):
            plan.ready[index] = kept
        elif old.release != __version__:
            plan.to_choose[index] = PeakToChoose(replace(kept, stamp=__version__), own)
        elif recipe.chosen != old.chosen:
            plan.to_choose[index] = PeakToChoose(kept, own)
        else:
            plan.ready[index] = kept
    return plan


class _Done(NamedTuple):
    """A site's reading, with its curve if the earlier store lacks that."""

    row: int
    reading: Reading
    new_entry: Entry | None = None


def take_readings(
    plan: CurvePlan,
    store: Store,
    earlier: Store | None,
    workers: int | None,
    feedback: Feedback,
    executor: Executor | None,
) -> list[Reading]:
    """Carry out a plan. New curves go to ``store``, since thousands would not fit in memory."""
    readings = dict(plan.ready)
    unchanged = sum(bool(reading.key) for reading in readings.values())
    batch: list[Entry] = []
    for work in (_chosen_again(plan, earlier, feedback), _read(plan, earlier, workers, feedback, executor)):
        for done in work:
            readings[done.row] = done.reading
            if done.new_entry:
                batch.append(done.new_entry)
            elif done.row in plan.to_read and done.reading.key:
                unchanged += 1
            if len(batch) == _BATCH:
                store.add(batch)
                batch.clear()
    store.add(batch)
    if unchanged:
        feedback.info(f"{unchanged} site(s) were unchanged, and kept from the earlier run.")
    return [readings[row] for row in range(len(readings))]


def _chosen_again(plan: CurvePlan, earlier: Store | None, feedback: Feedback) -> Iterator[_Done]:
    for row, (old, settings) in plan.to_choose.items():
        feedback.check()
        entry = earlier.entry(old.key) if earlier else None
        if entry is None:
            yield _Done(row, old)
        else:
            entry = judged_again(entry, settings)
            yield _Done(row, reading_of(entry, settings, old.reference, old.stamp), entry)


def _read(
    plan: CurvePlan, earlier: Store | None, workers: int | None, feedback: Feedback, executor: Executor | None
) -> Iterator[_Done]:
    stored_keys = earlier.keys_by_source() if earlier and plan.to_read else {}
    tasks = {}
    for row, record in plan.to_read.items():
        label = label_of(record.files)
        tasks[row] = Task(record.files, record.settings, label, tuple(stored_keys.get(label, ())))
    for row, outcome in outcomes(tasks, workers, feedback, executor):
        record = plan.to_read[row]
        entry = outcome.entry
        if entry is None and earlier and outcome.key:
            entry = earlier.entry(outcome.key)
        if entry is None:
            yield _Done(row, _failed_reading(record, outcome))
        else:
            yield _Done(row, reading_of(entry, record.settings, record.reference, record.stamp), outcome.entry)


def _failed_reading(record: RecordToRead, outcome: Outcome[Entry]) -> Reading:
    """Keep the files' stamp only where the fault lies in them. Any other site is tried again by the next update."""
    recipe = _recipe(record.settings)
    return Reading(
        fields=failed_site(outcome.error),
        needed_package=outcome.needed_package,
        reference=record.reference,
        stamp=record.stamp if outcome.lasting else "",
        measured=recipe.measured,
        chosen=recipe.chosen,
    )
