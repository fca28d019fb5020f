"""What the analysis finds for each site, before any decision, and which sites have to be read for it."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from .. import __version__
from ..feedback import Feedback
from ..peaks.verdict import Verdict
from ..settings import CHOOSING, SITE_STAGES, Settings
from ..storage.codec import decode
from ..storage.store import Entry, Store, recording_of
from ..tables.references import Found
from ..tables.table import Row
from ..workers.pool import outcomes
from ..workers.site import Task, judged_again, label_of
from .roster import Roster
from .sources import failed

_BATCH = 100
_STORED = (
    "fields",
    "rivals",
    "shares",
    "spikes",
    "horizon_hz",
    "position",
    "reference",
    "stamp",
    "measured",
    "chosen",
    "remark",
)


@dataclass(frozen=True)
class Reading:
    """A site's automatic fields, with what they were worked out from."""

    fields: Row
    rivals: Sequence[float] = ()  # the frequencies of its other peaks
    position: Sequence[float] | None = None  # longitude and latitude, from the record's header
    reference: str = ""
    stamp: str = ""  # of the release, and the files' names, sizes and times
    measured: str = ""  # of the settings that the curve depends on
    chosen: str = ""  # the settings that then choose the peak
    remark: str = ""  # on the site's row in the table, for the end of its message
    shares: Sequence[float] = ()  # the probability of being f0, of its peak and of each rival
    spikes: Sequence[float] = ()
    horizon_hz: float | None = None  # the peak that the neighbouring sites chose

    @property
    def key(self) -> str:
        return str(self.fields.get("hv_key") or "")

    @property
    def recording(self) -> str:
        return recording_of(self.key)

    def stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _STORED}


def digest(*values: Any) -> str:
    """A short fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:20]


def stamp_of(paths: Sequence[os.PathLike[str]]) -> str:
    """Changes when one of the files does, and needs none of them read. Empty if one cannot be seen."""
    with suppress(OSError):
        return digest([(os.path.basename(p), (seen := os.stat(p)).st_size, seen.st_mtime_ns) for p in paths])
    return ""


@lru_cache(maxsize=256)
def _recipe(settings: Settings) -> tuple[str, str]:
    values = settings.of_stages(*SITE_STAGES)
    chosen = " ".join(values.pop(name) for name in CHOOSING)
    return digest(values), chosen


def reading_of(entry: Entry, settings: Settings, reference: str = "", stamp: str = "") -> Reading:
    """Of a stored curve."""
    verdict: Verdict = decode(entry[3])
    position = decode(entry[4])
    return Reading(
        {**verdict.fields(), "hv_key": entry[0]},
        [peak.frequency_hz for peak in verdict.others],
        position and [position.longitude, position.latitude],
        reference,
        stamp,
        *_recipe(settings),
        shares=list(verdict.shares),
        spikes=list(verdict.spikes_hz),
    )


@dataclass
class Plan:
    """By row: the readings that hold, the sites whose peak is only to be chosen again, and those to be read.

    ``recordless`` keep their stored curve because their record is gone; for ``behind``, under other settings.
    """

    ready: dict[int, Reading] = field(default_factory=dict)
    to_choose: dict[int, tuple[Reading, Settings]] = field(default_factory=dict)
    to_read: dict[int, tuple[Reading, Found, Settings]] = field(default_factory=dict)
    recordless: list[int] = field(default_factory=list)
    behind: list[int] = field(default_factory=list)


def plan_readings(
    roster: Roster, settings: Sequence[Settings | str], known: Mapping[str, Reading], trust_stamps: bool = True
) -> Plan:
    """Nothing is read for this. Without trust in the stamps every record that is found will be."""
    plan = Plan()
    for index, (key, reference, files, own) in enumerate(zip(roster.keys, roster.references, roster.files, settings)):
        old = known.get(key) or Reading({})
        gone = not isinstance(files, Found) and bool(old.key and reference) and reference == old.reference
        if not isinstance(files, Found) and not gone:
            plan.ready[index] = Reading(files)
            continue
        if isinstance(own, str):
            plan.ready[index] = Reading(failed(own))
            continue
        measured, chosen = _recipe(own)
        if isinstance(files, Found):
            stamp = f"{__version__} {stamp_of(files.paths)}"
            if not (trust_stamps and (stamp, measured) == (old.stamp, old.measured)):
                plan.to_read[index] = Reading({}, (), None, reference, stamp, measured, chosen), files, own
                continue
        else:
            plan.recordless.append(index)
            plan.behind += [index] * (measured != old.measured)
        ours = old.stamp.partition(" ")[0] == __version__  # else an earlier release chose the peak
        if old.key and measured == old.measured and (chosen != old.chosen or not ours):
            plan.to_choose[index] = replace(old, reference=reference, stamp=old.stamp if ours else __version__), own
        else:
            plan.ready[index] = replace(old, reference=reference)
    return plan


def take_readings(
    plan: Plan, store: Store, earlier: Store | None, workers: int | None, feedback: Feedback, executor: Executor | None
) -> list[Reading]:
    """Carry out a plan. New curves go to ``store``; those that ``earlier`` has stay there."""
    readings, batch = dict(plan.ready), []
    reused = sum(bool(reading.key) for reading in readings.values())
    known = earlier.keys_by_source() if earlier and plan.to_read else {}
    tasks = {
        index: Task(files, settings, label := label_of(files), tuple(known.get(label, ())))
        for index, (_, files, settings) in plan.to_read.items()
    }

    def keep(entry: Entry) -> None:
        batch.append(entry)
        if len(batch) == _BATCH:
            store.add(batch)
            batch.clear()

    for index, (old, settings) in plan.to_choose.items():
        feedback.check()
        if entry := earlier and earlier.entry(old.key):
            keep(entry := judged_again(entry, settings))
        readings[index] = reading_of(entry, settings, old.reference, old.stamp) if entry else old
    for index, outcome in outcomes(tasks, workers, feedback, executor):
        blank, _, settings = plan.to_read[index]
        entry = outcome.entry or (earlier.entry(outcome.key) if earlier and outcome.key else None)
        if entry is None:
            readings[index] = replace(blank, fields=failed(outcome.error), stamp=blank.stamp * outcome.lasting)
            continue
        readings[index] = reading_of(entry, settings, blank.reference, blank.stamp)
        if outcome.entry:
            keep(entry)
        else:
            reused += 1
    store.add(batch)
    if reused:
        feedback.info(f"{reused} site(s) were unchanged, and kept from the earlier run.")
    return [readings[index] for index in range(len(readings))]
